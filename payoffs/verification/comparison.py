"""The work of one task: each method of an evaluator against the oracle, for the cases of one market."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Context, Inexact
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from mellin.runtime.arithmetic.precision import mp, under_lock, working_precision
from mellin.runtime.errors import AccuracyError, ImpossiblePrice, InputError, MethodUnavailable
from mellin.runtime.pricing import Evaluator
from mellin.runtime.result import Result
from payoffs.claims import Claim
from payoffs.evaluators import evaluator_for
from payoffs.generation import in_memory
from payoffs.generation.module_writer import standalone_module
from payoffs.language.payoff import JointPayoff, Payoff
from payoffs.language.payoff_printer import as_typed
from payoffs.models import COMMAND_NAMES
from payoffs.models.joint import GeometricAverage
from payoffs.verification.grid_cases import Case
from payoffs.verification.oracle.joint_oracle import JointMarket, JointOracle
from payoffs.verification.oracle.one_asset_oracle import BaseOracle, Oracle
from payoffs.verification.report import FLOAT_DIGITS, FLOAT_UNDERFLOW, PRECISE_METHODS, SERIES_METHODS, Check

_EXTRA_DIGITS = 3
"""The oracle aims at this many digits more than are checked, and must reach all but one of them. Its error is
then at most a hundredth of the tolerance."""

_FEWEST_DIGITS = 18
"""The least that the oracle aims at: two more than a float has, so that a float's `error` can be judged."""

_COPIES = 16
"""The length of the array that the method "array" prices. It is arbitrary, and only the last is compared."""


_run_source = lru_cache(maxsize=32)(in_memory.run)
_source_of = lru_cache(maxsize=32)(under_lock(standalone_module))


@dataclass(frozen=True)
class Task:
    """The cases of one market, which an executor can run in another process.

    `evaluator` is a module or its source, or any object with `evaluate`. None stands for the one that
    `payoffs.price` uses or, if the task `derives_anew`, for the module that the generator writes now.
    """

    cases: tuple[Case, ...]
    methods: tuple[str, ...]
    digits: int
    evaluator: Any
    derives_anew: bool = False


def run_task(task: Task) -> tuple[Check, ...]:
    comparison = _Comparison(task)
    return tuple(check for case in task.cases for check in comparison.checks(case))


def model_name(model: Any) -> str:
    """The name that a report gives to the class of a model, or to the kind of a joint one."""
    if isinstance(model, GeometricAverage):
        return f"{model_name(model.model)} --average {model.fixings or 'continuous'}"
    return str(COMMAND_NAMES.get(model, model.__name__))


def payoff_name(payoff: Payoff | JointPayoff) -> str:
    return payoff.name or as_typed(payoff.expression)


def _evaluator_for_case(task: Task, case: Case) -> Any:
    given = _source_of(Claim(case.payoff, case.market.model)) if task.derives_anew else task.evaluator
    if given is None:
        return evaluator_for(case.payoff, case.market.model)
    return _run_source(given)["EVALUATOR"] if isinstance(given, str) else getattr(given, "EVALUATOR", given)


class _Comparison:
    """The checks of one task. It keeps its oracles, so that the payoffs of a market share the density."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._oracles: dict[tuple[Any, ...], BaseOracle] = {}

    def checks(self, case: Case) -> Iterator[Check]:
        names = model_name(case.market.model), payoff_name(case.payoff)
        inputs = tuple((name, _exact_text(value)) for name, value in case.keywords().items())
        oracle_digits = max(self._task.digits + _EXTRA_DIGITS, _FEWEST_DIGITS)
        # The reference price is computed once, and only if some method gives an answer.
        reference = cache(lambda: self._reference_price(case, oracle_digits))
        for method in self._task.methods:
            check = Check(*names, method, case.regime, inputs, outcome="failed")
            try:
                answer = _answer(self._task, case, method)
            except Exception as error:
                # Any exception of an evaluator is recorded in its check, and the run goes on.
                yield _check_of_refusal(check, error, case)
            else:
                yield self._check_of_answer(replace(check, answer=answer), answer, reference(), case)

    def _check_of_answer(self, check: Check, answer: Result, reference: Result | str, case: Case) -> Check:
        if check.method in PRECISE_METHODS:
            return _check_of_value(check, answer, reference, self._task.digits)
        as_decimals = _check_of_value(check, answer, reference, FLOAT_DIGITS)
        if as_decimals.outcome == "agreed" or isinstance(reference, str):
            return as_decimals
        # Rounding the inputs to floats is not the evaluator's error, so the price at those floats passes too.
        market = replace(case.market, **_nearest_floats(vars(case.market)))
        in_floats = replace(case, market=market, arguments=_nearest_floats(case.arguments))
        return _check_of_value(check, answer, self._reference_price(in_floats, _FEWEST_DIGITS), FLOAT_DIGITS)

    def _reference_price(self, case: Case, digits: int) -> Result | str:
        """The oracle's price, or the reason why it has none to these digits."""
        key = (digits, *case.market.keywords().values())
        if key not in self._oracles:
            kind = JointOracle if isinstance(case.market, JointMarket) else Oracle
            self._oracles[key] = kind(case.market, digits)
        try:
            reference = self._oracles[key].price(case.payoff, case.arguments)
        except AccuracyError as error:
            return str(error)
        with working_precision(15):
            value, bound = mp.convert(reference.value), mp.convert(reference.error)
            reached = bound <= abs(value) * mp.mpf(10) ** (1 - digits)
            return reference if reached else f"it gave {mp.nstr(value, 15)} ± {mp.nstr(bound, 2)}"


def _answer(task: Task, case: Case, method: str) -> Result:
    """The evaluator's result. "float64" runs on NumPy, and "array" on compiled code if that is allowed."""
    evaluator = _evaluator_for_case(task, case)
    if method in SERIES_METHODS and case.has_distant_levels:
        raise AccuracyError("not tried: the breakpoints are too far apart at this maturity")
    if method in SERIES_METHODS and case.has_many_folds:
        raise AccuracyError("not tried: a series of so many folds can be summed only near the money")
    if method in PRECISE_METHODS:
        return evaluator.evaluate(digits=task.digits, method=method, **case.keywords())
    floats = {name: float(value) for name, value in case.keywords().items()}
    if isinstance(evaluator, Evaluator):
        is_compiled = method == "array" and os.environ.get("MELLIN_COMPILE") != "0"
        evaluator = evaluator.with_kernel(compiled=is_compiled)
    if method == "float64":
        return evaluator.evaluate(**floats)
    results = evaluator.evaluate(**{**floats, "spot": [floats["spot"]] * _COPIES})
    return Result(float(results.value[-1]), float(results.error[-1]), results.method[-1])


def _check_of_refusal(check: Check, error: Exception, case: Case) -> Check:
    """The check of an evaluator that raised. It has failed, unless the method or the case excuses that."""
    if isinstance(error, MethodUnavailable) and check.method in SERIES_METHODS:
        return replace(check, outcome="unavailable", note=str(error))
    declined = isinstance(error, AccuracyError) and not isinstance(error, ImpossiblePrice)
    may_decline = check.method in SERIES_METHODS or case.has_distant_levels
    if (declined and may_decline) or (type(error) is InputError and case.may_be_infinite):
        return replace(check, outcome="skipped", note=str(error))
    return replace(check, note=f"{type(error).__name__}: {error}")


def _check_of_value(check: Check, answer: Result, reference: Result | str, digits: int) -> Check:
    if isinstance(reference, str):
        return replace(check, note=f"the quadrature did not reach the digits: {reference}")
    # The precision is a safe margin over that of both numbers.
    with working_precision(digits + 2 * _FEWEST_DIGITS):
        value, expected = mp.convert(answer.value), mp.convert(reference.value)
        gap, oracle_error = abs(value - expected), mp.convert(reference.error)
        absolute_tolerance = 0 if check.method in PRECISE_METHODS else FLOAT_UNDERFLOW
        # Where nothing is paid there are no digits to count, and the tolerance is absolute.
        scale = abs(expected) or 1
        counted = abs(expected) > absolute_tolerance and mp.isfinite(gap)
        fault = _fault(check, answer, gap - oracle_error - absolute_tolerance, scale * mp.mpf(10) ** -digits)
        # Two digits more than are checked are shown, or the 17 that identify a float.
        shown = digits + 2 if check.method in PRECISE_METHODS else 17
        return replace(
            check,
            outcome="failed" if fault else "agreed",
            digits=round(float(-mp.log10(max(gap, oracle_error) / scale)), 2) if counted else None,
            value=mp.nstr(value, shown),
            quadrature=mp.nstr(expected, shown),
            note=fault,
        )


def _fault(check: Check, answer: Result, excess: Any, tolerance: Any) -> str:
    """What is wrong with an answer, if anything. `excess` is the difference less the oracle's error."""
    if not excess <= tolerance:
        return "the value is wrong"
    if not excess <= (claimed := mp.convert(answer.error)):
        return f"it is off by {mp.nstr(excess, 2)} but claims an error of {mp.nstr(claimed, 2)}"
    # Regions of two assets have a quadrature in place of a contour.
    if check.method in PRECISE_METHODS and answer.method.replace("quadrature", "contour") != check.method:
        return f"the {answer.method} gave the value"
    return ""


def _nearest_floats(given: Any) -> Any:
    """The same with each fraction rounded to a float, inside mappings too."""
    if isinstance(given, Mapping):
        return {name: _nearest_floats(x) for name, x in given.items()}
    return Fraction(float(given)) if isinstance(given, Fraction) else given


def _exact_text(number: Fraction) -> str:
    """The number as a decimal if one of 60 digits is exact, and otherwise as a fraction."""
    try:
        return f"{Context(prec=60, traps=[Inexact]).divide(number.numerator, number.denominator):g}"
    except Inexact:
        return str(number)
