"""Sums over a lattice of products of rows, each a function of one whole combination of the indices.

Two indices that the coupled rows see only through one combination become one index, by a convolution, and so
does an index that a single coupled row holds. A product over the folds times a function of their sum thus
takes one convolution for each fold. Where neither step applies, one index is held at each of its values.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

Direction = tuple[int, ...]
"""The multiple of each index in a combination. It is primitive: coprime, with the first positive."""
_MOST_HELD = 2
_BLOCK = 100_000


class Row(NamedTuple):
    """A function of a whole number, which is 0 outside the stretch from `start` that `values` fills."""

    start: int
    values: Any

    @property
    def stop(self) -> int:
        return int(self.start + self.values.length)

    def at(self, marks: Any) -> Any:
        """The values at an array of whole numbers."""
        places = marks - self.start
        return self.values.padded().take(np.where((places >= 0) & (marks < self.stop), places, -1))

    def within(self, start: int, stop: int) -> Row:
        """The row cut to a stretch. At least one value is kept, if need be a 0."""
        start, stop = max(start, self.start), min(stop, self.stop)
        if start >= stop:
            return Row(start, self.values.padded().take(slice(-1, None)))
        return Row(start, self.values.take(slice(start - self.start, stop - self.start)))

    def times(self, other: Row) -> Row:
        mine, theirs = self.within(other.start, other.stop), other.within(self.start, self.stop)
        return Row(mine.start, mine.values.times(theirs.values))

    def thinned(self, step: int) -> Row:
        """n ↦ f(step·n)."""
        if step == 1:
            return self
        low, high = sorted((self.start // step, (self.stop - 1) // step))
        return Row(low, self.at(step * np.arange(low, high + 1)))

    def spread(self, step: int) -> Row:
        """step·n ↦ f(n), with zeros between."""
        if step == 1:
            return self
        low, high = sorted((self.start * step, (self.stop - 1) * step))
        marks = np.arange(low, high + 1)
        return Row(low, self.at(np.where(marks % step, self.stop, marks // step)))

    def convolved(self, other: Row) -> Row:
        return Row(self.start + other.start, self.values.convolved(other.values))


class Course(NamedTuple):
    """The indices that are held at each of their values, and the two that are then summed term by term."""

    held: tuple[int, ...]
    dense: tuple[int, ...]


def primitive(multiples: Iterable[int]) -> tuple[int, Direction]:
    """The multiples as a whole number times a direction; 1 times the origin if all are 0."""
    multiples = tuple(multiples)
    size = math.gcd(*multiples) * (1 if next(filter(None, multiples), 1) > 0 else -1) or 1
    return size, tuple(multiple // size for multiple in multiples)


def axis(place: int, dimension: int) -> Direction:
    """The direction of one index."""
    return tuple(int(k == place) for k in range(dimension))


@lru_cache(maxsize=4096)
def course(coupled: frozenset[Direction], most: int = _MOST_HELD) -> Course | None:
    """The way to sum with these coupled rows that holds the fewest indices, if that is at most `most`."""
    while step := _step(coupled):
        coupled = coupled_among(map(step.moved, coupled))
    places = tuple(sorted({k for direction in coupled for k, multiple in enumerate(direction) if multiple}))
    if len(places) <= 2:
        return Course((), places)
    rests = ((k, course(coupled_among(_without(d, k) for d in coupled), most - 1)) for k in places if most)
    found = (Course((k, *rest.held), rest.dense) for k, rest in rests if rest)
    return min(found, key=lambda one: (len(one.held), len(one.dense)), default=None)


def eliminated(rows: Mapping[Direction, Row]) -> Any:
    """The sum over the lattice, as an array of one element. Each index must have a row of its own."""
    rows, size = dict(rows), len(next(iter(rows)))
    while step := _step(coupled := coupled_among(rows)):
        gone = rows.pop(axis(step.gone, size))
        if step.kept is None:
            (holder,) = (direction for direction in coupled if direction[step.gone])
            rows[holder] = rows[holder].convolved(gone.spread(-holder[step.gone]))
        else:
            kept = axis(step.kept, size)
            rows[kept] = rows[kept].spread(step.ratio[0]).convolved(gone.spread(step.ratio[1]))
        rows = _gathered((step.moved(d) if d in coupled else d, row) for d, row in rows.items())
    used = {k for direction in coupled for k, multiple in enumerate(direction) if multiple}
    core = {d: row for d, row in rows.items() if any(d[k] for k in used)}
    parts = [row.values.summed() for direction, row in rows.items() if direction not in core]
    return reduce(lambda a, b: a.times(b), parts + ([_core_sum(core, course(coupled))] if core else []))


class _Step(NamedTuple):
    """The index `gone` is summed into the one row that holds it, or joins `kept` as ratio · (kept, gone)."""

    gone: int
    kept: int | None = None
    ratio: Direction = ()

    def moved(self, direction: Direction) -> Direction:
        left = _without(direction, self.gone)
        return tuple(m // self.ratio[0] if k == self.kept else m for k, m in enumerate(left))


@lru_cache(maxsize=4096)
def _step(coupled: frozenset[Direction]) -> _Step | None:
    columns = {k: column for k, column in enumerate(zip(*coupled, strict=True)) if any(column)}
    for kept, gone in combinations(columns, 2):
        ratios = {primitive(pair)[1] for pair in zip(columns[kept], columns[gone], strict=True) if any(pair)}
        if len(ratios) == 1:
            return _Step(gone, kept, ratios.pop())
    return next((_Step(k) for k, column in columns.items() if sum(map(bool, column)) == 1), None)


def coupled_among(directions: Iterable[Direction]) -> frozenset[Direction]:
    """The directions that hold several indices."""
    return frozenset(primitive(direction)[1] for direction in directions if sum(map(bool, direction)) > 1)


def _without(direction: Direction, place: int) -> Direction:
    return (*direction[:place], 0, *direction[place + 1 :])


def _gathered(rows: Iterable[tuple[Direction, Row]]) -> dict[Direction, Row]:
    """One row for each primitive direction. That of the origin has its value at 0 alone."""
    found: dict[Direction, Row] = {}
    for multiples, row in rows:
        size, direction = primitive(multiples)
        row = row.thinned(size) if any(direction) else row.within(0, 1)._replace(start=0)
        found[direction] = found[direction].times(row) if direction in found else row
    return found


def _core_sum(rows: Mapping[Direction, Row], way: Course | None) -> Any:
    if way is None:
        raise ValueError("these rows have no course")
    place = (way.held or way.dense)[0]
    own = rows[axis(place, len(next(iter(rows))))]
    marks = np.arange(own.start, own.stop)
    if way.held:
        parts = [eliminated(_held(rows, place, mark)) for mark in marks.tolist()]
    else:
        other = rows[axis(way.dense[1], len(next(iter(rows))))]
        blocks = np.array_split(marks, min(len(marks) * other.values.length // _BLOCK + 1, len(marks)))
        parts = [
            _block_sum(rows, way.dense, block[:, None], np.arange(other.start, other.stop))
            for block in blocks
        ]
    return parts[0].joined(parts).summed()


def _held(rows: Mapping[Direction, Row], place: int, mark: int) -> dict[Direction, Row]:
    return _gathered(
        (_without(d, place), Row(row.start - d[place] * mark, row.values)) for d, row in rows.items()
    )


def _block_sum(rows: Mapping[Direction, Row], places: tuple[int, ...], *columns: Any) -> Any:
    marks = (sum(d[k] * column for k, column in zip(places, columns, strict=True) if d[k]) for d in rows)
    return reduce(lambda a, b: a.times(b), map(Row.at, rows.values(), marks)).summed()
