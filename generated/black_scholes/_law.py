# Written by mellin; do not edit. Evaluator format 6.
"""The law of BlackScholes.

Its cumulant, and the recurrences that are the faster form of its series, if it has any.
`Law` describes each function. `Number` stands for any type here, as for `model`, which is a tuple.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, frac, inf, pi, sqrt
from mellin.runtime.pricing import TINY, Law, head


def domain(model: Number) -> Number:
    """Whether each condition holds."""
    sigma, = model
    return (sigma > 0,)


def strip(tau: Number, model: Number) -> Number:
    """An interval of z on which the cumulant is finite."""
    return -inf, inf


def cumulant(order: int, z: Number, tau: Number, model: Number) -> Number:
    """log E[exp(z X)] at the maturity, differentiated `order` times."""
    sigma, = model
    if order == 0:
        return sigma**2*tau*z**2/2
    if order == 1:
        return sigma**2*tau*z
    return sigma**2*tau


def sensitivity(out: Number, order: int, z: Number, tau: Number, model: Number) -> None:
    """The same, differentiated in each parameter and then in the maturity."""
    sigma, = model
    if order == 0:
        t0 = z**2
        out[0] = sigma*t0*tau
        out[1] = sigma**2*t0/2
        return
    out[0] = 2*sigma*tau*z
    out[1] = sigma**2*z


def cancellation(z: Number, tau: Number, model: Number) -> Number:
    """How far the terms of those derivatives exceed their sums."""
    return 1


def curvature(index: int, z: Number, tau: Number, model: Number) -> Number:
    """The second derivative of the cumulant, differentiated in one parameter. NaN if it may cancel."""
    sigma, = model
    return 2*sigma*tau


def shape(side: int, tau: Number, model: Number) -> Number:
    """Scale, tilt, log_norm, its rounding, and the radii of convergence of `density` and `moments`."""
    sigma, = model
    sigma_tau = sigma*sqrt(tau)
    return sigma_tau, 0, 0, 0, inf, inf


def resonance(tau: Number, model: Number) -> Number:
    """Poles collide where this is one of 0, 1, 2, ..."""
    return frac(-1, 1)


def density(rows: Number, heads: Number, side: int, m: Number, tau: Number, model: Number) -> int:
    """Fill `rows` with the series whose sum is g(ξ), the untilted density, and return their number."""
    # heads[i] = (a, p, c, rounding) gives rows[i] the prefactor exp(c)·ξ^(a - 1)·log(ξ)^p.
    # `total` adds up roundings. `m` is the value of `resonance` if poles collide, and otherwise -1.
    # A tiny summand keeps a term that underflows from being 0, which would look like convergence.
    # The poles that give whole powers of ξ.
    total = frac(0, 1)
    term = sqrt(2)/(2*sqrt(pi))
    for n in range(len(rows[0][0::2])):
        if n > 0:
            term = -term/(2*n) + TINY
        rows[0][2*n] += term
    head(heads[0], 1, 0, 0, total)
    return 1


def moments(row: Number, side: int, tau: Number, model: Number) -> Number:
    """Fill `row` with ∫₀^∞ ξⁿ·g(ξ) dξ/n!, and return the rounding of these."""
    total = frac(0, 1)
    term = frac(1, 2)
    for n in range(len(row[0::2])):
        if n > 0:
            term = term/(2*n) + TINY
        row[2*n] += term
    term = sqrt(2)/(2*sqrt(pi))
    for n in range(len(row[1::2])):
        if n > 0:
            term = term/(2*n + 1) + TINY
        row[2*n + 1] += term
    return total


LAW = Law(
    parameters=("sigma",),
    conditions=("sigma > 0",),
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
)
