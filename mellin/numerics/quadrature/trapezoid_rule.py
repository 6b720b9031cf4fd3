"""The trapezoid rule along a straight contour, in any number of folds.

With the step h its error is about M·exp(-2πd/h), where M is the integral of the modulus on a contour that is
moved sideways by d without meeting a pole (Trefethen and Weideman, SIAM Review 56, 2014, section 5). That
error is called aliasing. The nodes form a lattice, so the rule is summed like a series, by
`mellin.runtime.sums`, and each factor needs only one table however many folds there are.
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

from mellin.numerics.decay import NEGLIGIBLE_RATE
from mellin.numerics.integral_problem import IntegralProblem, Tails
from mellin.numerics.quadrature.integrand_modulus import IntegrandModulus
from mellin.runtime.arithmetic.precision import LOG_10, mp, working_precision
from mellin.runtime.refinement import Approximation
from mellin.runtime.sums.lattice_sums import AccuracyGoal, TermCount, sum_term_by_term
from mellin.runtime.sums.term_algebra import AffineTerm, FactorTable, as_product
from mellin.runtime.sums.term_selection import (
    MAX_LOG_MODULUS,
    SECONDS_PER_TERM,
    Lattice,
    OutOfReach,
    SampledLattice,
    simplex_points,
)

MAX_NODES = 3_000_000
"""The most nodes of one sum. It is a documented limit, and an arbitrary bound on the time."""

MAX_FUNCTION_WORK = 60_000_000
"""The most values of special functions times the working digits^(3/2): about 17 s, by `seconds_per_gamma`."""

TOO_MANY_NODES = "needs more nodes than the limit"
OUT_OF_RANGE = "meets numbers too large or too small"

_STEPS_PER_OCTAVE = 8
"""The step is rounded down to a power of 2^(1/8), so that integrands with the same Gammas share their tables.
That costs at most 9% more nodes on each axis."""

_MAX_SHARE_OF_POLE_DISTANCE = 0.9
"""d is at most this share of the distance to a pole. Going further would gain at most 11% in the step, while
M grows without bound."""

_FALLBACK_DIGITS = (30, 20, 14, 10, 7, 4)
_FALLBACK_EFFORT = 0.1
"""When the goal is out of reach, these arbitrary numbers of digits are tried with this share of the limits.
The result serves to tell the user what can be reached."""

_SPARE_DIGITS = 3
"""An attempt usually aims at about so many digits more than the goal. This serves to estimate its time, and
to leave out fallback attempts that would be no cheaper."""

_FIRST_ALGEBRAIC_DIGITS = 4
"""With algebraic decay a first attempt aims at only so many digits. It is a rule of thumb: enough to show the
size of the integral, at a small share of the cost of the goal."""


def cheap_attempts(goal: AccuracyGoal) -> list[tuple[float, float]]:
    """Fallback attempts at fewer digits than the goal needs, with the most digits first."""
    return [(digits, _FALLBACK_EFFORT) for digits in _FALLBACK_DIGITS if digits < goal.digits + _SPARE_DIGITS]


@dataclass(frozen=True)
class TrapezoidRule:
    """A `QuadratureRule`. `known_shift` saves the search for `shift` if another rule has found it already."""

    problem: IntegralProblem
    modulus: IntegrandModulus
    known_shift: Any = None

    @cached_property
    def shift(self) -> Any:
        """The real vector by which the contour is moved between its poles, if the decay is exponential.

        It minimises the logarithm of the number of nodes, roughly. A large L1 norm adds to the digits that
        are needed, and near poles shorten the step.
        """

        def cost(shift: Any) -> float:
            # The 1/4 stops poles at a distance of more than about 4 from pushing the contour further.
            nearness = abs(self.modulus.inverse_pole_distances(shift)).sum() + 0.25
            if not nearness < math.inf:
                return float(nearness)
            return self._log_l1_norm_at(shift) / self.problem.goal.log_accuracy + math.log(nearness)

        if self.known_shift is not None:
            return self.known_shift
        origin = np.zeros(self.problem.folds)
        return _compass_search(cost, origin) if self._decays_exponentially else origin

    @cached_property
    def log_l1_norm(self) -> float:
        return self._log_l1_norm_at(self.shift)

    @cached_property
    def step_ratios(self) -> list[Any]:
        """The step along each axis, as an exact multiple of the rule's step."""
        return [1] * self.problem.folds

    def estimated_seconds(self) -> float:
        """The time of one attempt, if nothing cancels."""
        return self.seconds_at(self.log_l1_norm - (self.problem.goal.digits + _SPARE_DIGITS) * LOG_10)

    def log_first_guess(self) -> float:
        """From three folds on, and with algebraic decay, the cost rises steeply with the digits.

        There the guess is too large on purpose. A cheap first attempt then finds the size of the integral.
        """
        digits, folds = self.problem.goal.digits, self.problem.folds
        if folds > 2:
            # The first attempt keeps one digit, and half a digit for each fold for the factor 3 in its error.
            return self.log_l1_norm + (digits - 1 - folds / 2) * LOG_10
        left_out = 0 if self._decays_exponentially else max(digits - _FIRST_ALGEBRAIC_DIGITS, 0)
        return self.log_l1_norm + left_out * LOG_10

    def fallback_attempts(self) -> list[tuple[float, float]]:
        """The first aims at the goal with few spare digits. Many follow, since a refused sum costs little."""
        # The half digit is for the factor 3 in the error of an attempt.
        return [(self.problem.goal.digits + _SPARE_DIGITS + 0.5, 1.0), *cheap_attempts(self.problem.goal)]

    def attempt(self, log_tolerance: float, effort: float = 1) -> Approximation:
        if abs(self.log_l1_norm) > MAX_LOG_MODULUS:
            raise OutOfReach(OUT_OF_RANGE)
        step, distance = self._step_and_distance(log_tolerance)
        # With twice the step the aliasing is exp(πd/h) times as large, so it can be measured. That checks M.
        # The coarse sum is truncated at a tolerance e² below its expected aliasing.
        log_ratio = math.pi * distance / step
        fine = self._sum_over_nodes(step, log_tolerance, effort)
        coarse = self._sum_over_nodes(2 * step, log_tolerance + log_ratio - 2, effort)
        with working_precision(15):
            aliasing = max(abs(fine.value - coarse.value) * mp.exp(-log_ratio), mp.exp(log_tolerance))
            # By Poisson's formula, a lattice in N folds has 3^N - 1 nearest aliases.
            return Approximation(fine.value, fine.error + 3**self.problem.folds * aliasing)

    def seconds_at(self, log_tolerance: float) -> float:
        """The rough time of an attempt: for filling the tables, and for adding up the nodes."""
        problem = self.problem
        nodes = self.node_count(log_tolerance) * (1 if problem.is_conjugate_symmetric else 2)
        table_seconds = nodes * self.modulus.function_count * problem.goal.gamma_seconds
        return table_seconds + nodes**problem.folds * 2 ** (problem.folds - 1) * SECONDS_PER_TERM

    def node_count(self, log_tolerance: float) -> float:
        """Roughly how many nodes an attempt takes on one half of an axis."""
        imaginary = self._samples[0]
        matters = self.modulus.log_at(self.shift + 1j * imaginary) > log_tolerance
        end = abs(imaginary[matters]).max(initial=0)
        return float(end / self._step_and_distance(log_tolerance)[0]) if end < imaginary.max() else math.inf

    @property
    def _decays_exponentially(self) -> bool:
        return self.problem.tails is Tails.EXPONENTIAL

    @cached_property
    def _samples(self) -> tuple[Any, Any]:
        """Imaginary parts at which the modulus is sampled, and the logarithm of the volume about each.

        They lie in geometric progression along rays. Their numbers are rules of thumb, which fall as the
        folds rise because the search for the shift samples all of them hundreds of times.
        """
        folds = self.problem.folds
        if folds > 3:
            rays, radii = _compass_directions(folds), np.array([0, *np.geomspace(0.3, 300, 9)])
        else:
            signs = np.array(list(itertools.product((1, -1), repeat=folds)))
            rays = (signs[:, None] * simplex_points(folds, 4 if folds < 3 else 2)).reshape(-1, folds)
            rays = np.unique(np.vstack([rays, self.problem.placed.decay.rays]), axis=0)
            radii = np.array([0, *np.geomspace(0.1, 1e7, 120 if folds == 1 else 30)])
        imaginary = (radii[:, None, None] * rays).reshape(-1, folds)
        # With algebraic decay, the integrand is large only along a ridge, whose volume grows like its length.
        return imaginary, np.log1p(abs(imaginary).max(axis=1)) * (folds if self._decays_exponentially else 1)

    def _log_l1_norm_at(self, shift: Any) -> float:
        """The largest sample times its volume stands for the integral."""
        imaginary, log_volumes = self._samples
        return float((self.modulus.log_at(shift + 1j * imaginary) + log_volumes).max())

    def _step_and_distance(self, log_tolerance: float) -> tuple[float, float]:
        """The longest step h that is short enough on both sides of every axis, and the d that gives it."""
        inverse_distances = self.modulus.inverse_pole_distances(self.shift)
        if not np.isfinite(inverse_distances).all():
            raise OutOfReach("has a pole too near the contour")
        axes = np.diag(np.array(self.step_ratios, float))
        step, distance = min(
            self._longest_step(side, (inverse_distances @ side).max(initial=0), log_tolerance)
            for side in (*axes, *-axes)
        )
        return 2 ** (math.floor(_STEPS_PER_OCTAVE * math.log2(step)) / _STEPS_PER_OCTAVE), distance

    def _longest_step(self, side: Any, inverse_distance: float, log_tolerance: float) -> tuple[float, float]:
        """h = 2πd/log(M/tolerance) at its largest, among moves by d towards one side, and that d."""
        # On a side without poles, d starts at about 10⁷. It is halved down to about 1/10.
        furthest = _MAX_SHARE_OF_POLE_DISTANCE / max(inverse_distance, 1e-7)
        distances = furthest / 2 ** np.arange(max(math.log2(furthest) + 4, 2))
        log_norms = (max(self._log_l1_norm_at(self.shift + d * side), self.log_l1_norm) for d in distances)
        # M is only estimated from samples, so it gets a margin of e².
        pairs = zip(distances, log_norms, strict=True)
        return max((2 * math.pi * d / (log_m - log_tolerance + 2), d) for d, log_m in pairs)

    def _sum_over_nodes(self, step: float, log_tolerance: float, effort: float) -> Approximation:
        """The sum over the nodes that matter. Its error is that of truncation and rounding, not aliasing."""
        goal, folds = self.problem.goal, self.problem.folds
        with working_precision(self._working_digits(log_tolerance)):
            is_symmetric = self.problem.is_conjugate_symmetric
            all_signs = itertools.product((1,) if is_symmetric else (1, -1), *[(1, -1)] * (folds - 1))
            orthants = [SampledLattice.of(self._orthant(mp.mpf(step), signs)) for signs in all_signs]
            entries = sum(_table_entries(orthant, log_tolerance) for orthant in orthants)
            self._check_function_work(entries, effort)
            try:
                value, error = sum_term_by_term(
                    orthants, log_tolerance, goal.guard, TermCount(effort * MAX_NODES)
                )
            except OutOfReach:
                raise OutOfReach(TOO_MANY_NODES) from None
            return self._with_conjugates(value, error)

    def _check_function_work(self, values: float, effort: float) -> None:
        if values * mp.dps**1.5 > MAX_FUNCTION_WORK * effort:
            raise OutOfReach(TOO_MANY_NODES)

    def _working_digits(self, log_tolerance: float) -> int:
        """The precision of an attempt. A value exp(L) has |L| times the relative error of L."""
        log_condition = math.log1p(abs(self.log_l1_norm) + abs(self.shift).max())
        return self.problem.goal.working_digits(max(self.log_l1_norm - log_tolerance, 0) + log_condition)

    def _with_conjugates(self, value: Any, error: Any) -> Approximation:
        """The whole sum, from one that left out the conjugate half of the nodes if it could."""
        if self.problem.is_conjugate_symmetric:
            return Approximation(2 * value.real, 2 * error)
        return Approximation(value, error)

    @cached_property
    def _lattice_basis(self) -> list[list[int]]:
        """The unit vectors, except in two folds that decay algebraically along an oblique ridge.

        There the first vector follows the ridge, so that the nodes that matter fill a long and thin box.
        """
        decay, unit_vectors = self.problem.placed.decay, np.eye(self.problem.folds, dtype=int).tolist()
        if self._decays_exponentially or self.problem.folds != 2:
            return list(unit_vectors)
        with self.problem.guarded_precision(10):
            ridge = decay.rays[decay.rates(self.problem.expression_values()).argmin()]
        if abs(ridge).min() < NEGLIGIBLE_RATE:
            return list(unit_vectors)
        # Small integers keep the tables short. The second vector makes the determinant 1.
        p, q = Fraction(ridge[0] / ridge[1]).limit_denominator(8).as_integer_ratio()
        inverse = pow(p, -1, q)
        return [[p, q], [(p * inverse - 1) // q, inverse]]

    def _orthant(self, step: Any, signs: Sequence[int]) -> Lattice:
        """The weighted integrand at the nodes of one orthant, which start half a step off its boundary."""
        value_of, integral = self.problem.expression_values(), self.problem.integral
        steps = [step * value_of(sympy.S.One * ratio) for ratio in self.step_ratios]
        for k, variable in enumerate(integral.variables):
            vectors = zip(signs, self._lattice_basis, strict=True)
            slopes = [mp.mpc(0, sign * vector[k] * steps[k]) for sign, vector in vectors]
            centre = value_of(integral.point[k]) + float(self.shift[k])
            value_of.known[variable] = AffineTerm(slopes, centre + sum(slopes) / 2)
        weight = mp.fprod(steps) / (2 * mp.pi) ** len(signs)
        return Lattice(as_product(value_of(self.problem.placed.integrand) * weight), (None,) * len(signs))


def _table_entries(orthant: SampledLattice, log_tolerance: float) -> float:
    """How many values of special functions the tables of an orthant take."""
    extents = orthant.extents(log_tolerance)
    forms = (factor.form for factor in orthant.lattice.term.factors if isinstance(factor, FactorTable))
    return sum(math.prod(float(np.abs(g.multiples) @ extents) for g in form.slope_groups) for form in forms)


def _compass_directions(dimension: int) -> Any:
    """Both ways along each axis and along the diagonal."""
    return np.vstack([np.eye(dimension), -np.eye(dimension), np.ones(dimension), -np.ones(dimension)])


def _compass_search(cost: Callable[[Any], float], start: Any) -> Any:
    """A point near a minimum of the cost. The step is doubled after a success and quartered after a failure.

    Only the speed of the rule depends on the point, so gains and steps below 10⁻³ are ignored. The first step
    is a fraction of the usual distance between poles, and the 200 rounds are an arbitrary bound on the time.
    """
    best, least, step = start, cost(start), 0.125
    directions = _compass_directions(len(start))
    for _ in range(200):
        lowest, k = min((cost(best + step * direction), k) for k, direction in enumerate(directions))
        if lowest < least - 1e-3:
            best, least, step = best + step * directions[k], lowest, step * 2
        elif (step := step / 4) < 1e-3:
            break
    return best
