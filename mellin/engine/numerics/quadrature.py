"""Integration along the contour, which knows nothing of residues."""

import math
from collections.abc import Callable

from mellin.engine.integral import MellinBarnes
from mellin.engine.numerics.panels import Panels
from mellin.engine.numerics.problem import Problem
from mellin.engine.numerics.profile import Profile
from mellin.engine.numerics.trapezoid import Trapezoid
from mellin.engine.values import Values
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.precision import mp
from mellin.runtime.result import Result
from mellin.runtime.sums.plan import OutOfReach
from mellin.runtime.sums.summation import LOG_10, Estimate, refine

MAX_FOLDS = 2
_NODES_PER_DIGIT_SQUARED = 6


def quadrature(integral: MellinBarnes, parameters: Values, digits: int) -> Result:
    """The integral of one or two folds, to this many digits."""
    if len(integral.variables) > MAX_FOLDS:
        raise InputError(f"quadrature takes one or two folds, not {len(integral.variables)}")
    problem = Problem.of(integral, parameters, digits)
    return integrate(problem, problem.check(), "quadrature")


def integrate(problem: Problem, is_exponential: bool, blame: str) -> Result:
    """The value of a convergent integral. `blame` begins the message if the digits are out of reach."""
    profile, goal, reached = Profile.of(problem), problem.goal, []
    if profile.level == -math.inf:
        return Estimate(mp.zero, mp.zero).result(goal.digits, "quadrature", real=True)
    rule = _rule(problem, profile, is_exponential)

    def attempt(floor: float) -> Estimate:
        reached.append(rule.attempt(floor))
        return reached[-1]

    try:
        return refine(attempt, goal, rule.peak, rule.peak).result(
            goal.digits, "quadrature", real=problem.is_real
        )
    except OutOfReach as obstacle:
        cause = f"{blame} {obstacle}"
        best = (
            reached[-1] if reached else _rougher(lambda d: rule.attempt(rule.peak - d * LOG_10), goal.digits)
        )
    if best and best.has(goal.digits):
        return best.result(goal.digits, "quadrature", real=problem.is_real)
    raise AccuracyError(f"cannot reach {goal.digits} digits: {cause}; {best or 'no digit was reached'}")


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


def _rougher(attempt: Callable[[int], Estimate], digits: int) -> Estimate | None:
    """The best that is within the limits."""
    for fewer in (d for d in (30, 20, 15, 11, 8, 6, 4) if d < digits + 6):
        try:
            return attempt(fewer)
        except OutOfReach:
            continue
    return None
