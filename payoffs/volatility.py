"""Black's implied volatility, in float64 for arrays, and at any precision for one option at a time.

Let x = −|log(F/K)|, and let the *deviation* be s = σ√τ. In units of the discounted √(FK), the time value of a
call or a put is b(s) = exp(x/2)·N(x/s + s/2) − exp(−x/2)·N(x/s − s/2), and the *upper gap* from the price to
its upper bound is exp(x/2) − b. The derivative of b is the vega v(s) = exp(−x²/(2s²) − s²/8)/√(2π).
With Y = N/N', h = x/s and t = s/2,

    b = v·(Y(h + t) − Y(h − t)),        exp(x/2) − b = v·(Y(−h − t) + Y(h − t)).

These forms, from P. Jäckel's "Let's be rational", have logarithms that never underflow. The vega is
log-concave in s, and so are its two integrals, the time value and the upper gap. Newton's method on the
logarithm of the smaller one therefore converges monotonically from a bound on the root.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import mpmath
import numpy as np
from scipy.special import erfcx, ndtri_exp

from mellin.runtime.arithmetic.precision import (
    checked_digits,
    digits_to_write,
    mp,
    rounded,
    working_precision,
)
from mellin.runtime.errors import AccuracyError, InputError, unknown_name
from mellin.runtime.functions import Number
from mellin.runtime.pricing.inputs import as_exact, as_floats, common_shape, index_in_words, violation_message
from mellin.runtime.refinement import UNKNOWN, ZERO, Approximation, refine

_SIGNS = {"european_call": 1.0, "european_put": -1.0}
_LOG_ROOT_2PI = math.log(2 * math.pi) / 2

_ROUNDING = 4 * np.finfo(float).eps
"""The error of the lower bound relative to the upper one: it comes from a few rounded operations."""

_SMALL_T = 0.25
"""Below this t, Y(h + t) − Y(h − t) cancels, and is computed as the integral of Y' = 1 + zY instead."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(7)
"""The smallest Gauss-Legendre rule that is exact in float64 at `_SMALL_T`. Six nodes are off by 2e-15."""

_MOST_STEPS, _MOST_PRECISE_STEPS = 60, 100
"""Safe limits on Newton's steps in float64 and at any precision. Ten were enough for 150,000 random options
with |x| from 1e-8 to 100 and s from 1e-5 to 16, and each further step doubles the digits."""

_LAST_STEP = 1e-9
"""The convergence is quadratic, so a step of this relative size leaves only rounding."""

_GUARD_DIGITS = 10
"""A safe margin of digits beyond those wanted. Too few would only cost another pass of `refine`."""


class _Options(NamedTuple):
    """Calls (`sign` 1) and puts (`sign` -1), as arrays of one shape or as the fractions of one option."""

    price: Any
    spot: Any
    strike: Any
    maturity: Any
    rate: Any
    dividend: Any
    sign: Any


def implied_volatility(
    price: Any,
    payoff: Any,
    *,
    spot: Any,
    strike: Any,
    maturity: Any,
    rate: Any = 0,
    dividend: Any = 0,
    digits: int | None = None,
) -> Any:
    """The volatility at which Black's formula gives this price, as floats or, with `digits`, as mpf.

    `payoff` is "european_call" or "european_put", or an array of them. Every number broadcasts. A price on
    its lower bound gives 0. One outside its bounds gives NaN in an array, and an error on its own.
    """
    given = [price, spot, strike, maturity, rate, dividend, _signs(payoff)]
    names = [*_Options._fields[:-1], "payoff"]
    floats = list(map(as_floats, names, given))
    shape = common_shape(names, floats)
    options = _Options(*np.broadcast_arrays(*floats))
    _check_market(options, shape)
    if digits is None:
        found = _in_floats(options)
    else:
        found = _to_digits(list(map(as_exact, names, given)), shape, checked_digits(digits))
    if shape:
        return found
    if math.isnan(found.item()) and not np.isnan(options).any():
        raise InputError(_bound_violation(options))
    return found.item()


def _signs(payoff: Any) -> Any:
    names = np.asarray(payoff, str)
    signs = sum(np.where(names == name, sign, 0.0) for name, sign in _SIGNS.items())
    if np.any(is_unknown := signs == 0):
        raise unknown_name("payoff for an implied volatility", str(names[is_unknown][0]), _SIGNS)
    return signs


def _check_market(options: _Options, shape: tuple[int, ...]) -> None:
    positive = "spot", "strike", "maturity"
    for name in (*positive, "rate", "dividend"):
        values = getattr(options, name)
        faults = {f"a finite {name}": np.isinf(values), f"{name} > 0": (values <= 0) & (name in positive)}
        for condition, fails in faults.items():
            for index in np.flatnonzero(fails)[:1]:
                message = violation_message(condition, [name], [values.flat[index]])
                raise InputError(message + index_in_words(index, shape))


@np.errstate(all="ignore")
def _in_floats(options: _Options) -> Any:
    price, spot, strike, maturity, rate, dividend, _ = options
    lower, upper = _bounds(options)
    # The logarithm of a rounded quotient would lose the digits of a moneyness near 0.
    log_ratio = np.sign(spot - strike) * np.log1p(abs(spot - strike) / np.minimum(spot, strike))
    unit = np.sqrt(spot) * np.sqrt(strike) * np.exp(-(rate + dividend) * maturity / 2)
    # A price that only the rounding of its inputs puts below the lower bound is on it.
    on_bound = (lower > 0) & (price > 0) & (price <= lower) & (lower - price <= _ROUNDING * upper)
    time_value = np.where(on_bound, 0, price - lower)
    deviation = deviation_of(log_ratio + (rate - dividend) * maturity, time_value, upper - price, unit)
    return np.asarray(deviation / np.sqrt(maturity))


@np.errstate(all="ignore")
def _bounds(options: _Options) -> tuple[Any, Any]:
    """The prices at a volatility of zero and of infinity."""
    _, spot, strike, maturity, rate, dividend, sign = options
    held, carry = np.exp(-dividend * maturity), (rate - dividend) * maturity
    asset, cash = spot * held, strike * np.exp(-rate * maturity)
    # Near the money, asset - cash cancels, while spot - strike is exact.
    forward = np.where(abs(carry) < 1, held * (spot - strike - strike * np.expm1(-carry)), asset - cash)
    return np.maximum(sign * forward, 0), np.where(sign > 0, asset, cash)


def _to_digits(inputs: list[Any], shape: tuple[int, ...], digits: int) -> Any:
    found = np.full(shape, mpmath.nan, object)
    for index, option in enumerate(zip(*(np.broadcast_to(x, shape).flat for x in inputs), strict=True)):
        # Only a NaN or an infinity is still a float.
        if float not in map(type, option):
            volatility = _precise_volatility(_Options(*option), digits)
            found.flat[index] = mpmath.nan if volatility is None else volatility
    return found


def _bound_violation(option: _Options) -> str:
    lower, upper = map(float, _bounds(option))
    opening = f"the price {float(option.price):.15g} has no implied volatility: it is"
    if option.price < (lower + upper) / 2:
        return f"{opening} below its lower bound {abs(lower):.15g}, the discounted intrinsic value"
    meaning = "forward" if option.sign > 0 else "strike"
    return f"{opening} not below its upper bound {upper:.15g}, the discounted {meaning}"


@np.errstate(all="ignore")
def deviation_of(log_moneyness: Number, time_value: Number, upper_gap: Number, unit: Number) -> Any:
    """The deviation σ√τ for prices with this time value and upper gap, or NaN if they are out of bounds.

    `unit` is the discounted geometric mean of the forward and the strike.
    """
    x, value, gap, unit = np.broadcast_arrays(-np.abs(log_moneyness), time_value, upper_gap, unit)
    deviation = np.where((value == 0) & (gap > 0), 0.0, math.nan)
    by_value, by_gap = (value > 0) & (value <= gap), (gap > 0) & (gap < value)
    log_value, log_gap = np.log(value[by_value]) - np.log(unit[by_value]), np.log(gap[by_gap] / unit[by_gap])
    # These bounds on s follow from b ≤ s/√(2π), from b ≤ exp(-x²/(2s²)), and from exp(x/2) - b ≤ 2N(-s/2).
    least = np.maximum(np.exp(log_value + _LOG_ROOT_2PI), -x[by_value] / np.sqrt(-2 * log_value))
    most = -2 * ndtri_exp(log_gap - math.log(2))
    deviation[by_value] = _newton(_value_per_vega, x[by_value], log_value, least)
    deviation[by_gap] = _newton(_gap_per_slope, x[by_gap], log_gap, most)
    return deviation


def log_vega(log_moneyness: Number, deviation: Number) -> Number:
    """The logarithm of the derivative of a price in σ√τ, in units of the discounted √(FK)."""
    return -((log_moneyness / deviation) ** 2) / 2 - deviation**2 / 8 - _LOG_ROOT_2PI


def _newton(per_slope: Callable[[Any, Any], Any], x: Any, target: Any, s: Any) -> Any:
    """The s at which log f(s) = target, from these starts. `per_slope` is f/f', and |f'| is the vega."""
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
    """b/v = Y(h + t) − Y(h − t)."""
    ratio, is_small = np.empty_like(h), t < _SMALL_T
    ratio[~is_small] = _mills_ratio((h + t)[~is_small]) - _mills_ratio((h - t)[~is_small])
    h, t = h[is_small], t[is_small]
    slopes = (1 + (z := h + node * t) * _mills_ratio(z) for node in _NODES)
    ratio[is_small] = t * sum(weight * slope for weight, slope in zip(_WEIGHTS, slopes, strict=True))
    return ratio


def _gap_per_slope(h: Any, t: Any) -> Any:
    return -_mills_ratio(-h - t) - _mills_ratio(h - t)


def _mills_ratio(z: Any) -> Any:
    """Y(z) = N(z)/N'(z), which is Mills' ratio at -z."""
    return math.sqrt(math.pi / 2) * erfcx(-z / math.sqrt(2))


def _precise_volatility(option: _Options, digits: int) -> Any:
    """The volatility as an `mpmath.mpf`, or None if the price is outside its bounds."""
    start = digits + 2 * _GUARD_DIGITS
    # Cancellation against a bound loses about as many digits as the inputs have. Four times that is a margin.
    limit = start + 4 * digits_to_write(option)
    with working_precision(start):
        # A distance that cannot be told from zero at the limit is taken to be zero.
        distances = refine(partial(_distances_to_bounds, option), digits + _GUARD_DIGITS, start, limit)
        over_parity, upper_gap = (x.value if x.is_resolved else mp.zero for x in distances)
        time_value = min(over_parity, rounded(option.price))
        if time_value < 0 or upper_gap <= 0:
            return None
        attempt = partial(_precise_newton, option, time_value, upper_gap)
        (found,) = refine(attempt, digits, start, limit) if time_value else (ZERO,)
        if not found.has(digits):
            raise AccuracyError(f"the implied volatility cannot be found to {digits} digits")
        return found.result(digits, "newton", real=True).value


def _distances_to_bounds(option: _Options, precision: float) -> list[Approximation]:
    """How far the price is above the value of the forward contract, and below its upper bound."""
    with working_precision(int(precision)):
        asset, cash = _discounted(option)
        received, paid = (asset, cash) if option.sign > 0 else (cash, asset)
        price, exponents = rounded(option.price), (abs(option.rate) + abs(option.dividend)) * option.maturity
        # The 8 covers the roundings above. An exponential multiplies the error of its argument by its size.
        rounding = 8 * mp.eps * (1 + rounded(exponents))
        return [
            Approximation(price - (received - paid), rounding * (abs(price) + received + paid)),
            Approximation(received - price, rounding * (abs(price) + received)),
        ]


def _discounted(option: _Options) -> tuple[Any, Any]:
    """What the asset and the strike, both delivered at maturity, are worth now."""
    asset = rounded(option.spot) * mp.exp(-rounded(option.dividend * option.maturity))
    return asset, rounded(option.strike) * mp.exp(-rounded(option.rate * option.maturity))


def _precise_newton(option: _Options, time_value: Any, gap: Any, precision: float) -> list[Approximation]:
    """One attempt by Newton's method on the time value (`side` 1) or on the upper gap (`side` -1)."""
    with working_precision(int(precision)):
        asset, cash = _discounted(option)
        x, unit = -abs(mp.log(asset / cash)), mp.sqrt(asset * cash)
        side, target = (1, time_value / unit) if time_value <= gap else (-1, gap / unit)
        # The start is the bound in `deviation_of`, with 2N(-s/2) ≤ exp(-s²/8) for the gap.
        tail = mp.sqrt(-2 * mp.log(target))
        s = max(target * mp.sqrt(2 * mp.pi), -x / tail) if side > 0 else 2 * tail
        for _ in range(_MOST_PRECISE_STEPS):
            h, t = x / s, s / 2
            first, second = mp.exp(x / 2) * mp.ncdf(side * (h + t)), mp.exp(-x / 2) * mp.ncdf(h - t)
            value, vega = first - side * second, mp.npdf(mp.hypot(h, t))
            # N(z) has a condition number of about z² in its tail, and the 64 is a safe count of roundings.
            rounding = 64 * mp.eps * (first + second) * (1 + h * h + t * t)
            if value <= rounding:
                break
            step = side * mp.log(target / value) * value / vega
            s += step
            if abs(step) <= rounding / vega:
                root = mp.sqrt(rounded(option.maturity))
                return [Approximation(s / root, 2 * rounding / vega / root)]
        return [UNKNOWN]
