"""The formula at one market, derived anew wherever the conditions of the printed one fail there."""

from dataclasses import replace

import sympy

from mellin.numerics.expression_values import longest_number_digits
from mellin.runtime.errors import InputError
from payoffs.claims import Claim
from payoffs.derivation.formula.assembly import Presentation, one_asset_formula
from payoffs.derivation.formula.market_values import ExactMarket, MarketValues, approximate
from payoffs.derivation.formula.part_formula import BlockTerm, FormulaLeg, PartFormula
from payoffs.language.expressions import rebuilt_expression
from payoffs.language.payoff_printer import as_typed
from payoffs.language.payoff_reader import read_payoff


def formula_at_market(
    claim: Claim, market: ExactMarket, form: Presentation = Presentation.PRINTED
) -> PartFormula:
    """The legs that are paid at this market, each with the one branch that holds and series that exist.

    `market` comes from `read_market`.
    """
    digits = 30 + 2 * longest_number_digits(
        value for value in market.values() if isinstance(value, sympy.Expr)
    )
    layout = _case_at(claim, market, digits, form)
    point = MarketValues(layout, market, digits)
    legs = tuple(_leg_at(leg, layout, point) for leg in layout.legs if point(leg.when))
    return replace(layout, legs=legs)


def _case_at(claim: Claim, market: ExactMarket, digits: int, form: Presentation) -> PartFormula:
    """The printed layout, or outside its principal case that of the payoff with these numbers in it."""
    payoff, layout = claim.payoff, one_asset_formula(claim.payoff, claim.model, form)
    point = MarketValues(layout, market, digits)
    for requirement in payoff.requirements:
        if not approximate(requirement, lambda symbol: market[symbol.name], digits):
            raise InputError(f"the payoff needs {as_typed(requirement)}")
    if all(point(condition) for condition in (*layout.assumed, *dict(layout.moments).values())):
        return layout
    numbers = {parameter.name: market[parameter.name] for parameter in payoff.parameters}
    return one_asset_formula(read_payoff(rebuilt_expression(payoff.expression, numbers)), claim.model, form)


def _leg_at(leg: FormulaLeg, layout: PartFormula, point: MarketValues) -> FormulaLeg:
    branch = next((branch for branch in leg.branches if point(branch.when)), None)
    if branch is None:
        return leg
    uses = tuple(_use_at(use, layout, point) for use in branch.uses)
    return replace(leg, when=sympy.true, branches=(replace(branch, when=sympy.true, uses=uses),))


def _use_at(use: BlockTerm, layout: PartFormula, point: MarketValues) -> BlockTerm:
    def value(expression: sympy.Basic) -> sympy.Basic:
        return point(layout.notation.own(expression, use.arguments))

    series = use.block.series
    # With rational slopes there would be too many families, so such a series is left to refuse the market.
    if use.block.slopes or all(map(value, series.assumptions)):
        return use
    return replace(use, block=use.block.pinned({s: value(s) for s in series.integral.parameters}))
