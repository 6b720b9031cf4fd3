"""The ratios of Gammas in the transform of a curved payoff. A leg without any gets zeros from here."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

from mellin.runtime.arithmetic.numpy_primitives import epsilon, log1p, log_gamma
from mellin.runtime.functions import Number, frac, log, maximum, minimum, power, where
from mellin.runtime.pricing.flat_rows import Leg, Market
from mellin.runtime.pricing.law_and_contract import Law

STIRLING = 12, -360, 1260, -1680
"""The reciprocals of the first coefficients of Stirling's series (DLMF 5.11.1)."""


@lru_cache(maxsize=64)
def law_for_curves(law: Law) -> Law:
    """The law as curved payoffs use it. They have no series, and may grow where the law decays."""
    return replace(law, has_recurrence=False, balanced=False, compilable=False)


def log_curve(order: int, z: Number, leg: Leg) -> Number:
    """The logarithm of the ratios, differentiated `order` times. Past order 0, z has to be real."""
    total, numbers = 0 * z, leg.gammas
    for i in range(0, len(numbers), 4):
        total = total + log_ratio(order, z, numbers[i], numbers[i + 1], numbers[i + 2], numbers[i + 3])
    return total


def log_ratio(order: int, z: Number, a: Number, b: Number, c: Number, d: Number) -> Number:
    """The same for one ratio Γ(a + b·z)/Γ(c + d·z). Compiled code has no complex Gamma function."""
    above, below = a + b * z, c + d * z
    direct = b**order * log_gamma(order, above) - d**order * log_gamma(order, below)
    if order > 0:
        return direct
    rise = (c - a) + (d - b) * z
    is_far = (abs(above) > stirling_from()) & (abs(above) > 4 * abs(rise))
    return where(is_far, _by_stirling(where(is_far, above, 4 + abs(rise) * 4), rise), direct)


def _by_stirling(w: Number, rise: Number) -> Number:
    """log Γ(w) - log Γ(w + rise), where both are large and would cancel."""
    total = rise - rise * log(w) - (w + rise - frac(1, 2)) * log1p(rise / w)
    for n, denominator in enumerate(STIRLING):
        total = total + ((1 / w) ** (2 * n + 1) - (1 / (w + rise)) ** (2 * n + 1)) / denominator
    return total


def stirling_from() -> Number:
    """The argument from which on the first term that `STIRLING` lacks is below the rounding."""
    return power(1000 * epsilon(), -frac(1, 9))


def curve_rounding(z: Number, leg: Leg) -> Number:
    """The rounding of `log_curve` along a path through z, which grows with the arguments."""
    total, numbers = 0 * z, leg.gammas
    for i in range(0, len(numbers), 2):
        size = 8 + abs(numbers[i]) + abs(numbers[i + 1] * z)
        total = total + 2 * size * log(size)
    return total


def leg_strip(market: Market, leg: Leg) -> tuple[Number, Number]:
    """The strip of the model, cut at the first poles of the Gammas."""
    lower, upper, numbers = market.lower, market.upper, leg.gammas
    for i in range(0, len(numbers), 4):
        slope = numbers[i + 1]
        pole = -numbers[i] / where(slope == 0, slope + 1, slope)
        lower = where(slope > 0, maximum(lower, pole), lower)
        upper = where(slope < 0, minimum(upper, pole), upper)
    return lower, upper


def admits_contour(market: Market, leg: Leg) -> Any:
    """Whether a contour fits into that strip. It has to pass the branch point of a real power on one side."""
    lower, upper = leg_strip(market, leg)
    if leg.cut_side == 0:
        return lower < upper
    return leg.poles[0] < upper if leg.cut_side > 0 else leg.poles[0] > lower
