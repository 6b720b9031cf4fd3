"""One side of the density at one market: its shape, its resonance, and how far its series reach."""

import math
from typing import Any, NamedTuple

from mellin.runtime.functions import Number, exp, frac, inf, maximum, where
from mellin.runtime.pricing.market import Leg, Market
from mellin.runtime.pricing.policy import SeriesBudget
from mellin.runtime.pricing.primitives import BINARY, LANES, TINY, epsilon, largest, nearest
from mellin.runtime.pricing.records import law


class DensitySide(NamedTuple):
    """What `Law.shape` gives for a side."""

    side: int
    scale: Number
    tilt: Number
    weight: Number
    rounding: Number
    radius: Number
    moment_radius: Number


def is_on_the_right(k: Number) -> Any:
    """Whether the leg is summed over the right of the density, where it is then out of the money."""
    return k <= (inf if law.entire else 0)


def side_of(k: Number) -> int:
    return 1 if is_on_the_right(k) else -1


def shape_of(market: Market, side: int) -> DensitySide:
    scale, tilt, weight, rounding, radius, moments = law.shape(side, market.tau, market.model)
    one = frac(1, 1)
    return DensitySide(
        side, one * scale, one * tilt, one * weight, one * rounding, one * radius, one * moments
    )


def resonance_of(market: Market) -> Number:
    """The whole number on which the market sits, to within rounding, or -1."""
    value = law.resonance(market.tau, market.model)
    m = nearest(value)
    return where((m >= 0) & (abs(value - m) <= 2 * epsilon() * (m + 1)), m, -frac(1, 1))


def discord_of(market: Market, m: Number) -> Number:
    """The rounding of families that each see a slightly different distance from the resonance.

    In binary there is none if that distance only ever meets doubling and whole numbers, which are exact.
    """
    if (BINARY and law.dyadic) or m >= 0:
        return frac(0, 1)
    value = law.resonance(market.tau, market.model)
    distance = maximum(abs(value - nearest(value)), TINY)
    return where(2 * value > -1, 2 * (abs(value) + 1) / distance, frac(0, 1))


def rate_of(shape: DensitySide, pole: Number) -> Number:
    """The exponent b with which a pole of the payoff tilts the density."""
    return shape.tilt + shape.side * shape.scale * pole


def fastest_rate(shape: DensitySide, leg: Leg) -> Number:
    fastest = frac(0, 1)
    for pole in leg.poles:
        fastest = maximum(fastest, abs(rate_of(shape, pole)))
    return fastest


def terms_needed(ratio: float, nats: float) -> float:
    """For a geometric series to fall by that many nats."""
    return min(nats / -math.log(ratio), 1e9) if 0 < ratio < 1 else 1e9 * (ratio != 0)


def reach_of(shape: DensitySide, leg: Leg, budget: SeriesBudget) -> Number:
    """The series converge within the budget for |k| below this. A real power of a logarithm has none."""
    nats = frac(int(budget.nats), 1)
    starts = fastest_rate(shape, leg) < shape.moment_radius * exp(-nats / budget.moment_terms)
    reach = shape.scale * shape.radius * exp(-nats / budget.density_terms)
    return where(starts & (leg.side == 0), reach, frac(0, 1))


def first_size(shape: DensitySide, leg: Leg, k: Number, budget: SeriesBudget) -> int:
    """A guess at the terms needed up to this |k|. The sum checks it."""
    spread = largest(k / shape.scale * (1 + fastest_rate(shape, leg)))
    entire = min(0.45 * budget.nats + math.sqrt(2 * spread * budget.nats) + spread / 2, 4 * budget.nats)
    geometric = terms_needed(largest(k / shape.scale / shape.radius), budget.nats + 6)
    return min(LANES * math.ceil(max(entire, geometric) / LANES), budget.density_terms)
