"""A value with its error, and the one loop that raises the precision until that error is small enough."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import mpmath
from mpmath.libmp import MPZ_ONE, dps_to_prec, mpc_pos, mpf_pos, round_nearest

from mellin.runtime.arithmetic.precision import LOG_2, LOG_10, log_modulus, mp, working_precision
from mellin.runtime.result import Result

_LARGEST_USABLE_LOG = 1e9
"""Up to this size a float holds a logarithm to about 10⁻⁷, so that the difference of two is accurate."""

_RESOLVED_DIGITS = 0.5
"""A value that exceeds its error by this many powers of ten, a factor of about 3, is certainly not 0."""

_ZERO_ERROR_FACTOR = 4
"""An unresolved value is at most 10^0.5 ≈ 3.2 times its error, so 0 is wrong by about 4 errors at most."""


class Approximation(NamedTuple):
    """A value and a bound on its absolute error, as numbers of the private mpmath context."""

    value: Any
    error: Any

    @staticmethod
    def total(parts: Sequence["Approximation"]) -> "Approximation":
        """The sum at the working precision, with four units of rounding on the sum of the moduli."""
        values, errors = [part.value for part in parts], [part.error for part in parts]
        rounding = mp.ldexp(mp.fsum(values, absolute=True), 2 - mp.prec)
        return Approximation(mp.fsum(values), mp.fsum(errors) + rounding)

    @property
    def digits(self) -> float:
        """The number of correct digits, log₁₀(|value|/error)."""
        log_value, log_error = log_modulus(self.value), log_modulus(self.error)
        if log_error == -math.inf:
            return -math.inf if mp.isnan(self.value) else math.inf
        if max(log_value, log_error) == math.inf:
            return -math.inf
        if abs(log_error) < _LARGEST_USABLE_LOG:
            return (log_value - log_error) / LOG_10
        return log_modulus(self.value / self.error) / LOG_10

    @property
    def is_resolved(self) -> bool:
        """Whether the value is clearly larger than its error, so that its order of magnitude is known."""
        return self.digits > _RESOLVED_DIGITS

    def has(self, digits: int) -> bool:
        """Whether this many digits are right, with one to spare."""
        return self.digits >= digits + 1

    def or_zero(self) -> "Approximation":
        """The approximation if it is resolved, and otherwise 0 with an error that allows for the change."""
        return self if self.is_resolved else Approximation(mp.zero, self.error * _ZERO_ERROR_FACTOR)

    def result(self, digits: int, method: str, *, real: bool) -> Result:
        """The public result, rounded to three digits more than were asked for.

        If the problem is `real`, an imaginary part that is smaller than the error is dropped.
        """
        value, log_error, bits = self.value, log_modulus(self.error), dps_to_prec(digits + 3)
        if real and log_modulus(value.imag) <= log_error:
            value = value.real
        if hasattr(value, "_mpc_"):
            kept = mpmath.mp.make_mpc(mpc_pos(value._mpc_, bits, round_nearest))
        else:
            kept = mpmath.mp.make_mpf(mpf_pos(value._mpf_, bits, round_nearest))
        # Twice the larger of the two errors, that of the method and that of this rounding, bounds their sum.
        error = power_of_two_above(max(log_error, log_modulus(value) - (digits + 1) * LOG_10) + LOG_2)
        return Result(kept, mpmath.mp.make_mpf(error._mpf_), method)

    def __str__(self) -> str:
        """What was reached, for the message of an `AccuracyError`."""
        with working_precision(30):
            digits = max(int(mp.log10(abs(self.value) / self.error + 1)) - 1, 0)
            return f"reached {digits} digits: {mp.nstr(self.value, digits + 2)} ± {mp.nstr(self.error, 2)}"


ZERO = Approximation(mp.zero, mp.zero)
UNKNOWN = Approximation(mp.zero, mp.inf)


def power_of_two_above(logarithm: float) -> Any:
    """The least power of 2 that is at least exp(logarithm). It is much cheaper than the exponential."""
    return mp.make_mpf((0, MPZ_ONE, math.ceil(logarithm / LOG_2), 1)) if logarithm > -math.inf else mp.zero


Setting = TypeVar("Setting")
Outcome = TypeVar("Outcome")


class Trial(NamedTuple, Generic[Setting, Outcome]):
    """A computation at one setting, such as a precision or a number of nodes, and what it gave."""

    setting: Setting
    outcome: Outcome


def successive_trials(
    attempt: Callable[[Setting], Outcome],
    first: Setting,
    next_setting: Callable[[Sequence[Trial[Setting, Outcome]]], Setting | None],
) -> list[Trial[Setting, Outcome]]:
    """Repeat a computation at finer and finer settings, and return all the trials in order.

    `next_setting` looks at the trials so far. It returns None to stop, or raises an exception to refuse.
    """
    trials: list[Trial[Setting, Outcome]] = []
    setting: Setting | None = first
    while setting is not None:
        trials.append(Trial(setting, attempt(setting)))
        setting = next_setting(trials)
    return trials


Attempt = Callable[[float], Sequence[Approximation]]
"""Computes some numbers at a precision in decimal digits. Each further digit cuts their errors tenfold."""


def refine(
    attempt: Attempt, digits: int, start: float, limit: float, *, scale: float = 0, negligible: Any = 0
) -> Sequence[Approximation]:
    """Repeat an attempt at rising precision, from `start`, until each of its numbers has `digits` digits.

    A resolved number shows how many digits it lacks, and the precision rises by that many. For an unresolved
    number the precision at least doubles, but only up to `limit`. The loop ends a little beyond the limit
    whatever has been reached, and the caller decides whether a number that is still unresolved is zero.

    A number that is certainly smaller than `negligible` needs no digits. `scale` is the logarithm of the
    size to which the precision refers. An attempt can end the loop by raising an exception.
    """
    # A number that is just resolved at the limit needs `digits` more. The rest is an arbitrary margin.
    highest = max(start, limit) + 2 * digits + 20

    def next_precision(trials: Sequence[Trial[float, Sequence[Approximation]]]) -> float | None:
        precision, found = trials[-1]
        inaccurate = [x for x in found if not (x.has(digits) or abs(x.value) + x.error < negligible)]
        # `has` asks for one spare digit, and a second one makes a further attempt unlikely.
        missing = max((digits + 2 - x.digits for x in inaccurate if x.is_resolved), default=0)
        following = min(precision + missing, highest)
        if unresolved := [x for x in inaccurate if not x.is_resolved]:
            # Terms as large as 10^growth that cancel tend to leave about 10^-growth, as in exp(-x).
            growth = precision + (max(log_modulus(x.error) for x in unresolved) - scale) / LOG_10
            following = max(following, min(max(2 * precision, start + 2 * growth), limit))
        return None if following == precision else following

    return successive_trials(attempt, start, next_precision)[-1].outcome
