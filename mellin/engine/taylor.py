"""Laurent series of an integrand in one symbol: in ε, or in the distance from a polar hyperplane.

`sympy.series` is far too slow for products of Gammas, and does not keep the Gammas apart from the polygammas.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from math import factorial
from operator import mul

import sympy

from mellin.engine.product import Affine, gamma_of, polygamma_at
from mellin.runtime.errors import InputError

_ANALYTIC = (sympy.log, sympy.sin, sympy.cos, sympy.sinh, sympy.cosh, sympy.atan, sympy.zeta, sympy.besselk)
_QUOTIENTS = {
    sympy.tan: lambda x: sympy.sin(x) / sympy.cos(x),
    sympy.cot: lambda x: sympy.cos(x) / sympy.sin(x),
    sympy.sec: lambda x: 1 / sympy.cos(x),
    sympy.csc: lambda x: 1 / sympy.sin(x),
    sympy.tanh: lambda x: sympy.sinh(x) / sympy.cosh(x),
    sympy.factorial: lambda x: sympy.gamma(x + 1),
}
_MOST_TERMS = 48
_ZERO, _ONE = sympy.S.Zero, sympy.S.One


def laurent(expression: sympy.Expr, symbol: sympy.Symbol, highest: int) -> dict[int, sympy.Expr]:
    """The coefficients that are not 0, up to that of the highest power."""
    length = 1
    while length <= _MOST_TERMS:
        try:
            found = _Expander(symbol, length).series(expression)
        except ZeroDivisionError:
            length *= 2
            continue
        if found.end > highest:
            return {k: found.scale * c for k, c in enumerate(found.terms, found.start) if c and k <= highest}
        length += highest + 1 - found.end
    raise InputError(f"the expansion in {symbol} takes more than {_MOST_TERMS} terms, which is the limit")


@dataclass(frozen=True)
class _Truncated:
    """scale · Σ terms[k] ε^(start + k), where what follows is unknown. The first term is not 0."""

    terms: tuple[sympy.Expr, ...]
    start: int = 0
    scale: sympy.Expr = _ONE

    @staticmethod
    def of(terms: Sequence[sympy.Expr], start: int = 0) -> _Truncated:
        zeros = next((k for k, term in enumerate(terms) if term.expand()), len(terms))
        return _Truncated(tuple(terms[zeros:]), start + zeros)

    @property
    def end(self) -> int:
        return self.start + len(self.terms)

    def __getitem__(self, power: int) -> sympy.Expr:
        return _dot([self.scale], [self.terms[power - self.start]]) if power >= self.start else _ZERO

    def __mul__(self, other: _Truncated) -> _Truncated:
        length = min(len(self.terms), len(other.terms))
        terms = tuple(_dot(self.terms, other.terms[k::-1]) for k in range(length))
        return _Truncated(terms, self.start + other.start, self.scale * other.scale)

    def __pow__(self, power: int) -> _Truncated:
        if power > 0:
            return reduce(mul, [self] * power)
        if not self.terms:
            raise ZeroDivisionError
        lead, inverse = self.terms[0], [_ONE]
        ratios = [-term / lead for term in self.terms[1:]]
        for _ in ratios:
            inverse.append(_dot(ratios, inverse[::-1]))
        return _Truncated(tuple(inverse), -self.start, 1 / (self.scale * lead)) ** -power


def _dot(left: Iterable[sympy.Expr], right: Iterable[sympy.Expr]) -> sympy.Expr:
    """The sum of the products, multiplied out so that like terms join."""
    pairs = zip(map(sympy.Add.make_args, left), map(sympy.Add.make_args, right), strict=False)
    return sympy.Add(*(a * b for some, others in pairs for a in some for b in others))


def _exponential(logarithm: Sequence[sympy.Expr], scale: sympy.Expr) -> _Truncated:
    """The series with this logarithm, but with `scale` for its first term."""
    slopes, terms = [k * term for k, term in enumerate(logarithm)][1:], [_ONE]
    for k in range(1, len(logarithm)):
        terms.append(_dot(slopes, terms[::-1]) / k)
    return _Truncated(tuple(terms), 0, scale)


@dataclass(frozen=True)
class _Expander:
    """Takes `length` terms of each factor. A sum whose first terms cancel has fewer."""

    symbol: sympy.Symbol
    length: int

    def series(self, expression: sympy.Expr) -> _Truncated:
        if expression == self.symbol or not expression.has(self.symbol):
            is_symbol = expression == self.symbol
            return _Truncated(
                (_ONE, *[_ZERO] * (self.length - 1)), int(is_symbol), _ONE if is_symbol else expression
            )
        if expression.is_Add:
            parts = list(map(self.series, expression.args))
            start, end = min(part.start for part in parts), min(part.end for part in parts)
            return _Truncated.of([sympy.Add(*(part[k] for part in parts)) for k in range(start, end)], start)
        if expression.is_Mul:
            return reduce(mul, map(self.series, expression.args))
        if expression.is_Pow and expression.exp.is_Integer:
            return self.series(expression.base) ** int(expression.exp)
        if expression.is_Pow or isinstance(expression, sympy.exp):
            return self._power(expression)
        if isinstance(expression, sympy.gamma | sympy.polygamma):
            return self._gamma(expression)
        if expression.func in _QUOTIENTS:
            return self.series(_QUOTIENTS[expression.func](*expression.args))
        return self._by_derivatives(expression)

    def _regular(self, expression: sympy.Expr, whole: sympy.Expr) -> list[sympy.Expr]:
        """The Taylor coefficients of a part of `whole` that must have no pole."""
        found = laurent(expression, self.symbol, self.length - 1)
        if min(found, default=0) < 0:
            raise self._singular(whole)
        return [found.get(k, _ZERO) for k in range(self.length)]

    def _power(self, power: sympy.Expr) -> _Truncated:
        base, exponent = (sympy.E, power.exp) if isinstance(power, sympy.exp) else power.args
        if not (first := self._regular(base, power)[0]):
            raise self._singular(power)
        logarithm = self._regular(exponent * sympy.log(base), power)
        return _exponential(logarithm, first ** self._regular(exponent, power)[0])

    def _gamma(self, function: sympy.Expr) -> _Truncated:
        *order, argument = function.args
        value, *rest = self._regular(argument, function)
        if value.is_Integer and value <= 0:
            return self.series(_lifted(function, 1 - int(value)))
        # The Taylor series of log Γ or of a polygamma, with the series of the argument put in.
        first, step = order[0] if order else -1, [_ZERO, *rest]
        terms, power = [_ZERO] * self.length, [_ONE, *[_ZERO] * len(rest)]
        for k in range(self.length):
            slope = polygamma_at(first + k, value) / factorial(k) if first + k >= 0 else _ZERO
            terms = [term + _dot([slope], [part]) for term, part in zip(terms, power, strict=True)]
            power = [_dot(power, step[j::-1]) for j in range(self.length)]
        return _Truncated.of(terms) if order else _exponential(terms, gamma_of(Affine((), value), ()))

    def _by_derivatives(self, function: sympy.Expr) -> _Truncated:
        terms = [function.diff(self.symbol, k) / factorial(k) for k in range(self.length)]
        if not isinstance(function, _ANALYTIC) or any(term.has(sympy.Derivative) for term in terms):
            raise InputError(f"the derivatives of {function} in {self.symbol} are not supported")
        terms = [term.xreplace({self.symbol: _ZERO}) for term in terms]
        if any(term.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.AccumBounds) for term in terms):
            raise self._singular(function)
        return _Truncated.of(terms)

    def _singular(self, part: sympy.Expr) -> InputError:
        return InputError(f"{part} has no Laurent series at {self.symbol} = 0")


def _lifted(function: sympy.Expr, steps: int) -> sympy.Expr:
    """A Gamma or a polygamma by that of an argument some steps higher, which shows its pole as a fraction."""
    *order, x = function.args
    rungs = [x + k for k in range(steps)]
    if not order:
        return sympy.gamma(x + steps) / sympy.Mul(*rungs)
    (m,) = order
    poles = sympy.Add(*(rung ** -(m + 1) for rung in rungs))
    return sympy.polygamma(m, x + steps) - (-1) ** m * factorial(m) * poles
