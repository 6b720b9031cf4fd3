"""Derivatives and bounds on rounding errors, by the chain rule over the distinct parts of an expression.

A cumulant such as Heston's repeats a few parts many times. SymPy's `diff` visits every repetition, and takes
seconds where this takes a tenth of one.
"""

from collections.abc import Callable
from functools import cache

import sympy

from payoffs.generation.price_printer import modulus


def derivative(expression: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """The derivative of b^p is p·b^(p - 1), which has a value at b = 0 where SymPy's p·b^p/b has none."""

    @cache
    def of(part: sympy.Expr) -> sympy.Expr:
        return _carried_through(part, of, lambda slope: slope) if _is_smooth(part) else part.diff(variable)

    return of(expression)


def rounding_bound(expression: sympy.Expr) -> sympy.Expr:
    """About the error of its value in units of epsilon, to first order.

    Each operation rounds its own result, and passes on the errors of its operands (Higham, "Accuracy and
    Stability of Numerical Algorithms", section 3.3). A product of inputs counts as one operation.
    """

    @cache
    def of(part: sympy.Expr) -> sympy.Expr:
        return sympy.S.Zero if _is_monomial(part) else _own_and_inherited(part, of)

    # Rounding moves a number by half an epsilon at most.
    return (of(expression) or modulus_of(expression)) / 2


def _own_and_inherited(part: sympy.Expr, error_of: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr:
    """A product or a power keeps the relative error of a monomial. Any other operation may magnify it."""

    def of_operand(operand: sympy.Expr) -> sympy.Expr:
        is_harmless = part.is_Mul or part.is_Pow or operand.is_Rational
        return error_of(operand) or (sympy.S.Zero if is_harmless else modulus_of(operand))

    return modulus_of(part) + _carried_through(part, of_operand, modulus_of)


def modulus_of(expression: sympy.Expr) -> sympy.Expr:
    return abs(expression) if expression.is_Number else modulus(expression)


def _is_smooth(part: sympy.Expr) -> bool:
    """Whether it is an operation with a partial derivative in each operand."""
    is_function = part.is_Function and not isinstance(part, sympy.Piecewise | sympy.Abs)
    return bool(part.is_Add or part.is_Mul or part.is_Pow or is_function)


def _is_monomial(part: sympy.Expr) -> bool:
    return not _is_smooth(part) or bool((part.is_Mul or part.is_Pow) and all(map(_is_monomial, part.args)))


def _carried_through(
    part: sympy.Expr, change_of: Callable[[sympy.Expr], sympy.Expr], weigh: Callable[[sympy.Expr], sympy.Expr]
) -> sympy.Expr:
    """The sum over the operands of the change of each, times `weigh` of the partial derivative in it."""
    changes = enumerate(map(change_of, part.args))
    return sympy.Add(*(weigh(_partial_derivative(part, i)) * change for i, change in changes if change != 0))


def _partial_derivative(part: sympy.Expr, position: int) -> sympy.Expr:
    if part.is_Add:
        return sympy.S.One
    if part.is_Mul:
        return sympy.Mul(*part.args[:position], *part.args[position + 1 :])
    if part.is_Pow:
        return part * sympy.log(part.base) if position else part.exp * part.base ** (part.exp - 1)
    return part.fdiff(position + 1)
