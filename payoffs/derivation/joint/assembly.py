"""TEMPORARY: the old names, until payoffs.generation has switched to `parts_of`."""

from types import SimpleNamespace
from typing import Any

from payoffs.derivation.formula.assembly import SAMPLED_REASON, parts_of
from payoffs.derivation.formula.statement import formula_conditions

SAMPLED = SAMPLED_REASON
Portion = Any


def portions_of(claim: Any) -> list[Any]:
    return [
        SimpleNamespace(
            part=part,
            notation=SimpleNamespace(projection=part.notation.underlying),
            layout=SimpleNamespace(
                notation=part.notation,
                price=part.closed,
                functions=part.functions,
                quadrants=SimpleNamespace(hidden=part.implicit_arguments),
                conditions=formula_conditions(part),
                no_series=part.no_series,
            )
            if part.regions
            else part,
        )
        for part in parts_of(claim)
    ]
