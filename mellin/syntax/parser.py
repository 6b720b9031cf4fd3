"""A precedence parser from text to a syntax tree. Whatever has two readings is refused."""

from collections.abc import Callable
from contextlib import nullcontext
from itertools import pairwise

from mellin.syntax import ambiguities, special_notations
from mellin.syntax.ambiguities import check_separators
from mellin.syntax.latex import is_latex
from mellin.syntax.special_notations import Suffixes
from mellin.syntax.token_stream import CLOSERS, MAX_DEPTH, SIGNS, Cursor, Node, flat
from mellin.syntax.tokens import Token

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_CHOICES = ("IF", "If", "if")
_TESTS = ("AND", "And", "and", "OR", "Or", "or", "NOT", "Not")


def parse(text: str) -> Node:
    """The syntax tree of one expression."""
    cursor = Cursor(text)
    tree = _Parser(cursor).expression()
    cursor.expect("end")
    return tree


class _Parser:
    """One method for each level of precedence, loosest first."""

    def __init__(self, cursor: Cursor) -> None:
        self.cursor = cursor
        self.suffixes = Suffixes(cursor, lambda: self._signed(exposed=True))
        self.is_cell = bool(cursor.accept("=")) and not is_latex(cursor.text)
        has_if = any((a.text, b.kind) == ("IF", "(") for a, b in pairwise(cursor.tokens))
        self.is_spreadsheet = self.is_cell or has_if
        # These products without a sign look like the start of a condition, should a comparison follow.
        self.loose: list[Token] = []

    def expression(self) -> Node:
        """Python's conditional. A chain is one node: conditions and values in turn, and the last value."""
        cursor, value = self.cursor, self._disjunction()
        branches: list[Node] = []
        while word := cursor.accept_word("if"):
            with cursor.inside("if"), cursor.condition():
                branches += [self._disjunction(), value]
            if not cursor.accept_word("else"):
                raise cursor.error("this 'if' has no 'else': write 'a if condition else b'", word)
            value = self._disjunction()
        return Node("if", branches[0].start, (*branches, value)) if branches else value

    def _disjunction(self) -> Node:
        return self._joined("or", lambda: self._joined("and", self._negation))

    def _joined(self, word: str, operand: Callable[[], Node]) -> Node:
        operands = [operand()]
        while self.cursor.accept(word) or self.cursor.accept_word(*ambiguities.CONNECTIVES[word]):
            operands.append(operand())
        return flat(word, operands)

    def _negation(self) -> Node:
        if word := self.cursor.accept("not"):
            with self.cursor.inside("not"):
                return Node("not", word.start, (self._negation(),))
        return self._comparison()

    def _comparison(self) -> Node:
        known = len(self.loose)
        left = self._sum()
        loose, self.loose[known:] = self.loose[known:], []
        tested = self._membership(left) or self._chain(left)
        if tested and loose:
            raise self.cursor.error("ambiguous: write 'a if condition else b', or * for a product", loose[0])
        return tested or left

    def _membership(self, subject: Node) -> Node | None:
        cursor = self.cursor
        negated = cursor.peek().kind == "not" and (cursor.word(1) == "in" or cursor.peek(1).kind == "∈")
        cursor.index += negated
        if not (sign := cursor.accept("∈", "∉") or cursor.accept_word("in")):
            return None
        within = special_notations.interval(cursor, subject, self._sum)
        return Node("not", subject.start, (within,)) if negated or sign.kind == "∉" else within

    def _chain(self, left: Node) -> Node | None:
        links: list[Node] = []
        while sign := self.cursor.accept(*COMPARISONS, *["="] * self._equals_compares()):
            kind = "==" if sign.kind == "=" else sign.kind
            if links and (links[-1].kind[0] != kind[0] or kind == "!="):
                raise self.cursor.error("a chain of comparisons must run one way", sign)
            right = self._sum()
            links.append(Node(kind, left.start, (left, right)))
            left = right
        return flat("and", links) if links else None

    def _equals_compares(self) -> bool:
        """Outside a condition, an = more likely defines a name or passes a keyword."""
        return self.cursor.in_condition or (self.is_cell and bool(self.cursor.open))

    def _sum(self) -> Node:
        terms = [self._product()]
        while sign := self.cursor.accept(*SIGNS):
            term = self._product()
            terms.append(term if sign.kind == "+" else Node("minus", sign.start, (term,)))
        return flat("sum", terms)

    def _product(self) -> Node:
        cursor, factors = self.cursor, [self._signed()]
        while True:
            if sign := cursor.accept("*", "/"):
                factor = self._signed()
                factors.append(factor if sign.kind == "*" else Node("reciprocal", sign.start, (factor,)))
            elif cursor.starts_operand(0) and not ambiguities.is_grammar(cursor):
                self._check_juxtaposition(factors[-1])
                factors.append(self._power())
            else:
                return flat("product", factors)

    def _check_juxtaposition(self, previous: Node) -> None:
        cursor = self.cursor
        before, after = cursor.peek(-1), cursor.peek()
        ambiguities.check_neighbours(cursor)
        if ambiguities.opens_condition(cursor):
            self.loose.append(before)
        elif "quad" in cursor.text[before.end : after.start]:
            self.loose.append(after)
        if after.kind == "number":
            raise cursor.error("an operator is missing before this number")
        if after.kind == "|" and previous.kind in (*COMPARISONS, "and", "or", "not"):
            raise cursor.error("ambiguous: write 'or' between comparisons, or * before a modulus")
        if previous.kind == "reciprocal":
            raise cursor.error("ambiguous: this may be above or below the line; add * or parentheses")
        while previous.kind == "minus":
            previous = previous.operands[0]
        is_joined = cursor.touches(0) and not cursor.typed(after).startswith("\\")
        if previous.kind == "power" and is_joined and before.kind in ("number", "name"):
            raise cursor.error("ambiguous: this may be part of the exponent; add * or parentheses")

    def _signed(self, exposed: bool = False) -> Node:
        if sign := self.cursor.accept(*SIGNS):
            with self.cursor.inside("sign"):
                operand = self._signed(exposed or sign.kind == "-")
            return operand if sign.kind == "+" else Node("minus", sign.start, (operand,))
        return self._power(exposed)

    def _power(self, exposed: bool = False) -> Node:
        """A power is `exposed` after a minus or a caret, both of which a spreadsheet applies first."""
        cursor = self.cursor
        bracketed = cursor.peek().kind in CLOSERS
        base = self._atom()
        for _ in range(MAX_DEPTH):
            sign, suffixed = cursor.peek(), self.suffixes.applied(base, bracketed)
            if suffixed is None:
                return base
            if exposed and self.is_spreadsheet and (sign.kind, suffixed.kind) == ("^", "power"):
                problem = (
                    "ambiguous: a spreadsheet reads -a^b as (-a)^b and a^b^c as (a^b)^c; add parentheses"
                )
                raise cursor.error(problem, sign)
            base, bracketed = suffixed, False
        raise cursor.too_deep()

    def _atom(self) -> Node:
        cursor, token = self.cursor, self.cursor.peek()
        if token.kind in CLOSERS:
            return self._group()
        if token.kind in ("name", "function", "and", "or") and cursor.peek(1).kind in CLOSERS:
            return self._call(cursor.take())
        if cursor.accept("name"):
            return Node("name", token.start, text=token.text)
        if cursor.accept("number"):
            return special_notations.number(cursor, token)
        if cursor.accept("indicator"):
            return self._indicator(token)
        if cursor.accept("|"):
            with cursor.inside("|"):
                inner = self.expression()
            cursor.expect("|")
            return Node("call", token.start, (inner,), "abs")
        return self._command(token)

    def _command(self, token: Token) -> Node:
        """An operand that only LaTeX or a library has."""
        cursor = self.cursor
        if cursor.accept("euler"):
            return Node("call", token.start, (Node("number", token.start, text="1"),), "exp")
        if cursor.accept("fraction"):
            return special_notations.fraction(cursor, token, self._group)
        if cursor.accept("root"):
            return special_notations.root(cursor, token, self._group)
        if cursor.accept("cases"):
            return special_notations.cases(cursor, token, self.expression)
        if not cursor.accept("function"):
            raise cursor.unexpected()
        if not cursor.typed(token).startswith("\\") or not cursor.starts_operand(0):
            raise cursor.error(f"{cursor.typed(token)} needs its argument in parentheses", token)
        return Node("call", token.start, (special_notations.bare_argument(cursor, self._atom),), token.text)

    def _indicator(self, token: Token) -> Node:
        cursor = self.cursor
        if cursor.peek().kind not in CLOSERS:
            raise cursor.error("an indicator needs its condition in brackets")
        (condition,) = self._bracketed(single=True, conditions=1)
        is_applied = [cursor.peek(ahead).kind for ahead in range(3)] == ["(", "name", ")"]
        if is_applied and is_latex(cursor.text):
            raise cursor.error(
                r"ambiguous: the argument of the indicator or a factor? remove it or add \cdot"
            )
        return Node("indicator", token.start, (condition,))

    def _call(self, name: Token) -> Node:
        conditions = len(self.cursor.tokens) if name.text in _TESTS else int(name.text in _CHOICES)
        arguments = self._bracketed(single=False, conditions=conditions)
        if self.is_cell and self.cursor.typed(name) in ("log", "Log"):
            raise self.cursor.error("ambiguous: a spreadsheet's log has base 10; write LN or LOG10", name)
        return Node("call", name.start, arguments, name.text)

    def _group(self) -> Node:
        return self._bracketed(single=True)[0]

    def _bracketed(self, single: bool, conditions: int = 0) -> tuple[Node, ...]:
        """The items between brackets, the first few of which may be known to be conditions."""
        cursor = self.cursor
        closer = CLOSERS[cursor.take().kind]
        items: list[Node] = []
        separators: list[Token] = []
        with cursor.inside(closer):
            while True:
                with cursor.condition() if len(items) < conditions else nullcontext():
                    items.append(self.expression())
                if single or not (separator := cursor.accept(",", ";")):
                    break
                separators.append(separator)
        check_separators(cursor, separators)
        cursor.expect(closer)
        return tuple(items)
