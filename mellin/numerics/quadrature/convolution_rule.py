"""The trapezoid rule in several folds, summed by the structure of the integrand rather than node by node."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mellin.engine.poles.divisors import meromorphic_factors
from mellin.numerics.quadrature.trapezoid_rule import MAX_WORK, Trapezoid, seconds_per_value
from mellin.runtime.arithmetic.precision import LOG_2, mp, working_precision
from mellin.runtime.refinement import Approximation, power_of_two_above
from mellin.runtime.sums.convolution_sums import Network, Windows, stretch
from mellin.runtime.sums.elimination import axis
from mellin.runtime.sums.term_selection import MAX_TERMS, SECONDS_PER_TERM, OutOfReach

_RADII = np.geomspace(0.1, 1e4, 110)
_COARSE = 16
"""Nodes on each half of an axis of the lattice on which the moduli are added up."""
_RANGE_OF_DOUBLES = 600


class _Plan(NamedTuple):
    """The nodes of a sum, its arithmetic, and its cost in plain terms and in values of special functions."""

    windows: Windows
    mass: float
    in_doubles: bool
    digits: int
    work: float
    work_in_doubles: float
    values: int


@dataclass(frozen=True)
class ProductRule(Trapezoid):
    """The rule for an integrand that decays exponentially."""

    @cached_property
    def applies(self) -> bool:
        """Whether the integrand has a structure to use."""
        with working_precision(self.problem.goal.guard + 20):
            return self._network(1.0) is not None

    @cached_property
    def scales(self) -> list[Any]:
        """If all coupled factors see the same sum, a step along any axis changes that sum equally."""
        slopes = [part.form.slopes for part in meromorphic_factors(self.problem.shape.integral.product)]
        coupled = [[abs(x) for x in row] for row in slopes if sum(map(bool, row)) > 1]
        scales = {tuple(min(filter(None, row)) / x if x else 1 for x in row) for row in coupled}
        return list(scales.pop()) if len(scales) == 1 else [1] * len(self.shift)

    def seconds(self, floor: float) -> float:
        """About the time of an attempt."""
        plan = self._plan(self.step(floor)[0], floor, is_rough=True)
        return plan.work * SECONDS_PER_TERM + plan.values * seconds_per_value(plan.digits)

    def lattice_sum(self, step: float, floor: float, effort: float) -> Approximation:
        """In double precision where that is enough."""
        if self._plan(step, floor, is_rough=True).work_in_doubles > MAX_TERMS * effort:
            raise OutOfReach("needs more nodes than the limit")
        windows, mass, in_doubles, digits, work, _, values = self._plan(step, floor)
        goal, mirrored = self.problem.goal, self.problem.is_mirrored
        if work > MAX_TERMS * effort or values * digits**1.5 > MAX_WORK * effort * len(self.shift) / 2:
            raise OutOfReach("needs more nodes than the limit")
        with working_precision(digits):
            network = self._required(step)
            value, error = (
                network.in_doubles(windows, mass) if in_doubles else network.precise(windows, goal.guard)
            )
            error += power_of_two_above(floor + math.log(len(windows)))
            return Approximation(2 * value.real, 2 * error) if mirrored else Approximation(value, error)

    def _plan(self, step: float, floor: float, is_rough: bool = False) -> _Plan:
        goal, size = self.problem.goal, len(self.shift)
        with working_precision(goal.guard + 20):
            network, (windows, mass) = self._required(step), self._windows(step, floor, is_rough)
            if self.problem.is_mirrored:
                first = axis((*network.course.held, 0)[0], size)
                windows = {**windows, first: range(max(windows[first].stop, -windows[first].start))}
            span = network.bound(windows) - floor
        # The caller allows an error of 3^size floors for aliasing.
        in_doubles = mass + network.log_rounding < floor + size * math.log(3) and span < _RANGE_OF_DOUBLES
        digits = goal.guard + 22 if in_doubles else goal.working_digits(max(span, 0))
        tables = {
            (d, factor) for _, rows in network.products for d, row in rows.items() for factor in row.factors
        }
        values = sum(len(stretch(direction, windows)) for direction, _ in tables)
        least = network.work(windows, None)
        work = least if in_doubles else network.work(windows, span / LOG_2)
        return _Plan(windows, mass, in_doubles, digits, work, least, values)

    def _network(self, step: float) -> Network | None:
        return Network.of(self.orthant(mp.mpf(step), [1] * len(self.shift)).term, len(self.shift))

    def _required(self, step: float) -> Network:
        if (network := self._network(step)) is None:
            raise OutOfReach("does not take so many folds that are all coupled")
        return network

    def _windows(self, step: float, floor: float, is_rough: bool) -> tuple[Windows, float]:
        """The nodes that matter and the logarithm of the integral of the modulus, from a coarser lattice.

        Rough ones are only read off the rays of slowest decay, which is enough to foresee the cost.
        """
        rays = self.problem.shape.decay.rays
        heights = (_RADII[:, None, None] * rays).reshape(-1, rays.shape[1])
        matters = self.profile.sizes(self.shift + 1j * heights) > floor
        reached = np.vstack([heights[matters], 0.1 * rays]) / np.array(self.scales, float)
        wide = max(step, min(abs(reached).max(axis=0).min() / _COARSE, 0.5))
        network = self._required(wide)
        ends = {d: reached @ d / wide for d in network.directions}
        guess = {
            d: range(int(marks.min() - sum(map(abs, d))) - 2, int(marks.max()) + 3)
            for d, marks in ends.items()
        }
        found = (
            guess if is_rough else network.widened(guess, [(d, end) for d in guess for end in (-1, 1)], floor)
        )

        def finer(mark: int, direction: tuple[int, ...]) -> int:
            """Nodes lie half a step off the axes."""
            return round((mark + sum(direction) / 2) * wide / step - sum(direction) / 2)

        windows = {d: range(finer(w[0], d), finer(w[-1], d) + 1) for d, w in found.items()}
        if is_rough:
            return windows, self.peak
        # The coarse nodes can miss a peak that poles nearby make narrow, and ridges that lead away from it.
        width = 1 / max(abs(self.profile.clearances(self.shift)).max(initial=0), 1)
        peak = self.profile.sizes(self.shift[None] + 0j)[0] + len(self.shift) * math.log(width / 2)
        return windows, max(network.mass(found) + math.log1p(wide / step / 8), float(peak))
