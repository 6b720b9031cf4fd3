"""Points of the convergence polyhedron: for a contour that was left open, and for a missing sample."""

from collections.abc import Sequence
from fractions import Fraction

import sympy

from mellin.engine.geometry import Vector, parts, placing_symbols
from mellin.engine.product import Product, tidy
from mellin.engine.reading import read_affine
from mellin.engine.sample import Sample
from mellin.engine.values import Values
from mellin.runtime.errors import InputError

Row = tuple[list[Fraction], Fraction]
_MARGIN = 0.5
_SIZES = (60, 170, 12, 900)
"""In about hundredths, the values tried in turn for parameters that enter slopes or products."""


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


def usual_sample(product: Product, point: Sequence[sympy.Expr | None], at: Values) -> Values:
    """The sample with values for the parameters that it leaves out, if the usual reading of tables has any.

    There slopes are positive, and so is every form that has poles: the contour splits no Gamma.
    """
    missing = sorted(placing_symbols(product, point) - at.keys(), key=str)
    contour = [sympy.Dummy() if coordinate is None else coordinate for coordinate in point]
    open_ = [new for old, new in zip(point, contour, strict=True) if old is None]
    heights = [part.form.at(contour).xreplace(at) for part in parts(product) if part.order > 0]
    heights = [height for height in heights if height.free_symbols]
    heights += [s if s.is_nonnegative else -s for s in missing if s.is_nonnegative or s.is_nonpositive]
    slopes = [slope for part in parts(product) for slope in part.form.slopes]
    terms = (term for height in heights for term in sympy.Add.make_args(tidy(height)))
    bent = [*slopes, *(term for term in terms if not read_affine(term, (*missing, *open_)))]
    guessed = [symbol for symbol in missing if any(number.has(symbol) for number in bent)]
    for size in _SIZES:
        guess = {symbol: _generic(symbol, size, place) for place, symbol in enumerate(guessed)}
        unknowns = (*(symbol for symbol in missing if symbol not in guess), *open_)
        if (found := _all_positive([height.xreplace(guess) for height in heights], unknowns)) is not None:
            return at | guess | {symbol: found[symbol] for symbol in missing if symbol in found}
    return at


def _generic(symbol: sympy.Symbol, size: int, place: int) -> sympy.Expr:
    """Values that are unrelated to each other and to simple fractions."""
    value = sympy.Integer(place + 2) if symbol.is_integer else sympy.Rational(size, sympy.prime(place + 26))
    return -value if symbol.is_nonpositive else value


def _all_positive(heights: list[sympy.Expr], unknowns: Vector) -> Values | None:
    """Values at which the real parts of affine expressions are positive."""
    forms = filter(None, (read_affine(tidy(height), unknowns) for height in heights))
    rows = [([_real(slope) for slope in form.slopes], _real(form.offset)) for form in forms]
    if (inside := _interior_point(rows, len(unknowns))) is None:
        return None
    values = zip(unknowns, map(sympy.Rational, inside), strict=True)
    return {symbol: sympy.ceiling(value) if symbol.is_integer else value for symbol, value in values}


def _real(number: sympy.Expr) -> Fraction:
    return Sample().value(sympy.re(number))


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
