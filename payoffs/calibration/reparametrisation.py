"""A model's domain as quantities that must each stay within an interval.

Coordinates for the optimiser.

SciPy slides along a bound, but it stalls at any other edge, where each step across is rejected. So when the
search nears the edge of a condition on several parameters, the margin of that condition takes the place of
one coordinate, and the edge becomes a bound.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import sympy

from mellin.runtime.arithmetic.precision import mpmath_lock
from payoffs.chains.chain import Floats
from payoffs.models import Model
from payoffs.models.base import parameter_names
from payoffs.models.symbolic import symbolic

_NEAREST, _FARTHEST = 1e-6, 200
"""How near the search goes to an open edge and how far from any, relative to a typical distance."""

_SOFTNESS = 0.01
"""Nearer to an edge than this share of a typical distance, a coordinate turns from logarithmic to linear."""


class SearchEdge(NamedTuple):
    """One end of an interval, and what to call it in a report."""

    value: float
    words: str


class Quantity(NamedTuple):
    """A parameter, or the margin by which a condition holds. `evaluate` gives it and its gradient.

    Its coordinate u is defined by value = origin + scale·sinh(u).
    """

    evaluate: Callable[..., Sequence[float]]
    lower: SearchEdge
    upper: SearchEdge
    origin: float
    scale: float

    def coordinate(self, value: Any) -> Any:
        return np.arcsinh((value - self.origin) / self.scale)


class SearchDomain(NamedTuple):
    """`margins` has the conditions that are no bounds on one parameter. Each row of `typical` is a range."""

    parameters: tuple[Quantity, ...]
    margins: tuple[Quantity, ...]
    typical: Floats


class _Inequality(NamedTuple):
    """`margin` is positive where it holds. It has a `slope` if it is linear in a single parameter."""

    words: str
    margin: Any
    is_closed: bool
    slope: float | None


class _Bound(NamedTuple):
    value: float
    words: str
    is_closed: bool


@cache
def domain_of(model: type[Model]) -> SearchDomain:
    """A condition that is no inequality is left to the model's own check, which rejects a step across it."""
    with mpmath_lock:
        stated = symbolic(model)
        symbols = {name: sympy.Dummy(real=True) for name in parameter_names(model)}
        typical = np.array([model.typical[name] for name in symbols], float)
        conditions = list(_inequalities(stated.domain, symbols))
        parameters = [
            _quantity(name, _with_gradient(symbol, symbols), ends, *_bounds_on(symbol, conditions))
            for (name, symbol), ends in zip(symbols.items(), typical, strict=True)
        ]
        margins = [_margin(c, symbols, typical.mean(1)) for c in conditions if c.slope is None]
    return SearchDomain(tuple(parameters), tuple(margins), typical)


def _inequalities(domain: Mapping[str, Any], symbols: Mapping[str, Any]) -> Iterator[_Inequality]:
    for words, condition in domain.items():
        for part in sympy.And.make_args(condition):
            if hasattr(part, "gts"):
                margin = (part.gts - part.lts).xreplace({s: symbols[s.name] for s in part.free_symbols})
                slopes = [margin.diff(symbol) for symbol in margin.free_symbols]
                slope = float(slopes[0]) if len(slopes) == 1 and slopes[0].is_number else None
                yield _Inequality(words, margin, "=" in part.rel_op, slope)


def _bounds_on(symbol: Any, conditions: Sequence[_Inequality]) -> tuple[_Bound | None, _Bound | None]:
    """The tightest from below and from above."""
    lower: list[_Bound] = []
    upper: list[_Bound] = []
    for words, margin, is_closed, slope in conditions:
        if slope and margin.has(symbol):
            bound = _Bound(-float(margin.subs(symbol, 0)) / slope, words, is_closed)
            (lower if slope > 0 else upper).append(bound)
    return max(lower, default=None), min(upper, default=None)


def _margin(condition: _Inequality, symbols: Mapping[str, Any], middle: Floats) -> Quantity:
    evaluate = _with_gradient(condition.margin, symbols)
    size, edge = evaluate(*middle)[0], _Bound(0, condition.words, is_closed=False)
    return _quantity(f"the margin of {condition.words}", evaluate, (size, size), edge, None)


def _with_gradient(expression: Any, symbols: Mapping[str, Any]) -> Callable[..., Sequence[float]]:
    variables = list(symbols.values())
    return sympy.lambdify(variables, [expression, *map(expression.diff, variables)], "scipy")


def _quantity(
    name: str, evaluate: Callable[..., Any], typical: Any, lower: _Bound | None, upper: _Bound | None
) -> Quantity:
    middle = (typical[0] + typical[1]) / 2
    if lower and upper:
        size = (upper.value - lower.value) / 2
        origin, scale = lower.value, min(size, abs(middle - lower.value) or size) / 2
    elif bound := lower or upper:
        size = abs(middle - bound.value) or 1.0
        origin, scale = bound.value, _SOFTNESS * size
    else:
        size = abs(typical[1] - typical[0]) or abs(middle) or 1.0
        origin, scale = middle, size / 2

    def edge(bound: _Bound | None, outward: int) -> SearchEdge:
        if bound:
            return SearchEdge(bound.value - outward * _NEAREST * size * (not bound.is_closed), bound.words)
        return SearchEdge(
            origin + math.copysign(_FARTHEST * size, outward), f"{name} → {'−' * (outward < 0)}∞"
        )

    return Quantity(evaluate, edge(lower, -1), edge(upper, 1), origin, scale)


_NEAR = 0.1
"""The distance to an edge, in coordinates, at which it becomes a bound."""

_CLEARANCE = 1e-9
_MOST_STEPS, _CONVERGED = 20, 1e-13


class Chart:
    """As many quantities as there are parameters. The other quantities of the domain are its walls."""

    def __init__(self, domain: SearchDomain, axes: Sequence[Quantity] | None = None) -> None:
        self._domain, self.axes = domain, tuple(axes or domain.parameters)
        self._walls = [q for q in (*domain.parameters, *domain.margins) if q not in self.axes]
        self._origin, self._scale = np.array([(axis.origin, axis.scale) for axis in self.axes]).T
        ends = [[axis.coordinate(edge.value) for edge in (axis.lower, axis.upper)] for axis in self.axes]
        self.lower, self.upper = np.array(ends).T

    def coordinates(self, parameters: Floats) -> Floats:
        values, _ = _evaluated(self.axes, parameters)
        return self.inside(np.arcsinh((values - self._origin) / self._scale))

    def inside(self, coordinates: Floats) -> Floats:
        """SciPy would move a start that is on a bound, and take that move for its first radius."""
        return np.clip(coordinates, self.lower + _CLEARANCE, self.upper - _CLEARANCE)

    def parameters(self, coordinates: Floats, near: Floats) -> Floats | None:
        """By Newton's method from parameters `near` them. None if there are none, or they are past a wall."""
        wanted = self._origin + self._scale * np.sinh(coordinates)
        found = wanted if self.axes == self._domain.parameters else self._solved(wanted, near)
        if found is None:
            return None
        # The slack keeps a point that is on a wall, but for rounding, inside it.
        rooms = (_room(wall, wall.evaluate(*found)[0]) / wall.scale for wall in self._walls)
        return found if all(room > -_CLEARANCE for room in rooms) else None

    def slopes(self, parameters: Floats) -> Floats:
        """The derivative of each parameter (a row) in each coordinate (a column)."""
        values, gradients = _evaluated(self.axes, parameters)
        return np.linalg.solve(gradients, np.diag(np.hypot(self._scale, values - self._origin)))

    def facing(self, parameters: Floats, downhill: Floats) -> "Chart":
        """The chart in which a near wall that lies `downhill` is a bound, or else this one."""
        for wall in self._walls:
            value, *gradient = wall.evaluate(*parameters)
            slopes = np.array(gradient, float) @ self.slopes(parameters)
            outward = 1 if wall.upper.value - value < value - wall.lower.value else -1
            if _room(wall, value) < _NEAR * np.linalg.norm(slopes) and outward * slopes @ downhill > 0:
                # The coordinate that gives way moves the margin most, and is not near a bound of its own.
                at = self.coordinates(parameters)
                freedom = np.minimum(np.minimum(at - self.lower, self.upper - at), 1)
                index = int(np.argmax(abs(slopes) * freedom))
                return Chart(self._domain, [*self.axes[:index], wall, *self.axes[index + 1 :]])
        return self

    def _solved(self, wanted: Floats, parameters: Floats) -> Floats | None:
        for _ in range(_MOST_STEPS):
            values, gradients = _evaluated(self.axes, parameters)
            if np.all(abs(wanted - values) <= _CONVERGED * (abs(gradients) @ abs(parameters) + self._scale)):
                return parameters
            if not (np.isfinite(gradients).all() and np.linalg.det(gradients)):
                break
            parameters = parameters + np.linalg.solve(gradients, wanted - values)
        return None


def _evaluated(quantities: Sequence[Quantity], parameters: Floats) -> tuple[Floats, Floats]:
    table = np.array([quantity.evaluate(*parameters) for quantity in quantities], float)
    return table[:, 0], table[:, 1:]


def _room(quantity: Quantity, value: Any) -> float:
    return float(min(value - quantity.lower.value, quantity.upper.value - value))
