# Written by mellin; do not edit. Evaluator format 6.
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


def strip(tau: Number, model: Number) -> Number:
    """An interval of z on which the cumulant is finite."""
    alpha, beta, _ = model
    t0 = 1/alpha
    return t0*(-beta - pi), t0*(pi - beta)


def cumulant(order: int, z: Number, tau: Number, model: Number) -> Number:
    """log E[exp(z X)] at the maturity, differentiated `order` times."""
    alpha, beta, delta = model
    if order == 0:
        return -2*delta*tau*log_cos(alpha*z/2, beta/2)
    if order == 1:
        return alpha*delta*tau*tan(alpha*z/2 + beta/2)
    return alpha**2*delta*tau*(tan(alpha*z/2 + beta/2)**2 + 1)/2


def sensitivity(out: Number, order: int, z: Number, tau: Number, model: Number) -> None:
    """The same, differentiated in each parameter and then in the maturity."""
    alpha, beta, delta = model
    if order == 0:
        t0 = beta/2
        t1 = alpha*z/2
        t2 = tan(t0 + t1)
        t3 = delta*tau
        t4 = 2*log_cos(t1, t0)
        out[0] = t2*t3*z
        out[1] = -2*t3*(-t2/2 + tan(t0)/2)
        out[2] = -t4*tau
        out[3] = -delta*t4
        return
    t0 = alpha*z/2
    t1 = tan(beta/2 + t0)
    t2 = t1*tau
    t3 = t1**2
    t4 = alpha*delta
    out[0] = delta*t0*tau*(t3 + 1) + delta*t2
    out[1] = t4*tau*(t3/2 + frac(1, 2))
    out[2] = alpha*t2
    out[3] = t1*t4


def cancellation(z: Number, tau: Number, model: Number) -> Number:
    """How far the terms of those derivatives exceed their sums."""
    alpha, beta, delta = model
    t0 = 2*delta
    t1 = beta/2
    t2 = tan(t1)/2
    t3 = -tan(alpha*z/2 + t1)/2
    return 1 + (abs(t2) + abs(t3))*abs(-t0)/(TINY + abs(-t0*(t2 + t3)))


def curvature(index: int, z: Number, tau: Number, model: Number) -> Number:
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
    takes_maturity=True,
    has_recurrence=False,
)
