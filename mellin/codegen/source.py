"""The pieces of source text that all evaluator modules have in common: header, imports and functions."""

import json
import textwrap
from collections.abc import Iterable, Sequence

import sympy

from mellin.codegen.code_printers import Printer

FORMAT = 6
"""The version of the interface between written modules and the runtime (docs/architecture.md)."""
MARK = "# Written by mellin; do not edit. Evaluator format"
"""The start of the first line of every written module, by which it is recognised as safe to replace."""
LINE_LENGTH = 110
"""The project's limit, at which imports and descriptions are wrapped."""
_LONGEST_STATEMENT = 100
"""A `return` of this length is wrapped. That leaves room for its indentation within `LINE_LENGTH`."""


def header(title: str, description: str, regenerate: str) -> str:
    """The first line, with `MARK` and the format, and the docstring of the module."""
    text = "\n\n".join(filter(None, [title, description, f"Regenerate with: {regenerate}"]))
    return f'{MARK} {FORMAT}.\n"""{_docstring_text(text)}\n"""'


def _docstring_text(text: str) -> str:
    """The text, escaped so that it cannot end the docstring which holds it."""
    printable = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    escaped = printable.replace("\\", "\\\\").replace('"""', '\\"\\"\\"')
    return "\n".join(line.rstrip() for line in escaped.split("\n"))


def imports(module: str, names: Iterable[str]) -> str:
    """One import statement, or "" if there are no names. Constants come first, then classes, as in isort."""
    listed = sorted(set(names), key=lambda name: (not name.isupper(), not name[0].isupper(), name))
    line = f"from {module} import {', '.join(listed)}"
    if len(line) > LINE_LENGTH:
        return "\n".join([f"from {module} import (", *(f"    {name}," for name in listed), ")"])
    return line if listed else ""


def function(signature: str, summary: str, body: Sequence[str]) -> str:
    lines = [f'"""{_docstring_text(summary)}"""', *body]
    return f"def {signature}:\n" + textwrap.indent("\n".join(lines), "    ")


def function_of(
    printer: Printer, name: str, arguments: Iterable[sympy.Symbol], summary: str, body: Sequence[str]
) -> str:
    printer.used.add("Number")
    listed = ", ".join(f"{printer.doprint(symbol)}: Number" for symbol in arguments)
    return function(f"{name}({listed}) -> Number", summary, body)


def return_statement(brackets: str, rows: Sequence[str]) -> list[str]:
    """The lines that return the rows within `brackets`, such as "[]". A short statement takes one line."""
    opening, closing = brackets[0], brackets[1]
    line = f"return {opening}{', '.join(rows)}{closing}"
    if len(line) < _LONGEST_STATEMENT:
        return [line]
    return [f"return {opening}", *indented(f"{row}," for row in rows), closing]


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def common_subexpressions(printer: Printer, expressions: Sequence[sympy.Expr]) -> tuple[list[str], list[str]]:
    """Assignments of the common subexpressions, and the expressions in terms of them."""
    fresh = (s for s in sympy.numbered_symbols("t") if s.name not in printer.names.values())
    common, reduced = sympy.cse(list(expressions), symbols=fresh)
    lines = [f"{printer.doprint(name)} = {printer.doprint(value)}" for name, value in common]
    return lines, [printer.doprint(expression) for expression in reduced]


def module(head: str, statements: Iterable[str], definitions: Iterable[str]) -> str:
    top = "\n\n".join(filter(None, [head, "\n".join(filter(None, statements))]))
    return "\n\n\n".join([top, *definitions]) + "\n"


def literal(text: str) -> str:
    """The text as a string literal. All of JSON's escapes are valid in Python."""
    return json.dumps(text, ensure_ascii=False)
