"""Rough times of the methods, so that the cheapest is tried first.

They are counts of operations, scaled to seconds on an ordinary machine. No clock is read, so the same problem
always gets the same method.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mellin.engine.numerics.terms import GeneralTerms
from mellin.numerics.expression_values import Reader
from mellin.numerics.integral_problem import Ending, IntegralProblem
from mellin.numerics.quadrature.integrand_modulus import Profile
from mellin.numerics.quadrature.rule_choice import seconds_of_quadrature
from mellin.numerics.quadrature.trapezoid_rule import seconds_per_value
from mellin.numerics.summation.representations import Representation
from mellin.runtime.arithmetic.precision import LOG_10
from mellin.runtime.sums.contraction import effort
from mellin.runtime.sums.factor_tables import Table, ladder_step
from mellin.runtime.sums.lattice_sums import scales
from mellin.runtime.sums.term_algebra import TermProduct, TermSum
from mellin.runtime.sums.term_selection import SECONDS_PER_TERM, Survey

_NEGLIGIBLE = 0.05
_CHEAP = 0.3
"""A series within this time is taken without comparison: later calls reuse its derivation and its tables."""
_PER_ENTRY = 1e-5
_PLAIN_DIGITS = 1000
"""Up to this precision, the time of an operation hardly depends on it."""
_DISTANCES = np.geomspace(0.1, 1e7, 100)


@dataclass(frozen=True)
class Allowance:
    """What a series may cost: no more than quadrature would, if `is_limited`.

    `repeats` is about how many such problems are to be solved, as for an array.
    """

    problem: IntegralProblem
    is_limited: bool
    repeats: int = 1

    def allows(self, seconds: float) -> bool:
        """Whether a step that takes this long is worth its while."""
        return seconds * self.repeats <= _CHEAP or not self.is_limited or seconds <= self._quadrature

    def allows_terms(self, count: float) -> bool:
        """The same for so many plain terms."""
        return self.allows(count * SECONDS_PER_TERM)

    def admits(self, one: Representation, read: Reader) -> bool:
        """Whether to derive a series. Cancelling poles can widen its region, if that is cheap to try."""
        if not one.may_hold(read):
            return False
        if not self.is_limited or one.seconds < _NEGLIGIBLE:
            return True
        return one.integrand_decays(read) and self.allows(one.seconds + self._foreseen(one))

    def _foreseen(self, one: Representation) -> float:
        """The time of a sum in one fold, from how far the integrand reaches on the side of the poles."""
        if len(point := self.problem.shape.point) > 1 or None in point:
            return 0
        profile = Profile.of(self.problem)
        sizes = profile.sizes((0.5j - int(one.cone.direction[0]) * _DISTANCES)[:, None])
        reach = _DISTANCES[sizes > sizes[0] - self.problem.goal.depth].max(initial=0)
        poles = reach * sum(abs(part.slopes[0]) for part in profile.parts if part.power > 0) / 2
        return float(poles * len(profile.parts) * _PER_ENTRY)

    @cached_property
    def _quadrature(self) -> float:
        return seconds_of_quadrature(self.problem)


def has_quadrature(problem: IntegralProblem) -> bool:
    """Whether quadrature is a rival to the series, rather than a last resort."""
    return problem.ending is Ending.EXPONENTIAL or (
        problem.ending is Ending.SLOW and len(problem.shape.point) == 1
    )


def seconds_of_sum(terms: GeneralTerms, problem: IntegralProblem) -> float:
    """The time to fill the tables and add the terms, which is infinite past the limits."""
    surveys = [Survey.of(lattice) for lattice in terms.lattices(problem.arguments)]
    peak, start = scales(surveys)
    if peak == -math.inf:
        return math.inf if any(survey.diverges for survey in surveys) else 0
    floor = start - problem.goal.depth
    digits, seconds = (peak - floor) / LOG_10, 0.0
    for survey in surveys:
        length = max(survey.extents(floor))
        steps = (table.line.rulers[0].step for table in _tables([survey.lattice.term]))
        each = (_PER_ENTRY if ladder_step(step, length) else seconds_per_value(digits) / 3 for step in steps)
        seconds += length * sum(each) + effort(survey, floor) * SECONDS_PER_TERM
    return seconds * max(digits / _PLAIN_DIGITS, 1)


def _tables(terms: Sequence[TermProduct]) -> set[Table]:
    factors = (factor for term in terms for factor in term.factors)
    return set().union(*(_tables(f.summands) if isinstance(f, TermSum) else {f} for f in factors))
