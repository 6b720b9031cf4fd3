"""Sums of products of sequences over a lattice, by eliminating one index at a time.

Each sequence depends on one integer combination of the indices, its *direction*, as in Σ f(m)·g(n)·h(m + n).
A direction that involves several indices is *coupled*. One convolution eliminates an index in two cases:

- Two indices occur in the coupled directions only through one combination, as m + n above. That combination
  becomes a new index, whose sequence is the convolution of f and g.
- The index occurs in only one coupled direction. It is then summed into the sequence of that direction.

So a product over the indices times a function of their sum takes one convolution for each index. If neither
case applies, the last two indices are summed directly, or an outer loop runs over the values of one index.

The sequences may hold any of the arrays of `number_arrays`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

Direction = tuple[int, ...]
"""The coefficient of each index in a combination. They are coprime, and the first nonzero one is positive."""

_MAX_OUTER_LOOPS = 2
"""Each outer loop multiplies the work by the length of an index, so a third would exceed the limits."""

_POINTS_AT_ONCE = 100_000
"""A direct sum is taken in slices of this many points. It is an arbitrary bound on the memory."""


class FiniteSequence(NamedTuple):
    """A function of an integer, which takes the `values` from `start` on and is 0 everywhere else."""

    start: int
    values: Any

    @property
    def stop(self) -> int:
        return int(self.start + self.values.length)

    def at(self, positions: Any) -> Any:
        """The values at an array of integers. The place -1 is the 0 that `padded` appends."""
        places = positions - self.start
        return self.values.padded().take(np.where((places >= 0) & (positions < self.stop), places, -1))

    def within(self, start: int, stop: int) -> FiniteSequence:
        """The sequence cut to a range. At least one value is kept, which may be a 0."""
        start, stop = max(start, self.start), min(stop, self.stop)
        if start >= stop:
            return FiniteSequence(start, self.values.padded().take(slice(-1, None)))
        return FiniteSequence(start, self.values.take(slice(start - self.start, stop - self.start)))

    def times(self, other: FiniteSequence) -> FiniteSequence:
        left, right = self.within(other.start, other.stop), other.within(self.start, self.stop)
        return FiniteSequence(left.start, left.values.times(right.values))

    def downsampled(self, step: int) -> FiniteSequence:
        """n ↦ f(step·n)."""
        if step == 1:
            return self
        low, high = sorted((self.start // step, (self.stop - 1) // step))
        return FiniteSequence(low, self.at(step * np.arange(low, high + 1)))

    def upsampled(self, step: int) -> FiniteSequence:
        """step·n ↦ f(n), with zeros between."""
        if step == 1:
            return self
        low, high = sorted((self.start * step, (self.stop - 1) * step))
        positions = np.arange(low, high + 1)
        return FiniteSequence(low, self.at(np.where(positions % step, self.stop, positions // step)))

    def convolved(self, other: FiniteSequence) -> FiniteSequence:
        return FiniteSequence(self.start + other.start, self.values.convolved(other.values))


class RemainingIndices(NamedTuple):
    """The indices that convolutions do not eliminate: those of `outer` loops, and two for a `direct` sum."""

    outer: tuple[int, ...]
    direct: tuple[int, ...]


class _Step(NamedTuple):
    """The elimination of the index `removed`.

    If `kept` is an index, it is replaced by ratio[0]·kept + ratio[1]·removed. If it is None, `removed` is
    summed into the one coupled direction in which it occurs.
    """

    removed: int
    kept: int | None = None
    ratio: Direction = ()

    def new_direction(self, direction: Direction) -> Direction:
        """A coupled direction, in terms of the indices after this step."""
        rest = _without(direction, self.removed)
        return tuple(m // self.ratio[0] if k == self.kept else m for k, m in enumerate(rest))


def primitive(multiples: Iterable[int]) -> tuple[int, Direction]:
    """A vector of integers as an integer times a direction. The zero vector is 1 times itself."""
    multiples = tuple(multiples)
    sign = 1 if next(filter(None, multiples), 1) > 0 else -1
    scale = sign * math.gcd(*multiples) or 1
    return scale, tuple(multiple // scale for multiple in multiples)


def axis_direction(index: int, dimension: int) -> Direction:
    """The direction of a single index."""
    return tuple(int(k == index) for k in range(dimension))


def coupled_among(directions: Iterable[Direction]) -> frozenset[Direction]:
    """The directions that involve several indices."""
    return frozenset(primitive(direction)[1] for direction in directions if sum(map(bool, direction)) > 1)


@lru_cache(maxsize=4096)
def remaining_indices(
    coupled: frozenset[Direction], max_loops: int = _MAX_OUTER_LOOPS
) -> RemainingIndices | None:
    """What remains of a sum with these coupled directions, or None if it needs too many outer loops."""
    while step := _next_step(coupled):
        coupled = coupled_among(map(step.new_direction, coupled))
    indices = tuple(sorted(_indices_in(coupled)))
    if len(indices) <= 2:
        return RemainingIndices((), indices)
    choices = [
        RemainingIndices((k, *inner.outer), inner.direct)
        for k in indices
        if max_loops
        and (inner := remaining_indices(coupled_among(_without(d, k) for d in coupled), max_loops - 1))
    ]
    return min(choices, key=lambda choice: (len(choice.outer), len(choice.direct)), default=None)


def sum_by_elimination(sequences: Mapping[Direction, FiniteSequence]) -> Any:
    """The sum over the lattice of the product of the sequences, as an array of one element.

    Each index must have a sequence of its own, and `remaining_indices` must not be None.
    """
    sequences, dimension = dict(sequences), len(next(iter(sequences)))
    while step := _next_step(coupled := coupled_among(sequences)):
        removed = sequences.pop(axis_direction(step.removed, dimension))
        if step.kept is None:
            (target,) = (direction for direction in coupled if direction[step.removed])
            sequences[target] = sequences[target].convolved(removed.upsampled(-target[step.removed]))
        else:
            target, (a, b) = axis_direction(step.kept, dimension), step.ratio
            sequences[target] = sequences[target].upsampled(a).convolved(removed.upsampled(b))
        sequences = _merged((step.new_direction(d) if d in coupled else d, f) for d, f in sequences.items())
    indices = _indices_in(coupled)
    rest = {d: sequence for d, sequence in sequences.items() if any(d[k] for k in indices)}
    sums = [sequence.values.summed() for d, sequence in sequences.items() if d not in rest]
    return _product(sums + ([_sum_remaining(rest)] if rest else []))


@lru_cache(maxsize=4096)
def _next_step(coupled: frozenset[Direction]) -> _Step | None:
    """A convolution that eliminates an index, if there is one."""
    columns = {k: column for k, column in enumerate(zip(*coupled, strict=True)) if any(column)}
    for kept, removed in combinations(columns, 2):
        pairs = zip(columns[kept], columns[removed], strict=True)
        ratios = {primitive(pair)[1] for pair in pairs if any(pair)}
        if len(ratios) == 1:
            return _Step(removed, kept, ratios.pop())
    return next((_Step(k) for k, column in columns.items() if sum(map(bool, column)) == 1), None)


def _sum_remaining(sequences: Mapping[Direction, FiniteSequence]) -> Any:
    """The sum over indices that no convolution eliminates, by an outer loop or directly."""
    remaining, dimension = remaining_indices(coupled_among(sequences)), len(next(iter(sequences)))
    if remaining is None:
        raise ValueError("the sum needs more outer loops than the limit")
    index = (remaining.outer or remaining.direct)[0]
    first = sequences[axis_direction(index, dimension)]
    positions = np.arange(first.start, first.stop)
    if remaining.outer:
        parts = [sum_by_elimination(_with_index_fixed(sequences, index, n)) for n in positions.tolist()]
    else:
        second = sequences[axis_direction(remaining.direct[1], dimension)]
        count = min(len(positions) * second.values.length // _POINTS_AT_ONCE + 1, len(positions))
        parts = [
            _direct_sum(sequences, remaining.direct, some[:, None], np.arange(second.start, second.stop))
            for some in np.array_split(positions, count)
        ]
    return parts[0].joined(parts).summed()


def _with_index_fixed(
    sequences: Mapping[Direction, FiniteSequence], index: int, value: int
) -> dict[Direction, FiniteSequence]:
    return _merged(
        (_without(d, index), FiniteSequence(f.start - d[index] * value, f.values))
        for d, f in sequences.items()
    )


def _direct_sum(
    sequences: Mapping[Direction, FiniteSequence], indices: tuple[int, ...], *columns: Any
) -> Any:
    """The sum over the points at which the `indices` take the values in `columns`, broadcast together."""
    positions = (
        sum(d[k] * column for k, column in zip(indices, columns, strict=True) if d[k]) for d in sequences
    )
    return _product(map(FiniteSequence.at, sequences.values(), positions)).summed()


def _merged(sequences: Iterable[tuple[Direction, FiniteSequence]]) -> dict[Direction, FiniteSequence]:
    """One sequence for each direction. A constant factor has the zero direction, and only a value at 0."""
    merged: dict[Direction, FiniteSequence] = {}
    for multiples, sequence in sequences:
        scale, direction = primitive(multiples)
        sequence = sequence.downsampled(scale) if any(direction) else sequence.within(0, 1)._replace(start=0)
        merged[direction] = merged[direction].times(sequence) if direction in merged else sequence
    return merged


def _indices_in(directions: Iterable[Direction]) -> set[int]:
    return {k for direction in directions for k, multiple in enumerate(direction) if multiple}


def _without(direction: Direction, index: int) -> Direction:
    return (*direction[:index], 0, *direction[index + 1 :])


def _product(arrays: Iterable[Any]) -> Any:
    return reduce(lambda a, b: a.times(b), arrays)
