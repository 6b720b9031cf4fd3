"""The series representations of an integral: chambers of directions, and which of them Δ admits."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from itertools import product as choices
from math import comb, hypot, inf

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integrand.gamma_product import Affine, Product, canonical
from mellin.engine.poles.assumptions import Sample
from mellin.engine.poles.chambers import Chamber, Fan, whole
from mellin.engine.poles.divisors import Vector, gamma_slopes
from mellin.engine.poles.pole_records import Cone, Divisor
from mellin.engine.size_limits import MAX_BASES
from mellin.runtime.errors import InputError


class Cones:
    """The cones of an integrand whose divisors are known."""

    def __init__(self, product: Product, divisors: tuple[Divisor, ...], sample: Sample) -> None:
        self._product, self._divisors, self._sample = product, divisors, sample
        normals = [divisor.form.scaled(divisor.sign).slopes for divisor in divisors]
        growths = _growths(product)
        numbers = _numbers_for_slopes(normals, growths, sample)
        self._delta = _whole(gamma_slopes(product), numbers)
        self._growths = [_whole(growth, numbers) for growth in growths]
        groups = defaultdict(list)
        for place, normal in enumerate(normals):
            groups[_whole(normal, numbers)].append(place)
        self._groups = list(groups.values())
        self._fan = Fan(list(groups), len(product.variables))

    def listed(self, asymptotic: bool) -> tuple[Cone, ...]:
        """The compatible cones, and after them the others if asked for: simple ones first."""
        chambers = self._fan.around((0,) * len(self._delta) if asymptotic else self._delta)
        cones = [*map(self._cone, chambers), *self._empty()]
        return tuple(sorted((cone for cone in cones if asymptotic or not cone.asymptotic), key=self._rank))

    def toward(self, direction: Vector) -> Cone:
        """The cone that holds a direction."""
        fits = len(direction) == len(self._delta)
        chamber = self._fan.chamber(_whole(direction, Sample())) if fits else None
        cones = [self._cone(chamber)] if chamber else [c for c in self._empty() if c.direction == direction]
        if not cones:
            raise InputError(f"the integral has no cone in the direction {direction}")
        return cones[0]

    def near(self, direction: Vector) -> Cone | None:
        """Of the compatible cones, the one that a step from Δ in a direction leads into."""
        chamber = self._fan.chamber(self._delta, _whole(direction, Sample()))
        cone = self._cone(chamber) if chamber else None
        return None if cone is None or cone.asymptotic else cone

    def admitting(self, cone: Cone) -> tuple[Boolean, ...]:
        """The conditions on symbolic slopes under which Δ stays on its side of each wall of a cone."""
        sample, growths = self._sample.unrecorded(), _growths(self._product)
        bases = [[divisor.form.slopes for divisor in basis] for basis in cone.bases]
        walls = dict.fromkeys(wall for basis in bases for wall in combinations(basis, len(basis) - 1))
        # A side without poles, in one fold, has the origin for its wall.
        for wall, growth in choices(walls or [()], growths):
            _note_sign([*wall, growth], sample)
        return sample.assumptions

    def _empty(self) -> list[Cone]:
        """In one fold with Δ = 0, a side without poles is a representation too: the integral is 0 there."""
        sides = (1, -1) if self._divisors and set(self._growths) == {(0,)} else ()
        return [Cone((sympy.Integer(side),), (), False) for side in sides if not self._fan.chamber((side,))]

    def _cone(self, chamber: Chamber) -> Cone:
        places = (
            sorted(one) for basis in chamber.bases for one in choices(*(self._groups[k] for k in basis))
        )
        bases = tuple(tuple(self._divisors[k] for k in basis) for basis in sorted(places))
        compatible = all(chamber.touches(growth) for growth in self._growths)
        return Cone(tuple(map(sympy.Integer, chamber.direction())), bases, not compatible)

    def _rank(self, cone: Cone) -> tuple[object, ...]:
        """Of two cones as simple, the one whose terms hold rising powers of the parameters comes first."""
        exponents = [power.exponent for power in self._product.powers if power.base.free_symbols]
        falls = [Affine(exponent.slopes, sympy.S.Zero).at(cone.direction) for exponent in exponents]
        fall = sum(float(rate) for rate in falls if rate.is_Rational) / hypot(*cone.direction)
        return cone.asymptotic, len(cone.bases) or inf, fall, tuple(-x for x in cone.direction)


def _growths(product: Product) -> list[Vector]:
    """Δ, with each sign for the order of each Bessel function. A compatible cone touches them all."""
    growths = [Affine(gamma_slopes(product), sympy.S.Zero)]
    for bessel in product.bessels:
        growths = [growth + bessel.order.scaled(sign) for growth in growths for sign in (1, -1)]
    return [growth.slopes for growth in growths]


def _numbers_for_slopes(normals: list[Vector], growths: list[Vector], sample: Sample) -> Sample:
    """Values for the symbols in slopes. The chambers depend only on signs of minors, which are noted."""
    vectors = list(dict.fromkeys(normals + growths))
    symbols = set().union(*(slope.free_symbols for vector in vectors for slope in vector))
    if symbols and comb(len(vectors), len(vectors[0])) > MAX_BASES:
        raise InputError(f"symbolic slopes make more than {MAX_BASES} simplicial cones, which is the limit")
    for rows in combinations(vectors, len(vectors[0])) if symbols else ():
        # The sample has to settle the minors with Δ too, but each cone notes only those that it depends on.
        _note_sign(rows, sample if all(row in normals for row in rows) else sample.unrecorded())
    # A symbol that is still without a value has settled every sign by what it declares.
    stand_ins = {symbol: sympy.Integer(-2 if symbol.is_nonpositive else 2) for symbol in symbols}
    return Sample(tuple((stand_ins | sample.values).items()))


def _note_sign(rows: Sequence[Vector], sample: Sample) -> None:
    if any(slope.free_symbols for row in rows for slope in row):
        sample.sign(canonical(sympy.Matrix(rows).det(method="berkowitz")))


def _whole(vector: Sequence[sympy.Expr], numbers: Sample) -> tuple[int, ...]:
    return whole([numbers.value(x) for x in vector])
