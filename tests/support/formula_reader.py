"""Reads a printed formula as a mathematician would, and shares nothing with the printers.

An expression becomes a tree: a number, a name, or a tuple of an operation and its operands. Products and
quotients go from left to right, and a summation sign covers the rest of its term. Whatever is not understood
is refused. Only the titles, the remarks and the names of the finite moments are passed over.
"""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from formula_tokens import Unreadable, latex_tokens, text_tokens

_REMARK = "(No series was found, since|Where a rational|The terms cancel,|At this market|For) .*"
_GLOSSARY = (
    "(.+?) is (the standard normal distribution function|the bivariate normal distribution function"
    "|the probability of a quadrant|that of a half-plane|the lower incomplete Gamma function"
    "|the derivative of log Gamma, or a higher one|the repeated integral of a Gaussian .DLMF 7.18.12.)"
)
_LEGENDS = {
    "(.+) is the spot, (.+) the rate, (.+) the dividend yield, (.+) the time to maturity": (
        "spot rate dividend maturity"
    ),
    "(.+) and (.+) are the spots, (.+) the rate, (.+) and (.+) the dividend yields, "
    "(.+) the time to maturity": "spot1 spot2 rate dividend1 dividend2 maturity",
}
_REASONS = "special case|payoff|model|moments|poles|no resonance|convergence"


class Equation(NamedTuple):
    """name(parameters) = right, where `when` holds. A parameter that is a number marks a special value."""

    name: str
    parameters: tuple
    right: Any
    when: Any


@dataclass
class Part:
    """The first equation is that of the price. The legend gives the keyword of each symbol of the market."""

    equations: list = field(default_factory=list)
    conditions: list = field(default_factory=list)
    glossary: dict = field(default_factory=dict)
    legend: dict = field(default_factory=dict)


class _Parser:
    """Each method reads one construct from the front of the tokens."""

    def __init__(self, tokens, juxtaposes):
        self.tokens, self.juxtaposes = ["end of the line", *reversed(tokens)], juxtaposes

    def take(self, *signs):
        return self.tokens.pop() if self.tokens[-1] in signs else None

    def refuse(self, wanted):
        raise Unreadable(f"expected {wanted} at: {' '.join(self.tokens[:-15:-1])}")

    def expect(self, *signs):
        return self.take(*signs) or self.refuse(" or ".join(signs))

    def before(self, closing, read):
        found = read()
        self.expect(closing)
        return found

    def listed(self, read):
        return (read(), *(self.listed(read) if self.take(",") else ()))

    def at_name(self):
        return self.tokens[-1].replace("'", "").isidentifier()

    def name(self):
        return self.tokens.pop() if self.at_name() else self.refuse("a name")

    def equation(self):
        when = self.before(":", self.condition) if ":" in self.tokens else True
        name, parameters = self.name(), self.arguments() if self.take("@") else ()
        self.expect("=")
        return Equation(name, parameters, self.total(), when)

    def condition(self):
        """Relations joined by one connective, so that no precedence between the two is assumed."""
        tree = self.relation()
        connective = self.tokens[-1]
        while connective in ("∧", "∨") and self.take(connective):
            tree = connective, tree, self.relation()
        return tree

    def relation(self):
        start = list(self.tokens)
        if self.take("("):
            try:
                return self.before(")", self.condition)
            except Unreadable:
                self.tokens = start
        left = self.total()
        if sign := self.take("∉ℤ", "∉ℕ"):
            return sign, left
        return self.expect(*"=≠<>≤≥"), left, self.total()

    def total(self):
        tree = ("-", 0, self.term()) if self.take("-") else self.term()
        while sign := self.take("+", "-"):
            tree = sign, tree, self.term()
        return tree

    def term(self):
        tree = self.factor()
        while sign := self.take("·", "/") or (self.juxtaposes and self.at_factor() and "·"):
            tree = sign, tree, self.factor()
        return tree

    def at_factor(self):
        token = self.tokens[-1]
        return self.at_name() or token[0].isdigit() or (token[0] in "([{\\" and token != r"\d")

    def factor(self):
        if self.tokens[-1] == r"\sum":
            ranges = ()
            while self.take(r"\sum"):
                self.expect("{")
                ranges += self.listed(self.range)
            return "sum", ranges, self.term()
        if sign := self.take(r"\int", r"\line"):
            return self.integral(sign)
        tree = self.atom()
        if self.take("!"):
            tree = "call", "factorial", tree
        if self.take("^"):
            return "^", tree, self.group() if self.juxtaposes else self.atom()
        return tree

    def range(self):
        """An index with its first and last values. The last range of a summation sign closes its brace."""
        index, sign, first = self.name(), self.expect("≥", "="), self.total()
        last = "∞" if sign == "≥" else self.total() if self.take("…") else None
        if self.tokens[-1] != ",":
            self.expect("}")
        return index, first, self.superscript() if last is None else last

    def integral(self, sign):
        """An integral along a straight path. The line Re z = c runs from c - i∞ to c + i∞."""
        if sign == r"\line":
            self.expect("{")
            named, real = self.before("=", self.name), self.before("}", self.total)
            start, end = ((side, real, ("·", 1j, "∞")) for side in "-+")
        else:
            named, start, end = None, self.group(), self.superscript()
        integrand, variable = self.before(r"\d", self.term), self.name()
        if named not in (None, variable):
            self.refuse(f"d{named}")
        return "integral", variable, start, end, integrand

    def group(self):
        self.expect("{")
        return self.before("}", self.total)

    def superscript(self):
        self.expect("^")
        return self.group()

    def arguments(self):
        self.expect("(")
        return self.before(")", lambda: self.listed(self.total))

    def atom(self):
        if self.at_name():
            name = self.name()
            return ("call", name, *self.arguments()) if self.take("@") else name
        if self.tokens[-1][0].isdigit():
            number = self.tokens.pop()
            return complex(number) if number.endswith("j") else float(number)
        match self.expect("(", "[", "{", "|", "∞", r"\frac", r"\root", r"\besselk", r"\Hh", r"\indicator"):
            case "(":
                return self.before(")", self.total)
            case "[":
                return self.before("]", self.total)
            case "{":
                # Braces do not show, so they cannot bracket a sum or a product.
                return self.before("}", self.atom)
            case "|":
                return "call", "abs", self.before("|", self.total)
            case r"\frac":
                return "/", self.group(), self.group()
            case r"\root":
                degree = self.atom()
                return "^", self.group(), 1 / degree
            case r"\besselk" | r"\Hh" as function:
                return "call", function[1:], self.before("@", self.group), *self.arguments()
            case r"\indicator":
                self.expect("{")
                return "cases", (1, self.before("}", self.condition)), (0, True)
        return "∞"


def _parse(source, tokens_of, construct):
    parser = _Parser(tokens_of(source), juxtaposes=tokens_of is latex_tokens)
    return parser.before("end of the line", lambda: construct(parser))


def _part(rows, conditions, tokens_of):
    """A row is an equation, a line of the glossary or the legend."""
    part = Part(conditions=[_parse(condition, tokens_of, _Parser.condition) for condition in conditions])
    for row in rows:
        if entry := re.fullmatch(_GLOSSARY, row):
            if "incomplete" not in entry[2]:
                part.glossary[_parse(entry[1], tokens_of, _Parser.name)] = entry[2]
        elif legend := next(filter(None, (re.fullmatch(words, row) for words in _LEGENDS)), None):
            names = (_parse(symbol, tokens_of, _Parser.name) for symbol in legend.groups())
            part.legend = dict(zip(names, _LEGENDS[legend.re.pattern].split(), strict=True))
        else:
            part.equations.append(_parse(row, tokens_of, _Parser.equation))
    return part


def _text_part(text):
    rows, conditions = [], []
    for paragraph in text.split("\n\n"):
        # A line with a deeper indent continues the one before.
        heading, *lines = re.sub(r"\n {3,}", " ", paragraph).split("\n")
        if heading == "Conditions":
            for line in lines:
                conditions += re.sub(rf"^  ({_REASONS}):|E\[.*?\] is finite:", "", line).split(";")
        elif heading in ("with the series", "with", "where"):
            rows += lines
        elif not re.fullmatch(_REMARK, paragraph, re.DOTALL):
            rows += [heading, *lines]
    return _part([row.strip().removeprefix("if ") for row in rows], conditions, text_tokens)


def read_text(text):
    """The parts of a formula, from its text with the title."""
    _title, body = text.split("\n\n", 1)
    first, *parts = re.split(r"\n\nPart \d+ pays .*\n\n", body)
    if parts and first != f"The price is the sum of those of {len(parts)} parts.":
        raise Unreadable(f"the parts are introduced by {first!r}")
    return [_text_part(part) for part in parts or [first]]


def _inside(environment, latex):
    if match := re.fullmatch(
        rf"\\begin\{{{environment}\}}\s(.*)\s\\end\{{{environment}\}}", latex, re.DOTALL
    ):
        return match[1]
    raise Unreadable(f"expected the environment {environment} at {latex[:40]!r}")


def _latex_part(latex):
    rows, conditions = [], []
    entries = rows
    for row in _inside("aligned", latex).replace(" \\\\\n&\\qquad", " ").split(" \\\\\n"):
        row = re.sub(r"\\mathbb\{E\}\\!\\left\[.*?\\right\] < \\infty \\ ", "", row)
        row = row.removeprefix("&").removeprefix(r"\quad")
        if row.startswith((r"\text{", "{")):
            # Within words, each expression is in braces.
            row = re.sub(r"(^|\} *)\{(.*?)\}(?= *\\text\{|$)", r"\1\2", row)
        row = " ".join(re.sub(r"\\text\{(.*?)\}", r"\1", row).replace("\\ ", " ").split())
        if re.fullmatch(_REMARK, row):
            break
        if row in ("where", "provided"):
            entries = rows if row == "where" else conditions
        else:
            entries += row.split(r", \quad ")
    return _part(rows, conditions, latex_tokens)


def read_latex(latex):
    """The parts of a formula, from its LaTeX."""
    if not latex.startswith(r"\begin{gathered}"):
        return [_latex_part(latex)]
    first, *parts = re.split(r"(?: \\\\\n)?\\text\{Part \d+ of the sum\} \\\\\n", _inside("gathered", latex))
    if first:
        raise Unreadable(f"the parts are introduced by {first!r}")
    return [_latex_part(part) for part in parts]


def read_text_expression(text):
    return _parse(text, text_tokens, _Parser.total)


def read_latex_expression(latex):
    """One expression, which may be set in several rows."""
    if latex.startswith(r"\begin{aligned}"):
        latex = _inside("aligned", latex).replace(r" \\ &", " ")
    return _parse(latex, latex_tokens, _Parser.total)
