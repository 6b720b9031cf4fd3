"""--prove: the digits of a value that are proven, and the checks of a verification against enclosures."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import asdict, replace
from itertools import chain, groupby
from typing import TYPE_CHECKING, Any

import click

from mellin.proof.enclosure import Enclosure
from mellin.runtime.errors import InputError
from payoffs.catalogue import PAYOFFS
from payoffs.cli.output import activity, show, tell
from payoffs.models import MODELS, Model

if TYPE_CHECKING:
    from payoffs.claims import Claim
    from payoffs.verification.report import Check, Report

DEFAULT_DIGITS = 15

prove = click.option("--prove", is_flag=True, help="Print only digits that are proven, in ball arithmetic.")

Claims = Mapping[tuple[str, str], "Claim | str"]
"""By the names that a report gives the model and the payoff: the claim, or why it has no proof."""


def proven_record(enclose: Callable[[int], Enclosure], digits: int | None) -> dict[str, Any]:
    """`value`, correctly rounded to `digits`, and the bounds `lower` and `upper`, all as text."""
    from mellin.proof.proven_digits import proven_digits

    with activity("proving"):
        return asdict(proven_digits(enclose, digits or DEFAULT_DIGITS)) | {"method": "enclosure"}


def proven_origin(record: Mapping[str, Any]) -> str:
    origin = f"proven to {record['digits']} digits: between {record['lower']} and {record['upper']}"
    return "\n".join([origin, *map(_assuming, record["assumptions"])])


def _assuming(assumption: str) -> str:
    return f"the proof assumes that {assumption}"


def show_proven(enclose: Callable[[int], Enclosure], digits: int | None, as_json: bool) -> None:
    record = proven_record(enclose, digits)
    show(record["value"], record, as_json)
    if not as_json:
        tell(proven_origin(record))


def provable_claims(payoff: str | None, model: type[Model] | None) -> Claims:
    """What `verify` is about to check. If none of it has a proof, that is said before any time is spent."""
    from payoffs.claims import read_claim
    from payoffs.proof.price_enclosure import check_provable
    from payoffs.verification.comparison import model_name, payoff_name

    claims: dict[tuple[str, str], Claim | str] = {}
    for kind in [model] if model else MODELS.values():
        for claim in (read_claim(each, kind) for each in ([payoff] if payoff else PAYOFFS)):
            key = model_name(kind), payoff_name(claim.payoff)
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
    """The report with each value and its error held against an enclosure as well."""
    from payoffs.proof.ball_law import assumptions_of
    from payoffs.verification.enclosure_audit import audit

    groups = [tuple(checks) for _, checks in groupby(report.checks, lambda c: (c.model, c.payoff, c.inputs))]
    chosen = [claims[checks[0].model, checks[0].payoff] for checks in groups]
    checks: list[Check] = []
    audits = (pool.map if pool else map)(audit, chosen, groups, [report.digits] * len(groups))
    for done, audited in enumerate(audits, 1):
        checks += audited
        advance(done, len(groups))
    notes = ([c] if isinstance(c, str) else map(_assuming, assumptions_of(c.model)) for c in claims.values())
    reasons = dict.fromkeys(chain.from_iterable(notes))
    return replace(report, checks=tuple(checks), notes=(*report.notes, *reasons), is_proven=True)
