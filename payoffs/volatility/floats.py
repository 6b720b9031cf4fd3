"""Black's formula inverted in float64.

With x = -|log(F/K)| and the deviation s = σ√τ, the time value of a call or a put, in units of the discounted
√(FK), is b(s) = exp(x/2)·N(x/s + s/2) - exp(-x/2)·N(x/s - s/2). Its derivative is the vega
v(s) = exp(-x²/(2s²) - s²/8)/√(2π). With Y = N/N', h = x/s and t = s/2,

    b = v·(Y(h + t) - Y(h - t)),    and the headroom is    exp(x/2) - b = v·(Y(-h - t) + Y(h - t)).

These forms, from P. Jäckel's "Let's be rational", have logarithms that never underflow. The vega is
log-concave in s, and so are both its integrals. Newton's method on the logarithm of the smaller one therefore
converges monotonically from a bound on the root.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import erfcx, ndtri_exp

from mellin.runtime.functions import Number

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2
_NARROW = 0.25
"""Below this t, the difference of the two Y cancels, and is taken as the integral of Y' instead."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(7)
_MOST_STEPS = 60
_LAST_STEP = 1e-9
"""The convergence is quadratic, so a step of this relative size leaves only rounding."""


@np.errstate(all="ignore")
def deviation_of(log_moneyness: Number, time_value: Number, headroom: Number, unit: Number) -> Any:
    """σ√τ for prices that are so far above their lower bound and below their upper one, and else NaN.

    `unit` is the discounted geometric mean of the forward and the strike.
    """
    x, above, below, unit = np.broadcast_arrays(-np.abs(log_moneyness), time_value, headroom, unit)
    deviation = np.where((above == 0) & (below > 0), 0.0, math.nan)
    low, high = (above > 0) & (above <= below), (below > 0) & (below < above)
    log_value, log_room = np.log(above[low]) - np.log(unit[low]), np.log(below[high] / unit[high])
    # These bounds follow from b ≤ s/√(2π), from b ≤ exp(-x²/(2s²)), and from a headroom ≤ 2N(-s/2).
    least = np.maximum(np.exp(log_value + _LOG_ROOT_2PI), -x[low] / np.sqrt(-2 * log_value))
    most = -2 * ndtri_exp(log_room - math.log(2))
    deviation[low] = _newton(_value_per_vega, x[low], log_value, least)
    deviation[high] = _newton(_headroom_per_slope, x[high], log_room, most)
    return deviation


def log_vega(log_moneyness: Number, deviation: Number) -> Number:
    """The logarithm of the derivative of a price in σ√τ, in units of the discounted √(FK)."""
    return -((log_moneyness / deviation) ** 2) / 2 - deviation**2 / 8 - _LOG_ROOT_2PI


def _newton(per_slope: Callable[[Any, Any], Any], x: Any, target: Any, s: Any) -> Any:
    """Solve log f(s) = target. `per_slope` is f/f', and |f'| is the vega."""
    pending = np.flatnonzero(s > 0)
    for _ in range(_MOST_STEPS):
        if not pending.size:
            break
        at, moneyness = s[pending], x[pending]
        ratio = per_slope(moneyness / at, at / 2)
        step = (target[pending] - log_vega(moneyness, at) - np.log(abs(ratio))) * ratio
        s[pending] += step
        pending = pending[abs(step) > _LAST_STEP * at]
    s[pending] = math.nan
    return s


def _value_per_vega(h: Any, t: Any) -> Any:
    ratio, narrow = np.empty_like(h), t < _NARROW
    ratio[~narrow] = _mills((h + t)[~narrow]) - _mills((h - t)[~narrow])
    h, t = h[narrow], t[narrow]
    slopes = (1 + (z := h + node * t) * _mills(z) for node in _NODES)
    ratio[narrow] = t * sum(weight * slope for weight, slope in zip(_WEIGHTS, slopes, strict=True))
    return ratio


def _headroom_per_slope(h: Any, t: Any) -> Any:
    return -_mills(-h - t) - _mills(h - t)


def _mills(z: Any) -> Any:
    """Y(z) = N(z)/N'(z), which is Mills' ratio at -z."""
    return math.sqrt(math.pi / 2) * erfcx(-z / math.sqrt(2))
