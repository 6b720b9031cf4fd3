"""The trapezoid rule in one fold, after the substitution t = a·sinh(u) for the imaginary part t.

Poles on the real axis require short steps only near that axis, and equal steps in u grow with t. The strip
|Im u| < θ, in which the integrand has to be analytic, is the region between the two branches of a hyperbola.
Their vertices lie at a distance a·sin θ on either side of the contour. The constants are rules of thumb.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mellin.engine.integrand.polynomial_factors import polygammas_in
from mellin.numerics.quadrature.trapezoid_rule import OUT_OF_RANGE, TOO_MANY_NODES, TrapezoidRule
from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.refinement import Approximation
from mellin.runtime.sums.factor_functions import batch_polygamma, suits_batch_polygamma
from mellin.runtime.sums.term_selection import MAX_LOG_MODULUS, OutOfReach

_ANGLES = 0.7 / 1.5 ** np.arange(8)
"""The values of θ that are compared, from 40° down to 2°. A wider strip allows a longer step, until the
integrand grows along the hyperbola."""

_SAMPLES = np.concatenate([-np.geomspace(16, 0.01, 150), [0], np.geomspace(0.01, 16, 150)])
"""The values of u at which the modulus is sampled. They differ by 5%, and reach t = 4·10⁶·a."""

_VERTEX_SHARE = 0.85
"""The vertices lie at this share of the distance to a pole. Any nearer, the integrand grows too much."""

_SHORTEST_STEP = 1e-5
"""A shorter step would take hundreds of thousands of nodes, so such a strip is not considered."""

_RELATIVE_VALUE_COST = 1.5
"""The time of a value computed node by node, against that of an entry in a table."""


class _Strip(NamedTuple):
    """A choice of θ and a, with log |integrand·dt/du| at the `_SAMPLES`, and its maximum on the boundary."""

    angle: float
    scale: float
    logs_on_contour: Any
    log_largest_on_boundary: float


class _Nodes(NamedTuple):
    """The nodes t = scale·sinh(step·k) for k in `indices`, which suit a strip of this `angle`."""

    scale: float
    angle: float
    step: float
    indices: range


@dataclass(frozen=True)
class SinhRule(TrapezoidRule):
    """A `QuadratureRule` for an integrand that decays exponentially, and whose poles are all real."""

    def node_count(self, log_tolerance: float) -> float:
        return len(self._nodes(log_tolerance).indices)

    def seconds_at(self, log_tolerance: float) -> float:
        per_value = _RELATIVE_VALUE_COST * self.problem.goal.gamma_seconds
        return self.node_count(log_tolerance) * self.modulus.function_count * per_value

    def attempt(self, log_tolerance: float, effort: float = 1) -> Approximation:
        scale, angle, step, indices = self._nodes(log_tolerance)
        with working_precision(self._working_digits(log_tolerance)):
            self._check_function_work(len(indices) * len(self.modulus.factors), effort)
            us = [mp.mpf(step) * k for k in indices]
            values = self._integrand_at([scale * mp.sinh(u) for u in us])
            terms = [f * mp.cosh(u) * scale * step / (2 * mp.pi) for f, u in zip(values, us, strict=True)]
            if self.problem.is_conjugate_symmetric:
                terms = [terms[0].real, *(2 * term.real for term in terms[1:])]
            # Every second node gives the rule with twice the step, whose error is exp(πθ/h) times as large.
            aliasing = abs(mp.fsum(terms[::2]) - mp.fsum(terms[1::2])) * mp.exp(-math.pi * angle / step)
            rounding = mp.fsum(terms, absolute=True) * mp.mpf(10) ** (self.problem.goal.guard - mp.dps)
            # The 4 counts the two sides of the strip and the two truncated ends.
            return Approximation(mp.fsum(terms), 4 * max(aliasing, mp.exp(log_tolerance)) + rounding)

    def _nodes(self, log_tolerance: float) -> _Nodes:
        """The fewest nodes that any of the strips requires.

        The step is 2πθ/log(M/tolerance), as in `TrapezoidRule`. M is estimated by the largest sample with a
        margin of e⁴, and the range ends where the samples are a margin of e³ below the tolerance.
        """
        choices = []
        for angle, scale, logs, log_boundary in self._strips:
            step = float(2 * math.pi * angle / (max(log_boundary, self.log_l1_norm) - log_tolerance + 4))
            matters = np.flatnonzero(logs > min(log_tolerance, logs.max()) - 3)
            if matters[0] > 0 and matters[-1] + 1 < len(_SAMPLES) and step > _SHORTEST_STEP:
                low = 0 if self.problem.is_conjugate_symmetric else _SAMPLES[matters[0] - 1]
                high = _SAMPLES[matters[-1] + 1]
                indices = range(math.floor(low / step), math.ceil(high / step) + 1)
                choices.append(_Nodes(scale, angle, step, indices))
        if not choices:
            raise OutOfReach(TOO_MANY_NODES)
        return min(choices, key=lambda nodes: len(nodes.indices))

    @cached_property
    def _strips(self) -> list[_Strip]:
        inverse_distance = abs(self.modulus.inverse_pole_distances(self.shift)).max(initial=0)
        if abs(self.log_l1_norm) > MAX_LOG_MODULUS or inverse_distance == math.inf:
            raise OutOfReach(OUT_OF_RANGE)
        # Poles further away than 100 are treated as if they were at that distance.
        scales = _VERTEX_SHARE / max(inverse_distance, 0.01) / np.sin(_ANGLES)
        # The three axes are the angle, the line (Im u = 0, θ and -θ), and the sample.
        a, u = scales[:, None, None], _SAMPLES + 1j * _ANGLES[:, None, None] * np.array([[0], [1], [-1]])
        t, dt_du = a * np.sinh(u), a * np.cosh(u)
        logs = self.modulus.log_at(self.shift + 1j * t[..., None]) + np.log(abs(dt_du))
        return list(map(_Strip, _ANGLES.tolist(), scales.tolist(), logs[:, 0], logs[:, 1:].max(axis=(1, 2))))

    def _integrand_at(self, imaginary_parts: list[Any]) -> list[Any]:
        """The integrand at the nodes. Its polygammas are computed for all nodes together, which is faster."""
        integral, nodes = self.problem.integral, [self.problem.expression_values() for _ in imaginary_parts]
        (variable,), centre = integral.variables, nodes[0](integral.point[0]) + float(self.shift[0])
        for value_of, t in zip(nodes, imaginary_parts, strict=True):
            value_of.known[variable] = mp.mpc(centre, t)
        for expression, psi in polygammas_in(integral.product.bracket, (variable,)).items():
            points = [value_of(expression.args[1]) for value_of in nodes]
            if suits_batch_polygamma(points):
                for value_of, value in zip(nodes, batch_polygamma(psi.order, points), strict=True):
                    value_of.known[expression] = value
        return [value_of(self.problem.placed.integrand) for value_of in nodes]
