"""Sentences with mathematics in them, which can be set as text or as LaTeX."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import sympy

from mellin.engine.display.latex_rows import PAGE_WIDTH, broken_rows, latex_width
from mellin.engine.display.typesetting import LINE_WIDTH, LatexTypesetter, UnicodeTypesetter, wrapped

Piece: TypeAlias = str | sympy.Basic
"""Words, or an expression."""

_NO_BREAK_SPACE = "\N{NO-BREAK SPACE}"

_LABEL_WIDTH = 16
"""The columns of a label in text, which hold the longest with room to spare."""

_WIDEST_INLINE = PAGE_WIDTH * 0.55
"""A wider expression is displayed on lines of its own. The share was chosen by eye."""

_ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    **{character: f"${character}$" for character in "<>|"},
    "·": r"$\cdot$",
    "∪": r"$\cup$",
}


class Paragraph(NamedTuple):
    """Pieces that follow one another, perhaps under a `label`. `indent` is in columns of text."""

    pieces: Sequence[Piece]
    label: str | None = None
    indent: int = 2


def sentence(*pieces: Piece) -> Paragraph:
    return Paragraph(pieces)


def listed(items: Iterable[Piece], separator: str, last: str | None = None) -> list[Piece]:
    """The items with a separator between them. The `last` separator may differ, as " and " does."""
    pieces = [piece for item in items for piece in (separator, item)][1:]
    if last and len(pieces) > 1:
        pieces[-2] = last
    return pieces


def paragraph_lines(paragraph: Paragraph, text: UnicodeTypesetter) -> list[str]:
    """The lines of text. Prose that is not indented is filled, and the rest is broken like an equation."""
    space = " " if paragraph.indent else _NO_BREAK_SPACE
    words = "".join(x if isinstance(x, str) else text.show(x).replace(" ", space) for x in paragraph.pieces)
    if not paragraph.indent:
        return [line.replace(space, " ") for line in textwrap.wrap(words, LINE_WIDTH, break_on_hyphens=False)]
    label = "" if paragraph.label is None else f"{paragraph.label:<{_LABEL_WIDTH}}"
    return wrapped(" " * paragraph.indent + label + words)


def paragraph_latex(paragraph: Paragraph, latex: LatexTypesetter) -> str:
    """The paragraph for the body of a document."""
    parts = [rf"\textit{{{escaped(paragraph.label)}.}} "] if paragraph.label else []
    for piece in paragraph.pieces:
        if isinstance(piece, str):
            # A comma or a full stop after a display would start a line.
            is_after_display = parts and parts[-1].endswith("\n")
            parts.append(escaped(piece.lstrip(",.;: ") if is_after_display else piece))
        elif latex_width(shown := latex.show(piece)) <= _WIDEST_INLINE:
            parts.append(f"${shown}$")
        else:
            parts.append(f"\n{display(f'&{row}' for row in broken_rows(shown))}\n")
    return re.sub("\n+", "\n", "".join(parts)).strip()


def paragraph_rows(paragraph: Paragraph, latex: LatexTypesetter) -> Iterator[str]:
    """The paragraph as rows within mathematics, where MathJax knows no escapes and TeX breaks no lines."""
    row = ""
    for piece in paragraph.pieces:
        is_words = isinstance(piece, str)
        for item in (
            map(text_in_math, re.findall(r"\s*\S+|\s+", piece)) if is_words else [f"{{{latex.show(piece)}}}"]
        ):
            if row and latex_width(row + item) > PAGE_WIDTH and not re.fullmatch(r"\\text\{[,.;: ]+\}", item):
                yield row
                row, item = "", item.replace(r"\text{ ", r"\text{")
            are_both_words = item.startswith(r"\text{") and re.search(r"\\text\{[^{}]*\}$", row)
            row = row[:-1] + item.removeprefix(r"\text{") if are_both_words else row + item
    yield row


def text_in_math(words: str) -> str:
    """Words within a formula. A character that LaTeX would act on is set as a symbol between them."""
    symbols = {
        "\\": r"\backslash ",
        "^": r"{\wedge}",
        "~": r"{\sim}",
        "·": r"{\cdot}",
        "<": "<",
        ">": ">",
        "|": "|",
    }
    parts = filter(None, re.split(r"([\\{}$&#^_%~·<>|])", words))
    return "".join(symbols.get(x, f"\\{x}") if x in (*_ESCAPES,) else rf"\text{{{x}}}" for x in parts)


def escaped(words: str) -> str:
    """Words for the body of a document, in which no character is a command."""
    return "".join(_ESCAPES.get(character, character) for character in words)


def display(rows: Iterable[str], environment: str = "align*") -> str:
    return f"\\begin{{{environment}}}\n" + " \\\\\n".join(rows) + f"\n\\end{{{environment}}}"
