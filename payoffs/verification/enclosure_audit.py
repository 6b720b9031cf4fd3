"""An evaluator's values and error estimates, compared with proven enclosures. This needs python-flint."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import mpmath

from mellin.proof.balls import arb, ball_of_mpf, bits_for, precision
from mellin.proof.enclosure import Enclosure
from mellin.runtime.arithmetic.precision import MAX_DIGITS, exact
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.result import Result
from payoffs.claims import Claim
from payoffs.models.base import parameter_names
from payoffs.proof.price_enclosure import enclose_prices
from payoffs.verification.report import FLOAT_DIGITS, FLOAT_UNDERFLOW, PRECISE_METHODS, Check

_EXTRA_DIGITS = 10
"""An enclosure must be narrower than the error estimates that it judges, and those are often a few digits
below the tolerance. Ten more than were asked for, or than the 15 of a float, are a safe margin."""

_NEARLY_LARGEST_FLOAT = "1.79e308"
"""For a price beyond this, infinity is the right answer in float64, whose largest number is 1.797e308."""


def fault_of(result: Result, box: Enclosure, digits: int | None = None) -> str:
    """What an enclosure proves to be wrong with a result of these digits, or of float64. Empty if nothing."""
    with precision(2 * bits_for((digits or FLOAT_DIGITS) + _EXTRA_DIGITS)):
        truth = _ball(box.lower).union(_ball(box.upper))
        value, error = _ball(result.value), _ball(result.error)
        if not value.is_finite():
            overflows = (
                digits is None
                and abs(result.value) == mpmath.inf
                and truth * (1 if result.value > 0 else -1) > 0
                and abs(truth) > arb(_NEARLY_LARGEST_FLOAT)
            )
            return "" if overflows else "the value is not finite"
        if error.is_nan():
            return "the error is not a number"
        excess = abs(value - truth) - (0 if digits else arb(str(FLOAT_UNDERFLOW)))
        miss = f"it is off by {excess.str(2, radius=False)}"
        if excess > error:
            return f"{miss} but claims an error of {error.str(2, radius=False)}"
        if excess > abs(truth) / arb(10) ** (digits or FLOAT_DIGITS) and not truth.is_zero():
            return f"{miss}, which is more than its digits allow"
        return ""


def audit(claim: Claim | str, checks: Sequence[Check], digits: int) -> list[Check]:
    """The checks of one case, each with what an enclosure says of it.

    A claim that has no proof is given as the text of the reason, and its checks stay as they are.
    """
    if isinstance(claim, str):
        return list(checks)
    inputs = {name: exact(name, text) for name, text in checks[0].inputs}

    @lru_cache(maxsize=3)  # The inputs have three readings at most: exact, and the two of their floats.
    def enclosure(*numbers: Fraction) -> Enclosure | str:
        given = dict(zip(inputs, numbers, strict=True))
        try:
            model = claim.model(**{name: given.pop(name) for name in parameter_names(claim.model)})
            return enclose_prices(claim, model, min(max(digits, 15) + _EXTRA_DIGITS, MAX_DIGITS), given)
        except (AccuracyError, InputError) as error:
            return str(error)

    def audited(check: Check, answer: Result) -> Check:
        in_floats = check.method not in PRECISE_METHODS
        # The inputs of a float stand for their shortest decimal forms, or else for their binary values.
        readings = [lambda x: exact("", float(x)), lambda x: Fraction(float(x))] if in_floats else [Fraction]
        fault = ""
        for reading in readings:
            if isinstance(box := enclosure(*map(reading, inputs.values())), str):
                if not fault:
                    return replace(check, proof=box)
                break
            if not (fault := fault_of(answer, box, None if in_floats else digits)):
                return replace(check, proof="holds")
        return replace(check, outcome="failed", proof="fails", note=f"by the enclosure, {fault}")

    return [audited(c, c.answer) if c.answer and c.outcome == "agreed" else c for c in checks]


def _ball(number: Any) -> arb:
    is_finite_mpf = isinstance(number, mpmath.mpf) and mpmath.isfinite(number)
    return ball_of_mpf(number) if is_finite_mpf else arb(float(number))
