"""Commas that may be part of a number: the likely ones are refused, and the possible ones reported.

Words that are not factors. No name is reserved: what a word means depends on where it stands.

Warnings about text that has been read, and may have been meant otherwise.
"""

import inspect
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field

from mellin.runtime.errors import AmbiguousInputWarning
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


CONNECTIVES = {"and": ("AND", "And"), "or": ("OR", "Or")}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_CONDITIONS = _words("if iff when whenever where unless while given provided case not")
_LINKS = _CONDITIONS | _words(
    "else elif elseif elsif then for is are be in of to at on as by with within without until from into "
    "between above below over under inside outside than equals equal exceeds greater less more "
    "and or xor nor but except also such that the mod modulo div plus minus times divided multiplied "
    "per versus vs gt ge geq lt le leq eq ne neq cdot pays"
)
"""Words that stand between two operands."""
_ENDINGS = _words(
    "otherwise elsewhere only endif squared cubed percent pct bp bps thousand million billion "
    "usd eur gbp jpy chf dollars euros"
)
"""Words that stand after an operand."""
_BEGINNINGS = _words("return pays the minus twice sin cos tan sinh cosh tanh erf log log2 log10")
"""Words that stand before an operand."""
_CALLS = ("IF", "If", "NOT", "Not", "where")


def is_grammar(cursor: Cursor, ahead: int = 0) -> bool:
    """Whether a word that follows an operand is an `if`, `else`, `in`, `AND` or `OR` of the grammar."""
    word, following = cursor.word(ahead), cursor.peek(ahead + 1).kind
    if word == "else":
        return "if" in cursor.open
    if word == "in":
        return following in CLOSERS
    if word == "if" and following in SIGNS:
        return any(token.text == "else" for token in cursor.tokens[cursor.index + ahead :])
    is_infix = word in ("if", *CONNECTIVES["and"], *CONNECTIVES["or"])
    return is_infix and (cursor.starts_operand(ahead + 1) or following == "not")


def check_neighbours(cursor: Cursor) -> None:
    """Refuse a product without a sign, where the word on either side is more likely English."""
    if cursor.word(-1).lower() in _BEGINNINGS:
        raise cursor.error(_stray(cursor.word(-1)), cursor.peek(-1))
    word = cursor.word().lower()
    if word in _ENDINGS or (word in _LINKS and not _is_factor(cursor)):
        raise cursor.error(_stray(cursor.word()))


def opens_condition(cursor: Cursor) -> bool:
    """Whether the word before is one like the `if` of "if S > K"."""
    return cursor.word(-1).lower() in _CONDITIONS


def _is_factor(cursor: Cursor) -> bool:
    """Whether a linking word has nothing to link, as in `2 mod` or `S mod^2`."""
    following = cursor.peek(1).kind
    if following in ("*", "/", "^", "**", "raised") or (following == "(" and cursor.word() in _CALLS):
        return True
    is_unary = following in SIGNS and not cursor.touches(1) and cursor.touches(2)
    if cursor.starts_operand(1) or is_unary or following == "not":
        return False
    # A last `if` is more likely a conditional that was cut short, unless it is a plain multiple.
    has_conditional = {"if", "else"} <= {token.text for token in cursor.tokens}
    is_multiple = cursor.peek(-1).kind == "number" and not has_conditional
    return is_multiple or cursor.word() not in ("if", "then", "else", "in")


def _stray(word: str) -> str:
    is_condition = word.lower() in _CONDITIONS | {"then", "else", "elif", "otherwise"}
    advice = "write 'a if condition else b'" if is_condition else "write signs and parentheses"
    return f"the word {word!r} is not understood here: {advice}, or * if it is a parameter"


_PACKAGES = ("mellin", "payoffs")


def warn_of_doubt(message: str) -> None:
    """Python shows a warning once for each line, so the line must be the user's and not ours."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AmbiguousInputWarning, stacklevel=level)
