# Written by mellin; do not edit. Evaluator format 5.
"""The law of Meixner.

Its cumulant, and the recurrences that are the faster form of its series, if it has any.
`Law` describes each function. `Number` stands for any type here, as for `model`, which is a tuple.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, frac, inf, pi, tan
from mellin.runtime.pricing import TINY, Law, log_cos


def domain(model: Number) -> Number:
    """Whether each condition holds."""
    alpha, beta, delta = model
    return (alpha > 0, delta > 0, beta > -pi, alpha + beta < pi)


def strip(model: Number) -> Number:
    """The interval of z on which the cumulant is finite."""
    alpha, beta, _ = model
    t0 = 1/alpha
    return t0*(-beta - pi), t0*(pi - beta)


def cumulant(order: int, z: Number, model: Number) -> Number:
    """log E[exp(z X)] per unit of time, differentiated `order` times."""
    alpha, beta, delta = model
    if order == 0:
        return -2*delta*log_cos(alpha*z/2, beta/2)
    if order == 1:
        return alpha*delta*tan(alpha*z/2 + beta/2)
    return alpha**2*delta*(tan(alpha*z/2 + beta/2)**2 + 1)/2


def sensitivity(out: Number, order: int, z: Number, model: Number) -> None:
    """The same, differentiated in each parameter."""
    alpha, beta, delta = model
    if order == 0:
        t0 = beta/2
        t1 = alpha*z/2
        t2 = tan(t0 + t1)
        out[0] = delta*t2*z
        out[1] = -2*delta*(-t2/2 + tan(t0)/2)
        out[2] = -2*log_cos(t1, t0)
        return
    t0 = alpha*z/2
    t1 = tan(beta/2 + t0)
    t2 = t1**2
    out[0] = delta*t0*(t2 + 1) + delta*t1
    out[1] = alpha*delta*(t2/2 + frac(1, 2))
    out[2] = alpha*t1


def cancellation(z: Number, model: Number) -> Number:
    """How far the terms of those derivatives exceed their sums."""
    alpha, beta, delta = model
    t0 = 2*delta
    t1 = beta/2
    t2 = tan(t1)/2
    t3 = -tan(alpha*z/2 + t1)/2
    return 1 + (abs(t2) + abs(t3))*abs(-t0)/(TINY + abs(-t0*(t2 + t3)))


def curvature(index: int, z: Number, model: Number) -> Number:
    """The second derivative of the cumulant, differentiated in one parameter. NaN if it may cancel."""
    if index == 0:
        return 0*z*inf
    if index == 1:
        return 0*z*inf
    return 0*z*inf


def shape(side: int, tau: Number, model: Number) -> Number:
    """Scale, tilt, log_norm, its rounding, and the radii of convergence of `density` and `moments`."""
    return 1, 0, 0, 0, 0, 0


def resonance(tau: Number, model: Number) -> Number:
    """Poles collide where this is one of 0, 1, 2, ..."""
    return frac(-1, 1)


def density(rows: Number, heads: Number, side: int, m: Number, tau: Number, model: Number) -> int:
    """Fill `rows` with the series whose sum is g(ξ), the untilted density, and return their number."""
    return 0


def moments(row: Number, side: int, tau: Number, model: Number) -> Number:
    """Fill `row` with ∫₀^∞ ξⁿ·g(ξ) dξ/n!, and return the rounding of these."""
    total = frac(0, 1)
    return total


LAW = Law(
    parameters=("alpha", "beta", "delta"),
    conditions=("alpha > 0", "delta > 0", "beta > -pi", "alpha + beta < pi"),
    domain=domain,
    strip=strip,
    cumulant=cumulant,
    sensitivity=sensitivity,
    cancellation=cancellation,
    shape=shape,
    resonance=resonance,
    density=density,
    moments=moments,
    curvature=curvature,
    rows=1,
    has_recurrence=False,
)
