"""Adding up lattices of terms, at whatever precision their cancellation takes.

Constants of an integrand that lose digits to their own cancellation, like 1 - cos(a) for a tiny a.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.arithmetic.precision import LOG_10, log_modulus, mp, working_precision
from mellin.runtime.errors import InputError
from mellin.runtime.refinement import UNKNOWN, ZERO, Approximation, power_of_two_above, refine
from mellin.runtime.sums.convolution_sums import Contraction
from mellin.runtime.sums.index_forms import Points
from mellin.runtime.sums.number_arrays import Floats
from mellin.runtime.sums.power_series import quick_sum
from mellin.runtime.sums.term_selection import MAX_TERMS, Lattice, OutOfReach, Survey

MAX_WORKING_DIGITS = 4000
MAX_WORK = 400_000_000
"""Terms times working digits."""

_CHUNK = 4_000_000
_LOOKS_PER_TERM = 60
_SPARE_DIGITS = 6
_ROOM_DIGITS = 32
_LONG_CLIMB = 500 * LOG_10


class AccuracyGoal(NamedTuple):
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

    def allowing(self, losses: Iterable[int | None]) -> "AccuracyGoal":
        """The goal with more guard digits, for constants that lose these many."""
        loss = max(filter(None, losses), default=0)
        return AccuracyGoal(self.digits, self.height + loss // 2) if loss else self

    def working_digits(self, depth: float) -> int:
        """A precision that reaches this far below the largest term; a round one, so that tables recur."""
        digits = depth / LOG_10 + self.guard + 2
        if not digits <= MAX_WORKING_DIGITS:
            raise OutOfReach(f"needs more than {MAX_WORKING_DIGITS} working digits")
        unit = max(16, 2 ** int(math.log2(digits) - 2))
        return math.ceil(digits / unit) * unit


def add_quickly(lattices: Sequence[Lattice], goal: AccuracyGoal) -> Approximation | None:
    """The sum of lattices built at `goal.quick_digits`, if short power series give the digits."""
    found = quick_sum(lattices, goal.depth + 2 * LOG_10, goal.guard)
    estimate = found and Approximation(found[0], power_of_two_above(found[1]))
    return estimate if estimate and estimate.has(goal.digits) else None


def sum_lattices(lattices: Callable[[], Sequence[Lattice]], goal: AccuracyGoal) -> Approximation:
    """The sum of the terms of all lattices, which `lattices` builds at the precision in force."""
    surveyed = _Surveyor(lattices)
    with working_precision(goal.working_digits(goal.depth)):
        peak, start = scales(surveyed())
        if any(survey.diverges for survey in surveyed()):
            raise OutOfReach("diverges, or needs more terms than the limit")
    if peak == -math.inf:
        return ZERO

    def attempt(floor: float) -> Approximation:
        with working_precision(goal.working_digits(max(peak - floor, goal.depth))):
            plans = [Contraction.of(survey, floor) for survey in surveyed()]
        top = max([peak, *(plan.bound for plan in plans if plan)])
        with working_precision(goal.working_digits(max(top - floor, goal.depth))):
            pairs = list(zip(surveyed(), plans, strict=True))
            plain = [survey for survey, plan in pairs if not plan]
            parts = [plan.total(survey.lattice, goal.guard) for survey, plan in pairs if plan]
            parts += [sum_above(plain, floor, goal.guard)] if plain else []
            return Approximation.total(parts) if len(parts) > 1 else parts[0]

    # A sum whose terms climb by e^h, or whose large parameters make them e^h, can be as small as e^-h.
    climb = 3 * (peak - start) + min(2 * abs(peak), 1000 * LOG_10)
    # After a very long climb, a first pass near the peak shows cheaply whether the terms cancel at all.
    guess = start if peak - start < _LONG_CLIMB else peak
    return lower_floor(
        attempt, goal, peak, guess, start - climb - 2 * goal.depth - (100 + 2 * goal.guard) * LOG_10
    )


def scales(surveys: Sequence[Survey]) -> tuple[float, float]:
    """The size of the largest term, and that of the first terms, which is a first guess at the sum."""
    peak = max((survey.peak for survey in surveys), default=-math.inf)
    return peak, max((survey.start for survey in surveys), default=-math.inf)


def lower_floor(
    attempt: Callable[[float], Approximation], goal: AccuracyGoal, peak: float, guess: float, bottom: float
) -> Approximation:
    """`refine` for a sum whose attempts take their floor: the logarithm of the error that is allowed.

    `peak` is the size of the largest term and `guess` that of the sum. A sum that is still lost in its error
    at the floor `bottom` is 0.
    """
    start, limit = ((peak - floor) / LOG_10 for floor in (guess - goal.depth, bottom))
    (found,) = refine(lambda digits: [attempt(peak - digits * LOG_10)], goal.digits, start, limit, scale=peak)
    if found.is_resolved and not found.has(goal.digits):
        raise OutOfReach("gains nothing from more precision")
    return found if found.is_resolved else Approximation(mp.zero, found.error * 4)


def sum_above(surveys: Sequence[Survey], floor: float, guard: int, most: float = MAX_TERMS) -> Approximation:
    """The sum of the terms that matter at a floor, in the precision in force, unless there are too many."""
    most, selections = min(most, MAX_WORK / mp.dps), []
    if sum(survey.cost(floor) for survey in surveys) > most * _LOOKS_PER_TERM:
        raise OutOfReach("diverges, or needs more terms than the limit")
    for survey in surveys:
        selections.append(survey.selection(floor, most))
        most -= len(selections[-1].columns[0])
    parts = [total(s.lattice, points, guard) for s, points in zip(surveys, selections, strict=True)]
    tail = power_of_two_above(floor + math.log(sum(survey.slack for survey in surveys)))
    return Approximation.total([*parts, Approximation(mp.zero, tail)])


def total(lattice: Lattice, points: Points, guard: int) -> Approximation:
    """The sum of the terms at these points, with its rounding error."""
    chunk = chunk_length() if len(points.columns) > 1 else MAX_TERMS
    starts = range(0, len(points.columns[0]), chunk)
    chunks = (Points(tuple(column[start : start + chunk] for column in points.columns)) for start in starts)
    parts = [rounded_sum(values_at(lattice, some), guard) for some in chunks]
    return Approximation(mp.fsum(part.value for part in parts), mp.fsum(part.error for part in parts))


def chunk_length() -> int:
    """How many terms to hold at once, at the precision in force."""
    return int(_CHUNK // mp.dps)


def values_at(lattice: Lattice, points: Points) -> Floats:
    """One term for each point."""
    values, length = lattice.term.values(points), len(points.columns[0])
    return values.take(np.zeros(length, int)) if len(values.exponent) < length else values


def rounded_sum(values: Floats, guard: int) -> Approximation:
    """The sum of terms that may each have lost `guard` digits."""
    value, bulk = values.total()
    return Approximation(value, mp.ldexp(bulk, int(guard * math.log2(10)) - mp.prec))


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


_MOST_DIGITS = 2500
_AGREEMENT = 10


def lost_digits(constant: Callable[[], Any], name: object, digits: int) -> int | None:
    """How many digits are lost in computing a constant, from `digits` upward. None if it is 0."""
    tried: list[tuple[int, Any]] = []

    def attempt(precision: float) -> list[Approximation]:
        """The error at one precision is the distance from the value at twice that precision."""
        with working_precision(math.ceil(precision)):
            rough = _tried(constant)
        with working_precision(2 * math.ceil(precision)):
            fine = _tried(constant)
            tried.append((math.ceil(precision), fine))
            return [Approximation(fine, abs(fine - rough)) if fine and rough else UNKNOWN]

    (found,) = refine(attempt, _AGREEMENT, digits + 2 * _AGREEMENT, _MOST_DIGITS)
    precision, value = tried[-1]
    if found.has(_AGREEMENT):
        return math.ceil(max(precision - found.digits, 0))
    # What is left of a 0 is a rounding error, and what is left of a pole is the reciprocal of one.
    if value is None or log_modulus(value) > -precision:
        raise InputError(f"{name} is not finite at these values")
    return None


def _tried(constant: Callable[[], Any]) -> Any:
    """None for a division by 0, which may be a rounded one."""
    try:
        return constant()
    except (ZeroDivisionError, ValueError):
        return None
