"""A formula as the equations that are shown, before they are set as text or as LaTeX."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.derivation.conditions import Conditions, formula_conditions
from payoffs.derivation.display.formula_printers import Call
from payoffs.derivation.formula.part_formula import BlockTerm, Branch, FormulaLeg, PartFormula
from payoffs.derivation.legs.blocks import Block
from payoffs.derivation.legs.factorization import DISTANCE, EXPONENT, GROWTH_RATE
from payoffs.derivation.notation import Cumulant, Notation
from payoffs.derivation.terms import ArrangedSeries, arranged_term
from payoffs.language.payoff_text import indicator
from payoffs.models.symbolic import z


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
