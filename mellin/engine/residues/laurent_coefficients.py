"""The Laurent series of an integrand in one symbol: in ε, or in the distance from a hyperplane of poles.

`sympy.series` is far too slow for products of Gammas, and does not keep the Gammas apart from the polygammas.
So this module has its own arithmetic of truncated series.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from math import factorial
from operator import mul

import sympy

from mellin.engine.integrand.gamma_product import Affine, gamma_of, is_gamma_pole, polygamma_at
from mellin.engine.size_limits import MAX_POLE_DEPTH
from mellin.runtime.errors import InputError

_ANALYTIC = (sympy.log, sympy.sin, sympy.cos, sympy.sinh, sympy.cosh, sympy.atan, sympy.zeta, sympy.besselk)
"""The functions that are expanded by differentiating them."""
_QUOTIENTS = {
    sympy.tan: lambda x: sympy.sin(x) / sympy.cos(x),
    sympy.cot: lambda x: sympy.cos(x) / sympy.sin(x),
    sympy.sec: lambda x: 1 / sympy.cos(x),
    sympy.csc: lambda x: 1 / sympy.sin(x),
    sympy.tanh: lambda x: sympy.sinh(x) / sympy.cosh(x),
    sympy.factorial: lambda x: sympy.gamma(x + 1),
}
"""The functions that have poles, rewritten so that the poles come from a division or a Gamma."""
_MOST_TERMS = 48
"""The most terms that are taken of each factor. A pole of the highest order, 20, expanded through the highest
power, 8, takes 29. The rest is an arbitrary allowance for sums whose first terms cancel. The limit ends the
search where a denominator is identically 0."""
_ZERO, _ONE = sympy.S.Zero, sympy.S.One


def laurent_coefficients(expression: sympy.Expr, symbol: sympy.Symbol, highest: int) -> dict[int, sympy.Expr]:
    """The nonzero coefficients of the Laurent series at symbol = 0, by power, through the power `highest`.

    The order of the pole and the cancellations are not known beforehand, so the expansion is repeated with
    more terms until it reaches that power.
    """
    length = 1
    while length <= _MOST_TERMS:
        try:
            found = _Expander(symbol, length).series(expression)
        except ZeroDivisionError:  # All the terms that were taken of a denominator are 0.
            length *= 2
            continue
        if found.end > highest:
            return {k: found.scale * c for k, c in enumerate(found.terms, found.start) if c and k <= highest}
        length += highest + 1 - found.end
    raise InputError(f"the expansion in {symbol} takes more than {_MOST_TERMS} terms, which is the limit")


@dataclass(frozen=True)
class _TruncatedSeries:
    """scale · Σ terms[k]·ε^(start + k) + O(ε^end). The first of the terms is not 0."""

    terms: tuple[sympy.Expr, ...]
    start: int = 0
    scale: sympy.Expr = _ONE

    @staticmethod
    def of(terms: Sequence[sympy.Expr], start: int = 0) -> _TruncatedSeries:
        """The series with these terms, without its leading zeros."""
        zeros = next((k for k, term in enumerate(terms) if term.expand()), len(terms))
        return _TruncatedSeries(tuple(terms[zeros:]), start + zeros)

    @property
    def end(self) -> int:
        return self.start + len(self.terms)

    def __getitem__(self, power: int) -> sympy.Expr:
        return _dot([self.scale], [self.terms[power - self.start]]) if power >= self.start else _ZERO

    def __mul__(self, other: _TruncatedSeries) -> _TruncatedSeries:
        length = min(len(self.terms), len(other.terms))
        terms = tuple(_dot(self.terms, other.terms[k::-1]) for k in range(length))
        return _TruncatedSeries(terms, self.start + other.start, self.scale * other.scale)

    def __pow__(self, power: int) -> _TruncatedSeries:
        if power > 0:
            return reduce(mul, [self] * power)
        if not self.terms:
            raise ZeroDivisionError
        lead, inverse = self.terms[0], [_ONE]
        ratios = [-term / lead for term in self.terms[1:]]
        for _ in ratios:
            inverse.append(_dot(ratios, inverse[::-1]))
        return _TruncatedSeries(tuple(inverse), -self.start, 1 / (self.scale * lead)) ** -power


def _dot(left: Iterable[sympy.Expr], right: Iterable[sympy.Expr]) -> sympy.Expr:
    """The sum of the products, multiplied out so that like terms join."""
    pairs = zip(map(sympy.Add.make_args, left), map(sympy.Add.make_args, right), strict=False)
    return sympy.Add(*(a * b for some, others in pairs for a in some for b in others if a and b))


def _exponential(logarithm: Sequence[sympy.Expr], scale: sympy.Expr) -> _TruncatedSeries:
    """scale · exp(Σ logarithm[k]·εᵏ) over k ≥ 1, by the recurrence that follows from f' = (log f)'·f."""
    derivative, terms = [k * term for k, term in enumerate(logarithm)][1:], [_ONE]
    for k in range(1, len(logarithm)):
        terms.append(_dot(derivative, terms[::-1]) / k)
    return _TruncatedSeries(tuple(terms), 0, scale)


@dataclass(frozen=True)
class _Expander:
    """Expands with `length` terms of each factor. A sum whose first terms cancel is left with fewer."""

    symbol: sympy.Symbol
    length: int

    def series(self, expression: sympy.Expr) -> _TruncatedSeries:
        one = (_ONE, *[_ZERO] * (self.length - 1))
        if expression == self.symbol:
            return _TruncatedSeries(one, start=1)
        if not expression.has(self.symbol):
            return _TruncatedSeries(one, scale=expression)
        if expression.is_Add:
            parts = list(map(self.series, expression.args))
            start, end = min(part.start for part in parts), min(part.end for part in parts)
            sums = [sympy.Add(*(part[k] for part in parts)) for k in range(start, end)]
            return _TruncatedSeries.of(sums, start)
        if isinstance(expression, sympy.polygamma):
            return self._polygamma(expression)
        if expression.is_Mul or expression.is_Pow or isinstance(expression, sympy.exp | sympy.gamma):
            return self._product(list(sympy.Mul.make_args(expression)))
        if expression.func in _QUOTIENTS:
            return self.series(_QUOTIENTS[expression.func](*expression.args))
        return self._by_derivatives(expression)

    def _taylor(self, expression: sympy.Expr, factor: sympy.Expr) -> list[sympy.Expr]:
        """The Taylor coefficients of an expression within `factor`, which is refused if it has a pole."""
        found = laurent_coefficients(expression, self.symbol, self.length - 1)
        if min(found, default=0) < 0:
            raise self._no_series(factor)
        return [found.get(k, _ZERO) for k in range(self.length)]

    def _product(self, factors: list[sympy.Expr]) -> _TruncatedSeries:
        """The series of a product. For Gammas and powers it is faster to add the logarithms."""
        scale, logarithms, others = _ONE, [[_ZERO] * self.length], []
        for factor in factors:
            base, exponent = (sympy.E, factor.exp) if isinstance(factor, sympy.exp) else factor.as_base_exp()
            if not factor.has(self.symbol):
                scale *= factor
            elif not exponent.is_Integer:
                if not (first := self._taylor(base, factor)[0]):
                    raise self._no_series(factor)
                scale *= first ** self._taylor(exponent, factor)[0]
                logarithms.append(self._taylor(exponent * sympy.log(base), factor))
            elif not isinstance(base, sympy.gamma):
                others.append(self.series(base) ** int(exponent))
            elif steps := _shift_past_poles(argument := self._taylor(base.args[0], factor)):
                # The new factors are read later in this same loop.
                factors += sympy.Mul.make_args(_shifted_up(base, steps) ** exponent)
            else:
                scale *= gamma_of(Affine((), argument[0]), ()) ** exponent
                logarithms.append([exponent * term for term in _polygamma_series(-1, argument)])
        total = [sympy.Add(*column) for column in zip(*logarithms, strict=True)]
        return reduce(mul, others, _exponential(total, scale))

    def _polygamma(self, function: sympy.Expr) -> _TruncatedSeries:
        argument = self._taylor(function.args[1], function)
        if steps := _shift_past_poles(argument):
            return self.series(_shifted_up(function, steps))
        return _TruncatedSeries.of(_polygamma_series(int(function.args[0]), argument))

    def _by_derivatives(self, function: sympy.Expr) -> _TruncatedSeries:
        terms = [function.diff(self.symbol, k) / factorial(k) for k in range(self.length)]
        if not isinstance(function, _ANALYTIC) or any(term.has(sympy.Derivative) for term in terms):
            raise InputError(f"the derivatives of {function} in {self.symbol} are not supported")
        terms = [term.xreplace({self.symbol: _ZERO}) for term in terms]
        if any(term.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.AccumBounds) for term in terms):
            raise self._no_series(function)
        return _TruncatedSeries.of(terms)

    def _no_series(self, part: sympy.Expr) -> InputError:
        return InputError(f"{part} has no Laurent series at {self.symbol} = 0")


def _polygamma_series(order: int, argument: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """The series of ψ⁽ᵒʳᵈᵉʳ⁾, given that of its argument. The order -1 gives log Γ without its constant."""
    value, *rest = argument
    step, terms, power = [_ZERO, *rest], [_ZERO] * len(argument), [_ONE, *[_ZERO] * len(rest)]
    for k in range(len(argument)):
        coefficient = polygamma_at(order + k, value) / factorial(k) if order + k >= 0 else _ZERO
        terms = [term + _dot([coefficient], [part]) for term, part in zip(terms, power, strict=True)]
        power = [_dot(power, step[j::-1]) for j in range(len(argument))]
    return terms


def _shift_past_poles(argument: Sequence[sympy.Expr]) -> int:
    """The integer that raises the argument of a Gamma from a pole to 1, or 0 if it is at no pole."""
    steps = 1 - int(argument[0]) if is_gamma_pole(argument[0]) else 0
    if steps > MAX_POLE_DEPTH + 1:
        raise InputError(
            f"a Gamma is expanded about its pole at {argument[0]}; the limit is -{MAX_POLE_DEPTH}"
        )
    return steps


def _shifted_up(function: sympy.Expr, steps: int) -> sympy.Expr:
    """Γ(x) or a polygamma in terms of its value at x + steps, so that its poles are explicit fractions."""
    *order, x = function.args
    arguments = [x + k for k in range(steps)]
    if not order:
        return sympy.gamma(x + steps) / sympy.Mul(*arguments)
    (m,) = order
    poles = sympy.Add(*(argument ** -(m + 1) for argument in arguments))
    return sympy.polygamma(m, x + steps) - (-1) ** m * factorial(m) * poles
