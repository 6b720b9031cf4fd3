"""The trapezoid rule in one fold, after the substitution t = a·sinh(u) for the height along the line.

Poles on the real axis force short steps only near it. The steps now grow with the height, and the strip in
which the integrand has to be analytic becomes the region between two hyperbolas.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mellin.engine.integrand.polynomial_factors import polygammas_in
from mellin.numerics.quadrature.trapezoid_rule import MAX_WORK, Trapezoid, seconds_per_value
from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.refinement import Approximation
from mellin.runtime.sums import factor_functions
from mellin.runtime.sums.term_selection import LARGEST_SIZE, OutOfReach

_ANGLES = 0.7 / 1.5 ** np.arange(8)
_PLACES = np.concatenate([-np.geomspace(16, 0.01, 150), [0], np.geomspace(0.01, 16, 150)])
_OVERHEAD = 1.5
"""A value computed node by node takes about so many times as long as one in a table."""


class _Nodes(NamedTuple):
    """The heights scale·sinh(step·k) for k in `marks`. The integrand is analytic for |Im u| < angle."""

    scale: float
    angle: float
    step: float
    marks: range


@dataclass(frozen=True)
class StretchedRule(Trapezoid):
    """The rule for an integrand that decays exponentially, and whose poles are all real."""

    def nodes(self, floor: float) -> float:
        """How many nodes an attempt takes."""
        return len(self._nodes(floor).marks)

    def seconds(self, floor: float) -> float:
        """About the time of an attempt."""
        each = _OVERHEAD * seconds_per_value(self.problem.goal.digits + 30)
        return self.nodes(floor) * len(self.profile.parts + self.profile.polygammas) * each

    def attempt(self, floor: float, effort: float = 1) -> Approximation:
        """The integral, with an error of about exp(floor), within a share `effort` of the limits."""
        goal, (scale, angle, step, marks) = self.problem.goal, self._nodes(floor)
        depth = max(self.peak - floor, 0) + math.log1p(abs(self.peak) + abs(self.shift[0]))
        with working_precision(goal.working_digits(depth)):
            if len(marks) * len(self.profile.parts) * mp.dps**1.5 > MAX_WORK * effort:
                raise OutOfReach("needs more nodes than the limit")
            places = [mp.mpf(step) * k for k in marks]
            values = self._values([scale * mp.sinh(u) for u in places])
            terms = [
                value * mp.cosh(u) * scale * step / (2 * mp.pi)
                for value, u in zip(values, places, strict=True)
            ]
            if self.problem.is_mirrored:
                terms = [terms[0].real, *(2 * term.real for term in terms[1:])]
            # Every second node gives the rule with twice the step, which shows if it was judged well.
            gap = abs(mp.fsum(terms[::2]) - mp.fsum(terms[1::2])) * mp.exp(-math.pi * angle / step)
            rounding = mp.fsum(terms, absolute=True) * mp.mpf(10) ** (goal.guard - mp.dps)
            return Approximation(mp.fsum(terms), 4 * max(gap, mp.exp(floor)) + rounding)

    def _nodes(self, floor: float) -> _Nodes:
        """A wider angle allows a longer step, until the integrand grows on the hyperbolas."""
        found = []
        for angle, scale, along, beside in self._strips:
            step = 2 * math.pi * angle / (max(beside, self.peak) - floor + 4)
            matters = np.flatnonzero(along > min(floor, along.max()) - 3)
            if matters[0] > 0 and matters[-1] + 1 < len(_PLACES) and step > 1e-5:
                low, high = _PLACES[matters[0] - 1] * (not self.problem.is_mirrored), _PLACES[matters[-1] + 1]
                found.append(
                    _Nodes(
                        float(scale),
                        angle,
                        float(step),
                        range(math.floor(low / step), math.ceil(high / step) + 1),
                    )
                )
        if not found:
            raise OutOfReach("needs more nodes than the limit")
        return min(found, key=lambda nodes: len(nodes.marks))

    @cached_property
    def _strips(self) -> list[tuple[float, float, Any, float]]:
        """Each angle with the scale that keeps the poles out, the sizes along it, and the top beside."""
        nearness = abs(self.profile.clearances(self.shift)).max(initial=0)
        if abs(self.peak) > LARGEST_SIZE or nearness == math.inf:
            raise OutOfReach("meets numbers too large or too small")
        scales = 0.85 / max(nearness, 0.01) / np.sin(_ANGLES)
        places = _PLACES + 1j * _ANGLES[:, None, None] * np.array([[0], [1], [-1]])
        sizes = self._sizes(scales[:, None, None], places)
        return list(
            zip(_ANGLES.tolist(), scales.tolist(), sizes[:, 0], sizes[:, 1:].max(axis=(1, 2)), strict=True)
        )

    def _sizes(self, scale: Any, u: Any) -> Any:
        z = self.shift + 1j * (scale * np.sinh(u))[..., None]
        return self.profile.sizes(z) + np.log(abs(scale * np.cosh(u)))

    def _values(self, heights: list[Any]) -> list[Any]:
        shape, readers = self.problem.shape, [self.problem.reader() for _ in heights]
        (variable,), centre = shape.integral.variables, readers[0](shape.point[0]) + float(self.shift[0])
        for read, height in zip(readers, heights, strict=True):
            read.known[variable] = mp.mpc(centre, height)
        for atom, polygamma in polygammas_in(shape.integral.product.bracket, (variable,)).items():
            points = [read(atom.args[1]) for read in readers]
            if factor_functions.suits(points):
                for read, value in zip(
                    readers, factor_functions.polygammas(polygamma.order, points), strict=True
                ):
                    read.known[atom] = value
        return [read(shape.integrand) for read in readers]
