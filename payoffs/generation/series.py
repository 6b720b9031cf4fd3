"""The series of a formula as code, arranged as they are printed."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from mellin.codegen import source
from mellin.codegen.code_printers import identifiers
from mellin.codegen.families import GeneralTerm, family_definitions, product_of
from mellin.codegen.scalars import ScalarPrinter
from mellin.numerics.expression_values import longest_number_digits
from payoffs.derivation.display.derivation_steps import block_as_integral
from payoffs.derivation.display.formula_printers import FormulaTextPrinter
from payoffs.derivation.formula.part_formula import BlockTerm, PartFormula
from payoffs.derivation.formula.statement import symbolic_term
from payoffs.derivation.legs.blocks import Block
from payoffs.derivation.legs.factorization import DISTANCE
from payoffs.derivation.notation import Notation
from payoffs.derivation.terms import ArrangedSeries, arranged_term
from payoffs.generation.price_printer import Definitions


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
