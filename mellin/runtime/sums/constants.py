"""Constants of an integrand that lose digits to their own cancellation, like 1 - cos(a) for a tiny a."""

import math
from collections.abc import Callable
from typing import Any

from mellin.runtime.errors import InputError
from mellin.runtime.precision import working
from mellin.runtime.sums.lattice import log_modulus

_MOST_DIGITS = 2500
_AGREEMENT = 10


def lost_digits(constant: Callable[[], Any], name: object, digits: int) -> int | None:
    """How many digits are lost in computing a constant, found by doubling `digits`. None if it is 0."""
    digits += 2 * _AGREEMENT
    with working(digits):
        rough = _tried(constant)
    while True:
        with working(2 * digits):
            fine = _tried(constant)
            agreed = (log_modulus(fine) - log_modulus(fine - rough)) / math.log(10) if fine and rough else 0
        if agreed > _AGREEMENT:
            return math.ceil(max(digits - agreed, 0))
        if digits > _MOST_DIGITS / 2:
            break
        rough, digits = fine, 2 * digits
    # What is left of a 0 is a rounding error, and what is left of a pole is the reciprocal of one.
    if fine is None or log_modulus(fine) > -digits:
        raise InputError(f"{name} is not finite at these values")
    return None


def _tried(constant: Callable[[], Any]) -> Any:
    """None for a division by 0, which may be a rounded one."""
    try:
        return constant()
    except (ZeroDivisionError, ValueError):
        return None
