"""`mellin series`: derives the residue series of a Mellin-Barnes integral, and evaluates or expands it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import mellin
from mellin.runtime.errors import InputError
from mellin.syntax.tokens import plain_name
from payoffs.cli import options, prove_option
from payoffs.cli.output import (
    activity,
    method_and_error,
    print_message,
    print_result,
    result_record,
    save_figure,
)

if TYPE_CHECKING:
    from mellin.integrals import Series


_MAX_COUNTED_FOLDS = 5
"""With more folds the cones are not counted, and the JSON has null. Their number grows quickly, and listing
them can take far longer than deriving the one series that is shown. The figure is a choice."""

_MAX_NUMERIC_SLOPE = 5
"""A slope p/q with p + q up to this stays a number, when the other slopes become symbols. The number of
families grows with p and q. The figure is a choice that keeps 1/2, 1/3, 2/3 and 1/4 as numbers."""


@click.command()
@click.argument("integrand")
@click.option(
    "--contour",
    multiple=True,
    required=True,
    metavar="s[=VALUE]",
    help="The real part of a variable, or its name alone for the contour that separates the poles.",
)
@click.option(
    "--expand", metavar="NAME", help="Expand in this parameter about 0, instead of summing residues."
)
@click.option("--order", type=int, help="The highest power of the expansion.  [default: 0]")
@options.settings
@click.option("--cone", type=click.IntRange(1), help="Which representation; by default one that converges.")
@click.option("--digits", type=options.DIGITS, help="The digits of the value.  [default: 15]")
@options.latex
@options.out
@options.force
@options.plot
@click.option(
    "--regions", is_flag=True, help="Let --plot draw the regions of convergence instead of the poles."
)
@prove_option.prove
@options.as_json
def series(
    integrand: str,
    contour: tuple[str, ...],
    expand: str | None,
    order: int | None,
    settings: tuple[str, ...],
    cone: int | None,
    digits: int | None,
    latex: bool,
    out: Path | None,
    force: bool,
    plot: Path | None,
    regions: bool,
    prove: bool,
    as_json: bool,
) -> None:
    """Derive the residue series of a Mellin-Barnes integral, and its value once every parameter is set."""
    from mellin.codegen.safe_writing import check_replaceable, write_atomically

    if order is not None and not expand:
        raise InputError("--order goes with --expand NAME")
    if expand and (cone or out or plot or prove):
        raise InputError("--expand prints the coefficients, and takes no --cone, --out, --plot or --prove")
    if out:
        check_replaceable(out, force=force)
    values = options.assignments("--set", settings)
    integral = _read_integral(integrand, _read_contour(contour), [*values, expand or ""])
    if expand:
        print_result(*_expansion(integral, plain_name(expand), order or 0, values, digits, latex), as_json)
        return
    values = _with_own_spellings(integral, values)
    proven = prove_option.proven_record(lambda n: integral.enclose(values, n), digits) if prove else None
    with activity("deriving"):
        found, with_slopes = _series_to_show(integral, cone, values)
        record = _series_record(found, _count_of_cones(integral, values))
    lines = [record["latex" if latex else "series"]]
    if record["closed_form"]:
        lines.append(f"= {record['closed_form_latex']}" if latex else f"closed form: {record['closed_form']}")
    if slopes := {name: value for name, value in with_slopes.items() if name not in values}:
        record["slopes"] = slopes
        lines.append(f"{'% ' if latex else ''}with {_listed(slopes)}")
    if proven:
        record |= proven
        lines += ["", f"value: {record['value']}"]
        print_message(prove_option.proof_summary(proven))
    elif digits or all(parameter.name in values for parameter in integral.parameters):
        digits = digits or options.DEFAULT_DIGITS
        with activity("evaluating"):
            result = integral.evaluate(values, digits)
        record |= result_record(result, digits)
        lines += ["", f"value: {record['value']}"]
        print_message(method_and_error(result, digits))
    if plot and regions:
        save_figure(lambda: integral.plot(values, kind="regions"), plot)
    elif plot:
        save_figure(lambda: found.plot(_values_of(found.integral.parameters, with_slopes)), plot)
    if out:
        with activity("writing"):
            write_atomically(out, found.to_python())
        print_message(f"wrote {out}")
        if slopes:
            print_message(
                f"it takes the slopes as parameters, and refuses {_listed(slopes)}, where poles collide"
            )
    print_result("\n".join(lines), record, as_json)


def _read_integral(text: str, contour: dict[str, str] | list[str], names: list[str]) -> mellin.MellinBarnes:
    """The integral that was typed. `names` are those that other options have declared to be parameters."""
    from mellin.syntax.integrand_text import parse_integrand

    separating_variables = contour if isinstance(contour, list) else []
    with activity("deriving"):
        integrand = parse_integrand(text.strip(), [*names, *contour], separating_variables)
        return mellin.MellinBarnes(integrand, contour)


def _read_contour(texts: tuple[str, ...]) -> dict[str, str] | list[str]:
    """The real part of each variable, or the names alone for the contour that separates the poles."""
    if all("=" in text for text in texts):
        return options.assignments("--contour", texts)
    if any("=" in text for text in texts):
        raise InputError("--contour takes NAME=VALUE for every variable, or the names alone")
    return [plain_name(name.strip()) for text in texts for name in text.split(",")]


def _with_own_spellings(integral: mellin.MellinBarnes, values: dict[str, str]) -> dict[str, str]:
    """The values under the integral's own spellings of their names, such as epsilon for ε."""
    from mellin.engine.integrand.parameter_values import matching_name

    names = [parameter.name for parameter in integral.parameters]
    return {matching_name(name, names): value for name, value in values.items()}


def _expansion(
    integral: mellin.MellinBarnes,
    name: str,
    order: int,
    values: dict[str, str],
    digits: int | None,
    latex: bool,
) -> tuple[str, dict[str, Any]]:
    """The text and the record of a Laurent series, with its values once every other parameter is set."""
    with activity("expanding"):
        values = _with_own_spellings(integral, values)
        # The parameters on which the positions of the poles depend get their values before the expansion.
        fixed = _values_of(integral.geometry_parameters, values)
        if _with_own_spellings(integral, {name: ""}).keys() & values.keys():
            raise InputError(f"{name} is the variable of the expansion, and takes no value")
        laurent = (integral.subs(fixed) if fixed else integral).expand(name, order)
    values = {key: value for key, value in values.items() if key not in fixed}
    record: dict[str, Any] = {"expansion": str(laurent), "latex": laurent.latex()}
    lines = [record["latex" if latex else "expansion"]]
    if digits or all(parameter.name in values for parameter in laurent.parameters):
        digits = digits or options.DEFAULT_DIGITS
        with activity("evaluating"):
            results = laurent.evaluate(values, digits)
        record["coefficients"] = {str(k): result_record(result, digits) for k, result in results.items()}
        lines += ["", *(f"{laurent.symbol}^{k}: {row['value']}" for k, row in record["coefficients"].items())]
    return "\n".join(lines), record


def _series_record(found: Series, representations: int | None) -> dict[str, Any]:
    from sympy import latex

    closed = found.closed_form()
    return {
        "series": str(found),
        "latex": found.latex(),
        "representations": representations,
        "conditions": list(map(str, found.conditions)),
        "closed_form": None if closed is None else str(closed),
        "closed_form_latex": None if closed is None else latex(closed),
    }


def _count_of_cones(integral: mellin.MellinBarnes, values: dict[str, str]) -> int | None:
    """The number of the integral's representations, or None if listing them would take too long."""
    from mellin.engine.size_limits import TooManyCones

    with suppress(TooManyCones):
        return len(integral.cones(values)) if len(integral.variables) <= _MAX_COUNTED_FOLDS else None
    return None


def _series_to_show(
    integral: mellin.MellinBarnes, cone: int | None, values: dict[str, str]
) -> tuple[Series, dict[str, str]]:
    """The series to print, and the values of its parameters.

    If the slopes of the Gammas give too many families, they become symbols, and the values include theirs.
    """
    from sympy import Symbol

    from mellin.engine.integrand.parameter_values import with_symbolic_slopes
    from mellin.engine.size_limits import TooManyFamilies

    try:
        return _series_at_resonance(_series_of_cone(integral, cone, values), values), values
    except TooManyFamilies as refusal:
        taken = {symbol.name for symbol in (*integral.parameters, *integral.variables)}
        # Single letters come first, and then more numbered names than an integrand can have slopes.
        names = [name for name in (*"abcdgh", *(f"a{n}" for n in range(1, 900))) if name not in taken]
        integrand, slopes = with_symbolic_slopes(
            integral.product, _MAX_NUMERIC_SLOPE, lambda n: Symbol(names[n], positive=True)
        )
        if not slopes:
            raise
        print_message(
            f"{refusal}: the slopes are shown as symbols, and the series holds until its poles collide"
        )
    values = values | {symbol.name: str(value) for symbol, value in slopes.items()}
    return _series_of_cone(mellin.MellinBarnes(integrand, integral.contour), cone, values), values


def _series_of_cone(integral: mellin.MellinBarnes, number: int | None, values: dict[str, str]) -> Series:
    """The series of the cone with this number, counted from 1, or by default of one that converges."""
    cones = integral.cones(values) if number else ()
    if number and number > len(cones):
        raise InputError(f"--cone is {number}, but the integral has {len(cones)} representations")
    return integral.series(cones[number - 1] if number else None, values)


def _values_of(parameters: Iterable[Any], values: Mapping[str, str]) -> dict[str, str]:
    return {symbol.name: values[symbol.name] for symbol in parameters if symbol.name in values}


def _series_at_resonance(found: Series, values: Mapping[str, str]) -> Series:
    """The series itself, or the one derived for these values if they make poles collide."""
    fixed: dict[str, str] = {}
    # A logarithmic series has resonances of its own.
    while resonant := _resonant_values(found, values):
        try:
            remaining = _values_of(found.integral.subs(resonant).parameters, values)
            found = found.subs(resonant, remaining)
        except InputError as error:
            print_message(
                f"poles collide at {_listed(resonant)}, and the series there is out of reach: {error}"
            )
            break
        fixed |= resonant
    if fixed:
        print_message(f"poles collide: the series is derived for {_listed(fixed)}")
    return found


def _resonant_values(found: Series, values: Mapping[str, str]) -> dict[str, str]:
    """The values that break an assumption of the series, so that its poles collide."""
    from sympy import false

    from mellin.engine.integrand.parameter_values import sample_values

    point = sample_values(_values_of(found.integral.parameters, values), found.integral.parameters)
    broken = (assumption for assumption in found.assumptions if assumption.subs(point) is false)
    return {symbol.name: values[symbol.name] for a in broken for symbol in a.free_symbols if symbol in point}


def _listed(values: Mapping[str, str]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in sorted(values.items()))
