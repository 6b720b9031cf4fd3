"""The entry point of compiled code."""

from typing import Any

from mellin.runtime.arithmetic.numpy_primitives import zeros
from mellin.runtime.functions import inf
from mellin.runtime.pricing.bounds import Bounds, first_bounds, is_ruled_out, with_monomial
from mellin.runtime.pricing.drivers.loop_batch import OptionRun, all_accurate
from mellin.runtime.pricing.drivers.loop_contour import price_by_contour
from mellin.runtime.pricing.flat_rows import Market, market_of
from mellin.runtime.pricing.greek_multipliers import VALUE
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.loops.summing import price_by_series
from mellin.runtime.pricing.payoff.monomial_moments import moment_of
from mellin.runtime.pricing.tolerances import (
    CONTOUR,
    FLOAT_BUDGET,
    FLOAT_PASSES,
    SERIES,
    UNRESOLVED,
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
