"""One part of a formula as it is stated: its equations, its shorthand and its conditions.

A `Statement` decides what is printed and in which order. How it looks is left to `display`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.display.arrangement import Equation
from mellin.numerics.summation.convergence import closing_region, convergence_region
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.joint.projection import with_named_cumulant
from payoffs.derivation.joint.quadrant_series import wedge_series
from payoffs.derivation.legs.blocks import BlockTerm, arranged_term, symbolic_term
from payoffs.derivation.legs.leg_context import Branch, FormulaLeg
from payoffs.derivation.notation import DISTANCE, GROWTH_RATE, Call, Cumulant, Normal, Notation
from payoffs.language.payoff_text import indicator
from payoffs.models.symbolic import z


@dataclass(frozen=True)
class Conditions:
    """Where a formula holds, by the reason for each condition.

    `moments` pairs each quantity that needs a finite mean with the condition for that. `poles` keep each pole
    on its side of the contour, and apart from the others. `has_unknown_region` says that a series has a
    region of convergence without a closed form, so that `convergence` is incomplete.
    """

    payoff: tuple[Boolean, ...]
    model: tuple[Boolean, ...]
    moments: tuple[tuple[sympy.Expr, Boolean], ...]
    poles: tuple[Boolean, ...]
    convergence: tuple[Boolean, ...]
    has_unknown_region: bool

    def __iter__(self) -> Iterator[Boolean]:
        finite = (condition for _, condition in self.moments)
        return iter(dict.fromkeys((*self.payoff, *self.model, *finite, *self.poles, *self.convergence)))


@dataclass(frozen=True)
class Statement:
    """The price, the series that it calls, the shorthand of both, and where it all holds.

    `glossary` says in words what the named functions are, and `legend` what the symbols of the market are.
    """

    price: tuple[Equation, ...]
    series: tuple[Equation, ...]
    shorthand: tuple[Equation, ...]
    glossary: tuple[tuple[sympy.Symbol, str], ...]
    legend: tuple[tuple[tuple[sympy.Symbol, ...], str], ...]
    conditions: Conditions
    remarks: tuple[str, ...]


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
    glossary = tuple(_glossary(part))
    return Statement(
        price=tuple(price),
        series=tuple(series),
        shorthand=(*shorthand_of([*printed, *conditions], part.notation), *part.joint_cumulant),
        glossary=glossary,
        legend=_legend(part.notation),
        conditions=conditions,
        remarks=tuple(_remarks(part)),
    )


def _price_equations(part: PartFormula) -> Iterator[Equation]:
    """The price as the sum of its legs, and each branch of each leg, with its series called by name."""
    if not part.is_one_leg:
        legs = (indicator(leg.when) * leg.symbol for leg in part.legs)
        yield Equation(part.notation.price, sympy.Add(part.closed, *legs))
    for leg in part.legs:
        for branch in _without_branch_at_the_money(leg):
            calls = (call_of(term, part) for term in branch.block_terms)
            yield Equation(leg.symbol, sympy.Add(branch.closed, *calls), when=branch.when)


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
    """A term with its series called by the name of its block."""
    return term.coefficient * Call(part.blocks[term.block], *term.arguments.values())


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


def _glossary(part: PartFormula) -> Iterator[tuple[sympy.Symbol, str]]:
    if part.closed_sums or part.closed.has(Normal):
        yield part.notation.normal, "is the standard normal distribution function"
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


def _remarks(part: PartFormula) -> Iterator[str]:
    if part.no_series:
        yield f"There is no series, since {part.no_series}."
    if part.spacing_parameters:
        names = " or ".join(map(part.notation.printed_name, part.spacing_parameters))
        yield f"Where a rational {names} makes poles collide, the formula holds as a limit."


def price_as_sympy(part: PartFormula) -> sympy.Expr:
    """The price of a part as one expression in the inputs alone, with every series written out."""

    def value(branch: Branch) -> sympy.Expr:
        series = (arranged_term(term, part.notation).as_sympy() for term in branch.block_terms)
        return sympy.Add(branch.closed, *series)

    def by_cases(leg: FormulaLeg) -> sympy.Expr:
        *first, last = leg.branches
        return sympy.Piecewise(*((value(branch), branch.when) for branch in first), (value(last), True))

    price = part.closed + sympy.Add(*(indicator(leg.when) * by_cases(leg) for leg in part.legs))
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


def formula_conditions(part: PartFormula) -> Conditions:
    """Where a part holds. Conditions on its blocks that the model's domain plainly implies are left out."""
    # The limit of a series at κ = 0 adds no condition to the series, unless it is all that the formula has.
    terms = [term for term in part.block_terms if term.distance != 0] or part.block_terms
    return Conditions(
        payoff=part.assumed,
        model=part.notation.domain,
        moments=part.moment_conditions,
        poles=_without_implied_resonances(_pole_conditions(part, terms)),
        convergence=part.regions.convergence if part.regions else _convergence_conditions(part, terms),
        has_unknown_region=any(convergence_region(term.series) is None for term in terms),
    )


def _pole_conditions(part: PartFormula, terms: Sequence[BlockTerm]) -> list[Boolean]:
    if part.regions and part.regions.probabilities:
        quadrants = part.regions.quadrants
        return [quadrants.translate(a) for a in wedge_series(quadrants.has_clock).assumptions]
    notation = part.notation
    stated = dict.fromkeys(notation.translate(a, t.arguments) for t in terms for a in t.series.assumptions)
    return _without_products([c for c in stated if c not in part.assumed and not _is_implied(c, notation)])


def _convergence_conditions(part: PartFormula, terms: Sequence[BlockTerm]) -> tuple[Boolean, ...]:
    regions = []
    for term in terms:
        # Where the whole region has no closed form, some of its inequalities may still have one.
        whole = convergence_region(term.series)
        if (known := closing_region(term.series) if whole is None else whole) is not None:
            # A power series converges in a disc, so only the moduli of its arguments count.
            moduli = {s: abs(value) for s, value in term.arguments.items() if s in (DISTANCE, GROWTH_RATE)}
            regions.append(part.notation.translate(known, term.arguments | moduli))
    branched = (leg for leg in part.legs if len(leg.branches) > 1)
    regions += [sympy.Ne(leg.moneyness, 0) for leg in branched if not leg.has_branch_at_the_money]
    single = dict.fromkeys(c for joined in regions for c in sympy.ordered(sympy.And.make_args(joined)))
    return tuple(condition for condition in single if not _is_implied(condition, part.notation))


def _is_implied(condition: Boolean, notation: Notation) -> bool:
    """Whether the lower bounds on the model's parameters show that a condition holds."""
    if isinstance(condition, sympy.Gt | sympy.Lt | sympy.Ge | sympy.Le):
        return bool(_above_lower_bounds(condition.gts - condition.lts, notation).is_positive)
    if isinstance(condition, sympy.Not) and condition.has(sympy.S.Naturals0):
        return bool(_above_lower_bounds(_member(condition), notation).is_negative)
    return bool(condition == sympy.true)


def _member(condition: sympy.Not) -> sympy.Expr:
    """The number of which a condition says that it is not in some set."""
    return condition.args[0].args[0]


def _above_lower_bounds(expression: sympy.Expr, notation: Notation) -> sympy.Expr:
    """The expression with each parameter of the model as its lower bound plus something positive."""
    model = notation.model
    bounds = {c.gts.name: c.lts for c in model.domain.values() if isinstance(c, sympy.Gt) and c.gts.is_Symbol}
    values = {s: bounds[s.name] + sympy.Dummy(positive=True) for s in model.parameters if s.name in bounds}
    return sympy.factor_terms(sympy.together(notation.spelled_out(expression).xreplace(values)))


def _without_products(conditions: list[Boolean]) -> list[Boolean]:
    """Drop inequalities that are products of others: Y > 0 and Y < 1 imply Y·(1 - Y) > 0 and 1/Y > 0."""
    positive = {c.gts - c.lts for c in conditions if isinstance(c, sympy.Gt | sympy.Lt)}

    def follows(number: sympy.Expr) -> bool:
        sign, rest = sympy.factor(number).as_coeff_Mul()
        for base, exponent in rest.as_powers_dict().items():
            if not (exponent.is_Integer and {base, -base} & (positive - {number})):
                return False
            sign *= 1 if base in positive else (-1) ** exponent
        return bool(sign > 0)

    return [c for c in conditions if not (isinstance(c, sympy.Gt | sympy.Lt) and follows(c.gts - c.lts))]


def _without_implied_resonances(conditions: list[Boolean]) -> tuple[Boolean, ...]:
    """Drop "α is not an integer" where "2α is not an integer" is there too."""
    never_whole = {c: _member(c) for c in conditions if c.has(sympy.S.Integers)}

    def follows(number: sympy.Expr) -> bool:
        return any((other - 2 * number).is_Integer for other in never_whole.values())

    return tuple(c for c in conditions if c not in never_whole or not follows(never_whole[c]))
