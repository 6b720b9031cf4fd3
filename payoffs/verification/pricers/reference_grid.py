"""The grid of one payoff under one model, at inputs that are exact in float64, with the oracle's prices."""

import csv
import io
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import mpmath

from mellin.runtime.errors import InputError
from mellin.runtime.result import Result
from payoffs.claims import AnyClaim
from payoffs.verification.grid_cases import Case
from payoffs.verification.reference_prices import ReferencePrices, oracle_digits
from payoffs.verification.subjects import Subject, no_price_error, read_subjects
from payoffs.verification.task_runner import TaskRunner

FIRST_COLUMN, LAST_COLUMN = "regime", "value"
"""The columns of a file of test vectors that are no inputs."""


class Reference(NamedTuple):
    """A case with its price, or with the reason why the oracle has none."""

    case: Case
    price: Result | str


def one_subject(payoff: Any, model: Any) -> Subject:
    if payoff is None or (model is None and not isinstance(payoff, AnyClaim)):
        raise InputError("a pricer is verified for one payoff under one model: name both")
    (subject,) = read_subjects(payoff, model, {})
    if subject.derived:
        raise InputError(
            "a pricer is verified on the whole grid of prices, not for a Greek or a special case"
        )
    return subject


def float_grid(subject: Subject, seed: int) -> list[list[Case]]:
    """The cases of each market, without those whose price may be infinite."""
    markets = (
        [c.at_nearest_floats() for c in found if not c.may_be_infinite] for found in subject.grid(seed)
    )
    if not (grid := list(filter(None, markets))):
        raise no_price_error()
    return grid


def references_of(grid: Sequence[Sequence[Case]], digits: int, run: TaskRunner) -> list[Reference]:
    return run([partial(_references_of_market, cases, oracle_digits(digits)) for cases in grid])


def _references_of_market(cases: Sequence[Case], digits: int) -> list[Reference]:
    prices = ReferencePrices()
    return [Reference(case, prices(case, digits)) for case in cases]


def columns_of(case: Case) -> list[str]:
    """The header of a file of test vectors."""
    for name in {FIRST_COLUMN, LAST_COLUMN}.intersection(case.keywords()):
        raise InputError(f"the file has a column {name!r} of its own: give that parameter another name")
    return [FIRST_COLUMN, *case.keywords(), LAST_COLUMN]


def vectors_as_csv(references: Sequence[Reference], digits: int) -> str:
    """A row for each case with a price. Each input is the whole decimal expansion of its float."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns_of(references[0].case))
    for case, price in references:
        if isinstance(price, Result):
            inputs = (f"{Decimal(float(x)):f}" for x in case.keywords().values())
            writer.writerow([case.regime, *inputs, mpmath.nstr(price.value, digits, strip_zeros=False)])
    return text.getvalue()
