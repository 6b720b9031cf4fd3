"""Splits a box of summation indices into cells, on each of which a form has one sign or is always a pole.

A *box* is a set of indices that each run from 0, independently of the others. Every cell is again a box in
indices of its own, so that it can be summed by plain nested sums. The forms here have rational slopes, and
their offsets and the sizes of the boxes may hold integer parameters.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import lcm
from operator import attrgetter
from typing import TypeAlias

import sympy

from mellin.engine.integrand.gamma_product import Affine, rational_gcd
from mellin.engine.poles.assumptions import Sample
from mellin.engine.size_limits import FAMILY_LIMIT

Count: TypeAlias = sympy.Expr | None
"""The number of values of an index, or None for infinitely many."""
LabelledCells = Iterator[tuple["Cell", bool]]
"""Cells that partition a cell, each with whether the property in question holds on it."""
_ZERO, _ONE = sympy.S.Zero, sympy.S.One


@dataclass(frozen=True)
class Cell:
    """A subset of the original indices n, given by indices m of its own, with 0 ≤ m_k < counts[k].

    `original_indices` has each n_k as a form in m. For example, the cell n₁ ≥ n₂ has n = (m₁ + m₂, m₂). An
    index with a single value has the count 1 and appears in no form.
    """

    original_indices: tuple[Affine, ...]
    counts: tuple[Count, ...]

    @classmethod
    def box(cls, counts: tuple[Count, ...]) -> Cell:
        """The cell that is the whole box."""
        steps, places = [_ZERO if count == 1 else _ONE for count in counts], range(len(counts))
        rows = (tuple(steps[k] if j == k else _ZERO for j in places) for k in places)
        return cls(tuple(Affine(row, _ZERO) for row in rows), counts)

    def pulled_back(self, form: Affine) -> Affine:
        """A form in the original indices, as a form in those of the cell."""
        return form.after(self.original_indices)

    def progression(self, position: int, start: sympy.Expr, count: Count, step: int = 1) -> Cell:
        """The part where one index takes the `count` values start, start + step, …"""
        scale, forms = 0 if count == 1 else step, []
        for form in self.original_indices:
            slope = form.slopes[position]
            forms.append(Affine(_replaced(form.slopes, position, slope * scale), form.offset + slope * start))
        return Cell(tuple(forms), _replaced(self.counts, position, count))

    def ordered(self, larger: int, smaller: int, gap: int) -> Cell:
        """The part where one unbounded index exceeds another by `gap` or more."""
        forms = []
        for form in self.original_indices:
            slopes = _replaced(form.slopes, smaller, form.slopes[smaller] + form.slopes[larger])
            forms.append(Affine(slopes, form.offset + gap * form.slopes[larger]))
        return Cell(tuple(forms), self.counts)


def split_by_sign(cell: Cell, form: Affine, sample: Sample) -> LabelledCells:
    """Cells on which a form with integer values is at most 0 (True) or at least 1 (False)."""
    waiting, steps = [cell], 0
    while waiting:
        cell, steps = waiting.pop(), steps + 1
        FAMILY_LIMIT.check(steps)
        local = cell.pulled_back(form)
        varying = sum(map(bool, local.slopes))
        # With a single index the threshold can stay symbolic, so nothing is decided at the sample.
        is_nonnegative = sample.nonnegative if varying != 1 else attrgetter("is_nonnegative")
        if is_nonnegative(least(local, cell.counts) - 1):
            yield cell, False
        elif is_nonnegative(least(local.scaled(-1), cell.counts)):
            yield cell, True
        elif varying == 1:
            yield from _split_at_threshold(cell, local, sample)
        else:
            waiting += reversed(_elliott_step(cell, local, sample))


def split_by_zero(cell: Cell, form: Affine, sample: Sample) -> LabelledCells:
    """Cells on which a form is 0 (True) or never 0 (False)."""
    local = cell.pulled_back(form)
    scale = 1 / (rational_gcd(local.slopes) or _ONE)
    if not _is_integer(local.offset * scale, sample):
        yield cell, False
        return
    for part, nonpositive in split_by_sign(cell, form.scaled(scale), sample):
        yield from split_by_sign(part, form.scaled(-scale), sample) if nonpositive else [(part, False)]


def split_by_pole(cell: Cell, form: Affine, sample: Sample) -> LabelledCells:
    """Cells on which a form is one of 0, -1, -2, … (True) or never is (False)."""
    local = cell.pulled_back(form)
    period = lcm(*(slope.q for slope in local.slopes))
    if least(local, cell.counts).is_positive or not _is_integer(local.offset * period, sample):
        yield cell, False
        return
    for part, nonpositive in split_by_sign(cell, form.scaled(period), sample):
        yield from _split_by_congruence(part, form, sample) if nonpositive else [(part, False)]


def least(form: Affine, counts: tuple[Count, ...]) -> sympy.Expr:
    """The minimum of a form with rational slopes on a box, which may be -∞."""
    decreasing = [(slope, count) for slope, count in zip(form.slopes, counts, strict=True) if slope.p < 0]
    if any(count is None for _, count in decreasing):
        return sympy.S.NegativeInfinity
    return sympy.Add(form.offset, *(slope * (count - 1) for slope, count in decreasing if count is not None))


def _split_at_threshold(cell: Cell, form: Affine, sample: Sample) -> LabelledCells:
    """`split_by_sign` for a form in one index, whose sign changes after the first `head` values."""
    position, slope = next((k, slope) for k, slope in enumerate(form.slopes) if slope)
    rising, count = bool(slope > 0), cell.counts[position]
    head = sample.floor(-form.offset / slope if rising else (1 - form.offset) / slope) + 1
    if not sample.weakly_positive(head):
        yield cell, not rising
    elif count is not None and not sample.weakly_positive(count - head):
        yield cell, rising
    else:
        tail = None if count is None else count - head
        for start, size, label in (_ZERO, head, rising), (head, tail, not rising):
            if size != 0:
                yield cell.progression(position, start, size), label


def _elliott_step(cell: Cell, form: Affine, sample: Sample) -> list[Cell]:
    """One step of Elliott's reduction: each part has fewer indices in the form, or smaller slopes."""
    positions = sorted((k for k, slope in enumerate(form.slopes) if slope), key=lambda k: form.slopes[k])
    if finite := [k for k in positions if cell.counts[k] is not None]:
        size, position = min((sample.fixed_integer(cell.counts[k]), k) for k in finite)
        return _slices(cell, position, size)
    low, high = positions[0], positions[-1]
    if form.slopes[low] < 0 < form.slopes[high]:
        # Split into n_high ≥ n_low and n_low ≥ n_high. The sign of the offset says which has the diagonal.
        gap = 0 if form.offset.is_positive else 1
        return [cell.ordered(high, low, gap), cell.ordered(low, high, 1 - gap)]
    position, offset = (high, form.offset) if form.slopes[high] > 0 else (low, 1 - form.offset)
    size = max(sample.fixed_integer(-offset) // abs(int(form.slopes[position])) + 1, 0)
    return [*_slices(cell, position, size), cell.progression(position, sympy.Integer(size), None)]


def _slices(cell: Cell, position: int, size: int) -> list[Cell]:
    """One cell for each of the first `size` values of an index."""
    FAMILY_LIMIT.check(size)
    return [cell.progression(position, sympy.Integer(n), _ONE) for n in range(size)]


def _split_by_congruence(cell: Cell, form: Affine, sample: Sample) -> LabelledCells:
    """Cells on which a form is always an integer (True) or never one (False)."""
    local = cell.pulled_back(form)
    if not _is_integer(local.offset * lcm(*(slope.q for slope in local.slopes)), sample):
        yield cell, False
        return
    period, position = max((slope.q, k) for k, slope in enumerate(local.slopes))
    if period == 1:
        yield cell, True
        return
    count = cell.counts[position]
    classes = min(period, count) if count is not None and count.is_Integer else period
    FAMILY_LIMIT.check(classes)
    for start in range(classes):
        size = None if count is None else sample.floor((count - start - 1) / period) + 1
        residue_class = cell.progression(position, sympy.Integer(start), size, period)
        yield from _split_by_congruence(residue_class, form, sample)


def _is_integer(number: sympy.Expr, sample: Sample) -> bool:
    return bool(number.is_Integer if number.is_Rational else sample.floor(number) == number)


def _replaced(entries: tuple, position: int, entry: object) -> tuple:
    return (*entries[:position], entry, *entries[position + 1 :])
