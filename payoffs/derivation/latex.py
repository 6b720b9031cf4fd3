"""A formula as LaTeX: one `aligned` environment."""

import re
from collections.abc import Iterable, Iterator

import sympy

from payoffs.derivation.display.formula_printers import FormulaLatexPrinter
from payoffs.derivation.formula.statement import Conditions, Equation, Statement
from payoffs.derivation.notation import Notation
from payoffs.derivation.terms import ArrangedSeries, Summation

_ROW_WIDTH = 75
"""In symbols, counting those above and below a fraction's bar alike."""


def statement_latex(statement: Statement, notation: Notation) -> str:
    """The price, then its series, its shorthand and its conditions."""
    show = FormulaLatexPrinter(notation)
    definitions = [f"{show.doprint(e.left)} = {show.doprint(e.closed)}" for e in statement.shorthand]
    legend = r",\ ".join(rf"{show.doprint(s)} \text{{ {words}}}" for s, words in notation.legend.items())
    legend = legend.replace(" and},", " and}")
    glossary = (rf"{show.doprint(symbol)} \text{{ {words}}}" for symbol, words in statement.functions)
    return aligned(
        [
            *equation_rows(statement.price + statement.series, show),
            *listed("where", definitions),
            *(rf"&\quad {line}" for line in (*glossary, legend)),
            *listed("provided", _conditions(statement.conditions, show)),
            *(rf"&\quad \text{{{_plain(remark)}}}" for remark in statement.remarks),
        ]
    )


def _plain(words: str) -> str:
    """Words for `\\text`, without the characters that LaTeX would act on."""
    return re.sub(r"[\\{}$&#^_%~]", " ", words)


def aligned(rows: Iterable[str]) -> str:
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


def equation_rows(equations: Iterable[Equation], show: FormulaLatexPrinter) -> Iterator[str]:
    for equation in equations:
        when = "" if equation.when == sympy.true else rf"{show.doprint(equation.when)}: \quad "
        closed = show.doprint(equation.closed) if equation.closed != 0 or not equation.series else ""
        first, *rest = _series_rows(equation.series, show) if equation.series else [""]
        right = f"{closed} {_signed(first)}" if closed and first else closed or first
        yield f"{when}{show.doprint(equation.left)} &= {right}"
        yield from (rf"&\qquad {row}" for row in rest)


def listed(title: str, entries: list[str]) -> Iterator[str]:
    rows: list[list[str]] = []
    for entry in entries:
        if not rows or sum(map(_width, [*rows[-1], entry])) > _ROW_WIDTH:
            rows.append([])
        rows[-1].append(entry)
    for number, row in enumerate(rows):
        label = "" if number else rf"\text{{{title}}} "
        yield rf"{label}&\quad " + r", \quad ".join(row)


def _width(entry: str) -> int:
    """Roughly how many symbols it shows, with the gap after it."""
    return 3 + len(re.findall(r"\\[a-zA-Z]+|[^\s{}^_]", re.sub(r"\\(left|right|frac)", "", entry)))


def _series_rows(series: ArrangedSeries, show: FormulaLatexPrinter) -> list[str]:
    if len(series.summations) == 1:
        return [_summation(series.summations[0], series.front, show)]
    first, *rest = (_summation(summation, sympy.S.One, show) for summation in series.summations)
    rows = [_scaled(series.front, rf"\Biggl[ {first}", show)]
    for term in rest:
        # Only a sum needs a row of its own.
        rows[-1:] = (
            [rows[-1], _signed(term)] if r"\sum" in rows[-1] + term else [f"{rows[-1]} {_signed(term)}"]
        )
    return [*rows[:-1], rf"{rows[-1]} \Biggr]"]


def _summation(summation: Summation, front: sympy.Expr, show: FormulaLatexPrinter) -> str:
    if not summation.limits:
        return str(show.doprint(front * summation.constant))
    sums = (
        rf"\sum_{{{show.doprint(n)}={start}}}^{{{show.doprint(end)}}}" for n, start, end in summation.limits
    )
    term = r" \, ".join(_factor(factor, show) for factor in summation.factors)
    return _scaled(front * summation.constant, f"{' '.join(sums)} {term}", show)


def _scaled(constant: sympy.Expr, text: str, show: FormulaLatexPrinter) -> str:
    return {1: text, -1: f"- {text}"}.get(constant) or f"{_factor(constant, show)} {text}"


def _factor(factor: sympy.Expr, show: FormulaLatexPrinter) -> str:
    return rf"\left({show.doprint(factor)}\right)" if factor.is_Add else str(show.doprint(factor))


def _signed(text: str) -> str:
    return text if text.startswith("-") else f"+ {text}"


def _conditions(conditions: Conditions, show: FormulaLatexPrinter) -> list[str]:
    moments = [
        rf"\mathbb{{E}}[{show.doprint(m)}] < \infty \ ({show.doprint(c)})" for m, c in conditions.moments
    ]
    return [
        *map(show.doprint, conditions.payoff + conditions.model),
        *moments,
        *map(show.doprint, conditions.poles + conditions.convergence),
        *[r"\text{the series converge}"] * conditions.has_unknown_region,
    ]
