"""Boolean conditions on signs, simplified as they are built. SymPy's Booleans are too slow for this.

A set of signs is an integer with one bit for each of negative, zero and positive. So POSITIVE | ZERO is "at
least 0".
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, reduce
from math import prod
from operator import and_, or_
from typing import Any

from payoffs.language.payoff_limits import MAX_CONDITION_SIZE, too_large_error

NEGATIVE, ZERO, POSITIVE = 1, 2, 4
NONZERO, ANY = NEGATIVE | POSITIVE, NEGATIVE | ZERO | POSITIVE

SIGNS_BY_OPERATOR = {
    ">": POSITIVE,
    ">=": POSITIVE | ZERO,
    "<": NEGATIVE,
    "<=": NEGATIVE | ZERO,
    "==": ZERO,
    "!=": NONZERO,
}
"""The signs of left - right for which each comparison holds."""

_MAX_TABLE_CELLS = 3**7
"""The most cells of a truth table: seven variables of three signs each. It was not tuned.

Each further variable triples the work. A condition past the limit is only left longer than it could be.
"""


@dataclass(frozen=True, order=True)
class SignVariable:
    """The unknown sign of `subject`, which is an expression in the parameters or a `Level`.

    `domain` is the set of signs that it can have. `index` numbers the variables of a payoff as they are met.
    """

    index: int
    subject: Any = field(compare=False)
    domain: int = field(compare=False)

    @property
    def signs(self) -> tuple[int, ...]:
        """The signs of the domain, one by one."""
        return tuple(sign for sign in (POSITIVE, NEGATIVE, ZERO) if sign & self.domain)


@dataclass(frozen=True)
class Literal:
    """The condition that the variable has one of these signs."""

    variable: SignVariable
    signs: int

    size = 1

    @property
    def variables(self) -> frozenset[SignVariable]:
        return frozenset([self.variable])

    def __invert__(self) -> Condition:
        return literal(self.variable, ~self.signs)


@dataclass(frozen=True)
class Junction:
    """The And of the operands if `needs_all`, and otherwise their Or.

    The order of the operands does not count for equality. `size` counts the literals and junctions in it.
    """

    needs_all: bool
    operands: tuple[Condition, ...] = field(compare=False)
    operand_set: frozenset[Condition]
    size: int = field(compare=False)

    @cached_property
    def variables(self) -> frozenset[SignVariable]:
        return frozenset().union(*(operand.variables for operand in self.operands))

    def __invert__(self) -> Condition:
        return _junction(not self.needs_all, [~operand for operand in self.operands])


Condition = Literal | Junction
"""Any condition. `~` negates it."""

TRUE, FALSE = Junction(True, (), frozenset(), size=1), Junction(False, (), frozenset(), size=1)
"""The And of no operands always holds, and the Or of none never does."""


def literal(variable: SignVariable, signs: int) -> Condition:
    signs &= variable.domain
    return FALSE if not signs else TRUE if signs == variable.domain else Literal(variable, signs)


def all_of(*conditions: Condition) -> Condition:
    return _simplified_junction(True, conditions)


def any_of(*conditions: Condition) -> Condition:
    return _simplified_junction(False, conditions)


def replaced(condition: Condition, replace: Callable[[Literal], Condition]) -> Condition:
    """The condition with another in place of each literal."""
    if isinstance(condition, Literal):
        return replace(condition)
    operands = [replaced(operand, replace) for operand in condition.operands]
    return _simplified_junction(condition.needs_all, operands)


def restricted(condition: Condition, known: Mapping[SignVariable, int]) -> Condition:
    """The condition simplified for the case that each variable of `known` has one of the signs given."""

    def decided(operand: Literal) -> Condition:
        signs = known.get(operand.variable, operand.variable.domain)
        if not signs & operand.signs:
            return FALSE
        return operand if signs & ~operand.signs else TRUE

    return condition if condition.variables.isdisjoint(known) else replaced(condition, decided)


def shortened(condition: Condition) -> Condition:
    """The same condition, rebuilt from its truth table where that is small and gives a shorter form."""
    variables = sorted(condition.variables)
    if isinstance(condition, Literal) or prod(len(v.signs) for v in variables) > _MAX_TABLE_CELLS:
        return condition
    table = _TruthTable(variables)
    truth = table.truth(condition)
    or_of_ands, and_of_ors = table.as_condition(truth), ~table.as_condition(table.everything & ~truth)
    return min(or_of_ands, and_of_ors, condition, key=lambda form: form.size)


def _simplified_junction(needs_all: bool, conditions: Iterable[Condition]) -> Condition:
    """An And or an Or, in which the literals are merged and then simplify the other operands."""
    decisive = FALSE if needs_all else TRUE
    # The other operands matter only where all literals of an And hold, or where all those of an Or fail.
    # `known` has the signs that are left to each variable there.
    known: dict[SignVariable, int] = {}
    others: list[Condition] = []
    for operand in _flattened(needs_all, conditions):
        if isinstance(operand, Literal):
            signs = operand.signs if needs_all else ~operand.signs
            known[operand.variable] = known.get(operand.variable, operand.variable.domain) & signs
        else:
            others.append(operand)
    if decisive in others or not all(known.values()):
        return decisive
    literals = [
        literal(variable, known[variable] if needs_all else ~known[variable]) for variable in sorted(known)
    ]
    simpler = [restricted(other, known) for other in others]
    if simpler != others:
        return _simplified_junction(needs_all, literals + simpler)
    return _junction(needs_all, literals + others)


def _flattened(needs_all: bool, conditions: Iterable[Condition]) -> Iterator[Condition]:
    """The conditions, with the operands of each junction of the same kind in its place."""
    for condition in conditions:
        if isinstance(condition, Junction) and condition.needs_all == needs_all:
            yield from condition.operands
        else:
            yield condition


def _junction(needs_all: bool, operands: Sequence[Condition]) -> Condition:
    """An And or an Or of the distinct operands, without simplification."""
    distinct = tuple(dict.fromkeys(operands))
    if len(distinct) <= 1:
        return distinct[0] if distinct else TRUE if needs_all else FALSE
    size = 1 + sum(operand.size for operand in distinct)
    if size > MAX_CONDITION_SIZE:
        raise too_large_error()
    return Junction(needs_all, distinct, frozenset(distinct), size)


class _TruthTable:
    """Truth tables over some variables. A table is an integer with one bit for each cell.

    A cell is a choice of one sign for every variable. A box allows a set of signs for every variable, and so
    is an And of literals. `columns[variable][sign]` has the cells in which the variable has that sign.
    """

    def __init__(self, variables: Sequence[SignVariable]) -> None:
        counts = tuple(len(variable.signs) for variable in variables)
        self.everything = (1 << prod(counts)) - 1
        self.columns = {
            variable: dict(zip(variable.signs, column, strict=True))
            for variable, column in zip(variables, _columns(counts), strict=True)
        }

    def truth(self, condition: Condition) -> int:
        """The cells in which the condition holds."""
        if isinstance(condition, Literal):
            return self._cells_of({condition.variable: condition.signs})
        operands = map(self.truth, condition.operands)
        return reduce(and_, operands, self.everything) if condition.needs_all else reduce(or_, operands, 0)

    def as_condition(self, truth: int) -> Condition:
        """A short condition that holds in just these cells.

        It is an irredundant Or of prime implicants: each box is as large as it can be, and none can be left
        out.
        """
        boxes, uncovered = [], truth
        while uncovered:
            first_cell = uncovered & -uncovered
            boxes.append(self._largest_box(first_cell, truth))
            uncovered &= ~self._cells_of(boxes[-1])
        cells = [self._cells_of(box) for box in boxes]
        for index in range(len(boxes)):
            if reduce(or_, cells[:index] + cells[index + 1 :], 0) == truth:
                cells[index] = 0
        kept = [box for box, needed in zip(boxes, cells, strict=True) if needed]
        return any_of(*(all_of(*(literal(*side) for side in box.items())) for box in kept))

    def _largest_box(self, cell: int, truth: int) -> dict[SignVariable, int]:
        """A box that holds the cell and stays within `truth`.

        It is grown greedily, first by dropping whole variables, and then sign by sign.
        """
        box = {v: sum(s for s, cells in column.items() if cells & cell) for v, column in self.columns.items()}
        for widths in ((ANY,), (POSITIVE, NEGATIVE, ZERO)):
            for variable in self.columns:
                for signs in widths:
                    wider = box | {variable: box[variable] | signs}
                    box = box if self._cells_of(wider) & ~truth else wider
        return box

    def _cells_of(self, box: Mapping[SignVariable, int]) -> int:
        cells = self.everything
        for variable, signs in box.items():
            for sign, column in self.columns[variable].items():
                cells &= self.everything if sign & signs else ~column
        return cells


@lru_cache(maxsize=256)
def _columns(counts: tuple[int, ...]) -> list[list[int]]:
    """For variables with these numbers of signs, the cells in which each has each of its signs."""
    cells = range(prod(counts))
    strides = [prod(counts[:position]) for position in range(len(counts))]
    return [
        [sum(1 << cell for cell in cells if cell // stride % count == value) for value in range(count)]
        for stride, count in zip(strides, counts, strict=True)
    ]
