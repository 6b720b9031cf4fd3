"""Horn's test: how a general term grows far out along each direction of its lattice.

By Stirling's formula, the logarithm of the term at r·u is (D·u) r log r + φ(u) r + O(log r). A direction with
D·u > 0 diverges and one with D·u < 0 converges. On the cone where D·u = 0, the series needs φ < 0.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integrand.gamma_product import Affine, Product, canonical, dot
from mellin.runtime.sums.term_selection import simplex_points
from mellin.syntax.bounded_arithmetic import product_of_powers

Vector = tuple[sympy.Expr, ...]
Sample = Mapping[sympy.Symbol, sympy.Expr]


@dataclass(frozen=True)
class Growth:
    """φ on a cone, in weights w of its edges: Σ w_i log radii[i], plus an entropy that is 0 on each edge.

    Each (ℓ, c) in `couplings` adds c·(L(ℓ·w) - Σ L(ℓ_i w_i)) to the entropy, where L(x) = x log|x|.
    A radius is infinite where D > 0.
    """

    radii: Vector
    couplings: tuple[tuple[Vector, sympy.Expr], ...] = ()

    def condition(self, sample: Sample) -> Boolean | None:
        """φ < 0 as inequalities, which there are when no two couplings share an edge."""
        if sympy.oo in self.radii:
            return sympy.false
        edges = [i for slopes, _ in self.couplings for i, slope in enumerate(slopes) if slope]
        if len(edges) > len(set(edges)):
            return None
        free = [_below_one(radius) for i, radius in enumerate(self.radii) if i not in edges]
        return sympy.And(*free, *(self._coupled(*coupling, sample) for coupling in self.couplings))

    def _coupled(self, slopes: Vector, weight: sympy.Expr, sample: Sample) -> Boolean:
        """The entropy is concave among the edges of one sign, which add, and convex among the others."""
        scaled = [
            (radius, canonical(weight * slope))
            for radius, slope in zip(self.radii, slopes, strict=True)
            if slope
        ]
        adding = [_raised(radius, 1 / slope) for radius, slope in scaled if sign(slope, sample) > 0]
        others = [_raised(radius, -1 / slope) for radius, slope in scaled if sign(slope, sample) < 0]
        total = sympy.Add(*adding)
        return sympy.And(_below_one(total), *(_below_one(other * (1 + total)) for other in others))

    def rate(self, log_radii: Sequence[float]) -> float:
        """The greatest φ over weights that add up to 1. The couplings must be numbers."""
        if not self.couplings or math.inf in log_radii:
            return max(log_radii, default=-math.inf)
        grid = simplex_points(len(log_radii), {2: 256, 3: 40, 4: 16}.get(len(log_radii), 5))
        best = grid[self.phi(grid, log_radii).argmax()]
        for shrink in 0.6 ** np.arange(1, 40):
            near = np.maximum(best + shrink * (np.vstack([grid, grid.mean(axis=0)]) - grid.mean(axis=0)), 0)
            near /= near.sum(axis=1, keepdims=True)
            best = near[self.phi(near, log_radii).argmax()]
        return float(self.phi(best[None], log_radii)[0])

    def phi(self, weights: Any, log_radii: Sequence[float]) -> Any:
        """φ for each row of weights."""
        total = weights @ np.array(log_radii)
        for exact, weight in self.couplings:
            slopes = np.array(exact, float)
            total += float(weight) * (_x_log_x(weights @ slopes) - _x_log_x(weights * slopes).sum(axis=1))
        return total


def growths(term: Product, endless: Sequence[int], sample: Sample) -> Iterator[Growth]:
    """The growth of a term in the indices at the places `endless`, one cone at a time."""

    def along(form: Affine) -> Vector:
        return tuple(form.slopes[place] for place in endless)

    # 1/Γ of an integer vanishes on half of the lattice.
    walls = [along(gamma.form) for gamma in term.gammas if gamma.power < 0 and _is_whole(gamma.form)]
    gammas = [(along(gamma.form), gamma.power) for gamma in term.gammas]
    powers = [(along(power.exponent), power.base) for power in term.powers]
    for signs in itertools.product((1, -1), repeat=len(term.bessels)):
        # K of a large order ν is Γ(|ν|) (z/2)^-|ν| / 2.
        orders = [along(bessel.order.scaled(s)) for bessel, s in zip(term.bessels, signs, strict=True)]
        halves = [(order, 2 / bessel.argument) for order, bessel in zip(orders, term.bessels, strict=True)]
        edges = _edges(len(endless), walls + orders, sample)
        yield _growth(edges, gammas + [(order, 1) for order in orders], powers + halves, sample)


def _growth(
    edges: list[Vector], gammas: list[tuple[Vector, int]], powers: list[tuple[Vector, Any]], sample: Sample
) -> Growth:
    signs = [sign(sympy.Add(*(p * dot(slopes, edge) for slopes, p in gammas)), sample) for edge in edges]
    if 1 in signs:
        return Growth((sympy.oo,))
    balanced = [edge for edge, s in zip(edges, signs, strict=True) if s == 0]
    forms = [(tuple(_rise(slopes, edge, sample) for edge in balanced), power) for slopes, power in gammas]
    radii = (
        product_of_powers(
            *(pair for slopes, base in powers for pair in _powers(_modulus(base), dot(slopes, edge))),
            *((sign(f[i], sample) * f[i], p * f[i]) for f, p in forms if f[i]),
        )
        for i, edge in enumerate(balanced)
    )
    return Growth(tuple(radii), _couplings(forms))


def _rise(slopes: Vector, edge: Vector, sample: Sample) -> sympy.Expr:
    """The slope along an edge. One that is 0 at the sample is assumed to be so."""
    rise = canonical(dot(slopes, edge))
    return rise if sign(rise, sample) else sympy.S.Zero


def _couplings(forms: list[tuple[Vector, int]]) -> tuple[tuple[Vector, sympy.Expr], ...]:
    """The net weight of the Gammas along each direction that involves several edges."""
    weights: dict[Vector, sympy.Expr] = {}
    for slopes, power in forms:
        lead, *others = [slope for slope in slopes if slope] or [0]
        if others:
            direction = tuple(canonical(slope / lead) for slope in slopes)
            weights[direction] = canonical(weights.get(direction, 0) + power * lead)
    return tuple((direction, weight) for direction, weight in weights.items() if weight)


def _edges(dimension: int, walls: list[Vector], sample: Sample) -> list[Vector]:
    """The edges of the cone in which every index and every wall is positive, cut one wall at a time."""
    edges = [tuple(row) for row in sympy.eye(dimension).tolist()]
    for wall in walls:
        heights = {edge: canonical(dot(wall, edge)) for edge in edges}
        above = [edge for edge in edges if sign(heights[edge], sample) > 0]
        below = [edge for edge in edges if sign(heights[edge], sample) < 0]
        crossings = [
            tuple(canonical(y / -heights[b] + x / heights[a]) for x, y in zip(a, b, strict=True))
            for a, b in itertools.product(above, below)
        ]
        edges = list(dict.fromkeys([edge for edge in edges if edge not in below] + crossings))
    return edges


def sign(number: sympy.Expr, sample: Sample) -> int:
    """The sign of a real expression at the sample."""
    number = canonical(sympy.S.One * number).xreplace(sample)
    if sympy.S.One * number == 0:
        return 0
    return 1 if number.is_positive else -1 if number.is_negative else 0 if number.is_number else 1


def _is_whole(form: Affine) -> bool:
    return all(number.is_integer for number in (*form.slopes, form.offset))


def _modulus(base: sympy.Expr) -> sympy.Expr:
    """|base|, factor by factor, so that factors can cancel between bases."""
    factors = (factor.as_base_exp() for factor in sympy.Mul.make_args(base))
    return sympy.Mul(*(abs(b) ** e if e.is_real else sympy.Abs(b**e, evaluate=False) for b, e in factors))


def _raised(positive: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    return product_of_powers(*_powers(positive, exponent))


def _powers(positive: sympy.Expr, exponent: sympy.Expr) -> list[tuple[sympy.Expr, sympy.Expr]]:
    """A power of a product, as the base and the exponent of each factor."""
    factors = (factor.as_base_exp() for factor in sympy.Mul.make_args(positive))
    return [(base, canonical(power * exponent)) for base, power in factors]


def _below_one(positive: sympy.Expr) -> Boolean:
    """positive < 1 as a person would write it: x²/y² < 1 is x < y."""
    if positive.is_number:
        return positive < 1
    if any(factor.is_Add for factor in sympy.Mul.make_args(positive)):
        above, below = sympy.expand_mul(positive).as_numer_denom()
        return above < below
    powers = [factor.as_base_exp()[1] for factor in sympy.Mul.make_args(positive) if not factor.is_number]
    if all(power.is_Rational for power in powers):
        positive = _raised(positive, 1 / abs(sympy.gcd(powers)))
    above, below = sympy.fraction(positive)
    if above.is_number:
        scale, below = below.as_independent(*below.free_symbols, as_Add=False)
        return below > above / scale
    scale, above = above.as_independent(*above.free_symbols, as_Add=False)
    return above < below / scale


def _x_log_x(x: Any) -> Any:
    return x * np.log(np.maximum(abs(x), 1e-300))
