"""The tokens of a text, the `TokenStream` from which the parser reads them, and the `Node`s that it builds.

Characters that come from pasting, such as − and ×, and the names of NumPy and `math` become the tokens of
plain text here, so the parser has one spelling of each to know.
"""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise

from mellin.runtime.errors import InputError
from mellin.syntax import latex

MAX_LENGTH = 4000
"""The most characters in a text, enough for a sum of about 200 calls. It bounds the work of all stages."""

MAX_NAME = 40
"""The most characters in a name. Names are printed into messages and code; the figure is arbitrary."""

MAX_DEPTH = 32
"""The most brackets, signs, exponents and other constructs that may enclose a token. The parser takes about
15 Python frames for each, so 32 stay well within Python's limit of 1,000 frames, and 64 would not."""

_EXCERPT_WIDTH = 24
"""How many characters a message shows on either side of a position, so that it fits on a line or two."""

_SAME_IN_PLAIN_TEXT = (
    "maximum minimum where clip abs sign sqrt exp log log2 log10 pow "
    "gamma factorial sin cos tan sinh cosh tanh atan"
)
_LIBRARY_FUNCTIONS = {
    **{name: name for name in _SAME_IN_PLAIN_TEXT.split()},
    "fmax": "maximum",
    "fmin": "minimum",
    "fabs": "abs",
    "absolute": "abs",
    "power": "pow",
    "logical_and": "AND",
    "logical_or": "OR",
    "logical_not": "NOT",
}
"""The name in plain text of each function of NumPy and `math` that is understood."""

_LIBRARY_CONSTANT_KINDS = {"pi": "name", "e": "euler", "inf": "∞"}
_REDUCTIONS = {"max": "maximum", "amax": "maximum", "min": "minimum", "amin": "minimum"}
"""NumPy's reductions, which are refused, each with the elementwise function that was likely meant."""

_FROM_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_SUPERSCRIPTS = "".join(map(chr, _FROM_SUPERSCRIPTS))

_ASCII_EQUIVALENTS = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("×·⋅∙∗", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("\u200b\u2060\u2061\u2062\ufeff", " "),
    **dict.fromkeys("∣│", "|"),
    "ˆ": "^",
}
"""What the dashes, dots, bars and invisible characters of typeset text stand for."""

_SYNONYMS = {
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys(("<>", "≠"), "!="),
    **dict.fromkeys(("&", "&&"), "and"),
}
"""The operators that have several spellings, each with the one that the parser knows."""

_TOKEN = re.compile(
    rf"""(?P<space>\s+)
    | (?P<indicator>1_?(?=\{{) | 1_(?=[(\[]))
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<superscript>[{_SUPERSCRIPTS}]+)
    | (?P<qualified>(?:np|numpy|math)\.[A-Za-z_][A-Za-z0-9_]*)
    | (?P<name>[^\W\d_{_SUPERSCRIPTS}](?:_\{{[A-Za-z0-9]+\}}|[^\W{_SUPERSCRIPTS}])* | √)
    | (?P<sign>\*\* | [<>=!]= | <> | &&? | _\+ | _\{{\+\}} | [-+*/^<>()\[\]{{}}|,;!=%≥⩾≧≤⩽≦≠∈∉∞])""",
    re.VERBOSE,
)
"""One token of plain text. The name of the group that matches says what sort of token it is."""

_LATEX_DELIMITERS = {"$": "$", "$$": "$$", r"\(": r"\)", r"\[": r"\]"}
_CHARACTER_HINTS = {"?": "write 'a if condition else b'", ":": "type only the expression"}


@dataclass(frozen=True)
class Token:
    """One token, which takes the characters from `start` up to `end`. `text` is its standard spelling.

    The `kind` is "number", "name", "indicator", "superscript" or "end", or else the operator or bracket
    itself. LaTeX and the libraries add "function", "euler", "fraction", "root", "cases" and "end of cases".
    """

    kind: str
    text: str
    start: int
    end: int


def error_at(problem: str, text: str, position: int) -> InputError:
    """The error for a problem at a position of the text, on one line."""
    return InputError(f"{problem} ({describe_position(text, position)})")


def describe_position(text: str, position: int) -> str:
    """The column of a position, and the text around it with ▸ at the position."""
    start, end = max(position - _EXCERPT_WIDTH, 0), position + _EXCERPT_WIDTH
    before, after = "…" if start > 0 else "", "…" if end < len(text) else ""
    excerpt = f"{before}{text[start:position]}▸{text[position:end]}{after}"
    visible = "".join(letter if letter.isprintable() else " " for letter in excerpt)
    return f"column {position + 1}: {visible}"


def plain_name(name: str) -> str:
    """The standard spelling of a name: K₁ is K1, K_{1} is K_1, and an italic letter is upright."""
    return "".join(map(_plain_character, name)).replace("{", "").replace("}", "")


def tokenize(text: str) -> list[Token]:
    """The tokens of the text, closed by one of kind "end"."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the text has {len(text)} characters, past the limit of {MAX_LENGTH}")
    if lost := latex.LOST_BACKSLASH.search(text):
        raise error_at('a backslash has become a control character: write r"..."', text, lost.start())
    plain, tokens, position = "".join(map(_plain_character, text)), [], 0
    is_latex = latex.is_latex(text)
    while position < len(plain):
        try:
            token = _token_at(plain, position, is_latex)
        except InputError as error:
            raise error_at(str(error), text, position) from None
        if token is None:
            hint = f": {_CHARACTER_HINTS[plain[position]]}" if plain[position] in _CHARACTER_HINTS else ""
            raise error_at(f"unexpected character {text[position]!r}{hint}", text, position)
        if token.kind != "space":
            tokens.append(token)
        position = token.end
    end = Token("end", "", len(text), len(text))
    return _with_eulers_number([*_without_delimiters(tokens), end], text) if is_latex else [*tokens, end]


def _plain_character(letter: str) -> str:
    """The standard form of a character. It is always one character, so columns do not shift.

    A character whose normal form is longer, such as ½, becomes NUL, which no token matches.
    """
    if letter in _SUPERSCRIPTS:
        return letter
    normal = _ASCII_EQUIVALENTS.get(letter) or unicodedata.normalize("NFKC", letter)
    return _ASCII_EQUIVALENTS.get(normal, normal) if len(normal) == 1 else "\0"


def _token_at(plain: str, position: int, is_latex: bool) -> Token | None:
    if is_latex and (latex_token := latex.token_at(plain, position)):
        kind, word, end = latex_token
        return Token(*(_name_token(word) if kind == "name" else (kind, word)), position, end)
    if not (match := _TOKEN.match(plain, position)):
        return None
    if is_latex and match.lastgroup == "name" and match.group() != "√":
        latex.check_name(match.group())
    return Token(*_plain_text_token(match), position, match.end())


def _plain_text_token(match: re.Match[str]) -> tuple[str, str]:
    kind, word = str(match.lastgroup), _SYNONYMS.get(match.group(), match.group())
    if kind == "sign":
        word = plain_name(word) if word.startswith("_") else word
        return word, word
    if kind == "superscript":
        return kind, word.translate(_FROM_SUPERSCRIPTS)
    if kind == "qualified":
        return _library_token(word)
    return _name_token(word) if kind == "name" else (kind, word)


def _library_token(qualified: str) -> tuple[str, str]:
    name = qualified.partition(".")[2]
    if name in _LIBRARY_FUNCTIONS:
        return "function", _LIBRARY_FUNCTIONS[name]
    if name in _LIBRARY_CONSTANT_KINDS:
        return _LIBRARY_CONSTANT_KINDS[name], name
    if name in _REDUCTIONS:
        raise InputError(f"{qualified} runs along an axis: write np.{_REDUCTIONS[name]}")
    raise InputError(f"{qualified[:MAX_NAME]} is not understood")


def _name_token(word: str) -> tuple[str, str]:
    """The kind and the text of the token for a word. Only and, or and not are reserved."""
    if word in ("and", "or", "not"):
        return word, word
    word = "sqrt" if word == "√" else plain_name(word)
    if len(word) > MAX_NAME or not word.isidentifier():
        raise InputError(f"a name is at most {MAX_NAME} letters, digits and underscores")
    return "name", word


def _without_delimiters(tokens: list[Token]) -> list[Token]:
    """LaTeX without the delimiters around it and the full stop after it."""
    if len(tokens) > 1 and _LATEX_DELIMITERS.get(tokens[0].text) == tokens[-1].text:
        tokens = tokens[1:-1]
    return tokens[:-1] if tokens and tokens[-1].kind == "." else tokens


def _with_eulers_number(tokens: list[Token], text: str) -> list[Token]:
    """The tokens of LaTeX, with the e of e^{x} marked as Euler's number."""
    letters = [(a, b.kind == "^") for a, b in pairwise(tokens) if (a.kind, a.text) == ("name", "e")]
    raised = [letter for letter, is_raised in letters if is_raised]
    if 0 < len(raised) < len(letters):
        raise error_at(
            r"ambiguous: e is also a parameter; write \exp(...) or rename it", text, raised[0].start
        )
    return [replace(token, kind="euler") if token in raised else token for token in tokens]


BRACKET_PAIRS = {"(": ")", "[": "]", "{": "}"}
SIGNS = ("+", "-")

MULTIPLICATIVE_OPERATORS = ("*", "/", "^", "**", "superscript")
"""The kinds of token for a product, a quotient or a power, which can only follow an operand."""

_OPERAND_STARTS = ("number", "name", "function", "indicator", "fraction", "root", "cases", "euler")
"""The kinds of token, other than opening brackets, that always start an operand."""

_HINTS = {
    "=": "type only the right-hand side, and outside a condition compare with ==, <, <=, > or >=",
    "%": "a percentage follows a number, as in 80%, and there is no remainder",
    "∞": "only an interval may end at infinity",
    "$": "the delimiters of LaTeX may only enclose the whole text",
}
"""Advice for the tokens that are often typed where they have no meaning."""


@dataclass(frozen=True)
class Node:
    """An operation on `operands`, typed at the position `start`.

    A node of the kind "number", "name" or "call" has its digits, or the name, in `text`.
    """

    kind: str
    start: int
    operands: tuple["Node", ...] = ()
    text: str = ""


def combined_node(kind: str, operands: list[Node]) -> Node:
    """One node that applies an operation to all the operands, or the operand itself if there is one."""
    return operands[0] if len(operands) == 1 else Node(kind, operands[0].start, tuple(operands))


class TokenStream:
    """The tokens of one text, and the index of the next one to be read.

    `enclosing` lists the constructs that are open at that token, outermost first; a bracket is listed as the
    character that will close it. An argument `ahead` counts tokens from the next one, so -1 is the last one
    read.
    """

    def __init__(self, text: str) -> None:
        self.text, self.tokens, self.index = text, tokenize(text), 0
        self.enclosing: list[str] = []
        self.in_condition = False

    def peek(self, ahead: int = 0) -> Token:
        """A token, without reading it. Past the end of the text it is the token "end"."""
        return self.tokens[min(self.index + ahead, len(self.tokens) - 1)]

    def word(self, ahead: int = 0) -> str:
        """The text of a token if it is a name, and otherwise the empty string."""
        token = self.peek(ahead)
        return token.text if token.kind == "name" else ""

    def typed(self, token: Token) -> str:
        """The token as the text spells it."""
        return self.text[token.start : token.end]

    def take(self) -> Token:
        self.index += 1
        return self.peek(-1)

    def accept(self, *kinds: str) -> Token | None:
        """Read the next token if it is of one of these kinds."""
        return self.take() if self.peek().kind in kinds else None

    def accept_word(self, *words: str) -> Token | None:
        return self.take() if self.word() in words else None

    def expect(self, kind: str) -> None:
        """Read a closing bracket or the end of the text, and refuse anything else."""
        if self.accept(kind):
            return
        found = self.peek()
        if found.kind == "," and self.peek(-1).kind == self.peek(1).kind == "number":
            raise self.error("unexpected ',': write numbers like 1500.25")
        if found.kind == "end":
            raise self.error(f"a closing {kind!r} is missing")
        raise self.unexpected()

    @contextmanager
    def inside(self, construct: str) -> Iterator[None]:
        """Mark a part of the text as enclosed by a construct, within the limit on nesting."""
        if len(self.enclosing) >= MAX_DEPTH:
            raise self.too_deep()
        self.enclosing.append(construct)
        yield
        self.enclosing.pop()

    @contextmanager
    def condition(self) -> Iterator[None]:
        """Mark a part of the text as a condition, in which a single = compares."""
        outer, self.in_condition = self.in_condition, True
        yield
        self.in_condition = outer

    def starts_operand(self, ahead: int) -> bool:
        """Whether an operand starts at a token. A | does so unless it closes an absolute value."""
        kind = self.peek(ahead).kind
        if kind == "|":
            brackets = [construct for construct in self.enclosing if construct in "|)]}"]
            return brackets[-1:] != ["|"]
        return kind in _OPERAND_STARTS or kind in BRACKET_PAIRS

    def is_command(self, ahead: int) -> bool:
        """Whether a token was typed as a command of LaTeX, with a backslash."""
        return self.typed(self.peek(ahead)).startswith("\\")

    def touches_previous(self, ahead: int) -> bool:
        """Whether a token follows the one before it without a space."""
        return self.peek(ahead - 1).end == self.peek(ahead).start

    def error(self, problem: str, token: Token | None = None) -> InputError:
        """The error for a problem at a token, by default the next one."""
        return error_at(problem, self.text, (token or self.peek()).start)

    def unexpected(self) -> InputError:
        """The error for a next token that no rule of the grammar takes."""
        token = self.peek()
        if token.kind == "end":
            return self.error("the text ends too soon")
        hint = f": {_HINTS[token.kind]}" if token.kind in _HINTS else ""
        return self.error(f"unexpected '{self.typed(token)}'{hint}")

    def too_deep(self) -> InputError:
        return self.error(f"the nesting is deeper than the limit of {MAX_DEPTH}")
