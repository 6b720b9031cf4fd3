"""A price as the sum of its parts."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.errors import AccuracyError, MethodUnavailable
from mellin.runtime.functions import Number
from mellin.runtime.pricing.drivers.array_batch import all_accurate
from mellin.runtime.pricing.drivers.kernel_choice import Kernel
from mellin.runtime.pricing.evaluator import Evaluator
from mellin.runtime.pricing.law_and_contract import Contract, Law
from mellin.runtime.pricing.pricing_problem import Answers, Greek, PricingProblem, greeks_on_one_asset
from mellin.runtime.pricing.printed_formula import Summable
from mellin.runtime.pricing.requests import GUARD, Answer, Request, answer_of
from mellin.runtime.pricing.tolerances import ABSOLUTE_TOLERANCE, FORMULA, SERIES, UNRESOLVED, is_accurate
from mellin.runtime.refinement import Approximation, refine

PART_LOSS = 40
"""By how many digits the parts of a price may cancel."""

_FLOAT_DIGITS = 10
"""Those of the tolerance of a float. Each further one would slow the quadrature of two assets."""

SMALL_GREEK = 1e-4
"""The tolerance of a Greek is relative to its own size, or to this share of the price if that is more."""


@dataclass(frozen=True, eq=False)
class Underlyings:
    """The inputs before those of the payoff: `market` and then `parameters`.

    `domain` takes all the inputs, and tells whether each of the `conditions` holds. Those include that the
    moments which the parts need are finite. `spots` are the places of the spots of the two prices.
    """

    market: tuple[str, ...]
    parameters: tuple[str, ...]
    conditions: tuple[str, ...]
    domain: Callable[..., Any]
    spots: tuple[int, int]
    defaults: Mapping[str, Any] = field(default_factory=dict)

    @property
    def greeks(self) -> tuple[Greek, ...]:
        """The value, the derivatives in the spots, and those in maturity, rate and the parameters."""
        first, second = self.spots
        value, delta, gamma, *others = greeks_on_one_asset(self.parameters)
        if first == second:
            return value, delta, gamma, *others
        places = {"1": first, "2": second}
        deltas = (Greek(f"delta{n}", (place,)) for n, place in places.items())
        gammas = (Greek(f"gamma{n}", (place, place)) for n, place in places.items())
        return value, *deltas, *gammas, Greek("gamma12", self.spots), *others


class PricedPart(Protocol):
    """Both methods give the outputs in the order of `Underlyings.greeks`. `law` is that of its kernel."""

    law: Law | None

    def in_floats(
        self, kernel: Kernel | None, inputs: Sequence[Number], request: Request, count: int
    ) -> Answers:
        """What float64 cannot deliver has a large error or is NaN. Without a kernel the part uses its own."""

    def precisely(self, inputs: Sequence[Fraction], request: Request) -> Answer:
        """One option, to about the digits that are asked for."""


class JointProblem(PricingProblem):
    """`contract` pays on both prices, and has no terms. There is a formula for each part."""

    def __init__(
        self,
        law: Law,
        underlyings: Underlyings,
        contract: Contract,
        parts: Sequence[PricedPart],
        formulas: Sequence[Summable],
    ) -> None:
        self.law = law if any(part.law is law for part in parts) else replace(law, compilable=False)
        self.contract, self.greeks, self.spots = contract, underlyings.greeks, underlyings.spots
        self._underlyings, self._parts, self._formulas = underlyings, parts, formulas
        names, conditions = (*underlyings.market, *underlyings.parameters), underlyings.conditions
        super().__init__(names, (*contract.conditions, *conditions), underlyings.defaults)

    def holds(self, inputs: Sequence[Number]) -> tuple[Any, ...]:
        return *self.contract.domain(*inputs[self.split :]), *self._underlyings.domain(*inputs)

    def in_floats(self, kernel: Kernel, inputs: Sequence[Number], request: Request, answers: Answers) -> int:
        count = len(answers.methods)
        if request.method == FORMULA:
            answers.methods.fill(UNRESOLVED)
            return count
        found = [
            p.in_floats(kernel if p.law is self.law else None, inputs, request, count) for p in self._parts
        ]
        answers.values[:], answers.errors[:], answers.methods[:] = found[0]
        for values, errors, methods in found[1:]:
            answers.values[:] += values
            answers.errors[:] += errors + 2.0**-52 * abs(values)
            np.maximum(answers.methods, methods, out=answers.methods)
        answers.methods[~are_accurate(answers.values, answers.errors)] = UNRESOLVED
        return int(np.count_nonzero(answers.methods == UNRESOLVED))

    def precisely(self, inputs: Sequence[Fraction], request: Request) -> Answer:
        digits, attempts = _FLOAT_DIGITS if request.for_float else request.digits, list[Answer]()

        def attempt(precision: float) -> list[Approximation]:
            attempts.append(self._total(inputs, request._replace(digits=math.ceil(precision))))
            return with_least_sizes(attempts[-1])

        with working_precision(GUARD):
            negligible = ABSOLUTE_TOLERANCE if request.for_float else 0
            found = refine(attempt, digits, digits + 2, digits + PART_LOSS, negligible=negligible)
            if not all(x.has(digits) or abs(x.value) + x.error < ABSOLUTE_TOLERANCE for x in found):
                raise AccuracyError(
                    f"the parts of the price cancel by over {PART_LOSS} digits at this market"
                )
        values, errors, method = attempts[-1]
        return answer_of(list(map(Approximation, values, errors)), request.digits, method)

    def _total(self, inputs: Sequence[Fraction], request: Request) -> Answer:
        found = [_solved(*pair, inputs, request) for pair in zip(self._parts, self._formulas, strict=True)]
        with working_precision(request.digits + GUARD):
            totals = [
                Approximation.total(
                    [Approximation(mp.convert(x.values[i]), mp.convert(x.errors[i])) for x in found]
                )
                for i in range(request.outputs)
            ]
        return Answer([x.value for x in totals], [x.error for x in totals], max(x.method for x in found))


def are_accurate(values: Any, errors: Any) -> Any:
    """For each option, whether all its outputs meet their tolerance."""
    if values.shape[1] == 1:
        return is_accurate(values[:, 0], errors[:, 0], 0)
    return all_accurate(np.maximum(abs(values), SMALL_GREEK * abs(values[:, :1])).T, errors.T)


def with_least_sizes(answer: Answer) -> list[Approximation]:
    """Each output at the size from which its digits are counted. One that is infinite needs none."""
    least = SMALL_GREEK * abs(answer.values[0])
    return [
        Approximation(mp.one, mp.zero) if mp.isinf(value) else Approximation(max(abs(value), least), error)
        for value, error in zip(answer.values, answer.errors, strict=True)
    ]


def _solved(part: PricedPart, formula: Summable, inputs: Sequence[Fraction], request: Request) -> Answer:
    """A part without a recurrence has only its printed formula for a series."""
    if request.method != FORMULA:
        try:
            return part.precisely(inputs, request)
        except MethodUnavailable:
            if request.method != SERIES:
                raise
    value, error = formula.summer(inputs, as_printed=True)(request.digits)
    return Answer([value], [error], request.method)


class JointEvaluator(Evaluator):
    """An `Evaluator` of a payoff on two assets, or on an average and the last price."""

    def __init__(
        self,
        law: Law,
        underlyings: Underlyings,
        contract: Contract,
        parts: Sequence[PricedPart],
        formulas: Sequence[Summable],
    ) -> None:
        self._problem, self._kernel = JointProblem(law, underlyings, contract, parts, formulas), None
