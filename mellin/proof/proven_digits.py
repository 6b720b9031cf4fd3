"""The decimal digits that an enclosure proves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import mpmath

from mellin.proof.balls import arb, bits_for, imported, precision
from mellin.proof.enclosure import Enclosure
from mellin.runtime.arithmetic.precision import MAX_DIGITS, mp, working_precision

_FURTHER = 12
"""The digits that are added where the bounds lie on both sides of a point at which the rounding changes."""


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
    found = _written(enclose(digits), digits)
    if found.digits < digits < MAX_DIGITS:
        found = _written(enclose(min(digits + _FURTHER, MAX_DIGITS)), digits)
    return found


def _written(box: Enclosure, digits: int) -> ProvenDigits:
    if isinstance(box.lower, mpmath.mpf):
        return replace(_real(box.lower, box.upper, digits), assumptions=box.assumptions)
    x, y = (_real(getattr(box.lower, part), getattr(box.upper, part), digits) for part in ("real", "imag"))

    def joined(real: str, imaginary: str) -> str:
        return f"({real} + {imaginary}j)".replace("+ -", "- ")

    fewest = min((part.digits for part in (x, y) if part.digits), default=0)
    return ProvenDigits(joined(x.value, y.value), fewest, joined(x.lower, y.lower), joined(x.upper, y.upper))


def _real(lower: Any, upper: Any, digits: int) -> ProvenDigits:
    if lower == upper == 0:
        return ProvenDigits("0.0", digits, "0.0", "0.0")
    with precision(2 * bits_for(digits + _FURTHER) + 256):
        bounds = _outward(lower, digits + 3, -1), _outward(upper, digits + 3, 1)
        for count in range(digits, 0, -1):
            text = mpmath.nstr(lower, count, strip_zeros=False)
            if all(abs(imported(end) - arb(text)) <= _last_place(text, count) / 2 for end in (lower, upper)):
                return ProvenDigits(text, count, *bounds)
    return ProvenDigits(
        "[{}, {}]".format(*(_outward(x, 3, side) for x, side in ((lower, -1), (upper, 1)))), 0, *bounds
    )


def _last_place(text: str, count: int) -> arb:
    """The unit of the last of these significant digits."""
    mantissa, _, exponent = text.partition("e")
    return arb(10) ** (Decimal(mantissa).adjusted() + int(exponent or 0) + 1 - count)


def _outward(end: Any, count: int, side: int) -> str:
    """A decimal beyond the end. It is first moved by more than it is then rounded."""
    with working_precision(count + 10):
        return str(mp.nstr(mp.convert(end) + side * abs(mp.convert(end)) * mp.mpf(10) ** (1 - count), count))
