# Written by mellin; do not edit. Evaluator format 5.
"""The law of TemperedStable.

Its cumulant, and the recurrences that are the faster form of its series, if it has any.
`Law` describes each function. `Number` stands for any type here, as for `model`, which is a tuple.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, frac, gamma, inf, log, polygamma, power, where
from mellin.runtime.pricing import TINY, Law, box_cox, log1p


def domain(model: Number) -> Number:
    """Whether each condition holds."""
    C_plus, C_minus, G, M, Y_plus, Y_minus = model
    return (C_plus > 0, C_minus > 0, G > 0, M > 1, Y_plus < 2, Y_minus < 2)


def strip(model: Number) -> Number:
    """The interval of z on which the cumulant is finite."""
    _, _, G, M, _, _ = model
    return -G, M


def cumulant(order: int, z: Number, model: Number) -> Number:
    """log E[exp(z X)] per unit of time, differentiated `order` times."""
    C_plus, C_minus, G, M, Y_plus, Y_minus = model
    if order == 0:
        t0 = where(Y_minus > frac(3, 4), 1, 0)
        t1 = z/G
        t2 = t0*t1
        t3 = where(Y_plus > frac(3, 4), 1, 0)
        t4 = z/M
        t5 = t3*t4
        return C_minus*power(G, Y_minus)*(-t2 + (t2 + 1)*box_cox(0, Y_minus - t0, log1p(t1)))*gamma(-Y_minus + t0 + 1)/(t0*(Y_minus + 1) - 1) + C_plus*power(M, Y_plus)*(t5 + (1 - t5)*box_cox(0, Y_plus - t3, log1p(-t4)))*gamma(-Y_plus + t3 + 1)/(t3*(Y_plus + 1) - 1)
    if order == 1:
        t0 = where(Y_minus > frac(3, 4), 1, 0)
        t1 = 1/G
        t2 = t0*t1
        t3 = Y_minus - t0
        t4 = t1*z
        t5 = log1p(t4)
        t6 = where(Y_plus > frac(3, 4), 1, 0)
        t7 = 1/M
        t8 = Y_plus - t6
        t9 = -t7*z
        t10 = log1p(t9)
        t11 = t6*t7
        return C_minus*power(G, Y_minus)*(t1*(t2*z + 1)*exp(t3*t5)/(t4 + 1) + t2*box_cox(0, t3, t5) - t2)*gamma(-Y_minus + t0 + 1)/(t0*(Y_minus + 1) - 1) + C_plus*power(M, Y_plus)*(-t11*box_cox(0, t8, t10) + t6*t7 - t7*(-t11*z + 1)*exp(t10*t8)/(t9 + 1))*gamma(-Y_plus + t6 + 1)/(t6*(Y_plus + 1) - 1)
    t0 = where(Y_minus > frac(3, 4), 1, 0)
    t1 = z/G
    t2 = t1 + 1
    t3 = Y_minus - t0
    t4 = exp(t3*log1p(t1))/G**2
    t5 = t4*(t0*t1 + 1)/t2**2
    t6 = where(Y_plus > frac(3, 4), 1, 0)
    t7 = z/M
    t8 = -t7
    t9 = t8 + 1
    t10 = Y_plus - t6
    t11 = exp(t10*log1p(t8))/M**2
    t12 = t11*(-t6*t7 + 1)/t9**2
    return C_minus*power(G, Y_minus)*(2*t0*t4/t2 + t3*t5 - t5)*gamma(-Y_minus + t0 + 1)/(t0*(Y_minus + 1) - 1) + C_plus*power(M, Y_plus)*(t10*t12 + 2*t11*t6/t9 - t12)*gamma(-Y_plus + t6 + 1)/(t6*(Y_plus + 1) - 1)


def sensitivity(out: Number, order: int, z: Number, model: Number) -> None:
    """The same, differentiated in each parameter."""
    C_plus, C_minus, G, M, Y_plus, Y_minus = model
    if order == 0:
        t0 = where(Y_plus > frac(3, 4), 1, 0)
        t1 = z/M
        t2 = t0*t1
        t3 = 1 - t2
        t4 = Y_plus - t0
        t5 = -t1
        t6 = log1p(t5)
        t7 = box_cox(0, t4, t6)
        t8 = t2 + t3*t7
        t9 = power(M, Y_plus)
        t10 = t0*(Y_plus + 1) - 1
        t11 = 1/t10
        t12 = -Y_plus + t0 + 1
        t13 = gamma(t12)
        t14 = t11*t13*t9
        t15 = t14*t8
        t16 = where(Y_minus > frac(3, 4), 1, 0)
        t17 = z/G
        t18 = t16*t17
        t19 = t18 + 1
        t20 = Y_minus - t16
        t21 = log1p(t17)
        t22 = box_cox(0, t20, t21)
        t23 = -t18 + t19*t22
        t24 = power(G, Y_minus)
        t25 = t16*(Y_minus + 1) - 1
        t26 = 1/t25
        t27 = -Y_minus + t16 + 1
        t28 = gamma(t27)
        t29 = t24*t26*t28
        t30 = t23*t29
        t31 = C_minus*t23*t28
        t32 = 1/G**2
        t33 = t32*z
        t34 = C_minus*t29
        t35 = C_plus*t13*t8
        t36 = z/M**2
        t37 = t0*t36
        t38 = C_plus*t14
        t39 = C_plus*t15
        t40 = C_minus*t30
        out[0] = t15
        out[1] = t30
        out[2] = power(G, Y_minus - 1)*Y_minus*t26*t31 + t34*(-t16*t22*t33 + t16*t32*z - t19*t33*exp(t20*t21)/(t17 + 1))
        out[3] = power(M, Y_plus - 1)*Y_plus*t11*t35 + t38*(t3*t36*exp(t4*t6)/(t5 + 1) + t37*t7 - t37)
        out[4] = -t0*t35*t9/t10**2 + t3*t38*box_cox(1, t4, t6) + t39*log(M) - t39*polygamma(0, t12)
        out[5] = -t16*t24*t31/t25**2 + t19*t34*box_cox(1, t20, t21) + t40*log(G) - t40*polygamma(0, t27)
        return
    t0 = 1/M
    t1 = where(Y_plus > frac(3, 4), 1, 0)
    t2 = t0*t1
    t3 = Y_plus - t1
    t4 = -t0*z
    t5 = log1p(t4)
    t6 = box_cox(0, t3, t5)
    t7 = -t0*t1*z + 1
    t8 = t4 + 1
    t9 = exp(t3*t5)
    t10 = t9/t8
    t11 = t0*t10
    t12 = -t11*t7 - t2*t6 + t2
    t13 = power(M, Y_plus)
    t14 = t1*(Y_plus + 1) - 1
    t15 = 1/t14
    t16 = -Y_plus + t1 + 1
    t17 = gamma(t16)
    t18 = t13*t15*t17
    t19 = t12*t18
    t20 = 1/G
    t21 = where(Y_minus > frac(3, 4), 1, 0)
    t22 = t20*t21
    t23 = Y_minus - t21
    t24 = t20*z
    t25 = log1p(t24)
    t26 = box_cox(0, t23, t25)
    t27 = t22*z + 1
    t28 = t24 + 1
    t29 = exp(t23*t25)
    t30 = t29/t28
    t31 = t20*t27*t30
    t32 = t22*t26 - t22 + t31
    t33 = power(G, Y_minus)
    t34 = t21*(Y_minus + 1) - 1
    t35 = 1/t34
    t36 = -Y_minus + t21 + 1
    t37 = gamma(t36)
    t38 = t33*t35*t37
    t39 = t32*t38
    t40 = C_minus*t32*t37
    t41 = 1/G**2
    t42 = t21*t41
    t43 = z/G**3
    t44 = t27*t29*t43/t28**2
    t45 = C_minus*t38
    t46 = C_plus*t12*t17
    t47 = 1/M**2
    t48 = t1*t47
    t49 = z/M**3
    t50 = t49*t7*t9/t8**2
    t51 = C_plus*t18
    t52 = C_plus*t19
    t53 = C_minus*t39
    out[0] = t19
    out[1] = t39
    out[2] = power(G, Y_minus - 1)*Y_minus*t35*t40 + t45*(-2*t21*t30*t43 - t23*t44 - t26*t42 - t27*t30*t41 + t42 + t44)
    out[3] = power(M, Y_plus - 1)*Y_plus*t15*t46 + t51*(-2*t1*t10*t49 + t10*t47*t7 - t3*t50 + t48*t6 - t48 + t50)
    out[4] = -t1*t13*t46/t14**2 + t51*(-t11*t5*t7 - t2*box_cox(1, t3, t5)) + t52*log(M) - t52*polygamma(0, t16)
    out[5] = -t21*t33*t40/t34**2 + t45*(t22*box_cox(1, t23, t25) + t25*t31) + t53*log(G) - t53*polygamma(0, t36)


def cancellation(z: Number, model: Number) -> Number:
    """How far the terms of those derivatives exceed their sums."""
    C_plus, C_minus, G, M, Y_plus, Y_minus = model
    t0 = where(Y_minus > frac(3, 4), 1, 0)
    t1 = t0*(Y_minus + 1) - 1
    t2 = -Y_minus + t0 + 1
    t3 = power(G, Y_minus)*gamma(t2)
    t4 = t3/t1
    t5 = 1/G
    t6 = t5*z
    t7 = t0*t6
    t8 = -t7
    t9 = t7 + 1
    t10 = Y_minus - t0
    t11 = log1p(t6)
    t12 = box_cox(0, t10, t11)
    t13 = t12*t9
    t14 = abs(t13) + abs(t8)
    t15 = t13 + t8
    t16 = where(Y_plus > frac(3, 4), 1, 0)
    t17 = t16*(Y_plus + 1) - 1
    t18 = -Y_plus + t16 + 1
    t19 = power(M, Y_plus)*gamma(t18)
    t20 = t19/t17
    t21 = 1/M
    t22 = t21*z
    t23 = t16*t22
    t24 = 1 - t23
    t25 = Y_plus - t16
    t26 = -t22
    t27 = log1p(t26)
    t28 = box_cox(0, t25, t27)
    t29 = t24*t28
    t30 = abs(t23) + abs(t29)
    t31 = t23 + t29
    t32 = C_minus*t4
    t33 = Y_minus*t32*t5
    t34 = 1/G**2
    t35 = t34*z
    t36 = t0*t35
    t37 = t12*t36
    t38 = t35*t9*exp(t10*t11)/(t6 + 1)
    t39 = C_plus*t20
    t40 = Y_plus*t21*t39
    t41 = z/M**2
    t42 = t16*t41
    t43 = -t42
    t44 = t28*t42
    t45 = t24*t41*exp(t25*t27)/(t26 + 1)
    t46 = t32*t9*box_cox(1, t10, t11)
    t47 = t32*log(G)
    t48 = C_minus*t0*t3/t1**2
    t49 = t32*polygamma(0, t2)
    t50 = t24*t39*box_cox(1, t25, t27)
    t51 = t39*log(M)
    t52 = C_plus*t16*t19/t17**2
    t53 = t39*polygamma(0, t18)
    return t14*abs(t4)/(TINY + abs(t15*t4)) + t30*abs(t20)/(TINY + abs(t20*t31)) + 1 + (t30*abs(t51) + t30*abs(-t52) + t30*abs(-t53) + abs(t50))/(TINY + abs(t31*t51 - t31*t52 - t31*t53 + t50)) + (t14*abs(t47) + t14*abs(-t48) + t14*abs(-t49) + abs(t46))/(TINY + abs(t15*t47 - t15*t48 - t15*t49 + t46)) + (t30*abs(t40) + (abs(t43) + abs(t44) + abs(t45))*abs(t39))/(TINY + abs(t31*t40 + t39*(t43 + t44 + t45))) + (t14*abs(t33) + (abs(t36) + abs(-t37) + abs(-t38))*abs(t32))/(TINY + abs(t15*t33 + t32*(t0*t34*z - t37 - t38)))


def curvature(index: int, z: Number, model: Number) -> Number:
    """The second derivative of the cumulant, differentiated in one parameter. NaN if it may cancel."""
    if index == 0:
        return 0*z*inf
    if index == 1:
        return 0*z*inf
    if index == 2:
        return 0*z*inf
    if index == 3:
        return 0*z*inf
    if index == 4:
        return 0*z*inf
    return 0*z*inf


def term_size(z: Number, model: Number) -> Number:
    """The magnitude of the terms of the cumulant, which sets its rounding."""
    C_plus, C_minus, G, M, Y_plus, Y_minus = model
    t0 = where(Y_minus > frac(3, 4), 1, 0)
    t1 = z/G
    t2 = t0*t1
    t3 = where(Y_plus > frac(3, 4), 1, 0)
    t4 = z/M
    t5 = t3*t4
    return (abs(-t2) + abs((t2 + 1)*box_cox(0, Y_minus - t0, log1p(t1))))*abs(C_minus*power(G, Y_minus)*gamma(-Y_minus + t0 + 1)/(t0*(Y_minus + 1) - 1)) + (abs(t5) + abs((1 - t5)*box_cox(0, Y_plus - t3, log1p(-t4))))*abs(C_plus*power(M, Y_plus)*gamma(-Y_plus + t3 + 1)/(t3*(Y_plus + 1) - 1))


def shape(side: int, tau: Number, model: Number) -> Number:
    """Scale, tilt, log_norm, its rounding, and the radii of convergence of `density` and `moments`."""
    if side > 0:
        return 1, 0, 0, 0, 0, 0
    return 1, 0, 0, 0, 0, 0


def resonance(tau: Number, model: Number) -> Number:
    """Poles collide where this is one of 0, 1, 2, ..."""
    return frac(-1, 1)


def density(rows: Number, heads: Number, side: int, m: Number, tau: Number, model: Number) -> int:
    """Fill `rows` with the series whose sum is g(ξ), the untilted density, and return their number."""
    if side > 0:
        return 0
    return 0


def moments(row: Number, side: int, tau: Number, model: Number) -> Number:
    """Fill `row` with ∫₀^∞ ξⁿ·g(ξ) dξ/n!, and return the rounding of these."""
    if side > 0:
        total = frac(0, 1)
        return total
    total = frac(0, 1)
    return total


LAW = Law(
    parameters=("C_plus", "C_minus", "G", "M", "Y_plus", "Y_minus"),
    conditions=("C_plus > 0", "C_minus > 0", "G > 0", "M > 1", "Y_plus < 2", "Y_minus < 2"),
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
    term_size=term_size,
    rows=1,
    has_recurrence=False,
    balanced=False,
)
