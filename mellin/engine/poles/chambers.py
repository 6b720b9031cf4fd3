"""The chambers into which the simplicial cones of a set of vectors cut space.

Vectors are whole. Those that stand for irrational ones have some hundred digits, and a product that is small
beside them counts as zero, so that an exact coincidence survives the rounding.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from itertools import combinations
from math import comb, gcd, lcm, prod
from operator import mul

from sympy import ZZ
from sympy.polys.matrices import DomainMatrix

from mellin.engine.size_limits import MAX_BASES, MAX_CHAMBERS, TooManyCones

Vector = tuple[int, ...]
Basis = tuple[int, ...]
"""Places in the list of vectors."""
_NEGLIGIBLE = 10**60


@dataclass(frozen=True)
class Chamber:
    """The directions that lie in the cones of `bases` and in no other: those positive on all `walls`."""

    bases: tuple[Basis, ...]
    walls: tuple[Vector, ...]
    rays: tuple[Vector, ...]

    def touches(self, vector: Vector) -> bool:
        """Whether the closure holds the vector."""
        return all(_side(wall, vector) >= 0 for wall in self.walls)

    def direction(self) -> Vector:
        """A short whole vector inside."""
        centre, size = _centre(self.rays, len(self.rays[0])), 1
        while True:
            short = tuple(round(Fraction(x * size, _norm(centre))) for x in centre)
            if all(_side(wall, short) > 0 for wall in self.walls):
                return short
            size += 1 + size // 8


class Fan:
    """The simplicial cones of some vectors, each as the walls that bound it.

    Many folds have millions, of which a chamber lies in a few. Those are the vertices of a polyhedron, so the
    pivots of the simplex method lead from one to all the others.
    """

    def __init__(self, vectors: Sequence[Vector], size: int) -> None:
        self._vectors, self._size = vectors, size
        self._cones: dict[Basis, tuple[Vector, ...]] = {}
        self._pivots: dict[Basis, list[Basis]] = {}
        self._axes = [tuple(int(j == k) for j in range(size)) for k in range(size)]

    def chamber(self, *leads: Vector) -> Chamber | None:
        """The chamber of lead₁ + ε·lead₂ + …, or None where no cone lies."""
        return self._chamber(self._bases(leads))

    def around(self, vector: Vector) -> list[Chamber]:
        """The chambers whose closure holds the vector, by a walk across their facets. For 0, all of them."""
        if comb(len(self._vectors), self._size) > MAX_BASES:
            raise TooManyCones(
                f"the divisors make more than {MAX_BASES} simplicial cones, which is the limit"
            )
        start = self._bases((vector, _centre(self._vectors, self._size)))
        found, seen, waiting = [], {start}, [start]
        while waiting:
            chamber = self._chamber(waiting.pop())
            if chamber is None or not chamber.touches(vector):
                continue
            found.append(chamber)
            beyond = {self._bases(leads) for leads in _crossings(chamber, vector)} - seen
            seen |= beyond
            waiting += sorted(beyond)
            if len(seen) > MAX_CHAMBERS:
                raise TooManyCones(f"the integral has more than {MAX_CHAMBERS} cones, which is the limit")
        return found

    def _bases(self, leads: Sequence[Vector]) -> tuple[Basis, ...]:
        steps = [*leads, *self._axes]

        @cache
        def is_inside(wall: Vector) -> bool:
            return next(filter(None, (_side(wall, step) for step in steps))) > 0

        found = list(filter(None, [self._first_holding(is_inside)]))
        seen = set(found)
        for basis in found:
            beside = set(self._neighbours(basis)) - seen
            seen |= beside
            found += [
                other for other in beside if self._walls(other) and all(map(is_inside, self._walls(other)))
            ]
        return tuple(sorted(found))

    def _first_holding(self, is_inside: Callable[[Vector], bool]) -> Basis | None:
        """Bland's rule: cross the first wall that excludes the direction, with the first vector beyond."""
        basis = self._any_basis
        while basis and (outside := [k for k, wall in enumerate(self._walls(basis)) if not is_inside(wall)]):
            wall, rest = self._walls(basis)[outside[0]], set(basis) - {basis[outside[0]]}
            beyond = (tuple(sorted({*rest, k})) for k, v in enumerate(self._vectors) if _side(wall, v) < 0)
            basis = next(filter(self._walls, beyond), None)
        return basis

    @cached_property
    def _any_basis(self) -> Basis | None:
        basis: list[int] = []
        for place in range(len(self._vectors)):
            rows = [self._vectors[k] for k in (*basis, place)]
            gram = _matrix([tuple(_dot(a, b) for b in rows) for a in rows])
            basis += [place] * bool(gram.det() * _NEGLIGIBLE**2 >= prod(map(_norm, rows)) ** 2)
        return tuple(basis) if len(basis) == self._size else None

    def _neighbours(self, basis: Basis) -> list[Basis]:
        """The bases with one vector exchanged for another on the same side of the opposite wall."""
        if basis not in self._pivots:
            self._pivots[basis] = [
                tuple(sorted({*basis, new} - {old}))
                for old, wall in zip(basis, self._walls(basis), strict=True)
                for new, vector in enumerate(self._vectors)
                if new != old and _side(wall, vector) > 0
            ]
        return self._pivots[basis]

    def _walls(self, basis: Basis) -> tuple[Vector, ...]:
        if basis not in self._cones:
            if len(self._cones) >= MAX_BASES:
                raise TooManyCones(
                    f"the divisors make more than {MAX_BASES} simplicial cones, which is the limit"
                )
            self._cones[basis] = _walls([self._vectors[k] for k in basis])
        return self._cones[basis]

    def _chamber(self, bases: tuple[Basis, ...]) -> Chamber | None:
        if not bases:
            return None
        walls = tuple(dict.fromkeys(wall for basis in bases for wall in self._cones[basis]))
        return Chamber(bases, walls, _rays([self._vectors[k] for k in bases[0]], walls))


def whole(vector: Sequence[Fraction]) -> Vector:
    """The shortest whole vector in the same direction."""
    scale = lcm(*(x.denominator for x in vector))
    return _shortest([int(x * scale) for x in vector])


def _matrix(rows: list[Vector]) -> DomainMatrix:
    return DomainMatrix([[ZZ(x) for x in row] for row in rows], (len(rows),) * 2, ZZ)


def _walls(vectors: list[Vector]) -> tuple[Vector, ...]:
    """The inward normals of a simplicial cone, the k-th opposite the k-th vector; none if it is flat."""
    matrix = _matrix(vectors)
    if abs(matrix.det()) * _NEGLIGIBLE < prod(map(_norm, vectors)):
        return ()
    inverse, scale = matrix.inv_den()
    return tuple(_shortest([int(x * scale) for x in row]) for row in inverse.transpose().to_list())


def _rays(corners: list[Vector], walls: Sequence[Vector]) -> tuple[Vector, ...]:
    """The edges of a simplicial cone, whose walls come first, cut by the others: double description."""
    size = len(corners)
    rays = {corner: frozenset(range(size)) - {k} for k, corner in enumerate(corners)}
    for place, wall in enumerate(walls[size:], size):
        sides = {ray: _side(wall, ray) for ray in rays}
        cut = {ray: on if sides[ray] else on | {place} for ray, on in rays.items() if sides[ray] >= 0}
        for a, b in combinations(rays, 2):
            shared = rays[a] & rays[b]
            if sides[a] * sides[b] < 0 and sum(shared <= on for on in rays.values()) == 2:
                p, q = abs(_dot(wall, b)), abs(_dot(wall, a))
                cut[_shortest([p * x + q * y for x, y in zip(a, b, strict=True)])] = shared | {place}
        rays = cut
    return tuple(rays)


def _crossings(chamber: Chamber, vector: Vector) -> Iterator[tuple[Vector, Vector]]:
    """For each facet that holds the vector, a point of it and the way out."""
    faces = {frozenset(r for r in chamber.rays if not _side(wall, r)): wall for wall in chamber.walls}
    for face, wall in faces.items():
        if not _side(wall, vector) and not any(face < other for other in faces):
            yield _centre(list(face), len(wall)), tuple(-x for x in wall)


def _centre(vectors: Sequence[Vector], size: int) -> Vector:
    """The sum of the vectors, brought to about the same length."""
    longest = max(map(_norm, vectors), default=0)
    return tuple(sum(v[k] * (longest // _norm(v)) for v in vectors) for k in range(size))


def _side(wall: Vector, vector: Vector) -> int:
    product = _dot(wall, vector)
    if not product or abs(product) * _NEGLIGIBLE < _norm(wall) * _norm(vector):
        return 0
    return 1 if product > 0 else -1


def _dot(left: Vector, right: Vector) -> int:
    return sum(map(mul, left, right))


def _norm(vector: Vector) -> int:
    return max(map(abs, vector))


def _shortest(vector: Sequence[int]) -> Vector:
    divisor = gcd(*vector) or 1
    return tuple(x // divisor for x in vector)
