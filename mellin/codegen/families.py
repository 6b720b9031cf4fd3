"""General terms as functions, and the list of them that the runtime sums. Every written series is this."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy
from sympy.printing.precedence import PRECEDENCE

from mellin.codegen import source
from mellin.codegen.code_printers import Printer

Limits = tuple[sympy.Symbol, sympy.Expr, sympy.Expr]
"""An index with its first and its last value, as in a `sympy.Sum`."""


@dataclass(frozen=True)
class GeneralTerm:
    """The product of `factors`, to be summed within `limits`. The factors are written in this order."""

    summary: str
    limits: tuple[Limits, ...]
    factors: tuple[sympy.Expr, ...]


def family_definitions(
    printer: Printer,
    terms: Sequence[GeneralTerm],
    parameters: Sequence[sympy.Symbol],
    *,
    prefix: str = "",
    leading: Sequence[sympy.Symbol] = (),
) -> list[str]:
    """The functions `term_1`, `term_2`, … and `families`, which takes `leading` before the parameters."""
    definitions, rows = [], []
    for number, term in enumerate(terms, start=1):
        name, indices = f"{prefix}term_{number}", [index for index, _, _ in term.limits]
        body = [f"return {product_of(printer, term.factors, indices)}"]
        definitions.append(source.function_of(printer, name, [*indices, *parameters], term.summary, body))
        ranges = (f"({printer.doprint(first)}, {printer.doprint(last)})" for _, first, last in term.limits)
        rows.append(f"({name}, [{', '.join(ranges)}])")
    summary = "Each general term, with the first and the last value of each of its indices."
    listing = source.return_statement("[]", rows)
    return [
        *definitions,
        source.function_of(printer, f"{prefix}families", [*leading, *parameters], summary, listing),
    ]


def product_of(printer: Printer, factors: Sequence[sympy.Expr], indices: Sequence[sympy.Symbol] = ()) -> str:
    """The factors in order. A constant 1/Γ is written as `rgamma`, which is 0 where Γ has a pole."""

    def is_constant_reciprocal(part: sympy.Basic) -> bool:
        return bool(
            part.is_Pow and isinstance(part.base, sympy.gamma) and part.exp.is_negative
        ) and not part.has(*indices)

    def reciprocal(part: sympy.Pow) -> sympy.Expr:
        return sympy.Function("rgamma")(*part.base.args) ** -part.exp

    kept = [factor.replace(is_constant_reciprocal, reciprocal) for factor in factors if factor != 1]
    if len(kept) < 2:
        return str(printer.doprint(sympy.Mul(*kept)))
    return " * ".join(printer.parenthesize(factor, PRECEDENCE["Add"]) for factor in kept)
