"""From a user's prices and markets to implied volatilities, or to an error that names the cause."""

import math
from typing import Any, NamedTuple

import mpmath
import numpy as np

from mellin.runtime.arithmetic.precision import checked_digits
from mellin.runtime.errors import InputError, unknown_name
from mellin.runtime.functions import Number
from mellin.runtime.pricing.inputs import as_exact, as_floats, common_shape, index_in_words, violation_message
from payoffs.volatility.digits import ExactOption, volatility_to_digits
from payoffs.volatility.floats import deviation_of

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
