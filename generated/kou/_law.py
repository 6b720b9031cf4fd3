# Written by mellin; do not edit. Evaluator format 6.
"""The law of Kou.

Its cumulant, and the recurrences that are the faster form of its series, if it has any.
`Law` describes each function. `Number` stands for any type here, as for `model`, which is a tuple.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, frac, inf, where
from mellin.runtime.pricing import TINY, Law


def domain(model: Number) -> Number:
    """Whether each condition holds."""
    sigma, intensity, p_up, eta_up, eta_down = model
    return (sigma > 0, intensity >= 0, p_up >= 0, p_up <= 1, eta_up > 1, eta_down > 0)


def strip(tau: Number, model: Number) -> Number:
    """An interval of z on which the cumulant is finite."""
    _, _, _, eta_up, eta_down = model
    return -eta_down, eta_up


def wide_strip(tau: Number, model: Number) -> Number:
    """The same interval, without the jumps that are switched off."""
    _, intensity, p_up, eta_up, eta_down = model
    return where(intensity*(p_up - 1) == 0, -inf, -eta_down), where(intensity*p_up == 0, inf, eta_up)


def cumulant(order: int, z: Number, tau: Number, model: Number) -> Number:
    """log E[exp(z X)] at the maturity, differentiated `order` times."""
    sigma, intensity, p_up, eta_up, eta_down = model
    if order == 0:
        return tau*(intensity*z*(p_up/(eta_up - z) - (1 - p_up)/(eta_down + z)) + sigma**2*z**2/2)
    if order == 1:
        t0 = eta_up - z
        t1 = p_up - 1
        t2 = eta_down + z
        return tau*(intensity*z*(p_up/t0**2 - t1/t2**2) + intensity*(p_up/t0 + t1/t2) + sigma**2*z)
    t0 = eta_up - z
    t1 = p_up - 1
    t2 = eta_down + z
    return tau*(intensity*z*(2*p_up/t0**3 + 2*t1/t2**3) + 2*intensity*(p_up/t0**2 - t1/t2**2) + sigma**2)


def sensitivity(out: Number, order: int, z: Number, tau: Number, model: Number) -> None:
    """The same, differentiated in each parameter and then in the maturity."""
    sigma, intensity, p_up, eta_up, eta_down = model
    if order == 0:
        t0 = z**2
        t1 = eta_up - z
        t2 = 1/t1
        t3 = p_up - 1
        t4 = eta_down + z
        t5 = 1/t4
        t6 = z*(p_up*t2 + t3*t5)
        t7 = intensity*tau*z
        out[0] = sigma*t0*tau
        out[1] = t6*tau
        out[2] = t7*(t2 + t5)
        out[3] = -p_up*t7/t1**2
        out[4] = -t3*t7/t4**2
        out[5] = intensity*t6 + sigma**2*t0/2
        return
    t0 = eta_up - z
    t1 = 1/t0**2
    t2 = p_up*t1
    t3 = p_up - 1
    t4 = eta_down + z
    t5 = 1/t4**2
    t6 = t3*t5
    t7 = z*(t2 - t6)
    t8 = 1/t0
    t9 = -t3
    t10 = 1/t4
    t11 = p_up*t8 - t10*t9
    t12 = intensity*z
    t13 = 2*t12
    out[0] = 2*sigma*tau*z
    out[1] = tau*(t11 + t7)
    out[2] = tau*(intensity*(t10 + t8) + t12*(t1 - t5))
    out[3] = tau*(-intensity*t2 - p_up*t13/t0**3)
    out[4] = tau*(-intensity*t6 - t13*t9/t4**3)
    out[5] = intensity*t11 + intensity*t7 + sigma**2*z


def cancellation(z: Number, tau: Number, model: Number) -> Number:
    """How far the terms of those derivatives exceed their sums."""
    _, intensity, p_up, eta_up, eta_down = model
    t0 = intensity*z
    t1 = 1/(eta_down + z)
    t2 = 1/(eta_up - z)
    t3 = p_up*t2
    t4 = -t1*(1 - p_up)
    return 1 + (abs(t3) + abs(t4))*abs(z)/(TINY + abs(z*(t3 + t4))) + (abs(t1) + abs(t2))*abs(t0)/(TINY + abs(t0*(t1 + t2)))


def curvature(index: int, z: Number, tau: Number, model: Number) -> Number:
    """The second derivative of the cumulant, differentiated in one parameter. NaN if it may cancel."""
    sigma, intensity, p_up, eta_up, eta_down = model
    if index == 0:
        return 2*sigma*tau
    if index == 1:
        t0 = eta_down*eta_up**3
        t1 = z**3
        t2 = eta_down*t1
        t3 = eta_up*p_up
        t4 = 3*eta_down
        t5 = eta_up**2*t4*z
        return -2*tau*(eta_down**3*t3 + 3*eta_down**2*t3*z + eta_up*t4*z**2 - p_up*t0 + p_up*t2 + p_up*t5 + t0 + t1*t3 - t2 - t5)/((eta_down + z)**3*(-eta_up + z)**3)
    if index == 2:
        return -2*intensity*tau*(eta_down + eta_up)*(eta_down**2*eta_up - eta_down*eta_up**2 + 3*eta_down*eta_up*z + z**3)/((eta_down + z)**3*(-eta_up + z)**3)
    if index == 3:
        return -2*intensity*p_up*tau*(2*eta_up + z)/(-eta_up + z)**4
    return -2*intensity*tau*(-2*eta_down + z)*(p_up - 1)/(eta_down + z)**4


def term_size(z: Number, tau: Number, model: Number) -> Number:
    """The magnitude of the terms of the cumulant, which sets its rounding."""
    sigma, intensity, p_up, eta_up, eta_down = model
    return ((abs(p_up/(eta_up - z)) + abs(-(1 - p_up)/(eta_down + z)))*abs(intensity*z) + abs(sigma**2*z**2/2))*abs(tau)


def shape(side: int, tau: Number, model: Number) -> Number:
    """Scale, tilt, log_norm, its rounding, and the radii of convergence of `density` and `moments`."""
    return 1, 0, 0, 0, 0, 0


def resonance(tau: Number, model: Number) -> Number:
    """Poles collide where this is one of 0, 1, 2, ..."""
    return frac(-1, 1)


def density(rows: Number, heads: Number, side: int, m: Number, tau: Number, model: Number) -> int:
    """Fill `rows` with the series whose sum is g(ξ), the untilted density, and return their number."""
    return 0


def moments(row: Number, side: int, tau: Number, model: Number) -> Number:
    """Fill `row` with ∫₀^∞ ξⁿ·g(ξ) dξ/n!, and return the rounding of these."""
    total = frac(0, 1)
    return total


LAW = Law(
    parameters=("sigma", "intensity", "p_up", "eta_up", "eta_down"),
    conditions=("sigma > 0", "intensity >= 0", "p_up >= 0", "p_up <= 1", "eta_up > 1", "eta_down > 0"),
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
    wide_strip=wide_strip,
    rows=1,
    takes_maturity=True,
    has_recurrence=False,
    balanced=False,
    switches=((1, 0), (2, 0), (2, 1)),
)
