"""Sums over one index of a family that are named functions, so that the family has one index fewer.

Each function of this file takes a family and returns it with such an index summed, or else as it is. The
named function joins the bracket of the term. The region of convergence is that of the family as it was.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import mpmath
import numpy as np
import sympy

from mellin.engine.integrand.factoring import read_product
from mellin.engine.integrand.gamma_product import Affine, Factor, Product
from mellin.engine.integrand.simplification import simplify_term
from mellin.engine.poles.pole_records import Family

_GUARD_BITS = 20
"""A margin on the precision of Hh(n, y), which magnifies the rounding of its arguments by y² + n."""


def _for_lambdify(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function of mpmath that gives floats for floats and arrays, to be the `_imp_` of a class."""

    def in_either_arithmetic(*arguments: Any) -> Any:
        if any(isinstance(argument, mpmath.mpf | sympy.Basic) for argument in arguments):
            return function(*map(mpmath.mpmathify, arguments))
        return np.vectorize(lambda *numbers: float(mpmath.re(function(*map(float, numbers)))))(*arguments)

    return in_either_arithmetic


class LowerGamma(sympy.lowergamma):
    """γ(a, x), which `lambdify` can compute for a < 0 too. There SciPy's function gives NaN."""

    _imp_ = staticmethod(_for_lambdify(lambda a, x: x**a * mpmath.hyp1f1(a, a + 1, -x) / a))


class Hh(sympy.Function):
    """Hh(n, y) is the integral of (t - y)ⁿ·exp(-t²/2)/n! over t > y (DLMF 7.18.12)."""

    nargs = 2

    _imp_ = staticmethod(_for_lambdify(lambda n, y: mpmath.exp(-(y**2) / 4) * mpmath.pcfu(n + 0.5, y)))

    def fdiff(self, argindex: int = 2) -> sympy.Expr:
        order, y = self.args
        return -Hh(order - 1, y) if argindex == 2 else super().fdiff(argindex)

    def _eval_evalf(self, precision: int) -> sympy.Expr | None:
        if not self.is_number:
            return None
        with mpmath.workprec(precision + _GUARD_BITS):
            return sympy.Float(self._imp_(*(x.evalf(mpmath.mp.dps) for x in self.args)), precision=precision)


def with_incomplete_gamma(family: Family) -> Family:
    """Σ (-x)ⁿ/(n!·(a + n)) = γ(a, x)/xᵃ (DLMF 8.7.1). Several such denominators give partial fractions."""
    for place in _indices_over_factorials(family):
        product = family.product
        denominators = _holding(place, product.linears)
        forms = [linear.form.scaled(1 / linear.form.slopes[place]) for linear in denominators]
        are_simple = all(linear.power == -1 for linear in denominators)
        are_parallel = len({form.slopes for form in forms}) == 1
        if are_simple and are_parallel and len(_holding(place, product.gammas)) == 1:
            x, scale = -_ratio(place, product), sympy.Mul(*(one.form.slopes[place] for one in denominators))
            orders = [form.at(product.variables) - product.variables[place] for form in forms]
            gaps = (sympy.Mul(*(other - a for other in orders if other != a)) for a in orders)
            terms = (
                sympy.lowergamma(a, x) * x ** (orders[0] - a) / gap
                for a, gap in zip(orders, gaps, strict=True)
            )
            return _without_index(family, place, x ** -orders[0] / scale, sympy.Add(*terms))
    return family


def with_hh(family: Family) -> Family:
    """Σ (-√2·y)ⁿ/(n!·Γ((ν - n)/2 + 1)) = 2^((ν + 1)/2)·Hh(ν, y)/√π, which is DLMF 7.18.6."""
    for place in _indices_over_factorials(family):
        product = family.product
        gammas = _holding(place, product.gammas)
        halves = [g.form for g in gammas if g.power == -1 and g.form.slopes[place] == -sympy.S.Half]
        if len(gammas) == 2 and halves and not _holding(place, product.linears):
            order = halves[0].shifted(-1).scaled(2).at(product.variables) + product.variables[place]
            hh = Hh(order, -_ratio(place, product) / sympy.sqrt(2))
            return _without_index(family, place, 2 ** ((order + 1) / 2) / sympy.sqrt(sympy.pi), hh)
    return family


def _indices_over_factorials(family: Family) -> list[int]:
    """The place of each infinite index n whose term has 1/n!, and no n in a bracket or a Bessel function."""
    product, places = family.product, []
    for place, index in reversed(list(enumerate(family.indices))):
        unit = tuple(sympy.Integer(int(other == index)) for other in family.indices)
        is_elsewhere = product.bracket.has(index.symbol) or any(
            b.order.slopes[place] for b in product.bessels
        )
        if (
            index.count is None
            and Factor(Affine(unit, sympy.S.One), -1) in product.gammas
            and not is_elsewhere
        ):
            places.append(place)
    return places


def _holding(place: int, factors: tuple[Factor, ...]) -> list[Factor]:
    return [factor for factor in factors if factor.form.slopes[place]]


def _ratio(place: int, product: Product) -> sympy.Expr:
    """The factor by which the powers grow when this index grows by 1."""
    return sympy.Mul(*(power.base ** power.exponent.slopes[place] for power in product.powers))


def _without_index(family: Family, place: int, powers: sympy.Expr, function: sympy.Expr) -> Family:
    """The family with powers·function in place of the sum over an index of all the factors that hold it."""
    product, symbols = family.product, family.product.variables
    kept = symbols[:place] + symbols[place + 1 :]
    indices = family.indices[:place] + family.indices[place + 1 :]

    def others(factors: tuple[Factor, ...]) -> tuple[Factor, ...]:
        return tuple(factor for factor in factors if not factor.form.slopes[place])

    rest = replace(product, gammas=others(product.gammas), linears=others(product.linears))
    at_zero = [Affine(tuple(sympy.Integer(int(old == new)) for new in kept), sympy.S.Zero) for old in symbols]
    term = simplify_term(rest.after(at_zero, kept) * read_product(powers, kept))
    return replace(family, indices=indices, product=term * Product(kept, bracket=function))
