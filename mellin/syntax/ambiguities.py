"""Commas that may be part of a number: the likely ones are refused, and the possible ones reported."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from mellin.syntax.token_stream import CLOSERS, SIGNS, Cursor
from mellin.syntax.tokens import Token, place, tokenize

_EXTREMES = ("max", "min")


def check_separators(cursor: Cursor, separators: list[Token]) -> None:
    """In max(S - 1,5, 0), max(S - 1,000) and MAX(S - 1,5; 0) a comma is most likely part of a number."""
    commas = [separator for separator in separators if separator.kind == ","]
    spaced = any(cursor.text[comma.end : comma.end + 1].isspace() for comma in commas)
    has_semicolons = bool(commas) and any(token.kind == ";" for token in cursor.tokens)
    digits = re.compile(r"[0-9],[0-9]" if spaced or has_semicolons else r"[0-9],0[0-9]")
    for comma in commas:
        follows_number = cursor.tokens[cursor.tokens.index(comma) - 1].kind == "number"
        if follows_number and digits.match(cursor.text, comma.start - 1):
            raise cursor.error("ambiguous: write numbers like 1500.25, and a space after a comma", comma)
    if 0 < len(commas) < len(separators):
        raise cursor.error("ambiguous: separate the arguments with commas or with semicolons", commas[0])


def comma_warning(text: str) -> str | None:
    """What to say of a text like max(S-99,5,0), which is also well formed with a decimal comma."""
    tokens = tokenize(text)
    for commas in _commas_of_extremes(tokens):
        for index in commas if len(commas) > 1 else ():
            if _splits_number(tokens, index) and not _follows_floor(tokens, index, commas):
                whole, comma, fraction = tokens[index - 1 : index + 2]
                return (
                    f"the comma in {whole.text},{fraction.text} separates two arguments: write"
                    f" {whole.text}.{fraction.text} for a decimal, or put a space after each comma"
                    f" ({place(text, comma.start)})"
                )
    return None


@dataclass
class _Brackets:
    function: str
    commas: list[int] = field(default_factory=list)


def _commas_of_extremes(tokens: list[Token]) -> Iterator[list[int]]:
    """For each max and min, which take any number of arguments, the indices of its own commas."""
    enclosing: list[_Brackets] = []
    for index, token in enumerate(tokens):
        if token.kind in CLOSERS:
            enclosing.append(_Brackets(tokens[index - 1].text.lower()))
        elif enclosing and token.kind == ",":
            enclosing[-1].commas.append(index)
        elif enclosing and token.kind in CLOSERS.values():
            closed = enclosing.pop()
            if closed.function in _EXTREMES:
                yield closed.commas


def _splits_number(tokens: list[Token], index: int) -> bool:
    """Whether digits touch the comma on both sides. Nobody writes 100,0 for 100."""
    whole, comma, fraction = tokens[index - 1 : index + 2]
    touching = whole.end == comma.start and comma.end == fraction.start
    are_numbers = whole.kind == fraction.kind == "number"
    return touching and are_numbers and (whole.text + fraction.text).isdigit() and fraction.text != "0"


def _follows_floor(tokens: list[Token], index: int, commas: list[int]) -> bool:
    """Whether the comma ends the only argument that is 0, and a sum follows, as in max(0,90-S,S-110)."""
    edges = (",", *CLOSERS, *CLOSERS.values())
    beside = {comma + side for comma in commas for side in (-1, 1)}
    zeros = {
        i for i in beside if tokens[i].text == "0" and {tokens[i - 1].kind, tokens[i + 1].kind} <= {*edges}
    }
    return zeros == {index - 1} and tokens[index + 2].kind in SIGNS
