"""The value of an integral, by the best of its series or else along its contour."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy

from mellin.engine.integral import MellinBarnes
from mellin.engine.numerics.convergence import of_closing, rate
from mellin.engine.numerics.decay import FLAT
from mellin.engine.numerics.horn import Growth
from mellin.engine.numerics.problem import Problem, Shape
from mellin.engine.numerics.quadrature import integrate
from mellin.engine.numerics.reader import Reader, height
from mellin.engine.series import Family, Series
from mellin.engine.values import Values
from mellin.runtime.errors import AccuracyError
from mellin.runtime.precision import checked_digits, mp, working
from mellin.runtime.result import Result
from mellin.runtime.sums.plan import Lattice, OutOfReach, Survey
from mellin.runtime.sums.summation import Estimate, Goal, add_quickly, add_up, scales
from mellin.runtime.sums.terms import SHARED_BITS, as_product, indices


def evaluate(integral: MellinBarnes, parameters: Values, digits: int) -> Result:
    """The integral to this many digits."""
    problem = Problem.of(integral, parameters, digits)
    is_exponential, cause = problem.check(), "no series converges within the limits"
    quick, candidates = _first_try(problem)
    if quick:
        return quick.result(digits, "series", real=problem.is_real)
    for terms in _ranked(candidates, problem):
        try:
            return terms.sum(problem.arguments, problem.goal).result(digits, "series", real=problem.is_real)
        except OutOfReach as obstacle:
            cause = f"the series {obstacle}"
    return integrate(problem, is_exponential, f"{cause}, and quadrature")


def sum_series(series: Series, values: Values, digits: int, upto: int | None = None) -> Result:
    """The sum of a series as it stands, with no check that it is the value of its integral.

    With `upto`, no index goes beyond it, and the error is only that of the arithmetic.
    """
    goal = Goal(checked_digits(digits), height([series.integral.integrand, *values.values()]))
    try:
        estimate = _Terms(series, upto).sum(values, goal)
    except OutOfReach as obstacle:
        raise AccuracyError(f"cannot reach {digits} digits: the series {obstacle}") from None
    return estimate.result(digits, "series", real=all(value.is_real for value in values.values()))


@dataclass(frozen=True)
class _Terms:
    """The general terms of a series, which remember whatever no parameter enters."""

    series: Series
    upto: int | None = None
    _known: dict[tuple[int, int], dict[Any, Any]] = field(default_factory=dict)

    @cached_property
    def closing(self) -> list[Growth]:
        return of_closing(self.series, {}, {})

    def sum(self, values: Values, goal: Goal) -> Estimate:
        return add_up(lambda: self.lattices(values), goal)

    def lattices(self, values: Values) -> list[Lattice]:
        lattices = (self._lattice(place, family, values) for place, family in enumerate(self.series.families))
        return [lattice for lattice in lattices if 0 not in lattice.counts]

    def _lattice(self, place: int, family: Family, values: Values) -> Lattice:
        symbols, key = [index.symbol for index in family.indices], (place, mp.prec)
        read = Reader(values, self._known.get(key) or dict(zip(symbols, indices(len(symbols)), strict=True)))
        counts = tuple(self._count(index.count, read) for index in family.indices)
        lattice = Lattice(as_product(read(family.term)), counts or (1,))
        if key not in self._known and mp.prec <= SHARED_BITS:
            self._known[key] = {e: v for e, v in read.known.items() if not e.free_symbols - set(symbols)}
        return lattice

    def _count(self, count: sympy.Expr | None, read: Reader) -> int | None:
        bounds = [] if count is None else [max(int(mp.nint(read(count))), 0)]
        return min(bounds + ([] if self.upto is None else [self.upto + 1]), default=None)


@lru_cache(maxsize=64)
def _representations(shape: Shape) -> list[_Terms]:
    integral = shape.integral
    return [_Terms(integral.series(cone)) for cone in integral.cones() if not cone.asymptotic]


def _first_try(problem: Problem) -> tuple[Estimate | None, list[_Terms]]:
    """The sum if it is a short power series, and the series that hold at the arguments."""
    goal, candidates = problem.goal, _representations(problem.shape)
    with working(goal.quick_digits):
        read = problem.reader()
        valid = [terms for terms in candidates if all(rate(growth, read) < -FLAT for growth in terms.closing)]
        for terms in valid if len(problem.shape.point) == 1 else ():
            if quick := add_quickly(terms.lattices(problem.arguments), goal):
                return quick, valid
    return None, valid


def _ranked(valid: Sequence[_Terms], problem: Problem) -> Sequence[_Terms]:
    """The series that converge within the limits, those with the fewest terms first."""
    if len(valid) < 2:
        return valid
    goal = problem.goal
    with working(goal.working_digits(goal.depth)):
        costs = [_cost(terms.lattices(problem.arguments), goal) for terms in valid]
    return [valid[place] for place in np.argsort(costs, kind="stable") if costs[place] < math.inf]


def _cost(lattices: Sequence[Lattice], goal: Goal) -> float:
    surveys = [Survey.of(lattice) for lattice in lattices]
    floor = scales(surveys)[1] - goal.depth
    return sum(survey.cost(floor) for survey in surveys)
