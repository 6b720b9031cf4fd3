"""The geometry of an integral in floating point, ready to be drawn."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import sympy

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Affine
from mellin.engine.integrand.parameter_values import Values
from mellin.engine.poles.assumptions import numerical_value
from mellin.engine.poles.divisors import placing_symbols
from mellin.engine.poles.pole_records import Cone, Divisor, Family
from mellin.engine.residues.residue_series import ResidueSeries, derived_anew, geometry_of, series_of
from mellin.engine.size_limits import TooManyFamilies
from mellin.plots.canvas import assignments, number, style, typeset
from mellin.runtime.errors import InputError

_MOST_STEPS = 400
"""Poles along one index, or lines of one divisor."""

_REACH = 18
"""A window ends this many lines of the densest divisor beyond the nearest pole."""

_LISTED_FAMILIES = 8


@dataclass(frozen=True)
class Scene:
    """An integral, the series to show, and the values that place its poles. `rename` is for labels."""

    integral: Integral
    series: ResidueSeries | None
    values: Values
    rename: Callable[[Any], Any] = lambda expression: expression

    @cached_property
    def point(self) -> Any:
        return self.real(geometry_of(self.integral, self.values).point)

    @cached_property
    def divisors(self) -> tuple[Divisor, ...]:
        return geometry_of(self.integral, self.values).divisors

    @cached_property
    def delta(self) -> Any:
        return self.real(self.integral.characteristic_vector)

    @property
    def families(self) -> tuple[Family, ...]:
        return self.series.families if self.series else ()

    @property
    def bases(self) -> tuple[tuple[Divisor, ...], ...]:
        return self.series.cone.bases if self.series else ()

    @property
    def caption(self) -> str:
        """Δ, and the values that place the poles."""
        delta = ", ".join(map(number, self.delta))
        parts = [
            f"Δ = ({delta})" if len(self.delta) > 1 else f"Δ = {delta}",
            assignments({self.rename(s): v for s, v in self.values.items()}),
            "asymptotic series" if self.series and self.series.asymptotic else "",
        ]
        return ",  ".join(filter(None, parts))

    def with_cone(self, cone: Cone) -> Scene:
        return replace(self, series=holding_at(series_of(self.integral, cone, self.values), self.values))

    def label(self, expression: Any) -> str:
        return typeset(self.rename(expression))

    def numbers(self, expressions: Iterable[sympy.Expr]) -> Any:
        values = [expression.xreplace(self.values) for expression in expressions]
        if missing := sorted({symbol.name for value in values for symbol in value.free_symbols}):
            raise InputError(f"the picture depends on {', '.join(missing)}: give a sample value in `at`")
        numbers = np.array([complex(numerical_value(value)) for value in values], complex)
        if not np.all(np.abs(numbers) < 1e9):
            raise InputError("the poles and the contour are too far out to draw: the limit is 1e9")
        return numbers

    def real(self, expressions: Iterable[sympy.Expr]) -> Any:
        return self.numbers(expressions).real

    def count(self, count: sympy.Expr | None) -> float:
        return np.inf if count is None else max(round(self.real([count])[0]), 0)

    def lattice(self, family: Family) -> PoleGrid:
        start = {index.symbol: sympy.S.Zero for index in family.indices}
        origin = self.numbers(x.xreplace(start) for x in family.location)
        steps = [self.real(x.diff(symbol) for x in family.location) for symbol in start]
        counts = [self.count(index.count) for index in family.indices]
        return PoleGrid(origin, np.reshape(steps, (len(start), len(origin))), np.array(counts))

    def nearby(self, points: Any) -> Any:
        """Those of the points that fit in one legible picture with the contour."""
        slopes = [np.linalg.norm(self.real(d.form.slopes)) for d in self.divisors if self.count(d.count) > 1]
        distances = np.linalg.norm(points.real - self.point, axis=1)
        return points[distances <= distances.min(initial=np.inf) + _REACH / max(slopes, default=1e-9)]

    def poles(self, family: Family, low: Any, high: Any) -> Any:
        """The poles of a family whose real parts lie in a box, one in each row."""
        lattice = self.lattice(family)
        indices = lattice.within(low, high)
        return lattice.at(indices[~self._vanishes(family, indices)])

    def _vanishes(self, family: Family, indices: Any) -> Any:
        """Where a Gamma of the denominator cancels the pole, in a family that the engine has kept whole."""
        cancelled = np.zeros(len(indices), bool)
        for gamma in family.product.gammas:
            if gamma.power < 0 and family.order == 1 and self._knows(gamma.form):
                argument = indices @ self.real(gamma.form.slopes) + self.numbers([gamma.form.offset])
                cancelled |= np.abs(argument - np.minimum(argument.real.round(), 0)) < 1e-12
        return cancelled

    def _knows(self, form: Affine) -> bool:
        return all(x.free_symbols <= self.values.keys() for x in (*form.slopes, form.offset))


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
        reach = (corners @ np.linalg.pinv(self.steps)).max(axis=0)
        indices = self.first(drawable(np.minimum(np.maximum(reach + 1, 0), self.counts)))
        places = self.at(indices).real
        return indices[np.all((low < places) & (places < high), axis=1)]

    def at(self, indices: Any) -> Any:
        return self.origin + indices @ self.steps


def drawable(steps: Any) -> Any:
    """Refuse to draw only a part of what is in view."""
    if np.any(steps > _MOST_STEPS):
        raise InputError(f"the poles are too dense to draw: more than {_MOST_STEPS} lie in a row")
    return steps


def noting_absence(label: str, drawn: Any) -> str:
    return label if len(drawn) else f"{label}: not in view"


def mark_poles(ax: Any, scene: Scene, low: Any, high: Any, coordinates: Callable[[Any], Any]) -> None:
    """Mark each family in its own style, and ring the multiple poles."""
    rings = []
    for place, family in enumerate(scene.families):
        points = coordinates(scene.poles(family, low, high))
        label = noting_absence(_legend(scene, family), points) if place < _LISTED_FAMILIES else None
        size = 5 if len(points) < 150 else 3
        ax.plot(*points.T, ls="", ms=size, zorder=5, label=label, gid="poles", **style(place))
        rings += [points] if family.order > 1 else []
    if rings:
        ring = {"marker": "o", "ms": 10, "mfc": "none", "mec": "black", "mew": 0.6}
        ax.plot(*np.vstack(rings).T, ls="", zorder=5, label="multiple pole", gid="multiple", **ring)
    if (unlisted := len(scene.families) - _LISTED_FAMILIES) > 0:
        ax.plot([], [], ls="", label=f"and {unlisted} more {'families' if unlisted > 1 else 'family'}")


def _legend(scene: Scene, family: Family) -> str:
    where = ", ".join(map(scene.label, family.location))
    parts = [f"poles at ({where})" if len(family.location) > 1 else f"poles at {where}"]
    parts += [
        f"{scene.label(i.symbol)} < {scene.label(i.count)}" for i in family.indices if i.count is not None
    ]
    parts += [f"order {family.order}"] if family.order > 1 else []
    return ", ".join(parts) if family.indices else ", ".join(parts).replace("poles", "pole", 1)


def geometry_values(integral: Integral, values: Values) -> Values:
    """The values that move a pole, a zero or the contour."""
    symbols = placing_symbols(integral.product, integral.point)
    return {symbol: values[symbol] for symbol in integral.parameters if symbol in symbols & values.keys()}


def assumptions_hold(series: ResidueSeries, values: Values) -> bool:
    """Whether no assumption of the series is broken by these values."""
    return all(assumption.xreplace(values) != sympy.false for assumption in series.assumptions)


def holding_at(series: ResidueSeries, values: Values) -> ResidueSeries:
    """The series itself, or that of its cone derived anew, as at a resonance."""
    try:
        return (
            series
            if assumptions_hold(series, values)
            else derived_anew(series, geometry_values(series.integral, values))
        )
    except TooManyFamilies:
        # Poles that first collide after thousands of others do so far outside any picture.
        return series
