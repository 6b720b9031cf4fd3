"""What the generator and a written formula refuse: an input, and words of the message."""

import pytest
import sympy
from sympy import gamma

import payoffs
from mellin import AccuracyError, InputError, MellinBarnes
from mellin.runtime.errors import Disagreement, ImpossiblePrice
from mellin.runtime.pricing.precise_prices import PreciseOption
from payoffs.generated_folder import generated_module

MARKET = {"spot": 100, "strike": 100, "maturity": 1}
s = sympy.Symbol("s")


def black_scholes_with(**members):
    return type("Mine", (payoffs.BlackScholes,), members)(0.2)


def with_cumulant_term(term):
    return black_scholes_with(
        cumulant=lambda self, z: self.sigma**2 * z**2 / 2 + term(self.sigma, z), density=payoffs.Model.density
    )


def with_density(integrand, has_left=True):
    def density(self, x, tau):
        side = MellinBarnes(integrand(x), {s: "1/2"})
        return payoffs.Density(side, side if has_left else None)

    return black_scholes_with(density=density)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (
            with_cumulant_term(lambda a, z: sympy.exp(sympy.I * z) + sympy.exp(-sympy.I * z) - 2),
            "imaginary unit",
        ),
        (with_cumulant_term(lambda a, z: sympy.erf(z)), "Mine.cumulant uses erf, which an evaluator cannot"),
        (with_cumulant_term(lambda a, z: sympy.LambertW(a) * z**2), "cannot be written as code: .*LambertW"),
        (with_density(lambda x: gamma(s + sympy.S.One / 4) * x**-s, has_left=False), "needs `left`"),
        (
            with_density(lambda x: gamma(s) * (-x) ** -s * gamma(s + 1) ** 2 / gamma(s + 2) ** 4),
            "density has no value",
        ),
    ],
)
def test_a_model_that_cannot_become_a_law(model, words):
    with pytest.raises(InputError, match=words):
        payoffs.price("european_call", model, **MARKET)


def test_a_price_outside_its_bounds_stops_the_module(monkeypatch):
    def impossible(*_):
        raise ImpossiblePrice("the price is negative")

    monkeypatch.setattr(PreciseOption, "solve", impossible)
    with pytest.raises(Disagreement, match="is wrong: the price is negative, at spot = "):
        payoffs.derive("european_call", "black_scholes").to_python()


def test_a_payoff_that_has_a_price_but_no_formula(monkeypatch):
    def refuse(claim):
        raise InputError("it has too many terms")

    monkeypatch.setattr("payoffs.generation.in_memory.parts_of", refuse)
    model, market = payoffs.BlackScholes(0.2), {"spot": 100, "maturity": 1}
    assert payoffs.price("17*S", model, **market) == pytest.approx(1700)
    with pytest.raises(AccuracyError, match="there is no formula: it has too many terms"):
        payoffs.price("17*S", model, method="formula", **market)


def test_a_formula_whose_series_is_out_of_reach():
    with pytest.raises(AccuracyError, match="the formula is out of reach here"):
        model = payoffs.FiniteMomentLogStable(0.001, 1.1)
        payoffs.price("european_call", model, spot=100, strike=200, maturity=0.01, method="formula")


def test_a_series_of_a_formula_cannot_be_called():
    with pytest.raises(TypeError, match="method='formula'"):
        generated_module(payoffs.VarianceGamma, "_series").series_1(1)


def test_a_missing_module_names_the_command():
    with pytest.raises(InputError, match=r"generated\.vg\.straddle is missing: run `mellin generate`"):
        generated_module(payoffs.VarianceGamma, "straddle")
