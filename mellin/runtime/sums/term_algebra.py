"""General terms of series, recorded by running their formulas on symbolic indices.

Arithmetic on the objects that `symbolic_indices` returns builds a tree of sums and products, whose leaves are
tables. At any lattice points the tree gives `log_bounds` on the terms in double precision, from which the
terms to sum are chosen, and their `values` at the working precision.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.precision import log_modulus, mp
from mellin.runtime.errors import InputError
from mellin.runtime.sums.factor_functions import FactorFunction, Identity
from mellin.runtime.sums.factor_tables import FactorTable
from mellin.runtime.sums.index_forms import MAX_COEFFICIENT, IndexForm, Points
from mellin.runtime.sums.number_arrays import BigFloats

MAX_CACHED_BITS = 1024
"""To bound the memory, tables and coefficients are cached only up to this precision, about 300 digits."""

LOG_OF_ZERO = -4e12
"""Stands for log 0 in a coefficient. It is four times the largest logarithm that a coefficient may have, and
is finite so that the growth of the other factors can still be seen."""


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
    """The product. Skipping the many factors 1 matters, as building its term is most of a short sum."""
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
