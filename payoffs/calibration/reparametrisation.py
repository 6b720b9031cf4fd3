"""The optimiser's coordinates, in which a model's domain is a box as far as possible.

Each parameter gets a coordinate u by value = origin + scale·sinh(u). This is linear near the origin and
logarithmic far from it, so that one trust radius suits parameters of any size.

SciPy moves along a bound, but it stalls at any other constraint, where each step across is rejected. So when
the search nears the edge of a condition on several parameters, the *margin* by which that condition holds
replaces one parameter as an axis, and the edge becomes a bound.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy

from mellin.runtime.arithmetic.precision import exact, mpmath_lock
from mellin.runtime.errors import InputError
from mellin.runtime.pricing.inputs import violation_message
from payoffs.calibration.free_parameters import FreeParameters
from payoffs.chains.chain import Floats
from payoffs.models.symbolic import symbolic

_NEAREST, _FARTHEST = 1e-6, 200
"""How near the search goes to an open edge, and how far from any edge, relative to a typical distance.

Wider limits would let a fit that tends to a limit of its model run on, where prices are slow or refused."""

_LINEAR_RANGE = 0.01
"""A coordinate is linear within this share of a typical distance from its bound, which it can thus reach."""

_ACTIVATION_DISTANCE = 0.1
"""A constraint becomes a bound at this distance in coordinates, a tenth of the first trust radius. A larger
one changes the coordinates needlessly, and a smaller one wastes steps that are rejected."""

_CLEARANCE = 1e-9
"""A start keeps this far from a bound, which is ten times the distance within which SciPy would move it."""

_NEWTON_STEPS, _NEWTON_TOLERANCE = 20, 1e-13
"""These end the search for the parameters that have given margins. The tolerance is some hundred rounding
errors. Convergence is quadratic, so a need for more steps means that there is no solution nearby."""


class Edge(NamedTuple):
    """One end of an interval, and what a report calls it. It `is_closed` if the value itself is allowed."""

    value: float
    words: str
    is_closed: bool = True


class Quantity(NamedTuple):
    """A parameter or a margin, with its interval and its coordinate. `evaluate` gives it and its gradient."""

    evaluate: Callable[..., Sequence[float]]
    lower: Edge
    upper: Edge
    origin: float
    scale: float

    def coordinate(self, value: Any) -> Any:
        return np.arcsinh((value - self.origin) / self.scale)

    def value(self, coordinate: Any) -> Any:
        return self.origin + self.scale * np.sinh(coordinate)

    def distance_to_edge(self, value: Any) -> float:
        return float(min(value - self.lower.value, self.upper.value - value))


class SearchDomain(NamedTuple):
    """`margins` are the conditions that are no bounds on one parameter. `typical` has a range in each row."""

    parameters: tuple[Quantity, ...]
    margins: tuple[Quantity, ...]
    typical: Floats


class _Inequality(NamedTuple):
    """`margin` is positive where it holds. It has a `slope` if it is linear in a single parameter."""

    words: str
    margin: Any
    is_closed: bool
    slope: float | None


@lru_cache(maxsize=32)
def domain_of(free: FreeParameters) -> SearchDomain:
    """The inequalities of a model's domain. Other conditions are left to the check in its constructor."""
    with mpmath_lock:
        symbols = {name: sympy.Dummy(real=True) for name in free.names}
        conditions = list(_inequalities(_with_fixed_values(free), symbols))
        typical = np.array([free.model.typical[name] for name in symbols], float)
        parameters = [
            _quantity(name, _with_gradient(symbol, symbols), ends, *_bounds_on(symbol, conditions))
            for (name, symbol), ends in zip(symbols.items(), typical, strict=True)
        ]
        margins = [_margin(c, symbols, typical.mean(1)) for c in conditions if c.slope is None]
    return SearchDomain(tuple(parameters), tuple(margins), typical)


def _with_fixed_values(free: FreeParameters) -> dict[str, Any]:
    """The conditions of the domain on the free parameters. One that the fixed values break is refused."""
    fixed, found = dict(free.fixed), {}
    for words, condition in symbolic(free.model).domain.items():
        held = (symbol for symbol in condition.free_symbols if symbol.name in fixed)
        found[words] = condition.xreplace({s: sympy.Rational(exact(s.name, fixed[s.name])) for s in held})
        if found[words] == sympy.false:
            raise InputError(violation_message(words, list(fixed), list(fixed.values())))
    return found


def _inequalities(domain: Mapping[str, Any], symbols: Mapping[str, Any]) -> Iterator[_Inequality]:
    """The inequalities among a model's conditions. In SymPy, `gts` and `lts` are their two sides."""
    for words, condition in domain.items():
        for part in sympy.And.make_args(condition):
            if hasattr(part, "gts"):
                margin = (part.gts - part.lts).xreplace({s: symbols[s.name] for s in part.free_symbols})
                slopes = [margin.diff(symbol) for symbol in margin.free_symbols]
                slope = float(slopes[0]) if len(slopes) == 1 and slopes[0].is_number else None
                yield _Inequality(words, margin, "=" in part.rel_op, slope)


def _bounds_on(symbol: Any, conditions: Sequence[_Inequality]) -> tuple[Edge | None, Edge | None]:
    """The tightest bounds on one parameter, from below and from above."""
    lower: list[Edge] = []
    upper: list[Edge] = []
    for words, margin, is_closed, slope in conditions:
        if slope and margin.has(symbol):
            bound = Edge(-float(margin.subs(symbol, 0)) / slope, words, is_closed)
            (lower if slope > 0 else upper).append(bound)
    return max(lower, default=None), min(upper, default=None)


def _margin(condition: _Inequality, symbols: Mapping[str, Any], middle: Floats) -> Quantity:
    evaluate = _with_gradient(condition.margin, symbols)
    size, edge = evaluate(*middle)[0], Edge(0, condition.words, is_closed=False)
    return _quantity(f"the margin of {condition.words}", evaluate, (size, size), edge, upper=None)


def _with_gradient(expression: Any, symbols: Mapping[str, Any]) -> Callable[..., Sequence[float]]:
    variables = list(symbols.values())
    return sympy.lambdify(variables, [expression, *map(expression.diff, variables)], "scipy")


def _quantity(
    name: str, evaluate: Callable[..., Any], typical: Any, lower: Edge | None, upper: Edge | None
) -> Quantity:
    """Choose the origin, the scale and the edges. `size` is a typical distance from a bound or the middle."""
    middle = (typical[0] + typical[1]) / 2
    if lower and upper:
        size = (upper.value - lower.value) / 2
        origin, scale = lower.value, min(size, abs(middle - lower.value) or size) / 2
    elif bound := lower or upper:
        size = abs(middle - bound.value) or 1.0
        origin, scale = bound.value, _LINEAR_RANGE * size
    else:
        size = abs(typical[1] - typical[0]) or abs(middle) or 1.0
        origin, scale = middle, size / 2

    def edge(bound: Edge | None, outward: int) -> Edge:
        if bound:
            inset = 0.0 if bound.is_closed else _NEAREST * size
            return Edge(bound.value - outward * inset, bound.words)
        return Edge(origin + outward * _FARTHEST * size, f"{name} → {'∞' if outward > 0 else '−∞'}")

    return Quantity(evaluate, edge(lower, outward=-1), edge(upper, outward=1), origin, scale)


class Reparametrisation:
    """Coordinates for as many quantities, the `axes`, as there are parameters. The rest are constraints."""

    def __init__(self, domain: SearchDomain, axes: Sequence[Quantity] | None = None) -> None:
        self._domain, self.axes = domain, tuple(axes or domain.parameters)
        self._constraints = [q for q in (*domain.parameters, *domain.margins) if q not in self.axes]
        self._origin, self._scale = np.array([(axis.origin, axis.scale) for axis in self.axes]).T
        ends = [[axis.coordinate(edge.value) for edge in (axis.lower, axis.upper)] for axis in self.axes]
        self.lower, self.upper = np.array(ends).T

    def coordinates(self, parameters: Floats) -> Floats:
        values, _ = _values_and_gradients(self.axes, parameters)
        return self.clipped(np.arcsinh((values - self._origin) / self._scale))

    def clipped(self, coordinates: Floats) -> Floats:
        """SciPy would move a start that is on a bound, and take that move for its first trust radius."""
        return np.clip(coordinates, self.lower + _CLEARANCE, self.upper - _CLEARANCE)

    def parameters(self, coordinates: Floats, near: Floats) -> Floats | None:
        """The parameters at these coordinates, starting from some `near` them. None outside the domain."""
        wanted = self._origin + self._scale * np.sinh(coordinates)
        found = wanted if self.axes == self._domain.parameters else self._solved(wanted, near)
        if found is None:
            return None
        # A point that is past an edge only by rounding counts as inside.
        distances = (q.distance_to_edge(q.evaluate(*found)[0]) / q.scale for q in self._constraints)
        return found if all(distance > -_CLEARANCE for distance in distances) else None

    def jacobian(self, parameters: Floats) -> Floats:
        """The derivative of each parameter (a row) in each coordinate (a column)."""
        values, gradients = _values_and_gradients(self.axes, parameters)
        return np.linalg.solve(gradients, np.diag(np.hypot(self._scale, values - self._origin)))

    def with_new_bound(self, parameters: Floats, descent: Floats) -> "Reparametrisation | None":
        """If a constraint is near in the direction of `descent`, the coordinates in which it is a bound."""
        for constraint in self._constraints:
            value, *gradient = constraint.evaluate(*parameters)
            normal = np.array(gradient, float) @ self.jacobian(parameters)
            outward = 1 if constraint.upper.value - value < value - constraint.lower.value else -1
            is_near = constraint.distance_to_edge(value) < _ACTIVATION_DISTANCE * np.linalg.norm(normal)
            if is_near and outward * normal @ descent > 0:
                # It replaces the axis that changes it most, among those that are not near their own bounds.
                at = self.coordinates(parameters)
                freedom = np.minimum(np.minimum(at - self.lower, self.upper - at), 1)
                index = int(np.argmax(abs(normal) * freedom))
                axes = [*self.axes[:index], constraint, *self.axes[index + 1 :]]
                return Reparametrisation(self._domain, axes)
        return None

    def _solved(self, wanted: Floats, parameters: Floats) -> Floats | None:
        """The parameters at which the axes have the wanted values, by Newton's method."""
        for _ in range(_NEWTON_STEPS):
            values, gradients = _values_and_gradients(self.axes, parameters)
            size = abs(gradients) @ abs(parameters) + self._scale
            if np.all(abs(wanted - values) <= _NEWTON_TOLERANCE * size):
                return parameters
            if not (np.isfinite(gradients).all() and np.linalg.det(gradients)):
                break
            parameters = parameters + np.linalg.solve(gradients, wanted - values)
        return None


def _values_and_gradients(quantities: Sequence[Quantity], parameters: Floats) -> tuple[Floats, Floats]:
    table = np.array([quantity.evaluate(*parameters) for quantity in quantities], float)
    return table[:, 0], table[:, 1:]
