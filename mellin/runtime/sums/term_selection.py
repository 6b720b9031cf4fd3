"""Which terms of a series matter, foretold in double precision before any is computed.

Sizes are natural logarithms of moduli. Terms may fall and rise again, and differently in each direction, so
nothing stops at a small term: rays of probes look far past any feasible cut first.

Where to cut an asymptotic series of one fold, and what that leaves out.

The remainder is the integral along a line beyond the poles that were summed. The smallest term is no guide
to it: the terms may all vanish while the remainder does not.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.arithmetic.precision import log_modulus, mp
from mellin.runtime.errors import InputError
from mellin.runtime.sums.index_forms import Points
from mellin.runtime.sums.term_algebra import SIZE_OF_ZERO, AffineTerm, TermProduct, as_product

MAX_INDEX = 100_000
MAX_TERMS = 5_000_000
"""Of all families together, after those too small to matter are left out."""
SECONDS_PER_TERM = 2e-6
"""About what one of them takes, by which methods are compared."""
MAX_BOX = 60_000_000
"""Terms whose size is looked at, in one family."""
LARGEST_SIZE = 1e12
"""Beyond this, double precision no longer tells the sizes of terms apart."""

_SLAB = 500_000
_FURTHEST = math.log(1e8)
Counts = tuple[int | None, ...]


class OutOfReach(Exception):
    """The sum diverges, or needs more than the limits allow. The message says which limit."""


class Lattice(NamedTuple):
    """A term, and how many values each of its indices takes (None: without end)."""

    term: TermProduct
    counts: Counts


@dataclass(frozen=True)
class Survey:
    """The sizes of the terms of a lattice at its probes.

    If they are still rising at the furthest, the sum diverges however small they are, even 0: a factor log(x)
    that vanishes on the radius stands for a limit that need not.
    """

    lattice: Lattice
    sizes: Any
    diverges: bool

    @staticmethod
    def of(lattice: Lattice) -> "Survey":
        """Probe a lattice."""
        points, weights = probes(lattice.counts)
        if LARGEST_SIZE < abs(log_modulus(lattice.term.coefficient)) < math.inf:
            raise InputError(f"a constant factor is past the limit of exp(±{LARGEST_SIZE:.0e})")
        sizes = lattice.term.sizes(points) + weights
        diverges = None in lattice.counts and weights[sizes.argmax()] > _FURTHEST
        return Survey(lattice, np.where(sizes > SIZE_OF_ZERO / 2, sizes, -math.inf), bool(diverges))

    @property
    def peak(self) -> float:
        """The size of the largest term."""
        return float(self.sizes.max())

    @property
    def start(self) -> float:
        """The size of the first term that is not 0."""
        return float(self.sizes[(self.sizes > -math.inf).argmax()])

    def extents(self, floor: float) -> list[int]:
        """For each index, a bound on its values in the terms that are above the floor."""
        above, counts = self.sizes > floor, self.lattice.counts
        if not above.any():
            return [min(count or 1, 64) for count in counts]
        spacing = _spacing(len(counts))
        reach = [int(column[above].max() * spacing) + 3 for column in probes(counts)[0].columns]
        return [min(max(r, 64), count) if count else r for r, count in zip(reach, counts, strict=True)]

    def cost(self, floor: float) -> float:
        """The number of terms to look at, which is infinite past the limits."""
        extents = self.extents(floor)
        return math.prod(extents) if _is_within_limits(extents) and not self.diverges else math.inf

    def selection(self, floor: float, most: float = MAX_TERMS) -> Points:
        """Points such that the terms at all others add up to at most `slack` times exp(floor)."""
        extents = self.extents(floor)
        if len(extents) == 1 and _checked(extents)[0] <= most:
            return Points((np.arange(extents[0]),))
        while True:
            threshold = floor - math.log(math.prod(extents))
            columns, sizes = _above(self.lattice.term, _checked(extents), threshold, most)
            edges = zip(columns, extents, self.lattice.counts, strict=True)
            wider = [_widened(column, sizes - floor, extent, count) for column, extent, count in edges]
            if wider == extents:
                return Points(tuple(columns))
            extents = wider

    @property
    def slack(self) -> int:
        """What is left out inside the box, and beyond each of its faces."""
        return 4 * (len(self.lattice.counts) + 1)


def _spacing(dimension: int) -> float:
    return 1.03 if dimension == 1 else 1.15


@lru_cache(maxsize=64)
def probes(counts: Counts) -> tuple[Points, Any]:
    """Points along rays out to 10⁹, the origin first, and the logarithm of how many terms each stands for."""
    dimension, spacing = len(counts), _spacing(len(counts))
    radii = np.unique(np.rint([0, *spacing ** np.arange(math.log(1e9, spacing))]))
    directions = simplex_points(dimension, {1: 1, 2: 48, 3: 12, 4: 6}.get(dimension, 3))
    columns = np.rint(radii[:, None, None] * directions).reshape(-1, dimension).T
    columns = np.minimum(columns, [[count - 1 if count else math.inf] for count in counts])
    return Points(tuple(columns), standing=True), np.log1p(columns.max(axis=0))


def simplex_points(dimension: int, degree: int) -> Any:
    """The points whose coordinates are multiples of 1/degree that add up to 1."""
    picks = itertools.combinations_with_replacement(range(dimension), degree)
    return np.array([np.bincount(pick, minlength=dimension) for pick in picks]) / degree


def _is_within_limits(extents: list[int]) -> bool:
    return max(extents) <= MAX_INDEX and math.prod(extents) <= MAX_BOX


def _checked(extents: list[int]) -> list[int]:
    if not _is_within_limits(extents):
        raise OutOfReach("diverges, or needs more terms than the limit")
    return extents


def _above(term: TermProduct, extents: list[int], threshold: float, most: float) -> tuple[Any, Any]:
    """The points of a box at which the term is above the threshold, and its sizes there."""
    columns, sizes = [], []
    for slab in _slabs(extents):
        all_sizes = np.broadcast_to(term.sizes(Points(np.ix_(*slab))), [len(axis) for axis in slab])
        places = np.nonzero(all_sizes > threshold)
        columns.append([axis[place] for axis, place in zip(slab, places, strict=True)])
        sizes.append(all_sizes[places])
        if sum(map(len, sizes)) > most:
            raise OutOfReach("needs more terms than the limit")
    return np.concatenate(columns, axis=1), np.concatenate(sizes)


def _slabs(extents: list[int]) -> Iterator[list[Any]]:
    axes, longest = [np.arange(extent) for extent in extents], extents.index(max(extents))
    for part in np.array_split(axes[longest], min(math.prod(extents) // _SLAB + 1, max(extents))):
        yield [*axes[:longest], part, *axes[longest + 1 :]]


def _widened(column: Any, excess: Any, extent: int, count: int | None) -> int:
    """The extent, made larger unless its last sixteenth holds so little that the rest can be dropped."""
    outermost = excess[column >= extent - max(extent // 16, 2)]
    if np.exp(np.minimum(outermost, 0)).sum() < 1 / 16:
        return extent
    return min(extent * 5 // 4 + 2, count or MAX_BOX)


_HEIGHTS = np.geomspace(1e-3, 1e7, 240)
_MARGIN = 3


def best_line(integrand: Callable[[AffineTerm], Any], digits: int) -> tuple[float, float]:
    """The real part u > 0 at which the integral of |integrand| is least, and its logarithm there."""
    lines = np.unique(np.rint(np.geomspace(1, 200 + 30 * digits, 300))) - 0.6180339887
    heights = np.concatenate([-_HEIGHTS[::-1], _HEIGHTS])
    term = as_product(integrand(AffineTerm((mp.one, mp.j), mp.zero)))
    sizes = term.sizes(Points((lines[:, None], heights[None, :]))) + np.log1p(abs(heights))
    decays = np.maximum(sizes[:, 0] - sizes[:, 10], sizes[:, -1] - sizes[:, -11]) < -1
    masses = np.where(decays, sizes.max(axis=1), np.inf)
    return float(lines[masses.argmin()]), float(masses.min()) + _MARGIN
