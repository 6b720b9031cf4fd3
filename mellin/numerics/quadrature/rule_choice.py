"""Integration along the contour, which knows nothing of residues."""

import math
from contextlib import suppress
from functools import lru_cache

import sympy

from mellin.engine.integral import Integral
from mellin.engine.integrand.parameter_values import Values
from mellin.engine.residues.straightening import Combination
from mellin.numerics.combinations import combined, needs_straightening, straightened
from mellin.numerics.integral_problem import Ending, IntegralProblem
from mellin.numerics.quadrature.convolution_rule import ProductRule
from mellin.numerics.quadrature.gauss_legendre_rule import Panels
from mellin.numerics.quadrature.integrand_modulus import Profile
from mellin.numerics.quadrature.sinh_rule import StretchedRule
from mellin.numerics.quadrature.trapezoid_rule import Trapezoid, seconds_per_value
from mellin.runtime.arithmetic.precision import LOG_10
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.refinement import ZERO, Approximation
from mellin.runtime.result import Result
from mellin.runtime.sums.lattice_sums import lower_floor
from mellin.runtime.sums.term_selection import OutOfReach

_MOST_FOLDS_NODE_BY_NODE = 3
_NODES_PER_DIGIT_SQUARED = 6
_ROUGH_DIGITS = 1


def quadrature(integral: Integral, parameters: Values, digits: int) -> Result:
    """The integral to this many digits. Only a contour that bends between poles takes residues."""
    if len(integral.products) > 1:
        return combined(Combination(sympy.S.Zero, integral.summands), parameters, digits, quadrature)
    problem = IntegralProblem.of(integral, parameters, digits)
    if needs_straightening(problem.shape.integral) and not problem.is_zero:
        return combined(straightened(problem.shape.integral), parameters, digits, _along_line)
    return integrate(problem, "quadrature")


def _along_line(integral: Integral, parameters: Values, digits: int) -> Result:
    return integrate(IntegralProblem.of(integral, parameters, digits), "quadrature")


def seconds_of_quadrature(problem: IntegralProblem) -> float:
    """About the time of quadrature."""
    with suppress(OutOfReach, InputError):
        if needs_straightening(problem.shape.integral):
            lines = straightened(problem.shape.integral).integrals
            return 2 * _seconds_on_line(IntegralProblem.of(lines[0], problem.arguments, problem.goal.digits))
        return _seconds_on_line(problem)
    return math.inf


def _seconds_on_line(problem: IntegralProblem) -> float:
    rule = _rule(problem)
    if rule is None:
        return math.inf
    if isinstance(rule, Panels):
        values = _quick_nodes(problem) / 2 * len(rule.profile.parts)
        return values * seconds_per_value(problem.goal.digits + 30)
    return rule.seconds(rule.peak - (problem.goal.digits + 3) * LOG_10)


def _quick_nodes(problem: IntegralProblem) -> int:
    """Past so many nodes, panels are quicker than the trapezoid rule."""
    return 2000 + _NODES_PER_DIGIT_SQUARED * problem.goal.digits**2


def integrate(problem: IntegralProblem, blame: str, rival: Approximation | None = None) -> Result:
    """The value along a line, or in one fold along a loop.

    If the digits are out of reach, `blame` begins the message, and `rival` is what another method reached.
    """
    ending, goal = problem.ending, problem.goal
    if problem.is_zero or (profile := Profile.of(problem)).level == -math.inf:
        return ZERO.result(goal.digits, "quadrature", real=True)
    if ending is Ending.LOOP and len(problem.shape.point) > 1:
        raise _shortfall(problem, f"{blame} diverges along the line", rival)
    if (rule := _rule(problem)) is None:
        raise _shortfall(problem, f"{blame} does not take so many folds of this kind", rival)
    reached = []

    def attempt(floor: float) -> Approximation:
        reached.append(rule.attempt(floor))
        return reached[-1]

    try:
        bottom = rule.peak - 2 * goal.depth - profile.cancellation
        estimate = lower_floor(attempt, goal, rule.peak, _first_guess(rule, goal.digits), bottom)
    except OutOfReach as obstacle:
        best = _best([*reached, _rougher(rule, goal.digits), rival])
        if not (best and best.has(goal.digits)):
            raise _shortfall(problem, f"{blame} {obstacle}", best) from None
        estimate = best
    return estimate.result(goal.digits, "quadrature", real=problem.is_real)


def _first_guess(rule: Trapezoid | Panels, digits: int) -> float:
    """The size of the value. Where each digit is dear, too large a guess first buys a rough pass."""
    if isinstance(rule, Trapezoid) and len(rule.shift) > 2:
        return rule.peak + (digits - _ROUGH_DIGITS - len(rule.shift) / 2) * LOG_10
    has_ridge = isinstance(rule, Trapezoid) and not rule.is_movable
    return rule.peak + (max(digits - 4, 0) * LOG_10 if has_ridge else 0)


def _best(estimates: list[Approximation | None]) -> Approximation | None:
    return min(filter(None, estimates), key=lambda estimate: estimate.error, default=None)


def _shortfall(problem: IntegralProblem, cause: str, best: Approximation | None) -> AccuracyError:
    return AccuracyError(f"cannot reach {problem.goal.digits} digits: {cause}; {best or 'reached none'}")


@lru_cache(maxsize=4)
def _rule(problem: IntegralProblem) -> Trapezoid | Panels | None:
    """The quickest rule. It is laid out once, to foresee its cost and then to run it."""
    profile = Profile.of(problem)
    folds, is_exponential = len(problem.shape.point), problem.ending is Ending.EXPONENTIAL
    if folds > 1 and is_exponential and (structured := ProductRule(problem, profile, True)).applies:
        return structured
    trapezoid = Trapezoid(problem, profile, is_exponential)
    if folds > 1:
        return trapezoid if folds <= _MOST_FOLDS_NODE_BY_NODE else None
    if not is_exponential:
        return Panels(problem, profile)
    # The stretched rule needs every pole on the real axis.
    rules = [
        trapezoid,
        *[StretchedRule(problem, profile, True, trapezoid.shift)] * (not any(profile.heights())),
    ]
    floor, quick = trapezoid.peak - problem.goal.depth, []
    for rule in rules:
        with suppress(OutOfReach):
            if rule.nodes(floor) < _quick_nodes(problem):
                quick.append(rule)
    return min(quick, key=lambda rule: rule.seconds(floor)) if quick else Panels(problem, profile)


def _rougher(rule: Trapezoid | Panels, digits: int) -> Approximation | None:
    """A try with no digits to spare, and then the best that comes cheaply."""
    cheap = [(fewer, 0.1) for fewer in (30, 20, 14, 10, 7, 4) if fewer < digits + 3]
    # The trapezoid rule foresees its cost, while panels learn theirs only by spending it.
    for fewer, effort in [(digits + 3.5, 1.0), *cheap] if isinstance(rule, Trapezoid) else cheap[-2:-1]:
        with suppress(OutOfReach):
            return rule.attempt(rule.peak - fewer * LOG_10, effort)
    return None
