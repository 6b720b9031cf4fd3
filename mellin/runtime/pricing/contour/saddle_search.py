"""Where the contour of a leg crosses the real axis: at the least value of its integrand there."""

from typing import NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import anywhere, epsilon
from mellin.runtime.functions import Number, exp, frac, inf, maximum, minimum, where
from mellin.runtime.pricing.flat_rows import Leg, Market
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.payoff.curve_gammas import admits_contour, leg_strip, log_curve

BISECTIONS = 20

STEEP = 16
"""A slope that would take the logarithm of the integrand this far down by the next pole is steep."""


class Gap(NamedTuple):
    """An interval without singularities. From a pole it runs `length` to the right (1) or the left (-1)."""

    start: Number
    side: Number
    length: Number


def saddle_point(market: Market, leg: Leg, k: Number) -> Number:
    """By bisection, and only as closely as it matters."""
    start, side, length = _inner_gap(market, leg, k, _outer_gap(market, leg, k))
    # Stopping short of the end keeps the search out of the rounding of that end.
    length = length * (1 - 1e-6) - 64 * epsilon() * abs(start)
    # The distance from `start` is about exp(v) at first, and nears the end of the gap just as fast.
    v, stride = frac(10, 1), frac(35, 2)
    for _ in range(BISECTIONS):
        z = start + side / (exp(-v) + 1 / length)
        slope = _exponent_slope(market, leg, k, z) - inverse_distances(market, leg, z, 1)
        # The logarithm of the integrand is convex, so this bounds how much lower it can still get.
        if stride < 0.25 and not anywhere(abs(slope * (z - start)) * stride > 0.05):
            break
        v, stride = where(side * slope < 0, v + stride, v - stride), stride / 2
    return z


def inverse_distances(market: Market, leg: Leg, z: Number, order: int) -> Number:
    """Σ 1/(z - singularity)^order, over the poles and the ends of the strip, which the path has to avoid."""
    lower, upper = leg_strip(market, leg)
    total = 1 / (z - lower) ** order + 1 / (z - upper) ** order
    for pole in leg.poles:
        total = total + 1 / (z - pole) ** order
    return total + leg.exponent / (z - leg.poles[0]) ** order


def _exponent_slope(market: Market, leg: Leg, k: Number, z: Number) -> Number:
    slope = k + market.tau * law.cumulant(1, z, market.model) + log_curve(1, z, leg)
    return slope + law.saddle_slope(z, market.model)


def _outer_gap(market: Market, leg: Leg, k: Number) -> Gap:
    """From the last pole to the end of the strip, on the side on which the leg is out of the money."""
    highest, lowest = lower, upper = leg_strip(market, leg)
    for pole in leg.poles:
        highest = where(pole < upper, maximum(highest, pole), highest)
        lowest = where(pole >= lower, minimum(lowest, pole), lowest)
    has_right, has_left = highest > -inf, (lowest < inf) & (lowest > lower)
    middle = where(has_right & has_left, highest + lowest, frac(1, 1)) / 2
    falls_leftward = (_exponent_slope(market, leg, k, middle) > 0) | (highest == -inf)
    left = has_left & falls_leftward if leg.cut_side == 0 else has_left & (leg.cut_side < 0)
    length = where(left, lowest - lower, upper - highest)
    # A leg without room has no finite price, and NaN sends it on to the check that says why.
    length = where(admits_contour(market, leg), length, length * inf * 0)
    return Gap(where(left, lowest, highest), where(left, -frac(1, 1), frac(1, 1)), length)


def _inner_gap(market: Market, leg: Leg, k: Number, gap: Gap) -> Gap:
    """The same gap, unless the integrand falls steeply from its start toward the other poles.

    That happens at a large variance, where the saddle lies deep between two poles. A path from outside them
    would climb before it decays.
    """
    (start, side, length), (lower, upper) = gap, leg_strip(market, leg)
    for _ in range(len(leg.poles) - 1):
        behind = inf + 0 * start
        for pole in leg.poles:
            distance = side * (start - pole)
            is_usable = (distance > 0) & (pole >= lower) & (pole < upper)
            behind = where(is_usable, minimum(behind, distance), behind)
        steep = (behind < inf) & (side * _exponent_slope(market, leg, k, start) > STEEP / behind)
        if not anywhere(steep):
            break
        start, length = where(steep, start - side * behind, start), where(steep, behind, length)
    return Gap(start, side, length)
