"""The nodes of a syntax tree, and the position that the parser has reached in the tokens."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from mellin.runtime.errors import InputError
from mellin.syntax.tokens import Token, error_at, tokenize

MAX_DEPTH = 32
"""The most brackets, signs, exponents and other constructs that may enclose a token.

The parser is recursive, with about 15 Python frames for each level. So 32 levels stay well within Python's
default limit of 1,000 frames, and twice as many would not.
"""

BRACKET_PAIRS = {"(": ")", "[": "]", "{": "}"}
"""The closing bracket for each opening one. All three kinds group alike."""

SIGNS = ("+", "-")
"""The kinds of token that are both unary and binary operators."""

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
        """Read the next token."""
        self.index += 1
        return self.peek(-1)

    def accept(self, *kinds: str) -> Token | None:
        """Read the next token if it is of one of these kinds."""
        return self.take() if self.peek().kind in kinds else None

    def accept_word(self, *words: str) -> Token | None:
        """Read the next token if it is one of these names."""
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
