"""The best of several local fits, each by SciPy's trust-region reflective method for least squares.

`best_fit` chooses the *starts*. From each, `_local_fit` makes one *search*, which is a sequence of *runs* of
SciPy. Nothing here is random, so every call gives the same answer.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from mellin.runtime.errors import AccuracyError, InputError
from payoffs.calibration.free_parameters import FreeParameters
from payoffs.calibration.objective import Objective
from payoffs.calibration.reparametrisation import Reparametrisation, SearchDomain, domain_of
from payoffs.chains.chain import Floats, evenly_spaced
from payoffs.pricing import price

_EXACT_FIT = 1e-12
"""An error below this, relative to a typical quote, is within what `objective` accepts from the pricer."""

_DIFFERENCE_STEP = 1e-6
"""The step of a one-sided difference. Truncation and noise balance at this square root of a price's error."""

_STEP_TOLERANCE = 1e-11
"""SciPy's `xtol`. It is this small so that the fall in the cost decides when to stop, and not the step."""

_MOST_RUNS, _EVALUATIONS_PER_RUN = 16, 25
"""The product bounds the work from one start. Shorter runs reset the trust region more often, and longer ones
delay the Gauss-Newton steps between runs."""

_STALL_STEPS = 10
"""Slow progress is judged over so many steps, so that a few short ones do not end the search."""

_ON_EDGE, _NEAR_EDGE = 1e-4, 0.05
"""Distances in coordinates. Within the first, a point is on a bound. Within the second, it is reported so if
Newton's step would cross the bound, since SciPy stays strictly inside and approaches a bound slowly."""

_NEARLY_EXACT_FIT, _DIVERGED = 1e-3, 0.1
"""Gauss-Newton steps are tried below the first error, since they converge fast only where the residuals are
small, and are abandoned above the second."""

_GAUSS_NEWTON_STEPS, _LONGEST_STEP = 20, 0.2
"""Their number, which costs about as much as one run, and their length along each singular vector. Longer
steps leave a curved valley, and shorter ones do not get far along it."""

_CANDIDATES, _STARTS = 4, 2
"""For each parameter: the points that are priced once, and the most of them that start a search. More of
either make a missed minimum rarer, and a fit slower."""

_WIDENING = 2
"""Candidates come from the typical ranges, made this many times as wide in the optimiser's coordinates."""

_SAMPLED_QUOTES = 48
"""The starts are compared on so many quotes: several for each parameter, yet few enough to price quickly."""

_SAME_ERROR, _NEGLIGIBLE_ERROR = 1e-3, 1e-9
"""Errors that agree to the first share are one minimum. An error below the second needs no further start."""

_FEW_PARAMETERS, _CLOSE_FIT = 3, 0.01
"""A model with more parameters than this, which comes this close to a typical quote, may well have a second
minimum that is far closer. Merton's does, and half of all starts may end in the same wrong one."""


class StoppingRule(NamedTuple):
    """A search has converged when one step lowers the sum of squares by less than the share `per_step`.

    It has also converged when `_STALL_STEPS` steps lower the error by less than the share `stall`, as in a
    valley that runs out to a limit of the model.
    """

    per_step: float
    stall: float


_ROUGH, _FINE = StoppingRule(2e-4, 1e-2), StoppingRule(1e-7, 2e-4)
"""The rules for the sample, whose errors are only compared to `_SAME_ERROR`, and for the final fit."""


class Iterate(NamedTuple):
    """One point, its residuals relative to a typical quote, and their root mean square, the `error`.

    These are infinite outside the domain, and where the pricer refuses. SciPy then tries a shorter step.
    """

    coordinates: Floats
    parameters: Floats
    residuals: Floats
    error: float


class LocalFit(NamedTuple):
    """Where a search ended. `edges` names the bounds that are active there."""

    parameters: Floats
    error: float
    converged: bool
    edges: tuple[str, ...]


class ResidualFunction(NamedTuple):
    """The objective as a function of the optimiser's coordinates, which never raises an error."""

    free: FreeParameters
    objective: Objective
    mapping: Reparametrisation

    def at(self, coordinates: Floats, near: Floats) -> Iterate:
        """The iterate at these coordinates. `near` are the parameters of a point close by."""
        if (parameters := self.mapping.parameters(coordinates, near)) is not None:
            with suppress(InputError, AccuracyError):
                residuals = self.objective.residuals(self.free.instance(parameters)) / self.objective.size
                if math.isfinite(error := math.sqrt(np.mean(residuals**2))):
                    return Iterate(coordinates, parameters, residuals, error)
        return Iterate(coordinates, near, np.full(len(self.objective.chain), math.inf), math.inf)

    def jacobian(self, trial: Iterate) -> Floats:
        """From the Greeks or, once the pricer has refused those, from differences away from the bounds."""
        free, objective, mapping = self
        if objective.has_greeks:
            with suppress(AccuracyError):
                unscaled = trial.residuals * objective.size
                greeks = objective.jacobian(free.instance(trial.parameters), unscaled, free.names)
                if np.isfinite(greeks).all():
                    return greeks @ mapping.jacobian(trial.parameters) / objective.size
            objective.has_greeks = False
        steps = np.where(trial.coordinates < (mapping.lower + mapping.upper) / 2, 1, -1) * _DIFFERENCE_STEP
        moved = [self.at(trial.coordinates + shift, trial.parameters).residuals for shift in np.diag(steps)]
        return (np.array(moved) - trial.residuals).T / steps


def best_fit(free: FreeParameters, objective: Objective) -> LocalFit:
    """Fit a sample of the quotes from one start after another, and then all of them from the best result."""
    domain = domain_of(free)
    sample = Objective(objective.chain[evenly_spaced(len(objective.chain), _SAMPLED_QUOTES)], objective.name)
    rough_fits: list[LocalFit] = []
    for start in _starts(free, sample)[: _STARTS * len(domain.parameters)]:
        rough_fits.append(_local_fit(free, sample, start, _ROUGH))
        rough_fits.sort(key=lambda fit: fit.error)
        if _are_enough(rough_fits):
            break
    for rough_fit in rough_fits:
        if (found := _local_fit(free, objective, rough_fit.parameters, _FINE)).error < math.inf:
            return found
    # If the model or the pricer refuses, its own error gives the cause best.
    try:
        typical = free.instance(domain.typical.mean(1))
        price("european_call", typical, spot=1, strike=1, maturity=objective.chain.maturity.max())
        objective.residuals(typical)
    except InputError as refusal:
        raise InputError(f"no start in the typical ranges is valid for this fit: {refusal}") from None
    raise AccuracyError(
        f"{free.model.__name__} gives no finite {objective.name} at any start within its typical ranges"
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
def _starts(free: FreeParameters, sample: Objective) -> list[Floats]:
    """The candidates that can be priced, the best first."""
    function = ResidualFunction(free, sample, Reparametrisation(domain := domain_of(free)))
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
            wide = quantity.value((low + high) / 2 + _WIDENING * share * (high - low))
            narrow = quantity.value((low + high) / 2 + share * (high - low))
            point.append(wide if quantity.lower.value < wide < quantity.upper.value else narrow)
        yield np.array(point)


@np.errstate(all="ignore")
def _local_fit(free: FreeParameters, objective: Objective, start: Floats, rule: StoppingRule) -> LocalFit:
    """Run SciPy repeatedly: again after each change of coordinates, and after `_EVALUATIONS_PER_RUN`."""
    mapping = Reparametrisation(domain_of(free))
    for _ in range(_MOST_RUNS):
        function = ResidualFunction(free, objective, mapping)
        run = _Run(function, function.at(mapping.coordinates(start), start), rule)
        found = run.solve()
        if run.next_mapping is None:
            break
        is_in_valley = run.next_mapping is mapping and found.error < _NEARLY_EXACT_FIT
        reached = _gauss_newton(function, run.accepted) if is_in_valley else run.accepted
        mapping, start = run.next_mapping, reached.parameters
    return found


def _gauss_newton(function: ResidualFunction, start: Iterate) -> Iterate:
    """The best point of some Gauss-Newton steps, which are taken even if they raise the error.

    Where a model can fit almost exactly, it often does so along a narrow, curved valley. A method that
    lowers the error at every step takes hundreds of steps to follow it.
    """
    best = trial = start
    for _ in range(_GAUSS_NEWTON_STEPS):
        if best.error < _EXACT_FIT or not np.isfinite(jacobian := function.jacobian(trial)).all():
            break
        # Each singular vector is limited alone, so that the step across the valley is not shortened.
        left, singular_values, right = np.linalg.svd(jacobian, full_matrices=False)
        lengths = np.nan_to_num(-trial.residuals @ left / singular_values)
        step = np.clip(lengths, -_LONGEST_STEP, _LONGEST_STEP) @ right
        trial = function.at(function.mapping.clipped(trial.coordinates + step), trial.parameters)
        if trial.error > _DIVERGED:
            break
        best = min(best, trial, key=lambda found: found.error)
    return best


class _Stop(Exception):
    """Ends SciPy's loop from within, which its own callbacks can do only since version 1.16."""

    def __init__(self, *, converged: bool) -> None:
        self.converged = converged


class _Run:
    """One call of SciPy. Its variables are offsets from the start, which makes its first trust radius 1.

    Afterwards, `next_mapping` has the coordinates for a further run, and is None if the search is over.
    """

    def __init__(self, function: ResidualFunction, start: Iterate, rule: StoppingRule) -> None:
        self._function, self._rule, self._origin = function, rule, start.coordinates
        self.accepted = self._trial = start
        self._errors: list[float] = []
        self._last_jacobian = np.empty(0)
        self._edges: tuple[str, ...] = ()
        # Steps that shrink to nothing because the pricer refuses them look like convergence to SciPy.
        self._is_blocked = False
        self.next_mapping: Reparametrisation | None = None

    def solve(self) -> LocalFit:
        converged = self.accepted.error < np.inf and self._call_scipy() and not self._is_blocked
        return LocalFit(self.accepted.parameters, self.accepted.error, converged, self._edges)

    def _call_scipy(self) -> bool:
        """Whether it converged."""
        mapping = self._function.mapping
        bounds = mapping.lower - self._origin, mapping.upper - self._origin
        limits = {"ftol": self._rule.per_step, "xtol": _STEP_TOLERANCE, "max_nfev": _EVALUATIONS_PER_RUN}
        try:
            result = least_squares(
                self._residuals, 0 * self._origin, self._jacobian, bounds, gtol=None, **limits
            )
        except _Stop as stop:
            return stop.converged
        self.next_mapping = None if result.success else mapping
        return bool(result.success)

    def _residuals(self, offset: Floats) -> Floats:
        if not np.array_equal(coordinates := self._origin + offset, self._trial.coordinates):
            self._trial = self._function.at(coordinates, self.accepted.parameters)
            self._is_blocked |= self._trial.error == np.inf
        return self._trial.residuals.copy()

    def _jacobian(self, offset: Floats) -> Floats:
        """SciPy asks for this at each point that it accepts, so progress is also recorded here."""
        self._residuals(offset)
        trial = self._trial
        # A step of some length shows that the refusals before it did not block the search.
        self._is_blocked &= bool(abs(trial.coordinates - self.accepted.coordinates).max() < _ON_EDGE)
        # After a smaller gain than this, SciPy nearly always stops, and a new Jacobian would go unused.
        if not self._errors or trial.error**2 < self._errors[-1] ** 2 * (1 - self._rule.per_step):
            self._last_jacobian = self._function.jacobian(trial)
        self.accepted, jacobian = trial, self._last_jacobian
        self._errors.append(trial.error)
        descent = -jacobian.T @ trial.residuals
        newton_step = descent / np.sum(jacobian**2, axis=0)
        self._edges = _active_edges(self._function.mapping, trial.coordinates, newton_step)
        self._stop_if_due(trial, descent)
        return jacobian

    def _stop_if_due(self, trial: Iterate, descent: Floats) -> None:
        """Stop at an exact fit, without a direction of descent, on a stall, or to change the coordinates."""
        if trial.error < _EXACT_FIT:
            self._is_blocked = False
            raise _Stop(converged=True)
        if not (np.isfinite(descent).all() and descent.any()):
            raise _Stop(converged=False)
        earlier = self._errors[-1 - _STALL_STEPS] if len(self._errors) > _STALL_STEPS else np.inf
        if earlier < trial.error * (1 + self._rule.stall):
            raise _Stop(converged=True)
        # Each run takes at least one step, so that two sets of coordinates cannot alternate at one point.
        if len(self._errors) > 1:
            self.next_mapping = self._function.mapping.with_new_bound(trial.parameters, descent)
        if self.next_mapping:
            raise _Stop(converged=False)


def _active_edges(mapping: Reparametrisation, at: Floats, newton_step: Floats) -> tuple[str, ...]:
    """The bounds that a point is on, or is near and would cross by Newton's step in one coordinate."""
    axes = zip(mapping.axes, at - mapping.lower, mapping.upper - at, newton_step, strict=True)
    return tuple(
        edge.words
        for axis, below, above, step in axes
        for edge, distance, outward in ((axis.lower, below, -step), (axis.upper, above, step))
        if distance < _ON_EDGE or distance < min(_NEAR_EDGE, outward)
    )
