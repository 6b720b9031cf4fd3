"""A line on an average whose reduced law is not of the model's class, and is a mean over the fixing dates.

An increment of X that has the share u of the fixings still ahead enters the last price once, and the average
u times. So a product of powers of the two has τ times the mean over u of ψ(α(u) + β(u)·z) for its cumulant,
where ψ is the model's cumulant at the maturity 1. α comes from the numeraire and β from the product. Both are
linear in u, and their four coefficients are parameters of this *sampled law*, after those of the model. Its
cumulant is not 0 at z = 0, since it holds the growth of the numeraire. The contour does not need it to be.

The functions of the sampled law are linked like those of any `Law`. Within them `law.base` is the model's own
law, and `law.rule` is the `Dates`.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import complex_vector, epsilon, make_complex, zeros
from mellin.runtime.arithmetic.precision import mp, rounded, working_precision
from mellin.runtime.arithmetic.running_error import ErrorBounded, rounded_once
from mellin.runtime.errors import AccuracyError
from mellin.runtime.functions import Number, frac, inf, log, maximum, minimum, power, where
from mellin.runtime.joint.line_parts import LinePart, Reduction
from mellin.runtime.joint.sum_of_parts import are_accurate, scales_and_errors
from mellin.runtime.pricing.drivers.kernel_choice import Kernel, kernels_of
from mellin.runtime.pricing.law_and_contract import PARAMETERS, Contract, Law, law
from mellin.runtime.pricing.packs import MARKET
from mellin.runtime.pricing.payoff.contract_terms import rounded_input
from mellin.runtime.pricing.precise_prices import mpmath_linker
from mellin.runtime.pricing.requests import GUARD_DIGITS, Answer, Answers, Request, empty_answers
from mellin.runtime.pricing.tolerances import ABSOLUTE_TOLERANCE
from mellin.runtime.refinement import Trial, successive_trials

_COEFFICIENTS = ("alpha_0", "alpha_1", "beta_0", "beta_1")
"""The further parameters of a sampled law: α(u) = alpha_0 + alpha_1·u, and β likewise."""

_ALPHA_0, _ALPHA_1, _BETA_0, _BETA_1 = range(-4, 0)
"""Their positions from the end of `model`. So `model[:_ALPHA_0]` has the parameters of the base."""

_BLOCK_VALUES = 100_000
"""How many values of the cumulant NumPy holds at once. This keeps each complex array at 1.6 MB."""

# The densities of the rules for a continuous average (`Dates.density`) are not derived. Denser rules cost
# time, and sparser ones cost further rules.
_FLOAT_DENSITIES = 10, 16, 28, 56, 128
"""Those that float64 tries in turn. The first two are close, since every price pays for both."""

_DENSITY_PER_DIGIT = 1.2
"""That of the first rule at arbitrary precision. Its digits grow about in proportion to its density."""

_DENSITY_GROWTH, _MOST_REFINEMENTS = 1.4, 6
"""Each further rule has about 40% more digits. That makes the change between the two a safe bound on its
error, at less cost than doubling. The last that time allows is 7.5 times as dense as the first."""


@dataclass(frozen=True)
class Dates:
    """The shares u with their weights: those of `fixings`, or else of a rule for the continuous average.

    That is the tanh-sinh rule with the step 1/density. Its nodes cluster at both ends, where a large z makes
    the cumulant change on a scale of 1/|z|.
    """

    fixings: int | None
    density: int = 0

    def blocks(self, z: Number, model: Sequence[Number]) -> Iterable[tuple[Number, Number]]:
        """For mpmath each node and its weight. For NumPy many at once, along a new first axis."""
        if isinstance(model[-1], mp.mpf):
            return _precise_nodes(self, mp.prec)
        shape, (nodes, weights) = np.broadcast(z, *model).shape, _float_nodes(self)
        stride, column = max(_BLOCK_VALUES // math.prod(shape), 1), (-1, *[1] * len(shape))
        blocks = (slice(start, start + stride) for start in range(0, len(nodes), stride))
        return ((nodes[block].reshape(column), weights[block].reshape(column)) for block in blocks)

    def total(self, terms: Number) -> Number:
        """The sum over the nodes of one block."""
        if type(terms) is not np.ndarray:
            return terms
        return terms.sum(0) if terms.ndim > 1 else terms.sum().item()


@lru_cache(maxsize=32)
def _precise_nodes(dates: Dates, bits: int) -> list[tuple[Number, Number]]:
    if dates.fixings:
        return [(mp.mpf(j) / dates.fixings, mp.one / dates.fixings) for j in range(1, dates.fixings + 1)]
    # With u/(1 - u) = exp(π·sinh t), the rule ends where the weights have fallen to 2^-bits.
    last = math.ceil(dates.density * math.asinh(bits * math.log(2) / math.pi))
    ts = (mp.mpf(j) / dates.density for j in range(-last, last + 1))
    pairs = ((mp.exp(mp.pi * mp.sinh(t)), mp.pi * mp.cosh(t) / dates.density) for t in ts)
    return [(odds / (1 + odds), jacobian * odds / (1 + odds) ** 2) for odds, jacobian in pairs]


@lru_cache(maxsize=32)
def _float_nodes(dates: Dates) -> Any:
    with working_precision(17):
        return np.array(_precise_nodes(dates, mp.prec), float).T.copy()


@lru_cache(maxsize=64)
def _sampled_law(base: Law, dates: Dates) -> Law:
    """The law of any product of powers of the last price and the average over these dates."""
    return replace(
        base,
        parameters=(*base.parameters, *_COEFFICIENTS),
        strip=_strip,
        cumulant=_cumulant,
        sensitivity=_sensitivity,
        cancellation=_cancellation,
        curvature=_curvature,
        term_size=_term_size,
        ripple=_oscillation_depth,
        singular_height=_singularity_distance,
        factor_logarithms=Law.factor_logarithms,
        has_recurrence=False,
        compilable=False,
        base=base,
        rule=dates,
        evaluations=len(_float_nodes(dates)[0]),
    )


def _argument_at(u: Number, z: Number, model: Any) -> tuple[Number, Number]:
    """α(u) + β(u)·z, and β(u)."""
    beta = model[_BETA_0] + model[_BETA_1] * u
    return model[_ALPHA_0] + model[_ALPHA_1] * u + beta * z, beta


def _of_base(model: Any) -> tuple[Number, Any]:
    """The last two arguments with which a function of the model's own law is per unit of time."""
    return frac(1, 1), model[:_ALPHA_0]


def _in_z(order: int, beta: Number, derivative: Number) -> Number:
    """A derivative in α + β·z as one in z. It is 0 where β is, even if the derivative is infinite."""
    return where(beta == 0, 0 * beta, beta**order * derivative) if order else derivative


def _cumulant(order: int, z: Number, tau: Number, model: Any) -> Number:
    total = 0
    for u, weight in law.rule.blocks(z, model):
        argument, beta = _argument_at(u, z, model)
        derivative = law.base.cumulant(order, argument, *_of_base(model))
        total = total + law.rule.total(weight * _in_z(order, beta, derivative))
    return tau * total


def _sensitivity(out: Any, order: int, z: Number, tau: Number, model: Any) -> None:
    """`Law.sensitivity`. No Greek needs the derivatives in the four coefficients, so those are left 0."""
    count, of_base = PARAMETERS - len(_COEFFICIENTS), complex_vector(PARAMETERS)
    for i in range(PARAMETERS + 1):
        out[i] = 0 * z
    for u, weight in law.rule.blocks(z, model):
        argument, beta = _argument_at(u, z, model)
        law.base.sensitivity(of_base, order, argument, *_of_base(model))
        for i in range(count):
            out[i] = out[i] + tau * law.rule.total(weight * _in_z(order, beta, of_base[i]))
        out[PARAMETERS] = out[PARAMETERS] + law.rule.total(weight * _in_z(order, beta, of_base[count]))


def _term_size(z: Number, tau: Number, model: Any) -> Number:
    """The size of what cancels in the mean. The kernels count the rounding of the value that is left."""
    total = magnitude = 0
    for u, weight in law.rule.blocks(z, model):
        argument, _ = _argument_at(u, z, model)
        value = law.base.cumulant(0, argument, *_of_base(model))
        size = maximum(law.base.term_size(argument, *_of_base(model)), abs(value))
        total, magnitude = total + law.rule.total(weight * value), magnitude + law.rule.total(weight * size)
    return tau * abs(magnitude - abs(total))


def _oscillation_depth(z: Number, tau: Number, model: Any) -> Number:
    total = 0
    for u, weight in law.rule.blocks(z, model):
        argument, _ = _argument_at(u, z, model)
        total = total + law.rule.total(weight * law.base.oscillation_depth(argument, *_of_base(model)))
    return tau * total


def _singularity_distance(tau: Number, model: Any) -> Number:
    """0, or ∞ if the base has a singularity off the real axis: that recedes without limit as β tends to 0."""
    return where(law.base.singularity_distance(*_of_base(model)) > 0, inf, 0 * model[-1])


def _cancellation(z: Number, tau: Number, model: Any) -> Number:
    """That of the middle date stands for all."""
    return law.base.cancellation(_argument_at(0.5, z, model)[0], *_of_base(model))


def _curvature(index: int, z: Number, tau: Number, model: Any) -> Number:
    """NaN, since no form is known in which nothing cancels."""
    return 0 * z * inf


def _strip(tau: Number, model: Any) -> tuple[Number, Number]:
    """The z for which α + β·z is in the strip of the base at the first date and the last, and so at all."""
    (low, high), one = law.base.strip(*_of_base(model)), 0 * model[-1] + 1
    lower, upper = -inf * one, inf * one
    for u in (one / law.rule.fixings if law.rule.fixings else 0 * one, one):
        alpha, beta = _argument_at(u, 0, model)
        divisor = where(beta == 0, one, beta)
        ends = (low - alpha) / divisor, (high - alpha) / divisor
        lower = where(beta == 0, lower, maximum(lower, minimum(ends[0], ends[1])))
        upper = where(beta == 0, upper, minimum(upper, maximum(ends[0], ends[1])))
    return lower, upper


def _sampled_model(inputs: Sequence[Number], powers: Callable[..., Any]) -> tuple[Number, ...]:
    """The parameters of the sampled law: those of the base, and the four coefficients from `powers`."""
    # The market has four inputs too, so the payoff's parameters begin at the position `PARAMETERS`.
    return *inputs[len(MARKET) : PARAMETERS], *(frac(1, 1) * x for x in powers(*inputs[PARAMETERS:]))


def _cumulant_at_one(of_law: Law, model: Sequence[Number]) -> ErrorBounded:
    """ψ(1). Rounding the parameters moves it about as much as rounding z would."""
    one = frac(1, 1)
    value, slope = of_law.cumulant(0, one, one, model), of_law.cumulant(1, one, one, model)
    return ErrorBounded(value, 2 * epsilon() * (abs(value) + abs(slope) + of_law.term_size(one, one, model)))


def _mean_coefficients(model: Sequence[Number]) -> tuple[Number, Number]:
    """The means of α and of β over the dates: how much of the drift the numeraire and the product have."""
    mean = frac(law.rule.fixings + 1, 2 * law.rule.fixings) if law.rule.fixings else frac(1, 2)
    return model[_ALPHA_0] + model[_ALPHA_1] * mean, model[_BETA_0] + model[_BETA_1] * mean


def _reduction(inputs: Sequence[Number], powers: Callable[..., Any]) -> Reduction:
    """The reduced market. Its dividend takes out the martingale correction that the kernels will add."""
    spot, _, rate, dividend = inputs[: len(MARKET)]
    rate, dividend, model = rounded_input(rate), rounded_input(dividend), _sampled_model(inputs, powers)
    drift = rate - dividend - _cumulant_at_one(law.base, model[:_ALPHA_0])
    alpha, beta = map(rounded_once, _mean_coefficients(model))
    degrees = model[_ALPHA_0] + model[_ALPHA_1], model[_BETA_0] + model[_BETA_1]
    reduced_rate = rate - drift * alpha
    reduced_dividend = reduced_rate - drift * beta - _cumulant_at_one(law, model)
    weight = power(spot, degrees[0])
    weight = ErrorBounded(weight, epsilon() * weight * (1 + abs(degrees[0]) * (1 + abs(log(spot)))))
    return Reduction(weight, power(spot, degrees[1]), reduced_rate, reduced_dividend, model, (degrees,))


def _reduction_slopes(inputs: Sequence[Number], powers: Callable[..., Any]) -> list[list[Number]]:
    """The derivatives of `_reduction`, as `LinePart` wants them. The zeros that end a row are left out."""
    model, one = _sampled_model(inputs, powers), frac(1, 1)
    (alpha, beta), count = _mean_coefficients(model), PARAMETERS - len(_COEFFICIENTS)
    of_base, of_mean = zeros(count + 1), zeros(PARAMETERS + 1)
    law.base.sensitivity(of_base, 0, one, *_of_base(model))
    law.sensitivity(of_mean, 0, one, one, model)
    # The cancellation is measured off the real axis, where no derivative is zero by accident.
    rounding = 4 * epsilon() * law.base.cancellation(make_complex(one, one / 2), *_of_base(model))
    rows = [[1 - alpha, 1 - alpha - beta]]
    for i in range(count):
        base = ErrorBounded(of_base[i], rounding * abs(of_base[i]))
        mean = ErrorBounded(of_mean[i], rounding * abs(of_mean[i]))
        rows.append([base * alpha, base * (alpha + beta) - mean, *[0] * i, 1])
    return rows


class _LineAtDates(LinePart):
    """The line for one set of dates. Its reduction is not generated, but linked to the sampled law."""

    def __init__(
        self, base: Law, contract: Contract, powers: Callable[..., Any], asset: str, dates: Dates
    ) -> None:
        super().__init__(_sampled_law(base, dates), contract, _reduction, _reduction_slopes, asset)
        self._powers = powers

    def _run_in_floats(self, function: Callable[..., Any], inputs: Sequence[Number]) -> Any:
        link = kernels_of(self.law).link
        return link(function)(inputs, link(self._powers))

    def _run_precisely(self, function: Callable[..., Any], inputs: Sequence[Fraction]) -> Any:
        link = mpmath_linker(self.law)
        return link(function)(list(map(rounded, inputs)), link(self._powers))


class Sampled:
    """A line on an average over this many `fixings`, as a `Part`.

    `powers` takes the payoff's parameters, and gives the powers of S and A in the numeraire and then in the
    product. A continuous average is priced by denser and denser rules for its dates, and the change from the
    last but one counts as an error of the last.
    """

    law = None

    def __init__(
        self, base: Law, contract: Contract, powers: Callable[..., Any], fixings: int | None, asset: str = "S"
    ) -> None:
        self._fixings, self._line_at = fixings, partial(_LineAtDates, base, contract, powers, asset)

    def in_floats(self, kernel: Kernel, inputs: Sequence[Number], request: Request, answers: Answers) -> int:
        def attempt(density: int) -> Answers:
            line, found = self._line_at(Dates(self._fixings, density)), empty_answers(*answers.values.shape)
            line.in_floats(kernels_of(line.law).by_numpy, inputs, request, found)
            return found

        if self._fixings:
            found = attempt(density=0)
        else:
            found = _with_float_change(successive_trials(attempt, _FLOAT_DENSITIES[0], _next_float_density))
        answers.values[:], answers.errors[:], answers.methods[:] = found
        return answers.count_unresolved()

    def precisely(self, inputs: Sequence[Fraction], request: Request) -> Answer:
        def attempt(density: int) -> Answer:
            return self._line_at(Dates(self._fixings, density)).precisely(inputs, request)

        if self._fixings:
            return attempt(density=0)
        digits = request.digits
        first = max(math.ceil(_DENSITY_PER_DIGIT * digits), _FLOAT_DENSITIES[0])
        return _with_change(successive_trials(attempt, first, partial(_next_density, digits)), digits)


def _with_float_change(trials: Sequence[Trial[int, Answers]]) -> Answers:
    """The last answers, with their change from the ones before added to their errors."""
    (_, coarser), (_, finer) = trials[-2:]
    return finer._replace(errors=finer.errors + abs(finer.values - coarser.values))


def _next_float_density(trials: Sequence[Trial[int, Answers]]) -> int | None:
    """The next density, while some option misses its tolerance only because of that change; then None."""
    if len(trials) > 1:
        values, errors, _ = trials[-1].outcome
        may_improve = are_accurate(values, errors) & ~are_accurate(values, _with_float_change(trials).errors)
        if not may_improve.any() or len(trials) == len(_FLOAT_DENSITIES):
            return None
    return _FLOAT_DENSITIES[len(trials)]


def _with_change(trials: Sequence[Trial[int, Answer]], digits: int) -> Answer:
    """`_with_float_change` at arbitrary precision, where an output may be infinite."""
    (_, coarser), (_, finer) = trials[-2:]
    with working_precision(digits + GUARD_DIGITS):
        outputs = zip(finer.errors, finer.values, coarser.values, strict=True)
        return finer._replace(errors=[e + (0 if new == old else abs(new - old)) for e, new, old in outputs])


def _next_density(digits: int, trials: Sequence[Trial[int, Answer]]) -> int | None:
    if len(trials) > 1:
        with working_precision(digits + GUARD_DIGITS):
            found = scales_and_errors(_with_change(trials, digits))
            if all(x.has(digits - 1) or x.error < ABSOLUTE_TOLERANCE for x in found):
                return None
    if len(trials) > _MOST_REFINEMENTS:
        raise AccuracyError(f"the mean over the dates does not reach {digits} digits at this market")
    return math.ceil(_DENSITY_GROWTH * trials[-1].setting)
