"""The part of a price that parity supplies: moments E[S^p·log(S/reference)^m], from the cumulant.

A leg is integrated along a contour that crosses the real axis at some vertex. For each monomial whose power
lies to the right of that vertex, the integral gives minus what is paid below the level, instead of what is
paid above it. The difference is the monomial's whole expectation, which is added here. Logarithms and
Greeks multiply it by the factors of `moment_factors`.
"""

from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import TINY, anywhere, epsilon
from mellin.runtime.functions import Number, exp, frac, inf, power, where
from mellin.runtime.pricing.flat_rows import BASE, SPOT, Market, jump_places, monomial_of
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
