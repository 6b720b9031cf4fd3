"""The interface of the quadrature rules, the choice among them, and the loop that runs the chosen one."""

import math
from contextlib import suppress
from functools import lru_cache
from typing import Protocol

from mellin.engine.integral import Integral
from mellin.engine.integrand.parameter_values import Values
from mellin.numerics.combinations import (
    evaluate_combination,
    needs_straightening,
    straightened,
    sum_of_products,
)
from mellin.numerics.integral_problem import IntegralProblem, Tails
from mellin.numerics.quadrature.convolution_rule import ConvolutionRule
from mellin.numerics.quadrature.gauss_legendre_rule import GaussLegendreRule, break_even_nodes
from mellin.numerics.quadrature.integrand_modulus import IntegrandModulus
from mellin.numerics.quadrature.sinh_rule import SinhRule
from mellin.numerics.quadrature.trapezoid_rule import TrapezoidRule
from mellin.runtime.arithmetic.precision import LOG_10
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.refinement import ZERO, Approximation
from mellin.runtime.result import Result
from mellin.runtime.sums.lattice_sums import refine_tolerance
from mellin.runtime.sums.term_selection import OutOfReach

_MAX_FOLDS_NODE_BY_NODE = 3
"""With some hundred nodes on each axis, four folds would be far beyond the limit on nodes."""


class QuadratureRule(Protocol):
    """A rule for one problem. Any of its members may raise `OutOfReach`."""

    @property
    def log_l1_norm(self) -> float:
        """An estimate of the logarithm of the L1 norm."""

    def estimated_seconds(self) -> float:
        """The rough time that it takes to reach the problem's digits."""

    def log_first_guess(self) -> float:
        """The logarithm of the size that the first attempt assumes for the integral."""

    def attempt(self, log_tolerance: float, effort: float = 1) -> Approximation:
        """The integral to about this absolute tolerance, using at most the share `effort` of the limits."""

    def fallback_attempts(self) -> list[tuple[float, float]]:
        """What to try if the goal is out of reach: pairs of digits relative to the L1 norm and an effort."""


# A rule is chosen once to estimate its time, and again to run it.
@lru_cache(maxsize=4)
def _choose_rule(problem: IntegralProblem) -> QuadratureRule | None:
    """In one fold the quickest rule, and in several the first that applies. None if there is no rule."""
    modulus, is_exponential = IntegrandModulus.of(problem), problem.tails is Tails.EXPONENTIAL
    if problem.folds > 1:
        if is_exponential and (by_convolutions := ConvolutionRule(problem, modulus)).applies:
            return by_convolutions
        return TrapezoidRule(problem, modulus) if problem.folds <= _MAX_FOLDS_NODE_BY_NODE else None
    if not is_exponential:
        return GaussLegendreRule(problem, modulus)
    trapezoid = TrapezoidRule(problem, modulus)
    rules = [trapezoid]
    if all(imaginary == 0 for imaginary in modulus.imaginary_parts_of_poles()):
        rules.append(SinhRule(problem, modulus, known_shift=trapezoid.shift))
    log_tolerance, quick = trapezoid.log_l1_norm - problem.goal.log_accuracy, []
    for rule in rules:
        with suppress(OutOfReach):
            if rule.node_count(log_tolerance) < break_even_nodes(problem):
                quick.append(rule)
    if not quick:
        return GaussLegendreRule(problem, modulus)
    return min(quick, key=lambda rule: rule.seconds_at(log_tolerance))


def suits_quadrature(problem: IntegralProblem) -> bool:
    """Whether quadrature is likely to succeed, so that it competes with the series and is no last resort."""
    return problem.tails is Tails.EXPONENTIAL or (problem.tails is Tails.ALGEBRAIC and problem.folds == 1)


def quadrature_seconds(problem: IntegralProblem) -> float:
    """The rough time of quadrature, which is infinite if no rule applies."""
    with suppress(OutOfReach, InputError):
        factor = 1
        if needs_straightening(problem.integral):
            # The residues and their cancellation are taken to double the time of the first line.
            line, factor = straightened(problem.integral).integrals[0], 2
            problem = IntegralProblem.of(line, problem.values, problem.goal.digits)
        if rule := _choose_rule(problem):
            return factor * rule.estimated_seconds()
    return math.inf


def quadrature(integral: Integral, parameters: Values, digits: int) -> Result:
    """The integral to this many digits. Residues are used only to straighten a contour that has to bend."""
    if len(integral.products) > 1:
        return evaluate_combination(sum_of_products(integral), parameters, digits, quadrature)
    problem = IntegralProblem.of(integral, parameters, digits)
    if needs_straightening(problem.integral) and not problem.is_zero:
        return evaluate_combination(straightened(problem.integral), parameters, digits, _quadrature_on_line)
    return integrate(problem)


def _quadrature_on_line(integral: Integral, parameters: Values, digits: int) -> Result:
    return integrate(IntegralProblem.of(integral, parameters, digits))


def integrate(
    problem: IntegralProblem, subject: str = "quadrature", best_so_far: Approximation | None = None
) -> Result:
    """The integral along its line, or in one fold along a loop.

    If the digits are out of reach, the `AccuracyError` says "`subject` needs more nodes …" or the like. It
    quotes the best approximation, which may be `best_so_far`, from another method.
    """
    tails, goal = problem.tails, problem.goal

    def failure(obstacle: object, best: Approximation | None) -> AccuracyError:
        reached = best or "reached none"
        return AccuracyError(f"cannot reach {goal.digits} digits: {subject} {obstacle}; {reached}")

    if problem.is_zero or (modulus := IntegrandModulus.of(problem)).log_constant == -math.inf:
        return ZERO.result(goal.digits, "quadrature", real=True)
    if tails is Tails.LOOP and problem.folds > 1:
        raise failure("diverges along the line", best_so_far)
    if (rule := _choose_rule(problem)) is None:
        raise failure(f"has no rule for {problem.folds} folds of this kind", best_so_far)
    attempts = []

    def attempt(log_tolerance: float) -> Approximation:
        attempts.append(rule.attempt(log_tolerance))
        return attempts[-1]

    try:
        # An integral that is still unresolved at twice the digits, beyond any likely cancellation, is 0.
        log_zero = rule.log_l1_norm - 2 * goal.log_accuracy - modulus.log_greatest_cancellation
        estimate = refine_tolerance(attempt, goal, rule.log_l1_norm, rule.log_first_guess(), log_zero)
    except OutOfReach as obstacle:
        found = filter(None, [*attempts, _fallback(rule), best_so_far])
        best = min(found, key=lambda approximation: approximation.error, default=None)
        if not (best and best.has(goal.digits)):
            raise failure(obstacle, best) from None
        estimate = best
    return estimate.result(goal.digits, "quadrature", real=problem.is_real)


def _fallback(rule: QuadratureRule) -> Approximation | None:
    for digits, effort in rule.fallback_attempts():
        with suppress(OutOfReach):
            return rule.attempt(rule.log_l1_norm - digits * LOG_10, effort)
    return None
