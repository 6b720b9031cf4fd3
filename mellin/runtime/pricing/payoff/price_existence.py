"""Whether a price is finite: the payoff's tails need moments that the model may lack."""

from typing import Any

from mellin.runtime.arithmetic.numpy_primitives import epsilon
from mellin.runtime.functions import inf
from mellin.runtime.pricing.flat_rows import (
    Market,
    is_reachable,
    leg_of,
    market_of,
    model_of,
    monomial_of,
    unreachable_crossing,
)
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.payoff.curve_gammas import admits_contour, leg_strip
from mellin.runtime.pricing.payoff.monomial_moments import coefficient_of, has_finite_moment, moment_of


def missing_moment(common: Any, own: Any) -> str | None:
    """Why one option has no price, if it has none."""
    _, upper = law.strip(model_of(common))
    if not upper > 1 + 8 * epsilon():
        return "the model's parameters make E[S] infinite"
    market = market_of(common)
    legs = [leg_of(common, market, index) for index in range(market.leg_count)]
    for index in range(market.monomial_count):
        if has_finite_moment(market, *monomial_of(common, index)):
            continue
        moment = moment_of(common, market, index)
        # A high power matters only in the right tail, above every step, and a low one only in the left.
        beyond = -inf if moment.power > 0 else inf
        vertices = [
            beyond if is_reachable(own[leg.level_at]) else unreachable_crossing(own[leg.level_at])
            for leg in legs
        ]
        if coefficient_of(moment, own, vertices).value:
            return _needs(market, moment.power, moment.logs)
    for leg in legs:
        if admits_contour(market, leg) or not is_reachable(own[leg.level_at]):
            continue
        if not leg.cut_side:
            lower, upper = leg_strip(market, leg)
            return _needs(market, lower if lower >= market.upper else upper, 0)
        if own[leg.weights_at]:
            return _needs(market, leg.poles[0], leg.exponent)
    return None


def left_tail_needs_parity(common: Any) -> bool:
    """Whether the contour reaches the left tail only by parity, as where the strip ends at zero."""
    market = market_of(common)
    return bool(market.lower == 0 and market.leg_count > 0)


def _needs(market: Market, power: Any, logs: Any) -> str:
    factors = [f"S^{float(power):g}"] * bool(power) + [f"|log S|^{float(logs):g}"] * bool(logs)
    needs = f"the payoff needs the moment E[{' * '.join(factors)}]"
    ends = f"{float(market.lower):.6g} < p < {float(market.upper):.6g}"
    if _may_be_finite(market, power, logs):
        return f"{needs}, which is infinite or nearly so: the methods cannot reach an end of {ends}"
    return f"{needs}, which is infinite: E[S^p] is finite here only for {ends}"


def _may_be_finite(market: Market, power: Any, logs: Any) -> bool:
    """At an end of the strip some laws keep their moments, and a heavy tail its fractional ones."""
    at_an_end = min(abs(power - market.lower), abs(power - market.upper)) <= 8 * epsilon() * abs(power)
    return bool(at_an_end and (power != 0 or logs < 2))
