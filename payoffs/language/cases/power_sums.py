"""Sums of terms c · S^p · log(S)^m: what a payoff is between two breakpoints."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import reduce
from math import comb
from operator import mul

import sympy

from payoffs.language.cases.coefficient_algebra import expanded, times
from payoffs.language.payoff import CurveProfile, S
from payoffs.language.payoff_limits import MAX_LOGS, MAX_TERMS, Outside, too_intricate


@dataclass(frozen=True)
class Radical:
    """(side · (log(S) - root))^exponent, which is real on that side of the root only."""

    root: sympy.Expr
    side: int
    exponent: sympy.Expr


@dataclass(frozen=True)
class Bend:
    """A power of 1 + x, 1 - x, exp(-x) or log(1 + x)/x, where x = exp(slope·(log(S) - root))."""

    profile: CurveProfile
    root: sympy.Expr
    slope: sympy.Expr
    exponent: sympy.Expr


@dataclass(frozen=True)
class Shape:
    """S^power · log(S)^logs · radical."""

    power: sympy.Expr = sympy.S.Zero
    logs: int = 0
    radical: Radical | Bend | None = None

    def __mul__(self, other: Shape) -> Shape:
        if self.logs + other.logs > MAX_LOGS:
            raise Outside(f"a whole power of a logarithm may be at most {MAX_LOGS}")
        return Shape(self.power + other.power, self.logs + other.logs, _merged(self.radical, other.radical))


def _merged(first: Radical | Bend | None, second: Radical | Bend | None) -> Radical | Bend | None:
    if not (first and second):
        return first or second
    if replace(first, exponent=second.exponent) != second:
        kind = "curves" if Bend in (type(first), type(second)) else "fractional powers of logarithms"
        raise Outside(f"it multiplies different {kind}")
    return replace(first, exponent=first.exponent + second.exponent)


@dataclass(frozen=True)
class PowerSum:
    """Distinct shapes, each with an expanded coefficient that is not plainly zero."""

    terms: tuple[tuple[Shape, sympy.Expr], ...] = field(compare=False)
    _unordered: frozenset[tuple[Shape, sympy.Expr]]

    @staticmethod
    def of(terms: Iterable[tuple[Shape, sympy.Expr]]) -> PowerSum:
        gathered: dict[Shape, list[sympy.Expr]] = {}
        for shape, coefficient in terms:
            gathered.setdefault(shape, []).append(coefficient)
        totals = ((shape, sympy.Add(*coefficients)) for shape, coefficients in gathered.items())
        kept = tuple((shape, total) for shape, total in totals if total != 0)
        if sum(len(sympy.Add.make_args(total)) for _, total in kept) > MAX_TERMS:
            raise too_intricate()
        return PowerSum(kept, frozenset(kept))

    @property
    def constant(self) -> sympy.Expr | None:
        """The value, if it does not depend on S."""
        return self[Shape()] if all(shape == Shape() for shape, _ in self.terms) else None

    @property
    def size(self) -> int:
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
        if self.size * other.size > 4 * MAX_TERMS:
            raise too_intricate()
        return PowerSum.of((a * b, times(c, d)) for a, c in self.terms for b, d in other.terms)

    def shifted(self, origin: sympy.Expr) -> PowerSum:
        """The same function, with `logs` counting powers of log(S) - origin."""
        return PowerSum.of(
            (
                Shape(shape.power, kept, shape.radical),
                times(c * comb(shape.logs, kept), *[origin] * (shape.logs - kept)),
            )
            for shape, c in self.terms
            for kept in range(shape.logs, -1, -1)
        )

    def without_whole_radicals(self) -> PowerSum:
        """With each radical whose exponents have added up to a whole number multiplied out."""
        if not any(shape.radical for shape, _ in self.terms):
            return self
        total = ZERO_SUM
        for shape, coefficient in self.terms:
            radical, part = shape.radical, single_term(coefficient, shape)
            if isinstance(radical, Radical) and radical.exponent.is_Integer:
                base = single_term(sympy.Integer(radical.side), Shape(logs=1)) - single_term(
                    radical.side * radical.root
                )
                part = reduce(
                    mul,
                    [base] * int(radical.exponent),
                    single_term(coefficient, Shape(shape.power, shape.logs)),
                )
            total += part
        return total

    def as_sympy(self) -> sympy.Expr:
        """The sum without its radicals."""
        return sympy.Add(*(c * S**shape.power * sympy.log(S) ** shape.logs for shape, c in self.terms))


def single_term(coefficient: sympy.Expr, shape: Shape | None = None) -> PowerSum:
    """A sum of one term, by default a constant."""
    return PowerSum.of([(shape or Shape(), expanded(coefficient))])


ZERO_SUM, ONE = single_term(sympy.S.Zero), single_term(sympy.S.One)
