"""The definition of `LAW`: the part of an evaluator that belongs to the model."""

from collections.abc import Sequence
from dataclasses import MISSING, fields
from functools import lru_cache
from typing import NamedTuple

import sympy

from mellin.codegen import source
from mellin.runtime.errors import InputError
from mellin.runtime.pricing import Law
from payoffs.generation.law.analytic_cumulant import AnalyticCumulant, analytic_form, with_tempered_limits
from payoffs.generation.law.cumulant_code import write_cumulant
from payoffs.generation.law.density_code import row_count, write_density
from payoffs.generation.law.density_recurrences import SideSeries, series_on_side, shorthand_of
from payoffs.generation.law.law_writer import LawWriter
from payoffs.generation.law.singular_factors import axis_values, harmless_radicands
from payoffs.generation.price_printer import Definitions, one_per_line
from payoffs.models import Model
from payoffs.models.base import member_error, parameter_names
from payoffs.models.symbolic import needs_checks, symbolic, tau

MODELS_CACHED = 128
"""For how many models the results of generation are kept, each of which takes seconds."""


@lru_cache(maxsize=MODELS_CACHED)
def law_definitions(model: type[Model], most_logs: int) -> Definitions:
    """The definition of `LAW`, for payoffs with logarithms up to this power."""
    sides, cumulant = series_by_side(model), computed_cumulant(model)
    writer = LawWriter(symbolic(model), cumulant.expression)
    try:
        write_cumulant(writer, cumulant, most_logs, needs_checks(model))
        write_density(writer, sides)
    except InputError as refusal:
        raise InputError(f"{model.__name__}.cumulant cannot be written as code: {refusal}") from None
    record = _law_record(writer, model, [side for side in sides if side], cumulant)
    return Definitions((*writer.functions.values(), record), frozenset(writer.printer.used | {"Number"}))


@lru_cache(maxsize=MODELS_CACHED)
def computed_cumulant(model: type[Model]) -> AnalyticCumulant:
    """The cumulant in the form in which it is computed. Without a recurrence it may differ by a drift."""
    stated = symbolic(model)
    try:
        cumulant = analytic_form(stated.psi, stated.sample)
    except InputError as refusal:
        raise member_error(model, "cumulant", refusal) from None
    may_drop_drift = not any(series_by_side(model))
    expression = tau * with_tempered_limits(cumulant.expression, may_drop_drift)
    # A recurrence runs in decimals too, which have no imaginary roots.
    passes_roots = needs_checks(model) and not any(series_by_side(model))
    harmless = harmless_radicands(expression, stated.sample) if passes_roots else []
    return cumulant._replace(expression=expression, harmless=tuple(harmless))


@lru_cache(maxsize=MODELS_CACHED)
def series_by_side(model: type[Model]) -> list[SideSeries | None]:
    """The series of the right side of the density, and of the left if it differs. None means no series."""
    density, shorthand = symbolic(model).density, shorthand_of(symbolic(model))
    right = series_on_side(model, 1, shorthand)
    if density.left is None and right and not all(series.is_taylor_series for series in right.generic):
        raise InputError(f"the density of {model.__name__} needs `left`: its series is no power series")
    if density.left is None or (density.left == density.right and density.left_tilt is None):
        return [right]
    return [right, series_on_side(model, -1, shorthand)]


class SeriesTraits(NamedTuple):
    """The `rows`, `dyadic` and `direct_gammas` of a `Law`."""

    rows: int
    is_dyadic: bool
    has_direct_gammas: bool


def series_traits(all_sides: Sequence[SideSeries | None]) -> SeriesTraits:
    sides = [side for side in all_sides if side]
    counts = [row_count(series) for side in sides for series in (side.generic, side.resonant)]
    brackets = [bracket for side in sides for series in side.generic for bracket in series.brackets]
    has_gammas = any(bracket.has(sympy.gamma) for bracket in brackets)
    return SeriesTraits(max(counts, default=1), all(map(_is_dyadic, sides)), has_gammas)


def default_entries(model: type) -> list[str]:
    """The entries of a dictionary of the parameters that have a default, as code."""
    given = (field for field in fields(model) if field.default is not MISSING)
    return [f"{source.literal(field.name)}: {source.literal(str(field.default))}" for field in given]


def _law_record(
    writer: LawWriter, model: type[Model], sides: Sequence[SideSeries], cumulant: AnalyticCumulant
) -> str:
    """The call of `Law`, which explains each keyword. One that has its default value is left out."""
    traits = series_traits(sides)
    switches = tuple((writer.stated.parameters.index(p), int(off)) for p, off in writer.switches)
    factors, phases, slopes = axis_values(cumulant) if needs_checks(model) else ([], [], [])
    optional = {
        "dyadic=False": not traits.is_dyadic,
        "direct_gammas=True": traits.has_direct_gammas,
        "has_recurrence=False": not sides,
        "tame=False": not cumulant.has_polynomial_growth,
        "balanced=False": cumulant.needs_path_scan,
        f"factor_count={len(factors)}": factors,
        f"phase_count={len(phases)}": phases,
        f"slope_count={len(slopes)}": slopes,
        "may_jump=True": cumulant.may_jump_in,
        "entire=True": writer.stated.density.left is None,
        f"switches={switches}": switches,
        f"defaults={{{', '.join(default_entries(model))}}}": default_entries(model),
    }
    entries = [
        f"parameters={writer.printer.literals(parameter_names(model))}",
        f"conditions={writer.printer.literals(writer.stated.domain)}",
        *(f"{field.name}={field.name}" for field in fields(Law) if field.name in writer.functions),
        f"rows={traits.rows}",
        "takes_maturity=True",
        *(entry for entry, is_needed in optional.items() if is_needed),
    ]
    comment = ["# Defaults are text, which is read as an exact number."] if default_entries(model) else []
    return "\n".join([*comment, *one_per_line(f"LAW = {writer.printer.runtime_name('Law')}(", entries)])


def _is_dyadic(side: SideSeries) -> bool:
    """Whether the resonance and the Gamma arguments that depend on it have only powers of two for their
    slopes and denominators, so that a float holds their distance from a pole exactly.
    """
    if side.resonance is None:
        return True
    gammas = sympy.Tuple(*(series.first for series in side.generic)).atoms(sympy.gamma)
    forms = [side.resonance, *(g.args[0] for g in gammas if g.has(*side.resonance.free_symbols))]
    parts = [(constant, *rest.as_coeff_Mul()) for constant, rest in (form.as_coeff_Add() for form in forms)]
    return all(rest.is_Symbol and (c.q * slope.q * abs(slope.p)).bit_count() == 1 for c, slope, rest in parts)
