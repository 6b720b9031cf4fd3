"""The part of a price that parity supplies: moments E[S^p·log(S/reference)^m], from the cumulant.

A leg is integrated along a contour that crosses the real axis at some vertex. For each monomial whose power
lies to the right of that vertex, the integral gives minus what is paid below the level, instead of what is
paid above it. The difference is the monomial's whole expectation, which is added here. Logarithms and
Greeks multiply it by the factors of `moment_factors`.

What a logarithm, or a derivative, multiplies the expectation of a monomial by.

log(S/reference)^m·S^z is the m-th derivative in z of a power of S. So each output is E[S^z] times a factor
that the product rule makes of that output's multiplier and of the moments of the logarithm.

The last guard: the bounds that a payoff puts on its own price, under any model.

Wherever the price ends, the coefficient of a monomial S^p is its base plus some of its jumps. So the payoff
lies between two sums of monomials, whose prices are moments. For a call these are -K and S, and its sign
then raises the lower bound to 0. The bounds use neither the series nor the contour.
"""

from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import TINY, anywhere, epsilon, matrix, zeros
from mellin.runtime.functions import Number, exp, frac, inf, log, maximum, minimum, power, where
from mellin.runtime.pricing.flat_rows import (
    BASE,
    REFERENCE,
    SPOT,
    Market,
    is_curved,
    jump_places,
    market_of,
    monomial_of,
)
from mellin.runtime.pricing.greek_multipliers import (
    D_MATURITY,
    VALUE,
    compensator_of,
    multiplier_sizes,
    multipliers,
)
from mellin.runtime.pricing.law_and_contract import law


class Moment(NamedTuple):
    """What the expectation of one monomial owes to the market alone, so that all options there share it.

    `growth` is the discounted E[(S/spot)^power], which is infinite outside the strip, and `rounding` is its
    rounding. `z` is the power, or 1 where the moment is infinite. Leg i adds to the monomial's coefficient
    the number at first_jump + i·stride in the `own` row.
    """

    number: int
    power: Number
    logs: int
    z: Number
    growth: Number
    rounding: Number
    first_jump: int
    stride: int


class SignedSum(NamedTuple):
    """A sum, and the sum of the absolute values of its parts, which sets its rounding."""

    value: Number
    magnitude: Number


class Amount(NamedTuple):
    """A discounted value with its absolute error."""

    value: Number
    error: Number


def is_inside(market: Market, p: Number) -> Any:
    """Whether p is in the strip. A power that rounding cannot tell from an end of it is outside."""
    margin = 8 * epsilon() * abs(p)
    return (p - margin > market.lower) & (p + margin < market.upper)


def has_finite_moment(market: Market, p: Number, logs: int) -> Any:
    """Whether E[S^p·log(S)^logs] is. The strip of a heavy tail ends at zero, where some moments survive."""
    at_zero = p == 0
    if logs > 0:
        at_zero = at_zero & (abs(law.cumulant(logs, market.tau * 0, market.model)) < inf)
    return at_zero | is_inside(market, p)


def moment_of(common: Any, market: Market, index: int) -> Moment:
    p, logs = monomial_of(common, index)
    finite = has_finite_moment(market, p, logs)
    z = where(finite, p, frac(1, 1))
    height, slope = (
        market.tau * law.cumulant(0, z, market.model),
        market.tau * law.cumulant(1, z, market.model),
    )
    # The discounted price is a martingale, so at z = 1 only the dividend is left, however the rest rounds.
    exponent = height + z * market.tau * market.drift + market.log_discount
    exponent = where(z == 1, -market.dividend * market.tau, exponent)
    parts = abs(z) * (market.drift_rounding + 2 * abs(slope)) + abs(market.log_discount)
    # The slope does not bound the cumulant of an average, which is not 0 at z = 0.
    parts = parts + abs(height) + market.tau * law.term_size(z, market.model)
    rounding = 4 * (1 + logs) + abs(z) + 2 * where(z == 1, abs(exponent), parts)
    first_jump, stride = jump_places(market, index)
    return Moment(index, p, logs, z, where(finite, exp(exponent), inf), rounding, first_jump, stride)


def coefficient_of(moment: Moment, own: Any, vertices: Any) -> SignedSum:
    """The monomial's base, plus the jump of each leg whose vertex is to the left of its power."""
    total = own[BASE + moment.number]
    magnitude = abs(total)
    for i in range(len(vertices)):
        jump = where(vertices[i] < moment.power, own[moment.first_jump + i * moment.stride], frac(0, 1))
        total, magnitude = total + jump, magnitude + abs(jump)
    # Jumps that cancel, as in the wing of a butterfly, leave nothing but their rounding.
    cancelled = abs(total) < 2 * epsilon() * magnitude
    if not anywhere(cancelled):
        return SignedSum(total, magnitude)
    return SignedSum(where(cancelled, frac(0, 1), total), where(cancelled, frac(0, 1), magnitude))


def amount_of(moment: Moment, own: Any, vertices: Any) -> Amount:
    """The coefficient times the discounted E[S^power]: the price of a monomial without a logarithm."""
    coefficient, at_spot = coefficient_of(moment, own, vertices), power(own[SPOT], moment.power)
    size = at_spot * moment.growth
    # Should one factor underflow, the other and the coefficient may still be large enough to matter.
    error = size * (epsilon() * moment.rounding) + TINY * (1 + at_spot + moment.growth)
    if anywhere((error == inf) | (error != error)):
        # An infinite moment does no harm where the payoff has no need of it.
        unused = coefficient.magnitude == 0
        size, error = where(unused, frac(0, 1), size), where(unused, frac(0, 1), error)
    return Amount(coefficient.value * size, coefficient.magnitude * error)


class MomentFactors(NamedTuple):
    """What all the options of one market share.

    `cumulants[i]` is the i-th cumulant of log(S/spot) under the measure that S^z tilts. `multipliers[i]` has
    the i-th derivative in z of each output's multiplier, and `sizes[i]` the magnitude of its parts. The last
    two are scratch space, for the moments of one option's logarithm and for their magnitudes.
    """

    logs: int
    drift_rounding: Number
    cumulants: Any
    multipliers: Any
    sizes: Any
    log_moments: Any
    log_magnitudes: Any


def has_factors(moment: Moment, outputs: int) -> bool:
    """Whether there is any factor but 1."""
    return moment.logs > 0 or outputs > 1


def factors_of(market: Market, moment: Moment, outputs: int) -> MomentFactors:
    orders = moment.logs + 1
    cumulants, found, sizes = zeros(orders), matrix(orders, outputs), matrix(orders, outputs)
    for order in range(orders):
        psi = law.cumulant(order, moment.z, market.model)
        cumulants[order] = market.tau * (psi + market.drift if order == 1 else psi)
        if outputs > 1:
            _fill_multipliers(found[order], sizes[order], market, order, moment.z, psi)
    found[0][VALUE] = sizes[0][VALUE] = frac(1, 1)
    return MomentFactors(
        moment.logs, market.drift_rounding, cumulants, found, sizes, zeros(orders), zeros(orders)
    )


def _fill_multipliers(found: Any, sizes: Any, market: Market, order: int, z: Number, psi: Number) -> None:
    compensator = compensator_of(market)
    multipliers(found, market, compensator, order, z, psi)
    multiplier_sizes(sizes, found, market, compensator, order, z)
    if order == 0:
        # The discounted price is a martingale: its expectation owes nothing to the model, to any digit.
        for output in range(D_MATURITY, len(found)):
            exactly = -market.dividend if output == D_MATURITY else frac(0, 1)
            found[output] = where(z == 1, exactly, found[output])
            sizes[output] = where(z == 1, abs(exactly), sizes[output])


def add_with_factors(amount: Amount, factors: MomentFactors, own: Any, values: Any, errors: Any) -> None:
    """Add the amount, times its factor, to each output of one option."""
    if factors.logs > 0:
        _fill_log_moments(factors, log(own[SPOT] / own[REFERENCE]))
    for output in range(len(values)):
        factor = _product_rule(factors, output)
        values[output] += amount.value * factor.value
        errors[output] += amount.error * factor.magnitude


def _product_rule(factors: MomentFactors, output: int) -> SignedSum:
    """The derivative of order `logs` of a multiplier times E[S^z], over E[S^z]."""
    logs, binomial = factors.logs, 1
    total, magnitude = factors.multipliers[logs][output], factors.sizes[logs][output]
    for m in range(1, logs + 1):
        binomial = binomial * (logs - m + 1) // m
        total = total + binomial * factors.multipliers[logs - m][output] * factors.log_moments[m]
        magnitude = magnitude + binomial * factors.sizes[logs - m][output] * factors.log_magnitudes[m]
    return SignedSum(total, magnitude)


def _fill_log_moments(factors: MomentFactors, shift: Number) -> None:
    """The raw moments of shift + log(S/spot), from its cumulants by the usual recursion."""
    values, magnitudes, cumulants = factors.log_moments, factors.log_magnitudes, factors.cumulants
    values[0] = magnitudes[0] = frac(1, 1)
    for m in range(1, factors.logs + 1):
        total = (shift + cumulants[1]) * values[m - 1]
        magnitude = (abs(shift) + abs(cumulants[1])) * magnitudes[m - 1]
        # The mean keeps the rounding of the logarithm and of the drift, however small it is.
        magnitude = magnitude + (1 + factors.drift_rounding) * abs(values[m - 1]) / 2
        binomial = m - 1
        for i in range(2, m + 1):
            total = total + binomial * cumulants[i] * values[m - i]
            magnitude = magnitude + binomial * abs(cumulants[i]) * magnitudes[m - i]
            binomial = binomial * (m - i) // i
        values[m], magnitudes[m] = total, magnitude


class Bounds(NamedTuple):
    """No price is below `lowest` or above `highest`. A bound that is NaN rules nothing out."""

    lowest: Number
    highest: Number


def first_bounds(common: Any, market: Market) -> Bounds:
    """The bounds before any monomial is counted. A curve is not bounded by them."""
    reach = inf if is_curved(common, market) else frac(0, 1)
    return Bounds(-reach, reach)


def with_monomial(bounds: Bounds, market: Market, moment: Moment, own: Any) -> Bounds:
    """The bounds with one more monomial counted. One with a logarithm takes either sign, and any size."""
    if moment.logs > 0:
        return Bounds(bounds.lowest - inf, bounds.highest + inf)
    least = most = own[BASE + moment.number]
    for i in range(market.leg_count):
        jump = own[moment.first_jump + i * moment.stride]
        least, most = least + minimum(jump, frac(0, 1)), most + maximum(jump, frac(0, 1))
    at_spot = power(own[SPOT], moment.power)
    size = at_spot * moment.growth
    # The margin is far more than the rounding of the bounds, and covers a factor that has underflowed.
    margin = (abs(least) + abs(most)) * (size / 10**8 + TINY * (1 + at_spot + moment.growth))
    return Bounds(bounds.lowest + least * size - margin, bounds.highest + most * size + margin)


def is_ruled_out(bounds: Bounds, market: Market, value: Number, error: Number) -> Any:
    """Whether a price is impossible, even allowing for its error."""
    outside = (value + error < bounds.lowest) | (value - error > bounds.highest)
    return outside | (market.sign * value + error < 0)


def is_impossible(common: Any, own: Any, value: Number, error: Number) -> bool:
    """`is_ruled_out` for one option on its own."""
    market = market_of(common)
    bounds = first_bounds(common, market)
    for index in range(market.monomial_count):
        bounds = with_monomial(bounds, market, moment_of(common, market, index), own)
    return bool(is_ruled_out(bounds, market, value, error))
