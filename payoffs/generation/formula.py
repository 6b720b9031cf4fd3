"""The printed price as a function: its conditions, its shorthand, and a case for each sign of a moneyness."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.codegen import source
from mellin.codegen.printer import Printer, identifiers
from mellin.codegen.scalars import ScalarPrinter
from mellin.codegen.source import indented
from mellin.engine.numerics.reader import height
from payoffs.derivation.conditions import conditions
from payoffs.derivation.layout import Branch, Contribution, Layout
from payoffs.derivation.notation import Normal
from payoffs.derivation.printers import Call, ReadingOrder, Text
from payoffs.generation.printing import Definitions
from payoffs.generation.series import Callee, arguments_of, callees_of, longest_constant
from payoffs.generation.tempered import with_limits
from payoffs.models.symbolic import z


def formula_definitions(layout: Layout) -> Definitions:
    """The definition of `FORMULA`. It calls the series of `callees_of`, and may call the law's `cumulant`."""
    if layout.no_series:
        return Definitions(
            (f"FORMULA = NoSeries({source.literal(layout.no_series)})",), frozenset({"NoSeries"})
        )
    writer, notation = _Writer(layout), layout.notation
    inputs = [*notation.market, *notation.model.parameters, *layout.parameters]
    summary = 'The price as it is printed. `method="formula"` runs this.'
    function = source.function_of(writer.printer, "formula", inputs, summary, list(writer.body()))
    longest = max(longest_constant(layout), height(writer.parts))
    slopes = f", slopes={tuple(map(inputs.index, layout.slopes))}" if layout.slopes else ""
    record = f"FORMULA = WrittenFormula(formula, height={longest}{slopes})"
    return Definitions((function, record), frozenset(writer.printer.used | {"WrittenFormula"}))


class _FormulaPrinter(ReadingOrder, ScalarPrinter):
    """For `Tracked` numbers, one option at a time: they compare as usual, and only one case is evaluated."""

    def __init__(self, layout: Layout, taken: Iterable[str]) -> None:
        super().__init__()
        self._notation, self._taken = layout.notation, [*taken, "cumulant", "require", "scalar"]
        # The law's own cumulant may leave out a drift, which the moneyness of the formula counts.
        stated = layout.notation.model.cumulant
        self._writes_out_cumulant = with_limits(stated, may_drop_drift=True) != stated
        self._identifiers: dict[str, str] = {}

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        # A parameter has two symbols of one name: a real one in its conditions, and a positive one elsewhere.
        if symbol.name not in self._identifiers:
            taken = [*self._taken, *self._identifiers.values()]
            self._identifiers[symbol.name] = identifiers([symbol], taken, self._notation.shown)[symbol]
        return self._identifiers[symbol.name]

    def _print_Relational(self, relation: sympy.Rel) -> str:
        return Printer._print_Relational(self, relation)

    def _print_Not(self, negation: sympy.Not) -> str:
        return (
            f"not ({self._print(negation.args[0])})"
            if negation.args[0].is_Relational
            else super()._print_Not(negation)
        )

    def _print_Piecewise(self, pieces: sympy.Piecewise) -> str:
        *cases, (last, _) = pieces.args
        listed = "".join(
            f"{self.call('frac', value, 1)} if {self._print(when)} else " for value, when in cases
        )
        return f"({listed}{self._print(last)})"

    def _print_Cumulant(self, cumulant: sympy.Expr) -> str:
        order, at = cumulant.args
        if self._writes_out_cumulant:
            return f"({self._print(self._notation.model.cumulant.diff(z, order).xreplace({z: at}))})"
        self.used.add("cumulant")
        model = "".join(f"{self._print(parameter)}, " for parameter in self._notation.model.parameters)
        point = self.call("frac", at, 1) if at.is_Integer else self._print(at)
        return f"cumulant({order}, {point}, ({model.removesuffix(' ')}))"

    def _print_Normal(self, normal: Normal) -> str:
        return f"({self._print(normal.in_error_functions())})"

    def _print_Call(self, call: sympy.Expr) -> str:
        return f"{call.args[0].name}({self.stringify(call.args[1:], ', ')})"


class _Writer:
    """The statements of the function, in the order in which they run."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._callees, self._show = layout, callees_of(layout), Text(layout.notation)
        self.printer = _FormulaPrinter(layout, self._callees.values())
        self._required: set[Boolean] = set()
        self.parts: list[Any] = []

    def body(self) -> Iterator[str]:
        layout = self._layout
        yield from self._requirements(layout.assumed)
        # The shorthand comes first, but which of it is needed is known only once the rest is written.
        rest = list(self._price())
        for symbol, meaning in reversed(layout.notation.needed(self.parts).items()):
            yield f"{self.printer.doprint(symbol)} = {self._code(meaning)}"
        yield from rest

    def _price(self) -> Iterator[str]:
        layout = self._layout
        yield from self._requirements(
            (finite for _, finite in layout.moments), "a moment that it holds is infinite"
        )
        yield from self._convergence(tuple(leg for leg in layout.legs if leg.when == sympy.true))
        for leg in layout.legs:
            yield from self._leg(leg)
        yield f"return {self._code(sympy.Add(layout.closed, *(leg.symbol for leg in layout.legs)))}"

    def _convergence(self, legs: tuple[Contribution, ...]) -> Iterator[str]:
        found = conditions(replace(self._layout, legs=legs))
        for condition in found.poles:
            elsewhere = "other poles are summed" if condition.is_Relational else "poles collide"
            yield from self._requirements([condition], elsewhere)
        yield from self._requirements(found.convergence, "its series diverge")

    def _leg(self, leg: Contribution) -> Iterator[str]:
        """A leg that is not paid has no conditions, and its moneyness need not even be real."""
        if leg.when == sympy.true:
            yield from self._cases(leg)
            return
        before = set(self._required)
        yield f"if {self._code(leg.when)}:"
        yield from indented([*self._convergence((leg,)), *self._cases(leg)])
        yield from ("else:", f"    {self.printer.doprint(leg.symbol)} = 0")
        self._required = before

    def _cases(self, leg: Contribution) -> Iterator[str]:
        *first, last = leg.branches
        for number, branch in enumerate(first):
            yield f"{'elif' if number else 'if'} {self._code(branch.when)}:"
            yield f"    {self._assignment(leg, branch)}"
        yield from ["else:", f"    {self._assignment(leg, last)}"] if first else [self._assignment(leg, last)]

    def _assignment(self, leg: Contribution, branch: Branch) -> str:
        notation = self._layout.notation
        calls = (
            use.coefficient * Call(sympy.Symbol(self._callees[Callee.of(use)]), *arguments_of(use, notation))
            for use in branch.uses
        )
        return f"{self.printer.doprint(leg.symbol)} = {self._code(sympy.Add(branch.closed, *calls))}"

    def _requirements(self, wanted: Iterable[Boolean], *elsewhere: str) -> Iterator[str]:
        for condition in wanted:
            if condition not in self._required:
                self._required.add(condition)
                self.printer.used.add("require")
                words = map(source.literal, (self._in_words(condition), *elsewhere))
                yield f"require({self._code(condition)}, {', '.join(words)})"

    def _in_words(self, condition: Boolean) -> str:
        """The condition with the meaning of its shorthand, which the user of a module has never typed."""
        show, definitions = self._show.doprint, self._layout.notation.definitions
        meanings = [f"{show(s)} = {show(meaning)}" for s, meaning in definitions.items() if condition.has(s)]
        return f"{show(condition)} (with {', '.join(meanings)})" if meanings else str(show(condition))

    def _code(self, expression: sympy.Basic) -> str:
        self.parts.append(expression)
        return str(self.printer.doprint(expression))
