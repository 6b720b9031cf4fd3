"""The printed formula of one part as code: a function with its conditions, shorthand and cases, and the
general terms of the series that it calls. `mellin.runtime.pricing.printed_formula` runs that code.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.codegen import source
from mellin.codegen.code_printers import Printer, ScalarPrinter, identifiers
from mellin.codegen.series_source import GeneralTerm, family_definitions, product_of
from mellin.codegen.source import indented
from mellin.engine.display.arrangement import ArrangedSeries
from mellin.numerics.expression_values import longest_number_digits
from payoffs.derivation.display.derivation_steps import block_as_integral
from payoffs.derivation.display.formula_printers import FormulaTextPrinter, ReadingOrder
from payoffs.derivation.formula.assembly import SAMPLED_REASON
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.statement import formula_conditions
from payoffs.derivation.legs.blocks import Block, BlockTerm, arranged_term, symbolic_term
from payoffs.derivation.legs.leg_context import Branch, FormulaLeg
from payoffs.derivation.notation import DISTANCE, Call, Cumulant, Normal, Notation
from payoffs.generation.law.analytic_cumulant import with_tempered_limits
from payoffs.generation.price_printer import Definitions, FixingsPrinter
from payoffs.models.symbolic import z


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
    if reason := SAMPLED_REASON if part.is_sampled else part.no_series:
        record = f"FORMULA{suffix} = NoSeries({source.literal(reason)})"
        return Definitions((record,), frozenset({"NoSeries"}))
    return _FormulaWriter(part, suffix).definitions()


def called_series(part: PartFormula, suffix: str = "") -> dict[CalledSeries, str]:
    """The series of the blocks of a formula, each under the name that it has in print."""
    names = identifiers(part.blocks.values())
    return {x: x.name(names[part.blocks[x.block]] + suffix) for x in map(CalledSeries.of, part.block_terms)}


def series_definitions(series: CalledSeries, name: str, notation: Notation) -> Definitions:
    """The definition of `name`, a `NamedSeries`."""
    term, text = symbolic_term(series.block, notation, series.at_zero), FormulaTextPrinter(notation)
    where = f", at {text.doprint(notation.translate(DISTANCE))} = 0" if series.at_zero else ""
    meaning = f"{block_as_integral(series.block, text)}{where}"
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


class _FormulaPrinter(ReadingOrder, FixingsPrinter, ScalarPrinter):
    """For one option at a time, in numbers with running error bounds. So it may use Python's own `if`."""

    def __init__(self, notation: Notation, taken: Iterable[str]) -> None:
        super().__init__()
        self._notation, self._taken = notation, [*taken, "cumulant", "require", "scalar", "sum"]
        # The law's own cumulant may leave out a drift, which the moneyness of the formula counts.
        stated = notation.model.cumulant
        self._writes_out_cumulant = with_tempered_limits(stated, may_drop_drift=True) != stated
        self._identifiers: dict[str, str] = {}

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        # A parameter has two symbols of one name: a real one in its conditions, and a positive one elsewhere.
        if symbol.name not in self._identifiers:
            taken = [*self._taken, *self._identifiers.values()]
            self._identifiers[symbol.name] = identifiers([symbol], taken, self._notation.printed_name)[symbol]
        return self._identifiers[symbol.name]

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
            return f"({self._print(self._notation.model.cumulant.diff(z, order).xreplace({z: at}))})"
        self.used.add("cumulant")
        model = " ".join(f"{self._print(parameter)}," for parameter in self._notation.model.parameters)
        point = self.call("frac", at, 1) if at.is_Integer else self._print(at)
        return f"cumulant({order}, {point}, ({model}))"

    def _print_Normal(self, normal: Normal) -> str:
        return f"({self._print(normal.in_error_functions())})"

    def _print_Call(self, call: sympy.Expr) -> str:
        return f"{call.args[0].name}({self.stringify(call.args[1:], ', ')})"


class _FormulaWriter:
    """Writes the function of one formula. Its methods yield lines of code, in the order in which they run."""

    def __init__(self, part: PartFormula, suffix: str) -> None:
        self._part, self._notation, self._suffix = part, part.notation, suffix
        self._series_names = called_series(part, suffix)
        # The price of regions calls probabilities, which the formula defines by `part.functions`.
        called = dict.fromkeys(equation.left.args[0] for equation in part.functions)
        self._function_names = {name: f"probability_{n}" for n, name in enumerate(called, start=1)}
        taken = [*self._series_names.values(), *self._function_names.values()]
        self._printer, self._text = _FormulaPrinter(part.notation, taken), FormulaTextPrinter(part.notation)
        self._required: set[Boolean] = set()
        self._expressions_written: list[Any] = []

    def definitions(self) -> Definitions:
        part, printer, name = self._part, self._printer, f"formula{self._suffix}"
        series, functions = self._probabilities()
        assumptions, price = list(self._requirements(part.assumed)), list(self._price())
        # The shorthand comes first, but which of it is needed is known only once the price is written.
        needed = reversed(self._notation.needed_definitions(self._expressions_written).items())
        shorthand = [f"{printer.doprint(symbol)} = {self._code(meaning)}" for symbol, meaning in needed]
        inputs = [*self._notation.inputs, *part.parameters]
        summary = 'The price as it is printed. `method="formula"` runs this.'
        function = source.function_of(printer, name, inputs, summary, [*assumptions, *shorthand, *price])
        slopes = (
            f", slopes={tuple(map(inputs.index, part.spacing_parameters))}" if part.spacing_parameters else ""
        )
        record = f"FORMULA{self._suffix} = WrittenFormula({name}, height={self._longest_constant()}{slopes})"
        record = f"# `height`, the digits of the longest constant, sets the precision.\n{record}"
        sources = (*(text for x in series for text in x.sources), *functions, function, record)
        used = frozenset({"WrittenFormula"}).union(printer.used, *(x.used for x in series))
        return Definitions(sources, used)

    def _longest_constant(self) -> int:
        """The digits of the longest number in the formula and its series."""
        terms = [family.term for term in self._part.block_terms for family in term.series.families]
        terms += [x for f in self._part.functions if f.series for x in f.series.expressions]
        return longest_number_digits([*terms, *self._expressions_written])

    def _probabilities(self) -> tuple[list[Definitions], list[str]]:
        """The definitions of `part.functions`: those that are series, and those that are closed by cases."""
        series, functions = [], []
        for left, (first, *others) in groupby(self._part.functions, key=lambda equation: equation.left):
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
        return expression.replace(Call, lambda name, *xs: Call(sympy.Symbol(names[name]), *xs, *implicit))

    def _price(self) -> Iterator[str]:
        part = self._part
        finite = (holds for _, holds in part.moment_conditions)
        yield from self._requirements(finite, "a moment that it holds is infinite")
        yield from self._convergence(tuple(leg for leg in part.legs if leg.when == sympy.true))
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
        yield from indented([*self._convergence((leg,)), *self._branches(leg)])
        yield from ("else:", f"    {self._printer.doprint(leg.symbol)} = 0")
        self._required = required_outside

    def _branches(self, leg: FormulaLeg) -> Iterator[str]:
        return self._by_cases([(branch.when, self._assignment(leg, branch)) for branch in leg.branches])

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
        self._expressions_written.append(expression)
        if expression.has(Cumulant):
            self._expressions_written.append(self._notation.model.cumulant)
        return str(self._printer.doprint(expression))
