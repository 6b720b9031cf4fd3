"""Special functions that cumulants and the transforms of curved payoffs need, written for every arithmetic.

Each logarithm here is the branch that is continuous away from the real axis, as a contour integral requires;
the principal branch is not. None overflows where the function under it would, and a real argument gives a
real result.
"""

import math
from math import nan, sinh

from mellin.runtime.arithmetic.linking import may_use_floats
from mellin.runtime.arithmetic.numpy_primitives import (
    anywhere,
    epsilon,
    expm1,
    log1p,
    log_gamma,
    make_complex,
    nearest_integer,
    real_if_real,
    scaled_besselk,
)
from mellin.runtime.functions import Number, exp, frac, inf, log, pi, power, sqrt, tan, where

STIRLING_DENOMINATORS = 12, -360, 1260, -1680
"""The reciprocals of the first four coefficients of Stirling's series (DLMF 5.11.1). The fifth is 1188."""


def box_cox(order: int, y: Number, logarithm: Number) -> Number:
    """(x^y - 1)/y from the logarithm of x, or for `order` 1 its derivative in y. y may be 0."""
    w, divisor = y * logarithm, where(y == 0, frac(1, 1), y)
    value = where(y == 0, logarithm, expm1(w) / divisor)
    if order == 0:
        return value
    # The closed form of the derivative cancels for a small w, so there it is log(x)²·Σ wⁿ/(n!·(n + 2)).
    is_small = abs(w) < 1
    small = where(is_small, w, 0 * w)
    term, total, n = small * 0 + 1, small * 0 + frac(1, 2), 0
    while anywhere(abs(term) > epsilon()):
        n += 1
        term = term * small / n
        total = total + term / (n + 2)
    return where(is_small, logarithm * logarithm * total, (logarithm * exp(w) - value) / divisor)


def nan_near_cut(w: Number) -> Number:
    """0, or NaN if w is within 14° of the negative real axis, where its logarithm and its roots jump.

    A cumulant adds this for each such argument that is not known to stay clear. The nodes of a rule that is
    fine enough to hide a jump cannot step over this sector. A wider one would refuse more prices in vain.
    """
    zero = 0 * w.real
    return where(4 * abs(w.imag) < -w.real, zero * inf, zero)


def log_cos(u: Number, start: Number) -> Number:
    """log(cos(start + u)/cos(start)) for a real `start`.

    With w = ±i·u and Re w ≤ 0, the ratio is exp(-w)·(1 + (1 ± i·tan(start))/2·(exp(2w) - 1)). The second
    factor stays within a disc that the negative axis does not cross, so its logarithm is continuous.
    """
    side = where(u.imag < 0, -frac(1, 1), frac(1, 1))
    w = make_complex(0 * side, side) * u
    return real_if_real(u, log1p(make_complex(side * side, side * tan(start)) / 2 * expm1(2 * w)) - w)


def log_besselk(order: int, nu: Number, w: Number) -> Number:
    """log(exp(w)·K(ν, w)) for Re w > 0, or for `order` 1 its derivative in ν."""
    if order == 1:
        return besselk_order_derivative(nu, w)
    principal, root = log(scaled_besselk(abs(nu), w)), sqrt(nu * nu + w * w)
    # The leading term of Debye's expansion (DLMF 10.41.4) is close enough to give the multiple of 2πi.
    debye = abs(nu) * (log(abs(nu) + root) - log(w)) - nu * nu / (root + w) - log(root) / 2
    windings = nearest_integer((debye - principal).imag / (2 * pi))
    return real_if_real(w, principal + make_complex(0 * windings, 2 * pi * windings))


def besselk_order_derivative(nu: Number, w: Number) -> Number:
    """The derivative of log K(ν, w) in ν, by central differences of sixth order. mpmath replaces this."""
    # With this h, the truncation error h⁶/140 and the rounding error epsilon/h are both below 1e-13.
    total, h = 0 * w, 1 / 128
    for n, weight in ((1, 45), (2, -9), (3, 1)):
        total = total + weight * log(scaled_besselk(nu + n * h, w) / scaled_besselk(nu - n * h, w))
    return total / (60 * h)


def besselk_by_trapezoid(order: Number, x: Number, log_accuracy: float) -> Number:
    """exp(x)·K(order, x) = ∫₀^∞ exp(-x·(cosh t - 1))·cosh(order·t) dt (DLMF 10.32.9), by the trapezoid rule.

    The relative error is about exp(-log_accuracy). This serves Numba, which has no K, and mpmath, whose K is
    slow. The result is NaN within 0.01 radians of the imaginary axis, where the step size tends to zero.
    """
    if not 100 * x.real > abs(x):
        return x * nan
    h = frac(_besselk_step_size(complex(x), log_accuracy), 1)
    total, n = 0 * x + frac(1, 2), 0
    while True:
        n += 1
        decay = 2 * x * sinh(n * h / 2) ** 2
        total += (exp(order * n * h - decay) + exp(-order * n * h - decay)) / 2
        if not decay.real - abs(order) * n * h < log_accuracy:
            return total * h


@may_use_floats
def _besselk_step_size(x: complex, log_accuracy: float) -> float:
    """The h at which the error of the rule, exp(growth - 2πd/h), is exp(-log_accuracy) with a margin of e⁴.

    The integrand decays on the strip |Im t| < d if d < π/2 - |arg x|, and its logarithm grows there by about
    |x|·(1 - cos d). For a large x, h is largest at d = √(2·log_accuracy/|x|). The factor 0.89 is an arbitrary
    margin, which keeps d from the edge, where the decay ends.
    """
    modulus, angle = min(max(abs(x), 1e-300), 1e300), abs(math.atan2(x.imag, x.real))
    d = min(0.89 * (math.pi / 2 - angle), math.sqrt(2 * log_accuracy / modulus) * math.cos(angle))
    growth = 2 * modulus * (math.sin(d / 2) / math.cos(angle)) ** 2
    return 2 * math.pi * d / (log_accuracy + 4 + growth)


def log_gamma_ratio(order: int, z: Number, a: Number, b: Number, c: Number, d: Number) -> Number:
    """log(Γ(a + b·z)/Γ(c + d·z)), differentiated `order` times in z. Past order 0, z has to be real."""
    above, below = a + b * z, c + d * z
    direct = b**order * log_gamma(order, above) - d**order * log_gamma(order, below)
    if order > 0:
        return direct
    # Where the arguments are large and differ by less than a quarter, the two logarithms cancel.
    gap = (c - a) + (d - b) * z
    cancels = (abs(above) > _stirling_threshold()) & (abs(above) > 4 * abs(gap))
    # Both branches of `where` are computed, so the one that is not taken gets a harmless argument.
    return where(cancels, _stirling_difference(where(cancels, above, 4 + abs(gap) * 4), gap), direct)


def _stirling_difference(w: Number, gap: Number) -> Number:
    """log Γ(w) - log Γ(w + gap) by Stirling's series, with its leading terms subtracted analytically."""
    total = gap - gap * log(w) - (w + gap - frac(1, 2)) * log1p(gap / w)
    for n, denominator in enumerate(STIRLING_DENOMINATORS):
        total = total + ((1 / w) ** (2 * n + 1) - (1 / (w + gap)) ** (2 * n + 1)) / denominator
    return total


def _stirling_threshold() -> Number:
    """The w beyond which the first term left out of Stirling's series, 1/(1188·w⁹), is below epsilon."""
    return power(1000 * epsilon(), -frac(1, 9))
