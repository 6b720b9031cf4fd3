"""Printing for evaluators of series, whose parameters may be complex and whose conditions must be exact."""

from collections.abc import Iterator
from typing import Any

import sympy

from mellin.codegen.code_printers import Printer
from mellin.numerics.expression_values import approximate_root
from mellin.runtime.errors import InputError
from mellin.runtime.sums.term_functions import SCALAR_FUNCTIONS

# From the strongest fact to the weakest, within each line of implications.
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


class ScalarPrinter(Printer):
    """Also prints calls to `scalar`, the functions of single numbers that such a module imports."""

    def declarations(self, symbol: sympy.Symbol) -> Iterator[tuple[str, str]]:
        """What a symbol declares, each fact with a template for its test."""
        for tests in _DECLARATIONS:
            if fact := next((fact for fact in tests if getattr(symbol, f"is_{fact}")), None):
                self.used.add("scalar")
                yield fact, tests[fact]

    def _constant(self, name: str) -> str:
        if name not in vars(SCALAR_FUNCTIONS):
            return super()._constant(name)
        self.used.add("scalar")
        return f"scalar.{name}"

    def _print_ImaginaryUnit(self, _: sympy.Expr) -> str:
        # Python's own 1j/3 would be rounded to double precision.
        return self.call("sqrt", -1)

    def _print_Mod(self, remainder: sympy.Expr) -> str:
        return self.call("Mod", *remainder.args)

    def _print_ComplexRootOf(self, root: Any) -> str:
        return f"{self._constant('root')}({self._print(root.poly.all_coeffs())}, {approximate_root(root)!r})"

    def _print_Relational(self, relation: sympy.Rel) -> str:
        if relation.rel_op in ("==", "!="):
            return "not " * (relation.rel_op == "!=") + self.call("equal", *relation.args)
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
