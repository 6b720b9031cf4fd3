"""One option as two flat rows of numbers, and what is read from them.

Flat rows let one compiled kernel serve every payoff. Options with equal `common` rows share their series
coefficients and contours; the `own` row has what is left, such as the spot and the strike.

    common: tau, rate, dividend, *model, monomials, steps, width,
            *(power, logs), *(order, side, exponent, *poles)
    own:    spot, reference, *base, *(level, *weights, *jump)

Poles and weights are padded to `width`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mellin.runtime.functions import Number, exp, inf, log, where
from mellin.runtime.pricing.primitives import anywhere, epsilon, fixed, resolution
from mellin.runtime.pricing.records import PARAMETERS, Terms, law

MARKET = ("spot", "maturity", "rate", "dividend")
SPOT, REFERENCE, BASE = 0, 1, 2


def rows_of(inputs: Sequence[Number], count: int, terms: Terms) -> tuple[list[Number], list[Number]]:
    """The two rows, from spot, maturity, rate, dividend and the `count` model parameters after them."""
    monomials, steps, reference = terms
    width = max([len(step.poles) for step in steps], default=0)
    common = [*inputs[1 : 4 + count], len(monomials), len(steps), width]
    own = [inputs[0], reference]
    for power, logs, base in monomials:
        common += power, logs
        own.append(base)
    for level, poles, weights, jump, side, exponent in steps:
        padding = (0,) * (width - len(poles))
        common += len(poles), side, exponent, *poles, *padding
        own += level, *weights, *padding, *jump
    return common, own


class Market(NamedTuple):
    """`drift` is r - q + ω, and `blur` bounds the rounding of drift·tau in units of epsilon."""

    tau: Number
    rate: Number
    dividend: Number
    model: Any
    drift: Number
    blur: Number
    discount: Number
    lower: Number
    upper: Number
    monomials: int
    legs: int


class Leg(NamedTuple):
    """A step. Its level, weights and jump are at these places in the `own` row."""

    number: int
    poles: Any
    side: int
    exponent: Number
    level: int
    weights: int
    jump: int


def market_of(common: Any) -> Market:
    tau, rate, dividend = common[0], common[1], common[2]
    model = fixed(common[3 : 3 + PARAMETERS], PARAMETERS)
    one = tau * 0 + 1
    omega = -law.cumulant(0, one, model)
    # Rounding the parameters moves the cumulant about as much as rounding z would.
    blur = tau * (abs(rate) + abs(dividend) + 2 * abs(omega) + 2 * abs(law.cumulant(1, one, model)))
    lower, upper = law.strip(model)
    monomials, legs = int(common[3 + PARAMETERS]), int(common[4 + PARAMETERS])
    drift = rate - dividend + omega
    drift = where(abs(drift) * tau < resolution() * blur / 2, 0 * one, drift)
    discount, lower, upper = exp(-rate * tau), one * lower, one * upper
    return Market(tau, rate, dividend, model, drift, blur, discount, lower, upper, monomials, legs)


def monomial_of(common: Any, index: int) -> tuple[Number, int]:
    """The power of S and the power of the logarithm."""
    at = 6 + PARAMETERS + 2 * index
    return common[at], int(common[at + 1])


def leg_of(common: Any, market: Market, index: int) -> Leg:
    width = int(common[5 + PARAMETERS])
    at = 6 + PARAMETERS + 2 * market.monomials + index * (3 + width)
    level = BASE + market.monomials + index * (1 + width + market.monomials)
    poles = common[at + 3 : at + 3 + int(common[at])]
    return Leg(index, poles, int(common[at + 1]), common[at + 2], level, level + 1, level + 1 + width)


def is_reachable(level: Number) -> Any:
    """Whether the price can end on either side of this level."""
    return (level > 0) & (level < inf)


def idle_vertex(level: Number) -> Number:
    """Where the contour of a step counts as lying if the step is always paid, or never."""
    return where(level <= 0, -inf, inf)


def moneyness(market: Market, spot: Number, level: Number) -> tuple[Number, Number]:
    """k, with log(S/level) = k + X at maturity, and a bound on its rounding error."""
    ratio = log(spot / level)
    # A level such as K^(1/p) is off by its logarithm times the rounding of 1/p.
    k, bulk = ratio + market.drift * market.tau, 1 + abs(ratio) + abs(log(level)) + market.blur
    return settled(k, epsilon() * bulk, abs(k) < resolution() * bulk)


def least_moneyness(common: Any, own: Any) -> Number:
    """For one option: the smallest |k| that is not zero, or 1."""
    market = market_of(common)
    levels = [own[leg_of(common, market, index).level] for index in range(market.legs)]
    sizes = [abs(moneyness(market, own[SPOT], level)[0]) for level in levels if is_reachable(level)]
    return min([1, *filter(None, sizes)])


def has_real_power(common: Any, own: Any) -> bool:
    """For one option: whether it may be paid a real power of a logarithm, which has no recurrence."""
    market = market_of(common)
    legs = [leg_of(common, market, index) for index in range(market.legs)]
    return any(leg.side and is_reachable(own[leg.level]) for leg in legs)


def settled(k: Number, blur: Number, lost: Any) -> tuple[Number, Number]:
    """Move a k that is lost in its rounding to the edge of it.

    Prices can have a cusp at zero. The slope at the edge shows whether that matters; if so, the price is
    computed again in an arithmetic that can tell.
    """
    if not anywhere(lost):
        return k, blur
    return where(lost, blur, k), where(lost, 2 * blur, blur)
