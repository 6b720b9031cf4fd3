"""The object that a generated module exports: it takes keywords, and gives prices and Greeks."""

import inspect
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from fractions import Fraction
from functools import lru_cache, partial, reduce, wraps
from typing import Any, NoReturn

import mpmath
import numpy as np

from mellin.runtime.arithmetic.precision import checked_digits, exported, rounded, working_precision
from mellin.runtime.errors import InputError, MethodUnavailable, unknown_name
from mellin.runtime.pricing.drivers.kernel_choice import Kernel, kernels_of
from mellin.runtime.pricing.float_prices import CHUNK, FloatJob, answers_in_float64
from mellin.runtime.pricing.formula.printed_formula import PrintedFormula
from mellin.runtime.pricing.inputs import as_exact, common_shape, convert_to_floats
from mellin.runtime.pricing.law_and_contract import Contract, Law
from mellin.runtime.pricing.packs import MATURITY, varies
from mellin.runtime.pricing.pricing_problem import OneAssetPart, PricingProblem, Underlyings
from mellin.runtime.pricing.requests import EXTRA_RESULT_DIGITS, Answers, Part, Request
from mellin.runtime.pricing.tolerances import CONTOUR, FORMULA, METHODS, SERIES, UNRESOLVED
from mellin.runtime.result import Result

Shape = tuple[int, ...]

_FLOAT_DIGITS = 15
"""The digits that are asked of a higher precision when it computes a float."""

_METHOD_NAMES = np.array(METHODS, object)
_METHOD_CODES = {None: None, "series": SERIES, "contour": CONTOUR, "formula": FORMULA}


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


class Evaluator:
    """Prices by keyword: spot, maturity, rate, dividend, and the parameters of the model and the payoff.

    Every number broadcasts. Without `digits` the result is float64, right to a relative 1e-10; with it,
    mpmath numbers that are right to that many digits. `method` forces "series" or "contour", or with
    "formula" sums the series exactly as they are printed.
    """

    _is_greek = False

    def __init__(
        self,
        law: Law,
        contract: Contract,
        formula: PrintedFormula | None = None,
        *,
        underlyings: Underlyings | None = None,
        part: Part | None = None,
    ) -> None:
        """By default the underlying is one asset that follows `law`, and the contract is the only part."""
        part = part or OneAssetPart(law, contract, formula)
        self._problem = PricingProblem(underlyings or Underlyings.one_asset(law), contract, part)
        self._kernel_law = part.law or law
        self._fixed_kernel: Kernel | None = None
        self._supervisor: Callable[..., int] | None = None

    def price(self, /, *, method: Any = None, digits: Any = None, **keywords: Any) -> Any:
        """The price alone, without its error."""
        answers, shape, _ = self._answers(keywords, digits, _code_of(method), outputs=1)
        return _shaped(answers.values, shape)

    def evaluate(self, /, *, method: Any = None, digits: Any = None, **keywords: Any) -> Result:
        """The price with its error and the method that gave it."""
        answers, shape, _ = self._answers(keywords, digits, _code_of(method), outputs=1)
        columns = answers.values, answers.errors, _METHOD_NAMES[answers.methods]
        return Result(*(_shaped(column, shape) for column in columns))

    def greeks(self, /, *, method: Any = None, digits: Any = None, **keywords: Any) -> Mapping[str, Any]:
        """The price and its derivatives. One that is infinite is returned as infinity."""
        if _code_of(method) in (SERIES, FORMULA):
            raise InputError("the Greeks come from the contour: leave out `method`")
        greeks = self._problem.greeks
        answers, shape, inputs = self._answers(keywords, digits, CONTOUR, len(greeks))
        return Greeks(
            (name, _over_spots(_shaped(column, shape), [inputs[position] for position in spots], digits))
            for (name, spots), column in zip(greeks, answers.values.T, strict=True)
        )

    def running(self, formula: Callable[..., Any]) -> Callable[..., Any]:
        """A function with the arguments of the module's `formula`, which runs it by `method="formula"`."""
        signature = inspect.signature(formula)

        @wraps(formula)
        def as_printed(*arguments: Any, **named: Any) -> Any:
            inputs = signature.bind(*arguments, **named).args
            return self.price(method="formula", **dict(zip(self._problem.names, inputs, strict=True)))

        # The result takes the function's name in its module, and `pickle` must still find the function.
        formula.__qualname__ += ".__wrapped__"
        return as_printed

    def with_kernel(self, *, compiled: bool) -> "Evaluator":
        """A copy that always uses one float64 kernel: the compiled one if it can be had, or NumPy's.

        This is for verification, which must know which kernel it checks.
        """
        fixed, kernels = copy(self), kernels_of(self._kernel_law)
        fixed._fixed_kernel = kernels.compiled_within(math.inf) if compiled else kernels.by_numpy
        return fixed

    def supervised(self, supervisor: Callable[..., int]) -> "Evaluator":
        """A copy that calls `supervisor(kernel, *arguments)` in place of each call of its float64 kernel.

        This is for calibration, which has its own rule for an option that float64 leaves unresolved.
        """
        supervised = copy(self)
        supervised._supervisor = supervisor
        return supervised

    def _answers(
        self, keywords: dict[str, Any], digits: Any, method: int | None, outputs: int
    ) -> tuple[Answers, Shape, Any]:
        """The answers, the shape to which the inputs broadcast, and the inputs."""
        problem, inputs = self._problem, self._problem.inputs_from(keywords)
        if digits is not None:
            request = Request(checked_digits(digits), method, outputs, False, self._is_greek)
            inputs = list(map(as_exact, problem.names, inputs))
            shape = common_shape(problem.names, inputs)
            return self._to_digits(inputs, shape, request), shape, inputs
        request = _float_request(method, outputs, self._is_greek)
        shape = convert_to_floats(problem.names, inputs)
        kernel = self._fixed_kernel or self._kernel_for(inputs, shape, request)
        if self._supervisor:
            kernel = partial(self._supervisor, kernel)
        return answers_in_float64(FloatJob(problem, kernel, request, shape), inputs), shape, inputs

    def _kernel_for(self, inputs: Sequence[Any], shape: Shape, request: Request) -> Kernel:
        """NumPy's kernel or the compiled one. Only options that a kernel will price count for compiling."""
        problem, kernels, count = self._problem, kernels_of(self._kernel_law), math.prod(shape)
        if request.method == FORMULA:
            return kernels.by_numpy
        count = problem.count_to_price(inputs, shape) if count > CHUNK else count
        return kernels.choose(count, varies(inputs[MATURITY : problem.payoff_start]), request.outputs)

    def _to_digits(self, inputs: Sequence[Any], shape: Shape, request: Request) -> Answers:
        """The answers at arbitrary precision, one option at a time. An option with a NaN input gets NaN."""
        count, solve = math.prod(shape), self._problem.solve
        values, errors = np.full((2, count, request.outputs), mpmath.nan, object)
        methods = np.full(count, UNRESOLVED, np.int8)
        for i, option in enumerate(zip(*(np.broadcast_to(x, shape).flat for x in inputs), strict=True)):
            if all(x == x for x in option):
                values[i], errors[i], methods[i] = solve(option, request, i, shape)
        return Answers(values, errors, methods)


class GreekEvaluator(Evaluator):
    """An evaluator whose `price` and `evaluate` give one Greek, of which `formula` is the formula.

    Without `method` it comes from the contour, as in `greeks`, and has the accuracy of that.
    """

    _is_greek = True

    def __init__(self, law: Law, contract: Contract, formula: PrintedFormula, greek: str) -> None:
        super().__init__(
            law, contract, formula, underlyings=Underlyings.one_asset(law, may_have_expired=False)
        )
        self._column = [name for name, _ in self._problem.greeks].index(greek)

    def greeks(self, /, *, method: Any = None, digits: Any = None, **keywords: Any) -> Mapping[str, Any]:
        raise InputError(
            "this is the formula of a Greek: `price` gives its value, and it has no Greeks itself"
        )

    def _answers(
        self, keywords: dict[str, Any], digits: Any, method: int | None, outputs: int
    ) -> tuple[Answers, Shape, Any]:
        if method == SERIES:
            raise MethodUnavailable('a Greek has no recurrence: its series is summed by method="formula"')
        if method == FORMULA:
            return super()._answers(keywords, digits, method, outputs)
        greeks = self._problem.greeks
        answers, shape, inputs = super()._answers(keywords, digits, CONTOUR, len(greeks))
        spots = [np.broadcast_to(inputs[position], shape).ravel() for position in greeks[self._column].spots]
        value, error = (_over_spots(x[:, self._column], spots, digits)[:, None] for x in answers[:2])
        return Answers(value, error, answers.methods), shape, inputs


@lru_cache(maxsize=64)
def _float_request(method: int | None, outputs: int, is_greek: bool) -> Request:
    return Request(_FLOAT_DIGITS, method, outputs, for_float=True, is_greek=is_greek)


def _code_of(method: str | None) -> int | None:
    try:
        return _METHOD_CODES[method]
    except (KeyError, TypeError):
        raise unknown_name("method", method, filter(None, _METHOD_CODES)) from None


@np.errstate(all="ignore")
def _over_spots(value: Any, spots: Sequence[Any], digits: int | None) -> Any:
    """A part gives a Greek times the spots in which it is a derivative, as in S²·gamma."""
    return reduce(
        operator.truediv if digits is None else np.frompyfunc(partial(_over_spot, digits), 2, 1), spots, value
    )


def _over_spot(digits: int, value: Any, spot: Fraction | float) -> Any:
    """value/spot at arbitrary precision. A spot that is a float is NaN, and then so is the value."""
    with working_precision(digits + EXTRA_RESULT_DIGITS) as mp:
        return exported(mp.mpf(value) / rounded(spot)) if isinstance(spot, Fraction) else value


def _shaped(column: Any, shape: Shape) -> Any:
    return column.reshape(shape) if shape else column.item()
