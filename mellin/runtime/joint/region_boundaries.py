"""The regions of one option as half-planes and spreads in its log prices, arranged so that little cancels."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from mellin.runtime.functions import Number, scipy_special
from mellin.runtime.joint.array_arithmetic import Vectors

Powers = tuple[Number, Number]
Monomials = Sequence[tuple[Number, Number, Number]]
"""A coefficient and the powers of the two prices, for each term of a sum."""

_MOST_TURNED = 6


class Paid(NamedTuple):
    """coefficient·S₁^powers[0]·S₂^powers[1], where the boundary of each number has the sign beside it."""

    coefficient: Number
    powers: Powers
    sides: tuple[tuple[int, int], ...]


class Mixture(NamedTuple):
    """log Sᵢ = log(spotᵢ) + driftᵢ·τ + θᵢ·G + σᵢ·Wᵢ(G), on a clock G of variance ν·τ."""

    spots: Powers
    tau: Number
    rate: Number
    drifts: Powers
    sigmas: Powers
    thetas: Powers
    rho: Number
    nu: Number

    def drift_rounding(self, powers: Powers) -> Number:
        """The rounding of τ times the drift of this product of powers, in units of epsilon."""
        sizes = []
        for drift, sigma, theta in zip(self.drifts, self.sigmas, self.thetas, strict=True):
            # The martingale correction is the logarithm of this difference.
            headroom = min(1 - self.nu * (theta + sigma * sigma / 2), 1)
            parts = abs(self.rate) + abs(drift) + (sigma * sigma + abs(theta)) / headroom
            sizes.append(1 + 4 * self.tau * parts)
        return dot(list(map(abs, powers)), sizes)

    def covariance(self, one: Powers, other: Powers) -> Number:
        """That of two combinations of the log prices, per unit of the clock."""
        first, second = (a * self.sigmas[0] + b * self.rho * self.sigmas[1] for a, b in (one, other))
        return first * second + one[1] * other[1] * self.sigmas[1] ** 2 * (1 - self.rho) * (1 + self.rho)

    def growth(self, powers: Powers) -> Number:
        """The cumulant of a combination, per unit of the clock."""
        return dot(powers, self.thetas) + self.covariance(powers, powers) / 2


class LogRatio(NamedTuple):
    """The logarithm of a ratio of two monomials: `moneyness` plus a combination of the Xᵢ."""

    powers: Powers
    moneyness: Number
    error: Number


class Border(NamedTuple):
    """A boundary is positive where sign·y₁ > 0, or for two forms where sign·(y₁ - log(a + b·exp(y₂))) > 0.

    a and b are the `shares` of two terms in their sum if the clock stands still, and then y₂ is 0. Without
    any form the sign is the same everywhere.
    """

    sign: int
    forms: tuple[LogRatio, ...] = ()
    shares: tuple[Number, Number] = (1, 0)

    @property
    def distance(self) -> float:
        """How far on the positive side the prices are if the clock stands still."""
        return self.sign * float(self.forms[0].moneyness)


def dot(one: Sequence[Number], other: Sequence[Number]) -> Number:
    return one[0] * other[0] + one[1] * other[1]


def border_of(vectors: Vectors, mixture: Mixture, monomials: Monomials) -> Border:
    """Of three terms, the one whose sign is the odd one out has to exceed the other two."""
    positive, negative = ([m for m in monomials if side * m[0] > 0] for side in (1, -1))
    if not (positive and negative):
        return Border(1 if positive else -1)
    sign, ((odd,), (unit, *rest)) = (
        (1, (positive, negative)) if len(positive) == 1 else (-1, (negative, positive))
    )
    first = _form(vectors, mixture, odd, unit)
    if not rest:
        return Border(sign, (_off_the_cusp(vectors, first),))
    second = _form(vectors, mixture, rest[0], unit)
    odds = vectors.exp(second.moneyness)
    first = LogRatio(first.powers, first.moneyness - vectors.log1p(odds), first.error + 2 * second.error)
    forms = _off_the_cusp(vectors, first), LogRatio(second.powers, 0 * odds, 0 * odds)
    return Border(sign, forms, (1 / (1 + odds), odds / (1 + odds)))


def _form(vectors: Vectors, mixture: Mixture, above: Sequence[Number], below: Sequence[Number]) -> LogRatio:
    powers, spots = (above[1] - below[1], above[2] - below[2]), mixture.spots
    ratio = vectors.log(abs(above[0] / below[0]) * spots[0] ** powers[0] * spots[1] ** powers[1])
    error = vectors.epsilon() * (2 + abs(ratio) + mixture.drift_rounding(powers))
    return LogRatio(powers, ratio + mixture.tau * dot(powers, mixture.drifts), error)


def _off_the_cusp(vectors: Vectors, form: LogRatio) -> LogRatio:
    """A moneyness lost in its error is 0 at a high precision. A float moves, so that its slope shows."""
    if abs(form.moneyness) > form.error:
        return form
    size = form.error * vectors.is_float
    return LogRatio(form.powers, size, 2 * size)


def arranged(
    vectors: Vectors, mixture: Mixture, borders: Sequence[Border], paid: Sequence[Paid]
) -> list[Paid]:
    """The same payoff with each boundary seen from the side that makes the terms smallest."""
    live = [
        term._replace(sides=tuple(side for side in term.sides if borders[side[0]].forms))
        for term in paid
        if term.coefficient and all(borders[n].forms or borders[n].sign == sign for n, sign in term.sides)
    ]
    numbers = sorted({number for term in live for number, _ in term.sides})
    outlooks = {(n, sign): _outlook(mixture, borders[n], sign) for n in numbers for sign in (1, -1)}
    chance = cache(lambda sides: _chance(mixture, [outlooks[side] for side in sides]))

    def size(terms: Sequence[Paid]) -> float:
        return sum(
            abs(float(c * mixture.spots[0] ** p * mixture.spots[1] ** q)) * chance(sides)
            for c, (p, q), sides in terms
        )

    given = _seen_from(vectors, live, {})
    choices = product((1, -1), repeat=len(numbers)) if len(numbers) <= _MOST_TURNED else ()
    best = min(
        (_seen_from(vectors, live, dict(zip(numbers, c, strict=True))) for c in choices),
        key=size,
        default=given,
    )
    return best if 4 * size(best) < size(given) else given


class _Outlook(NamedTuple):
    """A side as a half-plane: its normal of variance 1, and how many deviations the mean lies inside it."""

    normal: Powers
    depth: float


def _outlook(mixture: Mixture, border: Border, sign: int) -> _Outlook:
    """A spread is taken for its tangent."""
    powers: Any = border.forms[0].powers
    if len(border.forms) > 1:
        powers = tuple(a - border.shares[1] * b for a, b in zip(powers, border.forms[1].powers, strict=True))
    deviation = math.sqrt(_covariance_at_maturity(mixture, powers, powers) + 1e-300)
    mean = border.distance + float(border.sign * mixture.tau * dot(powers, mixture.thetas))
    scale = sign * border.sign / deviation
    return _Outlook((scale * powers[0], scale * powers[1]), sign * mean / deviation)


def _covariance_at_maturity(mixture: Mixture, one: Powers, other: Powers) -> float:
    by_clock = mixture.nu * dot(one, mixture.thetas) * dot(other, mixture.thetas)
    return float(mixture.tau * (mixture.covariance(one, other) + by_clock))


def _chance(mixture: Mixture, sides: Sequence[_Outlook]) -> float:
    """A rough probability of a region, from the distance of the mean to its nearest point.

    Where that point is the corner of a wedge, the wedge is much less likely than either of its sides.
    """
    depth = min((side.depth for side in sides), default=math.inf)
    if len(sides) == 2:
        (one, h), (other, k) = sides
        rho = _covariance_at_maturity(mixture, one, other)
        if k < rho * h and h < rho * k:
            depth = -math.hypot(h, (k - rho * h) / math.sqrt(max(1 - rho * rho, 1e-16)))
    return float(scipy_special().expit(2 * depth))


def _seen_from(vectors: Vectors, paid: Sequence[Paid], signs: Mapping[int, int]) -> list[Paid]:
    """With the indicator of any other side as 1 less that of this one, and like terms added up."""
    like: dict[Any, list[Number]] = defaultdict(list)
    for coefficient, powers, sides in paid:
        for choice in product(*(_expansion(side, signs) for side in sides)):
            kept = tuple(side for _, side in choice if side)
            like[powers, kept].append(coefficient * math.prod(factor for factor, _ in choice))
    totals = ((sum(parts), sum(map(abs, parts)), key) for key, parts in like.items())
    return [Paid(total, *key) for total, size, key in totals if abs(total) > 2 * vectors.epsilon() * size]


def _expansion(side: tuple[int, int], signs: Mapping[int, int]) -> list[tuple[int, tuple[int, int] | None]]:
    number, sign = side
    return [(1, side)] if signs.get(number, sign) == sign else [(1, None), (-1, (number, -sign))]
