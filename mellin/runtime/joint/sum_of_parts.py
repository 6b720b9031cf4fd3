"""A price on two assets or on an average, as the sum of the prices of its parts."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import epsilon
from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.errors import AccuracyError, MethodUnavailable
from mellin.runtime.functions import Number
from mellin.runtime.pricing.drivers.array_batch import all_accurate
from mellin.runtime.pricing.drivers.kernel_choice import Kernel, kernels_of
from mellin.runtime.pricing.evaluator import Evaluator
from mellin.runtime.pricing.formula.printed_formula import PrintedFormula, require_series
from mellin.runtime.pricing.law_and_contract import Contract, Law
from mellin.runtime.pricing.pricing_problem import Underlyings
from mellin.runtime.pricing.requests import (
    GUARD_DIGITS,
    Answer,
    Answers,
    Part,
    Request,
    empty_answers,
    rounded_answer,
)
from mellin.runtime.pricing.tolerances import (
    ABSOLUTE_TOLERANCE,
    FORMULA,
    PRICE_TOLERANCE,
    SERIES,
    UNRESOLVED,
    is_accurate,
)
from mellin.runtime.refinement import Approximation, refine

SMALLEST_GREEK_SCALE = 1e-4
"""The tolerance of a Greek is relative to its own size, or to this share of the price if that is more.

A Greek can pass through zero as a difference of terms of about the size of the price. At this share its
tolerance is 2e-13 of the price, which is about the least that float64 can meet.
"""

SPARE_PART_DIGITS = 2
"""The parts are first asked for this many more digits than their sum, which covers ordinary cancellation."""

_PART_CANCELLATION_DIGITS = 40
"""By how many digits the parts of a price may cancel. It is a limit on time: with these added, a float price
takes the quadrature of regions close to the most digits that it gives."""

_TOLERANCE_DIGITS = round(-math.log10(PRICE_TOLERANCE))
"""A float is asked for no more digits than these, since each one slows the quadrature."""


class JointEvaluator(Evaluator):
    """An `Evaluator` of a payoff on two assets, or on an average and the last price.

    `contract` pays on both prices, and has no terms. There is one of `formulas` for each of `parts`.
    """

    def __init__(
        self,
        law: Law,
        underlyings: Underlyings,
        contract: Contract,
        parts: Sequence[Part],
        formulas: Sequence[PrintedFormula],
    ) -> None:
        super().__init__(law, contract, underlyings=underlyings, part=SumOfParts(law, parts, formulas))


class SumOfParts:
    """A `Part` that adds up others. They need not mark a failure, since the error of the sum decides."""

    def __init__(self, law: Law, parts: Sequence[Part], formulas: Sequence[PrintedFormula]) -> None:
        # A kernel that no part would call is not worth compiling.
        self.law = law if any(part.law is law for part in parts) else replace(law, compilable=False)
        self._parts, self._formulas = parts, formulas

    def in_floats(self, kernel: Kernel, inputs: Sequence[Number], request: Request, answers: Answers) -> int:
        if request.method == FORMULA:
            answers.methods.fill(UNRESOLVED)
            return answers.count_unresolved()
        first, *others = self._parts
        first.in_floats(self._kernel_for(first, kernel), inputs, request, answers)
        for part in others:
            found = empty_answers(*answers.values.shape)
            part.in_floats(self._kernel_for(part, kernel), inputs, request, found)
            answers.values[:] += found.values
            answers.errors[:] += found.errors + epsilon() * abs(found.values)
            # The sum reports the highest code among its parts' methods. UNRESOLVED is the highest of all.
            np.maximum(answers.methods, found.methods, out=answers.methods)
        answers.methods[~are_accurate(answers.values, answers.errors)] = UNRESOLVED
        return answers.count_unresolved()

    def _kernel_for(self, part: Part, kernel: Kernel) -> Kernel:
        """The kernel that was chosen serves `self.law` only. A part with another law gets NumPy's."""
        return kernel if part.law is None or part.law is self.law else kernels_of(part.law).by_numpy

    def precisely(self, inputs: Sequence[Fraction], request: Request) -> Answer:
        digits = _TOLERANCE_DIGITS if request.for_float else request.digits
        totals: list[Answer] = []

        def attempt(precision: float) -> list[Approximation]:
            totals.append(self._total(inputs, request._replace(digits=math.ceil(precision))))
            return scales_and_errors(totals[-1])

        start, limit = digits + SPARE_PART_DIGITS, digits + _PART_CANCELLATION_DIGITS
        negligible = ABSOLUTE_TOLERANCE if request.for_float else 0.0
        with working_precision(GUARD_DIGITS):
            found = refine(attempt, digits, start, limit, negligible=negligible)
            if not all(x.has(digits) or abs(x.value) + x.error < ABSOLUTE_TOLERANCE for x in found):
                raise AccuracyError(
                    f"the parts of the price cancel by over {_PART_CANCELLATION_DIGITS} digits at this market"
                )
        values, errors, method = totals[-1]
        return rounded_answer(list(map(Approximation, values, errors)), request.digits, method)

    def _total(self, inputs: Sequence[Fraction], request: Request) -> Answer:
        pairs = zip(self._parts, self._formulas, strict=True)
        found = [_part_answer(part, formula, inputs, request) for part, formula in pairs]
        with working_precision(request.digits + GUARD_DIGITS):
            totals = [
                Approximation.total(
                    [Approximation(mp.convert(x.values[i]), mp.convert(x.errors[i])) for x in found]
                )
                for i in range(request.outputs)
            ]
        return Answer([x.value for x in totals], [x.error for x in totals], max(x.method for x in found))


def _part_answer(part: Part, formula: PrintedFormula, inputs: Sequence[Fraction], request: Request) -> Answer:
    """The printed formula is summed if it is asked for, or if a series is and the part has no recurrence."""
    if request.method != FORMULA:
        try:
            return part.precisely(inputs, request)
        except MethodUnavailable:
            if request.method != SERIES:
                raise
        require_series(formula)
    value, error = formula.summation_at(inputs, as_printed=True)(request.digits)
    return Answer([value], [error], request.method)


def are_accurate(values: Any, errors: Any) -> Any:
    """For each option, whether all its float64 outputs meet their tolerance."""
    if values.shape[1] == 1:
        return is_accurate(values[:, 0], errors[:, 0], 0)
    return all_accurate(np.maximum(abs(values), SMALLEST_GREEK_SCALE * abs(values[:, :1])).T, errors.T)


def scales_and_errors(answer: Answer) -> list[Approximation]:
    """For each output, the size from which its digits are counted, and its error. Infinity is exact."""
    least = SMALLEST_GREEK_SCALE * abs(answer.values[0])
    return [
        Approximation(mp.one, mp.zero) if mp.isinf(value) else Approximation(max(abs(value), least), error)
        for value, error in zip(answer.values, answer.errors, strict=True)
    ]
