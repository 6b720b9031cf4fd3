"""The best of several local fits. Nothing here is random, so every call gives the same answer."""

import math
from collections.abc import Iterator

import numpy as np

from mellin.runtime.errors import AccuracyError
from payoffs.calibration.least_squares import LocalFit, ResidualFunction, StoppingRule, local_fit, model_with
from payoffs.calibration.objective import Objective
from payoffs.calibration.reparametrisation import Reparametrisation, SearchDomain, domain_of
from payoffs.chains.chain import Floats, evenly_spaced
from payoffs.models import Model

_CANDIDATES, _STARTS = 4, 2
"""For each parameter: the points that are priced once, and the most of them that start a search. More of
either make a missed minimum rarer, and a fit slower."""

_WIDENING = 2
"""Candidates come from the typical ranges, made this many times as wide in the optimiser's coordinates."""

_SAMPLED_QUOTES = 48
"""The starts are compared on so many quotes: several for each parameter, yet few enough to price quickly."""

_ROUGH, _FINE = StoppingRule(2e-4, 1e-2), StoppingRule(1e-7, 2e-4)
"""The rules for the sample, whose errors are only compared to `_SAME_ERROR`, and for the final fit."""

_SAME_ERROR, _NEGLIGIBLE_ERROR = 1e-3, 1e-9
"""Errors that agree to the first share are one minimum. An error below the second needs no further start."""

_FEW_PARAMETERS, _CLOSE_FIT = 3, 0.01
"""A model with more parameters than this, which comes this close to a typical quote, may well have a second
minimum that is far closer. Merton's does, and half of all starts may end in the same wrong one."""


def best_fit(model: type[Model], objective: Objective) -> LocalFit:
    """Fit a sample of the quotes from one start after another, and then all of them from the best result."""
    domain = domain_of(model)
    sample = Objective(objective.chain[evenly_spaced(len(objective.chain), _SAMPLED_QUOTES)], objective.name)
    rough_fits: list[LocalFit] = []
    for start in _starts(model, sample)[: _STARTS * len(domain.parameters)]:
        rough_fits.append(local_fit(model, sample, start, _ROUGH))
        rough_fits.sort(key=lambda fit: fit.error)
        if _are_enough(rough_fits):
            break
    for rough_fit in rough_fits:
        if (found := local_fit(model, objective, rough_fit.parameters, _FINE)).error < math.inf:
            return found
    # If the pricer refuses, its own error gives the cause best.
    objective.residuals(model_with(model, domain.typical.mean(1)))
    raise AccuracyError(
        f"{model.__name__} gives no finite {objective.name} at any start within its typical ranges"
    )


def _are_enough(fits: list[LocalFit]) -> bool:
    """Whether the best fit is exact or confirmed. With few parameters, one interior minimum is enough."""
    best, *others = fits
    if best.error < _NEGLIGIBLE_ERROR:
        return True
    is_confirmed = bool(others) and others[0].error <= best.error * (1 + _SAME_ERROR)
    if len(best.parameters) <= _FEW_PARAMETERS:
        return is_confirmed or (best.converged and not best.edges)
    return is_confirmed and len(fits) > 2 and best.error > _CLOSE_FIT


@np.errstate(all="ignore")
def _starts(model: type[Model], sample: Objective) -> list[Floats]:
    """The candidates that can be priced, the best first."""
    function = ResidualFunction(model, sample, Reparametrisation(domain := domain_of(model)))
    trials = (function.at(function.mapping.coordinates(point), point) for point in _candidates(domain))
    return [trial.parameters for trial in sorted(trials, key=lambda t: t.error) if trial.error < math.inf]


def _candidates(domain: SearchDomain) -> Iterator[Floats]:
    """The middle of the typical ranges, and then points of a low-discrepancy (Kronecker) sequence."""
    count = len(domain.parameters)
    yield domain.typical.mean(1)
    # The increments are the inverse powers of the root of x^(n + 1) = x + 1, the golden ratio for n = 1.
    ratio = max(np.roots([1, *[0] * (count - 1), -1, -1]).real)
    for number in range(1, _CANDIDATES * count):
        shares = (0.5 + number / ratio ** np.arange(1, count + 1)) % 1 - 0.5
        point = []
        for quantity, ends, share in zip(domain.parameters, domain.typical, shares, strict=True):
            low, high = quantity.coordinate(ends)
            wide, narrow = (
                quantity.value((low + high) / 2 + w * share * (high - low)) for w in (_WIDENING, 1)
            )
            point.append(wide if quantity.lower.value < wide < quantity.upper.value else narrow)
        yield np.array(point)
