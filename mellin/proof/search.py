"""Where a path should cross the real axis. Any point of the interval gives the same integral.

So nothing here is part of a proof, except that the point is checked to lie inside.
"""

import math
from collections.abc import Callable

from mellin.proof.balls import Undecided, arb

_GOLDEN = (math.sqrt(5) - 1) / 2
_REACH = 150
"""The search covers distances from exp(-_REACH) to exp(_REACH)."""


def lowest_point(height: Callable[[arb], arb], lower: arb | None, upper: arb | None) -> arb:
    """An exact point between the ends at which a convex height is nearly least. None is an infinite end."""

    def level(u: float) -> arb:
        point = _place(arb(u), lower, upper)
        found = height(point) if _is_inside(point, lower, upper) else arb("nan")
        return found.upper() if found.is_finite() else arb("inf")

    a, b = _bracket(level)
    left, right = b - _GOLDEN * (b - a), a + _GOLDEN * (b - a)
    at_a, at_left, at_right, at_b = map(level, (a, left, right, b))
    while b - a > 1e-13 and not at_a.max(at_b) < at_left.min(at_right) + 0.5:
        if at_left < at_right:
            b, at_b, right, at_right = right, at_right, left, at_left
            at_left = level(left := b - _GOLDEN * (b - a))
        else:
            a, at_a, left, at_left = left, at_left, right, at_right
            at_right = level(right := a + _GOLDEN * (b - a))
    point = _place(arb(left if at_left < at_right else right), lower, upper)
    if not _is_inside(point, lower, upper):
        raise Undecided("cannot fit a path between two singularities")
    return point


def _bracket(level: Callable[[float], arb]) -> tuple[float, float]:
    """Walk downhill from 0 in doubling steps, until the level rises."""
    behind, here = (0.0, 1.0) if level(1) < level(0) else (1.0, 0.0)
    at_here = level(here)
    while True:
        ahead = here + 2 * (here - behind)
        if abs(ahead) > _REACH or not (at_ahead := level(ahead)) < at_here:
            return min(behind, ahead), max(behind, ahead)
        behind, here, at_here = here, ahead, at_ahead


def _place(u: arb, lower: arb | None, upper: arb | None) -> arb:
    """An increasing map from the line onto the interval, which is exponential toward each end."""
    if lower is None:
        return (u.sinh() if upper is None else upper - (-u).exp()).mid()
    return (lower + (u.exp() if upper is None else (upper - lower) / (1 + (-u).exp()))).mid()


def _is_inside(point: arb, lower: arb | None, upper: arb | None) -> bool:
    return bool((lower is None or point > lower) and (upper is None or point < upper))
