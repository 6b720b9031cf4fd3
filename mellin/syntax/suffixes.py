"""What may follow an operand: an exponent, a factorial, or the sign of a positive or negative part."""

import re
from collections.abc import Callable

from mellin.syntax import words
from mellin.syntax.token_stream import CLOSERS, SIGNS, Cursor, Node
from mellin.syntax.tokens import Token

_PARTS = {"+": "positive part", "-": "negative part"}


class Suffixes:
    """Reads the suffixes of one text, in which a + after a bracket must always mean the same."""

    def __init__(self, cursor: Cursor, exponent: Callable[[], Node]) -> None:
        self._cursor, self._exponent = cursor, exponent
        self._plus_readings: set[bool] = set()

    def applied(self, base: Node, bracketed: bool) -> Node | None:
        """The base with the next suffix, if one follows."""
        cursor = self._cursor
        if cursor.accept("!"):
            if cursor.peek().kind == "!":
                raise cursor.error("the double factorial is not supported")
            return Node("call", base.start, (base,), "factorial")
        if cursor.accept("_+") or (bracketed and self._trailing_plus() and cursor.accept("+")):
            return Node(_PARTS["+"], base.start, (base,))
        if raised := cursor.accept("raised"):
            return self._superscript(base, raised)
        if not (caret := cursor.accept("^", "**")):
            return None
        if part := caret.kind == "^" and self._raised_sign():
            return Node(part, base.start, (base,))
        with cursor.inside("exponent"):
            return Node("power", base.start, (base, self._exponent()))

    def _superscript(self, base: Node, raised: Token) -> Node:
        if raised.text in _PARTS:
            return Node(_PARTS[raised.text], base.start, (base,))
        if not re.fullmatch("-?[0-9]+", raised.text) or self._cursor.peek().kind in ("^", "**"):
            raise self._cursor.error("write this exponent with ^", raised)
        return Node("power", base.start, (base, Node("number", raised.start, text=raised.text)))

    def _trailing_plus(self) -> bool:
        """Whether the + after a bracket is that of (x)+. A text with (x)+(y) cannot have (x)+ too."""
        cursor = self._cursor
        if cursor.peek().kind != "+" or not cursor.touches(0):
            return False
        following, joined = cursor.peek(1).kind, cursor.touches(1)
        if following in SIGNS:
            is_part, is_clear = True, not joined and not cursor.touches(2)
        else:
            is_part = not self._operand_follows()
            is_clear = is_part or (joined and following != "indicator")
        if is_part or following in CLOSERS:
            self._plus_readings.add(is_part)
        if not is_clear or len(self._plus_readings) > 1:
            raise cursor.error("ambiguous: write ^+ for the positive part, or space out the sum")
        return is_part

    def _raised_sign(self) -> str | None:
        """Take the sign of x^+, x^- or x^{+}, unless it begins an exponent."""
        cursor = self._cursor
        first, second, third = (cursor.peek(ahead).kind for ahead in range(3))
        if second in SIGNS and CLOSERS.get(first) == third:
            cursor.index += 3
            return _PARTS[second]
        if first not in SIGNS:
            return None
        if self._operand_follows() and second != "indicator":
            if first == "-" and cursor.touches(1):
                return None
            if first == "-" or (cursor.touches(1) and not cursor.typed(cursor.peek(1)).startswith("\\")):
                raise cursor.error(f"ambiguous: the {_PARTS[first]} or an exponent? add * or parentheses")
        cursor.index += 1
        return _PARTS[first]

    def _operand_follows(self) -> bool:
        """Whether an operand follows the sign. The `if` of "(S - K)+ if ..." is none."""
        cursor = self._cursor
        return cursor.starts_operand(1) and (cursor.touches(1) or not words.is_grammar(cursor, 1))
