"""Sums of terms c · S^p · log(S)^m, which are what a payoff pays between two levels.

A term may have one further factor that is no such power: a `LogFactor` or a `CurveFactor`.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import reduce
from math import comb
from operator import mul

import sympy

from payoffs.language.cases.coefficient_algebra import expanded, expanded_product
from payoffs.language.payoff import CurveProfile, S
from payoffs.language.payoff_limits import MAX_LOGS, MAX_TERMS, Unsupported, too_large_error


@dataclass(frozen=True)
class LogFactor:
    """The factor (side · (log(S) - log_level))^exponent, which is real on one side of the level only."""

    log_level: sympy.Expr
    side: int
    exponent: sympy.Expr


@dataclass(frozen=True)
class CurveFactor:
    """A power of 1 + x, 1 - x, exp(-x) or log(1 + x)/x, where x = exp(slope·(log(S) - log_level))."""

    profile: CurveProfile
    log_level: sympy.Expr
    slope: sympy.Expr
    exponent: sympy.Expr


FurtherFactor = LogFactor | CurveFactor | None
"""The factor of a term beside its powers of S and of log(S), if it has one."""


@dataclass(frozen=True)
class Shape:
    """A term without its coefficient: S^power · log(S)^logs, times `factor` if there is one."""

    power: sympy.Expr = sympy.S.Zero
    logs: int = 0
    factor: FurtherFactor = None

    def __mul__(self, other: Shape) -> Shape:
        if self.logs + other.logs > MAX_LOGS:
            raise Unsupported(f"a whole power of a logarithm may be at most {MAX_LOGS}")
        factor = _product_of_factors(self.factor, other.factor)
        return Shape(self.power + other.power, self.logs + other.logs, factor)


def _product_of_factors(first: FurtherFactor, second: FurtherFactor) -> FurtherFactor:
    """The product of two further factors. It is supported only if they are powers of one base."""
    if not (first and second):
        return first or second
    if replace(first, exponent=second.exponent) != second:
        kind = "curves" if CurveFactor in (type(first), type(second)) else "fractional powers of logarithms"
        raise Unsupported(f"it multiplies different {kind}")
    return replace(first, exponent=first.exponent + second.exponent)


@dataclass(frozen=True)
class PowerSum:
    """A sum of distinct shapes, each with an expanded coefficient that is not plainly zero.

    Two sums are equal whatever the order of their terms. `total[shape]` is the coefficient of a shape.
    """

    terms: tuple[tuple[Shape, sympy.Expr], ...] = field(compare=False)
    _term_set: frozenset[tuple[Shape, sympy.Expr]]

    @staticmethod
    def of(terms: Iterable[tuple[Shape, sympy.Expr]]) -> PowerSum:
        """The sum of these pairs of a shape and a coefficient, with like terms gathered."""
        gathered: dict[Shape, list[sympy.Expr]] = {}
        for shape, coefficient in terms:
            gathered.setdefault(shape, []).append(coefficient)
        totals = ((shape, sympy.Add(*coefficients)) for shape, coefficients in gathered.items())
        kept = tuple((shape, total) for shape, total in totals if total != 0)
        if sum(len(sympy.Add.make_args(total)) for _, total in kept) > MAX_TERMS:
            raise too_large_error()
        return PowerSum(kept, frozenset(kept))

    @property
    def constant(self) -> sympy.Expr | None:
        """The value of the sum if it does not depend on S, and otherwise None."""
        return self[Shape()] if all(shape == Shape() for shape, _ in self.terms) else None

    @property
    def size(self) -> int:
        """The number of terms, once the coefficients are multiplied out."""
        return sum(len(sympy.Add.make_args(coefficient)) for _, coefficient in self.terms)

    def __getitem__(self, shape: Shape) -> sympy.Expr:
        return dict(self.terms).get(shape, sympy.S.Zero)

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: PowerSum) -> PowerSum:
        return PowerSum.of(self.terms + other.terms)

    def __neg__(self) -> PowerSum:
        return PowerSum.of((shape, -coefficient) for shape, coefficient in self.terms)

    def __sub__(self, other: PowerSum) -> PowerSum:
        return self + -other

    def __mul__(self, other: PowerSum) -> PowerSum:
        # Like terms will be gathered, so the product may start with more than the limit. The 4 is arbitrary.
        if self.size * other.size > 4 * MAX_TERMS:
            raise too_large_error()
        return PowerSum.of((a * b, expanded_product(c, d)) for a, c in self.terms for b, d in other.terms)

    def shifted(self, origin: sympy.Expr) -> PowerSum:
        """The same function with `logs` counting powers of log(S) - origin, by the binomial theorem."""
        return PowerSum.of(
            (
                Shape(shape.power, kept, shape.factor),
                expanded_product(c * comb(shape.logs, kept), *[origin] * (shape.logs - kept)),
            )
            for shape, c in self.terms
            for kept in range(shape.logs, -1, -1)
        )

    def multiplier_of(self, factor: FurtherFactor) -> PowerSum:
        """The terms that have this further factor, each without it."""
        return PowerSum.of((Shape(s.power, s.logs), c) for s, c in self.terms if s.factor == factor)

    def with_whole_log_factors_expanded(self) -> PowerSum:
        """The sum with each `LogFactor` multiplied out whose exponent has become whole."""
        if not any(shape.factor for shape, _ in self.terms):
            return self
        total = ZERO_SUM
        for shape, coefficient in self.terms:
            factor, term = shape.factor, single_term(coefficient, shape)
            if isinstance(factor, LogFactor) and factor.exponent.is_Integer:
                side = sympy.Integer(factor.side)
                base = single_term(side, Shape(logs=1)) - single_term(side * factor.log_level)
                rest = single_term(coefficient, Shape(shape.power, shape.logs))
                term = reduce(mul, [base] * int(factor.exponent), rest)
            total += term
        return total

    def as_sympy(self) -> sympy.Expr:
        """The sum as an expression. It must have no further factors."""
        return sympy.Add(*(c * S**shape.power * sympy.log(S) ** shape.logs for shape, c in self.terms))


def single_term(coefficient: sympy.Expr, shape: Shape | None = None) -> PowerSum:
    """A sum of one term, by default a constant."""
    return PowerSum.of([(shape or Shape(), expanded(coefficient))])


ZERO_SUM, ONE = single_term(sympy.S.Zero), single_term(sympy.S.One)
