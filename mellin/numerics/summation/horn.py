"""Horn's test: how the general term of a multiple series grows in each direction of its lattice.

Let a term have the factors Γ(aⱼ·n + bⱼ)^pⱼ, and let D = Σ pⱼaⱼ. By Stirling's formula, the logarithm of the
term at n = r·u is (D·u) r log r + φ(u) r + O(log r). So the series diverges in a direction with D·u > 0, and
converges in one with D·u < 0. On the cone where D·u = 0, it converges if φ < 0.

Signs of symbolic slopes are decided at a `sample` of the parameters.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integrand.gamma_product import Affine, Product, Vector, canonical, dot
from mellin.engine.integrand.parameter_values import Values
from mellin.runtime.sums.factor_functions import ABOVE_ZERO
from mellin.runtime.sums.term_selection import simplex_points
from mellin.syntax.bounded_arithmetic import product_of_powers

_GRID_DIVISIONS = {2: 256, 3: 40, 4: 16}
"""The divisions of the simplex on which φ is maximised, by the number of edges, and 5 for more edges. These
give 250 to 1,000 points. φ may have several local maxima, and a coarser grid could miss the largest."""

_GRID_SCALES = 0.6 ** np.arange(1, 40)
"""The grid is then shrunk about the best point by these factors. The last is 2·10⁻⁹, which gives the value at
a smooth maximum to the precision of a float."""


@dataclass(frozen=True)
class Growth:
    """The function φ on one cone of indices, at u = Σ wᵢeᵢ with the cone's edges eᵢ and the *weights* wᵢ.

    φ = Σ wᵢ log radii[i], plus one term for each (ℓ, c) in `couplings`: c·(L(ℓ·w) - Σ L(ℓᵢwᵢ)), where
    L(x) = x log|x|. A coupling comes from Gammas that vary along several edges, and is 0 on each edge. So
    radii[i] is the limit of the ratio of successive terms along edge i, which is 1 over the radius of
    convergence there. It is infinite where D·u > 0.
    """

    radii: Vector
    couplings: tuple[tuple[Vector, sympy.Expr], ...] = ()

    def condition(self, sample: Values) -> Boolean | None:
        """φ < 0 as inequalities, or None if two couplings share an edge, where none are known."""
        if sympy.oo in self.radii:
            return sympy.false
        coupled = [i for slopes, _ in self.couplings for i, slope in enumerate(slopes) if slope]
        if len(coupled) > len(set(coupled)):
            return None
        free = [_less_than_one(radius) for i, radius in enumerate(self.radii) if i not in coupled]
        return sympy.And(*free, *(self._coupled_condition(*coupling, sample) for coupling in self.couplings))

    def _coupled_condition(self, slopes: Vector, coefficient: sympy.Expr, sample: Values) -> Boolean:
        """The condition on the edges of one coupling, with xᵢ = radii[i]^(1/|cℓᵢ|).

        φ is concave among the edges with cℓᵢ > 0, which gives Σ xᵢ < 1, as for a multinomial series. It is
        convex among the others, each of which gives xⱼ·(1 + Σ xᵢ) < 1.
        """
        edges = [(r, canonical(coefficient * a)) for r, a in zip(self.radii, slopes, strict=True) if a]
        concave = [_raised(radius, 1 / slope) for radius, slope in edges if _sign(slope, sample) > 0]
        convex = [_raised(radius, -1 / slope) for radius, slope in edges if _sign(slope, sample) < 0]
        total = sympy.Add(*concave)
        return sympy.And(_less_than_one(total), *(_less_than_one(x * (1 + total)) for x in convex))

    def greatest_phi(self, log_radii: Sequence[float]) -> float:
        """The maximum of φ over weights that add up to 1. The couplings must be numbers."""
        if not self.couplings or math.inf in log_radii:
            return max(log_radii, default=-math.inf)
        grid = simplex_points(len(log_radii), _GRID_DIVISIONS.get(len(log_radii), 5))
        best = grid[self.phi(grid, log_radii).argmax()]
        offsets = np.vstack([grid, grid.mean(axis=0)]) - grid.mean(axis=0)
        for scale in _GRID_SCALES:
            near = np.maximum(best + scale * offsets, 0)
            near /= near.sum(axis=1, keepdims=True)
            best = near[self.phi(near, log_radii).argmax()]
        return float(self.phi(best[None], log_radii)[0])

    def phi(self, weights: Any, log_radii: Sequence[float]) -> Any:
        """φ for each row of weights."""
        total = weights @ np.array(log_radii)
        for exact_slopes, coefficient in self.couplings:
            slopes = np.array(exact_slopes, float)
            coupling = _x_log_x(weights @ slopes) - _x_log_x(weights * slopes).sum(axis=1)
            total += float(coefficient) * coupling
        return total


def growths_of_term(term: Product, infinite: Sequence[int], sample: Values) -> Iterator[Growth]:
    """The growth of a term in the indices numbered `infinite`, on cones that cover its lattice."""

    def slopes(form: Affine) -> Vector:
        return tuple(form.slopes[k] for k in infinite)

    # 1/Γ of an integer form is 0 on half of the lattice, so that the form bounds the cone.
    walls = [slopes(gamma.form) for gamma in term.gammas if gamma.power < 0 and _is_integer(gamma.form)]
    gammas = [(slopes(gamma.form), gamma.power) for gamma in term.gammas]
    powers = [(slopes(power.exponent), power.base) for power in term.powers]
    # K of a large order ν is about Γ(|ν|)·(2/z)^|ν|/2 (DLMF 10.41.2), so each sign of ν has its own cone.
    for signs in itertools.product((1, -1), repeat=len(term.bessels)):
        orders = [slopes(bessel.order.scaled(s)) for bessel, s in zip(term.bessels, signs, strict=True)]
        bessel_gammas = [(order, 1) for order in orders]
        bessel_powers = [(order, 2 / b.argument) for order, b in zip(orders, term.bessels, strict=True)]
        edges = _cone_edges(len(infinite), walls + orders, sample)
        yield _growth_on_cone(edges, gammas + bessel_gammas, powers + bessel_powers, sample)


def _growth_on_cone(
    edges: list[Vector], gammas: list[tuple[Vector, int]], powers: list[tuple[Vector, Any]], sample: Values
) -> Growth:
    """`gammas` are pairs of slopes and a power, and `powers` are pairs of an exponent's slopes and a base."""
    d_along_edges = (sympy.Add(*(p * dot(slopes, edge) for slopes, p in gammas)) for edge in edges)
    signs_of_d = [_sign(d, sample) for d in d_along_edges]
    if 1 in signs_of_d:
        return Growth((sympy.oo,))
    balanced = [edge for edge, sign in zip(edges, signs_of_d, strict=True) if sign == 0]
    along_edges = [(tuple(_slope_along(a, edge, sample) for edge in balanced), p) for a, p in gammas]
    # Along an edge, x^(a·n) contributes |x|^a to the ratio of terms, and Γ(a·n)^p contributes |a|^(p·a).
    radii = (
        product_of_powers(
            *(pair for slopes, base in powers for pair in _factor_powers(_modulus(base), dot(slopes, edge))),
            *((_sign(a[i], sample) * a[i], p * a[i]) for a, p in along_edges if a[i]),
        )
        for i, edge in enumerate(balanced)
    )
    return Growth(tuple(radii), _couplings(along_edges))


def _slope_along(slopes: Vector, edge: Vector, sample: Values) -> sympy.Expr:
    """The slope of a form along an edge. One that is 0 at the sample is assumed to be 0."""
    slope = canonical(dot(slopes, edge))
    return slope if _sign(slope, sample) else sympy.S.Zero


def _couplings(gammas: list[tuple[Vector, int]]) -> tuple[tuple[Vector, sympy.Expr], ...]:
    """The Gammas that vary along several edges. Those with proportional slopes are combined."""
    coefficients: dict[Vector, sympy.Expr] = {}
    for slopes, power in gammas:
        first, *others = [slope for slope in slopes if slope] or [0]
        if others:
            direction = tuple(canonical(slope / first) for slope in slopes)
            coefficients[direction] = canonical(coefficients.get(direction, 0) + power * first)
    return tuple((direction, coefficient) for direction, coefficient in coefficients.items() if coefficient)


def _cone_edges(dimension: int, walls: list[Vector], sample: Values) -> list[Vector]:
    """Generators of the cone in which every index and every wall's form is nonnegative.

    This is the double description method: the orthant is cut by one wall at a time.
    """
    edges = [tuple(row) for row in sympy.eye(dimension).tolist()]
    for wall in walls:
        values = {edge: canonical(dot(wall, edge)) for edge in edges}
        inside = [edge for edge in edges if _sign(values[edge], sample) > 0]
        outside = [edge for edge in edges if _sign(values[edge], sample) < 0]
        on_wall = [
            tuple(canonical(y / -values[b] + x / values[a]) for x, y in zip(a, b, strict=True))
            for a, b in itertools.product(inside, outside)
        ]
        edges = list(dict.fromkeys([edge for edge in edges if edge not in outside] + on_wall))
    return edges


def _sign(number: sympy.Expr, sample: Values) -> int:
    """The sign of a real expression at the sample. One that is still symbolic and undecided is positive."""
    number = canonical(sympy.S.One * number).xreplace(sample)
    if sympy.S.One * number == 0:
        return 0
    return 1 if number.is_positive else -1 if number.is_negative else 0 if number.is_number else 1


def _is_integer(form: Affine) -> bool:
    return all(number.is_integer for number in (*form.slopes, form.offset))


def _modulus(base: sympy.Expr) -> sympy.Expr:
    """|base|, factor by factor, so that factors can cancel between bases."""
    factors = (factor.as_base_exp() for factor in sympy.Mul.make_args(base))
    return sympy.Mul(*(abs(b) ** e if e.is_real else sympy.Abs(b**e, evaluate=False) for b, e in factors))


def _raised(positive: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    return product_of_powers(*_factor_powers(positive, exponent))


def _factor_powers(positive: sympy.Expr, exponent: sympy.Expr) -> list[tuple[sympy.Expr, sympy.Expr]]:
    """A power of a product of positive factors, as the base and the exponent of each factor."""
    factors = (factor.as_base_exp() for factor in sympy.Mul.make_args(positive))
    return [(base, canonical(power * exponent)) for base, power in factors]


def _less_than_one(positive: sympy.Expr) -> Boolean:
    """The inequality positive < 1 in its simplest form: x²/y² < 1 becomes x < y."""
    if positive.is_number:
        return positive < 1
    if any(factor.is_Add for factor in sympy.Mul.make_args(positive)):
        numerator, denominator = sympy.expand_mul(positive).as_numer_denom()
        return numerator < denominator
    powers = [factor.as_base_exp()[1] for factor in sympy.Mul.make_args(positive) if not factor.is_number]
    if all(power.is_Rational for power in powers):
        positive = _raised(positive, 1 / abs(sympy.gcd(powers)))
    numerator, denominator = sympy.fraction(positive)
    if numerator.is_number:
        scale, denominator = denominator.as_independent(*denominator.free_symbols, as_Add=False)
        return denominator > numerator / scale
    scale, numerator = numerator.as_independent(*numerator.free_symbols, as_Add=False)
    return numerator < denominator / scale


def _x_log_x(x: Any) -> Any:
    return x * np.log(np.maximum(abs(x), ABOVE_ZERO))
