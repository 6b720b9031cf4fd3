"""Conditions on signs, kept small. SymPy's Booleans are too slow to compute with."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, reduce
from math import prod
from operator import and_, or_
from typing import Any

from payoffs.language.payoff_limits import MAX_CONDITION, too_intricate

NEGATIVE, ZERO, POSITIVE = 1, 2, 4
NONZERO, ANY = NEGATIVE | POSITIVE, NEGATIVE | ZERO | POSITIVE
_MAX_CELLS = 3**7


@dataclass(frozen=True, order=True)
class Variable:
    """The sign of `subject`, which is one of the bits of `domain`."""

    index: int
    subject: Any = field(compare=False)
    domain: int = field(compare=False)

    @property
    def signs(self) -> tuple[int, ...]:
        return tuple(sign for sign in (POSITIVE, NEGATIVE, ZERO) if sign & self.domain)


@dataclass(frozen=True)
class Literal:
    """The variable has one of these signs."""

    variable: Variable
    signs: int

    size = 1

    @property
    def variables(self) -> frozenset[Variable]:
        return frozenset([self.variable])

    def __invert__(self) -> Condition:
        return literal(self.variable, ~self.signs)


@dataclass(frozen=True)
class Junction:
    """All of the parts hold, or else any of them."""

    needs_all: bool
    parts: tuple[Condition, ...] = field(compare=False)
    unordered: frozenset[Condition]
    size: int = field(compare=False)

    @cached_property
    def variables(self) -> frozenset[Variable]:
        return frozenset().union(*(part.variables for part in self.parts))

    def __invert__(self) -> Condition:
        return _junction(not self.needs_all, [~part for part in self.parts])


Condition = Literal | Junction
TRUE, FALSE = Junction(True, (), frozenset(), 1), Junction(False, (), frozenset(), 1)


def literal(variable: Variable, signs: int) -> Condition:
    """The condition that the variable has one of these signs."""
    signs &= variable.domain
    return FALSE if not signs else TRUE if signs == variable.domain else Literal(variable, signs)


def all_of(*conditions: Condition) -> Condition:
    return _joined(True, conditions)


def any_of(*conditions: Condition) -> Condition:
    return _joined(False, conditions)


def replaced(condition: Condition, replace: Callable[[Literal], Condition]) -> Condition:
    """The condition with another in place of each literal."""
    if isinstance(condition, Literal):
        return replace(condition)
    return _joined(condition.needs_all, [replaced(part, replace) for part in condition.parts])


def given(condition: Condition, known: Mapping[Variable, int]) -> Condition:
    """The condition where each of these variables is known to have one of these signs."""

    def decided(part: Literal) -> Condition:
        signs = known.get(part.variable, part.variable.domain)
        return FALSE if not signs & part.signs else part if signs & ~part.signs else TRUE

    return condition if condition.variables.isdisjoint(known) else replaced(condition, decided)


def shortened(condition: Condition) -> Condition:
    """The same condition, rebuilt from its truth table where that is small and gives a shorter form."""
    variables = sorted(condition.variables)
    if isinstance(condition, Literal) or prod(len(v.signs) for v in variables) > _MAX_CELLS:
        return condition
    table = _Table(variables)
    truth = table.truth(condition)
    return min(table.cover(truth), ~table.cover(table.everything & ~truth), condition, key=lambda c: c.size)


def _joined(needs_all: bool, conditions: Iterable[Condition]) -> Condition:
    """A flat junction, in which the literals are merged and simplify the other parts."""
    decisive = FALSE if needs_all else TRUE
    known: dict[Variable, int] = {}
    others: list[Condition] = []
    for part in _flattened(needs_all, conditions):
        if isinstance(part, Literal):
            signs = part.signs if needs_all else ~part.signs
            known[part.variable] = known.get(part.variable, part.variable.domain) & signs
        else:
            others.append(part)
    if decisive in others or not all(known.values()):
        return decisive
    literals = [
        literal(variable, known[variable] if needs_all else ~known[variable]) for variable in sorted(known)
    ]
    simpler = [given(other, known) for other in others]
    if simpler != others:
        return _joined(needs_all, literals + simpler)
    return _junction(needs_all, literals + others)


def _flattened(needs_all: bool, conditions: Iterable[Condition]) -> Iterator[Condition]:
    for condition in conditions:
        alike = isinstance(condition, Junction) and condition.needs_all == needs_all
        yield from condition.parts if alike and isinstance(condition, Junction) else [condition]


def _junction(needs_all: bool, parts: Sequence[Condition]) -> Condition:
    distinct = tuple(dict.fromkeys(parts))
    if len(distinct) <= 1:
        return distinct[0] if distinct else TRUE if needs_all else FALSE
    size = 1 + sum(part.size for part in distinct)
    if size > MAX_CONDITION:
        raise too_intricate()
    return Junction(needs_all, distinct, frozenset(distinct), size)


class _Table:
    """Truth tables as integers, with a bit for each choice of signs."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        counts = tuple(len(variable.signs) for variable in variables)
        self.everything = (1 << prod(counts)) - 1
        self.columns = {
            variable: dict(zip(variable.signs, column, strict=True))
            for variable, column in zip(variables, _columns(counts), strict=True)
        }

    def truth(self, condition: Condition) -> int:
        if isinstance(condition, Literal):
            return self._box({condition.variable: condition.signs})
        parts = map(self.truth, condition.parts)
        return reduce(and_, parts, self.everything) if condition.needs_all else reduce(or_, parts, 0)

    def cover(self, truth: int) -> Condition:
        """A union of boxes, each grown as large as it can be, none of them redundant."""
        boxes, left = [], truth
        while left:
            boxes.append(self._grown(left & -left, truth))
            left &= ~self._box(boxes[-1])
        cells = [self._box(box) for box in boxes]
        for index in range(len(boxes)):
            if reduce(or_, cells[:index] + cells[index + 1 :], 0) == truth:
                cells[index] = 0
        kept = [box for box, needed in zip(boxes, cells, strict=True) if needed]
        return any_of(*(all_of(*(literal(*side) for side in box.items())) for box in kept))

    def _grown(self, cell: int, truth: int) -> dict[Variable, int]:
        box = {v: sum(s for s, cells in column.items() if cells & cell) for v, column in self.columns.items()}
        for widths in ((ANY,), (POSITIVE, NEGATIVE, ZERO)):
            for variable in self.columns:
                for signs in widths:
                    wider = box | {variable: box[variable] | signs}
                    box = box if self._box(wider) & ~truth else wider
        return box

    def _box(self, box: Mapping[Variable, int]) -> int:
        cells = self.everything
        for variable, signs in box.items():
            for sign, column in self.columns[variable].items():
                cells &= self.everything if sign & signs else ~column
        return cells


@cache
def _columns(counts: tuple[int, ...]) -> list[list[int]]:
    """For each variable and each of its values, the cells in which it has that value."""
    cells = range(prod(counts))
    strides = [prod(counts[:position]) for position in range(len(counts))]
    return [
        [sum(1 << cell for cell in cells if cell // stride % count == value) for value in range(count)]
        for stride, count in zip(strides, counts, strict=True)
    ]
