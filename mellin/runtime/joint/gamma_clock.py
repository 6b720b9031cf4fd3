"""The trapezoid rule for the mean over a Gamma clock G of mean τ and variance ν·τ, in v = log(G/τ).

With the shape a = τ/ν, the density of v is proportional to exp(a·(v - exp(v))). At a short maturity nearly
all its mass is spread over very small G. The probabilities of the regions are constant there, since their
boundaries are many deviations away. So below a point, the *knee*, the steps grow exponentially:
v = u - exp(knee - u), with even steps in u.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.joint.array_arithmetic import IS_FLOAT, as_numbers, exp, expm1, log
from mellin.runtime.joint.normal_probabilities import Rule, trapezoid_nodes

_LEAST_FLOAT_V = -400.0
"""In floats G is kept above τ·exp(-400), or 10⁻¹⁷⁴·τ, so that 1/G stays far from overflow."""

_HIGHEST_KNEE = -3
"""The knee is no higher than G = τ/20, which leaves the bulk of a narrow clock to even steps."""


class ClockRange(NamedTuple):
    """What sets the ends of the rule.

    Each monomial that is paid tilts the clock into another Gamma law, whose rate is 1/ν times a factor. The
    first two fields bound those factors. Below v = `constant_below` no probability of a region changes.
    """

    least_rate_factor: float
    most_rate_factor: float
    constant_below: float


class Clock(NamedTuple):
    """At each node: G/τ, the logarithm of the weight, and ν times its derivatives in τ and ν at a fixed G."""

    ratios: Any
    log_weights: Any
    in_maturity: Any
    in_variance: Any


def clock_rule(shape: Any, extent: ClockRange, rule: Rule, order: int) -> Clock:
    """The rule for derivatives up to this order. If the shape is None, G = τ is the only node."""
    if shape is None:
        zero = as_numbers(np.zeros(1))
        return Clock(zero + 1, zero, zero, zero)
    v, jacobian = _clock_nodes(float(shape), extent, rule, order)
    excess = expm1(v)
    exponents = shape * (v - excess) + log(jacobian)
    # Normalising by the rule itself spares a Gamma function, whose logarithm would cancel at a large shape.
    weights = exp(exponents)
    centred = v - weights.dot(v) / weights.sum()
    ratios = exp(np.maximum(v, _LEAST_FLOAT_V) if IS_FLOAT else v)
    return Clock(ratios, exponents - log(weights.sum()), centred, shape * (excess - centred))


def _clock_nodes(shape: float, extent: ClockRange, rule: Rule, order: int) -> tuple[Any, Any]:
    """v and dv/du at each node."""
    # By Chernoff's bound, a Gamma variable of mean 1 exceeds 1 + reach, or is below exp(-reach), with a
    # probability of exp(-tail_depth) at most.
    depth, accuracy = rule.tail_depth / shape, rule.log_accuracy
    reach = depth + math.sqrt(2 * depth)
    highest = math.log((1 + reach) / extent.least_rate_factor)
    # A second derivative can grow like 1/G. Three times the reach is a margin for that.
    lowest = -reach * (3 if order > 1 else 1) - math.log(extent.most_rate_factor)
    knee = min(extent.constant_below, _HIGHEST_KNEE)
    lowest = max(lowest, knee - math.log1p(max(knee - lowest, 0)) - 1)
    # The step meets both conditions of `normal_probabilities`. exp(-exp(±v)) is bounded for |Im v| < π/2, and
    # 8.5 is 2πd for d = 1.35, a little less. The peak has c = shape, plus -log of the price in a tail, and 20
    # is 2π². The factor 0.5 makes twice the step accurate too, since that is what bounds the error.
    curvature = shape + rule.tail_depth - accuracy
    step = 0.5 / math.sqrt((accuracy / 8.5) ** 2 + accuracy * curvature / 20) / rule.step_divisor
    u = trapezoid_nodes(lowest, highest, step)
    stretch = exp(knee - u) if lowest < knee else 0 * u
    return u - stretch, 1 + stretch
