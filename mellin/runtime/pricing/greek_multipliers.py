"""The Greeks, by differentiation under the integral sign.

Every parameter enters a price through exp(-rτ)·E[S^z], so a derivative multiplies the integrand by a function
of z, its *multiplier*. The *outputs* of a kernel and their multipliers are, in order:

    the value                  1
    spot·delta                 z
    spot²·gamma                z² - z
    d/dτ                       G(z) - z·G(1) + z·(r - q) - r, where G is the derivative of Ψ in τ
    d/dr                       τ·(z - 1)
    d/d(a model parameter)     G(z) - z·G(1), where G is the derivative of Ψ in that parameter

The term z·G(1) comes from the martingale correction -Ψ(1), and is called the *compensator*.

Near a Gaussian limit G is nearly linear, and the last multiplier cancels. A linear part adds nothing to it,
so there G(z) is replaced by Taylor's remainder G(z) - G′(0)·z, in a form in which nothing cancels.
"""

from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import (
    TINY,
    anywhere,
    complex_vector,
    epsilon,
    make_complex,
    zeros,
)
from mellin.runtime.functions import Number, frac, maximum, minimum, sqrt, where
from mellin.runtime.pricing.law_and_contract import PARAMETERS, law
from mellin.runtime.pricing.packs import Market, zero_below

FIXED_OUTPUTS = 5
VALUE, DELTA, GAMMA, D_MATURITY, D_RATE = range(FIXED_OUTPUTS)
"""The outputs that every model has. The derivatives in the model's parameters follow them."""

TOLERABLE_CANCELLATION = 128
"""The factor by which the parts of a multiplier may exceed it before Taylor's remainder is used instead.

It is a round number: a loss of two digits leaves the tolerance in reach, and the remainder costs seven times
as many evaluations.
"""

GAUSS_KRONROD_RULE = (
    (0.019754365645989858, 0.05232811301323363, 0.0),
    (0.11270166537925831, 0.13424404493416672, 0.2777777777777778),
    (0.28287812532659873, 0.20069870738798112, 0.0),
    (0.5, 0.22545826932923707, 0.4444444444444444),
    (0.7171218746734013, 0.20069870738798112, 0.0),
    (0.8872983346207417, 0.13424404493416672, 0.2777777777777778),
    (0.9802456343540101, 0.05232811301323363, 0.0),
)
"""Each node on (0, 1), with its weights in the Kronrod rule of 7 nodes and in the Gauss rule of 3."""


class Compensator(NamedTuple):
    """For each parameter of the model: G(1), whether its multiplier cancels (1 or 0), and G(1) - G′(0).

    `drift_rate` is the derivative of the market's drift in the maturity.
    """

    at_one: Any
    cancels: Any
    remainder_at_one: Any
    drift_rate: Number


def compensator_of(market: Market) -> Compensator:
    one, at_one = market.tau * 0 + 1, zeros(PARAMETERS + 1)
    law.sensitivity(at_one, 0, one, market.tau, market.model)
    drift_rate = market.rate - market.dividend - at_one[PARAMETERS]
    drift_rate = zero_below(drift_rate, market.least_drift / market.tau)
    compensator = Compensator(at_one, zeros(PARAMETERS), zeros(PARAMETERS), drift_rate)
    # The quadrature rule has only the digits of a float. Any other arithmetic raises its precision instead.
    if epsilon() > 1e-17:
        cancellation = _cancellation_factors(market, compensator)
        for i in range(PARAMETERS):
            cancels = cancellation[FIXED_OUTPUTS + i] > TOLERABLE_CANCELLATION
            if anywhere(cancels):
                compensator.remainder_at_one[i], converged = _taylor_remainder(market, i, 0, one)
                compensator.cancels[i] = where(cancels & converged, 1.0, 0.0)
    return compensator


def fill_multipliers(out: Any, market: Market, compensator: Compensator, order: int, z: Number) -> None:
    """Fill `out` with each output's multiplier, differentiated `order` times in z."""
    # The derivatives of that order of 1, z and z², written so that their types do not depend on the order.
    constant = 1 if order == 0 else 0
    linear = z * constant + (1 if order == 1 else 0)
    square = z * z * constant + z * (2 if order == 1 else 0) + (2 if order == 2 else 0)
    # The law writes each G at the start of `out`. They are moved up, the last first, so that none is lost.
    law.sensitivity(out, order, z, market.tau, market.model)
    in_maturity = out[PARAMETERS]
    for i in range(PARAMETERS - 1, -1, -1):
        multiplier = out[i] - linear * compensator.at_one[i]
        if order < 2 and anywhere(compensator.cancels[i] > 0):
            remainder, converged = _taylor_remainder(market, i, order, z)
            stable = remainder - linear * compensator.remainder_at_one[i]
            multiplier = where(converged & (compensator.cancels[i] > 0), stable, multiplier)
        out[FIXED_OUTPUTS + i] = multiplier
    out[VALUE], out[DELTA], out[GAMMA] = z * 0 + constant, linear, square - linear
    out[D_MATURITY] = linear * compensator.drift_rate + in_maturity - market.rate * constant
    out[D_RATE] = market.tau * (linear - constant)


def _taylor_remainder(market: Market, parameter: int, order: int, z: Number) -> tuple[Number, Any]:
    """G(z) - G′(0)·z, or for `order` 1 its derivative; and whether the quadrature has converged.

        G(z) - G′(0)·z = z²·∫₀¹ (1 - t)·G″(t·z) dt        G′(z) - G′(0) = z·∫₀¹ G″(t·z) dt

    The left sides cancel badly only where z is far inside the strip. Just there G″ varies little, so a rule
    of a few nodes integrates the right sides to the last digits of a float.
    """
    kronrod = gauss = 0 * z
    for t, kronrod_weight, gauss_weight in GAUSS_KRONROD_RULE:
        term = law.curvature(parameter, t * z, market.tau, market.model) * (1 - t if order == 0 else 1.0)
        kronrod, gauss = kronrod + kronrod_weight * term, gauss + gauss_weight * term
    # The rules have the degrees 11 and 5, so the error of Kronrod's is about the square of their gap: 1e-14.
    return kronrod * (z * z if order == 0 else z), abs(kronrod - gauss) <= 1e-7 * abs(kronrod)


def fill_multiplier_magnitudes(
    out: Any, multipliers: Any, market: Market, compensator: Compensator, order: int, z: Number
) -> None:
    """Fill `out` with the magnitude of the parts of each of the multipliers at z, which sets its rounding."""
    constant = 1 if order == 0 else 0
    linear = abs(z) * constant + (1 if order == 1 else 0)
    # The cancellation within G is measured off the real axis, where no derivative is zero by accident.
    tau, model, aside = market.tau, market.model, make_complex(0, frac(1, 2))
    at_z, at_one = law.cancellation(z + aside, tau, model), law.cancellation(1 + aside, tau, model)
    for output in range(FIXED_OUTPUTS):
        out[output] = abs(multipliers[output])
    out[D_MATURITY] = out[D_MATURITY] + linear * abs(compensator.drift_rate) + abs(market.rate) * constant
    for i in range(PARAMETERS):
        size = abs(multipliers[FIXED_OUTPUTS + i])
        subtracted = linear * abs(compensator.at_one[i])
        # A G that cancels within itself at both points may cancel a second time in their difference.
        magnitude = size * at_z + subtracted * minimum(at_z, at_one) + minimum(subtracted, size) * at_one
        if order < 2 and anywhere(compensator.cancels[i] > 0):
            _, converged = _taylor_remainder(market, i, order, z)
            # |z| is about one standard deviation of a nearly Gaussian integrand, which underflows at 39 of
            # them. So a remainder that converges at 64 is used at every node that counts.
            _, converges_far = _taylor_remainder(market, i, order, make_complex(0 * abs(z), 64 * abs(z)))
            parts = size + linear * abs(compensator.remainder_at_one[i])
            # The remainder is a mean of products of about 8 factors. Where it does not converge, the direct
            # form takes over, with the tolerable cancellation at most.
            parts = where(converges_far, 8 * parts, TOLERABLE_CANCELLATION * parts)
            magnitude = where(converged & (compensator.cancels[i] > 0), parts, magnitude)
        out[FIXED_OUTPUTS + i] = magnitude
    if law.has_sizes:
        _add_sensitivity_sizes(out, market, z, 1 / probe_distance(market, z) ** order)
        _add_sensitivity_sizes(out, market, 0 * tau + 1, linear)


def probe_distance(market: Market, z: Number) -> Number:
    """How far above z the rounding of a user's law is measured, where nothing is zero by accident.

    Its cumulant may cancel ever more toward an end of the strip or the zero of a root, so the point is no
    farther off than those. By Cauchy's estimate, each derivative in z divides the rounding by this distance.
    """
    to_an_end = minimum(abs(z - market.lower), abs(z - market.upper))
    nearest = minimum(to_an_end, law.root_distance(z, market.tau, market.model))
    return minimum(frac(1, 2), maximum(nearest, sqrt(epsilon())))


def _add_sensitivity_sizes(out: Any, market: Market, z: Number, weight: Number) -> None:
    """Add the rounding of each sensitivity near z, times the weight, to the output that needs it."""
    sizes = zeros(PARAMETERS + 1)
    law.sensitivity_sizes(sizes, z + make_complex(0, probe_distance(market, z)), market.tau, market.model)
    for i in range(PARAMETERS + 1):
        output = FIXED_OUTPUTS + i if i < PARAMETERS else D_MATURITY
        out[output] = out[output] + weight * sizes[i]


class ErrorFactors(NamedTuple):
    """What the error of each output of a leg becomes, once the rounding of its multiplier is allowed for.

    It is its own error times `own`, plus that of the value times `of_value`. The second is for a rounding
    that does not vanish with the multiplier, as it does at z = 0.
    """

    own: Any
    of_value: Any


def error_factors(market: Market) -> ErrorFactors:
    own, of_value = _cancellation_factors(market, compensator_of(market)), zeros(FIXED_OUTPUTS + PARAMETERS)
    for output in range(len(own)):
        # The rounding that a `Hyperbola` states is taken to cover a factor of 16 already.
        own[output] = maximum(frac(1, 1), own[output] / 16)
    if law.has_sizes:
        # That rounding is at least this, and it is part of the error of the value.
        zero = 0 * market.tau
        above_zero = make_complex(zero, probe_distance(market, zero))
        least = 8 + 2 * law.term_size(above_zero, market.tau, market.model)
        _add_sensitivity_sizes(of_value, market, zero, 1 / least)
    return ErrorFactors(own, of_value)


def _cancellation_factors(market: Market, compensator: Compensator) -> Any:
    """The factor by which the parts of each multiplier exceed it, at a typical point of a contour.

    That point is 1/2 + i/√Ψ″(1/2), one standard deviation of the integrand away from the real axis.
    """
    multipliers, factors = complex_vector(FIXED_OUTPUTS + PARAMETERS), zeros(FIXED_OUTPUTS + PARAMETERS)
    half = market.tau * 0 + frac(1, 2)
    z = make_complex(half, 1 / sqrt(law.cumulant(2, half, market.tau, market.model)))
    fill_multipliers(multipliers, market, compensator, 0, z)
    fill_multiplier_magnitudes(factors, multipliers, market, compensator, 0, z)
    for output in range(len(factors)):
        factors[output] = factors[output] / (abs(multipliers[output]) + epsilon() * factors[output] + TINY)
    return factors


def scale_errors(errors: Any, factors: ErrorFactors) -> None:
    for output in range(1, len(errors)):
        errors[output] *= factors.own[output]
        if law.has_sizes:
            errors[output] += errors[VALUE] * factors.of_value[output]
