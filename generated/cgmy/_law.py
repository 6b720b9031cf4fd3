# Written by mellin; do not edit. Evaluator format 5.
"""The law of CGMY.

Its cumulant, and the recurrences that are the faster form of its series, if it has any.
`Law` describes each function. `Number` stands for any type here, as for `model`, which is a tuple.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, frac, gamma, inf, log, polygamma, power, where
from mellin.runtime.pricing import TINY, Law, box_cox, log1p


def domain(model: Number) -> Number:
    """Whether each condition holds."""
    C, G, M, Y = model
    return (C > 0, G > 0, M > 1, Y < 2)


def strip(model: Number) -> Number:
    """The interval of z on which the cumulant is finite."""
    _, G, M, _ = model
    return -G, M


def cumulant(order: int, z: Number, model: Number) -> Number:
    """log E[exp(z X)] per unit of time, differentiated `order` times."""
    C, G, M, Y = model
    if order == 0:
        t0 = where(Y > frac(3, 4), 1, 0)
        t1 = z/G
        t2 = t0*t1
        t3 = Y - t0
        t4 = C*gamma(-Y + t0 + 1)/(t0*(Y + 1) - 1)
        t5 = z/M
        t6 = t0*t5
        return power(G, Y)*t4*(-t2 + (t2 + 1)*box_cox(0, t3, log1p(t1))) + power(M, Y)*t4*(t6 + (1 - t6)*box_cox(0, t3, log1p(-t5)))
    if order == 1:
        t0 = 1/G
        t1 = where(Y > frac(3, 4), 1, 0)
        t2 = t0*t1
        t3 = Y - t1
        t4 = t0*z
        t5 = log1p(t4)
        t6 = C*gamma(-Y + t1 + 1)/(t1*(Y + 1) - 1)
        t7 = 1/M
        t8 = -t7*z
        t9 = log1p(t8)
        t10 = t1*t7
        return power(G, Y)*t6*(t0*(t2*z + 1)*exp(t3*t5)/(t4 + 1) + t2*box_cox(0, t3, t5) - t2) + power(M, Y)*t6*(t1*t7 - t10*box_cox(0, t3, t9) - t7*(-t10*z + 1)*exp(t3*t9)/(t8 + 1))
    t0 = z/G
    t1 = t0 + 1
    t2 = where(Y > frac(3, 4), 1, 0)
    t3 = Y - t2
    t4 = exp(t3*log1p(t0))/G**2
    t5 = 2*t2
    t6 = t4*(t0*t2 + 1)/t1**2
    t7 = C*gamma(-Y + t2 + 1)/(t2*(Y + 1) - 1)
    t8 = z/M
    t9 = -t8
    t10 = t9 + 1
    t11 = exp(t3*log1p(t9))/M**2
    t12 = t11*(-t2*t8 + 1)/t10**2
    return power(G, Y)*t7*(t3*t6 - t6 + t4*t5/t1) + power(M, Y)*t7*(t12*t3 - t12 + t11*t5/t10)


def sensitivity(out: Number, order: int, z: Number, model: Number) -> None:
    """The same, differentiated in each parameter."""
    C, G, M, Y = model
    if order == 0:
        t0 = where(Y > frac(3, 4), 1, 0)
        t1 = z/G
        t2 = t0*t1
        t3 = t2 + 1
        t4 = Y - t0
        t5 = log1p(t1)
        t6 = box_cox(0, t4, t5)
        t7 = -t2 + t3*t6
        t8 = power(G, Y)
        t9 = t0*(Y + 1) - 1
        t10 = -Y + t0 + 1
        t11 = gamma(t10)
        t12 = t11/t9
        t13 = t12*t8
        t14 = t13*t7
        t15 = z/M
        t16 = t0*t15
        t17 = 1 - t16
        t18 = -t15
        t19 = log1p(t18)
        t20 = box_cox(0, t4, t19)
        t21 = t16 + t17*t20
        t22 = power(M, Y)
        t23 = t12*t22
        t24 = t21*t23
        t25 = Y - 1
        t26 = C*t7
        t27 = Y*t12
        t28 = 1/G**2
        t29 = t0*z
        t30 = C*t13
        t31 = C*t21
        t32 = 1/M**2
        t33 = t29*t32
        t34 = C*t23
        t35 = C*t14
        t36 = C*t24
        t37 = t0*t11/t9**2
        t38 = polygamma(0, t10)
        out[0] = t14 + t24
        out[1] = power(G, t25)*t26*t27 + t30*(t0*t28*z - t28*t29*t6 - t28*t3*z*exp(t4*t5)/(t1 + 1))
        out[2] = power(M, t25)*t27*t31 + t34*(t17*t32*z*exp(t19*t4)/(t18 + 1) + t20*t33 - t33)
        out[3] = t17*t34*box_cox(1, t4, t19) - t22*t31*t37 - t26*t37*t8 + t3*t30*box_cox(1, t4, t5) - t35*t38 + t35*log(G) - t36*t38 + t36*log(M)
        return
    t0 = 1/G
    t1 = where(Y > frac(3, 4), 1, 0)
    t2 = t0*t1
    t3 = Y - t1
    t4 = t0*z
    t5 = log1p(t4)
    t6 = box_cox(0, t3, t5)
    t7 = t2*z + 1
    t8 = t4 + 1
    t9 = exp(t3*t5)
    t10 = t9/t8
    t11 = t0*t10*t7
    t12 = t11 + t2*t6 - t2
    t13 = power(G, Y)
    t14 = t1*(Y + 1) - 1
    t15 = -Y + t1 + 1
    t16 = gamma(t15)
    t17 = t16/t14
    t18 = t13*t17
    t19 = t12*t18
    t20 = 1/M
    t21 = t1*t20
    t22 = -t20*z
    t23 = log1p(t22)
    t24 = box_cox(0, t3, t23)
    t25 = -t1*t20*z + 1
    t26 = t22 + 1
    t27 = exp(t23*t3)
    t28 = t27/t26
    t29 = t20*t28
    t30 = -t21*t24 + t21 - t25*t29
    t31 = power(M, Y)
    t32 = t17*t31
    t33 = t30*t32
    t34 = Y - 1
    t35 = C*t12
    t36 = Y*t17
    t37 = 1/G**2
    t38 = t1*t37
    t39 = z/G**3
    t40 = 2*t1
    t41 = t39*t7*t9/t8**2
    t42 = C*t18
    t43 = C*t30
    t44 = 1/M**2
    t45 = t1*t44
    t46 = z/M**3
    t47 = t25*t27*t46/t26**2
    t48 = C*t32
    t49 = C*t19
    t50 = C*t33
    t51 = t1*t16/t14**2
    t52 = polygamma(0, t15)
    out[0] = t19 + t33
    out[1] = power(G, t34)*t35*t36 + t42*(-t10*t37*t7 - t10*t39*t40 - t3*t41 - t38*t6 + t38 + t41)
    out[2] = power(M, t34)*t36*t43 + t48*(t24*t45 + t25*t28*t44 - t28*t40*t46 - t3*t47 - t45 + t47)
    out[3] = -t13*t35*t51 - t31*t43*t51 + t42*(t11*t5 + t2*box_cox(1, t3, t5)) + t48*(-t21*box_cox(1, t3, t23) - t23*t25*t29) - t49*t52 + t49*log(G) - t50*t52 + t50*log(M)


def cancellation(z: Number, model: Number) -> Number:
    """How far the terms of those derivatives exceed their sums."""
    C, G, M, Y = model
    t0 = where(Y > frac(3, 4), 1, 0)
    t1 = 1/G
    t2 = t1*z
    t3 = t0*t2
    t4 = -t3
    t5 = t3 + 1
    t6 = Y - t0
    t7 = log1p(t2)
    t8 = box_cox(0, t6, t7)
    t9 = t5*t8
    t10 = t4 + t9
    t11 = power(G, Y)
    t12 = t0*(Y + 1) - 1
    t13 = -Y + t0 + 1
    t14 = gamma(t13)
    t15 = t14/t12
    t16 = t11*t15
    t17 = t10*t16
    t18 = 1/M
    t19 = t18*z
    t20 = t0*t19
    t21 = 1 - t20
    t22 = -t19
    t23 = log1p(t22)
    t24 = box_cox(0, t6, t23)
    t25 = t21*t24
    t26 = t20 + t25
    t27 = power(M, Y)
    t28 = t15*t27
    t29 = t26*t28
    t30 = abs(t4) + abs(t9)
    t31 = abs(t20) + abs(t25)
    t32 = Y*t1
    t33 = C*t17
    t34 = 1/G**2
    t35 = t0*z
    t36 = t34*t35
    t37 = t36*t8
    t38 = t34*t5*z*exp(t6*t7)/(t2 + 1)
    t39 = C*t16
    t40 = Y*t18
    t41 = C*t29
    t42 = 1/M**2
    t43 = t35*t42
    t44 = -t43
    t45 = t24*t43
    t46 = t21*t42*z*exp(t23*t6)/(t22 + 1)
    t47 = C*t28
    t48 = t39*t5*box_cox(1, t6, t7)
    t49 = t21*t47*box_cox(1, t6, t23)
    t50 = log(G)
    t51 = log(M)
    t52 = C*t0*t14/t12**2
    t53 = t11*t52
    t54 = t27*t52
    t55 = polygamma(0, t13)
    return 1 + (t30*abs(-t53) + t30*abs(t39*t50) + t30*abs(-t39*t55) + t31*abs(-t54) + t31*abs(t47*t51) + t31*abs(-t47*t55) + abs(t48) + abs(t49))/(TINY + abs(-t10*t53 - t26*t54 + t33*t50 - t33*t55 + t41*t51 - t41*t55 + t48 + t49)) + (t31*abs(t40*t47) + (abs(t44) + abs(t45) + abs(t46))*abs(t47))/(TINY + abs(t40*t41 + t47*(t44 + t45 + t46))) + (t30*abs(t32*t39) + (abs(t36) + abs(-t37) + abs(-t38))*abs(t39))/(TINY + abs(t32*t33 + t39*(t0*t34*z - t37 - t38))) + (t30*abs(t16) + t31*abs(t28))/(TINY + abs(t17 + t29))


def curvature(index: int, z: Number, model: Number) -> Number:
    """The second derivative of the cumulant, differentiated in one parameter. NaN if it may cancel."""
    if index == 0:
        return 0*z*inf
    if index == 1:
        return 0*z*inf
    if index == 2:
        return 0*z*inf
    return 0*z*inf


def term_size(z: Number, model: Number) -> Number:
    """The magnitude of the terms of the cumulant, which sets its rounding."""
    C, G, M, Y = model
    t0 = where(Y > frac(3, 4), 1, 0)
    t1 = C*gamma(-Y + t0 + 1)/(t0*(Y + 1) - 1)
    t2 = z/G
    t3 = t0*t2
    t4 = Y - t0
    t5 = z/M
    t6 = t0*t5
    return (abs(-t3) + abs((t3 + 1)*box_cox(0, t4, log1p(t2))))*abs(power(G, Y)*t1) + (abs(t6) + abs((1 - t6)*box_cox(0, t4, log1p(-t5))))*abs(power(M, Y)*t1)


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
    parameters=("C", "G", "M", "Y"),
    conditions=("C > 0", "G > 0", "M > 1", "Y < 2"),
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
