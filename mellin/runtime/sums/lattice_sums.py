"""Summing series to a given number of digits, at the working precision that their cancellation requires.

The size of a sum is not known beforehand. So it is guessed, the sum is computed to the absolute tolerance
that this guess implies, and the tolerance is lowered if the sum turns out to be smaller.

The private constants are rules of thumb, or round bounds on the time and the memory.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.precision import LOG_10, log_modulus, mp, working_precision
from mellin.runtime.errors import InputError
from mellin.runtime.refinement import UNKNOWN, ZERO, Approximation, power_of_two_above, refine
from mellin.runtime.sums.convolution_sums import ConvolutionSum
from mellin.runtime.sums.factor_functions import seconds_per_gamma
from mellin.runtime.sums.index_forms import Points
from mellin.runtime.sums.term_selection import (
    DIVERGENT_OR_TOO_MANY_TERMS,
    MAX_TERMS,
    Lattice,
    OutOfReach,
    SampledLattice,
    selected_terms,
)

MAX_WORKING_DIGITS = 4000
"""A documented limit. It holds 1,000 digits and the guard digits of the longest input that is allowed."""

MAX_DIGIT_TERMS = 400_000_000
"""The most terms times working digits. It is a documented limit, which allows `MAX_TERMS` at 80 digits."""

_DIGITS_AT_ONCE = 4_000_000
"""To bound the memory, terms are computed in chunks that hold this many digits in all."""

_SPARE_DIGITS = 6
"""The first attempt aims at so many more digits than were asked for, so that a sum which is somewhat smaller
than guessed needs no second attempt. More would make every sum longer."""

_CANCELLATION_DIGITS = 32
"""The digits that may cancel on the fast path of `power_series`. More would slow down every short sum."""

_LOG_LARGE_GROWTH = 500 * LOG_10
"""If the terms grow by more than these 500 digits, a cheap first attempt shows whether they cancel at all."""

_MAX_CONSTANT_DIGITS = 2500
"""A constant that is still unresolved at this precision, well above that of the longest input, is 0."""

_AGREEING_DIGITS = 10
"""A constant is resolved once its values at two precisions agree to so many digits, too many for chance."""


class AccuracyGoal(NamedTuple):
    """The digits wanted, those of the longest input, and the further ones at which a first attempt aims."""

    digits: int
    input_digits: int
    spare_digits: int = _SPARE_DIGITS

    @property
    def guard(self) -> int:
        """The guard digits: those that a single term may lose, before any cancellation between terms.

        Two inputs of n digits can put a Gamma within 10^(-2n) of a pole, which loses 2n digits. The other ten
        cover the rounding in recurrences of up to `MAX_INDEX` steps, with a margin.
        """
        return 10 + 2 * self.input_digits

    @property
    def log_accuracy(self) -> float:
        """ln(1/relative tolerance) for a first attempt."""
        return (self.digits + self.spare_digits) * LOG_10

    @property
    def initial_digits(self) -> int:
        """The working precision at which series are first built and compared."""
        return self.working_digits(self.log_accuracy + _CANCELLATION_DIGITS * LOG_10)

    @property
    def gamma_seconds(self) -> float:
        """The rough time of one Gamma, at a typical working precision with 30 guard and spare digits."""
        return seconds_per_gamma(self.digits + 30)

    def allowing_for(self, losses: Iterable[int | None]) -> "AccuracyGoal":
        """The goal with the largest of these losses added to its `guard`, which counts inputs twice."""
        loss = max(filter(None, losses), default=0)
        return self._replace(input_digits=self.input_digits + loss // 2) if loss else self

    def working_digits(self, log_accuracy: float) -> int:
        """A working precision that gives this accuracy relative to the largest term, plus two digits.

        It is rounded up to one of four values in each octave, and to a multiple of 16, so that cached tables
        are used again.
        """
        digits = log_accuracy / LOG_10 + self.guard + 2
        if not digits <= MAX_WORKING_DIGITS:
            raise OutOfReach(f"needs more than {MAX_WORKING_DIGITS} working digits")
        unit = max(16, 2 ** int(math.log2(digits) - 2))
        return math.ceil(digits / unit) * unit


@dataclass
class TermCount:
    """A sum may add `most` terms one by one. `added` counts those of all the sums that were given this."""

    most: float = MAX_TERMS
    added: int = 0


def sum_lattices(
    build: Callable[[], Sequence[Lattice]], goal: AccuracyGoal, count: TermCount | None = None
) -> Approximation:
    """The sum of all terms of the lattices. `build` is called to make them at each working precision."""

    @lru_cache(maxsize=1)
    def sampled_at(bits: int) -> list[SampledLattice]:
        """The lattices are built again only if the working precision has changed."""
        return [SampledLattice.of(lattice) for lattice in build()]

    with working_precision(goal.working_digits(goal.log_accuracy)):
        log_largest, log_first = largest_and_first_terms(sampled_at(mp.prec))
        if any(sampled.diverges for sampled in sampled_at(mp.prec)):
            raise OutOfReach(DIVERGENT_OR_TOO_MANY_TERMS)
        log_guess = max((sampled.log_guess for sampled in sampled_at(mp.prec)), default=-math.inf)
    if log_largest == -math.inf:
        return ZERO

    def attempt(log_tolerance: float) -> Approximation:
        with working_precision(goal.working_digits(max(log_largest - log_tolerance, goal.log_accuracy))):
            convolutions = [ConvolutionSum.of(sampled, log_tolerance) for sampled in sampled_at(mp.prec)]
        log_scale = max([log_largest, *(c.log_rounding_scale for c in convolutions if c)])
        with working_precision(goal.working_digits(max(log_scale - log_tolerance, goal.log_accuracy))):
            pairs = list(zip(sampled_at(mp.prec), convolutions, strict=True))
            parts = [c.total(sampled.lattice, goal.guard) for sampled, c in pairs if c]
            if others := [sampled for sampled, c in pairs if not c]:
                parts.append(sum_term_by_term(others, log_tolerance, goal.guard, count))
            return Approximation.total(parts) if len(parts) > 1 else parts[0]

    # A sum whose terms grow by a factor G, or are as large as G, can be as small as 1/G, as that of exp(-x)
    # is. A sum far below even that is taken to be 0. The multiples and the 100 digits are arbitrary margins,
    # and the 1,000 digits bound the time spent on a true 0.
    log_cancellation = 3 * (log_largest - log_first) + min(2 * abs(log_largest), 1000 * LOG_10)
    log_zero = log_first - log_cancellation - 2 * goal.log_accuracy - (100 + 2 * goal.guard) * LOG_10
    log_guess = log_guess if log_largest - log_first < _LOG_LARGE_GROWTH else log_largest
    return refine_tolerance(attempt, goal, log_largest, log_guess, log_zero)


def largest_and_first_terms(lattices: Sequence[SampledLattice]) -> tuple[float, float]:
    """The logarithms of the largest term and of the largest first term. The latter is a guess at the sum."""
    log_largest = max((sampled.log_largest for sampled in lattices), default=-math.inf)
    return log_largest, max((sampled.log_first for sampled in lattices), default=-math.inf)


def refine_tolerance(
    attempt: Callable[[float], Approximation],
    goal: AccuracyGoal,
    log_scale: float,
    log_guess: float,
    log_zero: float,
) -> Approximation:
    """`refine` for a sum or an integral whose attempts take the logarithm of an absolute tolerance.

    `log_scale` is the size of the largest term and `log_guess` that of the result. A result that is still
    unresolved at the tolerance `log_zero` is returned as 0.
    """
    start, limit = ((log_scale - x) / LOG_10 for x in (log_guess - goal.log_accuracy, log_zero))
    (found,) = refine(
        lambda digits: [attempt(log_scale - digits * LOG_10)], goal.digits, start, limit, scale=log_scale
    )
    if found.is_resolved and not found.has(goal.digits):
        raise OutOfReach("gains nothing from more precision")
    return found.or_zero()


def sum_term_by_term(
    lattices: Sequence[SampledLattice], log_tolerance: float, guard: int, count: TermCount | None = None
) -> Approximation:
    """The sum of the terms that matter at this tolerance."""
    count = count or TermCount()
    selections = selected_terms(lattices, log_tolerance, min(count.most, MAX_DIGIT_TERMS / mp.dps))
    count.added += sum(len(points.columns[0]) for points in selections)
    parts = [_sum_at(s.lattice, points, guard) for s, points in zip(lattices, selections, strict=True)]
    omitted = power_of_two_above(log_tolerance + math.log(sum(s.omitted_tolerances for s in lattices)))
    return Approximation.total([*parts, Approximation(mp.zero, omitted)])


def _sum_at(lattice: Lattice, points: Points, guard: int) -> Approximation:
    """The sum of the terms at these points, with its rounding error."""
    chunk = chunk_length() if len(points.columns) > 1 else MAX_TERMS
    starts = range(0, len(points.columns[0]), chunk)
    chunks = (Points(tuple(column[start : start + chunk] for column in points.columns)) for start in starts)
    parts = [lattice.terms_at(some).total(guard) for some in chunks]
    return Approximation(mp.fsum(part.value for part in parts), mp.fsum(part.error for part in parts))


def chunk_length() -> int:
    """How many terms to compute at once, at the working precision."""
    return int(_DIGITS_AT_ONCE // mp.dps)


def lost_digits(constant: Callable[[], Any], name: object, digits: int) -> int | None:
    """How many digits cancel within a constant such as 1 - cos(a) for a tiny a, or None if it is 0.

    `constant` computes it at the working precision, which starts a little above `digits`.
    """
    attempts: list[tuple[int, Any]] = []

    def value_at(precision: int) -> Any:
        """None after a division by 0, which may be due only to rounding."""
        with working_precision(precision), suppress(ZeroDivisionError, ValueError):
            return constant()
        return None

    def attempt(precision: float) -> list[Approximation]:
        """The error at one precision is the distance from the value at twice that precision."""
        precision = math.ceil(precision)
        rough, fine = value_at(precision), value_at(2 * precision)
        attempts.append((precision, fine))
        with working_precision(2 * precision):
            return [Approximation(fine, abs(fine - rough)) if fine and rough else UNKNOWN]

    (found,) = refine(attempt, _AGREEING_DIGITS, digits + 2 * _AGREEING_DIGITS, _MAX_CONSTANT_DIGITS)
    precision, value = attempts[-1]
    if found.has(_AGREEING_DIGITS):
        return math.ceil(max(precision - found.digits, 0))
    # A true 0 comes out as a rounding error, and a pole as the reciprocal of one.
    if value is None or log_modulus(value) > -precision:
        raise InputError(f"{name} is not finite at these values")
    return None
