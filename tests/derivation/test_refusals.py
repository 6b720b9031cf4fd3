"""What the derivation refuses, and the reasons that it gives for a formula without a series."""

from dataclasses import dataclass
from typing import Any, ClassVar

import pytest
import sympy
from sympy import gamma

from mellin import MellinBarnes
from mellin.runtime.errors import InputError
from payoffs import Density, Model, derive
from payoffs.generation.in_memory import truncated_price

s = sympy.Symbol("s")


def model_with_density(integrand, tilt):
    """A normal cumulant beside any density. `derive` does not compare the two."""

    @dataclass(frozen=True)
    class Mismatched(Model):
        sigma: Any

        typical: ClassVar = {"sigma": (0.1, 0.3)}

        def domain(self):
            return {"sigma > 0": self.sigma > 0}

        def cumulant(self, z):
            return self.sigma**2 * z**2 / 2

        def strip(self):
            return -sympy.oo, sympy.oo

        def density(self, x, tau):
            side = MellinBarnes(integrand(x), {s: sympy.S.Half})
            return Density(side, side, tilt=tilt)

    return Mismatched


@pytest.mark.parametrize(
    ("payoff", "integrand", "tilt", "reason"),
    [
        ("S > K", lambda x: gamma(s) * (1 + x) ** -s, 0, "must hold x only as a power"),
        ("S > K", lambda x: gamma(s) ** 2 * x**-s, 0, "does not sum to that of a normal law"),
        ("S > K", lambda x: gamma(s) ** 2 * x**-s, 1, "residues of the model's density do not converge"),
        ("sqrt(max(log(S/K), 0))/S", lambda x: gamma(s) / (s - 1) * x**-s, 1, "cannot move far enough"),
    ],
)
def test_a_density_without_a_series_gives_an_integral(payoff, integrand, tilt, reason):
    text = " ".join(str(derive(payoff, model_with_density(integrand, tilt))).split())
    assert "∫" in text
    assert reason in text.partition("No series was found, since")[2]


@pytest.mark.parametrize("payoff", ["exp(-S)/S", "(a > 1)/S", "(a > 1)*log(S)^2"])
def test_a_moment_that_is_infinite(payoff):
    with pytest.raises(InputError, match=r"needs the moment E\[.*infinite under FiniteMomentLogStable"):
        derive(payoff, "fmls")


@pytest.mark.parametrize(
    ("price", "market", "words"),
    [
        (7, {"spot": 100, "maturity": 1, "alpah": 1.5}, "did you mean 'alpha'"),
        (7, {"spot": 100, "alpha": 1.5}, "missing a value for maturity"),
        (-7, {"spot": 100, "maturity": 1, "alpha": 1.5}, "price must be positive, not -7"),
        (7, {"spot": 100, "maturity": 1, "alpha": 0.7}, "outside the domain"),
    ],
)
def test_the_implied_volatility_at_the_forward(price, market, words):
    forward = derive("european_call", "fmls").at_the_money_forward()
    with pytest.raises(InputError, match=words):
        forward.implied_volatility(price, **market)


@pytest.mark.parametrize(
    ("market", "words"),
    [
        ({"spot": 1, "strike": 1, "maturity": 1, "sigam": 0.2}, "did you mean 'sigma'"),
        ({"spot": 1, "strike": 1, "maturity": 1}, "missing a value for sigma"),
        ({"spot": 0, "strike": 1, "maturity": 1, "sigma": 0.2}, "spot must be positive, not 0"),
        ({"spot": 1, "strike": 1, "maturity": -1, "sigma": 0.2}, "maturity must be positive, not -1"),
        ({"spot": 1, "strike": -1, "maturity": 1, "sigma": 0.2}, "the payoff needs K >= 0"),
    ],
)
def test_the_market_of_a_truncated_formula(market, words):
    with pytest.raises(InputError, match=words):
        truncated_price(derive("european_call", "black_scholes"), market, 1)


def test_a_formula_of_two_prices_has_no_picture():
    with pytest.raises(InputError, match="only the formula of one asset"):
        derive("max(S1 - S2, 0)", "bivariate_black_scholes").plot()
