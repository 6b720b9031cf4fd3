"""One leg of a batch by series."""

import math
from collections.abc import Iterator
from itertools import count
from operator import mul
from typing import Any

import numpy as np

from mellin.runtime.pricing.arrays.batch import Batch, LegValues, leg_in, subset, varies
from mellin.runtime.pricing.policy import FLOAT_BUDGET
from mellin.runtime.pricing.primitives import anywhere, zeros
from mellin.runtime.pricing.records import law
from mellin.runtime.pricing.series import expand, is_too_short, series_sum, series_vertex
from mellin.runtime.pricing.sides import first_size, is_on_the_right, reach_of, resonance_of, shape_of
from mellin.runtime.pricing.starts import at_the_money, total_error

_INDEX = np.arange(float(FLOAT_BUDGET.density_terms))
_GRADES = 1 + _INDEX / 2


def by_series(batch: Batch, index: int, live: Any) -> Iterator[LegValues]:
    """One expansion for each side and each resonance."""
    k, resonance = batch.moneyness[index][0], resonance_of(batch.market)
    right = live & is_on_the_right(k)
    for side, here in (1, right), (-1, live ^ right):
        if not anywhere(here):
            continue
        usable = here & (abs(k) < reach_of(shape_of(batch.market, side), leg_in(batch, index), FLOAT_BUDGET))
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
    market, leg, (k, blur), budget = batch.market, leg_in(batch, index), batch.moneyness[index], FLOAT_BUDGET
    shape = shape_of(market, side)
    farthest = abs(k) if varies(batch.common) else abs(k).max().item()
    start, size = at_the_money(market, leg, shape, budget), first_size(shape, leg, farthest, budget)
    while True:
        expansion = expand(market, leg, shape, m, start, size)
        value, rounding, remainder = series_sum(expansion, leg, batch.own, k, blur, zeros(size))
        too_short = anywhere(is_too_short(rounding, remainder, leg, batch.own, budget))
        if not too_short or size == budget.density_terms:
            return value, total_error(rounding, remainder)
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


def row_sums(row: Any, powers: Any, exponent: float, cut: float) -> tuple[Any, Any, Any, Any]:
    """`starts.power_sums` for one market: four products of a vector with a matrix."""
    (signed, unsigned), size, first = powers, len(row), max(math.ceil(cut), 0)
    coefficients = np.fromiter(row, float, size)
    sizes, slopes = abs(coefficients), coefficients * (_INDEX[:size] + exponent)
    graded, last = (sizes * _GRADES[:size]).dot(unsigned), sizes[first:].dot(unsigned[first:])
    return coefficients.dot(signed), slopes.dot(signed), graded, last


def moment_sums(moments: Any, taylor: Any, _: float, cut: int) -> tuple[float, float, float, float]:
    """The same for the at-the-money series of one market, which needs no slope."""
    terms = list(map(mul, moments, taylor))
    sizes = list(map(abs, terms))
    return sum(terms), 0.0, sum(map(mul, sizes, count(1.0, 0.5))), sum(sizes[cut:])
