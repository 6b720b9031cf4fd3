"""A series of one index in named functions, where SymPy knows its hypergeometric sum."""

import math

import sympy

from mellin.engine.records import Family
from mellin.engine.series import ResidueSeries

_TERMS, _DIGITS = 80, 20


def named(series: ResidueSeries) -> sympy.Expr | None:
    """The sum in closed form, or None. It is checked against the terms at small arguments."""
    if any(len(family.indices) > 1 for family in series.families):
        return None
    total = sympy.expand(sympy.Add(*map(_sum_of, series.families)))
    return None if total.has(sympy.Sum, sympy.hyper, sympy.Piecewise) or not _agrees(total, series) else total


def _sum_of(family: Family) -> sympy.Expr:
    """Terms a whole period apart have a rational ratio, so each class of the index is summed alone."""
    if not family.indices or family.indices[0].count is not None:
        return family.as_sympy().doit()
    n = family.indices[0].symbol
    period = math.lcm(*(gamma.form.slopes[0].as_coeff_Mul()[0].q for gamma in family.product.gammas))
    terms = (family.term.xreplace({n: period * n + first}) for first in range(period))
    return sympy.Add(*(sympy.Sum(term, (n, 0, _last_index(term, n))).doit() for term in terms))


def _last_index(term: sympy.Expr, n: sympy.Symbol) -> sympy.Expr:
    """A factor 1/Γ(m - n) with a whole m ends the series."""
    below = (gamma.args[0] + n for gamma in term.as_numer_denom()[1].atoms(sympy.gamma))
    return sympy.Min(*(m - 1 for m in below if m.is_Integer))


def _agrees(total: sympy.Expr, series: ResidueSeries) -> bool:
    parameters = series.integral.parameters
    point = {p: sympy.Rational(3 + i, 7) for i, p in enumerate(parameters)} | dict(series.cone.sample)
    terms = [term for family in series.families for term in _first_terms(family, point)]
    expected = sympy.Add(*(term.evalf(2 * _DIGITS) for term in terms))
    return bool(abs(total.xreplace(point).evalf(2 * _DIGITS) - expected) < abs(expected) / 10**_DIGITS)


def _first_terms(family: Family, point: dict[sympy.Symbol, sympy.Expr]) -> list[sympy.Expr]:
    term = family.term.xreplace(point)
    if not family.indices:
        return [term]
    (index,) = family.indices
    count = _TERMS if index.count is None else int(index.count.xreplace(point))
    return [term.xreplace({index.symbol: sympy.Integer(n)}) for n in range(count)]
