"""The strip about a contour in which a Mellin-Barnes integrand has no pole, so that the contour may move."""

from collections.abc import Iterator

import sympy

from mellin.proof.balls import arb
from mellin.proof.exact_constants import Constants
from mellin.proof.majorants import polynomial_of, slope_of

_ANYWHERE = arb(0, "inf")


def strip_about(
    c: arb, e: sympy.Expr, s: sympy.Symbol, constants: Constants
) -> tuple[arb | None, ...] | None:
    """Exact ends between which Re s meets no pole, with None for infinity; or None if c may be on a pole."""
    walls = [wall for factor in singular_factors(e, s) for wall in _walls(c, factor, s, constants)]
    if not all(wall < c or wall > c for wall in walls):
        return None
    lower = max((wall.upper() for wall in walls if wall < c), default=None)
    return lower, min((wall.lower() for wall in walls if wall > c), default=None)


def singular_factors(e: sympy.Expr, s: sympy.Symbol) -> Iterator[sympy.Expr]:
    """The parts that have poles: Gammas of a numerator, polygammas, and polynomials of a denominator."""
    if s not in e.free_symbols:
        return
    if isinstance(e, sympy.gamma | sympy.polygamma):
        yield e
    elif e.is_Pow and e.exp.is_Integer and e.exp < 0:
        if not isinstance(e.base, sympy.gamma):
            yield e.base
    else:
        for part in e.args:
            yield from singular_factors(part, s)


def _walls(c: arb, factor: sympy.Expr, s: sympy.Symbol, constants: Constants) -> list[arb]:
    """The real parts of the poles of a factor, at least of those nearest to c on either side."""
    if not isinstance(factor, sympy.gamma | sympy.polygamma):
        return _roots(factor, s, constants)
    argument = factor.args[-1]
    slope, offset = (
        constants.ball(x).real for x in (slope_of(argument, s), argument.xreplace({s: sympy.S.Zero}))
    )
    return [] if slope.is_zero() else [(n - offset) / slope for n in _poles_beside(slope * c + offset)]


def _poles_beside(x: arb) -> list[arb]:
    """The poles of Γ next to x."""
    if x > 0:
        return [arb(0)]
    return [_ANYWHERE] if x.contains_integer() else [x.floor(), x.ceil()]


def _roots(denominator: sympy.Expr, s: sympy.Symbol, constants: Constants) -> list[arb]:
    try:
        return [root.real for root in polynomial_of(denominator, s, constants).roots()]
    except ValueError:
        # flint cannot isolate a multiple root.
        return [_ANYWHERE]
