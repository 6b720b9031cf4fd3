"""The integral along a polygonal path to infinity: Gauss's rule with its error, and a bound on the tail.

flint has such an integrator, but it goes on after an exception in the integrand, such as Ctrl-C, with
whatever value was left behind.

Where a path should cross the real axis. Any point of the interval gives the same integral.

So nothing here is part of a proof, except that the point is checked to lie inside.
"""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import pairwise

from mellin.proof.balls import Undecided, acb, arb, disc, working_bits
from mellin.proof.holomorphic import Holomorphic

_ELLIPSES = (2, 3, 4, 6, 12, 32, 256)
"""Each is ρ, the sum of the half-axes of an ellipse with the foci ±1. The error bound needs ρ ≥ 2."""

_MOST_HALVINGS = 60
_COST_OF_A_BOUND = 8
"""What a value on a wide ball costs, in values at a point."""


class GaussIntegrator:
    """Integrals of one function, to an absolute tolerance on each segment and within one budget of work.

    The result always holds the integral. If the work runs out it is merely wide.
    """

    def __init__(self, function: Holomorphic, tolerance: arb) -> None:
        self._function, self._tolerance = function, tolerance
        self._work_left = 400_000 + 100 * working_bits()
        self._most_nodes = 20 + working_bits() // 2
        self.met_singularity = False

    @property
    def is_exhausted(self) -> bool:
        return self._work_left <= 0

    def to_infinity(self, corners: Iterable[acb], tail: Callable[[acb], acb]) -> acb:
        """The integral through the corners, up to the first at which `tail` encloses the rest tightly."""
        total, best = acb(0), disc(arb("inf"))
        for start, end in pairwise(corners):
            total += self.segment(start, end)
            if not total.is_finite():
                self.met_singularity = not self.is_exhausted
                break
            rest = tail(end)
            self._work_left -= 2 * _COST_OF_A_BOUND
            if rest.is_finite() and not best.rad() < (total + rest).rad():
                best = total + rest
            if (rest.is_finite() and rest.rad() <= self._tolerance) or self.is_exhausted:
                break
        return best

    def segment(self, start: acb, end: acb, halvings: int = 0) -> acb:
        centre, half = (start + end) / 2, (end - start) / 2
        crude = 2 * half * self._on_box(centre, half.real, half.imag)
        if crude.is_finite() and crude.rad() <= self._tolerance:
            return crude
        if self.is_exhausted or halvings == _MOST_HALVINGS:
            return crude
        if crude.is_finite() and (rule := self._rule(centre, half)):
            count, error = rule
            self._work_left -= count
            f, nodes = self._function, _nodes(count, working_bits())
            return half * sum(w * (f(centre + half * x) + f(centre - half * x)) for x, w in nodes) + disc(
                error
            )
        first = self.segment(start, centre, halvings + 1)
        return first + self.segment(centre, end, halvings + 1) if first.is_finite() else first

    def _rule(self, centre: acb, half: acb) -> tuple[int, arb] | None:
        """The fewest nodes that are enough, and their error by THE GAUSS BOUND, 8·|half|·M·ρ^(-2n)."""
        best = None
        for rho in map(arb, _ELLIPSES):
            major, minor = half * (rho + 1 / rho) / 2, half * (rho - 1 / rho) / 2
            width, height = abs(acb(major.real, minor.imag)), abs(acb(major.imag, minor.real))
            if not (values := self._on_box(centre, width, height)).is_finite():
                break
            scale = 8 * abs(half) * values.abs_upper()
            needed = float((scale / self._tolerance).log() / (2 * rho.log()))
            if not math.isfinite(needed) or (best and needed >= best[0]):
                break
            best = needed, scale, rho
        if best is None or best[0] > self._most_nodes:
            return None
        needed, scale, rho = best
        count = _rounded_up(needed)
        return count, scale / rho ** (2 * count)

    def _on_box(self, centre: acb, width: arb, height: arb) -> acb:
        self._work_left -= _COST_OF_A_BOUND
        return self._function(centre + acb(arb(0, width.abs_upper()), arb(0, height.abs_upper())))


def _rounded_up(needed: float) -> int:
    """An even number of nodes, from so few choices that their rules are worth keeping."""
    count = max(math.ceil(needed), 2)
    step = 2 ** max(count.bit_length() - (3 if count < 128 else 2), 1)
    return -(-count // step) * step


@lru_cache(maxsize=256)
def _nodes(count: int, bits: int) -> tuple[tuple[arb, arb], ...]:
    """The positive nodes of the Gauss-Legendre rule with their weights. `bits` is the precision in force."""
    return tuple(arb.legendre_p_root(count, k, weight=True) for k in range(count // 2))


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
