"""The printer of price evaluators, and the functions of the pricing runtime as SymPy functions.

Those that appear in a cumulant know their derivatives, since it is differentiated after it is rewritten.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy

from mellin.codegen import source
from mellin.codegen.code_printers import Printer, identifiers
from mellin.runtime import joint, pricing

as_complex, real_if_real = sympy.Function("as_complex"), sympy.Function("real_if_real")
"""A number in a complex type, and the real part of the second argument if the first is real."""

nan_near_cut = sympy.Function("nan_near_cut")
"""0, or NaN where the argument is near the negative real axis."""

TINY = sympy.Dummy("TINY")
"""The runtime's smallest safe number, which keeps a divisor from 0."""

_FIXING = sympy.Symbol("nth_fixing")

RUNTIME_NAMES = (*pricing.__all__, *joint.__all__)
"""What a price evaluator may import beside the elementary functions."""

_LOCAL_NAMES = "model order index out side rows heads row term scale rounding total bessel rise nth first i"
_BUILT_IN_NAMES = "int len min sum"
"""What generated functions define and call, so that no parameter may have these names."""


class log0(sympy.Function):
    """The logarithm that is 0 at 0, for products with a power of its argument."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return 1 / self.args[0]


class log1p(sympy.Function):
    """log(1 + x)."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return 1 / (1 + self.args[0])


class expm1(sympy.Function):
    """exp(x) - 1."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.exp(self.args[0])


class box_cox(sympy.Function):
    """box_cox(order, y, ℓ): (exp(yℓ) - 1)/y, differentiated `order` times in y."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        order, y, logarithm = self.args
        if argindex == 2:
            return box_cox(order + 1, y, logarithm)
        return logarithm**order * sympy.exp(y * logarithm, evaluate=False)


class log_cos(sympy.Function):
    """log_cos(u, start): log(cos(start + u)/cos(start))."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        u, start = self.args
        return -sympy.tan(start + u) + (sympy.tan(start) if argindex == 2 else 0)


class log_besselk(sympy.Function):
    """log_besselk(order, ν, w): log(exp(w)·K(ν, w)), differentiated `order` times in ν."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        order, nu, w = self.args
        if argindex == 2:
            return log_besselk(order + 1, nu, w)
        # This is the recurrence K′(ν, w) = -K(ν - 1, w) - ν·K(ν, w)/w.
        symbol = sympy.Dummy()
        slope = 1 - sympy.exp(log_besselk(0, symbol - 1, w) - log_besselk(0, symbol, w)) - symbol / w
        return slope.diff(symbol, order).xreplace({symbol: nu})


class log_gamma(sympy.Function):
    """log_gamma(order, w): the analytic logarithm of Γ(w), differentiated `order` times."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        order, w = self.args
        return log_gamma(order + 1, w)


class modulus(sympy.Function):
    """An absolute value that SymPy does not try to simplify."""


@dataclass(frozen=True)
class Definitions:
    """The sources of some top-level definitions, and the names of the runtime that they use."""

    sources: tuple[str, ...]
    used: frozenset[str]


class FixingsPrinter(Printer):
    """Also prints the finite sum over the fixings of an average."""

    def _print_Sum(self, total: sympy.Sum) -> str:
        ((index, first, last),) = total.limits
        term = total.function.xreplace({index: sympy.Function("frac")(_FIXING, 1)})
        return f"sum({self._print(term)} for {self._print(_FIXING)} in range({first}, {last + 1}))"


class PricePrinter(FixingsPrinter):
    """Gives these symbols names that differ from everything that a module defines or imports."""

    def __init__(self, symbols: Iterable[sympy.Symbol]) -> None:
        taken = [*RUNTIME_NAMES, *_LOCAL_NAMES.split(), *_BUILT_IN_NAMES.split()]
        super().__init__(identifiers(symbols, taken))

    def tuple_of(self, items: Iterable[object]) -> str:
        """A tuple of expressions, or of code that is already printed."""
        printed = [item if isinstance(item, str) else self.doprint(item) for item in items]
        return f"({printed[0]},)" if len(printed) == 1 else f"({', '.join(printed)})"

    def literals(self, texts: Iterable[str]) -> str:
        return self.tuple_of(map(source.literal, texts))

    def runtime_name(self, name: str) -> str:
        if name in RUNTIME_NAMES:
            self.used.add(name)
            return name
        return super().runtime_name(name)

    def _print_Dummy(self, symbol: sympy.Dummy) -> str:
        return self.runtime_name("TINY") if symbol == TINY else super()._print_Symbol(symbol)

    def _print_modulus(self, call: sympy.Expr) -> str:
        return self._print_Abs(call)

    # The statements from which the loops of a density are written. The printer for C overrides them.

    def assign(self, values: Mapping[str, str]) -> list[str]:
        """Each name gets its code, which must not use a name before it."""
        return [f"{', '.join(values)} = {', '.join(values.values())}"]

    def add_to(self, name: str, code: str) -> str:
        return f"{name} += {code}"

    def comment(self, text: str) -> str:
        return f"# {text}"

    def conditional(self, test: str, body: Sequence[str]) -> list[str]:
        return [f"if {test}:", *source.indented(body)]

    def loop(self, row: str, offset: int, stride: int, most: str | None, body: Sequence[str]) -> list[str]:
        """Over each n from 0 for which the row has the entry offset + stride·n, and below `most` if given."""
        capacity = f"len({row})" if stride == 1 and not offset else f"len({row}[{offset}::{stride}])"
        count = f"min(int({most}), {capacity})" if most else capacity
        return [f"for n in range({count}):", *source.indented(body)]

    def entry(self, row: str, index: sympy.Expr) -> str:
        return f"{row}[{self.doprint(index)}]"

    def returned(self, *codes: str) -> str:
        return f"return {', '.join(codes)}"

    def head(self, row: int, *fields: str) -> str:
        """Stores the `Prefactor` of a row."""
        return f"{self.runtime_name('head')}(heads[{row}], {', '.join(fields)})"

    def gamma_ratio(self, factor: str, above: Sequence[str], below: Sequence[str]) -> list[str]:
        """Sets `term`, `scale` and `rounding`, as the runtime's function of this name returns them."""
        # Compiled code cannot loop over an empty tuple, and Γ(1) = 1.
        sides = (self.tuple_of(side or [self.call("frac", 1, 1)]) for side in (above, below))
        return [f"term, scale, rounding = {self.runtime_name('gamma_ratio')}({', '.join([factor, *sides])})"]


def one_per_line(opening: str, entries: Iterable[str], closing: str = ")") -> list[str]:
    """The lines of a call or a collection that has each entry on a line of its own."""
    return [opening, *source.indented(f"{entry}," for entry in entries), closing]


def runtime_imports(used: set[str]) -> list[str]:
    return [
        source.imports("mellin.runtime.functions", used - {*RUNTIME_NAMES, "scalar"}),
        source.imports(joint.__name__, used & set(joint.__all__)),
        source.imports(pricing.__name__, used & set(pricing.__all__)),
        source.imports("mellin.runtime.sums.stored", used & {"scalar"}),
    ]
