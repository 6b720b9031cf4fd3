"""What a proof does not cover is refused, with the reason."""

from dataclasses import dataclass
from fractions import Fraction

import pytest
import sympy

import payoffs
from mellin import AccuracyError, InputError, MellinBarnes
from mellin.proof.ball_quadrature import golden_section_minimum
from mellin.proof.balls import acb, arb, precision
from mellin.proof.exact_constants import Constants
from mellin.proof.holomorphic import holomorphic, taylor_coefficients
from mellin.proof.majorants import slope_of
from mellin.proof.pole_separation import separating_contour

s, a = sympy.symbols("s a")
MARKET = {"spot": 100, "maturity": 1}
NORMAL = payoffs.BlackScholes(0.2)


@pytest.mark.parametrize(
    ("text", "contour", "words"),
    [
        ("besselk(0, 2)*gamma(s)", {"s": 1}, r"do not cover besselk\(0, 2\)"),
        ("gamma(s)*cot(pi*s)", {"s": "1/2"}, r"do not cover cot\(pi\*s\)"),
        ("gamma(s)*sin(s/2)", {"s": 1}, r"do not cover the factor sin\(s/2\)"),
        ("gamma(s)*gamma(-s - 1/2)/(s + 1/4)", ["s"], "only where all poles are those of Gammas"),
        ("gamma(s - 403/2)*gamma(-s)", ["s"], "more than 200 poles are interlaced"),
    ],
)
def test_an_integrand_that_is_not_covered(text, contour, words):
    with pytest.raises(InputError, match=words):
        MellinBarnes.parse(text, contour).enclose(digits=5)


@dataclass(frozen=True)
class IrrationalExponent(payoffs.BlackScholes):
    def slope_bound(self, z, y):
        return self.sigma**2 * z, y ** -sympy.sqrt(2)


@dataclass(frozen=True)
class LooseBound(payoffs.BlackScholes):
    """Its bound is true, but does not show that the characteristic function decays."""

    def slope_bound(self, z, y):
        return 0, y


@dataclass(frozen=True)
class NarrowStrip(payoffs.BlackScholes):
    def strip(self):
        return -1, 4 * self.sigma


@pytest.mark.parametrize(
    ("payoff", "model", "error", "words"),
    [
        ("european_call", NORMAL, InputError, "missing argument: strike"),
        ("S", IrrationalExponent(0.2), InputError, "must be rational and at most 1"),
        ("S", payoffs.Merton(0.2, 1, -0.1, 0), AccuracyError, "slope_bound is infinite at these parameters"),
        (
            "S",
            payoffs.TemperedStable(C_plus=0.5, C_minus=0.5, G=5, M=8, Y_plus=1, Y_minus=1),
            AccuracyError,
            "the cumulant is infinite as it is written, at Y_.* = 1",
        ),
        ("(S > 90)", LooseBound(0.2), AccuracyError, "does not rule out an atom"),
        ("S", NarrowStrip(0.2), InputError, r"make E\[S\] infinite"),
    ],
)
def test_a_price_that_is_not_covered(payoff, model, error, words):
    with pytest.raises(error, match=words):
        payoffs.enclose(payoff, model, digits=5, **MARKET)


def test_a_tie_that_algebra_does_not_show():
    """Both sides are 1 + √2."""
    with pytest.raises(AccuracyError, match="cannot prove the sign of"):
        payoffs.enclose("S*(sqrt(a + 2*sqrt(b)) > 1 + sqrt(b))", NORMAL, a=3, b=2, digits=5, **MARKET)


def separate(offset):
    """The contour of Γ(s)·Γ(a - s), where a is the given ball."""
    return separating_contour(sympy.gamma(s) * sympy.gamma(a - s), s, Constants({}).with_value(a, offset))


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: slope_of(s**2, s), InputError, "to be affine in s"),
        (
            lambda: Constants({a: Fraction(1)}).holds(sympy.Contains(a, sympy.Integers)),
            InputError,
            "condition",
        ),
        (
            lambda: taylor_coefficients(holomorphic(1 / s, s, Constants({})), acb(1), 300),
            InputError,
            "order 255",
        ),
        (lambda: golden_section_minimum(abs, arb(1, 0.1), arb(1.05)), AccuracyError, "cannot fit a path"),
        (lambda: separate(acb(-3)), InputError, "pinch it"),
        (lambda: separate(acb(arb(-2.5, 0.3))), AccuracyError, "cannot tell the poles apart"),
    ],
)
def test_the_proof_does_not_rely_on_the_checks_of_its_callers(call, error, words):
    with precision(128), pytest.raises(error, match=words):
        call()
