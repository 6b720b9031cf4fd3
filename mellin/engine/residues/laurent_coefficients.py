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

from mellin.engine.integrand.gamma_product import Affine, gamma_of, polygamma_at
from mellin.engine.size_limits import MAX_DEPTH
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
    return sympy.Add(*(a * b for some, others in pairs for a in some for b in others if a and b))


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
        if isinstance(expression, sympy.polygamma):
            return self._polygamma(expression)
        if expression.is_Mul or expression.is_Pow or isinstance(expression, sympy.exp | sympy.gamma):
            return self._product(list(sympy.Mul.make_args(expression)))
        if expression.func in _QUOTIENTS:
            return self.series(_QUOTIENTS[expression.func](*expression.args))
        return self._by_derivatives(expression)

    def _regular(self, expression: sympy.Expr, whole: sympy.Expr) -> list[sympy.Expr]:
        """The Taylor coefficients of a part of `whole` that must have no pole."""
        found = laurent(expression, self.symbol, self.length - 1)
        if min(found, default=0) < 0:
            raise self._singular(whole)
        return [found.get(k, _ZERO) for k in range(self.length)]

    def _product(self, factors: list[sympy.Expr]) -> _Truncated:
        """Gammas and powers add their logarithms, which is far less work than multiplying their series."""
        scale, logarithms, others = _ONE, [[_ZERO] * self.length], []
        for factor in factors:
            base, exponent = (sympy.E, factor.exp) if isinstance(factor, sympy.exp) else factor.as_base_exp()
            if not factor.has(self.symbol):
                scale *= factor
            elif not exponent.is_Integer:
                if not (first := self._regular(base, factor)[0]):
                    raise self._singular(factor)
                scale *= first ** self._regular(exponent, factor)[0]
                logarithms.append(self._regular(exponent * sympy.log(base), factor))
            elif not isinstance(base, sympy.gamma):
                others.append(self.series(base) ** int(exponent))
            elif steps := _steps_to_regular(argument := self._regular(base.args[0], factor)):
                factors += sympy.Mul.make_args(_lifted(base, steps) ** exponent)
            else:
                scale *= gamma_of(Affine((), argument[0]), ()) ** exponent
                logarithms.append([exponent * term for term in _derivative_at(-1, argument)])
        total = [sympy.Add(*column) for column in zip(*logarithms, strict=True)]
        return reduce(mul, others, _exponential(total, scale))

    def _polygamma(self, function: sympy.Expr) -> _Truncated:
        argument = self._regular(function.args[1], function)
        if steps := _steps_to_regular(argument):
            return self.series(_lifted(function, steps))
        return _Truncated.of(_derivative_at(int(function.args[0]), argument))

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


def _derivative_at(order: int, argument: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """The series of a polygamma at that of its argument; for the order -1, of log Γ less its first term."""
    value, *rest = argument
    step, terms, power = [_ZERO, *rest], [_ZERO] * len(argument), [_ONE, *[_ZERO] * len(rest)]
    for k in range(len(argument)):
        slope = polygamma_at(order + k, value) / factorial(k) if order + k >= 0 else _ZERO
        terms = [term + _dot([slope], [part]) for term, part in zip(terms, power, strict=True)]
        power = [_dot(power, step[j::-1]) for j in range(len(argument))]
    return terms


def _steps_to_regular(argument: Sequence[sympy.Expr]) -> int:
    """How far the argument of a Gamma has to be raised to leave the poles."""
    steps = 1 - int(argument[0]) if argument[0].is_Integer and argument[0] <= 0 else 0
    if steps > MAX_DEPTH + 1:
        raise InputError(f"a Gamma is expanded about its pole at {argument[0]}; the limit is -{MAX_DEPTH}")
    return steps


def _lifted(function: sympy.Expr, steps: int) -> sympy.Expr:
    """A Gamma or a polygamma by that of an argument some steps higher, which shows its pole as a fraction."""
    *order, x = function.args
    rungs = [x + k for k in range(steps)]
    if not order:
        return sympy.gamma(x + steps) / sympy.Mul(*rungs)
    (m,) = order
    poles = sympy.Add(*(rung ** -(m + 1) for rung in rungs))
    return sympy.polygamma(m, x + steps) - (-1) ** m * factorial(m) * poles
