"""Coordinates for the optimiser.

SciPy slides along a bound, but it stalls at any other edge, where each step across is rejected. So when the
search nears the edge of a condition on several parameters, the margin of that condition takes the place of
one coordinate, and the edge becomes a bound.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from payoffs.calibration.reparametrisation import Quantity, SearchDomain
from payoffs.chains.chain import Floats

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
