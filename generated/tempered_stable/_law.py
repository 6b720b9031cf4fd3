# Written by mellin; do not edit. Evaluator format 6.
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


def strip(tau: Number, model: Number) -> Number:
    """An interval of z on which the cumulant is finite."""
    _, _, G, M, _, _ = model
    return -G, M


def cumulant(order: int, z: Number, tau: Number, model: Number) -> Number:
    """log E[exp(z X)] at the maturity, differentiated `order` times."""
    C_plus, C_minus, G, M, Y_plus, Y_minus = model
    if order == 0:
        t0 = where(Y_minus > frac(3, 4), 1, 0)
        t1 = z/G
        t2 = t0*t1
        t3 = where(Y_plus > frac(3, 4), 1, 0)
        t4 = z/M
        t5 = t3*t4
        return tau*(C_minus*power(G, Y_minus)*(-t2 + (t2 + 1)*box_cox(0, Y_minus - t0, log1p(t1)))*gamma(-Y_minus + t0 + 1)/(t0*(Y_minus + 1) - 1) + C_plus*power(M, Y_plus)*(t5 + (1 - t5)*box_cox(0, Y_plus - t3, log1p(-t4)))*gamma(-Y_plus + t3 + 1)/(t3*(Y_plus + 1) - 1))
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
        return tau*(C_minus*power(G, Y_minus)*(t1*(t2*z + 1)*exp(t3*t5)/(t4 + 1) + t2*box_cox(0, t3, t5) - t2)*gamma(-Y_minus + t0 + 1)/(t0*(Y_minus + 1) - 1) + C_plus*power(M, Y_plus)*(-t11*box_cox(0, t8, t10) + t6*t7 - t7*(-t11*z + 1)*exp(t10*t8)/(t9 + 1))*gamma(-Y_plus + t6 + 1)/(t6*(Y_plus + 1) - 1))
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
    return tau*(C_minus*power(G, Y_minus)*(2*t0*t4/t2 + t3*t5 - t5)*gamma(-Y_minus + t0 + 1)/(t0*(Y_minus + 1) - 1) + C_plus*power(M, Y_plus)*(t10*t12 + 2*t11*t6/t9 - t12)*gamma(-Y_plus + t6 + 1)/(t6*(Y_plus + 1) - 1))


def sensitivity(out: Number, order: int, z: Number, tau: Number, model: Number) -> None:
    """The same, differentiated in each parameter and then in the maturity."""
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
        out[0] = t15*tau
        out[1] = t30*tau
        out[2] = tau*(power(G, Y_minus - 1)*Y_minus*t26*t31 + t34*(-t16*t22*t33 + t16*t32*z - t19*t33*exp(t20*t21)/(t17 + 1)))
        out[3] = tau*(power(M, Y_plus - 1)*Y_plus*t11*t35 + t38*(t3*t36*exp(t4*t6)/(t5 + 1) + t37*t7 - t37))
        out[4] = tau*(-t0*t35*t9/t10**2 + t3*t38*box_cox(1, t4, t6) + t39*log(M) - t39*polygamma(0, t12))
        out[5] = tau*(-t16*t24*t31/t25**2 + t19*t34*box_cox(1, t20, t21) + t40*log(G) - t40*polygamma(0, t27))
        out[6] = t39 + t40
        return
    t0 = 1/M
    t1 = where(Y_plus > frac(3, 4), 1, 0)
    t2 = Y_plus - t1
    t3 = -t0*z
    t4 = log1p(t3)
    t5 = box_cox(0, t2, t4)
    t6 = t0*t1
    t7 = t3 + 1
    t8 = 1/t7
    t9 = exp(t2*t4)
    t10 = t9*(-t6*z + 1)
    t11 = t10*t8
    t12 = t0*t11
    t13 = t0*t1 - t12 - t5*t6
    t14 = power(M, Y_plus)
    t15 = t1*(Y_plus + 1) - 1
    t16 = 1/t15
    t17 = -Y_plus + t1 + 1
    t18 = gamma(t17)
    t19 = t14*t16*t18
    t20 = t13*t19
    t21 = 1/G
    t22 = where(Y_minus > frac(3, 4), 1, 0)
    t23 = t21*t22
    t24 = Y_minus - t22
    t25 = t21*z
    t26 = log1p(t25)
    t27 = box_cox(0, t24, t26)
    t28 = t25 + 1
    t29 = 1/t28
    t30 = t23*z + 1
    t31 = exp(t24*t26)
    t32 = t30*t31
    t33 = t29*t32
    t34 = t21*t33
    t35 = t23*t27 - t23 + t34
    t36 = power(G, Y_minus)
    t37 = t22*(Y_minus + 1) - 1
    t38 = 1/t37
    t39 = -Y_minus + t22 + 1
    t40 = gamma(t39)
    t41 = t36*t38*t40
    t42 = t35*t41
    t43 = C_minus*t35*t40
    t44 = 1/G**2
    t45 = 1/G**3
    t46 = t45*z
    t47 = 1/t28**2
    t48 = C_minus*t41
    t49 = C_plus*t13*t18
    t50 = 1/M**2
    t51 = t1*t50
    t52 = z/M**3
    t53 = t10*t52/t7**2
    t54 = C_plus*t19
    t55 = C_plus*t20
    t56 = C_minus*t42
    out[0] = t20*tau
    out[1] = t42*tau
    out[2] = tau*(power(G, Y_minus - 1)*Y_minus*t38*t43 + t48*(-t22*t27*t44 - 2*t22*t29*t31*t46 + t22*t44 - t24*t32*t46*t47 + t30*t31*t45*t47*z - t33*t44))
    out[3] = tau*(power(M, Y_plus - 1)*Y_plus*t16*t49 + t54*(-2*t1*t52*t8*t9 + t11*t50 - t2*t53 + t5*t51 - t51 + t53))
    out[4] = tau*(-t1*t14*t49/t15**2 + t54*(-t12*t4 - t6*box_cox(1, t2, t4)) + t55*log(M) - t55*polygamma(0, t17))
    out[5] = tau*(-t22*t36*t43/t37**2 + t48*(t23*box_cox(1, t24, t26) + t26*t34) + t56*log(G) - t56*polygamma(0, t39))
    out[6] = t55 + t56


def cancellation(z: Number, tau: Number, model: Number) -> Number:
    """How far the terms of those derivatives exceed their sums."""
    C_plus, C_minus, G, M, Y_plus, Y_minus = model
    t0 = power(G, Y_minus)
    t1 = where(Y_minus > frac(3, 4), 1, 0)
    t2 = t1*(Y_minus + 1) - 1
    t3 = -Y_minus + t1 + 1
    t4 = gamma(t3)
    t5 = t4/t2
    t6 = t0*t5
    t7 = z/G
    t8 = t1*t7
    t9 = -t8
    t10 = t8 + 1
    t11 = Y_minus - t1
    t12 = log1p(t7)
    t13 = box_cox(0, t11, t12)
    t14 = t10*t13
    t15 = abs(t14) + abs(t9)
    t16 = t14 + t9
    t17 = power(M, Y_plus)
    t18 = where(Y_plus > frac(3, 4), 1, 0)
    t19 = t18*(Y_plus + 1) - 1
    t20 = -Y_plus + t18 + 1
    t21 = gamma(t20)
    t22 = t21/t19
    t23 = t17*t22
    t24 = z/M
    t25 = t18*t24
    t26 = 1 - t25
    t27 = Y_plus - t18
    t28 = -t24
    t29 = log1p(t28)
    t30 = box_cox(0, t27, t29)
    t31 = t26*t30
    t32 = abs(t25) + abs(t31)
    t33 = t25 + t31
    t34 = C_minus*power(G, Y_minus - 1)*Y_minus*t5
    t35 = 1/G**2
    t36 = t35*z
    t37 = t1*t36
    t38 = t13*t37
    t39 = t10*t36*exp(t11*t12)/(t7 + 1)
    t40 = C_minus*t6
    t41 = C_plus*power(M, Y_plus - 1)*Y_plus*t22
    t42 = z/M**2
    t43 = t18*t42
    t44 = -t43
    t45 = t30*t43
    t46 = t26*t42*exp(t27*t29)/(t28 + 1)
    t47 = C_plus*t23
    t48 = t10*t40*box_cox(1, t11, t12)
    t49 = t40*log(G)
    t50 = C_minus*t0*t1*t4/t2**2
    t51 = t40*polygamma(0, t3)
    t52 = t26*t47*box_cox(1, t27, t29)
    t53 = t47*log(M)
    t54 = C_plus*t17*t18*t21/t19**2
    t55 = t47*polygamma(0, t20)
    return t15*abs(t6)/(TINY + abs(t16*t6)) + t32*abs(t23)/(TINY + abs(t23*t33)) + 1 + (t32*abs(t53) + t32*abs(-t54) + t32*abs(-t55) + abs(t52))/(TINY + abs(t33*t53 - t33*t54 - t33*t55 + t52)) + (t15*abs(t49) + t15*abs(-t50) + t15*abs(-t51) + abs(t48))/(TINY + abs(t16*t49 - t16*t50 - t16*t51 + t48)) + (t32*abs(t41) + (abs(t44) + abs(t45) + abs(t46))*abs(t47))/(TINY + abs(t33*t41 + t47*(t44 + t45 + t46))) + (t15*abs(t34) + (abs(t37) + abs(-t38) + abs(-t39))*abs(t40))/(TINY + abs(t16*t34 + t40*(t1*t35*z - t38 - t39)))


def curvature(index: int, z: Number, tau: Number, model: Number) -> Number:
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


def term_size(z: Number, tau: Number, model: Number) -> Number:
    """The magnitude of the terms of the cumulant, which sets its rounding."""
    C_plus, C_minus, G, M, Y_plus, Y_minus = model
    t0 = where(Y_minus > frac(3, 4), 1, 0)
    t1 = z/G
    t2 = t0*t1
    t3 = where(Y_plus > frac(3, 4), 1, 0)
    t4 = z/M
    t5 = t3*t4
    return ((abs(-t2) + abs((t2 + 1)*box_cox(0, Y_minus - t0, log1p(t1))))*abs(C_minus*power(G, Y_minus)*gamma(-Y_minus + t0 + 1)/(t0*(Y_minus + 1) - 1)) + (abs(t5) + abs((1 - t5)*box_cox(0, Y_plus - t3, log1p(-t4))))*abs(C_plus*power(M, Y_plus)*gamma(-Y_plus + t3 + 1)/(t3*(Y_plus + 1) - 1)))*abs(tau)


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
    takes_maturity=True,
    has_recurrence=False,
    balanced=False,
)
