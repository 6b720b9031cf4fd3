"""The trapezoid rule for one fold at a whole array of arguments, in double precision.

The integrand is G(s)·exp(s·L), in which only L, a sum of logarithms, depends on the arguments. So the values
of G along a line serve for every element. Several lines between the same poles are offered, and each element
takes the one on which the integral of its modulus is least, so that little cancels.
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
from mellin.numerics.expression_values import ArrayExpressionValues, NotVectorizable
from mellin.runtime.arithmetic.running_error import UNIT_ROUNDOFF, ErrorBounded, complex_log
from mellin.runtime.functions import scipy_special
from mellin.runtime.sums.factor_functions import distance_to_pole_of_gamma

_SAMPLES = np.concatenate([-np.geomspace(3000, 0.01, 70), [0], np.geomspace(0.01, 3000, 70)])
"""The imaginary parts at which |G| is sampled. The rule fails unless G is negligible at the ends."""

_POLE_DISTANCES = np.concatenate([np.geomspace(0.02, 1, 7)[:-1], np.arange(1, 20, 0.6) ** 2])
"""The distances of the lines from a pole. At a distance c, the minimum of Γ(c)·x^(-c) has the width √c, so
from 1 on the square roots are evenly spaced. Then the best line loses less than a factor of 2."""

_LOG_ACCURACY = 42
"""The integrand is cut off at exp(-42), or 6·10⁻¹⁹, of its maximum, well below a float's rounding."""

_MAX_NODES = 20_000
_ELEMENTS_AT_ONCE = 4000
"""Arbitrary bounds on the time and the memory of one sum."""


def integrate_at_arrays(integral: Integral, value_of: ArrayExpressionValues, size: int) -> ErrorBounded:
    """The integral at each of `size` elements. The error is infinite at those where the rule fails."""
    product = integral.product
    has_polygammas = any(factor.polygamma_order for factor in meromorphic_factors(product))
    if len(integral.variables) > 1 or product.bessels or has_polygammas or not Decay(product).has_sector:
        raise NotVectorizable
    logs, log_errors, constant = np.zeros(size, complex), np.zeros(size), product.constant
    for power in product.powers:
        log_base, slope = complex_log(value_of(power.base)), float(power.exponent.slopes[0])
        logs, log_errors = logs + slope * log_base.value, log_errors + abs(slope) * log_base.error
        constant *= power.base**power.exponent.offset
    values, errors = np.zeros(size, complex), np.zeros(size)
    for (degree,), coefficient in sympy.Poly(product.bracket, *product.variables).terms():
        factor = value_of(constant * coefficient)
        value, error = _InverseTransform(integral, degree).at(logs, log_errors)
        values = values + factor.value * value
        errors = errors + abs(factor.value) * error + factor.error * abs(value)
    return ErrorBounded(values, errors)


@dataclass(frozen=True)
class _InverseTransform:
    """The integral of G(s)·exp(s·L), where G is s^degree times the integrand's Gammas and linear factors."""

    integral: Integral
    degree: int

    def at(self, logs: Any, log_errors: Any) -> tuple[Any, Any]:
        """The values and errors at an array of L, given the errors of L."""
        values, errors = np.zeros(len(logs), complex), np.full(len(logs), math.inf)
        lines, gaps = self._lines
        samples = self._log_g(lines[:, None] + 1j * _SAMPLES)[0].real
        log_l1_norms = np.logaddexp.reduce(samples + np.log(np.gradient(_SAMPLES)), axis=1)
        # A line near a pole needs more nodes, so its norm is divided by the square root of its distance.
        best = (logs.real[:, None] * lines + log_l1_norms - np.log(np.minimum(gaps, 1)) / 2).argmin(axis=1)
        # Elements with the same line, and the same Im L to within 1/2, decay alike and share their nodes.
        keys = best + 1j * np.rint(2 * logs.imag)
        for key in np.unique(keys[np.isfinite(logs)]):
            places, k = np.flatnonzero(keys == key), int(key.real)
            for some in np.array_split(places, len(places) // _ELEMENTS_AT_ONCE + 1):
                found = self._on_line(lines[k], gaps[k], samples[k], logs[some], log_errors[some])
                values[some], errors[some] = found
        return values, errors

    def _on_line(self, line: float, gap: float, samples: Any, logs: Any, log_errors: Any) -> tuple[Any, Any]:
        """The step is halved until the aliasing is no larger than the rounding."""
        extremes = samples - _SAMPLES * np.array([[logs.imag.min()], [logs.imag.max()]])
        matters = np.flatnonzero((extremes > extremes.max(axis=1, keepdims=True) - _LOG_ACCURACY).any(axis=0))
        if not len(matters) or matters[0] == 0 or matters[-1] == len(_SAMPLES) - 1:
            return 0, math.inf
        low, high = _SAMPLES[matters[0] - 1], _SAMPLES[matters[-1] + 1]
        # With h = gap/12, even the rule with twice the step has the aliasing exp(-12π), or 4·10⁻¹⁷. Far from
        # the poles, 80 nodes are a first guess. A power of 2 makes the nodes exact.
        step, found = 2.0 ** math.floor(math.log2(min(gap / 12, (high - low) / 80))), (0, math.inf)
        while (high - low) / step < _MAX_NODES:
            nodes = line + 1j * step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)
            value, aliasing, rounding, derivative = self._trapezoid_sum(nodes, step, logs)
            found = value, aliasing + rounding + log_errors * derivative
            if not (aliasing > 2 * rounding).any():
                break
            step /= 2
        return found

    def _trapezoid_sum(self, nodes: Any, step: float, logs: Any) -> tuple[Any, Any, Any, Any]:
        """The sum, its distance from that with twice the step, its rounding error, and a bound on |d/dL|."""
        log_g, log_g_roundings = self._log_g(nodes)
        top = int(log_g.real.argmax())
        weights, offsets = np.exp(log_g - log_g[top].real), nodes.imag - nodes[top].imag
        scale = np.exp(log_g[top].real + nodes[top] * logs) * step / (2 * math.pi)
        even, odd = (_fourier_sum(weights[k::2], offsets[k::2], 2 * step, logs) for k in (0, 1))
        phases, phase_of = np.unique(logs.imag, return_inverse=True)
        moduli = np.exp(log_g.real - log_g[top].real - phases[:, None] * offsets)
        # A term has the error of its exponent log G + s·L, taken twice as a margin, and six more roundings.
        roundings = (moduli @ (6 + 2 * log_g_roundings))[phase_of]
        derivative = (moduli @ abs(nodes))[phase_of]
        rounding = UNIT_ROUNDOFF * (roundings + 2 * derivative * abs(logs))
        return scale * (even + odd), abs(scale * (even - odd)), abs(scale) * rounding, abs(scale) * derivative

    def _log_g(self, s: Any) -> tuple[Any, Any]:
        """log G, and its absolute error in units of `UNIT_ROUNDOFF`."""
        total = self.degree * np.log(s) if self.degree else 0
        roundings = abs(total)
        for slope, offset, power, is_gamma in self._factors:
            x = slope * s + offset
            term = power * (scipy_special().loggamma(x) if is_gamma else np.log(x))
            # The error of x is magnified by 1 over its distance from the nearest singularity.
            distance = distance_to_pole_of_gamma(x) if is_gamma else abs(x)
            total = total + term
            roundings = roundings + abs(term) + abs(power) * (1 + (abs(slope * s) + abs(offset)) / distance)
        return total, roundings

    @cached_property
    def _factors(self) -> list[tuple[float, complex, int, bool]]:
        """For each factor of G: its slope, its offset, its power, and whether it is a Gamma or linear."""
        return [
            (float(f.form.slopes[0]), complex(f.form.offset), f.order if f.is_gamma else -f.order, f.is_gamma)
            for f in meromorphic_factors(self.integral.product)
        ]

    @cached_property
    def _lines(self) -> tuple[Any, Any]:
        """Real parts between the same poles as the contour, and the distance of each from the nearer pole."""
        centre, poles = float(sympy.N(self.integral.point[0])), [-math.inf, math.inf]
        for slope, offset, power, is_gamma in self._factors:
            if (power > 0) == is_gamma:
                x = slope * centre + offset.real
                nearest = {min(math.floor(x), 0), min(math.ceil(x), 0)} if is_gamma else {0}
                poles += [(integer - offset.real) / slope for integer in nearest]
        left, right = max(p for p in poles if p <= centre), min(p for p in poles if p >= centre)
        middle = (left + right) / 2
        lines = np.concatenate([left + _POLE_DISTANCES, right - _POLE_DISTANCES, [middle, centre]])
        gaps = np.minimum(lines - left, right - lines)
        if not (gaps > 0).any():
            raise NotVectorizable
        # The lines are moved slightly off round numbers, where a zero of G would give the logarithm of 0.
        return lines[gaps > 0] + gaps[gaps > 0] / 1024, gaps[gaps > 0]


def _fourier_sum(weights: Any, offsets: Any, step: float, logs: Any) -> Any:
    """Σ weights[k]·exp(i·offsets[k]·L) at each L, for n offsets with an equal step.

    The sum is arranged as a matrix of side √n, which takes 2√n exponentials for each L instead of n.
    """
    width = math.isqrt(len(weights)) + 1
    matrix = np.pad(weights, (0, -len(weights) % width)).reshape(-1, width)
    of_columns = np.exp(1j * logs[:, None] * (step * np.arange(width)))
    of_rows = np.exp(1j * logs[:, None] * offsets[::width])
    return ((of_columns @ matrix.T) * of_rows).sum(axis=1)
