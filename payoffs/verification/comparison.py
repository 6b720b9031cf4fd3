"""The work of one task: each method of an evaluator against the quadrature, for the cases of one scene."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Context, Inexact
from enum import Enum
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from mellin.engine.locking import under_lock
from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.errors import AccuracyError, ImpossiblePrice, InputError, MethodUnavailable
from mellin.runtime.pricing import Evaluator
from mellin.runtime.result import Result
from payoffs.claims import Claim
from payoffs.evaluators import evaluator_for
from payoffs.generation import in_memory
from payoffs.generation.module_writer import standalone_module
from payoffs.language.joint.joint_payoff import JointPayoff
from payoffs.language.payoff import Payoff
from payoffs.language.payoff_printer import as_typed
from payoffs.models import COMMAND_NAMES
from payoffs.models.joint import GeometricAverage
from payoffs.verification.grid_cases import Case
from payoffs.verification.oracle.joint_oracle import JointMarket, JointOracle
from payoffs.verification.oracle.one_asset_oracle import BaseOracle, Oracle
from payoffs.verification.report import FLOAT_DIGITS, PRECISE, Check

_EXTRA_DIGITS = 3
_FEWEST_DIGITS = 18
"""Enough to judge the error estimate of a float."""

_COPIES = 16
_UNDERFLOW = 1e-290
_SERIES = ("formula", "series")


class Origin(Enum):
    """Which evaluator to check, where none is given."""

    PRODUCT = "the one that `payoffs.price` uses"
    DERIVED_NOW = "the module that the generator writes now"


_from_source = lru_cache(maxsize=32)(in_memory.run)
_source_of = lru_cache(maxsize=32)(under_lock(standalone_module))


@dataclass(frozen=True)
class Task:
    """`evaluator` is a module or its source, any object with `evaluate`, or an `Origin`."""

    cases: tuple[Case, ...]
    methods: tuple[str, ...]
    digits: int
    evaluator: Any


def run(task: Task) -> tuple[Check, ...]:
    judge = _Judge(task.methods, task.digits)
    return tuple(check for case in task.cases for check in judge.checks(case, task.evaluator))


def model_name(model: Any) -> str:
    """That of a class, or of the kind of a joint model."""
    if isinstance(model, GeometricAverage):
        return f"{model_name(model.model)} --average {model.fixings or 'continuous'}"
    return str(COMMAND_NAMES.get(model, model.__name__))


def payoff_name(payoff: Payoff | JointPayoff) -> str:
    return payoff.name or as_typed(payoff.expression)


def _evaluator(given: Any, case: Case) -> Any:
    if given is Origin.PRODUCT:
        return evaluator_for(case.payoff, case.market.model)
    if given is Origin.DERIVED_NOW:
        given = _source_of(Claim(case.payoff, case.market.model))
    return _from_source(given)["EVALUATOR"] if isinstance(given, str) else getattr(given, "EVALUATOR", given)


class _Judge:
    """Keeps one oracle for each market, so that its payoffs share the density."""

    def __init__(self, methods: Sequence[str], digits: int) -> None:
        self._methods, self._digits = methods, digits
        self._oracles: dict[tuple[Any, ...], BaseOracle] = {}

    def checks(self, case: Case, evaluator: Any) -> Iterator[Check]:
        names = model_name(case.market.model), payoff_name(case.payoff)
        inputs = tuple((name, _text(value)) for name, value in case.keywords().items())
        truth = cache(lambda: self._truth(case, max(self._digits + _EXTRA_DIGITS, _FEWEST_DIGITS)))
        for method in self._methods:
            check = Check(*names, method, case.regime, inputs, "failed")
            try:
                answer = self._answer(_evaluator(evaluator, case), case, method)
            except Exception as error:
                # Whatever an evaluator does wrong is a finding, and the sweep goes on.
                yield _refused(check, error, case)
            else:
                yield self._judged(replace(check, answer=answer), answer, truth(), case)

    def _answer(self, evaluator: Any, case: Case, method: str) -> Result:
        if method in _SERIES and case.sprawling:
            raise AccuracyError("not tried: the breaks are too far apart at this maturity")
        if method in _SERIES and case.without_series:
            raise AccuracyError("not tried: its many folds are within reach only near the money")
        if method in PRECISE:
            return evaluator.evaluate(digits=self._digits, method=method, **case.keywords())
        floats = {name: float(value) for name, value in case.keywords().items()}
        return _in_float64(evaluator, floats, method == "array")

    def _judged(self, check: Check, answer: Result, truth: Result | str, case: Case) -> Check:
        if check.method in PRECISE:
            return _compared(check, answer, truth, self._digits)
        decimal = _compared(check, answer, truth, FLOAT_DIGITS)
        if decimal.outcome == "agreed" or isinstance(truth, str):
            return decimal
        # The rounding of the inputs is no fault, so a float may stand for its binary value instead.
        return _compared(check, answer, self._truth(_in_binary(case), _FEWEST_DIGITS), FLOAT_DIGITS)

    def _truth(self, case: Case, digits: int) -> Result | str:
        """The price by quadrature, or why it could not be had."""
        key = (digits, *case.market.keywords().values())
        if key not in self._oracles:
            self._oracles[key] = (JointOracle if isinstance(case.market, JointMarket) else Oracle)(
                case.market, digits
            )
        try:
            truth = self._oracles[key].price(case.payoff, case.arguments)
        except AccuracyError as error:
            return str(error)
        with working_precision(15):
            value, bound = mp.convert(truth.value), mp.convert(truth.error)
            reached = bound <= abs(value) * mp.mpf(10) ** (1 - digits)
            return truth if reached else f"it gave {mp.nstr(value, 15)} ± {mp.nstr(bound, 2)}"


def _in_float64(evaluator: Any, floats: Mapping[str, float], array: bool) -> Result:
    """One option by NumPy, or an array of copies of it by compiled code where that is allowed."""
    if isinstance(evaluator, Evaluator):
        evaluator = evaluator.with_kernel(compiled=array and os.environ.get("MELLIN_COMPILE") != "0")
    if not array:
        return evaluator.evaluate(**floats)
    results = evaluator.evaluate(**{**floats, "spot": [floats["spot"]] * _COPIES})
    return Result(float(results.value[-1]), float(results.error[-1]), results.method[-1])


def _refused(check: Check, error: Exception, case: Case) -> Check:
    """Only a series may decline a finite price, unless a break is dozens of deviations away."""
    if isinstance(error, MethodUnavailable) and check.method in _SERIES:
        return replace(check, outcome="unavailable", note=str(error))
    declined = isinstance(error, AccuracyError) and not isinstance(error, ImpossiblePrice)
    if (declined and (check.method in _SERIES or case.sprawling)) or (
        type(error) is InputError and case.doubtful
    ):
        return replace(check, outcome="skipped", note=str(error))
    return replace(check, note=f"{type(error).__name__}: {error}")


def _compared(check: Check, answer: Result, truth: Result | str, digits: int) -> Check:
    if isinstance(truth, str):
        return replace(check, note=f"the quadrature did not reach the digits: {truth}")
    with working_precision(digits + 2 * _FEWEST_DIGITS):
        value, expected = mp.convert(answer.value), mp.convert(truth.value)
        gap, doubt = abs(value - expected), mp.convert(truth.error)
        floor = 0 if check.method in PRECISE else _UNDERFLOW
        # Where nothing is paid there are no digits to count, and the tolerance is absolute.
        size = abs(expected) or 1
        counted = abs(expected) > floor and mp.isfinite(gap)
        fault = _fault(check, answer, gap - doubt - floor, size * mp.mpf(10) ** -digits)
        shown = digits + 2 if check.method in PRECISE else 17
        return replace(
            check,
            outcome="failed" if fault else "agreed",
            digits=round(float(-mp.log10(max(gap, doubt) / size)), 2) if counted else None,
            value=mp.nstr(value, shown),
            quadrature=mp.nstr(expected, shown),
            note=fault,
        )


def _fault(check: Check, answer: Result, excess: Any, tolerance: Any) -> str:
    """`excess` is the part of the difference that the quadrature cannot account for."""
    if not excess <= tolerance:
        return "the value is wrong"
    if not excess <= mp.convert(answer.error):
        return (
            f"it is off by {mp.nstr(excess, 2)} but claims an error of {mp.nstr(mp.convert(answer.error), 2)}"
        )
    # Regions of two assets have a quadrature in place of a contour.
    if check.method in PRECISE and answer.method.replace("quadrature", "contour") != check.method:
        return f"the {answer.method} gave the value"
    return ""


def _in_binary(case: Case) -> Case:
    def nearest(numbers: Mapping[str, Fraction]) -> dict[str, Fraction]:
        return {name: Fraction(float(value)) for name, value in numbers.items()}

    market = case.market.with_values(nearest(case.market.keywords()))
    return replace(case, market=market, arguments=nearest(case.arguments))


def _text(number: Fraction) -> str:
    try:
        return f"{Context(prec=60, traps=[Inexact]).divide(number.numerator, number.denominator):g}"
    except Inexact:
        return str(number)
