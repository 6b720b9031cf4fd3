"""A point of the convergence polyhedron, for a contour that was left open."""

from collections.abc import Sequence
from fractions import Fraction

import sympy

from mellin.engine.geometry import Vector, parts
from mellin.engine.product import Product
from mellin.engine.sample import Sample
from mellin.runtime.errors import InputError

Row = tuple[list[Fraction], Fraction]
_MARGIN = 0.5


def completed(product: Product, point: Sequence[sympy.Expr | None], sample: Sample) -> Vector:
    """The point with its open coordinates chosen so that every form that has poles is positive."""
    places = [k for k, coordinate in enumerate(point) if coordinate is None]
    if not places:
        return tuple(point)
    origin = [sympy.S.Zero if coordinate is None else coordinate for coordinate in point]
    poles = [part for part in parts(product) if part.order > 0 and any(part.form.slopes[k] for k in places)]
    rows = [
        ([sample.value(part.form.slopes[k]) for k in places], sample.value(sympy.re(part.form.at(origin))))
        for part in poles
    ]
    inside = _interior_point(rows, len(places))
    if inside is None:
        forms = ", ".join(str(part.form.at(product.variables)) for part in poles)
        raise InputError(f"the polyhedron is empty: no contour makes all of {forms} positive")
    chosen = dict(zip(places, map(sympy.Rational, inside), strict=True))
    return tuple(chosen.get(k, coordinate) for k, coordinate in enumerate(origin))


def _interior_point(rows: list[Row], size: int) -> list[Fraction] | None:
    """Maximise the least of the forms up to a margin, then round to simple fractions that stay inside."""
    from scipy.optimize import linprog

    matrix = [[*(-float(slope) for slope in slopes), 1.0] for slopes, _ in rows] + [[0.0] * size + [1.0]]
    bounds = [float(offset) for _, offset in rows] + [_MARGIN]
    *centre, margin = linprog([0.0] * size + [-1.0], matrix, bounds, bounds=(None, None)).x
    for digits in range(17):
        point = [Fraction(coordinate).limit_denominator(4 * 10**digits) for coordinate in centre]
        heights = (offset + sum(a * x for a, x in zip(slopes, point, strict=True)) for slopes, offset in rows)
        if all(height > max(margin / 2, 0) for height in heights):
            return point
    return None
