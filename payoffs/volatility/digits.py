"""Black's formula inverted at any precision, for one option. `floats` explains the method."""

from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.precision import digits_to_write, mp, rounded, working_precision
from mellin.runtime.errors import AccuracyError
from mellin.runtime.refinement import UNKNOWN, ZERO, Approximation, refine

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
