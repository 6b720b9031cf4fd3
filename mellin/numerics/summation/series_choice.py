"""Choosing among the series of an integral by their estimated times, and summing or accelerating the best.

The times are counts of operations, scaled to seconds on an ordinary machine. No clock is read, so the same
problem always gets the same method. The constants are rules of thumb. If one is wrong, a slower method is
chosen, but the value is right all the same.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import sympy

from mellin.engine.poles.pole_records import Cone
from mellin.numerics.expression_values import ExpressionValues
from mellin.numerics.integral_problem import IntegralProblem, Tails
from mellin.numerics.quadrature.integrand_modulus import IntegrandModulus
from mellin.numerics.quadrature.rule_choice import quadrature_seconds
from mellin.numerics.summation.convergence import converges, growths_at
from mellin.numerics.summation.representations import (
    MAX_FOLDS_WITH_ALL_CONES,
    GeneralTerms,
    Representation,
    generic_representations,
    representations_at,
)
from mellin.runtime.arithmetic.precision import LOG_10, log_modulus, mp, working_precision
from mellin.runtime.errors import InputError
from mellin.runtime.refinement import Approximation
from mellin.runtime.result import Result
from mellin.runtime.sums.acceleration import log_radius, sum_by_conformal_map, sum_by_extrapolation
from mellin.runtime.sums.convolution_sums import summation_work
from mellin.runtime.sums.factor_functions import seconds_per_gamma
from mellin.runtime.sums.index_forms import as_integer
from mellin.runtime.sums.lattice_sums import AccuracyGoal, largest_and_first_terms, sum_lattices
from mellin.runtime.sums.power_series import sum_short_series
from mellin.runtime.sums.term_algebra import FactorTable, TermProduct, TermSum, recurrence_step
from mellin.runtime.sums.term_selection import SECONDS_PER_TERM, Lattice, OutOfReach, SampledLattice

_CHEAP_SECONDS = 0.3
"""A series within this time is taken without a comparison, since later calls reuse its derivation."""

_NEGLIGIBLE_SECONDS = 0.05
"""A derivation as quick as this is made even if the series converges only when poles cancel."""

_SECONDS_TO_COUNT_FAMILIES = 3
"""The time to count the thousands of families that a slope like 0.7123 has when it is kept as a number."""

_SECONDS_PER_TABLE_ENTRY = 1e-5
"""The time of one step of a recurrence in mpmath."""

_CONSTANT_TIME_DIGITS = 1000
"""Up to this precision Python's overhead dominates an operation. Beyond it, time grows with digits."""

_ACCELERATION_PER_DERIVATION = 10
"""Accelerating every family of a series takes about so many times as long as deriving them."""

_LOG_RADII_TO_ACCELERATE = (-10, 1)
"""The range of log R, for the radius R, in which the conformal map is tried. Above it the plain sum is quick,
and failed for another reason. Below it each term gains only 2√R ≈ 0.01, too little within the limits."""

_LOG_CLEARLY_INSIDE = -0.01
"""A ratio of successive terms below exp(-0.01) is clearly inside the region. It is an arbitrary margin."""

_DISTANCES = np.geomspace(0.1, 1e7, 100)
"""The distances from the contour at which the integrand is sampled, to estimate how many poles matter."""

_NO_SERIES = "no series converges within the limits"
"""The reason that is reported if no series got as far as being summed."""


@dataclass(frozen=True)
class TimeBudget:
    """The time that a series may take. If it `is_limited`, that is no longer than quadrature would take.

    `repeats` is about how many such problems are to be solved, as for an array.
    """

    problem: IntegralProblem
    is_limited: bool
    repeats: int = 1

    def allows(self, seconds: float) -> bool:
        is_cheap = seconds * self.repeats <= _CHEAP_SECONDS
        return is_cheap or not self.is_limited or seconds <= self._quadrature_seconds

    def allows_deriving(self, series: Representation, value_of: ExpressionValues) -> bool:
        """Whether a series may hold at these arguments, and deriving and summing it would fit the budget."""
        if not series.may_hold(value_of):
            return False
        if not self.is_limited or series.derivation_seconds < _NEGLIGIBLE_SECONDS:
            return True
        if not series.is_predicted_to_converge(value_of):
            return False
        return self.allows(series.derivation_seconds + self._predicted_sum_seconds(series.cone))

    def _predicted_sum_seconds(self, cone: Cone) -> float:
        """The time of a sum in one fold, from how far the integrand stays large on the side of the poles."""
        if self.problem.folds > 1 or None in self.problem.integral.point:
            return 0
        modulus = IntegrandModulus.of(self.problem)
        # The samples keep 1/2 away from the real axis, on which the poles lie.
        logs = modulus.log_at((0.5j - int(cone.direction[0]) * _DISTANCES)[:, None])
        distance = _DISTANCES[logs > logs[0] - self.problem.goal.log_accuracy].max(initial=0)
        # Γ(a·s) has |a| poles in a unit of distance, and about half of the Gammas have theirs on this side.
        poles = distance * sum(abs(factor.slopes[0]) for factor in modulus.factors if factor.power > 0) / 2
        return float(poles * len(modulus.factors) * _SECONDS_PER_TABLE_ENTRY)

    @cached_property
    def _quadrature_seconds(self) -> float:
        return quadrature_seconds(self.problem)


class SeriesOutcome(NamedTuple):
    """The result; or else None, the reason why, and the best approximation that was reached, if any."""

    result: Result | None
    obstacle: str = ""
    best: Approximation | None = None


def evaluate_by_series(problem: IntegralProblem, budget: TimeBudget) -> SeriesOutcome:
    """Try a plain sum, then the conformal map, and then extrapolation."""
    digits, tails, is_real = problem.goal.digits, problem.tails, problem.is_real
    try:
        return SeriesOutcome(_plain_sum(problem, budget).result(digits, "series", real=is_real))
    except OutOfReach as error:
        obstacle = str(error)
    # In one fold, quadrature on a deformed path serves for algebraic decay.
    best = None if problem.folds == 1 and tails is Tails.ALGEBRAIC else _by_conformal_map(problem, budget)
    if not best and problem.folds > 1 and tails is not Tails.EXPONENTIAL:
        best = _by_extrapolation(problem, budget)
    if best and best.has(digits):
        return SeriesOutcome(best.result(digits, "acceleration", real=is_real))
    return SeriesOutcome(None, obstacle, best)


def _plain_sum(problem: IntegralProblem, budget: TimeBudget) -> Approximation:
    """The sum of the cheapest series. Slopes like 0.7123 are first kept as symbols, for fewer families."""
    if generic := generic_representations(problem):
        with suppress(OutOfReach, InputError):
            return _sum_cheapest(generic, problem, budget)
        if not budget.allows(_SECONDS_TO_COUNT_FAMILIES):
            raise OutOfReach(_NO_SERIES)
    return _sum_cheapest(representations_at(problem), problem, budget)


def _sum_cheapest(
    choices: Iterable[Representation], problem: IntegralProblem, budget: TimeBudget
) -> Approximation:
    """The sum of a short power series if there is one, or else of the series that takes the least time."""
    candidates, obstacle, goal = [], _NO_SERIES, problem.goal
    with working_precision(goal.initial_digits):
        value_of = problem.expression_values()
        for series in choices:
            if not (budget.allows_deriving(series, value_of) and (terms := series.terms(value_of))):
                continue
            if problem.folds == 1 and (short := sum_short_series(terms.lattices(problem.values), goal)):
                return short
            candidates.append(terms)
            if problem.folds > MAX_FOLDS_WITH_ALL_CONES:
                # The likeliest cone comes first, and each further one would take a long search.
                break
        times = sorted((_sum_seconds(terms, problem), k) for k, terms in enumerate(candidates))
    # Without an alternative, the sum is tried whatever its time, so that the error names the limit it meets.
    has_no_alternative = len(times) == 1 and not budget.is_limited
    for seconds, k in times:
        try:
            if has_no_alternative or (seconds < math.inf and budget.allows(seconds)):
                return candidates[k].sum(problem.values, goal)
        except OutOfReach as error:
            obstacle = f"the series {error}"
    raise OutOfReach(obstacle)


def _sum_seconds(terms: GeneralTerms, problem: IntegralProblem) -> float:
    """The time to fill the tables and add the terms, which is infinite past the limits."""
    lattices = [SampledLattice.of(lattice) for lattice in terms.lattices(problem.values)]
    log_largest, log_first = largest_and_first_terms(lattices)
    if log_largest == -math.inf:
        return math.inf if any(sampled.diverges for sampled in lattices) else 0
    log_tolerance = log_first - problem.goal.log_accuracy
    digits, seconds = (log_largest - log_tolerance) / LOG_10, 0.0
    for sampled in lattices:
        length = max(sampled.extents(log_tolerance))
        steps = (table.form.slope_groups[0].step for table in _tables_in([sampled.lattice.term]))
        # Without a recurrence, an entry is a real Gamma, which takes about a third as long as a complex one.
        per_entry = (
            _SECONDS_PER_TABLE_ENTRY if recurrence_step(step, length) else seconds_per_gamma(digits) / 3
            for step in steps
        )
        seconds += length * sum(per_entry) + summation_work(sampled, log_tolerance) * SECONDS_PER_TERM
    return seconds * max(digits / _CONSTANT_TIME_DIGITS, 1)


def _tables_in(terms: Sequence[TermProduct]) -> set[FactorTable]:
    factors = (factor for term in terms for factor in term.factors)
    return set().union(*(_tables_in(f.summands) if isinstance(f, TermSum) else {f} for f in factors))


def _by_conformal_map(problem: IntegralProblem, budget: TimeBudget) -> Approximation | None:
    """The analytic continuation of one of the two series with the largest radius.

    With exponential decay the integral is analytic in its arguments, and so equals the continuation.
    Otherwise it is analytic only piecewise, and the series itself has to converge.
    """
    with working_precision(problem.goal.initial_digits):
        usable = _series_to_accelerate(problem, budget)
        if problem.tails is not Tails.EXPONENTIAL:
            usable = [terms for terms in usable if converges(terms.series, problem.values)]
        lattices = [map(SampledLattice.of, terms.lattices(problem.values)) for terms in usable]
        log_radii = [min(map(log_radius, families), default=math.inf) for families in lattices]
    low, high = _LOG_RADII_TO_ACCELERATE
    accelerate = partial(sum_by_conformal_map, allows_seconds=budget.allows)
    for _, k in sorted((-x, k) for k, x in enumerate(log_radii) if low < x < high)[:2]:
        with suppress(OutOfReach):
            return _sum_families(usable[k], problem, accelerate)
    return None


def _by_extrapolation(problem: IntegralProblem, budget: TimeBudget) -> Approximation | None:
    """The sum of a series on whose radius the arguments lie. By Abel's theorem it is the integral."""
    with working_precision(problem.goal.initial_digits):
        usable = _series_to_accelerate(problem, budget)
        on_radius = [terms for terms in usable if _is_on_radius(terms, problem)]
    with suppress(OutOfReach):
        return _sum_families(on_radius[0], problem, sum_by_extrapolation) if on_radius else None
    return None


def _series_to_accelerate(problem: IntegralProblem, budget: TimeBudget) -> list[GeneralTerms]:
    """The series with a finite radius that fit the budget.

    In several folds each family would be continued along a different path in the space of the arguments. So
    there the series must have only one family.
    """
    is_one_fold = problem.folds == 1
    derived = (
        series.terms(problem.expression_values())
        for series in representations_at(problem)
        if series.has_radius
        and (is_one_fold or len(series.cone.bases) == 1)
        and budget.allows(_ACCELERATION_PER_DERIVATION * series.derivation_seconds)
    )
    return [terms for terms in derived if terms and (is_one_fold or len(terms.series.families) == 1)]


def _is_on_radius(terms: GeneralTerms, problem: IntegralProblem) -> bool:
    """Whether the arguments are real and exactly on the boundary of the region of convergence.

    Each inequality of the region, written as ratio < 1, must have a ratio of exactly 1 or clearly less.
    """
    value_of, ratios = problem.expression_values(), []
    for growth in growths_at(terms.series, problem.values):
        # With symbols for the radii, SymPy does not reduce the inequalities to true or false.
        symbols = tuple(sympy.Dummy(positive=True) for _ in growth.radii)
        region = replace(growth, radii=symbols).condition({})
        if region is None or not all(radius.is_finite for radius in growth.radii):
            return False
        radii = dict(zip(symbols, growth.radii, strict=True))
        quotients = (bound.lts / bound.gts for bound in sympy.And.make_args(region) if bound.is_Relational)
        ratios += [value_of(ratio.xreplace(radii)) for ratio in (*symbols, *quotients)]
    bases = (x for lattice in terms.lattices(problem.values) for x in lattice.term.ratios.values())
    critical = [ratio for ratio in ratios if log_modulus(ratio) > _LOG_CLEARLY_INSIDE]
    is_real = all(as_integer(mp.arg(x) / mp.pi) is not None for x in bases)
    return is_real and bool(critical) and all(as_integer(ratio) == 1 for ratio in critical)


def _sum_families(
    terms: GeneralTerms,
    problem: IntegralProblem,
    accelerate: Callable[[Callable[[], Lattice], AccuracyGoal], Approximation],
) -> Approximation:
    """The sum of the series, in which each infinite family is accelerated by itself."""

    def sum_family(number: int) -> Approximation:
        build = partial(terms.lattice, number, problem.values)
        if any(index.count is None for index in terms.series.families[number].indices):
            return accelerate(build, problem.goal)
        return sum_lattices(lambda: [build()], problem.goal)

    with working_precision(problem.goal.initial_digits):
        return Approximation.total(list(map(sum_family, range(len(terms.series.families)))))
