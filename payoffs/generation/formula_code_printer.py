"""The printer of the expressions of a formula, as the code that `method="formula"` runs."""

from collections.abc import Iterable

import sympy

from mellin.codegen.code_printers import Printer, ScalarPrinter, identifiers
from payoffs.derivation.display.formula_printers import ReadingOrder
from payoffs.derivation.notation import Normal, Notation
from payoffs.generation.law.analytic_cumulant import with_tempered_limits
from payoffs.generation.price_printer import RUNTIME_NAMES, FixingsPrinter
from payoffs.models.symbolic import needs_checks, z

_OTHER_NAMES = "cumulant", "scalar", "sum"
"""What the code of a formula calls, besides the runtime and its own definitions."""


class MeanBetween(sympy.Function):
    """MeanBetween(f, w, a, b) is the mean of f along the segment from w = a to w = b."""


class FormulaCodePrinter(ReadingOrder, FixingsPrinter, ScalarPrinter):
    """For one option at a time, in numbers with running error bounds. So it may use Python's own `if`."""

    def __init__(self, notation: Notation, taken: Iterable[str]) -> None:
        super().__init__()
        self._notation, self._taken = notation, [*taken, *RUNTIME_NAMES, *_OTHER_NAMES]
        # The law's own cumulant may leave out a drift, which the moneyness of the formula counts.
        stated = notation.model.psi
        self._writes_out_cumulant = with_tempered_limits(stated, may_drop_drift=True) != stated
        # One that needs checks may go through complex numbers, which have no error bounds here.
        self._writes_out_cumulant |= needs_checks(notation.underlying.model)
        self._identifiers: dict[str, str] = {}

    def runtime_name(self, name: str) -> str:
        if name in RUNTIME_NAMES:
            self.used.add(name)
            return name
        return super().runtime_name(name)

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        # A parameter has two symbols of one name: a real one in its conditions, and a positive one elsewhere.
        return self._identifier(symbol.name, symbol)

    def _print_Dummy(self, variable: sympy.Dummy) -> str:
        """A variable of integration may have the name of a parameter."""
        return self._identifier(f"{variable.name} as a variable", variable)

    def _identifier(self, key: str, symbol: sympy.Symbol) -> str:
        if key not in self._identifiers:
            taken = [*self._taken, *self._identifiers.values()]
            self._identifiers[key] = identifiers([symbol], taken, self._notation.printed_name)[symbol]
        return self._identifiers[key]

    def _print_Relational(self, relation: sympy.Rel) -> str:
        return Printer._print_Relational(self, relation)

    def _print_Not(self, negation: sympy.Not) -> str:
        (condition,) = negation.args
        return f"not ({self._print(condition)})" if condition.is_Relational else super()._print_Not(negation)

    def _print_Piecewise(self, pieces: sympy.Piecewise) -> str:
        *cases, (last, _) = pieces.args
        listed = (f"{self.call('frac', value, 1)} if {self._print(when)} else " for value, when in cases)
        return f"({''.join(listed)}{self._print(last)})"

    def _print_Cumulant(self, cumulant: sympy.Expr) -> str:
        order, at = cumulant.args
        if self._writes_out_cumulant:
            return f"({self._print(self._notation.model.psi.diff(z, order).xreplace({z: at}))})"
        self.used.add("cumulant")
        model = " ".join(f"{self._print(parameter)}," for parameter in self._notation.model.parameters)
        point = self.call("frac", at, 1) if at.is_Integer else self._print(at)
        tau = self._print(self._notation.maturity)
        return f"(cumulant({order}, {point}, {tau}, ({model}))/{tau})"

    def _print_Normal(self, normal: Normal) -> str:
        return f"({self._print(normal.in_error_functions())})"

    def _print_Call(self, call: sympy.Expr) -> str:
        return f"{call.args[0].name}({self.stringify(call.args[1:], ', ')})"

    def _print_loggamma(self, call: sympy.Expr) -> str:
        return self.call("log_gamma", 0, *call.args)

    def _print_MeanBetween(self, mean: MeanBetween) -> str:
        term, variable, start, end = map(self._print, mean.args)
        return f"{self.runtime_name('mean_between')}(lambda {variable}: {term}, {start}, {end})"
