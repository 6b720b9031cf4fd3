"""The value of an integral: by the best of its series, by acceleration, or else along its contour."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from mellin.engine.integral import Integral
from mellin.engine.numerics.problem import Problem
from mellin.engine.numerics.quadrature import integrate
from mellin.engine.numerics.reader import height
from mellin.engine.numerics.representations import Representation, generic_representations, representations
from mellin.engine.numerics.terms import GeneralTerms
from mellin.engine.series import ResidueSeries
from mellin.engine.turns import in_turn
from mellin.engine.values import Values
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.precision import checked_digits, working
from mellin.runtime.refinement import ZERO, Approximation
from mellin.runtime.result import Result
from mellin.runtime.sums.acceleration import accelerate, log_radius
from mellin.runtime.sums.plan import OutOfReach, Survey
from mellin.runtime.sums.summation import Goal, add_quickly, add_up, scales


@in_turn
def evaluate(integral: Integral, parameters: Values, digits: int) -> Result:
    """The integral to this many digits."""
    problem = Problem.of(integral, parameters, digits)
    digits, is_exponential = problem.goal.digits, problem.check()
    try:
        return _summed(problem).result(digits, "series", real=problem.is_real)
    except OutOfReach as obstacle:
        cause = str(obstacle)
    continued = _accelerated(problem) if is_exponential else None
    if continued and continued.has(digits):
        return continued.result(digits, "acceleration", real=problem.is_real)
    return integrate(problem, is_exponential, f"{cause}, and quadrature", continued)


@in_turn
def sum_series(series: ResidueSeries, values: Values, digits: int, upto: int | None = None) -> Result:
    """The sum of a series as it stands, with no check that it is the value of its integral.

    With `upto`, no index goes beyond it, and the error is that of the partial sum.
    """
    goal = Goal(checked_digits(digits), height([series.integral.integrand, *values.values()]))
    try:
        estimate = GeneralTerms(series, upto).sum(values, goal)
    except OutOfReach as obstacle:
        raise AccuracyError(f"cannot reach {digits} digits: the series {obstacle}") from None
    return estimate.result(goal.digits, "series", real=all(value.is_real for value in values.values()))


def _summed(problem: Problem) -> Approximation:
    if problem.is_zero:
        return ZERO
    if generic := generic_representations(problem.shape):
        with suppress(OutOfReach, InputError):
            return _best_sum(generic, problem)
    return _best_sum(representations(problem.shape), problem)


def _best_sum(choices: Sequence[Representation], problem: Problem) -> Approximation:
    """The sum of a short power series if there is one, or else of the series with the fewest terms."""
    candidates, cause = [], "no series converges within the limits"
    with working(problem.goal.quick_digits):
        read, is_single = problem.reader(), len(problem.shape.point) == 1
        for one in choices:
            if not (terms := one.may_hold(read) and one.terms(read)):
                continue
            if is_single and (quick := add_quickly(terms.lattices(problem.arguments), problem.goal)):
                return quick
            candidates.append(terms)
    for terms in _by_cost(candidates, problem):
        try:
            return terms.sum(problem.arguments, problem.goal)
        except OutOfReach as obstacle:
            cause = f"the series {obstacle}"
    raise OutOfReach(cause)


def _by_cost(candidates: Sequence[GeneralTerms], problem: Problem) -> Sequence[GeneralTerms]:
    """The series that converge within the limits, those with the fewest terms first."""

    def cost(terms: GeneralTerms) -> float:
        surveys = [Survey.of(lattice) for lattice in terms.lattices(problem.arguments)]
        floor = scales(surveys)[1] - problem.goal.depth
        return sum(survey.cost(floor) for survey in surveys)

    if len(candidates) < 2:
        return candidates
    with working(problem.goal.quick_digits):
        costs = sorted((cost(terms), place) for place, terms in enumerate(candidates))
    return [candidates[place] for cost, place in costs if cost < math.inf]


def _accelerated(problem: Problem) -> Approximation | None:
    """The continuation of the series with the widest radius, which is the integral within its sector.

    In several folds each family would be continued along a path of its own, so there must be only one.
    """
    folds = len(problem.shape.point)
    simple = [one for one in representations(problem.shape) if folds == 1 or len(one.cone.bases) == 1]
    with working(problem.goal.quick_digits):
        whole = (one.terms(problem.reader()) for one in simple)
        usable = [terms for terms in whole if terms and (folds == 1 or len(terms.series.families) == 1)]
        surveys = [map(Survey.of, terms.lattices(problem.arguments)) for terms in usable]
        radii = [min(map(log_radius, some), default=math.inf) for some in surveys]
    # An entire series that is out of reach has too many terms, and no map would make them fewer.
    near = sorted((-radius, place) for place, radius in enumerate(radii) if -10 < radius < 1)
    for _, place in near[:2]:
        with suppress(OutOfReach), working(problem.goal.quick_digits):
            parts = [_continued(usable[place], k, problem) for k in range(len(usable[place].series.families))]
            return Approximation.total(parts)
    return None


def _continued(terms: GeneralTerms, place: int, problem: Problem) -> Approximation:
    build = partial(terms.lattice, place, problem.arguments)
    if any(index.count is None for index in terms.series.families[place].indices):
        return accelerate(build, problem.goal)
    return add_up(lambda: [build()], problem.goal)
