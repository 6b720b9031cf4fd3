"""A formula's symbols at one market: exact where they are rational, so that no resonance is missed.

The formula at one market, derived anew wherever the conditions of the printed one fail there.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import sympy

from mellin.numerics.expression_values import longest_number_digits
from mellin.runtime.arithmetic.precision import exact, mp, working_precision
from mellin.runtime.errors import InputError, unknown_name
from mellin.syntax import constant_signs
from payoffs import catalogue
from payoffs.claims import Claim
from payoffs.derivation.formula.assembly import Presentation, one_asset_formula
from payoffs.derivation.formula.part_formula import BlockTerm, FormulaLeg, PartFormula
from payoffs.derivation.notation import Cumulant
from payoffs.language.payoff import Payoff
from payoffs.language.payoff_printer import as_typed
from payoffs.language.payoff_reader import read_payoff
from payoffs.language.payoff_text import rebuilt_expression
from payoffs.models.base import Model, parameter_names
from payoffs.models.symbolic import z

AT_THE_MONEY = "atm"
"""In place of a spot: the one at which the first moneyness is exactly 0."""

ExactMarket = Mapping[str, Any]
_EXACT_AT = {"power": (0, 1), "exp": (0,), "log": (1,), "sin": (0,), "cos": (0,), "gamma": ()}


def read_market(payoff: Payoff, model: type[Model], given: ExactMarket) -> dict[str, Any]:
    """Each number as a `Rational`, with the payoff's parameters under their letters."""
    letters = {payoff.keyword(parameter.name): parameter.name for parameter in payoff.parameters}
    named = {"rate": 0, "dividend": 0} | {letters.get(name, name): value for name, value in given.items()}
    wanted = [
        *catalogue.MARKET,
        *parameter_names(model),
        *(parameter.name for parameter in payoff.parameters),
    ]
    if spare := [name for name in named if name not in wanted]:
        raise unknown_name("argument", spare[0], wanted)
    if missing := [name for name in wanted if name not in named]:
        raise InputError(f"missing a value for {', '.join(missing)}")
    market = {
        n: v if (n, v) == ("spot", AT_THE_MONEY) else sympy.Rational(exact(n, v)) for n, v in named.items()
    }
    for name in ("spot", "maturity"):
        if market[name] != AT_THE_MONEY and market[name] <= 0:
            raise InputError(f"{name} must be positive, not {named[name]}")
    return market


class MarketValues:
    """Evaluates the expressions of a layout, rounding what is irrational to `digits`."""

    def __init__(self, layout: PartFormula, market: ExactMarket, digits: int) -> None:
        notation = self._notation = layout.notation
        self._digits = digits
        self._values = {
            symbol: market[name] for symbol, name in zip(notation.market, catalogue.MARKET, strict=True)
        }
        stated = (
            *layout.parameters,
            *layout.assumed,
            *notation.model.parameters,
            *notation.model.domain.values(),
        )
        self._values |= {symbol: market[symbol.name] for part in stated for symbol in part.free_symbols}
        if market["spot"] == AT_THE_MONEY:
            self._put_at_the_money(layout)

    def __call__(self, expression: sympy.Basic) -> Any:
        cumulants = {call: self._cumulant(*call.args) for call in expression.atoms(Cumulant)}
        return approximate(expression.xreplace(cumulants), self._value, self._digits)

    def _cumulant(self, order: sympy.Integer, at: sympy.Expr) -> sympy.Expr:
        def cumulant(point: Any) -> Any:
            values = self._values | {z: _as_float(point)}
            return number(approximate(self._notation.model.cumulant, values.__getitem__, mp.dps))

        with working_precision(self._digits):
            return _as_float(mp.diff(cumulant, number(self(at)), int(order)))

    def _value(self, symbol: sympy.Symbol) -> sympy.Expr:
        if symbol not in self._values:
            self._values[symbol] = self(self._notation.definitions[symbol])
        return self._values[symbol]

    def _put_at_the_money(self, layout: PartFormula) -> None:
        spot, k = self._notation.spot, layout.legs[0].moneyness
        self._values[spot] = sympy.S.One
        self._values[spot] = self(sympy.exp(-self._notation.definitions[k], evaluate=False))
        self._values[k] = sympy.S.Zero


def approximate(expression: sympy.Basic, value: Callable[[sympy.Symbol], sympy.Expr], digits: int) -> Any:
    """The expression at numbers. Roots are rounded, since SymPy's exact ones can take without end."""
    if expression.is_Atom or not expression.args:
        return value(expression) if expression.is_Symbol else _rounded(expression, digits)
    if getattr(expression, "is_number", False) and expression.has(sympy.Add, constant_signs.log):
        # Digits may cancel in such a constant, and SymPy makes up for them only if it is given the whole.
        return _rounded(expression, digits)
    if expression.is_Piecewise:
        chosen = next(piece for piece, condition in expression.args if approximate(condition, value, digits))
        return approximate(chosen, value, digits)
    operands = [approximate(operand, value, digits) for operand in expression.args]
    return _applied(expression, operands, digits)


def _applied(expression: sympy.Basic, operands: list[Any], digits: int) -> Any:
    if any(operand in (sympy.nan, sympy.zoo) for operand in operands):
        # A payoff compares an undefined level only where another condition makes the answer moot.
        return sympy.false if expression.is_Relational else sympy.nan
    if isinstance(expression, sympy.Contains) and operands[0].is_Float:
        return sympy.false
    name = "power" if expression.is_Pow and not operands[1].is_Integer else type(expression).__name__
    if name not in _EXACT_AT or operands[0] in _EXACT_AT[name]:
        return _rounded(expression.func(*operands), digits)
    with working_precision(digits):
        result = getattr(mp, name)(*map(number, operands))
        return _as_float(result) if hasattr(result, "_mpf_") and mp.isfinite(result) else sympy.nan


def _rounded(constant: sympy.Basic, digits: int) -> sympy.Basic:
    return constant.evalf(digits) if isinstance(constant, sympy.Expr) and not constant.is_Number else constant


def _as_float(value: Any) -> sympy.Float:
    return sympy.Float(value._mpf_, precision=mp.prec)


def number(value: sympy.Expr) -> Any:
    """A `Rational` or a `Float` in the private context."""
    return mp.mpf(value.p) / value.q if value.is_Rational else mp.mpf(value._mpf_)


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
