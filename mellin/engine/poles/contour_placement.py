"""Chooses what the user left open, by linear programming: a straight contour, or values for a sample.

A straight contour separates the poles if the real part of every form that has poles is positive on it. Those
inequalities define a polyhedron, in the coordinates of the contour and in the parameters alike.
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import count
from typing import Any

import numpy as np
import sympy

from mellin.engine.integrand.gamma_product import Affine, Product, Vector, canonical
from mellin.engine.integrand.parameter_values import Values
from mellin.engine.integrand.polynomial_factors import read_affine
from mellin.engine.poles.assumptions import Sample, as_fraction
from mellin.engine.poles.divisors import factors_with_poles, geometry_symbols, meromorphic_factors
from mellin.engine.poles.pole_records import Divisor
from mellin.runtime.errors import InputError

Row = tuple[list[Fraction], Fraction]
"""An affine form with real, rational coefficients, as (slopes, offset)."""
_MARGIN = Fraction(1, 2)
"""The value that each form should reach on the contour. The poles of a Gamma are 1 apart, so 1/2 is the most
that a line between them can have. The cap also keeps the linear programs bounded."""
_TRIAL_POINTS = 4000
"""The random lines that `line_between_poles` compares. The number is arbitrary: with fewer, the line may
cross more poles than it needs to, which costs time and does not change the integral."""
_NEARNESS_PENALTY = 0.25
"""The cost of a line is the number of poles that it crosses, plus this over its distance from the nearest
pole, since quadrature is slow near a pole. The weight is a judgement: it accepts one more residue in order to
widen that distance from 1/6 to 1/2."""
_TRIAL_NUMERATORS = (60, 170, 12, 900)
"""Over a prime near 100, these are the values tried in turn for parameters that enter nonlinearly: about 0.6,
1.7, 0.12 and 9. They are arbitrary, apart from covering small and large values on both sides of 1."""
_FIRST_PRIME = 26
"""The denominators are the primes from the 26th on: 101, 103, 107, …"""


class EmptyPolyhedron(InputError):
    """No straight contour has the poles of every factor on one side."""


def completed_contour(
    products: Sequence[Product], point: Sequence[sympy.Expr | None], sample: Sample
) -> Vector:
    """The real part of the contour, with each None replaced so that all forms with poles are positive."""
    positions = [k for k, coordinate in enumerate(point) if coordinate is None]
    if not positions:
        return tuple(point)
    origin = [sympy.S.Zero if coordinate is None else coordinate for coordinate in point]
    forms = [factor.form for product in products for factor in factors_with_poles(product)]
    forms = [form for form in forms if any(form.slopes[k] for k in positions)]
    rows = [
        ([sample.value(form.slopes[k]) for k in positions], sample.value(sympy.re(form.at(origin))))
        for form in forms
    ]
    inside = _interior_point(rows, len(positions))
    if inside is None:
        listed = ", ".join(str(form.at(products[0].variables)) for form in forms)
        raise EmptyPolyhedron(f"the polyhedron is empty: no straight contour makes all of {listed} positive")
    chosen = dict(zip(positions, map(sympy.Rational, inside), strict=True))
    return tuple(chosen.get(k, coordinate) for k, coordinate in enumerate(origin))


def line_between_poles(
    divisors: Sequence[Divisor], avoided: Sequence[Affine], folds: int, sample: Sample
) -> Vector:
    """A straight contour that leaves few poles on the wrong side, and stays well away from all of them.

    `avoided` has the arguments of further Gammas, whose poles may lie on either side. They get the sign 0.
    """
    sides = [*divisors, *(Divisor(sympy.S.One, form, sign=0, count=None, order=0) for form in avoided)]
    if not sides:
        return (sympy.S.Zero,) * folds
    rows = [(list(map(sample.value, d.form.slopes)), sample.value(sympy.re(d.form.offset))) for d in sides]
    slopes, offsets = (np.array(column, float) for column in zip(*rows, strict=True))
    signs, last = np.array([(d.sign, math.inf if d.count is None else d.count - 1) for d in sides], float).T
    passed = _poles_passed_by_best_trial(slopes, offsets, signs, last)
    # The line is centred in the region around the best trial, between the nearest poles of each divisor.
    walls = [(a, b + int(k)) for (a, b), k, end in zip(rows, passed, last, strict=True) if k <= end]
    walls += [([-x for x in a], 1 - b - int(k)) for (a, b), k in zip(rows, passed, strict=True) if k]
    if (inside := _interior_point(walls, folds)) is None:
        raise InputError("the poles lie too close together for a straight contour between them")
    return tuple(map(sympy.Rational, inside))


def _poles_passed_by_best_trial(slopes: Any, offsets: Any, signs: Any, last: Any) -> Any:
    """For each divisor, the number of its poles with form + n < 0 on the cheapest of some random lines.

    The arrays have a row for each divisor, and `last` is its last n. The trials scatter around the point of
    `_least_violation`, at distances from a hundredth of the spacing of the poles to all of it.
    """
    scatter = np.random.default_rng(0).normal(size=(_TRIAL_POINTS, slopes.shape[1]))
    scatter = scatter * np.geomspace(0.01, 1, _TRIAL_POINTS)[:, None]
    arguments = (_least_violation(slopes, offsets, signs, last) + scatter) @ slopes.T + offsets
    passed = np.clip(np.ceil(-arguments), 0, last + 1)
    crossings = np.where(signs > 0, passed, np.where(signs < 0, last + 1 - passed, 0)).sum(axis=1)
    distances = abs(arguments + np.clip(np.rint(-arguments), 0, last)) / abs(slopes).max(axis=1)
    # The 1e-300 only avoids a division by 0.
    return passed[(crossings + _NEARNESS_PENALTY / (distances.min(axis=1) + 1e-300)).argmin()]


def _least_violation(slopes: Any, offsets: Any, signs: Any, last: Any) -> Any:
    """The point that minimises the sum, over the divisors, of how far each falls short of `_MARGIN`."""
    from scipy.optimize import linprog

    forms, folds = slopes.shape
    at_origin = signs * (offsets + np.where(signs < 0, last, 0))
    matrix = np.hstack([-signs[:, None] * slopes, -np.eye(forms)])
    bounds = [(None, None)] * folds + [(0, None)] * forms
    found = linprog([0] * folds + [1] * forms, matrix, at_origin - float(_MARGIN), bounds=bounds)
    if not found.success:
        raise InputError("the poles lie too far apart to choose a straight contour between them")
    return found.x[:folds]


def generic_sample(symbols: Iterable[sympy.Symbol]) -> Values:
    """Values for parameters of which nothing is known, chosen to make collisions of poles unlikely."""
    return _generic_values(sorted(symbols, key=str), _TRIAL_NUMERATORS[0])


def default_sample(products: Sequence[Product], point: Sequence[sympy.Expr | None], at: Values) -> Values:
    """The sample, completed with values for the other parameters on which the geometry depends.

    They follow the convention of tables of integrals: slopes are positive, and so is every form that has
    poles. Parameters that enter the forms linearly are solved for, and the others take trial values. If no
    values are found, the sample is returned as it is.
    """
    needed = {symbol for product in products for symbol in geometry_symbols(product, point)}
    missing = sorted(needed - at.keys(), key=str)
    contour = [sympy.Dummy() if coordinate is None else coordinate for coordinate in point]
    open_coordinates = [new for old, new in zip(point, contour, strict=True) if old is None]
    factors = [factor for product in products for factor in meromorphic_factors(product)]
    arguments = [factor.form.at(contour).xreplace(at) for factor in factors if factor.order > 0]
    arguments = [argument for argument in arguments if argument.free_symbols]
    arguments += [s if s.is_nonnegative else -s for s in missing if s.is_nonnegative or s.is_nonpositive]
    slopes = [slope for factor in factors for slope in factor.form.slopes]
    terms = (term for argument in arguments for term in sympy.Add.make_args(canonical(argument)))
    nonlinear = [*slopes, *(term for term in terms if not read_affine(term, (*missing, *open_coordinates)))]
    guessed = [symbol for symbol in missing if any(number.has(symbol) for number in nonlinear)]
    for numerator in _TRIAL_NUMERATORS:
        guess = _generic_values(guessed, numerator)
        unknowns = (*(symbol for symbol in missing if symbol not in guess), *open_coordinates)
        found = _all_positive([argument.xreplace(guess) for argument in arguments], unknowns)
        if found is not None:
            return at | guess | {symbol: found[symbol] for symbol in missing if symbol in found}
    return at


def _generic_values(symbols: Sequence[sympy.Symbol], numerator: int) -> Values:
    """Fractions with different prime denominators, or 2, 3, … for integers, each with its declared sign."""
    values = {}
    for k, symbol in enumerate(symbols):
        fraction = sympy.Rational(numerator, sympy.prime(_FIRST_PRIME + k))
        value = sympy.Integer(k + 2) if symbol.is_integer else fraction
        values[symbol] = -value if symbol.is_nonpositive else value
    return values


def _all_positive(arguments: list[sympy.Expr], unknowns: Vector) -> Values | None:
    """Values of the unknowns at which all the affine arguments have positive real parts, or None."""
    forms = filter(None, (read_affine(canonical(argument), unknowns) for argument in arguments))
    rows = [([_real_fraction(slope) for slope in form.slopes], _real_fraction(form.offset)) for form in forms]
    if (inside := _interior_point(rows, len(unknowns))) is None:
        return None
    values = zip(unknowns, map(sympy.Rational, inside), strict=True)
    return {symbol: sympy.ceiling(value) if symbol.is_integer else value for symbol, value in values}


def _real_fraction(number: sympy.Expr) -> Fraction:
    return Sample().value(sympy.re(number))


def _interior_point(rows: list[Row], size: int) -> list[Fraction] | None:
    """A point with small denominators at which every form is positive, or None if there is no such point.

    The solver in floats is tried first and its point is checked exactly. It can miss a narrow polyhedron, so
    only the exact solver may conclude that there is no point.
    """
    for solve in (_centre_in_floats, _centre_in_fractions):
        centre, margin = solve(rows, size)
        if margin <= 0 or _least_value(rows, centre) <= margin / 2:
            continue
        # Round to denominators up to 4, 40, 400, … until the point keeps half of the margin.
        for digits in count():
            point = [coordinate.limit_denominator(4 * 10**digits) for coordinate in centre]
            if _least_value(rows, point) > margin / 2:
                return point
    return None


def _least_value(rows: list[Row], point: list[Fraction]) -> Fraction:
    arguments = (offset + sum(a * x for a, x in zip(slopes, point, strict=True)) for slopes, offset in rows)
    return min(arguments, default=_MARGIN)


def _centre_in_floats(rows: list[Row], size: int) -> tuple[list[Fraction], Fraction]:
    """The point that maximises the least of the forms, up to `_MARGIN`, and that least value."""
    from scipy.optimize import linprog

    # Very large coefficients make the solver fail or overflow a float. The exact solver then takes over.
    with suppress(OverflowError):
        matrix = [[*(-float(a) for a in slopes), 1.0] for slopes, _ in rows] + [[0.0] * size + [1.0]]
        bounds = [float(offset) for _, offset in rows] + [float(_MARGIN)]
        if (found := linprog([0.0] * size + [-1.0], matrix, bounds, bounds=(None, None))).success:
            *centre, margin = map(Fraction, found.x)
            return centre, margin
    return [], Fraction(0)


def _centre_in_fractions(rows: list[Row], size: int) -> tuple[list[Fraction], Fraction]:
    """The same in exact arithmetic. SymPy's unknowns are nonnegative, so each coordinate takes two."""
    from sympy.solvers.simplex import linprog

    # The margin is counted from its value at the origin, which gives the simplex method a feasible start.
    start = min(_MARGIN, _least_value(rows, [Fraction(0)] * size))
    matrix = [[*(-a for a in slopes), *slopes, 1] for slopes, _ in rows] + [[0] * 2 * size + [1]]
    bounds = [offset - start for _, offset in rows] + [_MARGIN - start]
    *found, gain = map(as_fraction, map(sympy.Rational, linprog([0] * 2 * size + [-1], matrix, bounds)[1]))
    return [up - down for up, down in zip(found[:size], found[size:], strict=True)], start + gain
