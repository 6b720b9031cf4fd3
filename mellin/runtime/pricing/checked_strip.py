"""The strip of a law at one market, cut back to where its cumulant is known to be regular.

A strip that depends on the maturity seldom has a closed form, so a user may well state one that is too wide
at some markets. A contour that crossed the real axis beyond a singularity would give a wrong price. So such a
strip is searched outward from 1/2, and ends at the first point at which the cumulant, as it is written, has a
pole or is not real.
"""

from typing import Any

from mellin.runtime.arithmetic.numpy_primitives import anywhere
from mellin.runtime.functions import Number, frac, minimum, where
from mellin.runtime.pricing.law_and_contract import law

STEP_PERCENT = 50
"""Each point of the search is this much farther from 1/2 than the last, until one is beyond a singularity.

Two singularities between two points would go unseen. Those of a cosine are at least twice as far out as the
one before, and the same holds for the moments that explode under Heston's model.
"""

SPARED_MILLIONTHS = 1
"""The search stops short of a stated end by this share of its distance, as the search for a saddle does."""

MOST_POINTS, MOST_HALVINGS = 140, 20
"""The first reaches the distance of 3e19 that a saddle may have. The second locates an end to a millionth."""


def strip_at(tau: Number, model: Any) -> tuple[Number, Number]:
    """The ends of the strip, as numbers of the arithmetic."""
    (lower, upper), one = law.strip(tau, model), 0 * tau + 1
    lower, upper = one * lower, one * upper
    if not law.checks_strip:
        return lower, upper
    return _regular_end(tau, model, lower, -1), _regular_end(tau, model, upper, 1)


def _regular_end(tau: Number, model: Any, end: Number, side: int) -> Number:
    """The stated end on the left (-1) or the right (1), or else the last point before a singularity."""
    half = frac(1, 2)
    limit = side * (end - half) * (1 - frac(SPARED_MILLIONTHS, 10**6))
    reached, growth, first_growth = minimum(half / 2, limit), frac(STEP_PERCENT, 100), frac(STEP_PERCENT, 100)
    for _ in range(MOST_POINTS):
        distance = minimum(reached * (1 + growth), limit)
        is_regular = law.is_regular(half + side * distance, tau, model)
        reached, growth = where(is_regular, distance, reached), where(is_regular, growth, growth / 2)
        if not anywhere((reached < limit) & (growth * 2**MOST_HALVINGS > first_growth)):
            break
    return where(growth == first_growth, end, half + side * reached)
