"""Functions that cumulants are written in, for every arithmetic.

Each logarithm here is the branch that is continuous away from the real axis, which the principal one is not.
None overflows where its argument would, and a real argument gives a real result.

Special functions of one number, for the arithmetics that have none or a slow one.
"""

import math
from math import nan, sinh

from mellin.runtime.arithmetic.linking import may_use_floats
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


@may_use_floats
def _step(x: complex, nats: float) -> float:
    """On the strip |Im t| < d the integrand grows by about exp(|x|(1 - cos d)), which sets the step."""
    size, angle = min(max(abs(x), 1e-300), 1e300), abs(math.atan2(x.imag, x.real))
    depth = min(0.89 * (math.pi / 2 - angle), math.sqrt(2 * nats / size) * math.cos(angle))
    return 2 * math.pi * depth / (nats + 4 + 2 * size * (math.sin(depth / 2) / math.cos(angle)) ** 2)


def besselk_by_trapezoid(order: Number, x: Number, nats: float) -> Number:
    """exp(x)·K(order, x) = ∫₀^∞ exp(-x(cosh t - 1))·cosh(order·t) dt, to a relative error of exp(-nats).

    It is NaN unless x is well inside the right half-plane.
    """
    if not 100 * x.real > abs(x):
        return x * nan
    step = frac(_step(complex(x), nats), 1)
    total, n = 0 * x + frac(1, 2), 0
    while True:
        n += 1
        decay = 2 * x * sinh(n * step / 2) ** 2
        total += (exp(order * n * step - decay) + exp(-order * n * step - decay)) / 2
        if not decay.real - abs(order) * n * step < nats:
            return total * step


def digamma(_: int, x: float) -> float:
    """`polygamma` of order zero, which is all that double poles need."""
    total = 0.0
    if x <= 0:
        total, x = -math.pi / math.tan(math.pi * (x % 1)), 1 - x
    while x < 16:
        total, x = total - 1 / x, x + 1
    y = 1 / (x * x)
    bernoulli = y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y * (1 / 240 - y * (1 / 132 - y * 691 / 32760)))))
    return total + math.log(x) - 0.5 / x - bernoulli


def rgamma(x: float) -> float:
    return 0.0 if x <= 0 and x % 1 == 0 else 1 / math.gamma(x)
