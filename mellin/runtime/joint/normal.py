"""The probability of a region when the log prices are normal, for many values of the clock at once.

A region is y₁ > 0, or y₁ > 0 and y₂ > 0, or y₁ > ±log(1 + exp(y₂)), for two normal variables y₁ and y₂. Given
y₂ the first condition has the probability N(d), which leaves one integral over w = (y₂ - mean)/deviation. Its
derivatives in the two means are integrals along the boundary, so they do not cancel where it is far away.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.errors import AccuracyError
from mellin.runtime.joint.vectors import Vectors

MOST_NODES = 20_000
"""On either side of the middle of the integral over w."""

_COUNTS = 1, 3, 6
"""How many numbers there are up to each order of derivative."""


class Plane(NamedTuple):
    """The means and deviations of y₁ and y₂, as columns over the clock, and their correlation.

    `apart` is sqrt(1 - correlation²). `bend` is the sign before the logarithm, or 0 for a straight boundary.
    """

    means: tuple[Any, ...]
    deviations: tuple[Any, ...]
    correlation: Any = 0
    apart: Any = 1
    bend: int = 0


class Rule(NamedTuple):
    """The integral over w reaches `depth` nats into the tails, and its steps are divided by `fineness`."""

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
        (mean,), (deviation,) = plane.means, plane.deviations
        d = (mean / deviation)[:, 0]
        slope = vectors.density(d) / deviation[:, 0]
        sums = [vectors.normal(d), slope, 0 * d, -d * slope / deviation[:, 0], 0 * d, 0 * d][: _COUNTS[order]]
        return Probability(sums, list(map(abs, sums)), [0 * d] * len(sums))
    start = None if plane.bend else -plane.means[1] / plane.deviations[1]
    w, weights = _nodes(vectors, plane, rule, start)
    terms = _integrands(vectors, plane, w, weights * vectors.density(w), order)
    corners = [0] * len(terms) if start is None else _at_the_corner(vectors, plane, start, order)
    signs = (-1) ** np.arange(w.shape[1])
    return Probability(
        [term.sum(1) + corner for term, corner in zip(terms, corners, strict=True)],
        [abs(term).sum(1) + abs(corner) for term, corner in zip(terms, corners, strict=True)],
        [abs(term.dot(signs)) for term in terms],
    )


def _nodes(vectors: Vectors, plane: Plane, rule: Rule, start: Any) -> tuple[Any, Any]:
    """Even steps over the whole line, or the tanh-sinh rule from a corner on."""
    reach = math.sqrt(2 * rule.depth)
    ratio = float(plane.deviations[1][0, 0] / plane.deviations[0][0, 0])
    slope = max(abs(float(plane.correlation) - share * plane.bend * ratio) for share in (0, 1)) / float(
        plane.apart
    )
    # The trapezoid rule errs by exp(-2π²/step²) on a normal density, and N(d) narrows that as d steepens.
    step = math.pi * math.sqrt(2 / (rule.nats * (1 + slope * slope))) / rule.fineness
    if start is None:
        return steps(vectors, reach, step)[None, :], vectors.number(step)
    step = min(step / reach, 6 / rule.nats / rule.fineness)
    t = steps(vectors, math.asinh(rule.depth / 1.8), step)[None, :]
    rising = vectors.exp(t)
    odds = vectors.exp(vectors.number(0.875) * (rising - 1 / rising))
    low = vectors.number(np.clip(start, -reach, reach))
    length = reach - low
    share = odds / (1 + odds)
    return low + length * share, length * (share / (1 + odds) * (rising + 1 / rising) * 0.875 * step)


def steps(vectors: Vectors, reach: float, step: float) -> Any:
    """The multiples of the step that cover the interval from -reach to reach."""
    count = math.ceil(reach / step)
    if not count < MOST_NODES:
        raise AccuracyError(
            "the quadrature needs too many nodes: the conditions are too nearly the same, or too sharp"
        )
    return vectors.number(np.arange(-count, count + 1.0)) * step


def _integrands(vectors: Vectors, plane: Plane, w: Any, mass: Any, order: int) -> list[Any]:
    (first, second), (across, along) = plane.means, plane.deviations
    width, height, slope, curvature = across * plane.apart, 0, 0, 0
    if plane.bend:
        y = second + along * w
        small = vectors.exp(-abs(y))
        height = plane.bend * (np.maximum(y, 0) + vectors.log1p(small))
    d = (first - height) / width + plane.correlation / plane.apart * w
    terms = [mass * vectors.normal(d)]
    if order > 0:
        if plane.bend:
            slope, curvature = (
                plane.bend * np.where(y > 0, 1, small) / (1 + small),
                plane.bend * small / (1 + small) ** 2,
            )
        on_boundary = mass * vectors.density(d) / width
        terms += on_boundary, -slope * on_boundary
    if order > 1:
        steeper = -d / width * on_boundary
        terms += steeper, -slope * steeper, slope * slope * steeper - curvature * on_boundary
    return terms


def _at_the_corner(vectors: Vectors, plane: Plane, start: Any, order: int) -> list[Any]:
    """What the moving end of the integral adds to each derivative."""
    if order == 0:
        return [0]
    start, first, (across, along) = start[:, 0], plane.means[0][:, 0], (x[:, 0] for x in plane.deviations)
    d = (first / across + plane.correlation * start) / plane.apart
    edge = vectors.density(start) / along
    slope, corner = edge * vectors.normal(d), edge * vectors.density(d) / plane.apart
    return [0, 0, slope, 0, corner / across, (start * slope - plane.correlation * corner) / along][
        : _COUNTS[order]
    ]
