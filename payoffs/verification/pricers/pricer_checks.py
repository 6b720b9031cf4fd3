"""Any function of floats, held against the oracle. Whatever the function does wrong is a finding."""

import inspect
import math
import numbers
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.errors import InputError
from mellin.runtime.result import Result
from payoffs.verification.comparison import new_check
from payoffs.verification.pricers.c_pricer import CPricer
from payoffs.verification.pricers.pricer_report import DECLINED, PricerReport
from payoffs.verification.pricers.reference_grid import (
    Reference,
    float_grid,
    greek_of,
    greek_references,
    one_subject,
    references_of,
)
from payoffs.verification.regimes import ORDINARY_REGIMES
from payoffs.verification.report import FLOAT_DIGITS, FLOAT_UNDERFLOW, Check
from payoffs.verification.task_runner import TaskRunner

Pricer = Callable[..., Any]

_REFERENCE_DIGITS = 17
"""The digits of the reference prices, which are those that identify a float."""

_LONGEST_MESSAGE = 200
"""A message of the pricer's is cut off at about two lines."""


def verify_pricer(
    pricer: Any,
    payoff: Any,
    model: Any,
    tolerance: Any,
    seed: int,
    run: TaskRunner,
    arguments: Mapping[str, Any] | None = None,
) -> PricerReport:
    """Only the oracle runs on the executor. So the pricer need not be picklable, nor safe in threads."""
    function = None if isinstance(pricer, CPricer) else _function_of(pricer)
    tolerance, subject = _checked_tolerance(tolerance), one_subject(payoff, model, arguments)
    grid, greek = float_grid(subject, seed), greek_of(subject)
    if function:
        _check_signature(function, grid[0][0].keywords())
        check = partial(_check, function)
    else:
        check = partial(_check_of_c_file, pricer, pricer.columns(list(grid[0][0].keywords())))
    references = greek_references(grid, greek, run) if greek else references_of(grid, _REFERENCE_DIGITS, run)
    checks = tuple(check(reference, tolerance) for reference in references)
    return PricerReport(_REFERENCE_DIGITS, seed, checks, (subject.reference_note,), tolerance=tolerance)


def _function_of(pricer: Any) -> Pricer:
    """The function itself, or the `price` of a module."""
    function = getattr(pricer, "price", None) if isinstance(pricer, ModuleType) else pricer
    if not callable(function):
        raise InputError(f"pricer must be a function or a module with `price`, not {pricer!r:.60}")
    return function


def _checked_tolerance(tolerance: Any) -> float:
    if tolerance is None:
        return 10.0**-FLOAT_DIGITS
    if not (isinstance(tolerance, numbers.Real) and 0 < float(tolerance) < 1):
        raise InputError(f"tolerance must be a relative error between 0 and 1, not {tolerance!r:.60}")
    return float(tolerance)


def _check_signature(function: Pricer, keywords: Mapping[str, Any]) -> None:
    """Refuse a function that could not be called at any market. A compiled one may have no signature."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return
    try:
        signature.bind(**keywords)
    except TypeError as error:
        raise InputError(f"the pricer must take the keywords {', '.join(keywords)}: {error}") from None


def _check_of_c_file(
    pricer: CPricer, columns: Sequence[str], reference: Reference, tolerance: float
) -> Check:
    """Its interface lets it decline a hard market, and requires an error that covers the truth."""
    (value,), (error,), refused = pricer.prices([float(reference.case.keywords()[x]) for x in columns])
    check = _check(lambda **_: value, reference, tolerance)
    if refused != math.isnan(value):
        return replace(check, outcome="failed", note="it has miscounted the markets that got NaN")
    if refused and reference.case.regime not in ORDINARY_REGIMES:
        return replace(check, outcome="skipped", note=DECLINED)
    if check.outcome == "agreed" and isinstance(price := reference.price, Result):
        with working_precision(2 * _REFERENCE_DIGITS):
            if not abs(float(value) - mp.convert(price.value)) <= float(error) + mp.convert(price.error):
                return replace(
                    check, outcome="failed", note=f"its error of {error:.1e} does not cover the truth"
                )
    return check


def _check(function: Pricer, reference: Reference, tolerance: float) -> Check:
    case, price, scale = reference
    floats = {name: float(value) for name, value in case.keywords().items()}
    check = replace(new_check(case, "pricer"), inputs=tuple((name, repr(x)) for name, x in floats.items()))
    if isinstance(price, str):
        return replace(check, outcome="skipped", note=price)
    value, findings = _called(function, floats)
    with working_precision(2 * _REFERENCE_DIGITS):
        expected = mp.convert(price.value)
        check = replace(check, quadrature=mp.nstr(expected, _REFERENCE_DIGITS))
        if value is not None:
            error = _relative_error(value, expected, scale)
            digits = round(-math.log10(max(error, 10.0**-_REFERENCE_DIGITS)), 2)
            check = replace(check, value=repr(value), relative_error=error, digits=digits)
            findings = [*(["the value is wrong"] if error > tolerance else []), *findings]
    return replace(check, outcome="failed" if findings else "agreed", note="; ".join(findings))


def _relative_error(value: float, expected: Any, scale: float | None) -> float:
    """It is absolute where nothing is paid. A price that underflows may be anything as small."""
    if expected and max(abs(expected), abs(value)) < FLOAT_UNDERFLOW:
        return 0.0
    return float(min(abs(value - expected) / (scale or abs(expected) or 1), np.finfo(float).max))


def _called(function: Pricer, keywords: Mapping[str, float]) -> tuple[float | None, list[str]]:
    """The finite number that the function returns, if it does, and all else that went wrong, in words."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            returned = function(**keywords)
        except (Exception, SystemExit) as error:
            value, findings = None, [f"it raised {_in_words(error)}"]
        else:
            value = _finite_float(returned)
            findings = [] if value is not None else [f"it returned {_one_line(repr(returned))}"]
    return value, [*findings, *dict.fromkeys(f"it warned {_in_words(w.message)}" for w in caught or ())]


def _finite_float(returned: Any) -> float | None:
    """An array of one element counts as that element."""
    number = returned.item() if isinstance(returned, np.ndarray) and returned.size == 1 else returned
    if isinstance(number, bool) or not isinstance(number, numbers.Real | Decimal):
        return None
    try:
        return float(number) if math.isfinite(number) else None
    except (OverflowError, ValueError):
        return None


def _in_words(problem: Any) -> str:
    return _one_line(f"{type(problem).__name__}: {problem}".removesuffix(": "))


def _one_line(text: str) -> str:
    """The text without line breaks or a terminal's control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in text[:_LONGEST_MESSAGE]).split())
