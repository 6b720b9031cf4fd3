"""mellin series"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import mellin
from mellin.runtime.errors import InputError
from payoffs.cli import options
from payoffs.cli.output import activity, origin, record_of, save, show, tell

if TYPE_CHECKING:
    from mellin.integrals import Series

_PLAIN = 5
"""A slope p/q with p + q up to this stays a number when the others become symbols."""


@click.command()
@click.argument("integrand")
@click.option(
    "--contour", multiple=True, required=True, metavar="s=VALUE", help="The real part of a variable."
)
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
@options.as_json
def series(
    integrand: str,
    contour: tuple[str, ...],
    settings: tuple[str, ...],
    cone: int | None,
    digits: int | None,
    latex: bool,
    out: Path | None,
    force: bool,
    plot: Path | None,
    regions: bool,
    as_json: bool,
) -> None:
    """Derive the residue series of a Mellin-Barnes integral, and its value once every parameter is set."""
    from mellin.codegen.files import check_replaceable, write_whole

    if out:
        check_replaceable(out, force=force)
    values = options.assignments("--set", settings)
    with activity("deriving"):
        integral = mellin.MellinBarnes.parse(integrand.strip(), options.assignments("--contour", contour))
        found, at = _shown(integral, cone, values)
        record: dict[str, Any] = {"series": str(found), "latex": found.latex()}
        record |= {
            "representations": len(integral.cones(values)),
            "conditions": list(map(str, found.conditions)),
        }
    lines = [record["latex" if latex else "series"]]
    if slopes := {name: value for name, value in at.items() if name not in values}:
        record["slopes"] = slopes
        lines.append(f"{'% ' * latex}with {_listed(slopes)}")
    if digits or all(parameter.name in values for parameter in integral.parameters):
        with activity("evaluating"):
            result = integral.evaluate(values, digits or 15)
        record |= record_of(result, digits or 15)
        lines += ["", f"value: {record['value']}"]
        tell(origin(result, digits or 15))
    if plot:
        with activity("drawing"):
            figure = (
                integral.plot(values, kind="regions") if regions else found.plot(_own(found.integral, at))
            )
        save(figure, plot)
    if out:
        with activity("writing"):
            write_whole(out, found.to_python())
        tell(f"wrote {out}")
        if slopes:
            tell(f"it takes the slopes as parameters, and refuses {_listed(slopes)}, where poles collide")
    show("\n".join(lines), record, as_json)


def _shown(
    integral: mellin.MellinBarnes, cone: int | None, values: dict[str, str]
) -> tuple[Series, dict[str, str]]:
    """The series and the values of its parameters. Slopes that give too many families become symbols."""
    from sympy import Symbol

    from mellin.engine.limits import TooManyFamilies
    from mellin.engine.slopes import with_symbolic_slopes

    try:
        return _derived_at(_of_cone(integral, cone, values), values), values
    except TooManyFamilies as refusal:
        taken = {symbol.name for symbol in (*integral.parameters, *integral.variables)}
        names = [name for name in (*"abcdgh", *(f"a{n}" for n in range(1, 900))) if name not in taken]
        integrand, slopes = with_symbolic_slopes(
            integral.product, _PLAIN, lambda n: Symbol(names[n], positive=True)
        )
        if not slopes:
            raise
        tell(f"{refusal}: the slopes are shown as symbols, and the series holds until its poles collide")
    at = values | {symbol.name: str(value) for symbol, value in slopes.items()}
    return _of_cone(mellin.MellinBarnes(integrand, integral.contour), cone, at), at


def _of_cone(integral: mellin.MellinBarnes, number: int | None, values: dict[str, str]) -> Series:
    cones = integral.cones(values)
    if number and number > len(cones):
        raise InputError(f"--cone is {number}, but the integral has {len(cones)} representations")
    return integral.series(cones[number - 1] if number else None, values)


def _own(integral: mellin.MellinBarnes, values: Mapping[str, str]) -> dict[str, str]:
    return {p.name: values[p.name] for p in integral.parameters if p.name in values}


def _derived_at(generic: Series, values: Mapping[str, str]) -> Series:
    """The generic series, or where the values make poles collide, the one derived for them."""
    found: Series = generic
    pinned: dict[str, str] = {}
    # A logarithmic series has resonances of its own.
    while colliding := _colliding(found, values):
        try:
            left = _own(found.integral.subs(colliding), values)
            found = found.subs(colliding, left)
        except InputError as error:
            tell(f"poles collide at {_listed(colliding)}, and the series there is out of reach: {error}")
            break
        pinned |= colliding
    if pinned:
        tell(f"poles collide: the series is derived for {_listed(pinned)}")
    return found


def _colliding(found: Series, values: Mapping[str, str]) -> dict[str, str]:
    """The values that break an assumption of the series."""
    from sympy import false

    from mellin.engine.values import sample_values

    point = sample_values(_own(found.integral, values), found.integral.parameters)
    broken = (assumption for assumption in found.assumptions if assumption.subs(point) is false)
    return {symbol.name: values[symbol.name] for a in broken for symbol in a.free_symbols if symbol in point}


def _listed(values: Mapping[str, str]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in sorted(values.items()))
