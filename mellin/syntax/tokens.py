"""Text as a list of tokens, and errors that point into it."""

import re
import unicodedata
from dataclasses import dataclass

from mellin.runtime.errors import InputError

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
_SYNONYMS = {"≥": ">=", "⩾": ">=", "≧": ">=", "≤": "<=", "⩽": "<=", "≦": "<=", "&": "and", "&&": "and"}
_TOKEN = re.compile(
    rf"""(?P<space>\s+)
    | (?P<indicator>1_?(?=\{{) | 1_(?=[(\[]))
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<raised>[{_RAISED}]+)
    | (?P<name>[^\W\d_{_RAISED}](?:_\{{[A-Za-z0-9]+\}}|[^\W{_RAISED}])* | √)
    | (?P<sign>\*\* | [<>]= | &&? | _\+ | _\{{\+\}} | [-+*/^<>()\[\]{{}}|,!≥⩾≧≤⩽≦])""",
    re.VERBOSE,
)
_HINTS = {
    "=": "type only the right-hand side, and compare with <, <=, > or >=",
    "%": "write a percentage as a decimal",
    "\\": "write plain text, not LaTeX",
}


@dataclass(frozen=True)
class Token:
    """A "number", "name", "indicator", "raised" or "end"; any other kind is the sign itself."""

    kind: str
    text: str
    start: int
    end: int


def located(problem: str, text: str, position: int) -> InputError:
    """The error for a problem at a position of the text, on one line."""
    before, after = text[max(position - 24, 0) : position], text[position : position + 24]
    excerpt = "…" * (position > 24) + before + "▸" + after + "…" * (len(text) > position + 24)
    visible = "".join(letter if letter.isprintable() else " " for letter in excerpt)
    return InputError(f"{problem} (column {position + 1}: {visible})")


def plain_name(name: str) -> str:
    """The one spelling of a name: K₁ is K1, K_{1} is K_1, and an italic letter is the upright one."""
    return "".join(map(_plain, name)).replace("{", "").replace("}", "")


def tokenize(text: str) -> list[Token]:
    """The tokens of the text, closed by one of kind "end"."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the text has {len(text)} characters, past the limit of {MAX_LENGTH}")
    plain, tokens, position = "".join(map(_plain, text)), [], 0
    while position < len(plain):
        match = _TOKEN.match(plain, position)
        if not match:
            hint = f": {_HINTS[plain[position]]}" if plain[position] in _HINTS else ""
            raise located(f"unexpected character {text[position]!r}{hint}", text, position)
        if match.lastgroup != "space":
            tokens.append(_token(match, text))
        position = match.end()
    return [*tokens, Token("end", "", len(text), len(text))]


def _plain(letter: str) -> str:
    """One character for one, so that columns stay true."""
    if letter in _RAISED:
        return letter
    normal = _PASTED.get(letter) or unicodedata.normalize("NFKC", letter)
    return _PASTED.get(normal, normal) if len(normal) == 1 else "\0"


def _token(match: re.Match[str], text: str) -> Token:
    kind, word = str(match.lastgroup), _SYNONYMS.get(match.group(), match.group())
    if kind == "sign" or word in ("and", "or", "not"):
        kind = word = plain_name(word) if word.startswith("_") else word
    elif kind == "raised":
        word = word.translate(_SUPERSCRIPTS)
    elif kind == "name":
        word = "sqrt" if word == "√" else plain_name(word)
        if len(word) > MAX_NAME or not word.isidentifier():
            raise located(
                f"a name is at most {MAX_NAME} letters, digits and underscores", text, match.start()
            )
    return Token(kind, word, match.start(), match.end())
