"""Whether a price is finite: the payoff's tails need moments that the model may lack."""

from typing import Any

from mellin.runtime.functions import inf
from mellin.runtime.pricing.market import Leg, Market, idle_vertex, is_reachable, leg_of, market_of
from mellin.runtime.pricing.moments import coefficient_of, is_finite, moment_of
from mellin.runtime.pricing.primitives import epsilon
from mellin.runtime.pricing.records import PARAMETERS, law


def missing_moment(common: Any, own: Any) -> str | None:
    """Why one option has no price, if it has none."""
    _, upper = law.strip(tuple(common[3 : 3 + PARAMETERS]))
    if not upper > 1 + 8 * epsilon():
        return "the model's parameters make E[S] infinite"
    market = market_of(common)
    legs = [leg_of(common, market, index) for index in range(market.legs)]
    for index in range(market.monomials):
        moment = moment_of(common, market, index, 1)
        # A high power matters only in the right tail, above every step, and a low one only in the left.
        beyond = -inf if moment.power > 0 else inf
        vertices = [beyond if is_reachable(own[leg.level]) else idle_vertex(own[leg.level]) for leg in legs]
        if not is_finite(market, moment.power, moment.logs) and coefficient_of(moment, own, vertices)[0]:
            return _needs(market, moment.power, moment.logs)
    for leg in legs:
        if leg.side and is_reachable(own[leg.level]) and own[leg.weights] and not _has_room(market, leg):
            return _needs(market, leg.poles[0], leg.exponent)
    return None


def _has_room(market: Market, leg: Leg) -> bool:
    return bool(leg.poles[0] < market.upper if leg.side > 0 else leg.poles[0] > market.lower)


def _needs(market: Market, power: Any, logs: Any) -> str:
    moment = f"S^{float(power):g}" + (f" * log(S)^{float(logs):g}" if logs else "")
    ends = f"{float(market.lower):.6g} < p < {float(market.upper):.6g}"
    return (
        f"the payoff needs the moment E[{moment}], which is infinite: E[S^p] is finite here only for {ends}"
    )
