"""The grid of one payoff under one model, at inputs that are exact in float64, with the oracle's prices."""

import csv
import io
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import mpmath

from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.result import Result
from payoffs.claims import AnyClaim, Claim
from payoffs.verification.difference_quotients import difference_quotients
from payoffs.verification.grid_cases import Case
from payoffs.verification.reference_prices import ReferencePrices, oracle_digits
from payoffs.verification.regimes import ORDINARY_REGIMES
from payoffs.verification.subjects import Subject, no_price_error, read_subjects
from payoffs.verification.task_runner import TaskRunner

FIRST_COLUMN, LAST_COLUMN = "regime", "value"
"""The columns of a file of test vectors that are no inputs."""

_GREEK_DIGITS = 12
"""Those of a Greek's difference quotient, which are two more than the default tolerance needs."""


class Reference(NamedTuple):
    """A case with its price, or with the reason why the oracle has none."""

    case: Case
    price: Result | str
    scale: float | None = None
    """For a Greek, which is then in `price`: the size from which its digits are counted."""


def one_subject(payoff: Any, model: Any, arguments: Mapping[str, Any] | None = None) -> Subject:
    """A special case counts as the general formula, since a pricer is for all markets."""
    if payoff is None or (model is None and not isinstance(payoff, AnyClaim)):
        raise InputError("a pricer is verified for one payoff under one model: name both")
    (subject,) = read_subjects(payoff, model, arguments or {})
    return subject


def greek_of(subject: Subject) -> str:
    return subject.derived.greek_name if isinstance(subject.derived, Claim) else ""


def float_grid(subject: Subject, seed: int) -> list[list[Case]]:
    """The cases of each market, without those whose price may be infinite. A Greek gets the ordinary ones."""
    markets = (
        [c.at_nearest_floats() for c in found if not c.may_be_infinite]
        for found in subject.grid(seed)
        if not greek_of(subject) or found[0].regime == ORDINARY_REGIMES[0]
    )
    if not (grid := list(filter(None, markets))):
        raise no_price_error()
    return grid


def references_of(grid: Sequence[Sequence[Case]], digits: int, run: TaskRunner) -> list[Reference]:
    return run([partial(_references_of_market, cases, oracle_digits(digits)) for cases in grid])


def greek_references(grid: Sequence[Sequence[Case]], greek: str, run: TaskRunner) -> list[Reference]:
    return run([partial(_quotients_of_market, cases, greek) for cases in grid])


def _quotients_of_market(cases: Sequence[Case], greek: str) -> list[Reference]:
    prices, found = ReferencePrices(), []
    for case in cases:
        try:
            value, scale = map(float, difference_quotients(case, prices, _GREEK_DIGITS, [greek])[greek])
            found.append(Reference(case, Result(value, scale / 10**_GREEK_DIGITS, "quadrature"), scale))
        except AccuracyError as failure:
            found.append(Reference(case, str(failure)))
    return found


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
    for case, price, _ in references:
        if isinstance(price, Result):
            inputs = (f"{Decimal(float(x)):f}" for x in case.keywords().values())
            writer.writerow([case.regime, *inputs, mpmath.nstr(price.value, digits, strip_zeros=False)])
    return text.getvalue()
