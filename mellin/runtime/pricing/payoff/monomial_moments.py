"""The prices of a payoff's monomials, E[S^p·log(S/reference)^m], and the three uses of these moments.

1. They complete the legs. If the contour of a call passes left of its poles 0 and 1, the leg is the put, and
   the moments add the price of S - K: this is put-call parity. In general, each monomial whose power p is
   right of the crossing adds its moment, which is the residue at z = p.
2. They bound the price under any model, without the series or the contour. That is the last check on it.
3. If the payoff needs one that is infinite, `missing_moment` gives the reason to refuse it. That runs in
   mpmath only, since a kernel leaves such a price unresolved.

log(S/reference)^m·S^p is the m-th derivative of a power of S in p. So a logarithm, like a Greek, only
multiplies E[S^p] by a factor, which `MomentFactors` gives.
"""

from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import TINY, anywhere, epsilon, make_complex, matrix, zeros
from mellin.runtime.functions import Number, exp, frac, inf, log, maximum, minimum, power, where
from mellin.runtime.pricing.checked_strip import strip_at
from mellin.runtime.pricing.greek_multipliers import (
    D_MATURITY,
    D_RATE,
    VALUE,
    compensator_of,
    fill_multiplier_magnitudes,
    fill_multipliers,
    probe_distance,
)
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.packs import (
    BASES_AT,
    REFERENCE_AT,
    SPOT_AT,
    TAU_AT,
    Market,
    is_reachable,
    jump_indices,
    leg_of,
    market_of,
    model_of,
    monomial_of,
    unreachable_crossing,
)
from mellin.runtime.pricing.payoff.curve_gammas import admits_contour, leg_strip

_END_ROUNDINGS = 8
"""A power within this many roundings of an end of the strip counts as lying on it. An end is computed from
the parameters by a few operations, and this is a round allowance for them."""


class Moment(NamedTuple):
    """The part of one monomial's price that all the options of a market share.

    `growth` is the discounted E[(S/spot)^power], which is infinite outside the strip, and `rounding` is its
    relative rounding. `z` is the power, or 1 in place of a power at which Ψ cannot be evaluated. The jump of
    step i in this monomial is option_pack[first_jump + i·stride].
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


class PowerPrice(NamedTuple):
    value: Number
    error: Number


def has_finite_moment(market: Market, p: Number, logs: int) -> Any:
    """Whether E[S^p·log(S)^logs] is finite. For p = 0 it may be so even at an end of the strip."""
    at_zero = p == 0
    if logs > 0:
        at_zero = at_zero & (abs(law.cumulant(logs, market.tau * 0, market.tau, market.model)) < inf)
    margin = _END_ROUNDINGS * epsilon() * abs(p)
    return at_zero | ((p - margin > market.lower) & (p + margin < market.upper))


def moment_of(shared_pack: Any, market: Market, index: int) -> Moment:
    p, logs = monomial_of(shared_pack, index)
    is_finite = has_finite_moment(market, p, logs)
    z = where(is_finite, p, frac(1, 1))
    log_moment = law.cumulant(0, z, market.tau, market.model)
    slope = law.cumulant(1, z, market.tau, market.model)
    exponent = log_moment + z * market.drift + market.log_discount
    # The discounted price is a martingale, so at z = 1 only the dividend is left, however the rest rounds.
    exponent = where(z == 1, -market.dividend * market.tau, exponent)
    # The magnitude of the exponent's parts, whose absolute error is a relative error of the moment.
    magnitude = abs(z) * (market.drift_rounding + 2 * abs(slope)) + abs(market.log_discount)
    magnitude = magnitude + abs(log_moment) + law.term_size(z, market.tau, market.model)
    # The first two terms are for a few products with each logarithm, and for raising the spot to the power z.
    rounding = 4 * (1 + logs) + abs(z) + 2 * where(z == 1, abs(exponent), magnitude)
    first_jump, stride = jump_indices(market, index)
    return Moment(index, p, logs, z, where(is_finite, exp(exponent), inf), rounding, first_jump, stride)


def moments_of(shared_pack: Any, market: Market) -> list[Moment]:
    return [moment_of(shared_pack, market, index) for index in range(market.monomial_count)]


def coefficient_of(moment: Moment, option_pack: Any, crossings: Any) -> SignedSum:
    """The monomial's base, plus the jump of each step whose leg has its crossing left of the power."""
    total = option_pack[BASES_AT + moment.number]
    magnitude = abs(total)
    for i in range(len(crossings)):
        jump = option_pack[moment.first_jump + i * moment.stride]
        jump = where(crossings[i] < moment.power, jump, frac(0, 1))
        total, magnitude = total + jump, magnitude + abs(jump)
    # Jumps that cancel to within their rounding, as all those of a butterfly spread do, add up to exactly 0.
    cancels = abs(total) < 2 * epsilon() * magnitude
    if not anywhere(cancels):
        return SignedSum(total, magnitude)
    return SignedSum(where(cancels, frac(0, 1), total), where(cancels, frac(0, 1), magnitude))


def power_price(moment: Moment, option_pack: Any, crossings: Any) -> PowerPrice:
    """The coefficient times the discounted E[S^power]: what a monomial without a logarithm adds."""
    coefficient = coefficient_of(moment, option_pack, crossings)
    at_spot = power(option_pack[SPOT_AT], moment.power)
    price = at_spot * moment.growth
    # TINY stands for a factor that has underflowed, since the other may still be large enough to matter.
    error = price * (epsilon() * moment.rounding) + TINY * (1 + at_spot + moment.growth)
    if anywhere((error == inf) | (error != error)):
        # A moment may be infinite if its coefficient is zero.
        is_unused = coefficient.magnitude == 0
        price, error = where(is_unused, frac(0, 1), price), where(is_unused, frac(0, 1), error)
    return PowerPrice(coefficient.value * price, coefficient.magnitude * error)


class MomentFactors(NamedTuple):
    """What the factors for a logarithm and for the Greeks are made from, for all the options of one market.

    `cumulants[i]` is the i-th cumulant of log(S/spot) under the measure that is tilted by S^z, and
    `cumulant_sizes[i]` the magnitude of its terms. `multipliers[i]` has the i-th derivative in z of each
    output's multiplier, and `magnitudes[i]` the magnitudes of their parts. The last two fields are scratch
    space for one option: the moments of log(S/reference) under that measure, and their magnitudes.
    """

    logs: int
    drift_rounding: Number
    cumulants: Any
    cumulant_sizes: Any
    multipliers: Any
    magnitudes: Any
    log_moments: Any
    log_magnitudes: Any


def moment_factors(market: Market, moment: Moment, outputs: int) -> MomentFactors:
    orders = moment.logs + 1
    cumulants, multipliers, magnitudes = zeros(orders), matrix(orders, outputs), matrix(orders, outputs)
    sizes = zeros(orders)
    for order in range(orders):
        of_law = law.cumulant(order, moment.z, market.tau, market.model)
        cumulants[order] = of_law + market.drift if order == 1 else of_law
        sizes[order] = abs(cumulants[order])
        if order > 0 and law.has_sizes:
            distance = probe_distance(market, moment.z)
            nearby = law.term_size(make_complex(moment.z, distance), market.tau, market.model)
            sizes[order] = sizes[order] + nearby / distance**order
        if outputs > 1:
            _fill_real_multipliers(multipliers[order], magnitudes[order], market, order, moment.z)
    multipliers[0][VALUE] = magnitudes[0][VALUE] = frac(1, 1)
    return MomentFactors(
        moment.logs,
        market.drift_rounding,
        cumulants,
        sizes,
        multipliers,
        magnitudes,
        zeros(orders),
        zeros(orders),
    )


def _fill_real_multipliers(multipliers: Any, magnitudes: Any, market: Market, order: int, z: Number) -> None:
    compensator = compensator_of(market)
    fill_multipliers(multipliers, market, compensator, order, z)
    fill_multiplier_magnitudes(magnitudes, multipliers, market, compensator, order, z)
    if order == 0:
        # The moment is exp(-r·τ) at z = 0 and spot·exp(-q·τ) at z = 1, with derivatives that need no law.
        is_known = ((z == 0) & law.is_normalised) | (z == 1)
        decay = where(z == 0, market.rate, market.dividend)
        for output in range(D_MATURITY, len(multipliers)):
            if output != D_RATE:
                exact = -decay if output == D_MATURITY else frac(0, 1)
                multipliers[output] = where(is_known, exact, multipliers[output])
                magnitudes[output] = where(is_known, abs(exact), magnitudes[output])


def add_with_factors(
    price: PowerPrice, factors: MomentFactors, option_pack: Any, values: Any, errors: Any
) -> None:
    """Add the price, times the factor of each output, to the values and errors of one option."""
    if factors.logs > 0:
        _fill_log_moments(factors, log(option_pack[SPOT_AT] / option_pack[REFERENCE_AT]))
    for output in range(len(values)):
        factor = _leibniz_rule(factors, output)
        values[output] += price.value * factor.value
        errors[output] += price.error * factor.magnitude


def _leibniz_rule(factors: MomentFactors, output: int) -> SignedSum:
    """The derivative of order `logs` in z of a multiplier times E[(S/reference)^z], over that expectation."""
    logs, binomial = factors.logs, 1
    total, magnitude = factors.multipliers[logs][output], factors.magnitudes[logs][output]
    for m in range(1, logs + 1):
        binomial = binomial * (logs - m + 1) // m
        total = total + binomial * factors.multipliers[logs - m][output] * factors.log_moments[m]
        magnitude = magnitude + binomial * factors.magnitudes[logs - m][output] * factors.log_magnitudes[m]
    return SignedSum(total, magnitude)


def _fill_log_moments(factors: MomentFactors, shift: Number) -> None:
    """The moments of shift + log(S/spot) from its cumulants κ, by μₘ = Σᵢ C(m - 1, i - 1)·κᵢ·μₘ₋ᵢ."""
    moments, magnitudes, cumulants = factors.log_moments, factors.log_magnitudes, factors.cumulants
    moments[0] = magnitudes[0] = frac(1, 1)
    for m in range(1, factors.logs + 1):
        total = (shift + cumulants[1]) * moments[m - 1]
        magnitude = (abs(shift) + factors.cumulant_sizes[1]) * magnitudes[m - 1]
        # However small the mean is, it has the absolute rounding errors of the shift and of the drift.
        magnitude = magnitude + (1 + factors.drift_rounding) * abs(moments[m - 1]) / 2
        binomial = m - 1
        for i in range(2, m + 1):
            total = total + binomial * cumulants[i] * moments[m - i]
            magnitude = magnitude + binomial * factors.cumulant_sizes[i] * magnitudes[m - i]
            binomial = binomial * (m - i) // i
        moments[m], magnitudes[m] = total, magnitude


def is_impossible(market: Market, moments: Any, option_pack: Any, value: Number, error: Number) -> Any:
    """Whether a price has the wrong sign, or is outside the bounds of its payoff, by more than its error.

    Wherever S ends, the coefficient of a monomial is its base plus some of its jumps. So the payoff lies
    between two sums of monomials, which for a call are -K and S. A curve has no such bounds, and neither has
    a logarithm, which can be of either sign. A bound that is NaN rules nothing out.
    """
    has_wrong_sign = market.sign * value + error < 0
    if market.is_curved:
        return has_wrong_sign
    lowest = highest = frac(0, 1)
    for moment in moments:
        if moment.logs > 0:
            return has_wrong_sign
        least = most = option_pack[BASES_AT + moment.number]
        for i in range(market.leg_count):
            jump = option_pack[moment.first_jump + i * moment.stride]
            least, most = least + minimum(jump, frac(0, 1)), most + maximum(jump, frac(0, 1))
        at_spot = power(option_pack[SPOT_AT], moment.power)
        price = at_spot * moment.growth
        # The check is for gross errors, so it allows a relative 1e-8, far more than the bounds' own rounding.
        margin = (abs(least) + abs(most)) * (price / 10**8 + TINY * (1 + at_spot + moment.growth))
        lowest, highest = lowest + least * price - margin, highest + most * price + margin
    return has_wrong_sign | (value + error < lowest) | (value - error > highest)


def missing_moment(shared_pack: Any, option_pack: Any) -> str | None:
    """Why one option has no price, if it has none."""
    if reason := _fault_of_law(shared_pack[TAU_AT], model_of(shared_pack)):
        return reason
    market = market_of(shared_pack)
    legs = [leg_of(shared_pack, market, index) for index in range(market.leg_count)]
    levels = [option_pack[leg.level_at] for leg in legs]
    for index in range(market.monomial_count):
        if has_finite_moment(market, *monomial_of(shared_pack, index)):
            continue
        moment = moment_of(shared_pack, market, index)
        # A high power matters only in the right tail, above every step, and a low one only in the left.
        # Contours that cross the axis at infinity select the coefficient that the payoff has in that tail.
        far = -inf if moment.power > 0 else inf
        crossings = [far if is_reachable(level) else unreachable_crossing(level) for level in levels]
        if coefficient_of(moment, option_pack, crossings).value:
            return _moment_message(market, moment.power, moment.logs)
    for leg, level in zip(legs, levels, strict=True):
        if admits_contour(market, leg) or not is_reachable(level):
            continue
        if not leg.cut_side:
            # The transform of this curve exists only outside the strip of the law.
            lower, upper = leg_strip(market, leg)
            return _moment_message(market, lower if lower >= market.upper else upper, 0)
        if option_pack[leg.weights_at]:
            # This is a real power of a logarithm, whose branch point is outside the strip.
            return _moment_message(market, leg.poles[0], leg.exponent)
    return None


def _fault_of_law(tau: Number, model: Any) -> str | None:
    """What rules out every price at this maturity, which the domain of a model cannot know."""
    (_, upper), where_it_is = strip_at(tau, model), f"at the maturity {float(tau):.6g}"
    if not upper > 1 + _END_ROUNDINGS * epsilon():
        other = ", or the cumulant as it is written is singular short of z = 1" if law.searches_strip else ""
        end = f"the strip ends at {float(upper):.6g}"
        return f"the model's parameters make E[S] infinite {where_it_is}{other}: {end}"
    if law.has_sizes and law.cumulant(2, frac(1, 2), tau, model) < 0:
        return f"the model's cumulant is not convex {where_it_is}, so it is that of no law"
    return None


def _moment_message(market: Market, power: Any, logs: Any) -> str:
    factors = [f"{base}^{float(n):g}" for base, n in (("S", power), ("|log S|", logs)) if n]
    needs = f"the payoff needs the moment E[{' * '.join(factors)}]"
    ends = f"{float(market.lower):.6g} < p < {float(market.upper):.6g}"
    if law.searches_strip:
        return f"{needs}, which is infinite or out of reach: at this maturity the strip found is {ends}"
    distance = min(abs(power - market.lower), abs(power - market.upper))
    # At an end of the strip some laws still have their moments, and a stable tail has those of order below 2.
    if distance <= _END_ROUNDINGS * epsilon() * abs(power) and (power != 0 or logs < 2):
        return f"{needs}, which is infinite or nearly so: the methods cannot reach an end of {ends}"
    return f"{needs}, which is infinite: E[S^p] is finite here only for {ends}"
