"""The records that describe the poles of an integrand, from their hyperplanes to their families."""

from dataclasses import dataclass, field
from functools import cached_property

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integrand.gamma_product import Affine, Product

Limits = tuple[sympy.Symbol, sympy.Expr, sympy.Expr]
"""An index with its first and its last value, as `sympy.Sum` takes them."""


@dataclass(frozen=True)
class Divisor:
    """The hyperplanes of poles form + n = 0 for 0 ≤ n < `count`, which all lie on one side of the contour.

    A `count` of None means infinitely many. `sign` times the slopes is the normal that points towards the
    contour. `factor` is the factor of the integrand that has these poles, and `order` is their order.
    """

    factor: sympy.Expr
    form: Affine
    sign: int
    count: sympy.Expr | None
    order: int


@dataclass(frozen=True)
class Geometry:
    """The position of the contour among the poles, at the sample values.

    `point` is the real part of the contour. `polyhedron` has the inequalities of the region in which that
    point can move without crossing a pole. `half_space` is Δ·s < Δ·point, towards which the contour can be
    closed; it is the whole space if Δ = 0.
    """

    point: tuple[sympy.Expr, ...]
    divisors: tuple[Divisor, ...]
    polyhedron: tuple[Boolean, ...]
    half_space: Boolean


@dataclass(frozen=True)
class Cone:
    """One series representation of an integral: a chamber of directions, of which `direction` is one.

    Each of `bases` has one divisor for each fold, whose normals span a simplicial cone that holds the
    chamber. Normals point from the poles to the contour, so the poles that are summed, which the paper's cone
    holds, lie on the side opposite to `direction`. `asymptotic` is true if the series diverges. `sample` has
    the values of the parameters at which the cone was found.

    If the integrand is a sum of products, `parts` has a cone for each. The cone of the sum then has all their
    bases, and the direction of the first.
    """

    direction: tuple[sympy.Expr, ...]
    bases: tuple[tuple[Divisor, ...], ...]
    asymptotic: bool
    sample: tuple[tuple[sympy.Symbol, sympy.Expr], ...] = field(default=(), repr=False, compare=False)
    parts: tuple["Cone", ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Index:
    """A summation index that runs from 0 to count - 1, or to infinity if `count` is None."""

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

    @property
    def limits(self) -> tuple[Limits, ...]:
        return tuple(
            (i.symbol, sympy.S.Zero, sympy.oo if i.count is None else i.count - 1) for i in self.indices
        )

    def as_sympy(self) -> sympy.Expr:
        return sympy.Sum(self.term, *self.limits) if self.indices else self.term
