"""A formula with the first few values of every index: as a SymPy expression, and as a statement to print."""

import numbers
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product as choices
from math import inf, prod
from typing import Any

import sympy

from mellin.engine.display.arrangement import Equation, Summation
from mellin.engine.poles.pole_records import Limits
from mellin.engine.residues.closed_folds import LowerGamma
from mellin.runtime.errors import InputError
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.statement import Statement, price_as_sympy

MOST_VALUES = 1000
"""The most values of an index. It is a documented limit, far beyond what is summed in floats."""

_MOST_TERMS_WRITTEN, _LONGEST_SUM_WRITTEN = 4000, 2000
"""Up to so many terms are written out in all, for which `lambdify` takes a few seconds, and so many in one
sum, since Python cannot compile one of 3,000 terms."""

_MOST_TERMS_PRINTED = 24
"""A series is printed term by term up to this many, which fit on a screen. That is 3 values of each index for
Variance Gamma."""


def checked_count(count: Any, parts: Sequence[PartFormula]) -> int:
    """The number of values of each index, for a formula that is no integral."""
    if (
        isinstance(count, bool)
        or not isinstance(count, numbers.Integral)
        or not 1 <= int(count) <= MOST_VALUES
    ):
        raise InputError(
            f"the number of terms must be a whole number from 1 to {MOST_VALUES}, not {count!r:.60}"
        )
    for reason in (part.no_series for part in parts if part.no_series):
        raise InputError(f"the formula is an integral, and has no terms: no series was found, since {reason}")
    return int(count)


def partial_sum(part: PartFormula, count: int) -> sympy.Expr:
    """The price with each sum cut short. It is written out term by term, unless those are too many."""
    whole = price_as_sympy(part)
    if part.is_sampled:
        # Its only sums are over the fixings.
        return whole
    cut = _cut_short(whole, count)
    finite = _written_out(cut) if _term_count(cut) <= _MOST_TERMS_WRITTEN else cut
    finite = finite.replace(_is_reciprocal_gamma, _finite_at_poles).replace(
        sympy.polygamma, _reflected_digamma
    )
    return finite.replace(sympy.lowergamma, LowerGamma)


def truncated(statement: Statement, count: int) -> Statement:
    """The statement with each sum cut short."""

    def equations(given: Sequence[Equation]) -> tuple[Equation, ...]:
        return tuple(_truncated_equation(equation, count) for equation in given)

    if statement.part.is_sampled:
        return statement
    changed = {name: equations(getattr(statement, name)) for name in ("price", "series", "shorthand")}
    return replace(statement, **changed)  # type: ignore[arg-type]


def _truncated_equation(equation: Equation, count: int) -> Equation:
    closed, series = _cut_short(equation.closed, count), equation.series
    if series:
        summations = [replace(s, limits=_first_values(s.limits, count)) for s in series.summations]
        if sum(_size(s.limits) for s in summations) <= _MOST_TERMS_PRINTED:
            terms = (
                s.constant * term for s in summations for term in _terms(sympy.Mul(*s.factors), s.limits)
            )
            summations = [Summation(term, (), ()) for term in terms if term != 0] or [
                Summation(sympy.S.Zero, (), ())
            ]
        series = replace(series, summations=tuple(summations))
    return replace(equation, closed=closed, series=series)


def _cut_short(expression: sympy.Expr, count: int) -> sympy.Expr:
    return expression.replace(sympy.Sum, lambda term, *limits: sympy.Sum(term, *_first_values(limits, count)))


def _first_values(limits: Sequence[Limits], count: int) -> tuple[Limits, ...]:
    return tuple((index, first, sympy.Min(last, first + count - 1)) for index, first, last in limits)


def _size(limits: Sequence[Limits]) -> float:
    """The number of terms. It counts as infinite if a parameter ends a range."""
    return prod(int(last - first) + 1 if last.is_Integer else inf for _, first, last in limits)


def _term_count(expression: sympy.Basic) -> float:
    """How many terms all the sums in an expression have."""
    if isinstance(expression, sympy.Sum):
        size = _size(expression.limits)
        return size * max(_term_count(expression.function), 1) if size <= _LONGEST_SUM_WRITTEN else inf
    return sum(map(_term_count, expression.args))


def _terms(term: sympy.Expr, limits: Sequence[Limits]) -> Iterator[sympy.Expr]:
    indices = [index for index, _, _ in limits]
    for values in choices(*(map(sympy.Integer, range(first, last + 1)) for _, first, last in limits)):
        yield term.xreplace(dict(zip(indices, values, strict=True)))


def _written_out(expression: sympy.Expr) -> sympy.Expr:
    return expression.replace(sympy.Sum, lambda term, *limits: sympy.Add(*_terms(term, limits)))


def _is_reciprocal_gamma(node: sympy.Basic) -> bool:
    return bool(node.is_Pow and isinstance(node.base, sympy.gamma) and node.exp.is_negative)


def _finite_at_poles(power: sympy.Pow) -> sympy.Expr:
    """1/Γ(x) by the reflection formula where x may be at a pole, at which SciPy and mpmath give no value."""
    (x,) = power.base.args
    if x.is_positive:
        return power
    reflected = sympy.gamma(1 - x) * _sine(x) / sympy.pi
    return sympy.Piecewise((1 / power.base, x > 0), (reflected, True), evaluate=False) ** -power.exp


def _reflected_digamma(order: sympy.Expr, x: sympy.Expr) -> sympy.Expr:
    """ψ(x) with the same sine, which cancels in the derivative ψ(x)/Γ(x) of the function above."""
    if order != 0 or x.is_positive or x.is_number:
        return sympy.polygamma(order, x)
    reflected = sympy.polygamma(0, 1 - x) - sympy.pi * sympy.cos(sympy.pi * x) / _sine(x)
    return sympy.Piecewise((sympy.polygamma(0, x), x > 0), (reflected, True), evaluate=False)


def _sine(x: sympy.Expr) -> sympy.Expr:
    """sin(πx) for x ≤ 0, as sin(π·|1 - x|). Since π is rounded, that is never exactly 0, even at x = 0."""
    return sympy.sin(sympy.pi * sympy.Abs(1 - x, evaluate=False), evaluate=False)
