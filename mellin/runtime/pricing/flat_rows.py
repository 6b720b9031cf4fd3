"""One option as two flat rows of numbers, and the records that are read from them.

Flat rows let one compiled kernel serve every payoff. Options with equal `common` rows share their series
coefficients and their contours. The `own` row has what is left, such as the spot and the strike.

    common: tau, rate, dividend, *model, monomials, steps, width, gammas, sign,
            then (power, logs) for each monomial, then (order, side, exponent, *poles, *gammas)
            for each step
    own:    spot, reference, then the base of each monomial, then (level, *weights, *jump) for each step

Poles and weights are padded to `width`, and Gammas with ratios that are 1. Only this module knows where
anything is in the `common` row.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import anywhere, epsilon, model_tuple, resolution
from mellin.runtime.functions import Number, inf, log, where
from mellin.runtime.pricing.law_and_contract import PARAMETERS, Terms, law

MARKET = ("spot", "maturity", "rate", "dividend")
SPOT, MATURITY = 0, 1
"""Their places among the inputs of an option, which begin with `MARKET`. The spot is first in `own` too."""

REFERENCE, BASE = 1, 2
"""Their places in the `own` row."""

_MODEL, _COUNTS = 3, 5
"""The model starts at this place in the `common` row, and is followed by this many whole numbers."""


def pack_rows(inputs: Sequence[Number], count: int, terms: Terms) -> tuple[list[Number], list[Number]]:
    """The two rows, from spot, maturity, rate, dividend and the `count` model parameters after them."""
    monomials, steps, reference, sign = terms
    width = max([len(step.poles) for step in steps], default=0)
    most = max([len(step.gammas) for step in steps], default=0)
    common = [*inputs[MATURITY : len(MARKET) + count], len(monomials), len(steps), width, most, sign]
    own = [inputs[SPOT], reference]
    for power, logs, base in monomials:
        common += power, logs
        own.append(base)
    for level, poles, weights, jump, side, exponent, gammas in steps:
        padding = (0,) * (width - len(poles))
        common += len(poles), side, exponent, *poles, *padding
        if most:
            common += *gammas, *(1, 0) * ((most - len(gammas)) // 2)
        own += level, *weights, *padding, *jump
    return common, own


class Market(NamedTuple):
    """What the options with one `common` row share.

    `drift` is r - q + ω, and `drift_rounding` is the rounding of drift·tau. The cumulant is finite between
    `lower` and `upper`. The discount factor is kept as its logarithm -r·tau and added to other exponents,
    since alone it may underflow while what it multiplies overflows.
    """

    tau: Number
    rate: Number
    dividend: Number
    model: Any
    drift: Number
    drift_rounding: Number
    log_discount: Number
    lower: Number
    upper: Number
    monomial_count: int
    leg_count: int
    width: int
    gamma_count: int
    sign: int


class Leg(NamedTuple):
    """One `Step` of the payoff. `level_at` and `weights_at` are places in the `own` row.

    `cut_side` is 0, except for a real power of the logarithm, which is paid on that side of the level.
    """

    number: int
    poles: Any
    cut_side: int
    exponent: Number
    gammas: Any
    level_at: int
    weights_at: int


class Moneyness(NamedTuple):
    """k, with log(S/level) = k + X at maturity, and a bound on its absolute error."""

    k: Number
    error: Number


def model_of(common: Any) -> Any:
    """The parameters of the model, as the functions of a law take them."""
    return model_tuple(common[_MODEL : _MODEL + PARAMETERS])


def parameter_in(common: Any, index: int) -> Number:
    """One parameter of the model. Unlike `model_of`, this needs no linking."""
    return common[_MODEL + index]


def market_of(common: Any) -> Market:
    tau, rate, dividend, model = common[0], common[1], common[2], model_of(common)
    monomials, legs, width, gammas, sign = common[_MODEL + PARAMETERS : _MODEL + PARAMETERS + _COUNTS]
    # This 1 has the type of the arithmetic, and in an array of markets their shape.
    one = tau * 0 + 1
    omega = -law.cumulant(0, one, model)
    # Rounding the parameters moves the cumulant about as much as rounding z would.
    rounding = tau * (abs(rate) + abs(dividend) + 2 * abs(omega) + 2 * abs(law.cumulant(1, one, model)))
    rounding = rounding + 2 * tau * law.term_size(one, model)
    drift = rate - dividend + omega
    drift = where(abs(drift) * tau < resolution() * rounding / 2, 0 * one, drift)
    lower, upper = law.strip(model)
    counts = int(monomials), int(legs), int(width), int(gammas), int(sign)
    return Market(tau, rate, dividend, model, drift, rounding, -rate * tau, one * lower, one * upper, *counts)


def monomial_of(common: Any, index: int) -> tuple[Number, int]:
    """The power of S and the power of the logarithm."""
    at = _MODEL + PARAMETERS + _COUNTS + 2 * index
    return common[at], int(common[at + 1])


def leg_of(common: Any, market: Market, index: int) -> Leg:
    length = 3 + market.width + market.gamma_count
    at = _MODEL + PARAMETERS + _COUNTS + 2 * market.monomial_count + index * length
    order, side, exponent = int(common[at]), int(common[at + 1]), common[at + 2]
    poles, gammas = common[at + 3 : at + 3 + order], common[at + 3 + market.width : at + length]
    level = BASE + market.monomial_count + index * (1 + market.width + market.monomial_count)
    return Leg(index, poles, side, exponent, gammas, level, level + 1)


def jump_places(market: Market, monomial: int) -> tuple[int, int]:
    """Where the first leg's jump for this monomial is in the `own` row, and how far on the next leg's is."""
    return (
        BASE + market.monomial_count + 1 + market.width + monomial,
        1 + market.width + market.monomial_count,
    )


def is_curved(common: Any, market: Market) -> bool:
    """Whether any leg is a curve or a real power of a logarithm."""
    found = market.gamma_count > 0
    for index in range(market.leg_count):
        found = found or leg_of(common, market, index).cut_side != 0
    return found


def is_reachable(level: Number) -> Any:
    """Whether the price can end on either side of this level."""
    return (level > 0) & (level < inf)


def unreachable_crossing(level: Number) -> Number:
    """A step that is always paid counts as integrated left of every pole; one never paid, right of them."""
    return where(level <= 0, -inf, inf)


def moneyness(market: Market, spot: Number, level: Number) -> Moneyness:
    ratio = log(spot / level)
    k = ratio + market.drift * market.tau
    # A level such as K^(1/p) is off by its logarithm times the rounding of 1/p.
    rounding = 1 + abs(ratio) + abs(log(level)) + market.drift_rounding
    return near_zero(k, epsilon() * rounding, abs(k) < resolution() * rounding)


def near_zero(k: Number, error: Number, is_lost: Any) -> Moneyness:
    """In float64, a k that is lost in its own error is moved out to the size of that error.

    Prices can have a cusp at k = 0. The slope just beside it shows whether that matters; if so, the error
    bound comes out large, and the price is computed again in an arithmetic that can tell k from zero.
    """
    if not anywhere(is_lost):
        return Moneyness(k, error)
    return Moneyness(where(is_lost, error, k), where(is_lost, 2 * error, error))


def least_moneyness(common: Any, own: Any) -> Number:
    """For one option: the smallest |k| that is not zero, or 1."""
    market = market_of(common)
    levels = [own[leg_of(common, market, index).level_at] for index in range(market.leg_count)]
    sizes = [abs(moneyness(market, own[SPOT], level).k) for level in levels if is_reachable(level)]
    return min([1, *filter(None, sizes)])
