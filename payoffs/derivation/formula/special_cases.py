"""A formula of one asset in a special case: with some inputs substituted, or made to hold at one market.

Both change the notation of the part, which must therefore be its own. The inputs of the formula stay as they
were, and what was fixed becomes a condition.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.runtime.errors import InputError
from payoffs.derivation.formula.greek_formulas import collected
from payoffs.derivation.formula.market_values import MarketValues
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.legs.blocks import Block, BlockTerm, NoSeriesFound, arranged_term
from payoffs.derivation.legs.leg_context import Branch, FormulaLeg
from payoffs.derivation.legs.printed_case import distinct_conditions
from payoffs.derivation.legs.series_legs import with_limit_at_the_money
from payoffs.derivation.legs.special_blocks import converging_at, with_elementary_sum, with_poles_as_known
from payoffs.derivation.notation import DISTANCE, LineIntegral, Notation
from payoffs.language.cases.coefficient_algebra import expanded, factored, node_count
from payoffs.models.symbolic import x

_LARGEST_SPACING_DENOMINATOR = 2
"""A spacing parameter may be fixed at a fraction with this denominator. CGMY has 12 families at Y = 1/2, and
far more than can be read at Y = 1/3."""


class Substitution:
    """Replaces symbols by their names, since a parameter is a real symbol in its conditions and may be a
    positive one elsewhere.
    """

    def __init__(self, values: Mapping[str, sympy.Expr]) -> None:
        self.values = dict(values)

    def __call__(self, expression: Any) -> Any:
        values = self.values
        changed = expression.xreplace(
            {s: values[s.name] for s in expression.free_symbols if s.name in values}
        )
        if changed.has(sympy.zoo, sympy.nan):
            raise InputError(
                "the formula is not finite in this special case, where it holds at most as a limit"
            )
        return changed


def substituted(part: PartFormula, values: Mapping[sympy.Symbol, sympy.Expr]) -> PartFormula:
    """The part with these values for some inputs. Each block is derived anew."""
    notation, change = part.notation, Substitution({symbol.name: value for symbol, value in values.items()})
    _check_conditions(part, change)
    notation.substitute(change)
    _substitute_in_shorthand(
        notation, change, kept={*part.moneyness.values(), *(leg.moneyness for leg in part.legs)}
    )
    legs = (_substituted_leg(leg, change, part) for leg in part.legs if change(leg.when) != sympy.false)
    part = replace(
        part,
        assumed=distinct_conditions(map(change, part.assumed)),
        moment_conditions=tuple(
            (change(q), change(c)) for q, c in part.moment_conditions if change(c) != sympy.true
        ),
        closed=change(part.closed),
        legs=tuple(legs),
    )
    notation.domain = distinct_conditions(notation.domain)
    blocks = _with_blocks(part, lambda term, _: _substituted_block(term, notation, change))
    if any(
        symbol.name in change.values or any(v.has(symbol) for v in values.values())
        for symbol in blocks.spacing_parameters
    ):
        raise NoSeriesFound("its poles would collide at parameters that this special case ties together")
    return blocks


def _check_conditions(part: PartFormula, change: Substitution) -> None:
    notation = part.notation
    for words, condition in notation.underlying.market.domain.items():
        if _is_false(condition, change):
            raise InputError(f"the special case is outside the domain of the model, which needs {words}")
    for symbol, keyword in (notation.spot, "spot"), (notation.maturity, "maturity"):
        if change(symbol).is_positive is False:
            raise InputError(f"the {keyword} must be positive")
    if failing := [condition for condition in part.assumed if _is_false(condition, change)]:
        raise InputError(f"the formula needs {failing[0]}, which fails in this special case")
    if failing := [quantity for quantity, finite in part.moment_conditions if _is_false(finite, change)]:
        if part.no_series:
            raise InputError(
                f"the formula needs the moment E[{failing[0]}], which is infinite in this special case"
            )
        raise NoSeriesFound("a moment that it holds is infinite in this special case")


def _is_false(condition: Boolean, change: Substitution) -> bool:
    try:
        return bool(change(condition) == sympy.false)
    except TypeError:
        # SymPy has met a number that is not real, such as the end of a strip outside the domain.
        return True


def _substitute_in_shorthand(notation: Notation, change: Substitution, kept: set[sympy.Symbol]) -> None:
    """Shorthand that has become a number, or a monomial in other shorthand, joins the substitution."""
    for symbol, old in list(notation.definitions.items()):
        if (meaning := change(old)) == old:
            continue
        notation.definitions[symbol] = meaning
        if meaning.has(sympy.Sum):
            continue
        meaning = notation.definitions[symbol] = min(meaning, expanded(meaning), key=node_count)
        if symbol in kept:
            continue
        if (number := factored(meaning)).is_Rational:
            meaning = number
        bases = meaning.as_coeff_Mul()[1].as_powers_dict()
        if meaning.is_Rational or all(base in notation.definitions for base in bases):
            change.values[symbol.name] = meaning
            del notation.definitions[symbol]


def _substituted_leg(leg: FormulaLeg, change: Substitution, part: PartFormula) -> FormulaLeg:
    def shortened(old: sympy.Expr) -> sympy.Expr:
        new = change(old)
        return new if new == old or new.has(LineIntegral) else min(new, collected(new, part), key=node_count)

    def changed(term: BlockTerm) -> BlockTerm:
        arguments = map(change, (term.distance, term.growth_rate, term.exponent))
        return BlockTerm(shortened(term.coefficient), term.block, *arguments)

    branches = (
        Branch(
            b.when,
            shortened(b.closed),
            tuple(changed(t) for t in b.block_terms if change(t.coefficient) != 0),
        )
        for b in leg.branches
    )
    mixing = leg.mixing and leg.mixing._replace(weight=change(leg.mixing.weight))
    return replace(leg, when=change(leg.when), pays=change(leg.pays), branches=tuple(branches), mixing=mixing)


def _substituted_block(term: BlockTerm, notation: Notation, change: Substitution) -> Block:
    """The block with the values put into its density, and with the resonances that they imply."""
    block, model = term.block, notation.underlying.symbolic_model
    own = {s: change(notation.translate(s)) for s in model.sample}
    values = {
        s: notation.in_model_symbols(own[s])
        for s in block.density.parameters
        if s != x and own[s] != notation.translate(s)
    }
    for value in (values[symbol] for symbol in block.spacing_parameters if symbol in values):
        if value.is_Rational and value.q > _LARGEST_SPACING_DENOMINATOR:
            raise NoSeriesFound(
                f"at {value} its poles collide in too many families. The general formula holds as a limit"
            )
    known = {s: expanded(notation.spelled_out(meaning)) for s, meaning in (own | term.arguments).items()}
    at_sample = {notation.translate(s): value for s, value in model.sample.items()}
    sample = {s: known[s].xreplace(at_sample) for s in own}
    if block.spacing_parameters:
        with_poles_as_known(block, known, sample)
    block, resonances = with_poles_as_known(block.subs(values, sample) if values else block, known, sample)
    return with_elementary_sum(block) if values or resonances else block


def at_market(part: PartFormula, values: MarketValues, may_be_elementary: bool) -> PartFormula:
    """The part with series that hold at one market. It keeps as symbols all but the resonant combinations."""
    notation, fixed = part.notation, list(part.fixed)
    if part.block_terms and values(notation.omega) is sympy.nan:
        # The cumulant is only a limit here, so no other series would help. Summing it gives the refusal.
        return part

    def block_at_market(term: BlockTerm, leg: FormulaLeg) -> Block:
        # The moneyness of a leg that is not paid need not be real, and that of a mixture has an index.
        if leg.mixing or not values(leg.when):
            return term.block
        parameters = {*term.block.series.integral.parameters, *term.block.density.parameters} - {x}
        known = {s: values(notation.translate(s, term.arguments)) for s in parameters}
        known[DISTANCE] = abs(known[DISTANCE])
        sample = {s: known[s] for s in parameters if s in term.block.sample}
        block, resonances = with_poles_as_known(term.block, known, sample)
        fixed.extend(sympy.Eq(notation.translate(c, term.arguments), value) for c, value in resonances)
        block = converging_at(block, known) if known[DISTANCE] else block
        if block.weight.exponential is not term.block.weight.exponential:
            fixed.append(sympy.Eq(term.growth_rate, 0).canonical)
        return with_elementary_sum(block) if resonances and may_be_elementary else block

    return replace(_with_blocks(part, block_at_market), fixed=distinct_conditions(fixed))


def _with_blocks(part: PartFormula, new_block: Callable[[BlockTerm, FormulaLeg], Block]) -> PartFormula:
    """The part with other blocks. The limit at the money is taken anew, if they have one."""

    def new_leg(leg: FormulaLeg) -> FormulaLeg:
        branches = tuple(
            replace(b, block_terms=tuple(replace(t, block=new_block(t, leg)) for t in b.block_terms))
            for b in leg.branches[:2]
        )
        if leg.has_branch_at_the_money:
            branches = with_limit_at_the_money(branches[0], branches[1], leg.moneyness)
        return replace(leg, branches=tuple(_with_short_sums_written_out(branch, part) for branch in branches))

    return replace(part, legs=tuple(map(new_leg, part.legs)))


def _with_short_sums_written_out(branch: Branch, part: PartFormula) -> Branch:
    """An elementary block joins the closed form, unless it holds a polynomial in κ and is long."""

    def is_short(term: BlockTerm) -> bool:
        closed = term.block.elementary
        return closed is not None and not closed.replace(sympy.exp, lambda _: 1).has(DISTANCE)

    if not (short := [term for term in branch.block_terms if is_short(term)]):
        return branch
    total = sympy.Add(*(arranged_term(term, part.notation).as_sympy() for term in short))
    others = tuple(term for term in branch.block_terms if not is_short(term))
    return Branch(branch.when, branch.closed + collected(total, part), others)
