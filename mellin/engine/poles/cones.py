"""The series representations of an integral: one for each chamber of the normals of its divisors.

Δ is the paper's characteristic vector (`divisors.characteristic_vector`). By Stirling's formula, the
logarithm of the integrand grows like (Δ·s)·log|s|. A cone is *compatible* if Δ lies in its chamber or on the
boundary of it, and only then can its series converge. The other cones give asymptotic series.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from itertools import product as choices
from math import comb, hypot, inf

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integrand.gamma_product import Affine, Product, Vector, canonical
from mellin.engine.poles.assumptions import Sample
from mellin.engine.poles.chambers import Chamber, Fan, integer_vector
from mellin.engine.poles.divisors import gamma_slopes
from mellin.engine.poles.pole_records import Cone, Divisor
from mellin.engine.size_limits import MAX_BASES
from mellin.runtime.errors import InputError


class Cones:
    """The cones of an integrand. Divisors with the same normal count as one vector of the `Fan`."""

    def __init__(self, product: Product, divisors: tuple[Divisor, ...], sample: Sample) -> None:
        self._product, self._divisors, self._sample = product, divisors, sample
        self._found_at = tuple(sample.values.items())
        normals = [divisor.form.scaled(divisor.sign).slopes for divisor in divisors]
        deltas = _delta_variants(product)
        numbers = _sample_for_slopes(normals, deltas, sample)
        self._delta = _integer_vector_at(gamma_slopes(product), numbers)
        self._delta_variants = [_integer_vector_at(delta, numbers) for delta in deltas]
        groups = defaultdict(list)
        for position, normal in enumerate(normals):
            groups[_integer_vector_at(normal, numbers)].append(position)
        self._groups = list(groups.values())
        self._fan = Fan(list(groups), len(product.variables))

    def listed(self, asymptotic: bool) -> tuple[Cone, ...]:
        """The compatible cones, then the asymptotic ones if asked for, sorted by `_preference`."""
        chambers = self._fan.around((0,) * len(self._delta) if asymptotic else self._delta)
        cones = [*map(self._cone, chambers), *self._sides_without_poles()]
        return tuple(sorted((c for c in cones if asymptotic or not c.asymptotic), key=self._preference))

    def toward(self, direction: Vector) -> Cone:
        """The cone that holds a direction."""
        fits = len(direction) == len(self._delta)
        if fits and (chamber := self._fan.chamber(_integer_vector_at(direction, Sample()))):
            return self._cone(chamber)
        for cone in self._sides_without_poles():
            if cone.direction == direction:
                return cone
        raise InputError(f"the integral has no cone in the direction {direction}")

    def near(self, direction: Vector) -> Cone | None:
        """The compatible cone that holds Δ + ε·direction for small ε > 0, or None."""
        chamber = self._fan.chamber(self._delta, _integer_vector_at(direction, Sample()))
        cone = self._cone(chamber) if chamber else None
        return None if cone is None or cone.asymptotic else cone

    def compatibility_conditions(self, cone: Cone) -> tuple[Boolean, ...]:
        """The conditions on symbolic slopes under which Δ stays on its side of each wall of a cone."""
        sample, deltas = Sample(self._sample.values), _delta_variants(self._product)
        bases = [[divisor.form.slopes for divisor in basis] for basis in cone.bases]
        walls = dict.fromkeys(wall for basis in bases for wall in combinations(basis, len(basis) - 1))
        # A side without poles, in one fold, has the origin for its wall.
        for wall, delta in choices(walls or [()], deltas):
            _record_minor_sign([*wall, delta], sample)
        return sample.assumptions

    def _sides_without_poles(self) -> list[Cone]:
        """In one fold with Δ = 0, the cone of a side without poles. Its series is 0."""
        sides = (1, -1) if self._divisors and set(self._delta_variants) == {(0,)} else ()
        empty = [side for side in sides if not self._fan.chamber((side,))]
        return [Cone((sympy.Integer(side),), (), asymptotic=False, sample=self._found_at) for side in empty]

    def _cone(self, chamber: Chamber) -> Cone:
        """The cone of a chamber. A vector of a basis stands for every divisor that has this normal."""
        positions = (
            sorted(one) for basis in chamber.bases for one in choices(*(self._groups[k] for k in basis))
        )
        bases = tuple(tuple(self._divisors[k] for k in basis) for basis in sorted(positions))
        compatible = all(chamber.touches(delta) for delta in self._delta_variants)
        direction = tuple(map(sympy.Integer, chamber.direction()))
        return Cone(direction, bases, asymptotic=not compatible, sample=self._found_at)

    def _preference(self, cone: Cone) -> tuple[object, ...]:
        """The key that sorts compatible cones first, then by fewer bases, then by ascending powers."""
        exponents = [power.exponent for power in self._product.powers if power.base.free_symbols]
        rates = [exponent.linear_part.at(cone.direction) for exponent in exponents]
        descent = sum(float(rate) for rate in rates if rate.is_Rational) / hypot(*cone.direction)
        return cone.asymptotic, len(cone.bases) or inf, descent, tuple(-x for x in cone.direction)


def _delta_variants(product: Product) -> list[Vector]:
    """Δ for each choice of signs for the orders of the Bessel functions. A compatible cone holds all."""
    deltas = [Affine(gamma_slopes(product), sympy.S.Zero)]
    for bessel in product.bessels:
        deltas = [delta + bessel.order.scaled(sign) for delta in deltas for sign in (1, -1)]
    return [delta.slopes for delta in deltas]


def _sample_for_slopes(normals: list[Vector], deltas: list[Vector], sample: Sample) -> Sample:
    """Values for the symbols in slopes. Chambers depend only on the signs of minors, which are recorded."""
    vectors = list(dict.fromkeys(normals + deltas))
    symbols = set().union(*(slope.free_symbols for vector in vectors for slope in vector))
    if symbols and comb(len(vectors), len(vectors[0])) > MAX_BASES:
        raise InputError(f"symbolic slopes make more than {MAX_BASES} simplicial cones, which is the limit")
    for rows in combinations(vectors, len(vectors[0])) if symbols else ():
        # The sample must decide the minors with Δ too, but each cone records only those that it depends on.
        _record_minor_sign(rows, sample if all(row in normals for row in rows) else Sample(sample.values))
    # If a symbol still has no value, its declarations decided every sign, so any value of that sign will do.
    defaults = {symbol: sympy.Integer(-2 if symbol.is_nonpositive else 2) for symbol in symbols}
    return Sample(defaults | sample.values)


def _record_minor_sign(rows: Sequence[Vector], sample: Sample) -> None:
    if any(slope.free_symbols for row in rows for slope in row):
        sample.record_sign(canonical(sympy.Matrix(rows).det(method="berkowitz")))


def _integer_vector_at(vector: Sequence[sympy.Expr], numbers: Sample) -> tuple[int, ...]:
    return integer_vector([numbers.value(x) for x in vector])
