"""Functions that cumulants are written in, for every arithmetic.

Each logarithm here is the branch that is continuous away from the real axis, which the principal one is not.
None overflows where its argument would, and a real argument gives a real result.
"""

from mellin.runtime.arithmetic.numpy_primitives import (
    anywhere,
    epsilon,
    expm1,
    like,
    log1p,
    make_complex,
    nearest,
    scaled_besselk,
)
from mellin.runtime.functions import Number, exp, frac, log, pi, sqrt, tan, where

ORDER_STEP = 1 / 128
"""Differences of sixth order with this step give the derivative of a smooth function to about 1e-13."""


def box_cox(order: int, y: Number, logarithm: Number) -> Number:
    """(x^y - 1)/y from the logarithm of x, or for `order` 1 its derivative in y. y may be 0."""
    w, divisor = y * logarithm, where(y == 0, frac(1, 1), y)
    value = where(y == 0, logarithm, expm1(w) / divisor)
    if order == 0:
        return value
    is_small = abs(w) < 1
    small = where(is_small, w, 0 * w)
    # The derivative is log(x)²·Σ wⁿ/(n!·(n + 2)), and its closed form cancels for a small w.
    term, total, n = small * 0 + 1, small * 0 + frac(1, 2), 0
    while anywhere(abs(term) > epsilon()):
        n += 1
        term = term * small / n
        total = total + term / (n + 2)
    return where(is_small, logarithm * logarithm * total, (logarithm * exp(w) - value) / divisor)


def log_cos(u: Number, start: Number) -> Number:
    """log(cos(start + u)/cos(start)) for a real `start`.

    The exponential that grows away from the real axis is taken out. What is left of the cosine then stays
    within a disc that the negative axis does not cross.
    """
    side = where(u.imag < 0, -frac(1, 1), frac(1, 1))
    turned = make_complex(0 * side, side) * u
    return like(u, log1p(make_complex(side * side, side * tan(start)) / 2 * expm1(2 * turned)) - turned)


def log_besselk(order: int, nu: Number, w: Number) -> Number:
    """log(exp(w)·K(ν, w)) for Re w > 0, or for `order` 1 its derivative in ν."""
    if order == 1:
        return besselk_slope(nu, w)
    principal, root = log(scaled_besselk(abs(nu), w)), sqrt(nu * nu + w * w)
    # The leading term of Debye's expansion is close enough to count the turns of the phase.
    debye = abs(nu) * (log(abs(nu) + root) - log(w)) - nu * nu / (root + w) - log(root) / 2
    turns = nearest((debye - principal).imag / (2 * pi))
    return like(w, principal + make_complex(0 * turns, 2 * pi * turns))


def besselk_slope(nu: Number, w: Number) -> Number:
    """The derivative of log K(ν, w) in ν, in float64. Arbitrary precision has its own."""
    total = 0 * w
    for steps, weight in ((1, 45), (2, -9), (3, 1)):
        shift = steps * ORDER_STEP
        total = total + weight * log(scaled_besselk(nu + shift, w) / scaled_besselk(nu - shift, w))
    return total / (60 * ORDER_STEP)
