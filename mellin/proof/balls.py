"""The balls of python-flint, and the loop that raises their precision until an enclosure is tight."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import mpmath

from mellin.proof.enclosure import Enclosure
from mellin.runtime.arithmetic.precision import mpmath_lock
from mellin.runtime.errors import AccuracyError, missing_extra

try:
    from flint import acb, acb_poly, acb_series, arb, ctx, fmpq
except ImportError:
    raise missing_extra("proofs need python-flint", "proof") from None

__all__ = ["acb", "acb_poly", "acb_series", "arb", "fmpq"]

MAX_CANCELLED = 400
"""The digits that may cancel, beyond those asked for."""

LONGEST_SERIES = 256
"""flint cuts every power series off at a global length, without a word."""

_BITS_PER_DIGIT = math.log2(10)
_SPARE_BITS = 24
_WORD = 64


class Undecided(AccuracyError):
    """A ball was too wide to settle a sign. A higher precision may do so."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Hold flint's precision, which is global, and put it back afterwards."""
    with mpmath_lock:
        before = ctx.prec, ctx.cap
        try:
            ctx.prec, ctx.cap = bits, LONGEST_SERIES
            yield
        finally:
            ctx.prec, ctx.cap = before


def working_bits() -> int:
    return int(ctx.prec)


def bits_for(digits: int) -> int:
    return math.ceil(digits * _BITS_PER_DIGIT) + _SPARE_BITS


def disc(radius: arb) -> acb:
    """A ball that holds every complex number of at most this modulus."""
    side = arb(0, radius.abs_upper() if radius.is_finite() else math.inf)
    return acb(side, side)


def tightened(attempt: Callable[[int], arb | acb], digits: int) -> Enclosure:
    """The first enclosure whose width is at most 10^-digits of its least modulus.

    `attempt(goal)` encloses the number, and aims at an error of 2^-goal times the size of what it adds up.
    """
    wanted = goal = bits_for(digits)
    limit = wanted + bits_for(MAX_CANCELLED)
    found: list[arb | acb] = []
    while True:
        with precision(_WORD * (goal // _WORD + 2)):
            try:
                found.append(ball := attempt(goal))
            except Undecided:
                if goal == limit:
                    raise
                goal = min(2 * goal, limit)
                continue
            if ball.is_finite() and 4 * ball.rad() * arb(10) ** digits <= ball.abs_lower():
                return enclosure_of(ball)
            # More precision cannot help where the work ran out, or where a tail has no bound.
            if goal == limit or (len(found) > 1 and not _width(ball) < _width(found[-2]) / 256):
                raise AccuracyError(
                    f"cannot prove {digits} digits: {_reached(min(found, key=_width), digits)}"
                )
            is_resolved = ball.is_finite() and ball.abs_lower() > 0
            goal = min(goal + (wanted - ball.rel_accuracy_bits() if is_resolved else goal), limit)


def enclosure_of(ball: arb | acb) -> Enclosure:
    """The ends of a finite ball, rounded outward."""
    if isinstance(ball, arb):
        return Enclosure(*(mpmath.mp.make_mpf(_exported(end)) for end in (ball.lower(), ball.upper())))
    corners = (ball.real.lower(), ball.imag.lower()), (ball.real.upper(), ball.imag.upper())
    return Enclosure(*(mpmath.mp.make_mpc((_exported(x), _exported(y))) for x, y in corners))


def imported(number: Any) -> arb:
    """An `mpf`, exactly."""
    sign, mantissa, exponent, _ = number._mpf_
    return arb(((-1) ** sign * int(mantissa), int(exponent)))


def _exported(point: arb) -> Any:
    return mpmath.libmp.from_man_exp(*map(int, point.man_exp()))


def _width(ball: arb | acb) -> arb:
    return ball.rad() if ball.is_finite() else arb("inf")


def _reached(ball: arb | acb, digits: int) -> str:
    if not ball.is_finite():
        return "the enclosure reached is (-inf, inf)"
    return f"the enclosure reached is {ball.str(min(digits + 3, 60), more=False)}"
