# Written by mellin; do not edit. Evaluator format 6.
"""The law of Merton.

Its cumulant, and the recurrences that are the faster form of its series, if it has any.
`Law` describes each function. `Number` stands for any type here, as for `model`, which is a tuple.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, frac, inf, where
from mellin.runtime.pricing import TINY, Law


def domain(model: Number) -> Number:
    """Whether each condition holds."""
    sigma, intensity, _, jump_std = model
    return (sigma > 0, intensity >= 0, jump_std >= 0)


def strip(tau: Number, model: Number) -> Number:
    """An interval of z on which the cumulant is finite."""
    return -inf, inf


def cumulant(order: int, z: Number, tau: Number, model: Number) -> Number:
    """log E[exp(z X)] at the maturity, differentiated `order` times."""
    sigma, intensity, jump_mean, jump_std = model
    if order == 0:
        t0 = where(intensity == 0, frac(1, 2), z)
        return tau*(intensity*(exp(jump_mean*t0 + jump_std**2*t0**2/2) - 1) + sigma**2*z**2/2)
    if order == 1:
        t0 = jump_std**2
        t1 = where(intensity == 0, frac(1, 2), z)
        return tau*(intensity*(jump_mean + t0*z)*exp(jump_mean*t1 + t0*t1**2/2) + sigma**2*z)
    t0 = jump_std**2
    t1 = where(intensity == 0, frac(1, 2), z)
    t2 = exp(jump_mean*t1 + t0*t1**2/2)
    return tau*(intensity*t0*t2 + intensity*t2*(jump_mean + t0*z)**2 + sigma**2)


def sensitivity(out: Number, order: int, z: Number, tau: Number, model: Number) -> None:
    """The same, differentiated in each parameter and then in the maturity."""
    sigma, intensity, jump_mean, jump_std = model
    if order == 0:
        t0 = z**2
        t1 = t0*tau
        t2 = jump_std**2/2
        t3 = where(intensity == 0, frac(1, 2), z)
        t4 = exp(jump_mean*t3 + t2*t3**2)
        out[0] = sigma*t1
        out[1] = tau*(exp(jump_mean*z + t0*t2) - 1)
        out[2] = intensity*t4*tau*z
        out[3] = intensity*jump_std*t1*t4
        out[4] = intensity*(t4 - 1) + sigma**2*t0/2
        return
    t0 = jump_std**2
    t1 = jump_mean + t0*z
    t2 = t0/2
    t3 = intensity == 0
    t4 = where(t3, frac(1, 2), z)
    t5 = where(t3, frac(1, 2), t4)
    t6 = exp(jump_mean*t5 + t2*t5**2)
    t7 = jump_mean + t0*t4
    t8 = intensity*jump_std
    t9 = t4**2
    out[0] = 2*sigma*tau*z
    out[1] = t1*tau*exp(jump_mean*z + t2*z**2)
    out[2] = tau*(intensity*t4*t6*t7 + intensity*t6)
    out[3] = tau*(2*t4*t6*t8 + t6*t7*t8*t9)
    out[4] = intensity*t1*exp(jump_mean*t4 + t2*t9) + sigma**2*z


def cancellation(z: Number, tau: Number, model: Number) -> Number:
    """How far the terms of those derivatives exceed their sums."""
    _, _, jump_mean, jump_std = model
    t0 = exp(jump_mean*z + jump_std**2*z**2/2)
    return 1 + (abs(t0) + 1)/(TINY + abs(t0 - 1))


def curvature(index: int, z: Number, tau: Number, model: Number) -> Number:
    """The second derivative of the cumulant, differentiated in one parameter. NaN if it may cancel."""
    sigma, _, _, _ = model
    if index == 0:
        return 2*sigma*tau
    if index == 1:
        return 0*z*inf
    if index == 2:
        return 0*z*inf
    return 0*z*inf


def term_size(z: Number, tau: Number, model: Number) -> Number:
    """The magnitude of the terms of the cumulant, which sets its rounding."""
    sigma, intensity, jump_mean, jump_std = model
    t0 = where(intensity == 0, frac(1, 2), z)
    return ((abs(exp(jump_mean*t0 + jump_std**2*t0**2/2)) + 1)*abs(intensity) + abs(sigma**2*z**2/2))*abs(tau)


def ripple(z: Number, tau: Number, model: Number) -> Number:
    """How far the oscillating terms of the cumulant are below their moduli."""
    _, intensity, jump_mean, jump_std = model
    t0 = where(intensity == 0, frac(1, 2), z)
    total = 0*z.real
    term = intensity*tau*exp(jump_mean*t0 + jump_std**2*t0**2/2)
    total = total + abs(term) - term.real
    return total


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
    parameters=("sigma", "intensity", "jump_mean", "jump_std"),
    conditions=("sigma > 0", "intensity >= 0", "jump_std >= 0"),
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
    ripple=ripple,
    rows=1,
    takes_maturity=True,
    has_recurrence=False,
    tame=False,
    balanced=False,
    switches=((1, 0),),
)
