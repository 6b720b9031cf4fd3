"""One leg of a batch by series."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mellin.runtime.pricing.arrays.batch import Batch, Part, leg_in, subset
from mellin.runtime.pricing.policy import FLOAT_BUDGET
from mellin.runtime.pricing.primitives import anywhere, zeros
from mellin.runtime.pricing.series import expand, is_too_short, series_sum, series_vertex
from mellin.runtime.pricing.sides import first_size, reach_of, resonance_of, shape_of, side_of
from mellin.runtime.pricing.starts import at_the_money, total_error

_INDEX = np.arange(float(FLOAT_BUDGET.density_terms))


def by_series(batch: Batch, index: int, live: Any) -> Iterator[Part]:
    """One expansion for each side and each resonance."""
    k, resonance = batch.moneyness[index][0], resonance_of(batch.market)
    sides = side_of(k)
    for side in (1, -1):
        if not anywhere(here := live & (sides == side)):
            continue
        usable = here & (abs(k) < reach_of(shape_of(batch.market, side), leg_in(batch, index), FLOAT_BUDGET))
        if anywhere(beyond := here ^ usable):
            yield Part(beyond.nonzero()[0], series_vertex(side), 0.0, np.inf)
        for m, chosen in _by_resonance(resonance, usable):
            if len(chosen):
                yield Part(chosen, series_vertex(side), *_sum(subset(batch, chosen), index, side, m))


def _by_resonance(resonance: Any, usable: Any) -> list[tuple[float, Any]]:
    if type(resonance) is not np.ndarray:
        return [(resonance, usable.nonzero()[0])]
    return [(m, (usable & (resonance == m)).nonzero()[0]) for m in np.unique(resonance[usable]).tolist()]


def _sum(batch: Batch, index: int, side: int, m: float) -> tuple[Any, Any]:
    market, leg, (k, blur), budget = batch.market, leg_in(batch, index), batch.moneyness[index], FLOAT_BUDGET
    shape = shape_of(market, side)
    start, size = at_the_money(market, leg, shape, budget), first_size(shape, leg, abs(k), budget)
    while True:
        expansion = expand(market, leg, shape, m, start, size)
        value, rounding, remainder = series_sum(expansion, leg, batch.own, k, blur, zeros(size))
        if size == budget.density_terms or not anywhere(
            is_too_short(rounding, remainder, leg, batch.own, budget)
        ):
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
    return powers, abs(powers)


def row_sums(row: Any, powers: Any, exponent: float, cut: float) -> tuple[Any, Any, Any, Any]:
    """`starts.power_sums` for one market: four products of a vector with a matrix."""
    (signed, unsigned), n, first = powers, _INDEX[: len(row)], max(int(-(-cut // 1)), 0)
    coefficients = np.array(row)
    sizes = abs(coefficients)
    last = sizes[first:].dot(unsigned[first:])
    return (
        coefficients.dot(signed),
        (coefficients * (n + exponent)).dot(signed),
        (sizes * (n + 2)).dot(unsigned),
        last,
    )
