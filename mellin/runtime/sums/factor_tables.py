"""The values of one factor of a term over the lattice, each computed once."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import InputError
from mellin.runtime.sums import factor_functions
from mellin.runtime.sums.factor_functions import Polygamma, Special, ladder
from mellin.runtime.sums.index_forms import Line, Points, check_coefficient_sizes, fraction
from mellin.runtime.sums.number_arrays import ZERO, Floats

_POLE = -ZERO


@dataclass(eq=False)
class Table:
    """function(line) ** power. It belongs to the precision at which it was made."""

    function: Special
    line: Line
    power: int
    _sizes: dict[Points, Any] = field(default_factory=dict)
    _rows: dict[tuple[int, ...], tuple[int, Floats]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.line.is_level:
            check_coefficient_sizes(*self.line.slopes, self.line.offset)

    def sizes(self, points: Points) -> Any:
        """An upper bound on the logarithm of the modulus at each point."""
        if not points.standing:
            return self._sizes_by_marks(points)
        if points not in self._sizes:
            self._sizes[points] = self._size(self.line.floats(points))
        return self._sizes[points]

    def _size(self, x: Any) -> Any:
        return self.function.size(x, self.line, self.power)

    def _sizes_by_marks(self, points: Points) -> Any:
        (ruler, *others), line = self.line.rulers, self.line
        if others or len(line.axes) == 1:
            return self._size(line.floats(points))
        marks = ruler.marks(points)
        every = np.arange(marks.min(), marks.max() + 1)
        return self._size(Line((ruler.step,), line.offset).floats(Points((every,))))[marks - every[0]]

    def values(self, points: Points) -> Floats:
        """The value at each of a flat list of points."""
        marks, *others = (ruler.marks(points) for ruler in self.line.rulers)
        values = self._by_rows(marks, np.array(others).T) if others else self._in_row((), marks)
        if values.exponent.max() == _POLE:
            raise InputError(
                "a term of the series has a pole at these values: they need a series of their own"
            )
        return values

    def _by_rows(self, marks: Any, others: Any) -> Floats:
        """Slopes with no common step: one row of the table for each value of all rulers but the first."""
        rows, row_of, lengths = np.unique(others, axis=0, return_inverse=True, return_counts=True)
        order = np.argsort(row_of.ravel(), kind="stable")
        groups = zip(rows.tolist(), np.split(marks[order], np.cumsum(lengths)[:-1]), strict=True)
        return Floats.joined([self._in_row(tuple(row), group) for row, group in groups]).take(
            np.argsort(order)
        )

    def _in_row(self, row: tuple[int, ...], marks: Any) -> Floats:
        low, high = int(marks.min()), int(marks.max()) + 1
        first, known = self._rows.get(row) or (low, self._stretch(row, low, high))
        end = first + len(known.exponent)
        if low < first:
            first, known = low, Floats.joined([self._stretch(row, low, first), known])
        if high > end:
            known = Floats.joined([known, self._stretch(row, end, high)])
        self._rows[row] = first, known
        return known.take(marks - first)

    def _stretch(self, row: tuple[int, ...], low: int, high: int) -> Floats:
        step, *others = (ruler.step for ruler in self.line.rulers)
        start = self.line.offset + mp.fdot(others, row) + step * low
        values = [
            _raised(value, self.power) for value in _progression(self.function, start, step, high - low)
        ]
        numbers = Floats.of([mp.one if value is None else value for value in values])
        numbers.exponent[[value is None for value in values]] = _POLE
        return numbers


def ladder_step(step: Any, length: int) -> Fraction | None:
    """The step as a fraction, if it is so simple that a recurrence fills a table of this length."""
    ratio = fraction(step, max(length // 2, 1))
    return ratio if ratio and abs(ratio.numerator) <= max(12, mp.prec // 16) else None


def _progression(function: Special, start: Any, step: Any, length: int) -> list[Any]:
    """f(start), f(start + step), …. A step of p/q makes q ladders, of which every p-th rung is wanted."""
    if not (ratio := ladder_step(step, length)):
        return _each(function, [start + step * k for k in range(length)])
    stride, period = ratio.numerator, ratio.denominator
    values: list[Any] = [None] * length
    for phase in range(period):
        span = (length - 1 - phase) // period * stride
        values[phase::period] = ladder(function, start + step * phase + min(span, 0), abs(span) + 1)[::stride]
    return values


def _each(function: Special, points: list[Any]) -> list[Any]:
    if isinstance(function, Polygamma) and points[0].imag and factor_functions.suits(points):
        return factor_functions.polygammas(function.order, points)
    return list(map(function.value, points))


def _raised(value: Any, power: int) -> Any:
    if power == 1:
        return value
    if power > 0:
        return None if value is None else value**power
    return mp.zero if value is None else value**power if value else None
