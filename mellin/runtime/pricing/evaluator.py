"""The Greeks as a user gets them.

The face of a generated module: prices and Greeks by keyword.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from fractions import Fraction
from functools import partial, reduce
from typing import Any, NoReturn

import mpmath
import numpy as np

from mellin.runtime.arithmetic.precision import checked_digits, exported, rounded, working_precision
from mellin.runtime.errors import InputError, unknown_name
from mellin.runtime.pricing.drivers.array_batch import varies
from mellin.runtime.pricing.drivers.kernel_choice import Kernel, kernels_of
from mellin.runtime.pricing.flat_rows import MATURITY
from mellin.runtime.pricing.float_prices import CHUNK, Job, in_float64
from mellin.runtime.pricing.inputs import as_exact, common_shape, read_floats
from mellin.runtime.pricing.law_and_contract import Contract, Law
from mellin.runtime.pricing.pricing_problem import Answers, OneAssetPart, PricingProblem
from mellin.runtime.pricing.printed_formula import Summable
from mellin.runtime.pricing.requests import Request
from mellin.runtime.pricing.tolerances import CONTOUR, FORMULA, METHODS, SERIES, UNRESOLVED
from mellin.runtime.result import Result


class Greeks(dict[str, Any]):
    """The value and its derivatives, by name. It cannot be changed.

    It is a dictionary because pandas takes any other mapping for a list of its keys.
    """

    def _refuse(self, *arguments: Any, **named: Any) -> NoReturn:
        raise TypeError("the Greeks cannot be changed: copy them with dict()")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return Greeks, (dict(self),)

    def __repr__(self) -> str:
        return f"Greeks({dict(self)})"


Shape = tuple[int, ...]

_NAMES = np.array(METHODS, object)
_IN_FLOATS = {
    name: Request(digits=15, method=code, outputs=1, for_float=True)
    for name, code in ((None, None), ("series", SERIES), ("contour", CONTOUR), ("formula", FORMULA))
}


class Evaluator:
    """Prices by keyword: spot, maturity, rate, dividend, and the parameters of the model and the payoff.

    Every number broadcasts. Without `digits` the result is float64, right to a relative 1e-10; with it,
    mpmath numbers that are right to that many digits. `method` forces "series" or "contour", or with
    "formula" sums the series exactly as they are printed.
    """

    _supervisor: Callable[..., int] | None = None

    def __init__(self, law: Law, contract: Contract, formula: Summable | None = None) -> None:
        self._problem: PricingProblem = OneAssetPart(law, contract, formula)
        self._kernel: Kernel | None = None

    def price(self, /, **arguments: Any) -> Any:
        """The price."""
        answers, shape, _ = self._run(arguments, _request(arguments.pop("method", None)))
        return _shaped(answers.values, shape)

    def evaluate(self, /, **arguments: Any) -> Result:
        """The price with its error and the method that gave it."""
        answers, shape, _ = self._run(arguments, _request(arguments.pop("method", None)))
        columns = answers.values, answers.errors, _NAMES[answers.methods]
        return Result(*(_shaped(column, shape) for column in columns))

    def greeks(self, /, **arguments: Any) -> Mapping[str, Any]:
        """The price and its derivatives. One that is infinite is returned as infinity."""
        greeks, digits = self._problem.greeks, arguments.get("digits")
        if _request(arguments.pop("method", None)).method in (SERIES, FORMULA):
            raise InputError("the Greeks come from the contour: leave out `method`")
        answers, shape, inputs = self._run(arguments, Request(15, CONTOUR, len(greeks), for_float=True))
        divide = operator.truediv if digits is None else np.frompyfunc(partial(_divided, digits), 2, 1)
        with np.errstate(all="ignore"):
            return Greeks(
                (name, reduce(divide, (inputs[place] for place in spots), _shaped(column, shape)))
                for (name, spots), column in zip(greeks, answers.values.T, strict=True)
            )

    def with_kernel(self, *, compiled: bool) -> "Evaluator":
        """A copy that keeps to one float64 kernel: the compiled one if it can be had, or NumPy's.

        This is for verification, which must know which kernel it checks.
        """
        pinned, kernels = copy(self), kernels_of(self._problem.law)
        pinned._kernel = kernels.within(math.inf) if compiled else kernels.by_numpy
        return pinned

    def supervised(self, supervisor: Callable[..., int]) -> "Evaluator":
        """A copy that calls `supervisor(kernel, *arguments)` in place of each call of its float64 kernel.

        This is for calibration, which decides for itself what becomes of the options that floats leave open.
        """
        watched = copy(self)
        watched._supervisor = supervisor
        return watched

    def _run(self, arguments: dict[str, Any], request: Request) -> tuple[Answers, Shape, Any]:
        """The answers, their shape, and the inputs."""
        digits, problem = arguments.pop("digits", None), self._problem
        inputs = problem.in_order(arguments)
        if digits is None:
            shape = read_floats(problem.names, inputs)
            count = math.prod(shape)
            kernel = self._kernel or self._kernel_for(inputs, shape, request)
            if self._supervisor:
                kernel = partial(self._supervisor, kernel)
            answers = in_float64(Job(problem, kernel, request, shape), inputs, count)
        else:
            digits, inputs = checked_digits(digits), list(map(as_exact, problem.names, inputs))
            shape = common_shape(problem.names, inputs)
            answers = self._to_digits(inputs, shape, request._replace(digits=digits, for_float=False))
        return answers, shape, inputs

    def _kernel_for(self, inputs: Sequence[Any], shape: Shape, request: Request) -> Kernel:
        """Only work that a kernel will really do may be a reason to wait for the compiler."""
        problem, count = self._problem, math.prod(shape)
        if request.method == FORMULA:
            return kernels_of(problem.law).by_numpy
        work = problem.count_to_price(inputs, shape) if count > CHUNK else count
        return kernels_of(problem.law).choose(work, varies(inputs[MATURITY : problem.split]), request.outputs)

    def _to_digits(self, inputs: Sequence[Any], shape: Shape, request: Request) -> Answers:
        count = math.prod(shape)
        blank = np.full((count, request.outputs), mpmath.nan, object)
        answers = Answers(blank, blank.copy(), np.full(count, UNRESOLVED, np.int8))
        for i, option in enumerate(zip(*(np.broadcast_to(x, shape).flat for x in inputs), strict=True)):
            if all(x == x for x in option):
                answers.values[i], answers.errors[i], answers.methods[i] = self._problem.solve(
                    option, request, i, shape
                )
        return answers


def _request(method: str | None) -> Request:
    try:
        return _IN_FLOATS[method]
    except (KeyError, TypeError):
        raise unknown_name("method", method, filter(None, _IN_FLOATS)) from None


def _divided(digits: int, value: Any, spot: Fraction | float) -> Any:
    with working_precision(digits + 5) as mp:
        return exported(mp.mpf(value) / rounded(spot)) if isinstance(spot, Fraction) else value


def _shaped(column: Any, shape: Shape) -> Any:
    return column.reshape(shape) if shape else column.item()
