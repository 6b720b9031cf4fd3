"""The integral along a polygonal path from the real axis to infinity, with a proven error.

`GaussIntegrator` applies the Gauss-Legendre rule to each segment. flint has such an integrator, but after an
exception in the integrand, such as Ctrl-C, it goes on with whatever value was left behind.

`golden_section_minimum` chooses where the path leaves the real axis. Any point between the same two
singularities gives the same integral, so that search is no part of a proof.
"""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import pairwise

from mellin.proof.balls import Undecided, acb, arb, disc, working_bits
from mellin.proof.holomorphic import Holomorphic

_ELLIPSES = (2, 3, 4, 6, 12, 32, 256)
"""The Bernstein ellipses that are tried, each as the sum ρ of its half-axes when the foci are ±1. The error
bound needs ρ ≥ 2. The nodes needed fall like 1/log ρ, and log ρ grows by 25% to 60% from one to the next."""

_MAX_HALVINGS = 60
"""A segment on which the integrand is still not finite after this many halvings is taken to meet a
singularity. So a path can pass one at 10⁻¹⁸ of the length of a segment."""

_BASE_BUDGET, _BUDGET_PER_BIT = 400_000, 100
"""An arbitrary limit on the values of the integrand along one path, which docs/proofs.md states."""

_COST_OF_A_BOUND = 8
"""What a value on a wide ball is charged, in values at a point. It is a rough figure for Taylor's form."""

_GOLDEN_SHARE = (math.sqrt(5) - 1) / 2
"""The share of its interval that each step of the golden-section search keeps."""

_MAX_LOG_DISTANCE = 150
"""The search covers distances from exp(-150) to exp(150) from an end of the interval. A minimum that lies
beyond them only makes the integral cancel more."""

_SEARCH_RESOLUTION = 1e-13
"""The search cannot narrow its interval much further, since floats near 150 are 3e-14 apart."""

_FLAT_ENOUGH = 0.5
"""The search ends once the logarithm varies by less than this, so that under one bit is left to gain."""


class GaussIntegrator:
    """Integrals of one function, to an absolute tolerance on each segment and within one budget of work.

    The result always holds the integral. If the budget runs out it is merely wide.
    """

    def __init__(self, function: Holomorphic, tolerance: arb) -> None:
        self._function, self._tolerance = function, tolerance
        self._work_left = _BASE_BUDGET + _BUDGET_PER_BIT * working_bits()
        # A node gains two bits on the smallest ellipse. A segment that needs more than that is halved.
        self._max_nodes = 20 + working_bits() // 2
        self.met_singularity = False

    @property
    def is_exhausted(self) -> bool:
        return self._work_left <= 0

    def to_infinity(self, corners: Iterable[acb], tail: Callable[[acb], acb]) -> acb:
        """The integral through the corners, up to the first at which `tail` encloses the rest narrowly."""
        total, best = acb(0), disc(arb("inf"))
        for start, end in pairwise(corners):
            total += self.segment(start, end)
            if not total.is_finite():
                self.met_singularity = not self.is_exhausted
                break
            rest = tail(end)
            self._work_left -= 2 * _COST_OF_A_BOUND  # A tail is charged as two bounds.
            if rest.is_finite() and not best.rad() < (total + rest).rad():
                best = total + rest
            if (rest.is_finite() and rest.rad() <= self._tolerance) or self.is_exhausted:
                break
        return best

    def segment(self, start: acb, end: acb, halvings: int = 0) -> acb:
        """The integral along a segment: by one value on a ball about it, by Gauss's rule, or by halves."""
        centre, half = (start + end) / 2, (end - start) / 2
        crude = 2 * half * self._on_box(centre, half.real, half.imag)
        is_narrow = crude.is_finite() and crude.rad() <= self._tolerance
        if is_narrow or self.is_exhausted or halvings == _MAX_HALVINGS:
            return crude
        if crude.is_finite() and (rule := self._cheapest_rule(centre, half)):
            count, error = rule
            self._work_left -= count
            f, nodes = self._function, _legendre_nodes(count, working_bits())
            total = sum(w * (f(centre + half * x) + f(centre - half * x)) for x, w in nodes)
            return half * total + disc(error)
        first = self.segment(start, centre, halvings + 1)
        return first + self.segment(centre, end, halvings + 1) if first.is_finite() else first

    def _cheapest_rule(self, centre: acb, half: acb) -> tuple[int, arb] | None:
        """The fewest nodes n that are enough, and their error by THE GAUSS BOUND, 8·|half|·M·ρ^(-2n).

        M bounds the function on the ellipse ρ. None means that the segment is too long for any rule.
        """
        best = None
        for rho in map(arb, _ELLIPSES):
            major, minor = half * (rho + 1 / rho) / 2, half * (rho - 1 / rho) / 2
            half_width, half_height = abs(acb(major.real, minor.imag)), abs(acb(major.imag, minor.real))
            if not (values := self._on_box(centre, half_width, half_height)).is_finite():
                break
            scale = 8 * abs(half) * values.abs_upper()
            needed = float((scale / self._tolerance).log() / (2 * rho.log()))
            if not math.isfinite(needed) or (best and needed >= best[0]):
                break
            best = needed, scale, rho
        if best is None or best[0] > self._max_nodes:
            return None
        needed, scale, rho = best
        count = _standard_node_count(needed)
        return count, scale / rho ** (2 * count)

    def _on_box(self, centre: acb, half_width: arb, half_height: arb) -> acb:
        self._work_left -= _COST_OF_A_BOUND
        return self._function(centre + acb(arb(0, half_width.abs_upper()), arb(0, half_height.abs_upper())))


def _standard_node_count(needed: float) -> int:
    """The next even number with three leading bits, or two from 128 on, so that rules are used again."""
    count = max(math.ceil(needed), 2)
    step = 2 ** max(count.bit_length() - (3 if count < 128 else 2), 1)
    return -(-count // step) * step


@lru_cache(maxsize=256)
def _legendre_nodes(count: int, bits: int) -> tuple[tuple[arb, arb], ...]:
    """The positive nodes of the Gauss-Legendre rule with their weights. `bits` is the precision in force."""
    return tuple(arb.legendre_p_root(count, k, weight=True) for k in range(count // 2))


def golden_section_minimum(log_size: Callable[[arb], arb], lower: arb | None, upper: arb | None) -> arb:
    """An exact point between the ends at which a convex function is nearly least. None is an infinite end.

    The search runs in a variable u that covers the whole real line. The point is proven to lie inside.
    """

    def objective(u: float) -> arb:
        point = _point_of_interval(arb(u), lower, upper)
        found = log_size(point) if _is_inside(point, lower, upper) else arb("nan")
        return found.upper() if found.is_finite() else arb("inf")

    a, b = _bracket_minimum(objective)
    left, right = b - _GOLDEN_SHARE * (b - a), a + _GOLDEN_SHARE * (b - a)
    at_a, at_left, at_right, at_b = map(objective, (a, left, right, b))
    while b - a > _SEARCH_RESOLUTION and not at_a.max(at_b) < at_left.min(at_right) + _FLAT_ENOUGH:
        if at_left < at_right:
            b, at_b, right, at_right = right, at_right, left, at_left
            at_left = objective(left := b - _GOLDEN_SHARE * (b - a))
        else:
            a, at_a, left, at_left = left, at_left, right, at_right
            at_right = objective(right := a + _GOLDEN_SHARE * (b - a))
    point = _point_of_interval(arb(left if at_left < at_right else right), lower, upper)
    if not _is_inside(point, lower, upper):
        raise Undecided("cannot fit a path between two singularities")
    return point


def _bracket_minimum(objective: Callable[[float], arb]) -> tuple[float, float]:
    """An interval that holds the minimum, found in doubling steps from 0 until the objective rises."""
    behind, here = (0.0, 1.0) if objective(1) < objective(0) else (1.0, 0.0)
    at_here = objective(here)
    while True:
        ahead = here + 2 * (here - behind)
        if abs(ahead) > _MAX_LOG_DISTANCE or not (at_ahead := objective(ahead)) < at_here:
            return min(behind, ahead), max(behind, ahead)
        behind, here, at_here = here, ahead, at_ahead


def _point_of_interval(u: arb, lower: arb | None, upper: arb | None) -> arb:
    """An increasing map from the real line onto the interval, which is exponential toward each end."""
    if lower is None:
        return (u.sinh() if upper is None else upper - (-u).exp()).mid()
    return (lower + (u.exp() if upper is None else (upper - lower) / (1 + (-u).exp()))).mid()


def _is_inside(point: arb, lower: arb | None, upper: arb | None) -> bool:
    return bool((lower is None or point > lower) and (upper is None or point < upper))
