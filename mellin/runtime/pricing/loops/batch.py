"""A run of options that share a `common` row: what both methods do before and after integrating the legs."""

from typing import Any, NamedTuple

from mellin.runtime.functions import frac
from mellin.runtime.pricing.greeks import discount_all, penalties_of, widen
from mellin.runtime.pricing.market import SPOT, Leg, Market, idle_vertex, is_reachable, moneyness
from mellin.runtime.pricing.moments import Moment, add_moment, moment_of
from mellin.runtime.pricing.policy import is_accurate
from mellin.runtime.pricing.primitives import matrix, zeros


class OptionRun(NamedTuple):
    """A line for each option. A method overwrites the values and errors of those that are `active`."""

    own: Any
    active: Any
    values: Any
    errors: Any


class Legwork(NamedTuple):
    """For the leg at hand: k, its error, and whether the option still awaits it. And every leg's vertex."""

    ks: Any
    blurs: Any
    pending: Any
    vertices: Any


def begin(market: Market, batch: OptionRun) -> Legwork:
    _clear(batch)
    count = len(batch.active)
    return Legwork(zeros(count), zeros(count), zeros(count), matrix(count, market.legs))


def _clear(batch: OptionRun) -> None:
    for i in range(len(batch.active)):
        if batch.active[i]:
            for output in range(len(batch.values[i])):
                batch.values[i][output] = batch.errors[i][output] = frac(0, 1)


def prepare(market: Market, leg: Leg, batch: OptionRun, work: Legwork) -> None:
    for i in range(len(batch.active)):
        level = batch.own[i][leg.level]
        work.pending[i] = 1 if batch.active[i] and is_reachable(level) else 0
        if work.pending[i]:
            work.ks[i], work.blurs[i] = moneyness(market, batch.own[i][SPOT], level)
        else:
            work.vertices[i][leg.number] = idle_vertex(level)


def end(common: Any, market: Market, batch: OptionRun, work: Legwork) -> None:
    """Add the moments, and discount."""
    outputs = len(batch.values[0])
    if outputs > 1 and market.legs > 0:
        _widen(penalties_of(market, outputs), batch)
    for index in range(market.monomials):
        moment = moment_of(common, market, index, outputs)
        _add_moments(moment, batch, work, matrix(2, moment.logs + 1))
    _discount(market, batch)


def _widen(penalties: Any, batch: OptionRun) -> None:
    for i in range(len(batch.active)):
        if batch.active[i]:
            widen(batch.errors[i], penalties)


def _add_moments(moment: Moment, batch: OptionRun, work: Legwork, raw: Any) -> None:
    for i in range(len(batch.active)):
        if batch.active[i]:
            add_moment(moment, batch.own[i], work.vertices[i], batch.values[i], batch.errors[i], raw)


def _discount(market: Market, batch: OptionRun) -> None:
    for i in range(len(batch.active)):
        if batch.active[i]:
            discount_all(market, batch.values[i], batch.errors[i])


def all_accurate(values: Any, errors: Any, margin: int) -> bool:
    accurate = True
    for output in range(len(values)):
        accurate &= is_accurate(values[output], margin * errors[output], output)
    return accurate
