"""The runtime's functions for cumulants as SymPy functions. Each knows its derivatives.

The printer of price evaluators, which may call the few functions that the pricing runtime adds.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import sympy

from mellin.codegen import source
from mellin.codegen.code_printers import Printer, identifiers
from mellin.runtime import joint, pricing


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


log0, log1p = sympy.Function("log0"), sympy.Function("log1p")

TINY = sympy.Dummy("TINY")

_FIXING = sympy.Symbol("nth_fixing")
_LOCALS = "model order index out side rows heads row term scale rounding total bessel rise nth first i"
_BUILT_INS = "int len min sum"


class modulus(sympy.Function):
    """An absolute value that SymPy leaves alone."""


@dataclass(frozen=True)
class Definitions:
    """Top-level definitions, and the names of the runtime that they use."""

    blocks: tuple[str, ...]
    used: frozenset[str]


class Summing(Printer):
    """Also prints the finite sum over the fixings of an average."""

    def _print_Sum(self, total: sympy.Sum) -> str:
        ((index, first, last),) = total.limits
        term = total.function.xreplace({index: sympy.Function("frac")(_FIXING, 1)})
        return f"sum({self._print(term)} for {self._print(_FIXING)} in range({first}, {last + 1}))"


class PricePrinter(Summing):
    """Names the given symbols clear of everything that the module defines or imports."""

    def __init__(self, symbols: Iterable[sympy.Symbol]) -> None:
        super().__init__(
            identifiers(symbols, [*pricing.__all__, *joint.__all__, *_LOCALS.split(), *_BUILT_INS.split()])
        )

    def _constant(self, name: str) -> str:
        if name in (*pricing.__all__, *joint.__all__):
            self.used.add(name)
            return name
        return super()._constant(name)

    def _print_Dummy(self, symbol: sympy.Dummy) -> str:
        return self._constant("TINY") if symbol == TINY else super()._print_Symbol(symbol)

    def _print_modulus(self, call: sympy.Expr) -> str:
        return self._print_Abs(call)

    def name(self, name: str) -> str:
        """A name of the runtime, noted for import."""
        return self._constant(name)

    def tuple_of(self, items: Iterable[object]) -> str:
        """A tuple of expressions, or of code that is already printed."""
        printed = [item if isinstance(item, str) else self.doprint(item) for item in items]
        return f"({', '.join(printed)}{',' * (len(printed) == 1)})"


def imports(used: set[str]) -> list[str]:
    """The import statements for these names of the runtime."""
    added, joined, scalar = used & set(pricing.__all__), used & set(joint.__all__), used & {"scalar"}
    return [
        source.imports("mellin.runtime.functions", used - added - joined - scalar),
        source.imports(joint.__name__, joined),
        source.imports(pricing.__name__, added),
        source.imports("mellin.runtime.sums.stored", scalar),
    ]
