"""From no starting point to the best fit. Nothing here is random, so each run gives the same answer."""

import math
from collections.abc import Iterator

import numpy as np

from mellin.runtime.errors import AccuracyError
from payoffs.calibration.least_squares import Descent, Patience, Terrain, descend, instance
from payoffs.calibration.objective import Objective
from payoffs.calibration.reparametrisation import Chart, domain_of
from payoffs.chains.chain import Floats, evenly
from payoffs.models import Model

_CANDIDATES = 4
"""For each parameter."""

_WIDENING = 2
"""Candidates come from the typical ranges, made this many times as wide in the optimiser's coordinates."""

_SCOUTED_QUOTES = 48
_FEW = 3
_SAME_ERROR, _NEGLIGIBLE = 1e-3, 1e-9

_CLOSE = 0.01
"""A model that comes this close to a typical quote may well have a second minimum that is far closer."""


def best_fit(model: type[Model], objective: Objective) -> Descent:
    """Descend on a sample of the quotes from one start after another, and from the best end on them all."""
    count = len(domain_of(model).parameters)
    sample = Objective(objective.chain[evenly(len(objective.chain), _SCOUTED_QUOTES)], objective.name)
    scouts: list[Descent] = []
    for start in _starts(model, sample)[: 2 * count]:
        scouts.append(descend(model, sample, start, Patience(2e-4, 1e-2)))
        scouts.sort(key=lambda scout: scout.error)
        if _is_settled(scouts):
            break
    for scout in scouts:
        found = descend(model, objective, scout.parameters, Patience(1e-7, 2e-4))
        if found.error < math.inf:
            return found
    # The pricer's own refusal says best what is wrong.
    objective.residuals(instance(model, domain_of(model).typical.mean(1)))
    raise AccuracyError(
        f"{model.__name__} gives no finite {objective.name} at any start within its typical ranges"
    )


def _is_settled(scouts: list[Descent]) -> bool:
    """Whether the best is exact or confirmed. With few parameters, a minimum off the edges is believed."""
    best, *others = scouts
    if best.error < _NEGLIGIBLE:
        return True
    is_confirmed = bool(others) and others[0].error <= best.error * (1 + _SAME_ERROR)
    if len(best.parameters) <= _FEW:
        return is_confirmed or (best.converged and not best.edges)
    # More parameters bring local minima, and half of all starts may end in the same one.
    return is_confirmed and len(scouts) > 2 and best.error > _CLOSE


@np.errstate(all="ignore")
def _starts(model: type[Model], sample: Objective) -> list[Floats]:
    """The candidates that can be priced, the best first."""
    chart = Chart(domain_of(model))
    probes = (
        Terrain(model, sample, chart).at(chart.coordinates(point), point) for point in _candidates(model)
    )
    return [
        probe.parameters for probe in sorted(probes, key=lambda probe: probe.error) if probe.error < math.inf
    ]


def _candidates(model: type[Model]) -> Iterator[Floats]:
    """The middle of the typical ranges, then a sequence that fills them evenly in any dimension."""
    domain = domain_of(model)
    count = len(domain.parameters)
    yield domain.typical.mean(1)
    # The steps are the powers of the root of x^(n + 1) = x + 1, which is the golden ratio for n = 1.
    ratio = max(np.roots([1, *[0] * (count - 1), -1, -1]).real)
    for number in range(1, _CANDIDATES * count):
        shares = (0.5 + number / ratio ** np.arange(1, count + 1)) % 1 - 0.5
        point = []
        for quantity, ends, share in zip(domain.parameters, domain.typical, shares, strict=True):
            low, high = quantity.coordinate(ends)
            wide, narrow = (
                quantity.origin + quantity.scale * np.sinh((low + high) / 2 + w * share * (high - low))
                for w in (_WIDENING, 1)
            )
            point.append(wide if quantity.lower.value < wide < quantity.upper.value else narrow)
        yield np.array(point)
