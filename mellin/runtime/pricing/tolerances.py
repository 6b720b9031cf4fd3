"""When the answer of a method is accepted, and how much work each method may do for it."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

from mellin.runtime.functions import Number

METHODS = ("series", "contour", "formula", "quadrature", "payoff", "none")
SERIES, CONTOUR, FORMULA, QUADRATURE, PAYOFF, UNRESOLVED = range(6)
"""The values of `Result.method`, and their indices, by which a kernel reports the method of each option.

The order matters: a sum of parts reports the highest code among them.
"""

PRICE_TOLERANCE, GREEK_TOLERANCE = 1e-10, 2e-9
"""The relative errors that docs/accuracy.md guarantees for a float. Greeks cancel more, and so get more."""

ABSOLUTE_TOLERANCE = 1e-300
"""An error this small is always accepted. It is well above `TINY`, the error of a value that underflows."""


def is_accurate(value: Number, error: Number, output: int) -> Any:
    """Whether a price (output 0) or a Greek meets its tolerance. An infinite error never does."""
    tolerance = GREEK_TOLERANCE if output > 0 else PRICE_TOLERANCE
    return error - tolerance * abs(value) <= ABSOLUTE_TOLERANCE


class SeriesBudget(NamedTuple):
    """The accuracy to which a series is taken, and the most terms in powers of k and at the money.

    A series gets no more terms once its rounding error exceeds `rounding_limit` times the size of the payoff.
    """

    log_accuracy: float
    most_terms: int
    most_terms_at_the_money: int
    rounding_limit: Number


FLOAT_BUDGET = SeriesBudget(52 * math.log(2), 192, 2048, PRICE_TOLERANCE)
"""In float64 a series is taken to the last bit. The two limits are round numbers that affect only the speed.

Whatever exceeds them goes to the contour. Each strike pays for the terms in k, whereas those at the money are
summed once for a market, and so may be more.
"""

FLOAT_PASSES = 23.0, 31.0, 42.0, *(64.0 * 2**n for n in range(10))
"""The passes of the contour in float64, each as the `log_accuracy` that `trapezoid_step` turns into its h.

The four *ordinary* passes have h = 0.095, 0.073, 0.055 and 0.037. The first aims at PRICE_TOLERANCE, which is
exp(-23), and serves most markets with jumps. The others were set by trial. Greeks near a Gaussian limit need
the fourth, since their multipliers grow like z⁴. Each *fine* pass after it halves h, for an integrand that
oscillates.
"""

LAST_ORDINARY_PASS = FLOAT_PASSES[3]

COARSE_STEP_SIZE = 0.06
"""The first two passes have a larger step size than this. In them, if the strike that a path was made for
fails, its neighbours wait for the next pass, since they would most likely fail too."""

SHARED_PATH_MARGIN = 2
"""A leg from the path of another strike has to meet its tolerance by this factor, or gets a better path.

The other half of the tolerance is left for the errors of the other legs and of the moments.
"""


class Schedule(NamedTuple):
    """What a driver tries: the series if `use_series`, then `FLOAT_PASSES` from `coarsest` to `finest`."""

    use_series: bool
    coarsest: float
    finest: float


@lru_cache(maxsize=4)
def ordinary_schedule(use_series: bool, use_contour: bool) -> Schedule:
    """The series and the ordinary passes. Without the contour, the range of passes is empty."""
    return Schedule(use_series, FLOAT_PASSES[0], LAST_ORDINARY_PASS if use_contour else 0.0)


def makes_pass(schedule: Schedule, log_accuracy: float, outputs: int, has_polynomial_growth: bool) -> bool:
    """Whether a pass is in the schedule, and fine enough to be worth making."""
    if not schedule.coarsest <= log_accuracy <= schedule.finest:
        return False
    if not has_polynomial_growth:
        return log_accuracy >= LAST_ORDINARY_PASS
    # The first pass is too coarse for Greeks.
    return outputs == 1 or log_accuracy > FLOAT_PASSES[0]


def most_nodes(log_accuracy: float) -> int:
    """The most nodes of a pass in float64.

    The step size is about 2.47/log_accuracy, so they reach at least u = 37.7, where a hyperbola is 10¹⁶
    widths from its crossing. An integrand that falls as 1/z² has then converged to the last bit.
    """
    return int(16 * max(log_accuracy, LAST_ORDINARY_PASS))


class Effort(NamedTuple):
    """The limits at arbitrary precision. All are round numbers that bound the time, and not the accuracy.

    The first two limit a series: its terms, and the digits that it may lose to cancellation. The third limits
    the factor by which the contour's step size is reduced, under a law that needs a path scan.
    """

    most_terms: int
    most_digits_lost: int
    most_step_divisor: int = 256


FALLBACK_EFFORT = Effort(1_000, 60, most_step_divisor=8)
"""For a float that neither method delivers in float64. The caller expects it within seconds."""

FORCED_SERIES_EFFORT = Effort(2_000_000, 20_000)
"""For `method="series"`, where no other method can take over, and the caller has chosen to wait."""


def default_effort(digits: int) -> Effort:
    """For `digits` without a `method`. A series that needs more is much slower than the contour."""
    return Effort(4_000 + 20 * digits, 300)


PRICE_CANCELLATION_DIGITS, GREEK_CANCELLATION_DIGITS = 330, 80
"""A contour integral that still cancels completely with this many further digits is taken to be zero.

A price of order 1 that loses 330 digits is below the smallest float, 5e-324. The digits of a Greek are
counted from the size of the price, and 80 is an arbitrary margin: a Greek that is identically zero always
uses them all, so more would be slower.
"""

INTEGRAL_CANCELLATION_DIGITS = 40
"""By how many digits a printed integral may cancel on its own line. It is a limit on time, since the nodes
and the cost of each both grow with the digits."""
