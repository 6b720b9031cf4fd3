"""Where the contour of a leg crosses the real axis: at a saddle point of its integrand.

Between two singularities on the real axis, the logarithm of the integrand's modulus is convex. Its minimum
there is a maximum along the vertical, so a contour through it has no terms much larger than the integral, and
nothing cancels. The function that is minimised here is

    z·k + τ·ψ(z) + log_curve(z) - Σ log|z - s|,

where s runs over the poles of the payoff and the two ends of the strip. The ends count as poles so that the
crossing stays clear of them, even under a law whose cumulant is finite there.
"""

from typing import NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import anywhere, epsilon
from mellin.runtime.functions import Number, exp, frac, inf, maximum, minimum, where
from mellin.runtime.pricing.flat_rows import Leg, Market
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.payoff.curve_gammas import admits_contour, leg_strip, log_curve

MOST_BISECTIONS = 20
"""These locate the logarithm of the distance from a pole to 1e-4. A search can stop after eight."""

LEAST_GAIN_BETWEEN_POLES = 16
"""The contour moves past a pole if the slope there predicts that the integrand is e¹⁶ times smaller beyond.

The value is an arbitrary threshold. An ordinary market is far below it, so that its leg is the price out of
the money; a smaller one would make more prices the difference of a leg and a moment.
"""


class Interval(NamedTuple):
    """An interval without singularities. From a pole it runs `length` to the right (1) or the left (-1)."""

    start: Number
    side: Number
    length: Number


def saddle_point(market: Market, leg: Leg, k: Number) -> Number:
    """The minimum, by bisection on the sign of the slope. Any point near it serves, so this is rough."""
    start, side, length = _move_between_poles(market, leg, k, _outer_interval(market, leg, k))
    # The search stops short of the far end by much more than the rounding of that end.
    length = length * (1 - 1e-6) - 64 * epsilon() * abs(start)
    # The bisection is in v, where the distance from `start` is 1/(exp(-v) + 1/length). That is about exp(v)
    # near the pole, and nears the far end just as fast. The range 10 ± 35 covers distances of 1e-11 to 3e19.
    v, change = frac(10, 1), frac(35, 2)
    for _ in range(MOST_BISECTIONS):
        z = start + side / (exp(-v) + 1 / length)
        slope = _exponent_slope(market, leg, k, z) - inverse_distances(market, leg, z, 1)
        # The minimum is within 2·change of v. So by convexity the integrand is now within about 10% of it.
        if change < 0.25 and not anywhere(abs(slope * (z - start)) * change > 0.05):
            break
        v, change = where(side * slope < 0, v + change, v - change), change / 2
    return z


def inverse_distances(market: Market, leg: Leg, z: Number, order: int) -> Number:
    """Σ 1/(z - s)^order over the singularities s. A branch point of the payoff counts by its exponent."""
    lower, upper = leg_strip(market, leg)
    total = 1 / (z - lower) ** order + 1 / (z - upper) ** order
    for pole in leg.poles:
        total = total + 1 / (z - pole) ** order
    return total + leg.exponent / (z - leg.poles[0]) ** order


def _exponent_slope(market: Market, leg: Leg, k: Number, z: Number) -> Number:
    """The derivative of the logarithm of the integrand without its poles."""
    slope = k + market.tau * law.cumulant(1, z, market.model) + log_curve(1, z, leg)
    return slope + law.saddle_slope(z, market.model)


def _outer_interval(market: Market, leg: Leg, k: Number) -> Interval:
    """From the last pole to the end of the strip, on the side on which the leg is out of the money."""
    lower, upper = leg_strip(market, leg)
    # The right interval starts at the highest pole within the strip, and the left one at the lowest. With no
    # pole there, either is the whole strip.
    highest, lowest = lower, upper
    for pole in leg.poles:
        highest = where(pole < upper, maximum(highest, pole), highest)
        lowest = where(pole >= lower, minimum(lowest, pole), lowest)
    has_right, has_left = highest > -inf, (lowest < inf) & (lowest > lower)
    middle = where(has_right & has_left, highest + lowest, frac(1, 1)) / 2
    falls_leftward = (_exponent_slope(market, leg, k, middle) > 0) | (highest == -inf)
    # A branch cut leaves no choice of side.
    left = has_left & falls_leftward if leg.cut_side == 0 else has_left & (leg.cut_side < 0)
    length = where(left, lowest - lower, upper - highest)
    # A leg without a contour has no finite price. NaN leaves it unresolved, and `missing_moment` says why.
    length = where(admits_contour(market, leg), length, length * inf * 0)
    return Interval(where(left, lowest, highest), where(left, -frac(1, 1), frac(1, 1)), length)


def _move_between_poles(market: Market, leg: Leg, k: Number, interval: Interval) -> Interval:
    """The same interval, or one between two poles if the integrand falls steeply toward those.

    That happens at a large variance. On a path from outside the poles, the integrand would then grow before
    it decays.
    """
    (start, side, length), (lower, upper) = interval, leg_strip(market, leg)
    for _ in range(len(leg.poles) - 1):
        to_next_pole = inf + 0 * start
        for pole in leg.poles:
            distance = side * (start - pole)
            is_usable = (distance > 0) & (pole >= lower) & (pole < upper)
            to_next_pole = where(is_usable, minimum(to_next_pole, distance), to_next_pole)
        slope = side * _exponent_slope(market, leg, k, start)
        moves = (to_next_pole < inf) & (slope > LEAST_GAIN_BETWEEN_POLES / to_next_pole)
        if not anywhere(moves):
            break
        start, length = where(moves, start - side * to_next_pole, start), where(moves, to_next_pole, length)
    return Interval(start, side, length)
