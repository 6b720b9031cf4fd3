"""Derivatives under the integral sign, against differences of series prices at high precision."""

import math
from dataclasses import replace
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import payoffs
from mellin.runtime.pricing.pricing_problem import PricingProblem

STEP = Fraction(1, 10**15)
MARKET = {
    "spot": Fraction(100),
    "maturity": Fraction(3, 5),
    "rate": Fraction(3, 100),
    "dividend": Fraction(1, 100),
}
MODELS = [
    payoffs.VarianceGamma(Fraction(1, 5), Fraction(2, 5), Fraction(-1, 10)),
    payoffs.SymmetricVarianceGamma(Fraction(1, 5), Fraction(1, 4)),
    payoffs.BlackScholes(Fraction(1, 5)),
    payoffs.NormalInverseGaussian(Fraction(15), Fraction(-4), Fraction(3, 5)),
    payoffs.FiniteMomentLogStable(Fraction(1, 5), Fraction(8, 5)),
]
PAYOFFS = [
    ("log_put", {"strike": 110}),
    ("min(max(S - K, 0), C)", {"K": 95, "C": 20}),
    ("S * log(S/K)^2 * (S > K)", {"K": 85}),
]


def differences(payoff, model, arguments):
    def bumped(name, by):
        if name in MARKET:
            return payoffs.price(payoff, model, digits=55, **arguments, **MARKET | {name: MARKET[name] + by})
        return payoffs.price(
            payoff, replace(model, **{name: getattr(model, name) + by}), digits=55, **arguments, **MARKET
        )

    names = {"delta": "spot", **{f"d_{name}": name for name in ("maturity", "rate", *vars(model))}}
    slopes = {greek: (bumped(name, STEP) - bumped(name, -STEP)) * 10**15 / 2 for greek, name in names.items()}
    value = bumped("spot", 0)
    return {
        "value": value,
        "gamma": (bumped("spot", STEP) - 2 * value + bumped("spot", -STEP)) * 10**30,
        **slopes,
    }


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
@pytest.mark.parametrize(("payoff", "arguments"), PAYOFFS)
def test_against_differences(model, payoff, arguments):
    floats, precise = (payoffs.greeks(payoff, model, digits=d, **arguments, **MARKET) for d in (None, 18))
    with mpmath.workdps(60):
        expected = differences(payoff, model, arguments)
        assert set(floats) == set(precise) == set(expected)
        for name, value in expected.items():
            assert abs(floats[name] / value - 1) < 1e-8, name
            assert abs(precise[name] / value - 1) < 1e-18, name


def test_many_strikes_together_have_the_greeks_of_each_alone():
    model, strikes = payoffs.VarianceGamma(0.12, 0.2, -0.14), np.linspace(60, 160, 21)
    together = payoffs.greeks("european_put", model, spot=100, maturity=0.37, strike=strikes)
    for i, strike in enumerate(strikes):
        alone = payoffs.greeks("european_put", model, spot=100, maturity=0.37, strike=strike)
        assert {name: values[i] for name, values in together.items()} == pytest.approx(
            dict(alone), rel=1e-8, abs=0
        )


def test_the_derivative_in_nu_near_the_gaussian_limit():
    market = {"spot": 100, "strike": 110, "maturity": 1}
    up, down = (
        payoffs.price("european_call", payoffs.VarianceGamma(0.2, nu, -0.1), digits=40, **market)
        for nu in ("1.0001e-9", "0.9999e-9")
    )
    found = payoffs.greeks("european_call", payoffs.VarianceGamma(0.2, 1e-9, -0.1), **market)["d_nu"]
    assert found == pytest.approx(float(mpmath.fsub(up, down, exact=True)) / 2e-13, 1e-8)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (payoffs.VarianceGamma(0.2, Fraction(1, 10**6), -0.1), "nu"),
        (payoffs.SymmetricVarianceGamma(0.2, Fraction(1, 10**6)), "nu"),
        (payoffs.NormalInverseGaussian(5000, 0, 200), "beta"),
    ],
)
def test_near_the_gaussian_limit_float64_is_enough(model, name, monkeypatch):
    def bumped(strike, by):
        moved = replace(model, **{name: getattr(model, name) + by})
        return payoffs.price("european_call", moved, spot=100, strike=strike, maturity=1, digits=40)

    strikes = np.linspace(70, 130, 101)
    expected = [mpmath.fsub(bumped(k, STEP), bumped(k, -STEP), exact=True) / 2e-15 for k in strikes[::50]]
    monkeypatch.delattr(PricingProblem, "solve")
    found = payoffs.greeks("european_call", model, spot=100, strike=strikes, maturity=1)
    assert found[f"d_{name}"][::50] == pytest.approx(np.array(expected, float), rel=2e-9, abs=0)


def test_a_derivative_of_the_cumulant_that_cancels_twice():
    """That in β is a difference of two tangents, from which the compensator takes the linear part."""
    market = {"spot": 100, "strike": 113.2, "maturity": 1.85, "rate": 0.03}
    model = payoffs.Meixner(0.0003967819428559683, Fraction(-1, 100), 1202640.0770774747)
    up, down = (
        payoffs.price("european_call", replace(model, beta=model.beta + step), **market, digits=40)
        for step in (STEP, -STEP)
    )
    found = payoffs.greeks("european_call", model, **market)["d_beta"]
    assert found == pytest.approx(float(mpmath.fsub(up, down, exact=True)) / 2e-15, rel=2e-9, abs=0)


@pytest.mark.parametrize("digits", [None, 15])
@pytest.mark.parametrize(
    "maturity", [*(pytest.param(short, marks=pytest.mark.sweep) for short in (0.002, 0.05)), 0.1, 0.11, 0.3]
)
@pytest.mark.slow
def test_gamma_at_the_cusp(maturity, digits):
    """θ = -σ²/2 makes ω vanish, so that k = 0. Gamma is then the density at zero over the spot."""
    sigma, nu, theta = 0.2, 0.2, -0.02
    model = payoffs.VarianceGamma(sigma, nu, theta)
    greeks = payoffs.greeks("european_call", model, spot=100, strike=100, maturity=maturity, digits=digits)
    assert all(math.isfinite(value) for name, value in greeks.items() if name != "gamma")
    a = maturity / nu
    if a <= 0.5:
        assert greeks["gamma"] == math.inf
    else:
        mixture = (
            math.gamma(a - 0.5) / math.gamma(a) / nu**a * (1 / nu + theta**2 / (2 * sigma**2)) ** (0.5 - a)
        )
        assert float(greeks["gamma"]) == pytest.approx(mixture / (sigma * math.sqrt(2 * math.pi)) / 100, 1e-9)


def test_greeks_need_a_positive_maturity():
    with pytest.raises(ValueError, match="maturity > 0"):
        payoffs.greeks("european_call", MODELS[0], spot=100, strike=100, maturity=[1, 0])
