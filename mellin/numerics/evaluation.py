"""The value of an integral, by the cheapest of its series, their continuation and quadrature."""

import math
from collections.abc import Iterable
from contextlib import suppress

import sympy

from mellin.engine.integral import Integral
from mellin.engine.integrand.parameter_values import Values
from mellin.engine.locking import under_lock
from mellin.engine.poles.assumptions import Sample
from mellin.engine.poles.divisors import divisors
from mellin.engine.residues.epsilon_expansion import LaurentSeries, expanded_at
from mellin.engine.residues.residue_series import ResidueSeries
from mellin.engine.residues.straightening import Combination
from mellin.numerics.combinations import (
    combined,
    limit_at_zero,
    needs_straightening,
    straightened,
    vanishing_argument,
)
from mellin.numerics.expression_values import longest_number_digits
from mellin.numerics.integral_problem import Ending, IntegralProblem
from mellin.numerics.quadrature.rule_choice import integrate
from mellin.numerics.summation.representations import (
    FEW_FOLDS,
    GeneralTerms,
    Representation,
    generic_representations,
    representations_at,
)
from mellin.numerics.summation.series_choice import (
    Allowance,
    accelerated,
    extrapolated,
    has_quadrature,
    seconds_of_sum,
)
from mellin.runtime.arithmetic.precision import checked_digits, working_precision
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.refinement import ZERO, Approximation
from mellin.runtime.result import Result
from mellin.runtime.sums.lattice_sums import AccuracyGoal, add_quickly
from mellin.runtime.sums.term_selection import OutOfReach

_NO_SERIES = "no series converges within the limits"
_SECONDS_TO_COUNT = 3


@under_lock
def evaluate(integral: Integral, parameters: Values, digits: int, repeats: int = 1) -> Result:
    """The integral to this many digits, as one of about so many `repeats`."""
    if argument := vanishing_argument(integral, parameters):
        return combined(limit_at_zero(integral, argument, parameters), parameters, digits, evaluate)
    if len(integral.products) > 1:
        return combined(Combination(sympy.S.Zero, integral.summands), parameters, digits, evaluate)
    return _solved(IntegralProblem.of(integral, parameters, digits), may_straighten=True, repeats=repeats)


@under_lock
def evaluate_expansion(expansion: LaurentSeries, parameters: Values, digits: int) -> dict[int, Result]:
    """Each coefficient to this many digits."""
    terms = expanded_at(expansion, parameters).terms
    return {power: evaluate_coefficient(term, parameters, digits) for power, term in terms}


def evaluate_coefficient(term: Combination, parameters: Values, digits: int) -> Result:
    """One coefficient of an expansion."""
    return combined(term, parameters, digits, _on_its_line)


def _on_its_line(integral: Integral, parameters: Values, digits: int) -> Result:
    if len(integral.products) > 1:
        return combined(Combination(sympy.S.Zero, integral.summands), parameters, digits, _on_its_line)
    return _solved(IntegralProblem.of(integral, parameters, digits), may_straighten=False)


def _solved(problem: IntegralProblem, may_straighten: bool, repeats: int = 1) -> Result:
    """Series that would take longer than quadrature are tried only if quadrature falls short."""
    if (problem.ending is Ending.LOOP and _encloses_nothing(problem.shape.integral)) or problem.is_zero:
        return ZERO.result(problem.goal.digits, "series", real=True)
    allowance = Allowance(problem, has_quadrature(problem), repeats)
    result, cause, rival = _by_series(problem, allowance)
    if result:
        return result
    try:
        if may_straighten and needs_straightening(problem.shape.integral):
            return combined(
                straightened(problem.shape.integral), problem.arguments, problem.goal.digits, _on_its_line
            )
        return integrate(problem, f"{cause}, and quadrature", rival)
    except AccuracyError:
        if allowance.is_limited and (result := _by_series(problem, Allowance(problem, is_limited=False))[0]):
            return result
        raise


def _by_series(
    problem: IntegralProblem, allowance: Allowance
) -> tuple[Result | None, str, Approximation | None]:
    """The result; or else what stood in the way, and the best that was reached."""
    digits = problem.goal.digits
    try:
        return _summed(problem, allowance).result(digits, "series", real=problem.is_real), "", None
    except OutOfReach as obstacle:
        cause = str(obstacle)
    is_single = len(problem.shape.point) == 1
    continued = None if is_single and problem.ending is Ending.SLOW else accelerated(problem, allowance)
    if not (continued or is_single or problem.ending is Ending.EXPONENTIAL):
        continued = extrapolated(problem, allowance)
    if continued and continued.has(digits):
        return continued.result(digits, "acceleration", real=problem.is_real), "", None
    return None, cause, continued


def _encloses_nothing(integral: Integral) -> bool:
    """Whether a loop of one fold has no pole inside."""
    if len(integral.variables) > 1:
        return False
    (delta,), sides = integral.characteristic_vector, divisors(integral.product, integral.point, Sample())
    return bool(delta) and all(Sample().sign(d.sign * d.form.slopes[0] * delta) < 0 for d in sides)


@under_lock
def sum_series(series: ResidueSeries, values: Values, digits: int, upto: int | None = None) -> Result:
    """The sum of a series as it stands, with no check that it is the value of its integral.

    With `upto`, no index goes beyond it, and the error is that of the partial sum.
    """
    goal = AccuracyGoal(
        checked_digits(digits), longest_number_digits([series.integral.integrand, *values.values()])
    )
    try:
        estimate = GeneralTerms(series, upto).sum(values, goal)
    except OutOfReach as obstacle:
        raise AccuracyError(f"cannot reach {digits} digits: the series {obstacle}") from None
    return estimate.result(goal.digits, "series", real=all(value.is_real for value in values.values()))


def _summed(problem: IntegralProblem, allowance: Allowance) -> Approximation:
    if generic := generic_representations(problem):
        with suppress(OutOfReach, InputError):
            return _best_sum(generic, problem, allowance)
        # With the slopes as numbers there are so many families that even counting them is slow.
        if not allowance.allows(_SECONDS_TO_COUNT):
            raise OutOfReach(_NO_SERIES)
    return _best_sum(representations_at(problem), problem, allowance)


def _best_sum(
    choices: Iterable[Representation], problem: IntegralProblem, allowance: Allowance
) -> Approximation:
    """The sum of a short power series if there is one, or else of the series that takes the least time."""
    candidates, cause = [], _NO_SERIES
    with working_precision(problem.goal.quick_digits):
        read, is_single = problem.reader(), len(problem.shape.point) == 1
        for one in choices:
            if not (terms := allowance.admits(one, read) and one.terms(read)):
                continue
            if is_single and (quick := add_quickly(terms.lattices(problem.arguments), problem.goal)):
                return quick
            candidates.append(terms)
            if len(problem.shape.point) > FEW_FOLDS:
                # The cones come in the order of their distance from the arguments.
                break
        costs = sorted((seconds_of_sum(terms, problem), place) for place, terms in enumerate(candidates))
    # The only hope is tried whatever it costs, so that the refusal names the limit that it meets.
    is_only_hope = len(costs) == 1 and not allowance.is_limited
    for seconds, place in costs:
        try:
            if is_only_hope or (seconds < math.inf and allowance.allows(seconds)):
                return candidates[place].sum(problem.arguments, problem.goal)
        except OutOfReach as obstacle:
            cause = f"the series {obstacle}"
    raise OutOfReach(cause)
