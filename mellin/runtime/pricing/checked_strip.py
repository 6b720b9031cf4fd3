"""The strip of a law at one market, as a search along the real axis finds it.

A strip that depends on the maturity seldom has a closed form, so a user's may be too wide or too narrow. A
contour that crossed the axis beyond a singularity would give a wrong price, and one that could not reach its
saddle point would cancel. But the true strip ends at the first real singularity of the cumulant on each side
(Landau's theorem on Laplace transforms), and that is a zero of one of its factors.

So the search goes outward from 1/2, just above the axis, and shortens any step that may pass a zero. It
follows three kinds of quantity, each of which must change by less than `LARGEST_CHANGE` in a step:

- The argument of each factor. A simple zero turns it by π.
- The slope of the logarithm of each factor, times the step. Each zero within the step changes that by 4 or
  more, so two cannot hide each other. A factor that holds a root in which the cumulant is even is exempt: it
  may vanish harmlessly with that root, which turns its argument by π/2.
- Twice the phase of each exponential within a factor. This keeps the zeros of the exempt factors apart.
"""

from typing import Any

from mellin.runtime.arithmetic.numpy_primitives import BINARY, anywhere, epsilon, make_complex, zeros
from mellin.runtime.functions import Number, frac, inf, minimum, where
from mellin.runtime.pricing.law_and_contract import law

LARGEST_CHANGE = 2
"""It lies between π/2 and π less the half radian by which a phase can move an argument meanwhile."""

LARGEST_ARGUMENT = 2.5
"""A factor's argument has to stay below this, which keeps a contour from there clear of the cut at π."""

LARGEST_GROWTH, LEAST_GROWTH = 0.5, 0.01
"""A step is at most the first share of the distance reached, plus 1/2. Beyond the stated end the search
stops below the second, since a contour loses little by an end that falls short by a few percent."""

END_MARGIN = 1e-6
"""A stated end is tried this share short of its distance, since the cumulant may be singular there. Before
that end, the search stops only at a step of a tenth of this."""

FARTHEST, MOST_STEPS = 1e19, 300
"""A side without a singularity up to this distance has none, which takes 110 steps to see. The limit on the
steps bounds the time for a factor that oscillates."""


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
    half, largest = frac(1, 2), frac(LARGEST_GROWTH, 1)
    to_stated, reached, growth = side * (stated - half) * (1 - END_MARGIN), 0 * half, largest
    before = _axis_values_at(tau, model, half)
    for _ in range(MOST_STEPS):
        is_within = reached < to_stated
        goes_on = (growth > where(is_within, END_MARGIN / 10, LEAST_GROWTH)) & (reached < FARTHEST)
        if not anywhere(goes_on):
            break
        distance = reached + growth * (reached + half)
        distance = where(is_within, minimum(distance, to_stated), distance)
        after = _axis_values_at(tau, model, half + side * distance)
        advances = _is_smooth(before, after, distance - reached) & goes_on
        reached = where(advances, distance, reached)
        growth = where(advances, where(is_within, minimum(2 * growth, largest), growth), growth / 2)
        for i in range(len(after)):
            before[i] = where(advances, after[i], before[i])
    return where(reached == to_stated, stated, where(reached < FARTHEST, half + side * reached, side * inf))


def _axis_values_at(tau: Number, model: Any, x: Number) -> Any:
    """Just above x: the arguments, the doubled phases and the slopes, in that order."""
    values = zeros(law.factor_count + law.phase_count + law.slope_count)
    law.axis_values(values, make_complex(x, epsilon()), tau, model)
    return values


def _is_smooth(before: Any, after: Any, step: Number) -> Any:
    """Whether no factor has a zero between two points. A NaN makes it false."""
    holds = step > 0
    for i in range(len(after)):
        change = abs(after[i] - before[i]) * (step if i >= law.factor_count + law.phase_count else 1.0)
        holds = holds & (change < LARGEST_CHANGE)
        if i < law.factor_count:
            holds = holds & (abs(after[i]) < LARGEST_ARGUMENT)
    return holds
