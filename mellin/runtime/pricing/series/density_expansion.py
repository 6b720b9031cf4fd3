"""One side of the density at one market: its scale, its resonance, and how far its series reach."""

import math
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.linking import may_use_floats
from mellin.runtime.arithmetic.numpy_primitives import BINARY, LANES, TINY, epsilon, largest, nearest
from mellin.runtime.functions import Number, exp, frac, inf, maximum, where
from mellin.runtime.pricing.flat_rows import Leg, Market
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.tolerances import SeriesBudget


class DensitySide(NamedTuple):
    """What `Law.shape` gives for the right (1) or the left (-1) of the density.

    At side·scale·ξ the density is exp(weight + tilt·ξ)·g(ξ)/scale, and `rounding` is that of the weight. The
    series of g converges for ξ below `radius`, and that of its moments for rates below `start_radius`.
    """

    side: int
    scale: Number
    tilt: Number
    weight: Number
    rounding: Number
    radius: Number
    start_radius: Number


def is_on_the_right(k: Number) -> Any:
    """Whether the leg is summed over the right of the density, where it is then out of the money."""
    return k <= (inf if law.entire else 0)


def side_of(k: Number) -> int:
    return 1 if is_on_the_right(k) else -1


def density_side(market: Market, side: int) -> DensitySide:
    scale, tilt, weight, rounding, radius, moments = law.shape(side, market.tau, market.model)
    one = frac(1, 1)
    return DensitySide(
        side, one * scale, one * tilt, one * weight, one * rounding, one * radius, one * moments
    )


def resonance_of(market: Market) -> Number:
    """The whole number m at which poles collide in this market, to within rounding, or else -1."""
    value = law.resonance(market.tau, market.model)
    m = nearest(value)
    return where((m >= 0) & (abs(value - m) <= 2 * epsilon() * (m + 1)), m, -frac(1, 1))


def resonance_rounding(market: Market, m: Number) -> Number:
    """The further rounding of rows near a resonance, where they are large and cancel each other.

    They cancel only as far as each was computed at the very same distance from the resonance. In binary that
    is so if the distance only ever meets doubling and whole numbers, which are exact.
    """
    if (BINARY and law.dyadic) or m >= 0:
        return frac(0, 1)
    value = law.resonance(market.tau, market.model)
    distance = maximum(abs(value - nearest(value)), TINY)
    return where(2 * value > -1, 2 * (abs(value) + 1) / distance, frac(0, 1))


def rate_of(density: DensitySide, pole: Number) -> Number:
    """The rate b of the exponential exp(b·ξ) that the tilt and one pole of the payoff put on g."""
    return density.tilt + density.side * density.scale * pole


def fastest_rate(density: DensitySide, leg: Leg) -> Number:
    fastest = frac(0, 1)
    for pole in leg.poles:
        fastest = maximum(fastest, abs(rate_of(density, pole)))
    return fastest


@may_use_floats
def terms_needed(ratio: float, nats: float) -> float:
    """The terms that it takes a geometric series of this ratio to fall by that many nats."""
    return min(nats / -math.log(ratio), 1e9) if 0 < ratio < 1 else 1e9 * (ratio != 0)


def reach_of(density: DensitySide, leg: Leg, budget: SeriesBudget) -> Number:
    """The series converge within the budget for |k| below this. A real power of a logarithm has none."""
    nats = frac(int(budget.nats), 1)
    can_start = fastest_rate(density, leg) < density.start_radius * exp(-nats / budget.start_terms)
    reach = density.scale * density.radius * exp(-nats / budget.density_terms)
    return where(can_start & (leg.cut_side == 0), reach, frac(0, 1))


@may_use_floats
def first_size(density: DensitySide, leg: Leg, k: Number, budget: SeriesBudget) -> int:
    """A first guess at the terms needed up to this |k|, by an entire series or by a geometric one."""
    spread = largest(k / density.scale * (1 + fastest_rate(density, leg)))
    entire = min(0.45 * budget.nats + math.sqrt(2 * spread * budget.nats) + spread / 2, 4 * budget.nats)
    geometric = terms_needed(largest(k / density.scale / density.radius), budget.nats + 6)
    return min(LANES * math.ceil(max(entire, geometric) / LANES), budget.density_terms)
