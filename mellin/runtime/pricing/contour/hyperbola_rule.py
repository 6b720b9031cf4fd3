"""The trapezoid rule on a `Hyperbola`, and the estimate of its error.

The lower half of the path gives the complex conjugate of the upper half. So with f(u) the integrand times
dz/du, and h the step size, a leg is

    (1/2πi)·∫ f(u) du  ≈  (h/π)·Im(f(0)/2 + f(h) + f(2h) + …).

A driver calls `integrand_at` for each node, divides by the payoff's poles, adds up the `NodeSums`, and gives
them to `leg_integral`.
"""

from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import (
    TINY,
    always_underflows,
    anywhere,
    epsilon,
    make_complex,
)
from mellin.runtime.functions import Number, exp, frac, inf, pi, power, sqrt, where
from mellin.runtime.pricing.contour.hyperbola import CONVERGENCE_RATE, COSINE, FAR, SINE, Hyperbola
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.packs import Leg, Market, Moneyness
from mellin.runtime.pricing.payoff.curve_gammas import log_curve

SQUARING_MARGIN = 3_000
"""The error of the rule is estimated as this many times E²/M, with E the error at twice the step size.

M is the magnitude of the terms. If the error at step size h is A·M·exp(-2πd/h), then it equals E²/(A·M). The
constant A is unknown, so this value stands for 1/A. It was set by trial, and is far larger than is known to
be needed: on 1,583 random calls under Variance Gamma, Black-Scholes, NIG and FMLS, 1/A was 2.3 at most. The
rest is a safety factor for a strike at which E is small by accident. It is cheap, since the error falls
exponentially: the step from the first pass to the second gains a factor of e⁸, which is 3,000.
"""

TRUNCATION_MARGIN = 100
"""The terms beyond the last node are estimated as this many times the last term.

If the integrand falls at least as 1/z², each term is at most exp(-h) times the one before, and they add up to
less than 1/h times the last. That is 27 at the step size of the last ordinary pass; the rest is a margin.
"""


class NodeSums(NamedTuple):
    """Sums over the terms tₙ = f(n·h) of the rule, with the first one halved.

    `total` is Σ Im tₙ. `alternating` is Σ (-1)ⁿ·Im tₙ, by which the rule of twice the step size differs from
    this one. As a function of k that oscillates, and `out_of_phase`, which is Σ (-1)ⁿ·n·Re tₙ, does so a
    quarter of a period later. `slope` is Σ Im(zₙ·tₙ), which gives the derivative in k. `magnitude` is Σ |tₙ|,
    and `last` is the last |tₙ|.
    """

    total: Number
    alternating: Number
    out_of_phase: Number
    slope: Number
    magnitude: Number
    last: Number


def trapezoid_step(log_accuracy: float) -> float:
    """The h for which exp(-2πd/h) is exp(-log_accuracy), with a margin of e³ for the unknown constant."""
    return CONVERGENCE_RATE / (log_accuracy + 3)


def resolves_oscillation(path: Hyperbola, step_size: float) -> Any:
    """Whether the rule has over two nodes in each period of the path's frequency (Nyquist's condition)."""
    return step_size * path.frequency < pi


def integrand_at(
    market: Market, leg: Leg, path: Hyperbola, cosh: Number, sinh: Number
) -> tuple[Number, Number]:
    """At the u with this cosh and sinh: the offset z - crossing, and f(u) without the payoff's poles.

    The factor exp(crossing·k + log_scale) is left out of f, and `leg_integral` puts it back.
    """
    across, up = path.width * path.inclination, make_complex(0, path.width * COSINE)
    offset, dz_du = across * (cosh - 1) + up * sinh, across * sinh + up * cosh
    z = path.crossing + offset
    exponent = law.cumulant(0, z, market.tau, market.model) + log_curve(0, z, leg)
    integrand = exp(offset * path.k + (exponent - path.log_scale)) * dz_du
    if leg.cut_side != 0:
        integrand = integrand * power(leg.cut_side * from_pole(path, leg.poles[0], offset), -leg.exponent)
    return offset, integrand


def from_pole(path: Hyperbola, pole: Number, offset: Number) -> Number:
    """z - pole, in a form that keeps its digits when the crossing is close to the pole."""
    return (path.crossing - pole) + offset


def leg_integral(
    market: Market, path: Hyperbola, moneyness: Moneyness, step_size: float, sums: NodeSums
) -> tuple[Number, Number]:
    """The discounted leg, and its error from the step size, rounding, the error of k and truncation."""
    rounding = path.rounding + abs(path.crossing * (moneyness.k - path.k))
    error = _discretisation_error(path, step_size, sums) + epsilon() * rounding * sums.magnitude
    error = error + moneyness.error * abs(sums.slope) + TRUNCATION_MARGIN * sums.last
    may_be_zero = moneyness.error > abs(moneyness.k)
    if anywhere(may_be_zero):
        # If X has an atom at 0, a price can jump at k = 0, which its slope does not show.
        error = error + where(may_be_zero, _atom_at_zero(market, path) * sums.magnitude, 0 * error)
    exponent = path.crossing * moneyness.k + (path.log_scale + market.log_discount)
    factor = exp(exponent) * (step_size / pi)
    # TINY stands for a factor that has underflowed, since the sums may still be large enough to matter.
    value, error = factor * sums.total, factor * error + TINY * sums.magnitude
    if not anywhere(always_underflows(exponent)):
        return value, error
    # The integrand at the crossing bounds the integral, so here the leg is 0, even if the sums are NaN.
    is_zero = always_underflows(exponent)
    return where(is_zero, factor, value), where(is_zero, factor, error)


def _atom_at_zero(market: Market, path: Hyperbola) -> Number:
    """P(X = 0) over exp(log_scale). That probability is the limit of the characteristic function far out."""
    far = make_complex(0 * path.crossing, 0 * path.crossing + FAR)
    return exp(law.cumulant(0, far, market.tau, market.model).real - path.log_scale)


def _discretisation_error(path: Hyperbola, step_size: float, sums: NodeSums) -> Number:
    """The error of the rule, extrapolated from the error of the rule with twice the step size."""
    # The alternating sum passes through zero at some strikes. There the other sum shows its amplitude.
    # The factor h turns its n into u = n·h, and the weight 1/2 is empirical.
    coarse_error = abs(sums.alternating) + abs(sums.out_of_phase) * step_size / 2
    relative = coarse_error / (sums.magnitude + TINY)
    if not law.needs_path_scan:
        return SQUARING_MARGIN * coarse_error * relative
    # Here a small part of the integrand may converge more slowly than the rest. So halving the step size is
    # taken to raise the error only to the power 3/2. If the inclination was reduced, which narrows the strip
    # of analyticity, or if Ψ oscillates, no gain is assumed at all. Both margins were set by trial.
    can_extrapolate = law.has_polynomial_growth & (abs(path.inclination) > SINE / 2)
    factor = where(can_extrapolate, 100 * sqrt(relative), frac(30, 1))
    return where(resolves_oscillation(path, step_size), factor * coarse_error, inf)
