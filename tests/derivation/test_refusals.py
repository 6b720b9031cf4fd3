"""What the derivation refuses, and the reasons that it gives for a formula without a series."""

from dataclasses import dataclass
from typing import Any, ClassVar

import pytest
import sympy
from sympy import gamma

import payoffs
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


VG, AT = payoffs.VarianceGamma(0.2, 0.3, -0.1), {"spot": 100, "strike": 90, "maturity": 1}


@pytest.mark.parametrize(
    ("model", "at", "words"),
    [
        (payoffs.VarianceGamma, AT, "needs a model with values"),
        (VG, [100, 90], "must map keywords"),
        (VG, AT | {"sigma": 0.2}, "pass it to the model"),
        (VG, AT | {"spot": "atm"}, "spot must be a number"),
        (VG, AT | {"spot": [90, 100]}, "spot"),
        (VG, AT | {"maturity": 0}, "maturity must be positive"),
        (VG, AT | {"strike": -1}, "the payoff needs K >= 0"),
        (VG, {"spot": 100}, "missing a value for maturity"),
        (payoffs.GeometricAverage(VG, 4), AT, "one asset at one date"),
    ],
)
def test_a_bad_market(model, at, words):
    with pytest.raises(InputError, match=words):
        derive("european_call", model, at=at)


@pytest.mark.parametrize(
    ("model", "values", "words"),
    [
        ("vg", "theta=0", "must map names"),
        ("vg", {"thetta": 0}, "did you mean 'theta'"),
        ("vg", {"theta": "x"}, "unknown name 'x'"),
        ("vg", {"K": 1, "strike": 2}, "K is given twice"),
        ("vg", {"sigma": "nu", "nu": "sigma"}, "no value may hold it"),
        ("vg", {"sigma": "max(nu, 1)"}, "without cases"),
        ("vg", {"sigma": "rate"}, "only the maturity and the parameters"),
        ("vg", {"sigma": -1}, "outside the domain of the model, which needs sigma > 0"),
        ("vg", {"maturity": 0}, "maturity must be positive"),
        ("vg", {"strike": "-spot"}, "needs K > 0"),
        ("cgmy", {"Y": 1}, "not finite in this special case"),
        (payoffs.GeometricAverage(VG, 4), {"theta": 0}, "has special cases"),
    ],
)
def test_a_bad_substitution(model, values, words):
    with pytest.raises(InputError, match=words):
        derive("european_call", model).subs(values)


def test_a_special_case_that_contradicts_itself():
    symmetric = derive("european_call", VG).subs({"theta": 0})
    with pytest.raises(InputError, match="substituted already"):
        symmetric.subs({"theta": 1})
    with pytest.raises(InputError, match="theta = 0, which does not hold"):
        derive(symmetric, VG, at=AT)
    with pytest.raises(InputError, match="infinite in this special case"):
        derive("S^p*(S > K)", "kou").subs({"p": 5, "eta_up": 3})
    with pytest.raises(InputError, match="use `greeks`"):
        derive("european_call", payoffs.GeometricAverage(VG, 4)).greek("delta")
