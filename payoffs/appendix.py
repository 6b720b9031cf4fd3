"""A LaTeX document for one formula: the payoff, the derivation, and some values that have been checked."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice

import sympy

from mellin.codegen.safe_writing import DOCUMENT_MARK
from mellin.engine.display.paragraphs import Paragraph, escaped, paragraph_latex
from mellin.runtime.errors import AccuracyError, Disagreement
from payoffs.claims import AnyClaim, Claim, model_in_words, payoff_in_words
from payoffs.derivation.display.formula_printers import latex_of_letter
from payoffs.derivation.display.formula_text import latex_typesetter
from payoffs.derivation.formula.assembly import parts_of
from payoffs.generation.module_writer import input_keywords
from payoffs.verification.comparison import Task, claim_checks
from payoffs.verification.derived_formulas import cases_for
from payoffs.verification.report import Check
from payoffs.verification.subjects import read_subjects

_COLUMNS = 3
"""The markets in the table, which are as many as fit the page."""

_DIGITS = 12
"""The digits to which the values are checked and shown."""

_LONGEST_CELL = 18
"""An input of more characters is rounded in the table, so that it fits the page."""

_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,amssymb}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.5\baselineskip}"""


def appendix(claim: AnyClaim, steps: str) -> str:
    """The document, around the derivation `steps` in LaTeX. It is refused if a value fails its check."""
    table = "\n\n".join([r"\subsection*{Checked values}", *_table(claim, _checked_values(claim))])
    sections = [
        rf"\section*{{{escaped(_title(claim))}}}",
        f"At maturity it pays {_typewritten(payoff_in_words(claim.payoff.expression))}.",
        steps,
        f"\\bigskip\n\\begin{{minipage}}{{\\linewidth}}\n{table}\n\\end{{minipage}}",
    ]
    body = "\n\n".join(sections)
    head = [DOCUMENT_MARK, _PREAMBLE, *_declared_characters(body), r"\begin{document}", r"\raggedright"]
    return "\n".join([*head, "", body, "", r"\end{document}", ""])


def _title(claim: AnyClaim) -> str:
    quantity = claim.greek_name if isinstance(claim, Claim) and claim.greek_name else "price"
    quantity = quantity.replace("d_", "derivative in ", 1) if quantity.startswith("d_") else quantity
    option = (
        (claim.payoff.name or "claim")
        .replace("_or_", "-or-")
        .replace("_", " ")
        .replace("european", "European")
    )
    model = re.sub("(?<=[a-z])(?=[A-Z])", " ", model_in_words(claim.model))
    return f"The {quantity} of the {option} under {model}"


def _typewritten(text: str) -> str:
    """Typed text in a typewriter font, with each sign by its code. A line may end at any operator."""
    pieces = (c if c.isalnum() or c == " " else rf"\symbol{{{ord(c)}}}" if c.isascii() else c for c in text)
    return (
        r"\texttt{"
        + "".join(x + r"\allowbreak{}" if x in (r"\symbol{42}", r"\symbol{47}") else x for x in pieces)
        + "}"
    )


def _declared_characters(body: str) -> Iterator[str]:
    """How to set each typed character that pdflatex lacks: as a Greek letter, or else by its code."""
    for character in sorted(set(re.findall(r"[^\x00-\x7f]", body))):
        has_accent = re.fullmatch(
            "LATIN .* WITH (ACUTE|GRAVE|DIAERESIS|CIRCUMFLEX|TILDE)", unicodedata.name(character, "")
        )
        if not (has_accent and ord(character) < 256):
            letter = latex_of_letter(character)
            shown = rf"\ensuremath{{{letter}}}" if letter else f"[U+{ord(character):04X}]"
            yield rf"\DeclareUnicodeCharacter{{{ord(character):04X}}}{{{shown}}}"


def _checked_values(claim: AnyClaim) -> list[Check]:
    """The first few cases that the formula does not decline."""
    (subject,) = read_subjects(claim, None, {})
    # A payoff without a level has the same case several times.
    distinct = {tuple(case.keywords().values()): case for case in cases_for(claim, subject, seed=0)}
    tasks = (Task((case,), ("formula",), _DIGITS, None, claim=claim) for case in distinct.values())
    compared = (check for task in tasks for check in claim_checks(task) if check.outcome != "skipped")
    checks = list(islice(compared, _COLUMNS))
    for check in (check for check in checks if check.outcome != "agreed"):
        raise Disagreement(f"the formula has failed its check: {check}")
    if not checks:
        raise AccuracyError(
            "the formula could be checked at no market of the grid: derive it with `at=` for one"
        )
    return checks


def _table(claim: AnyClaim, checks: Sequence[Check]) -> Iterator[str]:
    part = parts_of(claim)[0]
    latex, notation = latex_typesetter(part), part.notation
    symbols = *notation.inputs, *claim.payoff.parameters
    keywords = input_keywords(claim)
    rows = [
        [f"${latex.show(s)}$", *(_number(dict(c.inputs)[k]) for c in checks)]
        for s, k in zip(symbols, keywords, strict=True)
    ]
    digits = min(check.required or _DIGITS for check in checks)
    values = [
        ["formula", *(_number(check.value or "", digits) for check in checks)],
        ["quadrature", *(_number(check.quadrature or "", digits) for check in checks)],
    ]
    is_greek = isinstance(claim, Claim) and claim.greek_name
    method = "a difference quotient of prices by quadrature" if is_greek else "quadrature"
    words = f"Each column is one market, at which the formula agrees to {digits} digits with {method}."
    if is_greek:
        words += (
            " A Greek that is far smaller than the price has its digits counted from a thousandth of that."
        )
    yield paragraph_latex(Paragraph([words]), latex)
    lines = [r"\hline", *(" & ".join(row) + r" \\" for row in rows), r"\hline"]
    lines += [*(" & ".join(row) + r" \\" for row in values), r"\hline"]
    yield "\n".join(
        [r"\medskip\footnotesize", rf"\begin{{tabular}}{{l{'r' * len(checks)}}}", *lines, r"\end{tabular}"]
    )


def _number(text: str, digits: int | None = None) -> str:
    """A number of a check. An input is shown exactly, unless it is too long for that."""
    if digits or len(text) > _LONGEST_CELL:
        text = f"{float(sympy.Rational(text)):.{digits or _DIGITS}g}"
    mantissa, _, exponent = text.partition("e")
    return f"${mantissa}" + (rf" \cdot 10^{{{int(exponent)}}}$" if exponent else "$")
