"""A recursive-descent parser from text to a syntax tree. Whatever has two readings is refused.

The grammar, in outline, with {} for any number of repeats:

  expression   disjunction {"if" disjunction "else" disjunction}
  disjunction  negations with "or" and "and" between them, of which "and" binds more strongly
  negation     {"not"} comparison
  comparison   sum {("<" | "<=" | ...) sum}, or sum "in" interval
  sum          product {("+" | "-") product}
  product      signed {("*" | "/") signed | power}, where a bare power is a product without a *
  signed       {"+" | "-"} power
  power        atom {suffix}, where a suffix is an exponent, "!", or the sign of a positive or negative part
  atom         number | name | call | indicator | group in brackets or bars | command of LaTeX
"""

from collections.abc import Callable
from contextlib import nullcontext
from itertools import pairwise
from math import inf

from mellin.syntax import ambiguities, special_notations
from mellin.syntax.latex import is_latex
from mellin.syntax.special_notations import SuffixReader
from mellin.syntax.tokens import BRACKET_PAIRS, MAX_DEPTH, SIGNS, Node, Token, TokenStream, combined_node

_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")

_CONDITION_COUNTS = {
    **dict.fromkeys(("IF", "If", "if"), 1),
    **dict.fromkeys(("AND", "And", "and", "OR", "Or", "or", "NOT", "Not"), inf),
}
"""How many of the first arguments of a function are conditions."""


def parse(text: str) -> Node:
    """The syntax tree of one expression."""
    stream = TokenStream(text)
    tree = _Parser(stream).expression()
    stream.expect("end")
    return tree


class _Parser:
    """One method for each rule of the grammar, from the weakest binding to the strongest."""

    def __init__(self, stream: TokenStream) -> None:
        self.stream = stream
        self.suffixes = SuffixReader(stream, lambda: self._signed(after_minus_or_caret=True))
        # A text that starts with = is the formula of a spreadsheet's cell.
        self.is_cell_formula = bool(stream.accept("=")) and not is_latex(stream.text)
        has_if = any((a.text, b.kind) == ("IF", "(") for a, b in pairwise(stream.tokens))
        self.is_spreadsheet = self.is_cell_formula or has_if
        # Products without a * that may be the start of a condition, as in "if S" or "S - K \quad S". Each is
        # refused if it turns out to be the left side of a comparison.
        self.suspect_products: list[Token] = []

    def expression(self) -> Node:
        """A chain of conditionals is one node: conditions and values in turn, and then the last value."""
        stream, value = self.stream, self._disjunction()
        branches: list[Node] = []
        while word := stream.accept_word("if"):
            with stream.inside("if"), stream.condition():
                branches += [self._disjunction(), value]
            if not stream.accept_word("else"):
                raise stream.error("this 'if' has no 'else': write 'a if condition else b'", word)
            value = self._disjunction()
        return Node("if", branches[0].start, (*branches, value)) if branches else value

    def _disjunction(self) -> Node:
        return self._connected("or", lambda: self._connected("and", self._negation))

    def _connected(self, word: str, operand: Callable[[], Node]) -> Node:
        """One or more operands with `word`, which is "and" or "or", between them."""
        operands = [operand()]
        while self.stream.accept(word) or self.stream.accept_word(*ambiguities.CONNECTIVES[word]):
            operands.append(operand())
        return combined_node(word, operands)

    def _negation(self) -> Node:
        if word := self.stream.accept("not"):
            with self.stream.inside("not"):
                return Node("not", word.start, (self._negation(),))
        return self._comparison()

    def _comparison(self) -> Node:
        earlier = len(self.suspect_products)
        left = self._sum()
        suspects = self.suspect_products[earlier:]
        del self.suspect_products[earlier:]
        condition = self._membership(left) or self._comparison_chain(left)
        if condition and suspects:
            raise self.stream.error(
                "ambiguous: write 'a if condition else b', or * for a product", suspects[0]
            )
        return condition or left

    def _membership(self, subject: Node) -> Node | None:
        """The test that the subject is, or is not, in an interval, if such a test follows."""
        stream = self.stream
        negated = stream.peek().kind == "not" and (stream.word(1) == "in" or stream.peek(1).kind == "∈")
        if negated:
            stream.take()
        if not (sign := stream.accept("∈", "∉") or stream.accept_word("in")):
            return None
        within = special_notations.interval(stream, subject, self._sum)
        return Node("not", subject.start, (within,)) if negated or sign.kind == "∉" else within

    def _comparison_chain(self, left: Node) -> Node | None:
        """One comparison, or a chain such as L < S <= U, if a comparison follows."""
        comparisons: list[Node] = []
        # Outside a condition, a single = more likely defines a name.
        equals_compares = self.stream.in_condition or (self.is_cell_formula and self.stream.enclosing)
        operators = (*_COMPARISONS, "=") if equals_compares else _COMPARISONS
        while sign := self.stream.accept(*operators):
            kind = "==" if sign.kind == "=" else sign.kind
            if comparisons and (comparisons[-1].kind[0] != kind[0] or kind == "!="):
                raise self.stream.error("a chain of comparisons must run one way", sign)
            right = self._sum()
            comparisons.append(Node(kind, left.start, (left, right)))
            left = right
        return combined_node("and", comparisons) if comparisons else None

    def _sum(self) -> Node:
        terms = [self._product()]
        while sign := self.stream.accept(*SIGNS):
            term = self._product()
            terms.append(term if sign.kind == "+" else Node("minus", sign.start, (term,)))
        return combined_node("sum", terms)

    def _product(self) -> Node:
        stream, factors = self.stream, [self._signed()]
        while True:
            if sign := stream.accept("*", "/"):
                factor = self._signed()
                factors.append(factor if sign.kind == "*" else Node("reciprocal", sign.start, (factor,)))
            elif stream.starts_operand(0) and not ambiguities.is_keyword(stream):
                self._check_juxtaposition(factors[-1])
                factors.append(self._power())
            else:
                return combined_node("product", factors)

    def _check_juxtaposition(self, previous: Node) -> None:
        """Refuse a product without a * if it has a second reading, as 1/2K and S^2K have."""
        stream = self.stream
        before, after = stream.peek(-1), stream.peek()
        ambiguities.check_adjacent_words(stream)
        if stream.word(-1).lower() in ambiguities.CONDITION_WORDS:
            self.suspect_products.append(before)
        elif "quad" in stream.text[before.end : after.start]:
            self.suspect_products.append(after)
        if after.kind == "number":
            raise stream.error("an operator is missing before this number")
        if after.kind == "|" and previous.kind in (*_COMPARISONS, "and", "or", "not"):
            raise stream.error("ambiguous: write 'or' between comparisons, or * before an absolute value")
        if previous.kind == "reciprocal":
            raise stream.error("ambiguous: this may be inside or after the denominator; add * or parentheses")
        while previous.kind == "minus":
            previous = previous.operands[0]
        is_joined = stream.touches_previous(0) and not stream.is_command(0)
        if previous.kind == "power" and is_joined and before.kind in ("number", "name"):
            raise stream.error("ambiguous: this may be part of the exponent; add * or parentheses")

    def _signed(self, after_minus_or_caret: bool = False) -> Node:
        if sign := self.stream.accept(*SIGNS):
            with self.stream.inside("sign"):
                operand = self._signed(after_minus_or_caret or sign.kind == "-")
            return operand if sign.kind == "+" else Node("minus", sign.start, (operand,))
        return self._power(after_minus_or_caret)

    def _power(self, after_minus_or_caret: bool = False) -> Node:
        """An atom with its suffixes, of which an exponent is one.

        A spreadsheet applies a minus or a caret before the atom first, and mathematics applies it last. So in
        a spreadsheet's formula, a power `after_minus_or_caret` is refused.
        """
        stream = self.stream
        bracketed = stream.peek().kind in BRACKET_PAIRS
        base = self._atom()
        for _ in range(MAX_DEPTH):
            sign, suffixed = stream.peek(), self.suffixes.read(base, bracketed)
            if suffixed is None:
                return base
            if after_minus_or_caret and self.is_spreadsheet and (sign.kind, suffixed.kind) == ("^", "power"):
                readings = "a spreadsheet reads -a^b as (-a)^b and a^b^c as (a^b)^c"
                raise stream.error(f"ambiguous: {readings}; add parentheses", sign)
            base, bracketed = suffixed, False
        raise stream.too_deep()

    def _atom(self) -> Node:
        stream, token = self.stream, self.stream.peek()
        if token.kind in BRACKET_PAIRS:
            return self._group()
        if token.kind in ("name", "function", "and", "or") and stream.peek(1).kind in BRACKET_PAIRS:
            return self._call(stream.take())
        if stream.accept("name"):
            return Node("name", token.start, text=token.text)
        if stream.accept("number"):
            return special_notations.number(stream, token)
        if stream.accept("indicator"):
            return self._indicator(token)
        if stream.accept("|"):
            with stream.inside("|"):
                inner = self.expression()
            stream.expect("|")
            return Node("call", token.start, (inner,), "abs")
        return self._command(token)

    def _command(self, token: Token) -> Node:
        """An operand that only LaTeX, NumPy or `math` has."""
        stream = self.stream
        if stream.accept("euler"):
            return Node("call", token.start, (Node("number", token.start, text="1"),), "exp")
        if stream.accept("fraction"):
            return special_notations.fraction(stream, token, self._group)
        if stream.accept("root"):
            return special_notations.root(stream, token, self._group)
        if stream.accept("cases"):
            return special_notations.cases(stream, token, self.expression)
        if not stream.accept("function"):
            raise stream.unexpected()
        if not stream.is_command(-1) or not stream.starts_operand(0):
            raise stream.error(f"{stream.typed(token)} needs its argument in parentheses", token)
        return Node("call", token.start, (special_notations.bare_argument(stream, self._atom),), token.text)

    def _indicator(self, token: Token) -> Node:
        """The condition of 1_{...}, whose first token has been read."""
        stream = self.stream
        if stream.peek().kind not in BRACKET_PAIRS:
            raise stream.error("an indicator needs its condition in brackets")
        (condition,) = self._bracketed(single=True, conditions=1)
        is_applied = [stream.peek(ahead).kind for ahead in range(3)] == ["(", "name", ")"]
        if is_applied and is_latex(stream.text):
            advice = r"remove it or add \cdot"
            raise stream.error(f"ambiguous: the argument of the indicator or a factor? {advice}")
        return Node("indicator", token.start, (condition,))

    def _call(self, name: Token) -> Node:
        arguments = self._bracketed(single=False, conditions=_CONDITION_COUNTS.get(name.text, 0))
        if self.is_cell_formula and self.stream.typed(name) in ("log", "Log"):
            raise self.stream.error("ambiguous: a spreadsheet's log has base 10; write LN or LOG10", name)
        return Node("call", name.start, arguments, name.text)

    def _group(self) -> Node:
        return self._bracketed(single=True)[0]

    def _bracketed(self, single: bool, conditions: float = 0) -> tuple[Node, ...]:
        """The items between brackets, or only one if `single`. The first `conditions` are conditions."""
        stream = self.stream
        closer = BRACKET_PAIRS[stream.take().kind]
        items: list[Node] = []
        separators: list[Token] = []
        with stream.inside(closer):
            while True:
                with stream.condition() if len(items) < conditions else nullcontext():
                    items.append(self.expression())
                if single or not (separator := stream.accept(",", ";")):
                    break
                separators.append(separator)
        ambiguities.check_separators(stream, separators)
        stream.expect(closer)
        return tuple(items)
