"""A batch by series."""

from typing import Any

from mellin.runtime.functions import Number, frac, inf
from mellin.runtime.pricing.loops.batch import Legwork, OptionRun, begin, end, prepare
from mellin.runtime.pricing.market import Leg, Market, leg_of, market_of
from mellin.runtime.pricing.policy import SeriesBudget
from mellin.runtime.pricing.primitives import matrix, zeros
from mellin.runtime.pricing.series import Coefficients, expand, is_too_short, series_sum, series_vertex
from mellin.runtime.pricing.sides import DensitySide, first_size, reach_of, resonance_of, shape_of, side_of
from mellin.runtime.pricing.starts import at_the_money, total_error


def by_series(common: Any, batch: OptionRun, budget: SeriesBudget) -> None:
    market = market_of(common)
    work = begin(market, batch)
    for index in range(market.legs):
        leg = leg_of(common, market, index)
        prepare(market, leg, batch, work)
        for side in (1, -1):
            if _farthest(work, side, inf) >= 0:
                _one_side(market, leg, shape_of(market, side), batch, work, budget)
    end(common, market, batch, work)


def _farthest(work: Legwork, side: int, limit: Number) -> Number:
    """The largest |k| below the limit on this side, or -1."""
    farthest = -frac(1, 1)
    for i in range(len(work.ks)):
        if work.pending[i] and side_of(work.ks[i]) == side and farthest < abs(work.ks[i]) < limit:
            farthest = abs(work.ks[i])
    return farthest


def _one_side(
    market: Market, leg: Leg, shape: DensitySide, batch: OptionRun, work: Legwork, budget: SeriesBudget
) -> None:
    farthest, sums = _farthest(work, shape.side, reach_of(shape, leg, budget)), matrix(2, len(work.ks))
    if farthest >= 0:
        start, size = at_the_money(market, leg, shape, budget), first_size(shape, leg, farthest, budget)
        while True:
            expansion = expand(market, leg, shape, resonance_of(market), start, size)
            too_short = _sum_all(expansion, leg, batch, work, farthest, budget, sums, zeros(size))
            if not too_short or size == budget.density_terms:
                break
            size = min(2 * size, budget.density_terms)
    _collect(leg, shape.side, batch, work, farthest, sums)


def _sum_all(
    expansion: Coefficients,
    leg: Leg,
    batch: OptionRun,
    work: Legwork,
    farthest: Number,
    budget: SeriesBudget,
    sums: Any,
    powers: Any,
) -> bool:
    too_short = False
    for i in range(len(work.ks)):
        k, own = work.ks[i], batch.own[i]
        if work.pending[i] and side_of(k) == expansion.shape.side and abs(k) <= farthest:
            value, rounding, remainder = series_sum(expansion, leg, own, k, work.blurs[i], powers)
            sums[0][i], sums[1][i] = value, total_error(rounding, remainder)
            too_short = too_short or is_too_short(rounding, remainder, leg, own, budget)
    return too_short


def _collect(leg: Leg, side: int, batch: OptionRun, work: Legwork, farthest: Number, sums: Any) -> None:
    for i in range(len(work.ks)):
        if work.pending[i] and side_of(work.ks[i]) == side:
            work.vertices[i][leg.number] = series_vertex(side)
            batch.values[i][0] += sums[0][i]
            batch.errors[i][0] += sums[1][i] if abs(work.ks[i]) <= farthest else inf
