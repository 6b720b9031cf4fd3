"""A joint formula as its parts, and each part as it is shown."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, cast

import sympy

from payoffs.claims import JointClaim
from payoffs.derivation.formula import statement
from payoffs.derivation.formula.assembly import laid_out
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.statement import Statement
from payoffs.derivation.joint.notation import JointNotation
from payoffs.derivation.joint.projection import SymbolicMarket, has_moment, symbolic_market
from payoffs.derivation.joint.region_prices import RegionLayout, region_layout, region_statement, region_value
from payoffs.derivation.legs.leg_context import Ledger
from payoffs.derivation.legs.series_legs import is_normal
from payoffs.language.joint.joint_payoff import JointPayoff, PayoffLine, shifted_powers

SAMPLED = "the cumulant is a mean over the dates, and no Mellin-Barnes integral is known for its density"


@dataclass(frozen=True)
class Portion:
    """What one part pays, and its formula."""

    pays: sympy.Expr
    notation: JointNotation
    layout: PartFormula | RegionLayout

    @property
    def statement(self) -> Statement:
        if isinstance(self.layout, RegionLayout):
            return region_statement(self.layout)
        return statement.statement(self.layout)

    def as_sympy(self) -> sympy.Expr:
        layout = self.layout
        return self.notation.spelled_out(
            statement.as_sympy(layout) if isinstance(layout, PartFormula) else region_value(layout)
        )


def portions_of(claim: JointClaim) -> list[Portion]:
    """The lines in their order, and then the regions."""
    payoff, setting = claim.payoff, symbolic_market(cast(Any, claim.model))
    portions = [_of_line(payoff, setting, line) for line in payoff.lines]
    if payoff.remainder != 0:
        regions = region_layout(payoff, setting)
        portions.append(Portion(payoff.remainder, regions.notation, regions))
    return portions


@lru_cache(maxsize=256)
def _of_line(payoff: JointPayoff, setting: SymbolicMarket, line: PayoffLine) -> Portion:
    notations: list[JointNotation] = []

    def blank() -> Ledger:
        notations.append(JointNotation(payoff, setting, line.tilt, line.direction))
        return Ledger(line.payoff, notations[-1].projection.model, notations[-1])

    first = blank().notation
    layout = laid_out(blank, is_normal(first.model), _lack(notations[0]))
    notation = notations[-1]
    notation.close()
    needed = {
        notation.numeraire: line.tilt,
        notation.numeraire * notation.terminal: shifted_powers(line.tilt, line.direction),
    }
    finite = {moment: has_moment(setting, powers) for moment, powers in needed.items()}
    moments = [(m, holds) for m, holds in (dict(layout.moments) | finite).items() if holds != sympy.true]
    return Portion(line.expression, notation, replace(layout, moments=tuple(moments)))


def _lack(notation: JointNotation) -> str:
    if notation.projection.sampled:
        return SAMPLED
    return f"{notation.projection.model.__name__} states no Mellin-Barnes integral for its density"
