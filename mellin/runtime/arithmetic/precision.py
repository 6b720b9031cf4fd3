"""The arbitrary-precision arithmetic: a private mpmath context, its lock, and conversions to and from it.

The context is private so that no call reads or changes the precision of the caller's `mpmath.mp`.
"""

import math
import numbers
import os
import threading
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import mpmath

from mellin.runtime.errors import InputError

MAX_DIGITS = 1000
"""The most digits that a caller may ask for. It is a documented limit, which bounds the time of a call."""

MAX_EXPONENT = 10_000
"""The largest decimal exponent of an input. Inputs become exact fractions, so 1e999999999 would fill the
memory. The value is arbitrary, and far beyond the 308 of a float."""

LOG_2, LOG_10 = math.log(2), math.log(10)

_LARGEST_BINARY_EXPONENT = 10**300
"""`log_modulus` clips exponents to this, which is a round number within the range of a float."""

mp = mpmath.MPContext()
"""The private context. Use it only inside `working_precision`."""


class _ForkSafeLock:
    """A reentrant lock that a forked child process can acquire, whichever thread of its parent held it."""

    _FORK_TIMEOUT = 5
    """The seconds for which a fork waits for the lock.

    Once the forking thread has the lock, no other thread is inside the library, so the child inherits no
    other lock in a held state. The value is arbitrary: longer than an ordinary call, and short enough that a
    fork during a long computation does not appear to hang.
    """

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
        self._forking.has_lock = self._lock.acquire(timeout=self._FORK_TIMEOUT)

    def _in_parent(self) -> None:
        if self._forking.has_lock:
            self._lock.release()

    def _in_child(self) -> None:
        if self._forking.has_lock:
            self._lock.release()
        else:
            # The thread that holds the lock does not exist in the child, and will never release it.
            self._lock = threading.RLock()


mpmath_lock = _ForkSafeLock()
"""Admits one thread at a time to mpmath, which caches constants and tables without locking them."""


class working_precision:
    """A context manager that holds `mpmath_lock` and sets `mp` to this many decimal digits.

    An instance stores the previous precision, so it serves for one `with` statement only.
    """

    def __init__(self, digits: int) -> None:
        self._digits = int(digits)

    def __enter__(self) -> Any:
        mpmath_lock.__enter__()
        self._previous_bits = mp.prec
        mp.dps = self._digits
        return mp

    def __exit__(self, *_: object) -> None:
        mp.prec = self._previous_bits
        mpmath_lock.__exit__()


def checked_digits(digits: object) -> int:
    """`digits` as an integer. Anything but a whole number from 1 to `MAX_DIGITS` is refused."""
    if isinstance(digits, bool) or not isinstance(digits, numbers.Integral):
        raise InputError(f"digits must be a whole number, not {digits!r}")
    if not 1 <= int(digits) <= MAX_DIGITS:
        raise InputError(f"digits must be between 1 and {MAX_DIGITS}, not {digits}")
    return int(digits)


def exact(name: str, number: Any) -> Fraction:
    """The input called `name` as an exact fraction. A float stands for its shortest decimal form.

    Text may be a decimal, a fraction or a percentage, such as "1e-3", "1/12" or "5%".
    """
    try:
        return _to_fraction(number)
    except (ValueError, TypeError, ArithmeticError):
        raise InputError(f"{name} must be a finite real number, not {number!r:.60}") from None


def _to_fraction(number: Any) -> Fraction:
    if isinstance(number, numbers.Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    if hasattr(number, "_mpf_"):
        sign, mantissa, exponent, _ = number._mpf_
        # mpmath stores infinities and NaN with a mantissa of 0. A decimal digit has fewer than 4 bits.
        if (exponent and not mantissa) or abs(exponent) > 4 * MAX_EXPONENT:
            raise ValueError
        return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
    text = str(number).replace("−", "-").strip()
    numerator, slash, denominator = text.removesuffix("%").partition("/")
    value = _parse_decimal(numerator) / _parse_decimal(denominator) if slash else _parse_decimal(numerator)
    return value / 100 if text.endswith("%") else value


def _parse_decimal(text: str) -> Fraction:
    decimal = Decimal(text)
    if abs(decimal.adjusted()) > MAX_EXPONENT:
        raise ValueError
    return Fraction(decimal)


def rounded(number: Fraction) -> Any:
    """The fraction at the working precision."""
    return mp.mpf(number.numerator) / number.denominator


def exported(number: Any) -> Any:
    """A number of the private context as a plain `mpmath.mpf` or `mpc`, with every digit kept."""
    if hasattr(number, "_mpc_"):
        return mpmath.mp.make_mpc(number._mpc_)
    return mpmath.mp.make_mpf(mp.convert(number)._mpf_)


def log_modulus(number: Any) -> float:
    """log |number| as a float, for an mpmath number of any size. It is -∞ for 0, and ∞ for NaN."""
    _, mantissa, exponent, bits = (abs(number) if hasattr(number, "_mpc_") else number)._mpf_
    # The leading 60 bits of the mantissa are more than a float holds.
    dropped = max(bits - 60, 0)
    if not mantissa:
        return math.inf if exponent else -math.inf
    clipped = max(-_LARGEST_BINARY_EXPONENT, min(exponent + dropped, _LARGEST_BINARY_EXPONENT))
    return math.log(mantissa >> dropped) + clipped * LOG_2


def digits_to_write(numbers: Iterable[Fraction]) -> int:
    """The total number of digits in these fractions, counting the longer part of each.

    Two different fractions differ by at least 1 over the product of their denominators, so this count is a
    guide to how many digits can cancel between them.
    """
    bits = sum(max(x.numerator.bit_length(), x.denominator.bit_length()) for x in numbers)
    return math.ceil(bits * math.log10(2))


def selection_functions(number: Callable[[Any], Any]) -> dict[str, Any]:
    """`maximum`, `minimum` and `where` for the arithmetic whose numbers the function `number` makes.

    The selected argument is converted, because it may be a Python integer, and the quotient of two of those
    would be a float.
    """
    return {
        "maximum": lambda a, b: number(max(a, b)),
        "minimum": lambda a, b: number(min(a, b)),
        "where": lambda condition, yes, no: number(yes if condition else no),
    }


MPMATH_FUNCTIONS: dict[str, Any] = {
    **{name: getattr(mp, name) for name in ("euler", "inf", "pi", "besselk", "gamma", "rgamma")},
    **{name: getattr(mp, name) for name in ("cos", "exp", "log", "power", "sign", "sin", "sqrt", "tan")},
    **selection_functions(mp.convert),
    "frac": lambda numerator, denominator: mp.mpf(numerator) / denominator,
    "polygamma": mp.psi,
    "whole": lambda high, low: mp.mpf(high) * 10**15 + low,
}
"""The names of `mellin.runtime.functions`, with their counterparts in the private context."""


Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def under_lock(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A decorator that admits one thread at a time, by `mpmath_lock`. A second lock could deadlock with it.

    The engine needs this. SymPy sets and restores the precision of the global `mpmath.mp` whenever it
    compares constants, and two threads that do so at once restore each other's precision.
    """

    @wraps(function)
    def locked(*arguments: Arguments.args, **named: Arguments.kwargs) -> Returned:
        with mpmath_lock:
            return function(*arguments, **named)

    return locked
