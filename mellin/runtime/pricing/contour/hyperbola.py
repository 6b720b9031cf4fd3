"""How far a path may lean, and how far it must run, under a law that is not balanced.

Where the jumps of one side outweigh those of the other, the integrand may grow for a long way on the side on
which it decays in the end.

The cumulant of jumps of nearly one size holds a term like exp(mz). Along a path that leans the wrong way it
grows at once. Along any path it oscillates, so the integrand may die down and rise again. The *envelope* is
the integrand with each such term at its modulus, and is smooth enough to be surveyed at a few points.
"""

from typing import NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import anywhere, make_complex
from mellin.runtime.functions import Number, exp, frac, inf, maximum, where
from mellin.runtime.pricing.flat_rows import Leg, Market
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.payoff.curve_gammas import log_curve

STRIDES = 76
"""The survey goes this many half units of the parameter along a path at most, which is 10¹⁶ widths."""

HIGHEST_RISE = 3
"""The envelope of a path that leans may exceed its value at the vertex by this many nats."""

DEEP_DIP = 4
"""An integrand that dips this many nats below its envelope falls apart into separate peaks."""

WAVY = 4
"""The radians for each nat of decay from which on a step has to resolve the waves of the integrand."""


class PathSurvey(NamedTuple):
    """A lean, and what a path with it meets.

    `reach` is the parameter from which on the envelope is negligible. `frequency` is the fastest change of
    the exponent in a deep dip or a wavy tail: 0 if there is none, and infinite if the envelope rises.
    """

    lean: Number
    reach: Number
    frequency: Number


class PathStart(NamedTuple):
    """A path but for its lean. `upward` is the vertical part of its direction."""

    k: Number
    vertex: Number
    width: Number
    upward: Number
    height: Number


def surveyed(market: Market, leg: Leg, start: PathStart, lean: Number, depth: Number) -> PathSurvey:
    """The full lean, a third of it or the vertical line: the first of those with the lowest frequency."""
    best = _survey(market, leg, start, lean, depth)
    for thirds in (1, 0):
        if anywhere(best.frequency > 0):
            other = _survey(market, leg, start, lean * thirds / 3, depth)
            keep = best.frequency <= other.frequency
            best = PathSurvey(
                where(keep, best.lean, other.lean),
                where(keep, best.reach, other.reach),
                where(keep, best.frequency, other.frequency),
            )
    return best


def _survey(market: Market, leg: Leg, start: PathStart, lean: Number, depth: Number) -> PathSurvey:
    reach = frequency = phase = 0 * start.width
    # Beyond the support of a law the vertex runs off to infinity, and there is nothing to resolve.
    going, has_mass = reach + 1, start.vertex * start.k + start.height > -1e6
    for stride in range(1, STRIDES + 1):
        half_exp = exp(frac(stride, 2)) / 2
        across, up = half_exp + 0.25 / half_exp - 1, half_exp - 0.25 / half_exp
        offset = start.width * make_complex(lean * across, start.upward * up)
        dip = market.tau * law.ripple(start.vertex + offset, market.model)
        psi = law.cumulant(0, start.vertex + offset, market.model)
        exponent = offset * start.k + market.tau * psi + log_curve(0, start.vertex + offset, leg)
        envelope, turn, phase = exponent.real - start.height + dip, abs(exponent.imag - phase), exponent.imag
        # An integrand that turns far faster than it decays has a long tail of waves, however small they are.
        is_wavy = (going > 0) & has_mass & (turn > WAVY * (4 + abs(envelope)))
        frequency = where(is_wavy, maximum(frequency, 4 * turn), frequency)
        reach, is_deep = reach + going / 2, (going > 0) & (dip > DEEP_DIP)
        if anywhere(is_deep):
            slope = start.k + market.tau * law.cumulant(1, start.vertex + offset, market.model)
            frequency = where(is_deep, maximum(frequency, abs(slope * offset)), frequency)
        # The vertical line is the last resort, and is followed however high its envelope is.
        is_level = (envelope < HIGHEST_RISE) | (lean == 0)
        frequency = where((going == 0) | is_level, frequency, inf)
        going = where(is_level & (envelope >= -depth), going, 0 * going)
        if not anywhere(going > 0):
            break
    # A law with an atom does not decay on the vertical line, so there any path that stays level is better.
    return PathSurvey(lean, reach, where((going > 0) & (lean == 0), frequency + 1e30, frequency))
