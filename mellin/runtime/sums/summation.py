"""Adding up lattices of terms, at whatever precision their cancellation takes."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import mpmath
import numpy as np
from mpmath.libmp import MPZ_ONE, dps_to_prec, mpc_pos, mpf_pos, round_nearest

from mellin.runtime.precision import mp, working
from mellin.runtime.result import Result
from mellin.runtime.sums.lattice import LOG_2, Points, log_modulus
from mellin.runtime.sums.plan import Lattice, OutOfReach, Survey
from mellin.runtime.sums.polynomials import quick_sum

MAX_WORKING_DIGITS = 4000
MAX_WORK = 400_000_000
"""Terms times working digits, in one family."""

LOG_10 = math.log(10)
_CHUNK = 4_000_000
_SPARE_DIGITS = 6
_ROOM_DIGITS = 32


class Estimate(NamedTuple):
    """A value and a bound on its error, as numbers of the private context."""

    value: Any
    error: Any

    def has(self, digits: int) -> bool:
        """Whether this many digits are right, with one to spare."""
        return log_modulus(self.error) <= log_modulus(self.value) - (digits + 1) * LOG_10

    def result(self, digits: int, method: str, *, real: bool) -> Result:
        """The estimate without the digits that mean nothing. `real` drops an imaginary part that is noise."""
        value, log_error, bits = self.value, log_modulus(self.error), dps_to_prec(digits + 3)
        if real and log_modulus(value.imag) <= log_error:
            value = value.real
        if hasattr(value, "_mpc_"):
            kept = mpmath.mp.make_mpc(mpc_pos(value._mpc_, bits, round_nearest))
        else:
            kept = mpmath.mp.make_mpf(mpf_pos(value._mpf_, bits, round_nearest))
        error = _power_of_two_above(max(log_error, log_modulus(value) - (digits + 1) * LOG_10) + LOG_2)
        return Result(kept, mpmath.mp.make_mpf(error._mpf_), method)

    def __str__(self) -> str:
        """What was reached, for the message of a refusal."""
        with working(30):
            digits = int(mp.log10(abs(self.value) / self.error)) if abs(self.value) > self.error else 0
            return f"reached {digits} digits: {mp.nstr(self.value, digits + 2)} ± {mp.nstr(self.error, 2)}"


def _power_of_two_above(size: float) -> Any:
    return mp.make_mpf((0, MPZ_ONE, math.ceil(size / LOG_2), 1)) if size > -math.inf else mp.zero


class Goal(NamedTuple):
    """The digits wanted, and how many digits it takes to write the longest input."""

    digits: int
    height: int

    @property
    def guard(self) -> int:
        """Digits that may be lost before any cancellation: in long recurrences, and next to poles."""
        return 10 + 2 * self.height

    @property
    def depth(self) -> float:
        """How far below the size of the sum the error has to be."""
        return (self.digits + _SPARE_DIGITS) * LOG_10

    @property
    def quick_digits(self) -> int:
        """The precision of a first try, which has room for some cancellation."""
        return self.working_digits(self.depth + _ROOM_DIGITS * LOG_10)

    def working_digits(self, depth: float) -> int:
        """A precision that reaches this far below the largest term; a round one, so that tables recur."""
        digits = depth / LOG_10 + self.guard + 2
        if not digits <= MAX_WORKING_DIGITS:
            raise OutOfReach(f"needs more than {MAX_WORKING_DIGITS} working digits")
        unit = max(16, 2 ** int(math.log2(digits) - 2))
        return math.ceil(digits / unit) * unit


def add_quickly(lattices: Sequence[Lattice], goal: Goal) -> Estimate | None:
    """The sum of lattices built at `goal.quick_digits`, if they are short power series that give the digits."""
    found = quick_sum(lattices, goal.depth + 2 * LOG_10, goal.guard)
    estimate = found and Estimate(found[0], _power_of_two_above(found[1]))
    return estimate if estimate and estimate.has(goal.digits) else None


def add_up(lattices: Callable[[], Sequence[Lattice]], goal: Goal) -> Estimate:
    """The sum of the terms of all lattices, which `lattices` builds at the precision in force."""
    surveyed = _Surveyor(lattices)
    with working(goal.working_digits(goal.depth)):
        peak, start = scales(surveyed())
    if peak == -math.inf:
        return Estimate(mp.zero, mp.zero)

    def attempt(floor: float) -> Estimate:
        with working(goal.working_digits(max(peak - floor, goal.depth))):
            return sum_above(surveyed(), floor, goal.guard)

    return refine(attempt, goal, peak, start)


def scales(surveys: Sequence[Survey]) -> tuple[float, float]:
    """The size of the largest term, and that of the first terms, which is a first guess at the sum."""
    peak = max((survey.peak for survey in surveys), default=-math.inf)
    return peak, max((survey.start for survey in surveys), default=-math.inf)


def refine(attempt: Callable[[float], Estimate], goal: Goal, peak: float, guess: float) -> Estimate:
    """Lower the error allowed to `attempt` until the digits are there, or the sum is plainly 0."""
    floor = guess - goal.depth
    # A sum whose terms climb by e^h, or whose large parameters make them e^h, can be as small as e^-h.
    # Far below that, it is 0 within its error.
    climb = 3 * (peak - guess) + min(2 * abs(peak), 1000 * LOG_10)
    bottom = guess - climb - 2 * goal.depth - (100 + 2 * goal.guard) * LOG_10
    while not (estimate := attempt(floor)).has(goal.digits):
        size, error = log_modulus(estimate.value), log_modulus(estimate.error)
        if size > error + 1:
            floor -= error - size + goal.depth
        elif floor > bottom:
            floor = max(2 * floor - peak, bottom)
        else:
            return Estimate(mp.zero, estimate.error * 4)
    return estimate


def sum_above(surveys: Sequence[Survey], floor: float, guard: int) -> Estimate:
    """The sum of the terms that matter at a floor, in the precision in force."""
    if math.inf in (survey.cost(floor) for survey in surveys):
        raise OutOfReach("diverges, or needs more terms than the limit")
    parts = [total(survey.lattice, survey.selection(floor), guard) for survey in surveys]
    tail = _power_of_two_above(floor + math.log(sum(survey.slack for survey in surveys)))
    return Estimate(sum(part.value for part in parts), sum((part.error for part in parts), tail))


def total(lattice: Lattice, points: Points, guard: int) -> Estimate:
    """The sum of the terms at these points, with its rounding error."""
    length, value, bulk = len(points.columns[0]), mp.zero, mp.zero
    if length * mp.dps > MAX_WORK:
        raise OutOfReach("needs more terms than the limit at this precision")
    chunk = _CHUNK // mp.dps if len(points.columns) > 1 else max(length, 1)
    for start in range(0, length, chunk):
        columns = tuple(column[start : start + chunk] for column in points.columns)
        values = lattice.term.values(Points(columns))
        if len(values.exponent) < len(columns[0]):
            values = values.take(np.zeros(len(columns[0]), int))
        part, modulus = values.total()
        value, bulk = value + part, bulk + modulus
    return Estimate(value, mp.ldexp(bulk, int(guard * math.log2(10)) - mp.prec))


class _Surveyor:
    """Builds and probes the lattices anew only when the precision has changed."""

    def __init__(self, lattices: Callable[[], Sequence[Lattice]]) -> None:
        self._lattices = lattices
        self._precision = 0
        self._surveys: list[Survey] = []

    def __call__(self) -> list[Survey]:
        if self._precision != mp.prec:
            self._precision, self._surveys = mp.prec, [Survey.of(lattice) for lattice in self._lattices()]
        return self._surveys
