"""The value of an integral, by whichever is cheapest of a series, an accelerated series and quadrature."""

from mellin.engine.integral import Integral
from mellin.engine.integrand.parameter_values import Values
from mellin.engine.poles.assumptions import Sample
from mellin.engine.poles.divisors import divisors
from mellin.engine.residues.epsilon_expansion import LaurentSeries, expanded_at
from mellin.engine.residues.residue_series import ResidueSeries
from mellin.engine.residues.straightening import Combination
from mellin.numerics.combinations import (
    evaluate_combination,
    limit_at_zero,
    needs_straightening,
    straightened,
    sum_of_products,
    vanishing_argument,
)
from mellin.numerics.expression_values import longest_number_digits
from mellin.numerics.integral_problem import IntegralProblem, Tails
from mellin.numerics.quadrature.rule_choice import integrate, suits_quadrature
from mellin.numerics.summation.representations import GeneralTerms
from mellin.numerics.summation.series_choice import TimeBudget, evaluate_by_series
from mellin.runtime.arithmetic.precision import checked_digits, under_lock
from mellin.runtime.errors import AccuracyError
from mellin.runtime.refinement import ZERO
from mellin.runtime.result import Result
from mellin.runtime.sums.lattice_sums import AccuracyGoal
from mellin.runtime.sums.term_selection import OutOfReach


@under_lock
def evaluate(integral: Integral, parameters: Values, digits: int, repeats: int = 1) -> Result:
    """The integral to this many digits. `repeats` is about how many similar calls are expected."""
    if argument := vanishing_argument(integral, parameters):
        limit = limit_at_zero(integral, argument, parameters)
        return evaluate_combination(limit, parameters, digits, evaluate)
    if len(integral.products) > 1:
        return evaluate_combination(sum_of_products(integral), parameters, digits, evaluate)
    return _solve(IntegralProblem.of(integral, parameters, digits), may_straighten=True, repeats=repeats)


@under_lock
def evaluate_expansion(expansion: LaurentSeries, parameters: Values, digits: int) -> dict[int, Result]:
    """Each coefficient of a Laurent series to this many digits, by its power."""
    terms = expanded_at(expansion, parameters).terms
    return {power: evaluate_on_lines(term, parameters, digits) for power, term in terms}


def evaluate_on_lines(combination: Combination, parameters: Values, digits: int) -> Result:
    """The value of a combination whose contours have been straightened already."""
    return evaluate_combination(combination, parameters, digits, _evaluate_on_line)


def _evaluate_on_line(integral: Integral, parameters: Values, digits: int) -> Result:
    if len(integral.products) > 1:
        return evaluate_on_lines(sum_of_products(integral), parameters, digits)
    return _solve(IntegralProblem.of(integral, parameters, digits), may_straighten=False)


def _solve(problem: IntegralProblem, may_straighten: bool, repeats: int = 1) -> Result:
    """Try the series that are cheaper than quadrature, then quadrature, and then the other series.

    `may_straighten` is false for the lines that straightening gave, so that the recursion ends.
    """
    if (problem.tails is Tails.LOOP and _loop_encloses_no_pole(problem.integral)) or problem.is_zero:
        return ZERO.result(problem.goal.digits, "series", real=True)
    budget = TimeBudget(problem, is_limited=suits_quadrature(problem), repeats=repeats)
    result, obstacle, best_so_far = evaluate_by_series(problem, budget)
    if result:
        return result
    try:
        if may_straighten and needs_straightening(problem.integral):
            return evaluate_on_lines(straightened(problem.integral), problem.values, problem.goal.digits)
        return integrate(problem, f"{obstacle}, and quadrature", best_so_far)
    except AccuracyError:
        unlimited = TimeBudget(problem, is_limited=False)
        if budget.is_limited and (result := evaluate_by_series(problem, unlimited).result):
            return result
        raise


def _loop_encloses_no_pole(integral: Integral) -> bool:
    """Whether the integral has one fold, and all its poles lie on the side where the loop is not closed."""
    if len(integral.variables) > 1:
        return False
    (delta,), poles = integral.characteristic_vector, divisors(integral.product, integral.point, Sample())
    # The loop is closed on the side given by the sign of Δ, the paper's characteristic vector.
    return bool(delta) and all(Sample().sign(d.sign * d.form.slopes[0] * delta) < 0 for d in poles)


@under_lock
def sum_series(series: ResidueSeries, values: Values, digits: int, upto: int | None = None) -> Result:
    """The sum of a given series, with no check that it is the value of its integral.

    With `upto`, no index goes beyond it, and the error is that of the partial sum.
    """
    input_digits = longest_number_digits([series.integral.integrand, *values.values()])
    goal = AccuracyGoal(checked_digits(digits), input_digits)
    try:
        estimate = GeneralTerms(series, upto).sum(values, goal)
    except OutOfReach as obstacle:
        raise AccuracyError(f"cannot reach {digits} digits: the series {obstacle}") from None
    return estimate.result(goal.digits, "series", real=all(value.is_real for value in values.values()))
