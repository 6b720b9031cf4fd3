"""One fold at many arguments at once, by the trapezoid rule in double precision.

The integrand is G(s)·exp(s·L), where only L depends on the arguments. So the values of G along a line serve
every element, and each element takes the line, among a few between the poles, on which the least cancels.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from mellin.engine.integral import Integral
from mellin.engine.poles.divisors import meromorphic_factors
from mellin.numerics.decay import Decay
from mellin.numerics.expression_values import ROUNDING, ArrayReader, NotElementary
from mellin.runtime.functions import scipy_special

_HEIGHTS = np.concatenate([-np.geomspace(3000, 0.01, 70), [0], np.geomspace(0.01, 3000, 70)])
_DISTANCES = np.concatenate([np.geomspace(0.02, 1, 7)[:-1], np.arange(1, 20, 0.6) ** 2])
"""Of the lines from the nearest pole. Far from it, the best line is sharper as its root."""
_DEPTH = 42
_MOST_NODES = 20_000
_ELEMENTS_AT_ONCE = 4000


def transformed(integral: Integral, read: ArrayReader, size: int) -> tuple[Any, Any]:
    """The integral at each element, and its error, which is infinite where the rule does not serve."""
    product = integral.product
    if (
        len(integral.variables) > 1
        or product.bessels
        or any(part.weight for part in meromorphic_factors(product))
    ):
        raise NotElementary
    if not Decay(product).has_sector:
        raise NotElementary
    slope, slope_error, front = np.zeros(size, complex), np.zeros(size), product.constant
    for power in product.powers:
        (logarithm, error), rate = read.logarithm(power.base), float(power.exponent.slopes[0])
        slope, slope_error = slope + rate * logarithm, slope_error + abs(rate) * error
        front *= power.base**power.exponent.offset
    values, errors = np.zeros(size, complex), np.zeros(size)
    for (degree,), coefficient in sympy.Poly(product.bracket, *product.variables).terms():
        factor, factor_error = read(front * coefficient)
        value, error = _Kernel(integral, degree).at(slope, slope_error)
        values, errors = values + factor * value, errors + abs(factor) * error + factor_error * abs(value)
    return values, errors


@dataclass(frozen=True)
class _Kernel:
    """The Gammas and linear factors of an integrand, times a power of the variable."""

    integral: Integral
    degree: int

    def at(self, slopes: Any, slope_errors: Any) -> tuple[Any, Any]:
        """The integral of G(s)·exp(s·L) at each L."""
        values, errors = np.zeros(len(slopes), complex), np.full(len(slopes), math.inf)
        lines, gaps = self._lines
        sizes = self._logarithm(lines[:, None] + 1j * _HEIGHTS)[0].real
        masses = np.logaddexp.reduce(sizes + np.log(np.gradient(_HEIGHTS)), axis=1)
        best = (slopes.real[:, None] * lines + masses - np.log(np.minimum(gaps, 1)) / 2).argmin(axis=1)
        # Elements with about the same phase decay alike along the line.
        kinds = best + 1j * np.rint(2 * slopes.imag)
        for kind in np.unique(kinds[np.isfinite(slopes)]):
            places, k = np.flatnonzero(kinds == kind), int(kind.real)
            for some in np.array_split(places, len(places) // _ELEMENTS_AT_ONCE + 1):
                values[some], errors[some] = self._along(
                    lines[k], gaps[k], sizes[k], slopes[some], slope_errors[some]
                )
        return values, errors

    def _along(self, line: float, gap: float, sizes: Any, slopes: Any, slope_errors: Any) -> tuple[Any, Any]:
        """The step is halved until every second node gives the same value."""
        tilted = sizes - _HEIGHTS * np.array([[slopes.imag.min()], [slopes.imag.max()]])
        matters = np.flatnonzero((tilted > tilted.max(axis=1, keepdims=True) - _DEPTH).any(axis=0))
        if not len(matters) or matters[0] == 0 or matters[-1] == len(_HEIGHTS) - 1:
            return 0, math.inf
        low, high = _HEIGHTS[matters[0] - 1], _HEIGHTS[matters[-1] + 1]
        step, found = 2.0 ** math.floor(math.log2(min(gap / 12, (high - low) / 80))), (0, math.inf)
        while (high - low) / step < _MOST_NODES:
            nodes = line + 1j * step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)
            value, aliasing, rounding, mass = self._rule(nodes, step, slopes)
            found = value, aliasing + rounding + slope_errors * mass
            if not (aliasing > 2 * rounding).any():
                break
            step /= 2
        return found

    def _rule(self, nodes: Any, step: float, slopes: Any) -> tuple[Any, Any, Any, Any]:
        """The sum, its distance from that with twice the step, its rounding, and a bound on its slope."""
        logarithms, bulk = self._logarithm(nodes)
        top = int(logarithms.real.argmax())
        weights, heights = np.exp(logarithms - logarithms[top].real), nodes.imag - nodes[top].imag
        front = np.exp(logarithms[top].real + nodes[top] * slopes) * step / (2 * math.pi)
        even, odd = (_fourier(weights[k::2], heights[k::2], 2 * step, slopes) for k in (0, 1))
        phases, places = np.unique(slopes.imag, return_inverse=True)
        moduli = np.exp(logarithms.real - logarithms[top].real - phases[:, None] * heights)
        mass, spread = (moduli @ (6 + 2 * bulk))[places], (moduli @ abs(nodes))[places]
        rounding = ROUNDING * (mass + 2 * spread * abs(slopes))
        return front * (even + odd), abs(front * (even - odd)), abs(front) * rounding, abs(front) * spread

    def _logarithm(self, s: Any) -> tuple[Any, Any]:
        """log G, and the size of what was added up for it, to which its rounding error is proportional."""
        total = self.degree * np.log(s) if self.degree else 0
        bulk = abs(total)
        for slope, offset, power, is_gamma in self._factors:
            x = slope * s + offset
            term = power * (scipy_special().loggamma(x) if is_gamma else np.log(x))
            # Next to a pole, the rounding of the argument counts for more.
            distance = abs(x - np.minimum(np.rint(x.real), 0) * is_gamma)
            total, bulk = (
                total + term,
                bulk + abs(term) + abs(power) * (1 + (abs(slope * s) + abs(offset)) / distance),
            )
        return total, bulk

    @cached_property
    def _factors(self) -> list[tuple[float, complex, int, bool]]:
        found = meromorphic_factors(self.integral.product)
        return [
            (float(p.form.slopes[0]), complex(p.form.offset), p.order if p.is_gamma else -p.order, p.is_gamma)
            for p in found
        ]

    @cached_property
    def _lines(self) -> tuple[Any, Any]:
        """Real parts between the same poles as the contour, and the distance of each from the nearest."""
        centre, walls = float(sympy.N(self.integral.point[0])), [-math.inf, math.inf]
        for slope, offset, power, is_gamma in self._factors:
            height = slope * centre + offset.real
            poles = {min(math.floor(height), 0), min(math.ceil(height), 0)} if is_gamma else {0}
            walls += [(pole - offset.real) / slope for pole in poles if (power > 0) == is_gamma]
        left, right = max(w for w in walls if w <= centre), min(w for w in walls if w >= centre)
        lines = np.concatenate([left + _DISTANCES, right - _DISTANCES, [(left + right) / 2, centre]])
        gaps = np.minimum(lines - left, right - lines)
        if not (gaps > 0).any():
            raise NotElementary
        # A line through a zero of the integrand would meet the logarithm of 0.
        return lines[gaps > 0] + gaps[gaps > 0] / 1024, gaps[gaps > 0]


def _fourier(weights: Any, heights: Any, step: float, slopes: Any) -> Any:
    """Σ weight·exp(i·height·L) for evenly spaced heights. In blocks, it takes few exponentials."""
    width = math.isqrt(len(weights)) + 1
    blocks = np.pad(weights, (0, -len(weights) % width)).reshape(-1, width)
    within, between = (np.exp(1j * slopes[:, None] * t) for t in (step * np.arange(width), heights[::width]))
    return ((within @ blocks.T) * between).sum(axis=1)
