"""The Laplace transform of a curve, from a table of four pairs and the rules for shifting and scaling.

Each profile is f(x) = Σ φ(n)·(-x)ⁿ/n!, and so by Ramanujan's master theorem the integral of Γ(-s)·φ(s)·xˢ
over 2πi, on a path that has the poles of Γ(-s) on its right and those of φ on its left. A line that passes to
the right of the first poles of Γ(-s) leaves out the first terms of the sum.

With x = exp(slope·y) and a factor exp(power·y), the variable of the transform in y is z = power + slope·s.
"""

from typing import NamedTuple

import sympy

from mellin.syntax import bounded_arithmetic
from payoffs.language.payoff import Curve, CurveProfile

s = sympy.Dummy("s")

Ratio = tuple[sympy.Expr, sympy.Expr]
"""The arguments of a Gamma function above and of one below."""


class Pair(NamedTuple):
    """φ(s) is the product of `ratios`. `edge` is its first pole, or -∞."""

    ratios: tuple[Ratio, ...]
    edge: sympy.Expr


def taylor_factor(curve: Curve) -> Pair:
    g, one = curve.exponent, sympy.S.One
    return {
        CurveProfile.BINOMIAL: Pair(((s - g, -g),), g),
        CurveProfile.CUT_OFF: Pair(((g + 1, g + 1 - s),), -sympy.oo),
        CurveProfile.EXPONENTIAL: Pair((), -sympy.oo),
        CurveProfile.LOGARITHM: Pair(((s + 1, s + 2), (s + 1, one)), -one),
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


def transform(curve: Curve, z: sympy.Symbol) -> sympy.Expr:
    """Γ(-s)·φ(s), in z."""
    ratios = ((-s, sympy.S.One), *taylor_factor(curve).ratios)
    return sympy.Mul(*(sympy.gamma(in_z(curve, a, z)) / sympy.gamma(in_z(curve, b, z)) for a, b in ratios))


def taylor_coefficient(curve: Curve, n: int) -> sympy.Expr:
    """The coefficient of S^(power + slope·n) in the expansion of the curve about x = 0."""
    phi = sympy.Mul(
        *(_quotient(above.subs(s, n), below.subs(s, n)) for above, below in taylor_factor(curve).ratios)
    )
    return (
        curve.coefficient
        * bounded_arithmetic.power(curve.level, -curve.slope * n)
        * (-1) ** n
        * phi
        / sympy.factorial(n)
    )


def _quotient(above: sympy.Expr, below: sympy.Expr) -> sympy.Expr:
    """Γ(above)/Γ(below) for arguments a whole number apart, which is finite at their poles too."""
    return sympy.expand_func(sympy.RisingFactorial(below, sympy.expand(above - below)))
