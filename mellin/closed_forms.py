"""The sum of a series in named functions, which is returned only if it agrees numerically with the terms.

`engine.residues.hypergeometric` writes each family as a hypergeometric function, and SymPy reduces those to
simpler functions where it can. A reduction may be on the wrong branch, which is why the result is checked.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from itertools import product as choices

import sympy
from mpmath.libmp import NoConvergence

from mellin.engine.integrand.parameter_values import Values
from mellin.engine.poles.contour_placement import default_sample, generic_sample
from mellin.engine.residues.hypergeometric import NotHypergeometric, hypergeometric
from mellin.engine.residues.residue_series import ResidueSeries
from mellin.numerics.evaluation import sum_series
from mellin.numerics.summation.convergence import convergence_rate
from mellin.runtime.errors import AccuracyError, InputError

_CHECKED_DIGITS = 20
"""The digits to which a closed form must agree with the sum, an arbitrary number that excludes chance. The
sum is computed to two more, and the closed form to twice as many, since its terms may cancel."""
_TRIAL_MODULI = tuple(sympy.Rational(size) for size in ("3/17", "53/7", "1/311", "2003/3"))
"""The values tried for each argument: small, large, very small and very large. They are otherwise arbitrary,
and avoid simple fractions, at which a wrong formula could agree."""
_MOST_FAMILIES = 24
"""A series with more families gets no closed form, which would be too long to read. This is a judgement."""
_MOST_TRIALS = 64
"""The most points that are tried for convergence: all combinations of the four moduli for three arguments."""
_PHASES = ((3 + 4 * sympy.I) / 5, (-4 + 3 * sympy.I) / 5, (-3 - 4 * sympy.I) / 5, sympy.S.NegativeOne)
"""Exact points of the unit circle, at about 53°, 143°, 233° and 180°. The last is on the usual branch cut."""
_LARGEST_PARAMETER_SUM = 14
"""`sympy.hyperexpand` shifts each parameter one step at a time to those of its table, and gets slow. It is
tried only if the moduli of their constant parts add up to at most this. The figure is not derived: a smaller
one leaves more pFq unreduced."""


def closed_form(series: ResidueSeries) -> sympy.Expr | None:
    """The sum in hypergeometric functions or in what SymPy reduces them to, or None if none is found."""
    if series.asymptotic or len(series.families) > _MOST_FAMILIES:
        return None
    try:
        unreduced = sympy.Add(*map(hypergeometric, series.families))
    except NotHypergeometric:
        return None
    sums = list(_reference_sums(series))
    if not sums or unreduced.has(sympy.nan, sympy.zoo):
        return None
    reduced = unreduced.xreplace({function: _reduced(function) for function in unreduced.atoms(sympy.hyper)})
    forms = dict.fromkeys([min(reduced, sympy.expand_mul(reduced), key=sympy.count_ops), unreduced])
    return next((form for form in forms if all(_agrees(form, *known) for known in sums)), None)


def reduced_closed_form(series: ResidueSeries) -> sympy.Expr | None:
    """The closed form multiplied out, if no hypergeometric function is left in it."""
    found = closed_form(series)
    return None if found is None or found.has(sympy.hyper) else sympy.expand(found)


def _reduced(function: sympy.hyper) -> sympy.Expr:
    """The function in simpler ones, if SymPy finds them. Its `exp_polar` is taken on the principal branch."""
    if sum(abs(x.as_coeff_Add()[0]) for x in (*function.ap, *function.bq)) > _LARGEST_PARAMETER_SUM:
        return function
    with suppress(NotImplementedError, ValueError, ZeroDivisionError):
        found = sympy.hyperexpand(function).replace(sympy.exp_polar, sympy.exp)
        if not found.has(sympy.hyper, sympy.meijerg, sympy.Piecewise, sympy.nan, sympy.zoo):
            return found
    return function


def _reference_sums(series: ResidueSeries) -> Iterator[tuple[Values, sympy.Expr]]:
    """Points all round the origin with the sum at each, since a reduction may hold in one sector only."""
    if (point := _point_of_convergence(series)) is None:
        return
    free = [p for p in point if p not in series.integral.geometry_parameters and not p.is_real]
    for phase in (1, *_PHASES) if free else (1,):
        rotated = point | {symbol: point[symbol] * phase for symbol in free}
        with suppress(InputError, AccuracyError):
            value = sum_series(series, rotated, _CHECKED_DIGITS + 2).value
            real, imaginary = (sympy.Float(part, 2 * _CHECKED_DIGITS) for part in (value.real, value.imag))
            yield rotated, real + sympy.I * imaginary


def _point_of_convergence(series: ResidueSeries) -> Values | None:
    """Values at which the assumptions of the series hold and its terms fall fast, or None."""
    integral, sample = series.integral, dict(series.cone.sample)
    generic = generic_sample(integral.geometry_parameters)
    if generic.keys() - sample.keys():
        sample = default_sample(integral.products, integral.point, sample)
    # The sample may be resonant, or so simple that a wrong formula would pass. So move it by under 0.01.
    perturbed = {s: x if s.is_integer else x + generic[s] / 97 for s, x in sample.items() if s in generic}
    candidates = (generic | values for values in (perturbed, sample, {}))
    valid = (p for p in candidates if all(a.xreplace(p) != sympy.false for a in series.assumptions))
    if (geometry := next(valid, None)) is None:
        return None
    arguments, found = [p for p in integral.parameters if p not in geometry], []
    for sizes in islice(choices(_TRIAL_MODULI, repeat=len(arguments)), _MOST_TRIALS):
        # The factors 1, 8/7, 9/7, … keep the arguments distinct.
        distinct = [size * (7 + k) / 7 for k, size in enumerate(sizes)]
        point = geometry | {s: _as_declared(s, x) for s, x in zip(arguments, distinct, strict=True)}
        with suppress(InputError):
            found.append((convergence_rate(series, point), point))
            if found[-1][0] > 1:  # The terms fall by more than a factor e at each step.
                break
    fastest, point = max(found, key=lambda pair: pair[0], default=(0, {}))
    return point if fastest > 0 else None


def _as_declared(symbol: sympy.Symbol, size: sympy.Expr) -> sympy.Expr:
    """A value of about this size, with the sign and integrality that the symbol declares."""
    size = sympy.ceiling(size) if symbol.is_integer else size
    return -size if symbol.is_nonpositive else size


def _agrees(form: sympy.Expr, point: Values, expected: sympy.Expr) -> bool:
    with suppress(TypeError, ValueError, ZeroDivisionError, NoConvergence):
        value = form.xreplace(point).evalf(2 * _CHECKED_DIGITS)
        return bool(abs(sympy.expand(value - expected)) <= abs(expected) / 10**_CHECKED_DIGITS)
    return False
