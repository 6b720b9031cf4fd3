"""A precedence parser from text to a syntax tree. Whatever has two readings is refused."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from mellin.runtime.errors import InputError
from mellin.syntax.tokens import Token, located, tokenize

MAX_DEPTH = 32

COMPARISONS = ("<", "<=", ">", ">=")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_SIGNS = ("+", "-")
_PARTS = {"+": "positive part", "-": "negative part"}


@dataclass(frozen=True)
class Node:
    """An operation on `operands`, typed at `start`. A "number", "name" or "call" has its `text`."""

    kind: str
    start: int
    operands: tuple["Node", ...] = ()
    text: str = ""


def parse(text: str) -> Node:
    """The syntax tree of one expression."""
    parser = _Parser(text)
    tree = parser.expression()
    parser.expect("end")
    return tree


class _Parser:
    """One method for each level of precedence, loosest first."""

    def __init__(self, text: str) -> None:
        self.text, self.tokens, self.index = text, tokenize(text), 0
        self.open: list[str] = []
        self.plus_readings: set[bool] = set()

    def expression(self) -> Node:
        return self._joined("or", lambda: self._joined("and", self._negation))

    def _joined(self, word: str, operand: Callable[[], Node]) -> Node:
        operands = [operand()]
        while self._accept(word):
            operands.append(operand())
        return _flat(word, operands)

    def _negation(self) -> Node:
        if word := self._accept("not"):
            with self._inside("not"):
                return Node("not", word.start, (self._negation(),))
        return self._comparison()

    def _comparison(self) -> Node:
        left = self._sum()
        links: list[Node] = []
        while sign := self._accept(*COMPARISONS):
            if links and links[-1].kind[0] != sign.kind[0]:
                raise self._error("a chain of comparisons must run one way", sign)
            right = self._sum()
            links.append(Node(sign.kind, left.start, (left, right)))
            left = right
        return _flat("and", links) if links else left

    def _sum(self) -> Node:
        terms = [self._product()]
        while sign := self._accept(*_SIGNS):
            term = self._product()
            terms.append(term if sign.kind == "+" else Node("minus", sign.start, (term,)))
        return _flat("sum", terms)

    def _product(self) -> Node:
        factors = [self._signed()]
        while True:
            if sign := self._accept("*", "/"):
                factor = self._signed()
                factors.append(factor if sign.kind == "*" else Node("reciprocal", sign.start, (factor,)))
            elif self._starts_operand(0):
                self._check_juxtaposition(factors[-1])
                factors.append(self._power())
            else:
                return _flat("product", factors)

    def _check_juxtaposition(self, previous: Node) -> None:
        if self._peek().kind == "number":
            raise self._error("an operator is missing before this number")
        if self._peek().kind == "|" and previous.kind in (*COMPARISONS, "and", "or", "not"):
            raise self._error("ambiguous: write 'or' between comparisons, or * before a modulus")
        if previous.kind == "reciprocal":
            raise self._error("ambiguous: this may be above or below the line; add * or parentheses")
        while previous.kind == "minus":
            previous = previous.operands[0]
        if previous.kind == "power" and self._touches(0) and self._peek(-1).kind in ("number", "name"):
            raise self._error("ambiguous: this may be part of the exponent; add * or parentheses")

    def _signed(self) -> Node:
        if sign := self._accept(*_SIGNS):
            with self._inside("sign"):
                operand = self._signed()
            return operand if sign.kind == "+" else Node("minus", sign.start, (operand,))
        return self._power()

    def _power(self) -> Node:
        bracketed = self._peek().kind in _CLOSERS
        base = self._atom()
        for _ in range(MAX_DEPTH):
            suffixed = self._suffix(base, bracketed)
            if suffixed is None:
                return base
            base, bracketed = suffixed, False
        raise self._error(f"the nesting is deeper than the limit of {MAX_DEPTH}")

    def _suffix(self, base: Node, bracketed: bool) -> Node | None:
        if self._accept("!"):
            if self._peek().kind == "!":
                raise self._error("the double factorial is not supported")
            return Node("call", base.start, (base,), "factorial")
        if self._accept("_+") or (bracketed and self._trailing_plus() and self._accept("+")):
            return Node(_PARTS["+"], base.start, (base,))
        if raised := self._accept("raised"):
            return self._superscript(base, raised)
        if not (caret := self._accept("^", "**")):
            return None
        if part := caret.kind == "^" and self._raised_sign():
            return Node(part, base.start, (base,))
        with self._inside("exponent"):
            return Node("power", base.start, (base, self._signed()))

    def _superscript(self, base: Node, raised: Token) -> Node:
        if raised.text in _PARTS:
            return Node(_PARTS[raised.text], base.start, (base,))
        if not re.fullmatch("-?[0-9]+", raised.text) or self._peek().kind in ("^", "**"):
            raise self._error("write this exponent with ^", raised)
        return Node("power", base.start, (base, Node("number", raised.start, text=raised.text)))

    def _trailing_plus(self) -> bool:
        """Whether the + after a bracket is that of (x)+. A text with (x)+(y) cannot have (x)+ too."""
        if self._peek().kind != "+" or not self._touches(0):
            return False
        following, joined = self._peek(1).kind, self._touches(1)
        if following in _SIGNS:
            is_part, is_clear = True, not joined and not self._touches(2)
        else:
            is_part = not self._starts_operand(1)
            is_clear = is_part or (joined and following != "indicator")
        if is_part or following in _CLOSERS:
            self.plus_readings.add(is_part)
        if not is_clear or len(self.plus_readings) > 1:
            raise self._error("ambiguous: write ^+ for the positive part, or space out the sum")
        return is_part

    def _raised_sign(self) -> str | None:
        """Take the sign of x^+, x^- or x^{+}, unless it begins an exponent."""
        first, second, third = (self._peek(ahead).kind for ahead in range(3))
        if second in _SIGNS and _CLOSERS.get(first) == third:
            self.index += 3
            return _PARTS[second]
        if first not in _SIGNS:
            return None
        if self._starts_operand(1) and second != "indicator":
            if first == "-" and self._touches(1):
                return None
            if first == "-" or self._touches(1):
                raise self._error(f"ambiguous: the {_PARTS[first]} or an exponent? add * or parentheses")
        self.index += 1
        return _PARTS[first]

    def _atom(self) -> Node:
        token = self._peek()
        if token.kind in _CLOSERS:
            return self._bracketed(single=True)[0]
        if not self._accept("number", "name", "indicator", "|"):
            raise self._error(
                "the text ends too soon" if token.kind == "end" else f"unexpected {token.text!r}"
            )
        if token.kind == "indicator":
            return Node("indicator", token.start, self._bracketed(single=True))
        if token.kind == "|":
            with self._inside("|"):
                inner = self.expression()
            self.expect("|")
            return Node("call", token.start, (inner,), "abs")
        if token.kind == "name" and self._peek().kind in _CLOSERS:
            return Node("call", token.start, self._bracketed(single=False), token.text)
        return Node(token.kind, token.start, text=token.text)

    def _bracketed(self, single: bool) -> tuple[Node, ...]:
        closer, commas = _CLOSERS[self._peek().kind], []
        self.index += 1
        with self._inside(closer):
            items = [self.expression()]
            while not single and (comma := self._accept(",")):
                commas.append(comma)
                items.append(self.expression())
        self._check_commas(commas)
        self.expect(closer)
        return tuple(items)

    def _check_commas(self, commas: list[Token]) -> None:
        """In max(S - 1,5, 0) and max(S - 1,000) a comma is most likely part of a number."""
        spaced = any(self.text[comma.end].isspace() for comma in commas)
        digits = re.compile(r"[0-9],[0-9]" if spaced else r"[0-9],0[0-9]")
        for comma in commas:
            follows_number = self.tokens[self.tokens.index(comma) - 1].kind == "number"
            if follows_number and digits.match(self.text, comma.start - 1):
                raise self._error("ambiguous: write numbers like 1500.25, and a space after a comma", comma)

    def expect(self, kind: str) -> None:
        if self._accept(kind):
            return
        found = self._peek()
        if found.kind == "," and self._peek(-1).kind == self._peek(1).kind == "number":
            raise self._error("unexpected ',': write numbers like 1500.25")
        if found.kind == "end":
            raise self._error(f"a closing {kind!r} is missing")
        raise self._error(f"unexpected {found.text!r}")

    @contextmanager
    def _inside(self, construct: str) -> Iterator[None]:
        if len(self.open) >= MAX_DEPTH:
            raise self._error(f"the nesting is deeper than the limit of {MAX_DEPTH}")
        self.open.append(construct)
        yield
        self.open.pop()

    def _starts_operand(self, ahead: int) -> bool:
        kind = self._peek(ahead).kind
        if kind == "|":
            enclosing = [construct for construct in self.open if construct in "|)]}"]
            return enclosing[-1:] != ["|"]
        return kind in ("number", "name", "indicator", *_CLOSERS)

    def _touches(self, ahead: int) -> bool:
        """Whether no space stands before that token."""
        return self._peek(ahead - 1).end == self._peek(ahead).start

    def _peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.index + ahead, len(self.tokens) - 1)]

    def _accept(self, *kinds: str) -> Token | None:
        token = self._peek()
        if token.kind not in kinds:
            return None
        self.index += 1
        return token

    def _error(self, problem: str, token: Token | None = None) -> InputError:
        return located(problem, self.text, (token or self._peek()).start)


def _flat(kind: str, operands: list[Node]) -> Node:
    return operands[0] if len(operands) == 1 else Node(kind, operands[0].start, tuple(operands))
