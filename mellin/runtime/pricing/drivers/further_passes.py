"""Further attempts in float64, for the options that the first passes of a kernel leave unresolved.

They are few but may be slow. So each call of the kernel is kept short, and the work can stop between two.

Other contours for a law whose jumps are switched off, as by an intensity of 0.

There the tails of the price are those of the diffusion, but the tails of its derivative in the intensity are
those of one jump. No single path serves both, so each output is taken from the path that suits it.
"""

import operator
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextvars import ContextVar
from dataclasses import replace
from functools import lru_cache, partial, reduce
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import anywhere, complex_row, make_complex
from mellin.runtime.functions import Number, frac, inf, where
from mellin.runtime.pricing.drivers.array_batch import Row, all_accurate, take
from mellin.runtime.pricing.flat_rows import parameter_in
from mellin.runtime.pricing.greek_multipliers import FIXED_OUTPUTS
from mellin.runtime.pricing.law_and_contract import PARAMETERS, Law, law
from mellin.runtime.pricing.tolerances import CONTOUR, FLOAT_PASSES, TAME_NATS, UNRESOLVED, most_nodes

Passes = Callable[..., int]
"""(*`Options`, series, coarsest, finest) -> how many remain unresolved.

It tries the series if that is wanted, and then each of `FLOAT_PASSES` from `coarsest` to `finest`.
"""

MOST_EVALUATIONS = 10_000_000
"""The most values of a cumulant in one call of a fine pass. NumPy takes about a second for that many."""

UNCHANGED = 0.05
"""An error that moves by less than this share, twice in a row, does not come from the step.

Halving the step cuts the error of the rule by far more, and moves the rounding of the sum by under 1%.
"""

cancelled: ContextVar[Event | None] = ContextVar("cancelled", default=None)
"""In a worker thread, which Ctrl-C does not reach: an event that is set once its caller has stopped."""


class Options(NamedTuple):
    """The rows of some options, and the outputs to fill in, with a line for each option."""

    common: Row
    own: Row
    values: Any
    errors: Any
    methods: Any

    def unresolved(self) -> Any:
        return np.flatnonzero(self.methods == UNRESOLVED)


def improve(options: Options, chosen: Any, passes: Passes, coarsest: float, finest: float) -> Any:
    """Integrate the chosen options again, and keep each output that is better. Returns the new errors."""
    if (event := cancelled.get()) and event.is_set():
        raise CancelledError
    values, errors = np.full((2, len(chosen), options.values.shape[1]), np.inf)
    rows, methods = (take(options.common, chosen), take(options.own, chosen)), options.methods[chosen]
    passes(*rows, values, errors, methods, False, coarsest, finest)
    keep = np.isnan(errors) | (options.errors[chosen] < errors)
    options.values[chosen] = best_values = np.where(keep, options.values[chosen], values)
    options.errors[chosen] = best_errors = np.where(keep, options.errors[chosen], errors)
    options.methods[chosen] = np.where(all_accurate(best_values.T, best_errors.T), CONTOUR, UNRESOLVED)
    return errors


def with_switches(law: Law, passes: Passes, passes_of: Callable[[Law], Passes], *arguments: Any) -> int:
    """The law's `passes`, and then those of its variants for the options whose jumps are switched off."""
    options, (_, coarsest, finest) = Options(*arguments[:-3]), arguments[-3:]
    is_off = reduce(operator.or_, (off for _, off in switched_off(law, options.common)))
    if not anywhere(is_off):
        return passes(*arguments)
    _but_for_switches(law, passes, *arguments)
    for variant in variants_of(law, options.values.shape[1]):
        chosen = np.flatnonzero((options.methods == UNRESOLVED) & is_off)
        if len(chosen) and variant.law is not law:
            other = passes_of(variant.law)
            other = other if variant.serves_switches else partial(_but_for_switches, law, other)
            improve(options, chosen, other, coarsest, finest)
    return len(options.unresolved())


def _but_for_switches(law: Law, passes: Passes, *arguments: Any) -> int:
    """Run the passes, and discard the derivative in each switch that is off."""
    passes(*arguments)
    options = Options(*arguments[:-3])
    for output, off in switched_off(law, options.common):
        if output < options.values.shape[1]:
            options.errors[:, output] = np.where(off, np.inf, options.errors[:, output])
            options.methods[:] = np.where(off, UNRESOLVED, options.methods)
    return len(options.unresolved())


def halve_the_step(options: Options, law: Law, passes: Passes) -> None:
    """Make the passes beyond `TAME_NATS`, each for the options that it may still help."""
    pending = options.unresolved()
    errors, stalls = options.errors[pending], np.zeros(len(pending), int)
    for nats in (nats for nats in FLOAT_PASSES if nats > TAME_NATS):
        at_once = MOST_EVALUATIONS // (most_nodes(nats) * law.evaluations)
        if not (at_once and len(pending)):
            return
        pieces = (pending[start : start + at_once] for start in range(0, len(pending), at_once))
        earlier, errors = errors, np.concatenate([improve(options, x, passes, nats, nats) for x in pieces])
        stalls = np.where(_has_stalled(options.values[pending], earlier, errors), stalls + 1, 0)
        going = (options.methods[pending] == UNRESOLVED) & (stalls < 2)
        pending, errors, stalls = pending[going], errors[going], stalls[going]


def _has_stalled(values: Any, earlier: Any, errors: Any) -> Any:
    """For each option, whether the errors that the last pass did not change are too large on their own."""
    unchanged = np.isnan(errors) | (abs(errors - earlier) < UNCHANGED * np.minimum(errors, earlier))
    return ~all_accurate(values.T, np.where(unchanged, errors, 0).T)


class Variant(NamedTuple):
    """The same law with another contour, and whether that is right for the derivatives in the switches."""

    law: Law
    serves_switches: bool


def variants_of(model: Law, outputs: int) -> list[Variant]:
    """The first is for the price and the Greeks that have its tails."""
    variants = [Variant(with_wide_strip(model), False), Variant(_for_sensitivities(model), True)]
    return variants[:1] if outputs == 1 else variants


def switched_off(model: Law, common: Any) -> Iterator[tuple[int, Any]]:
    """For each switch: the output that is the derivative in it, and for which options it is off."""
    return ((FIXED_OUTPUTS + index, parameter_in(common, index) == off) for index, off in model.switches)


@lru_cache(maxsize=64)
def with_wide_strip(model: Law) -> Law:
    """The law with the strip that it has once the jumps that are off are left out."""
    if not model.wide_strip:
        return model
    if model.base:
        return replace(model, base=with_wide_strip(model.base))
    return replace(model, strip=model.wide_strip)


@lru_cache(maxsize=64)
def _for_sensitivities(model: Law) -> Law:
    return replace(model, saddle_slope=_slope_of_sensitivities)


def _slope_of_sensitivities(z: Number, model: Any) -> Number:
    """The derivative of log(1 + Σ|G|) over the derivatives G of the cumulant, by a complex step."""
    out, step, size, rise = complex_row(PARAMETERS), frac(1, 10**10), 1, 0
    law.sensitivity(out, 0, make_complex(z, step), model)
    for i in range(PARAMETERS):
        size, rise = size + abs(out[i].real), rise + where(out[i].real < 0, -out[i].imag, out[i].imag)
    return where(size < inf, rise / size / step, z * inf)
