"""The chambers into which the simplicial cones of a set of vectors cut space.

A *basis* is a set of N independent vectors in N dimensions, and its simplicial cone is the set of their
positive combinations. A *chamber* is a maximal set of directions that lie in the cones of the same bases.

All vectors have integer entries. An irrational vector is scaled and rounded, so that 80 digits are right. A
scalar product that is tiny beside the vectors counts as 0, so that exact coincidences survive the rounding.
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

from mellin.engine.size_limits import BASIS_LIMIT, CONE_LIMIT

IntegerVector = tuple[int, ...]
Basis = tuple[int, ...]
"""The positions of N independent vectors in the list of all vectors."""
_ZERO_RATIO = 10**60
"""A scalar product or determinant counts as 0 if it is this many times smaller than the product of the
vectors' norms. Of the 80 right digits (`assumptions.as_fraction`), that leaves 20 for the growth of rounding
errors. A smaller ratio would merge more vectors that are only nearly parallel."""


@dataclass(frozen=True)
class Chamber:
    """The directions that lie in the cones of `bases` and in no other.

    `walls` are the inward normals of its bounding hyperplanes, and `rays` are its edges.
    """

    bases: tuple[Basis, ...]
    walls: tuple[IntegerVector, ...]
    rays: tuple[IntegerVector, ...]

    def touches(self, vector: IntegerVector) -> bool:
        """Whether the vector lies in the chamber or on its boundary."""
        return all(_side(wall, vector) >= 0 for wall in self.walls)

    def direction(self) -> IntegerVector:
        """A short integer vector inside: the centre, rounded at sizes that grow by an eighth at a time."""
        centre, size = _centre(self.rays, len(self.rays[0])), 1
        while True:
            short = tuple(round(Fraction(x * size, _norm(centre))) for x in centre)
            if all(_side(wall, short) > 0 for wall in self.walls):
                return short
            size += 1 + size // 8


class Fan:
    """The simplicial cones of some vectors, each given by the walls that bound it.

    In many folds there are millions of cones, and a chamber lies in few of them. Their bases are the vertices
    of a polyhedron, so the pivots of the simplex method lead from one of them to all the others.
    """

    def __init__(self, vectors: Sequence[IntegerVector], size: int) -> None:
        self._vectors, self._size = vectors, size
        self._known_walls: dict[Basis, tuple[IntegerVector, ...]] = {}
        self._known_neighbours: dict[Basis, list[Basis]] = {}
        self._axes = [tuple(int(j == k) for j in range(size)) for k in range(size)]

    def chamber(self, *directions: IntegerVector) -> Chamber | None:
        """The chamber that holds d₁ + ε·d₂ + ε²·d₃ + … for small ε > 0, or None if no cone holds it."""
        return self._chamber(self._bases(directions))

    def around(self, vector: IntegerVector) -> list[Chamber]:
        """The chambers that touch the vector, found by crossing facets. All chambers touch 0."""
        BASIS_LIMIT.check(comb(len(self._vectors), self._size))
        start = self._bases((vector, _centre(self._vectors, self._size)))
        found, seen, waiting = [], {start}, [start]
        while waiting:
            chamber = self._chamber(waiting.pop())
            if chamber is None or not chamber.touches(vector):
                continue
            found.append(chamber)
            beyond = {self._bases(directions) for directions in _facet_crossings(chamber, vector)} - seen
            seen |= beyond
            waiting += sorted(beyond)
            CONE_LIMIT.check(len(seen))
        return found

    def _bases(self, directions: Sequence[IntegerVector]) -> tuple[Basis, ...]:
        """The bases whose cones hold d₁ + ε·d₂ + …. The axes follow as further terms, to break all ties."""
        steps = [*directions, *self._axes]

        @cache  # It lasts for this call only.
        def is_inside(wall: IntegerVector) -> bool:
            return next(filter(None, (_side(wall, step) for step in steps))) > 0

        found = list(filter(None, [self._first_holding(is_inside)]))
        seen = set(found)
        for basis in found:  # The list grows as it is read: a breadth-first search.
            beside = set(self._neighbours(basis)) - seen
            seen |= beside
            found += [new for new in beside if (walls := self._walls(new)) and all(map(is_inside, walls))]
        return tuple(sorted(found))

    def _first_holding(self, is_inside: Callable[[IntegerVector], bool]) -> Basis | None:
        """One basis whose cone holds the direction, or None, by the simplex method with Bland's rule.

        Each step crosses the first wall that excludes the direction, and takes the first vector beyond that
        wall.
        """
        basis = self._any_basis
        while basis and (outside := [k for k, wall in enumerate(self._walls(basis)) if not is_inside(wall)]):
            wall, rest = self._walls(basis)[outside[0]], set(basis) - {basis[outside[0]]}
            beyond = (tuple(sorted({*rest, k})) for k, v in enumerate(self._vectors) if _side(wall, v) < 0)
            basis = next(filter(self._walls, beyond), None)
        return basis

    @cached_property
    def _any_basis(self) -> Basis | None:
        """The first independent vectors, by their Gram determinant, or None if they do not span the space."""
        basis: list[int] = []
        for position in range(len(self._vectors)):
            rows = [self._vectors[k] for k in (*basis, position)]
            gram = _matrix([tuple(_dot(a, b) for b in rows) for a in rows])
            if gram.det() * _ZERO_RATIO**2 >= prod(map(_norm, rows)) ** 2:
                basis.append(position)
        return tuple(basis) if len(basis) == self._size else None

    def _neighbours(self, basis: Basis) -> list[Basis]:
        """The bases with one vector exchanged for another on the same side of the opposite wall."""
        if basis not in self._known_neighbours:
            self._known_neighbours[basis] = [
                tuple(sorted({*basis, new} - {old}))
                for old, wall in zip(basis, self._walls(basis), strict=True)
                for new, vector in enumerate(self._vectors)
                if new != old and _side(wall, vector) > 0
            ]
        return self._known_neighbours[basis]

    def _walls(self, basis: Basis) -> tuple[IntegerVector, ...]:
        if basis not in self._known_walls:
            BASIS_LIMIT.check(len(self._known_walls) + 1)
            self._known_walls[basis] = _inward_normals([self._vectors[k] for k in basis])
        return self._known_walls[basis]

    def _chamber(self, bases: tuple[Basis, ...]) -> Chamber | None:
        if not bases:
            return None
        walls = tuple(dict.fromkeys(wall for basis in bases for wall in self._known_walls[basis]))
        return Chamber(bases, walls, _rays([self._vectors[k] for k in bases[0]], walls))


def integer_vector(vector: Sequence[Fraction]) -> IntegerVector:
    """The shortest integer vector in the same direction."""
    scale = lcm(*(x.denominator for x in vector))
    return _primitive([int(x * scale) for x in vector])


def _matrix(rows: list[IntegerVector]) -> DomainMatrix:
    return DomainMatrix([[ZZ(x) for x in row] for row in rows], (len(rows),) * 2, ZZ)


def _inward_normals(vectors: list[IntegerVector]) -> tuple[IntegerVector, ...]:
    """The walls of a simplicial cone, the k-th opposite the k-th vector. A flat cone has none."""
    matrix = _matrix(vectors)
    if abs(matrix.det()) * _ZERO_RATIO < prod(map(_norm, vectors)):
        return ()
    inverse, scale = matrix.inv_den()
    return tuple(_primitive([int(x * scale) for x in row]) for row in inverse.transpose().to_list())


def _rays(corners: list[IntegerVector], walls: Sequence[IntegerVector]) -> tuple[IntegerVector, ...]:
    """The edges of the cone that the walls bound, by the double description method.

    It starts from the simplicial cone of `corners`, whose walls come first, and cuts it by each further wall.
    Each ray is kept with the walls on which it lies, and two adjacent rays on opposite sides give a new one.
    """
    size = len(corners)
    rays = {corner: frozenset(range(size)) - {k} for k, corner in enumerate(corners)}
    for position, wall in enumerate(walls[size:], size):
        sides = {ray: _side(wall, ray) for ray in rays}
        cut = {ray: on if sides[ray] else on | {position} for ray, on in rays.items() if sides[ray] >= 0}
        for a, b in combinations(rays, 2):
            shared = rays[a] & rays[b]
            if sides[a] * sides[b] < 0 and sum(shared <= on for on in rays.values()) == 2:
                p, q = abs(_dot(wall, b)), abs(_dot(wall, a))
                cut[_primitive([p * x + q * y for x, y in zip(a, b, strict=True)])] = shared | {position}
        rays = cut
    return tuple(rays)


def _facet_crossings(
    chamber: Chamber, vector: IntegerVector
) -> Iterator[tuple[IntegerVector, IntegerVector]]:
    """For each facet that holds the vector, a point inside the facet and its outward normal."""
    faces = {frozenset(r for r in chamber.rays if not _side(wall, r)): wall for wall in chamber.walls}
    for face, wall in faces.items():
        if not _side(wall, vector) and not any(face < other for other in faces):
            yield _centre(list(face), len(wall)), tuple(-x for x in wall)


def _centre(vectors: Sequence[IntegerVector], size: int) -> IntegerVector:
    """The sum of the vectors, each scaled to about the same length."""
    longest = max(map(_norm, vectors), default=0)
    return tuple(sum(v[k] * (longest // _norm(v)) for v in vectors) for k in range(size))


def _side(wall: IntegerVector, vector: IntegerVector) -> int:
    """The sign of the scalar product, or 0 if it is only a rounding error."""
    product = _dot(wall, vector)
    if not product or abs(product) * _ZERO_RATIO < _norm(wall) * _norm(vector):
        return 0
    return 1 if product > 0 else -1


def _dot(left: IntegerVector, right: IntegerVector) -> int:
    return sum(map(mul, left, right))


def _norm(vector: IntegerVector) -> int:
    return max(map(abs, vector))


def _primitive(vector: Sequence[int]) -> IntegerVector:
    divisor = gcd(*vector) or 1
    return tuple(x // divisor for x in vector)
