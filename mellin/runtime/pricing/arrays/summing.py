"""One leg of a batch by series."""

import math
from collections.abc import Iterator
from itertools import count
from operator import mul
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import anywhere, zeros
from mellin.runtime.pricing.at_the_money import at_the_money
from mellin.runtime.pricing.drivers.array_batch import Batch, LegValues, leg_in, subset, varies
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.rows import RowSums, total_error
from mellin.runtime.pricing.series.density_expansion import (
    density_side,
    first_size,
    is_on_the_right,
    reach_of,
    resonance_of,
)
from mellin.runtime.pricing.series.leg_series import expand, is_too_short, series_sum, series_vertex
from mellin.runtime.pricing.tolerances import FLOAT_BUDGET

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
