# Written by mellin; do not edit. Evaluator format 5.
"""The law of NormalInverseGaussian.

Its cumulant, and the recurrences that are the faster form of its series, if it has any.
`Law` describes each function. `Number` stands for any type here, as for `model`, which is a tuple.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, frac, log, pi, sqrt
from mellin.runtime.pricing import TINY, Law, head, scaled_besselk


def domain(model: Number) -> Number:
    """Whether each condition holds."""
    alpha, beta, delta = model
    return (alpha > 0, delta > 0, beta > -alpha, beta + 1 < alpha)


def strip(model: Number) -> Number:
    """The interval of z on which the cumulant is finite."""
    alpha, beta, _ = model
    return -alpha - beta, alpha - beta


def cumulant(order: int, z: Number, model: Number) -> Number:
    """log E[exp(z X)] per unit of time, differentiated `order` times."""
    alpha, beta, delta = model
    if order == 0:
        t0 = alpha + beta
        return delta*z*(2*beta + z)/(sqrt(t0*(alpha - beta)) + sqrt((t0 + z)*(alpha - beta - z)))
    if order == 1:
        t0 = alpha + beta
        t1 = t0 + z
        t2 = beta + z
        t3 = alpha - t2
        t4 = sqrt(t1*t3)
        t5 = t4 + sqrt(t0*(alpha - beta))
        t6 = delta/t5
        t7 = 2*beta + z
        return delta*t2*t4*t7*z/(t1*t3*t5**2) + t6*t7 + t6*z
    t0 = alpha + beta
    t1 = t0 + z
    t2 = beta + z
    t3 = alpha - t2
    t4 = sqrt(t1*t3)
    t5 = t4 + sqrt(t0*(alpha - beta))
    t6 = 2*beta + z
    t7 = 1/t1
    t8 = -t2
    t9 = t8**2
    t10 = 1/t3
    t11 = 1/t5**2
    t12 = t11*t4
    t13 = 2*delta*t12*t7
    t14 = t6*t8
    t15 = delta*t12
    t16 = z/t3**2
    t17 = 1/t1**2
    return delta*t10*t11*t17*t4*t6*t8*z + delta*t10*t11*t4*t6*t7*z + 2*delta*t10*t6*t7*t9*z/t5**3 + 2*delta/t5 - t10*t13*t14 - t10*t13*t8*z - t14*t15*t16*t7 - t15*t16*t17*t6*t9


def sensitivity(out: Number, order: int, z: Number, model: Number) -> None:
    """The same, differentiated in each parameter."""
    alpha, beta, delta = model
    if order == 0:
        t0 = alpha + beta
        t1 = alpha - beta
        t2 = sqrt(t0*t1)
        t3 = t2/(t0*t1)
        t4 = t0 + z
        t5 = beta + z
        t6 = alpha - t5
        t7 = sqrt(t4*t6)
        t8 = t7/(t4*t6)
        t9 = 2*beta + z
        t10 = t2 + t7
        t11 = delta*t9*z/t10**2
        t12 = z/t10
        out[0] = t11*(-alpha*t3 - alpha*t8)
        out[1] = 2*delta*t12 + t11*(beta*t3 + t5*t8)
        out[2] = t12*t9
        return
    t0 = alpha + beta
    t1 = t0 + z
    t2 = beta + z
    t3 = alpha - t2
    t4 = sqrt(t1*t3)
    t5 = t4/t1
    t6 = 1/t3**2
    t7 = alpha - beta
    t8 = sqrt(t0*t7)
    t9 = t4 + t8
    t10 = 1/t9**2
    t11 = delta*t10
    t12 = -t2
    t13 = 2*beta
    t14 = t13 + z
    t15 = t14*z
    t16 = t12*t15
    t17 = t11*t16
    t18 = t17*t6
    t19 = t18*t5
    t20 = 1/t3
    t21 = t4/t1**2
    t22 = t17*t20*t21
    t23 = t8/(t0*t7)
    t24 = alpha*t23
    t25 = t20*t5
    t26 = alpha*t25
    t27 = t11*(-t24 - t26)
    t28 = t16*t25
    t29 = delta*t28/t9**3
    t30 = 1/t9
    t31 = t11*t25
    t32 = 2*z
    t33 = t11*(beta*t23 + t2*t25)
    out[0] = -alpha*t18*t21 + t14*t27 + t19 + t22 + t27*z - t29*(-2*t24 - 2*t26)
    out[1] = 2*delta*t30 - t11*t12**2*t15*t21*t6 - t12*t31*t32 + t14*t33 + t15*t31 - t19 + t22 - t29*(t13*t23 + t25*(t13 + t32)) + t33*z
    out[2] = -t10*t28 + t14*t30 + t30*z


def cancellation(z: Number, model: Number) -> Number:
    """How far the terms of those derivatives exceed their sums."""
    alpha, beta, delta = model
    t0 = alpha + beta
    t1 = alpha - beta
    t2 = sqrt(t0*t1)
    t3 = t0 + z
    t4 = beta + z
    t5 = alpha - t4
    t6 = sqrt(t3*t5)
    t7 = t2 + t6
    t8 = delta*z
    t9 = t8*(2*beta + z)/t7**2
    t10 = abs(t9)
    t11 = t2/(t0*t1)
    t12 = alpha*t11
    t13 = t6/(t3*t5)
    t14 = alpha*t13
    t15 = 2*t8/t7
    t16 = beta*t11
    t17 = t13*t4
    return t10*(abs(-t12) + abs(-t14))/(TINY + abs(t9*(-t12 - t14))) + 1 + (t10*(abs(t16) + abs(t17)) + abs(t15))/(TINY + abs(t15 + t9*(t16 + t17)))


def curvature(index: int, z: Number, model: Number) -> Number:
    """The second derivative of the cumulant, differentiated in one parameter. NaN if it may cancel."""
    alpha, beta, delta = model
    if index == 0:
        t0 = beta + z
        t1 = alpha + t0
        t2 = -alpha + t0
        return -alpha*delta*(alpha**2 + 2*beta**2 + 4*beta*z + 2*z**2)/(t1**2*t2**2*sqrt(-t1*t2))
    if index == 1:
        t0 = beta + z
        t1 = alpha + t0
        t2 = -alpha + t0
        return 3*alpha**2*delta*t0/(t1**2*t2**2*sqrt(-t1*t2))
    t0 = beta + z
    t1 = alpha + t0
    t2 = -alpha + t0
    return -alpha**2/(t1*t2*sqrt(-t1*t2))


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
)
