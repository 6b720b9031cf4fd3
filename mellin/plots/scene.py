"""The geometry of an integral in floating point, ready to be drawn."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import sympy

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Affine
from mellin.engine.integrand.parameter_values import Values
from mellin.engine.poles.assumptions import numerical_value
from mellin.engine.poles.divisors import geometry_symbols
from mellin.engine.poles.pole_records import Divisor, Family
from mellin.engine.residues.residue_series import ResidueSeries, derived_anew, geometry_of
from mellin.engine.size_limits import TooManyFamilies
from mellin.plots.canvas import assignments, number, typeset
from mellin.runtime.errors import InputError

_MOST_IN_A_ROW = 400
"""The most poles along one index, or lines of one divisor, in a picture. At 200 dots to the inch, that leaves
each about three dots."""
_WINDOW_LINES = 18
"""A picture extends at most this many lines of the densest divisor beyond the nearest pole. With more, the
lines crowd each other; with fewer, more families are out of view."""
_LARGEST_COORDINATE = 1e9
"""The largest number in a picture. It equals the limit on the slopes and offsets of Gammas."""
_ON_POLE = 1e-12
"""The argument of a Gamma counts as a pole within this distance, which allows for the rounding of floats."""


@dataclass(frozen=True)
class Scene:
    """An integral, the series to show, and the values on which its poles depend.

    `rename` maps an expression to the one that a label shows in its place.
    """

    integral: Integral
    series: ResidueSeries | None
    values: Values
    rename: Callable[[Any], Any] = lambda expression: expression

    @cached_property
    def point(self) -> Any:
        """The real part of the contour."""
        return self.real(geometry_of(self.integral, self.values).point)

    @cached_property
    def divisors(self) -> tuple[Divisor, ...]:
        return geometry_of(self.integral, self.values).divisors

    @cached_property
    def delta(self) -> Any:
        """The characteristic vector Δ."""
        return self.real(self.integral.characteristic_vector)

    @property
    def families(self) -> tuple[Family, ...]:
        return self.series.families if self.series else ()

    @property
    def bases(self) -> tuple[tuple[Divisor, ...], ...]:
        return self.series.cone.bases if self.series else ()

    @property
    def caption(self) -> str:
        """Δ and the values, for a title."""
        delta = ", ".join(map(number, self.delta))
        parts = [
            f"Δ = ({delta})" if len(self.delta) > 1 else f"Δ = {delta}",
            assignments({self.rename(s): v for s, v in self.values.items()}),
            "asymptotic series" if self.series and self.series.asymptotic else "",
        ]
        return ",  ".join(filter(None, parts))

    def label(self, expression: Any) -> str:
        return typeset(self.rename(expression))

    def numbers(self, expressions: Iterable[sympy.Expr]) -> Any:
        """The expressions at the scene's values, as an array of complex numbers."""
        values = [expression.xreplace(self.values) for expression in expressions]
        if missing := sorted({symbol.name for value in values for symbol in value.free_symbols}):
            raise InputError(f"the picture depends on {', '.join(missing)}: give a sample value in `at`")
        numbers = np.array([complex(numerical_value(value)) for value in values], complex)
        if not np.all(np.abs(numbers) < _LARGEST_COORDINATE):
            raise InputError("the poles and the contour are too far out to draw: the limit is 1e9")
        return numbers

    def real(self, expressions: Iterable[sympy.Expr]) -> Any:
        return self.numbers(expressions).real

    def count(self, count: sympy.Expr | None) -> float:
        """The count of an index or a divisor as a number, which may be infinite."""
        return np.inf if count is None else max(round(self.real([count])[0]), 0)

    def pole_grid(self, family: Family) -> PoleGrid:
        start = {index.symbol: sympy.S.Zero for index in family.indices}
        origin = self.numbers(x.xreplace(start) for x in family.location)
        steps = [self.real(x.diff(symbol) for x in family.location) for symbol in start]
        counts = [self.count(index.count) for index in family.indices]
        return PoleGrid(origin, np.reshape(steps, (len(start), len(origin))), np.array(counts))

    def nearby(self, points: Any) -> Any:
        """Those of the points that fit in one legible picture with the contour."""
        slopes = [np.linalg.norm(self.real(d.form.slopes)) for d in self.divisors if self.count(d.count) > 1]
        distances = np.linalg.norm(points.real - self.point, axis=1)
        # Without any row of poles, the tiny default slope puts no limit on the distance.
        return points[distances <= distances.min(initial=np.inf) + _WINDOW_LINES / max(slopes, default=1e-9)]

    def poles(self, family: Family, low: Any, high: Any) -> Any:
        """The poles of a family whose real parts lie in a box, one in each row."""
        grid = self.pole_grid(family)
        indices = grid.within(low, high)
        return grid.at(indices[~self._vanishes(family, indices)])

    def _vanishes(self, family: Family, indices: Any) -> Any:
        """For each row of indices, whether a Gamma of the denominator cancels the pole there."""
        cancelled = np.zeros(len(indices), bool)
        for gamma in family.product.gammas:
            if gamma.power < 0 and family.order == 1 and self._has_values_for(gamma.form):
                argument = indices @ self.real(gamma.form.slopes) + self.numbers([gamma.form.offset])
                cancelled |= np.abs(argument - np.minimum(argument.real.round(), 0)) < _ON_POLE
        return cancelled

    def _has_values_for(self, form: Affine) -> bool:
        return all(x.free_symbols <= self.values.keys() for x in form.coefficients)


@dataclass(frozen=True)
class PoleGrid:
    """The poles origin + indices · steps, with each index below its count."""

    origin: Any
    steps: Any
    counts: Any

    def first(self, most: Any) -> Any:
        """The indices below `most`, one row for each pole."""
        ends = np.minimum(self.counts, most).astype(int)
        return np.array(list(product(*map(range, ends))), float).reshape(int(ends.prod()), len(ends))

    def within(self, low: Any, high: Any) -> Any:
        """The indices of the poles whose real parts lie in a box."""
        corners = np.array(list(product(*zip(low, high, strict=True)))) - self.origin.real
        highest = (corners @ np.linalg.pinv(self.steps)).max(axis=0)
        indices = self.first(checked_row_length(np.minimum(np.maximum(highest + 1, 0), self.counts)))
        positions = self.at(indices).real
        return indices[np.all((low < positions) & (positions < high), axis=1)]

    def at(self, indices: Any) -> Any:
        return self.origin + indices @ self.steps


def checked_row_length(steps: Any) -> Any:
    """The number of poles or lines in a row. Too many are refused, since drawing only some would mislead."""
    if np.any(steps > _MOST_IN_A_ROW):
        raise InputError(f"the poles are too dense to draw: more than {_MOST_IN_A_ROW} lie in a row")
    return steps


def geometry_values(integral: Integral, values: Values) -> Values:
    """Those of the values on which a pole, a zero or the contour depends."""
    symbols = geometry_symbols(integral.product, integral.point)
    return {symbol: values[symbol] for symbol in integral.parameters if symbol in symbols & values.keys()}


def assumptions_hold(series: ResidueSeries, values: Values) -> bool:
    """Whether no assumption of the series is broken by these values."""
    return all(assumption.xreplace(values) != sympy.false for assumption in series.assumptions)


def holding_at(series: ResidueSeries, values: Values) -> ResidueSeries:
    """The series if it holds at these values, and otherwise that of its cone derived anew at them."""
    # With too many families, poles first collide after thousands of others, far outside any picture.
    with suppress(TooManyFamilies):
        if not assumptions_hold(series, values):
            return derived_anew(series, geometry_values(series.integral, values))
    return series
