"""The trapezoid rule for the mean over a Gamma clock G of mean τ and variance ν·τ, in v = log(G/τ).

At a short maturity nearly all its mass is spread over very small G. Nothing changes there once the boundaries
are many deviations away, so from that point on the steps grow exponentially.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.joint.array_arithmetic import Vectors
from mellin.runtime.joint.normal_probabilities import Rule, steps

_LEAST = -400.0
"""Smaller values of v are taken as this one, so that no float underflows."""


class Demands(NamedTuple):
    """The range of the headroom of the moments that are paid, and the v below which nothing changes."""

    least_headroom: float
    most_headroom: float
    still_below: float


class Clock(NamedTuple):
    """G/τ at each node, the logarithms of the weights, and the derivatives of those in τ and in ν.

    The derivatives are those with G held fixed, and multiplied by ν.
    """

    ratios: Any
    log_weights: Any
    in_maturity: Any
    in_variance: Any


def clock_of(vectors: Vectors, shape: Any, demands: Demands, rule: Rule, order: int) -> Clock:
    """The rule for the shape τ/ν, or the one node of time itself if that is None."""
    if shape is None:
        zero = vectors.number(np.zeros(1))
        return Clock(zero + 1, zero, zero, zero)
    v, speed = _nodes(vectors, float(shape), demands, rule, order)
    excess = vectors.expm1(v)
    exponents = shape * (v - excess) + vectors.log(speed)
    # Normalising by the rule itself spares a Gamma function, whose logarithm would cancel at a large shape.
    weights = vectors.exp(exponents)
    centred = v - weights.dot(v) / weights.sum()
    ratios = vectors.exp(np.maximum(v, _LEAST) if vectors.is_float else v)
    return Clock(ratios, exponents - vectors.log(weights.sum()), centred, shape * (excess - centred))


def _nodes(vectors: Vectors, shape: float, demands: Demands, rule: Rule, order: int) -> tuple[Any, Any]:
    """v and dv/du at even steps of u. Chernoff's bound on the tails of each tilted clock sets the ends."""
    depth = rule.depth / shape
    spread = depth + math.sqrt(2 * depth)
    highest = math.log((1 + spread) / demands.least_headroom)
    # A second derivative can grow like 1/G.
    lowest = -spread * (3 if order > 1 else 1) - math.log(demands.most_headroom)
    knee = min(demands.still_below, -3)
    lowest = max(lowest, knee - math.log1p(max(knee - lowest, 0)) - 1)
    # The integrand is analytic within about 1.2 of the axis, and as narrow as a normal density at its peak.
    # Twice the step has to be accurate too, since that is what bounds the error.
    narrowness = shape + rule.depth - rule.nats
    step = 0.5 / math.sqrt((rule.nats / 8.5) ** 2 + rule.nats * narrowness / 20) / rule.fineness
    u = steps(vectors, lowest, highest, step)
    stretch = vectors.exp(knee - u) if lowest < knee else 0 * u
    return u - stretch, 1 + stretch
