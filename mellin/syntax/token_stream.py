"""The nodes of a syntax tree, and the place that the parser has reached in the tokens."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from mellin.runtime.errors import InputError
from mellin.syntax.tokens import Token, located, tokenize

MAX_DEPTH = 32

CLOSERS = {"(": ")", "[": "]", "{": "}"}
SIGNS = ("+", "-")
_OPERANDS = ("number", "name", "function", "indicator", "fraction", "root", "cases", "euler", *CLOSERS)
_HINTS = {
    "=": "type only the right-hand side, and outside a condition compare with ==, <, <=, > or >=",
    "%": "a percentage follows a number, as in 80%, and there is no remainder",
    "∞": "only an interval may end at infinity",
    "$": "the delimiters of LaTeX may only enclose the whole text",
}


@dataclass(frozen=True)
class Node:
    """An operation on `operands`, typed at `start`. A "number", "name" or "call" has its `text`."""

    kind: str
    start: int
    operands: tuple["Node", ...] = ()
    text: str = ""


def flat(kind: str, operands: list[Node]) -> Node:
    """One operation on all the operands, unless there is only one."""
    return operands[0] if len(operands) == 1 else Node(kind, operands[0].start, tuple(operands))


class Cursor:
    """Walks the tokens of one text. `open` lists the constructs that enclose the next token."""

    def __init__(self, text: str) -> None:
        self.text, self.tokens, self.index = text, tokenize(text), 0
        self.open: list[str] = []
        self.in_condition = False

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.index + ahead, len(self.tokens) - 1)]

    def word(self, ahead: int = 0) -> str:
        """The name that stands there, or the empty string."""
        token = self.peek(ahead)
        return token.text if token.kind == "name" else ""

    def typed(self, token: Token) -> str:
        """The token as the text spells it."""
        return self.text[token.start : token.end]

    def take(self) -> Token:
        self.index += 1
        return self.peek(-1)

    def accept(self, *kinds: str) -> Token | None:
        return self.take() if self.peek().kind in kinds else None

    def accept_word(self, *words: str) -> Token | None:
        return self.take() if self.word() in words else None

    def expect(self, kind: str) -> None:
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
        if len(self.open) >= MAX_DEPTH:
            raise self.too_deep()
        self.open.append(construct)
        yield
        self.open.pop()

    @contextmanager
    def condition(self) -> Iterator[None]:
        """Mark a part of the text as a condition, in which a single = compares."""
        outer, self.in_condition = self.in_condition, True
        yield
        self.in_condition = outer

    def starts_operand(self, ahead: int) -> bool:
        kind = self.peek(ahead).kind
        if kind == "|":
            enclosing = [construct for construct in self.open if construct in "|)]}"]
            return enclosing[-1:] != ["|"]
        return kind in _OPERANDS

    def touches(self, ahead: int) -> bool:
        """Whether no space stands before that token."""
        return self.peek(ahead - 1).end == self.peek(ahead).start

    def error(self, problem: str, token: Token | None = None) -> InputError:
        return located(problem, self.text, (token or self.peek()).start)

    def unexpected(self) -> InputError:
        token = self.peek()
        if token.kind == "end":
            return self.error("the text ends too soon")
        hint = f": {_HINTS[token.kind]}" if token.kind in _HINTS else ""
        return self.error(f"unexpected '{self.typed(token)}'{hint}")

    def too_deep(self) -> InputError:
        return self.error(f"the nesting is deeper than the limit of {MAX_DEPTH}")
