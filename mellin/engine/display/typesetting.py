"""Sums and equations as Unicode text and as LaTeX.

A typesetter puts in place the summation signs, the brackets and the line breaks. The expressions between
them come from a SymPy printer that its caller gives it, which knows the names of the symbols.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

import sympy
from sympy.printing.printer import Printer

from mellin.engine.display.arrangement import ArrangedSeries, Equation, Summation
from mellin.engine.display.latex_rows import CONTINUED, broken_rows
from mellin.engine.poles.pole_records import Limits

LINE_WIDTH = 110
"""The columns of a line of text. It is that of the source, since a generated module quotes its formula."""
_LONGEST_UNBROKEN = 0.8 * LINE_WIDTH
"""A longer factor is broken within, since it might not fit after an indent. The 0.8 was chosen by eye."""
_HANGING_INDENT = 6
"""The further columns by which a continued line is indented, which sets it apart from the next sum."""
_BETWEEN_TERMS = re.compile(r" [-+·∪] (?!\[)|(?<=;) | (?=and |or |at |over |by )")
"""Where a line is broken by preference: before an operator with spaces around it, or between clauses."""
_WITHIN_A_FACTOR = re.compile("(?<! )[·/]")
"""Where a line is broken otherwise: before a sign of multiplication or division without spaces."""
_WITHIN_BRACKETS = re.compile(r"(?<=\S)(?= [-+] )|(?<=,)(?= \S{9})")
"""Where a line is broken as a last resort: between terms, or before a long argument, within any brackets."""


class Typesetter(ABC):
    """What both formats share. The class attributes are templates for `str.format`, or separators."""

    _brackets: ClassVar[str]
    _negative: ClassVar[str]
    _after_constant: ClassVar[str]
    _between_factors: ClassVar[str]

    def __init__(self, printer: Printer) -> None:
        self._printer = printer

    def show(self, expression: sympy.Basic) -> str:
        return str(self._printer.doprint(expression))

    def factor(self, factor: sympy.Expr) -> str:
        """An expression that is to be multiplied, in brackets if it is a sum."""
        return self._brackets.format(self.show(factor)) if factor.is_Add else self.show(factor)

    def summation(self, summation: Summation, front: sympy.Expr = sympy.S.One) -> str:
        """front · constant · Σ general term."""
        constant = front * summation.constant
        if not summation.limits:
            return self.show(constant)
        general_term = self._between_factors.join(map(self.factor, summation.factors))
        return self._scaled(constant, f"{self.sum_signs(summation.limits)} {general_term}")

    def _scaled(self, constant: sympy.Expr, text: str) -> str:
        if constant in (1, -1):
            return text if constant == 1 else self._negative.format(text)
        return f"{self.factor(constant)}{self._after_constant}{text}"

    @abstractmethod
    def sum_signs(self, limits: Sequence[Limits]) -> str: ...

    @abstractmethod
    def signed(self, text: str) -> str:
        """A term with the + or - that joins it to the one before."""

    @abstractmethod
    def _bracketed_lines(self, front: sympy.Expr, sums: list[str]) -> list[str]:
        """front · [the total of several sums]."""

    def _right_hand_side(self, equation: Equation) -> list[str]:
        if not equation.series:
            return [self.show(equation.closed)]
        first, *rest = self._series_lines(equation.series)
        if equation.closed != 0:
            first = f"{self.show(equation.closed)} {self.signed(first)}"
        return [first, *rest]

    def _series_lines(self, series: ArrangedSeries) -> list[str]:
        if len(series.summations) == 1:
            return [self.summation(series.summations[0], series.front)]
        return self._bracketed_lines(series.front, [self.summation(s) for s in series.summations])


class UnicodeTypesetter(Typesetter):
    """Text such as `2 · Σ_{m ≥ 0, n ≥ 0} factor · factor`, in lines of at most `LINE_WIDTH`."""

    _brackets, _negative, _after_constant, _between_factors = "({})", "-{}", " · ", " · "

    def equation_lines(self, equations: Iterable[Equation]) -> Iterator[str]:
        for equation in equations:
            when = "" if equation.when == sympy.true else f"if {self.show(equation.when)}:  "
            first, *rest = self._right_hand_side(equation)
            yield from wrapped(f"  {when}{self.show(equation.left)} = {first}")
            for line in rest:
                yield from wrapped(f"    {line}")

    def signed(self, text: str) -> str:
        return f"- {text[1:]}" if text.startswith("-") else f"+ {text}"

    def _bracketed_lines(self, front: sympy.Expr, sums: list[str]) -> list[str]:
        first, *rest = sums
        lines = [self.signed(first) if first.startswith("-") else f"  {first}", *map(self.signed, rest)]
        return [self._scaled(front, "["), *lines[:-1], f"{lines[-1]} ]"]

    def sum_signs(self, limits: Sequence[Limits]) -> str:
        ranges = (
            f"{self.show(n)} ≥ {start}" if end is sympy.oo else f"{self.show(n)} = {start}…{self.show(end)}"
            for n, start, end in limits
        )
        return f"Σ_{{{', '.join(ranges)}}}"


class LatexTypesetter(Typesetter):
    """LaTeX. The lines of an equation are rows of an alignment, each of which fits the width of a page."""

    _brackets, _negative, _after_constant, _between_factors = r"\left({}\right)", "- {}", " ", r" \, "

    def equation_lines(self, equations: Iterable[Equation]) -> Iterator[str]:
        for equation in equations:
            when = "" if equation.when == sympy.true else rf"{self.show(equation.when)}: \quad "
            first, *rest = self._right_hand_side(equation)
            for line in (f"{when}{self.show(equation.left)} = {first}", *(CONTINUED + row for row in rest)):
                yield from (f"&{row}" for row in broken_rows(line))

    def signed(self, text: str) -> str:
        return text if text.startswith("-") else f"+ {text}"

    def _bracketed_lines(self, front: sympy.Expr, sums: list[str]) -> list[str]:
        first, *rest = sums
        # The bracket opens with the first sum, unless that would then have to be broken.
        opening = self._scaled(front, r"\Biggl[")
        is_short = len(broken_rows(rf"\qquad \qquad \qquad {opening} {first}")) == 1
        rows = [f"{opening} {first}"] if is_short else [opening, first]
        for term in rest:
            # Terms without a summation sign are short, and share a row.
            if r"\sum" in rows[-1] + term:
                rows.append(self.signed(term))
            else:
                rows[-1] += f" {self.signed(term)}"
        return [*rows[:-1], rf"{rows[-1]} \Biggr]"]

    def sum_signs(self, limits: Sequence[Limits]) -> str:
        return " ".join(rf"\sum_{{{self.show(n)}={start}}}^{{{self.show(end)}}}" for n, start, end in limits)


def wrapped(line: str) -> list[str]:
    """A line of text, broken so that it fits `LINE_WIDTH` where that is possible."""
    pieces: list[str] = []
    indent = " " * (len(line) - len(line.lstrip()) + _HANGING_INDENT)
    for term in _split_outside_brackets(line, _BETWEEN_TERMS):
        is_long = len(term) > _LONGEST_UNBROKEN
        for piece in _split_outside_brackets(term, _WITHIN_A_FACTOR) if is_long else [term]:
            pieces += _WITHIN_BRACKETS.split(piece) if len(indent + piece) > LINE_WIDTH else [piece]
    lines = [pieces[0]]
    for piece in pieces[1:]:
        if len(lines[-1] + piece) > LINE_WIDTH:
            lines.append(indent + piece.lstrip())
        else:
            lines[-1] += piece
    return lines


def _split_outside_brackets(line: str, before: re.Pattern[str]) -> list[str]:
    pieces, depth = [""], 0
    for place, letter in enumerate(line):
        depth += (letter in "({") - (letter in ")}")
        if not depth and pieces[-1].strip() and before.match(line, place):
            pieces.append("")
        pieces[-1] += letter
    return pieces
