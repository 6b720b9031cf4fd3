"""The probability of a region when the log prices are normal, for many values of the clock at once.

For two normal variables y₁ and y₂, a region is the half-plane y₁ > 0, the wedge y₁ > 0 and y₂ > 0, or the
spread y₁ > ±log(a + b·exp(y₂)). The last two take one integral each, of positive terms. The derivatives in
the means are integrals over the boundary alone, so they do not cancel where it is far away.

The integrals are by the trapezoid rule. For an error of exp(-L), its step h has to meet two conditions
(Trefethen and Weideman, "The exponentially convergent trapezoidal rule"). An integrand that is analytic
within d of the real axis needs 1/h ≥ L/(2πd). One with a peak like exp(-c·x²/2) needs 1/h² ≥ L·c/(2π²).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.arithmetic.work_limit import count_calls
from mellin.runtime.errors import AccuracyError
from mellin.runtime.joint.array_arithmetic import as_numbers, exp, expm1, log, log1p, normal_cdf, pi, sqrt

DERIVATIVE_COUNTS = 1, 3, 6
"""How many derivatives a function of two variables has up to order 0, 1 and 2, counting its value."""

_MOST_NODES = 40_000
"""The most nodes of one rule. This is a limit on memory: at 64 values of the clock, a table has 20 MB."""

_TERMS_PER_CALL = 400
"""About how many terms NumPy computes in the time of one call in mpmath, the unit of `work_limit`."""


class NormalRegion(NamedTuple):
    """The means and deviations of y₁ and y₂ at each value of the clock, their correlation ρ, and the region.

    A half-plane has y₁ only. `residual` is sqrt(1 - ρ²). For a spread, `spread_sign` is the sign before the
    logarithm and `shares` are a and b, whose sum is 1. Otherwise `spread_sign` is 0.
    """

    means: tuple[Any, ...]
    deviations: tuple[Any, ...]
    correlation: Any = 0
    residual: Any = 1
    spread_sign: int = 0
    shares: tuple[Any, Any] = (1, 0)


class Rule(NamedTuple):
    """A trapezoid rule, which ends where the integrand has fallen to exp(-tail_depth).

    Its step is chosen for a relative error of exp(-log_accuracy), and then divided by `step_divisor`. The
    depth exceeds the accuracy by about -log of the integral, since a small integral needs deeper tails.
    """

    tail_depth: float
    log_accuracy: float
    step_divisor: float


class Probability(NamedTuple):
    """P and, as far as they are asked for, its derivatives P₁, P₂, P₁₁, P₁₂ and P₂₂ in the means.

    Each has its sum, the sum of the moduli of its terms, and the change that twice the step would make.
    """

    sums: list[Any]
    magnitudes: list[Any]
    changes: list[Any]


def probability(region: NormalRegion, rule: Rule, order: int) -> Probability:
    """With the derivatives up to this order."""
    if len(region.means) == 1:
        return _half_plane(region, order)
    return _spread(region, rule, order) if region.spread_sign else _wedge(region, rule, order)


def trapezoid_nodes(low: float, high: float, step: float) -> Any:
    """The multiples of the step that cover an interval."""
    if not high - low < _MOST_NODES * step:
        raise AccuracyError("the quadrature needs too many nodes, since a boundary is too sharp")
    return as_numbers(np.arange(math.floor(low / step), math.ceil(high / step) + 1.0)) * step


def _normal_pdf(x: Any) -> Any:
    return exp(x * x / -2) / sqrt(2 * pi)


def _half_plane(region: NormalRegion, order: int) -> Probability:
    (mean,), (deviation,) = region.means, region.deviations
    d = mean / deviation
    slope = _normal_pdf(d) / deviation
    sums = [normal_cdf(d), slope, 0 * d, -d * slope / deviation, 0 * d, 0 * d][: DERIVATIVE_COUNTS[order]]
    return Probability(sums, list(map(abs, sums)), [0 * d] * len(sums))


def _wedge(region: NormalRegion, rule: Rule, order: int) -> Probability:
    """P as an integral over ρ: by Plackett's identity, ∂P/∂ρ is the density at the corner.

    With h and k the means in deviations, P is max(N(h) + N(k) - 1, 0) at ρ = -1. The integral from there is
    taken in x = atanh(ρ), where the density has no singularity. Its integrand is
    exp(-(h + k)²·(1 + exp(-2x))/8 - (h - k)²·(1 + exp(2x))/8) / (2π·cosh x).
    """
    h, k = (mean / deviation for mean, deviation in zip(region.means, region.deviations, strict=True))
    x, weights = _correlation_nodes(region, rule, float(min(abs(h + k))))
    rising = exp(x)
    falling = 1 / rising
    exponents = np.outer((h + k) ** 2 / -8, 1 + falling**2) - np.outer((h - k) ** 2 / 8, 1 + rising**2)
    terms = exp(exponents) * (weights / (rising + falling) / pi)
    # P at ρ = -1 is inner - outer, a difference of tails. Both are masked to 0 unless h + k > 0.
    inner, outer = (normal_cdf(d) * (h + k > 0) for d in (np.minimum(h, k), -np.maximum(h, k)))
    total, derivatives = terms.sum(1), _wedge_derivatives(region, h, k, order)
    return Probability(
        [total + (inner - outer), *derivatives],
        [total + (inner + outer), *map(abs, derivatives)],
        [_change_at_twice_the_step(terms), *[0 * h] * len(derivatives)],
    )


def _correlation_nodes(region: NormalRegion, rule: Rule, least_sum: float) -> tuple[Any, Any]:
    """The nodes x up to atanh(ρ), and their weights. `least_sum` is the least |h + k|.

    The map x = end - log(1 + exp(u - exp(-u))) is double exponential towards the end, and linear far from it.
    """
    depth, accuracy, side = rule.tail_depth, rule.log_accuracy, 1 if region.correlation > 0 else -1
    end = side * log((1 + side * region.correlation) / region.residual)
    # Below this, (h + k)²·exp(-2x)/8 exceeds the depth, or else 1/cosh x is below exp(-depth).
    lowest = max(math.log((least_sum + 1e-300) / math.sqrt(8 * depth)), -depth)
    # exp(-exp(±2x)) is bounded for |Im x| < π/4, and 4.4 is 2πd for d = 0.7, a little less. At its peak the
    # exponent is about depth - accuracy in size, and its curvature c is 4 times that; 5 is about 2π²/4.
    step = 1 / math.sqrt((accuracy / 4.4) ** 2 + accuracy * max(depth - accuracy, 0) / 5) / rule.step_divisor
    # Towards the end, the weights fall like exp(-exp(-u)). The 8 and the 1 are margins.
    u = trapezoid_nodes(-math.log(depth + 8), max(float(end) - lowest, 0) + 1, step)
    decay = exp(-u)
    odds = exp(u - decay)
    return -log1p(odds) + end, odds / (1 + odds) * (1 + decay) * step


def _wedge_derivatives(region: NormalRegion, h: Any, k: Any, order: int) -> list[Any]:
    """P₁ to P₂₂ in closed form: P₁ is the density of y₁ at 0, times the probability there that y₂ > 0."""
    if order == 0:
        return []
    (first, second), rho = region.deviations, region.correlation
    given_h, given_k = (k - h * rho) / region.residual, (h - k * rho) / region.residual
    in_h, in_k = _normal_pdf(h) * normal_cdf(given_h), _normal_pdf(k) * normal_cdf(given_k)
    corner = _normal_pdf(h) * _normal_pdf(given_h) / region.residual
    second_order = (
        -(h * in_h + corner * rho) / first**2,
        corner / first / second,
        -(k * in_k + corner * rho) / second**2,
    )
    return [in_h / first, in_k / second, *second_order][: DERIVATIVE_COUNTS[order] - 1]


def _spread(region: NormalRegion, rule: Rule, order: int) -> Probability:
    """Given y₂, the region has a probability N(d). That is integrated over w, which is y₂ standardised."""
    mean1, mean2, deviation1, deviation2 = (x[:, None] for x in (*region.means, *region.deviations))
    w, step = _spread_nodes(region, rule)
    weights, y2 = _normal_pdf(w) * step, mean2 + deviation2 * w
    conditional_deviation, boundary = deviation1 * region.residual, _log_sum(y2, region.shares)
    d = (mean1 - boundary * region.spread_sign) / conditional_deviation
    d = d + w * (region.correlation / region.residual)
    terms = [weights * normal_cdf(d)]
    if order > 0:
        # The derivative of the boundary in y₂ is the share of its second term.
        share = 1 / (1 + exp(-y2) * (region.shares[0] / region.shares[1]))
        slope, first = region.spread_sign * share, weights * _normal_pdf(d) / conditional_deviation
        terms += first, -slope * first
    if order > 1:
        curvature, second = slope * (1 - share), -d / conditional_deviation * first
        terms += second, -slope * second, slope * slope * second - curvature * first
    sums, magnitudes = [x.sum(1) for x in terms], [abs(x).sum(1) for x in terms]
    return Probability(sums, magnitudes, list(map(_change_at_twice_the_step, terms)))


def _log_sum(y: Any, shares: tuple[Any, Any]) -> Any:
    """log(a + b·exp(y)) for a + b = 1, in a form that keeps its digits for a small y."""
    logarithm, is_far = 0 * y, y < -1
    logarithm[is_far] = log(exp(y[is_far]) * shares[1] + shares[0])
    logarithm[~is_far] = log1p(expm1(y[~is_far]) * shares[1])
    return logarithm


def _spread_nodes(region: NormalRegion, rule: Rule) -> tuple[Any, float]:
    """The nodes w and their step. The normal density times N(d) has a curvature c of 1 + (dd/dw)² at most."""
    reach, ratio = math.sqrt(2 * rule.tail_depth), float(region.deviations[1][0] / region.deviations[0][0])
    # The slope of d is greatest where the share of the second term is 0 or 1.
    slopes = (abs(float(region.correlation) - share * region.spread_sign * ratio) for share in (0, 1))
    slope = max(slopes) / float(region.residual)
    step = math.pi * math.sqrt(2 / (rule.log_accuracy * (1 + slope * slope))) / rule.step_divisor
    return trapezoid_nodes(-reach, reach, step), step


def _change_at_twice_the_step(terms: Any) -> Any:
    """The alternating sum of each row. Every table of terms comes here, so here its work is counted."""
    count_calls(terms.size / _TERMS_PER_CALL)
    return abs(terms[:, ::2].sum(1) - terms[:, 1::2].sum(1))
