"""A Mellin-Barnes integral on a straight contour: the way in to the engine."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeVar

import sympy

from mellin.engine.contour import completed, usual_sample
from mellin.engine.derivation import Derivation, derivation
from mellin.engine.geometry import characteristic_vector, check_contour, placing_symbols
from mellin.engine.limits import MAX_FOLDS
from mellin.engine.product import Product
from mellin.engine.reading import read_product
from mellin.engine.records import Cone, Geometry
from mellin.engine.sample import NeedsSample, Sample
from mellin.engine.series import Series
from mellin.engine.simplify import simplify_integrand
from mellin.engine.turns import in_turn
from mellin.engine.values import Values, by_symbol, declared, name_of, parameter_values, sample_values
from mellin.runtime.errors import InputError
from mellin.runtime.result import Result
from mellin.syntax.integrand import exact_floats, parse_integrand, parse_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Contour = Mapping[Any, Any] | Sequence[Any]
Given = Mapping[Any, Any] | None
Answer = TypeVar("Answer")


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

    @in_turn
    def __init__(self, integrand: sympy.Expr, contour: Contour) -> None:
        if not isinstance(integrand, sympy.Expr):
            raise InputError("the integrand must be a SymPy expression; MellinBarnes.parse reads text")
        integrand = exact_floats(integrand)
        variables, point = _read_contour(contour, integrand)
        product = simplify_integrand(read_product(integrand, variables))
        if not placing_symbols(product, point):
            point = completed(product, point, Sample())
        if None not in point:
            check_contour(product, point)
        self.__dict__.update(integrand=integrand, variables=variables, _point=point, product=product)

    @classmethod
    @in_turn
    def parse(cls, text: str, contour: Contour) -> MellinBarnes:
        """The integral of an integrand given as text."""
        return cls(parse_integrand(text), contour)

    @property
    def contour(self) -> dict[sympy.Symbol, sympy.Expr | None]:
        """The real part of each variable; None where it is left open and depends on the parameters."""
        return dict(zip(self.variables, self._point, strict=True))

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The other symbols of the integrand and of the contour, by name."""
        symbols = self.integrand.free_symbols.union(*(c.free_symbols for c in self._point if c is not None))
        return tuple(sorted(symbols - set(self.variables), key=str))

    @property
    def characteristic_vector(self) -> tuple[sympy.Expr, ...]:
        """Δ: the sum of the slopes of the Gammas of the numerator, less those of the denominator."""
        return characteristic_vector(self.product)

    @in_turn
    def geometry(self, at: Given = None) -> Geometry:
        """The divisors, the polyhedron that holds the contour and the admissible half-space."""
        return self._asked(sample_values(at, self.parameters), Derivation.geometry)

    @in_turn
    def cones(self, at: Given = None, *, asymptotic: bool = False) -> tuple[Cone, ...]:
        """The compatible cones, one for each series representation.

        With `asymptotic`, those that Δ does not admit follow them: their series are only asymptotic.
        """
        return self._asked(sample_values(at, self.parameters), lambda found: found.cones(asymptotic))

    @in_turn
    def series(self, cone: Cone | None = None, at: Given = None) -> Series:
        """The residue series of a cone. By default, of the first that converges at `at`, or the first."""
        values = sample_values(at, self.parameters)
        if cone is None:
            return self._asked(values, lambda found: found.preferred(values))
        if not isinstance(cone, Cone):
            raise InputError(f"expected one of the integral's cones, not {cone!r:.60}; a sample goes in `at`")
        values = sample_values(dict(cone._at), self.parameters) | values
        return self._asked(values, lambda found: found.series(cone.direction))

    @in_turn
    def subs(self, values: Mapping[Any, Any]) -> MellinBarnes:
        """The integral with numbers, or expressions in the parameters, in place of some parameters."""
        given = by_symbol(values, list(self.parameters))
        symbols = {symbol.name: symbol for symbol in self.parameters}
        moves = {symbol: declared(symbol, _expression(value, symbols)) for symbol, value in given.items()}
        contour = {s: c if c is None else c.xreplace(moves) for s, c in self.contour.items()}
        return MellinBarnes(self.integrand.xreplace(moves), contour)

    @in_turn
    def evaluate(self, parameters: Given = None, digits: int = 15) -> Result:
        """The value to this many digits, by the best convergent series where there is one."""
        from mellin.engine.numerics.evaluation import evaluate

        values = parameter_values(parameters, self.parameters)
        return evaluate(self._placed(values), values, digits)

    @in_turn
    def quadrature(self, parameters: Given = None, digits: int = 15) -> Result:
        """The value by integration straight along the contour, for one or two folds."""
        from mellin.engine.numerics.quadrature import quadrature

        values = parameter_values(parameters, self.parameters)
        return quadrature(self._placed(values), values, digits)

    def plot(
        self, at: Given = None, *, cone: Cone | None = None, kind: str = "poles", ax: Axes | None = None
    ) -> Figure:
        """A picture of the "poles" of a cone, or of the "regions" in which the series converge."""
        from mellin.plots.pictures import plot_integral

        return plot_integral(self, at, cone, kind, ax)

    def _asked(self, at: Values, question: Callable[[Derivation], Answer]) -> Answer:
        """The answer of the derivation at a sample, which is completed only if it does not decide."""
        with suppress(NeedsSample):
            return question(derivation(self._placed(at), at))
        at = usual_sample(self.product, self._point, at)
        return question(derivation(self._placed(at), at))

    def _placed(self, at: Values) -> MellinBarnes:
        """The integral with the open coordinates of its contour chosen."""
        if all(coordinate is not None for coordinate in self._point):
            return self
        point = completed(self.product, self._point, Sample(tuple(at.items())))
        return MellinBarnes(self.integrand, dict(zip(self.variables, point, strict=True)))


def _read_contour(contour: Contour, integrand: sympy.Expr) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    if isinstance(contour, str) or not isinstance(contour, Mapping | Sequence) or not contour:
        raise InputError("the contour must map each variable of integration to its real part")
    if len(contour) > MAX_FOLDS:
        raise InputError(f"the integral has {len(contour)} folds; the limit is {MAX_FOLDS}")
    given = contour if isinstance(contour, Mapping) else dict.fromkeys(contour)
    symbols = _symbols_by_name(integrand)
    if absent := [name for name in map(name_of, given) if name not in symbols]:
        raise InputError(f"the variable {absent[0]} of the contour is not in the integrand")
    variables = tuple(symbols[name_of(key)] for key in given)
    return variables, tuple(None if c is None else _coordinate(c, symbols, variables) for c in given.values())


def _symbols_by_name(integrand: sympy.Expr) -> dict[str, sympy.Symbol]:
    if integrand.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
        raise InputError("the integrand is not finite: a constant factor is at a pole")
    names = sorted(symbol.name for symbol in integrand.free_symbols)
    if twice := [name for name, following in pairwise(names) if name == following]:
        raise InputError(f"the integrand has two different symbols named {twice[0]}")
    return {symbol.name: symbol for symbol in integrand.free_symbols}


def _coordinate(value: Any, symbols: Mapping[str, sympy.Symbol], variables: tuple[Any, ...]) -> sympy.Expr:
    coordinate = _expression(value, symbols)
    if coordinate.has(*variables) or (coordinate.is_number and not coordinate.is_real):
        raise InputError(f"a coordinate of the contour must be a real constant, not {coordinate}")
    return coordinate


def _expression(value: Any, symbols: Mapping[str, sympy.Symbol]) -> sympy.Expr:
    """A number or an expression. Text may name the symbols, and a symbol of the same name is the same."""
    if isinstance(value, str) and any(word in symbols for word in re.findall(r"[^\W\d]\w*", value)):
        value = parse_integrand(value)
    if not (isinstance(value, sympy.Expr) and value.free_symbols):
        return parse_number(value)
    return exact_floats(value).xreplace({s: symbols.get(s.name, s) for s in value.free_symbols})
