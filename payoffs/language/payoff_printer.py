"""Writes a SymPy expression as text that reads back as the same payoff."""

import sympy
from sympy.printing.str import StrPrinter

_EXCERPT_LENGTH = 100
"""The most characters of an expression in a message: about one line."""


class PayoffPrinter(StrPrinter):
    """Prints max, min, abs and comparisons as the grammar reads them, and positive terms first."""

    def _as_ordered_terms(self, total: sympy.Expr, order: object = None) -> list[sympy.Expr]:
        return sorted(total.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())

    def _print_LatticeOp(self, extreme: sympy.Expr) -> str:
        operands = sorted(sympy.ordered(extreme.args), key=lambda operand: not operand.free_symbols)
        return f"{type(extreme).__name__.lower()}({self.stringify(operands, ', ')})"

    def _print_Abs(self, modulus: sympy.Expr) -> str:
        return f"abs({self._print(modulus.args[0])})"

    def _print_And(self, conditions: sympy.And) -> str:
        operands = [
            f"({self._print(c)})" if isinstance(c, sympy.Or) else self._print(c)
            for c in sympy.ordered(conditions.args)
        ]
        return f" {type(conditions).__name__.lower()} ".join(operands)

    _print_Or = _print_And

    def _print_Relational(self, relation: sympy.Rel) -> str:
        relation = price_on_left(relation)
        return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"

    def _print_Piecewise(self, pieces: sympy.Piecewise) -> str:
        if [value for value, _ in pieces.args] == [1, 0]:
            return f"({self._print(pieces.args[0].cond)})"
        return f"Piecewise({self.stringify(pieces.args, ', ')})"


def price_on_left(relation: sympy.Rel) -> sympy.Rel:
    """The relation, reversed if only its right side holds the price."""
    left, right = (any(s.name in ("S", "S_T") for s in side.free_symbols) for side in relation.args)
    return relation.reversed if right and not left else relation


def as_typed(expression: sympy.Basic) -> str:
    return str(PayoffPrinter().doprint(expression))


def excerpt(expression: sympy.Basic) -> str:
    """The beginning of the expression, for a message."""
    text = as_typed(expression)
    return text if len(text) <= _EXCERPT_LENGTH else f"{text[:_EXCERPT_LENGTH]}…"
