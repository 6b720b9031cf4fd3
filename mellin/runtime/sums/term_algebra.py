"""General terms of series, recorded by running their formulas on symbolic indices.

Arithmetic on the objects that `symbolic_indices` returns builds a tree of sums and products, whose leaves are
`FactorTable`s. At any lattice points the tree gives `log_bounds` on the terms in double precision, from which
the terms to sum are chosen, and their `values` at the working precision.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.precision import log_modulus, mp
from mellin.runtime.errors import InputError
from mellin.runtime.sums.factor_functions import (
    FactorFunction,
    Identity,
    Polygamma,
    batch_polygamma,
    suits_batch_polygamma,
    values_by_recurrence,
)
from mellin.runtime.sums.index_forms import (
    MAX_COEFFICIENT,
    IndexForm,
    Points,
    as_fraction,
    check_coefficient_sizes,
)
from mellin.runtime.sums.number_arrays import ZERO_EXPONENT, BigFloats

MAX_CACHED_BITS = 1024
"""To bound the memory, tables and coefficients are cached only up to this precision, about 300 digits."""

LOG_OF_ZERO = -4e12
"""Stands for log 0 in a coefficient. It is four times the largest logarithm that a coefficient may have, and
is finite so that the growth of the other factors can still be seen."""

_MAX_PRODUCTS = 40
"""A rule of thumb: a term that multiplies out to more products is cheaper to evaluate as it stands."""

_POLE_EXPONENT = -ZERO_EXPONENT
"""The exponent that marks a pole in a table. It is an error only if a term uses that entry."""


class Term:
    """A function of the indices."""

    __slots__ = ()

    def product(self) -> TermProduct:
        """The term as a product, which may have only one factor."""
        raise NotImplementedError

    def __mul__(self, other: Any) -> Term:
        return self.product().times(as_product(other))

    def __add__(self, other: Any) -> Term:
        return TermSum((*_summands(self), *_summands(other)))

    def __pow__(self, power: int) -> Term:
        return self.product().raised(power)

    def __rmul__(self, other: Any) -> Term:
        return self * other

    def __radd__(self, other: Any) -> Term:
        return self + other

    def __neg__(self) -> Term:
        return self * -1

    def __sub__(self, other: Any) -> Term:
        return self + -other

    def __rsub__(self, other: Any) -> Term:
        return -self + other

    def __truediv__(self, other: Any) -> Term:
        return self * (other**-1 if isinstance(other, Term) else mp.one / other)

    def __rtruediv__(self, other: Any) -> Term:
        return self**-1 * other


class AffineTerm(Term):
    """An affine function of the indices. Only such a term can be an exponent or the argument of a Gamma."""

    __slots__ = ("form",)

    def __init__(self, slopes: Iterable[Any], offset: Any) -> None:
        self.form = IndexForm(tuple(slopes), offset)

    def product(self) -> TermProduct:
        if not self.form.axes:
            return TermProduct(self.form.offset)
        # The form is normalised, so that its multiples share one table and its offset is within the limit.
        scale = max((*self.form.slopes, self.form.offset / MAX_COEFFICIENT * 2), key=abs)
        normalised = AffineTerm((slope / scale for slope in self.form.slopes), self.form.offset / scale)
        return function_of(Identity(), normalised).times(TermProduct(scale))

    def __mul__(self, other: Any) -> Term:
        if isinstance(other, Term):
            return super().__mul__(other)
        return AffineTerm((slope * other for slope in self.form.slopes), self.form.offset * other)

    def __add__(self, other: Any) -> Term:
        if isinstance(other, AffineTerm):
            pairs = zip(self.form.slopes, other.form.slopes, strict=True)
            return AffineTerm((a + b for a, b in pairs), self.form.offset + other.form.offset)
        if isinstance(other, Term):
            return super().__add__(other)
        return AffineTerm(self.form.slopes, self.form.offset + other)


class TermSum(Term):
    """A sum of products."""

    __slots__ = ("summands",)

    def __init__(self, summands: tuple[TermProduct, ...]) -> None:
        self.summands = summands

    def product(self) -> TermProduct:
        return TermProduct(mp.one, factors=(self,))

    def log_bounds(self, points: Points) -> Any:
        largest = reduce(np.maximum, (summand.log_bounds(points) for summand in self.summands))
        return largest + math.log(len(self.summands))

    def values(self, points: Points) -> BigFloats:
        return reduce(BigFloats.plus, (summand.values(points) for summand in self.summands))


class TermProduct(Term):
    """coefficient · Π ratios[k] ** (index k) · Π factors."""

    __slots__ = ("coefficient", "factors", "ratios")

    def __init__(
        self,
        coefficient: Any,
        ratios: dict[int, Any] | None = None,
        factors: tuple[FactorTable | TermSum, ...] = (),
    ) -> None:
        self.coefficient, self.ratios, self.factors = coefficient, ratios or {}, factors

    def product(self) -> TermProduct:
        return self

    def times(self, other: TermProduct) -> TermProduct:
        ratios = dict(self.ratios)
        for axis, ratio in other.ratios.items():
            ratios[axis] = _times(ratios.get(axis, mp.one), ratio)
        return TermProduct(_times(self.coefficient, other.coefficient), ratios, self.factors + other.factors)

    def raised(self, power: int) -> TermProduct:
        factors = tuple(raised for factor in self.factors for raised in _raised(factor, power))
        return TermProduct(self.coefficient**power, {a: r**power for a, r in self.ratios.items()}, factors)

    def multiplied_out(self) -> list[tuple[Any, tuple[FactorTable, ...]]] | None:
        """The term without its ratios, as a sum. None if that is too long, or if a summand has ratios."""
        products: list[tuple[Any, tuple[FactorTable, ...]]] = [(self.coefficient, ())]
        for factor in self.factors:
            if isinstance(factor, FactorTable):
                products = [(coefficient, (*tables, factor)) for coefficient, tables in products]
                continue
            summands = [None if summand.ratios else summand.multiplied_out() for summand in factor.summands]
            addends = [addend for summand in summands for addend in summand or ()]
            if None in summands or len(addends) * len(products) > _MAX_PRODUCTS:
                return None
            products = [(a * b, s + t) for a, s in products for b, t in addends]
        return products

    def log_bounds(self, points: Points) -> Any:
        """An upper bound on the logarithm of the modulus at each point. It may need broadcasting."""
        logs = [log_modulus(ratio) * points.columns[axis] for axis, ratio in self.ratios.items()]
        logs += [factor.log_bounds(points) for factor in self.factors]
        log_coefficient = log_modulus(self.coefficient) if self.coefficient else LOG_OF_ZERO
        # Small arrays come first, so that few of the additions are broadcast to a whole box of points.
        return sum(logs if points.is_reused else sorted(logs, key=np.size), log_coefficient)

    def values(self, points: Points) -> BigFloats:
        """The value at each of a flat list of points. It may need broadcasting."""
        dimension = len(points.columns)
        parts = [self._values_along(axis, column, dimension) for axis, column in enumerate(points.columns)]
        parts += [factor.values(points) for factor in self.factors if _only_axis(factor) is None]
        return reduce(BigFloats.times, (part for part in parts if part), BigFloats.of([self.coefficient]))

    def _values_along(self, axis: int, column: Any, dimension: int) -> BigFloats | None:
        """The product of the factors that depend on this index alone, formed once for each of its values."""
        tables = [factor for factor in self.factors if _only_axis(factor) == axis]
        if not tables and axis not in self.ratios:
            return None
        every = np.arange(column.min(), column.max() + 1)
        parts = [table.values(Points((every,) * dimension)) for table in tables]
        if axis in self.ratios:
            parts.append(BigFloats.powers(self.ratios[axis], every[-1] + 1).take(every))
        return reduce(BigFloats.times, parts).take(column - every[0])


@lru_cache(maxsize=32)
def symbolic_indices(dimension: int) -> list[AffineTerm]:
    """Each index of a series as a term, whose slopes are a unit vector."""
    axes = range(dimension)
    return [AffineTerm((mp.one if i == j else mp.zero for j in axes), mp.zero) for i in axes]


def as_product(term: Any) -> TermProduct:
    return term.product() if isinstance(term, Term) else TermProduct(mp.convert(term))


def function_of(function: FactorFunction, argument: AffineTerm, power: int = 1) -> TermProduct:
    """function(argument) ** power."""
    return TermProduct(mp.one, factors=(_table(function, argument.form, power),))


def exponential(base: Any, exponent: AffineTerm) -> TermProduct:
    """base ** exponent, on the principal branch."""
    base, form = mp.convert(base), exponent.form
    if not base:
        raise InputError("the base of a power is 0")
    slopes = form.slopes
    ratios = {axis: base if slopes[axis] is mp.one else base ** slopes[axis] for axis in form.axes}
    return TermProduct(base**form.offset if form.offset else mp.one, ratios)


def _times(left: Any, right: Any) -> Any:
    """Most coefficients are 1, and skipping those matters, as a short sum mostly builds its term."""
    return left if right is mp.one else right if left is mp.one else left * right


def _summands(term: Any) -> tuple[TermProduct, ...]:
    return term.summands if isinstance(term, TermSum) else (as_product(term),)


def _only_axis(factor: FactorTable | TermSum) -> int | None:
    """The number of the index on which a table depends, if there is just one."""
    return min(factor.form.axes) if isinstance(factor, FactorTable) and len(factor.form.axes) == 1 else None


def _raised(factor: FactorTable | TermSum, power: int) -> tuple[FactorTable | TermSum, ...]:
    if isinstance(factor, FactorTable):
        return (_table(factor.function, factor.form, factor.power * power),)
    if power < 0:
        raise InputError("a term may divide only by affine forms and by Gammas of them")
    return (factor,) * power


def _table(function: FactorFunction, form: IndexForm, power: int) -> FactorTable:
    """The table of a factor. It is shared between families and between calls, unless it would be large."""
    if mp.prec > MAX_CACHED_BITS:
        return FactorTable(function, form, power)
    return _cached_table(function, form, power, mp.prec)


@lru_cache(maxsize=256)
def _cached_table(function: Any, form: IndexForm, power: int, precision: int) -> FactorTable:
    return FactorTable(function, form, power)


@dataclass(eq=False)
class FactorTable:
    """The values of function(form) ** power, each computed once, at the precision that made the table.

    Γ(m + 2n + a) takes the same value at many points (m, n), so it is tabulated by the *position* m + 2n.
    Slopes with no common step, as in Γ(m + √2·n + a), need a *row* of the table for each value of n. `_rows`
    has the first position and the entries of each row.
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
        if not points.is_reused:
            return self._log_bounds_by_position(points)
        if points not in self._log_bounds:
            self._log_bounds[points] = self._log_bound(self.form.in_doubles(points), is_sample=True)
        return self._log_bounds[points]

    def _log_bound(self, x: Any, is_sample: bool = False) -> Any:
        return self.function.log_bound(x, self.form, self.power, is_sample)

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
        positions, *others = (group.positions(points) for group in self.form.slope_groups)
        values = self._from_rows(positions, np.array(others).T) if others else self._from_row((), positions)
        if values.exponent.max() == _POLE_EXPONENT:
            reason = "a term of the series has a pole at these values"
            raise InputError(f"{reason}: they need a series of their own")
        return values

    def _from_rows(self, positions: Any, row_keys: Any) -> BigFloats:
        order = np.lexsort(row_keys.T)
        keys = row_keys[order]
        starts = np.flatnonzero((keys[1:] != keys[:-1]).any(axis=1)) + 1
        groups = zip(keys[[0, *starts]].tolist(), np.split(positions[order], starts), strict=True)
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
    ratio = Fraction(int(step.real)) if mp.isint(step) else as_fraction(step, max(length // 2, 1))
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
