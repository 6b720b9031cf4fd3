"""What an evaluator asks of each part of a price, and the form of the answer."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

import numpy as np

from mellin.runtime.arithmetic.precision import exported, mp, working_precision
from mellin.runtime.functions import Number
from mellin.runtime.pricing.drivers.kernel_choice import Kernel
from mellin.runtime.pricing.law_and_contract import Law
from mellin.runtime.pricing.tolerances import FALLBACK_EFFORT, UNRESOLVED, Effort, default_effort
from mellin.runtime.refinement import Approximation

GUARD_DIGITS = 10
"""The digits that a first attempt has beyond those asked for. It is a round margin for ordinary rounding:
with fewer, more prices need a second attempt, and with more, every price is slower."""

EXTRA_RESULT_DIGITS = 5
"""The digits that a result keeps beyond those asked for, so that its last rounding is negligible."""


class Request(NamedTuple):
    """What is asked of each option.

    `method` is a code from `tolerances`, or None for the first method that delivers. `outputs` is 1 for a
    price, and more with the Greeks. `for_float` says that the caller wants a float: then less effort is made,
    and a value that underflows needs no digits. `is_greek` says that the formula is that of a Greek.
    """

    digits: int
    method: int | None
    outputs: int
    for_float: bool
    is_greek: bool = False

    @property
    def effort(self) -> Effort:
        return FALLBACK_EFFORT if self.for_float else default_effort(self.digits)

    @property
    def has_float_resolution(self) -> bool:
        """Whether a moneyness that is within the rounding of a float counts as zero, even in mpmath.

        It does for Greeks in float64. At k = 0 they may be infinite, and just beside it they would be huge
        numbers that show only how the inputs were rounded. A price stays finite, and so takes k exactly.
        """
        return self.for_float and self.outputs > 1


class Answer(NamedTuple):
    """For one option: the value and the error of each output, and the code of the method that gave them."""

    values: list[Number]
    errors: list[Number]
    method: int


class Answers(NamedTuple):
    """For many options: values and errors that are indexed by [option, output], and methods by option."""

    values: Any
    errors: Any
    methods: Any

    def subset(self, chosen: Any) -> "Answers":
        return Answers(self.values[chosen], self.errors[chosen], self.methods[chosen])

    def count_unresolved(self) -> int:
        return int(np.count_nonzero(self.methods == UNRESOLVED))


class Part(Protocol):
    """Something that can be priced: a payoff of one asset, a term of a payoff of two prices, or their sum.

    Both methods take valid options that have time left, with the inputs in the order of
    `PricingProblem.names`. They give the outputs in the order of `Underlyings.greeks`.
    """

    @property
    def law(self) -> Law | None:
        """The law whose kernel `in_floats` is to be given, or None if it ignores that argument."""

    def in_floats(self, kernel: Kernel, inputs: Sequence[Number], request: Request, answers: Answers) -> int:
        """Fill in `answers` in float64, and return how many options it has marked as `UNRESOLVED`.

        A part that occurs only within a sum need not mark any, since the sum judges the total error.
        """

    def precisely(self, inputs: Sequence[Fraction], request: Request) -> Answer:
        """The answer for one option at arbitrary precision."""


def empty_answers(count: int, outputs: int) -> Answers:
    size = count, outputs
    return Answers(np.empty(size), np.empty(size), np.empty(count, np.int8))


def guard_digits_for(inputs: Sequence[Fraction]) -> int:
    """The guard digits for one option. An input of n digits can put the moneyness within 10⁻ⁿ of zero."""
    longest = max(min(x.numerator.bit_length(), x.denominator.bit_length()) for x in inputs)
    return GUARD_DIGITS + math.ceil(longest * math.log10(2))


def rounded_answer(found: Sequence[Approximation], digits: int, method: int) -> Answer:
    """The outputs as a user gets them: rounded, and with that rounding added to their errors."""
    with working_precision(digits + EXTRA_RESULT_DIGITS):
        values = [+x.value for x in found]
        moved = [abs(new - x.value) if mp.isfinite(new) else 0 for new, x in zip(values, found, strict=True)]
        errors = [x.error + 2 * rounding for x, rounding in zip(found, moved, strict=True)]
        return Answer(list(map(exported, values)), list(map(exported, errors)), method)
