"""The last guard: the bounds that a payoff puts on its own price, under any model.

Wherever the price ends, the coefficient of a monomial S^p is its base plus some of its jumps. So the payoff
lies between two sums of monomials, whose prices are moments. For a call these are -K and S, and its sign
then raises the lower bound to 0. The bounds use neither the series nor the contour.
"""

from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import TINY
from mellin.runtime.functions import Number, frac, inf, maximum, minimum, power
from mellin.runtime.pricing.flat_rows import BASE, SPOT, Market, is_curved, market_of
from mellin.runtime.pricing.payoff.monomial_moments import Moment, moment_of


class Bounds(NamedTuple):
    """No price is below `lowest` or above `highest`. A bound that is NaN rules nothing out."""

    lowest: Number
    highest: Number


def first_bounds(common: Any, market: Market) -> Bounds:
    """The bounds before any monomial is counted. A curve is not bounded by them."""
    reach = inf if is_curved(common, market) else frac(0, 1)
    return Bounds(-reach, reach)


def with_monomial(bounds: Bounds, market: Market, moment: Moment, own: Any) -> Bounds:
    """The bounds with one more monomial counted. One with a logarithm takes either sign, and any size."""
    if moment.logs > 0:
        return Bounds(bounds.lowest - inf, bounds.highest + inf)
    least = most = own[BASE + moment.number]
    for i in range(market.leg_count):
        jump = own[moment.first_jump + i * moment.stride]
        least, most = least + minimum(jump, frac(0, 1)), most + maximum(jump, frac(0, 1))
    at_spot = power(own[SPOT], moment.power)
    size = at_spot * moment.growth
    # The margin is far more than the rounding of the bounds, and covers a factor that has underflowed.
    margin = (abs(least) + abs(most)) * (size / 10**8 + TINY * (1 + at_spot + moment.growth))
    return Bounds(bounds.lowest + least * size - margin, bounds.highest + most * size + margin)


def is_ruled_out(bounds: Bounds, market: Market, value: Number, error: Number) -> Any:
    """Whether a price is impossible, even allowing for its error."""
    outside = (value + error < bounds.lowest) | (value - error > bounds.highest)
    return outside | (market.sign * value + error < 0)


def is_impossible(common: Any, own: Any, value: Number, error: Number) -> bool:
    """`is_ruled_out` for one option on its own."""
    market = market_of(common)
    bounds = first_bounds(common, market)
    for index in range(market.monomial_count):
        bounds = with_monomial(bounds, market, moment_of(common, market, index), own)
    return bool(is_ruled_out(bounds, market, value, error))
