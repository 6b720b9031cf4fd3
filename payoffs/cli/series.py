"""mellin series"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import mellin
from mellin.runtime.errors import InputError
from payoffs.cli import options
from payoffs.cli.output import origin, record_of, save, show, tell

if TYPE_CHECKING:
    from mellin.integrals import Series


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
    integral = mellin.MellinBarnes.parse(integrand.strip(), options.assignments("--contour", contour))
    values = options.assignments("--set", settings)
    cones = integral.cones(values)
    if cone and cone > len(cones):
        raise InputError(f"--cone is {cone}, but the integral has {len(cones)} representations")
    found = _derived_at(integral.series(cones[cone - 1] if cone else None, values), values)
    record: dict[str, Any] = {"series": str(found), "latex": found.latex(), "representations": len(cones)}
    record["conditions"] = list(map(str, found.conditions))
    lines = [record["latex" if latex else "series"]]
    if digits or all(parameter.name in values for parameter in integral.parameters):
        result = integral.evaluate(values, digits or 15)
        record |= record_of(result, digits or 15)
        lines += ["", f"value: {record['value']}"]
        tell(origin(result, digits or 15))
    if plot:
        own = _own(found.integral, values)
        save(integral.plot(values, kind="regions") if regions else found.plot(own), plot)
    if out:
        write_whole(out, found.to_python())
        tell(f"wrote {out}")
    show("\n".join(lines), record, as_json)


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
