"""What a logarithm, or a derivative, multiplies the expectation of a monomial by.

log(S/reference)^m·S^z is the m-th derivative in z of a power of S. So each output is E[S^z] times a factor
that the product rule makes of that output's multiplier and of the moments of the logarithm.
"""

from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import matrix, zeros
from mellin.runtime.functions import Number, frac, log, where
from mellin.runtime.pricing.flat_rows import REFERENCE, SPOT, Market
from mellin.runtime.pricing.greek_multipliers import (
    D_MATURITY,
    VALUE,
    compensator_of,
    multiplier_sizes,
    multipliers,
)
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.payoff.monomial_moments import Amount, Moment, SignedSum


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
