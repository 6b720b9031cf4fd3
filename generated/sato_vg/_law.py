# Written by mellin; do not edit. Evaluator format 6.
"""The law of SatoVarianceGamma.

Its cumulant, and the recurrences that are the faster form of its series, if it has any.
`Law` describes each function. `Number` stands for any type here, as for `model`, which is a tuple.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, frac, inf, log, pi, polygamma, power, sqrt
from mellin.runtime.pricing import TINY, Law, gamma_ratio, head, log1p


def domain(model: Number) -> Number:
    """Whether each condition holds."""
    sigma, nu, _, hurst = model
    return (sigma > 0, nu > 0, hurst > 0)


def strip(tau: Number, model: Number) -> Number:
    """An interval of z on which the cumulant is finite."""
    sigma, nu, theta, hurst = model
    t0 = sigma**2
    t1 = sqrt(theta**2 + 2*t0/nu)
    t2 = 1/(t0*power(tau, hurst))
    return t2*(-t1 - theta), t2*(t1 - theta)


def cumulant(order: int, z: Number, tau: Number, model: Number) -> Number:
    """log E[exp(z X)] at the maturity, differentiated `order` times."""
    sigma, nu, theta, hurst = model
    if order == 0:
        return -log1p(-nu*sigma**2*power(tau, 2*hurst)*z**2/2 - nu*power(tau, hurst)*theta*z)/nu
    if order == 1:
        t0 = nu*power(tau, hurst)*theta
        t1 = nu*sigma**2*power(tau, 2*hurst)
        return -(-t0 - t1*z)/(nu*(-t0*z - t1*z**2/2 + 1))
    t0 = nu*power(tau, hurst)*theta
    t1 = sigma**2*power(tau, 2*hurst)
    t2 = nu*t1
    t3 = -t0*z - t2*z**2/2 + 1
    return t1/t3 + (-t0 - t2*z)**2/(nu*t3**2)


def sensitivity(out: Number, order: int, z: Number, tau: Number, model: Number) -> None:
    """The same, differentiated in each parameter and then in the maturity."""
    sigma, nu, theta, hurst = model
    if order == 0:
        t0 = power(tau, hurst)*z
        t1 = t0*theta
        t2 = nu*t1
        t3 = sigma**2
        t4 = z**2
        t5 = 2*hurst
        t6 = t4*power(tau, t5)
        t7 = t3*t6
        t8 = t7/2
        t9 = nu*t8 + t2
        t10 = 1/(1 - t9)
        t11 = t10/nu
        t12 = log(tau)
        t13 = hurst*nu
        out[0] = sigma*t10*t6
        out[1] = -t11*(-t1 - t8) + log1p(-t9)/nu**2
        out[2] = t0*t10
        out[3] = -t11*(-nu*t12*t7 - t12*t2)
        out[4] = -t11*(-t13*t3*t4*power(tau, t5 - 1) - t13*power(tau, hurst - 1)*theta*z)
        return
    t0 = 2*hurst
    t1 = power(tau, t0)
    t2 = power(tau, hurst)
    t3 = t2*theta
    t4 = nu*t3
    t5 = t4*z
    t6 = z**2
    t7 = sigma**2
    t8 = t1*t7
    t9 = t6*t8
    t10 = t9/2
    t11 = -nu*t10 - t5 + 1
    t12 = 1/t11
    t13 = t8*z
    t14 = nu*t13
    t15 = -t14 - t4
    t16 = t15/t11**2
    t17 = 1/nu
    t18 = t12*t17
    t19 = t16*t17
    t20 = log(tau)
    t21 = hurst*nu
    t22 = t21*power(tau, hurst - 1)*theta
    t23 = t7*power(tau, t0 - 1)
    out[0] = 2*sigma*t1*t12*z - sigma*t1*t16*t6
    out[1] = -t18*(-t13 - t3) + t19*(-t10 - t3*z) + t12*t15/nu**2
    out[2] = t12*t2 - t16*t2*z
    out[3] = -t18*(-2*t14*t20 - t20*t4) + t19*(-nu*t20*t9 - t20*t5)
    out[4] = -t18*(-nu*t0*t23*z - t22) + t19*(-t21*t23*t6 - t22*z)


def cancellation(z: Number, tau: Number, model: Number) -> Number:
    """How far the terms of those derivatives exceed their sums."""
    sigma, nu, theta, hurst = model
    t0 = 1/nu**2
    t1 = power(tau, hurst)*theta*z
    t2 = sigma**2*power(tau, 2*hurst)*z**2/2
    t3 = nu*t1 + nu*t2
    t4 = log1p(-t3)
    t5 = (-t1 - t2)/(nu*(1 - t3))
    return 1 + (abs(-t5) + abs(t0*t4))/(TINY + abs(t0*t4 - t5))


def curvature(index: int, z: Number, tau: Number, model: Number) -> Number:
    """The second derivative of the cumulant, differentiated in one parameter. NaN if it may cancel."""
    sigma, nu, theta, hurst = model
    if index == 0:
        t0 = power(tau, 2*hurst)
        t1 = sigma**2
        t2 = nu*t0*t1*z**2
        return 8*sigma*t0*(nu**2*t1*power(tau, 3*hurst)*theta*z**3 - 3*t2 - 2)/(2*nu*power(tau, hurst)*theta*z + t2 - 2)**3
    if index == 1:
        t0 = power(tau, 2*hurst)
        t1 = nu*theta
        t2 = power(tau, hurst)*z
        t3 = sigma**2
        t4 = t0*z**2
        t5 = nu*t3*t4
        t6 = theta**2
        t7 = sigma**4
        return -2*t0*(nu*sigma**6*power(tau, 4*hurst)*z**4 + 4*nu*t2*theta**3 + 4*t1*t7*power(tau, 3*hurst)*z**3 + 12*t2*t3*theta + 6*t4*t7 + 6*t5*t6 + 4*t6)/(2*t1*t2 + t5 - 2)**3
    if index == 2:
        t0 = power(tau, hurst)*z
        t1 = sigma**2
        t2 = nu*power(tau, 2*hurst)
        return -4*t2*(nu*sigma**4*power(tau, 3*hurst)*z**3 + 6*t0*t1 + 4*theta)/(2*nu*t0*theta + t1*t2*z**2 - 2)**3
    t0 = power(tau, 2*hurst)
    t1 = power(tau, hurst)*theta*z
    t2 = sigma**2
    t3 = nu*t2
    t4 = t0*z**2
    t5 = sigma**4
    return 4*t0*(nu**2*t5*power(tau, 3*hurst)*theta*z**3 - 6*nu*t4*t5 - 4*nu*theta**2 - 6*t1*t3 - 4*t2)*log(tau)/(2*nu*t1 + t3*t4 - 2)**3


def shape(side: int, tau: Number, model: Number) -> Number:
    """Scale, tilt, log_norm, its rounding, and the radii of convergence of `density` and `moments`."""
    sigma, nu, theta, hurst = model
    alpha0 = 1/nu  # alpha + 1/2 of the formula
    sigma_nu = sqrt(2)*sqrt(nu)*sigma*power(tau, hurst)/2
    theta_sigma = theta/(sigma**2*power(tau, hurst))
    q = theta_sigma**2/4 + 1/(4*sigma_nu**2)  # ζ of the formula, whose q is the dividend yield
    return 1/(2*sqrt(q)), side*theta_sigma/(2*sqrt(q)), alpha0*log(1/(4*q*sigma_nu**2)), 2*alpha0*abs(log(1/(4*q*sigma_nu**2))) + 3*alpha0, inf, 1


def resonance(tau: Number, model: Number) -> Number:
    """Poles collide where this is one of 0, 1, 2, ..."""
    _, nu, _, _ = model
    alpha0 = 1/nu  # alpha + 1/2 of the formula
    return alpha0 - frac(1, 2)


def density(rows: Number, heads: Number, side: int, m: Number, tau: Number, model: Number) -> int:
    """Fill `rows` with the series whose sum is g(ξ), the untilted density, and return their number."""
    _, nu, _, _ = model
    alpha0 = 1/nu  # alpha + 1/2 of the formula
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
    _, nu, _, _ = model
    alpha0 = 1/nu  # alpha + 1/2 of the formula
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
    parameters=("sigma", "nu", "theta", "hurst"),
    conditions=("sigma > 0", "nu > 0", "hurst > 0"),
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
