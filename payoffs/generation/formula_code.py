"""The series of a formula as code, arranged as they are printed.

The printed price as a function: its conditions, its shorthand, and a case for each sign of a moneyness.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.codegen import source
from mellin.codegen.code_printers import Printer, ScalarPrinter, identifiers
from mellin.codegen.series_source import GeneralTerm, family_definitions, product_of
from mellin.codegen.source import indented
from mellin.numerics.expression_values import longest_number_digits
from payoffs.derivation.display.derivation_steps import block_as_integral
from payoffs.derivation.display.formula_printers import Call, FormulaTextPrinter, ReadingOrder
from payoffs.derivation.formula.part_formula import BlockTerm, Branch, FormulaLeg, PartFormula
from payoffs.derivation.formula.statement import Conditions, formula_conditions, symbolic_term
from payoffs.derivation.legs.blocks import Block
from payoffs.derivation.legs.factorization import DISTANCE
from payoffs.derivation.notation import Cumulant, Normal, Notation
from payoffs.derivation.terms import ArrangedSeries, arranged_term
from payoffs.generation.law.analytic_cumulant import with_limits
from payoffs.generation.price_printer import Definitions, Summing
from payoffs.models.symbolic import z


@dataclass(frozen=True)
class Callee:
    """A series that a formula calls: that of a block, or its limit at distance 0."""

    block: Block
    at_zero: bool

    @staticmethod
    def of(use: BlockTerm) -> "Callee":
        return Callee(use.block, use.distance == 0)

    def name(self, block_name: str) -> str:
        return block_name + "_at_zero" * self.at_zero


def callees_of(layout: PartFormula, ending: str = "") -> dict[Callee, str]:
    """Each series that a formula calls, under the name that it has in print."""
    names = identifiers(layout.blocks.values())
    return {
        callee: callee.name(names[layout.blocks[callee.block]] + ending)
        for callee in map(Callee.of, layout.uses)
    }


def arguments_of(use: BlockTerm, notation: Notation) -> list[sympy.Expr]:
    """What a series is called with: the arguments that are printed, and then the model's own symbols."""
    printed = [symbol for symbol in use.arguments if symbol != DISTANCE or use.distance != 0]
    others = [symbol for symbol in use.block.series.integral.parameters if symbol not in use.arguments]
    return [notation.own(symbol, use.arguments) for symbol in (*printed, *others)]


def longest_constant(layout: PartFormula) -> int:
    """The digits of the longest number in the series of a formula."""
    return longest_number_digits(family.term for use in layout.uses for family in use.series.families)


def series_definitions(callee: Callee, name: str, notation: Notation) -> Definitions:
    """The definition of `name`, a `NamedSeries`."""
    use, show = symbolic_term(callee.block, notation, callee.at_zero), FormulaTextPrinter(notation)
    where = f", at {show.doprint(notation.own(DISTANCE))} = 0" * callee.at_zero
    meaning = f"{block_as_integral(callee.block, show)}{where}"
    return written_series(arranged_term(use, notation), arguments_of(use, notation), name, meaning, notation)


def written_series(
    series: ArrangedSeries, parameters: Sequence[sympy.Symbol], name: str, meaning: str, notation: Notation
) -> Definitions:
    """The same for any series, with what it means in words."""
    indices = dict.fromkeys(index for part in series.summations for index, _, _ in part.limits)
    printer = ScalarPrinter(identifiers([*parameters, *indices], ["scalar"], notation.shown))
    terms = [
        GeneralTerm(f"The term of part {number} of {name}.", part.limits, (part.constant, *part.factors))
        for number, part in enumerate(series.summations, start=1)
    ]
    summary = f"The factor in front of {name}, which is {meaning}."
    front = [f"return {product_of(printer, [series.front])}"]
    blocks = (
        source.function_of(printer, f"{name}_front", parameters, summary, front),
        *family_definitions(printer, terms, parameters, prefix=f"{name}_"),
        f"{name} = NamedSeries({name}_front, {name}_families)",
    )
    return Definitions(blocks, frozenset(printer.used | {"NamedSeries"}))


def formula_definitions(layout: PartFormula, ending: str = "") -> Definitions:
    """The definition of `FORMULA`. It calls the series of `callees_of`, and may call the law's `cumulant`.

    The parts of one module differ by the `ending` of their names.
    """
    if layout.no_series:
        return no_series(layout.no_series, ending)
    writer, inputs = _Writer(layout, ending), [*layout.notation.inputs, *layout.parameters]
    slopes = f", slopes={tuple(map(inputs.index, layout.slopes))}" if layout.slopes else ""
    return writer.definitions(inputs, layout.assumed, writer.price(), longest_constant(layout), slopes)


def no_series(reason: str, ending: str) -> Definitions:
    return Definitions((f"FORMULA{ending} = NoSeries({source.literal(reason)})",), frozenset({"NoSeries"}))


class _FormulaPrinter(ReadingOrder, Summing, ScalarPrinter):
    """For `Tracked` numbers, one option at a time: they compare as usual, and only one case is evaluated."""

    def __init__(self, notation: Notation, taken: Iterable[str]) -> None:
        super().__init__()
        self._notation, self._taken = notation, [*taken, "cumulant", "require", "scalar", "sum"]
        # The law's own cumulant may leave out a drift, which the moneyness of the formula counts.
        stated = notation.model.cumulant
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


class FormulaWriter:
    """Writes the function of any formula, and notes the expressions in it."""

    def __init__(self, notation: Notation, taken: Iterable[str], ending: str) -> None:
        self._notation, self._show, self._ending = notation, FormulaTextPrinter(notation), ending
        self.printer = _FormulaPrinter(notation, taken)
        self._required: set[Boolean] = set()
        self._parts: list[Any] = []

    def definitions(
        self,
        inputs: Sequence[sympy.Symbol],
        assumed: Iterable[Boolean],
        price: Iterable[str],
        longest: int,
        more: str = "",
    ) -> Definitions:
        """The function and its record. `longest` is the digits of the longest constant in its series."""
        body = list(self.requirements(assumed))
        # The shorthand comes first, but which of it is needed is known only once the rest is written.
        rest = list(price)
        for symbol, meaning in reversed(self._notation.needed(self._parts).items()):
            body.append(f"{self.printer.doprint(symbol)} = {self.code(meaning)}")
        name, summary = f"formula{self._ending}", 'The price as it is printed. `method="formula"` runs this.'
        function = source.function_of(self.printer, name, inputs, summary, [*body, *rest])
        longest = max(longest, longest_number_digits(self._parts))
        record = f"FORMULA{self._ending} = WrittenFormula({name}, height={longest}{more})"
        return Definitions((function, record), frozenset(self.printer.used | {"WrittenFormula"}))

    def finite(self, moments: Iterable[tuple[sympy.Expr, Boolean]]) -> Iterator[str]:
        return self.requirements((holds for _, holds in moments), "a moment that it holds is infinite")

    def convergent(self, found: Conditions) -> Iterator[str]:
        for condition in found.poles:
            elsewhere = "other poles are summed" if condition.is_Relational else "poles collide"
            yield from self.requirements([condition], elsewhere)
        yield from self.requirements(found.convergence, "its series diverge")

    def by_cases(self, cases: Sequence[tuple[Boolean, str]]) -> Iterator[str]:
        """Each statement under its condition. The last needs none."""
        *first, (_, last) = cases
        for number, (when, statement) in enumerate(first):
            yield from (f"{'elif' if number else 'if'} {self.code(when)}:", f"    {statement}")
        yield from ["else:", f"    {last}"] if first else [last]

    def requirements(self, wanted: Iterable[Boolean], *elsewhere: str) -> Iterator[str]:
        for condition in wanted:
            if condition not in self._required:
                self._required.add(condition)
                self.printer.used.add("require")
                words = map(source.literal, (self._in_words(condition), *elsewhere))
                yield f"require({self.code(condition)}, {', '.join(words)})"

    def _in_words(self, condition: Boolean) -> str:
        """The condition with the meaning of its shorthand, which the user of a module has never typed."""
        show, definitions = self._show.doprint, self._notation.definitions
        meanings = [f"{show(s)} = {show(meaning)}" for s, meaning in definitions.items() if condition.has(s)]
        return f"{show(condition)} (with {', '.join(meanings)})" if meanings else str(show(condition))

    def code(self, expression: sympy.Basic) -> str:
        self._parts += [expression, *[self._notation.model.cumulant] * expression.has(Cumulant)]
        return str(self.printer.doprint(expression))


class _Writer(FormulaWriter):
    """The statements of the price of one asset, in the order in which they run."""

    def __init__(self, layout: PartFormula, ending: str) -> None:
        self._layout, self._callees = layout, callees_of(layout, ending)
        super().__init__(layout.notation, self._callees.values(), ending)

    def price(self) -> Iterator[str]:
        layout = self._layout
        yield from self.finite(layout.moments)
        yield from self._convergence(tuple(leg for leg in layout.legs if leg.when == sympy.true))
        for leg in layout.legs:
            yield from self._leg(leg)
        yield f"return {self.code(sympy.Add(layout.closed, *(leg.symbol for leg in layout.legs)))}"

    def _convergence(self, legs: tuple[FormulaLeg, ...]) -> Iterator[str]:
        return self.convergent(formula_conditions(replace(self._layout, legs=legs)))

    def _leg(self, leg: FormulaLeg) -> Iterator[str]:
        """A leg that is not paid has no conditions, and its moneyness need not even be real."""
        if leg.when == sympy.true:
            yield from self._cases(leg)
            return
        before = set(self._required)
        yield f"if {self.code(leg.when)}:"
        yield from indented([*self._convergence((leg,)), *self._cases(leg)])
        yield from ("else:", f"    {self.printer.doprint(leg.symbol)} = 0")
        self._required = before

    def _cases(self, leg: FormulaLeg) -> Iterator[str]:
        return self.by_cases([(branch.when, self._assignment(leg, branch)) for branch in leg.branches])

    def _assignment(self, leg: FormulaLeg, branch: Branch) -> str:
        notation = self._layout.notation
        calls = (
            use.coefficient * Call(sympy.Symbol(self._callees[Callee.of(use)]), *arguments_of(use, notation))
            for use in branch.uses
        )
        return f"{self.printer.doprint(leg.symbol)} = {self.code(sympy.Add(branch.closed, *calls))}"
