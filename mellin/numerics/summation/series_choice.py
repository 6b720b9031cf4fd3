"""Rough times of the methods, so that the cheapest is tried first.

They are counts of operations, scaled to seconds on an ordinary machine. No clock is read, so the same problem
always gets the same method.

Series that cannot be summed term by term: near, on or beyond their radius of convergence.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import sympy

from mellin.numerics.expression_values import Reader
from mellin.numerics.integral_problem import Ending, IntegralProblem
from mellin.numerics.quadrature.integrand_modulus import Profile
from mellin.numerics.quadrature.rule_choice import seconds_of_quadrature
from mellin.numerics.quadrature.trapezoid_rule import seconds_per_value
from mellin.numerics.summation.convergence import converges, growths_at
from mellin.numerics.summation.representations import GeneralTerms, Representation, representations_at
from mellin.runtime.arithmetic.precision import LOG_10, log_modulus, mp, working_precision
from mellin.runtime.refinement import Approximation
from mellin.runtime.sums.acceleration import accelerate, extrapolate, log_radius
from mellin.runtime.sums.convolution_sums import effort
from mellin.runtime.sums.factor_tables import Table, ladder_step
from mellin.runtime.sums.index_forms import whole
from mellin.runtime.sums.lattice_sums import AccuracyGoal, scales, sum_lattices
from mellin.runtime.sums.term_algebra import TermProduct, TermSum
from mellin.runtime.sums.term_selection import SECONDS_PER_TERM, Lattice, OutOfReach, Survey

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


Method = Callable[[Callable[[], Lattice], AccuracyGoal], Approximation]
_DEARER = 10
"""Continuing every family takes about so many times as long as deriving it."""
_CLEARLY_INSIDE = 0.01


def accelerated(problem: IntegralProblem, allowance: Allowance) -> Approximation | None:
    """The continuation of the series with the widest radius, which is the integral within its sector.

    Without a sector the integral is analytic only piecewise, so the series has to converge.
    """
    with working_precision(problem.goal.quick_digits):
        usable = _simple_series(problem, allowance)
        if problem.ending is not Ending.EXPONENTIAL:
            usable = [terms for terms in usable if converges(terms.series, problem.arguments)]
        surveys = [map(Survey.of, terms.lattices(problem.arguments)) for terms in usable]
        radii = [min(map(log_radius, some), default=math.inf) for some in surveys]
    near = sorted((-radius, place) for place, radius in enumerate(radii) if -10 < radius < 1)
    for _, place in near[:2]:
        with suppress(OutOfReach):
            return _total(usable[place], problem, partial(accelerate, affords=allowance.allows_terms))
    return None


def extrapolated(problem: IntegralProblem, allowance: Allowance) -> Approximation | None:
    """The sum of a series on whose radius the arguments lie, which by Abel's theorem is the integral."""
    with working_precision(problem.goal.quick_digits):
        on_radius = [terms for terms in _simple_series(problem, allowance) if _is_on_radius(terms, problem)]
    for terms in on_radius[:1]:
        with suppress(OutOfReach):
            return _total(terms, problem, extrapolate)
    return None


def _simple_series(problem: IntegralProblem, allowance: Allowance) -> list[GeneralTerms]:
    """In several folds each family would be continued along a path of its own, so there must be only one."""
    folds = len(problem.shape.point)
    simple = (
        one
        for one in representations_at(problem)
        if one.has_radius and (folds == 1 or len(one.cone.bases) == 1)
    )
    derived = (one.terms(problem.reader()) for one in simple if allowance.allows(_DEARER * one.seconds))
    return [terms for terms in derived if terms and (folds == 1 or len(terms.series.families) == 1)]


def _is_on_radius(terms: GeneralTerms, problem: IntegralProblem) -> bool:
    """Whether the arguments are real, and each inequality of the region is an equation or holds with room."""
    read, shares = problem.reader(), []
    for growth in growths_at(terms.series, problem.arguments):
        symbols = tuple(sympy.Dummy(positive=True) for _ in growth.radii)
        region = replace(growth, radii=symbols).condition({})
        if region is None or not all(radius.is_finite for radius in growth.radii):
            return False
        radii = dict(zip(symbols, growth.radii, strict=True))
        bounds = (bound.lts / bound.gts for bound in sympy.And.make_args(region) if bound.is_Relational)
        shares += [read(share.xreplace(radii)) for share in (*symbols, *bounds)]
    ratios = (x for lattice in terms.lattices(problem.arguments) for x in lattice.term.ratios.values())
    outer = [share for share in shares if log_modulus(share) > -_CLEARLY_INSIDE]
    is_real = all(whole(mp.arg(x) / mp.pi) is not None for x in ratios)
    return is_real and bool(outer) and all(whole(share) == 1 for share in outer)


def _total(terms: GeneralTerms, problem: IntegralProblem, method: Method) -> Approximation:
    def of_family(place: int) -> Approximation:
        build = partial(terms.lattice, place, problem.arguments)
        if any(index.count is None for index in terms.series.families[place].indices):
            return method(build, problem.goal)
        return sum_lattices(lambda: [build()], problem.goal)

    with working_precision(problem.goal.quick_digits):
        return Approximation.total(list(map(of_family, range(len(terms.series.families)))))
