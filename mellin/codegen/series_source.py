"""Writes a residue series as Python: its general terms as functions, and a module that sums them.

Price evaluators use `family_definitions` for their own series. `to_python` writes a whole module for one.
"""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean
from sympy.printing.precedence import PRECEDENCE

from mellin.codegen import source
from mellin.codegen.code_printers import Printer, ScalarPrinter, identifiers
from mellin.engine.display.series_printing import condition_text
from mellin.engine.poles.divisors import factors_with_poles
from mellin.engine.poles.pole_records import Family, Limits
from mellin.engine.residues.residue_series import ResidueSeries
from mellin.numerics.array_evaluation import may_interpolate
from mellin.numerics.expression_values import longest_number_digits
from mellin.numerics.integral_problem import MAX_INPUT_DIGITS, constants_that_may_cancel
from mellin.numerics.summation.convergence import closing_region, conditions_of
from mellin.runtime.errors import InputError


@dataclass(frozen=True)
class GeneralTerm:
    """The product of `factors`, to be summed within `limits`. The factors are written in this order."""

    summary: str
    limits: tuple[Limits, ...]
    factors: tuple[sympy.Expr, ...]


def family_definitions(
    printer: Printer,
    terms: Sequence[GeneralTerm],
    parameters: Sequence[sympy.Symbol],
    *,
    prefix: str = "",
    leading: Sequence[sympy.Symbol] = (),
) -> list[str]:
    """The definitions of `term_1`, `term_2`, … and of `families`, the function that lists them.

    Each name starts with `prefix`, and `families` takes the arguments `leading` before the parameters.
    """
    definitions, rows = [], []
    for number, term in enumerate(terms, start=1):
        name, indices = f"{prefix}term_{number}", [index for index, _, _ in term.limits]
        body = [f"return {product_of(printer, term.factors, indices)}"]
        definitions.append(source.function_of(printer, name, [*indices, *parameters], term.summary, body))
        ranges = (f"({printer.doprint(first)}, {printer.doprint(last)})" for _, first, last in term.limits)
        rows.append(f"({name}, [{', '.join(ranges)}])")
    summary = "Each general term, with the first and the last value of each of its indices."
    listing = source.return_statement("[]", rows)
    families = source.function_of(printer, f"{prefix}families", [*leading, *parameters], summary, listing)
    return [*definitions, families]


def product_of(printer: Printer, factors: Sequence[sympy.Expr], indices: Sequence[sympy.Symbol] = ()) -> str:
    """The factors in order. A constant 1/Γ is written as `rgamma`, which is 0 where Γ has a pole."""

    def is_constant_reciprocal(part: sympy.Basic) -> bool:
        is_reciprocal = part.is_Pow and isinstance(part.base, sympy.gamma) and part.exp.is_negative
        return bool(is_reciprocal) and not part.has(*indices)

    def reciprocal(part: sympy.Pow) -> sympy.Expr:
        return sympy.Function("rgamma")(*part.base.args) ** -part.exp

    kept = [factor.replace(is_constant_reciprocal, reciprocal) for factor in factors if factor != 1]
    if len(kept) < 2:
        return str(printer.doprint(sympy.Mul(*kept)))
    return " * ".join(printer.parenthesize(factor, PRECEDENCE["Add"]) for factor in kept)


_DISTANCE = sympy.Dummy("reach", positive=True)
"""The argument that truncates an asymptotic series: how far past `_start_distance` the contour is moved. The
poles up to there are summed. Written modules call it `reach`."""
_RESERVED_NAMES = ("SeriesEvaluator", "SERIES", "conditions", "evaluate", "families", "remainder", "scalar")
"""The names that the written module defines or imports, which no parameter may take."""
_EVALUATE = '''def evaluate(parameters=None, /, *, digits=None, **named):
    """The sum as a `Result`: floats or arrays, or an mpmath number right to `digits`."""
    return SERIES(parameters, named, digits)'''


def to_python(series: ResidueSeries) -> str:
    """The source of a module whose `evaluate` sums the series, and refuses where it does not hold."""
    writer = _SeriesWriter(series)
    remainder = [writer.remainder()] if series.asymptotic else []
    definitions = [*writer.families(), *remainder, writer.conditions(), writer.evaluator(), _EVALUATE]
    used = writer.printer.used
    statements = [
        source.imports("mellin.runtime.functions", used - {"scalar"}),
        source.imports("mellin.runtime.sums.stored", ["SeriesEvaluator", *(used & {"scalar"})]),
    ]
    return source.module(_header(series), statements, definitions)


def _header(series: ResidueSeries) -> str:
    integral = series.integral
    contour = ", ".join(f"Re {variable} = {real}" for variable, real in integral.contour.items())
    contour = "the contour that separates the poles" if None in integral.point else contour
    description = f"(2πi)^-{len(integral.variables)} ∫ {integral.integrand}  over {contour}"
    title = f"The {'asymptotic' if series.asymptotic else 'residue'} series of a Mellin-Barnes integral."
    command = "`mellin series --out` or `series.to_python()`"
    return source.header(title, textwrap.fill(description, source.LINE_LENGTH), command)


class _SeriesWriter:
    """Writes the definitions of the module for one series, all with the same identifiers."""

    def __init__(self, series: ResidueSeries) -> None:
        self.series, self.integral = series, series.integral
        if series.asymptotic and len(self.integral.variables) > 1:
            raise InputError(
                "an asymptotic series of several folds has no bound on its error, so no evaluator"
            )
        # The length of the numbers in the series bounds how far its constants can cancel.
        terms = (family.term for family in series.families)
        digits = longest_number_digits([self.integral.integrand, *filter(None, self.integral.point), *terms])
        if digits > MAX_INPUT_DIGITS:
            raise InputError(
                f"the series holds a number of {digits} digits; an evaluator's limit is {MAX_INPUT_DIGITS}"
            )
        self._longest_number_digits = digits
        indices = dict.fromkeys(index.symbol for family in series.families for index in family.indices)
        taken = [*_RESERVED_NAMES, *(f"term_{number + 1}" for number in range(len(series.families)))]
        self.printer = ScalarPrinter(identifiers([*self.integral.parameters, *indices, _DISTANCE], taken))

    def _function(self, name: str, first: Sequence[sympy.Symbol], summary: str, body: list[str]) -> str:
        arguments = [*first, *self.integral.parameters]
        return source.function_of(self.printer, name, arguments, summary, body)

    def families(self) -> list[str]:
        terms = list(map(self._term, self.series.families))
        leading = [_DISTANCE] if self.series.asymptotic else []
        return family_definitions(self.printer, terms, self.integral.parameters, leading=leading)

    def _term(self, family: Family) -> GeneralTerm:
        poles = zip(self.integral.variables, family.location, strict=True)
        summary = f"The residue at {', '.join(f'{variable} = {position}' for variable, position in poles)}."
        limits = tuple((i.symbol, sympy.S.Zero, self._count(family, i.count) - 1) for i in family.indices)
        return GeneralTerm(summary, limits, (family.term,))

    def _count(self, family: Family, count: sympy.Expr | None) -> sympy.Expr:
        """The number of values of an index. An asymptotic series ends at the poles within `_DISTANCE`."""
        if count is None and self.series.asymptotic:
            first, second = (self._distance(family, n) for n in (0, 1))
            return sympy.ceiling((self._start_distance() + _DISTANCE - first) / sympy.expand(second - first))
        return sympy.oo if count is None else count

    def _distance(self, family: Family, n: Any) -> sympy.Expr:
        """How far the n-th pole of a family in one fold lies towards the side where the contour is closed."""
        position = family.location[0].xreplace({index.symbol: sympy.S.One * n for index in family.indices})
        return self._closing_side * sympy.re(position)

    @property
    def _closing_side(self) -> sympy.Expr:
        """1 if the contour is closed to the right, and -1 if to the left."""
        return -sympy.sign(self.series.cone.direction[0])

    def _start_distance(self) -> sympy.Expr:
        """The least distance that is past the contour and past all poles of the finite families."""
        families = self.series.families
        counts = [(family, family.indices[0].count if family.indices else 1) for family in families]
        ends = [self._distance(f, n) for f, count in counts if count is not None for n in (0, count - 1)]
        # A contour that separates the poles need not go farther than the farthest first pole of a factor.
        firsts = [-f.form.offset / f.form.slopes[0] for f in factors_with_poles(self.integral.product)]
        positions = firsts if None in self.integral.point else self.integral.point
        return sympy.Max(*(self._closing_side * sympy.re(position) for position in positions), *ends)

    def remainder(self) -> str:
        """The function whose modulus bounds the error of a truncated asymptotic series."""
        (variable,), integrand = self.integral.variables, self.integral.product.as_sympy()
        self.printer.names |= identifiers([variable], [*self.printer.names.values(), *_RESERVED_NAMES])
        line = self.printer.doprint(self._closing_side * (self._start_distance() + _DISTANCE))
        body = [f"{self.printer.names[variable]} = {line}", f"return {self.printer.doprint(integrand)}"]
        summary = "The integrand beyond the poles that are summed, which bounds the error."
        return self._function("remainder", [_DISTANCE], summary, body)

    def conditions(self) -> str:
        """The function that tests each condition, keyed by its text."""
        conditions = dict.fromkeys(
            part for condition in self._conditions() for part in sympy.ordered(sympy.And.make_args(condition))
        )
        rows = [
            f"{source.literal(condition_text(c))}: {self.printer.doprint(c)}"
            for c in conditions
            if c != sympy.true
        ]
        declared = [
            f"{source.literal(f'{symbol} is {fact}')}: {test.format(self.printer.doprint(symbol))}"
            for symbol in self.integral.parameters
            for fact, test in self.printer.declarations(symbol)
        ]
        body = source.return_statement("{}", declared + rows)
        return self._function("conditions", [], "Where the series holds.", body)

    def _conditions(self) -> Iterator[Boolean]:
        """The assumptions and the region of convergence.

        If that region has no closed form, the summation detects terms that grow. It cannot detect that the
        contour fails to close, so the condition for that must have a closed form.
        """
        series = self.series
        yield from series.assumptions if series.asymptotic else conditions_of(series)
        closing = sympy.true if series.asymptotic else closing_region(series)
        if closing is None:
            raise InputError(
                "the region in which this series equals its integral has no closed form, so no evaluator"
            )
        if len(conditions_of(series)) == len(series.assumptions):
            yield closing

    def evaluator(self) -> str:
        """The statement that hands the definitions to the runtime."""
        names = ", ".join(source.literal(symbol.name) for symbol in self.integral.parameters)
        arguments = [f"[{names}]", "conditions", "families"]
        if self.series.asymptotic:
            arguments.append("remainder=remainder")
        if constants := self._constants():
            arguments.append(f"constants={{{constants}}}")
        if self._longest_number_digits > 1:
            arguments.append(f"height={self._longest_number_digits}")
        if not may_interpolate(self.integral):
            arguments.append("interpolate=False")
        return f"SERIES = SeriesEvaluator({', '.join(arguments)})"

    def _constants(self) -> str:
        """The entries of a dict of the constants that may cancel, whose digits the runtime checks."""
        arguments = ", ".join(self.printer.names[symbol] for symbol in self.integral.parameters)
        found = dict.fromkeys(c for p in self.integral.products for c in constants_that_may_cancel(p))
        rows = (f"{source.literal(str(c))}: lambda {arguments}: {self.printer.doprint(c)}" for c in found)
        return ", ".join(rows)
