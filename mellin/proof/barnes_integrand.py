"""A Mellin-Barnes integrand as it was written. Nothing is taken from the engine's reading of it."""

from typing import Any

import sympy
from sympy import gamma

from mellin.proof.balls import acb
from mellin.proof.exact_constants import Constants
from mellin.proof.holomorphic import Holomorphic, centred, holomorphic

_WIDE = 8
"""The radius from which the logarithms repay their cost."""

_AS_GAMMAS: dict[type, Any] = {
    sympy.factorial: lambda a: gamma(a + 1),
    sympy.beta: lambda *pair: gamma(pair[0]) * gamma(pair[-1]) / gamma(pair[0] + pair[-1]),
    sympy.binomial: lambda a, b: gamma(a + 1) / (gamma(b + 1) * gamma(a - b + 1)),
    sympy.RisingFactorial: lambda a, b: gamma(a + b) / gamma(a),
    sympy.FallingFactorial: lambda a, b: gamma(a + 1) / gamma(a - b + 1),
}


def in_gammas(integrand: sympy.Expr) -> sympy.Expr:
    """The integrand with its ratios of Gammas written out, and with no fraction inside a denominator."""
    written = integrand.replace(lambda e: e.func in _AS_GAMMAS, lambda e: _AS_GAMMAS[e.func](*e.args))
    return written.replace(
        lambda e: e.is_Pow and e.base.is_Add and e.exp.is_Integer and e.exp < 0,
        lambda e: sympy.together(e.base) ** e.exp,
    )


def on_balls(integrand: sympy.Expr, s: sympy.Symbol, constants: Constants) -> Holomorphic:
    """At a large argument the Gammas and the powers nearly cancel, which only their logarithms can show."""
    logarithms, others = [], []
    for factor in sympy.Mul.make_args(integrand):
        base, exponent = factor.as_base_exp()
        if isinstance(base, gamma) and base.has(s) and exponent.is_Integer:
            logarithms.append(exponent * sympy.loggamma(base.args[0]))
        elif exponent.has(s) and not base.has(s):
            logarithms.append(exponent * sympy.log(base, evaluate=False))
        else:
            others.append(factor)
    plain, logarithm, rest = (
        holomorphic(e, s, constants) for e in (integrand, sympy.Add(*logarithms), sympy.Mul(*others))
    )

    def function(z: acb) -> acb:
        direct = plain(z)
        if z.rad() < _WIDE:
            return direct
        other = centred(logarithm, z).exp() * rest(z)
        return (
            other if other.is_finite() and not (direct.is_finite() and direct.rad() < other.rad()) else direct
        )

    return function


def is_symmetric(integrand: sympy.Expr, s: sympy.Symbol, constants: Constants) -> bool:
    """Whether the integrand takes conjugate values at conjugate points, so that its integral is real."""
    with_cuts = [x.base for x in integrand.atoms(sympy.Pow) if not x.exp.is_Integer]
    with_cuts += [x.args[0] for x in integrand.atoms(sympy.log, sympy.loggamma)]
    inverses = integrand.atoms(sympy.asin, sympy.acos, sympy.atan, sympy.asinh, sympy.acosh, sympy.atanh)
    return (
        integrand.xreplace({sympy.I: -sympy.I}) == integrand
        and all(not x.has(s) and _is_off_the_cut(constants.ball(x)) for x in with_cuts)
        and all(not x.has(s, sympy.I) and constants.ball(x).imag.is_zero() for x in inverses)
    )


def _is_off_the_cut(ball: acb) -> bool:
    return bool(ball.is_zero() or ball.real > 0 or not ball.imag.contains(0))
