"""The entry point of the NumPy kernel."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import anywhere
from mellin.runtime.pricing.arrays.summing import by_series
from mellin.runtime.pricing.bounds import first_bounds, is_ruled_out, with_monomial
from mellin.runtime.pricing.drivers.array_batch import (
    Batch,
    LegValues,
    Row,
    all_accurate,
    batch_of,
    leg_in,
    subset,
)
from mellin.runtime.pricing.drivers.array_contour import by_contour
from mellin.runtime.pricing.flat_rows import is_reachable, unreachable_crossing
from mellin.runtime.pricing.greek_multipliers import VALUE, error_factors, widen
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.moment_factors import add_with_factors, factors_of
from mellin.runtime.pricing.payoff.monomial_moments import amount_of
from mellin.runtime.pricing.tolerances import CONTOUR, FLOAT_PASSES, SERIES, UNRESOLVED, is_worth_a_pass

Method = Callable[[Batch, int, Any], Iterator[LegValues]]
"""(batch, the leg's index, for which options to integrate it) -> parts that cover those."""


def price_all(
    common: Row,
    own: Row,
    values: Any,
    errors: Any,
    methods: Any,
    series: bool,
    coarsest: float,
    finest: float,
) -> int:
    """The series, then the contour for what is left. Returns how many remain unresolved."""
    methods.fill(UNRESOLVED)
    errors.fill(np.inf)
    left, everything = np.arange(len(methods)), None
    passes: list[tuple[int, Method]] = [(SERIES, by_series)] * (series and law.has_recurrence)
    accuracies = [
        nats
        for nats in FLOAT_PASSES
        if coarsest <= nats <= finest and is_worth_a_pass(nats, values.shape[1], law.tame)
    ]
    passes += [(CONTOUR, partial(by_contour, nats=nats)) for nats in accuracies]
    for code, method in passes:
        if not len(left):
            break
        try:
            everything = everything or batch_of(common, own, *values.shape)
            value, error = _price(method, subset(everything, left))
        except (ArithmeticError, ValueError):
            # Python's floats raise where NumPy's would give infinity.
            continue
        chosen = slice(None) if len(left) == len(methods) else left
        values[chosen], errors[chosen], methods[chosen] = value.T, error.T, code
        left = left[~all_accurate(value, error)]
        methods[left] = UNRESOLVED
    return len(left) + (_reject_impossible(everything, values, errors, methods) if everything else 0)


def _reject_impossible(batch: Batch, values: Any, errors: Any, methods: Any) -> int:
    """Give an infinite error to each price that its payoff rules out, and count those that were accepted."""
    try:
        bounds = first_bounds(batch.common, batch.market)
        for moment in batch.moments:
            bounds = with_monomial(bounds, batch.market, moment, batch.own)
    except (ArithmeticError, ValueError):
        # The same moment has stopped every pass, so no price was accepted.
        return 0
    impossible = is_ruled_out(bounds, batch.market, values[:, VALUE], errors[:, VALUE])
    if not anywhere(impossible):
        return 0
    accepted = int(np.count_nonzero(methods[impossible] != UNRESOLVED))
    methods[impossible], errors[impossible] = UNRESOLVED, np.inf
    return accepted


def _price(method: Method, batch: Batch) -> tuple[Any, Any]:
    values, errors = np.zeros((2, batch.outputs, batch.size))
    vertices = [_add_leg(method, batch, index, values, errors) for index in range(batch.market.leg_count)]
    if batch.outputs > 1 and vertices:
        widen(errors, error_factors(batch.market))
    for moment in batch.moments:
        amount = amount_of(moment, batch.own, vertices)
        add_with_factors(amount, factors_of(batch.market, moment, batch.outputs), batch.own, values, errors)
    return values, errors


def _add_leg(method: Method, batch: Batch, index: int, values: Any, errors: Any) -> Any:
    """Add one leg to the outputs, and return the vertex of each option: a float if one serves all."""
    level = batch.own[leg_in(batch, index).level_at]
    parts = list(method(batch, index, is_reachable(level)))
    if len(parts) == 1 and len(parts[0].chosen) == batch.size:
        values += parts[0].values
        errors += parts[0].errors
        return parts[0].vertex
    vertices = unreachable_crossing(level) + np.zeros(batch.size)
    for part in parts:
        vertices[part.chosen] = part.vertex
        values[:, part.chosen] += part.values
        errors[:, part.chosen] += part.errors
    return vertices
