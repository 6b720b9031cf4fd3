"""One part of a formula as it is stated: its equations, its shorthand and its conditions.

A `Statement` decides what is printed and in which order. How it looks is left to `display`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.display.arrangement import Equation, arranged
from mellin.engine.display.paragraphs import Paragraph, listed
from mellin.engine.residues.closed_folds import Hh
from payoffs.derivation.formula.conditions import Conditions, formula_conditions
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.repeated_parts import with_repeated_parts_named
from payoffs.derivation.joint.projection import with_named_cumulant
from payoffs.derivation.legs.blocks import BlockTerm, arranged_term, symbolic_term
from payoffs.derivation.legs.leg_context import Branch, FormulaLeg
from payoffs.derivation.notation import DISTANCE, GROWTH_RATE, Call, Cumulant, FunctionName, Normal, Notation
from payoffs.language.payoff_text import indicator
from payoffs.models.symbolic import z

_MOST_ARGUMENTS_NAMED = 5
"""How many quantities the remark on cancellation names at most. The tempered stable series has five."""

_SPECIAL_FUNCTIONS = {
    sympy.lowergamma: "is the lower incomplete Gamma function",
    sympy.polygamma: "is the derivative of log Gamma, or a higher one",
    Hh: "is the repeated integral of a Gaussian (DLMF 7.18.12)",
}


@dataclass(frozen=True)
class Statement:
    """The price, the series that it calls, the shorthand of both, and where it all holds.

    `glossary` says in words what the named functions are, and `legend` what the symbols of the market are.
    """

    part: PartFormula
    price: tuple[Equation, ...]
    series: tuple[Equation, ...]
    shorthand: tuple[Equation, ...]
    glossary: tuple[tuple[sympy.Basic, str], ...]
    legend: tuple[tuple[tuple[sympy.Symbol, ...], str], ...]
    conditions: Conditions
    remarks: tuple[Paragraph, ...]


def statement_of(part: PartFormula) -> Statement:
    """The statement of a part. A lone series is written out in the price, and several are called by name."""
    if part.is_one_leg and all(len(branch.block_terms) == 1 for branch in part.legs[0].branches):
        (leg,), notation, series = part.legs, part.notation, []
        price = [_written_out(leg.symbol, b.closed, b.block_terms[0], notation, b.when) for b in leg.branches]
    else:
        price, series = list(_price_equations(part)), list(_series_equations(part))
    conditions = formula_conditions(part)
    series += part.probabilities
    printed = [x for equation in (*price, *series, *part.joint_cumulant) for x in equation.expressions]
    glossary = tuple(_glossary(part, printed))
    shorthand = shorthand_of([*printed, *conditions], part.notation)
    named = with_repeated_parts_named([*price, *shorthand], part.notation)
    return Statement(
        part=part,
        price=tuple(named[: len(price)]),
        series=tuple(series),
        shorthand=(*named[len(price) :], *part.joint_cumulant),
        glossary=glossary,
        legend=_legend(part.notation),
        conditions=conditions,
        remarks=tuple(_remarks(part)),
    )


def _price_equations(part: PartFormula) -> Iterator[Equation]:
    """The price as the sum of its legs, and each branch of each leg, with its series called by name."""
    if not part.is_one_leg:
        legs = (indicator(leg.when) * _over_mixture(leg, leg.symbol) for leg in part.legs)
        yield Equation(part.notation.price, sympy.Add(part.closed, *legs))
    for leg in part.legs:
        for branch in _without_branch_at_the_money(leg):
            calls = (call_of(term, part) for term in branch.block_terms)
            yield Equation(leg.symbol, sympy.Add(branch.closed, *calls), when=branch.when)


def _over_mixture(leg: FormulaLeg, value: sympy.Expr) -> sympy.Expr:
    """The sum of the value of a leg over the index of its mixture, if it has one."""
    return sympy.Sum(value, (leg.mixing.index, leg.mixing.first, sympy.oo)) if leg.mixing else value


def _without_branch_at_the_money(leg: FormulaLeg) -> tuple[Branch, ...]:
    """The branches, with k = 0 joined to that out of the money. A named series is also given at κ = 0."""
    if not leg.has_branch_at_the_money:
        return leg.branches
    out_of_money, in_money, _ = leg.branches
    return replace(out_of_money, when=~in_money.when), in_money


def _series_equations(part: PartFormula) -> Iterator[Equation]:
    """The series of each block, and then their limits at κ = 0."""
    called = dict.fromkeys((term.block, term.distance == 0) for term in part.block_terms)
    for block, at_zero in sorted(called, key=lambda pair: pair[1]):
        term = symbolic_term(block, part.notation, at_zero)
        yield _written_out(call_of(term, part), sympy.S.Zero, term, part.notation)


def call_of(term: BlockTerm, part: PartFormula) -> sympy.Expr:
    """A term with its series called by the name of its block. What varies in a mixture is an argument too."""
    notation, indices = part.notation, {leg.mixing.index for leg in part.legs if leg.mixing}
    others = (notation.translate(s) for s in term.block.series.integral.parameters if s not in term.arguments)
    varying = [s for s in others if any(notation.depends_on(s, index) for index in indices)]
    return term.coefficient * Call(part.blocks[term.block], *term.arguments.values(), *varying)


def _written_out(
    left: sympy.Expr, closed: sympy.Expr, term: BlockTerm, notation: Notation, when: Boolean = sympy.true
) -> Equation:
    """left = closed + term. A series that has no index left is part of the closed form."""
    series = arranged_term(term, notation)
    if any(summation.limits for summation in series.summations):
        return Equation(left, closed, series, when)
    return Equation(left, closed + series.as_sympy(), None, when)


def shorthand_of(expressions: Sequence[sympy.Basic], notation: Notation) -> list[Equation]:
    """The definitions that these expressions need, and last that of the cumulant if they call it."""
    cumulant = []
    if any(expression.has(Cumulant) for expression in expressions):
        cumulant = [Equation(Cumulant(0, notation.translate(z)), notation.printed_cumulant)]
    needed = notation.needed_definitions([*expressions, *(equation.closed for equation in cumulant)])
    definitions = [*(Equation(symbol, meaning) for symbol, meaning in needed.items()), *cumulant]
    return with_named_cumulant(definitions, notation) if notation.underlying.sampled else definitions


def _glossary(part: PartFormula, printed: Sequence[sympy.Basic]) -> Iterator[tuple[sympy.Basic, str]]:
    if any(expression.has(Normal) for expression in printed):
        yield part.notation.normal, "is the standard normal distribution function"
    for function, words in _SPECIAL_FUNCTIONS.items():
        if any(expression.has(function) for expression in printed):
            yield FunctionName(sympy.Symbol(function.__name__)), words
    if part.regions and part.regions.probabilities:
        yield from part.regions.quadrants.glossary


def _legend(notation: Notation) -> tuple[tuple[tuple[sympy.Symbol, ...], str], ...]:
    spot, maturity, rate, dividend, *of_second_asset = notation.market
    spots, dividends = (spot, *of_second_asset[:1]), (dividend, *of_second_asset[1:])
    return (
        (spots, "are the spots" if of_second_asset else "is the spot"),
        ((rate,), "the rate"),
        (dividends, "the dividend yields" if of_second_asset else "the dividend yield"),
        ((maturity,), "the time to maturity"),
    )


def _remarks(part: PartFormula) -> Iterator[Paragraph]:
    if part.no_series:
        yield Paragraph([f"No series was found, since {part.no_series}."], indent=0)
    if part.spacing_parameters:
        names = listed(part.spacing_parameters, " or ")
        yield Paragraph(
            ["Where a rational ", *names, " makes poles collide, the formula holds as a limit."], indent=0
        )
    if growing := _arguments_that_cancel(part):
        grow = " grows." if len(growing) == 1 else " grow."
        yield Paragraph(
            ["The terms cancel, and lose more digits as ", *listed(growing, ", ", " or "), grow], indent=0
        )


def _arguments_that_cancel(part: PartFormula) -> list[sympy.Expr]:
    """The bases of the powers in the series. The larger they are, the higher the terms rise at first.

    Those with λ are left out, since the convergence of the series bounds them by the others.
    """
    distance = abs(part.legs[0].moneyness) if part.is_one_leg else part.notation.translate(DISTANCE)
    bases: dict[sympy.Expr, None] = {}
    for term in part.block_terms:
        if term.block.elementary is None and not term.block.is_of_mixture:
            summations = arranged(term.block.series.families, (DISTANCE, GROWTH_RATE)).summations
            powers = (
                f
                for s in summations
                for f in s.factors
                if f.is_Pow and f.exp.has(*(n for n, _, _ in s.limits))
            )
            for base in (
                power.base for power in powers if power.base.free_symbols and not power.base.has(GROWTH_RATE)
            ):
                bases[part.notation.translate(base.as_coeff_Mul()[1], {DISTANCE: distance})] = None
    return sorted(bases, key=sympy.count_ops)[:_MOST_ARGUMENTS_NAMED]


def price_as_sympy(part: PartFormula) -> sympy.Expr:
    """The price of a part as one expression in the inputs alone, with every series written out."""

    def value(branch: Branch) -> sympy.Expr:
        series = (arranged_term(term, part.notation).as_sympy() for term in branch.block_terms)
        return sympy.Add(branch.closed, *series)

    def by_cases(leg: FormulaLeg) -> sympy.Expr:
        *first, last = leg.branches
        return sympy.Piecewise(*((value(branch), branch.when) for branch in first), (value(last), True))

    legs = (indicator(leg.when) * _over_mixture(leg, by_cases(leg)) for leg in part.legs)
    price = part.closed + sympy.Add(*legs)
    return part.notation.spelled_out(_without_calls(price, part.probabilities + part.joint_cumulant))


def _without_calls(expression: sympy.Expr, functions: Sequence[Equation]) -> sympy.Expr:
    """The expression with each call of these functions replaced by its definition."""
    for left in dict.fromkeys(equation.left for equation in functions):
        *first, (last, _) = [
            (equation.series.as_sympy() if equation.series else equation.closed, equation.when)
            for equation in functions
            if equation.left == left
        ]
        meaning = sympy.Piecewise(*first, (last, True), evaluate=False) if first else last
        name, *parameters = left.args
        calls = (call for call in expression.atoms(Call) if call.args[0] == name)
        values = {call: meaning.xreplace(dict(zip(parameters, call.args[1:], strict=True))) for call in calls}
        expression = expression.xreplace(values)
    return expression
