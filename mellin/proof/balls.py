"""The balls of python-flint, and the loop that raises their precision until an enclosure is narrow enough."""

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

_MAX_CANCELLED_DIGITS = 400
"""This limit ends the work on a value of exactly 0, which no precision can enclose to a relative accuracy."""

_MAX_SERIES_LENGTH = 256
"""flint silently truncates every power series at a global length, which is set to this. It limits the order
of a derivative, and is far above the 17 coefficients that Taylor's form takes."""

_GUARD_BITS = 24
"""A safe margin for the errors of all segments of all paths, each of which may be as large as the goal."""

_WORD_BITS = 64
"""flint computes in whole machine words, so the bits up to the next multiple of this are free."""

_MIN_NARROWING = 256
"""Each attempt aims at more than 20 further bits. One that does not narrow the ball even by this factor, or
8 bits, is limited by the budget of work or by a tail without a bound, and more precision will not help."""


class Undecided(AccuracyError):
    """A ball was too wide to settle a sign. A higher precision may do so."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Set flint's precision, which is global, under the lock, and restore it afterwards."""
    with mpmath_lock:
        before = ctx.prec, ctx.cap
        try:
            ctx.prec, ctx.cap = bits, _MAX_SERIES_LENGTH
            yield
        finally:
            ctx.prec, ctx.cap = before


def working_bits() -> int:
    return int(ctx.prec)


def bits_for(digits: int) -> int:
    return math.ceil(digits * math.log2(10)) + _GUARD_BITS


def disc(radius: arb) -> acb:
    """A ball that holds every complex number of at most this modulus."""
    side = arb(0, radius.abs_upper() if radius.is_finite() else math.inf)
    return acb(side, side)


def enclose_to_digits(attempt: Callable[[int], arb | acb], digits: int) -> Enclosure:
    """The first enclosure whose width is at most 10^-digits of its least modulus.

    `attempt(goal)` encloses the number. The goal rises by the bits that were seen to cancel, and doubles
    where even the sign is unknown.
    """
    wanted = goal = bits_for(digits)
    limit = wanted + bits_for(_MAX_CANCELLED_DIGITS)
    found: list[arb | acb] = []
    while True:
        # One or two words beyond the goal keep the rounding errors below the error of the quadrature.
        with precision(_WORD_BITS * (goal // _WORD_BITS + 2)):
            try:
                found.append(ball := attempt(goal))
            except Undecided:
                if goal == limit:
                    raise
                goal = min(2 * goal, limit)
                continue
            # The width is twice the radius. A further factor of 2 leaves room to round the ends outward.
            if ball.is_finite() and 4 * ball.rad() * arb(10) ** digits <= ball.abs_lower():
                return _enclosure_of(ball)
            if goal == limit or (len(found) > 1 and not _radius(ball) < _radius(found[-2]) / _MIN_NARROWING):
                best = _ball_text(min(found, key=_radius), digits)
                raise AccuracyError(f"cannot prove {digits} digits: the enclosure reached is {best}")
            excludes_zero = ball.is_finite() and ball.abs_lower() > 0
            goal = min(goal + (wanted - ball.rel_accuracy_bits() if excludes_zero else goal), limit)


def ball_of_mpf(number: Any) -> arb:
    """A finite `mpmath.mpf` as a ball of radius 0."""
    sign, mantissa, exponent, _ = number._mpf_
    return arb(((-1) ** sign * int(mantissa), int(exponent)))


def _enclosure_of(ball: arb | acb) -> Enclosure:
    """The ends of a finite ball, rounded outward."""

    def raw(end: arb) -> Any:
        return mpmath.libmp.from_man_exp(*map(int, end.man_exp()))

    if isinstance(ball, arb):
        return Enclosure(*(mpmath.mp.make_mpf(raw(end)) for end in (ball.lower(), ball.upper())))
    corners = (ball.real.lower(), ball.imag.lower()), (ball.real.upper(), ball.imag.upper())
    return Enclosure(*(mpmath.mp.make_mpc((raw(x), raw(y))) for x, y in corners))


def _radius(ball: arb | acb) -> arb:
    return ball.rad() if ball.is_finite() else arb("inf")


def _ball_text(ball: arb | acb, digits: int) -> str:
    """The ball for a message: three digits more than were asked for, but no more than fit on a line."""
    return ball.str(min(digits + 3, 60), more=False) if ball.is_finite() else "(-inf, inf)"
