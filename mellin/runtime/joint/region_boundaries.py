"""The regions of one option as half-planes and spreads in its log prices, arranged so that little cancels.

A *boundary* is a sum of up to three monomials in the two prices. A *side* is a pair of the number of a
boundary and a sign, and stands for the set where that boundary has that sign.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import epsilon
from mellin.runtime.functions import Number, scipy_special
from mellin.runtime.joint.array_arithmetic import IS_FLOAT, exp, log, log1p

Pair = tuple[Number, Number]
"""One number for each asset, such as the powers of a monomial."""

PriceProduct = tuple[Number, Number, Number]
"""A coefficient, and the powers of the two prices."""

BoundarySide = tuple[int, int]

_MOST_BOUNDARIES_SEARCHED = 6
"""A limit on time: n boundaries have 2ⁿ choices of sides, and beyond this many none is tried."""

_LEAST_GAIN = 4
"""The terms are rearranged only if that makes them this many times smaller, since their sizes are rough."""


class Paid(NamedTuple):
    """coefficient·S₁^powers[0]·S₂^powers[1], paid where the prices are on all of `sides`."""

    coefficient: Number
    powers: Pair
    sides: tuple[BoundarySide, ...]


class NormalMixture(NamedTuple):
    """log Sᵢ = log(spotᵢ) + driftᵢ·τ + θᵢ·G + σᵢ·Wᵢ(G), on a Gamma clock G of mean τ and variance ν·τ."""

    spots: Pair
    tau: Number
    rate: Number
    drifts: Pair
    sigmas: Pair
    thetas: Pair
    rho: Number
    nu: Number

    def covariance(self, one: Pair, other: Pair) -> Number:
        """That of two linear combinations of the log prices, per unit of the clock."""
        first, second = (a * self.sigmas[0] + b * self.rho * self.sigmas[1] for a, b in (one, other))
        return first * second + one[1] * other[1] * self.sigmas[1] ** 2 * (1 - self.rho) * (1 + self.rho)

    def cumulant(self, powers: Pair) -> Number:
        """That of the θᵢ·G + σᵢ·Wᵢ(G) at these powers, given the clock and per unit of it."""
        return dot(powers, self.thetas) + self.covariance(powers, powers) / 2

    def drift_rounding(self, powers: Pair) -> Number:
        """The rounding error of the logarithm of a monomial at G = 0, in units of epsilon."""
        roundings = []
        for drift, sigma, theta in zip(self.drifts, self.sigmas, self.thetas, strict=True):
            # The martingale correction is the logarithm of this difference, which may have cancelled.
            rate_factor = min(1 - self.nu * (theta + sigma * sigma / 2), 1)
            magnitude = abs(self.rate) + abs(drift) + (sigma * sigma + abs(theta)) / rate_factor
            # The spot is rounded once, and each term of the drift about four times.
            roundings.append(1 + 4 * self.tau * magnitude)
        return dot(list(map(abs, powers)), roundings)


class LogRatio(NamedTuple):
    """The logarithm of a ratio of two monomials: its value at G = 0, plus a combination of θᵢ·G + σᵢ·Wᵢ(G).

    `error` bounds the rounding of that value, the `moneyness`.
    """

    powers: Pair
    moneyness: Number
    error: Number


class LogBoundary(NamedTuple):
    """A boundary in terms of its `ratios` y₁ and y₂.

    Without any it has `sign` everywhere. With one it is positive where sign·y₁ > 0, and with two where
    sign·(y₁ - log(a + b·exp(y₂))) > 0. There y₂ is 0 at G = 0, and the `shares` a and b add up to 1.
    """

    sign: int
    ratios: tuple[LogRatio, ...] = ()
    shares: Pair = (1, 0)

    @property
    def distance(self) -> float:
        """How far on the positive side the log prices are at G = 0."""
        return self.sign * float(self.ratios[0].moneyness)


def dot(one: Sequence[Number], other: Sequence[Number]) -> Number:
    return one[0] * other[0] + one[1] * other[1]


def log_boundary(mixture: NormalMixture, monomials: Sequence[PriceProduct]) -> LogBoundary:
    """The boundary that is the sum of these monomials.

    One has a sign of its own, as S₁ in S₁ - S₂ - K, and the sum has its sign where it outweighs the others.
    The ratios compare it, and any third monomial, with the first of those others.
    """
    positive, negative = ([m for m in monomials if sign * m[0] > 0] for sign in (1, -1))
    if not (positive and negative):
        return LogBoundary(1 if positive else -1)
    sign = 1 if len(positive) == 1 else -1
    (single,), (divisor, *rest) = (positive, negative) if sign > 0 else (negative, positive)
    first = _log_ratio(mixture, single, divisor)
    if not rest:
        return LogBoundary(sign, (_with_resolved_moneyness(first),))
    second = _log_ratio(mixture, rest[0], divisor)
    odds = exp(second.moneyness)
    first = LogRatio(first.powers, first.moneyness - log1p(odds), first.error + 2 * second.error)
    ratios = _with_resolved_moneyness(first), LogRatio(second.powers, 0 * odds, 0 * odds)
    return LogBoundary(sign, ratios, (1 / (1 + odds), odds / (1 + odds)))


def _log_ratio(mixture: NormalMixture, above: PriceProduct, below: PriceProduct) -> LogRatio:
    powers, spots = (above[1] - below[1], above[2] - below[2]), mixture.spots
    at_spots = log(abs(above[0] / below[0]) * spots[0] ** powers[0] * spots[1] ** powers[1])
    error = epsilon() * (2 + abs(at_spots) + mixture.drift_rounding(powers))
    return LogRatio(powers, at_spots + mixture.tau * dot(powers, mixture.drifts), error)


def _with_resolved_moneyness(ratio: LogRatio) -> LogRatio:
    """A moneyness that is within its error of 0 is exactly 0 at a high precision.

    A float is moved by that error instead, so that the slope of the price beside its cusp at 0 is counted.
    """
    if abs(ratio.moneyness) > ratio.error:
        return ratio
    moneyness = ratio.error if IS_FLOAT else 0 * ratio.error
    return LogRatio(ratio.powers, moneyness, 2 * moneyness)


def arranged_for_least_cancellation(
    mixture: NormalMixture, boundaries: Sequence[LogBoundary], paid: Sequence[Paid]
) -> list[Paid]:
    """The same payoff, written with that side of each boundary which makes the prices of its terms smallest.

    The payoff language has chosen sides too, but for the fewest terms, since it has no market. Here terms
    that are never paid are dropped, and so are sides that always hold.
    """
    terms = [
        term._replace(sides=tuple((n, sign) for n, sign in term.sides if boundaries[n].ratios))
        for term in paid
        if term.coefficient
        and all(boundaries[n].ratios or boundaries[n].sign == sign for n, sign in term.sides)
    ]
    numbers = sorted({n for term in terms for n, _ in term.sides})
    planes = {(n, sign): _half_plane(mixture, boundaries[n], sign) for n in numbers for sign in (1, -1)}
    probabilities: dict[tuple[BoundarySide, ...], float] = {}

    def rough_price(term: Paid) -> float:
        coefficient, (p, q), sides = term
        if sides not in probabilities:
            probabilities[sides] = _rough_probability(mixture, [planes[side] for side in sides])
        return abs(float(coefficient * mixture.spots[0] ** p * mixture.spots[1] ** q)) * probabilities[sides]

    def size(arrangement: Sequence[Paid]) -> float:
        return sum(map(rough_price, arrangement))

    given = _on_sides(terms, {})
    choices = product((1, -1), repeat=len(numbers)) if len(numbers) <= _MOST_BOUNDARIES_SEARCHED else ()
    arrangements = (_on_sides(terms, dict(zip(numbers, signs, strict=True))) for signs in choices)
    best = min(arrangements, key=size, default=given)
    return best if _LEAST_GAIN * size(best) < size(given) else given


class _HalfPlane(NamedTuple):
    """Its inward normal, scaled to a variance of 1, and by how many deviations the mean lies inside it."""

    normal: Pair
    distance: float


def _half_plane(mixture: NormalMixture, boundary: LogBoundary, sign: int) -> _HalfPlane:
    """One side of a boundary. A spread is replaced by its tangent."""
    powers: Any = boundary.ratios[0].powers
    if len(boundary.ratios) > 1:
        pairs = zip(powers, boundary.ratios[1].powers, strict=True)
        powers = tuple(a - boundary.shares[1] * b for a, b in pairs)
    deviation = math.sqrt(_covariance_at_maturity(mixture, powers, powers) + 1e-300)
    mean = boundary.distance + float(boundary.sign * mixture.tau * dot(powers, mixture.thetas))
    scale = sign * boundary.sign / deviation
    return _HalfPlane((scale * powers[0], scale * powers[1]), sign * mean / deviation)


def _covariance_at_maturity(mixture: NormalMixture, one: Pair, other: Pair) -> float:
    by_clock = mixture.nu * dot(one, mixture.thetas) * dot(other, mixture.thetas)
    return float(mixture.tau * (mixture.covariance(one, other) + by_clock))


def _rough_probability(mixture: NormalMixture, sides: Sequence[_HalfPlane]) -> float:
    """That of a region, from the distance of the mean to its nearest point.

    Where that point is the corner of a wedge, the wedge is much less likely than either of its sides. The
    logistic function stands in for the distribution: it has exponential tails, as Variance Gamma does.
    """
    distance = min((side.distance for side in sides), default=math.inf)
    if len(sides) == 2:
        (one, h), (other, k) = sides
        rho = _covariance_at_maturity(mixture, one, other)
        if k < rho * h and h < rho * k:
            distance = -math.hypot(h, (k - rho * h) / math.sqrt(max(1 - rho * rho, 1e-16)))
    # The slope 2 is about 1.81, which gives a variance of 1. It only affects which arrangement is chosen.
    return float(scipy_special().expit(2 * distance))


def _on_sides(paid: Sequence[Paid], signs: Mapping[int, int]) -> list[Paid]:
    """The same payoff in terms of the sides with these signs. Like terms are added up, and may cancel."""
    like: dict[Any, list[Number]] = defaultdict(list)
    for coefficient, powers, sides in paid:
        for choice in product(*(_indicator(side, signs) for side in sides)):
            kept = tuple(side for _, side in choice if side)
            like[powers, kept].append(coefficient * math.prod(factor for factor, _ in choice))
    totals = ((sum(parts), sum(map(abs, parts)), key) for key, parts in like.items())
    return [Paid(total, *key) for total, magnitude, key in totals if abs(total) > 2 * epsilon() * magnitude]


def _indicator(side: BoundarySide, signs: Mapping[int, int]) -> list[tuple[int, BoundarySide | None]]:
    """The indicator of a side as a sum: itself if it has the wanted sign, and else 1 less the other side."""
    number, sign = side
    return [(1, side)] if signs.get(number, sign) == sign else [(1, None), (-1, (number, -sign))]
