"""The functions of a law that come from the series of its density."""

from collections.abc import Iterable, Sequence

import sympy

from mellin.codegen.source import indented
from mellin.codegen.term_ratios import PowerSeries
from payoffs.generation.law.density_code import density_rows, expressions_of, taylor_row
from payoffs.generation.law.density_recurrences import Side
from payoffs.generation.price_printer import PricePrinter
from payoffs.generation.writer import Writer
from payoffs.models.base import tilt_on

Sides = Sequence[Side | None]
"""The right side, and the left if it differs. None stands for a side without a power series."""


def density_functions(writer: Writer, sides: Sides) -> list[str]:
    resonance = next((side.resonance for side in sides if side and side.resonance is not None), None)
    return [
        _shapes(writer, sides),
        _resonance(writer, resonance),
        _density(writer, sides, resonance),
        _moments(writer, sides),
    ]


def _shapes(writer: Writer, sides: Sides) -> str:
    signature = "shape(side: int, tau: Number, model: Number) -> Number"
    summary = "Scale, tilt, weight, its rounding, and the radii of the two series below."
    density, sign = writer.stated.density, sympy.Symbol("side")
    right, left = (sympy.S(tilt_on(density, side)).xreplace(writer.shorthand.change) for side in (1, -1))
    shapes = list(map(_shape, sides, [right, -left] if len(sides) > 1 else [sign * right]))
    writer.printer.names[sign] = sign.name
    body = _by_side([f"return {', '.join(map(writer.printer.doprint, values))}"] for values in shapes)
    return writer.define(signature, summary, [value for values in shapes for value in values], body)


def _resonance(writer: Writer, resonance: sympy.Expr | None) -> str:
    signature = "resonance(tau: Number, model: Number) -> Number"
    value = writer.printer.call("frac", -1, 1) if resonance is None else writer.printer.doprint(resonance)
    summary = "Poles collide where this is one of 0, 1, 2, ..."
    return writer.define(signature, summary, [resonance or 0], [f"return {value}"])


def _density(writer: Writer, sides: Sides, resonance: sympy.Expr | None) -> str:
    signature = (
        "density(rows: Number, heads: Number, side: int, m: Number, tau: Number, model: Number) -> int"
    )
    summary = "The residues of the density, by their term ratios."
    runs = [run for side in sides if side for run in (*side.generic, *side.resonant)]
    body = _by_side(_rows(writer.printer, side, resonance) if side else ["return 0"] for side in sides)
    return writer.define(signature, summary, expressions_of(runs), body)


def _rows(printer: PricePrinter, side: Side, resonance: sympy.Expr | None) -> list[str]:
    generic = density_rows(printer, side.generic)
    if side.resonance is None:
        return generic
    if side.resonant and side.resonance == resonance:
        return ["if m >= 0:", *indented(density_rows(printer, side.resonant)), *generic]
    # An infinite error leaves the price to the contour.
    refusal = f"{printer.name('head')}(heads[0], 1, 0, 0, {printer.name('inf')})"
    return ["if m >= 0:", *indented([refusal, "return 1"]), *generic]


def _moments(writer: Writer, sides: Sides) -> str:
    signature = "moments(row: Number, side: int, tau: Number, model: Number) -> Number"
    summary = "The residues of the at-the-money integral, by their term ratios."
    series = [side.moments if side else () for side in sides]
    body = _by_side([*taylor_row(writer.printer, runs, "row"), "return total"] for runs in series)
    return writer.define(signature, summary, expressions_of([run for runs in series for run in runs]), body)


def _by_side(branches: Iterable[list[str]]) -> list[str]:
    right, *left = branches
    return ["if side > 0:", *indented(right), *left[0]] if left else right


def _shape(side: Side | None, tilt: sympy.Expr) -> list[sympy.Expr]:
    if side is None:
        # Radii of zero leave every price to the contour.
        return [sympy.S.One, *[sympy.S.Zero] * 5]
    scale, weights = side.unit.scale, side.unit.weights
    # A logarithm is off by a few epsilons however small it is.
    rounding = sum(
        2 * abs(w) + 3 * abs(w.as_independent(sympy.log)[0]) * int(w.has(sympy.log)) for w in weights
    )
    radii = (_radius(runs) for runs in ((*side.generic, *side.resonant), side.moments))
    return [scale, tilt * scale, sympy.Add(*weights), sympy.S(rounding), *radii]


def _radius(runs: Sequence[PowerSeries]) -> sympy.Expr:
    return sympy.Min(*(run.radius for run in runs))
