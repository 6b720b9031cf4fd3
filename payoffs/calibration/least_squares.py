"""An objective as the optimiser sees it: in the coordinates of a chart, and never raising an error.

SciPy's least squares from one start, within the domain.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from mellin.runtime.errors import AccuracyError, InputError
from payoffs.calibration.objective import Objective
from payoffs.calibration.reparametrisation import Chart, domain_of
from payoffs.chains.chain import Floats
from payoffs.models import Model
from payoffs.models.base import parameter_names

_DIFFERENCE = 1e-6


class Probe(NamedTuple):
    """One point, with its residuals relative to a typical quote, and their root mean square.

    These are infinite outside the domain, and where the pricer refuses. SciPy then tries a shorter step.
    """

    coordinates: Floats
    parameters: Floats
    residuals: Floats
    error: float


def instance(model: type[Model], parameters: Floats) -> Model:
    return model(**dict(zip(parameter_names(model), parameters.tolist(), strict=True)))


class Terrain(NamedTuple):
    model: type[Model]
    objective: Objective
    chart: Chart

    def at(self, coordinates: Floats, near: Floats) -> Probe:
        """`near` are the parameters of a point close by."""
        if (parameters := self.chart.parameters(coordinates, near)) is not None:
            with suppress(InputError, AccuracyError):
                residuals = self.objective.residuals(instance(self.model, parameters)) / self.objective.size
                if math.isfinite(error := math.sqrt(np.mean(residuals**2))):
                    return Probe(coordinates, parameters, residuals, error)
        return Probe(coordinates, near, np.full(len(self.objective.chain), math.inf), math.inf)

    def slopes(self, probe: Probe) -> Floats:
        """The Jacobian: analytic, or by differences of prices where the pricer refuses the Greeks."""
        objective, chart = self.objective, self.chart
        if objective.has_greeks:
            with suppress(AccuracyError):
                slopes = objective.jacobian(
                    instance(self.model, probe.parameters), probe.residuals * objective.size
                )
                if np.isfinite(slopes).all():
                    return slopes @ chart.slopes(probe.parameters) / objective.size
            objective.has_greeks = False
        steps = np.where(probe.coordinates < (chart.lower + chart.upper) / 2, _DIFFERENCE, -_DIFFERENCE)
        moved = [self.at(probe.coordinates + shift, probe.parameters).residuals for shift in np.diag(steps)]
        return (np.array(moved) - probe.residuals).T / steps


_EXACT = 1e-12
"""Residuals below this share of a typical quote are the pricer's own rounding."""

_MOST_RUNS, _EVALUATIONS = 16, 25
_CRAWL = 10
_ON_EDGE, _NEAR_EDGE = 1e-4, 0.05

_NEARLY_EXACT, _ASTRAY = 1e-3, 0.1
_LEAPS, _LONGEST_LEAP = 20, 0.2


class Patience(NamedTuple):
    """A descent has converged when it gains too little.

    That is less than the share `gain` of the cost in one step, or less than the share `crawl` of the error in
    `_CRAWL` steps, as in a valley that runs out to a limit of the model.
    """

    gain: float
    crawl: float


class Descent(NamedTuple):
    """Where one ended. `error` is the root mean square of the residuals, relative to a typical quote."""

    parameters: Floats
    error: float
    converged: bool = False
    edges: tuple[str, ...] = ()


@np.errstate(all="ignore")
def descend(model: type[Model], objective: Objective, start: Floats, patience: Patience) -> Descent:
    """SciPy is run again after a change of chart, and after each `_EVALUATIONS` evaluations."""
    chart = Chart(domain_of(model))
    for _ in range(_MOST_RUNS):
        terrain = Terrain(model, objective, chart)
        run = _Run(terrain, terrain.at(chart.coordinates(start), start), patience)
        found = run.solve()
        if run.is_over:
            break
        is_leaping = run.next_chart is chart and found.error < _NEARLY_EXACT
        reached = _leap(terrain, run.accepted) if is_leaping else run.accepted
        chart, start = run.next_chart, reached.parameters
    return found


def _leap(terrain: Terrain, start: Probe) -> Probe:
    """The best of some full Gauss-Newton steps, which may rise on the way.

    Where a model can fit almost exactly, it often does so along a narrow, curved valley. A method that never
    rises takes hundreds of steps to follow it.
    """
    best = probe = start
    for _ in range(_LEAPS):
        if best.error < _EXACT or not np.isfinite(slopes := terrain.slopes(probe)).all():
            break
        # Each principal direction is limited alone, so that the step across the valley stays whole.
        left, sizes, directions = np.linalg.svd(slopes, full_matrices=False)
        lengths = np.nan_to_num(-probe.residuals @ left / sizes)
        step = np.clip(lengths, -_LONGEST_LEAP, _LONGEST_LEAP) @ directions
        probe = terrain.at(terrain.chart.inside(probe.coordinates + step), probe.parameters)
        if probe.error > _ASTRAY:
            break
        best = min(best, probe, key=lambda found: found.error)
    return best


class _Interruption(Exception):
    """Ends SciPy's loop from within, which its own callbacks can do only since version 1.16."""

    def __init__(self, *, converged: bool) -> None:
        self.converged = converged


class _Run:
    """One call of the optimiser. Its variables are steps from the start, so that its first radius is 1."""

    def __init__(self, terrain: Terrain, start: Probe, patience: Patience) -> None:
        self._terrain, self._patience, self._origin = terrain, patience, start.coordinates
        self.accepted = self._trial = start
        self._errors: list[float] = []
        self._slopes = np.empty(0)
        self._edges: tuple[str, ...] = ()
        # Steps that shrink to nothing against a refusal look like convergence to SciPy.
        self._is_blocked = False
        self.next_chart, self.is_over = terrain.chart, True

    def solve(self) -> Descent:
        converged = self.accepted.error < np.inf and self._converges() and not self._is_blocked
        return Descent(self.accepted.parameters, self.accepted.error, converged, self._edges)

    def _converges(self) -> bool:
        chart = self._terrain.chart
        bounds = chart.lower - self._origin, chart.upper - self._origin
        limits = {"ftol": self._patience.gain, "xtol": 1e-11, "gtol": None, "max_nfev": _EVALUATIONS}
        try:
            self.is_over = least_squares(
                self._residuals, 0 * self._origin, self._jacobian, bounds, **limits
            ).success
        except _Interruption as interruption:
            self.is_over = self.next_chart is chart
            return interruption.converged
        return bool(self.is_over)

    def _residuals(self, step: Floats) -> Floats:
        if not np.array_equal(coordinates := self._origin + step, self._trial.coordinates):
            self._trial = self._terrain.at(coordinates, self.accepted.parameters)
            self._is_blocked |= self._trial.error == np.inf
        return self._trial.residuals.copy()

    def _jacobian(self, step: Floats) -> Floats:
        """SciPy asks for it at each point that it accepts."""
        self._residuals(step)
        probe, chart = self._trial, self._terrain.chart
        self._is_blocked &= bool(abs(probe.coordinates - self.accepted.coordinates).max() < _ON_EDGE)
        # After a gain this small SciPy nearly always stops, and a new Jacobian would go unused.
        if not self._errors or probe.error**2 < self._errors[-1] ** 2 * (1 - self._patience.gain):
            self._slopes = self._terrain.slopes(probe)
        self.accepted, slopes = probe, self._slopes
        self._errors.append(probe.error)
        downhill = -slopes.T @ probe.residuals
        self._edges = _edges(chart, probe.coordinates, downhill / np.sum(slopes**2, axis=0))
        if probe.error < _EXACT:
            self._is_blocked = False
            raise _Interruption(converged=True)
        if not (np.isfinite(downhill).all() and downhill.any()):
            raise _Interruption(converged=False)
        earlier = self._errors[-1 - _CRAWL] if len(self._errors) > _CRAWL else np.inf
        if earlier < probe.error * (1 + self._patience.crawl):
            raise _Interruption(converged=True)
        # Each chart gets one step, so that two of them cannot hand the same point back and forth.
        if len(self._errors) > 1 and (facing := chart.facing(probe.parameters, downhill)) is not chart:
            self.next_chart = facing
            raise _Interruption(converged=False)
        return slopes


def _edges(chart: Chart, at: Floats, pull: Floats) -> tuple[str, ...]:
    """The bounds that a point is on, or near and drawn across. `pull` is Newton's step in each coordinate."""
    return tuple(
        edge.words
        for axis, below, above, step in zip(chart.axes, at - chart.lower, chart.upper - at, pull, strict=True)
        for edge, room, outward in ((axis.lower, below, -step), (axis.upper, above, step))
        if room < _ON_EDGE or room < min(_NEAR_EDGE, outward)
    )
