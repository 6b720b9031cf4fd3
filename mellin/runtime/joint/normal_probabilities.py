"""The probability of a region when the log prices are normal, for many values of the clock at once.

For two normal variables y₁ and y₂, a region is the half-plane y₁ > 0, the wedge y₁ > 0 and y₂ > 0, or the
spread y₁ > ±log(a + b·exp(y₂)). The last two take one integral each, of positive terms. The derivatives in
the means belong to the boundary alone, so they do not cancel where it is far away.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.arithmetic.work_limit import count_calls
from mellin.runtime.errors import AccuracyError
from mellin.runtime.joint.array_arithmetic import Vectors

MOST_NODES = 40_000
"""Of any one rule."""

_TERMS_IN_A_CALL = 400
"""About how many terms NumPy works out in the time of one call in mpmath."""

COUNTS = 1, 3, 6
"""How many numbers there are up to each order of derivative."""


class Plane(NamedTuple):
    """The means and deviations of y₁ and y₂ at each value of the clock, and their correlation.

    `apart` is sqrt(1 - correlation²). `bend` is the sign before the logarithm, or 0 for a straight boundary,
    and `shares` are its a and b.
    """

    means: tuple[Any, ...]
    deviations: tuple[Any, ...]
    correlation: Any = 0
    apart: Any = 1
    bend: int = 0
    shares: tuple[Any, Any] = (1, 0)


class Rule(NamedTuple):
    """A rule reaches `depth` nats into the tails. Its step suits `nats`, and is divided by `fineness`."""

    depth: float
    nats: float
    fineness: float


class Probability(NamedTuple):
    """P and, as far as they are asked for, its derivatives P₁, P₂, P₁₁, P₁₂ and P₂₂ in the means.

    Each has its sum, the sum of the moduli of its terms, and the change that twice the step would make.
    """

    sums: list[Any]
    magnitudes: list[Any]
    changes: list[Any]


def probability(vectors: Vectors, plane: Plane, rule: Rule, order: int) -> Probability:
    """With the derivatives up to this order."""
    if len(plane.means) == 1:
        return _half_plane(vectors, plane, order)
    return _spread(vectors, plane, rule, order) if plane.bend else _wedge(vectors, plane, rule, order)


def steps(vectors: Vectors, low: float, high: float, step: float) -> Any:
    """The multiples of the step that cover an interval."""
    if not high - low < MOST_NODES * step:
        raise AccuracyError("the quadrature needs too many nodes, since a boundary is too sharp")
    return vectors.number(np.arange(math.floor(low / step), math.ceil(high / step) + 1.0)) * step


def _half_plane(vectors: Vectors, plane: Plane, order: int) -> Probability:
    (mean,), (deviation,) = plane.means, plane.deviations
    d = mean / deviation
    slope = vectors.density(d) / deviation
    sums = [vectors.normal(d), slope, 0 * d, -d * slope / deviation, 0 * d, 0 * d][: COUNTS[order]]
    return Probability(sums, list(map(abs, sums)), [0 * d] * len(sums))


def _wedge(vectors: Vectors, plane: Plane, rule: Rule, order: int) -> Probability:
    """The derivative of P in the correlation is the density at the corner (Plackett), and P is known at -1.

    The integral from there is taken in x = atanh(correlation), where the density has no singularity.
    """
    h, k = (mean / deviation for mean, deviation in zip(plane.means, plane.deviations, strict=True))
    x, weights = _correlations(vectors, plane, rule, float(min(abs(h + k))))
    rising = vectors.exp(x)
    falling = 1 / rising
    exponents = np.outer((h + k) ** 2 / -8, 1 + falling**2) - np.outer((h - k) ** 2 / 8, 1 + rising**2)
    terms = vectors.exp(exponents) * (weights / (rising + falling) / vectors.pi)
    inner, outer = (vectors.normal(d) * (h + k > 0) for d in (np.minimum(h, k), -np.maximum(h, k)))
    total, derivatives = terms.sum(1), _wedge_derivatives(vectors, plane, h, k, order)
    return Probability(
        [total + (inner - outer), *derivatives],
        [total + (inner + outer), *map(abs, derivatives)],
        [_change(terms), *[0 * h] * len(derivatives)],
    )


def _correlations(vectors: Vectors, plane: Plane, rule: Rule, least_sum: float) -> tuple[Any, Any]:
    """The nodes x and their weights. They crowd toward the end, and are even far below it."""
    side = 1 if plane.correlation > 0 else -1
    end = side * vectors.log((1 + side * plane.correlation) / plane.apart)
    lowest = max(math.log((least_sum + 1e-300) / math.sqrt(8 * rule.depth)), -rule.depth)
    step = (
        1 / math.sqrt((rule.nats / 4.4) ** 2 + rule.nats * max(rule.depth - rule.nats, 0) / 5) / rule.fineness
    )
    u = steps(vectors, -math.log(rule.depth + 8), max(float(end) - lowest, 0) + 1, step)
    crowding = vectors.exp(-u)
    odds = vectors.exp(u - crowding)
    return -vectors.log1p(odds) + end, odds / (1 + odds) * (1 + crowding) * step


def _wedge_derivatives(vectors: Vectors, plane: Plane, h: Any, k: Any, order: int) -> list[Any]:
    if order == 0:
        return []
    (first, second), rho = plane.deviations, plane.correlation
    given_h, given_k = (k - h * rho) / plane.apart, (h - k * rho) / plane.apart
    in_h, in_k = vectors.density(h) * vectors.normal(given_h), vectors.density(k) * vectors.normal(given_k)
    corner = vectors.density(h) * vectors.density(given_h) / plane.apart
    seconds = (
        -(h * in_h + corner * rho) / first**2,
        corner / first / second,
        -(k * in_k + corner * rho) / second**2,
    )
    return [in_h / first, in_k / second, *seconds][: COUNTS[order] - 1]


def _spread(vectors: Vectors, plane: Plane, rule: Rule, order: int) -> Probability:
    """Given y₂ the condition has the probability N(d), which is integrated over y₂ in its deviations w."""
    first, second, across, along = (column[:, None] for column in (*plane.means, *plane.deviations))
    w, step = _deviations(vectors, plane, rule)
    mass, width, move = vectors.density(w) * step, across * plane.apart, second + along * w
    height = _height(vectors, move, plane.shares)
    d = (first - height * plane.bend) / width + w * (plane.correlation / plane.apart)
    terms = [mass * vectors.normal(d)]
    if order > 0:
        share = 1 / (1 + vectors.exp(-move) * (plane.shares[0] / plane.shares[1]))
        slope, on_boundary = plane.bend * share, mass * vectors.density(d) / width
        terms += on_boundary, -slope * on_boundary
    if order > 1:
        curvature, steeper = slope * (1 - share), -d / width * on_boundary
        terms += steeper, -slope * steeper, slope * slope * steeper - curvature * on_boundary
    return Probability([x.sum(1) for x in terms], [abs(x).sum(1) for x in terms], list(map(_change, terms)))


def _height(vectors: Vectors, move: Any, shares: tuple[Any, Any]) -> Any:
    """log(shares[0] + shares[1]·exp(move)), in a form that keeps its digits for a small move."""
    height, is_far = 0 * move, move < -1
    height[is_far] = vectors.log(vectors.exp(move[is_far]) * shares[1] + shares[0])
    height[~is_far] = vectors.log1p(vectors.expm1(move[~is_far]) * shares[1])
    return height


def _deviations(vectors: Vectors, plane: Plane, rule: Rule) -> tuple[Any, float]:
    """The trapezoid rule errs by exp(-2π²/step²) on a normal density, and N(d) narrows that as d steepens."""
    reach, ratio = math.sqrt(2 * rule.depth), float(plane.deviations[1][0] / plane.deviations[0][0])
    slope = max(abs(float(plane.correlation) - x * plane.bend * ratio) for x in (0, 1)) / float(plane.apart)
    step = math.pi * math.sqrt(2 / (rule.nats * (1 + slope * slope))) / rule.fineness
    return steps(vectors, -reach, reach, step), step


def _change(terms: Any) -> Any:
    """The alternating sum of each row. Every table of terms comes here, so here the work is counted."""
    count_calls(terms.size / _TERMS_IN_A_CALL)
    return abs(terms[:, ::2].sum(1) - terms[:, 1::2].sum(1))
