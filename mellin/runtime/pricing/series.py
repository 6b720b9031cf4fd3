"""The residue series of one leg, summed by powers of the moneyness.

With ξ = |k|/scale, bⱼ = tilt + side·scale·poleⱼ and H₀ = g, the Beta integral makes the leg a combination of

    Hⱼ(ξ) = ∫₀^∞ eⱼ(y) g(ξ + y) dy,  where eⱼ has the Laplace transform 1/((z - b₁)···(z - bⱼ)).

These obey Hⱼ' = -bⱼHⱼ - Hⱼ₋₁, which is the term ratio of the exponential's fold. So each diagonal of the
double series follows from the one before, starting from the at-the-money series Hⱼ(0).
docs/accuracy.md derives the error bound.
"""

from operator import truediv as divided
from typing import Any, NamedTuple

from mellin.runtime.functions import Number, exp, frac, inf, log, sign
from mellin.runtime.pricing.market import Leg, Market
from mellin.runtime.pricing.policy import SeriesBudget
from mellin.runtime.pricing.primitives import TINY, anywhere, epsilon, matrix, zeros
from mellin.runtime.pricing.records import law
from mellin.runtime.pricing.sides import DensitySide, discord_of, rate_of
from mellin.runtime.pricing.starts import ROUNDINGS, WINDOW, head
from mellin.runtime.pricing.starts import power_sums as row_sums


class Coefficients(NamedTuple):
    """Row j·families + r of `rows` has the coefficients of Hⱼ₊₁ that go with `heads[r]`."""

    shape: DensitySide
    size: int
    families: int
    heads: Any
    rows: Any


def expand(market: Market, leg: Leg, shape: DensitySide, m: Number, start: Any, size: int) -> Coefficients:
    """The first `size` coefficients of every Hⱼ. `start` comes from `at_the_money`."""
    density, heads = matrix(law.rows + 1, size), matrix(law.rows + 1, 4)
    families = law.density(density, heads, shape.side, m, market.tau, market.model)
    count, discord = families + 1, discord_of(market, m)
    for r in range(families):
        heads[r][3] = heads[r][3] + discord
    head(heads[families], 0, 0, frac(0, 1), start[1] + 2)
    rows = matrix(len(leg.poles) * count, size)
    for j in range(len(leg.poles)):
        rate = rate_of(shape, leg.poles[j])
        rows[j * count + families][0] = start[0][j]
        for r in range(count):
            at = j * count + r
            source, shift = (rows[at - count], 1) if j > 0 else (density[r], 0)
            if r > 0 and heads[r - 1][1] > 0:
                # The derivative of the row before, which has a logarithm, falls into this one.
                source, shift = _plus(rows[at - 1], source, shift), 0
            if r < families:
                rows[at][0] = (shift - 1) * source[0] / heads[r][0]
            _integrate(rows[at], source, shift, rate, heads[r][0])
    return Coefficients(shape, size, count, heads, rows)


def _plus(row: Any, other: Any, shift: int) -> Any:
    """row + ξ^shift·other."""
    total = zeros(len(row))
    for n in range(len(row)):
        total[n] = row[n] + other[n - shift] if n >= shift else row[n]
    return total


def _integrate(row: Any, source: Any, shift: int, rate: Number, exponent: Number) -> None:
    """Continue row[0] so that H = ξ^exponent·row solves H' + rate·H = -ξ^(exponent + shift - 1)·source."""
    previous, against = row[0], -exponent
    for n in range(1, len(row)):
        previous = row[n] = divided(source[n - shift] + rate * previous, against - n)


def powers_of(xi: Number, out: Any) -> Any:
    out[0] = frac(1, 1)
    for n in range(1, len(out)):
        out[n] = out[n - 1] * xi
    return out


def series_sum(
    expansion: Coefficients, leg: Leg, own: Any, k: Number, blur: Number, scratch: Any
) -> tuple[Number, Number, Number]:
    """The leg on the side of the expansion, its rounding error and its truncation error."""
    shape = expansion.shape
    xi = k / (-shape.side * shape.scale)
    powers = powers_of(xi, scratch)
    value = slope = rounding = remainder = frac(0, 1)
    for j in range(len(leg.poles)):
        if anywhere(own[leg.weights + j] != 0):
            weight = own[leg.weights + j] * (shape.side * (shape.side * shape.scale) ** j)
            sums, size = _one_function(expansion, j, rate_of(shape, leg.poles[j]), xi, powers), abs(weight)
            if j > 2:
                # Each function inherits the roundings of those before it.
                size = size * j / 2
            value, slope = value + weight * sums[0], slope + weight * sums[1]
            rounding, remainder = rounding + size * sums[2], remainder + size * sums[3]
    tilted = shape.tilt * xi
    common = exp(shape.weight + tilted)
    # Should the common factor underflow, the sums may still be large enough to matter.
    rounding = (epsilon() * common + TINY) * (rounding + (shape.rounding + 3 * abs(tilted)) * abs(value))
    sensitivity = abs(slope + tilted * value) * blur / (abs(k) + TINY)
    return common * value, rounding + common * sensitivity, common * remainder * expansion.size


def _one_function(
    expansion: Coefficients, j: int, rate: Number, xi: Number, powers: Any
) -> tuple[Number, Number, Number, Number]:
    """Hⱼ₊₁(ξ), ξ times its slope, its rounding in epsilons, and its last terms."""
    _, size, count, heads, rows = expansion
    value, slope, graded, remainder = row_sums(rows[(j + 1) * count - 1], powers, 0, size - WINDOW)
    # Each Hⱼ(0) has an error of its own, which does not cancel where their shares of this row do.
    shares = abs(value) + 2 * abs(rows[(j + 1) * count - 1][0]) * exp(-rate * xi) if j > 0 else abs(value)
    rounding = heads[count - 1][3] * shares + graded
    log_xi = log((abs(xi) if law.entire else xi) + TINY)
    for r in range(count - 1):
        exponent = heads[r][0]
        log_size = heads[r][2] + exponent * log_xi
        # A row that starts past the end of the others is what their later terms would cancel.
        cut = size - WINDOW - exponent
        total, moment, graded, last = row_sums(rows[j * count + r], powers, exponent, cut)
        envelope = exp(log_size)
        factor = sign(xi) * envelope if law.entire else envelope
        if heads[r][1] > 0:
            slope, factor, envelope = slope + factor * total, factor * log_xi, envelope * (1 + abs(log_xi))
        # The error of the first term is common to the whole row, and does not grow with its cancellation.
        first = (ROUNDINGS + heads[r][3] + exponent) + abs(log_size)
        value, slope = value + factor * total, slope + factor * moment
        rounding = rounding + envelope * (first * abs(total) + (3 * graded if law.afresh else graded))
        remainder = remainder + envelope * last
    return value, slope, rounding, remainder


def is_too_short(rounding: Number, remainder: Number, leg: Leg, own: Any, budget: SeriesBudget) -> Any:
    """Whether truncation limits the accuracy, and cancellation does not already put it out of reach."""
    short = remainder > rounding
    if not anywhere(short):
        return short
    scale = frac(0, 1)
    for j in range(len(leg.poles)):
        scale = scale + abs(own[leg.weights + j])
    return short & (rounding < budget.hopeless * scale)


def series_vertex(side: int) -> Number:
    """Closing the contour on this side amounts to moving it past every pole of the payoff."""
    return side * inf
