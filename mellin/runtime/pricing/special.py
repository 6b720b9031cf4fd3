"""Special functions of one number, for the arithmetics that have none or a slow one."""

import math
from math import nan, sinh

from mellin.runtime.arithmetic.linking import may_use_floats
from mellin.runtime.functions import Number, exp, frac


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
