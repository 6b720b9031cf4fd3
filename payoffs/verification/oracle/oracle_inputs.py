"""SymPy expressions as functions in the private mpmath context, by SymPy's own printer."""

import operator
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import sympy
from sympy.printing.pycode import MpmathPrinter

from mellin.runtime.arithmetic.precision import mp

_NAMESPACE = {name: getattr(mp, name) for name in dir(mp) if not name.startswith("_")} | {
    "call": operator.call
}


def function_of(symbols: Sequence[sympy.Symbol], expression: sympy.Expr) -> Callable[..., Any]:
    """The expression as a function of the symbols, whose names never reach the code."""
    return _compiled(tuple(symbols), expression)


@lru_cache(maxsize=512)
def _compiled(symbols: tuple[sympy.Symbol, ...], expression: sympy.Expr) -> Callable[..., Any]:
    printer = MpmathPrinter(
        {"fully_qualified_modules": False, "inline": True, "allow_unknown_functions": True}
    )
    return sympy.lambdify(symbols, expression, [_NAMESPACE], printer, dummify=True, docstring_limit=0)
