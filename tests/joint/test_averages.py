"""Options on a geometric average."""

import math
import pickle

import numpy as np
import pytest
from differences import assert_greeks
from references import cases
from scipy.special import ndtr

import payoffs
from mellin import AccuracyError, InputError
from payoffs import GeometricAverage

VG, FMLS = payoffs.VarianceGamma(0.2, 0.4, -0.1), payoffs.FiniteMomentLogStable(0.2, 1.7)
MARKET = {"spot": 101, "maturity": 0.7, "rate": 0.03, "dividend": 0.01}


def test_reference_prices():
    for case in cases("asian_prices"):
        result = case.evaluate()
        assert case.miss(result.value)[0] <= result.error <= 1e-10 * result.value


@pytest.mark.parametrize(
    "row", [0, 7, 8, 17, 18, *(pytest.param(n, marks=pytest.mark.sweep) for n in (12, 14, 20, 26))]
)
def test_twenty_digits(row):
    case = cases("asian_prices")[row]
    assert case.miss(case.evaluate(digits=20).value)[1] < 1e-20


def test_black_scholes_gives_the_formula_of_kemna_and_vorst():
    formula = payoffs.derive("european_call", GeometricAverage(payoffs.BlackScholes))
    assert "V = S·exp(-q_A·τ)·N(d_1) - K·exp(-r·τ)·N(d_2)" in str(formula)
    assert "σ_A = σ/sqrt(3)" in str(formula)
    deviation, carry = 0.3 * math.sqrt(0.7 / 3), (0.03 - 0.01 - 0.3**2 / 6) / 2
    d = (math.log(101 / 95) + carry * 0.7) / deviation + deviation / 2
    expected = math.exp(-0.03 * 0.7) * (101 * math.exp(carry * 0.7) * ndtr(d) - 95 * ndtr(d - deviation))
    value, numbers = formula.as_sympy(), {"S": 101, "K": 95, "tau": 0.7, "r": 0.03, "q": 0.01, "sigma": 0.3}
    assert float(value.subs({s: numbers[s.name] for s in value.free_symbols})) == pytest.approx(
        expected, 1e-13
    )


@pytest.mark.parametrize("fixings", [None, 5])
def test_the_stable_series_is_the_mean_over_the_dates(fixings):
    """A tilt of zero that is a parameter hides the stable law, so the cumulant is sampled instead."""
    asian = GeometricAverage(FMLS, fixings)
    sampled = payoffs.evaluate("S^p * max(A - K, 0)", asian, p=0, K=99, **MARKET)
    series = payoffs.evaluate("european_call", asian, strike=99, method="formula", **MARKET)
    assert (sampled.method, series.method) == ("contour", "formula")
    assert series.value == pytest.approx(sampled.value, 1e-10)


def test_one_fixing_is_the_last_price_and_many_are_the_continuous_average():
    def call(model):
        return payoffs.price("european_call", model, strike=[90, 110], **MARKET)

    assert call(GeometricAverage(VG, 1)) == pytest.approx(call(VG), 1e-10)
    assert payoffs.price("max(S - A, 0) + (S > A)", GeometricAverage(VG, 1), **MARKET) == 0
    extrapolated = 2 * call(GeometricAverage(VG, 800)) - call(GeometricAverage(VG, 400))
    assert extrapolated == pytest.approx(call(GeometricAverage(VG)), 1e-5)


def test_a_floating_strike_agrees_with_simulation():
    generator, model = np.random.default_rng(3), payoffs.Merton(0.15, 2, -0.1, 0.1)
    jumps = generator.poisson(2 * 0.7 / 4, (400_000, 4))
    steps = -0.1 * jumps + generator.standard_normal(jumps.shape) * np.sqrt(0.15**2 * 0.7 / 4 + 0.01 * jumps)
    logs = np.cumsum(steps + (0.02 - 0.15**2 / 2 - 2 * math.expm1(-0.095)) * 0.7 / 4, axis=1)
    paid = 101 * math.exp(-0.021) * np.maximum(1.05 * np.exp(logs.mean(1)) - np.exp(logs[:, -1]), 0)
    found = payoffs.price("max(w*A - S, 0)", GeometricAverage(model, 4), w=1.05, **MARKET)
    assert abs(found - paid.mean()) < 4 * paid.std() / math.sqrt(len(paid))


@pytest.mark.parametrize(
    "asian", [GeometricAverage(FMLS, 12), GeometricAverage(VG)], ids=["stable", "sampled"]
)
def test_greeks(asian):
    assert_greeks("max(S - A, 0) + max(K - A, 0)", asian, MARKET | {"K": 99})


def test_every_number_broadcasts_and_maturity_zero_pays():
    asian = GeometricAverage(payoffs.VarianceGamma([[0.2], [0.3]], 0.4, -0.1), 3)
    found = payoffs.price("european_call", asian, spot=101, strike=99, maturity=[0, 0.7, math.nan])
    one = payoffs.price("european_call", GeometricAverage(VG, 3), spot=101, strike=99, maturity=0.7)
    assert found[0] == pytest.approx([2, one, math.nan], nan_ok=True)
    assert found[1, 1] > one


def test_a_module_and_a_pickled_formula_price_alike():
    formula, module = payoffs.derive("max(S - A, 0)", GeometricAverage(VG, 12)), {}
    exec(formula.to_python(), module)
    expected = payoffs.price(pickle.loads(pickle.dumps(formula)), GeometricAverage(VG, 12), **MARKET)
    assert module["price"](sigma=0.2, nu=0.4, theta=-0.1, **MARKET) == expected
    assert "No series was found" in formula.steps()
    with pytest.raises(AccuracyError, match="mean over the dates"):
        module["price"](sigma=0.2, nu=0.4, method="series", **MARKET)
    with pytest.raises(InputError, match=r"derived for .* 12 fixings"):
        payoffs.price(formula, GeometricAverage(VG), **MARKET)


@pytest.mark.parametrize("fixings", [0, -3, 10_001, 2.5, True, "12"])
def test_bad_fixings_are_refused(fixings):
    with pytest.raises(InputError, match="fixings must be"):
        GeometricAverage(VG, fixings)


def test_bad_payoffs_are_refused():
    with pytest.raises(InputError, match=r"max\(S - A - K, 0\) is outside the class"):
        payoffs.price("max(S - A - K, 0)", GeometricAverage(VG), K=1, **MARKET)
    with pytest.raises(InputError, match="finite moment"):
        payoffs.price("S^40 * max(A - K, 0)", GeometricAverage(VG), K=1, **MARKET)
    with pytest.raises(InputError, match="model of one asset"):
        GeometricAverage(GeometricAverage(VG))


def test_a_is_a_parameter_under_any_other_model():
    assert payoffs.price("max(S - A, 0)", VG, A=99, **MARKET) == payoffs.price(
        "european_call", VG, strike=99, **MARKET
    )


def test_verification_compares_the_stable_series():
    report = payoffs.verify("european_call", GeometricAverage(payoffs.FiniteMomentLogStable, 3), digits=10)
    assert report.passed
    assert "formula" in {row.method for row in report.agreement}


@pytest.mark.sweep
@pytest.mark.parametrize("model", ["black_scholes", "fmls", "vg", "nig", "cgmy"])
@pytest.mark.parametrize(
    ("payoff", "fixings"), [("european_call", None), ("cash_or_nothing_put", 12), ("max(S - A, 0)", 2)]
)
def test_verification(model, payoff, fixings):
    assert payoffs.verify(payoff, GeometricAverage(payoffs.models.MODELS[model], fixings), digits=14).passed


@pytest.mark.parametrize("fixings", [None, 3])
def test_the_ratio_to_the_average_is_stable(fixings):
    """An increment enters log(S/A) with the weight 1 - u, and that of the first fixing is zero."""
    shares = np.arange(3) / 3
    mean, mean_power = (shares.mean(), (shares**1.7).mean()) if fixings else (1 / 2, 1 / 2.7)
    at_one = -(0.2**1.7) / math.cos(0.85 * math.pi)
    dividend = 0.03 - mean * (0.02 - at_one) - mean_power * at_one
    alone = payoffs.FiniteMomentLogStable(0.2 * mean_power ** (1 / 1.7), 1.7)
    expected = payoffs.price("european_call", alone, strike=1, **MARKET | {"spot": 1, "dividend": dividend})
    asian = GeometricAverage(FMLS, fixings)
    assert payoffs.price("max(S/A - 1, 0)", asian, **MARKET) == pytest.approx(expected, 1e-10)
    assert_greeks("max(S/A - 1, 0)", asian, MARKET)


def test_fixings_broadcast():
    market = MARKET | {"strike": [[95], [105]]}
    asians = GeometricAverage(VG, [12.0, None, math.nan])
    found = payoffs.greeks("european_call", asians, **market)
    for column, fixings in enumerate((12, None)):
        for name, values in payoffs.greeks("european_call", GeometricAverage(VG, fixings), **market).items():
            assert found[name][:, column] == pytest.approx(values[:, 0], 1e-9)
    assert payoffs.price("european_call", asians, **market) == pytest.approx(found["value"], nan_ok=True)
    assert np.isnan(found["value"][:, 2]).all()
    with pytest.raises(InputError, match="one number of fixings"):
        payoffs.derive("european_call", asians)


def test_an_infinite_moment_is_said_to_be_of_the_average():
    with pytest.raises(InputError, match=r"with S for A: .* E\[S\^40\]"):
        payoffs.price("A^40", GeometricAverage(VG, 12), **MARKET)
