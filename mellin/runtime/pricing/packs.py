"""One option as two *packs*, which are flat lists of numbers, and the records that are read from them.

Since a payoff is only numbers, one compiled kernel serves every payoff. The *shared pack* has all that the
coefficients of a series and the nodes of a contour depend on, so options with equal shared packs share that
work. The *option pack* has the rest, such as the spot and the strike.

    shared pack: tau, rate, dividend, *model,
                 then monomial_count, leg_count, most_poles, gamma_count, sign, is_curved,
                 then (power, logs) for each monomial,
                 then (pole_count, side, exponent, *poles, *gammas) for each step
    option pack: spot, reference, then the base of each monomial, then (level, *weights, *jump) for each step

Poles and weights are padded with zeros to `most_poles`, and Gammas with ratios Γ(1)/Γ(1) to `gamma_count`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import epsilon, model_tuple, moneyness_near_zero, resolution
from mellin.runtime.functions import Number, inf, log, where
from mellin.runtime.pricing.checked_strip import strip_at
from mellin.runtime.pricing.law_and_contract import PARAMETERS, Terms, law

Pack = Sequence[Number]
"""The pack of one option, or that of many, in which each entry that differs between them is an array."""

MARKET = ("spot", "maturity", "rate", "dividend")
SPOT, MATURITY = 0, 1
"""The first inputs of every option, and the indices of two of them among the inputs."""

SPOT_AT, REFERENCE_AT, BASES_AT = 0, 1, 2
"""Indices in the option pack."""

TAU_AT = 0
"""The index of the maturity in the shared pack."""

_MODEL_AT, _COUNTS_LENGTH, _STEP_HEADER_LENGTH = 3, 6, 3
"""In the shared pack: the index of the model, and how many numbers follow it and precede a step's poles."""


def packs_of(inputs: Pack, parameter_count: int, terms: Terms) -> tuple[list[Number], list[Number]]:
    """The shared and the option pack, from inputs that begin with `MARKET` and the model's parameters."""
    monomials, steps, reference, sign = terms
    most_poles, gamma_count, is_curved = 0, 0, False
    for step in steps:
        most_poles, gamma_count = max(most_poles, len(step.poles)), max(gamma_count, len(step.gammas))
        if step.gammas or step.side:
            is_curved = True
    counts = len(monomials), len(steps), most_poles, gamma_count, sign, int(is_curved)
    shared_pack = [*inputs[MATURITY : len(MARKET) + parameter_count], *counts]
    option_pack = [inputs[SPOT], reference]
    for power, logs, base in monomials:
        shared_pack += power, logs
        option_pack.append(base)
    for level, poles, weights, jump, side, exponent, gammas in steps:
        padding = (0,) * (most_poles - len(poles))
        shared_pack += len(poles), side, exponent, *poles, *padding
        if gamma_count:
            shared_pack += *gammas, *(1, 0) * ((gamma_count - len(gammas)) // 2)
        option_pack += level, *weights, *padding, *jump
    return shared_pack, option_pack


def take(pack: Pack, chosen: Any) -> list[Number]:
    """The pack of the chosen options, by an index, a slice or a mask."""
    return [entry[chosen] if type(entry) is np.ndarray and entry.ndim else entry for entry in pack]


def varies(pack: Pack) -> bool:
    """Whether any entry differs between the options."""
    return np.ndarray in map(type, pack)


class Market(NamedTuple):
    """What the options with one shared pack have in common. The last six fields are those of that pack.

    `drift` is (r - q)·τ - Ψ(1), which makes the discounted price a martingale, and `drift_rounding` is its
    rounding. Below `least_drift` it counts as zero. The cumulant is finite between `lower` and `upper`. The
    discount factor is kept as its logarithm and added to other exponents, since alone it may underflow while
    its cofactor overflows. `is_curved` says that a step is a curve or a real power of a logarithm, and so no
    sum of monomials.
    """

    tau: Number
    rate: Number
    dividend: Number
    model: Any
    drift: Number
    drift_rounding: Number
    least_drift: Number
    log_discount: Number
    lower: Number
    upper: Number
    monomial_count: int
    leg_count: int
    most_poles: int
    gamma_count: int
    sign: int
    is_curved: bool


class Leg(NamedTuple):
    """The part of a `Step` that is in the shared pack, and the indices of the rest in the option pack.

    `cut_side` is the step's `side`: 0, unless a real power of the logarithm gives P(z) a branch cut.
    """

    number: int
    poles: Any
    cut_side: int
    exponent: Number
    gammas: Any
    level_at: int
    weights_at: int


class Moneyness(NamedTuple):
    """k = log(spot/level) + drift, so that log(S/level) = k + X at maturity, and its error."""

    k: Number
    error: Number


def model_of(shared_pack: Any) -> Any:
    return model_tuple(shared_pack[_MODEL_AT : _MODEL_AT + PARAMETERS])


def parameter_in(shared_pack: Pack, index: int) -> Number:
    """One parameter of the model. Unlike `model_of`, this needs no linking."""
    return shared_pack[_MODEL_AT + index]


def market_of(shared_pack: Any) -> Market:
    tau, rate, dividend = shared_pack[:_MODEL_AT]
    model, counts_at = model_of(shared_pack), _MODEL_AT + PARAMETERS
    monomials, legs, poles, gammas, sign, curved = shared_pack[counts_at : counts_at + _COUNTS_LENGTH]
    one = tau * 0 + 1
    at_one, slope = law.cumulant(0, one, tau, model), law.cumulant(1, one, tau, model)
    # Rounding the parameters moves Ψ(1) about as much as rounding its argument would, which is by Ψ′(1).
    of_inputs = tau * (abs(rate) + abs(dividend)) + 2 * (abs(at_one) + abs(slope))
    of_terms = 2 * law.term_size(one, tau, model)
    # `resolution()` is `epsilon()`, except that it stays that of a float when a float's Greeks need mpmath.
    least_drift = (resolution() * of_inputs + epsilon() * of_terms) / 2
    drift = zero_below((rate - dividend) * tau - at_one, least_drift)
    lower, upper = strip_at(tau, model)
    # Beyond the strip, Ψ(1) as it is written may be finite although E[S] is not. No price then gets resolved.
    drift = where(upper < 1, one * inf, drift)
    counts = int(monomials), int(legs), int(poles), int(gammas), int(sign), curved != 0
    rounding = of_inputs + of_terms
    return Market(
        tau, rate, dividend, model, drift, rounding, least_drift, -rate * tau, lower, upper, *counts
    )


def zero_below(drift: Number, least: Number) -> Number:
    """A drift that is only rounding error is zero, as it is for Variance Gamma with θ = -σ²/2 and r = q."""
    return where(abs(drift) < least, 0 * least, drift)


def monomial_of(shared_pack: Any, index: int) -> tuple[Number, int]:
    """The power of S and the power of the logarithm."""
    at = _MODEL_AT + PARAMETERS + _COUNTS_LENGTH + 2 * index
    return shared_pack[at], int(shared_pack[at + 1])


def leg_of(shared_pack: Any, market: Market, index: int) -> Leg:
    length = _STEP_HEADER_LENGTH + market.most_poles + market.gamma_count
    at = _MODEL_AT + PARAMETERS + _COUNTS_LENGTH + 2 * market.monomial_count + index * length
    poles_at = at + _STEP_HEADER_LENGTH
    pole_count, side, exponent = shared_pack[at:poles_at]
    poles = shared_pack[poles_at : poles_at + int(pole_count)]
    gammas = shared_pack[poles_at + market.most_poles : at + length]
    level_at = BASES_AT + market.monomial_count + index * (1 + market.most_poles + market.monomial_count)
    return Leg(index, poles, int(side), exponent, gammas, level_at, level_at + 1)


def jump_indices(market: Market, monomial: int) -> tuple[int, int]:
    """The index in the option pack of the first step's jump in this monomial, and the stride of the steps."""
    stride = 1 + market.most_poles + market.monomial_count
    return BASES_AT + stride + monomial, stride


def is_reachable(level: Number) -> Any:
    """Whether the price can end on either side of this level. If not, the step has no leg to compute."""
    return (level > 0) & (level < inf)


def unreachable_crossing(level: Number) -> Number:
    """A step that is always paid counts as a leg of 0 left of all poles; one never paid, right of them."""
    return where(level <= 0, -inf, inf)


def moneyness_at(market: Market, spot: Number, level: Number) -> Moneyness:
    log_ratio = log(spot / level)
    k = log_ratio + market.drift
    # The third term is for a level such as K^(1/p), which is off by its logarithm times the rounding of 1/p.
    rounding = 1 + abs(log_ratio) + abs(log(level))
    is_within_error = abs(k) < resolution() * rounding + 2 * market.least_drift
    k, error = moneyness_near_zero(k, epsilon() * (rounding + market.drift_rounding), is_within_error)
    return Moneyness(k, error)


def least_moneyness(shared_pack: Pack, option_pack: Pack) -> Number:
    """The smallest |k| that is not zero among the legs of one option, or 1 if that is smaller."""
    market = market_of(shared_pack)
    levels = [option_pack[leg_of(shared_pack, market, index).level_at] for index in range(market.leg_count)]
    spot = option_pack[SPOT_AT]
    sizes = [abs(moneyness_at(market, spot, level).k) for level in levels if is_reachable(level)]
    return min([1, *filter(None, sizes)])
