"""A formula as plain text."""

import re
import textwrap
from collections.abc import Iterable, Iterator

import sympy

from payoffs.derivation.display.formula_printers import FormulaTextPrinter
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.statement import Conditions, Equation, Statement, statement
from payoffs.derivation.notation import Notation
from payoffs.derivation.terms import ArrangedSeries, Summation

WIDTH = 110
_BREAK = re.compile(r" [-+·∪] (?!\[)|(?<=;) | (?=and |or |at |over |by )")
_LAST_RESORT = re.compile("(?<! )[·/]")


def plain_text(layout: PartFormula) -> str:
    """The formula with its shorthand and conditions, without a title."""
    return "\n".join(statement_lines(statement(layout), layout.notation))


def statement_lines(statement: Statement, notation: Notation) -> list[str]:
    """The price, then its series, its shorthand and its conditions."""
    show = FormulaTextPrinter(notation)
    legend = ", ".join(f"{show.doprint(symbol)} {words}" for symbol, words in notation.legend.items())
    legend = legend.replace(" and,", " and")
    return [
        *equation_lines(statement.price, show),
        *(["", "with the series", *equation_lines(statement.series, show)] if statement.series else []),
        "",
        "where",
        *equation_lines(statement.shorthand, show),
        *(f"  {show.doprint(symbol)} {words}" for symbol, words in statement.functions),
        f"  {legend}",
        "",
        "Conditions",
        *_condition_lines(statement.conditions, show),
        *(line for remark in statement.remarks for line in ("", *textwrap.wrap(remark, WIDTH))),
    ]


def equation_lines(equations: Iterable[Equation], show: FormulaTextPrinter) -> Iterator[str]:
    for equation in equations:
        when = "" if equation.when == sympy.true else f"if {show.doprint(equation.when)}:  "
        closed = show.doprint(equation.closed) if equation.closed != 0 or not equation.series else ""
        first, *rest = _series_lines(equation.series, show) if equation.series else [""]
        right = f"{closed} {_signed(first)}" if closed and first else closed or first
        yield from wrapped(f"  {when}{show.doprint(equation.left)} = {right}")
        for line in rest:
            yield from wrapped(f"    {line}")


def wrapped(line: str) -> list[str]:
    """Broken, if it is long, outside any brackets: between terms or factors, and failing that within one."""
    parts = _split(line, _BREAK)
    pieces = [
        p for part in parts for p in (_split(part, _LAST_RESORT) if len(part) > 0.8 * WIDTH else [part])
    ]
    lines, indent = [pieces[0]], " " * (len(line) - len(line.lstrip()) + 6)
    for piece in pieces[1:]:
        if len(lines[-1] + piece) > WIDTH:
            lines.append(indent + piece.lstrip())
        else:
            lines[-1] += piece
    return lines


def _split(line: str, before: re.Pattern[str]) -> list[str]:
    pieces, depth = [""], 0
    for place, letter in enumerate(line):
        depth += (letter in "({") - (letter in ")}")
        if not depth and pieces[-1].strip() and before.match(line, place):
            pieces.append("")
        pieces[-1] += letter
    return pieces


def _series_lines(series: ArrangedSeries, show: FormulaTextPrinter) -> list[str]:
    if len(series.summations) == 1:
        return [_summation(series.summations[0], series.front, show)]
    first, *rest = (_summation(summation, sympy.S.One, show) for summation in series.summations)
    lines = [_signed(first) if first.startswith("-") else f"  {first}", *map(_signed, rest)]
    return [_scaled(series.front, "[", show), *lines[:-1], f"{lines[-1]} ]"]


def _summation(summation: Summation, front: sympy.Expr, show: FormulaTextPrinter) -> str:
    constant = front * summation.constant
    return _scaled(constant, _sum(summation, show), show) if summation.limits else show.doprint(constant)


def _sum(summation: Summation, show: FormulaTextPrinter) -> str:
    ranges = (
        f"{show.doprint(n)} ≥ {start}"
        if end is sympy.oo
        else f"{show.doprint(n)} = {start}…{show.doprint(end)}"
        for n, start, end in summation.limits
    )
    return f"Σ_{{{', '.join(ranges)}}} " + " · ".join(_factor(factor, show) for factor in summation.factors)


def _scaled(constant: sympy.Expr, text: str, show: FormulaTextPrinter) -> str:
    return {1: text, -1: f"-{text}"}.get(constant) or f"{_factor(constant, show)} · {text}"


def _factor(factor: sympy.Expr, show: FormulaTextPrinter) -> str:
    return f"({show.doprint(factor)})" if factor.is_Add else show.doprint(factor)


def _signed(text: str) -> str:
    return f"- {text[1:]}" if text.startswith("-") else f"+ {text}"


def _condition_lines(conditions: Conditions, show: FormulaTextPrinter) -> Iterator[str]:
    moments = [f"E[{show.doprint(moment)}] is finite: {show.doprint(c)}" for moment, c in conditions.moments]
    unknown = ["a region that has no closed form"] * conditions.has_unknown_region
    rows = {
        "payoff": map(show.doprint, conditions.payoff),
        "model": map(show.doprint, conditions.model),
        "moments": moments,
        "poles": (show.doprint(c) for c in conditions.poles if c.is_Relational),
        "no resonance": (show.doprint(c) for c in conditions.poles if not c.is_Relational),
        "convergence": [*map(show.doprint, conditions.convergence), *unknown],
    }
    for reason, entries in rows.items():
        if text := ";  ".join(entries):
            yield from wrapped(f"  {reason + ':':<14}{text}")
