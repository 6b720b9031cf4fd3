"""Tolerances and limits: when a method's answer is taken, and how hard it tries."""

import math
from typing import Any, NamedTuple

from mellin.runtime.functions import Number

METHODS = ("series", "contour", "formula", "quadrature", "payoff", "none")
SERIES, CONTOUR, FORMULA, QUADRATURE, PAYOFF, UNRESOLVED = range(6)

PRICE_TOLERANCE = 1e-10
GREEK_TOLERANCE = 2e-9
ABSOLUTE_TOLERANCE = 1e-300


class SeriesBudget(NamedTuple):
    """How far a series is taken: to an accuracy of `nats`, within these numbers of terms.

    It is given up once its rounding error exceeds `rounding_limit`, relative to the size of the payoff.
    """

    nats: float
    density_terms: int
    start_terms: int
    rounding_limit: Number


FLOAT_BUDGET = SeriesBudget(52 * math.log(2), 192, 2048, 1e-10)
FLOAT_PASSES = 23.0, 31.0, 42.0, *(64.0 * 2**n for n in range(10))
"""The nats for which the contour's step is chosen, in turn. The first serves most markets with jumps."""

TAME_NATS = 64.0
"""The last pass under a balanced law, and the first under one that is not tame.

Greeks near a Gaussian limit need it, since their multipliers grow like a fourth power.
"""

COARSE_STEP = 0.06
"""A longer step that fails at one strike is not tried at its neighbours, which wait for the next pass."""


class Effort(NamedTuple):
    """At arbitrary precision: the most terms of a series, and the most digits that may cancel.

    Under a law that is not balanced, the step of the contour is divided by `fineness` at most.
    """

    terms: int
    loss: int
    fineness: int = 256


FALLBACK_EFFORT = Effort(1_000, 60, fineness=8)
"""For a float64 price that neither method delivers in float64."""

FORCED_SERIES_EFFORT = Effort(2_000_000, 20_000)

PRICE_CANCELLATION_DIGITS, GREEK_CANCELLATION_DIGITS = 330, 80
"""A contour integral that still cancels after this many further digits is taken to be zero.

The digits of a Greek are counted from the size of the price.
"""


def default_effort(digits: int) -> Effort:
    """The effort for a series that was not asked for. Beyond it the contour is much quicker."""
    return Effort(4_000 + 20 * digits, 300)


def is_worth_a_pass(nats: float, outputs: int, tame: bool) -> bool:
    """Which of `FLOAT_PASSES` are made. The first is too coarse for Greeks."""
    if not tame:
        return nats >= TAME_NATS
    return outputs == 1 or nats > FLOAT_PASSES[0]


def most_nodes(nats: float) -> int:
    """For a float64 rule: enough to follow a path out to 10¹⁶ times its width."""
    return int(16 * max(nats, TAME_NATS))


def is_accurate(value: Number, error: Number, output: int) -> Any:
    """Whether a float meets the tolerance. An infinite one never does, since its error is infinite too."""
    tolerance = GREEK_TOLERANCE if output > 0 else PRICE_TOLERANCE
    return error - tolerance * abs(value) <= ABSOLUTE_TOLERANCE
