"""Constants of an integrand that lose digits to their own cancellation, like 1 - cos(a) for a tiny a."""

import math
from collections.abc import Callable
from typing import Any

from mellin.runtime.arithmetic.precision import log_modulus, working_precision
from mellin.runtime.errors import InputError
from mellin.runtime.refinement import UNKNOWN, Approximation, refine

_MOST_DIGITS = 2500
_AGREEMENT = 10


def lost_digits(constant: Callable[[], Any], name: object, digits: int) -> int | None:
    """How many digits are lost in computing a constant, from `digits` upward. None if it is 0."""
    tried: list[tuple[int, Any]] = []

    def attempt(precision: float) -> list[Approximation]:
        """The error at one precision is the distance from the value at twice that precision."""
        with working_precision(math.ceil(precision)):
            rough = _tried(constant)
        with working_precision(2 * math.ceil(precision)):
            fine = _tried(constant)
            tried.append((math.ceil(precision), fine))
            return [Approximation(fine, abs(fine - rough)) if fine and rough else UNKNOWN]

    (found,) = refine(attempt, _AGREEMENT, digits + 2 * _AGREEMENT, _MOST_DIGITS)
    precision, value = tried[-1]
    if found.has(_AGREEMENT):
        return math.ceil(max(precision - found.digits, 0))
    # What is left of a 0 is a rounding error, and what is left of a pole is the reciprocal of one.
    if value is None or log_modulus(value) > -precision:
        raise InputError(f"{name} is not finite at these values")
    return None


def _tried(constant: Callable[[], Any]) -> Any:
    """None for a division by 0, which may be a rounded one."""
    try:
        return constant()
    except (ZeroDivisionError, ValueError):
        return None
