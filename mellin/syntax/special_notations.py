"""The parser's rules for notations that do not follow from operator precedence.

These are percentages, intervals, LaTeX's fractions, roots and cases, and the suffixes of an operand. Each
function starts after the token that announces its notation, and reads the parts with the `Rule` that the
parser gives it.
"""

import re
from collections.abc import Callable

from mellin.syntax.ambiguities import check_separators, is_keyword
from mellin.syntax.tokens import (
    BRACKET_PAIRS,
    MULTIPLICATIVE_OPERATORS,
    SIGNS,
    Node,
    Token,
    TokenStream,
    combined_node,
)

Rule = Callable[[], Node]
"""A method of the parser, which reads one construct from the stream."""

# How a member of an interval compares with each end, by the bracket at that end.
_LOWER_COMPARISONS = {"[": ">=", "(": ">"}
_UPPER_COMPARISONS = {"]": "<=", ")": "<"}

_PART_KINDS = {"+": "positive part", "-": "negative part"}
"""The kinds of node for x^+ = max(x, 0) and x^- = max(-x, 0)."""


def number(stream: TokenStream, digits: Token) -> Node:
    """A number, with its percent sign if it has one. 7%K is refused, since it may be a remainder."""
    value = _number_node(digits.text, digits)
    if stream.peek().kind != "%":
        return value
    attached, spaced = stream.touches_previous(0), not stream.touches_previous(1)
    is_unary = stream.peek(1).kind in SIGNS and not attached and stream.touches_previous(2)
    is_word = stream.word(1) in ("if", "else", "in")
    may_be_remainder = is_unary or (stream.starts_operand(1) and not is_word and not (attached and spaced))
    if may_be_remainder and stream.peek().text == "%":  # LaTeX's \% is never a remainder.
        raise stream.error("ambiguous: a percentage or a remainder? write 80% * K")
    return Node("product", digits.start, (value, _number_node("0.01", stream.take())))


def interval(stream: TokenStream, subject: Node, bound: Rule) -> Node:
    """The comparisons that say that the subject is in [a, b], (a, b), [a, b) or (a, b]."""
    advice = "an interval has two ends, as in [L, U], (L, U) or [L, inf)"
    if not (opener := stream.accept(*_LOWER_COMPARISONS)):
        raise stream.error(advice)
    with stream.inside(")"):
        low = None if _accept_infinity(stream, "-") else bound()
        if not (separator := stream.accept(",", ";")):
            raise stream.error(advice)
        high = None if _accept_infinity(stream, "+") else bound()
    check_separators(stream, [separator])
    if not (closer := stream.accept(*_UPPER_COMPARISONS)):
        raise stream.error(advice)
    ends = (_LOWER_COMPARISONS[opener.kind], low), (_UPPER_COMPARISONS[closer.kind], high)
    if not (comparisons := [Node(kind, subject.start, (subject, end)) for kind, end in ends if end]):
        raise stream.error("an interval needs a finite end", opener)
    return combined_node("and", comparisons)


def _accept_infinity(stream: TokenStream, sign: str) -> bool:
    """Read an infinite end with this sign, if one is next. A plus sign may be left out."""
    has_sign = stream.peek().kind == sign
    ahead = 1 if has_sign else 0
    is_infinite = stream.peek(ahead).kind == "∞" or stream.word(ahead).lower() in ("inf", "infinity", "oo")
    if found := is_infinite and (has_sign or sign == "+"):
        stream.index += ahead + 1
    return found


def fraction(stream: TokenStream, command: Token, group: Rule) -> Node:
    r"""\frac{a}{b}, or \frac12."""
    follows_number = stream.index > 1 and stream.peek(-2).kind == "number"
    is_exponent = stream.index > 2 and stream.peek(-3).kind == "^"
    if (digits := stream.peek()).text.isdigit() and len(digits.text) == 2:
        numerator, denominator = (_number_node(digit, digits) for digit in stream.take().text)
    else:
        numerator, denominator = _command_argument(stream, group), _command_argument(stream, group)
    if follows_number and not is_exponent and numerator.kind == denominator.kind == "number":
        raise stream.error(r"ambiguous: a mixed number or a product? add + or \cdot", command)
    return Node("product", command.start, (numerator, Node("reciprocal", denominator.start, (denominator,))))


def root(stream: TokenStream, command: Token, group: Rule) -> Node:
    r"""\sqrt{a}, or \sqrt[n]{a}."""
    degree = group() if stream.peek().text == "[" else _number_node("2", command)
    exponent = Node("reciprocal", degree.start, (degree,))
    return Node("power", command.start, (_command_argument(stream, group), exponent))


def _command_argument(stream: TokenStream, group: Rule) -> Node:
    r"""An argument of \frac or \sqrt: a group, or the one letter or digit that LaTeX takes for one."""
    token = stream.peek()
    if token.kind in BRACKET_PAIRS:
        return group()
    if token.text.isdigit() and len(token.text) == 1:
        return _number_node(stream.take().text, token)
    if token.kind == "name" and "_" not in token.text:
        return Node("name", token.start, text=stream.take().text)
    raise stream.error("write this argument in braces")


def bare_argument(stream: TokenStream, atom: Rule) -> Node:
    r"""The argument of \ln S or \ln\frac{S}{K}. It is refused unless it is clear where it ends."""
    with stream.inside("argument"):
        argument = atom()
    has_next_operand = stream.starts_operand(0) and stream.peek().kind not in ("function", "indicator")
    is_word = stream.word() in ("if", "else", "in")
    if (has_next_operand and not is_word) or stream.peek().kind in (*MULTIPLICATIVE_OPERATORS, "!", "_+"):
        raise stream.error("ambiguous: this may be part of the argument; add parentheses")
    return argument


def cases(stream: TokenStream, command: Token, expression: Rule) -> Node:
    """LaTeX's cases. The operands are conditions and values in turn, and then any value for `otherwise`."""
    operands: list[Node] = []
    with stream.inside("}"):
        while not (operands and stream.accept("end of cases")):
            if len(operands) % 2:
                raise stream.error("no case can follow 'otherwise'")
            operands += _case_row(stream, expression)
            stream.accept(",", ";", ".")
            if not stream.accept("\\\\") and stream.peek().kind != "end of cases":
                raise stream.unexpected()
    return Node("cases", command.start, tuple(operands))


def _case_row(stream: TokenStream, expression: Rule) -> list[Node]:
    """One row of cases, as its condition and its value, or as the value alone for `otherwise`."""
    value = expression()
    stream.accept(",", ";")
    if not stream.accept("&"):
        raise stream.error("a case is a value, an & and a condition")
    if stream.accept_word("otherwise", "Otherwise", "else", "elsewhere"):
        return [value]
    # The word may also be a parameter that starts the condition, as in "if > K". It is none in \text{if}.
    if stream.starts_operand(1) or stream.peek(1).kind == "not" or stream.typed(stream.peek()).endswith("}"):
        stream.accept_word("if", "If", "for", "when")
    with stream.condition():
        return [expression(), value]


def _number_node(digits: str, token: Token) -> Node:
    return Node("number", token.start, text=digits)


class SuffixReader:
    """Reads what may follow an operand: an exponent, a factorial, or the sign of x^+ or x^-.

    One instance serves a whole text, because a + directly after a bracket must mean the same throughout it:
    either the positive part, as in (S - K)+, or a sum.
    """

    def __init__(self, stream: TokenStream, exponent: Rule) -> None:
        self._stream, self._exponent = stream, exponent
        # For each such + so far, whether it was read as a positive part.
        self._plus_readings: set[bool] = set()

    def read(self, base: Node, bracketed: bool) -> Node | None:
        """The base with the next suffix applied, or None if no suffix follows.

        `bracketed` says that the base is a group in brackets, which alone can take a bare +.
        """
        stream = self._stream
        if stream.accept("!"):
            if stream.peek().kind == "!":
                raise stream.error("the double factorial is not supported")
            return Node("call", base.start, (base,), "factorial")
        if stream.accept("_+") or (bracketed and self._is_positive_part() and stream.accept("+")):
            return Node(_PART_KINDS["+"], base.start, (base,))
        if superscript := stream.accept("superscript"):
            return self._superscript(base, superscript)
        if not (caret := stream.accept("^", "**")):
            return None
        if part := caret.kind == "^" and self._accept_part_sign():
            return Node(part, base.start, (base,))
        with stream.inside("exponent"):
            return Node("power", base.start, (base, self._exponent()))

    def _superscript(self, base: Node, superscript: Token) -> Node:
        """The base with a suffix in superscript characters, such as ² or ⁺."""
        if superscript.text in _PART_KINDS:
            return Node(_PART_KINDS[superscript.text], base.start, (base,))
        if not re.fullmatch("-?[0-9]+", superscript.text) or self._stream.peek().kind in ("^", "**"):
            raise self._stream.error("write this exponent with ^", superscript)
        return Node("power", base.start, (base, _number_node(superscript.text, superscript)))

    def _is_positive_part(self) -> bool:
        """Whether the next token is the + of (x)+. A text with (x)+(y) cannot have (x)+ too."""
        stream = self._stream
        if stream.peek().kind != "+" or not stream.touches_previous(0):
            return False
        following, joined = stream.peek(1).kind, stream.touches_previous(1)
        # "(x)+ - y" has a positive part, and "(x)+y" is a sum. "(x)+ -y" and "(x)+ y" could be either.
        if following in SIGNS:
            is_part, is_clear = True, not joined and not stream.touches_previous(2)
        else:
            is_part = not self._operand_follows()
            is_clear = is_part or (joined and following != "indicator")
        if is_part or following in BRACKET_PAIRS:
            self._plus_readings.add(is_part)
        if not is_clear or len(self._plus_readings) > 1:
            raise stream.error("ambiguous: write ^+ for the positive part, or space out the sum")
        return is_part

    def _accept_part_sign(self) -> str | None:
        """Read the sign of x^+, x^- or x^{+}, and return the kind of node for it.

        If the sign begins an exponent, as in x^-1, nothing is read.
        """
        stream = self._stream
        first, second, third = (stream.peek(ahead).kind for ahead in range(3))
        if second in SIGNS and BRACKET_PAIRS.get(first) == third:
            stream.index += 3
            return _PART_KINDS[second]
        if first not in SIGNS:
            return None
        kind = _PART_KINDS[first]
        if self._operand_follows() and second != "indicator":
            if first == "-" and stream.touches_previous(1):
                return None
            if first == "-" or (stream.touches_previous(1) and not stream.is_command(1)):
                raise stream.error(f"ambiguous: the {kind} or an exponent? add * or parentheses")
        stream.index += 1
        return kind

    def _operand_follows(self) -> bool:
        """Whether an operand follows the next token. The `if` of "(S - K)+ if ..." is not one."""
        stream = self._stream
        return stream.starts_operand(1) and (stream.touches_previous(1) or not is_keyword(stream, 1))
