"""The residue series of one leg, summed by powers of the moneyness.

A leg is the integral of its step against the tail of the density beyond |k|. Let ξ = |k|/scale, let g be the
density without its exponential factor (see `Law`), and let bⱼ = tilt + side·scale·poleⱼ for j = 0, 1, … be
the *growth rates*. Then term j of the step's Laplace transform gives a multiple of the *tail integral*

    Hⱼ(ξ) = ∫₀^∞ eⱼ(y)·g(ξ + y) dy,  where eⱼ has the Laplace transform 1/((z - b₀)···(z - bⱼ)).

With H₋₁ = g, integration by parts gives Hⱼ′ = -bⱼ·Hⱼ - Hⱼ₋₁. So the coefficients of Hⱼ follow from those of
Hⱼ₋₁ by a recurrence of first order, once Hⱼ(0) is known. The printed formula is the same series, with each of
these coefficients written out as a sum.

For example, take a Variance Gamma call with k < 0. Its poles are 0 and 1 and its weights 0 and K, so the leg
is exp(-r·τ + log_norm + tilt·ξ)·K·scale·H₁(ξ). Here g is a multiple of ξ^α·K_α(ξ), with α = τ/ν - 1/2. It has
two rows: a power series, and ξ^(2α) times another. At a resonance, α = 0, 1, …, it has three, one with log ξ.

A driver calls `values_at_the_money` for the Hⱼ(0), `series_coefficients` for a market, and `series_sum` for
each strike. docs/accuracy.md explains the error estimate.
"""

from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import (
    TINY,
    RowSums,
    anywhere,
    epsilon,
    largest,
    matrix,
    powers_of,
    recurrence_quotient,
    row_sums,
    zeros,
)
from mellin.runtime.functions import Number, exp, frac, inf, log, maximum, sign, where
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.packs import Leg, Market, Moneyness
from mellin.runtime.pricing.series.density_expansion import (
    LAST_TERM_COUNT,
    PREFACTOR_LENGTH,
    DensitySide,
    geometric_term_count,
    growth_rate_of,
    largest_growth_rate,
    prefactor_of,
    resonance_rounding,
    store_prefactor,
)
from mellin.runtime.pricing.tolerances import SeriesBudget

FIRST_TERM_ROUNDING = 4
"""The relative rounding of the few products that make the first term of a row, apart from its Gammas."""

LEAST_DECAY = 10**4
"""The factor by which the last terms of a series must be below its mean term, to estimate its remainder.

Terms that have not begun to fall say nothing of the remainder, however small they are beside the price. The
value is an arbitrary margin: a series that has converged has fallen by 1e10 or more.
"""

LARGEST_REMAINDER = 10_000
"""A series has failed if it is cut off with a remainder this many times its rounding. It is arbitrary too."""

row_sums_at_the_money = row_sums
"""A second name, so that the NumPy driver can replace this use, where no operand is an array of strikes."""


class AtTheMoney(NamedTuple):
    """Each Hⱼ(0), and the largest of their relative roundings."""

    values: Any
    rounding: Number


def values_at_the_money(market: Market, leg: Leg, density: DensitySide, budget: SeriesBudget) -> AtTheMoney:
    """Hⱼ(0) = Σₙ eⱼ⁽ⁿ⁾(0)·∫₀^∞ yⁿ·g(y) dy/n!, with ever more terms until the remainder is negligible."""
    ratio = largest(largest_growth_rate(density, leg) / density.growth_radius)
    # The terms are geometric but for a power of n. The margins for that are empirical, and only save time.
    guess = 1.1 * geometric_term_count(ratio, budget.log_accuracy) + 0.5 * budget.log_accuracy
    term_count = min(int(guess), budget.most_terms_at_the_money)
    while True:
        found, remainder = _partial_sums_at_the_money(market, leg, density, term_count)
        if term_count == budget.most_terms_at_the_money or not anywhere(remainder > found.rounding):
            return AtTheMoney(found.values, total_error(found.rounding, remainder))
        term_count = min(2 * term_count, budget.most_terms_at_the_money)


def _partial_sums_at_the_money(
    market: Market, leg: Leg, density: DensitySide, term_count: int
) -> tuple[AtTheMoney, Number]:
    """The sums of this many terms, and the largest of their relative remainders in units of epsilon."""
    density_moments, derivatives, values = zeros(term_count), zeros(term_count), zeros(len(leg.poles))
    moment_rounding = law.moments(density_moments, density.side, market.tau, market.model)
    # The recurrence for the derivatives adds 2 roundings to those of a first term.
    term_rounding = FIRST_TERM_ROUNDING + moment_rounding + 2
    rounding = remainder = frac(0, 1)
    for j in range(len(leg.poles)):
        _next_derivatives(derivatives, growth_rate_of(density, leg.poles[j]), j)
        sums = row_sums_at_the_money(density_moments, derivatives, 0, term_count - LAST_TERM_COUNT)
        values[j] = sums.total
        # The even and the odd moments each have their own first term, so its error is magnified where the sum
        # cancels. `sums.rounding` overstates that, by its weights 1 + n/2; halving it is an empirical remedy.
        rounding = maximum(rounding, term_rounding * sums.rounding / abs(sums.total) / 2)
        remainder = maximum(remainder, term_count * sums.last_terms / abs(sums.total) / epsilon())
    return AtTheMoney(values, rounding), remainder


def _next_derivatives(derivatives: Any, growth_rate: Number, j: int) -> None:
    """Replace the derivatives of eⱼ₋₁ at zero by those of eⱼ, by eⱼ′ = bⱼ·eⱼ + eⱼ₋₁. Only e₀(0) is not 0."""
    derivative = frac(1 if j == 0 else 0, 1)
    for n in range(len(derivatives)):
        derivatives[n], derivative = derivative, growth_rate * derivative + derivatives[n]


class Coefficients(NamedTuple):
    """The first `term_count` coefficients of every Hⱼ, on one side of the density.

    Each Hⱼ has `rows_per_integral` rows: one for each row of g, and last a Taylor series that starts with
    Hⱼ(0). Row r of Hⱼ is rows[j·rows_per_integral + r]. It has the prefactor of row r of g, times ξ.
    """

    density: DensitySide
    log_discount: Number
    term_count: int
    rows_per_integral: int
    prefactors: Any
    rows: Any


def series_coefficients(
    market: Market, leg: Leg, density: DensitySide, collision: Number, at_zero: AtTheMoney, term_count: int
) -> Coefficients:
    """The coefficients that all strikes on this side of one market share, at this collision index."""
    g, prefactors = matrix(law.rows + 1, term_count), matrix(law.rows + 1, PREFACTOR_LENGTH)
    density_rows = law.density(g, prefactors, density.side, collision, market.tau, market.model)
    near_resonance = resonance_rounding(market, collision)
    for r in range(density_rows):
        exponent, logs, log_scale, rounding = prefactor_of(prefactors, r)
        store_prefactor(prefactors[r], exponent, logs, log_scale, rounding + near_resonance)
    # The Taylor series comes after the rows of the density. Its row of g is zero, its prefactor in Hⱼ
    # is ξ⁰ = 1, and its rounding is that of the values at the money, with a margin of 2.
    taylor_row, row_count = density_rows, density_rows + 1
    store_prefactor(prefactors[taylor_row], 0, 0, frac(0, 1), at_zero.rounding + 2)
    rows = matrix(len(leg.poles) * row_count, term_count)
    for j in range(len(leg.poles)):
        growth_rate = growth_rate_of(density, leg.poles[j])
        for r in range(row_count):
            row, exponent = rows[j * row_count + r], prefactor_of(prefactors, r).exponent
            source, shift = _source_of(rows, g, prefactors, row_count, j, r)
            if r == taylor_row:
                row[0] = at_zero.values[j]
            else:
                row[0] = -source[0] / exponent if shift == 0 else 0 * source[0]
            _run_recurrence(row, source, shift, growth_rate, exponent)
    return Coefficients(density, market.log_discount, term_count, row_count, prefactors, rows)


def _source_of(rows: Any, g: Any, prefactors: Any, row_count: int, j: int, r: int) -> tuple[Any, int]:
    """The series that drives row r of Hⱼ in Hⱼ′ + bⱼ·Hⱼ = -Hⱼ₋₁, and its *shift* for `_run_recurrence`.

    It is row r of Hⱼ₋₁. That starts at the same power of ξ (shift 1), except that g starts one lower (0).
    """
    source, shift = (rows[(j - 1) * row_count + r], 1) if j > 0 else (g[r], 0)
    if not (r > 0 and prefactor_of(prefactors, r - 1).logs > 0):
        return source, shift
    # The row before this one has a factor log ξ. Differentiating that adds the row itself, over ξ.
    before, total = rows[j * row_count + r - 1], zeros(len(source))
    for n in range(len(source)):
        total[n] = before[n] + source[n - shift] if n >= shift else before[n]
    return total, 0


def _run_recurrence(row: Any, source: Any, shift: int, b: Number, exponent: Number) -> None:
    """Continue row[0] so that H = ξ^exponent·row solves H′ + b·H = -ξ^(exponent + shift - 1)·source.

    The coefficients of ξ^(exponent + n - 1) give (exponent + n)·row[n] = -source[n - shift] - b·row[n - 1].
    """
    previous, minus_exponent = row[0], -exponent
    for n in range(1, len(row)):
        previous = row[n] = recurrence_quotient(source[n - shift] + b * previous, minus_exponent - n)


class SeriesSum(NamedTuple):
    """A discounted leg, with the errors that come from rounding and from truncating the series."""

    value: Number
    rounding_error: Number
    remainder: Number


def series_sum(
    coefficients: Coefficients, leg: Leg, option_pack: Any, moneyness: Moneyness, scratch: Any
) -> SeriesSum:
    """The leg of one option: exp(log_norm + tilt·ξ - r·τ) times a weighted sum of the Hⱼ(ξ).

    `scratch` is a vector as long as a row. `powers_of` and `row_sums` are primitives that most callers
    replace: for options of one market, NumPy runs the `ONE_MARKET_SUBSTITUTES` of `array_driver`.
    """
    density = coefficients.density
    xi = moneyness.k / (-density.side * density.scale)
    powers, may_be_zero = powers_of(xi, scratch), moneyness.error >= abs(moneyness.k)
    value = slope = rounding = last_terms = frac(0, 1)
    for j in range(len(leg.poles)):
        if anywhere(option_pack[leg.weights_at + j] != 0):
            # The change of variable to ξ brings one factor side·scale for each pole after the first.
            weight = option_pack[leg.weights_at + j] * (density.side * (density.side * density.scale) ** j)
            growth_rate = growth_rate_of(density, leg.poles[j])
            sums = _tail_integral(coefficients, j, growth_rate, xi, powers, may_be_zero)
            value, slope = value + weight * sums.total, slope + weight * sums.slope
            # Each integral inherits rounding from those before it. An empirical j/2 allows for a long chain.
            error_weight = abs(weight) * j / 2 if j > 2 else abs(weight)
            rounding = rounding + error_weight * sums.rounding
            last_terms = last_terms + error_weight * sums.last_terms
    tilted = density.tilt * xi
    factor = exp(density.log_norm + coefficients.log_discount + tilted)
    # An error in an exponent is a relative error in the factor. Each part counts its 2 or 3 roundings.
    factor_rounding = density.rounding + 2 * abs(coefficients.log_discount) + 3 * abs(tilted)
    # TINY stands for a factor that has underflowed, since the sums may still be large enough to matter.
    rounding_error = (epsilon() * factor + TINY) * (rounding + factor_rounding * abs(value))
    error_from_k = abs(slope + tilted * value) * moneyness.error / (abs(moneyness.k) + TINY)
    # Terms that fell geometrically by a factor F in N steps leave less than N/ln(F) times the last one.
    remainder = (factor + TINY) * last_terms * coefficients.term_count
    return SeriesSum(factor * value, rounding_error + factor * error_from_k, remainder)


def _tail_integral(
    coefficients: Coefficients, j: int, growth_rate: Number, xi: Number, powers: Any, may_be_zero: Any
) -> RowSums:
    """Hⱼ(ξ): its Taylor row, plus each other row times its prefactor. Also its slope and its errors.

    `may_be_zero` says that ξ is within its error of zero.
    """
    row_count, last_from = coefficients.rows_per_integral, coefficients.term_count - LAST_TERM_COUNT
    taylor = coefficients.rows[j * row_count + row_count - 1]
    value, slope, recurrence_rounding, last_terms = row_sums(taylor, powers, 0, last_from)
    # The Taylor row holds Hⱼ(0)·exp(-bⱼ·ξ) and multiples of the earlier values at the money. These parts may
    # cancel, but their errors do not.
    magnitude = abs(value) + 2 * abs(taylor[0]) * exp(-growth_rate * xi) if j > 0 else abs(value)
    rounding = prefactor_of(coefficients.prefactors, row_count - 1).rounding * magnitude + recurrence_rounding
    # For a law that is `entire`, ξ may be negative, so its sign is kept apart from its logarithm.
    log_xi = log((abs(xi) if law.entire else xi) + TINY)
    for r in range(row_count - 1):
        exponent, logs, log_scale, prefactor_rounding = prefactor_of(coefficients.prefactors, r)
        # Powers beyond the end of the Taylor row count as remainder: its missing terms would cancel them.
        sums = row_sums(coefficients.rows[j * row_count + r], powers, exponent, last_from - exponent)
        log_modulus = log_scale + exponent * log_xi
        modulus = exp(log_modulus)
        prefactor = sign(xi) * modulus if law.entire else modulus
        if logs > 0:
            slope, prefactor = slope + prefactor * sums.total, prefactor * log_xi
            modulus = modulus * (1 + abs(log_xi))
        value, slope = value + prefactor * sums.total, slope + prefactor * sums.slope

        # The rest of the loop is the error of this row, for which `modulus` bounds the prefactor.
        # The error of the first term is common to the whole row, and does not grow with its cancellation.
        of_first = (FIRST_TERM_ROUNDING + prefactor_rounding + exponent + abs(log_modulus)) * abs(sums.total)
        # The factor of 3 is an empirical allowance for terms that each evaluate a Gamma function.
        of_others = 3 * sums.rounding if law.direct_gammas else sums.rounding
        rounding = rounding + modulus * (of_first + of_others)
        if anywhere(may_be_zero):
            # With a small exponent, ξ^exponent falls to 0 at ξ = 0 although its slope in log ξ is tiny.
            # So the slope does not bound its change, and the whole sum of the row counts as error.
            rounding = rounding + where(may_be_zero, modulus * abs(sums.total) / epsilon(), 0 * modulus)
        recurrence_rounding = recurrence_rounding + modulus * sums.rounding
        last_terms = last_terms + modulus * sums.last_terms
    # The rounding of the recurrences, Σ (1 + n/2)·|tₙ|, stands for the sum of the moduli of the terms.
    has_not_decayed = last_terms * (LEAST_DECAY * coefficients.term_count) > recurrence_rounding
    if anywhere(has_not_decayed):
        last_terms = where(has_not_decayed, inf, last_terms)
    return RowSums(value, slope, rounding, last_terms)


def needs_more_terms(
    found: SeriesSum, leg: Leg, option_pack: Any, market: Market, budget: SeriesBudget
) -> Any:
    """Whether more terms would help: the remainder exceeds the rounding error, which is still tolerable."""
    is_short = found.remainder > found.rounding_error
    if not anywhere(is_short):
        return is_short
    payoff_size = frac(0, 1)
    for j in range(len(leg.poles)):
        payoff_size = payoff_size + abs(option_pack[leg.weights_at + j])
    return is_short & (found.rounding_error < budget.rounding_limit * payoff_size * exp(market.log_discount))


def total_error(rounding: Number, remainder: Number) -> Number:
    """The error of a sum, or infinity if it has failed. That tells the caller not to raise the precision."""
    return where(remainder > LARGEST_REMAINDER * rounding, inf, rounding + remainder)


def series_crossing(side: int) -> Number:
    """Summing over one side of the density is the same as a contour beyond every pole on that side."""
    return side * inf
