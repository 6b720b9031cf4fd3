"""The entry point of the NumPy kernel.

One leg of a batch by series.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from operator import mul
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import anywhere, zeros
from mellin.runtime.pricing.drivers.array_batch import (
    Batch,
    LegValues,
    Row,
    all_accurate,
    batch_of,
    leg_in,
    subset,
    varies,
)
from mellin.runtime.pricing.drivers.array_contour import by_contour
from mellin.runtime.pricing.flat_rows import is_reachable, unreachable_crossing
from mellin.runtime.pricing.greek_multipliers import VALUE, error_factors, widen
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.payoff.monomial_moments import (
    add_with_factors,
    amount_of,
    factors_of,
    first_bounds,
    is_ruled_out,
    with_monomial,
)
from mellin.runtime.pricing.series.density_expansion import (
    RowSums,
    density_side,
    first_size,
    is_on_the_right,
    reach_of,
    resonance_of,
    total_error,
)
from mellin.runtime.pricing.series.leg_series import (
    at_the_money,
    expand,
    is_too_short,
    series_sum,
    series_vertex,
)
from mellin.runtime.pricing.tolerances import (
    CONTOUR,
    FLOAT_BUDGET,
    FLOAT_PASSES,
    SERIES,
    UNRESOLVED,
    is_worth_a_pass,
)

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


_INDEX = np.arange(float(FLOAT_BUDGET.density_terms))
_ROUNDINGS = 1 + _INDEX / 2


def by_series(batch: Batch, index: int, live: Any) -> Iterator[LegValues]:
    """The leg of the options that are `live`, with one set of coefficients for each side and resonance."""
    k, resonance = batch.moneyness[index].k, resonance_of(batch.market)
    right = live & is_on_the_right(k)
    for side, here in (1, right), (-1, live ^ right):
        if not anywhere(here):
            continue
        usable = here & (
            abs(k) < reach_of(density_side(batch.market, side), leg_in(batch, index), FLOAT_BUDGET)
        )
        if anywhere(beyond := here ^ usable):
            yield LegValues(beyond.nonzero()[0], series_vertex(side), 0.0, np.inf)
        for m, chosen in _by_resonance(resonance, usable):
            if len(chosen):
                yield LegValues(chosen, series_vertex(side), *_sum(subset(batch, chosen), index, side, m))


def _by_resonance(resonance: Any, usable: Any) -> list[tuple[float, Any]]:
    if type(resonance) is not np.ndarray:
        return [(resonance, usable.nonzero()[0])]
    return [(m, (usable & (resonance == m)).nonzero()[0]) for m in np.unique(resonance[usable]).tolist()]


def _sum(batch: Batch, index: int, side: int, m: float) -> tuple[Any, Any]:
    """The values and errors, with the number of terms doubled until more would not help."""
    market, leg, moneyness, budget = batch.market, leg_in(batch, index), batch.moneyness[index], FLOAT_BUDGET
    density = density_side(market, side)
    farthest = abs(moneyness.k) if varies(batch.common) else abs(moneyness.k).max().item()
    start, size = at_the_money(market, leg, density, budget), first_size(density, leg, farthest, budget)
    while True:
        coefficients = expand(market, leg, density, m, start, size)
        found = series_sum(coefficients, leg, batch.own, moneyness, zeros(size))
        if size == budget.density_terms or not anywhere(is_too_short(found, leg, batch.own, market, budget)):
            return found.value, total_error(found.rounding_error, found.remainder)
        size = min(2 * size, budget.density_terms)


def powers_of(xi: Any, out: Any) -> Any:
    """`series.powers_of` for one market: a matrix filled by doubling, and its moduli."""
    powers = np.empty((len(out), len(xi)))
    powers[0], powers[1], filled = 1, xi, 2
    while filled < len(out):
        more = min(filled - 1, len(out) - filled)
        np.multiply(powers[1 : more + 1], powers[filled - 1], out=powers[filled : filled + more])
        filled += more
    return powers, abs(powers) if law.entire else powers


def row_sums(row: Any, powers: Any, exponent: float, tail_start: float) -> RowSums:
    """`rows.row_sums` for one market: four products of a vector with a matrix."""
    (signed, unsigned), size, first = powers, len(row), max(math.ceil(tail_start), 0)
    coefficients = np.fromiter(row, float, size)
    sizes, slopes = abs(coefficients), coefficients * (_INDEX[:size] + exponent)
    rounding, tail = (sizes * _ROUNDINGS[:size]).dot(unsigned), sizes[first:].dot(unsigned[first:])
    return RowSums(coefficients.dot(signed), slopes.dot(signed), rounding, tail)


def start_sums(moments: Any, derivatives: Any, _: float, tail_start: int) -> RowSums:
    """The same for the at-the-money series of one market, which needs no slope."""
    terms = list(map(mul, moments, derivatives))
    sizes = list(map(abs, terms))
    return RowSums(sum(terms), 0.0, sum(map(mul, sizes, count(1.0, 0.5))), sum(sizes[tail_start:]))
