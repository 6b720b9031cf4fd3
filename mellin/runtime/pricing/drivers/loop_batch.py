"""A run of options that share a `common` row: what both methods do before and after the legs."""

from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import matrix, zeros
from mellin.runtime.functions import frac
from mellin.runtime.pricing.flat_rows import (
    SPOT,
    Leg,
    Market,
    Moneyness,
    is_reachable,
    moneyness,
    unreachable_crossing,
)
from mellin.runtime.pricing.greek_multipliers import VALUE, error_factors, widen
from mellin.runtime.pricing.payoff.monomial_moments import (
    Moment,
    MomentFactors,
    add_with_factors,
    amount_of,
    factors_of,
    has_factors,
    moment_of,
)
from mellin.runtime.pricing.tolerances import is_accurate


class OptionRun(NamedTuple):
    """A line for each option. A method overwrites the values and errors of those that are `active`."""

    own: Any
    active: Any
    values: Any
    errors: Any


class LegState(NamedTuple):
    """For each option: the moneyness of the leg at hand, its error, and whether the leg is still to do.

    `vertices` records, for each option and each leg, where its contour crossed the real axis.
    """

    ks: Any
    k_errors: Any
    pending: Any
    vertices: Any


def begin(market: Market, run: OptionRun) -> LegState:
    """Set the outputs of the active options to zero."""
    count = len(run.active)
    for i in range(count):
        if run.active[i]:
            for output in range(len(run.values[i])):
                run.values[i][output] = run.errors[i][output] = frac(0, 1)
    return LegState(zeros(count), zeros(count), zeros(count), matrix(count, market.leg_count))


def begin_leg(market: Market, leg: Leg, run: OptionRun, state: LegState) -> None:
    """Find the moneyness of each option that has this leg to integrate."""
    for i in range(len(run.active)):
        level = run.own[i][leg.level_at]
        state.pending[i] = 1 if run.active[i] and is_reachable(level) else 0
        if state.pending[i]:
            state.ks[i], state.k_errors[i] = moneyness(market, run.own[i][SPOT], level)
        else:
            state.vertices[i][leg.number] = unreachable_crossing(level)


def moneyness_of(state: LegState, option: int) -> Moneyness:
    return Moneyness(state.ks[option], state.k_errors[option])


def add_moments(common: Any, market: Market, run: OptionRun, state: LegState) -> None:
    """Complete the prices once every leg is in."""
    outputs = len(run.values[0])
    if outputs > 1 and market.leg_count > 0:
        factors = error_factors(market)
        for i in range(len(run.active)):
            if run.active[i]:
                widen(run.errors[i], factors)
    for index in range(market.monomial_count):
        moment = moment_of(common, market, index)
        if has_factors(moment, outputs):
            _add_with_factors(moment, factors_of(market, moment, outputs), run, state)
        else:
            _add_plain(moment, run, state)


def _add_plain(moment: Moment, run: OptionRun, state: LegState) -> None:
    for i in range(len(run.active)):
        if run.active[i]:
            amount = amount_of(moment, run.own[i], state.vertices[i])
            run.values[i][VALUE] += amount.value
            run.errors[i][VALUE] += amount.error


def _add_with_factors(moment: Moment, factors: MomentFactors, run: OptionRun, state: LegState) -> None:
    for i in range(len(run.active)):
        if run.active[i]:
            amount = amount_of(moment, run.own[i], state.vertices[i])
            add_with_factors(amount, factors, run.own[i], run.values[i], run.errors[i])


def all_accurate(values: Any, errors: Any, margin: int) -> bool:
    """Whether every output of one option meets its tolerance with its error taken `margin` times."""
    accurate = True
    for output in range(len(values)):
        accurate &= is_accurate(values[output], margin * errors[output], output)
    return accurate
