"""The tempered stable family, the jump diffusions and Meixner."""

from dataclasses import replace
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from references import cases

import payoffs
from mellin import InputError
from payoffs.cli import main

CASES = cases("levy_prices")
NAMES = sorted({case.row["model"] for case in CASES})
MARKET = {"spot": 100, "strike": 95, "maturity": Fraction(1, 2), "rate": Fraction(3, 100)}


def check_rows(name, digits):
    for case in (case for case in CASES if case.row["model"] == name):
        found = case.evaluate(digits=digits)
        error, relative = case.miss(found.value)
        assert relative < 10.0 ** -(digits or 10), case
        assert error <= found.error + 1e-22 * found.value, case


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize("name", NAMES)
def test_reference_prices(name, digits):
    check_rows(name, digits)


@pytest.mark.sweep
@pytest.mark.parametrize("name", NAMES)
def test_reference_prices_in_compiled_code(name, compiled):
    check_rows(name, None)


@pytest.mark.parametrize(
    "model",
    [
        *(next(case.model for case in CASES if case.row["model"] == name) for name in NAMES),
        *(payoffs.CGMY(1, 5, 7, Fraction(y)) for y in ("0", "1", "3/4", "-3/2", "1.000001")),
    ],
    ids=repr,
)
@pytest.mark.slow
def test_greeks_against_differences(model):
    def slope(name):
        step = Fraction(1, 10**12)
        moved = (replace(model, **{name: Fraction(str(getattr(model, name))) + by}) for by in (step, -step))
        return (
            float(
                mpmath.fsub(*(payoffs.price("log_call", m, digits=25, **MARKET) for m in moved), exact=True)
            )
            / 2e-12
        )

    found = payoffs.greeks("log_call", model, **MARKET)
    assert {name: found[f"d_{name}"] for name in vars(model)} == pytest.approx(
        {n: slope(n) for n in vars(model)}, 2e-9
    )


@pytest.mark.parametrize("index", [0, 1e-15, -1e-15])
def test_at_index_zero_the_tempered_stable_laws_are_gamma_laws(index):
    expected = payoffs.price("european_put", payoffs.VarianceGamma.from_cgm(2, 7, 11), digits=20, **MARKET)
    for model in (
        payoffs.CGMY(2, 7, 11, index),
        payoffs.TemperedStable(2, 2, 7, 11, index, 0),
        payoffs.BilateralGamma(2, 2, 7, 11),
    ):
        assert payoffs.price("european_put", model, **MARKET) == pytest.approx(float(expected), 1e-10)


@pytest.mark.parametrize("index", [1, 1 - 1e-14, 1 + 1e-14])
def test_index_one_is_a_limit(index):
    """By Lewis's integral, with the cumulant Σ C·(M - z)·log(1 - z/M) and unequal activities."""

    def cumulant(z):
        return 0.5 * (7 - z) * mpmath.log(1 - z / 7) + 0.25 * (5 + z) * mpmath.log(1 + z / 5)

    def term(u):
        z = mpmath.mpc(0.5, u)
        return mpmath.exp(cumulant(z) - z * cumulant(mpmath.mpf(1))).real / (u * u + 0.25)

    expected = 1 - mpmath.quad(term, [0, 1, 3, 10, 30, 90]) / mpmath.pi
    model = payoffs.TemperedStable(0.5, 0.25, 5, 7, index, index)
    assert payoffs.price("european_call", model, spot=1, strike=1, maturity=1) == pytest.approx(
        float(expected), 1e-10
    )


@pytest.mark.parametrize(
    "model",
    [
        pytest.param(payoffs.CGMY(1, 5, 7, 0.5), marks=pytest.mark.sweep),
        pytest.param(payoffs.CGMY(0.1, 5, 7, 0.8), marks=pytest.mark.sweep),
        payoffs.TemperedStable(0.44, 0.35, 3, 4, 0.47, 0.37),
    ],
)
@pytest.mark.parametrize(("payoff", "strike"), [("european_call", 105), ("log_call", 95)])
def test_the_tempered_stable_series_holds_where_its_poles_collide(model, payoff, strike):
    market = {"spot": 100, "strike": strike, "maturity": 0.001}
    found = payoffs.evaluate(payoff, model, method="formula", **market)
    assert found.method == "formula"
    assert found.value == pytest.approx(payoffs.price(payoff, model, **market), 1e-10)


@pytest.mark.parametrize(("index", "condition"), [(1.5, "Y < 1"), (-0.5, "Y > 0")])
@pytest.mark.parametrize("payoff", ["european_call", "max(S - strike, 0)^2"])
def test_the_tempered_stable_series_is_for_indices_between_0_and_1(payoff, index, condition):
    with pytest.raises(InputError, match=f"only where {condition}"):
        payoffs.price(payoff, payoffs.CGMY(1, 5, 7, index), method="series", **MARKET)


@pytest.mark.parametrize(
    "model", ["cgmy", pytest.param("tempered_stable", marks=pytest.mark.sweep), "bilateral_gamma"]
)
@pytest.mark.parametrize("payoff", ["min(max(S - K, 0), L)", "S * log(S/K)^2 * (S > K)"])
def test_typed_payoffs_have_series(model, payoff):
    formula = payoffs.derive(payoff, model)
    assert "Σ" in str(formula)
    assert "Families of poles" in formula.steps()


@pytest.mark.parametrize("strike", [95, 105])
@pytest.mark.parametrize(
    ("model", "has_series"),
    [(payoffs.CGMY(1, 5, 8, 0.4137), False), (payoffs.BilateralGamma(3, 4, 5, 8), True)],
)
def test_a_fractional_power_is_right_in_and_out_of_the_money(model, has_series, strike):
    """In the money it is integrated from x = 0, which the series of a density of several folds cannot be."""
    payoff, market = "sqrt(max(log(S/K), 0))", {"spot": 100, "K": strike, "maturity": 0.01}
    assert ("Σ" in str(payoffs.derive(payoff, model))) == has_series
    expected = payoffs.price(payoff, model, method="contour", **market)
    assert payoffs.price(payoff, model, method="formula", **market) == pytest.approx(expected, 1e-10)


def test_the_other_usual_parameters():
    assert payoffs.VarianceGamma.from_cgm(2, 5, 20) == payoffs.VarianceGamma(
        Fraction(1, 5), Fraction(1, 2), Fraction(-3, 10)
    )
    assert payoffs.VarianceGamma.from_cgm(2, [5.0], 20).theta == pytest.approx(np.array([-0.3]))
    # On its clock the process has the cumulant (1 - √(1 - 2θνz - σ²νz²))/ν.
    model = payoffs.NormalInverseGaussian.from_clock(0.2, 0.3, -0.1)
    first, second = ((1 - (1 + 0.06 * z - 0.012 * z * z) ** 0.5) / 0.3 for z in (1, 2))
    assert payoffs.price("S^2", model, spot=1, maturity=1) == pytest.approx(np.exp(second - 2 * first), 1e-12)
    with pytest.raises(InputError, match="need nu > 0"):
        payoffs.NormalInverseGaussian.from_clock(0.2, 0, -0.1)


def test_on_the_command_line(capsys):
    line = "price european_call --model kou --spot 100 --strike 90 --maturity 0.5 --rate 0.05 --sigma 0.16"
    assert main(f"{line} --intensity 1 --p-up 0.4 --eta_up 10 --set eta_down=5".split()) == 0
    assert float(capsys.readouterr().out) == pytest.approx(14.811890545187099, 1e-10)
    line = "price european_call --model cgmy --spot 100 --strike 100 --maturity 1 --rate 0.1"
    assert main(f"{line} --C 1 --G 5 --M 5 --Y 0.5".split()) == 0
    assert float(capsys.readouterr().out) == pytest.approx(19.812948843118736, 1e-10)
