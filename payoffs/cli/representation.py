"""The series that `mellin series` shows: that of the chosen cone, derived anew where poles collide."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import mellin
from mellin.runtime.errors import InputError
from payoffs.cli.output import tell

if TYPE_CHECKING:
    from mellin.integrals import Series

_PLAIN = 5
"""A slope p/q with p + q up to this stays a number when the others become symbols."""


def shown_series(
    integral: mellin.MellinBarnes, cone: int | None, values: dict[str, str]
) -> tuple[Series, dict[str, str]]:
    """The series and the values of its parameters. Slopes that give too many families become symbols."""
    from sympy import Symbol

    from mellin.engine.size_limits import TooManyFamilies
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
    cones = integral.cones(values) if number else ()
    if number and number > len(cones):
        raise InputError(f"--cone is {number}, but the integral has {len(cones)} representations")
    return integral.series(cones[number - 1] if number else None, values)


def own_values(integral: mellin.MellinBarnes, values: Mapping[str, str]) -> dict[str, str]:
    """Those of the values that belong to parameters of the integral."""
    return {p.name: values[p.name] for p in integral.parameters if p.name in values}


def _derived_at(generic: Series, values: Mapping[str, str]) -> Series:
    """The generic series, or where the values make poles collide, the one derived for them."""
    found: Series = generic
    pinned: dict[str, str] = {}
    # A logarithmic series has resonances of its own.
    while colliding := _colliding(found, values):
        try:
            left = own_values(found.integral.subs(colliding), values)
            found = found.subs(colliding, left)
        except InputError as error:
            tell(f"poles collide at {listed(colliding)}, and the series there is out of reach: {error}")
            break
        pinned |= colliding
    if pinned:
        tell(f"poles collide: the series is derived for {listed(pinned)}")
    return found


def _colliding(found: Series, values: Mapping[str, str]) -> dict[str, str]:
    """The values that break an assumption of the series."""
    from sympy import false

    from mellin.engine.integrand.parameter_values import sample_values

    point = sample_values(own_values(found.integral, values), found.integral.parameters)
    broken = (assumption for assumption in found.assumptions if assumption.subs(point) is false)
    return {symbol.name: values[symbol.name] for a in broken for symbol in a.free_symbols if symbol in point}


def listed(values: Mapping[str, str]) -> str:
    """The values as text."""
    return ", ".join(f"{name} = {value}" for name, value in sorted(values.items()))
