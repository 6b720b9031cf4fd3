"""`method="series"` for real powers of a logarithm.

Their double series has no recurrence by powers of k, so generated code integrates them along the contour.
Asked for the series, the engine sums the formula as it is shown.
"""

from collections.abc import Sequence
from fractions import Fraction

from mellin.runtime.pricing import Evaluator
from mellin.runtime.pricing.policy import SERIES
from mellin.runtime.pricing.precise import Answer, Request
from mellin.runtime.pricing.problem import Pricing
from payoffs.derivation.formula import Formula
from payoffs.derivation.summation import summed


class _SummedByEngine(Pricing):
    def __init__(self, problem: Pricing, formula: Formula) -> None:
        super().__init__(problem.law, problem.contract)
        self._formula = formula

    def answer(self, inputs: Sequence[Fraction], request: Request) -> Answer:
        if request.method != SERIES or inputs[1] == 0:
            return super().answer(inputs, request)
        result = summed(self._formula, dict(zip(self.names, inputs, strict=True)), request.digits)
        return Answer([result.value], [result.error], SERIES)


def with_series(evaluator: Evaluator, formula: Formula) -> Evaluator:
    evaluator._problem = _SummedByEngine(evaluator._problem, formula)
    return evaluator
