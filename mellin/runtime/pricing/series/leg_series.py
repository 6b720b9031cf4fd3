"""Where the recurrence of `series` starts: the values Hⱼ(0) = ∫₀^∞ eⱼ(y)·g(y) dy at the money.

Each is the sum over n of the n-th derivative of eⱼ at zero, times ∫ yⁿ·g(y) dy/n!, which the law supplies.

The residue series of one leg, summed by powers of the moneyness.

With ξ = |k|/scale, bⱼ = tilt + side·scale·poleⱼ and H₀ = g, the Beta integral makes the leg a combination of

    Hⱼ(ξ) = ∫₀^∞ eⱼ(y) g(ξ + y) dy,  where eⱼ has the Laplace transform 1/((z - b₁)···(z - bⱼ)).

These obey Hⱼ' = -bⱼHⱼ - Hⱼ₋₁, which is the term ratio of the exponential's fold. So each diagonal of the
double series follows from the one before, starting from the at-the-money series Hⱼ(0).
docs/accuracy.md derives the error bound.
"""

from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import (
    TINY,
    anywhere,
    divided,
    epsilon,
    largest,
    matrix,
    zeros,
)
from mellin.runtime.functions import Number, exp, frac, inf, log, maximum, sign, where
from mellin.runtime.pricing.flat_rows import Leg, Market, Moneyness
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.series.density_expansion import (
    FIRST_TERM_ROUNDING,
    HEAD_LENGTH,
    TAIL_TERMS,
    DensitySide,
    RowSums,
    fastest_rate,
    head,
    head_of,
    rate_of,
    resonance_rounding,
    row_sums,
    terms_needed,
    total_error,
)
from mellin.runtime.pricing.series.density_expansion import row_sums as start_sums
from mellin.runtime.pricing.tolerances import SeriesBudget


class Start(NamedTuple):
    """Each Hⱼ(0), and the largest of their relative errors in units of epsilon."""

    values: Any
    rounding: Number


def at_the_money(market: Market, leg: Leg, density: DensitySide, budget: SeriesBudget) -> Start:
    """The starting values, with the number of terms doubled until the remainder is below the rounding."""
    ratio = largest(fastest_rate(density, leg) / density.start_radius)
    size = min(int(1.1 * terms_needed(ratio, budget.nats) + 0.5 * budget.nats), budget.start_terms)
    while True:
        start, remainder = _partial_sums(market, leg, density, size)
        if size == budget.start_terms or not anywhere(remainder > start.rounding):
            return Start(start.values, total_error(start.rounding, remainder))
        size = min(2 * size, budget.start_terms)


def _partial_sums(market: Market, leg: Leg, density: DensitySide, size: int) -> tuple[Start, Number]:
    """The sums of this many terms, and the largest of their relative remainders in units of epsilon."""
    moments, derivatives, values = zeros(size), zeros(size), zeros(len(leg.poles))
    first = FIRST_TERM_ROUNDING + law.moments(moments, density.side, market.tau, market.model)
    rounding = remainder = frac(0, 1)
    for j in range(len(leg.poles)):
        _next_derivatives(derivatives, rate_of(density, leg.poles[j]), j == 0)
        sums = start_sums(moments, derivatives, 0, size - TAIL_TERMS)
        values[j] = sums.total
        rounding = maximum(rounding, (first + 2) * sums.rounding / abs(sums.total) / 2)
        remainder = maximum(remainder, size * sums.tail / abs(sums.total) / epsilon())
    return Start(values, rounding), remainder


def _next_derivatives(derivatives: Any, rate: Number, first: bool) -> None:
    """Replace the derivatives of eⱼ₋₁ at zero by those of eⱼ, which has eⱼ' = bⱼeⱼ + eⱼ₋₁."""
    derivative = frac(1 if first else 0, 1)
    for n in range(len(derivatives)):
        derivatives[n], derivative = derivative, rate * derivative + derivatives[n]


LEAST_DECAY = 10**4
"""The last terms of a series stand for its remainder only if they are this much smaller than its largest."""


class Coefficients(NamedTuple):
    """The first `size` coefficients of every Hⱼ, on one side of the density.

    Each Hⱼ has `per_function` rows: one for each row of g, and last a Taylor series that carries Hⱼ(0). Row
    j·per_function + r belongs to Hⱼ₊₁, and `head_of(heads, r)` has the power of ξ that goes with it.
    """

    density: DensitySide
    log_discount: Number
    size: int
    per_function: int
    heads: Any
    rows: Any


class SeriesSum(NamedTuple):
    """A discounted leg, with the absolute errors that come from rounding and from cutting the series off."""

    value: Number
    rounding_error: Number
    remainder: Number


def expand(
    market: Market, leg: Leg, density: DensitySide, m: Number, start: Start, size: int
) -> Coefficients:
    """The coefficients at one market, which every strike on this side shares. `m` is its resonance."""
    g, heads = matrix(law.rows + 1, size), matrix(law.rows + 1, HEAD_LENGTH)
    filled = law.density(g, heads, density.side, m, market.tau, market.model)
    # After the rows of the density comes one more: the Taylor series that starts at the money.
    taylor = filled
    near_resonance, count = resonance_rounding(market, m), filled + 1
    for r in range(filled):
        exponent, logs, log_scale, rounding = head_of(heads, r)
        head(heads[r], exponent, logs, log_scale, rounding + near_resonance)
    head(heads[taylor], 0, 0, frac(0, 1), start.rounding + 2)
    rows = matrix(len(leg.poles) * count, size)
    for j in range(len(leg.poles)):
        rate = rate_of(density, leg.poles[j])
        for r in range(count):
            at, exponent = j * count + r, head_of(heads, r).exponent
            # A row of g has one power of ξ less in front than the rows of each Hⱼ have.
            source, shift = (rows[at - count], 1) if j > 0 else (g[r], 0)
            if r > 0 and head_of(heads, r - 1).logs > 0:
                # Differentiating the logarithm of the row before adds that row to this one.
                source, shift = _plus(rows[at - 1], source, shift), 0
            # The leading coefficient is 0 where the source starts one power higher.
            rows[at][0] = start.values[j] if r == taylor else (shift - 1) * source[0] / exponent
            _integrate(rows[at], source, shift, rate, exponent)
    return Coefficients(density, market.log_discount, size, count, heads, rows)


def _plus(row: Any, other: Any, shift: int) -> Any:
    """row + ξ^shift·other."""
    total = zeros(len(row))
    for n in range(len(row)):
        total[n] = row[n] + other[n - shift] if n >= shift else row[n]
    return total


def _integrate(row: Any, source: Any, shift: int, rate: Number, exponent: Number) -> None:
    """Continue row[0] so that H = ξ^exponent·row solves H' + rate·H = -ξ^(exponent + shift - 1)·source."""
    previous, minus_exponent = row[0], -exponent
    for n in range(1, len(row)):
        previous = row[n] = divided(source[n - shift] + rate * previous, minus_exponent - n)


def powers_of(xi: Number, out: Any) -> Any:
    """Fill `out` with 1, ξ, ξ², …"""
    out[0] = frac(1, 1)
    for n in range(1, len(out)):
        out[n] = out[n - 1] * xi
    return out


def series_sum(
    coefficients: Coefficients, leg: Leg, own: Any, moneyness: Moneyness, scratch: Any
) -> SeriesSum:
    """The leg of one option, on the side of the coefficients. `scratch` is a row as long as they are."""
    density = coefficients.density
    xi = moneyness.k / (-density.side * density.scale)
    powers, may_be_zero = powers_of(xi, scratch), moneyness.error >= abs(moneyness.k)
    value = slope = rounding = tail = frac(0, 1)
    for j in range(len(leg.poles)):
        if anywhere(own[leg.weights_at + j] != 0):
            weight = own[leg.weights_at + j] * (density.side * (density.side * density.scale) ** j)
            sums = _one_function(coefficients, j, rate_of(density, leg.poles[j]), xi, powers, may_be_zero)
            # Each function inherits the roundings of those before it.
            size = abs(weight) * j / 2 if j > 2 else abs(weight)
            value, slope = value + weight * sums.total, slope + weight * sums.slope
            rounding, tail = rounding + size * sums.rounding, tail + size * sums.tail
    tilted = density.tilt * xi
    factor = exp(density.weight + coefficients.log_discount + tilted)
    factor_rounding = density.rounding + 2 * abs(coefficients.log_discount) + 3 * abs(tilted)
    # Should the factor underflow, the sums may still be large enough to matter.
    rounding_error = (epsilon() * factor + TINY) * (rounding + factor_rounding * abs(value))
    from_k = abs(slope + tilted * value) * moneyness.error / (abs(moneyness.k) + TINY)
    remainder = (factor + TINY) * tail * coefficients.size
    return SeriesSum(factor * value, rounding_error + factor * from_k, remainder)


def _one_function(
    coefficients: Coefficients, j: int, rate: Number, xi: Number, powers: Any, may_be_zero: Any
) -> RowSums:
    """The sums of Hⱼ₊₁(ξ), over all its rows. `may_be_zero` says that ξ is within its error of zero."""
    count, rows, tail_start = coefficients.per_function, coefficients.rows, coefficients.size - TAIL_TERMS
    taylor = rows[j * count + count - 1]
    value, slope, magnitude, tail = row_sums(taylor, powers, 0, tail_start)
    # The Taylor row mixes the starting values of several Hⱼ. These may cancel in it, but their errors do not.
    shares = abs(value) + 2 * abs(taylor[0]) * exp(-rate * xi) if j > 0 else abs(value)
    rounding = head_of(coefficients.heads, count - 1).rounding * shares + magnitude
    log_xi = log((abs(xi) if law.entire else xi) + TINY)
    for r in range(count - 1):
        row = head_of(coefficients.heads, r)
        # Powers beyond the end of the Taylor row count as tail, since its missing terms would cancel them.
        sums = row_sums(rows[j * count + r], powers, row.exponent, tail_start - row.exponent)
        log_size = row.log_scale + row.exponent * log_xi
        size = exp(log_size)
        factor = sign(xi) * size if law.entire else size
        if row.logs > 0:
            slope, factor, size = slope + factor * sums.total, factor * log_xi, size * (1 + abs(log_xi))
        # The error of the first term is common to the whole row, and does not grow with its cancellation.
        shared = (FIRST_TERM_ROUNDING + row.rounding + row.exponent + abs(log_size)) * abs(sums.total)
        value, slope = value + factor * sums.total, slope + factor * sums.slope
        rounding = rounding + size * (shared + (3 * sums.rounding if law.direct_gammas else sums.rounding))
        if anywhere(may_be_zero):
            # With a small exponent, ξ^exponent falls to 0 at ξ = 0 although its slope in log ξ is tiny.
            # So the slope does not bound its change, and the whole sum of the row counts as error.
            rounding = rounding + where(may_be_zero, size * abs(sums.total) / epsilon(), 0 * size)
        magnitude, tail = magnitude + size * sums.rounding, tail + size * sums.tail
    # Terms that have not yet fallen say nothing of the remainder, however small they are beside the price.
    has_not_fallen = tail * (LEAST_DECAY * coefficients.size) > magnitude
    if anywhere(has_not_fallen):
        tail = where(has_not_fallen, inf, tail)
    return RowSums(value, slope, rounding, tail)


def is_too_short(found: SeriesSum, leg: Leg, own: Any, market: Market, budget: SeriesBudget) -> Any:
    """Whether more terms would help: the remainder exceeds the rounding, and that is still tolerable."""
    short = found.remainder > found.rounding_error
    if not anywhere(short):
        return short
    scale = frac(0, 1)
    for j in range(len(leg.poles)):
        scale = scale + abs(own[leg.weights_at + j])
    return short & (found.rounding_error < budget.rounding_limit * scale * exp(market.log_discount))


def series_vertex(side: int) -> Number:
    """Summing over this side of the density amounts to a contour beyond every pole of the payoff."""
    return side * inf
