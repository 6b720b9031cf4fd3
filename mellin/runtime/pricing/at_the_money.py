"""Where the recurrence of `series` starts: the values Hⱼ(0) = ∫₀^∞ eⱼ(y)·g(y) dy at the money.

Each is the sum over n of the n-th derivative of eⱼ at zero, times ∫ yⁿ·g(y) dy/n!, which the law supplies.
"""

from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import anywhere, epsilon, largest, zeros
from mellin.runtime.functions import Number, frac, maximum
from mellin.runtime.pricing.flat_rows import Leg, Market
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.rows import FIRST_TERM_ROUNDING, TAIL_TERMS, total_error
from mellin.runtime.pricing.rows import row_sums as start_sums
from mellin.runtime.pricing.series.density_expansion import DensitySide, fastest_rate, rate_of, terms_needed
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
