"""A Mellin-Barnes integral on a straight contour: the way in to the engine."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy

from mellin.engine.limits import MAX_FOLDS
from mellin.engine.product import Product
from mellin.engine.reading import read_product
from mellin.engine.records import Cone, Geometry
from mellin.engine.series import Series
from mellin.engine.values import by_symbol, exact, name_of, parameter_values
from mellin.runtime.errors import InputError
from mellin.runtime.result import Result
from mellin.syntax.integrand import parse_integrand, parse_number

Contour = Mapping[Any, Any] | Sequence[Any]
Given = Mapping[Any, Any] | None


@dataclass(frozen=True, init=False)
class MellinBarnes:
    """(2πi)^-N times the integral of `integrand` over Re s = contour.

    `contour` maps each variable to its real part, which may hold parameters. None, or a plain list of the
    variables, asks for a point at which the argument of every Gamma of the numerator is positive.
    """

    integrand: sympy.Expr
    variables: tuple[sympy.Symbol, ...]
    _point: tuple[sympy.Expr | None, ...]
    product: Product = field(repr=False, compare=False)

    def __init__(self, integrand: sympy.Expr, contour: Contour) -> None:
        if not isinstance(integrand, sympy.Expr):
            raise InputError("the integrand must be a SymPy expression; MellinBarnes.parse reads text")
        integrand = exact(integrand)
        variables, point = _read_contour(contour, integrand)
        product = read_product(integrand, variables)
        self.__dict__.update(integrand=integrand, variables=variables, _point=point, product=product)

    @classmethod
    def parse(cls, text: str, contour: Contour) -> MellinBarnes:
        """The integral of an integrand given as text."""
        return cls(parse_integrand(text), contour)

    @property
    def contour(self) -> dict[sympy.Symbol, sympy.Expr | None]:
        """The real part of each variable, as it was given."""
        return dict(zip(self.variables, self._point, strict=True))

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The other symbols of the integrand and of the contour, by name."""
        symbols = self.integrand.free_symbols.union(*(c.free_symbols for c in self._point if c is not None))
        return tuple(sorted(symbols - set(self.variables), key=str))

    def subs(self, values: Mapping[Any, Any]) -> MellinBarnes:
        """The integral with numbers or SymPy expressions in place of some parameters."""
        moves = {symbol: _expression(v) for symbol, v in by_symbol(values, list(self.parameters)).items()}
        contour = {s: c if c is None else c.xreplace(moves) for s, c in self.contour.items()}
        return MellinBarnes(self.integrand.xreplace(moves), contour)

    def evaluate(self, parameters: Given = None, digits: int = 15) -> Result:
        """The value to this many digits, by the best convergent series where there is one."""
        from mellin.engine.numerics.evaluation import evaluate

        return evaluate(self, parameter_values(parameters, self.parameters), digits)

    def quadrature(self, parameters: Given = None, digits: int = 15) -> Result:
        """The value by integration straight along the contour, for one or two folds."""
        from mellin.engine.numerics.quadrature import quadrature

        return quadrature(self, parameter_values(parameters, self.parameters), digits)


def _read_contour(contour: Contour, integrand: sympy.Expr) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    if isinstance(contour, str) or not isinstance(contour, Mapping | Sequence) or not contour:
        raise InputError("the contour must map each variable of integration to its real part")
    if len(contour) > MAX_FOLDS:
        raise InputError(f"the integral has {len(contour)} folds; the limit is {MAX_FOLDS}")
    given = contour if isinstance(contour, Mapping) else dict.fromkeys(contour)
    symbols = {symbol.name: symbol for symbol in integrand.free_symbols}
    if absent := [name for name in map(name_of, given) if name not in symbols]:
        raise InputError(f"the variable {absent[0]} of the contour is not in the integrand")
    variables = tuple(symbols[name_of(key)] for key in given)
    return variables, tuple(None if c is None else _coordinate(c, symbols) for c in given.values())


def _coordinate(value: Any, symbols: Mapping[str, sympy.Symbol]) -> sympy.Expr:
    coordinate = _expression(value)
    return coordinate.xreplace({s: symbols.get(s.name, s) for s in coordinate.free_symbols})


def _expression(value: Any) -> sympy.Expr:
    symbolic = isinstance(value, sympy.Expr) and value.free_symbols
    return exact(value) if symbolic else parse_number(value)
