"""The strip about a contour in which a Mellin-Barnes integrand has no pole, so that the contour may move."""

from collections.abc import Iterator

import sympy

from mellin.proof.balls import arb
from mellin.proof.constants import Constants
from mellin.proof.majorants import polynomial_of, slope_of

_ANYWHERE = arb(0, "inf")


def strip_about(
    c: arb, e: sympy.Expr, s: sympy.Symbol, constants: Constants
) -> tuple[arb | None, ...] | None:
    """Exact ends between which Re s meets no pole, with None for infinity; or None if c may be on a pole."""
    walls = list(_walls(c, e, s, constants))
    if not all(wall < c or wall > c for wall in walls):
        return None
    lower = max((wall.upper() for wall in walls if wall < c), default=None)
    return lower, min((wall.lower() for wall in walls if wall > c), default=None)


def _walls(c: arb, e: sympy.Expr, s: sympy.Symbol, constants: Constants) -> Iterator[arb]:
    """The real parts of the poles of each factor, at least of those nearest to c on either side."""
    if s not in e.free_symbols:
        return
    if isinstance(e, sympy.gamma | sympy.polygamma):
        argument = e.args[-1]
        slope = constants.ball(slope_of(argument, s))
        if not slope.is_zero():
            offset = constants.ball(argument.xreplace({s: sympy.S.Zero})).real
            yield from ((n - offset) / slope.real for n in _poles_beside(slope.real * c + offset))
    elif e.is_Pow and e.exp.is_Integer and e.exp < 0:
        if not isinstance(e.base, sympy.gamma):
            yield from _roots(e.base, s, constants)
    else:
        for part in e.args:
            yield from _walls(c, part, s, constants)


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
