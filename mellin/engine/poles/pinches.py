"""Finds poles that pinch the contour: no contour can pass between them, however it bends.

That happens where hyperplanes meet whose normals add up to 0 with positive weights. In one fold, it means
that a pole which must lie to the left is also one that must lie to the right. Parameters are taken as
generic.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations
from itertools import product as choices
from math import comb

import sympy
from sympy.polys.matrices import DomainMatrix

from mellin.engine.integrand.gamma_product import Affine, Vector, canonical, dot
from mellin.engine.poles.assumptions import Sample
from mellin.engine.poles.collisions import split_by_singularity
from mellin.engine.poles.index_cells import Cell
from mellin.engine.poles.pole_records import Divisor
from mellin.engine.size_limits import CACHED_INTEGRANDS, MAX_BASES
from mellin.runtime.errors import InputError

Circuit = tuple[tuple[Vector, sympy.Expr], ...]
"""A minimal linearly dependent set of vectors, each with its weight in a sum that is 0."""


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
    """Divisors that pinch the contour, each with its hyperplane at the pinch, or None if there are none."""
    # Parallel divisors share a direction, which is their slopes over the leading one.
    sign_of, parallel = sample.unrecorded_sign, defaultdict(list)
    for divisor in divisors:
        lead = divisor.form.leading_slope
        side = divisor.sign * sign_of(lead)
        parallel[divisor.form.scaled(1 / lead).slopes].append((divisor, lead, side))
    for circuit in _circuits(tuple(parallel)):
        for sign in (1, -1):
            # For each direction, the divisors whose normals enter the circuit with this sign.
            facing = (
                [(d, weight / lead) for d, lead, side in parallel[key] if side * sign_of(weight) == sign]
                for key, weight in circuit
            )
            if meeting := next(filter(None, (_meeting(chosen, sample) for chosen in choices(*facing))), None):
                return meeting
    return None


def _meeting(
    weighted: Sequence[tuple[Divisor, sympy.Expr]], sample: Sample
) -> list[tuple[Divisor, Affine]] | None:
    """The first hyperplanes of these divisors that have a point in common, or None.

    The weights cancel the slopes, so hyperplanes form + n = 0 meet where Σ weight·(offset + n) = 0.
    """
    divisors, weights = zip(*weighted, strict=True)
    total = Affine(tuple(map(canonical, weights)), canonical(dot(weights, [d.form.offset for d in divisors])))
    box = Cell.box(tuple(d.count for d in divisors))
    for cell, is_zero in split_by_singularity(box, total, sample, is_gamma=False):
        if is_zero:
            indices = cell.original_indices
            return [(d, d.form.shifted(n.offset)) for d, n in zip(divisors, indices, strict=True)]
    return None


@lru_cache(maxsize=CACHED_INTEGRANDS)
def _circuits(directions: tuple[Vector, ...]) -> list[Circuit]:
    """Each direction with its opposite, and then the circuits among different directions."""
    opposites = [((direction, sympy.S.One), (direction, sympy.S.NegativeOne)) for direction in directions]
    return [*opposites, *dict.fromkeys(_dependences(directions))] if directions else []


def _dependences(directions: tuple[Vector, ...]) -> Iterator[Circuit]:
    """The circuits, as the one-dimensional null spaces of the sets of rank + 1 directions."""
    matrix = DomainMatrix.from_Matrix(sympy.Matrix(directions).T).to_field()
    rows, size = list(range(matrix.shape[0])), matrix.rank() + 1
    if comb(len(directions), size) > MAX_BASES:
        raise InputError(f"the divisors can meet in more than {MAX_BASES} ways, which is the limit")
    for positions in combinations(range(len(directions)), size):
        null_space = matrix.extract(rows, list(positions)).nullspace().to_Matrix()
        if null_space.rows == 1:
            used = [(k, weight) for k, weight in zip(positions, null_space, strict=True) if weight]
            yield tuple((directions[k], canonical(weight / used[0][1])) for k, weight in used)
