"""The option --prove: prints the proven digits of a value, or checks a verification against enclosures."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import asdict, replace
from itertools import groupby
from typing import TYPE_CHECKING, Any

import click

from mellin.proof.enclosure import Enclosure
from mellin.runtime.errors import InputError
from payoffs.catalogue import PAYOFFS
from payoffs.cli.options import DEFAULT_DIGITS
from payoffs.cli.output import activity
from payoffs.models import MODELS, Model

if TYPE_CHECKING:
    from payoffs.claims import Claim
    from payoffs.verification.report import Check, Report


prove = click.option("--prove", is_flag=True, help="Print only digits that are proven, in ball arithmetic.")

Claims = Mapping[tuple[str, str], "Claim | str"]
"""The claim, or the reason why it has no proof, by the names of its model and payoff in a report."""


def proven_record(enclose: Callable[[int], Enclosure], digits: int | None) -> dict[str, Any]:
    """The record of a proof: `value`, correctly rounded to `digits`, and the bounds `lower` and `upper`.

    All three are text. `enclose` gives an enclosure of a number of digits.
    """
    from mellin.proof.proven_digits import proven_digits

    with activity("proving"):
        return asdict(proven_digits(enclose, digits or DEFAULT_DIGITS)) | {"method": "enclosure"}


def proof_summary(record: Mapping[str, Any]) -> str:
    bounds = f"proven to {record['digits']} digits: between {record['lower']} and {record['upper']}"
    return "\n".join([bounds, *map(_assumption_note, record["assumptions"])])


def _assumption_note(assumption: str) -> str:
    return f"the proof assumes that {assumption}"


def provable_claims(payoff: str | None, model: type[Model] | None) -> Claims:
    """The claims that `verify` will check. If none can be proven, that is refused before time is spent."""
    from payoffs.claims import read_claim
    from payoffs.proof.price_enclosure import check_provable
    from payoffs.verification.subjects import model_name, payoff_name

    claims: dict[tuple[str, str], Claim | str] = {}
    for model_class in [model] if model else MODELS.values():
        for claim in (read_claim(each, model_class) for each in ([payoff] if payoff else PAYOFFS)):
            key = model_name(model_class), payoff_name(claim.payoff)
            try:
                claims[key] = check_provable(claim)
            except InputError as error:
                claims[key] = str(error)
    if all(isinstance(claim, str) for claim in claims.values()):
        raise InputError(next(iter(claims.values())))
    return claims


def proven_report(
    report: Report, claims: Claims, pool: Executor | None, advance: Callable[[int, int], None]
) -> Report:
    """The report with each value and its error checked against an enclosure as well."""
    from payoffs.proof.ball_law import assumptions_of
    from payoffs.verification.enclosure_audit import audit

    groups = [tuple(checks) for _, checks in groupby(report.checks, lambda c: (c.model, c.payoff, c.inputs))]
    chosen = [claims[checks[0].model, checks[0].payoff] for checks in groups]
    checks: list[Check] = []
    audits = (pool.map if pool else map)(audit, chosen, groups, [report.digits] * len(groups))
    for done, audited in enumerate(audits, 1):
        checks += audited
        advance(done, len(groups))
    notes: list[str] = []
    for claim in claims.values():
        notes += [claim] if isinstance(claim, str) else map(_assumption_note, assumptions_of(claim.model))
    return replace(report, checks=tuple(checks), notes=(*report.notes, *dict.fromkeys(notes)), is_proven=True)
