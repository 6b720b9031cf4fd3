"""The records of the loop driver, and what its two methods do before and after the legs of some options."""

from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import matrix, zeros
from mellin.runtime.functions import frac
from mellin.runtime.pricing.greek_multipliers import VALUE, error_factors, scale_errors
from mellin.runtime.pricing.packs import (
    SPOT_AT,
    Leg,
    Market,
    Moneyness,
    is_reachable,
    moneyness_at,
    unreachable_crossing,
)
from mellin.runtime.pricing.payoff.monomial_moments import add_with_factors, moment_factors, power_price
from mellin.runtime.pricing.tolerances import is_accurate


class OptionRun(NamedTuple):
    """Consecutive options with the same shared pack. Each field is indexed by the option first.

    A method overwrites the values and errors of the options that are `active`, and leaves the others alone.
    """

    option_packs: Any
    active: Any
    values: Any
    errors: Any


class LegState(NamedTuple):
    """For each option of a run: k and its error for the present leg, and whether that leg is still pending.

    `crossings[option][leg]` records where the contour of each finished leg crossed the real axis.
    """

    ks: Any
    k_errors: Any
    pending: Any
    crossings: Any


def begin_run(market: Market, run: OptionRun) -> LegState:
    """Set the outputs of the active options to zero, and make room for the state of their legs."""
    count = len(run.active)
    for i in range(count):
        if run.active[i]:
            for output in range(len(run.values[i])):
                run.values[i][output] = run.errors[i][output] = frac(0, 1)
    return LegState(zeros(count), zeros(count), zeros(count), matrix(count, market.leg_count))


def begin_leg(market: Market, leg: Leg, run: OptionRun, state: LegState) -> None:
    """Mark the active options that have this leg to compute as pending, and find their moneyness."""
    for i in range(len(run.active)):
        level = run.option_packs[i][leg.level_at]
        state.pending[i] = 1 if run.active[i] and is_reachable(level) else 0
        if state.pending[i]:
            state.ks[i], state.k_errors[i] = moneyness_at(market, run.option_packs[i][SPOT_AT], level)
        else:
            state.crossings[i][leg.number] = unreachable_crossing(level)


def moneyness_of(state: LegState, option: int) -> Moneyness:
    return Moneyness(state.ks[option], state.k_errors[option])


def add_moments(market: Market, moments: Any, run: OptionRun, state: LegState) -> None:
    """Complete the prices once all legs have been added."""
    outputs = len(run.values[0])
    if outputs > 1 and market.leg_count > 0:
        for_cancellation = error_factors(market)
        for i in range(len(run.active)):
            if run.active[i]:
                scale_errors(run.errors[i], for_cancellation)
    for moment in moments:
        if moment.logs > 0 or outputs > 1:
            factors = moment_factors(market, moment, outputs)
            for i in range(len(run.active)):
                if run.active[i]:
                    price = power_price(moment, run.option_packs[i], state.crossings[i])
                    add_with_factors(price, factors, run.option_packs[i], run.values[i], run.errors[i])
        else:
            # For a price without a logarithm the factor is 1.
            for i in range(len(run.active)):
                if run.active[i]:
                    price = power_price(moment, run.option_packs[i], state.crossings[i])
                    run.values[i][VALUE] += price.value
                    run.errors[i][VALUE] += price.error


def outputs_are_accurate(values: Any, errors: Any, margin: int) -> bool:
    """Whether every output of one option meets its tolerance, with its error taken `margin` times."""
    accurate = True
    for output in range(len(values)):
        accurate &= is_accurate(values[output], margin * errors[output], output)
    return accurate
