"""The formulas of Greeks, against difference quotients, textbooks, and the Greeks of the contour."""

import csv
import math
import pickle

import numpy as np
import pytest
import sympy
from references import DATA

import payoffs
from mellin import AccuracyError, InputError
from payoffs import derive, price
from payoffs.derivation.legs import block_derivatives

VG = payoffs.VarianceGamma(0.2, 0.3, -0.14)
MARKET = {"spot": 100, "strike": 108, "maturity": 0.7, "rate": 0.03, "dividend": 0.01}
MODELS = [
    (payoffs.SymmetricVarianceGamma(0.2, 0.3), 0.7),
    (payoffs.BlackScholes(0.25), 0.7),
    (payoffs.NormalInverseGaussian(15, -5, 0.5), 0.9),
    (payoffs.FiniteMomentLogStable(0.15, 1.7), 0.7),
    (payoffs.BilateralGamma(3, 4, 30, 18), 0.3),
    (payoffs.Merton(0.15, 0.5, -0.1, 0.2), 0.7),
    (payoffs.Meixner(0.4, -1.5, 0.35), 0.7),
    pytest.param(payoffs.Kou(0.16, 1, 0.4, 10, 5), 0.2, marks=pytest.mark.slow),
    pytest.param(payoffs.CGMY(1, 5, 8, 0.4137), 0.003, marks=pytest.mark.slow),
    pytest.param(payoffs.TemperedStable(0.5, 0.7, 7, 9, 0.41421, 0.31831), 0.003, marks=pytest.mark.sweep),
]


def assert_has_all_its_greeks(formula, model, **market):
    """The Greeks of the contour have been checked against difference quotients of the oracle."""
    for name, expected in payoffs.greeks(formula, model, digits=13, **market).items():
        greek = formula.greek(name)
        assert greek.as_sympy().has(sympy.Integral) == formula.as_sympy().has(sympy.Integral), name
        assert abs(price(greek, model, method="formula", digits=13, **market) - expected) <= 1e-12 * abs(
            expected
        ), name


@pytest.mark.parametrize("stride", [8, pytest.param(1, marks=pytest.mark.slow)])
def test_every_reference_greek_comes_from_its_own_formula(stride):
    with (DATA / "vg_greeks.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows[::stride]:
        model = payoffs.VarianceGamma(row["sigma"], row["nu"], row["theta"])
        market = {name: row[name] for name in MARKET}
        for name in "delta", "gamma", "d_maturity", "d_rate", "d_sigma", "d_nu", "d_theta":
            greek = derive(derive(row["payoff"], model).greek(name), model, at=market)
            assert not greek.as_sympy().has(sympy.Integral)
            found = price(greek, model, method="formula", digits=15, **market)
            assert float(found) == pytest.approx(float(row[name]), rel=1e-13, abs=0), (name, row)


@pytest.mark.parametrize(("model", "maturity"), MODELS)
def test_every_greek_of_every_model(model, maturity):
    assert_has_all_its_greeks(derive("european_put", model), model, **MARKET | {"maturity": maturity})


@pytest.mark.parametrize("strike", [93, 108])
@pytest.mark.parametrize(
    ("payoff", "model"),
    [
        ("max(log(S/K), 0)^(3/5)", VG),
        ("sqrt(max(log(K/S), 0))", payoffs.SymmetricVarianceGamma(0.2, 0.3)),
        ("sqrt(max(log(K/S), 0))", payoffs.BlackScholes(0.3)),
        ("S*log(S/K)^2*(S > K) + log(S)^3", VG),
        ("S^2*log(S/K)*(K < S < 2*K)", payoffs.Merton(0.15, 0.5, -0.1, 0.2)),
        ("sqrt(S^2 + K^2)", payoffs.BlackScholes(0.3)),
    ],
)
def test_the_greeks_of_typed_payoffs(payoff, model, strike):
    assert_has_all_its_greeks(derive(payoff, model), model, spot=100, K=strike, maturity=0.7, rate=0.03)


@pytest.mark.parametrize(
    ("values", "model"),
    [
        ({"theta": 0}, payoffs.VarianceGamma(0.2, 0.3)),
        ({"maturity": "nu"}, payoffs.VarianceGamma(0.2, 0.7, 0.1)),
        ({"maturity": "nu/2"}, payoffs.VarianceGamma(0.2, 1.4, -0.1)),
    ],
)
def test_a_greek_of_a_special_case_is_the_partial_derivative(values, model):
    """It may be in an input that the special case has fixed, and may lead off a resonance."""
    assert_has_all_its_greeks(derive("european_call", model).subs(values), model, **MARKET)


def test_black_and_scholes_get_the_textbook():
    call = derive("european_call", payoffs.BlackScholes)
    printed = {
        name: str(call.greek(name)).splitlines()[2].strip()
        for name in ("delta", "gamma", "d_sigma", "d_rate")
    }
    assert printed == {
        "delta": "V_S = exp(-q·τ)·N(d_1)",
        "gamma": "V_SS = exp(-q·τ)·N′(d_1)/(S·σ·sqrt(τ))",
        "d_sigma": "V_σ = S·sqrt(τ)·exp(-q·τ)·N′(d_1)",
        "d_rate": "V_r = K·τ·exp(-r·τ)·N(d_2)",
    }


@pytest.mark.parametrize("model", ["vg", "nig", "bilateral_gamma", "black_scholes", "merton", "kou", "cgmy"])
def test_the_delta_of_a_call_is_no_longer_than_an_asset_or_nothing_call(model):
    delta, digital = derive("european_call", model).greek("delta"), derive("asset_or_nothing_call", model)
    assert len(delta.as_sympy().atoms(sympy.Sum)) <= len(digital.as_sympy().atoms(sympy.Sum))
    signs = ["".join(str(x).partition("\n")[2].replace("V_S", "V").split()) for x in (delta, digital)]
    assert len(signs[0]) <= len(signs[1])


def test_a_greek_is_priced_like_any_formula():
    gamma = pickle.loads(pickle.dumps(derive("european_call", VG).greek("delta").greek("delta")))
    market = MARKET | {"spot": [95, 100], "strike": [[90], [108]]}
    expected = payoffs.greeks("european_call", VG, **market)["gamma"]
    for method in None, "contour", "formula":
        assert price(gamma, VG, method=method, **market) == pytest.approx(expected, 1e-8)
    result = payoffs.evaluate(gamma, VG, digits=20, **market)
    assert result.value.astype(float) == pytest.approx(expected, 1e-8)
    assert np.all(result.error < 1e-20 * result.value)
    assert gamma.greek("value") == gamma


def test_a_written_greek_can_be_called_as_it_reads():
    module = {}
    exec(derive("european_put", VG).greek("d_nu").to_python(), module)
    expected = payoffs.greeks("european_put", VG, **MARKET)["d_nu"]
    assert module["price"](sigma=0.2, nu=0.3, theta=-0.14, **MARKET) == pytest.approx(expected, 1e-12)
    assert module["formula"](100, 0.7, 0.03, 0.01, 0.2, 0.3, theta=-0.14, K=108) == pytest.approx(
        expected, 1e-8
    )


def test_a_derivative_in_the_intensity_is_refused_where_it_divides_by_0():
    formula = derive("european_call", payoffs.Merton).greek("d_intensity")
    with pytest.raises(AccuracyError, match="not finite"):
        price(formula, payoffs.Merton(0.2, 0, -0.1, 0.2), method="formula", **MARKET)


@pytest.mark.parametrize(
    "model",
    [
        "black_scholes",
        "merton",
        *(
            pytest.param(x, marks=pytest.mark.slow)
            for x in payoffs.models.MODELS
            if x not in ("black_scholes", "merton")
        ),
    ],
)
def test_a_greek_of_each_model_is_verified(model):
    report = payoffs.verify(derive("european_call", model).greek("delta"), digits=10)
    assert report.passed, str(report)
    assert {row.method for row in report.agreement} == {"formula", "contour", "float64"}


def test_verification_catches_a_wrong_rule(monkeypatch):
    """The payoff is one of its own, since formulas are cached."""
    sound = block_derivatives._in_distance_over_tail
    monkeypatch.setattr(block_derivatives, "_in_distance_over_tail", lambda term: list(sound(term))[1:])
    report = payoffs.verify(derive("17*(S > K)", payoffs.SymmetricVarianceGamma).greek("delta"), digits=10)
    assert {check.method for check in report.failures} == {"formula"}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda delta: payoffs.greeks(delta, VG, **MARKET), "has no Greeks itself"),
        (lambda delta: price(delta, VG, **MARKET | {"maturity": 0}), "maturity > 0"),
        (
            lambda delta: price(delta, VG, method="formula", digits=5, **MARKET | {"maturity": 0}),
            "maturity > 0",
        ),
        (lambda delta: payoffs.enclose(delta, VG, **MARKET), "an enclosure needs the formula of a price"),
        (lambda delta: delta.plot(), "a picture needs the formula of a price"),
        (lambda delta: delta.at_the_money_forward(), "needs the formula of a price"),
        (lambda delta: delta.greek("d_nu"), "the only second derivative is gamma"),
        (lambda delta: delta.greek("vega"), "unknown Greek 'vega'"),
        (lambda delta: derive(delta, "nig"), "was derived for VarianceGamma"),
    ],
)
def test_a_greek_is_never_taken_for_a_price(call, words):
    with pytest.raises(InputError, match=words):
        call(derive("european_call", VG).greek("delta"))


def test_a_greek_has_no_recurrence():
    with pytest.raises(AccuracyError, match="no recurrence"):
        price(derive("european_call", VG).greek("delta"), VG, method="series", **MARKET)


@pytest.mark.slow
def test_a_pricer_of_a_greek_is_verified():
    def theirs(spot, strike, maturity, rate, dividend, sigma):
        d = (math.log(spot / strike) + (rate - dividend + sigma**2 / 2) * maturity) / (sigma * maturity**0.5)
        return math.exp(-dividend * maturity) * math.erfc(-d / 2**0.5) / 2

    call = derive("european_call", "black_scholes")
    assert payoffs.verify(call.greek("delta"), pricer=theirs).passed
    assert not payoffs.verify(call.greek("gamma"), pricer=theirs).passed
