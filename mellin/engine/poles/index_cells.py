"""Boxes of summation indices, split until a form with rational coefficients behaves one way on each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import lcm
from operator import attrgetter
from typing import TypeAlias

import sympy

from mellin.engine.integrand.gamma_product import Affine, rational_gcd
from mellin.engine.poles.assumptions import Sample
from mellin.engine.size_limits import MAX_FAMILIES, TooManyFamilies

Count: TypeAlias = sympy.Expr | None
Verdicts = Iterator[tuple["Cell", bool]]
_ZERO, _ONE = sympy.S.Zero, sympy.S.One


@dataclass(frozen=True)
class Cell:
    """Part of a box of indices, itself a box: `origin` gives the first indices in terms of its own.

    An index with one value has the count 1 and appears in no form.
    """

    origin: tuple[Affine, ...]
    counts: tuple[Count, ...]

    @classmethod
    def box(cls, counts: tuple[Count, ...]) -> Cell:
        """The whole box."""
        units = (
            tuple(sympy.Integer(j == k and counts[k] != 1) for j in range(len(counts)))
            for k in range(len(counts))
        )
        return cls(tuple(Affine(unit, _ZERO) for unit in units), counts)

    def pull(self, form: Affine) -> Affine:
        """A form in the first indices, as one in those of the cell."""
        return form.after(self.origin)

    def run(self, place: int, start: sympy.Expr, count: Count, step: int = 1) -> Cell:
        """The part where one index takes `count` values, from `start` in steps."""
        scale = 0 if count == 1 else step
        origin = tuple(
            Affine(
                _with(form.slopes, place, form.slopes[place] * scale),
                form.offset + form.slopes[place] * start,
            )
            for form in self.origin
        )
        return Cell(origin, _with(self.counts, place, count))

    def wedge(self, larger: int, smaller: int, gap: int) -> Cell:
        """The part where one endless index exceeds another by `gap` or more."""
        origin = tuple(
            Affine(
                _with(form.slopes, smaller, form.slopes[smaller] + form.slopes[larger]),
                form.offset + gap * form.slopes[larger],
            )
            for form in self.origin
        )
        return Cell(origin, self.counts)


def by_sign(cell: Cell, form: Affine, sample: Sample) -> Verdicts:
    """Cells on which a form with whole values is at most 0 (True) or at least 1 (False)."""
    waiting, steps = [cell], 0
    while waiting:
        cell, steps = waiting.pop(), within_limit(steps + 1)
        local = cell.pull(form)
        varying = sum(map(bool, local.slopes))
        # In one index a threshold can stay symbolic, so the sample is not asked.
        judge = sample.nonnegative if varying != 1 else attrgetter("is_nonnegative")
        if judge(least(local, cell.counts) - 1):
            yield cell, False
        elif judge(least(local.scaled(-1), cell.counts)):
            yield cell, True
        elif varying == 1:
            yield from _by_threshold(cell, local, sample)
        else:
            waiting += reversed(_simpler(cell, local, sample))


def by_zero(cell: Cell, form: Affine, sample: Sample) -> Verdicts:
    """Cells on which a form is 0 (True) or never 0 (False)."""
    local = cell.pull(form)
    scale = 1 / (rational_gcd(local.slopes) or _ONE)
    if not _is_whole(local.offset * scale, sample):
        yield cell, False
        return
    for part, nonpositive in by_sign(cell, form.scaled(scale), sample):
        yield from by_sign(part, form.scaled(-scale), sample) if nonpositive else [(part, False)]


def by_pole(cell: Cell, form: Affine, sample: Sample) -> Verdicts:
    """Cells on which a form is one of 0, -1, -2, … (True) or never is (False)."""
    local = cell.pull(form)
    period = lcm(*(slope.q for slope in local.slopes))
    if least(local, cell.counts).is_positive or not _is_whole(local.offset * period, sample):
        yield cell, False
        return
    for part, nonpositive in by_sign(cell, form.scaled(period), sample):
        yield from _by_congruence(part, form, sample) if nonpositive else [(part, False)]


def least(form: Affine, counts: tuple[Count, ...]) -> sympy.Expr:
    """The least value of a form with rational slopes on a box."""
    falls = [(slope, count) for slope, count in zip(form.slopes, counts, strict=True) if slope.p < 0]
    if any(count is None for _, count in falls):
        return sympy.S.NegativeInfinity
    return sympy.Add(form.offset, *(slope * (count - 1) for slope, count in falls if count is not None))


def within_limit(count: int) -> int:
    """A number of cells, unless it is too large."""
    if count > MAX_FAMILIES:
        raise TooManyFamilies(f"the poles fall into more than {MAX_FAMILIES} families, which is the limit")
    return count


def _by_threshold(cell: Cell, form: Affine, sample: Sample) -> Verdicts:
    place, slope = next((k, slope) for k, slope in enumerate(form.slopes) if slope)
    rising, count = bool(slope > 0), cell.counts[place]
    head = sample.floor(-form.offset / slope if rising else (1 - form.offset) / slope) + 1
    if not sample.leans_up(head):
        yield cell, not rising
    elif count is not None and not sample.leans_up(count - head):
        yield cell, rising
    else:
        runs = [(_ZERO, head, rising), (head, None if count is None else count - head, not rising)]
        yield from ((cell.run(place, start, size), verdict) for start, size, verdict in runs if size != 0)


def _simpler(cell: Cell, form: Affine, sample: Sample) -> list[Cell]:
    """One step of Elliott's reduction: each part has fewer indices in the form, or smaller slopes."""
    places = sorted((k for k, slope in enumerate(form.slopes) if slope), key=lambda k: form.slopes[k])
    if finite := [k for k in places if cell.counts[k] is not None]:
        size, place = min((sample.pinned(cell.counts[k]), k) for k in finite)
        return _slices(cell, place, size)
    low, high = places[0], places[-1]
    if form.slopes[low] < 0 < form.slopes[high]:
        # The diagonal joins the side whose sign it shares.
        gap = 0 if form.offset.is_positive else 1
        return [cell.wedge(high, low, gap), cell.wedge(low, high, 1 - gap)]
    place, offset = (high, form.offset) if form.slopes[high] > 0 else (low, 1 - form.offset)
    size = max(sample.pinned(-offset) // abs(int(form.slopes[place])) + 1, 0)
    return [*_slices(cell, place, size), cell.run(place, sympy.Integer(size), None)]


def _slices(cell: Cell, place: int, size: int) -> list[Cell]:
    return [cell.run(place, sympy.Integer(value), _ONE) for value in range(within_limit(size))]


def _by_congruence(cell: Cell, form: Affine, sample: Sample) -> Verdicts:
    """Cells on which a form is whole (True) or never whole (False)."""
    local = cell.pull(form)
    if not _is_whole(local.offset * lcm(*(slope.q for slope in local.slopes)), sample):
        yield cell, False
        return
    period, place = max((slope.q, k) for k, slope in enumerate(local.slopes))
    if period == 1:
        yield cell, True
        return
    count = cell.counts[place]
    for start in range(
        within_limit(min(period, count) if count is not None and count.is_Integer else period)
    ):
        size = None if count is None else sample.floor((count - start - 1) / period) + 1
        yield from _by_congruence(cell.run(place, sympy.Integer(start), size, period), form, sample)


def _is_whole(number: sympy.Expr, sample: Sample) -> bool:
    return bool(number.is_Integer if number.is_Rational else sample.floor(number) == number)


def _with(entries: tuple, place: int, entry: object) -> tuple:
    return (*entries[:place], entry, *entries[place + 1 :])
