"""The decimal digits that an enclosure proves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import mpmath

from mellin.proof.balls import arb, ball_of_mpf, bits_for, precision
from mellin.proof.enclosure import Enclosure
from mellin.runtime.arithmetic.precision import MAX_DIGITS, mp, working_precision

_RETRY_DIGITS = 12
"""The digits that are added if the two bounds round differently. They then do so again for about one value
in 10¹², or for a value that lies exactly on a tie, which no number of digits would settle."""

_BOUND_DIGITS = 3
"""The bounds are written with this many digits more than the value, so that they show its rounding."""


@dataclass(frozen=True)
class ProvenDigits:
    """`value` is the number correctly rounded to `digits`. The bounds are rounded outward.

    A real or imaginary part of which no digit is proven is written as an interval.
    """

    value: str
    digits: int
    lower: str
    upper: str
    assumptions: tuple[str, ...] = ()


def proven_digits(enclose: Callable[[int], Enclosure], digits: int) -> ProvenDigits:
    """This many digits of what `enclose(digits)` encloses, or fewer if the last cannot be decided."""
    found = _digits_of_enclosure(enclose(digits), digits)
    if found.digits < digits < MAX_DIGITS:
        found = _digits_of_enclosure(enclose(min(digits + _RETRY_DIGITS, MAX_DIGITS)), digits)
    return found


def _digits_of_enclosure(box: Enclosure, digits: int) -> ProvenDigits:
    if isinstance(box.lower, mpmath.mpf):
        return replace(_digits_of_interval(box.lower, box.upper, digits), assumptions=box.assumptions)
    x = _digits_of_interval(box.lower.real, box.upper.real, digits)
    y = _digits_of_interval(box.lower.imag, box.upper.imag, digits)

    def joined(real: str, imaginary: str) -> str:
        return f"({real} + {imaginary}j)".replace("+ -", "- ")

    fewest = min(filter(None, (x.digits, y.digits)), default=0)
    return ProvenDigits(joined(x.value, y.value), fewest, joined(x.lower, y.lower), joined(x.upper, y.upper))


def _digits_of_interval(lower: Any, upper: Any, digits: int) -> ProvenDigits:
    """The longest decimal that is within half a unit of its last place of both ends."""
    if lower == upper == 0:
        return ProvenDigits("0.0", digits, "0.0", "0.0")
    # The precision is generous, since a comparison that it leaves undecided costs a digit.
    with precision(2 * bits_for(digits + _RETRY_DIGITS) + 256):
        bounds = _rounded_outward(lower, upper, digits + _BOUND_DIGITS)
        for count in range(digits, 0, -1):
            text = mpmath.nstr(lower, count, strip_zeros=False)
            mantissa, _, exponent = text.partition("e")
            last_place = Decimal(mantissa).adjusted() + int(exponent or 0) + 1 - count
            half_unit = arb(10) ** last_place / 2
            if all(abs(ball_of_mpf(end) - arb(text)) <= half_unit for end in (lower, upper)):
                return ProvenDigits(text, count, *bounds)
    return ProvenDigits("[{}, {}]".format(*_rounded_outward(lower, upper, _BOUND_DIGITS)), 0, *bounds)


def _rounded_outward(lower: Any, upper: Any, count: int) -> tuple[str, str]:
    """Decimals of `count` digits beyond the two ends. Each is first moved by more than it is then rounded."""
    with working_precision(count + 10):
        low, high, margin = mp.convert(lower), mp.convert(upper), mp.mpf(10) ** (1 - count)
        return mp.nstr(low - abs(low) * margin, count), mp.nstr(high + abs(high) * margin, count)
