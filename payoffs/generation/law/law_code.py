"""The part of an evaluator that belongs to the model: cumulant, series coefficients and domain."""

from collections.abc import Sequence
from dataclasses import MISSING, fields
from functools import cache

import sympy

from mellin.codegen import source
from mellin.codegen.source import indented
from mellin.runtime.errors import InputError
from mellin.runtime.pricing import Law
from payoffs.generation.law import cumulant_code, density_code
from payoffs.generation.law.analytic_cumulant import Analytic, analytic, is_balanced, with_limits
from payoffs.generation.law.density_code import row_count
from payoffs.generation.law.density_recurrences import Side, shorthand_of, side_of
from payoffs.generation.law.law_writer import Writer, switches_of
from payoffs.generation.price_printer import Definitions
from payoffs.models import Model
from payoffs.models.base import member_error, parameter_names
from payoffs.models.symbolic import symbolic


@cache
def law_of(model: type[Model], orders: int) -> Definitions:
    """The definition of `LAW`, for payoffs with logarithms up to this power."""
    stated, sides, computed = symbolic(model), sides_of(model), computed_cumulant(model)
    writer = Writer(stated, switches_of(stated, computed.cumulant))
    try:
        functions = (
            *cumulant_code.cumulant_functions(writer, computed, orders),
            *density_code.density_functions(writer, sides),
        )
    except InputError as refusal:
        raise InputError(f"{model.__name__}.cumulant cannot be written as code: {refusal}") from None
    record = _record(writer, model, [side for side in sides if side], functions, computed)
    return Definitions((*functions, record), frozenset(writer.printer.used | {"Number"}))


@cache
def computed_cumulant(model: type[Model]) -> Analytic:
    """The cumulant in the form in which it is computed. Without a recurrence it may differ by a drift."""
    stated = symbolic(model)
    try:
        computed = analytic(stated.cumulant, stated.sample)
    except InputError as refusal:
        raise member_error(model, "cumulant", refusal) from None
    return computed._replace(cumulant=with_limits(computed.cumulant, may_drop_drift=not any(sides_of(model))))


@cache
def sides_of(model: type[Model]) -> list[Side | None]:
    """The series of the right side of the density, and of the left if it differs."""
    density, shorthand = symbolic(model).density, shorthand_of(symbolic(model))
    right = side_of(model, 1, shorthand)
    if density.left is None and right and not all(run.is_plain for run in right.generic):
        raise InputError(f"the density of {model.__name__} needs `left`: its series is no power series")
    if density.left is None or (density.left == density.right and density.left_tilt is None):
        return [right]
    return [right, side_of(model, -1, shorthand)]


def _record(
    writer: Writer, model: type[Model], sides: Sequence[Side], defined: Sequence[str], cumulant: Analytic
) -> str:
    counts = [row_count(runs) for side in sides for runs in (side.generic, side.resonant)]
    functions = [f.name for f in fields(Law) if any(text.startswith(f"def {f.name}(") for text in defined)]
    entries = [
        f"parameters={writer.printer.tuple_of(map(source.literal, parameter_names(model)))}",
        f"conditions={writer.printer.tuple_of(map(source.literal, writer.stated.domain))}",
        *(f"{name}={name}" for name in functions),
        f"rows={max(counts, default=1)}",
        *["dyadic=False"] * (not all(map(_is_dyadic, sides))),
        *["direct_gammas=True"]
        * any(b.has(sympy.gamma) for s in sides for run in s.generic for b in run.brackets),
        *["has_recurrence=False"] * (not sides),
        *["tame=False"] * (not cumulant.tame),
        *["balanced=False"] * (not is_balanced(cumulant)),
        *["entire=True"] * (writer.stated.density.left is None),
    ]
    if switches := [(writer.stated.parameters.index(p), int(off)) for p, off in writer.switches]:
        entries.append(f"switches={tuple(switches)}")
    if defaults := defaults_of(model):
        entries.append(f"defaults={{{', '.join(defaults)}}}")
    return "\n".join(
        [f"LAW = {writer.printer.name('Law')}(", *indented(f"{entry}," for entry in entries), ")"]
    )


def defaults_of(model: type) -> list[str]:
    """The entries of a dictionary of the parameters that have a default."""
    given = (field for field in fields(model) if field.default is not MISSING)
    return [f"{source.literal(field.name)}: {source.literal(str(field.default))}" for field in given]


def _is_dyadic(side: Side) -> bool:
    if side.resonance is None:
        return True
    gammas = sympy.Tuple(*(run.first for run in side.generic)).atoms(sympy.gamma)
    forms = [side.resonance, *(g.args[0] for g in gammas if g.has(*side.resonance.free_symbols))]
    parts = [(constant, *rest.as_coeff_Mul()) for constant, rest in (form.as_coeff_Add() for form in forms)]
    return all(rest.is_Symbol and (c.q * slope.q * abs(slope.p)).bit_count() == 1 for c, slope, rest in parts)
