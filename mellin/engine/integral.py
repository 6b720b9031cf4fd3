"""The record of a Mellin-Barnes integral, whose constructor factors the integrand and checks the contour."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import sympy

from mellin.engine.integrand.factoring import read_products
from mellin.engine.integrand.gamma_product import Product, Variables
from mellin.engine.integrand.meijer import without_meijer_g
from mellin.engine.integrand.parameter_values import (
    Values,
    checked_against_declarations,
    keyed_by_symbol,
    matching_name,
    substituted,
)
from mellin.engine.integrand.simplification import simplify_integrand
from mellin.engine.poles.assumptions import Sample
from mellin.engine.poles.contour_placement import EmptyPolyhedron, completed_contour
from mellin.engine.poles.divisors import (
    SEPARATING_HINT,
    characteristic_vector,
    check_coefficients,
    check_contour,
    divisors,
    geometry_symbols,
)
from mellin.engine.poles.pinches import check_unpinched
from mellin.engine.size_limits import MAX_FOLDS
from mellin.runtime.arithmetic.precision import under_lock
from mellin.runtime.errors import InputError
from mellin.syntax.integrand_text import SINE_COSINE_POWERS, exact_floats, parse_integrand, parse_number

Contour = Mapping[Any, Any] | Sequence[Any]
"""A contour as a user gives it: the real part of each variable, or a list of the variables alone."""
Coordinates = tuple[sympy.Expr | None, ...]
"""The real part of each variable, or None where it is not chosen yet."""


class Bendable(dict[Any, Any]):
    """A contour that may bend: between interlaced poles, and into a loop if the integral diverges on a line.

    Its coordinates give each pole its side. Where they are None, it has all poles of each factor on one side.
    """


@dataclass(frozen=True, init=False)
class Integral:
    """(2πi)^-N times the integral of `integrand` along a contour, where N is the number of `variables`.

    Each variable is one *fold*, and `point` has its real part. `bends` is true for a `Bendable` contour.
    `products` has the terms of the integrand in factored form. `open_variables` are those for which the user
    gave no real part, although `point` may hold one that was chosen since.
    """

    integrand: sympy.Expr
    variables: tuple[sympy.Symbol, ...]
    point: Coordinates
    bends: bool
    products: tuple[Product, ...] = field(repr=False, compare=False)
    open_variables: frozenset[sympy.Symbol] = field(default=frozenset(), repr=False, compare=False)

    @under_lock
    def __init__(self, integrand: sympy.Expr, contour: Contour = ()) -> None:
        if not isinstance(integrand, sympy.Expr):
            raise InputError("the integrand must be a SymPy expression; MellinBarnes.parse reads text")
        integrand, contour = without_meijer_g(exact_floats(integrand), contour)
        variables, point = _read_contour(contour, integrand)
        open_variables = frozenset(s for s, c in zip(variables, point, strict=True) if c is None)
        bends = isinstance(contour, Bendable | Sequence)
        products = tuple(map(simplify_integrand, read_products(integrand, variables)))
        for product in products:
            check_coefficients(product, {})
        terms = [product.as_sympy() for product in products] if len(products) > 1 else []
        for term in terms:
            if absent := [s for s in variables if not term.has(s)]:
                raise InputError(f"the integral diverges: its term {term} does not hold {absent[0]}")
        if not any(geometry_symbols(product, point) for product in products):
            complete = _separating_contour if bends else _straight_contour
            point = complete(products, point, Sample())
        if None not in point:
            for product in products:
                check_contour(product, point)
        # The record is frozen, so its fields cannot be assigned.
        self.__dict__.update(
            integrand=integrand,
            variables=variables,
            point=point,
            bends=bends,
            products=products,
            open_variables=open_variables,
        )

    @property
    def contour(self) -> dict[sympy.Symbol, sympy.Expr | None]:
        """The real part of each variable. It is None if it depends on parameters or the contour must bend."""
        return (Bendable if self.bends else dict)(zip(self.variables, self.point, strict=True))

    @property
    def given_contour(self) -> dict[sympy.Symbol, sympy.Expr | None]:
        """The contour without the real parts that were chosen for it."""
        return type(self.contour)(self.contour | dict.fromkeys(self.open_variables))

    @property
    def product(self) -> Product:
        """The integrand as one product. A sum of several is refused."""
        if len(self.products) > 1:
            raise InputError("the integrand does not factor into one product: take each term by itself")
        return self.products[0]

    @cached_property
    def summands(self) -> tuple["Integral", ...]:
        """The integral of each product."""
        return tuple(map(self.with_product, self.products)) if len(self.products) > 1 else (self,)

    def with_product(self, product: Product) -> "Integral":
        """The integral of another product along the same contour."""
        integrand = product.as_sympy_keeping_sides() if None in self.point else product.as_sympy()
        return Integral(integrand, self.contour)

    @cached_property
    def geometry_parameters(self) -> frozenset[sympy.Symbol]:
        """The parameters on which the poles, the zeros, the contour or Δ depend."""
        return frozenset(s for product in self.products for s in geometry_symbols(product, self.point))

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The symbols of the integrand and of the contour other than the variables, sorted by name."""
        symbols = self.integrand.free_symbols.union(*(c.free_symbols for c in self.point if c is not None))
        return tuple(sorted(symbols - set(self.variables), key=str))

    @property
    def characteristic_vector(self) -> tuple[sympy.Expr, ...]:
        """Δ: the sum of the slopes of the Gammas of the numerator, less those of the denominator."""
        return characteristic_vector(self.product)

    @under_lock
    def subs(self, values: Mapping[Any, Any]) -> Self:
        """The integral with numbers, or expressions in the parameters, in place of some parameters."""
        given = keyed_by_symbol(values, list(self.parameters))
        symbols = {symbol.name: symbol for symbol in self.parameters}
        substitution = {
            symbol: checked_against_declarations(symbol, _read_expression(value, symbols))
            for symbol, value in given.items()
        }
        for product in self.products:
            check_coefficients(product, substitution)
        contour = {s: c if c is None else c.xreplace(substitution) for s, c in self.given_contour.items()}
        integrand = self.integrand
        if None in self.point and _may_change_sides(integrand, self.variables, substitution):
            integrand = sympy.Add(*(product.as_sympy_keeping_sides() for product in self.products))
        return type(self)(substituted(integrand, substitution), type(self.contour)(contour))

    def on_straight_contour(self, at: Values) -> Self:
        """The integral on a straight contour, whose missing coordinates are chosen at these values."""
        if all(coordinate is not None for coordinate in self.point):
            return self
        complete = completed_contour if self.bends else _straight_contour
        point = complete(self.products, self.point, Sample(at))
        return type(self)(self.integrand, type(self.contour)(zip(self.variables, point, strict=True)))


def _straight_contour(products: Sequence[Product], point: Coordinates, sample: Sample) -> Coordinates:
    """`completed_contour`, with advice added to its refusal."""
    try:
        return completed_contour(products, point, sample)
    except EmptyPolyhedron as refusal:
        raise InputError(f"{refusal}; {SEPARATING_HINT}") from None


def _separating_contour(products: Sequence[Product], point: Coordinates, sample: Sample) -> Coordinates:
    """A straight contour that separates the poles, or else the point as it is, unless the poles pinch."""
    with suppress(EmptyPolyhedron):
        return completed_contour(products, point, sample)
    for product in products:
        check_unpinched(divisors(product, point, sample), product.variables, sample)
    return point


def _may_change_sides(integrand: sympy.Expr, variables: Variables, substitution: Values) -> bool:
    """Whether SymPy could flip the sign of a form with poles, as it turns 1/(a - s) into -1/s at a = 0."""
    divided = (p.base for p in integrand.atoms(sympy.Pow) if p.exp.is_negative and not p.base.is_Function)
    factors = (*integrand.atoms(*SINE_COSINE_POWERS), *divided)
    return any(factor.has(*variables) and factor.has(*substitution) for factor in factors)


def _read_contour(contour: Contour, integrand: sympy.Expr) -> tuple[Variables, tuple[Any, ...]]:
    """The variables, as the symbols of the integrand, and their real parts."""
    if isinstance(contour, str) or not isinstance(contour, Mapping | Sequence) or not contour:
        raise InputError(
            "the contour must map each variable of integration to its real part, or list their names"
        )
    if len(contour) > MAX_FOLDS:
        raise InputError(f"the integral has {len(contour)} folds; the limit is {MAX_FOLDS}")
    given = contour if isinstance(contour, Mapping) else dict.fromkeys(contour)
    symbols = _symbols_by_name(integrand)
    names = [matching_name(key, symbols) for key in given]
    if absent := [name for name in names if name not in symbols]:
        raise InputError(f"the variable {absent[0]} of the contour is not in the integrand")
    variables = tuple(symbols[name] for name in names)
    point = tuple(None if c is None else _read_coordinate(c, symbols, variables) for c in given.values())
    return variables, point


def _symbols_by_name(integrand: sympy.Expr) -> dict[str, sympy.Symbol]:
    if integrand.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
        raise InputError("the integrand is not finite: a constant factor is at a pole")
    names = sorted(symbol.name for symbol in integrand.free_symbols)
    if twice := [name for name, following in pairwise(names) if name == following]:
        raise InputError(f"the integrand has two different symbols named {twice[0]}")
    return {symbol.name: symbol for symbol in integrand.free_symbols}


def _read_coordinate(value: Any, symbols: Mapping[str, sympy.Symbol], variables: Variables) -> sympy.Expr:
    coordinate = _read_expression(value, symbols)
    if coordinate.has(*variables) or (coordinate.is_number and not coordinate.is_real):
        raise InputError(f"a coordinate of the contour must be a real constant, not {coordinate}")
    return coordinate


def _read_expression(value: Any, symbols: Mapping[str, sympy.Symbol]) -> sympy.Expr:
    """A number or an expression, in which each name means the integrand's symbol of that name."""
    if isinstance(value, str) and any(word in symbols for word in re.findall(r"[^\W\d]\w*", value)):
        value = parse_integrand(value)
    if not (isinstance(value, sympy.Expr) and value.free_symbols):
        return parse_number(value)
    return exact_floats(value).xreplace({s: symbols.get(s.name, s) for s in value.free_symbols})
