"""The printed formula of one part as code: a function with its conditions, shorthand and cases, and the
general terms of the series that it calls. `mellin.runtime.pricing.formula.printed_formula` runs that code.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.codegen import source
from mellin.codegen.code_printers import ScalarPrinter, identifiers
from mellin.codegen.series_source import GeneralTerm, family_definitions, product_of
from mellin.codegen.source import indented
from mellin.engine.display.arrangement import ArrangedSeries, Summation
from mellin.numerics.expression_values import longest_number_digits
from payoffs.derivation.display.derivation_steps import block_as_integral
from payoffs.derivation.display.formula_printers import FormulaTextPrinter
from payoffs.derivation.formula.conditions import formula_conditions
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.statement import shorthand_of
from payoffs.derivation.legs.blocks import Block, BlockTerm, arranged_term, symbolic_term
from payoffs.derivation.legs.leg_context import Branch, FormulaLeg
from payoffs.derivation.notation import DISTANCE, Call, Notation
from payoffs.generation.formula_code_printer import FormulaCodePrinter
from payoffs.generation.integral_code import IntegralWriter
from payoffs.generation.price_printer import Definitions

_OTHER_CASE = "this special case does not apply"


@dataclass(frozen=True)
class CalledSeries:
    """A series that a formula calls: that of a block, or its limit at distance 0."""

    block: Block
    at_zero: bool

    @staticmethod
    def of(term: BlockTerm) -> "CalledSeries":
        return CalledSeries(term.block, term.distance == 0)

    def name(self, block_name: str) -> str:
        return f"{block_name}_at_zero" if self.at_zero else block_name


def formula_with_series(part: PartFormula, suffix: str = "") -> list[Definitions]:
    """`formula_definitions`, after those of the series that it calls."""
    series = (series_definitions(x, name, part.notation) for x, name in called_series(part, suffix).items())
    return [*series, formula_definitions(part, suffix)]


def formula_definitions(part: PartFormula, suffix: str = "") -> Definitions:
    """The definition of `FORMULA`. It calls the `called_series`, and may call the law's `cumulant`.

    The parts of one module differ by the `suffix` of their names.
    """
    return _FormulaWriter(part, suffix).definitions()


def called_series(part: PartFormula, suffix: str = "") -> dict[CalledSeries, str]:
    """The series of the blocks of a formula, each under the name that it has in print."""
    names = identifiers(part.blocks.values())
    return {x: x.name(names[part.blocks[x.block]] + suffix) for x in map(CalledSeries.of, part.block_terms)}


def series_definitions(series: CalledSeries, name: str, notation: Notation) -> Definitions:
    """The definition of `name`, a `NamedSeries`."""
    term, text = symbolic_term(series.block, notation, series.at_zero), FormulaTextPrinter(notation)
    where = f", at {text.doprint(notation.translate(DISTANCE))} = 0" if series.at_zero else ""
    meaning = f"{text.doprint(block_as_integral(series.block, notation))}{where}"
    return _named_series(arranged_term(term, notation), _arguments(term, notation), name, meaning, notation)


def _arguments(term: BlockTerm, notation: Notation) -> list[sympy.Expr]:
    """What a series is called with: the arguments that are printed, and then the model's own symbols."""
    printed = [symbol for symbol in term.arguments if symbol != DISTANCE or term.distance != 0]
    others = [symbol for symbol in term.block.series.integral.parameters if symbol not in term.arguments]
    return [notation.translate(symbol, term.arguments) for symbol in (*printed, *others)]


def _named_series(
    series: ArrangedSeries, parameters: Sequence[sympy.Symbol], name: str, meaning: str, notation: Notation
) -> Definitions:
    """The factor in front of a series, its general terms and its record. `meaning` is for a docstring."""
    indices = dict.fromkeys(index for summation in series.summations for index, _, _ in summation.limits)
    printer = ScalarPrinter(identifiers([*parameters, *indices], ["scalar"], notation.printed_name))
    terms = [
        GeneralTerm(f"The term of part {number} of {name}.", x.limits, (x.constant, *x.factors))
        for number, x in enumerate(series.summations, start=1)
    ]
    summary = f"The factor in front of {name}, which is {meaning}."
    front = [f"return {product_of(printer, [series.front])}"]
    sources = (
        source.function_of(printer, f"{name}_front", parameters, summary, front),
        *family_definitions(printer, terms, parameters, prefix=f"{name}_"),
        f"{name} = NamedSeries({name}_front, {name}_families)",
    )
    return Definitions(sources, frozenset(printer.used | {"NamedSeries"}))


class _FormulaWriter:
    """Writes the function of one formula. Its methods yield lines of code, in the order in which they run."""

    def __init__(self, part: PartFormula, suffix: str) -> None:
        self._part, self._notation, self._suffix = part, part.notation, suffix
        self._series_names = called_series(part, suffix)
        called = dict.fromkeys(equation.left.args[0] for equation in part.probabilities)
        self._function_names = {name: f"probability_{n}" for n, name in enumerate(called, start=1)}
        self._integrals = IntegralWriter(part, suffix)
        weights = (
            total for x in part.notation.definitions.values() for total in sympy.ordered(x.atoms(sympy.Sum))
        )
        self._weight_names = {
            total: f"weight{suffix}_{n}"
            for n, total in enumerate(dict.fromkeys(weights), start=1)
            if part.is_mixture
        }
        mixed = (leg for leg in part.legs if leg.mixing)
        self._term_names = {leg: f"term{suffix}_{n}" for n, leg in enumerate(mixed, start=1)}
        tables = (
            self._series_names,
            self._function_names,
            self._integrals.names,
            self._weight_names,
            self._term_names,
        )
        self._printer = FormulaCodePrinter(part.notation, [x for table in tables for x in table.values()])
        self._text = FormulaTextPrinter(part.notation)
        self._required: set[Boolean] = set()
        self._expressions_written: list[Any] = []

    def definitions(self) -> Definitions:
        part, printer, name = self._part, self._printer, f"formula{self._suffix}"
        series, functions = self._probabilities()
        inputs = [*self._notation.inputs, *part.parameters]
        on_inputs = [condition for condition in part.fixed if condition.free_symbols <= set(inputs)]
        assumptions = [*self._requirements(on_inputs, _OTHER_CASE), *self._requirements(part.assumed)]
        price = [*self._requirements(part.fixed, _OTHER_CASE), *self._price()]
        # The shorthand comes first, but which of it is needed is known only once the price is written.
        shorthand = self._shorthand(self._expressions_written, index=None)
        series += self._weights()
        summary = 'The price as it is printed. `method="formula"` runs this.'
        function = source.function_of(printer, name, inputs, summary, [*assumptions, *shorthand, *price])
        integrals = self._integrals.definitions(printer)
        sources = (*(text for x in series for text in x.sources), *functions, *integrals, function)
        sources += (self._record(name, inputs),)
        used = frozenset({"WrittenFormula"}).union(printer.used, *(x.used for x in series))
        return Definitions(sources, used)

    def _shorthand(self, expressions: Sequence[sympy.Basic], index: sympy.Symbol | None) -> list[str]:
        """The shorthand of these expressions that depends on the index of a mixture, or else on none."""
        indices = {leg.mixing.index for leg in self._part.legs if leg.mixing}
        lines = []
        for equation in reversed(shorthand_of(list(expressions), self._notation)):
            held = {n for n in indices if self._notation.depends_on(equation.left, n)}
            if equation.left.is_Symbol and (index in held if index else not held):
                lines.append(f"{self._printer.doprint(equation.left)} = {self._code(equation.closed)}")
        return lines

    def _weights(self) -> Iterator[Definitions]:
        """The series within the weights of a mixture, if the code that is written so far calls them."""
        for total, name in self._weight_names.items():
            if any(expression.has(total) for expression in self._expressions_written):
                series = ArrangedSeries(
                    sympy.S.One, (Summation(sympy.S.One, total.limits, (total.function,)),)
                )
                yield _named_series(series, _sorted_symbols(total), name, "part of a weight", self._notation)

    def _record(self, name: str, inputs: Sequence[sympy.Symbol]) -> str:
        part, entries = self._part, [name, f"height={self._longest_constant()}"]
        if part.spacing_parameters:
            entries.append(f"slopes={tuple(map(inputs.index, part.spacing_parameters))}")
        if part.no_series:
            entries.append(f"no_series={source.literal(part.no_series)}")
        comment = "# `height`, the digits of the longest constant, sets the precision."
        return f"{comment}\nFORMULA{self._suffix} = WrittenFormula({', '.join(entries)})"

    def _longest_constant(self) -> int:
        """The digits of the longest number in the formula and its series."""
        terms = [family.term for term in self._part.block_terms for family in term.series.families]
        terms += [x for f in self._part.probabilities if f.series for x in f.series.expressions]
        return longest_number_digits([*terms, *self._expressions_written])

    def _probabilities(self) -> tuple[list[Definitions], list[str]]:
        """The probabilities of regions: those that are series, and those that are closed by cases."""
        series, functions = [], []
        for left, (first, *others) in groupby(self._part.probabilities, key=lambda equation: equation.left):
            name, meaning = self._function_names[left.args[0]], self._text.doprint(left)
            arguments = [*left.args[1:], *self._part.implicit_arguments]
            if first.series:
                series.append(_named_series(first.series, arguments, name, meaning, self._notation))
                continue
            cases = [(e.when, f"return {self._code(self._with_calls(e.closed))}") for e in (first, *others)]
            body = list(self._by_cases(cases))
            functions.append(source.function_of(self._printer, name, arguments, f"{meaning}.", body))
        return series, functions

    def _with_calls(self, expression: sympy.Expr) -> sympy.Expr:
        """The expression with each probability under its name in the code, and with all its arguments."""
        names, implicit = self._function_names, self._part.implicit_arguments
        calls = (call for call in expression.atoms(Call) if call.args[0] in names)
        return expression.xreplace(
            {c: Call(sympy.Symbol(names[c.args[0]]), *c.args[1:], *implicit) for c in calls}
        )

    def _price(self) -> Iterator[str]:
        part = self._part
        finite = (holds for _, holds in part.moment_conditions)
        yield from self._requirements(finite, "a moment that it holds is infinite")
        yield from self._convergence(tuple(x for x in part.legs if x.when == sympy.true and not x.mixing))
        for leg in part.legs:
            yield from self._branches(leg) if leg.when == sympy.true else self._conditional_leg(leg)
        yield f"return {self._code(sympy.Add(self._with_calls(part.closed), *(x.symbol for x in part.legs)))}"

    def _convergence(self, legs: tuple[FormulaLeg, ...]) -> Iterator[str]:
        """The requirements under which the series of these legs are the right ones, and converge."""
        conditions = formula_conditions(replace(self._part, legs=legs))
        for condition in conditions.poles:
            elsewhere = "other poles are summed" if condition.is_Relational else "poles collide"
            yield from self._requirements([condition], elsewhere)
        yield from self._requirements(conditions.convergence, "its series diverge")

    def _conditional_leg(self, leg: FormulaLeg) -> Iterator[str]:
        """A leg that is not paid has no conditions, and its moneyness need not even be real."""
        required_outside = set(self._required)
        yield f"if {self._code(leg.when)}:"
        yield from indented([*self._convergence(() if leg.mixing else (leg,)), *self._branches(leg)])
        yield from ("else:", f"    {self._printer.doprint(leg.symbol)} = 0")
        self._required = required_outside

    def _branches(self, leg: FormulaLeg) -> Iterator[str]:
        """The value of a leg. That of a mixture is the sum of a function of the index."""
        start = len(self._expressions_written)
        cases = self._by_cases([(branch.when, self._assignment(leg, branch)) for branch in leg.branches])
        if not leg.mixing:
            yield from cases
            return
        (index, first, weight), name, value = (
            leg.mixing,
            self._term_names[leg],
            self._printer.doprint(leg.symbol),
        )
        required_outside = set(self._required)
        body = [*self._convergence((leg,)), *cases, f"return {self._code(weight)}, {value}"]
        self._required = required_outside
        yield f"def {name}({self._printer.doprint(index)}: Number) -> Number:"
        yield from indented([*self._shorthand(self._expressions_written[start:], index), *body])
        yield f"{value} = {self._printer.runtime_name('sum_of_mixture')}({name}, {first})"

    def _assignment(self, leg: FormulaLeg, branch: Branch) -> str:
        calls = []
        for term in branch.block_terms:
            name = sympy.Symbol(self._series_names[CalledSeries.of(term)])
            calls.append(term.coefficient * Call(name, *_arguments(term, self._notation)))
        return f"{self._printer.doprint(leg.symbol)} = {self._code(sympy.Add(branch.closed, *calls))}"

    def _by_cases(self, cases: Sequence[tuple[Boolean, str]]) -> Iterator[str]:
        """Each statement under its condition. The last needs none."""
        *first, (_, last) = cases
        for number, (when, statement) in enumerate(first):
            yield from (f"{'elif' if number else 'if'} {self._code(when)}:", f"    {statement}")
        yield from ["else:", f"    {last}"] if first else [last]

    def _requirements(self, conditions: Iterable[Boolean], *elsewhere: str) -> Iterator[str]:
        """A call of `require` for each condition that has none yet. `elsewhere` says why it is needed."""
        for condition in conditions:
            if condition not in self._required:
                self._required.add(condition)
                self._printer.used.add("require")
                words = map(source.literal, (self._in_words(condition), *elsewhere))
                yield f"require({self._code(condition)}, {', '.join(words)})"

    def _in_words(self, condition: Boolean) -> str:
        """The condition with the meaning of its shorthand, which the user of a module has never typed."""
        text, definitions = self._text.doprint, self._notation.definitions
        meanings = [f"{text(s)} = {text(meaning)}" for s, meaning in definitions.items() if condition.has(s)]
        return f"{text(condition)} (with {', '.join(meanings)})" if meanings else str(text(condition))

    def _code(self, expression: sympy.Basic) -> str:
        """The expression as code. It is noted, so that its shorthand gets defined."""
        self._expressions_written.append(expression := sympy.S(expression))
        calls = {x: Call(sympy.Symbol(name), *_sorted_symbols(x)) for x, name in self._weight_names.items()}
        return str(self._printer.doprint(self._integrals.computable(expression.xreplace(calls))))


def _sorted_symbols(expression: sympy.Expr) -> list[sympy.Symbol]:
    return sorted(expression.free_symbols, key=str)
