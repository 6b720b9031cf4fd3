"""A formula of one asset at one market: the values of its symbols, and whether its conditions hold.

Rational numbers stay exact, since a resonance is a condition such as "τ/ν is whole" that rounding would miss.
"""

from collections.abc import Callable, Mapping
from typing import Any

import sympy

from mellin.numerics.expression_values import longest_number_digits
from mellin.runtime.arithmetic.precision import exact, mp, working_precision
from mellin.runtime.errors import InputError, unknown_name
from mellin.syntax import constant_signs
from payoffs import catalogue
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.notation import Cumulant
from payoffs.language.payoff import Payoff
from payoffs.language.payoff_printer import as_typed
from payoffs.models.base import Model, parameter_names
from payoffs.models.symbolic import z

AT_THE_MONEY = "atm"
"""Stands in place of a spot, for the one at which the moneyness of the first level is exactly 0."""

ExactMarket = Mapping[str, Any]
"""The market and all parameters by name. `read_market` makes each a `Rational`."""

_DECISION_DIGITS = 30
"""The digits with which the conditions of a formula are decided, beyond those that its inputs call for.

Two fractions of d digits can agree to 2d digits, so that many are added. The 30 is an arbitrary margin for
irrational quantities: with too few, the sign of a moneyness very near 0 could come out wrong.
"""

_EXACT_AT = {"power": (0, 1), "exp": (0,), "log": (1,), "sin": (0,), "cos": (0,), "gamma": ()}
"""The functions that mpmath evaluates, each with the first arguments at which its value is kept exact."""


def read_market(payoff: Payoff, model: type[Model], given: Mapping[str, Any]) -> ExactMarket:
    """Check the keywords of a market. The payoff's parameters come out under their letters, such as K."""
    letters = {payoff.keyword(parameter.name): parameter.name for parameter in payoff.parameters}
    named = {"rate": 0, "dividend": 0} | {letters.get(name, name): value for name, value in given.items()}
    wanted = [*catalogue.MARKET, *parameter_names(model), *letters.values()]
    if unknown := [name for name in named if name not in wanted]:
        raise unknown_name("argument", unknown[0], wanted)
    if missing := [name for name in wanted if name not in named]:
        raise InputError(f"missing a value for {', '.join(missing)}")
    market = {
        name: value if (name, value) == ("spot", AT_THE_MONEY) else sympy.Rational(exact(name, value))
        for name, value in named.items()
    }
    for name in ("spot", "maturity"):
        if market[name] != AT_THE_MONEY and market[name] <= 0:
            raise InputError(f"{name} must be positive, not {named[name]}")
    for requirement in payoff.requirements:
        if not value_at(requirement, lambda symbol: market[symbol.name], _DECISION_DIGITS):
            raise InputError(f"the payoff needs {as_typed(requirement)}")
    return market


class MarketValues:
    """Called on an expression or a condition of a formula, it gives its value at one market.

    Whatever is irrational is rounded to `digits`.
    """

    def __init__(self, part: PartFormula, market: ExactMarket, digits: int) -> None:
        notation = self._notation = part.notation
        self._digits = digits
        self._values = {s: market[name] for s, name in zip(notation.market, catalogue.MARKET, strict=True)}
        # A parameter has two symbols of one name: a real one in its conditions, and a positive one elsewhere.
        stated = *part.parameters, *part.assumed, *notation.model.parameters, *notation.domain
        self._values |= {s: market[s.name] for expression in stated for s in expression.free_symbols}
        if market["spot"] == AT_THE_MONEY:
            self._put_at_the_money(part.moneyness[part.legs[0].level])

    def __call__(self, expression: sympy.Basic) -> Any:
        cumulants = {call: self._cumulant(*call.args) for call in expression.atoms(Cumulant)}
        return value_at(expression.xreplace(cumulants), self._value, self._digits)

    def _cumulant(self, order: sympy.Integer, at: sympy.Expr) -> sympy.Expr:
        """A derivative of the cumulant, by numerical differentiation."""

        def cumulant(point: Any) -> Any:
            values = self._values | {z: _from_mpmath(point)}
            return _to_mpmath(value_at(self._notation.model.psi, values.__getitem__, mp.dps))

        with working_precision(self._digits):
            return _from_mpmath(mp.diff(cumulant, _to_mpmath(self(at)), int(order)))

    def _value(self, symbol: sympy.Symbol) -> sympy.Expr:
        if symbol not in self._values:
            self._values[symbol] = self(self._notation.definitions[symbol])
        return self._values[symbol]

    def _put_at_the_money(self, k: sympy.Symbol) -> None:
        """If k₁ is the moneyness at the spot 1, then k = log(spot) + k₁, which is 0 at exp(-k₁)."""
        spot = self._notation.spot
        self._values[spot] = sympy.S.One
        self._values[spot] = self(sympy.exp(-self._notation.definitions[k], evaluate=False))
        self._values[k] = sympy.S.Zero


def value_at(expression: sympy.Basic, value: Callable[[sympy.Symbol], sympy.Expr], digits: int) -> Any:
    """An expression with a `value` for each symbol. Roots are rounded, as SymPy's exact ones can be slow."""
    if expression.is_Atom or not expression.args:
        return value(expression) if expression.is_Symbol else _rounded(expression, digits)
    if getattr(expression, "is_number", False) and expression.has(sympy.Add, constant_signs.log):
        # Digits may cancel in such a constant, and SymPy makes up for them only if it is given the whole.
        return _rounded(expression, digits)
    if expression.is_Piecewise:
        chosen = next(piece for piece, condition in expression.args if value_at(condition, value, digits))
        return value_at(chosen, value, digits)
    operands = [value_at(operand, value, digits) for operand in expression.args]
    return _applied(expression, operands, digits)


def _applied(expression: sympy.Basic, operands: list[Any], digits: int) -> Any:
    """The outermost operation of an expression, applied to the values of its operands."""
    if any(operand in (sympy.nan, sympy.zoo) for operand in operands):
        # A payoff compares an undefined level only where another condition decides the matter.
        return sympy.false if expression.is_Relational else sympy.nan
    if isinstance(expression, sympy.Contains) and operands[0].is_Float:
        # A number that had to be rounded is taken to be irrational, and so is no integer.
        return sympy.false
    name = "power" if expression.is_Pow and not operands[1].is_Integer else type(expression).__name__
    if name not in _EXACT_AT or operands[0] in _EXACT_AT[name]:
        return _rounded(expression.func(*operands), digits)
    with working_precision(digits):
        try:
            result = getattr(mp, name)(*map(_to_mpmath, operands))
        except ValueError:
            # This is how mpmath reports a pole, such as that of Γ(-Y) under CGMY at Y = 1.
            return sympy.nan
        return _from_mpmath(result) if hasattr(result, "_mpf_") and mp.isfinite(result) else sympy.nan


def _rounded(constant: sympy.Basic, digits: int) -> sympy.Basic:
    return constant.evalf(digits) if isinstance(constant, sympy.Expr) and not constant.is_Number else constant


def _from_mpmath(value: Any) -> sympy.Float:
    return sympy.Float(value._mpf_, precision=mp.prec)


def _to_mpmath(value: sympy.Expr) -> Any:
    return mp.mpf(value.p) / value.q if value.is_Rational else mp.mpf(value._mpf_)


def decisions_at(part: PartFormula, market: ExactMarket) -> MarketValues:
    """The values at a market, to enough digits to decide the conditions of the formula."""
    numbers = (value for value in market.values() if isinstance(value, sympy.Expr))
    return MarketValues(part, market, _DECISION_DIGITS + 2 * longest_number_digits(numbers))
