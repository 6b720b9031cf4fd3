"""What the functions of one law are written with."""

from collections.abc import Iterable, Sequence

import sympy

from mellin.codegen import source
from mellin.codegen.term_ratios import n
from payoffs.generation.law.density_recurrences import m
from payoffs.generation.law.law_writer import Switch, guarded
from payoffs.generation.price_printer import PricePrinter
from payoffs.generation.scaling import shorthand_of
from payoffs.models.symbolic import SymbolicModel, tau, z


class Writer:
    """One model, its shorthand, and the printer that has named their symbols."""

    def __init__(self, stated: SymbolicModel, switches: Sequence[Switch]) -> None:
        self.stated, self.shorthand, self.switches = stated, shorthand_of(stated), switches
        self.printer = PricePrinter([z, tau, m, n, *stated.parameters, *self.shorthand.meanings])

    def define(self, signature: str, summary: str, uses: Iterable[sympy.Basic], body: Sequence[str]) -> str:
        """A function that starts by naming the parameters and the shorthand that it uses."""
        needed = set().union(*(sympy.S(expression).free_symbols for expression in uses))
        lines: list[str] = []
        for symbol, meaning in reversed(list(self.shorthand.meanings.items())):
            if symbol in needed:
                needed |= meaning.free_symbols
                lines.insert(0, f"{self.printer.doprint(symbol)} = {self.printer.doprint(meaning)}")
        names = [self.printer.doprint(p) if p in needed else "_" for p in self.stated.parameters]
        unpack = [f"{self.printer.tuple_of(names)[1:-1]} = model"] if set(names) != {"_"} else []
        return source.function(signature, summary, [*unpack, *lines, *body])

    def shared(self, expressions: Sequence[sympy.Basic]) -> tuple[list[str], list[str]]:
        """`source.shared`, in a form that holds where jumps are switched off."""
        return source.common_subexpressions(
            self.printer, [guarded(sympy.S(x), self.switches) for x in expressions]
        )

    def returning(self, expressions: Sequence[sympy.Basic]) -> list[str]:
        lines, results = self.shared(expressions)
        return [*lines, f"return {', '.join(results)}"]
