"""The parts that all evaluator modules have in common."""

import json
import textwrap
from collections.abc import Iterable, Sequence

import sympy

from mellin.codegen.code_printers import Printer

FORMAT = 3
MARK = "# Written by mellin; do not edit. Evaluator format"


def header(title: str, description: str, regenerate: str) -> str:
    """The mark of origin, the format version and the docstring."""
    text = "\n\n".join(filter(None, [title, description, f"Regenerate with: {regenerate}"]))
    return f'{MARK} {FORMAT}.\n"""{inert(text)}\n"""'


def inert(text: str) -> str:
    """Text that cannot end the docstring which holds it."""
    printable = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    escaped = printable.replace("\\", "\\\\").replace('"""', '\\"\\"\\"')
    return "\n".join(line.rstrip() for line in escaped.split("\n"))


def imports(module: str, names: Iterable[str]) -> str:
    """One import statement, or nothing if there is nothing to import."""
    listed = sorted(set(names), key=lambda name: (not name.isupper(), not name[0].isupper(), name))
    line = f"from {module} import {', '.join(listed)}"
    if len(line) > 110:
        return "\n".join([f"from {module} import (", *(f"    {name}," for name in listed), ")"])
    return line if listed else ""


def function(signature: str, summary: str, body: Sequence[str]) -> str:
    """A function definition."""
    lines = [f'"""{inert(summary)}"""', *body]
    return f"def {signature}:\n" + textwrap.indent("\n".join(lines), "    ")


def function_of(
    printer: Printer, name: str, arguments: Iterable[sympy.Symbol], summary: str, body: Sequence[str]
) -> str:
    """The definition of a function of these symbols."""
    printer.used.add("Number")
    listed = ", ".join(f"{printer.doprint(symbol)}: Number" for symbol in arguments)
    return function(f"{name}({listed}) -> Number", summary, body)


def return_statement(brackets: str, rows: Sequence[str]) -> list[str]:
    """A statement that returns a list or a dictionary, on one line if that is short."""
    opening, closing = brackets[0], brackets[1]
    line = f"return {opening}{', '.join(rows)}{closing}"
    return [line] if len(line) < 100 else [f"return {opening}", *indented(f"{row}," for row in rows), closing]


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def common_subexpressions(printer: Printer, expressions: Sequence[sympy.Expr]) -> tuple[list[str], list[str]]:
    """Assignments of the common subexpressions, and the expressions in terms of them."""
    fresh = (s for s in sympy.numbered_symbols("t") if s.name not in printer.names.values())
    common, reduced = sympy.cse(list(expressions), symbols=fresh)
    lines = [f"{printer.doprint(name)} = {printer.doprint(value)}" for name, value in common]
    return lines, [printer.doprint(expression) for expression in reduced]


def module(head: str, statements: Iterable[str], definitions: Iterable[str]) -> str:
    """A whole module: header, imports and definitions."""
    top = "\n\n".join(filter(None, [head, "\n".join(filter(None, statements))]))
    return "\n\n\n".join([top, *definitions]) + "\n"


def literal(text: str) -> str:
    """A string literal. JSON's escapes are Python's too."""
    return json.dumps(text, ensure_ascii=False)
