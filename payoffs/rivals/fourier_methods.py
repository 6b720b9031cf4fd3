"""Fourier inversion along the real axis: Lewis's digital integrals and Carr and Madan's damped call."""

import cmath
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.interpolate import CubicSpline

from mellin.runtime.errors import AccuracyError, InputError
from payoffs.models import Model
from payoffs.rivals.float_market import Setting, positive, whole

_TOLERANCE = 1e-14
_FARTHEST = 1e100


def lewis_cash_or_nothing(
    model: Model, *, spot: float, strike: float, maturity: float, rate: float = 0, dividend: float = 0
) -> float:
    """The cash-or-nothing call by Lewis's integral, to about 1e-12 of the cash."""
    setting = Setting.checked(model, spot, maturity, rate, dividend)
    return setting.discount * _exercise_probability(setting, positive("strike", strike), tilt=0)


def lewis_asset_or_nothing(
    model: Model, *, spot: float, strike: float, maturity: float, rate: float = 0, dividend: float = 0
) -> float:
    """The asset-or-nothing call by Lewis's integral, to about 1e-12 of the spot."""
    setting = Setting.checked(model, spot, maturity, rate, dividend)
    probability = _exercise_probability(setting, positive("strike", strike), tilt=1)
    return setting.discount * setting.forward * probability


def carr_madan(
    model: Model,
    *,
    spot: float,
    strike: float,
    maturity: float,
    rate: float = 0,
    dividend: float = 0,
    limit: float = 1e4,
    damping: float = 1,
) -> float:
    """The European call by Carr and Madan's integral over 0 < u < `limit`.

    The quadrature resolves every oscillation, so the error is that of the limit alone.
    """
    setting = Setting.checked(model, spot, maturity, rate, dividend)
    k = setting.log_origin - math.log(positive("strike", strike))
    damping = _checked_damping(setting, damping)
    area = _oscillatory(lambda u: _damped_transform(setting, damping, u), k, positive("limit", limit))
    return float(_undamped(setting, damping, k, area))


def carr_madan_fft(
    model: Model,
    *,
    spot: float,
    strike: Any,
    maturity: float,
    rate: float = 0,
    dividend: float = 0,
    points: int = 16384,
    spacing: float = 0.25,
    damping: float = 1,
) -> Any:
    """European calls at one strike or an array of them, by one FFT and a cubic spline in the log strike.

    The trapezoid rule takes `points` values of u, `spacing` apart.
    """
    setting = Setting.checked(model, spot, maturity, rate, dividend)
    points, spacing = whole("points", points, 16, 2**24), positive("spacing", spacing)
    damping = _checked_damping(setting, damping)
    strikes = np.asarray(strike, dtype=object)
    k = setting.log_origin - np.log([positive("strike", each) for each in strikes.flat]).reshape(
        strikes.shape
    )
    grid = np.fft.fftshift(np.fft.fftfreq(points, spacing / (2 * np.pi)))
    if np.any(np.abs(k) > grid[-1]):
        raise InputError(f"a log moneyness is beyond the grid's ±{grid[-1]:.3g}: lower the spacing")
    with np.errstate(under="ignore"):
        terms = spacing * _damped_transform(setting, damping, spacing * np.arange(points))
        terms[0] /= 2
        areas = np.fft.fftshift(np.fft.ifft(terms, norm="forward").real)
    prices = _undamped(setting, damping, k, CubicSpline(grid, areas)(k))
    return prices if strikes.ndim else float(prices)


def _exercise_probability(setting: Setting, strike: float, tilt: int) -> float:
    """P(S > strike) under the measure weighted by S^tilt."""
    norm = setting.cumulant(complex(tilt))

    def amplitude(u: float) -> complex:
        return cmath.exp(setting.cumulant(complex(tilt, u)) - norm) / complex(0, u)

    return 0.5 + _oscillatory(amplitude, setting.log_origin - math.log(strike), math.inf) / math.pi


def _checked_damping(setting: Setting, damping: Any) -> float:
    if (number := positive("damping", damping)) + 1 >= setting.strip[1]:
        raise InputError(f"damping must be below {setting.strip[1] - 1:.6g}, where the moments end")
    return number


def _damped_transform(setting: Setting, damping: float, u: Any) -> Any:
    z = damping + 1 + 1j * u
    return np.exp(setting.cumulant(z)) / (z * (z - 1))


def _undamped(setting: Setting, damping: float, k: Any, area: Any) -> Any:
    return setting.discount * np.exp(setting.log_origin + damping * k) * area / math.pi


def _oscillatory(amplitude: Callable[[float], complex], k: float, limit: float) -> float:
    """∫ Re[exp(iuk)·amplitude(u)] du from 0 to the limit, an octave at a time."""
    low = min(1.0, limit)
    total = _quad(lambda u: (cmath.exp(1j * u * k) * amplitude(u)).real, 0, low)
    while low < limit and _remainder(amplitude(low), k, low) > _TOLERANCE:
        if low > _FARTHEST:
            raise AccuracyError("the Fourier integral does not converge")
        high = min(2 * low, limit)
        total += _quad(lambda u: amplitude(u).real, low, high, weight="cos", wvar=k)
        total -= _quad(lambda u: amplitude(u).imag, low, high, weight="sin", wvar=k)
        low = high
    return total


def _remainder(amplitude: complex, k: float, u: float) -> float:
    """Roughly the integral beyond u. Without oscillation the real part can be passing through zero."""
    return abs(amplitude / k) if k else u * abs(amplitude) * max(abs(math.cos(cmath.phase(amplitude))), 1 / u)


def _quad(function: Callable[[float], float], low: float, high: float, **weight: Any) -> float:
    with np.errstate(under="ignore"):
        value, error, *_ = quad(
            function, low, high, epsabs=_TOLERANCE, epsrel=1e-12, limit=500, full_output=True, **weight
        )
    if not error <= 1e-9 * max(1, abs(value)):
        raise AccuracyError(f"the quadrature over {low:g} < u < {high:g} reached only {error:.1e}")
    return float(value)
