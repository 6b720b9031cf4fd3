"""Rewrites Mathematica's input form as the plain text that the parser reads.

In Mathematica a call always has square brackets, so operands that stand side by side are always a product.
Plain text has to refuse `1/2 x` and `a (b + c)` as ambiguous. Here a * is put between such operands.
"""

import re
import unicodedata
from collections.abc import Collection

from mellin.syntax.latex import is_latex
from mellin.syntax.tokens import MAX_LENGTH, error_at

_NAMED_CHARACTER = re.compile(r"\\\[([A-Z][A-Za-z]+)\]")  # \[Epsilon]
_CALL = re.compile(r"\b([A-Z][A-Za-z]+)\s*\[")  # Gamma[
_COMMENT = re.compile(r"\(\*.*?\*\)", re.DOTALL)  # (* like this *)
_SUBSCRIPT = re.compile(r"\bSubscript\[\s*(\w+)\s*,\s*(\w+)\s*\]")  # Subscript[z, 1]
_PRECISION = re.compile(r"(?<=[0-9.])``?[0-9.]*")  # The `20 of 1.5`20. Numbers are read as exact.

_TOKEN = re.compile(r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|\S")
"""A number or a name, for which `lastgroup` is set, or any other single character that is not a space."""

_SPECIAL_CHARACTERS = {"Pi": "π", "ImaginaryI": "I", "ExponentialE": "E", "Times": "*", "InvisibleTimes": "*"}
"""The named characters that are constants or operators, and not letters."""

_KEYWORDS = ("and", "or", "not", "if", "else", "in")
"""The words of the grammar, beside which no * belongs."""


def as_plain_text(text: str, functions: Collection[str]) -> str:
    """The text in plain notation, if it is Mathematica's, and otherwise unchanged.

    It is taken for Mathematica's if it has a named character, or calls one of `functions` with square
    brackets. Text that is too long, or is LaTeX, is left to the tokenizer.
    """
    named = _with_character_names(text)
    calls = any(name in functions or name == "Subscript" for name in _CALL.findall(text))
    if len(text) > MAX_LENGTH or is_latex(named) or not (calls or named != text):
        return text
    _check_scientific_notation(text)
    bare = _PRECISION.sub("", _COMMENT.sub(" ", text)).replace("*^", "e")
    # A character such as \[Gamma] is a name even before a parenthesis, where a space keeps it from a call.
    spaced = _with_character_names(re.sub(rf"({_NAMED_CHARACTER.pattern})\(", r"\1 (", bare))
    # A space after each comma keeps it from being taken for a decimal comma.
    return _with_explicit_products(re.sub(r",(?=\S)", ", ", _SUBSCRIPT.sub(r"\1_\2", spaced)), functions)


def _check_scientific_notation(text: str) -> None:
    """Refuse 2e+1 if e is a parameter: it is a sum in Mathematica, and 20 in plain text."""
    tokens = list(_TOKEN.finditer(text))
    starts = [match.start() for match in tokens if match.lastgroup == "number" and "e" in match[0]]
    if starts and any(match[0] == "e" for match in tokens):
        raise error_at("ambiguous: write 2*e + 1 for a sum, or 2*^1 for a power of ten", text, starts[0])


def _with_character_names(text: str) -> str:
    r"""The text with \[Epsilon] as epsilon and \[CapitalDelta] as Delta, which are LaTeX's names too."""
    return _NAMED_CHARACTER.sub(lambda match: _character_name(match[1]), text)


def canonical_spelling(name: str) -> str:
    r"""The name that ε, \[Epsilon] and epsilon have in common."""
    return "".join(map(_greek_letter_name, _with_character_names(name)))


def _character_name(character: str) -> str:
    if character.startswith("Capital"):
        return character.removeprefix("Capital")
    letter = character.lower().replace("curly", "var").replace("script", "")
    return _SPECIAL_CHARACTERS.get(character, letter)


def _greek_letter_name(letter: str) -> str:
    """The English name of a Greek letter. Any other character is returned as it is."""
    words = unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split()
    if words[:1] != ["GREEK"]:
        return letter
    word = words[-2] if words[-1] == "SYMBOL" else words[-1]
    return word.capitalize() if "CAPITAL" in words else word.lower()


def _with_explicit_products(text: str, functions: Collection[str]) -> str:
    """The text with a * between any two operands that stand side by side."""

    def with_star(match: re.Match[str]) -> str:
        word, rest = match[0], text[match.end() :]
        following = _TOKEN.search(rest)
        ends_operand = (match.lastgroup and word not in _KEYWORDS) or word in ")]!"
        starts_operand = (
            following and following[0] not in _KEYWORDS and (following.lastgroup or following[0] == "(")
        )
        is_call = word in functions and (rest.startswith("(") or word in ("sqrt", "exp", "log"))
        return word + "*" if ends_operand and starts_operand and not is_call else word

    return _TOKEN.sub(with_star, text)
