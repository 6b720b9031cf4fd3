"""One side of the density at one market: its scale, its resonance, and how far its series reach.

A row of series coefficients: what a law states of it, and the sums over its terms.
"""

import math
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.linking import may_use_floats
from mellin.runtime.arithmetic.numpy_primitives import (
    BINARY,
    LANES,
    TINY,
    epsilon,
    largest,
    nearest,
    split_gamma,
)
from mellin.runtime.functions import Number, exp, frac, inf, maximum, minimum, where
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


FIRST_TERM_ROUNDING = 4
"""The rounding of the first term of a row. Each later term adds one half."""

TAIL_TERMS = 6
"""How many of its last terms stand for the remainder of a series. Up to five in a row can be zero."""

HEAD_LENGTH = 4


class RowHead(NamedTuple):
    """The row stands for exp(log_scale)·ξ^(exponent - 1)·log(ξ)^logs·Σ row[n]·ξⁿ, with this rounding."""

    exponent: Number
    logs: Number
    log_scale: Number
    rounding: Number


def head(out: Any, exponent: Number, logs: int, log_scale: Number, rounding: Number) -> None:
    """Store a `RowHead` in a line of a matrix. A law calls this for each row that it fills."""
    out[0], out[1], out[2], out[3] = exponent + frac(0, 1), logs, log_scale + frac(0, 1), rounding


def head_of(heads: Any, row: int) -> RowHead:
    """What `head` stored for this row."""
    line = heads[row]
    return RowHead(line[0], line[1], line[2], line[3])


def gamma_ratio(factor: Number, above: Any, below: Any) -> tuple[Number, Number, Number]:
    """factor·ΠΓ(above)/ΠΓ(below) as a number, the logarithm of a further factor, and its rounding."""
    scale = rounding = frac(0, 1)
    for argument in above:
        part, exponent = split_gamma(argument)
        factor, scale = factor * part, scale + exponent
        rounding = rounding + _gamma_rounding(argument, exponent)
    for argument in below:
        part, exponent = split_gamma(argument)
        factor, scale = factor / part, scale - exponent
        rounding = rounding + _gamma_rounding(argument, exponent)
    return factor, scale, rounding


def _gamma_rounding(argument: Number, exponent: Number) -> Number:
    """What rounding its argument and its logarithm does to a Gamma function, away from the poles."""
    return abs(argument) * minimum(2 + abs(argument) / 8, 4) / 5 + 2 * abs(exponent)


class RowSums(NamedTuple):
    """Sums over the terms tₙ = row[n]·ξⁿ of a row that carries ξ^exponent.

    `total` is Σ tₙ, and `slope` is Σ (exponent + n)·tₙ, which gives ξ times the derivative. `rounding` is
    Σ (1 + n/2)·|tₙ|, since each step of a recurrence adds to the error. `tail` is Σ |tₙ| over the last terms.
    """

    total: Number
    slope: Number
    rounding: Number
    tail: Number


def row_sums(row: Any, powers: Any, exponent: Number, tail_start: Number) -> RowSums:
    total = slope = rounding = tail = frac(0, 1)
    for n in range(len(row)):
        term = row[n] * powers[n]
        size = abs(term)
        total, slope, rounding = total + term, slope + n * term, rounding + (2 + n) * size
        tail = tail + size * (n >= tail_start)
    return RowSums(total, slope + exponent * total, rounding / 2, tail)


def total_error(rounding: Number, remainder: Number) -> Number:
    """The error of a sum. It is infinite for one that was cut off early, which no precision would mend."""
    return where(remainder > 10_000 * rounding, inf, rounding + remainder)
