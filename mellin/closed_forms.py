"""A series in named functions, which is shown only if it agrees with the sum of the terms."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from itertools import product as choices

import sympy
from mpmath.libmp import NoConvergence

from mellin.engine.integrand.parameter_values import Values
from mellin.engine.poles.contour_placement import generic_sample, usual_sample
from mellin.engine.residues.hypergeometric import NotHypergeometric, hypergeometric
from mellin.engine.residues.residue_series import ResidueSeries
from mellin.numerics.evaluation import sum_series
from mellin.numerics.summation.convergence import convergence_rate
from mellin.runtime.errors import AccuracyError, InputError

_DIGITS = 20
_SIZES = tuple(sympy.Rational(size) for size in ("3/17", "53/7", "1/311", "2003/3"))
_MOST_FAMILIES = 24
_MOST_TRIALS = 64
_PHASES = ((3 + 4 * sympy.I) / 5, (-4 + 3 * sympy.I) / 5, (-3 - 4 * sympy.I) / 5, sympy.S.NegativeOne)
_MOST_REDUCED = 14
"""SymPy's search takes long for parameters that are far, in all, from those of its table."""


def closed_form(series: ResidueSeries) -> sympy.Expr | None:
    """The sum in hypergeometric functions or in what SymPy reduces them to, or else None."""
    if series.asymptotic or len(series.families) > _MOST_FAMILIES:
        return None
    try:
        plain = sympy.Add(*map(hypergeometric, series.families))
    except NotHypergeometric:
        return None
    sums = list(_sums(series))
    if not sums or plain.has(sympy.nan, sympy.zoo):
        return None
    reduced = plain.xreplace({function: _reduced(function) for function in plain.atoms(sympy.hyper)})
    forms = dict.fromkeys([min(reduced, sympy.expand_mul(reduced), key=sympy.count_ops), plain])
    return next((form for form in forms if all(_agrees(form, *known) for known in sums)), None)


def reduced_closed_form(series: ResidueSeries) -> sympy.Expr | None:
    """The closed form multiplied out, if no hypergeometric function is left in it."""
    found = closed_form(series)
    return None if found is None or found.has(sympy.hyper) else sympy.expand(found)


def _reduced(function: sympy.hyper) -> sympy.Expr:
    """SymPy marks sheets of the logarithm with exp_polar. The check shows if the principal one will do."""
    if sum(abs(x.as_coeff_Add()[0]) for x in (*function.ap, *function.bq)) > _MOST_REDUCED:
        return function
    with suppress(NotImplementedError, ValueError, ZeroDivisionError):
        found = sympy.hyperexpand(function).replace(sympy.exp_polar, sympy.exp)
        if not found.has(sympy.hyper, sympy.meijerg, sympy.Piecewise, sympy.nan, sympy.zoo):
            return found
    return function


def _sums(series: ResidueSeries) -> Iterator[tuple[Values, sympy.Expr]]:
    """The sum at points all round the origin, since a reduction may hold on one side of it only."""
    if (point := _inside(series)) is None:
        return
    free = [p for p in point if p not in series.integral.placing and not p.is_real]
    for phase in (1, *_PHASES) if free else (1,):
        turned = point | {symbol: point[symbol] * phase for symbol in free}
        with suppress(InputError, AccuracyError):
            value = sum_series(series, turned, _DIGITS + 2).value
            yield (
                turned,
                sympy.Float(value.real, 2 * _DIGITS) + sympy.I * sympy.Float(value.imag, 2 * _DIGITS),
            )


def _inside(series: ResidueSeries) -> Values | None:
    """Values at which the assumptions hold, and the terms fall fast."""
    integral, sample = series.integral, dict(series.cone.sample)
    usual = (
        usual_sample(integral.products, integral.point, sample)
        if integral.placing - sample.keys()
        else sample
    )
    generic = generic_sample(integral.placing)
    # The sample itself may be resonant, or so simple that a wrong formula would pass.
    nudged = {s: x if s.is_integer else x + generic[s] / 97 for s, x in usual.items() if s in generic}
    placings = (generic | values for values in (nudged, usual, {}))
    placing = next(
        (p for p in placings if all(a.xreplace(p) != sympy.false for a in series.assumptions)), None
    )
    if placing is None:
        return None
    arguments, found = [p for p in integral.parameters if p not in placing], []
    for sizes in islice(choices(_SIZES, repeat=len(arguments)), _MOST_TRIALS):
        point = placing | {
            s: _declared(s, x * (7 + k) / 7) for k, (s, x) in enumerate(zip(arguments, sizes, strict=True))
        }
        with suppress(InputError):
            found.append((convergence_rate(series, point), point))
            if found[-1][0] > 1:
                break
    fastest, point = max(found, key=lambda pair: pair[0], default=(0, {}))
    return point if fastest > 0 else None


def _declared(symbol: sympy.Symbol, size: sympy.Expr) -> sympy.Expr:
    size = sympy.ceiling(size) if symbol.is_integer else size
    return -size if symbol.is_nonpositive else size


def _agrees(form: sympy.Expr, point: Values, expected: sympy.Expr) -> bool:
    with suppress(TypeError, ValueError, ZeroDivisionError, NoConvergence):
        value = form.xreplace(point).evalf(2 * _DIGITS)
        return bool(abs(sympy.expand(value - expected)) <= abs(expected) / 10**_DIGITS)
    return False
