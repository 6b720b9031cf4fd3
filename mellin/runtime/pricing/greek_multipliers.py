"""Derivatives under the integral sign.

Every parameter enters the price through exp(-rτ)·E[S^z], so a derivative multiplies that by a function of z,
its *multiplier*. The outputs are, in order: the value, S·delta, S²·gamma, and the derivatives in maturity,
rate and each parameter of the model.

For a parameter of the model, with G the derivative of the cumulant ψ in it, the multiplier is τ·(G(z) -
z·G(1)). The second part comes from the martingale correction ω = -ψ(1), and is called the *compensator*.

A derivative G of the cumulant without its linear part, by Taylor's theorem with the integral remainder.

    G(z) - G'(0)·z = z² ∫₀¹ (1 - t)·G″(t·z) dt        G'(z) - G'(0) = z ∫₀¹ G″(t·z) dt

Nothing cancels on the right. The left sides cancel badly only where z is far inside the strip, and just
there a rule of a few nodes integrates the right sides to the last digit of a float.
"""

from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import (
    TINY,
    anywhere,
    complex_row,
    epsilon,
    make_complex,
    zeros,
)
from mellin.runtime.functions import Number, frac, maximum, minimum, sqrt, where
from mellin.runtime.pricing.flat_rows import Market
from mellin.runtime.pricing.law_and_contract import PARAMETERS, law

FIXED_OUTPUTS = 5
VALUE, DELTA, GAMMA, D_MATURITY, D_RATE = range(FIXED_OUTPUTS)

TOLERABLE_CANCELLATION = 128
"""By how much the parts of a multiplier may exceed it before it is taken from Taylor's remainder instead."""

PATH_EXTENT = 64
"""No node of a nearly Gaussian integrand counts beyond this many deviations: a float underflows at 39."""

REMAINDER_ROUNDING = 8
"""In units of epsilon, that of Taylor's remainder: a mean of products of about as many factors."""


class Compensator(NamedTuple):
    """For each parameter of the model: G(1), whether its multiplier cancels, and if so G(1) - G'(0).

    Near a Gaussian limit the linear part G'(0)·z cancels within G, or against the compensator. It adds
    nothing to the multiplier, so there it is left out of both.
    """

    at_one: Any
    cancels: Any
    remainder_at_one: Any


def compensator_of(market: Market) -> Compensator:
    one = market.tau * 0 + 1
    compensator = Compensator(zeros(PARAMETERS), zeros(PARAMETERS), zeros(PARAMETERS))
    law.sensitivity(compensator.at_one, 0, one, market.model)
    if epsilon() > RULE_EPSILON:
        excess = _cancellation_of(market, compensator)
        for i in range(PARAMETERS):
            cancels = excess[FIXED_OUTPUTS + i] > TOLERABLE_CANCELLATION
            if anywhere(cancels):
                compensator.remainder_at_one[i], converged = taylor_remainder(market, i, 0, one)
                compensator.cancels[i] = 1.0 * (cancels & converged)
    return compensator


def multipliers(
    out: Any, market: Market, compensator: Compensator, order: int, z: Number, psi: Number
) -> None:
    """Fill `out` with each output's multiplier, differentiated `order` times in z, as `psi` already is."""
    # These are the derivatives of that order of 1, z and z².
    constant = 1 if order == 0 else 0
    linear = z * constant + (1 if order == 1 else 0)
    square = z * z * constant + 2 * z * (order == 1) + (2 if order == 2 else 0)
    # The law fills the first places of `out`, so they are moved up from the last one down.
    law.sensitivity(out, order, z, market.model)
    for i in range(PARAMETERS - 1, -1, -1):
        multiplier = out[i] - linear * compensator.at_one[i]
        if order < 2 and anywhere(compensator.cancels[i] > 0):
            remainder, converged = taylor_remainder(market, i, order, z)
            stable = remainder - linear * compensator.remainder_at_one[i]
            multiplier = where(converged & (compensator.cancels[i] > 0), stable, multiplier)
        out[FIXED_OUTPUTS + i] = market.tau * multiplier
    out[VALUE], out[DELTA], out[GAMMA] = z * 0 + constant, linear, square - linear
    out[D_MATURITY] = linear * market.drift + psi - market.rate * constant
    out[D_RATE] = market.tau * (linear - constant)


def multiplier_sizes(
    out: Any, found: Any, market: Market, compensator: Compensator, order: int, z: Number
) -> None:
    """Fill `out` with the magnitude of the parts of each multiplier `found` at z, which sets its rounding."""
    constant = 1 if order == 0 else 0
    linear = abs(z) * constant + (1 if order == 1 else 0)
    # The cancellation is measured off the real axis, where no derivative is zero by accident.
    aside = make_complex(0, frac(1, 2))
    at_z, at_one = law.cancellation(z + aside, market.model), law.cancellation(1 + aside, market.model)
    for output in range(FIXED_OUTPUTS):
        out[output] = abs(found[output])
    out[D_MATURITY] = out[D_MATURITY] + linear * abs(market.drift) + abs(market.rate) * constant
    for i in range(PARAMETERS):
        size, subtracted = abs(found[FIXED_OUTPUTS + i]), market.tau * linear * abs(compensator.at_one[i])
        # A G that cancels within itself at both points may cancel a second time in their difference.
        magnitude = size * at_z + subtracted * minimum(at_z, at_one) + minimum(subtracted, size) * at_one
        if order < 2 and anywhere(compensator.cancels[i] > 0):
            _, converged = taylor_remainder(market, i, order, z)
            far = make_complex(0 * abs(z), PATH_EXTENT * abs(z))
            _, converges_throughout = taylor_remainder(market, i, order, far)
            parts = size + market.tau * linear * abs(compensator.remainder_at_one[i])
            # Farther along a path the direct form may take over, with at most the tolerable cancellation.
            parts = where(converges_throughout, REMAINDER_ROUNDING * parts, TOLERABLE_CANCELLATION * parts)
            magnitude = where(converged & (compensator.cancels[i] > 0), parts, magnitude)
        out[FIXED_OUTPUTS + i] = magnitude


def error_factors(market: Market) -> Any:
    """By how much to widen the error of each output of a leg, for what cancels within its multiplier."""
    factors = _cancellation_of(market, compensator_of(market))
    for output in range(len(factors)):
        # The rounding of a path already allows for a factor of 16.
        factors[output] = maximum(frac(1, 1), factors[output] / 16)
    return factors


def _cancellation_of(market: Market, compensator: Compensator) -> Any:
    """How far the parts of each multiplier exceed it, at a point where the integrand of a leg is large."""
    found, excess = complex_row(FIXED_OUTPUTS + PARAMETERS), zeros(FIXED_OUTPUTS + PARAMETERS)
    half = market.tau * 0 + frac(1, 2)
    z = make_complex(half, 1 / sqrt(market.tau * law.cumulant(2, half, market.model)))
    multipliers(found, market, compensator, 0, z, law.cumulant(0, z, market.model))
    multiplier_sizes(excess, found, market, compensator, 0, z)
    for output in range(len(excess)):
        excess[output] = excess[output] / (abs(found[output]) + epsilon() * excess[output] + TINY)
    return excess


def widen(errors: Any, factors: Any) -> None:
    for output in range(len(errors)):
        errors[output] *= factors[output]


RULE = (
    (0.019754365645989858, 0.05232811301323363, 0.0),
    (0.11270166537925831, 0.13424404493416672, 0.2777777777777778),
    (0.28287812532659873, 0.20069870738798112, 0.0),
    (0.5, 0.22545826932923707, 0.4444444444444444),
    (0.7171218746734013, 0.20069870738798112, 0.0),
    (0.8872983346207417, 0.13424404493416672, 0.2777777777777778),
    (0.9802456343540101, 0.05232811301323363, 0.0),
)
"""Each node on (0, 1), with its weights in the Kronrod rule of 7 nodes and in the Gauss rule of 3."""

RULE_EPSILON = 1e-17
"""The rule is of no use in an arithmetic whose epsilon is smaller than this."""

AGREEMENT = 1e-7
"""The Kronrod rule has twice the degree of the Gauss rule, so its error is about the square of their gap."""


def taylor_remainder(market: Market, parameter: int, order: int, z: Number) -> tuple[Number, Any]:
    """G(z) - G'(0)·z, or for `order` 1 its derivative; and whether the rule has converged there."""
    kronrod = gauss = 0 * z
    for t, kronrod_weight, gauss_weight in RULE:
        term = law.curvature(parameter, t * z, market.model) * (1 - t if order == 0 else 1.0)
        kronrod, gauss = kronrod + kronrod_weight * term, gauss + gauss_weight * term
    return kronrod * (z * z if order == 0 else z), abs(kronrod - gauss) <= AGREEMENT * abs(kronrod)
