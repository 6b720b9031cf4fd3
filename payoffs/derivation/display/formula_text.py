"""A whole formula as text and as LaTeX: for each part its price, series, shorthand and conditions."""

import re
import textwrap
from collections.abc import Iterator, Sequence

from mellin.engine.display.typesetting import LINE_WIDTH, LatexTypesetter, UnicodeTypesetter, wrapped
from payoffs.claims import payoff_in_words
from payoffs.derivation.display.formula_printers import FormulaLatexPrinter, FormulaTextPrinter
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.statement import Conditions, statement_of

_LATEX_ROW_WIDTH = 75
"""Roughly the symbols that fit a page in one row, counting both halves of a fraction."""

_GAP_WIDTH = 3
"""The width of the comma and the space after an entry of such a row, in symbols."""


def formula_text(parts: Sequence[PartFormula]) -> str:
    """The formula with its shorthand and conditions, without a title."""
    texts = ["\n".join(statement_lines(part)) for part in parts]
    if len(texts) == 1:
        return texts[0]
    headed = (
        f"Part {number} pays {payoff_in_words(part.pays)}\n\n{text}"
        for number, (part, text) in enumerate(zip(parts, texts, strict=True), start=1)
    )
    return "\n\n".join([f"The price is the sum of those of {len(texts)} parts.", *headed])


def statement_lines(part: PartFormula) -> list[str]:
    statement, text = statement_of(part), UnicodeTypesetter(FormulaTextPrinter(part.notation))
    legend = (f"{' and '.join(map(text.show, symbols))} {words}" for symbols, words in statement.legend)
    return [
        *text.equation_lines(statement.price),
        *(["", "with the series", *text.equation_lines(statement.series)] if statement.series else []),
        "",
        "where",
        *text.equation_lines(statement.shorthand),
        *(f"  {text.show(symbol)} {words}" for symbol, words in statement.glossary),
        f"  {', '.join(legend)}",
        "",
        "Conditions",
        *_condition_lines(statement.conditions, text),
        *(line for remark in statement.remarks for line in ("", *textwrap.wrap(remark, LINE_WIDTH))),
    ]


def _condition_lines(conditions: Conditions, text: UnicodeTypesetter) -> Iterator[str]:
    show = text.show
    unknown = ["a region that has no closed form"] if conditions.has_unknown_region else []
    by_reason = {
        "payoff": map(show, conditions.payoff),
        "model": map(show, conditions.model),
        "moments": (f"E[{show(quantity)}] is finite: {show(c)}" for quantity, c in conditions.moments),
        "poles": (show(c) for c in conditions.poles if c.is_Relational),
        "no resonance": (show(c) for c in conditions.poles if not c.is_Relational),
        "convergence": [*map(show, conditions.convergence), *unknown],
    }
    for reason, entries in by_reason.items():
        if joined := ";  ".join(entries):
            yield from wrapped(f"  {reason + ':':<14}{joined}")


def formula_latex(parts: Sequence[PartFormula]) -> str:
    """The formula as one `aligned` environment for each part."""
    environments = [_environment("aligned", _statement_rows(part)) for part in parts]
    if len(environments) == 1:
        return environments[0]
    headed = [f"\\text{{Part {n} of the sum}} \\\\\n{one}" for n, one in enumerate(environments, start=1)]
    return _environment("gathered", headed)


def _environment(name: str, rows: Sequence[str]) -> str:
    return f"\\begin{{{name}}}\n" + " \\\\\n".join(rows) + f"\n\\end{{{name}}}"


def _statement_rows(part: PartFormula) -> list[str]:
    statement, latex = statement_of(part), LatexTypesetter(FormulaLatexPrinter(part.notation))
    definitions = [f"{latex.show(e.left)} = {latex.show(e.closed)}" for e in statement.shorthand]
    glossary = (f"{latex.show(symbol)} {_words(f' {words}')}" for symbol, words in statement.glossary)
    legend = r",\ ".join(
        r" \text{ and}\ ".join(map(latex.show, symbols)) + f" {_words(f' {words}')}"
        for symbols, words in statement.legend
    )
    return [
        *latex.equation_lines(statement.price + statement.series),
        *_listed_rows("where", definitions),
        *(rf"&\quad {row}" for row in (*glossary, legend)),
        *_listed_rows("provided", _latex_conditions(statement.conditions, latex)),
        *(rf"&\quad {_words(remark)}" for remark in statement.remarks),
    ]


def _words(words: str) -> str:
    """Words within a formula, without the characters that LaTeX would act on."""
    return r"\text{" + re.sub(r"[\\{}$&#^_%~]", " ", words) + "}"


def _latex_conditions(conditions: Conditions, latex: LatexTypesetter) -> list[str]:
    show = latex.show
    return [
        *map(show, conditions.payoff + conditions.model),
        *(rf"\mathbb{{E}}[{show(quantity)}] < \infty \ ({show(c)})" for quantity, c in conditions.moments),
        *map(show, conditions.poles + conditions.convergence),
        *([_words("the series converge")] if conditions.has_unknown_region else []),
    ]


def _listed_rows(title: str, entries: list[str]) -> Iterator[str]:
    """The entries after a title, with as many in each row as fit."""
    rows: list[list[str]] = []
    for entry in entries:
        if not rows or sum(map(_typeset_width, [*rows[-1], entry])) > _LATEX_ROW_WIDTH:
            rows.append([])
        rows[-1].append(entry)
    for number, row in enumerate(rows):
        label = "" if number else f"{_words(title)} "
        yield rf"{label}&\quad " + r", \quad ".join(row)


def _typeset_width(entry: str) -> int:
    """Roughly how many symbols a piece of LaTeX shows, with the gap after it."""
    visible = re.sub(r"\\(left|right|frac)", "", entry)
    return len(re.findall(r"\\[a-zA-Z]+|[^\s{}^_]", visible)) + _GAP_WIDTH
