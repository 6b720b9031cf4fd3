"""The part of a price that parity supplies: moments E[S^p·log(S/reference)^m], from the cumulant.

A leg is integrated along a contour with some vertex. A monomial whose power lies to the right of the vertex
is thereby paid below the level with the opposite sign, and its whole expectation is added here.
"""

from typing import Any, NamedTuple

from mellin.runtime.functions import Number, exp, frac, inf, log, power, where
from mellin.runtime.pricing.greeks import drift_sensitivity, multiplier_sizes, multipliers
from mellin.runtime.pricing.market import BASE, REFERENCE, SPOT, Market, leg_of, monomial_of
from mellin.runtime.pricing.primitives import anywhere, epsilon, matrix, zeros
from mellin.runtime.pricing.records import law


class Moment(NamedTuple):
    """What one monomial's expectation owes to the market alone.

    `growth` is E[(S/spot)^power], infinite outside the strip. `cumulants[i]` is the i-th cumulant of
    log(S/spot) under the measure that S^power tilts; `factors[i]` has the multipliers' i-th derivatives,
    and `sizes[i]` the size of their parts.
    """

    number: int
    power: Number
    logs: int
    growth: Number
    rounding: Number
    blur: Number
    cumulants: Any
    factors: Any
    sizes: Any
    jumps: Any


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
    z = where(finite, p, frac(1, 1))
    cumulants, factors = zeros(logs + 2), matrix(logs + 1, outputs)
    sizes = matrix(logs + 1, outputs) if outputs > 1 else factors
    for order in range(logs + 2):
        psi = law.cumulant(order, z, market.model) if order <= max(logs, 1) else frac(0, 1)
        cumulants[order] = market.tau * psi
        if outputs > 1 and order <= logs:
            _fill_factors(factors[order], sizes[order], market, order, z, psi)
    factors[0][0] = sizes[0][0] = frac(1, 1)
    mean = market.tau * market.drift
    exponent = cumulants[0] + z * mean
    # The compensator cancels the cumulant at 1 exactly, however each was rounded.
    spread = where(z == 1, abs(mean), abs(z) * (market.blur + 2 * abs(cumulants[1])))
    cumulants[1] = cumulants[1] + mean
    jumps = zeros(market.legs)
    for i in range(market.legs):
        jumps[i] = leg_of(common, market, i).jump + index
    growth = where(finite, exp(exponent), inf)
    rounding = 4 * (1 + logs) + abs(z) + 2 * spread
    return Moment(index, p, logs, growth, rounding, market.blur, cumulants, factors, sizes, jumps)


def _fill_factors(factors: Any, sizes: Any, market: Market, order: int, z: Number, psi: Number) -> None:
    at_one = drift_sensitivity(market)
    multipliers(factors, market, at_one, order, z, psi)
    multiplier_sizes(sizes, factors, market, at_one, order, z)
    if order == 0:
        # The discounted price is a martingale: its expectation owes nothing to the model, to any digit.
        for output in range(3, len(factors)):
            exactly = -market.dividend if output == 3 else frac(0, 1)
            factors[output] = where(z == 1, exactly, factors[output])
            sizes[output] = where(z == 1, abs(exactly), sizes[output])


def coefficient_of(moment: Moment, own: Any, vertices: Any) -> tuple[Number, Number]:
    """The monomial's coefficient once the poles crossed are counted, and the size of its parts."""
    total = own[BASE + moment.number]
    bulk = abs(total)
    for i in range(len(vertices)):
        jump = where(vertices[i] < moment.power, own[int(moment.jumps[i])], frac(0, 1))
        total, bulk = total + jump, bulk + abs(jump)
    # Jumps that cancel, as in the wing of a butterfly, leave nothing but their rounding.
    cancelled = abs(total) < 2 * epsilon() * bulk
    if not anywhere(cancelled):
        return total, bulk
    return where(cancelled, frac(0, 1), total), where(cancelled, frac(0, 1), bulk)


def add_moment(moment: Moment, own: Any, vertices: Any, values: Any, errors: Any, raw: Any) -> None:
    """Add to each output. `raw` is scratch space of two rows."""
    coefficient, bulk = coefficient_of(moment, own, vertices)
    size = power(own[SPOT], moment.power) * moment.growth
    if anywhere(size == inf):
        # An infinite moment does no harm where the payoff has no need of it.
        size = where(bulk == 0, frac(0, 1), size)
    if moment.logs > 0:
        _log_moments(moment, log(own[SPOT] / own[REFERENCE]), raw)
    for output in range(len(values)):
        total, mass = _leibniz(moment, output, raw)
        values[output] += coefficient * (size * total)
        errors[output] += bulk * (size * mass * (epsilon() * moment.rounding))


def _leibniz(moment: Moment, output: int, raw: Any) -> tuple[Number, Number]:
    """The derivative of order `logs` of a multiplier times E[S^z], over E[S^z]; and the size of its parts."""
    total = moment.factors[moment.logs][output]
    mass, binomial = moment.sizes[moment.logs][output], 1
    for m in range(1, moment.logs + 1):
        binomial = binomial * (moment.logs - m + 1) // m
        total = total + binomial * moment.factors[moment.logs - m][output] * raw[0][m]
        mass = mass + binomial * moment.sizes[moment.logs - m][output] * raw[1][m]
    return total, mass


def _log_moments(moment: Moment, shift: Number, raw: Any) -> None:
    """Raw moments from cumulants, with bounds on their parts in the second row."""
    mean = shift + moment.cumulants[1]
    raw[0][0] = raw[1][0] = frac(1, 1)
    for m in range(1, moment.logs + 1):
        # The mean keeps the rounding of the logarithm and of the drift, however small it is.
        total = mean * raw[0][m - 1]
        mass = (abs(shift) + abs(moment.cumulants[1])) * raw[1][m - 1]
        mass = mass + (1 + moment.blur) * abs(raw[0][m - 1]) / 2
        binomial = m - 1
        for i in range(2, m + 1):
            total = total + binomial * moment.cumulants[i] * raw[0][m - i]
            mass = mass + binomial * abs(moment.cumulants[i]) * raw[1][m - i]
            binomial = binomial * (m - i) // i
        raw[0][m], raw[1][m] = total, mass
