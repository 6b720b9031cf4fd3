# Written by mellin; do not edit. Evaluator format 6.
"""The law of NormalInverseGaussian.

Its cumulant, and the recurrences that are the faster form of its series, if it has any.
`Law` describes each function. `Number` stands for any type here, as for `model`, which is a tuple.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, frac, log, pi, power, sqrt
from mellin.runtime.pricing import TINY, Law, head, scaled_besselk


def domain(model: Number) -> Number:
    """Whether each condition holds."""
    alpha, beta, delta = model
    return (alpha > 0, delta > 0, beta > -alpha, beta + 1 < alpha)


def strip(tau: Number, model: Number) -> Number:
    """An interval of z on which the cumulant is finite."""
    alpha, beta, _ = model
    return -alpha - beta, alpha - beta


def cumulant(order: int, z: Number, tau: Number, model: Number) -> Number:
    """log E[exp(z X)] at the maturity, differentiated `order` times."""
    alpha, beta, delta = model
    if order == 0:
        t0 = alpha + beta
        return delta*tau*z*(2*beta + z)/(sqrt(t0*(alpha - beta)) + sqrt((t0 + z)*(alpha - beta - z)))
    if order == 1:
        t0 = alpha + beta
        t1 = sqrt((t0 + z)*(alpha - beta - z))
        t2 = t1 + sqrt(t0*(alpha - beta))
        t3 = delta*tau/t2
        t4 = 2*beta
        t5 = t4 + z
        return -delta*t5*tau*z*(-t4 - 2*z)/(2*t1*t2**2) + t3*t5 + t3*z
    t0 = alpha + beta
    t1 = t0 + z
    t2 = alpha - beta - z
    t3 = t1*t2
    t4 = sqrt(t3)
    t5 = t4 + sqrt(t0*(alpha - beta))
    t6 = delta*tau
    t7 = 2*beta
    t8 = t7 + z
    t9 = t6*t8*z
    t10 = 1/t5**2
    t11 = t10/t4
    t12 = -t7 - 2*z
    t13 = t11*t12*t6
    t14 = t12**2
    return delta*t14*t8*tau*z/(2*t1*t2*t5**3) + t10*t14*t9/(4*power(t3, frac(3, 2))) + t11*t9 - t13*t8 - t13*z + 2*t6/t5


def sensitivity(out: Number, order: int, z: Number, tau: Number, model: Number) -> None:
    """The same, differentiated in each parameter and then in the maturity."""
    alpha, beta, delta = model
    if order == 0:
        t0 = alpha + beta
        t1 = sqrt(t0*(alpha - beta))
        t2 = 1/t1
        t3 = sqrt((t0 + z)*(alpha - beta - z))
        t4 = 1/t3
        t5 = t1 + t3
        t6 = 2*beta
        t7 = z*(t6 + z)
        t8 = delta*t7
        t9 = t8*tau/t5**2
        t10 = 1/t5
        out[0] = -t9*(alpha*t2 + alpha*t4)
        out[1] = 2*delta*t10*tau*z - t9*(-beta*t2 + t4*(-t6 - 2*z)/2)
        out[2] = t10*t7*tau
        out[3] = t10*t8
        return
    t0 = 2*beta
    t1 = -t0 - 2*z
    t2 = alpha + beta
    t3 = (t2 + z)*(alpha - beta - z)
    t4 = t0 + z
    t5 = sqrt(t2*(alpha - beta))
    t6 = sqrt(t3)
    t7 = t5 + t6
    t8 = 1/t7**2
    t9 = delta*t8*tau
    t10 = t9*z
    t11 = t10*t4
    t12 = t11/power(t3, frac(3, 2))
    t13 = 1/t5
    t14 = 1/t6
    t15 = alpha*t13 + alpha*t14
    t16 = t15*t9
    t17 = t1*t14
    t18 = t4*tau*z
    t19 = delta*t17*t18/t7**3
    t20 = 1/t7
    t21 = t20*tau
    t22 = -beta*t13 + t1*t14/2
    t23 = t22*t9
    t24 = t17*t8/2
    t25 = delta*t20
    out[0] = alpha*t1*t12/2 + t15*t19 - t16*t4 - t16*z
    out[1] = 2*delta*t21 + t1**2*t12/4 - t10*t17 + t11*t14 + t19*t22 - t23*t4 - t23*z
    out[2] = -t18*t24 + t21*t4 + t21*z
    out[3] = -delta*t24*t4*z + t25*t4 + t25*z


def cancellation(z: Number, tau: Number, model: Number) -> Number:
    """How far the terms of those derivatives exceed their sums."""
    alpha, beta, delta = model
    t0 = alpha + beta
    t1 = sqrt(t0*(alpha - beta))
    t2 = 1/t1
    t3 = alpha*t2
    t4 = sqrt((t0 + z)*(alpha - beta - z))
    t5 = 1/t4
    t6 = alpha*t5
    t7 = 2*beta
    t8 = t1 + t4
    t9 = delta*z*(t7 + z)/t8**2
    t10 = abs(-t9)
    t11 = 1/t8
    t12 = beta*t2
    t13 = 2*z
    t14 = -t13 - t7
    return t10*(abs(t3) + abs(t6))/(TINY + abs(-t9*(t3 + t6))) + 1 + (t10*(abs(-t12) + abs(t14*t5/2)) + abs(delta*t11*t13))/(TINY + abs(2*delta*t11*z - t9*(-t12 + t14*t5/2)))


def curvature(index: int, z: Number, tau: Number, model: Number) -> Number:
    """The second derivative of the cumulant, differentiated in one parameter. NaN if it may cancel."""
    alpha, beta, delta = model
    if index == 0:
        t0 = beta + z
        t1 = alpha + t0
        t2 = -alpha + t0
        return -alpha*delta*tau*(alpha**2 + 2*beta**2 + 4*beta*z + 2*z**2)/(t1**2*t2**2*sqrt(-t1*t2))
    if index == 1:
        t0 = beta + z
        t1 = alpha + t0
        t2 = -alpha + t0
        return 3*alpha**2*delta*t0*tau/(t1**2*t2**2*sqrt(-t1*t2))
    t0 = beta + z
    t1 = alpha + t0
    t2 = -alpha + t0
    return -alpha**2*tau/(t1*t2*sqrt(-t1*t2))


def shape(side: int, tau: Number, model: Number) -> Number:
    """Scale, tilt, log_norm, its rounding, and the radii of convergence of `density` and `moments`."""
    alpha, beta, delta = model
    delta_tau = delta*tau
    gamma_ = sqrt((alpha - beta)*(alpha + beta))
    return sqrt(delta_tau)/sqrt(alpha), beta*sqrt(delta_tau)*side/sqrt(alpha), -alpha*delta_tau + delta_tau*gamma_ + log(sqrt(alpha)*sqrt(delta_tau)), 2*alpha*delta_tau + 2*delta_tau*gamma_ + 2*abs(log(sqrt(alpha)*sqrt(delta_tau))) + 3, sqrt(alpha)*sqrt(delta_tau), sqrt(alpha)*sqrt(delta_tau)


def resonance(tau: Number, model: Number) -> Number:
    """Poles collide where this is one of 0, 1, 2, ..."""
    return frac(-1, 1)


def density(rows: Number, heads: Number, side: int, m: Number, tau: Number, model: Number) -> int:
    """Fill `rows` with the series whose sum is g(ξ), the untilted density, and return their number."""
    alpha, _, delta = model
    delta_tau = delta*tau
    # heads[i] = (a, p, c, rounding) gives rows[i] the prefactor exp(c)·ξ^(a - 1)·log(ξ)^p.
    # `total` adds up roundings. `m` is the value of `resonance` if poles collide, and otherwise -1.
    # A tiny summand keeps a term that underflows from being 0, which would look like convergence.
    # The poles that give whole powers of ξ.
    total = frac(0, 1)
    term = 1/pi
    bessel = scaled_besselk(1, alpha*delta_tau)
    term, rise = term*bessel, scaled_besselk(2, alpha*delta_tau)/bessel
    for n in range(len(rows[0][0::2])):
        if n > 0:
            term = -term*rise/(2*n) + TINY
            rise = 1/rise + (2*n + 2)/(alpha*delta_tau)
        rows[0][2*n] += term
    head(heads[0], 1, 0, 0, total)
    return 1


def moments(row: Number, side: int, tau: Number, model: Number) -> Number:
    """Fill `row` with ∫₀^∞ ξⁿ·g(ξ) dξ/n!, and return the rounding of these."""
    alpha, _, delta = model
    delta_tau = delta*tau
    total = frac(0, 1)
    term = sqrt(2)/(2*sqrt(pi))
    bessel = scaled_besselk(-frac(1, 2), alpha*delta_tau)
    term, rise = term*bessel, scaled_besselk(frac(1, 2), alpha*delta_tau)/bessel
    for n in range(len(row[0::2])):
        if n > 0:
            term = term*rise/(2*n) + TINY
            rise = 1/rise + (2*n - 1)/(alpha*delta_tau)
        row[2*n] += term
    term = 1/pi
    bessel = scaled_besselk(0, alpha*delta_tau)
    term, rise = term*bessel, scaled_besselk(1, alpha*delta_tau)/bessel
    for n in range(len(row[1::2])):
        if n > 0:
            term = term*rise/(2*n + 1) + TINY
            rise = 1/rise + (2*n)/(alpha*delta_tau)
        row[2*n + 1] += term
    return total


LAW = Law(
    parameters=("alpha", "beta", "delta"),
    conditions=("alpha > 0", "delta > 0", "beta > -alpha", "beta + 1 < alpha"),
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
