"""The pricer's values and error bounds, held against enclosures. No enclosure depends on this module."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING, Any

import mpmath

from mellin.proof.balls import arb, bits_for, imported, precision
from mellin.proof.enclosure import Enclosure
from mellin.runtime.arithmetic.precision import MAX_DIGITS, exact
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.result import Result
from payoffs.claims import Claim
from payoffs.models.base import parameter_names
from payoffs.proof.price_enclosure import enclose_options

if TYPE_CHECKING:
    from payoffs.verification.report import Check

_FLOAT_DIGITS = 10
_IN_FLOATS = ("float64", "array")
_UNDERFLOW = "1e-290"
_SPARE_DIGITS = 10
"""An enclosure must be narrower than the error bounds that it judges."""


def fault_of(result: Result, box: Enclosure, digits: int | None = None) -> str:
    """What an enclosure proves to be wrong with a result of these digits, or of float64. Empty if nothing."""
    with precision(2 * bits_for((digits or _FLOAT_DIGITS) + _SPARE_DIGITS)):
        truth, value, error = (
            _ball(box.lower).union(_ball(box.upper)),
            _ball(result.value),
            _ball(result.error),
        )
        if not value.is_finite():
            overflows = (
                digits is None
                and abs(result.value) == mpmath.inf
                and truth * (1 if result.value > 0 else -1) > 0
                and abs(truth) > arb("1.79e308")
            )
            return "" if overflows else "the value is not finite"
        if error.is_nan():
            return "the error is not a number"
        excess = abs(value - truth) - (0 if digits else arb(_UNDERFLOW))
        miss = f"it is off by {excess.str(2, radius=False)}"
        if excess > error:
            return f"{miss} but claims an error of {error.str(2, radius=False)}"
        if excess > abs(truth) / arb(10) ** (digits or _FLOAT_DIGITS) and not truth.is_zero():
            return f"{miss}, which is more than its digits allow"
        return ""


def audit(claim: Claim | str, checks: Sequence[Check], digits: int) -> list[Check]:
    """The checks of one market, with what an enclosure says of each. Text stands for an unprovable claim."""
    if isinstance(claim, str):
        return list(checks)
    inputs = {name: exact(name, text) for name, text in checks[0].inputs}

    @cache
    def enclosure(*numbers: Fraction) -> Enclosure | str:
        given = dict(zip(inputs, numbers, strict=True))
        try:
            model = claim.model(**{name: given.pop(name) for name in parameter_names(claim.model)})
            return enclose_options(claim, model, min(max(digits, 15) + _SPARE_DIGITS, MAX_DIGITS), given)
        except (AccuracyError, InputError) as error:
            return str(error)

    def audited(check: Check, answer: Result) -> Check:
        in_floats = check.method in _IN_FLOATS
        # The inputs of a float stand for their shortest decimal forms, or else for their binary values.
        readings = [lambda x: exact("", float(x)), lambda x: Fraction(float(x))] if in_floats else [Fraction]
        fault = ""
        for reading in readings:
            if isinstance(box := enclosure(*map(reading, inputs.values())), str):
                return _failed(check, fault) if fault else replace(check, proof=box)
            if not (fault := fault_of(answer, box, None if in_floats else digits)):
                return replace(check, proof="holds")
        return _failed(check, fault)

    return [audited(c, c.answer) if c.answer and c.outcome == "agreed" else c for c in checks]


def _failed(check: Check, fault: str) -> Check:
    return replace(check, outcome="failed", proof="fails", note=f"by the enclosure, {fault}")


def _ball(number: Any) -> arb:
    return (
        imported(number) if isinstance(number, mpmath.mpf) and mpmath.isfinite(number) else arb(float(number))
    )
