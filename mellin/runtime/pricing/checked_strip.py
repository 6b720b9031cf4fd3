"""The strip of a law at one market, as a search along the real axis finds it.

A strip that depends on the maturity seldom has a closed form, so a user's may be too wide or too narrow. A
contour that crossed the axis beyond a singularity would give a wrong price, and one that could not reach its
saddle point would cancel. But the true strip ends at the first real singularity of the cumulant on each side
(Widder, "The Laplace Transform", chapter II, theorem 5b), and that is a zero of one of its factors.

So the search goes outward from 1/2, just above the axis. Where it passes a zero, the factor's argument jumps.
"""

from typing import Any

from mellin.runtime.arithmetic.numpy_primitives import BINARY, anywhere, epsilon, make_complex, zeros
from mellin.runtime.functions import Number, frac, inf, minimum, where
from mellin.runtime.pricing.law_and_contract import law

LARGEST_TURN = 2
"""The most by which a factor's argument may change in one step. A zero turns it by π, less the half radian by
which it can move meanwhile. The zero of a square root that does no harm turns it by π/2."""

LARGEST_ARGUMENT = 2.5
"""A factor's argument has to stay below this, which keeps a contour from there clear of the cut at π."""

LARGEST_PHASE_STEP = 1
"""The most by which the phase of an exponential may change in one step, so that no step spans two zeros."""

FIRST_GROWTH, LEAST_GROWTH = 0.5, 0.01
"""A step adds this share to the distance from 1/2. One that fails is halved, and the search ends below the
second share. A contour loses little by an end that falls short by 2%."""

SPARED = 1e-6
"""A stated end is tried this share short of its distance, since the cumulant may be singular there."""

FARTHEST = 1e19
"""A side without a singularity up to this distance has none. No saddle point is looked for beyond it."""


def strip_at(tau: Number, model: Any) -> tuple[Number, Number]:
    """The ends of the strip, as numbers of the arithmetic."""
    (lower, upper), one = law.strip(tau, model), 0 * tau + 1
    lower, upper = one * lower, one * upper
    # Decimals have no complex numbers. They only sum the series of a price that mpmath has found to exist.
    if not (law.searches_strip and BINARY):
        return lower, upper
    lower, upper = _found_end(tau, model, lower, -1), _found_end(tau, model, upper, 1)
    # Every strip holds 0. If there is a singularity between that and 1/2, it is the true upper end.
    return lower, where(lower > 0, lower, upper)


def _found_end(tau: Number, model: Any, stated: Number, side: int) -> Number:
    """The end on the left (-1) or the right (1). It is the stated one, if the search stops just there."""
    half = frac(1, 2)
    milestone, reached, growth = side * (stated - half) * (1 - SPARED), half / 2, frac(FIRST_GROWTH, 1)
    before = _angles(tau, model, half)
    while anywhere((growth > LEAST_GROWTH) & (reached < FARTHEST)):
        distance = reached * (1 + growth)
        distance = where(reached < milestone, minimum(distance, milestone), distance)
        angles = _angles(tau, model, half + side * distance)
        advances = _is_smooth(before, angles) & (growth > LEAST_GROWTH) & (reached < FARTHEST)
        reached, growth = where(advances, distance, reached), where(advances, growth, growth / 2)
        for i in range(len(angles)):
            before[i] = where(advances, angles[i], before[i])
    return where(reached == milestone, stated, where(reached < FARTHEST, half + side * reached, side * inf))


def _angles(tau: Number, model: Any, x: Number) -> Any:
    """Just above x: the argument of each factor, and then the phase of each exponential."""
    angles = zeros(law.factor_count + law.phase_count)
    law.angles(angles, make_complex(x, epsilon()), tau, model)
    return angles


def _is_smooth(before: Any, after: Any) -> Any:
    """Whether no factor has a zero between two points with these angles. A NaN makes it false."""
    holds = after[0] == after[0]
    for i in range(len(after)):
        change = abs(after[i] - before[i])
        if i < law.factor_count:
            holds = holds & (change < LARGEST_TURN) & (abs(after[i]) < LARGEST_ARGUMENT)
        else:
            holds = holds & (change < LARGEST_PHASE_STEP)
    return holds
