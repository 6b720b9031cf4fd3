"""Prints SymPy expressions as Python that runs unchanged on floats, arrays and mpmath numbers.

`Printer` serves price evaluators. `ScalarPrinter` extends it for evaluators of series, whose parameters may
be complex and whose conditions must be tested exactly.
"""

import keyword
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from operator import attrgetter
from typing import Any

import sympy
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from mellin.numerics.expression_values import approximate_root
from mellin.runtime.errors import InputError
from mellin.runtime.functions import __all__ as FUNCTIONS
from mellin.runtime.sums.term_functions import SCALAR_FUNCTIONS


def identifiers(
    symbols: Iterable[sympy.Symbol],
    taken: Iterable[str] = (),
    shown: Callable[[sympy.Symbol], str] = attrgetter("name"),
) -> dict[sympy.Symbol, str]:
    """A distinct ASCII identifier for each symbol, so that no name that a user chose can become code.

    The identifiers are made from `shown(symbol)`. They avoid `taken`, the keywords, the runtime's functions,
    and the letters I, O and l, which linters reject.
    """
    listed, reserved = list(symbols), [*taken, *FUNCTIONS, *keyword.kwlist, "abs", "range", "I", "O", "l"]
    names = made_distinct((ascii_identifier(shown(symbol)) for symbol in listed), reserved)
    return dict(zip(listed, names, strict=True))


def made_distinct(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Each name, with as many underscores after it as set it apart from those before it and from `taken`."""
    used, found = set(taken), []
    for name in names:
        while name in used:
            name += "_"
        used.add(name)
        found.append(name)
    return found


def ascii_identifier(name: str) -> str:
    spelled = "".join(map(_ascii, name))
    return spelled if spelled[:1].isalpha() else f"v{spelled}"


def _ascii(letter: str) -> str:
    """One character as part of an identifier. One like α becomes the last word of its Unicode name."""
    if letter.isascii():
        return letter if letter.isalnum() else "_"
    last_word = unicodedata.name(letter, "_").split()[-1]
    return re.sub(r"\W", "_", last_word.lower())


class Printer(StrPrinter):
    """Prints calls to `mellin.runtime.functions` only, and records in `used` those that it needed.

    No quotient of two integers is printed, since Python would round it to a float at every precision.
    """

    # With the inherited name, SymPy would call an expression's own `_sympystr`, which may write prose.
    printmethod = "_evaluator_code"

    def __init__(self, names: Mapping[sympy.Symbol, str] | None = None) -> None:
        super().__init__()
        self.names = dict(names or {})
        self.used: set[str] = set()

    def call(self, function: str, *arguments: Any) -> str:
        """A call to a function of the runtime."""
        return f"{self.runtime_name(function)}({', '.join(self._print(a) for a in arguments)})"

    def runtime_name(self, name: str) -> str:
        """The name of a function or a constant of the runtime, which is recorded in `used`."""
        if name not in FUNCTIONS:
            raise InputError(f"an evaluator cannot compute the function {name!r}")
        self.used.add(name)
        return name

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return self.names.get(symbol) or identifiers([symbol])[symbol]

    _print_Dummy = _print_Symbol

    def _print_Integer(self, number: sympy.Integer) -> str:
        # Compiled code has 64-bit integers and floats, so a literal must be exact in both.
        if abs(number.p) < 2**53:
            return str(number.p)
        # The runtime's `whole(high, low)` is high·10¹⁵ + low.
        return self.call("whole", *map(sympy.Integer, divmod(number.p, 10**15)))

    def _print_Rational(self, number: sympy.Rational) -> str:
        modulus = self.call("frac", sympy.Integer(abs(number.p)), sympy.Integer(number.q))
        return f"-{modulus}" if number.p < 0 else modulus

    def _print_Float(self, number: sympy.Float) -> str:
        return self._print(sympy.Rational(str(number)))

    def _print_Pi(self, _: sympy.Expr) -> str:
        return self.runtime_name("pi")

    def _print_EulerGamma(self, _: sympy.Expr) -> str:
        return self.runtime_name("euler")

    def _print_Exp1(self, _: sympy.Expr) -> str:
        return self.call("exp", sympy.S.One)

    def _print_Infinity(self, _: sympy.Expr) -> str:
        return self.runtime_name("inf")

    def _print_NegativeInfinity(self, _: sympy.Expr) -> str:
        return "-" + self.runtime_name("inf")

    def _print_ImaginaryUnit(self, _: sympy.Expr) -> str:
        return "1j"

    def _print_Function(self, function: sympy.Function) -> str:
        return self.call(type(function).__name__, *function.args)

    def _print_factorial(self, factorial: sympy.Function) -> str:
        return self.call("gamma", factorial.args[0] + 1)

    def _print_Abs(self, modulus: sympy.Function) -> str:
        return f"abs({self._print(modulus.args[0])})"

    def _print_Pow(self, power: sympy.Pow, rational: bool = False) -> str:
        base, exponent = power.args
        if exponent == sympy.S.Half:
            return self.call("sqrt", base)
        if exponent.is_Rational and exponent < 0:
            return f"1/{self.parenthesize(base**-exponent, PRECEDENCE['Mul'])}"
        if exponent.is_Integer:
            return f"{self.parenthesize(base, PRECEDENCE['Pow'])}**{exponent}"
        return self.call("power", base, exponent)

    def _print_Piecewise(self, pieces: sympy.Piecewise) -> str:
        (value, condition), *rest = pieces.args
        if condition == sympy.true:
            return self._print(value)
        return self.call("where", condition, value, sympy.Piecewise(*rest, evaluate=False) if rest else 0)

    def _print_LatticeOp(self, extreme: sympy.Expr) -> str:
        first, *rest = sorted(extreme.args, key=sympy.default_sort_key)
        return self.call("maximum" if extreme.func is sympy.Max else "minimum", first, extreme.func(*rest))

    def _print_Relational(self, relation: sympy.Rel) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"

    def _print_And(self, conditions: sympy.And) -> str:
        return " & ".join(f"({self._print(c)})" for c in sympy.ordered(conditions.args))

    def _print_Or(self, conditions: sympy.Or) -> str:
        return " | ".join(f"({self._print(c)})" for c in sympy.ordered(conditions.args))

    def _print_Not(self, negation: sympy.Not) -> str:
        return self._print(negation.to_nnf())

    _print_ITE = _print_Xor = _print_Not

    def emptyPrinter(self, expression: object) -> str:
        if isinstance(expression, int):
            return str(expression)
        raise InputError(f"an evaluator cannot compute {type(expression).__name__}")

    _print_Basic = emptyPrinter


_DECLARATIONS = (
    {
        "positive": "scalar.exceeds({}, 0)",
        "negative": "scalar.exceeds(0, {})",
        "nonnegative": "scalar.equal({0}, abs({0}))",
        "nonpositive": "scalar.equal({0}, -abs({0}))",
        "real": "not scalar.im({})",
    },
    {"even": "scalar.is_whole({}/2)", "odd": "scalar.is_whole(({} + 1)/2)", "integer": "scalar.is_whole({})"},
)
"""What a symbol can declare, with a template for the test of its value. Within each group the stronger facts
come first, and only the first that is declared is tested."""


class ScalarPrinter(Printer):
    """Also prints calls to `scalar`, the functions of single numbers that evaluators of series import."""

    def declarations(self, symbol: sympy.Symbol) -> Iterator[tuple[str, str]]:
        """The facts that a symbol declares, each with a template for its test."""
        for tests in _DECLARATIONS:
            if fact := next((fact for fact in tests if getattr(symbol, f"is_{fact}")), None):
                self.used.add("scalar")
                yield fact, tests[fact]

    def runtime_name(self, name: str) -> str:
        if name not in vars(SCALAR_FUNCTIONS):
            return super().runtime_name(name)
        self.used.add("scalar")
        return f"scalar.{name}"

    def _print_ImaginaryUnit(self, _: sympy.Expr) -> str:
        # Python's own 1j/3 would be rounded to double precision.
        return self.call("sqrt", -1)

    def _print_Mod(self, remainder: sympy.Expr) -> str:
        return self.call("Mod", *remainder.args)

    def _print_ComplexRootOf(self, root: Any) -> str:
        coefficients = self._print(root.poly.all_coeffs())
        return f"{self.runtime_name('root')}({coefficients}, {approximate_root(root)!r})"

    def _print_Relational(self, relation: sympy.Rel) -> str:
        if relation.rel_op in ("==", "!="):
            equal = self.call("equal", *relation.args)
            return equal if relation.rel_op == "==" else f"not {equal}"
        strict = self.call("exceeds", relation.gts, relation.lts)
        return strict if "=" not in relation.rel_op else f"({strict} or {self.call('equal', *relation.args)})"

    def _print_Contains(self, membership: sympy.Contains) -> str:
        number, numbers = membership.args
        least = {sympy.S.Integers: (), sympy.S.Naturals0: (0,), sympy.S.Naturals: (1,)}.get(numbers)
        if least is None:
            raise InputError(f"an evaluator cannot test that {membership}")
        return self.call("is_whole", number, *least)

    def _print_Regular(self, condition: Any) -> str:
        offset, slopes, counts, is_gamma = condition.args
        return self.call("is_regular", offset, list(slopes), list(counts), is_gamma)

    def _print_Not(self, negation: sympy.Not) -> str:
        return f"not {self._print(negation.args[0])}"

    def _print_And(self, conditions: sympy.And) -> str:
        return f"({' and '.join(map(self._print, sympy.ordered(conditions.args)))})"

    def _print_Or(self, conditions: sympy.Or) -> str:
        return f"({' or '.join(map(self._print, sympy.ordered(conditions.args)))})"
