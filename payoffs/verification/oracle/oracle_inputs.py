"""What an oracle is given: an exact market, and the expressions of a payoff or a model as functions."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy
from sympy.printing.pycode import MpmathPrinter

from mellin.runtime.arithmetic.precision import mp, rounded
from payoffs.language.payoff import Breakpoint, Curve, JointPayoff, LogPower, Payoff
from payoffs.models import Model

_NAMESPACE = {name: getattr(mp, name) for name in dir(mp) if not name.startswith("_")}
"""The functions of the private mpmath context, by the names that SymPy's printer gives them."""

CALL = sympy.Function("call")
"""`CALL(f, x)` in an expression applies f to x, where the symbol f stands for a Python function."""


@dataclass(frozen=True)
class ExactMarket:
    """Everything that a price of one asset depends on besides the payoff, exactly."""

    model: type[Model]
    parameters: Mapping[str, Fraction]
    spot: Fraction
    maturity: Fraction
    rate: Fraction = Fraction(0)
    dividend: Fraction = Fraction(0)

    def keywords(self) -> dict[str, Fraction]:
        """The market and the model's parameters, as an evaluator takes them."""
        market = {"spot": self.spot, "maturity": self.maturity, "rate": self.rate, "dividend": self.dividend}
        return {**market, **self.parameters}


def all_rounded(numbers: Mapping[str, Fraction]) -> dict[str, Any]:
    return {name: rounded(value) for name, value in numbers.items()}


def payoff_values(payoff: Payoff | JointPayoff, arguments: Mapping[str, Fraction]) -> list[Any]:
    """The payoff's parameters in their order, at the working precision. `arguments` has them by letter."""
    return [rounded(arguments[symbol.name]) for symbol in payoff.parameters]


def terms_with_levels(payoff: Payoff) -> tuple[Breakpoint | LogPower | Curve, ...]:
    """The payoff is analytic between the levels of these."""
    return *payoff.steps, *payoff.log_powers, *payoff.curves


@lru_cache(maxsize=512)
def function_of(symbols: tuple[sympy.Symbol, ...], expression: sympy.Expr) -> Callable[..., Any]:
    """The expression as an mpmath function of the symbols, by SymPy's own printer and not the generator's.

    The symbols are replaced by dummies, so a name that a user chose never reaches the code.
    """
    settings = {"fully_qualified_modules": False, "inline": True, "allow_unknown_functions": True}
    printer, namespace = MpmathPrinter(settings), _NAMESPACE | {"call": operator.call}
    return sympy.lambdify(symbols, expression, [namespace], printer, dummify=True, docstring_limit=0)
