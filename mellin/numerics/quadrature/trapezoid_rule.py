"""The trapezoid rule along the contour, in any number of folds.

With step h its error is about M·exp(-2πd/h), where M is the integral of the modulus on a contour moved by d
without meeting a pole. The nodes are a lattice, so each factor needs one table however many folds there are.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from mellin.numerics.decay import FLAT
from mellin.numerics.integral_problem import IntegralProblem
from mellin.numerics.quadrature.integrand_modulus import Profile
from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.refinement import Approximation
from mellin.runtime.sums.factor_tables import Table
from mellin.runtime.sums.lattice_sums import sum_above
from mellin.runtime.sums.term_algebra import AffineTerm, as_product
from mellin.runtime.sums.term_selection import (
    LARGEST_SIZE,
    SECONDS_PER_TERM,
    Lattice,
    OutOfReach,
    Survey,
    simplex_points,
)

MAX_NODES = 3_000_000
MAX_WORK = 60_000_000
"""Values of special functions, times the working digits to the power 3/2."""
_STEPS_PER_OCTAVE = 8


@dataclass(frozen=True)
class Trapezoid:
    """The rule for one problem. If `is_movable`, the contour may slide to a better place between poles."""

    problem: IntegralProblem
    profile: Profile
    is_movable: bool
    known_shift: Any = None

    @cached_property
    def shift(self) -> Any:
        """A real shift that keeps the modulus small, against cancellation, and poles far, for long steps."""

        def cost(shift: Any) -> float:
            nearness = abs(self.profile.clearances(shift)).sum() + 0.25
            return (
                self._mass(shift) / self.problem.goal.depth + math.log(nearness)
                if nearness < math.inf
                else nearness
            )

        if self.known_shift is not None:
            return self.known_shift
        origin = np.zeros(len(self.profile.gradient))
        return _descend(cost, origin) if self.is_movable else origin

    @cached_property
    def peak(self) -> float:
        """The logarithm of the integral of the modulus."""
        return self._mass(self.shift)

    @cached_property
    def scales(self) -> list[Any]:
        """The step along each axis, as an exact multiple of the rule's step."""
        return [1] * len(self.shift)

    def attempt(self, floor: float, effort: float = 1) -> Approximation:
        """The integral, with an error of about exp(floor), within a share `effort` of the limits."""
        if abs(self.peak) > LARGEST_SIZE:
            raise OutOfReach("meets numbers too large or too small")
        step, distance = self.step(floor)
        # The rule with twice the step has a much larger error, which shows whether M was judged well.
        gain = math.pi * distance / step
        fine, coarse = (
            self.lattice_sum(step, floor, effort),
            self.lattice_sum(2 * step, floor + gain - 2, effort),
        )
        with working_precision(15):
            aliasing = max(abs(fine.value - coarse.value) * mp.exp(-gain), mp.exp(floor))
            return Approximation(fine.value, fine.error + 3 ** len(self.shift) * aliasing)

    def seconds(self, floor: float) -> float:
        """About the time of an attempt."""
        nodes, folds = self.nodes(floor) * (1 if self.problem.is_mirrored else 2), len(self.shift)
        values = (
            nodes
            * len(self.profile.parts + self.profile.polygammas)
            * seconds_per_value(self.problem.goal.digits + 30)
        )
        return values + nodes**folds * 2 ** (folds - 1) * SECONDS_PER_TERM

    def nodes(self, floor: float) -> float:
        """Roughly how many nodes an attempt takes along one axis."""
        heights = self._samples[0]
        matters = self.profile.sizes(self.shift + 1j * heights) > floor
        reach = abs(heights[matters]).max(initial=0)
        return float(reach / self.step(floor)[0]) if reach < heights.max() else math.inf

    @cached_property
    def _samples(self) -> tuple[Any, Any]:
        """Imaginary parts at which to look at the modulus, and the logarithm of the volume about each."""
        dimension = len(self.profile.gradient)
        if dimension > 3:
            rays, radii = _plain_moves(dimension), np.array([0, *np.geomspace(0.3, 300, 9)])
        else:
            signs = np.array(list(itertools.product((1, -1), repeat=dimension)))
            rays = (signs[:, None] * simplex_points(dimension, 4 if dimension < 3 else 2)).reshape(
                -1, dimension
            )
            rays = np.unique(np.vstack([rays, self.problem.shape.decay.rays]), axis=0)
            radii = np.array([0, *np.geomspace(0.1, 1e7, 120 if dimension == 1 else 30)])
        heights = (radii[:, None, None] * rays).reshape(-1, dimension)
        return heights, np.log1p(abs(heights).max(axis=1)) * (dimension if self.is_movable else 1)

    def _mass(self, shift: Any) -> float:
        heights, volumes = self._samples
        return float((self.profile.sizes(shift + 1j * heights) + volumes).max())

    def step(self, floor: float) -> tuple[float, float]:
        """The longest step that is short enough on each side of each axis, and the least distance used."""
        clearances, axes = self.profile.clearances(self.shift), np.diag(np.array(self.scales, float))
        if not np.isfinite(clearances).all():
            raise OutOfReach("has a pole too near the contour")
        sides = [self._best_move(side, (clearances @ side).max(initial=0), floor) for side in (*axes, *-axes)]
        step, distance = min(sides)
        # With a round step, integrands that have the same Gammas share their tables.
        return 2 ** (math.floor(_STEPS_PER_OCTAVE * math.log2(step)) / _STEPS_PER_OCTAVE), distance

    def _best_move(self, side: Any, nearness: float, floor: float) -> tuple[float, float]:
        furthest = 0.9 / max(nearness, 1e-7)
        distances = furthest / 2 ** np.arange(max(math.log2(furthest) + 4, 2))
        excesses = [max(self._mass(self.shift + d * side), self.peak) - floor + 2 for d in distances]
        return max((2 * math.pi * d / excess, d) for d, excess in zip(distances, excesses, strict=True))

    def lattice_sum(self, step: float, floor: float, effort: float) -> Approximation:
        """The sum over the nodes that matter at a floor."""
        goal, dimension = self.problem.goal, len(self.shift)
        depth = max(self.peak - floor, 0) + math.log1p(abs(self.peak) + abs(self.shift).max())
        with working_precision(goal.working_digits(depth)):
            mirrored = self.problem.is_mirrored
            orthants = itertools.product((1,) if mirrored else (1, -1), *[(1, -1)] * (dimension - 1))
            surveys = [Survey.of(self.orthant(mp.mpf(step), signs)) for signs in orthants]
            if sum(_evaluations(survey, floor) for survey in surveys) * mp.dps**1.5 > MAX_WORK * effort:
                raise OutOfReach("needs more nodes than the limit")
            try:
                value, error = sum_above(surveys, floor, goal.guard, effort * MAX_NODES)
            except OutOfReach:
                raise OutOfReach("needs more nodes than the limit") from None
            return Approximation(2 * value.real, 2 * error) if mirrored else Approximation(value, error)

    @cached_property
    def _edges(self) -> list[list[int]]:
        """A basis of the lattice. One edge follows a ridge of slow decay, so that a thin box holds it."""
        decay, plain = self.problem.shape.decay, np.eye(len(self.shift), dtype=int).tolist()
        with working_precision(self.problem.goal.guard + 10):
            ridge = decay.rays[decay.rates(self.problem.reader()).argmin()]
        if self.is_movable or len(ridge) != 2 or abs(ridge).min() < FLAT:
            return list(plain)
        p, q = Fraction(ridge[0] / ridge[1]).limit_denominator(8).as_integer_ratio()
        inverse = pow(p, -1, q)
        return [[p, q], [(p * inverse - 1) // q, inverse]]

    def orthant(self, step: Any, signs: Sequence[int]) -> Lattice:
        """The nodes of one orthant, half a step off the axes, with their weight."""
        read, shape = self.problem.reader(), self.problem.shape
        steps = [step * read(sympy.S.One * scale) for scale in self.scales]
        for axis, variable in enumerate(shape.integral.variables):
            slopes = [
                mp.mpc(0, sign * edge[axis] * steps[axis])
                for sign, edge in zip(signs, self._edges, strict=True)
            ]
            centre = read(shape.point[axis]) + float(self.shift[axis])
            read.known[variable] = AffineTerm(slopes, centre + sum(slopes) / 2)
        weight = mp.fprod(steps) / (2 * mp.pi) ** len(signs)
        return Lattice(as_product(read(shape.integrand) * weight), (None,) * len(signs))


def _evaluations(survey: Survey, floor: float) -> float:
    """The length of the tables of an orthant."""
    extents = survey.extents(floor)
    lines = (factor.line for factor in survey.lattice.term.factors if isinstance(factor, Table))
    return sum(math.prod(float(np.abs(r.multiples) @ extents) for r in line.rulers) for line in lines)


def seconds_per_value(digits: float) -> float:
    """About the time of one Gamma at a complex point."""
    return 1.3e-4 * max(digits / 60, 1) ** 1.5


def _plain_moves(dimension: int) -> Any:
    """Both ways along each axis and along the diagonal."""
    return np.vstack([np.eye(dimension), -np.eye(dimension), np.ones(dimension), -np.ones(dimension)])


def _descend(cost: Callable[[Any], float], start: Any) -> Any:
    """A point near the least cost, by steps along the axes that grow while they help."""
    best, least, step = start, cost(start), 0.125
    moves = _plain_moves(len(start))
    for _ in range(200):
        lowest, place = min((cost(best + step * move), place) for place, move in enumerate(moves))
        if lowest < least - 1e-3:
            best, least, step = best + step * moves[place], lowest, step * 2
        elif (step := step / 4) < 1e-3:
            break
    return best
