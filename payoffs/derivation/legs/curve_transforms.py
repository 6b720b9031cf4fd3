"""The Laplace transform of a curved payoff, from a table of four functions and the rules for shift and scale.

The profile of a curve is f(x) = Σ φ(n)·(-x)ⁿ/n!. By Ramanujan's master theorem it is the integral of
Γ(-s)·φ(s)·xˢ ds/(2πi), on a path that has the poles of Γ(-s) on its right and those of φ on its left. A line
that passes to the right of the first poles of Γ(-s) leaves out the first terms of the sum.

A curve pays exp(power·y)·f(x) with x = exp(slope·y). So the variable of its transform in y is
z = power + slope·s.
"""

from typing import NamedTuple

import sympy
from sympy.logic.boolalg import Boolean

from mellin.syntax import bounded_arithmetic
from payoffs.language.payoff import Curve, CurveProfile

s = sympy.Dummy("s")
"""The variable of the Mellin transform of a profile."""

Ratio = tuple[sympy.Expr, sympy.Expr]
"""(a, b) stands for Γ(a)/Γ(b)."""


class TaylorFactor(NamedTuple):
    """φ(s), which is the product of `ratios`. `edge` is its rightmost pole, or -∞ if it has none."""

    ratios: tuple[Ratio, ...]
    edge: sympy.Expr


def taylor_factor(curve: Curve) -> TaylorFactor:
    g, one = curve.exponent, sympy.S.One
    return {
        CurveProfile.BINOMIAL: TaylorFactor(((s - g, -g),), g),
        CurveProfile.CUT_OFF: TaylorFactor(((g + 1, g + 1 - s),), -sympy.oo),
        CurveProfile.EXPONENTIAL: TaylorFactor((), -sympy.oo),
        CurveProfile.LOGARITHM: TaylorFactor(((s + 1, s + 2), (s + 1, one)), -one),
    }[curve.profile]


def curve_coefficient(curve: Curve) -> sympy.Expr:
    """The coefficient of exp(power·y)·f(exp(slope·y))."""
    return sympy.powsimp(curve.coefficient * bounded_arithmetic.power(curve.level, curve.power))


def z_at(curve: Curve, at: sympy.Expr | int) -> sympy.Expr:
    """The z that belongs to a value of s."""
    return sympy.expand(curve.power + curve.slope * at)


def in_z(curve: Curve, expression: sympy.Expr, z: sympy.Expr) -> sympy.Expr:
    """An expression in s as one in z."""
    return sympy.expand(expression.xreplace({s: (z - curve.power) / curve.slope}))


def profile_transform(curve: Curve, z: sympy.Symbol) -> sympy.Expr:
    """Γ(-s)·φ(s), in z."""
    ratios = ((-s, sympy.S.One), *taylor_factor(curve).ratios)
    return sympy.Mul(*(sympy.gamma(in_z(curve, a, z)) / sympy.gamma(in_z(curve, b, z)) for a, b in ratios))


def taylor_coefficient(curve: Curve, n: int) -> sympy.Expr:
    """The coefficient of S^(power + slope·n) in the expansion of the curve about x = 0."""
    phi = sympy.Mul(*(_gamma_ratio(a.subs(s, n), b.subs(s, n)) for a, b in taylor_factor(curve).ratios))
    scale = bounded_arithmetic.power(curve.level, -curve.slope * n)
    return curve.coefficient * scale * (-1) ** n * phi / sympy.factorial(n)


def _gamma_ratio(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    """Γ(a)/Γ(b) for arguments a whole number apart, in a form that is finite at their poles too."""
    return sympy.expand_func(sympy.RisingFactorial(b, sympy.expand(a - b)))


def slope_sign(curve: Curve) -> int:
    """The sign that the slope is written with, which a printed formula assumes it to have."""
    return -1 if curve.slope.could_extract_minus_sign() else 1


def growing_terms(curve: Curve) -> int:
    """How many terms of the expansion about x = 0 grow no faster than the curve as x → ∞.

    They are the terms xⁿ of (1 + x)^g with n ≤ g. Their poles lie among those of φ, so no line separates the
    two. A symbolic g is assumed to be negative if it is written so, and otherwise between 0 and 1.
    """
    g = curve.exponent
    if curve.profile is not CurveProfile.BINOMIAL or g.could_extract_minus_sign():
        return 0
    return int(sympy.floor(g)) + 1 if g.is_number else 1


def curve_assumptions(curve: Curve) -> list[Boolean]:
    """The conditions under which `slope_sign` and `growing_terms` are right."""
    count, bounds = growing_terms(curve), []
    if curve.profile is CurveProfile.BINOMIAL:
        bounds = [curve.exponent < count, curve.exponent > count - 1] if count else [curve.exponent < 0]
    return [slope_sign(curve) * curve.slope > 0, *(bound for bound in bounds if bound.free_symbols)]
