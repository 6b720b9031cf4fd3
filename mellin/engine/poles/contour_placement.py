"""Points of the convergence polyhedron: for an open contour, for a bent one, and for a missing sample."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import count
from typing import Any

import numpy as np
import sympy

from mellin.engine.integrand.gamma_product import Affine, Product, canonical
from mellin.engine.integrand.parameter_values import Values
from mellin.engine.integrand.polynomial_factors import read_affine
from mellin.engine.poles.assumptions import Sample, approximate
from mellin.engine.poles.divisors import Part, Vector, meromorphic_factors, placing_symbols
from mellin.engine.poles.pole_records import Divisor
from mellin.runtime.errors import InputError

Row = tuple[list[Fraction], Fraction]
_MARGIN = Fraction(1, 2)
_TRIALS = 4000
_CLEARANCE = 0.25
"""Over the distance to the nearest pole, this counts as so many residues in the choice of a line."""
_SIZES = (60, 170, 12, 900)
"""In about hundredths, the values tried in turn for parameters that enter slopes or products."""


class EmptyPolyhedron(InputError):
    """No straight contour has the poles of every factor on one side."""


def completed(products: Sequence[Product], point: Sequence[sympy.Expr | None], sample: Sample) -> Vector:
    """The point with its open coordinates chosen so that every form that has poles is positive."""
    places = [k for k, coordinate in enumerate(point) if coordinate is None]
    if not places:
        return tuple(point)
    origin = [sympy.S.Zero if coordinate is None else coordinate for coordinate in point]
    poles = [p for p in _all_parts(products) if p.order > 0 and any(p.form.slopes[k] for k in places)]
    rows = [
        ([sample.value(part.form.slopes[k]) for k in places], sample.value(sympy.re(part.form.at(origin))))
        for part in poles
    ]
    inside = _interior_point(rows, len(places))
    if inside is None:
        forms = ", ".join(str(part.form.at(products[0].variables)) for part in poles)
        raise EmptyPolyhedron(f"the polyhedron is empty: no straight contour makes all of {forms} positive")
    chosen = dict(zip(places, map(sympy.Rational, inside), strict=True))
    return tuple(chosen.get(k, coordinate) for k, coordinate in enumerate(origin))


def _all_parts(products: Sequence[Product]) -> list[Part]:
    return [part for product in products for part in meromorphic_factors(product)]


def clear_line(divisors: Sequence[Divisor], avoided: Sequence[Affine], folds: int, sample: Sample) -> Vector:
    """A straight contour that leaves few poles on the wrong side, and stays well away from all of them.

    The `avoided` forms are those of further Gammas, whose poles may lie on either side.
    """

    def row(form: Affine) -> Row:
        return [sample.value(slope) for slope in form.slopes], sample.value(sympy.re(form.offset))

    sides = [*divisors, *(Divisor(sympy.S.One, form, 0, None, 0) for form in avoided)]
    if not sides:
        return (sympy.S.Zero,) * folds
    rows = [row(side.form) for side in sides]
    slopes, offsets = (np.array(column, float) for column in zip(*rows, strict=True))
    signs, last = np.array([(d.sign, math.inf if d.count is None else d.count - 1) for d in sides], float).T
    spread = np.random.default_rng(0).normal(size=(_TRIALS, folds)) * np.geomspace(0.01, 1, _TRIALS)[:, None]
    heights = (_least_violation(slopes, offsets, signs, last) + spread) @ slopes.T + offsets
    passed = np.clip(np.ceil(-heights), 0, last + 1)
    crossings = np.where(signs > 0, passed, np.where(signs < 0, last + 1 - passed, 0)).sum(axis=1)
    gaps = abs(heights + np.clip(np.rint(-heights), 0, last)) / abs(slopes).max(axis=1)
    best = passed[(crossings + _CLEARANCE / (gaps.min(axis=1) + 1e-300)).argmin()]
    # The cell that holds the best trial is bounded by the nearest pole on each side.
    walls = [(a, b + int(k)) for (a, b), k, end in zip(rows, best, last, strict=True) if k <= end]
    walls += [([-x for x in a], 1 - b - int(k)) for (a, b), k in zip(rows, best, strict=True) if k]
    if (inside := _interior_point(walls, folds)) is None:
        raise InputError("the poles lie too close together for a straight contour between them")
    return tuple(map(sympy.Rational, inside))


def _least_violation(slopes: Any, offsets: Any, signs: Any, last: Any) -> Any:
    """The point at which the heights above the poles fall short of the margin by the least in all."""
    from scipy.optimize import linprog

    forms, folds = slopes.shape
    heights = signs * (offsets + np.where(signs < 0, last, 0))
    matrix = np.hstack([-signs[:, None] * slopes, -np.eye(forms)])
    bounds = [(None, None)] * folds + [(0, None)] * forms
    found = linprog([0] * folds + [1] * forms, matrix, heights - float(_MARGIN), bounds=bounds)
    if not found.success:
        raise InputError("the poles lie too far apart to choose a straight contour between them")
    return found.x[:folds]


def generic_sample(symbols: Iterable[sympy.Symbol]) -> Values:
    """Values for parameters of which nothing is known."""
    return {symbol: _generic(symbol, _SIZES[0], k) for k, symbol in enumerate(sorted(symbols, key=str))}


def usual_sample(products: Sequence[Product], point: Sequence[sympy.Expr | None], at: Values) -> Values:
    """The sample with values for the parameters that it leaves out, if the usual reading of tables has any.

    There slopes are positive, and so is every form that has poles: the contour splits no Gamma.
    """
    missing = sorted(
        {s for product in products for s in placing_symbols(product, point)} - at.keys(), key=str
    )
    contour = [sympy.Dummy() if coordinate is None else coordinate for coordinate in point]
    open_ = [new for old, new in zip(point, contour, strict=True) if old is None]
    heights = [part.form.at(contour).xreplace(at) for part in _all_parts(products) if part.order > 0]
    heights = [height for height in heights if height.free_symbols]
    heights += [s if s.is_nonnegative else -s for s in missing if s.is_nonnegative or s.is_nonpositive]
    slopes = [slope for part in _all_parts(products) for slope in part.form.slopes]
    terms = (term for height in heights for term in sympy.Add.make_args(canonical(height)))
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
    forms = filter(None, (read_affine(canonical(height), unknowns) for height in heights))
    rows = [([_real(slope) for slope in form.slopes], _real(form.offset)) for form in forms]
    if (inside := _interior_point(rows, len(unknowns))) is None:
        return None
    values = zip(unknowns, map(sympy.Rational, inside), strict=True)
    return {symbol: sympy.ceiling(value) if symbol.is_integer else value for symbol, value in values}


def _real(number: sympy.Expr) -> Fraction:
    return Sample().value(sympy.re(number))


def _interior_point(rows: list[Row], size: int) -> list[Fraction] | None:
    """A point in simple fractions at which every form is positive, or None if there is no such point.

    Floats only propose a point. They miss a narrow polyhedron, so it is exact arithmetic that finds it empty.
    """
    for solve in (_centre_in_floats, _centre_in_fractions):
        centre, margin = solve(rows, size)
        if margin <= 0 or _least_height(rows, centre) <= margin / 2:
            continue
        for digits in count():
            point = [coordinate.limit_denominator(4 * 10**digits) for coordinate in centre]
            if _least_height(rows, point) > margin / 2:
                return point
    return None


def _least_height(rows: list[Row], point: list[Fraction]) -> Fraction:
    heights = (offset + sum(a * x for a, x in zip(slopes, point, strict=True)) for slopes, offset in rows)
    return min(heights, default=_MARGIN)


def _centre_in_floats(rows: list[Row], size: int) -> tuple[list[Fraction], Fraction]:
    """The point that maximises the least of the forms up to a margin, and that least value."""
    from scipy.optimize import linprog

    # The solver gives up on numbers that are very large, and so does a conversion to floats.
    with suppress(OverflowError):
        matrix = [[*(-float(a) for a in slopes), 1.0] for slopes, _ in rows] + [[0.0] * size + [1.0]]
        bounds = [float(offset) for _, offset in rows] + [float(_MARGIN)]
        if (found := linprog([0.0] * size + [-1.0], matrix, bounds, bounds=(None, None))).success:
            *centre, margin = map(Fraction, found.x)
            return centre, margin
    return [], Fraction(0)


def _centre_in_fractions(rows: list[Row], size: int) -> tuple[list[Fraction], Fraction]:
    """The same exactly. SymPy's unknowns are at least 0, so each coordinate is a difference of two."""
    from sympy.solvers.simplex import linprog

    # The margin is counted from its value at the origin, which gives the simplex method a feasible start.
    start = min(_MARGIN, _least_height(rows, [Fraction(0)] * size))
    matrix = [[*(-a for a in slopes), *slopes, 1] for slopes, _ in rows] + [[0] * 2 * size + [1]]
    bounds = [offset - start for _, offset in rows] + [_MARGIN - start]
    *found, gain = map(approximate, map(sympy.Rational, linprog([0] * 2 * size + [-1], matrix, bounds)[1]))
    return [up - down for up, down in zip(found[:size], found[size:], strict=True)], start + gain
