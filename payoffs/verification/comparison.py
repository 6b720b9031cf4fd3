"""The work of one task: each method or Greek of an evaluator against the oracle, at one market."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Context, Inexact
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.precision import mp, under_lock, working_precision
from mellin.runtime.errors import AccuracyError, ImpossiblePrice, InputError, MethodUnavailable
from mellin.runtime.pricing import Evaluator
from mellin.runtime.result import Result
from payoffs.claims import AnyClaim, Claim, read_claim
from payoffs.derivation.formula.assembly import parts_of
from payoffs.evaluators import evaluator_for
from payoffs.generation import in_memory
from payoffs.generation.module_writer import standalone_module
from payoffs.language.payoff import JointPayoff
from payoffs.models.joint import GeometricAverage
from payoffs.verification.difference_quotients import Quotient, difference_quotients, greek_inputs
from payoffs.verification.grid_cases import Case, has_spread
from payoffs.verification.reference_prices import FEWEST_DIGITS, ReferencePrices, oracle_digits
from payoffs.verification.report import FLOAT_DIGITS, FLOAT_UNDERFLOW, PRECISE_METHODS, SERIES_METHODS, Check
from payoffs.verification.subjects import model_name, payoff_name

DOUBLE_INTEGRAL_DIGITS = 10
"""The most digits to which the formula of a spread is checked, since it is summed in float64."""

_GREEK_DIGITS, _SLOW_GREEK_DIGITS = 8, 4
"""The digits to which a Greek in float64 is checked. The first are those that docs/accuracy.md promises. The
second are for wedges, spreads and continuous averages, where each reference price takes seconds."""

_FORMULA_GREEK_DIGITS = 12
"""The most digits to which the formula of a Greek is checked. The oracle needs over twice as many."""

_COPIES = 16
"""The length of the array that the method "array" prices. It is arbitrary, and only the last is compared."""


_run_source = lru_cache(maxsize=32)(in_memory.run)
_source_of = lru_cache(maxsize=32)(under_lock(standalone_module))


@dataclass(frozen=True)
class Task:
    """The cases of one market, which an executor can run in another process.

    `evaluator` is a module or its source, or any object with `evaluate` and `greeks`. None stands for the
    one that `payoffs.price` uses or, if the task `derives_anew`, for the module that is generated now.
    `claim` is given if it may be a Greek or a special case, which has an evaluator of its own.
    """

    cases: tuple[Case, ...]
    methods: tuple[str, ...]
    digits: int
    evaluator: Any
    derives_anew: bool = False
    claim: AnyClaim | None = None


def price_checks(task: Task) -> list[Check]:
    prices = ReferencePrices()
    return [check for case in task.cases for check in _checks_of_methods(task, case, prices)]


def greek_checks(task: Task) -> list[Check]:
    """The checks of every Greek in float64. The task's methods and digits play no part."""
    prices = ReferencePrices()
    return [check for case in task.cases for check in _checks_of_greeks(task, case, prices)]


def claim_checks(task: Task) -> list[Check]:
    """The checks of each method for the value of the task's claim, which is a price or one Greek."""
    if not (isinstance(task.claim, Claim) and (greek := task.claim.greek_name)):
        return price_checks(task)
    prices = ReferencePrices()
    return [check for case in task.cases for check in _checks_of_one_greek(task, case, prices, greek)]


def new_check(case: Case, method: str) -> Check:
    """A check that has failed, until it is shown to have done otherwise."""
    inputs = tuple((name, _exact_text(value)) for name, value in case.keywords().items())
    return Check(
        model_name(case.market.model), payoff_name(case.payoff), method, case.regime, inputs, "failed"
    )


def _evaluator_for_case(task: Task, case: Case) -> Any:
    given = _source_of(Claim(case.payoff, case.market.model)) if task.derives_anew else task.evaluator
    if given is None:
        return evaluator_for(task.claim or case.payoff, case.market.model)
    return _run_source(given)["EVALUATOR"] if isinstance(given, str) else getattr(given, "EVALUATOR", given)


def _checks_of_methods(task: Task, case: Case, prices: ReferencePrices) -> Iterator[Check]:
    # The reference price is computed once, and only if some method gives an answer.
    reference = cache(lambda: prices(case, oracle_digits(task.digits)))
    for method in task.methods:
        check, digits = new_check(case, method), task.digits if method in PRECISE_METHODS else FLOAT_DIGITS
        if method == "formula" and has_spread(case.payoff) and digits > DOUBLE_INTEGRAL_DIGITS:
            check, digits = replace(check, required=DOUBLE_INTEGRAL_DIGITS), DOUBLE_INTEGRAL_DIGITS
        try:
            check = replace(check, answer=(answer := _answer(task, case, method, digits)))
        except Exception as error:
            # Any exception of an evaluator is recorded in its check, and the run goes on.
            yield _check_of_refusal(check, error, case)
            continue
        found = _check_of_value(check, answer, reference(), digits)
        if found.outcome == "failed" and method not in PRECISE_METHODS and isinstance(reference(), Result):
            # Rounding the inputs is not the evaluator's error, so the price at the nearest floats passes too.
            found = _check_of_value(check, answer, prices(case.at_nearest_floats(), FEWEST_DIGITS), digits)
        yield found


def _answer(task: Task, case: Case, method: str, digits: int) -> Result:
    """The evaluator's result. "float64" runs on NumPy, and "array" on compiled code if that is allowed."""
    evaluator = _evaluator_for_case(task, case)
    is_slow = method in SERIES_METHODS and (case.has_distant_levels or case.has_many_folds)
    if is_slow and not (method == "formula" and formula_is_an_integral(case)):
        if case.has_distant_levels:
            raise AccuracyError("not tried: the breakpoints are too far apart at this maturity")
        raise AccuracyError("not tried: a series of so many folds would take minutes at this market")
    if method in PRECISE_METHODS:
        return evaluator.evaluate(digits=digits, method=method, **case.keywords())
    floats = _in_floats(case)
    evaluator = _with_kernel(
        evaluator, compiled=method == "array" and os.environ.get("MELLIN_COMPILE") != "0"
    )
    if method == "float64":
        return evaluator.evaluate(**floats)
    results = evaluator.evaluate(**{**floats, "spot": [floats["spot"]] * _COPIES})
    return Result(float(results.value[-1]), float(results.error[-1]), results.method[-1])


@under_lock
def formula_is_an_integral(case: Case) -> bool:
    """Whether the printed formula has integrals and no series."""
    try:
        parts = parts_of(read_claim(case.payoff, case.market.model))
    except InputError:
        return False
    return any(x.no_series for x in parts) and not any(x.block_terms or x.probabilities for x in parts)


def _in_floats(case: Case) -> dict[str, float]:
    return {name: float(value) for name, value in case.keywords().items()}


def _with_kernel(evaluator: Any, compiled: bool) -> Any:
    return evaluator.with_kernel(compiled=compiled) if isinstance(evaluator, Evaluator) else evaluator


def _checks_of_greeks(task: Task, case: Case, prices: ReferencePrices) -> list[Check]:
    is_continuous = isinstance(case.market.model, GeometricAverage) and not case.market.model.fixings
    has_regions = isinstance(case.payoff, JointPayoff) and case.payoff.remainder != 0
    digits = _SLOW_GREEK_DIGITS if is_continuous or has_regions else _GREEK_DIGITS
    checks = [replace(new_check(case, name), required=digits) for name in greek_inputs(case)]
    try:
        greeks = _with_kernel(_evaluator_for_case(task, case), compiled=False).greeks(**_in_floats(case))
        answers = [_GreekAnswer(check, check.method, float(greeks[check.method])) for check in checks]
    except Exception as error:
        return [_check_of_refusal(check, error, case) for check in checks]
    return _against_quotients(answers, case, prices)


def _checks_of_one_greek(task: Task, case: Case, prices: ReferencePrices, greek: str) -> Iterator[Check]:
    answers = []
    for method in task.methods:
        digits = min(task.digits, _FORMULA_GREEK_DIGITS) if method in PRECISE_METHODS else _GREEK_DIGITS
        check = replace(
            new_check(case, method), payoff=f"{greek} of {payoff_name(case.payoff)}", required=digits
        )
        try:
            answers.append(_GreekAnswer(check, greek, _answer(task, case, method, digits + 2).value))
        except Exception as error:
            yield _check_of_refusal(check, error, case)
    yield from _against_quotients(answers, case, prices) if answers else ()


class _GreekAnswer(NamedTuple):
    """The value of the Greek of this `name`, which is to have the digits that the check requires."""

    check: Check
    name: str
    value: Any


def _against_quotients(answers: Sequence[_GreekAnswer], case: Case, prices: ReferencePrices) -> list[Check]:
    digits = max(answer.check.required or 0 for answer in answers)
    # The steps ignore the variance, and are too long where it is tiny. So a Greek that misses is compared
    # again with a quotient of twice the digits, whose steps are far shorter. The tolerance stays the same.
    for quotient_digits in (digits, 2 * digits):
        try:
            quotients = difference_quotients(case, prices, quotient_digits, [x.name for x in answers])
        except AccuracyError as failure:
            return [replace(answer.check, note=str(failure)) for answer in answers]
        found = [_check_of_greek(x.check, x.value, quotients[x.name]) for x in answers]
        if all(check.outcome == "agreed" for check in found):
            break
    return found


def _check_of_greek(check: Check, value: Any, quotient: Quotient) -> Check:
    digits = check.required or _GREEK_DIGITS
    with working_precision(2 * FEWEST_DIGITS):
        error = abs(mp.convert(value) - quotient.value) / quotient.scale
        is_right = error <= 10.0**-digits
        return replace(
            check,
            outcome="agreed" if is_right else "failed",
            digits=round(float(-mp.log10(max(error, math.ulp(1)))), 2) if mp.isfinite(error) else None,
            value=repr(float(value)),
            quadrature=mp.nstr(quotient.value, digits + 3),
            note="" if is_right else "the value is wrong",
        )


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
        return replace(check, note=reference)
    # The precision is a safe margin over that of both numbers.
    with working_precision(digits + 2 * FEWEST_DIGITS):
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


def _exact_text(number: Fraction) -> str:
    """The number as a decimal if one of 60 digits is exact, and otherwise as a fraction."""
    try:
        return f"{Context(prec=60, traps=[Inexact]).divide(number.numerator, number.denominator):g}"
    except Inexact:
        return str(number)
