"""Further attempts in float64, for the options that the ordinary passes of a kernel leave unresolved.

Two kinds of law need them:

- One that `needs_path_scan` may have an integrand that oscillates. `halve_step_size` makes ever finer passes.
  They are slow, so each call of the kernel is kept short, and Ctrl-C can stop the work between two calls.
- One whose jumps are *switched off*, as by an intensity of 0. The price then has the tails of the diffusion,
  but its derivative in the intensity has those of one jump. No single path serves both, so
  `price_with_switches` takes each output from a copy of the law whose path suits it.
"""

import operator
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextvars import ContextVar
from dataclasses import replace
from functools import lru_cache, partial, reduce
from threading import Event
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import anywhere, complex_vector, make_complex
from mellin.runtime.functions import Number, frac, inf, where
from mellin.runtime.pricing.drivers.array_batch import Options, PriceAll, all_accurate
from mellin.runtime.pricing.greek_multipliers import FIXED_OUTPUTS
from mellin.runtime.pricing.law_and_contract import PARAMETERS, Law, law
from mellin.runtime.pricing.packs import Pack, parameter_in, take
from mellin.runtime.pricing.tolerances import (
    CONTOUR,
    FLOAT_PASSES,
    LAST_ORDINARY_PASS,
    UNRESOLVED,
    Schedule,
    most_nodes,
)

MOST_EVALUATIONS = 10_000_000
"""The most values of a cumulant in one call of a fine pass. NumPy takes about a second for that many."""

UNCHANGED_SHARE = 0.05
"""An error that moves by less than this share, twice in a row, does not come from the step size.

Halving the step size cuts the error of the rule by far more, and moves the rounding error by under 1%.
"""

cancelled: ContextVar[Event | None] = ContextVar("cancelled", default=None)
"""In a worker thread, which Ctrl-C does not reach: an event that is set once its caller has stopped."""


def improve(options: Options, chosen: Any, price_all: PriceAll, schedule: Schedule) -> Any:
    """Integrate the chosen options again, keep each output that is better, and return the new errors."""
    if (event := cancelled.get()) and event.is_set():
        raise CancelledError
    values, errors = np.full((2, len(chosen), options.values.shape[1]), np.inf)
    packs = take(options.shared_pack, chosen), take(options.option_pack, chosen)
    price_all(Options(*packs, values, errors, options.methods[chosen]), schedule._replace(use_series=False))
    keep_old = np.isnan(errors) | (options.errors[chosen] < errors)
    options.values[chosen] = best_values = np.where(keep_old, options.values[chosen], values)
    options.errors[chosen] = best_errors = np.where(keep_old, options.errors[chosen], errors)
    options.methods[chosen] = np.where(all_accurate(best_values.T, best_errors.T), CONTOUR, UNRESOLVED)
    return errors


def halve_step_size(options: Options, model_law: Law, price_all: PriceAll) -> None:
    """Make the fine passes, each for the options that it may still help."""
    pending = options.unresolved()
    errors, stalls = options.errors[pending], np.zeros(len(pending), int)
    for log_accuracy in (x for x in FLOAT_PASSES if x > LAST_ORDINARY_PASS):
        at_once = MOST_EVALUATIONS // (most_nodes(log_accuracy) * model_law.evaluations)
        if not (at_once and len(pending)):
            return
        groups = (pending[start : start + at_once] for start in range(0, len(pending), at_once))
        one_pass = Schedule(use_series=False, coarsest=log_accuracy, finest=log_accuracy)
        new_errors = np.concatenate([improve(options, group, price_all, one_pass) for group in groups])
        stalls = np.where(_has_stalled(options.values[pending], errors, new_errors), stalls + 1, 0)
        goes_on = (options.methods[pending] == UNRESOLVED) & (stalls < 2)
        pending, errors, stalls = pending[goes_on], new_errors[goes_on], stalls[goes_on]


def _has_stalled(values: Any, old: Any, new: Any) -> Any:
    """For each option, whether an output whose error the last pass did not change misses its tolerance."""
    unchanged = np.isnan(new) | (abs(new - old) < UNCHANGED_SHARE * np.minimum(new, old))
    return ~all_accurate(values.T, np.where(unchanged, new, 0).T)


def switched_off(model_law: Law, shared_pack: Pack) -> Iterator[tuple[int, Any]]:
    """For each switch: the output that is the derivative in it, and for which options it is off."""
    return ((FIXED_OUTPUTS + i, parameter_in(shared_pack, i) == off) for i, off in model_law.switches)


# Kernels are cached by the identity of their law, so these two must give the same copy each time.
@lru_cache(maxsize=64)
def with_wide_strip(model_law: Law) -> Law:
    """The law with the strip that it has once the jumps that are off are left out."""
    if not model_law.wide_strip:
        return model_law
    if model_law.base:
        return replace(model_law, base=with_wide_strip(model_law.base))
    return replace(model_law, strip=model_law.wide_strip)


@lru_cache(maxsize=64)
def with_saddle_of_greeks(model_law: Law) -> Law:
    """The law whose saddle point is that of the integrand times the multipliers of its parameters."""
    return replace(model_law, saddle_slope=_log_slope_of_multipliers)


def _log_slope_of_multipliers(z: Number, tau: Number, model: Any) -> Number:
    """The derivative in z of log(τ + Σ|G|), where G runs over the derivatives of Ψ in the parameters."""
    # By a complex step, G′(z) = Im G(z + i·h)/h. Nothing cancels, and the error is of order h².
    out, h, total, change = complex_vector(PARAMETERS + 1), frac(1, 10**10), tau, 0
    law.sensitivity(out, 0, make_complex(z, h), tau, model)
    for i in range(PARAMETERS):
        total, change = total + abs(out[i].real), change + where(out[i].real < 0, -out[i].imag, out[i].imag)
    return where(total < inf, change / total / h, z * inf)


def price_with_switches(
    model_law: Law,
    price_all: PriceAll,
    driver_of: Callable[[Law], PriceAll],
    options: Options,
    schedule: Schedule,
) -> int:
    """The law's `price_all`, and then that of its two copies for the options whose jumps are switched off."""
    is_off = reduce(operator.or_, (off for _, off in switched_off(model_law, options.shared_pack)))
    if not anywhere(is_off):
        return price_all(options, schedule)
    _price_without_switches(model_law, price_all, options, schedule)
    chosen, wide = np.flatnonzero((options.methods == UNRESOLVED) & is_off), with_wide_strip(model_law)
    if len(chosen) and wide is not model_law:
        improve(options, chosen, partial(_price_without_switches, model_law, driver_of(wide)), schedule)
    chosen = np.flatnonzero((options.methods == UNRESOLVED) & is_off)
    if len(chosen) and options.values.shape[1] > 1:
        improve(options, chosen, driver_of(with_saddle_of_greeks(model_law)), schedule)
    return len(options.unresolved())


def _price_without_switches(model_law: Law, price_all: PriceAll, options: Options, schedule: Schedule) -> int:
    """Run the driver, and discard the derivative in each switch that is off, which needs another path."""
    price_all(options, schedule)
    for output, off in switched_off(model_law, options.shared_pack):
        if output < options.values.shape[1]:
            options.errors[:, output] = np.where(off, np.inf, options.errors[:, output])
            options.methods[:] = np.where(off, UNRESOLVED, options.methods)
    return len(options.unresolved())
