"""A run of options by series."""

from typing import Any

from mellin.runtime.arithmetic.numpy_primitives import zeros
from mellin.runtime.functions import Number, frac, inf
from mellin.runtime.pricing.at_the_money import at_the_money
from mellin.runtime.pricing.drivers.loop_batch import (
    LegState,
    OptionRun,
    add_moments,
    begin,
    begin_leg,
    moneyness_of,
)
from mellin.runtime.pricing.flat_rows import Leg, Market, leg_of
from mellin.runtime.pricing.greek_multipliers import VALUE
from mellin.runtime.pricing.rows import total_error
from mellin.runtime.pricing.series.density_expansion import (
    DensitySide,
    density_side,
    first_size,
    reach_of,
    resonance_of,
    side_of,
)
from mellin.runtime.pricing.series.leg_series import expand, is_too_short, series_sum, series_vertex
from mellin.runtime.pricing.tolerances import SeriesBudget


def price_by_series(common: Any, market: Market, run: OptionRun, budget: SeriesBudget) -> None:
    state = begin(market, run)
    for index in range(market.leg_count):
        leg = leg_of(common, market, index)
        begin_leg(market, leg, run, state)
        for side in (1, -1):
            if _farthest(state, side, inf) >= 0:
                _one_side(market, leg, density_side(market, side), run, state, budget)
    add_moments(common, market, run, state)


def _farthest(state: LegState, side: int, limit: Number) -> Number:
    """The largest |k| below the limit on this side, or -1 if there is none."""
    farthest = -frac(1, 1)
    for i in range(len(state.ks)):
        if state.pending[i] and side_of(state.ks[i]) == side and farthest < abs(state.ks[i]) < limit:
            farthest = abs(state.ks[i])
    return farthest


def _one_side(
    market: Market, leg: Leg, density: DensitySide, run: OptionRun, state: LegState, budget: SeriesBudget
) -> None:
    """Add the leg to the options on this side. Those beyond the reach of the series get an infinite error."""
    farthest = _farthest(state, density.side, reach_of(density, leg, budget))
    values, errors = _sums(market, leg, density, run, state, farthest, budget)
    for i in range(len(state.ks)):
        if state.pending[i] and side_of(state.ks[i]) == density.side:
            state.vertices[i][leg.number] = series_vertex(density.side)
            run.values[i][VALUE] += values[i]
            run.errors[i][VALUE] += errors[i] if abs(state.ks[i]) <= farthest else inf


def _sums(
    market: Market,
    leg: Leg,
    density: DensitySide,
    run: OptionRun,
    state: LegState,
    farthest: Number,
    budget: SeriesBudget,
) -> tuple[Any, Any]:
    """The values and errors out to `farthest`, with the number of terms doubled until more would not help."""
    values, errors = zeros(len(state.ks)), zeros(len(state.ks))
    if farthest < 0:
        return values, errors
    start, size = at_the_money(market, leg, density, budget), first_size(density, leg, farthest, budget)
    while True:
        coefficients = expand(market, leg, density, resonance_of(market), start, size)
        too_short, powers = False, zeros(size)
        for i in range(len(state.ks)):
            moneyness = moneyness_of(state, i)
            if state.pending[i] and side_of(moneyness.k) == density.side and abs(moneyness.k) <= farthest:
                found = series_sum(coefficients, leg, run.own[i], moneyness, powers)
                values[i], errors[i] = found.value, total_error(found.rounding_error, found.remainder)
                too_short = too_short or is_too_short(found, leg, run.own[i], market, budget)
        if not too_short or size == budget.density_terms:
            return values, errors
        size = min(2 * size, budget.density_terms)
