"""The names of NumPy and of Python's math module, as the tokens of plain text.

Text as a list of tokens, and errors that point into it.
"""

import re
import unicodedata
from dataclasses import dataclass, replace
from itertools import pairwise

from mellin.runtime.errors import InputError
from mellin.syntax import latex

QUALIFIED = r"(?:np|numpy|math)\.[A-Za-z_][A-Za-z0-9_]*"

_ALIKE = ("maximum", "minimum", "where", "clip", "abs", "sign", "sqrt", "exp", "log", "log2", "log10", "pow")
_SPECIAL = ("gamma", "factorial", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan")
_LIBRARY_FUNCTIONS = {
    **{name: name for name in _ALIKE + _SPECIAL},
    "fmax": "maximum",
    "fmin": "minimum",
    "fabs": "abs",
    "absolute": "abs",
    "power": "pow",
    "logical_and": "AND",
    "logical_or": "OR",
    "logical_not": "NOT",
}
_CONSTANTS = {"pi": "name", "e": "euler", "inf": "∞"}
_REDUCTIONS = {"max": "maximum", "amax": "maximum", "min": "minimum", "amin": "minimum"}


def member(qualified: str) -> tuple[str, str]:
    """The kind and the word of the token for a name such as np.maximum."""
    name = qualified.partition(".")[2]
    if name in _LIBRARY_FUNCTIONS:
        return "function", _LIBRARY_FUNCTIONS[name]
    if name in _CONSTANTS:
        return _CONSTANTS[name], name
    if name in _REDUCTIONS:
        raise InputError(f"{qualified} runs along an axis: write np.{_REDUCTIONS[name]}")
    raise InputError(f"{qualified[:40]} is not understood")


MAX_LENGTH = 4000
MAX_NAME = 40

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_RAISED = "".join(map(chr, _SUPERSCRIPTS))
_PASTED = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("×·⋅∙∗", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("\u200b\u2060\u2061\u2062\ufeff", " "),
    **dict.fromkeys("∣│", "|"),
    "ˆ": "^",
}
_SYNONYMS = {
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys(("<>", "≠"), "!="),
    **dict.fromkeys(("&", "&&"), "and"),
}
_TOKEN = re.compile(
    rf"""(?P<space>\s+)
    | (?P<indicator>1_?(?=\{{) | 1_(?=[(\[]))
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<raised>[{_RAISED}]+)
    | (?P<qualified>{QUALIFIED})
    | (?P<name>[^\W\d_{_RAISED}](?:_\{{[A-Za-z0-9]+\}}|[^\W{_RAISED}])* | √)
    | (?P<sign>\*\* | [<>=!]= | <> | &&? | _\+ | _\{{\+\}} | [-+*/^<>()\[\]{{}}|,;!=%≥⩾≧≤⩽≦≠∈∉∞])""",
    re.VERBOSE,
)
_DELIMITERS = {"$": "$", "$$": "$$", r"\(": r"\)", r"\[": r"\]"}
_HINTS = {"?": "write 'a if condition else b'", ":": "type only the expression"}


@dataclass(frozen=True)
class Token:
    """A "number", "name", "indicator", "raised" or "end"; most other kinds are the sign itself.

    LaTeX and libraries add "function", "euler", "fraction", "root", "cases" and "end of cases".
    """

    kind: str
    text: str
    start: int
    end: int


def located(problem: str, text: str, position: int) -> InputError:
    """The error for a problem at a position of the text, on one line."""
    return InputError(f"{problem} ({place(text, position)})")


def place(text: str, position: int) -> str:
    """The column of a position, and the text around it."""
    before, after = text[max(position - 24, 0) : position], text[position : position + 24]
    excerpt = "…" * (position > 24) + before + "▸" + after + "…" * (len(text) > position + 24)
    visible = "".join(letter if letter.isprintable() else " " for letter in excerpt)
    return f"column {position + 1}: {visible}"


def plain_name(name: str) -> str:
    """The one spelling of a name: K₁ is K1, K_{1} is K_1, and an italic letter is the upright one."""
    return "".join(map(_plain, name)).replace("{", "").replace("}", "")


def tokenize(text: str) -> list[Token]:
    """The tokens of the text, closed by one of kind "end"."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the text has {len(text)} characters, past the limit of {MAX_LENGTH}")
    if lost := latex.LOST_BACKSLASH.search(text):
        raise located('a backslash has become a control character: write r"..."', text, lost.start())
    plain, tokens, position = "".join(map(_plain, text)), [], 0
    is_latex = latex.is_latex(text)
    while position < len(plain):
        try:
            token = _next(plain, position, is_latex)
        except InputError as error:
            raise located(str(error), text, position) from None
        if token is None:
            hint = f": {_HINTS[plain[position]]}" if plain[position] in _HINTS else ""
            raise located(f"unexpected character {text[position]!r}{hint}", text, position)
        if token.kind != "space":
            tokens.append(token)
        position = token.end
    end = Token("end", "", len(text), len(text))
    return _with_euler([*_unwrapped(tokens), end], text) if is_latex else [*tokens, end]


def _plain(letter: str) -> str:
    """One character for one, so that columns stay true."""
    if letter in _RAISED:
        return letter
    normal = _PASTED.get(letter) or unicodedata.normalize("NFKC", letter)
    return _PASTED.get(normal, normal) if len(normal) == 1 else "\0"


def _next(plain: str, position: int, is_latex: bool) -> Token | None:
    if is_latex and (piece := latex.piece(plain, position)):
        kind, word, end = piece
        return Token(*(_named(word) if kind == "name" else (kind, word)), position, end)
    if not (match := _TOKEN.match(plain, position)):
        return None
    if is_latex and match.lastgroup == "name" and match.group() != "√":
        latex.check_name(match.group())
    return Token(*_meaning(match), position, match.end())


def _meaning(match: re.Match[str]) -> tuple[str, str]:
    """The kind and the word of a token of plain text."""
    kind, word = str(match.lastgroup), _SYNONYMS.get(match.group(), match.group())
    if kind == "sign":
        word = plain_name(word) if word.startswith("_") else word
        return word, word
    if kind == "raised":
        return kind, word.translate(_SUPERSCRIPTS)
    if kind == "qualified":
        return member(word)
    return _named(word) if kind == "name" else (kind, word)


def _named(word: str) -> tuple[str, str]:
    if word in ("and", "or", "not"):
        return word, word
    word = "sqrt" if word == "√" else plain_name(word)
    if len(word) > MAX_NAME or not word.isidentifier():
        raise InputError(f"a name is at most {MAX_NAME} letters, digits and underscores")
    return "name", word


def _unwrapped(tokens: list[Token]) -> list[Token]:
    """LaTeX without the delimiters around it and the full stop after it."""
    if len(tokens) > 1 and _DELIMITERS.get(tokens[0].text) == tokens[-1].text:
        tokens = tokens[1:-1]
    return tokens[:-1] if tokens and tokens[-1].kind == "." else tokens


def _with_euler(tokens: list[Token], text: str) -> list[Token]:
    """In LaTeX, the e of e^{x} is Euler's number."""
    letters = [(a, b.kind == "^") for a, b in pairwise(tokens) if (a.kind, a.text) == ("name", "e")]
    raised = [letter for letter, is_raised in letters if is_raised]
    if 0 < len(raised) < len(letters):
        raise located(
            r"ambiguous: e is also a parameter; write \exp(...) or rename it", text, raised[0].start
        )
    return [replace(token, kind="euler") if token in raised else token for token in tokens]
