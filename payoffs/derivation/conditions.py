"""Where a formula holds."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy
from sympy.logic.boolalg import Boolean

from mellin.numerics.summation.convergence import closing_region, convergence_region
from payoffs.derivation.formula.part_formula import BlockTerm, PartFormula
from payoffs.derivation.legs.factorization import DISTANCE, GROWTH_RATE
from payoffs.derivation.notation import Notation


@dataclass(frozen=True)
class Conditions:
    """The conditions by their reason. `moments` pairs what must have a finite mean with where it has."""

    payoff: tuple[Boolean, ...]
    model: tuple[Boolean, ...]
    moments: tuple[tuple[sympy.Expr, Boolean], ...]
    poles: tuple[Boolean, ...]
    convergence: tuple[Boolean, ...]
    has_unknown_region: bool

    def __iter__(self) -> Iterator[Boolean]:
        finite = (condition for _, condition in self.moments)
        return iter(dict.fromkeys((*self.payoff, *self.model, *finite, *self.poles, *self.convergence)))


def formula_conditions(layout: PartFormula) -> Conditions:
    """What a layout assumes, less whatever the model's domain plainly implies."""
    # A series at distance 0 is the limit of one that is there too, unless the layout is for one market.
    notation, uses = layout.notation, [use for use in layout.uses if use.distance != 0] or layout.uses
    assumptions = (notation.own(a, use.arguments) for use in uses for a in use.series.assumptions)
    poles = dict.fromkeys(assumption for assumption in assumptions if assumption not in layout.assumed)
    regions = [_in_moduli(found, use, notation) for use in uses if (found := _known_region(use)) is not None]
    regions += [sympy.Ne(leg.moneyness, 0) for leg in layout.legs if len(leg.branches) == 2]
    parts = dict.fromkeys(part for whole in regions for part in sympy.ordered(sympy.And.make_args(whole)))
    return Conditions(
        payoff=layout.assumed,
        model=notation.domain,
        moments=layout.moments,
        poles=without_weaker(_without_products([c for c in poles if not _is_implied(c, notation)])),
        convergence=tuple(part for part in parts if not _is_implied(part, notation)),
        has_unknown_region=any(convergence_region(use.series) is None for use in uses),
    )


def _known_region(use: BlockTerm) -> Boolean | None:
    """Where the whole region has no closed form, the part of it that the terms themselves do not show."""
    whole = convergence_region(use.series)
    return closing_region(use.series) if whole is None else whole


def _in_moduli(condition: Boolean, use: BlockTerm, notation: Notation) -> Boolean:
    """A power series converges in a disc, so only the moduli of its arguments count."""
    moduli = {
        symbol: abs(value) for symbol, value in use.arguments.items() if symbol in (DISTANCE, GROWTH_RATE)
    }
    return notation.own(condition, use.arguments | moduli)


def _is_implied(condition: Boolean, notation: Notation) -> bool:
    if isinstance(condition, sympy.Gt | sympy.Lt | sympy.Ge | sympy.Le):
        return bool(_in_domain(condition.gts - condition.lts, notation).is_positive)
    if isinstance(condition, sympy.Not) and condition.has(sympy.S.Naturals0):
        return bool(_in_domain(condition.args[0].args[0], notation).is_negative)
    return bool(condition == sympy.true)


def _in_domain(expression: sympy.Expr, notation: Notation) -> sympy.Expr:
    """The expression with each parameter of the model as its lower bound plus something positive."""
    model = notation.model
    bounds = {c.gts.name: c.lts for c in model.domain.values() if isinstance(c, sympy.Gt) and c.gts.is_Symbol}
    moves = {s: bounds[s.name] + sympy.Dummy(positive=True) for s in model.parameters if s.name in bounds}
    return sympy.factor_terms(sympy.together(notation.spelled_out(expression).xreplace(moves)))


def _without_products(conditions: list[Boolean]) -> list[Boolean]:
    """That Y > 0 and Y < 1 says of Y·(1 - Y) and of 1/Y too that they are positive."""
    positive = {c.gts - c.lts for c in conditions if isinstance(c, sympy.Gt | sympy.Lt)}

    def follows(number: sympy.Expr) -> bool:
        sign, rest = sympy.factor(number).as_coeff_Mul()
        for base, exponent in rest.as_powers_dict().items():
            if not (exponent.is_Integer and {base, -base} & (positive - {number})):
                return False
            sign *= 1 if base in positive else (-1) ** exponent
        return bool(sign > 0)

    return [c for c in conditions if not (isinstance(c, sympy.Gt | sympy.Lt) and follows(c.gts - c.lts))]


def without_weaker(conditions: list[Boolean]) -> tuple[Boolean, ...]:
    """That 2α is not an integer says of α too that it is none."""
    never_whole = {c: c.args[0].args[0] for c in conditions if c.has(sympy.S.Integers)}

    def is_weaker(number: sympy.Expr) -> bool:
        return any((other - 2 * number).is_Integer for other in never_whole.values())

    return tuple(c for c in conditions if c not in never_whole or not is_weaker(never_whole[c]))
