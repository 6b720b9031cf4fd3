"""Where a formula holds.

A formula as the equations that are shown, before they are set as text or as LaTeX.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy
from sympy.logic.boolalg import Boolean

from mellin.numerics.summation.convergence import closing_region, convergence_region
from payoffs.derivation.display.formula_printers import Call
from payoffs.derivation.formula.part_formula import BlockTerm, Branch, FormulaLeg, PartFormula
from payoffs.derivation.legs.blocks import Block
from payoffs.derivation.legs.factorization import DISTANCE, EXPONENT, GROWTH_RATE
from payoffs.derivation.notation import Cumulant, Notation
from payoffs.derivation.terms import ArrangedSeries, arranged_term
from payoffs.language.payoff_text import indicator
from payoffs.models.symbolic import z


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


@dataclass(frozen=True)
class Equation:
    """left = closed + series, where `when` holds."""

    left: sympy.Expr
    closed: sympy.Expr
    series: ArrangedSeries | None = None
    when: Boolean = sympy.true

    @property
    def parts(self) -> list[sympy.Basic]:
        return [self.closed, self.when, *(self.series.parts if self.series else ())]


@dataclass(frozen=True)
class Statement:
    """The price, the series that it names, the shorthand of both, and where it all holds."""

    price: tuple[Equation, ...]
    series: tuple[Equation, ...]
    shorthand: tuple[Equation, ...]
    conditions: Conditions
    functions: tuple[tuple[sympy.Symbol, str], ...]
    remarks: tuple[str, ...]


def statement(layout: PartFormula) -> Statement:
    """A single series is written out in place; several are named, and each is given once."""
    inline = layout.is_one_leg and all(len(branch.uses) == 1 for branch in layout.legs[0].branches)
    price = [] if layout.is_one_leg else [_total(layout)]
    price += [
        _branch(leg.symbol, branch, layout, inline) for leg in layout.legs for branch in _shown(leg, inline)
    ]
    series = [] if inline else list(_named_series(layout))
    holds = formula_conditions(layout)
    parts = [*(part for equation in price + series for part in equation.parts), *holds]
    functions = (
        ((layout.notation.normal, "is the standard normal distribution function"),) if layout.named else ()
    )
    return Statement(
        tuple(price), tuple(series), shorthand(parts, layout), holds, functions, tuple(_remarks(layout))
    )


def _remarks(layout: PartFormula) -> Iterator[str]:
    if layout.no_series:
        yield f"There is no series, since {layout.no_series}."
    if layout.slopes:
        names = " or ".join(map(layout.notation.shown, layout.slopes))
        yield f"Where a rational {names} makes poles collide, the formula holds as a limit."


def shorthand(parts: list[sympy.Basic], layout: PartFormula) -> tuple[Equation, ...]:
    """The definitions that these parts need."""
    notation = layout.notation
    cumulant = [(Cumulant(0, notation.own(z)), notation.own(notation.model.cumulant))]
    cumulant *= any(part.has(Cumulant) for part in parts)
    needed = notation.needed([*parts, *(meaning for _, meaning in cumulant)])
    return tuple(Equation(*pair) for pair in notation.abbreviated([*needed.items(), *cumulant]))


def as_sympy(layout: PartFormula) -> sympy.Expr:
    """The price as one expression, with its shorthand."""

    def value(branch: Branch) -> sympy.Expr:
        return sympy.Add(
            branch.closed, *(arranged_term(use, layout.notation).as_sympy() for use in branch.uses)
        )

    def pieces(branches: tuple[Branch, ...]) -> sympy.Expr:
        cases = [(value(branch), branch.when) for branch in branches[:-1]]
        return sympy.Piecewise(*cases, (value(branches[-1]), True))

    return layout.closed + sympy.Add(*(indicator(leg.when) * pieces(leg.branches) for leg in layout.legs))


def symbolic_term(block: Block, notation: Notation, at_zero: bool = False) -> BlockTerm:
    """A block at arguments that are symbols."""
    own = notation.own
    exponent = own(EXPONENT) if block.kernel.exponent == EXPONENT else block.kernel.exponent
    return BlockTerm(
        sympy.S.One, block, sympy.S.Zero if at_zero else own(DISTANCE), own(GROWTH_RATE), exponent
    )


def call(use: BlockTerm, layout: PartFormula) -> sympy.Expr:
    """A use by the name of its block."""
    return use.coefficient * Call(layout.blocks[use.block], *use.arguments.values())


def _shown(leg: FormulaLeg, inline: bool) -> tuple[Branch, ...]:
    """A named series has its value at 0, so the first branch serves at the money too."""
    if inline or len(leg.branches) < 3:
        return leg.branches
    tail, other, _ = leg.branches
    return replace(tail, when=~other.when), other


def _total(layout: PartFormula) -> Equation:
    legs = (indicator(leg.when) * leg.symbol for leg in layout.legs)
    return Equation(layout.notation.price, sympy.Add(layout.closed, *legs))


def _branch(symbol: sympy.Symbol, branch: Branch, layout: PartFormula, inline: bool) -> Equation:
    if inline:
        return _written_out(symbol, branch.closed, branch.uses[0], layout, branch.when)
    return Equation(
        symbol, sympy.Add(branch.closed, *(call(use, layout) for use in branch.uses)), when=branch.when
    )


def _named_series(layout: PartFormula) -> Iterator[Equation]:
    for block, at_zero in sorted(
        {(u.block, u.distance == 0): 0 for u in layout.uses}, key=lambda pair: pair[1]
    ):
        use = symbolic_term(block, layout.notation, at_zero)
        yield _written_out(call(use, layout), sympy.S.Zero, use, layout, sympy.true)


def _written_out(
    left: sympy.Expr, closed: sympy.Expr, use: BlockTerm, layout: PartFormula, when: Boolean
) -> Equation:
    series = arranged_term(use, layout.notation)
    if any(summation.limits for summation in series.summations):
        return Equation(left, closed, series, when)
    return Equation(left, closed + series.as_sympy(), None, when)
