"""The residue series of one leg, summed by powers of the moneyness.

With ξ = |k|/scale, bⱼ = tilt + side·scale·poleⱼ and H₀ = g, the Beta integral makes the leg a combination of

    Hⱼ(ξ) = ∫₀^∞ eⱼ(y) g(ξ + y) dy,  where eⱼ has the Laplace transform 1/((z - b₁)···(z - bⱼ)).

These obey Hⱼ' = -bⱼHⱼ - Hⱼ₋₁, which is the term ratio of the exponential's fold. So each diagonal of the
double series follows from the one before, starting from the at-the-money series Hⱼ(0).
docs/accuracy.md derives the error bound.
"""

import math
from typing import Any, NamedTuple

from mellin.runtime.functions import Number, exp, frac, inf, log, maximum, sign, where
from mellin.runtime.pricing.market import Leg, Market
from mellin.runtime.pricing.policy import Budget
from mellin.runtime.pricing.primitives import (
    TINY,
    anywhere,
    epsilon,
    largest,
    matrix,
    nearest,
    split_gamma,
    zeros,
)
from mellin.runtime.pricing.records import law

ROUNDINGS = 6
"""How many epsilons a first term is off by. Each later term adds one half."""

WINDOW = 6
"""How many last terms stand for the remainder. Up to five in a row can vanish."""


class Shape(NamedTuple):
    """One side of the density, in the terms of `Law`."""

    side: int
    scale: Number
    tilt: Number
    weight: Number
    rounding: Number
    radius: Number
    moment_radius: Number


class Expansion(NamedTuple):
    """Row j·count + r of `rows` has the coefficients of Hⱼ₊₁ that go with `heads[r]`."""

    shape: Shape
    size: int
    count: int
    heads: Any
    rows: Any


def gamma_ratio(factor: Number, above: Any, below: Any) -> tuple[Number, Number, Number]:
    """factor·ΠΓ(above)/ΠΓ(below) as a number, a logarithmic scale and the rounding of that scale."""
    scale = rounding = frac(0, 1)
    for argument in above:
        part, exponent = split_gamma(argument)
        factor, scale, rounding = factor * part, scale + exponent, rounding + 2 * abs(exponent)
    for argument in below:
        part, exponent = split_gamma(argument)
        factor, scale, rounding = factor / part, scale - exponent, rounding + 2 * abs(exponent)
    return factor, scale, rounding


def head(out: Any, exponent: Number, logs: int, scale: Number, rounding: Number) -> None:
    """Record that a row carries exp(scale)·ξ^(exponent - 1)·log(ξ)^logs."""
    out[0], out[1], out[2], out[3] = exponent + frac(0, 1), logs, scale + frac(0, 1), rounding


def side_of(k: Number) -> Any:
    """The side of the density on which the leg is out of the money."""
    return where((k <= 0) | law.entire, 1, -1)


def shape_of(market: Market, side: int) -> Shape:
    scale, tilt, weight, rounding, radius, moment_radius = law.shape(side, market.tau, market.model)
    one = frac(1, 1)
    return Shape(side, one * scale, one * tilt, one * weight, one * rounding, one * radius, one * moment_radius)


def resonance_of(market: Market) -> Number:
    """The whole number on which the market sits, to within rounding, or -1."""
    value = law.resonance(market.tau, market.model)
    m = nearest(value)
    return where((m >= 0) & (abs(value - m) <= 2 * epsilon() * (m + 1)), m, -frac(1, 1))


def rate_of(shape: Shape, pole: Number) -> Number:
    return shape.tilt + shape.side * shape.scale * pole


def fastest_rate(shape: Shape, leg: Leg) -> Number:
    fastest = frac(0, 1)
    for pole in leg.poles:
        fastest = maximum(fastest, abs(rate_of(shape, pole)))
    return fastest


def terms_needed(ratio: float, nats: float) -> float:
    """For a geometric series to fall by that many nats."""
    if not ratio < 1:
        return math.inf
    return nats / -math.log(ratio) if ratio > 0 else 0.0


def converges_within(ratio: Number, nats: float, terms: int) -> Any:
    return ratio < math.exp(-nats / terms)


def first_size(shape: Shape, leg: Leg, reach: Number, budget: Budget) -> int:
    """A guess at the terms needed at ξ = reach; `is_too_short` corrects it."""
    spread = largest(reach * (1 + fastest_rate(shape, leg)))
    entire = min(0.4 * budget.nats + math.sqrt(2 * spread * budget.nats) + spread, 4 * budget.nats)
    geometric = terms_needed(largest(reach / shape.radius), budget.nats + 6)
    return min(16 * math.ceil(min(max(entire, geometric), 1e9) / 16), budget.density_terms)


def at_the_money(market: Market, leg: Leg, shape: Shape, budget: Budget) -> tuple[Any, Number]:
    """Each Hⱼ(0), and the largest of their relative errors in units of epsilon."""
    ratio = largest(fastest_rate(shape, leg) / shape.moment_radius)
    size = min(int(min(1.2 * terms_needed(ratio, budget.nats), 1e9) + budget.nats), budget.moment_terms)
    while True:
        values, rounding, remainder = moment_series(market, leg, shape, size)
        if size == budget.moment_terms or not anywhere(remainder > rounding):
            return values, rounding + remainder
        size = min(2 * size, budget.moment_terms)


def moment_series(market: Market, leg: Leg, shape: Shape, size: int) -> tuple[Any, Number, Number]:
    moments = zeros(size)
    first = ROUNDINGS + law.moments(moments, shape.side, market.tau, market.model)
    taylor, values = zeros(size), zeros(len(leg.poles))
    rounding = remainder = frac(0, 1)
    for j in range(len(leg.poles)):
        total, bulk, graded, last = _next_kernel(taylor, moments, rate_of(shape, leg.poles[j]), j == 0)
        values[j] = total
        rounding = maximum(rounding, (first * bulk + graded / 2) / abs(total))
        remainder = maximum(remainder, size * last / abs(total) / epsilon())
    return values, rounding, remainder


def _next_kernel(taylor: Any, moments: Any, rate: Number, first: bool) -> tuple[Number, Number, Number, Number]:
    """Replace the derivatives of eⱼ₋₁ at zero by those of eⱼ, and sum these against the moments."""
    total = bulk = graded = last = frac(0, 1)
    derivative = frac(1 if first else 0, 1)
    cut = len(moments) - WINDOW
    for n in range(len(moments)):
        term = derivative * moments[n]
        taylor[n], derivative = derivative, rate * derivative + taylor[n]
        size = abs(term)
        total, bulk, graded = total + term, bulk + size, graded + n * size
        if n >= cut:
            last = last + size
    return total, bulk, graded, last


def expand(market: Market, leg: Leg, shape: Shape, m: Number, start: Any, size: int) -> Expansion:
    """The first `size` coefficients of every Hⱼ. `start` comes from `at_the_money`."""
    density, heads = matrix(law.rows, size), matrix(law.rows + 1, 4)
    families = law.density(density, heads, shape.side, m, market.tau, market.model)
    count = families + 1
    head(heads[families], 0, 0, frac(0, 1), start[1])
    rows = matrix(len(leg.poles) * count, size)
    for j in range(len(leg.poles)):
        rate = rate_of(shape, leg.poles[j])
        rows[j * count + families][0] = start[0][j]
        for r in range(count):
            at = j * count + r
            if j > 0:
                _subtract(rows[at], rows[at - count], 1, 1)
            elif r < families:
                _subtract(rows[at], density[r], 0, 1)
            if r > 0 and heads[r - 1][1] > 0:
                _subtract(rows[at], rows[at - 1], 0, int(heads[r - 1][1]))
            _integrate(rows[at], rate, heads[r][0], r == families)
    return Expansion(shape, size, count, heads, rows)


def _subtract(row: Any, source: Any, shift: int, times: int) -> None:
    for n in range(shift, len(row)):
        row[n] = row[n] - times * source[n - shift]


def _integrate(row: Any, rate: Number, exponent: Number, keeps_first: bool) -> None:
    """Solve H' + rate·H = f in place, for H = ξ^exponent·Σ row[n] ξⁿ."""
    previous = row[0] if keeps_first else row[0] / exponent
    row[0] = previous
    for n in range(1, len(row)):
        previous = row[n] = (row[n] - rate * previous) / (exponent + n)


def powers_of(xi: Number, out: Any) -> Any:
    out[0] = frac(1, 1)
    for n in range(1, len(out)):
        out[n] = out[n - 1] * xi
    return out


def power_sums(row: Any, powers: Any, cut: Number) -> tuple[Number, Number, Number, Number, Number]:
    """Over the terms t: Σt, Σn·t, Σ|t|, Σn·|t|, and Σ|t| from the index `cut` on."""
    total = moment = bulk = graded = last = frac(0, 1)
    for n in range(len(row)):
        term = row[n] * powers[n]
        size = abs(term)
        total, moment, bulk, graded = total + term, moment + n * term, bulk + size, graded + n * size
        last = last + size * (n >= cut)
    return total, moment, bulk, graded, last


def series_sum(
    expansion: Expansion, leg: Leg, own: Any, k: Number, blur: Number, scratch: Any
) -> tuple[Number, Number, Number]:
    """The leg on the side of the expansion, its rounding error and its truncation error."""
    shape, size, count, heads, rows = expansion
    xi = -shape.side * k / shape.scale
    powers = powers_of(xi, scratch)
    log_xi = log(where(xi == 0, frac(1, 1), abs(xi)))
    value = slope = bulk = rounding = remainder = frac(0, 1)
    for j in range(len(leg.poles)):
        if not anywhere(own[leg.weights + j] != 0):
            continue
        weight = own[leg.weights + j] * shape.side * (shape.side * shape.scale) ** j
        for r in range(count):
            exponent, logs, log_size = heads[r][0], heads[r][1], heads[r][2] + heads[r][0] * log_xi
            plain = weight if r == count - 1 else weight * sign(xi) * exp(log_size)
            factor = plain * log_xi if logs > 0 else plain
            # A row that starts past the end of the others is what their later terms would cancel.
            total, moment, mass, graded, last = power_sums(rows[j * count + r], powers, size - WINDOW - exponent)
            value = value + factor * total
            slope = slope + factor * (exponent * total + moment) + logs * plain * total
            envelope = abs(factor) + logs * abs(plain)
            first = ROUNDINGS + heads[r][3] + abs(log_size) + exponent
            bulk, rounding = bulk + envelope * mass, rounding + envelope * (first * mass + graded / 2)
            remainder = remainder + envelope * last * size
    tilted = shape.weight + shape.tilt * xi
    common = exp(tilted)
    rounding = epsilon() * (rounding + (shape.rounding + 3 * abs(shape.tilt * xi)) * abs(value))
    rounding = rounding + abs(slope + shape.tilt * xi * value) * blur / maximum(abs(k), TINY)
    return common * value, common * rounding + TINY * bulk, common * remainder


def is_too_short(rounding: Number, remainder: Number, leg: Leg, own: Any, budget: Budget) -> Any:
    """Whether truncation limits the accuracy, and cancellation does not already put it out of reach."""
    scale = frac(0, 1)
    for j in range(len(leg.poles)):
        scale = scale + abs(own[leg.weights + j])
    return (remainder > rounding) & (rounding < budget.hopeless * scale)


def series_vertex(side: int) -> Number:
    """Closing the contour on this side amounts to moving it past every pole of the payoff."""
    return side * inf
