"""What the stages of a derivation hand to each other."""

from dataclasses import dataclass, field
from functools import cached_property

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integrand.gamma_product import Affine, Product


@dataclass(frozen=True)
class Divisor:
    """The polar hyperplanes form + n = 0 for n below `count` (None: without end), all on one side.

    `sign` times the slopes is their normal, which points at the contour. `factor` is the factor of the
    integrand that has these poles, and `order` its power.
    """

    factor: sympy.Expr
    form: Affine
    sign: int
    count: sympy.Expr | None
    order: int


@dataclass(frozen=True)
class Geometry:
    """The integral as the method sees it, at the sample values.

    `point` is the real part of the contour, and `polyhedron` bounds the cell of real parts that holds it.
    `half_space` is the admissible one, Δ·s < Δ·point, and is true everywhere for Δ = 0.
    """

    point: tuple[sympy.Expr, ...]
    divisors: tuple[Divisor, ...]
    polyhedron: tuple[Boolean, ...]
    half_space: Boolean


@dataclass(frozen=True)
class Cone:
    """One series representation: a chamber of directions, of which `direction` is one.

    Each of `bases` is a simplicial cone that holds the chamber: one divisor for each fold. The poles lie on
    the side opposite to `direction`. `sample` has the values of the parameters at which the cone was found.

    The cone of a sum of products has one of `parts` for each, all their bases, and the direction of the
    first.
    """

    direction: tuple[sympy.Expr, ...]
    bases: tuple[tuple[Divisor, ...], ...]
    asymptotic: bool
    sample: tuple[tuple[sympy.Symbol, sympy.Expr], ...] = field(default=(), repr=False, compare=False)
    parts: tuple["Cone", ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Index:
    """A summation index that runs from 0 to count - 1, or without end if `count` is None."""

    symbol: sympy.Symbol
    count: sympy.Expr | None = None


@dataclass(frozen=True)
class Family:
    """Poles that share a general term.

    The factors in `singular` have a pole at `location`, one coordinate for each fold. `order` is 1 for a
    simple pole in any number of folds, and one more for each power of a logarithm that the term can hold.
    `product` is the term as a function of the symbols of `indices`, which may be fewer than the folds.
    """

    singular: tuple[sympy.Expr, ...]
    location: tuple[sympy.Expr, ...]
    order: int
    indices: tuple[Index, ...]
    product: Product

    @cached_property
    def term(self) -> sympy.Expr:
        """The general term: the residue with its sign, so that the integral is the plain sum of terms."""
        return self.product.as_sympy()

    def as_sympy(self) -> sympy.Expr:
        """The sum of the terms."""
        limits = [(i.symbol, 0, sympy.oo if i.count is None else i.count - 1) for i in self.indices]
        return sympy.Sum(self.term, *limits) if limits else self.term
