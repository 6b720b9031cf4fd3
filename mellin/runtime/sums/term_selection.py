"""Choosing the terms of a series that are large enough to matter, from bounds in double precision.

Terms may fall and rise again, and differently in each direction, so it is not safe to stop at a small term.
Instead the bounds are sampled along rays that reach far beyond any index that could be summed.

The limits below are the documented ones. They are arbitrary bounds on the time and the memory of a call.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.arithmetic.precision import log_modulus, mp
from mellin.runtime.errors import InputError
from mellin.runtime.sums.index_forms import Points
from mellin.runtime.sums.number_arrays import BigFloats
from mellin.runtime.sums.term_algebra import LOG_OF_ZERO, AffineTerm, TermProduct, as_product

MAX_INDEX = 100_000
"""The most values of one index."""

MAX_TERMS = 5_000_000
"""The most terms that are summed, in all families together."""

MAX_BOX = 60_000_000
"""The most terms of one family whose bound is computed. A bound is much cheaper than a value."""

SECONDS_PER_TERM = 2e-6
"""The rough time of one term, a few products of long integers. It serves only to compare methods."""

MAX_LOG_MODULUS = 1e12
"""The largest logarithm of a term. A float still holds it to 10⁻⁴, so that terms can be compared."""

EDGE_SHARE = 16
"""As a rule of thumb, a range of indices is long enough if its outermost sixteenth holds under a sixteenth of
the tolerance. What lies beyond is taken to be at most sixteen times as much again."""

TOO_MANY_TERMS = "needs more terms than the limit"
DIVERGENT_OR_TOO_MANY_TERMS = f"diverges, or {TOO_MANY_TERMS}"

_BOUNDS_PER_TERM = 60
"""A sum is refused at once if its boxes hold more points than this for each term that may be summed."""

_LAST_SAMPLE = 1e9
"""The length of the rays. It is 10⁴ times `MAX_INDEX`, so that terms which rise again late are seen."""

FAR_INDEX = 1e8
"""The samples beyond this, the last decade of the rays, show the behaviour of the terms at infinity."""

_RAY_DIVISIONS = {1: 1, 2: 48, 3: 12, 4: 6}
"""The divisions of an edge of the simplex of directions, by the number of indices, and 3 for more indices.
These give 49, 91 and 84 rays in two to four indices, so that the cost of sampling stays about the same."""

_SHORT_RANGE = 64
"""A finite range is summed at least this far, since that is cheap and its first terms may well be 0."""

_POINTS_AT_ONCE = 500_000
"""The bounds in a box are computed in slices of this many points, which keeps each array to a few MB."""


class OutOfReach(Exception):
    """A method diverges or exceeds one of its limits.

    The message is a predicate, such as "needs more terms than the limit". The caller either tries another
    method, or puts the subject before it and raises `AccuracyError`.
    """


class Lattice(NamedTuple):
    """A series: its general term, and how many values each index takes from 0 (None for infinitely many)."""

    term: TermProduct
    counts: tuple[int | None, ...]

    def terms_at(self, points: Points) -> BigFloats:
        """One term for each point, even if the term is constant."""
        values, length = self.term.values(points), len(points.columns[0])
        return values.take(np.zeros(length, int)) if values.length < length else values


@dataclass(frozen=True)
class SampledLattice:
    """A lattice with bounds on its terms at the `sample_points`, weighted as explained there.

    If the largest is at the end of a ray, the series `diverges`. That holds even if the coefficient is 0: a
    factor log(x) that vanishes on the radius of convergence stands for a limit that need not be 0.
    """

    lattice: Lattice
    log_bounds: Any
    diverges: bool

    @staticmethod
    def of(lattice: Lattice) -> "SampledLattice":
        points, log_weights = sample_points(lattice.counts)
        if MAX_LOG_MODULUS < abs(log_modulus(lattice.term.coefficient)) < math.inf:
            raise InputError(f"a constant factor is past the limit of exp(±{MAX_LOG_MODULUS:.0e})")
        bounds = lattice.term.log_bounds(points) + log_weights
        diverges = None in lattice.counts and log_weights[bounds.argmax()] > math.log(FAR_INDEX)
        return SampledLattice(lattice, np.where(bounds > LOG_OF_ZERO / 2, bounds, -math.inf), bool(diverges))

    @property
    def log_largest(self) -> float:
        return float(self.log_bounds.max())

    @property
    def log_first(self) -> float:
        """The logarithm of the first term that is not 0."""
        return float(self.log_bounds[(self.log_bounds > -math.inf).argmax()])

    @property
    def log_guess(self) -> float:
        """The same for that term alone, without the allowance that a sample makes for its neighbours."""
        place, columns = (self.log_bounds > -math.inf).argmax(), sample_points(self.lattice.counts)[0].columns
        first = Points(tuple(column[place : place + 1].astype(int) for column in columns))
        return min(self.log_first, float(np.max(self.lattice.term.log_bounds(first))))

    def extents(self, log_tolerance: float) -> list[int]:
        """The sides of a box that holds every sample above the tolerance, and the next sample on its ray."""
        above, counts = self.log_bounds > log_tolerance, self.lattice.counts
        if not above.any():
            return [min(count or 1, _SHORT_RANGE) for count in counts]
        ratio = _sample_ratio(len(counts))
        # The 3 allows for small indices, where the samples are rounded to integers.
        ends = [int(column[above].max() * ratio) + 3 for column in sample_points(counts)[0].columns]
        return [min(max(end, _SHORT_RANGE), n) if n else end for end, n in zip(ends, counts, strict=True)]

    def box_size(self, log_tolerance: float) -> float:
        """The number of points in that box, or infinity if it is past the limits or the series diverges."""
        extents = self.extents(log_tolerance)
        return math.prod(extents) if _is_within_limits(extents) and not self.diverges else math.inf

    def select(self, log_tolerance: float, max_terms: float = MAX_TERMS) -> Points:
        """Points such that the terms at all others add up to at most `omitted_tolerances` tolerances."""
        extents = self.extents(log_tolerance)
        if len(extents) == 1 and _checked(extents)[0] <= max_terms:
            return Points((np.arange(extents[0]),))
        while True:
            log_threshold = log_tolerance - math.log(math.prod(extents))
            columns, bounds = _points_above(self.lattice.term, _checked(extents), log_threshold, max_terms)
            sides = zip(columns, extents, self.lattice.counts, strict=True)
            wider = [_widened(column, bounds - log_tolerance, extent, n) for column, extent, n in sides]
            if wider == extents:
                return Points(tuple(columns[:, _all_but_smallest(bounds - log_tolerance)]))
            extents = wider

    @property
    def omitted_tolerances(self) -> int:
        """Two tolerances are omitted inside the box and one beyond each outer face. The 4 is a margin."""
        return 4 * (len(self.lattice.counts) + 2)


def selected_terms(
    lattices: Sequence[SampledLattice], log_tolerance: float, max_terms: float
) -> list[Points]:
    """The points that each lattice selects, which may be `max_terms` in all."""
    if sum(sampled.box_size(log_tolerance) for sampled in lattices) > max_terms * _BOUNDS_PER_TERM:
        raise OutOfReach(DIVERGENT_OR_TOO_MANY_TERMS)
    selections = []
    for sampled in lattices:
        selections.append(sampled.select(log_tolerance, max_terms))
        max_terms -= len(selections[-1].columns[0])
    return selections


def _sample_ratio(dimension: int) -> float:
    """The ratio of successive samples on a ray. A ray has about 600 samples in one index, and else 150."""
    return 1.03 if dimension == 1 else 1.15


@lru_cache(maxsize=64)
def sample_points(counts: tuple[int | None, ...]) -> tuple[Points, Any]:
    """Points in geometric progression along rays from the origin, and the logarithm of the weight of each.

    The weight is 1 plus the largest index, so that a weighted term stands for the sum of those around it.
    """
    dimension, ratio = len(counts), _sample_ratio(len(counts))
    radii = np.unique(np.rint([0, *ratio ** np.arange(math.log(_LAST_SAMPLE, ratio))]))
    directions = simplex_points(dimension, _RAY_DIVISIONS.get(dimension, 3))
    columns = np.rint(radii[:, None, None] * directions).reshape(-1, dimension).T
    columns = np.minimum(columns, [[count - 1 if count else math.inf] for count in counts])
    return Points(tuple(columns), is_reused=True), np.log1p(columns.max(axis=0))


def simplex_points(dimension: int, degree: int) -> Any:
    """The points whose coordinates are nonnegative multiples of 1/degree that add up to 1."""
    picks = itertools.combinations_with_replacement(range(dimension), degree)
    return np.array([np.bincount(pick, minlength=dimension) for pick in picks]) / degree


def _is_within_limits(extents: list[int]) -> bool:
    return max(extents) <= MAX_INDEX and math.prod(extents) <= MAX_BOX


def _checked(extents: list[int]) -> list[int]:
    if not _is_within_limits(extents):
        raise OutOfReach(DIVERGENT_OR_TOO_MANY_TERMS)
    return extents


def _points_above(
    term: TermProduct, extents: list[int], log_threshold: float, max_terms: float
) -> tuple[Any, Any]:
    """The points of a box at which the bound on the term is above the threshold, and its logarithms there."""
    columns, bounds = [], []
    for axes in _slices_of_box(extents):
        all_bounds = np.broadcast_to(term.log_bounds(Points(np.ix_(*axes))), [len(axis) for axis in axes])
        places = np.nonzero(all_bounds > log_threshold)
        columns.append([axis[place] for axis, place in zip(axes, places, strict=True)])
        bounds.append(all_bounds[places])
        if sum(map(len, bounds)) > max_terms:
            raise OutOfReach(TOO_MANY_TERMS)
    return np.concatenate(columns, axis=1), np.concatenate(bounds)


def _all_but_smallest(log_relative_bounds: Any) -> Any:
    """The places of the terms that remain without the smallest, whose bounds add up to one tolerance."""
    order = np.argsort(log_relative_bounds)
    totals = np.cumsum(np.exp(np.minimum(log_relative_bounds[order], 1)))
    return np.sort(order[totals > 1])


def _slices_of_box(extents: list[int]) -> Iterator[list[Any]]:
    """The box cut across its longest side. Each slice is given as the values of each index."""
    axes, longest = [np.arange(extent) for extent in extents], extents.index(max(extents))
    for part in np.array_split(axes[longest], min(math.prod(extents) // _POINTS_AT_ONCE + 1, max(extents))):
        yield [*axes[:longest], part, *axes[longest + 1 :]]


def _widened(column: Any, log_relative_bounds: Any, extent: int, count: int | None) -> int:
    """The extent, lengthened by a quarter if it is too short. The bounds are relative to the tolerance."""
    outermost = log_relative_bounds[column >= extent - max(extent // EDGE_SHARE, 2)]
    if np.exp(np.minimum(outermost, 0)).sum() < 1 / EDGE_SHARE:
        return extent
    return min(extent * 5 // 4 + 2, count or MAX_BOX)


_IMAGINARY_PARTS = np.geomspace(1e-3, 1e7, 240)
"""Where the remainder's integrand is sampled on each half of a line: 24 times in each of ten decades."""

_LINE_OFFSET = 0.6180339887
"""The lines lie this far from the integers: the golden section is far from all simple fractions and poles."""

_LOG_REMAINDER_MARGIN = 3
"""The largest weighted sample stands for the integral. The margin e³ is about its width, ln 10¹⁰ = 23."""


def optimal_truncation(integrand: Callable[[AffineTerm], Any], digits: int) -> tuple[float, float]:
    """Where to cut an asymptotic series of one fold, and the logarithm of a bound on its remainder.

    The remainder is the integral along a line Re u > 0 beyond the poles that were summed, and this finds the
    line on which the integral of the modulus is least. The smallest term is no guide to the remainder, since
    the terms may all vanish while it does not.
    """
    # The remainder of a factorial series falls by about e for each term, so the digits take about 2.3 terms
    # each. The last line is over ten times as far, to allow for smaller slopes.
    lines = np.unique(np.rint(np.geomspace(1, 200 + 30 * digits, 300))) - _LINE_OFFSET
    imaginary = np.concatenate([-_IMAGINARY_PARTS[::-1], _IMAGINARY_PARTS])
    term = as_product(integrand(AffineTerm((mp.one, mp.j), mp.zero)))
    bounds = term.log_bounds(Points((lines[:, None], imaginary[None, :]))) + np.log1p(abs(imaginary))
    # The integral is taken to converge if the samples fall by a factor e over the last ten at both ends.
    converges = np.maximum(bounds[:, 0] - bounds[:, 10], bounds[:, -1] - bounds[:, -11]) < -1
    log_integrals = np.where(converges, bounds.max(axis=1), np.inf)
    return float(lines[log_integrals.argmin()]), float(log_integrals.min()) + _LOG_REMAINDER_MARGIN
