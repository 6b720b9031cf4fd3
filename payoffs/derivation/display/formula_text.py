"""A whole formula as text and as LaTeX: for each part its price, series, shorthand and conditions."""

from collections.abc import Iterator, Sequence

from mellin.engine.display.latex_rows import CONTINUED, PAGE_WIDTH, broken_rows, latex_width
from mellin.engine.display.paragraphs import (
    Paragraph,
    display,
    listed,
    paragraph_lines,
    paragraph_rows,
    text_in_math,
)
from mellin.engine.display.typesetting import LINE_WIDTH, LatexTypesetter, UnicodeTypesetter, wrapped
from payoffs.claims import payoff_in_words
from payoffs.derivation.display.formula_printers import FormulaLatexPrinter, FormulaTextPrinter
from payoffs.derivation.formula.conditions import Conditions
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.statement import Statement
from payoffs.derivation.notation import Expectation

_REASON_WIDTH = 14
"""The columns of the reason for some conditions, which hold the longest."""


def text_typesetter(part: PartFormula) -> UnicodeTypesetter:
    return UnicodeTypesetter(FormulaTextPrinter(part.notation))


def latex_typesetter(part: PartFormula) -> LatexTypesetter:
    return LatexTypesetter(FormulaLatexPrinter(part.notation))


def formula_text(statements: Sequence[Statement]) -> str:
    """The formula with its shorthand and conditions, without a title."""
    texts = ["\n".join(statement_lines(statement)) for statement in statements]
    if len(texts) == 1:
        return texts[0]
    headed = (
        f"Part {number} pays {payoff_in_words(statement.part.pays)}\n\n{text}"
        for number, (statement, text) in enumerate(zip(statements, texts, strict=True), start=1)
    )
    return "\n\n".join([f"The price is the sum of those of {len(texts)} parts.", *headed])


def statement_lines(statement: Statement) -> list[str]:
    text = text_typesetter(statement.part)
    heading = "with the series" if any(equation.series for equation in statement.series) else "with"
    return [
        *text.equation_lines(statement.price),
        *(["", heading, *text.equation_lines(statement.series)] if statement.series else []),
        "",
        "where",
        *text.equation_lines(statement.shorthand),
        *(line for words in _explanations(statement) for line in paragraph_lines(words, text)),
        "",
        "Conditions",
        *_condition_lines(statement.conditions, text),
        *(line for remark in statement.remarks for line in ("", *paragraph_lines(remark, text))),
    ]


def _explanations(statement: Statement) -> Iterator[Paragraph]:
    """The glossary and the legend."""
    yield from (Paragraph([name, f" {words}"]) for name, words in statement.glossary)
    entries = ([", ", *listed(symbols, " and "), f" {words}"] for symbols, words in statement.legend)
    yield Paragraph([piece for entry in entries for piece in entry][1:])


def _condition_lines(conditions: Conditions, text: UnicodeTypesetter) -> Iterator[str]:
    """A line for each reason. It is continued between two conditions, unless one is too long by itself."""
    show = text.show
    unknown = ["a region that has no closed form"] if conditions.has_unknown_region else []
    by_reason = {
        "special case": map(show, conditions.fixed),
        "payoff": map(show, conditions.payoff),
        "model": map(show, conditions.model),
        "moments": (f"E[{show(quantity)}] is finite: {show(c)}" for quantity, c in conditions.moments),
        "poles": (show(c) for c in conditions.poles if c.is_Relational),
        "no resonance": (show(c) for c in conditions.poles if not c.is_Relational),
        "convergence": [*map(show, conditions.convergence), *unknown],
    }
    for reason, entries in by_reason.items():
        lines: list[str] = []
        for entry in entries:
            if lines and len(f"{lines[-1]};  {entry};") <= LINE_WIDTH:
                lines[-1] += f";  {entry}"
            else:
                label = "" if lines else f"{reason}:"
                lines = [
                    *lines[:-1],
                    *(f"{line};" for line in lines[-1:]),
                    *wrapped(f"  {label:<{_REASON_WIDTH}}{entry}"),
                ]
        yield from lines


def formula_latex(statements: Sequence[Statement]) -> str:
    """The formula as one `aligned` environment for each part."""
    environments = []
    for statement in statements:
        latex = latex_typesetter(statement.part)
        remarks = (f"&{row}" for remark in statement.remarks for row in paragraph_rows(remark, latex))
        environments.append(display([*statement_rows(statement), *remarks], "aligned"))
    if len(environments) == 1:
        return environments[0]
    headed = [f"\\text{{Part {n} of the sum}} \\\\\n{one}" for n, one in enumerate(environments, start=1)]
    return display(headed, "gathered")


def statement_rows(statement: Statement) -> list[str]:
    """The rows of an alignment, with all but the remarks."""
    latex = latex_typesetter(statement.part)
    definitions = [f"{latex.show(e.left)} = {latex.show(e.closed)}" for e in statement.shorthand]
    explanations = (
        row for words in _explanations(statement) for row in _continued(paragraph_rows(words, latex))
    )
    return [
        *latex.equation_lines(statement.price + statement.series),
        *_listed_rows("where", definitions),
        *(f"&{row}" for row in explanations),
        *_listed_rows("provided", _latex_conditions(statement.conditions, latex)),
    ]


def _continued(rows: Iterator[str]) -> list[str]:
    return [next(rows), *(CONTINUED + row for row in rows)]


def _latex_conditions(conditions: Conditions, latex: LatexTypesetter) -> list[str]:
    show = latex.show
    return [
        *map(show, conditions.fixed + conditions.payoff + conditions.model),
        *(
            rf"{show(Expectation(quantity))} < \infty \ \left({show(c)}\right)"
            for quantity, c in conditions.moments
        ),
        *map(show, conditions.poles + conditions.convergence),
        *([text_in_math("the series converge")] if conditions.has_unknown_region else []),
    ]


def _listed_rows(title: str, entries: list[str]) -> Iterator[str]:
    """The entries under a title, with as many in each row as fit."""
    lines: list[str] = []
    for entry in entries:
        if lines and latex_width(joined := rf"{lines[-1]}, \quad {entry}") <= PAGE_WIDTH:
            lines[-1] = joined
        else:
            lines.append(rf"\quad {entry}")
    yield from [f"&{text_in_math(title)}"] if lines else []
    yield from (f"&{row}" for line in lines for row in broken_rows(line))
