"""A value with its error, and the one loop that raises the precision until that error is small enough."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import mpmath
from mpmath.libmp import MPZ_ONE, dps_to_prec, mpc_pos, mpf_pos, round_nearest

from mellin.runtime.arithmetic.precision import LOG_2, LOG_10, log_modulus, mp, working_precision
from mellin.runtime.result import Result


class Approximation(NamedTuple):
    """A value and a bound on its error, as numbers of the private context."""

    value: Any
    error: Any

    @staticmethod
    def total(parts: Sequence["Approximation"]) -> "Approximation":
        """The sum of estimates, at the precision in force."""
        values, errors = [part.value for part in parts], [part.error for part in parts]
        rounding = mp.ldexp(mp.fsum(values, absolute=True), 2 - mp.prec)
        return Approximation(mp.fsum(values), mp.fsum(errors) + rounding)

    @property
    def digits(self) -> float:
        """By how many powers of ten the value exceeds its error."""
        size, error = log_modulus(self.value), log_modulus(self.error)
        if error == -math.inf:
            return -math.inf if mp.isnan(self.value) else math.inf
        if max(size, error) == math.inf:
            return -math.inf
        # The difference of two vast logarithms has no digits left, so there the numbers are divided first.
        return (size - error if abs(error) < 1e9 else log_modulus(self.value / self.error)) / LOG_10

    @property
    def is_resolved(self) -> bool:
        """Whether the value stands clear of its error, so that at least its size is known."""
        return self.digits > 0.5

    def has(self, digits: int) -> bool:
        """Whether this many digits are right, with one to spare."""
        return self.digits >= digits + 1

    def result(self, digits: int, method: str, *, real: bool) -> Result:
        """The estimate without the digits that mean nothing. `real` drops an imaginary part that is noise."""
        value, log_error, bits = self.value, log_modulus(self.error), dps_to_prec(digits + 3)
        if real and log_modulus(value.imag) <= log_error:
            value = value.real
        if hasattr(value, "_mpc_"):
            kept = mpmath.mp.make_mpc(mpc_pos(value._mpc_, bits, round_nearest))
        else:
            kept = mpmath.mp.make_mpf(mpf_pos(value._mpf_, bits, round_nearest))
        error = power_of_two_above(max(log_error, log_modulus(value) - (digits + 1) * LOG_10) + LOG_2)
        return Result(kept, mpmath.mp.make_mpf(error._mpf_), method)

    def __str__(self) -> str:
        """What was reached, for the message of a refusal."""
        with working_precision(30):
            digits = max(int(mp.log10(abs(self.value) / self.error + 1)) - 1, 0)
            return f"reached {digits} digits: {mp.nstr(self.value, digits + 2)} ± {mp.nstr(self.error, 2)}"


def power_of_two_above(size: float) -> Any:
    """A bound on exp(size) that costs no exponential."""
    return mp.make_mpf((0, MPZ_ONE, math.ceil(size / LOG_2), 1)) if size > -math.inf else mp.zero


ZERO = Approximation(mp.zero, mp.zero)
UNKNOWN = Approximation(mp.zero, mp.inf)


Attempt = Callable[[float], Sequence[Approximation]]
"""Computes some numbers at a precision in decimal digits. Each further digit cuts their errors tenfold."""


def refine(
    attempt: Attempt, digits: int, start: float, limit: float, *, scale: float = 0, negligible: Any = 0
) -> Sequence[Approximation]:
    """Repeat an attempt at rising precision until each of its numbers has these digits.

    A number that is resolved shows how many digits it lacks, and gets those. One that is still lost in its
    error doubles the precision, but only up to `limit`. The loop ends a little beyond that whatever has
    been reached, and the caller decides whether a number that is still lost means zero.

    A number that is certainly smaller than `negligible` needs no digits. `scale` is the logarithm of the
    size from which the precision is counted down. An attempt ends the loop by raising an exception.
    """
    precision = start
    while True:
        found = attempt(precision)
        wanting = [x for x in found if not (x.has(digits) or abs(x.value) + x.error < negligible)]
        missing = max((digits + 2 - x.digits for x in wanting if x.is_resolved), default=0)
        following = min(precision + missing, max(start, limit) + 2 * digits + 20)
        if lost := [x for x in wanting if not x.is_resolved]:
            # Terms as large as 10^growth that cancel completely tend to leave about 10^-growth.
            growth = precision + (max(log_modulus(x.error) for x in lost) - scale) / LOG_10
            following = max(following, min(max(2 * precision, start + 2 * growth), limit))
        if following == precision:
            return found
        precision = following
