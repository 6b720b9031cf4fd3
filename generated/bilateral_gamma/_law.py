# Written by mellin; do not edit. Evaluator format 6.
"""The law of BilateralGamma.

Its cumulant, and the recurrences that are the faster form of its series, if it has any.
`Law` describes each function. `Number` stands for any type here, as for `model`, which is a tuple.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, frac
from mellin.runtime.pricing import Law, log1p


def domain(model: Number) -> Number:
    """Whether each condition holds."""
    C_plus, C_minus, G, M = model
    return (C_plus > 0, C_minus > 0, G > 0, M > 1)


def strip(tau: Number, model: Number) -> Number:
    """An interval of z on which the cumulant is finite."""
    _, _, G, M = model
    return -G, M


def cumulant(order: int, z: Number, tau: Number, model: Number) -> Number:
    """log E[exp(z X)] at the maturity, differentiated `order` times."""
    C_plus, C_minus, G, M = model
    if order == 0:
        return tau*(-C_minus*log1p(z/G) - C_plus*log1p(-z/M))
    if order == 1:
        t0 = 1/G
        t1 = 1/M
        return tau*(-C_minus*t0/(t0*z + 1) + C_plus*t1/(-t1*z + 1))
    return tau*(C_minus/(G**2*(1 + z/G)**2) + C_plus/(M**2*(1 - z/M)**2))


def sensitivity(out: Number, order: int, z: Number, tau: Number, model: Number) -> None:
    """The same, differentiated in each parameter and then in the maturity."""
    C_plus, C_minus, G, M = model
    if order == 0:
        t0 = -z/M
        t1 = log1p(t0)
        t2 = z/G
        t3 = log1p(t2)
        t4 = tau*z
        out[0] = -t1*tau
        out[1] = -t3*tau
        out[2] = C_minus*t4/(G**2*(t2 + 1))
        out[3] = -C_plus*t4/(M**2*(t0 + 1))
        out[4] = -C_minus*t3 - C_plus*t1
        return
    t0 = 1/M
    t1 = -t0*z + 1
    t2 = 1/t1
    t3 = 1/G
    t4 = t3*z + 1
    t5 = 1/t4
    t6 = t3*t5
    out[0] = t0*t2*tau
    out[1] = -t6*tau
    out[2] = tau*(C_minus*t5/G**2 - C_minus*z/(G**3*t4**2))
    out[3] = tau*(-C_plus*t2/M**2 - C_plus*z/(M**3*t1**2))
    out[4] = -C_minus*t6 + C_plus*t0*t2


def cancellation(z: Number, tau: Number, model: Number) -> Number:
    """How far the terms of those derivatives exceed their sums."""
    return 1


def curvature(index: int, z: Number, tau: Number, model: Number) -> Number:
    """The second derivative of the cumulant, differentiated in one parameter. NaN if it may cancel."""
    C_plus, C_minus, G, M = model
    if index == 0:
        return tau/(-M + z)**2
    if index == 1:
        return tau/(G + z)**2
    if index == 2:
        return -2*C_minus*tau/(G + z)**3
    return 2*C_plus*tau/(-M + z)**3


def term_size(z: Number, tau: Number, model: Number) -> Number:
    """The magnitude of the terms of the cumulant, which sets its rounding."""
    C_plus, C_minus, G, M = model
    return (abs(-C_minus*log1p(z/G)) + abs(-C_plus*log1p(-z/M)))*abs(tau)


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
    parameters=("C_plus", "C_minus", "G", "M"),
    conditions=("C_plus > 0", "C_minus > 0", "G > 0", "M > 1"),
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
