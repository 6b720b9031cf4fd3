"""The entry point of compiled code.

A run of options by series.
"""

from typing import Any

from mellin.runtime.arithmetic.numpy_primitives import zeros
from mellin.runtime.functions import Number, frac, inf
from mellin.runtime.pricing.drivers.loop_batch import (
    LegState,
    OptionRun,
    add_moments,
    all_accurate,
    begin,
    begin_leg,
    moneyness_of,
)
from mellin.runtime.pricing.drivers.loop_contour import price_by_contour
from mellin.runtime.pricing.flat_rows import Leg, Market, leg_of, market_of
from mellin.runtime.pricing.greek_multipliers import VALUE
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.payoff.monomial_moments import (
    Bounds,
    first_bounds,
    is_ruled_out,
    moment_of,
    with_monomial,
)
from mellin.runtime.pricing.series.density_expansion import (
    DensitySide,
    density_side,
    first_size,
    reach_of,
    resonance_of,
    side_of,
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
    SeriesBudget,
    is_worth_a_pass,
    most_nodes,
)

LONGEST_RUN = 256
"""The most options that share one set of coefficients, whose length the farthest strike decides."""


def price_all(
    common: Any,
    own: Any,
    values: Any,
    errors: Any,
    methods: Any,
    series: bool,
    coarsest: float,
    finest: float,
) -> int:
    """Fill in the outputs of every option, and return how many remain unresolved.

    `own` has a row for each option. `common` has one too, or else a single row that all share.
    """
    start = unresolved = 0
    while start < len(own):
        stop = _end_of_run(common, start, min(len(own), start + LONGEST_RUN))
        run = OptionRun(own[start:stop], zeros(stop - start), values[start:stop], errors[start:stop])
        unresolved += _price_run(
            common[min(start, len(common) - 1)], run, methods[start:stop], series, coarsest, finest
        )
        start = stop
    return unresolved


def _end_of_run(common: Any, start: int, limit: int) -> int:
    """The first option from `start` on that is in another market, or `limit`."""
    if len(common) > 1:
        for stop in range(start + 1, limit):
            for column in range(len(common[start])):
                if common[stop][column] != common[start][column]:
                    return stop
    return limit


def _price_run(
    common: Any, run: OptionRun, methods: Any, series: bool, coarsest: float, finest: float
) -> int:
    """The series, then the contour for what is left, and last the guard."""
    market, left = market_of(common), len(methods)
    for i in range(len(methods)):
        run.active[i], methods[i] = 1, UNRESOLVED
    if series and law.has_recurrence:
        price_by_series(common, market, run, FLOAT_BUDGET)
        left = _accept(run, methods, SERIES)
    for nats in FLOAT_PASSES:
        is_wanted = left > 0 and coarsest <= nats <= finest
        if is_wanted and is_worth_a_pass(nats, len(run.values[0]), law.tame):
            price_by_contour(common, market, run, nats, most_nodes(nats))
            left = _accept(run, methods, CONTOUR)
    return left + _reject_impossible(common, market, run, methods)


def _accept(run: OptionRun, methods: Any, method: int) -> int:
    """Retire the options whose answer will do, and count the others."""
    left = 0
    for i in range(len(methods)):
        if run.active[i] and all_accurate(run.values[i], run.errors[i], 1):
            run.active[i], methods[i] = 0, method
        left += int(run.active[i])
    return left


def _reject_impossible(common: Any, market: Market, run: OptionRun, methods: Any) -> int:
    """Give an infinite error to each price that its payoff rules out, and count those that were accepted."""
    count, first, rejected = len(methods), first_bounds(common, market), 0
    lowest, highest = zeros(count), zeros(count)
    for i in range(count):
        lowest[i], highest[i] = first
    for index in range(market.monomial_count):
        moment = moment_of(common, market, index)
        for i in range(count):
            lowest[i], highest[i] = with_monomial(Bounds(lowest[i], highest[i]), market, moment, run.own[i])
    for i in range(count):
        value, error = run.values[i][VALUE], run.errors[i][VALUE]
        if is_ruled_out(Bounds(lowest[i], highest[i]), market, value, error):
            rejected += int(methods[i] != UNRESOLVED)
            methods[i] = UNRESOLVED
            for output in range(len(run.errors[i])):
                run.errors[i][output] = inf
    return rejected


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
