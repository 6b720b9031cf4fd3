# Written by mellin; do not edit. Evaluator format 6.
"""The law of VarianceGamma.

Its cumulant, and the recurrences that are the faster form of its series, if it has any.
`Law` describes each function. `Number` stands for any type here, as for `model`, which is a tuple.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, frac, inf, log, pi, polygamma, power, sqrt
from mellin.runtime.pricing import TINY, Law, gamma_ratio, head, log1p


def domain(model: Number) -> Number:
    """Whether each condition holds."""
    sigma, nu, theta = model
    return (sigma > 0, nu > 0, -nu*sigma**2/2 - nu*theta + 1 > 0)


def strip(tau: Number, model: Number) -> Number:
    """An interval of z on which the cumulant is finite."""
    sigma, nu, theta = model
    t0 = sigma**2
    t1 = 1/t0
    t2 = sqrt(theta**2 + 2*t0/nu)
    return t1*(-t2 - theta), t1*(t2 - theta)


def cumulant(order: int, z: Number, tau: Number, model: Number) -> Number:
    """log E[exp(z X)] at the maturity, differentiated `order` times."""
    sigma, nu, theta = model
    if order == 0:
        return -tau*log1p(-nu*sigma**2*z**2/2 - nu*theta*z)/nu
    if order == 1:
        t0 = nu*theta
        t1 = nu*sigma**2
        return -tau*(-t0 - t1*z)/(nu*(-t0*z - t1*z**2/2 + 1))
    t0 = sigma**2
    t1 = nu*theta
    t2 = nu*t0
    t3 = -t1*z - t2*z**2/2 + 1
    return t0*tau/t3 + tau*(-t1 - t2*z)**2/(nu*t3**2)


def sensitivity(out: Number, order: int, z: Number, tau: Number, model: Number) -> None:
    """The same, differentiated in each parameter and then in the maturity."""
    sigma, nu, theta = model
    if order == 0:
        t0 = z**2
        t1 = theta*z
        t2 = sigma**2*t0/2
        t3 = nu*t1 + nu*t2
        t4 = tau/(1 - t3)
        t5 = log1p(-t3)
        t6 = 1/nu
        out[0] = sigma*t0*t4
        out[1] = -t4*t6*(-t1 - t2) + t5*tau/nu**2
        out[2] = t4*z
        out[3] = -t5*t6
        return
    t0 = nu*theta
    t1 = sigma**2
    t2 = z**2
    t3 = t1*t2/2
    t4 = -nu*t3 - t0*z + 1
    t5 = 1/t4
    t6 = t1*z
    t7 = -nu*t6 - t0
    t8 = tau/t4**2
    t9 = t7*t8
    t10 = 1/nu
    t11 = t5*tau
    t12 = t10*t7
    out[0] = -sigma*t2*t9 + 2*sigma*t5*tau*z
    out[1] = -t10*t11*(-t6 - theta) + t12*t8*(-t3 - theta*z) + t11*t7/nu**2
    out[2] = t5*tau - t9*z
    out[3] = -t12*t5


def cancellation(z: Number, tau: Number, model: Number) -> Number:
    """How far the terms of those derivatives exceed their sums."""
    sigma, nu, theta = model
    t0 = 1/nu**2
    t1 = theta*z
    t2 = sigma**2*z**2/2
    t3 = nu*t1 + nu*t2
    t4 = log1p(-t3)
    t5 = (-t1 - t2)/(nu*(1 - t3))
    return 1 + (abs(-t5) + abs(t0*t4))/(TINY + abs(t0*t4 - t5))


def curvature(index: int, z: Number, tau: Number, model: Number) -> Number:
    """The second derivative of the cumulant, differentiated in one parameter. NaN if it may cancel."""
    sigma, nu, theta = model
    if index == 0:
        t0 = sigma**2
        t1 = nu*t0*z**2
        return 8*sigma*tau*(nu**2*t0*theta*z**3 - 3*t1 - 2)/(2*nu*theta*z + t1 - 2)**3
    if index == 1:
        t0 = nu*z
        t1 = sigma**2
        t2 = z**2
        t3 = nu*t1*t2
        t4 = theta**2
        t5 = sigma**4
        return -2*tau*(nu*sigma**6*z**4 + 4*nu*t5*theta*z**3 + 4*t0*theta**3 + 12*t1*theta*z + 6*t2*t5 + 6*t3*t4 + 4*t4)/(2*t0*theta + t3 - 2)**3
    t0 = sigma**2
    return -4*nu*tau*(nu*sigma**4*z**3 + 6*t0*z + 4*theta)/(nu*t0*z**2 + 2*nu*theta*z - 2)**3


def shape(side: int, tau: Number, model: Number) -> Number:
    """Scale, tilt, log_norm, its rounding, and the radii of convergence of `density` and `moments`."""
    sigma, nu, theta = model
    alpha0 = tau/nu  # alpha + 1/2 of the formula
    sigma_nu = sqrt(2)*sqrt(nu)*sigma/2
    theta_sigma = theta/sigma**2
    q = theta_sigma**2/4 + 1/(4*sigma_nu**2)  # ζ of the formula, whose q is the dividend yield
    return 1/(2*sqrt(q)), side*theta_sigma/(2*sqrt(q)), alpha0*log(1/(4*q*sigma_nu**2)), 2*alpha0*abs(log(1/(4*q*sigma_nu**2))) + 3*alpha0, inf, 1


def resonance(tau: Number, model: Number) -> Number:
    """Poles collide where this is one of 0, 1, 2, ..."""
    _, nu, _ = model
    alpha0 = tau/nu  # alpha + 1/2 of the formula
    return alpha0 - frac(1, 2)


def density(rows: Number, heads: Number, side: int, m: Number, tau: Number, model: Number) -> int:
    """Fill `rows` with the series whose sum is g(ξ), the untilted density, and return their number."""
    _, nu, _ = model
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
    _, nu, _ = model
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


# Defaults are text, which is read as an exact number.
LAW = Law(
    parameters=("sigma", "nu", "theta"),
    conditions=("sigma > 0", "nu > 0", "1 - theta*nu - sigma**2*nu/2 > 0"),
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
    defaults={"theta": "0"},
)
