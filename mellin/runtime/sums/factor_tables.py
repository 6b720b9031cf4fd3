"""The values of one factor of a term on the lattice of indices, each computed once.

Γ(m + 2n + a) takes the same value at many points (m, n), so it is tabulated as a function of m + 2n. Slopes
with no common step, as in Γ(m + √2·n + a), need a row of the table for each value of n.
"""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import InputError
from mellin.runtime.sums.factor_functions import (
    FactorFunction,
    Polygamma,
    batch_polygamma,
    suits_batch_polygamma,
    values_by_recurrence,
)
from mellin.runtime.sums.index_forms import IndexForm, Points, as_fraction, check_coefficient_sizes
from mellin.runtime.sums.number_arrays import ZERO_EXPONENT, BigFloats

_POLE_EXPONENT = -ZERO_EXPONENT
"""The exponent that marks a pole in a table. It is an error only if a term uses that entry."""


@dataclass(eq=False)
class FactorTable:
    """function(form) ** power. A table is valid only at the precision at which it was made.

    `_rows` has the first position and the entries of each row, by its positions in the other slope groups.
    """

    function: FactorFunction
    form: IndexForm
    power: int
    _log_bounds: dict[Points, Any] = field(default_factory=dict)
    _rows: dict[tuple[int, ...], tuple[int, BigFloats]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.form.has_real_slopes:
            check_coefficient_sizes(*self.form.slopes, self.form.offset)

    def log_bounds(self, points: Points) -> Any:
        """An upper bound on the logarithm of the modulus at each point."""
        if not points.is_reused:
            return self._log_bounds_by_position(points)
        if points not in self._log_bounds:
            self._log_bounds[points] = self._log_bound(self.form.in_doubles(points))
        return self._log_bounds[points]

    def _log_bound(self, x: Any) -> Any:
        return self.function.log_bound(x, self.form, self.power)

    def _log_bounds_by_position(self, points: Points) -> Any:
        """If several indices have a common step, the bound is computed once for each value of the form."""
        (group, *others), form = self.form.slope_groups, self.form
        if others or len(form.axes) == 1:
            return self._log_bound(form.in_doubles(points))
        positions = group.positions(points)
        every = np.arange(positions.min(), positions.max() + 1)
        bounds = self._log_bound(IndexForm((group.step,), form.offset).in_doubles(Points((every,))))
        return bounds[positions - every[0]]

    def values(self, points: Points) -> BigFloats:
        """The value at each of a flat list of points."""
        positions, *others = (group.positions(points) for group in self.form.slope_groups)
        values = self._from_rows(positions, np.array(others).T) if others else self._from_row((), positions)
        if values.exponent.max() == _POLE_EXPONENT:
            reason = "a term of the series has a pole at these values"
            raise InputError(f"{reason}: they need a series of their own")
        return values

    def _from_rows(self, positions: Any, row_keys: Any) -> BigFloats:
        rows, row_of, lengths = np.unique(row_keys, axis=0, return_inverse=True, return_counts=True)
        order = np.argsort(row_of.ravel(), kind="stable")
        groups = zip(rows.tolist(), np.split(positions[order], np.cumsum(lengths)[:-1]), strict=True)
        values = BigFloats.joined([self._from_row(tuple(row), group) for row, group in groups])
        return values.take(np.argsort(order))

    def _from_row(self, row: tuple[int, ...], positions: Any) -> BigFloats:
        """The entries of one row, which is extended at either end as far as they require."""
        low, high = int(positions.min()), int(positions.max()) + 1
        first, known = self._rows.get(row) or (low, self._compute(row, low, high))
        end = first + len(known.exponent)
        if low < first:
            first, known = low, BigFloats.joined([self._compute(row, low, first), known])
        if high > end:
            known = BigFloats.joined([known, self._compute(row, end, high)])
        self._rows[row] = first, known
        return known.take(positions - first)

    def _compute(self, row: tuple[int, ...], low: int, high: int) -> BigFloats:
        step, *others = (group.step for group in self.form.slope_groups)
        start = self.form.offset + mp.fdot(others, row) + step * low
        values = [_power(x, self.power) for x in _equally_spaced(self.function, start, step, high - low)]
        numbers = BigFloats.of([mp.one if value is None else value for value in values])
        numbers.exponent[[value is None for value in values]] = _POLE_EXPONENT
        return numbers


def recurrence_step(step: Any, length: int) -> Fraction | None:
    """The step as a fraction p/q, if a recurrence is the cheaper way to fill a table of this length.

    The recurrence takes q values of the function, which should be at most half of the table, and p unit steps
    for each entry. As a rule of thumb, one value costs as much as 12 steps, or one for every 16 bits.
    """
    ratio = as_fraction(step, max(length // 2, 1))
    return ratio if ratio and abs(ratio.numerator) <= max(12, mp.prec // 16) else None


def _equally_spaced(function: FactorFunction, start: Any, step: Any, length: int) -> list[Any]:
    """f(start), f(start + step), …. A step p/q takes every p-th value from q runs of the recurrence."""
    if not (ratio := recurrence_step(step, length)):
        points = [start + step * k for k in range(length)]
        if isinstance(function, Polygamma) and points[0].imag and suits_batch_polygamma(points):
            return batch_polygamma(function.order, points)
        return list(map(function.value, points))
    stride, period = ratio.numerator, ratio.denominator
    values: list[Any] = [None] * length
    for phase in range(period):
        span = (length - 1 - phase) // period * stride
        run = values_by_recurrence(function, start + step * phase + min(span, 0), abs(span) + 1)
        values[phase::period] = run[::stride]
    return values


def _power(value: Any, power: int) -> Any:
    """value ** power, where None stands for a pole. A negative power exchanges poles and zeros."""
    if power == 1:
        return value
    if power > 0:
        return None if value is None else value**power
    return mp.zero if value is None else value**power if value else None
