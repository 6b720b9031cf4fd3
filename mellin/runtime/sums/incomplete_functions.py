"""Two factors that stand for a fold summed in closed form: the incomplete Gamma function, and Hh.

Like those of `factor_functions`, each is a function of its order, at a fixed real argument.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.sums.factor_functions import Gamma, is_pole_of_gamma, log_abs_gamma
from mellin.runtime.sums.index_forms import NOISE_BITS, IndexForm
from mellin.runtime.sums.term_selection import OutOfReach

_LAPLACE_MARGIN = 2
"""A margin on log Hh. Laplace's method omits a factor below sqrt(2π), and is rough at the lowest orders."""

_LARGEST_CYLINDER_GROWTH, _LEAST_PEAKED_ORDER, _PEAK_WIDTHS = 500, 100, 8
"""mpmath's series for Hh cancels by exp(2·|y|·sqrt(n)), and gets slow beyond this value of the product. From
this order on the integrand is a narrow peak, whose range is cut at so many widths. All are rules of thumb."""


@dataclass(frozen=True)
class ScaledLowerGamma:
    """γ(a, x)/xᵃ = Σ (-x)ⁿ/(n!·(a + n)) (DLMF 8.7.1) as a function of a, where x is the `argument`.

    It has the poles of Γ(a). Its recurrence is stable towards smaller a if x is positive.
    """

    argument: Any
    recurrence_start = math.inf

    def log_bound(self, x: Any, form: IndexForm, power: int, is_sample: bool) -> Any:
        """Below a = 1 it differs from Γ(a)/xᵃ by a bounded term, and above it is bounded itself."""
        log_argument, bounded = float(mp.log(abs(self.argument))), max(-float(self.argument), 0) + 1
        near_poles = np.where(x < 1, Gamma().log_bound(x, form, 1, is_sample) - x * log_argument, -math.inf)
        return power * np.logaddexp(near_poles, bounded)

    def value(self, x: Any) -> Any:
        """By DLMF 8.5.1."""
        return None if is_pole_of_gamma(x) else self._damping * mp.hyp1f1(1, x + 1, self.argument) / x

    def next_value(self, x: Any, step: int, known: list[Any]) -> Any:
        """γ(a + 1, x) = a·γ(a, x) - xᵃ·exp(-x), DLMF 8.8.1."""
        if self._is_unstable or known[-1] is None or x == 1:
            return self.value(x + step)
        return (self.argument * known[-1] + self._damping) / (x - 1)

    @cached_property
    def _damping(self) -> Any:
        return mp.exp(-self.argument)

    @cached_property
    def _is_unstable(self) -> bool:
        return bool(self.argument < 0)


@dataclass(frozen=True)
class HhOfOrder:
    """Hhₙ(y) = ∫ (t - y)ⁿ·exp(-t²/2) dt/n! over t > y (DLMF 7.18.12) as a function of n. `argument` is y."""

    argument: Any

    @property
    def recurrence_start(self) -> float:
        """It is the minimal solution of its recurrence for y > 0, and the dominant one for y < 0."""
        return math.inf if self.argument > 0 else -math.inf

    def log_bound(self, x: Any, form: IndexForm, power: int, is_sample: bool) -> Any:
        """By Laplace's method in log(t - y). A negative order is a derivative, which adds powers of y."""
        y, count = float(self.argument), np.maximum(x, 0) + 1
        root = np.sqrt(y * y + 4 * count)
        peak = 2 * count / (root + y) if y > 0 else (root - y) / 2
        at_peak = count * np.log(peak) - (peak + y) ** 2 / 2 - log_abs_gamma(count)
        return power * (at_peak + np.maximum(-x, 0) * np.log(abs(y) + 2 + abs(x)) + _LAPLACE_MARGIN)

    def value(self, x: Any) -> Any:
        """By the parabolic cylinder function (DLMF 12.7.7), or by the integral in the logarithm of t - y."""
        y, count = self.argument, x + 1
        if abs(y) * mp.sqrt(abs(count)) < _LARGEST_CYLINDER_GROWTH or count < _LEAST_PEAKED_ORDER:
            return mp.exp(-y * y / 4) * mp.pcfu(x + 0.5, y)
        peak = (mp.sqrt(y * y + 4 * count) - y) / 2
        width = 1 / mp.sqrt(count + peak * peak)

        def relative_to_peak(u: Any) -> Any:
            rise = peak * mp.expm1(width * u)
            return mp.exp(count * width * u - rise * (rise / 2 + peak + y))

        # To the right it falls faster than a Gaussian, which is negligible beyond sqrt(2·bits).
        area, error = mp.quad(
            relative_to_peak, [-mp.inf, -_PEAK_WIDTHS, 0, _PEAK_WIDTHS, mp.sqrt(2 * mp.prec)], error=True
        )
        if error > mp.ldexp(area, NOISE_BITS - mp.prec):
            raise OutOfReach("needs a value of Hh that was not reached")
        return area * width * peak**count * mp.exp(-((peak + y) ** 2) / 2) * mp.rgamma(count)

    def next_value(self, x: Any, step: int, known: list[Any]) -> Any:
        """(n + 1)·Hhₙ₊₁(y) = Hhₙ₋₁(y) - y·Hhₙ(y), DLMF 7.18.7."""
        if len(known) < 2 or (step > 0 and x == -1):
            return self.value(x + step)
        if step > 0:
            return (known[-2] - self.argument * known[-1]) / (x + 1)
        return (x + 1) * known[-2] + self.argument * known[-1]
