"""A part that is the price of one asset in another market, times a product of powers of the spots."""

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
from mellin.runtime.pricing.drivers.array_batch import take
from mellin.runtime.pricing.drivers.kernel_choice import Kernel, kernels_of
from mellin.runtime.pricing.flat_rows import MATURITY
from mellin.runtime.pricing.greek_multipliers import D_MATURITY, D_RATE, DELTA, FIXED_OUTPUTS, GAMMA, VALUE
from mellin.runtime.pricing.law_and_contract import Contract, Law
from mellin.runtime.pricing.payoff.contract_terms import (
    TERM_ROUNDING_LIMIT,
    is_within_tolerance,
    link_with_error_bounds,
    recompute_inaccurate,
    rounded_input,
    run_with_error_bounds,
)
from mellin.runtime.pricing.precise_prices import Option
from mellin.runtime.pricing.pricing_problem import Answers, OneAssetPart
from mellin.runtime.pricing.requests import GUARD, Answer, Request, guard_for
from mellin.runtime.pricing.tolerances import CONTOUR, PRICE_CANCELLATION_DIGITS, UNRESOLVED, is_accurate

_ALLOWED = TERM_ROUNDING_LIMIT * 2.0**-53
"""The error that the reduced market may have in float64: absolute in an exponent, and otherwise relative."""

_MOST_ROUNDING = 0.01
"""The kernels bound the effect of a rounding to first order, which needs that of an exponent to be small."""


class Reduction(NamedTuple):
    """The part is `weight` times the price at this spot, rate, dividend and model.

    The weight and the spot are products of powers of the spots. `powers` has those two for each spot.
    The numbers are `ErrorBounded`, or else exact.
    """

    weight: Number
    spot: Number
    rate: Number
    dividend: Number
    model: tuple[Number, ...]
    powers: tuple[tuple[Number, Number], ...]

    @property
    def entries(self) -> list[ErrorBounded]:
        """The rate, the dividend and the model."""
        return list(map(as_error_bounded, (self.rate, self.dividend, *self.model)))

    def rounding(self, maturity: Number) -> Number:
        """The error that the rate and the dividend bring into an exponent. Both may hold a vast ψ(1)."""
        return maturity * (as_error_bounded(self.rate).error + as_error_bounded(self.dividend).error)


class Projected:
    """A line whose law is one of the model's own kind. Both functions take all the inputs.

    `reduced` gives the `Reduction`. `slopes` has a row for the rate and for each parameter, with the
    derivatives in it of the reduced rate, dividend and parameters. `asset` tells a user what the one asset
    is.
    """

    def __init__(
        self,
        law: Law,
        contract: Contract,
        reduced: Callable[..., Any],
        slopes: Callable[..., Any],
        asset: str = "S",
    ) -> None:
        self._asset = asset
        self._problem, self._reduced, self._slopes = OneAssetPart(law, contract, None), reduced, slopes
        self.law: Law | None = self._problem.law

    def in_floats(
        self, kernel: Kernel | None, inputs: Sequence[Number], request: Request, count: int
    ) -> Answers:
        kernels = kernels_of(self._problem.law)
        found = self._by_kernel(kernel or kernels.by_numpy, inputs, request, count)
        # A kernel stops once it meets its own tolerance, but the chain rule may cancel some of those digits.
        if request.outputs > 1 and len(short := np.flatnonzero(~are_accurate(found.values, found.errors))):
            finer = self._by_kernel(kernels.with_a_fine_step, take(inputs, short), request, len(short))
            better = are_accurate(finer.values, finer.errors)
            for column, new in zip(found, finer.lines(better), strict=True):
                column[short[better]] = new
        return found

    def _by_kernel(self, kernel: Kernel, inputs: Sequence[Number], request: Request, count: int) -> Answers:
        problem, inner = self._problem, self._inner(request)
        reduction, maturity = self._reduction_in_floats(inputs), inputs[MATURITY]
        market = as_error_bounded(reduction.spot).value, maturity, *self._accurate_entries(reduction, inputs)
        found = Answers(
            np.empty((count, inner.outputs)), np.empty((count, inner.outputs)), np.empty(count, np.int8)
        )
        own = inputs[len(inputs) - len(problem.contract.parameters) :]
        if problem.in_floats(kernel, [*market, *own], inner, found):
            # A Greek of the one asset may be near its zero. Then its error still holds, and may be enough.
            has_price = is_accurate(found.values[:, VALUE], found.errors[:, VALUE], VALUE)
            found.errors[~has_price] = np.inf
            found.methods[has_price & (found.methods == UNRESOLVED)] = CONTOUR
        outputs = list(map(ErrorBounded, found.values.T, found.errors.T))
        slopes = self._slopes_in_floats(inputs) if request.outputs > 1 else None
        values, errors = np.empty((2, count, request.outputs))
        for i, output in enumerate(_chained(reduction, slopes, maturity, outputs)):
            values[:, i], errors[:, i] = output.value, output.error
        errors[np.logical_not(reduction.rounding(maturity) < _MOST_ROUNDING)] = np.inf
        return Answers(values, errors, found.methods)

    def precisely(self, inputs: Sequence[Fraction], request: Request) -> Answer:
        problem, loss = self._problem, self._loss(inputs)
        option = Option(problem.law, problem.contract, None, inputs, partial(self._market, inputs), loss)
        try:
            found = option.solve(self._inner(request))
        except InputError as refusal:
            raise type(refusal)(f"with S for {self._asset}: " * (self._asset != "S") + str(refusal)) from None
        with working_precision(2 * (request.digits + guard_for(inputs)) + loss):
            outputs = [ErrorBounded(mp.convert(v), mp.convert(e)) for v, e in zip(*found[:2], strict=True)]
            slopes = self._slopes_precisely(inputs) if request.outputs > 1 else None
            chained = _chained(self._reduction_precisely(inputs), slopes, rounded(inputs[MATURITY]), outputs)
        return Answer([x.value for x in chained], [x.error for x in chained], found.method)

    def _inner(self, request: Request) -> Request:
        return request if request.outputs == 1 else request._replace(outputs=len(self._problem.greeks))

    def _accurate_entries(self, reduction: Reduction, inputs: Sequence[Number]) -> list[Number]:
        """The rate, the dividend and the model in float64, however much cancels within them."""
        accurate = np.less(reduction.rounding(inputs[MATURITY]), _ALLOWED)
        for parameter in reduction.model:
            accurate = accurate & is_within_tolerance(as_error_bounded(parameter), _ALLOWED)
        with working_precision(GUARD):
            return recompute_inaccurate(
                reduction.entries, accurate, lambda x: self._market(x)[MATURITY + 1 :], inputs
            )

    def _market(self, inputs: Sequence[Fraction]) -> list[Number]:
        """The inputs of the one asset. They are worked out with over twice the digits in force."""
        with working_precision(2 * (mp.dps + guard_for(inputs))):
            reduction = self._reduction_precisely(inputs)
            spot, maturity = as_error_bounded(reduction.spot).value, rounded(inputs[MATURITY])
            return [spot, maturity, *(entry.value for entry in reduction.entries)]

    def _loss(self, inputs: Sequence[Fraction]) -> int:
        """The digits that the reduced rate and dividend cost an exponent."""
        with working_precision(GUARD + guard_for(inputs)):
            rounding = self._reduction_precisely(inputs).rounding(rounded(inputs[MATURITY]))
            loss = mp.log10(1 + rounding / mp.eps)
        if not loss < PRICE_CANCELLATION_DIGITS:
            raise AccuracyError(
                f"the drift that the model gives {self._asset} is too large: over "
                f"{PRICE_CANCELLATION_DIGITS} digits would "
                "cancel. Check the units of the parameters"
            )
        return math.floor(loss)

    def _reduction_in_floats(self, inputs: Sequence[Number]) -> Reduction:
        return link_with_error_bounds(self._reduced)(*map(rounded_input, inputs))

    def _reduction_precisely(self, inputs: Sequence[Fraction]) -> Reduction:
        return run_with_error_bounds(self._reduced, inputs)

    def _slopes_in_floats(self, inputs: Sequence[Number]) -> Any:
        return link_with_error_bounds(self._slopes)(*map(rounded_input, inputs))

    def _slopes_precisely(self, inputs: Sequence[Fraction]) -> Any:
        return run_with_error_bounds(self._slopes, inputs)


def _chained(
    reduction: Reduction, slopes: Any, maturity: Number, inner: Sequence[ErrorBounded]
) -> list[ErrorBounded]:
    """The outputs of the part from those of its one asset. Without slopes there is only the value."""
    outputs = [inner[VALUE]]
    if slopes is not None:
        outputs += _in_spots(reduction.powers, *inner[: GAMMA + 1])
        # The dividend lowers the forward as the spot raises it.
        gradient = [inner[D_RATE], -inner[DELTA] * maturity, *inner[FIXED_OUTPUTS:]]
        outputs += inner[D_MATURITY], *(_combined(row, gradient) for row in slopes)
    return [output * reduction.weight for output in outputs]


def _in_spots(powers: Sequence[tuple[Number, Number]], *inner: ErrorBounded) -> Iterator[ErrorBounded]:
    """The first and second derivatives, each multiplied by its spots."""
    yield from (_combined((p, a), inner) for p, a in powers)
    yield from (_combined((p * (p - 1), a * (2 * p + a - 1), a * a), inner) for p, a in powers)
    yield from (
        _combined((p * q, p * b + q * a + a * b, a * b), inner) for (p, a), (q, b) in combinations(powers, 2)
    )


def _combined(coefficients: Sequence[Number], outputs: Sequence[ErrorBounded]) -> ErrorBounded:
    terms = (output * coefficient for coefficient, output in zip(coefficients, outputs, strict=False))
    return sum(terms, as_error_bounded(0))
