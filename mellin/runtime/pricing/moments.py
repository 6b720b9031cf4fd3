"""The part of a price that parity supplies: moments E[S^p·log(S/reference)^m], from the cumulant.

A leg is integrated along a contour that crosses the real axis at some vertex. For each monomial whose power
lies to the right of that vertex, the integral gives minus what is paid below the level, instead of what is
paid above it. The difference is the monomial's whole expectation, which is added here.
"""

from typing import Any, NamedTuple

from mellin.runtime.functions import Number, exp, frac, inf, log, power, where
from mellin.runtime.pricing.greeks import D_MATURITY, VALUE, compensator_of, multiplier_sizes, multipliers
from mellin.runtime.pricing.market import BASE, REFERENCE, SPOT, Market, leg_of, monomial_of
from mellin.runtime.pricing.primitives import TINY, anywhere, epsilon, matrix, zeros
from mellin.runtime.pricing.records import law


class Moment(NamedTuple):
    """What the expectation of one monomial owes to the market alone, so that all options there share it.

    `growth` is the discounted E[(S/spot)^power], which is infinite outside the strip, and `rounding` is its
    rounding. `cumulants[i]` is the i-th cumulant of log(S/spot) under the measure that S^power tilts.
    `multipliers[i]` has the i-th derivative in z of each output's multiplier, and `sizes[i]` the magnitude of
    its parts. `jumps` has, for each leg, the place in the `own` row of what the leg adds to this monomial.
    """

    number: int
    power: Number
    logs: int
    growth: Number
    rounding: Number
    drift_rounding: Number
    cumulants: Any
    multipliers: Any
    sizes: Any
    jumps: Any


class SignedSum(NamedTuple):
    """A sum, and the sum of the absolute values of its parts, which sets its rounding."""

    value: Number
    magnitude: Number


class LogMoments(NamedTuple):
    """Scratch space for the moments of log(S/reference) of each order, and for their magnitudes."""

    values: Any
    magnitudes: Any


def scratch_for(moment: Moment) -> LogMoments:
    return LogMoments(zeros(moment.logs + 1), zeros(moment.logs + 1))


def is_inside(market: Market, p: Number) -> Any:
    """Whether p is in the strip. A power that rounding cannot tell from an end of it is outside."""
    margin = 8 * epsilon() * abs(p)
    return (p - margin > market.lower) & (p + margin < market.upper)


def is_finite(market: Market, p: Number, logs: int) -> Any:
    """Whether E[S^p·log(S)^logs] is. The strip of a heavy tail ends at zero, where some moments survive."""
    at_zero = p == 0
    if logs > 0:
        at_zero = at_zero & (abs(law.cumulant(logs, market.tau * 0, market.model)) < inf)
    return at_zero | is_inside(market, p)


def moment_of(common: Any, market: Market, index: int, outputs: int) -> Moment:
    p, logs = monomial_of(common, index)
    finite = is_finite(market, p, logs)
    # An infinite moment is computed at z = 1 instead, which every strip holds, and is then marked.
    z = where(finite, p, frac(1, 1))
    cumulants, factors = zeros(logs + 2), matrix(logs + 1, outputs)
    sizes = matrix(logs + 1, outputs) if outputs > 1 else factors
    for order in range(logs + 2):
        psi = law.cumulant(order, z, market.model) if order <= max(logs, 1) else frac(0, 1)
        cumulants[order] = market.tau * psi
        if outputs > 1 and order <= logs:
            _fill_multipliers(factors[order], sizes[order], market, order, z, psi)
    factors[0][VALUE] = sizes[0][VALUE] = frac(1, 1)
    mean = market.tau * market.drift
    # The discounted price is a martingale, so at z = 1 only the dividend is left, however the rest rounds.
    exponent = where(z == 1, -market.dividend * market.tau, cumulants[0] + z * mean + market.log_discount)
    parts = abs(z) * (market.drift_rounding + 2 * abs(cumulants[1])) + abs(market.log_discount)
    rounding = 4 * (1 + logs) + abs(z) + 2 * where(z == 1, abs(exponent), parts)
    cumulants[1] = cumulants[1] + mean
    jumps = zeros(market.legs)
    for i in range(market.legs):
        jumps[i] = leg_of(common, market, i).jump + index
    growth = where(finite, exp(exponent), inf)
    return Moment(index, p, logs, growth, rounding, market.drift_rounding, cumulants, factors, sizes, jumps)


def _fill_multipliers(factors: Any, sizes: Any, market: Market, order: int, z: Number, psi: Number) -> None:
    compensator = compensator_of(market)
    multipliers(factors, market, compensator, order, z, psi)
    multiplier_sizes(sizes, factors, market, compensator, order, z)
    if order == 0:
        # The discounted price is a martingale: its expectation owes nothing to the model, to any digit.
        for output in range(D_MATURITY, len(factors)):
            exactly = -market.dividend if output == D_MATURITY else frac(0, 1)
            factors[output] = where(z == 1, exactly, factors[output])
            sizes[output] = where(z == 1, abs(exactly), sizes[output])


def coefficient_of(moment: Moment, own: Any, vertices: Any) -> SignedSum:
    """The monomial's base, plus the jump of each leg whose vertex is to the left of its power."""
    total = own[BASE + moment.number]
    magnitude = abs(total)
    for i in range(len(vertices)):
        jump = where(vertices[i] < moment.power, own[int(moment.jumps[i])], frac(0, 1))
        total, magnitude = total + jump, magnitude + abs(jump)
    # Jumps that cancel, as in the wing of a butterfly, leave nothing but their rounding.
    cancelled = abs(total) < 2 * epsilon() * magnitude
    if not anywhere(cancelled):
        return SignedSum(total, magnitude)
    return SignedSum(where(cancelled, frac(0, 1), total), where(cancelled, frac(0, 1), magnitude))


def add_moment(
    moment: Moment, own: Any, vertices: Any, values: Any, errors: Any, scratch: LogMoments
) -> None:
    """Add the monomial's discounted expectation to each output of one option."""
    coefficient, at_spot = coefficient_of(moment, own, vertices), power(own[SPOT], moment.power)
    size = at_spot * moment.growth
    # Should one factor underflow, the other and the coefficient may still be large enough to matter.
    error = size * (epsilon() * moment.rounding) + TINY * (1 + at_spot + moment.growth)
    if anywhere((error == inf) | (error != error)):
        # An infinite moment does no harm where the payoff has no need of it.
        unused = coefficient.magnitude == 0
        size, error = where(unused, frac(0, 1), size), where(unused, frac(0, 1), error)
    if moment.logs > 0:
        _fill_log_moments(moment, log(own[SPOT] / own[REFERENCE]), scratch)
    for output in range(len(values)):
        factor = _leibniz(moment, output, scratch)
        values[output] += coefficient.value * (size * factor.value)
        errors[output] += coefficient.magnitude * (error * factor.magnitude)


def _leibniz(moment: Moment, output: int, log_moments: LogMoments) -> SignedSum:
    """The derivative of order `logs` of a multiplier times E[S^z], over E[S^z], by the product rule."""
    total, magnitude = moment.multipliers[moment.logs][output], moment.sizes[moment.logs][output]
    binomial = 1
    for m in range(1, moment.logs + 1):
        binomial = binomial * (moment.logs - m + 1) // m
        total = total + binomial * moment.multipliers[moment.logs - m][output] * log_moments.values[m]
        magnitude = magnitude + binomial * moment.sizes[moment.logs - m][output] * log_moments.magnitudes[m]
    return SignedSum(total, magnitude)


def _fill_log_moments(moment: Moment, shift: Number, out: LogMoments) -> None:
    """The raw moments of shift + log(S/spot), from its cumulants by the usual recursion."""
    values, magnitudes, cumulants = out.values, out.magnitudes, moment.cumulants
    values[0] = magnitudes[0] = frac(1, 1)
    for m in range(1, moment.logs + 1):
        total = (shift + cumulants[1]) * values[m - 1]
        magnitude = (abs(shift) + abs(cumulants[1])) * magnitudes[m - 1]
        # The mean keeps the rounding of the logarithm and of the drift, however small it is.
        magnitude = magnitude + (1 + moment.drift_rounding) * abs(values[m - 1]) / 2
        binomial = m - 1
        for i in range(2, m + 1):
            total = total + binomial * cumulants[i] * values[m - i]
            magnitude = magnitude + binomial * abs(cumulants[i]) * magnitudes[m - i]
            binomial = binomial * (m - i) // i
        values[m], magnitudes[m] = total, magnitude
