"""Affine forms on the lattice of indices: which values they take, and how near the integers they come."""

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
NOISE_BITS = 24
_LARGEST_STRIDE = 64
_LONGEST_PERIOD = 10**6
_CHANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Points:
    """Lattice points, as one array for each index. The arrays broadcast together.

    What is computed at `standing` points is worth keeping, since the same ones come back on every call.
    """

    columns: tuple[Any, ...]
    standing: bool = False


def check_coefficient_sizes(*numbers: Any) -> None:
    """Refuse slopes and offsets so large that double precision could not tell the sizes of terms apart."""
    if any(abs(number) > MAX_COEFFICIENT for number in numbers):
        raise InputError(f"slopes and offsets in Gammas and exponents are limited to {MAX_COEFFICIENT:.0e}")


def whole(number: Any) -> int | None:
    """The integer that the number is, up to rounding.

    The working precision is kept well above the length of the inputs, so a near miss is not taken for a hit.
    """
    nearest = int(mp.nint(number.real))
    hit = log_modulus(number - nearest) < (NOISE_BITS + nearest.bit_length() - mp.prec) * LOG_2
    return nearest if hit else None


def fraction(number: Any, largest_denominator: int) -> Fraction | None:
    """The simple fraction that the number is, up to rounding."""
    if abs(number) > 1e15:
        return None
    guess = Fraction(float(number.real)).limit_denominator(largest_denominator)
    return guess if whole(number * guess.denominator) == guess.numerator else None


class Ruler(NamedTuple):
    """Slopes that are whole multiples of one step."""

    step: Any
    multiples: tuple[int, ...]

    def marks(self, points: Points) -> Any:
        """How many steps away each point lies."""
        parts = [c if k == 1 else k * c for k, c in zip(self.multiples, points.columns, strict=True) if k]
        return sum(parts[1:], parts[0])


@dataclass(frozen=True)
class Line:
    """slopes · indices + offset, in mpmath numbers."""

    slopes: tuple[Any, ...]
    offset: Any

    @cached_property
    def axes(self) -> frozenset[int]:
        """The indices that appear."""
        return frozenset(axis for axis, slope in enumerate(self.slopes) if slope)

    @cached_property
    def is_level(self) -> bool:
        """Whether the imaginary part is constant."""
        return not any(slope.imag for slope in self.slopes)

    @cached_property
    def is_integral(self) -> bool:
        """Whether every slope is an integer."""
        return all(whole(slope) is not None for slope in self.slopes)

    @cached_property
    def rulers(self) -> list[Ruler]:
        """The slopes, grouped so that one table serves a group. A group of integers comes first."""
        rulers, left = [], sorted(self.axes, key=lambda axis: (whole(self.slopes[axis]) is None, axis))
        while left:
            unit = self.slopes[left[0]]
            found = {axis: fraction(self.slopes[axis] / unit, _LARGEST_STRIDE) for axis in left}
            ratios = {axis: r for axis, r in found.items() if r and abs(r.numerator) <= _LARGEST_STRIDE}
            scale = math.lcm(*(ratio.denominator for ratio in ratios.values()))
            multiples = tuple(int(ratios.get(axis, 0) * scale) for axis in range(len(self.slopes)))
            rulers.append(Ruler(unit / scale, multiples))
            left = [axis for axis in left if axis not in ratios]
        return rulers

    def floats(self, points: Points) -> Any:
        """The values at the points, in double precision."""
        return sum(
            (double(self.slopes[a]) * points.columns[a] for a in sorted(self.axes)), double(self.offset)
        )

    @cached_property
    def log_gap(self) -> float:
        """The logarithm of the least distance to an integer, exact hits apart."""
        ratios = [fraction(slope, _LONGEST_PERIOD) for slope in self.slopes]
        if None in ratios:
            return self._sampled_log_gap()
        period = math.lcm(*(ratio.denominator for ratio in ratios if ratio))
        scaled = self.offset * period
        return (_log_miss(scaled) if whole(scaled) is None else 0) - math.log(period)

    def _sampled_log_gap(self) -> float:
        """With irrational slopes there is no least distance: allow for chance, and look for worse."""
        suspects = itertools.islice(self.near_integers([_LONGEST_PERIOD] * len(self.slopes)), 32)
        return min([math.log(_CHANCE), *(_log_miss(value) for value in suspects if whole(value) is None)])

    def near_integers(self, counts: Sequence[int]) -> Iterator[Any]:
        """The values, among the first few thousand, that are suspiciously near an integer."""
        side = round(4096 ** (1 / max(len(self.axes), 1)))
        grid = np.indices([min(side, count) if axis in self.axes else 1 for axis, count in enumerate(counts)])
        columns = grid.reshape(len(counts), -1)
        values = np.broadcast_to(self.floats(Points(tuple(columns))), columns.shape[1])
        suspects = columns.T[abs(values - np.rint(values.real)) < _CHANCE].tolist()
        return (self.offset + mp.fdot(self.slopes, point) for point in suspects)


def double(number: Any) -> float | complex:
    """An mpmath number in double precision."""
    return complex(number) if number.imag else float(number.real)


def _log_miss(number: Any) -> float:
    return log_modulus(number - mp.nint(number.real))
