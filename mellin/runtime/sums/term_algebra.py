"""General terms, recorded by running their formulas on symbolic indices.

Arithmetic on the forms that `indices` returns builds a tree. The tree gives the size of the term over the
lattice in double precision, which plans a sum, and its values at the working precision, which make it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.precision import log_modulus, mp
from mellin.runtime.errors import InputError
from mellin.runtime.sums import factor_functions
from mellin.runtime.sums.factor_tables import Table
from mellin.runtime.sums.index_forms import MAX_COEFFICIENT, Line, Points
from mellin.runtime.sums.number_arrays import Floats

SHARED_BITS = 1024
SIZE_OF_ZERO = -4e12
"""Stands for log 0 in a coefficient: far below any other, but the growth of the factors still shows."""


class Term:
    """A function of the indices."""

    __slots__ = ()

    def product(self) -> TermProduct:
        """The term as a product, if need be of one factor."""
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
    """An affine function of the indices."""

    __slots__ = ("line",)

    def __init__(self, slopes: Iterable[Any], offset: Any) -> None:
        self.line = Line(tuple(slopes), offset)

    def product(self) -> TermProduct:
        if not self.line.axes:
            return TermProduct(self.line.offset)
        # Scaled, so that multiples of one form share a table and stay within double precision.
        lead = max((*self.line.slopes, self.line.offset / MAX_COEFFICIENT * 2), key=abs)
        scaled = AffineTerm((slope / lead for slope in self.line.slopes), self.line.offset / lead)
        return applied(factor_functions.Identity(), scaled).times(TermProduct(lead))

    def __mul__(self, other: Any) -> Term:
        if isinstance(other, Term):
            return super().__mul__(other)
        return AffineTerm((slope * other for slope in self.line.slopes), self.line.offset * other)

    def __add__(self, other: Any) -> Term:
        if isinstance(other, AffineTerm):
            pairs = zip(self.line.slopes, other.line.slopes, strict=True)
            return AffineTerm((a + b for a, b in pairs), self.line.offset + other.line.offset)
        if isinstance(other, Term):
            return super().__add__(other)
        return AffineTerm(self.line.slopes, self.line.offset + other)


class TermSum(Term):
    """A sum of products."""

    __slots__ = ("summands",)

    def __init__(self, summands: tuple[TermProduct, ...]) -> None:
        self.summands = summands

    def product(self) -> TermProduct:
        return TermProduct(mp.one, factors=(self,))

    def sizes(self, points: Points) -> Any:
        """An upper bound on the logarithm of the modulus at each point."""
        return reduce(np.maximum, (s.sizes(points) for s in self.summands)) + math.log(len(self.summands))

    def values(self, points: Points) -> Floats:
        """The value at each of a flat list of points."""
        return reduce(Floats.plus, (summand.values(points) for summand in self.summands))


class TermProduct(Term):
    """coefficient × ratios[i] ** (index i) × factors."""

    __slots__ = ("coefficient", "factors", "ratios")

    def __init__(
        self,
        coefficient: Any,
        ratios: dict[int, Any] | None = None,
        factors: tuple[Table | TermSum, ...] = (),
    ) -> None:
        self.coefficient, self.ratios, self.factors = coefficient, ratios or {}, factors

    def product(self) -> TermProduct:
        return self

    def times(self, other: TermProduct) -> TermProduct:
        """The product of two products."""
        ratios = dict(self.ratios)
        for axis, ratio in other.ratios.items():
            ratios[axis] = _times(ratios.get(axis, mp.one), ratio)
        return TermProduct(_times(self.coefficient, other.coefficient), ratios, self.factors + other.factors)

    def raised(self, power: int) -> TermProduct:
        """A whole power."""
        factors = tuple(raised for factor in self.factors for raised in _raised(factor, power))
        return TermProduct(self.coefficient**power, {a: r**power for a, r in self.ratios.items()}, factors)

    def sizes(self, points: Points) -> Any:
        """An upper bound on the logarithm of the modulus at each point. It may need broadcasting."""
        parts = [log_modulus(ratio) * points.columns[axis] for axis, ratio in self.ratios.items()]
        parts += [factor.sizes(points) for factor in self.factors]
        level = log_modulus(self.coefficient) if self.coefficient else SIZE_OF_ZERO
        # Small arrays first, so that few additions span the whole box.
        return sum(parts if points.standing else sorted(parts, key=np.size), level)

    def values(self, points: Points) -> Floats:
        """The value at each of a flat list of points. It may need broadcasting."""
        parts = [self._along(axis, column, len(points.columns)) for axis, column in enumerate(points.columns)]
        parts += [factor.values(points) for factor in self.factors if _only_axis(factor) is None]
        return reduce(Floats.times, (part for part in parts if part), Floats.of([self.coefficient]))

    def _along(self, axis: int, column: Any, dimension: int) -> Floats | None:
        """The factors that hold this index alone, multiplied once for each of its values."""
        tables = [factor for factor in self.factors if _only_axis(factor) == axis]
        if not tables and axis not in self.ratios:
            return None
        every = np.arange(column.min(), column.max() + 1)
        parts = [table.values(Points((every,) * dimension)) for table in tables]
        if axis in self.ratios:
            parts.append(Floats.powers(self.ratios[axis], every[-1] + 1).take(every))
        return reduce(Floats.times, parts).take(column - every[0])


@lru_cache
def indices(dimension: int) -> list[AffineTerm]:
    """The indices themselves."""
    return [
        AffineTerm((mp.one if i == j else mp.zero for j in range(dimension)), mp.zero)
        for i in range(dimension)
    ]


def as_product(term: Any) -> TermProduct:
    """A term or a number, as a product."""
    return term.product() if isinstance(term, Term) else TermProduct(mp.convert(term))


def applied(function: factor_functions.Special, form: AffineTerm, power: int = 1) -> TermProduct:
    """function(form) ** power."""
    return TermProduct(mp.one, factors=(_table(function, form.line, power),))


def exponential(base: Any, exponent: AffineTerm) -> TermProduct:
    """base ** exponent, on the principal branch."""
    base, line = mp.convert(base), exponent.line
    if not base:
        raise InputError("the base of a power is 0")
    slopes = line.slopes
    ratios = {axis: base if slopes[axis] is mp.one else base ** slopes[axis] for axis in line.axes}
    return TermProduct(base**line.offset if line.offset else mp.one, ratios)


def _times(left: Any, right: Any) -> Any:
    """Most factors have the coefficient 1, and a short sum spends its time on building the term."""
    return left if right is mp.one else right if left is mp.one else left * right


def _summands(term: Any) -> tuple[TermProduct, ...]:
    return term.summands if isinstance(term, TermSum) else (as_product(term),)


def _only_axis(factor: Table | TermSum) -> int | None:
    return min(factor.line.axes) if isinstance(factor, Table) and len(factor.line.axes) == 1 else None


def _raised(factor: Table | TermSum, power: int) -> tuple[Table | TermSum, ...]:
    if isinstance(factor, Table):
        return (_table(factor.function, factor.line, factor.power * power),)
    if power < 0:
        raise InputError("a term may divide only by affine forms and by Gammas of them")
    return (factor,) * power


def _table(function: factor_functions.Special, line: Line, power: int) -> Table:
    """Tables are shared between families and between calls, unless they would be too large to keep."""
    return Table(function, line, power) if mp.prec > SHARED_BITS else _shared(function, line, power, mp.prec)


@lru_cache(maxsize=256)
def _shared(function: Any, line: Line, power: int, precision: int) -> Table:
    return Table(function, line, power)
