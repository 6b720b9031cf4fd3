"""The loop driver: the entry point of compiled code, the order of the methods, and a run by its series."""

from typing import Any

from mellin.runtime.arithmetic.numpy_primitives import zeros
from mellin.runtime.functions import Number, frac, inf
from mellin.runtime.pricing.drivers.loop_batch import (
    LegState,
    OptionRun,
    add_moments,
    begin_leg,
    begin_run,
    moneyness_of,
    outputs_are_accurate,
)
from mellin.runtime.pricing.drivers.loop_contour import price_by_contour
from mellin.runtime.pricing.greek_multipliers import VALUE
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.packs import Leg, Market, leg_of, market_of
from mellin.runtime.pricing.payoff.monomial_moments import is_impossible, moments_of
from mellin.runtime.pricing.series.density_expansion import (
    DensitySide,
    collision_index_of,
    density_side,
    initial_term_count,
    moneyness_limit,
    side_of,
)
from mellin.runtime.pricing.series.leg_series import (
    needs_more_terms,
    series_coefficients,
    series_crossing,
    series_sum,
    total_error,
    values_at_the_money,
)
from mellin.runtime.pricing.tolerances import (
    CONTOUR,
    FLOAT_BUDGET,
    FLOAT_PASSES,
    SERIES,
    UNRESOLVED,
    Schedule,
    SeriesBudget,
    makes_pass,
    most_nodes,
)

LONGEST_RUN = 256
"""The most options that share one set of coefficients or of paths. It is a round number.

A longer run spreads their cost over more options, but each option gets the terms that the farthest strike
needs, and each path is compared with every option.
"""


def price_all(
    shared_packs: Any, option_packs: Any, values: Any, errors: Any, methods: Any, schedule: Schedule
) -> int:
    """Try the methods in turn, each on all legs of the options that are left. Returns how many remain.

    Each array is indexed by the option first. `shared_packs` may instead have a single pack for all of them.
    """
    start = unresolved = 0
    while start < len(option_packs):
        stop = _end_of_run(shared_packs, start, min(len(option_packs), start + LONGEST_RUN))
        run = OptionRun(option_packs[start:stop], zeros(stop - start), values[start:stop], errors[start:stop])
        shared_pack = shared_packs[min(start, len(shared_packs) - 1)]
        unresolved += _price_run(shared_pack, run, methods[start:stop], schedule)
        start = stop
    return unresolved


def _end_of_run(shared_packs: Any, start: int, limit: int) -> int:
    """The first option after `start` that has another shared pack, or `limit` if none before it has."""
    if len(shared_packs) > 1:
        for stop in range(start + 1, limit):
            for column in range(len(shared_packs[start])):
                if shared_packs[stop][column] != shared_packs[start][column]:
                    return stop
    return limit


def _price_run(shared_pack: Any, run: OptionRun, methods: Any, schedule: Schedule) -> int:
    market, unresolved = market_of(shared_pack), len(methods)
    moments = moments_of(shared_pack, market)
    for i in range(len(methods)):
        run.active[i], methods[i] = 1, UNRESOLVED
    if schedule.use_series and law.has_recurrence:
        price_by_series(shared_pack, market, moments, run, FLOAT_BUDGET)
        unresolved = _accept_accurate(run, methods, SERIES)
    for log_accuracy in FLOAT_PASSES:
        if unresolved and makes_pass(schedule, log_accuracy, len(run.values[0]), law.has_polynomial_growth):
            price_by_contour(shared_pack, market, moments, run, log_accuracy, most_nodes(log_accuracy))
            unresolved = _accept_accurate(run, methods, CONTOUR)
    return unresolved + _reject_out_of_bounds(market, moments, run, methods)


def _accept_accurate(run: OptionRun, methods: Any, method: int) -> int:
    """Record the method of each active option that meets its tolerance, and count those that stay active."""
    unresolved = 0
    for i in range(len(methods)):
        if run.active[i] and outputs_are_accurate(run.values[i], run.errors[i], margin=1):
            run.active[i], methods[i] = 0, method
        unresolved += int(run.active[i])
    return unresolved


def _reject_out_of_bounds(market: Market, moments: Any, run: OptionRun, methods: Any) -> int:
    """Give an infinite error to each price that its payoff rules out, and count those accepted before."""
    rejected = 0
    for i in range(len(methods)):
        if is_impossible(market, moments, run.option_packs[i], run.values[i][VALUE], run.errors[i][VALUE]):
            rejected += int(methods[i] != UNRESOLVED)
            methods[i] = UNRESOLVED
            for output in range(len(run.errors[i])):
                run.errors[i][output] = inf
    return rejected


def price_by_series(
    shared_pack: Any, market: Market, moments: Any, run: OptionRun, budget: SeriesBudget
) -> None:
    """Fill in the prices of the active options, by the series of each leg on each side of the density."""
    state = begin_run(market, run)
    for index in range(market.leg_count):
        leg = leg_of(shared_pack, market, index)
        begin_leg(market, leg, run, state)
        for side in (1, -1):
            if _largest_moneyness(state, side, inf) >= 0:
                _add_leg_on_side(market, leg, density_side(market, side), run, state, budget)
    add_moments(market, moments, run, state)


def _largest_moneyness(state: LegState, side: int, limit: Number) -> Number:
    """The largest |k| below the limit among the pending options on this side, or -1 if there is none."""
    largest_k = -frac(1, 1)
    for i in range(len(state.ks)):
        if state.pending[i] and side_of(state.ks[i]) == side and largest_k < abs(state.ks[i]) < limit:
            largest_k = abs(state.ks[i])
    return largest_k


def _add_leg_on_side(
    market: Market, leg: Leg, density: DensitySide, run: OptionRun, state: LegState, budget: SeriesBudget
) -> None:
    """Add the leg to the options on this side. Those beyond the range of the series get an infinite error."""
    largest_k = _largest_moneyness(state, density.side, moneyness_limit(density, leg, budget))
    values, errors = _sum_leg(market, leg, density, run, state, largest_k, budget)
    for i in range(len(state.ks)):
        if state.pending[i] and side_of(state.ks[i]) == density.side:
            state.crossings[i][leg.number] = series_crossing(density.side)
            run.values[i][VALUE] += values[i]
            run.errors[i][VALUE] += errors[i] if abs(state.ks[i]) <= largest_k else inf


def _sum_leg(
    market: Market,
    leg: Leg,
    density: DensitySide,
    run: OptionRun,
    state: LegState,
    largest_k: Number,
    budget: SeriesBudget,
) -> tuple[Any, Any]:
    """The values and errors up to `largest_k`, with the number of terms doubled until more would not help."""
    values, errors = zeros(len(state.ks)), zeros(len(state.ks))
    if largest_k < 0:
        return values, errors
    at_the_money, collision = values_at_the_money(market, leg, density, budget), collision_index_of(market)
    term_count = initial_term_count(density, leg, largest_k, budget)
    while True:
        coefficients = series_coefficients(market, leg, density, collision, at_the_money, term_count)
        is_short, powers = False, zeros(term_count)
        for i in range(len(state.ks)):
            moneyness = moneyness_of(state, i)
            if state.pending[i] and side_of(moneyness.k) == density.side and abs(moneyness.k) <= largest_k:
                found = series_sum(coefficients, leg, run.option_packs[i], moneyness, powers)
                values[i], errors[i] = found.value, total_error(found.rounding_error, found.remainder)
                is_short = is_short or needs_more_terms(found, leg, run.option_packs[i], market, budget)
        if not is_short or term_count == budget.most_terms:
            return values, errors
        term_count = min(2 * term_count, budget.most_terms)
