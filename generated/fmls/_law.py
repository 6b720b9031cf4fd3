# Written by mellin; do not edit. Evaluator format 6.
"""The law of FiniteMomentLogStable.

Its cumulant, and the recurrences that are the faster form of its series, if it has any.
`Law` describes each function. `Number` stands for any type here, as for `model`, which is a tuple.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, cos, frac, inf, log, pi, power, rgamma, sin
from mellin.runtime.pricing import TINY, Law, head, log0


def domain(model: Number) -> Number:
    """Whether each condition holds."""
    sigma, alpha = model
    return (sigma > 0, alpha > 1, alpha <= 2)


def strip(tau: Number, model: Number) -> Number:
    """An interval of z on which the cumulant is finite."""
    return 0, inf


def cumulant(order: int, z: Number, tau: Number, model: Number) -> Number:
    """log E[exp(z X)] at the maturity, differentiated `order` times."""
    sigma, alpha = model
    if order == 0:
        return -power(sigma, alpha)*tau*power(z, alpha)/cos(pi*alpha/2)
    if order == 1:
        return -alpha*power(sigma, alpha)*tau*power(z, alpha - 1)/cos(pi*alpha/2)
    return -alpha*power(sigma, alpha)*tau*power(z, alpha - 2)*(alpha - 1)/cos(pi*alpha/2)


def sensitivity(out: Number, order: int, z: Number, tau: Number, model: Number) -> None:
    """The same, differentiated in each parameter and then in the maturity."""
    sigma, alpha = model
    if order == 0:
        t0 = power(z, alpha)
        t1 = pi/2
        t2 = alpha*t1
        t3 = cos(t2)
        t4 = t0/t3
        t5 = power(sigma, alpha)
        t6 = t4*t5
        t7 = t6*tau
        out[0] = -alpha*power(sigma, alpha - 1)*t4*tau
        out[1] = -t0*t1*t5*tau*sin(t2)/t3**2 - t7*log0(z) - t7*log(sigma)
        out[2] = -t6
        return
    t0 = pi*alpha/2
    t1 = cos(t0)
    t2 = 1/t1
    t3 = alpha - 1
    t4 = power(z, t3)
    t5 = t4*tau
    t6 = power(sigma, alpha)
    t7 = t2*t4*t6
    t8 = t7*tau
    t9 = alpha*t8
    out[0] = -alpha**2*power(sigma, t3)*t2*t5
    out[1] = -t0*t5*t6*sin(t0)/t1**2 - t8 - t9*log0(z) - t9*log(sigma)
    out[2] = -alpha*t7


def cancellation(z: Number, tau: Number, model: Number) -> Number:
    """How far the terms of those derivatives exceed their sums."""
    sigma, alpha = model
    t0 = pi/2
    t1 = alpha*t0
    t2 = cos(t1)
    t3 = power(sigma, alpha)*power(z, alpha)
    t4 = t3/t2
    t5 = t4*log0(z)
    t6 = t4*log(sigma)
    t7 = t0*t3*sin(t1)/t2**2
    return 1 + (abs(-t5) + abs(-t6) + abs(-t7))/(TINY + abs(-t5 - t6 - t7))


def curvature(index: int, z: Number, tau: Number, model: Number) -> Number:
    """The second derivative of the cumulant, differentiated in one parameter. NaN if it may cancel."""
    if index == 0:
        return 0*z*inf
    return 0*z*inf


def shape(side: int, tau: Number, model: Number) -> Number:
    """Scale, tilt, log_norm, its rounding, and the radii of convergence of `density` and `moments`."""
    sigma, alpha = model
    sigma_alpha = sigma*power(tau/cos(pi*(1 - alpha/2)), 1/alpha)
    return sigma_alpha, 0, log(1/alpha), 2*abs(log(1/alpha)) + 3, inf, inf


def resonance(tau: Number, model: Number) -> Number:
    """Poles collide where this is one of 0, 1, 2, ..."""
    return frac(-1, 1)


def density(rows: Number, heads: Number, side: int, m: Number, tau: Number, model: Number) -> int:
    """Fill `rows` with the series whose sum is g(ξ), the untilted density, and return their number."""
    _, alpha = model
    # heads[i] = (a, p, c, rounding) gives rows[i] the prefactor exp(c)·ξ^(a - 1)·log(ξ)^p.
    # `total` adds up roundings. `m` is the value of `resonance` if poles collide, and otherwise -1.
    # A tiny summand keeps a term that underflows from being 0, which would look like convergence.
    # The poles that give whole powers of ξ.
    total = frac(0, 1)
    term = frac(1, 1)
    for n in range(len(rows[0])):
        if n > 0:
            term = -term/n + TINY
        nth = frac(n, 1)
        rows[0][n] += term*rgamma(-nth/alpha + (alpha - 1)/alpha)
    head(heads[0], 1, 0, 0, total)
    return 1


def moments(row: Number, side: int, tau: Number, model: Number) -> Number:
    """Fill `row` with ∫₀^∞ ξⁿ·g(ξ) dξ/n!, and return the rounding of these."""
    _, alpha = model
    total = frac(0, 1)
    term = frac(1, 1)
    for n in range(len(row)):
        nth = frac(n, 1)
        row[n] += term*rgamma(1 + nth/alpha)
    return total


LAW = Law(
    parameters=("sigma", "alpha"),
    conditions=("sigma > 0", "alpha > 1", "alpha <= 2"),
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
    direct_gammas=True,
    entire=True,
)
