"""SymPy expressions as C. They call the standard library, and the functions of `fixed/functions.c`."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from types import MappingProxyType
from typing import Any, ClassVar

import sympy

from mellin.codegen.source import indented
from mellin.runtime.errors import InputError
from payoffs.generation.price_printer import PricePrinter

LINE_LENGTH = 120
"""That of the fixed part, at which printed code and comments are wrapped."""


class NotElementary(InputError):
    """An expression holds a function that a C file cannot compute."""


class DoublePrinter(PricePrinter):
    """Prints in plain doubles, with the statements of C. `names` has the code for each symbol."""

    functions: ClassVar[dict[str, str]] = {
        **{
            name: name
            for name in ("exp", "expm1", "log", "log1p", "sqrt", "sin", "cos", "tan", "scaled_besselk")
        },
        "abs": "fabs",
        "power": "pow",
        "maximum": "fmax",
        "minimum": "fmin",
        "gamma": "tgamma",
        "rgamma": "reciprocal_gamma",
        "digamma": "digamma",
    }
    choice: ClassVar[str] = "({} ? (double)({}) : {})"
    constants: ClassVar[dict[str, str]] = {
        "pi": "PI",
        "inf": "INFINITY",
        "TINY": "DBL_MIN",
        "euler": "0.5772156649015329",
    }

    def __init__(self, names: Mapping[sympy.Symbol, str]) -> None:
        super().__init__(())
        self.names = dict(names)

    def runtime_name(self, name: str) -> str:
        if found := self.functions.get(name) or self.constants.get(name):
            return found
        raise NotElementary(f"a C file cannot compute the function {name}")

    def call(self, function: str, *arguments: Any) -> str:
        if function == "where":
            return self.choice.format(*map(self._print, arguments))
        if function == "frac":
            return self._print(sympy.S(arguments[0]) / arguments[1])
        if function in ("polygamma", "log_gamma"):
            # The first argument is an order of differentiation.
            order = arguments[0] + (function == "polygamma")
            function, arguments = ("log_gamma", "digamma", "polygamma")[min(order, 2)], arguments[1:]
        return super().call(function, *arguments)

    def _print_Integer(self, number: sympy.Integer) -> str:
        return f"{number.p}{'' if abs(number.p) < 2**31 else '.0'}"

    def _print_Rational(self, number: sympy.Rational) -> str:
        return f"{'-' if number < 0 else ''}({abs(number.p)}.0/{self._print_Integer(sympy.S(number.q))})"

    def _print_Abs(self, modulus: sympy.Expr) -> str:
        return self.call("abs", *modulus.args)

    def _print_sign(self, sign: sympy.Expr) -> str:
        return "(double)(({0} > 0) - ({0} < 0))".format(self._print(sign.args[0]))

    def _print_Pow(self, power: sympy.Pow, rational: bool = False) -> str:
        is_whole_power = power.exp.is_Integer and power.exp > 0
        return self.call("power", *power.args) if is_whole_power else super()._print_Pow(power)

    def _print_And(self, conditions: sympy.And) -> str:
        return f"({' && '.join(map(self._print, sympy.ordered(conditions.args)))})"

    def _print_Or(self, conditions: sympy.Or) -> str:
        return f"({' || '.join(map(self._print, sympy.ordered(conditions.args)))})"

    def _print_BooleanTrue(self, _: sympy.Basic) -> str:
        return "1"

    def _print_BooleanFalse(self, _: sympy.Basic) -> str:
        return "0"

    def assign(self, values: Mapping[str, str]) -> list[str]:
        return [", ".join(f"{name} = {code}" for name, code in values.items()) + ";"]

    def add_to(self, name: str, code: str) -> str:
        return f"{name} += {code};"

    def comment(self, text: str) -> str:
        return f"/* {comment_text(text)} */"

    def conditional(self, test: str, body: Sequence[str]) -> list[str]:
        return [f"if ({test}) {body[0]}"] if len(body) == 1 else [f"if ({test}) {{", *indented(body), "}"]

    def loop(self, row: str, offset: int, stride: int, most: str | None, body: Sequence[str]) -> list[str]:
        last = self._print(stride * sympy.Symbol("n") + offset)
        test = f"{last} < count" + (f" && n < {most}" if most else "")
        return [f"for (double n = 0; {test}; n++) {{", *indented(body), "}"]

    def entry(self, row: str, index: sympy.Expr) -> str:
        return f"{row}[(int)({self._print(index)})]"

    def returned(self, *codes: str) -> str:
        """Only `shape` returns several values."""
        return f"return {codes[0]};" if len(codes) == 1 else f"return side_of({', '.join(codes)});"

    def head(self, row: int, *fields: str) -> str:
        return f"heads[{row}] = prefactor_of({', '.join(fields)});"

    def gamma_ratio(self, factor: str, above: Sequence[str], below: Sequence[str]) -> list[str]:
        gammas = (
            f"{sign}rounded_gamma({x}, &rounding)"
            for sign, xs in zip("*/", (above, below), strict=True)
            for x in xs
        )
        return [f"scale = rounding = 0, term = {factor}{''.join(gammas)};"]


class NumberPrinter(DoublePrinter):
    """Prints in the type `number`, which is complex and carries a bound on its error.

    With `doubts`, a comparison that those errors leave open sets the variable `doubt`. Without it, the
    branches must agree where they meet.
    """

    functions: ClassVar[dict[str, str]] = {
        **{
            name: f"{name}_of"
            for name in ["exp", "expm1", "log", "log1p", "log0", "sqrt", "sin", "cos", "tan", "power"]
        },
        **{
            name: f"{name}_of"
            for name in ["gamma", "log_gamma", "digamma", "log_cos", "box_cox", "nan_near_cut"]
        },
        "abs": "modulus_of",
        "maximum": "larger_of",
        "minimum": "smaller_of",
    }
    choice: ClassVar[str] = "({} ? {} : {})"
    constants: ClassVar[dict[str, str]] = {
        name: f"{'exact' if name in ('inf', 'TINY') else 'rounded'}({code})"
        for name, code in DoublePrinter.constants.items()
    }

    def __init__(self, names: Mapping[sympy.Symbol, str], doubts: bool = False) -> None:
        super().__init__(names)
        self.doubts = doubts

    def emptyPrinter(self, expression: object) -> str:
        return (
            self._print(sympy.Integer(expression))
            if isinstance(expression, int)
            else super().emptyPrinter(expression)
        )

    def _print_Rational(self, number: sympy.Rational) -> str:
        value = number.p / number.q
        return (
            f"{'exact' if sympy.Rational(value) == number else 'rounded'}({repr(value).removesuffix('.0')})"
        )

    _print_Integer = _print_Rational

    def _print_ImaginaryUnit(self, _: sympy.Expr) -> str:
        return "number_of(0, 1, 0)"

    def _print_NegativeInfinity(self, _: sympy.Expr) -> str:
        return "exact(-INFINITY)"

    def _print_Add(self, total: sympy.Add, order: str | None = None) -> str:
        first, *others = sorted(total.as_ordered_terms(), key=_is_negated)
        code = self._print(first)
        for term in others:
            code = (
                f"minus({code}, {self._print(-term)})"
                if _is_negated(term)
                else f"plus({code}, {self._print(term)})"
            )
        return code

    def _print_Mul(self, product: sympy.Expr) -> str:
        if product.as_coeff_Mul()[0] == -1:
            return f"negative({self._print(-product)})"
        factors = sympy.Mul.make_args(product)
        above = [factor for factor in factors if not _is_reciprocal(factor)]
        code = self._product(above or [sympy.S.One])
        below = [factor.base**-factor.exp for factor in factors if _is_reciprocal(factor)]
        return f"over({code}, {self._product(below)})" if below else code

    def _product(self, factors: Iterable[sympy.Expr]) -> str:
        return reduce("times({}, {})".format, map(self._print, factors))

    def _print_Pow(self, power: sympy.Pow, rational: bool = False) -> str:
        if _is_reciprocal(power):
            return self._print_Mul(power)
        if power.exp in (2, 3, 4):
            return self._product([power.base] * int(power.exp))
        return self.call("sqrt", power.base) if power.exp == sympy.S.Half else self.call("power", *power.args)

    def _print_sign(self, sign: sympy.Expr) -> str:
        (x,) = sign.args
        return self._print(sympy.Piecewise((1, x > 0), (-1, x < 0), (0, True)))

    def _print_tanh(self, tangent: sympy.Expr) -> str:
        return self._print(tangent.rewrite(sympy.exp))

    def _print_Relational(self, relation: sympy.Rel) -> str:
        left, right = map(self._print, relation.args)
        if self.doubts:
            return f"compare({left}, {right}, doubt) {relation.rel_op} 0"
        return f"({left}).re {relation.rel_op} ({right}).re"


def _is_negated(term: sympy.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _is_reciprocal(factor: sympy.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp < 0)


def comment_text(text: str) -> str:
    """The text, such that it can neither end a comment nor open one, continue a line or hold a trigraph."""
    printable = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    spaced = re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", printable)
    return re.sub(r"\\ *$", r"\\.", spaced, flags=re.MULTILINE)


def c_comment(text: str) -> str:
    """A comment of one paragraph, wrapped."""
    words = f"/* {comment_text(text)} */"
    return textwrap.fill(
        words, LINE_LENGTH, subsequent_indent="   ", break_long_words=False, break_on_hyphens=False
    )


def without_comments(code: str) -> str:
    return re.sub(r"/\*.*?\*/", "", code, flags=re.DOTALL)


def c_function(
    signature: str,
    summary: str,
    body: Sequence[str],
    kind: str = "",
    values: Mapping[str, str] = MappingProxyType({}),
) -> str:
    """A static function. It starts by defining those of the `values`, of this `kind`, that it uses.

    An argument that it does not use is cast to void, so that no compiler warns.
    """
    code, definitions = without_comments("\n".join(body)), list[str]()
    for name, value in reversed(list(values.items())):
        if _uses(code, name):
            definitions.insert(0, f"{name} = {value}")
            code += f"\n{value}"
    arguments = re.findall(r"(\w+)(?:\[\w*\])*[,)]", signature)
    start = [f"(void){name};" for name in arguments if not _uses(code, name)]
    start += [f"const {kind} {', '.join(definitions)};"] if definitions else []
    lines = [f"static {signature} {{", *indented([*([" ".join(start)] if start else []), *body]), "}"]
    return "\n".join([c_comment(summary), *map(wrapped, lines)])


def _uses(code: str, name: str) -> bool:
    """As a variable, and not as a field."""
    return bool(re.search(rf"(?<![\w.])(?<!->){name}\b", code))


def wrapped(line: str) -> str:
    margin = " " * (len(line) - len(line.lstrip()) + 4)
    return textwrap.fill(
        line, LINE_LENGTH, subsequent_indent=margin, break_long_words=False, break_on_hyphens=False
    )
