"""An objective as the optimiser sees it: in the coordinates of a chart, and never raising an error."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mellin.runtime.errors import AccuracyError, InputError
from payoffs.calibration.chart import Chart
from payoffs.calibration.objective import Objective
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
