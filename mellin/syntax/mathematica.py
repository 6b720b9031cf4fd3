"""Mathematica's input form, rewritten as the plain text that the parser reads.

There a call always has square brackets, so operands that stand side by side are always a product. Plain text
has to refuse `1/2 x` and `a (b + c)` as ambiguous; here they get their sign.
"""

import re
import unicodedata
from collections.abc import Collection

from mellin.syntax.tokens import MAX_LENGTH, located

_CHARACTER = re.compile(r"\\\[([A-Z][A-Za-z]+)\]")
_CALL = re.compile(r"\b([A-Z][A-Za-z]+)\s*\[")
_COMMENT = re.compile(r"\(\*.*?\*\)", re.DOTALL)
_SUBSCRIPT = re.compile(r"\bSubscript\[\s*(\w+)\s*,\s*(\w+)\s*\]")
_PRECISION = re.compile(r"(?<=[0-9.])``?[0-9.]*")
_OPERAND = re.compile(r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|\S")
_SPECIAL = {"Pi": "π", "ImaginaryI": "I", "ExponentialE": "E", "Times": "*", "InvisibleTimes": "*"}
_WORDS = ("and", "or", "not", "if", "else", "in")


def as_plain_text(text: str, functions: Collection[str]) -> str:
    """The text itself, unless a named character or a call with square brackets marks it as Mathematica's."""
    named = spelled_out(text)
    calls = any(name in functions or name == "Subscript" for name in _CALL.findall(text))
    if len(text) > MAX_LENGTH or "\\" in named or "$" in named or not (calls or named != text):
        return text
    _check_exponents(text)
    bare = _PRECISION.sub("", _COMMENT.sub(" ", text)).replace("*^", "e")
    # A character such as \[Gamma] is a name even before a parenthesis, where a space keeps it from a call.
    spaced = spelled_out(re.sub(rf"({_CHARACTER.pattern})\(", r"\1 (", bare))
    return _with_signs(re.sub(r",(?=\S)", ", ", _SUBSCRIPT.sub(r"\1_\2", spaced)), functions)


def _check_exponents(text: str) -> None:
    """Mathematica reads 2e+1 as a sum, and plain text as 20. With a parameter e, either may be meant."""
    operands = list(_OPERAND.finditer(text))
    names = {match[0] for match in operands if match.lastgroup == "name"}
    for number in (match for match in operands if match.lastgroup == "number"):
        if "e" in names and "e" in number[0]:
            raise located(
                "ambiguous: write 2*e + 1 for a sum, or 2*^1 for a power of ten", text, number.start()
            )


def spelled_out(text: str) -> str:
    r"""The text with \[Epsilon] as epsilon and \[CapitalDelta] as Delta, which are LaTeX's names too."""
    return _CHARACTER.sub(lambda match: _word(match[1]), text)


def canonical_spelling(name: str) -> str:
    r"""The name that ε, \[Epsilon] and epsilon have in common."""
    return "".join(map(_letter, spelled_out(name)))


def _word(character: str) -> str:
    if character.startswith("Capital"):
        return character.removeprefix("Capital")
    return _SPECIAL.get(character) or character.lower().replace("curly", "var").replace("script", "")


def _letter(letter: str) -> str:
    words = unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split()
    if words[:1] != ["GREEK"]:
        return letter
    word = words[-2] if words[-1] == "SYMBOL" else words[-1]
    return word.capitalize() if "CAPITAL" in words else word.lower()


def _with_signs(text: str, functions: Collection[str]) -> str:
    def signed(match: re.Match[str]) -> str:
        word, rest = match[0], text[match.end() :]
        following = _OPERAND.search(rest)
        ends = (match.lastgroup and word not in _WORDS) or word in ")]!"
        starts = following and following[0] not in _WORDS and (following.lastgroup or following[0] == "(")
        is_call = word in functions and (rest.startswith("(") or word in ("sqrt", "exp", "log"))
        return word + "*" if ends and starts and not is_call else word

    return _OPERAND.sub(signed, text)
