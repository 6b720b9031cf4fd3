"""Affine forms in the indices of a series: the values that they take, and how near the integers they come.

The argument of every Gamma in a term is such a form, and the Gamma is large where it is near an integer.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.arithmetic.precision import LOG_2, log_modulus, mp
from mellin.runtime.errors import InputError

MAX_COEFFICIENT = 1e9
"""The largest slope or offset. log Γ(10⁹) is 2·10¹⁰, which a float still holds to better than 10⁻⁵."""

NOISE_BITS = 24
"""Numbers that differ only in so many last bits are taken to be equal. It is a margin for the rounding of a
few operations, and is less than the 10 guard digits (33 bits) that every working precision includes."""

INTEGER_SEARCH_POINTS = 4096
_MOST_NEAR_INTEGERS = 32
"""Arbitrary bounds on the time: the lattice points that are searched for values near an integer, and how many
of those values are then computed at the working precision."""

_DISTANCE_SEARCH_POINTS = 512**2
"""The points that are searched for the least distance from an integer, which takes a few milliseconds. Two
terms near colliding poles are huge and cancel, so a bound that missed the collision could keep only one. Two
indices of the tempered stable series reach about 100 within the limit on terms, and 512 are searched."""

_LARGEST_MULTIPLE = 64
"""Two slopes share a table if their ratio is p/q with p and q up to this. It is a rule of thumb: the table
grows with p and q, and most of its entries are then never used."""

_LONGEST_PERIOD = 10**6
"""A slope with a larger denominator is treated as irrational. It is ten times the range of any index."""

_NEAR_INTEGER = 1e-6
"""How near an integer a form with irrational slopes is assumed to come, since a million evenly spread values
come about this near. Values that come nearer are looked at individually."""


@dataclass(frozen=True, eq=False)
class Points:
    """Lattice points, as one array for each index. The arrays broadcast together.

    `is_reused` says that this same object comes back on later calls, so that results for it may be cached.
    """

    columns: tuple[Any, ...]
    is_reused: bool = False


def check_coefficient_sizes(*numbers: Any) -> None:
    """Refuse slopes and offsets so large that double precision could not tell the sizes of terms apart."""
    if any(abs(number) > MAX_COEFFICIENT for number in numbers):
        raise InputError(f"slopes and offsets in Gammas and exponents are limited to {MAX_COEFFICIENT:.0e}")


def as_integer(number: Any) -> int | None:
    """The integer that equals the number up to rounding, or None.

    The working precision is kept well above the length of the inputs, so that a number which is merely close
    to an integer is not taken for one.
    """
    nearest = int(mp.nint(number.real))
    is_equal = log_modulus(number - nearest) < (NOISE_BITS + nearest.bit_length() - mp.prec) * LOG_2
    return nearest if is_equal else None


def as_fraction(number: Any, largest_denominator: int) -> Fraction | None:
    """The fraction with a small denominator that equals the number up to rounding, or None."""
    # The guess is made from a float, which has no fractional digits beyond this size.
    if abs(number) > 1e15:
        return None
    guess = Fraction(float(number.real)).limit_denominator(largest_denominator)
    return guess if as_integer(number * guess.denominator) == guess.numerator else None


def to_double(number: Any) -> float | complex:
    return complex(number) if number.imag else float(number.real)


class CommensurateSlopes(NamedTuple):
    """Slopes that are integer multiples of one `step`. An index outside the group has the multiple 0."""

    step: Any
    multiples: tuple[int, ...]

    def positions(self, points: Points) -> Any:
        """multiples · indices at each point, which is the number of steps from the offset."""
        parts = [c if k == 1 else k * c for k, c in zip(self.multiples, points.columns, strict=True) if k]
        return sum(parts[1:], parts[0])


@dataclass(frozen=True)
class IndexForm:
    """slopes · indices + offset, in mpmath numbers."""

    slopes: tuple[Any, ...]
    offset: Any

    @cached_property
    def axes(self) -> frozenset[int]:
        """The numbers of the indices whose slope is not 0."""
        return frozenset(axis for axis, slope in enumerate(self.slopes) if slope)

    @cached_property
    def has_real_slopes(self) -> bool:
        """True in a series. On the nodes of a quadrature rule the slopes are imaginary."""
        return not any(slope.imag for slope in self.slopes)

    @cached_property
    def has_integer_slopes(self) -> bool:
        return all(as_integer(slope) is not None for slope in self.slopes)

    @cached_property
    def slope_groups(self) -> list[CommensurateSlopes]:
        """The slopes in groups, each of which needs one dimension of a table. Integer slopes come first."""
        groups, left = [], sorted(self.axes, key=lambda axis: (as_integer(self.slopes[axis]) is None, axis))
        while left:
            unit = self.slopes[left[0]]
            found = {axis: as_fraction(self.slopes[axis] / unit, _LARGEST_MULTIPLE) for axis in left}
            ratios = {axis: r for axis, r in found.items() if r and abs(r.numerator) <= _LARGEST_MULTIPLE}
            scale = math.lcm(*(ratio.denominator for ratio in ratios.values()))
            multiples = tuple(int(ratios.get(axis, 0) * scale) for axis in range(len(self.slopes)))
            groups.append(CommensurateSlopes(unit / scale, multiples))
            left = [axis for axis in left if axis not in ratios]
        return groups

    def in_doubles(self, points: Points) -> Any:
        terms = (to_double(self.slopes[axis]) * points.columns[axis] for axis in sorted(self.axes))
        return sum(terms, to_double(self.offset))

    @cached_property
    def log_integer_distance(self) -> float:
        """The logarithm of the least distance, other than 0, from a value of the form to an integer.

        With rational slopes the values are offset + k/period. Otherwise there is no least distance, and it is
        estimated for the indices that a sum can reach.
        """
        ratios = [as_fraction(slope, _LONGEST_PERIOD) for slope in self.slopes]
        if None in ratios:
            # An index with a whole slope does not change the distance.
            counts = [_LONGEST_PERIOD if as_integer(slope) is None else 1 for slope in self.slopes]
            near = itertools.islice(self.near_integers(counts, _DISTANCE_SEARCH_POINTS), _MOST_NEAR_INTEGERS)
            return min([math.log(_NEAR_INTEGER), *(_log_distance(x) for x in near if as_integer(x) is None)])
        period = math.lcm(*(ratio.denominator for ratio in ratios if ratio))
        scaled = self.offset * period
        return (_log_distance(scaled) if as_integer(scaled) is None else 0) - math.log(period)

    def near_integers(self, counts: Sequence[int], most_points: int = INTEGER_SEARCH_POINTS) -> Iterator[Any]:
        """The values that are very near an integer, in a box of the first points within these counts."""
        side = round(most_points ** (1 / max(sum(counts[axis] > 1 for axis in self.axes), 1)))
        grid = np.indices([min(side, count) if axis in self.axes else 1 for axis, count in enumerate(counts)])
        columns = grid.reshape(len(counts), -1)
        values = np.broadcast_to(self.in_doubles(Points(tuple(columns))), columns.shape[1])
        points = columns.T[abs(values - np.rint(values.real)) < _NEAR_INTEGER].tolist()
        return (self.offset + mp.fdot(self.slopes, point) for point in points)


def _log_distance(number: Any) -> float:
    """The logarithm of the distance to the nearest integer."""
    return log_modulus(number - mp.nint(number.real))
