"""A line: a part that is the price of one asset in a reduced market, times a product of powers of the spots.

A payoff N·f(U), where N and U are products of powers of the two prices, is a payoff of the asset U under the
measure that has N for its numeraire. The generator writes the rate, the dividend and the model of U under
that measure. They hold the cumulant ψ(1), which can be huge, as when a parameter is in the wrong units. So
they are computed with running error bounds, and again at a higher precision where those show a loss.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.arithmetic.precision import mp, rounded, working_precision
from mellin.runtime.arithmetic.running_error import ErrorBounded, as_error_bounded
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.functions import Number
from mellin.runtime.joint.sum_of_parts import are_accurate
from mellin.runtime.pricing.drivers.kernel_choice import Kernel, kernels_of
from mellin.runtime.pricing.greek_multipliers import D_MATURITY, D_RATE, DELTA, FIXED_OUTPUTS, GAMMA, VALUE
from mellin.runtime.pricing.law_and_contract import Contract, Law
from mellin.runtime.pricing.packs import MATURITY, take
from mellin.runtime.pricing.payoff.contract_terms import (
    TERM_ROUNDING_LIMIT,
    is_within_tolerance,
    link_with_error_bounds,
    recompute_inaccurate,
    rounded_input,
    run_with_error_bounds,
)
from mellin.runtime.pricing.precise_prices import PreciseOption
from mellin.runtime.pricing.pricing_problem import OneAssetPart
from mellin.runtime.pricing.requests import (
    GUARD_DIGITS,
    Answer,
    Answers,
    Request,
    empty_answers,
    guard_digits_for,
)
from mellin.runtime.pricing.tolerances import CONTOUR, PRICE_CANCELLATION_DIGITS, UNRESOLVED, is_accurate

_REDUCTION_TOLERANCE = TERM_ROUNDING_LIMIT * 2.0**-53
"""The error that the kernels allow for in their inputs: absolute in an exponent, and otherwise relative."""

_MOST_EXPONENT_ERROR = 0.01
"""The kernels bound the effect of a rounding error to first order. For an error δ in an exponent, that is
short by the share δ/2. So an option with a larger error than this is left to a higher precision."""


class Reduction(NamedTuple):
    """The part is `weight` times the price of one asset at this spot, rate, dividend and model.

    The weight and the spot are products of powers of the original spots. For each of those, `powers` has its
    power in the weight and in the spot. The numbers are `ErrorBounded`, or else exact.
    """

    weight: Number
    spot: Number
    rate: Number
    dividend: Number
    model: tuple[Number, ...]
    powers: tuple[tuple[Number, Number], ...]

    @property
    def entries(self) -> list[ErrorBounded]:
        """The rate, the dividend and the parameters of the model."""
        return list(map(as_error_bounded, (self.rate, self.dividend, *self.model)))

    def exponent_error(self, maturity: Number) -> Number:
        """The error that the rate and the dividend bring into an exponent."""
        return maturity * (as_error_bounded(self.rate).error + as_error_bounded(self.dividend).error)


class LinePart:
    """A line whose reduced law is of the model's own class, as a `Part`. Modules import it as `Projected`.

    `reduced` and `slopes` take all the inputs. The first gives the `Reduction`. The second gives a row for
    the rate and for each parameter, with the derivatives in it of `Reduction.entries`. `asset` describes the
    one asset in messages.
    """

    def __init__(
        self,
        law: Law,
        contract: Contract,
        reduced: Callable[..., Any],
        slopes: Callable[..., Any],
        asset: str = "S",
    ) -> None:
        self._one_asset = OneAssetPart(law, contract)
        self.law, self._reduced, self._slopes, self._asset = self._one_asset.law, reduced, slopes, asset

    def in_floats(self, kernel: Kernel, inputs: Sequence[Number], request: Request, answers: Answers) -> int:
        self._by_kernel(kernel, inputs, request, answers)
        # A kernel stops once it meets its own tolerance, but the chain rule may cancel some of those digits.
        values, errors, _ = answers
        if request.outputs > 1 and len(short := np.flatnonzero(~are_accurate(values, errors))):
            finer = empty_answers(len(short), request.outputs)
            self._by_kernel(kernels_of(self.law).with_a_fine_step, take(inputs, short), request, finer)
            better = are_accurate(finer.values, finer.errors)
            for column, new in zip(answers, finer.subset(better), strict=True):
                column[short[better]] = new
        return answers.count_unresolved()

    def _by_kernel(
        self, kernel: Kernel, inputs: Sequence[Number], request: Request, answers: Answers
    ) -> None:
        reduction, maturity = self._run_in_floats(self._reduced, inputs), inputs[MATURITY]
        market = as_error_bounded(reduction.spot).value, maturity, *self._accurate_entries(reduction, inputs)
        payoff = inputs[len(inputs) - len(self._one_asset.contract.parameters) :]
        reduced_request = self._reduced_request(request)
        found = empty_answers(len(answers.methods), reduced_request.outputs)
        if self._one_asset.in_floats(kernel, [*market, *payoff], reduced_request, found):
            # A Greek of the one asset may be near its zero. Its error bound still holds, and may be enough.
            has_price = is_accurate(found.values[:, VALUE], found.errors[:, VALUE], VALUE)
            found.errors[~has_price] = np.inf
            found.methods[has_price & (found.methods == UNRESOLVED)] = CONTOUR
        outputs = list(map(ErrorBounded, found.values.T, found.errors.T))
        slopes = self._run_in_floats(self._slopes, inputs) if request.outputs > 1 else None
        for i, output in enumerate(_by_chain_rule(reduction, slopes, maturity, outputs)):
            answers.values[:, i], answers.errors[:, i] = output.value, output.error
        answers.errors[np.logical_not(reduction.exponent_error(maturity) < _MOST_EXPONENT_ERROR)] = np.inf
        answers.methods[:] = found.methods

    def precisely(self, inputs: Sequence[Fraction], request: Request) -> Answer:
        lost_digits, market = self._digits_lost_in_exponents(inputs), partial(self._precise_market, inputs)
        option = PreciseOption(self.law, self._one_asset.contract, None, inputs, market, lost_digits)
        try:
            values, errors, method = option.solve(self._reduced_request(request))
        except InputError as refusal:
            prefix = "" if self._asset == "S" else f"with S for {self._asset}: "
            raise type(refusal)(f"{prefix}{refusal}") from None
        # The chain rule costs little, so twice the digits make its own rounding negligible.
        with working_precision(2 * (request.digits + guard_digits_for(inputs)) + lost_digits):
            outputs = list(map(ErrorBounded, map(mp.convert, values), map(mp.convert, errors)))
            slopes = self._run_precisely(self._slopes, inputs) if request.outputs > 1 else None
            reduction = self._run_precisely(self._reduced, inputs)
            outputs = _by_chain_rule(reduction, slopes, rounded(inputs[MATURITY]), outputs)
        return Answer([x.value for x in outputs], [x.error for x in outputs], method)

    def _reduced_request(self, request: Request) -> Request:
        """What to ask of the one asset, which has Greeks of its own."""
        outputs = FIXED_OUTPUTS + len(self.law.parameters)
        return request if request.outputs == 1 else request._replace(outputs=outputs)

    def _accurate_entries(self, reduction: Reduction, inputs: Sequence[Number]) -> list[Number]:
        """`Reduction.entries` as floats that are right, however much cancels within them."""
        accurate = np.less(reduction.exponent_error(inputs[MATURITY]), _REDUCTION_TOLERANCE)
        for parameter in reduction.model:
            accurate = accurate & is_within_tolerance(as_error_bounded(parameter), _REDUCTION_TOLERANCE)
        with working_precision(GUARD_DIGITS):
            return recompute_inaccurate(
                reduction.entries, accurate, lambda x: self._precise_market(x)[MATURITY + 1 :], inputs
            )

    def _precise_market(self, inputs: Sequence[Fraction]) -> list[Number]:
        """The market and the model of the one asset, computed with over twice the digits in force."""
        with working_precision(2 * (mp.dps + guard_digits_for(inputs))):
            reduction = self._run_precisely(self._reduced, inputs)
            spot, maturity = as_error_bounded(reduction.spot).value, rounded(inputs[MATURITY])
            return [spot, maturity, *(entry.value for entry in reduction.entries)]

    def _digits_lost_in_exponents(self, inputs: Sequence[Fraction]) -> int:
        """How many digits of an exponent the rounding of the reduced rate and dividend costs."""
        with working_precision(GUARD_DIGITS + guard_digits_for(inputs)):
            error = self._run_precisely(self._reduced, inputs).exponent_error(rounded(inputs[MATURITY]))
            digits = mp.log10(1 + error / mp.eps)
        if not digits < PRICE_CANCELLATION_DIGITS:
            raise AccuracyError(
                f"the drift that the model gives {self._asset} is too large: over "
                f"{PRICE_CANCELLATION_DIGITS} digits would cancel. Check the units of the parameters"
            )
        return math.floor(digits)

    def _run_in_floats(self, function: Callable[..., Any], inputs: Sequence[Number]) -> Any:
        """`reduced` or `slopes` with running error bounds. An average overrides this and the next."""
        return link_with_error_bounds(function)(*map(rounded_input, inputs))

    def _run_precisely(self, function: Callable[..., Any], inputs: Sequence[Fraction]) -> Any:
        return run_with_error_bounds(function, inputs)


def _by_chain_rule(
    reduction: Reduction, slopes: Any, maturity: Number, of_asset: Sequence[ErrorBounded]
) -> list[ErrorBounded]:
    """The outputs of the part from those of its one asset. Without `slopes` there is only the value."""
    outputs = [of_asset[VALUE]]
    if slopes is not None:
        outputs += _spot_derivatives(reduction.powers, of_asset[: GAMMA + 1])
        # The derivative in the dividend is -τ·S·delta, since the price depends on S·exp(-dividend·τ).
        gradient = [of_asset[D_RATE], -of_asset[DELTA] * maturity, *of_asset[FIXED_OUTPUTS:]]
        outputs += of_asset[D_MATURITY], *(_linear_combination(row, gradient) for row in slopes)
    return [output * reduction.weight for output in outputs]


def _spot_derivatives(
    powers: Sequence[tuple[Number, Number]], of_asset: Sequence[ErrorBounded]
) -> Iterator[ErrorBounded]:
    """The deltas and gammas of S₁^p·S₂^q·V(S₁^a·S₂^b), each times its spots and over S₁^p·S₂^q.

    `of_asset` has V, U·V′(U) and U²·V″(U).
    """
    for p, a in powers:
        yield _linear_combination((p, a), of_asset)
    for p, a in powers:
        yield _linear_combination((p * (p - 1), a * (2 * p + a - 1), a * a), of_asset)
    for (p, a), (q, b) in combinations(powers, 2):
        yield _linear_combination((p * q, p * b + q * a + a * b, a * b), of_asset)


def _linear_combination(coefficients: Sequence[Number], outputs: Sequence[ErrorBounded]) -> ErrorBounded:
    terms = (output * coefficient for coefficient, output in zip(coefficients, outputs, strict=False))
    return sum(terms, as_error_bounded(0))
