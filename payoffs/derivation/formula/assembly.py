"""Join the parts of a payoff into its price.

With y = log(S_T/level) = k + X, each part pays a sum of terms c·exp(p·y)·y^m on one side of y = 0. Its price
is a closed form if the law is normal, a series if the density has one, and otherwise an integral.
"""

from collections.abc import Callable
from enum import Enum
from functools import lru_cache
from typing import Protocol

import sympy

from payoffs.derivation.formula.part_formula import Branch, FormulaLeg, PartFormula
from payoffs.derivation.legs.integral_legs import LineLegs
from payoffs.derivation.legs.leg_context import Ledger
from payoffs.derivation.legs.printed_case import Jump
from payoffs.derivation.legs.series_legs import NormalLegs, NoSeriesFound, SeriesLegs, is_normal
from payoffs.derivation.notation import Notation
from payoffs.language.cases.power_sums import ZERO_SUM, PowerSum
from payoffs.language.payoff import Curve, LogPower, Payoff
from payoffs.language.payoff_text import indicator
from payoffs.models.base import Model
from payoffs.models.symbolic import NO_DENSITY, symbolic

Part = Jump | LogPower | Curve


class Presentation(Enum):
    """Under a normal law there are two forms of one price. Under any other they are the same."""

    PRINTED = "in the normal distribution function, where the law is normal"
    IN_POWERS = "in powers of the moneyness, as truncation and the expansion at the forward need it"


class _Legs(Protocol):
    """One way to price the parts of a payoff. `base` is what is paid below the level besides."""

    def jump(self, jump: Jump, base: PowerSum) -> tuple[Branch, ...]: ...

    def log_power(self, part: LogPower, base: PowerSum) -> tuple[Branch, ...]: ...


def one_asset_formula(
    payoff: Payoff, model: type[Model], form: Presentation = Presentation.PRINTED
) -> PartFormula:
    """The formula of the payoff's principal case."""
    return _assembled(payoff, model, form is Presentation.PRINTED and is_normal(symbolic(model)))


@lru_cache(maxsize=256)
def _assembled(payoff: Payoff, model: type[Model], as_normal: bool) -> PartFormula:
    lack = f"{model.__name__} states no Mellin-Barnes integral for its density"
    return laid_out(
        lambda: Ledger(payoff, model, Notation(payoff.parameters, symbolic(model))), as_normal, lack
    )


def laid_out(blank: Callable[[], Ledger], as_normal: bool, lack: str) -> PartFormula:
    """The formula in a new ledger. `lack` is why there is no series if the law has no density."""
    ledger, reason = blank(), lack
    if ledger.case.curves:
        reason = "the transform of a curved payoff is a ratio of Gammas in z, unlike E[exp(z·X)]"
    elif ledger.notation.model.density is not NO_DENSITY:
        try:
            return _layout(ledger, NormalLegs(ledger) if as_normal else SeriesLegs(ledger))
        except NoSeriesFound as obstacle:
            ledger, reason = blank(), str(obstacle)
    return _layout(ledger, LineLegs(ledger), reason)


def _layout(ledger: Ledger, way: _Legs, no_series: str = "") -> PartFormula:
    case, notation = ledger.case, ledger.notation
    parts: list[Part] = [*case.jumps, *case.log_powers, *case.curves]
    parts.sort(key=lambda part: list(ledger.endings).index(part.level))
    whole = len(parts) == 1 and all(w == sympy.true for w in (parts[0].when, *dict(case.base)))
    base = dict(case.base).get(sympy.true, ZERO_SUM) if whole else ZERO_SUM
    names = [notation.price] if whole else _names_of(parts, ledger)
    legs = tuple(_leg(ledger, way, name, part, base) for name, part in zip(names, parts, strict=True))
    closed = sympy.Add(*(indicator(when) * ledger.expected(value) for when, value in case.base if not whole))
    moments = tuple((moment, finite) for moment, finite in ledger.moments.items() if finite != sympy.true)
    named, reason = tuple(ledger.named.items()), no_series if legs else ""
    return PartFormula(
        notation, case.parameters, case.assumed, moments, closed, legs, ledger.y, named, reason
    )


def _names_of(parts: list[Part], ledger: Ledger) -> list[sympy.Symbol]:
    """Each part has the subscript of its level, unless there is only one level."""
    endings = (ledger.endings[part.level] or f"_{number}" for number, part in enumerate(parts, start=1))
    return [ledger.notation.fresh(f"V{ending}") for ending in endings]


def _leg(ledger: Ledger, way: _Legs, symbol: sympy.Symbol, part: Part, base: PowerSum) -> FormulaLeg:
    if isinstance(part, Curve):
        assert isinstance(way, LineLegs)
        branches = way.curve(part, base)
    else:
        branches = way.jump(part, base) if isinstance(part, Jump) else way.log_power(part, base)
    return FormulaLeg(
        symbol, part.when, part.level, ledger.moneyness[part.level], ledger.pays(part), branches
    )
