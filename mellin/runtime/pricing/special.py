"""A Bessel function for the arithmetics that have none, or a slow one."""

import math
from math import sinh

from mellin.runtime.functions import Number, exp, frac


def besselk_by_trapezoid(order: Number, x: Number, nats: float) -> Number:
    """exp(x)·K(order, x) = ∫₀^∞ exp(-x(cosh t - 1))·cosh(order·t) dt, to a relative error of exp(-nats).

    On the strip |Im t| < d the integrand grows by exp(x(1 - cos d)), which sets the step.
    """
    size = min(max(float(x), 1e-300), 1e300)
    depth = min(1.4, math.sqrt(2 * nats / size))
    step = frac(2 * math.pi * depth / (nats + 4 + 2 * size * math.sin(depth / 2) ** 2), 1)
    total, n = frac(1, 2), 0
    while True:
        n += 1
        decay = 2 * x * sinh(n * step / 2) ** 2
        total += (exp(order * n * step - decay) + exp(-order * n * step - decay)) / 2
        if not decay - abs(order) * n * step < nats:
            return total * step
