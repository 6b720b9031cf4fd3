"""Notations that have a shape of their own: percentages, intervals, and LaTeX's fractions, roots and cases.

Each function starts after the token that announces it, and reads the parts with the rule that it is given.

What may follow an operand: an exponent, a factorial, or the sign of a positive or negative part.
"""

import re
from collections.abc import Callable

from mellin.syntax import ambiguities
from mellin.syntax.ambiguities import check_separators
from mellin.syntax.token_stream import CLOSERS, SIGNS, Cursor, Node, flat
from mellin.syntax.tokens import Token

Rule = Callable[[], Node]

_INFINITY = ("inf", "infinity", "oo")
_ABOVE, _BELOW = {"[": ">=", "(": ">"}, {"]": "<=", ")": "<"}


def number(cursor: Cursor, digits: Token) -> Node:
    """A number, and its percent sign. In 7 % K and 7%K the sign may be Python's remainder."""
    value = _numeral(digits.text, digits)
    if cursor.peek().kind != "%":
        return value
    attached, spaced = cursor.touches(0), not cursor.touches(1)
    is_unary = cursor.peek(1).kind in SIGNS and not attached and cursor.touches(2)
    is_word = cursor.word(1) in ("if", "else", "in")
    may_divide = is_unary or (cursor.starts_operand(1) and not is_word and not (attached and spaced))
    if may_divide and cursor.peek().text == "%":
        raise cursor.error("ambiguous: a percentage or a remainder? write 80% * K")
    return Node("product", digits.start, (value, _numeral("0.01", cursor.take())))


def interval(cursor: Cursor, subject: Node, bound: Rule) -> Node:
    """The comparisons that say that the subject is in [a, b], (a, b), [a, b) or (a, b]."""
    advice = "an interval has two ends, as in [L, U], (L, U) or [L, inf)"
    if not (opener := cursor.accept(*_ABOVE)):
        raise cursor.error(advice)
    with cursor.inside(")"):
        low = None if _infinity(cursor, "-") else bound()
        if not (separator := cursor.accept(",", ";")):
            raise cursor.error(advice)
        high = None if _infinity(cursor, "+") else bound()
    check_separators(cursor, [separator])
    if not (closer := cursor.accept(*_BELOW)):
        raise cursor.error(advice)
    ends = (_ABOVE[opener.kind], low), (_BELOW[closer.kind], high)
    if not (links := [Node(kind, subject.start, (subject, end)) for kind, end in ends if end]):
        raise cursor.error("an interval needs a finite end", opener)
    return flat("and", links)


def _infinity(cursor: Cursor, sign: str) -> bool:
    """Take an infinite end with this sign, of which a plus may be left out."""
    ahead = int(cursor.peek().kind == sign)
    is_infinite = cursor.peek(ahead).kind == "∞" or cursor.word(ahead).lower() in _INFINITY
    if found := is_infinite and (ahead == 1 or sign == "+"):
        cursor.index += ahead + 1
    return found


def fraction(cursor: Cursor, command: Token, atom: Rule) -> Node:
    r"""\frac{a}{b}, or \frac12."""
    follows_number = cursor.index > 1 and cursor.peek(-2).kind == "number"
    is_exponent = cursor.index > 2 and cursor.peek(-3).kind == "^"
    if (digits := cursor.peek()).text.isdigit() and len(digits.text) == 2:
        above, below = (_numeral(digit, digits) for digit in cursor.take().text)
    else:
        above, below = _argument(cursor, atom), _argument(cursor, atom)
    if follows_number and not is_exponent and above.kind == below.kind == "number":
        raise cursor.error(r"ambiguous: a mixed number or a product? add + or \cdot", command)
    return Node("product", command.start, (above, Node("reciprocal", below.start, (below,))))


def root(cursor: Cursor, command: Token, atom: Rule) -> Node:
    r"""\sqrt{a}, or \sqrt[n]{a}."""
    degree = atom() if cursor.peek().text == "[" else _numeral("2", command)
    exponent = Node("reciprocal", degree.start, (degree,))
    return Node("power", command.start, (_argument(cursor, atom), exponent))


def _argument(cursor: Cursor, atom: Rule) -> Node:
    """A group, or the one letter or digit that LaTeX takes in its place."""
    token = cursor.peek()
    if token.kind in CLOSERS:
        return atom()
    if token.text.isdigit() and len(token.text) == 1:
        return _numeral(cursor.take().text, token)
    if token.kind == "name" and "_" not in token.text:
        return Node("name", token.start, text=cursor.take().text)
    raise cursor.error("write this argument in braces")


def bare_argument(cursor: Cursor, atom: Rule) -> Node:
    r"""The argument of \ln S or \ln\frac{S}{K}, if it is plain where it ends."""
    with cursor.inside("argument"):
        argument = atom()
    goes_on = cursor.starts_operand(0) and cursor.peek().kind not in ("function", "indicator")
    is_word = cursor.word() in ("if", "else", "in")
    if (goes_on and not is_word) or cursor.peek().kind in ("*", "/", "^", "**", "raised", "!", "_+"):
        raise cursor.error("ambiguous: this may be part of the argument; add parentheses")
    return argument


def cases(cursor: Cursor, command: Token, expression: Rule) -> Node:
    """Conditions and values in turn, and last the value for `otherwise` if there is one."""
    operands: list[Node] = []
    with cursor.inside("}"):
        while not (operands and cursor.accept("end of cases")):
            if len(operands) % 2:
                raise cursor.error("no case can follow 'otherwise'")
            operands += _row(cursor, expression)
            cursor.accept(",", ";", ".")
            if not cursor.accept("\\\\") and cursor.peek().kind != "end of cases":
                raise cursor.unexpected()
    return Node("cases", command.start, tuple(operands))


def _row(cursor: Cursor, expression: Rule) -> list[Node]:
    value = expression()
    cursor.accept(",", ";")
    if not cursor.accept("&"):
        raise cursor.error("a case is a value, an & and a condition")
    if cursor.accept_word("otherwise", "Otherwise", "else", "elsewhere"):
        return [value]
    if cursor.starts_operand(1) or cursor.peek(1).kind == "not" or cursor.typed(cursor.peek()).endswith("}"):
        cursor.accept_word("if", "If", "for", "when")
    with cursor.condition():
        return [expression(), value]


def _numeral(digits: str, token: Token) -> Node:
    return Node("number", token.start, text=digits)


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
        return cursor.starts_operand(1) and (cursor.touches(1) or not ambiguities.is_grammar(cursor, 1))
