"""What is asked of one option beyond float64, and the form of the answer."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from mellin.runtime.arithmetic.precision import exported, mp, working_precision
from mellin.runtime.functions import Number
from mellin.runtime.pricing.tolerances import FALLBACK_EFFORT, Effort, default_effort
from mellin.runtime.refinement import Approximation

GUARD = 10
"""The digits that every first attempt has beyond those asked for."""


class Request(NamedTuple):
    """What is asked of each option.

    `method` is a code of `policy`, or None for the first that delivers. `outputs` is 1 for a price, and more
    with the Greeks. `for_float` says that the caller wants a float, so that less effort is made, and what
    underflows needs no digits.
    """

    digits: int
    method: int | None
    outputs: int
    for_float: bool

    @property
    def effort(self) -> Effort:
        return FALLBACK_EFFORT if self.for_float else default_effort(self.digits)

    @property
    def coarse(self) -> bool:
        """Whether k counts as zero wherever float64 could not tell it from zero, as it does for Greeks."""
        return self.for_float and self.outputs > 1


class Answer(NamedTuple):
    """The value and the error of each output, and the code of the method that gave them."""

    values: list[Number]
    errors: list[Number]
    method: int


def guard_for(inputs: Sequence[Fraction]) -> int:
    """The digits to spare. An input of many digits may have been chosen to put k that close to zero."""
    longest = max(min(x.numerator.bit_length(), x.denominator.bit_length()) for x in inputs)
    return GUARD + math.ceil(longest * math.log10(2))


def answer_of(found: Sequence[Approximation], digits: int, method: int) -> Answer:
    """The outputs with five digits beyond those asked for, and with that rounding added to their errors."""
    with working_precision(digits + 5):
        values = [+x.value for x in found]
        moved = [abs(new - x.value) if mp.isfinite(new) else 0 for new, x in zip(values, found, strict=True)]
        errors = [x.error + 2 * more for x, more in zip(found, moved, strict=True)]
        return Answer(list(map(exported, values)), list(map(exported, errors)), method)
