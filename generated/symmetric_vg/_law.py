# Written by mellin; do not edit. Evaluator format 6.
"""The law of SymmetricVarianceGamma.

Its cumulant, and the recurrences that are the faster form of its series, if it has any.
`Law` describes each function. `Number` stands for any type here, as for `model`, which is a tuple.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, frac, inf, log, pi, polygamma, power, sqrt
from mellin.runtime.pricing import TINY, Law, gamma_ratio, head, log1p


def domain(model: Number) -> Number:
    """Whether each condition holds."""
    sigma, nu = model
    return (sigma > 0, nu > 0, -nu*sigma**2/2 + 1 > 0)


def strip(tau: Number, model: Number) -> Number:
    """An interval of z on which the cumulant is finite."""
    sigma, nu = model
    t0 = sqrt(2)/(sqrt(nu)*sigma)
    return -t0, t0


def cumulant(order: int, z: Number, tau: Number, model: Number) -> Number:
    """log E[exp(z X)] at the maturity, differentiated `order` times."""
    sigma, nu = model
    if order == 0:
        return -tau*log1p(-nu*sigma**2*z**2/2)/nu
    if order == 1:
        t0 = sigma**2
        return t0*tau*z/(-nu*t0*z**2/2 + 1)
    t0 = sigma**2
    t1 = nu*z**2
    t2 = -t0*t1/2 + 1
    return sigma**4*t1*tau/t2**2 + t0*tau/t2


def sensitivity(out: Number, order: int, z: Number, tau: Number, model: Number) -> None:
    """The same, differentiated in each parameter and then in the maturity."""
    sigma, nu = model
    if order == 0:
        t0 = z**2
        t1 = sigma**2*t0/2
        t2 = nu*t1
        t3 = tau/(1 - t2)
        t4 = log1p(-t2)
        t5 = 1/nu
        out[0] = sigma*t0*t3
        out[1] = t1*t3*t5 + t4*tau/nu**2
        out[2] = -t4*t5
        return
    t0 = sigma**2
    t1 = -nu*t0*z**2/2 + 1
    t2 = z/t1
    t3 = tau*z**3/t1**2
    out[0] = nu*sigma**3*t3 + 2*sigma*t2*tau
    out[1] = sigma**4*t3/2
    out[2] = t0*t2


def cancellation(z: Number, tau: Number, model: Number) -> Number:
    """How far the terms of those derivatives exceed their sums."""
    sigma, nu = model
    t0 = sigma**2*z**2/2
    t1 = nu*t0
    t2 = log1p(-t1)/nu**2
    t3 = t0/(nu*(1 - t1))
    return 1 + (abs(t2) + abs(t3))/(TINY + abs(t2 + t3))


def curvature(index: int, z: Number, tau: Number, model: Number) -> Number:
    """The second derivative of the cumulant, differentiated in one parameter. NaN if it may cancel."""
    sigma, nu = model
    if index == 0:
        t0 = nu*sigma**2*z**2
        return -8*sigma*tau*(3*t0 + 2)/(t0 - 2)**3
    t0 = z**2
    t1 = nu*sigma**2*t0
    return -2*sigma**4*t0*tau*(t1 + 6)/(t1 - 2)**3


def shape(side: int, tau: Number, model: Number) -> Number:
    """Scale, tilt, log_norm, its rounding, and the radii of convergence of `density` and `moments`."""
    sigma, nu = model
    sigma_nu = sqrt(2)*sqrt(nu)*sigma/2
    return sigma_nu, 0, 0, 0, inf, 1


def resonance(tau: Number, model: Number) -> Number:
    """Poles collide where this is one of 0, 1, 2, ..."""
    _, nu = model
    alpha0 = tau/nu  # alpha + 1/2 of the formula
    return alpha0 - frac(1, 2)


def density(rows: Number, heads: Number, side: int, m: Number, tau: Number, model: Number) -> int:
    """Fill `rows` with the series whose sum is g(ξ), the untilted density, and return their number."""
    _, nu = model
    alpha0 = tau/nu  # alpha + 1/2 of the formula
    # heads[i] = (a, p, c, rounding) gives rows[i] the prefactor exp(c)·ξ^(a - 1)·log(ξ)^p.
    # `total` adds up roundings. `m` is the value of `resonance` if poles collide, and otherwise -1.
    # A tiny summand keeps a term that underflows from being 0, which would look like convergence.
    if m >= 0:
        # The poles that give whole powers of ξ.
        total = frac(0, 1)
        if m > 0:
            term, scale, rounding = gamma_ratio(1/(2*sqrt(pi)), (m,), (m + frac(1, 2),))
            term, total = term*exp(scale), total + rounding
            for n in range(min(int(m), len(rows[0][0::2]))):
                if n > 0:
                    term = -term/(4*n*(m - n)) + TINY
                rows[0][2*n] += term
        head(heads[0], 1, 0, 0, total)
        # The poles that give powers of ξ with logarithms.
        term, scale, rounding = gamma_ratio(power(-1, m)/(2*sqrt(pi)), (frac(1, 1),), (m + 1, m + frac(1, 2)))
        head(heads[2], 2*m + 1, 0, -2*m*log(2) + scale, 2*m*log(2) + rounding)
        head(heads[1], 2*m + 1, 1, -2*m*log(2) + scale, 2*m*log(2) + rounding)
        psi0 = polygamma(0, 1)
        psi1 = polygamma(0, m + 1)
        for n in range(len(rows[2][0::2])):
            if n > 0:
                term = term/(4*n*(m + n)) + TINY
                psi0 = psi0 + frac(1, n)
                psi1 = psi1 + frac(1, m + n)
            rows[2][2*n] += term*(psi0 + psi1 + 2*log(2))
            rows[1][2*n] += -2*term
        return 3
    # The poles that give whole powers of ξ.
    total = frac(0, 1)
    term, scale, rounding = gamma_ratio(1/(2*sqrt(pi)), (alpha0 - frac(1, 2),), (alpha0,))
    term, total = term*exp(scale), total + rounding
    for n in range(len(rows[0][0::2])):
        if n > 0:
            term = term/(2*n*((2*n + 1) - 2*alpha0)) + TINY
        rows[0][2*n] += term
    head(heads[0], 1, 0, 0, total)
    # The poles that give other powers of ξ.
    term, scale, rounding = gamma_ratio(1/sqrt(pi), (frac(1, 2) - alpha0,), (alpha0,))
    head(heads[1], 2*alpha0, 0, -2*alpha0*log(2) + scale, 2*alpha0*log(2) + rounding)
    for n in range(len(rows[1][0::2])):
        if n > 0:
            term = term/(2*n*((2*n - 1) + 2*alpha0)) + TINY
        rows[1][2*n] += term
    return 2


def moments(row: Number, side: int, tau: Number, model: Number) -> Number:
    """Fill `row` with ∫₀^∞ ξⁿ·g(ξ) dξ/n!, and return the rounding of these."""
    _, nu = model
    alpha0 = tau/nu  # alpha + 1/2 of the formula
    total = frac(0, 1)
    term = frac(1, 2)
    for n in range(len(row[0::2])):
        if n > 0:
            term = term*((n - 1) + alpha0)/n + TINY
        row[2*n] += term
    term, scale, rounding = gamma_ratio(1/sqrt(pi), (alpha0 + frac(1, 2),), (alpha0,))
    term, total = term*exp(scale), total + rounding
    for n in range(len(row[1::2])):
        if n > 0:
            term = term*((2*n - 1) + 2*alpha0)/(2*n + 1) + TINY
        row[2*n + 1] += term
    return total


LAW = Law(
    parameters=("sigma", "nu"),
    conditions=("sigma > 0", "nu > 0", "1 - sigma**2*nu/2 > 0"),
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
    rows=3,
    takes_maturity=True,
)
