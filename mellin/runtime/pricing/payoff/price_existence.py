"""Whether a price is finite: the tails of a payoff need moments that the model may lack.

These functions run linked to a law, in mpmath. A float64 price that is infinite is left unresolved by its
kernel, and so comes here too.
"""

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

_END_ROUNDINGS = 8
"""A power within this many roundings of an end of the strip counts as lying on it. An end is computed from
the parameters by a few operations, and this is a round allowance for them."""


def missing_moment(shared_row: Any, option_row: Any) -> str | None:
    """Why one option has no price, if it has none."""
    _, upper = law.strip(model_of(shared_row))
    if not upper > 1 + _END_ROUNDINGS * epsilon():
        return "the model's parameters make E[S] infinite"
    market = market_of(shared_row)
    legs = [leg_of(shared_row, market, index) for index in range(market.leg_count)]
    levels = [option_row[leg.level_at] for leg in legs]
    for index in range(market.monomial_count):
        if has_finite_moment(market, *monomial_of(shared_row, index)):
            continue
        moment = moment_of(shared_row, market, index)
        # A high power matters only in the right tail, above every step, and a low one only in the left.
        # Contours that cross the axis at infinity select the coefficient that the payoff has in that tail.
        far = -inf if moment.power > 0 else inf
        crossings = [far if is_reachable(level) else unreachable_crossing(level) for level in levels]
        if coefficient_of(moment, option_row, crossings).value:
            return _moment_message(market, moment.power, moment.logs)
    for leg, level in zip(legs, levels, strict=True):
        if admits_contour(market, leg) or not is_reachable(level):
            continue
        if not leg.cut_side:
            # The transform of this curve exists only outside the strip of the law.
            lower, upper = leg_strip(market, leg)
            return _moment_message(market, lower if lower >= market.upper else upper, 0)
        if option_row[leg.weights_at]:
            # This is a real power of a logarithm, whose branch point is outside the strip.
            return _moment_message(market, leg.poles[0], leg.exponent)
    return None


def left_tail_needs_parity(shared_row: Any) -> bool:
    """Whether the strip ends at zero, so that the contour reaches the left tail only by put-call parity."""
    market = market_of(shared_row)
    return bool(market.lower == 0 and market.leg_count > 0)


def _moment_message(market: Market, power: Any, logs: Any) -> str:
    factors = [f"S^{float(power):g}"] * bool(power) + [f"|log S|^{float(logs):g}"] * bool(logs)
    needs = f"the payoff needs the moment E[{' * '.join(factors)}]"
    ends = f"{float(market.lower):.6g} < p < {float(market.upper):.6g}"
    distance = min(abs(power - market.lower), abs(power - market.upper))
    # At an end of the strip some laws still have their moments, and a stable tail has those of order below 2.
    if distance <= _END_ROUNDINGS * epsilon() * abs(power) and (power != 0 or logs < 2):
        return f"{needs}, which is infinite or nearly so: the methods cannot reach an end of {ends}"
    return f"{needs}, which is infinite: E[S^p] is finite here only for {ends}"
