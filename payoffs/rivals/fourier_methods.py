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
from payoffs.rivals.float_market import FloatMarket, checked_integer, checked_positive

_ABSOLUTE_TOLERANCE = 1e-14
"""For each octave of an integral, and for the part that is left out. The integrals are of order 1, so a
hundred octaves keep to the 1e-12 that Lewis's prices are good for."""

_QUADPACK_OPTIONS = {"epsabs": _ABSOLUTE_TOLERANCE, "epsrel": 1e-12, "limit": 500}
"""For one octave. The relative tolerance is a few thousand rounding errors, which QUADPACK can still reach,
and the limit on subintervals is ten times SciPy's default, as a safe margin."""

_ACCEPTED_ERROR = 1e-9
"""QUADPACK may stop short of the tolerances. It is an error only if its estimate is above this arbitrary
limit, which is far below the last digit of the paper's tables."""

_MAX_FREQUENCY = 1e100
"""An integral whose rest is not negligible by this u is given up, while u² is still finite."""


def lewis_cash_or_nothing(
    model: Model, *, spot: float, strike: float, maturity: float, rate: float = 0, dividend: float = 0
) -> float:
    """The cash-or-nothing call by Lewis's integral, to about 1e-12 of the cash."""
    market = FloatMarket.checked(model, spot, maturity, rate, dividend)
    return market.discount * _exercise_probability(market, checked_positive("strike", strike), tilt=0)


def lewis_asset_or_nothing(
    model: Model, *, spot: float, strike: float, maturity: float, rate: float = 0, dividend: float = 0
) -> float:
    """The asset-or-nothing call by Lewis's integral, to about 1e-12 of the spot."""
    market = FloatMarket.checked(model, spot, maturity, rate, dividend)
    probability = _exercise_probability(market, checked_positive("strike", strike), tilt=1)
    return market.discount * market.forward * probability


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
    market = FloatMarket.checked(model, spot, maturity, rate, dividend)
    k = market.log_origin - math.log(checked_positive("strike", strike))
    damping = _checked_damping(market, damping)
    limit = checked_positive("limit", limit)
    integral = _oscillatory_integral(lambda u: _damped_transform(market, damping, u), k, limit)
    return float(_call_price(market, damping, k, integral))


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
    market = FloatMarket.checked(model, spot, maturity, rate, dividend)
    # The limits on the points are arbitrary. The most take 256 MB for each array.
    points, spacing = checked_integer("points", points, 16, 2**24), checked_positive("spacing", spacing)
    damping = _checked_damping(market, damping)
    strikes = np.asarray(strike, dtype=object)
    log_strikes = np.log([checked_positive("strike", each) for each in strikes.flat]).reshape(strikes.shape)
    k = market.log_origin - log_strikes
    grid = np.fft.fftshift(np.fft.fftfreq(points, spacing / (2 * np.pi)))
    if np.any(np.abs(k) > grid[-1]):
        raise InputError(f"a log moneyness is beyond the grid's ±{grid[-1]:.3g}: lower the spacing")
    with np.errstate(under="ignore"):
        terms = spacing * _damped_transform(market, damping, spacing * np.arange(points))
        terms[0] /= 2
        integrals = np.fft.fftshift(np.fft.ifft(terms, norm="forward").real)
    prices = _call_price(market, damping, k, CubicSpline(grid, integrals)(k))
    return prices if strikes.ndim else float(prices)


def _exercise_probability(market: FloatMarket, strike: float, tilt: int) -> float:
    """P(S > strike) under the measure weighted by S^tilt, by the inversion formula of Gil-Pelaez."""
    norm = market.cumulant(complex(tilt))

    def amplitude(u: float) -> complex:
        return cmath.exp(market.cumulant(complex(tilt, u)) - norm) / complex(0, u)

    return 0.5 + _oscillatory_integral(amplitude, market.log_origin - math.log(strike), math.inf) / math.pi


def _checked_damping(market: FloatMarket, damping: Any) -> float:
    if (number := checked_positive("damping", damping)) + 1 >= market.strip[1]:
        raise InputError(f"damping must be below {market.strip[1] - 1:.6g}, where the moments end")
    return number


def _damped_transform(market: FloatMarket, damping: float, u: Any) -> Any:
    """The transform of the damped call, E[exp(zX)]/(z·(z - 1)) at z = damping + 1 + iu."""
    z = damping + 1 + 1j * u
    return np.exp(market.cumulant(z)) / (z * (z - 1))


def _call_price(market: FloatMarket, damping: float, k: Any, integral: Any) -> Any:
    """The price from the integral of the damped transform."""
    return market.discount * np.exp(market.log_origin + damping * k) * integral / math.pi


def _oscillatory_integral(amplitude: Callable[[float], complex], k: float, limit: float) -> float:
    """∫ Re[exp(iuk)·amplitude(u)] du from 0 to the limit, an octave at a time."""
    low = min(1.0, limit)
    total = _quad(lambda u: (cmath.exp(1j * u * k) * amplitude(u)).real, 0, low)
    while low < limit and _rough_remainder(amplitude(low), k, low) > _ABSOLUTE_TOLERANCE:
        if low > _MAX_FREQUENCY:
            raise AccuracyError("the Fourier integral does not converge")
        high = min(2 * low, limit)
        total += _quad(lambda u: amplitude(u).real, low, high, weight="cos", wvar=k)
        total -= _quad(lambda u: amplitude(u).imag, low, high, weight="sin", wvar=k)
        low = high
    return total


def _rough_remainder(amplitude: complex, k: float, u: float) -> float:
    """Roughly the integral beyond u: |amplitude/k| after one integration by parts.

    At k = 0 it is u times the real part of the amplitude. That may be passing through zero, so it counts as
    at least 1/u of the modulus.
    """
    return abs(amplitude / k) if k else u * abs(amplitude) * max(abs(math.cos(cmath.phase(amplitude))), 1 / u)


def _quad(function: Callable[[float], float], low: float, high: float, **weight: Any) -> float:
    with np.errstate(under="ignore"):
        # With `full_output`, SciPy returns its messages and does not warn.
        value, error, *_ = quad(function, low, high, full_output=True, **_QUADPACK_OPTIONS, **weight)
    if not error <= _ACCEPTED_ERROR * max(1, abs(value)):
        raise AccuracyError(f"the quadrature over {low:g} < u < {high:g} reached only {error:.1e}")
    return float(value)
