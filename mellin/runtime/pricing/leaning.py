"""How far a path may lean, and how far it must run, under a law that is not balanced.

Where the jumps of one side outweigh those of the other, the integrand may grow for a long way on the side on
which it decays in the end.

The cumulant of jumps of nearly one size holds a term like exp(mz). Along a path that leans the wrong way it
grows at once. Along any path it oscillates, so the integrand may die down and rise again. The *envelope* is
the integrand with each such term at its modulus, and is smooth enough to be surveyed at a few points.
"""

from typing import NamedTuple

from mellin.runtime.functions import Number, exp, frac, maximum, where
from mellin.runtime.pricing.market import Market
from mellin.runtime.pricing.primitives import anywhere, make_complex
from mellin.runtime.pricing.records import law

STRIDES = 76
"""The survey goes this many half units of the parameter along a path at most, which is 10¹⁶ widths."""

HIGHEST_RISE = 3
"""The envelope of a path that leans may exceed its value at the vertex by this many nats."""

DEEP_DIP = 4
"""An integrand that dips this many nats below its envelope falls apart into separate peaks."""


class PathSurvey(NamedTuple):
    """A lean, and what a path with it meets.

    `reach` is the parameter from which on the envelope is negligible. Up to there, `is_level` says whether
    the envelope stays low, and `frequency` is the fastest change of the exponent within a deep dip below it.
    """

    lean: Number
    reach: Number
    frequency: Number
    is_level: Number


class PathStart(NamedTuple):
    """A path but for its lean. `upward` is the vertical part of its direction, and `height` is τψ(vertex)."""

    k: Number
    vertex: Number
    width: Number
    upward: Number
    height: Number


def surveyed(market: Market, start: PathStart, lean: Number, depth: Number) -> PathSurvey:
    """The full lean if the law allows it, or else a third of it, or else the vertical line."""
    best = _survey(market, start, lean, depth)
    for thirds in (1, 0):
        if anywhere(best.is_level == 0):
            other, keep = _survey(market, start, lean * thirds / 3, depth), best.is_level > 0
            best = PathSurvey(
                where(keep, best.lean, other.lean),
                where(keep, best.reach, other.reach),
                where(keep, best.frequency, other.frequency),
                where(keep, best.is_level, other.is_level),
            )
    return best


def _survey(market: Market, start: PathStart, lean: Number, depth: Number) -> PathSurvey:
    reach = frequency = 0 * start.width
    is_level = going = reach + 1
    for stride in range(1, STRIDES + 1):
        half_exp = exp(frac(stride, 2)) / 2
        across, up = half_exp + 0.25 / half_exp - 1, half_exp - 0.25 / half_exp
        offset = start.width * make_complex(lean * across, start.upward * up)
        dip = market.tau * law.ripple(start.vertex + offset, market.model)
        psi = law.cumulant(0, start.vertex + offset, market.model)
        envelope = (offset * start.k + market.tau * psi).real - start.height + dip
        reach, is_deep = reach + going / 2, (going > 0) & (dip > DEEP_DIP)
        if anywhere(is_deep):
            slope = start.k + market.tau * law.cumulant(1, start.vertex + offset, market.model)
            frequency = where(is_deep, maximum(frequency, abs(slope * offset)), frequency)
        # The vertical line is the last resort, and is followed however high its envelope is.
        is_level = where((going == 0) | (envelope < HIGHEST_RISE) | (lean == 0), is_level, 0 * is_level)
        going = where(envelope < -depth, 0 * going, going * is_level)
        if not anywhere(going > 0):
            break
    return PathSurvey(lean, reach, frequency, is_level)
