"""Arbitrary precision that neither reads nor changes the caller's `mpmath.mp`.

The functions of `mellin.runtime.functions` in mpmath, at the precision that `working` holds.
"""

import math
import numbers
import os
import threading
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import mpmath

from mellin.runtime.errors import InputError

MAX_DIGITS = 1000
MAX_EXPONENT = 10_000
LOG_2, LOG_10 = math.log(2), math.log(10)
_VAST = 10**300

mp = mpmath.MPContext()
"""The private context. Use it only inside `working_precision`."""


class _Turn:
    """A reentrant lock that a forked child can take, whichever thread of its parent held it."""

    _PATIENCE = 5
    """The seconds for which a fork waits until no other thread is at work, and so holds no other lock."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._forking = threading.local()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(
                before=self._before_fork, after_in_parent=self._in_parent, after_in_child=self._in_child
            )

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def _before_fork(self) -> None:
        self._forking.has_lock = self._lock.acquire(timeout=self._PATIENCE)

    def _in_parent(self) -> None:
        if self._forking.has_lock:
            self._lock.release()

    def _in_child(self) -> None:
        if self._forking.has_lock:
            self._lock.release()
        else:
            # The thread that holds the lock does not exist in the child, and will never release it.
            self._lock = threading.RLock()


mpmath_lock = _Turn()
"""mpmath memoises constants and Gamma tables without locking, so threads take turns."""


class working_precision:
    """Hold the private context at this many decimal digits. Each `with` takes a new one."""

    def __init__(self, digits: int) -> None:
        self._digits = int(digits)

    def __enter__(self) -> Any:
        mpmath_lock.__enter__()
        self._before = mp.prec
        mp.dps = self._digits
        return mp

    def __exit__(self, *_: object) -> None:
        mp.prec = self._before
        mpmath_lock.__exit__()


def checked_digits(digits: object) -> int:
    """`digits` as an integer within the limit."""
    if isinstance(digits, bool) or not isinstance(digits, numbers.Integral):
        raise InputError(f"digits must be a whole number, not {digits!r}")
    if not 1 <= int(digits) <= MAX_DIGITS:
        raise InputError(f"digits must be between 1 and {MAX_DIGITS}, not {digits}")
    return int(digits)


def exact(name: str, number: Any) -> Fraction:
    """The finite real number that the user meant: a float stands for its shortest decimal form.

    Text may be a decimal, a fraction or a percentage, such as "1e-3", "1/12" or "5%".
    """
    try:
        return _fraction(number)
    except (ValueError, TypeError, ArithmeticError):
        raise InputError(f"{name} must be a finite real number, not {number!r:.60}") from None


def _fraction(number: Any) -> Fraction:
    if isinstance(number, numbers.Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    if hasattr(number, "_mpf_"):
        sign, mantissa, exponent, _ = number._mpf_
        if (exponent and not mantissa) or abs(exponent) > 4 * MAX_EXPONENT:
            raise ValueError
        return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
    text = str(number).replace("−", "-").strip()
    above, slash, below = text.removesuffix("%").partition("/")
    value = _decimal(above) / _decimal(below) if slash else _decimal(above)
    return value / 100 if text.endswith("%") else value


def _decimal(text: str) -> Fraction:
    decimal = Decimal(text)
    if abs(decimal.adjusted()) > MAX_EXPONENT:
        raise ValueError
    return Fraction(decimal)


def rounded(number: Fraction) -> Any:
    """A fraction at the working precision."""
    return mp.mpf(number.numerator) / number.denominator


def log_modulus(number: Any) -> float:
    """log |number| as a float. An exponent that is itself too large for a float counts as ±10³⁰⁰."""
    _, mantissa, exponent, bits = (abs(number) if hasattr(number, "_mpc_") else number)._mpf_
    excess = max(bits - 60, 0)
    if not mantissa:
        return math.inf if exponent else -math.inf
    return math.log(mantissa >> excess) + max(-_VAST, min(exponent + excess, _VAST)) * LOG_2


def digits_to_write(numbers: Iterable[Fraction]) -> int:
    """The digits that it takes to write out these numbers, which bound how nearly they can cancel."""
    bits = sum(max(x.numerator.bit_length(), x.denominator.bit_length()) for x in numbers)
    return math.ceil(bits * math.log10(2))


def exported(number: Any) -> Any:
    """A number of the private context as a plain `mpmath.mpf` or `mpc`, with every digit kept."""
    if hasattr(number, "_mpc_"):
        return mpmath.mp.make_mpc(number._mpc_)
    return mpmath.mp.make_mpf(mp.convert(number)._mpf_)


_SAME_NAME = ("besselk", "cos", "euler", "exp", "gamma", "inf", "log", "pi", "power", "rgamma", "sign")


def selection_functions(number: Callable[[Any], Any]) -> dict[str, Any]:
    """The functions that return one of their arguments, for the arithmetic whose numbers `number` makes.

    The argument may be a whole constant, which Python would divide by another into a float.
    """
    return {
        "maximum": lambda a, b: number(max(a, b)),
        "minimum": lambda a, b: number(min(a, b)),
        "where": lambda condition, yes, no: number(yes if condition else no),
    }


MPMATH_FUNCTIONS: dict[str, Any] = {
    **{name: getattr(mp, name) for name in (*_SAME_NAME, "sin", "sqrt", "tan")},
    **selection_functions(mp.convert),
    "frac": lambda numerator, denominator: mp.mpf(numerator) / denominator,
    "polygamma": mp.psi,
    "whole": lambda high, low: mp.mpf(high) * 10**15 + low,
}
