"""Poles between which no contour can pass, however it bends.

That happens where hyperplanes meet whose normals add up to 0 with positive weights: in one fold, where a
pole that must lie to the left is also one that must lie to the right. Symbols count as generic.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations
from itertools import product as choices
from math import comb

import sympy
from sympy.polys.matrices import DomainMatrix

from mellin.engine.integrand.gamma_product import Affine, canonical, dot
from mellin.engine.poles.assumptions import Sample
from mellin.engine.poles.collisions import by_singularity
from mellin.engine.poles.divisors import Vector
from mellin.engine.poles.index_cells import Cell
from mellin.engine.poles.pole_records import Divisor
from mellin.engine.size_limits import MAX_BASES
from mellin.runtime.errors import InputError

Circuit = tuple[tuple[Vector, sympy.Expr], ...]
"""Vectors with the weights that make them add up to 0, of which no fewer would do."""


def check_unpinched(divisors: Sequence[Divisor], variables: Vector, sample: Sample) -> None:
    """Refuse a contour that has to pass through a pole."""
    if meeting := pinch(divisors, sample):
        *others, last = (str(divisor.factor) for divisor, _ in meeting)
        planes = ", ".join(f"{plane.at(variables)} = 0" for _, plane in meeting[:-1])
        raise InputError(
            f"the poles of {', '.join(others)} and {last} meet where {planes}, and pinch the contour:"
            " the polyhedron is empty, and no bending separates them"
        )


def pinch(divisors: Sequence[Divisor], sample: Sample) -> list[tuple[Divisor, Affine]] | None:
    """Divisors that pinch the contour, each with its hyperplane there."""
    signs, lines = sample.unrecorded(), defaultdict(list)
    for divisor in divisors:
        lead = next(slope for slope in divisor.form.slopes if slope)
        lines[divisor.form.scaled(1 / lead).slopes].append((divisor, lead, divisor.sign * signs.sign(lead)))
    for circuit in _circuits(tuple(lines)):
        for way in (1, -1):
            facing = (
                [(d, weight / lead) for d, lead, side in lines[line] if side * signs.sign(weight) == way]
                for line, weight in circuit
            )
            if meeting := next(filter(None, (_meeting(chosen, sample) for chosen in choices(*facing))), None):
                return meeting
    return None


def _meeting(
    weighted: Sequence[tuple[Divisor, sympy.Expr]], sample: Sample
) -> list[tuple[Divisor, Affine]] | None:
    """The first hyperplanes whose forms add up to 0 with the weights that cancel their slopes."""
    divisors, weights = zip(*weighted, strict=True)
    total = Affine(tuple(map(canonical, weights)), canonical(dot(weights, [d.form.offset for d in divisors])))
    for cell, is_zero in by_singularity(Cell.box(tuple(d.count for d in divisors)), total, False, sample):
        if is_zero:
            return [(d, d.form.shifted(n.offset)) for d, n in zip(divisors, cell.origin, strict=True)]
    return None


@lru_cache(maxsize=256)
def _circuits(lines: tuple[Vector, ...]) -> list[Circuit]:
    """Each line with its own opposite, and then the dependences among different lines."""
    opposites = [((line, sympy.S.One), (line, sympy.S.NegativeOne)) for line in lines]
    return [*opposites, *dict.fromkeys(_dependences(lines))] if lines else []


def _dependences(lines: tuple[Vector, ...]) -> Iterator[Circuit]:
    matrix = DomainMatrix.from_Matrix(sympy.Matrix(lines).T).to_field()
    rows, size = list(range(matrix.shape[0])), matrix.rank() + 1
    if comb(len(lines), size) > MAX_BASES:
        raise InputError(f"the divisors can meet in more than {MAX_BASES} ways, which is the limit")
    for places in combinations(range(len(lines)), size):
        kernel = matrix.extract(rows, list(places)).nullspace().to_Matrix()
        if kernel.rows == 1:
            used = [(k, weight) for k, weight in zip(places, kernel, strict=True) if weight]
            yield tuple((lines[k], canonical(weight / used[0][1])) for k, weight in used)
