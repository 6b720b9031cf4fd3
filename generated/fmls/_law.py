# Written by mellin; do not edit. Evaluator format 5.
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


def strip(model: Number) -> Number:
    """The interval of z on which the cumulant is finite."""
    return 0, inf


def cumulant(order: int, z: Number, model: Number) -> Number:
    """log E[exp(z X)] per unit of time, differentiated `order` times."""
    sigma, alpha = model
    if order == 0:
        return -power(sigma, alpha)*power(z, alpha)/cos(pi*alpha/2)
    if order == 1:
        return -alpha*power(sigma, alpha)*power(z, alpha - 1)/cos(pi*alpha/2)
    return -alpha*power(sigma, alpha)*power(z, alpha - 2)*(alpha - 1)/cos(pi*alpha/2)


def sensitivity(out: Number, order: int, z: Number, model: Number) -> None:
    """The same, differentiated in each parameter."""
    sigma, alpha = model
    if order == 0:
        t0 = pi/2
        t1 = alpha*t0
        t2 = cos(t1)
        t3 = 1/t2
        t4 = power(sigma*z, alpha)
        t5 = t3*t4
        out[0] = -alpha*power(sigma, alpha - 1)*t3*power(z, alpha)
        out[1] = -t0*t4*sin(t1)/t2**2 - t5*log0(z) - t5*log(sigma)
        return
    t0 = alpha - 1
    t1 = pi*alpha/2
    t2 = cos(t1)
    t3 = 1/t2
    t4 = power(sigma, alpha)*power(z, t0)
    t5 = t3*t4
    t6 = alpha*t5
    out[0] = -alpha**2*t3*power(sigma*z, t0)
    out[1] = -t1*t4*sin(t1)/t2**2 - t5 - t6*log0(z) - t6*log(sigma)


def cancellation(z: Number, model: Number) -> Number:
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


def curvature(index: int, z: Number, model: Number) -> Number:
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
    direct_gammas=True,
    entire=True,
)
