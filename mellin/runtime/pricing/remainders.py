"""A derivative G of the cumulant without its linear part, by Taylor's theorem with the integral remainder.

    G(z) - G'(0)·z = z² ∫₀¹ (1 - t)·G″(t·z) dt        G'(z) - G'(0) = z ∫₀¹ G″(t·z) dt

Nothing cancels on the right. The left sides cancel badly only where z is far inside the strip, and just
there a rule of a few nodes integrates the right sides to the last digit of a float.
"""

from typing import Any

from mellin.runtime.functions import Number
from mellin.runtime.pricing.flat_rows import Market
from mellin.runtime.pricing.law_and_contract import law

RULE = (
    (0.019754365645989858, 0.05232811301323363, 0.0),
    (0.11270166537925831, 0.13424404493416672, 0.2777777777777778),
    (0.28287812532659873, 0.20069870738798112, 0.0),
    (0.5, 0.22545826932923707, 0.4444444444444444),
    (0.7171218746734013, 0.20069870738798112, 0.0),
    (0.8872983346207417, 0.13424404493416672, 0.2777777777777778),
    (0.9802456343540101, 0.05232811301323363, 0.0),
)
"""Each node on (0, 1), with its weights in the Kronrod rule of 7 nodes and in the Gauss rule of 3."""

RULE_EPSILON = 1e-17
"""The rule is of no use in an arithmetic whose epsilon is smaller than this."""

AGREEMENT = 1e-7
"""The Kronrod rule has twice the degree of the Gauss rule, so its error is about the square of their gap."""


def taylor_remainder(market: Market, parameter: int, order: int, z: Number) -> tuple[Number, Any]:
    """G(z) - G'(0)·z, or for `order` 1 its derivative; and whether the rule has converged there."""
    kronrod = gauss = 0 * z
    for t, kronrod_weight, gauss_weight in RULE:
        term = law.curvature(parameter, t * z, market.model) * (1 - t if order == 0 else 1.0)
        kronrod, gauss = kronrod + kronrod_weight * term, gauss + gauss_weight * term
    return kronrod * (z * z if order == 0 else z), abs(kronrod - gauss) <= AGREEMENT * abs(kronrod)
