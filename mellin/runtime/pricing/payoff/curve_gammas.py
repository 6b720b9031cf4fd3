"""The factor Π Γ(a + b·z)/Γ(c + d·z) in the Laplace transform of a curved payoff, such as max(S - K, 0)^p.

`Leg.gammas` lists a, b, c and d for each ratio. It is empty for any other payoff, where the factor is 1.
"""

from dataclasses import replace
from functools import lru_cache
from typing import Any

from mellin.runtime.arithmetic.special_functions import log_gamma_ratio
from mellin.runtime.functions import Number, log, maximum, minimum, where
from mellin.runtime.pricing.law_and_contract import Law
from mellin.runtime.pricing.packs import Leg, Market


# Kernels are cached by the identity of their law, so a law must give the same copy each time.
@lru_cache(maxsize=64)
def law_for_curves(law: Law) -> Law:
    """The law as curved payoffs use it: with no series, no compiled code, and a scan of every path.

    The factor may grow where the rest of the integrand decays. `balanced=False` sets `needs_path_scan`.
    """
    return replace(law, has_recurrence=False, balanced=False, compilable=False)


def log_curve(order: int, z: Number, leg: Leg) -> Number:
    """The logarithm of the factor, differentiated `order` times. Past order 0, z has to be real."""
    total, gammas = 0 * z, leg.gammas
    for i in range(0, len(gammas), 4):
        total = total + log_gamma_ratio(order, z, gammas[i], gammas[i + 1], gammas[i + 2], gammas[i + 3])
    return total


def curve_rounding(z: Number, leg: Leg) -> Number:
    """The rounding of `log_curve` at about |z|: twice the size x·log(x) of each log Γ(x)."""
    total, gammas = 0 * z, leg.gammas
    for i in range(0, len(gammas), 2):
        # The added 8 is a margin for small arguments, where x·log(x) would understate the rounding.
        x = 8 + abs(gammas[i]) + abs(gammas[i + 1] * z)
        total = total + 2 * x * log(x)
    return total


def leg_strip(market: Market, leg: Leg) -> tuple[Number, Number]:
    """The ends of the model's strip, cut back to where each a + b·z is positive, so that no Γ has a pole."""
    lower, upper = market.lower, market.upper
    for i in range(0, len(leg.gammas), 4):
        a, b = leg.gammas[i], leg.gammas[i + 1]
        first_pole = -a / where(b == 0, b + 1, b)
        lower = where(b > 0, maximum(lower, first_pole), lower)
        upper = where(b < 0, minimum(upper, first_pole), upper)
    return lower, upper


def admits_contour(market: Market, leg: Leg) -> Any:
    """Whether a contour fits into that strip. It has to pass a branch point on the side of `cut_side`."""
    lower, upper = leg_strip(market, leg)
    if leg.cut_side == 0:
        return lower < upper
    return leg.poles[0] < upper if leg.cut_side > 0 else leg.poles[0] > lower
