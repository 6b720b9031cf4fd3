"""Where the recurrences of `series` start: first terms, and the at-the-money series Hⱼ(0) = ∫₀^∞ eⱼ·g."""

from typing import Any

from mellin.runtime.functions import Number, frac, inf, maximum, minimum, where
from mellin.runtime.pricing.market import Leg, Market
from mellin.runtime.pricing.policy import SeriesBudget
from mellin.runtime.pricing.primitives import anywhere, epsilon, largest, split_gamma, zeros
from mellin.runtime.pricing.records import law
from mellin.runtime.pricing.sides import DensitySide, fastest_rate, rate_of, terms_needed

ROUNDINGS = 4
"""How many epsilons a first term is off by. Each later term adds one half."""

WINDOW = 6
"""How many last terms stand for the remainder. Up to five in a row can vanish."""


def gamma_ratio(factor: Number, above: Any, below: Any) -> tuple[Number, Number, Number]:
    """factor·ΠΓ(above)/ΠΓ(below) as a number, a logarithmic scale, and its rounding in epsilons."""
    scale = rounding = frac(0, 1)
    for argument in above:
        part, exponent = split_gamma(argument)
        factor, scale, rounding = (
            factor * part,
            scale + exponent,
            rounding + _unsteadiness(argument, exponent),
        )
    for argument in below:
        part, exponent = split_gamma(argument)
        factor, scale, rounding = (
            factor / part,
            scale - exponent,
            rounding + _unsteadiness(argument, exponent),
        )
    return factor, scale, rounding


def _unsteadiness(argument: Number, exponent: Number) -> Number:
    """What rounding its argument and its logarithm does to a Gamma function, away from the poles."""
    return abs(argument) * minimum(2 + abs(argument) / 8, 4) / 5 + 2 * abs(exponent)


def head(out: Any, exponent: Number, logs: int, scale: Number, rounding: Number) -> None:
    """Record that a row carries exp(scale)·ξ^(exponent - 1)·log(ξ)^logs, with that rounding in epsilons."""
    out[0], out[1], out[2], out[3] = exponent + frac(0, 1), logs, scale + frac(0, 1), rounding


def total_error(rounding: Number, remainder: Number) -> Number:
    """Infinite for a series that was cut off early, which more precision would not mend."""
    return where(remainder > 10_000 * rounding, inf, rounding + remainder)


def at_the_money(market: Market, leg: Leg, shape: DensitySide, budget: SeriesBudget) -> tuple[Any, Number]:
    """Each Hⱼ(0), and the largest of their relative errors in epsilons."""
    ratio = largest(fastest_rate(shape, leg) / shape.moment_radius)
    size = min(int(1.1 * terms_needed(ratio, budget.nats) + 0.5 * budget.nats), budget.moment_terms)
    while True:
        values, rounding, remainder = _moment_series(market, leg, shape, size)
        if size == budget.moment_terms or not anywhere(remainder > rounding):
            return values, total_error(rounding, remainder)
        size = min(2 * size, budget.moment_terms)


def _moment_series(market: Market, leg: Leg, shape: DensitySide, size: int) -> tuple[Any, Number, Number]:
    moments, taylor, values = zeros(size), zeros(size), zeros(len(leg.poles))
    first = ROUNDINGS + law.moments(moments, shape.side, market.tau, market.model)
    rounding = remainder = frac(0, 1)
    for j in range(len(leg.poles)):
        _next_kernel(taylor, rate_of(shape, leg.poles[j]), j == 0)
        total, _, graded, last = power_sums(moments, taylor, 0, size - WINDOW)
        values[j] = total
        rounding = maximum(rounding, (first + 2) * graded / abs(total) / 2)
        remainder = maximum(remainder, size * last / abs(total) / epsilon())
    return values, rounding, remainder


def _next_kernel(taylor: Any, rate: Number, first: bool) -> None:
    """Replace the derivatives of eⱼ₋₁ at zero by those of eⱼ, which has eⱼ' = bⱼeⱼ + eⱼ₋₁."""
    derivative = frac(1 if first else 0, 1)
    for n in range(len(taylor)):
        taylor[n], derivative = derivative, rate * derivative + taylor[n]


def power_sums(row: Any, powers: Any, exponent: Number, cut: Number) -> tuple[Number, Number, Number, Number]:
    """Over t = row·powers: Σt, Σ(exponent + n)·t, Σ(1 + n/2)·|t|, and Σ|t| from the index `cut` on."""
    total = moment = graded = last = frac(0, 1)
    for n in range(len(row)):
        term = row[n] * powers[n]
        size = abs(term)
        total, moment, graded = total + term, moment + n * term, graded + (2 + n) * size
        last = last + size * (n >= cut)
    return total, moment + exponent * total, graded / 2, last
