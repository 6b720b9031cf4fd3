# Written by mellin; do not edit. Evaluator format 6.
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


def strip(tau: Number, model: Number) -> Number:
    """An interval of z on which the cumulant is finite."""
    _, G, M, _ = model
    return -G, M


def cumulant(order: int, z: Number, tau: Number, model: Number) -> Number:
    """log E[exp(z X)] at the maturity, differentiated `order` times."""
    C, G, M, Y = model
    if order == 0:
        t0 = where(Y > frac(3, 4), 1, 0)
        t1 = z/G
        t2 = t0*t1
        t3 = Y - t0
        t4 = C*gamma(-Y + t0 + 1)/(t0*(Y + 1) - 1)
        t5 = z/M
        t6 = t0*t5
        return tau*(power(G, Y)*t4*(-t2 + (t2 + 1)*box_cox(0, t3, log1p(t1))) + power(M, Y)*t4*(t6 + (1 - t6)*box_cox(0, t3, log1p(-t5))))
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
        return tau*(power(G, Y)*t6*(t0*(t2*z + 1)*exp(t3*t5)/(t4 + 1) + t2*box_cox(0, t3, t5) - t2) + power(M, Y)*t6*(t1*t7 - t10*box_cox(0, t3, t9) - t7*(-t10*z + 1)*exp(t3*t9)/(t8 + 1)))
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
    return tau*(power(G, Y)*t7*(t3*t6 - t6 + t4*t5/t1) + power(M, Y)*t7*(t12*t3 - t12 + t11*t5/t10))


def sensitivity(out: Number, order: int, z: Number, tau: Number, model: Number) -> None:
    """The same, differentiated in each parameter and then in the maturity."""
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
        out[0] = tau*(t14 + t24)
        out[1] = tau*(power(G, t25)*t26*t27 + t30*(t0*t28*z - t28*t29*t6 - t28*t3*z*exp(t4*t5)/(t1 + 1)))
        out[2] = tau*(power(M, t25)*t27*t31 + t34*(t17*t32*z*exp(t19*t4)/(t18 + 1) + t20*t33 - t33))
        out[3] = tau*(t17*t34*box_cox(1, t4, t19) - t22*t31*t37 - t26*t37*t8 + t3*t30*box_cox(1, t4, t5) - t35*t38 + t35*log(G) - t36*t38 + t36*log(M))
        out[4] = t35 + t36
        return
    t0 = 1/G
    t1 = where(Y > frac(3, 4), 1, 0)
    t2 = t0*t1
    t3 = Y - t1
    t4 = t0*z
    t5 = log1p(t4)
    t6 = box_cox(0, t3, t5)
    t7 = t4 + 1
    t8 = 1/t7
    t9 = t2*z + 1
    t10 = exp(t3*t5)
    t11 = t10*t9
    t12 = t11*t8
    t13 = t0*t12
    t14 = t13 + t2*t6 - t2
    t15 = power(G, Y)
    t16 = t1*(Y + 1) - 1
    t17 = -Y + t1 + 1
    t18 = gamma(t17)
    t19 = t18/t16
    t20 = t15*t19
    t21 = t14*t20
    t22 = 1/M
    t23 = -t22*z
    t24 = log1p(t23)
    t25 = box_cox(0, t3, t24)
    t26 = t1*t22
    t27 = t23 + 1
    t28 = 1/t27
    t29 = exp(t24*t3)
    t30 = t29*(-t26*z + 1)
    t31 = t28*t30
    t32 = t22*t31
    t33 = t1*t22 - t25*t26 - t32
    t34 = power(M, Y)
    t35 = t19*t34
    t36 = t33*t35
    t37 = Y - 1
    t38 = C*t14
    t39 = Y*t19
    t40 = 1/G**2
    t41 = 1/G**3
    t42 = t41*z
    t43 = 2*t1
    t44 = 1/t7**2
    t45 = C*t20
    t46 = C*t33
    t47 = 1/M**2
    t48 = t1*t47
    t49 = z/M**3
    t50 = t30*t49/t27**2
    t51 = C*t35
    t52 = C*t21
    t53 = C*t36
    t54 = t1*t18/t16**2
    t55 = polygamma(0, t17)
    out[0] = tau*(t21 + t36)
    out[1] = tau*(power(G, t37)*t38*t39 + t45*(-t1*t40*t6 + t1*t40 + t10*t41*t44*t9*z - t10*t42*t43*t8 - t11*t3*t42*t44 - t12*t40))
    out[2] = tau*(power(M, t37)*t39*t46 + t51*(t25*t48 - t28*t29*t43*t49 - t3*t50 + t31*t47 - t48 + t50))
    out[3] = tau*(-t15*t38*t54 - t34*t46*t54 + t45*(t13*t5 + t2*box_cox(1, t3, t5)) + t51*(-t24*t32 - t26*box_cox(1, t3, t24)) - t52*t55 + t52*log(G) - t53*t55 + t53*log(M))
    out[4] = t52 + t53


def cancellation(z: Number, tau: Number, model: Number) -> Number:
    """How far the terms of those derivatives exceed their sums."""
    C, G, M, Y = model
    t0 = where(Y > frac(3, 4), 1, 0)
    t1 = z/G
    t2 = t0*t1
    t3 = -t2
    t4 = t2 + 1
    t5 = Y - t0
    t6 = log1p(t1)
    t7 = box_cox(0, t5, t6)
    t8 = t4*t7
    t9 = t3 + t8
    t10 = power(G, Y)
    t11 = t0*(Y + 1) - 1
    t12 = -Y + t0 + 1
    t13 = gamma(t12)
    t14 = t13/t11
    t15 = t10*t14
    t16 = t15*t9
    t17 = z/M
    t18 = t0*t17
    t19 = 1 - t18
    t20 = -t17
    t21 = log1p(t20)
    t22 = box_cox(0, t5, t21)
    t23 = t19*t22
    t24 = t18 + t23
    t25 = power(M, Y)
    t26 = t14*t25
    t27 = t24*t26
    t28 = abs(t3) + abs(t8)
    t29 = abs(t18) + abs(t23)
    t30 = Y - 1
    t31 = C*Y*t14
    t32 = power(G, t30)*t31
    t33 = 1/G**2
    t34 = t0*z
    t35 = t33*t34
    t36 = t35*t7
    t37 = t33*t4*z*exp(t5*t6)/(t1 + 1)
    t38 = C*t15
    t39 = power(M, t30)*t31
    t40 = 1/M**2
    t41 = t34*t40
    t42 = -t41
    t43 = t22*t41
    t44 = t19*t40*z*exp(t21*t5)/(t20 + 1)
    t45 = C*t26
    t46 = t38*t4*box_cox(1, t5, t6)
    t47 = t19*t45*box_cox(1, t5, t21)
    t48 = log(G)
    t49 = C*t16
    t50 = log(M)
    t51 = C*t27
    t52 = C*t0*t13/t11**2
    t53 = t10*t52
    t54 = t25*t52
    t55 = polygamma(0, t12)
    return 1 + (t28*abs(-t53) + t28*abs(t38*t48) + t28*abs(-t38*t55) + t29*abs(-t54) + t29*abs(t45*t50) + t29*abs(-t45*t55) + abs(t46) + abs(t47))/(TINY + abs(-t24*t54 + t46 + t47 + t48*t49 - t49*t55 + t50*t51 - t51*t55 - t53*t9)) + (t28*abs(t32) + (abs(t35) + abs(-t36) + abs(-t37))*abs(t38))/(TINY + abs(t32*t9 + t38*(t0*t33*z - t36 - t37))) + (t29*abs(t39) + (abs(t42) + abs(t43) + abs(t44))*abs(t45))/(TINY + abs(t24*t39 + t45*(t42 + t43 + t44))) + (t28*abs(t15) + t29*abs(t26))/(TINY + abs(t16 + t27))


def curvature(index: int, z: Number, tau: Number, model: Number) -> Number:
    """The second derivative of the cumulant, differentiated in one parameter. NaN if it may cancel."""
    if index == 0:
        return 0*z*inf
    if index == 1:
        return 0*z*inf
    if index == 2:
        return 0*z*inf
    return 0*z*inf


def term_size(z: Number, tau: Number, model: Number) -> Number:
    """The magnitude of the terms of the cumulant, which sets its rounding."""
    C, G, M, Y = model
    t0 = where(Y > frac(3, 4), 1, 0)
    t1 = C*gamma(-Y + t0 + 1)/(t0*(Y + 1) - 1)
    t2 = z/G
    t3 = t0*t2
    t4 = Y - t0
    t5 = z/M
    t6 = t0*t5
    return ((abs(-t3) + abs((t3 + 1)*box_cox(0, t4, log1p(t2))))*abs(power(G, Y)*t1) + (abs(t6) + abs((1 - t6)*box_cox(0, t4, log1p(-t5))))*abs(power(M, Y)*t1))*abs(tau)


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
    takes_maturity=True,
    has_recurrence=False,
    balanced=False,
)
