"""The trapezoid rule in several folds, with its nodes summed by convolutions instead of one by one.

The node with the index n on an axis has the imaginary part (n + 1/2)·step.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mellin.engine.poles.divisors import meromorphic_factors
from mellin.numerics.quadrature.trapezoid_rule import MAX_FUNCTION_WORK, TOO_MANY_NODES, TrapezoidRule
from mellin.runtime.arithmetic.precision import LOG_2, mp, working_precision
from mellin.runtime.refinement import Approximation, power_of_two_above
from mellin.runtime.sums.convolution_sums import FactoredTerm, Ranges, range_along
from mellin.runtime.sums.elimination import Direction, axis_direction
from mellin.runtime.sums.factor_functions import seconds_per_gamma
from mellin.runtime.sums.term_selection import MAX_TERMS, SECONDS_PER_TERM, OutOfReach

_RADII = np.geomspace(0.1, 1e4, 110)
"""Where the modulus is sampled along each ray of slowest decay. The ratio 1.11 is the accuracy of a range."""

_COARSE_NODES = 16
"""The ranges are found on a coarser lattice, with about so many nodes on each half of its shortest axis. It
is a rule of thumb: enough to follow a smooth modulus, and cheap in many folds."""

_LOG_RANGE_OF_DOUBLES = 600
"""`Doubles` serve only if the terms that matter span less than this. A float underflows at exp(-708)."""


class _SumLayout(NamedTuple):
    """How a sum over the nodes is to be done, and its cost.

    `work` is in units of `SECONDS_PER_TERM`, and `table_entries` counts values of special functions.
    """

    ranges: Ranges
    log_l1_norm: float
    in_doubles: bool
    digits: int
    work: float
    work_in_doubles: float
    table_entries: int


@dataclass(frozen=True)
class ConvolutionRule(TrapezoidRule):
    """A `QuadratureRule` for an integrand that decays exponentially."""

    @cached_property
    def applies(self) -> bool:
        """Whether the folds are coupled loosely enough for convolutions."""
        with self.problem.guarded_precision(20), suppress(OutOfReach):
            return bool(self._factored(step=1.0))
        return False

    @cached_property
    def step_ratios(self) -> list[Any]:
        """If all coupled factors depend on the same combination, a step on any axis changes that equally.

        So Γ(s + √2·t) gets a step in t that is 1/√2 of that in s, and becomes a function of one index.
        """
        slopes = [factor.form.slopes for factor in meromorphic_factors(self.problem.integral.product)]
        coupled = [[abs(a) for a in row] for row in slopes if sum(map(bool, row)) > 1]
        ratios = {tuple(min(filter(None, row)) / a if a else 1 for a in row) for row in coupled}
        return list(ratios.pop()) if len(ratios) == 1 else [1] * self.problem.folds

    def seconds_at(self, log_tolerance: float) -> float:
        layout = self._layout(self._step_and_distance(log_tolerance)[0], log_tolerance, is_rough=True)
        return layout.work * SECONDS_PER_TERM + layout.table_entries * seconds_per_gamma(layout.digits)

    def _sum_over_nodes(self, step: float, log_tolerance: float, effort: float) -> Approximation:
        if self._layout(step, log_tolerance, is_rough=True).work_in_doubles > MAX_TERMS * effort:
            raise OutOfReach(TOO_MANY_NODES)
        layout = self._layout(step, log_tolerance, is_rough=False)
        # The limit on special functions is that of `TrapezoidRule` for every two folds.
        function_limit = MAX_FUNCTION_WORK * effort * self.problem.folds / 2
        if layout.work > MAX_TERMS * effort or layout.table_entries * layout.digits**1.5 > function_limit:
            raise OutOfReach(TOO_MANY_NODES)
        with working_precision(layout.digits):
            factored = self._factored(step)
            if layout.in_doubles:
                value, error = factored.sum_in_doubles(layout.ranges, layout.log_l1_norm)
            else:
                value, error = factored.sum(layout.ranges, self.problem.goal.guard)
            omitted = power_of_two_above(log_tolerance + math.log(len(layout.ranges)))
            return self._with_conjugates(value, error + omitted)

    def _layout(self, step: float, log_tolerance: float, is_rough: bool) -> _SumLayout:
        goal, folds = self.problem.goal, self.problem.folds
        with self.problem.guarded_precision(20):
            factored = self._factored(step)
            ranges, log_l1_norm = self._ranges(step, log_tolerance, is_rough)
            if self.problem.is_conjugate_symmetric:
                # One index runs over half of its range. That of an outer loop saves the most.
                halved = axis_direction((*factored.remaining.outer, 0)[0], folds)
                ranges = {**ranges, halved: range(max(ranges[halved].stop, -ranges[halved].start))}
            log_accuracy = factored.log_rounding_scale(ranges) - log_tolerance
        # `attempt` adds 3^folds tolerances for aliasing anyway, so the rounding may be as large as that.
        is_accurate = log_l1_norm + factored.log_rounding_in_doubles < log_tolerance + folds * math.log(3)
        in_doubles = is_accurate and log_accuracy < _LOG_RANGE_OF_DOUBLES
        # With at least 10 guard digits, 22 more give the 100 bits from which `Doubles` are rounded.
        digits = goal.guard + 22 if in_doubles else goal.working_digits(max(log_accuracy, 0))
        factors = (pair for _, by_direction in factored.products for pair in by_direction.items())
        tables = {(direction, table) for direction, factor in factors for table in factor.factors}
        entries = sum(len(range_along(direction, ranges)) for direction, _ in tables)
        work_in_doubles = factored.work(ranges, None)
        work = work_in_doubles if in_doubles else factored.work(ranges, log_accuracy / LOG_2)
        return _SumLayout(ranges, log_l1_norm, in_doubles, digits, work, work_in_doubles, entries)

    def _factored(self, step: float) -> FactoredTerm:
        """The term of the positive orthant, which holds for negative indices too."""
        orthant = self._orthant(mp.mpf(step), [1] * self.problem.folds)
        if (factored := FactoredTerm.of(orthant.term, self.problem.folds)) is None:
            raise OutOfReach("has no rule for so many folds that are all coupled")
        return factored

    def _ranges(self, step: float, log_tolerance: float, is_rough: bool) -> tuple[Ranges, float]:
        """The nodes that matter and the logarithm of the L1 norm, found on a coarser lattice.

        Rough ranges come only from the rays of slowest decay, which is enough to estimate the cost.
        """
        rays = self.problem.placed.decay.rays
        imaginary = (_RADII[:, None, None] * rays).reshape(-1, rays.shape[1])
        matters = self.modulus.log_at(self.shift + 1j * imaginary) > log_tolerance
        # The first sample of each ray is always included, so that no range is empty.
        points = np.vstack([imaginary[matters], _RADII[0] * rays]) / np.array(self.step_ratios, float)
        # A step of more than 1/2 would not follow the modulus of a Gamma near the real axis.
        coarse_step = max(step, min(abs(points).max(axis=0).min() / _COARSE_NODES, 0.5))
        factored = self._factored(coarse_step)
        positions = {d: points @ d / coarse_step for d in factored.directions}
        # Each range gets two more nodes at either end, and allows for the half steps.
        coarse: Ranges = {
            d: range(int(x.min() - sum(map(abs, d))) - 2, int(x.max()) + 3) for d, x in positions.items()
        }
        if not is_rough:
            coarse = factored.widened(coarse, [(d, end) for d in coarse for end in (-1, 1)], log_tolerance)

        def fine_position(position: int, direction: Direction) -> int:
            return round((position + sum(direction) / 2) * coarse_step / step - sum(direction) / 2)

        ranges = {d: range(fine_position(r[0], d), fine_position(r[-1], d) + 1) for d, r in coarse.items()}
        if is_rough:
            return ranges, self.log_l1_norm
        # Near poles make the peak at the origin, and the ridges from it, too narrow for the coarse nodes. The
        # peak is estimated from its width, and the ridges get a margin that grows with the ratio of steps.
        width = 1 / max(abs(self.modulus.inverse_pole_distances(self.shift)).max(initial=0), 1)
        log_peak = self.modulus.log_at(self.shift[None] + 0j)[0] + self.problem.folds * math.log(width / 2)
        return ranges, max(factored.log_l1_norm(coarse) + math.log1p(coarse_step / step / 8), float(log_peak))
