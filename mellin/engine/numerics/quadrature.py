"""Integration along the contour, which knows nothing of residues."""

import math
from contextlib import suppress

from mellin.engine.integral import Integral
from mellin.engine.numerics.panels import Panels
from mellin.engine.numerics.problem import Problem
from mellin.engine.numerics.profile import Profile
from mellin.engine.numerics.trapezoid import Trapezoid
from mellin.engine.values import Values
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.precision import LOG_10
from mellin.runtime.refinement import ZERO, Approximation
from mellin.runtime.result import Result
from mellin.runtime.sums.plan import OutOfReach
from mellin.runtime.sums.summation import lower_floor

MAX_FOLDS = 2
_MOST_FOLDS_IN_NEED = 3
_NODES_PER_DIGIT_SQUARED = 6


def quadrature(integral: Integral, parameters: Values, digits: int) -> Result:
    """The integral of one or two folds, to this many digits."""
    if len(integral.variables) > MAX_FOLDS:
        raise InputError(f"quadrature takes one or two folds, not {len(integral.variables)}")
    problem = Problem.of(integral, parameters, digits)
    return integrate(problem, problem.check(), "quadrature")


def integrate(
    problem: Problem, is_exponential: bool, blame: str, rival: Approximation | None = None
) -> Result:
    """The value of a convergent integral.

    If the digits are out of reach, `blame` begins the message, and `rival` is what another method reached.
    """
    profile, goal = Profile.of(problem), problem.goal
    if problem.is_zero or profile.level == -math.inf:
        return ZERO.result(goal.digits, "quadrature", real=True)
    if len(problem.shape.point) > _MOST_FOLDS_IN_NEED:
        raise _shortfall(problem, f"{blame} does not take so many folds", rival)
    rule, reached = _rule(problem, profile, is_exponential), []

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
    """The size of the value. On a ridge each digit is dear, so too large a guess first buys a rough pass."""
    has_ridge = isinstance(rule, Trapezoid) and not rule.is_movable
    return rule.peak + (max(digits - 4, 0) * LOG_10 if has_ridge else 0)


def _best(estimates: list[Approximation | None]) -> Approximation | None:
    return min(filter(None, estimates), key=lambda estimate: estimate.error, default=None)


def _shortfall(problem: Problem, cause: str, best: Approximation | None) -> AccuracyError:
    return AccuracyError(f"cannot reach {problem.goal.digits} digits: {cause}; {best or 'reached none'}")


def _rule(problem: Problem, profile: Profile, is_exponential: bool) -> Trapezoid | Panels:
    trapezoid = Trapezoid(problem, profile, is_exponential)
    if len(problem.shape.point) > 1:
        return trapezoid
    try:
        nodes = trapezoid.nodes(trapezoid.peak - problem.goal.depth) if is_exponential else math.inf
    except OutOfReach:
        nodes = math.inf
    is_quick = nodes < 2000 + _NODES_PER_DIGIT_SQUARED * problem.goal.digits**2
    return trapezoid if is_quick else Panels(problem, profile)


def _rougher(rule: Trapezoid | Panels, digits: int) -> Approximation | None:
    """A try with no digits to spare, and then the best that comes cheaply."""
    cheap = [(fewer, 0.1) for fewer in (30, 20, 14, 10, 7, 4) if fewer < digits + 3]
    # The trapezoid rule foresees its cost, while panels learn theirs only by spending it.
    for fewer, effort in [(digits + 3.5, 1.0), *cheap] if isinstance(rule, Trapezoid) else cheap[-2:-1]:
        with suppress(OutOfReach):
            return rule.attempt(rule.peak - fewer * LOG_10, effort)
    return None
