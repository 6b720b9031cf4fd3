"""Black's implied volatility: `floats` for arrays, `digits` at any precision, and `implied` to choose.

From a user's prices and markets to implied volatilities, or to an error that names the cause.

Black's formula inverted in float64.

With x = -|log(F/K)| and the deviation s = σ√τ, the time value of a call or a put, in units of the discounted
√(FK), is b(s) = exp(x/2)·N(x/s + s/2) - exp(-x/2)·N(x/s - s/2). Its derivative is the vega
v(s) = exp(-x²/(2s²) - s²/8)/√(2π). With Y = N/N', h = x/s and t = s/2,

    b = v·(Y(h + t) - Y(h - t)),    and the headroom is    exp(x/2) - b = v·(Y(-h - t) + Y(h - t)).

These forms, from P. Jäckel's "Let's be rational", have logarithms that never underflow. The vega is
log-concave in s, and so are both its integrals. Newton's method on the logarithm of the smaller one therefore
converges monotonically from a bound on the root.

Black's formula inverted at any precision, for one option. `floats` explains the method.
"""

import math
from collections.abc import Callable
from fractions import Fraction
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

__all__ = ["implied_volatility"]


_SIGNS = {"european_call": 1.0, "european_put": -1.0}
_POSITIVE = ("spot", "strike", "maturity")
_ROUNDING = 4 * np.finfo(float).eps


class _Vanillas(NamedTuple):
    """Calls (`sign` 1) and puts (`sign` -1), as arrays of one shape."""

    price: Number
    spot: Number
    strike: Number
    maturity: Number
    rate: Number
    dividend: Number
    sign: Number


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
    """The volatility at which Black's formula gives this price: a float or an array, or with `digits` mpf.

    `payoff` is "european_call" or "european_put", or an array of them. Every number broadcasts. A price on
    its lower bound gives 0. One outside its bounds gives NaN in an array, and an error on its own.
    """
    given = [price, spot, strike, maturity, rate, dividend, _signs(payoff)]
    names = [*_Vanillas._fields[:-1], "payoff"]
    floats = list(map(as_floats, names, given))
    shape = common_shape(names, floats)
    options = _Vanillas(*np.broadcast_arrays(*floats))
    _check_market(options, shape)
    if digits is None:
        found = _in_floats(options)
    else:
        found = _to_digits(list(map(as_exact, names, given)), shape, checked_digits(digits))
    if shape:
        return found
    if math.isnan(found.item()) and not np.isnan(options).any():
        raise InputError(_broken_bound(options))
    return found.item()


def _signs(payoff: Any) -> Any:
    names = np.asarray(payoff, str)
    signs = sum(sign * (names == name) for name, sign in _SIGNS.items())
    for index in np.flatnonzero(signs == 0)[:1]:
        raise unknown_name("payoff for an implied volatility", str(names.flat[index]), _SIGNS)
    return signs


def _check_market(options: _Vanillas, shape: tuple[int, ...]) -> None:
    for name in (*_POSITIVE, "rate", "dividend"):
        values = getattr(options, name)
        faults = {f"a finite {name}": np.isinf(values), f"{name} > 0": (values <= 0) & (name in _POSITIVE)}
        for condition, fails in faults.items():
            for index in np.flatnonzero(fails)[:1]:
                raise InputError(
                    violation_message(condition, [name], [values.flat[index]]) + index_in_words(index, shape)
                )


@np.errstate(all="ignore")
def _in_floats(options: _Vanillas) -> Any:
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
def _bounds(options: _Vanillas) -> tuple[Any, Any]:
    """The prices at a volatility of zero and of infinity."""
    _, spot, strike, maturity, rate, dividend, sign = options
    held, carry = np.exp(-dividend * maturity), (rate - dividend) * maturity
    asset, cash = spot * held, strike * np.exp(-rate * maturity)
    # Near the money the two cancel, while spot - strike is exact.
    forward = np.where(abs(carry) < 1, held * (spot - strike - strike * np.expm1(-carry)), asset - cash)
    return np.maximum(sign * forward, 0), np.where(sign > 0, asset, cash)


def _to_digits(inputs: list[Any], shape: tuple[int, ...], digits: int) -> Any:
    found = np.full(shape, mpmath.nan, object)
    for index, option in enumerate(zip(*(np.broadcast_to(x, shape).flat for x in inputs), strict=True)):
        # Only a NaN or an infinity is still a float.
        if float not in map(type, option):
            volatility = volatility_to_digits(ExactOption(*option), digits)
            found.flat[index] = mpmath.nan if volatility is None else volatility
    return found


def _broken_bound(option: _Vanillas) -> str:
    lower, upper = map(float, _bounds(option))
    opening = f"the price {float(option.price):.15g} has no implied volatility: it is"
    if option.price < (lower + upper) / 2:
        return f"{opening} below its lower bound {abs(lower):.15g}, the discounted intrinsic value"
    meaning = "forward" if option.sign > 0 else "strike"
    return f"{opening} not below its upper bound {upper:.15g}, the discounted {meaning}"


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


_GUARD = 10
_MOST_PRECISE_STEPS = 100


class ExactOption(NamedTuple):
    """`sign` is 1 for a call and -1 for a put."""

    price: Fraction
    spot: Fraction
    strike: Fraction
    maturity: Fraction
    rate: Fraction
    dividend: Fraction
    sign: Fraction


def volatility_to_digits(option: ExactOption, digits: int) -> Any:
    """The volatility as an `mpmath.mpf`, or None if the price is outside its bounds."""
    start = digits + 2 * _GUARD
    limit = start + 4 * digits_to_write(option)
    with working_precision(start):
        # A distance that is still lost at the limit is zero: the inputs are too short to come nearer.
        over_parity, headroom = (
            distance.value if distance.is_resolved else mp.zero
            for distance in refine(partial(_distances, option), digits + _GUARD, start, limit)
        )
        time_value = min(over_parity, rounded(option.price))
        if time_value < 0 or headroom <= 0:
            return None
        attempt = partial(_volatility, option, time_value, headroom)
        (found,) = refine(attempt, digits, start, limit) if time_value else (ZERO,)
        if not found.has(digits):
            raise AccuracyError(f"the implied volatility cannot be found to {digits} digits")
        return found.result(digits, "newton", real=True).value


def _distances(option: ExactOption, precision: float) -> list[Approximation]:
    """How far the price is above the value of the forward contract, and below its upper bound."""
    with working_precision(int(precision)):
        asset, cash = _discounted(option)
        received, paid = (asset, cash) if option.sign > 0 else (cash, asset)
        price, exponents = rounded(option.price), (abs(option.rate) + abs(option.dividend)) * option.maturity
        rounding = 8 * mp.eps * (1 + rounded(exponents))
        return [
            Approximation(price - (received - paid), rounding * (abs(price) + received + paid)),
            Approximation(received - price, rounding * (abs(price) + received)),
        ]


def _discounted(option: ExactOption) -> tuple[Any, Any]:
    """What the asset and the strike, both delivered at maturity, are worth now."""
    asset = rounded(option.spot) * mp.exp(-rounded(option.dividend * option.maturity))
    return asset, rounded(option.strike) * mp.exp(-rounded(option.rate * option.maturity))


def _volatility(option: ExactOption, time_value: Any, headroom: Any, precision: float) -> list[Approximation]:
    with working_precision(int(precision)):
        asset, cash = _discounted(option)
        x, unit = -abs(mp.log(asset / cash)), mp.sqrt(asset * cash)
        side, target = (1, time_value / unit) if time_value <= headroom else (-1, headroom / unit)
        tail = mp.sqrt(-2 * mp.log(target))
        s = max(target * mp.sqrt(2 * mp.pi), -x / tail) if side > 0 else 2 * tail
        for _ in range(_MOST_PRECISE_STEPS):
            h, t = x / s, s / 2
            first, second = mp.exp(x / 2) * mp.ncdf(side * (h + t)), mp.exp(-x / 2) * mp.ncdf(h - t)
            value, vega = first - side * second, mp.npdf(mp.hypot(h, t))
            rounding = 64 * mp.eps * (first + second) * (1 + h * h + t * t)
            if value <= rounding:
                break
            step = side * mp.log(target / value) * value / vega
            s += step
            if abs(step) <= rounding / vega:
                root = mp.sqrt(rounded(option.maturity))
                return [Approximation(s / root, 2 * rounding / vega / root)]
        return [UNKNOWN]
