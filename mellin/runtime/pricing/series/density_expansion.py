"""The series of the density on one side of zero, at one market: its rows, its resonance and its range.

The generated law computes the coefficients (see `Law`), and calls `store_prefactor` and `gamma_ratio` as it
does. Stored modules import the former as `head`.
"""

import math
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.linking import may_use_floats
from mellin.runtime.arithmetic.numpy_primitives import (
    BINARY,
    TERM_COUNT_MULTIPLE,
    TINY,
    epsilon,
    largest,
    nearest_integer,
    split_gamma,
)
from mellin.runtime.functions import Number, exp, frac, inf, maximum, minimum, where
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.packs import Leg, Market
from mellin.runtime.pricing.tolerances import SeriesBudget

LAST_TERM_COUNT = 6
"""How many of its last terms estimate the remainder of a series. One would not do, since under Variance Gamma
every second term is zero. Six leaves room for a user's density whose powers of ξ are farther apart."""


class DensitySide(NamedTuple):
    """The right (1) or the left (-1) of the density, in the terms of `Law`.

    `rounding` is that of `log_norm`. The series of g converges for ξ below `radius`, and that of
    ∫₀^∞ exp(b·ξ)·g(ξ) dξ for a growth rate |b| below `growth_radius`.
    """

    side: int
    scale: Number
    tilt: Number
    log_norm: Number
    rounding: Number
    radius: Number
    growth_radius: Number


def density_side(market: Market, side: int) -> DensitySide:
    scale, tilt, log_norm, rounding, radius, growth_radius = law.shape(side, market.tau, market.model)
    one = frac(1, 1)
    return DensitySide(
        side, one * scale, one * tilt, one * log_norm, one * rounding, one * radius, one * growth_radius
    )


def uses_right_side(k: Number) -> Any:
    """Whether a leg is summed over the right of the density. For k < 0 the step is paid on that side only."""
    return k <= (inf if law.entire else 0)


def side_of(k: Number) -> int:
    return 1 if uses_right_side(k) else -1


class Prefactor(NamedTuple):
    """A row stands for exp(log_scale)·ξ^(exponent - 1)·log(ξ)^logs·Σ row[n]·ξⁿ.

    That is so for the density g. The tail integrals Hⱼ share its prefactors, and have ξ^exponent in place of
    ξ^(exponent - 1). `rounding` is the relative rounding that all the terms of the row have in common.
    """

    exponent: Number
    logs: Number
    log_scale: Number
    rounding: Number


PREFACTOR_LENGTH = len(Prefactor._fields)
"""The prefactors of a series are stored in a matrix, which compiled code can fill, with this many columns."""


def store_prefactor(out: Any, exponent: Number, logs: int, log_scale: Number, rounding: Number) -> None:
    out[0], out[1], out[2], out[3] = exponent + frac(0, 1), logs, log_scale + frac(0, 1), rounding


def prefactor_of(prefactors: Any, row: int) -> Prefactor:
    stored = prefactors[row]
    return Prefactor(stored[0], stored[1], stored[2], stored[3])


def gamma_ratio(factor: Number, above: Any, below: Any) -> tuple[Number, Number, Number]:
    """factor·ΠΓ(above)/ΠΓ(below) in the form value·exp(log_scale): the value, log_scale and the rounding."""
    log_scale = rounding = frac(0, 1)
    for argument in above:
        part, exponent = split_gamma(argument)
        factor, log_scale = factor * part, log_scale + exponent
        rounding = rounding + _gamma_rounding(argument, exponent)
    for argument in below:
        part, exponent = split_gamma(argument)
        factor, log_scale = factor / part, log_scale - exponent
        rounding = rounding + _gamma_rounding(argument, exponent)
    return factor, log_scale, rounding


def _gamma_rounding(x: Number, exponent: Number) -> Number:
    """An estimate of the relative rounding of Γ(x) away from its poles. `exponent` is that of `split_gamma`.

    A relative error δ in x moves Γ by x·digamma(x)·δ. Here δ is taken as 1/5 of epsilon, an average rounding.
    """
    # A rough stand-in for digamma(x), which is 3.9 at the largest x whose Γ is not kept as a logarithm.
    digamma = minimum(2 + abs(x) / 8, 4)
    # Where Γ is kept as a logarithm, two roundings of that are a relative error of Γ.
    return abs(x) * digamma / 5 + 2 * abs(exponent)


def collision_index_of(market: Market) -> Number:
    """The one of 0, 1, 2, … that `Law.resonance` equals in this market to two roundings, or else -1."""
    value = law.resonance(market.tau, market.model)
    index = nearest_integer(value)
    return where((index >= 0) & (abs(value - index) <= 2 * epsilon() * (index + 1)), index, -frac(1, 1))


def resonance_rounding(market: Market, collision_index: Number) -> Number:
    """The further relative rounding of the rows at a small distance from a resonance.

    Two rows then grow like 1/distance with opposite signs, so an error in the distance is magnified, unless
    both have the very same error. In binary they do if the law is `dyadic`, since doubling is exact.
    """
    if (BINARY and law.dyadic) or collision_index >= 0:
        return frac(0, 1)
    value = law.resonance(market.tau, market.model)
    distance = maximum(abs(value - nearest_integer(value)), TINY)
    # Below -1/2 the nearest integer is negative, and no poles collide there.
    return where(2 * value > -1, 2 * (abs(value) + 1) / distance, frac(0, 1))


def growth_rate_of(density: DensitySide, pole: Number) -> Number:
    """The b of the factor exp(b·ξ) that the tilt and one pole of the payoff put on g."""
    return density.tilt + density.side * density.scale * pole


def largest_growth_rate(density: DensitySide, leg: Leg) -> Number:
    found = frac(0, 1)
    for pole in leg.poles:
        found = maximum(found, abs(growth_rate_of(density, pole)))
    return found


def moneyness_limit(density: DensitySide, leg: Leg, budget: SeriesBudget) -> Number:
    """The |k| below which the series of a leg converge within the budget. It is 0 if they never do.

    N terms of a geometric series reach exp(-log_accuracy) if its ratio is below exp(-log_accuracy/N). That
    must hold at the money and in k. A real power of a logarithm has no recurrence.
    """
    log_accuracy = frac(int(budget.log_accuracy), 1)
    growth_limit = density.growth_radius * exp(-log_accuracy / budget.most_terms_at_the_money)
    limit = density.scale * density.radius * exp(-log_accuracy / budget.most_terms)
    converges = (largest_growth_rate(density, leg) < growth_limit) & (leg.cut_side == 0)
    return where(converges, limit, frac(0, 1))


@may_use_floats
def geometric_term_count(ratio: float, log_accuracy: float) -> float:
    """How many terms take a geometric series to exp(-log_accuracy). 1e9 stands for more than any budget."""
    if ratio == 0:
        return 0.0
    return min(log_accuracy / -math.log(ratio), 1e9) if 0 < ratio < 1 else 1e9


@may_use_floats
def initial_term_count(density: DensitySide, leg: Leg, k: Number, budget: SeriesBudget) -> int:
    """A guess at the terms that a leg needs up to this |k|. A guess that proves too small is doubled."""
    log_accuracy = budget.log_accuracy
    x = largest(k / density.scale * (1 + largest_growth_rate(density, leg)))
    # With an infinite radius the terms are about xⁿ/n!. This is an empirical fit to the n that such a series
    # needs: in float64 it gives 25 at x = 1 and 38 at x = 5, where 24 and 39 are needed. The cap of 4 terms
    # for each unit of accuracy is arbitrary: it only limits the first guess for a far strike.
    entire = min(0.45 * log_accuracy + math.sqrt(2 * x * log_accuracy) + x / 2, 4 * log_accuracy)
    # The margin of e⁶ = 400 is for the estimate of the remainder, which is N times the last terms.
    geometric = geometric_term_count(largest(k / density.scale / density.radius), log_accuracy + 6)
    rounded_up = TERM_COUNT_MULTIPLE * math.ceil(max(entire, geometric) / TERM_COUNT_MULTIPLE)
    return min(rounded_up, budget.most_terms)
