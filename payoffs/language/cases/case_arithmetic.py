"""Functions of the price that are given by cases, and their sums, products, maxima and minima."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product
from math import prod

from payoffs.language.cases.levels import Levels, levels_in, sign_of_sum
from payoffs.language.cases.parameter_signs import Sign, indicator_by_signs
from payoffs.language.cases.power_sums import ONE, ZERO_SUM, PowerSum, single_term
from payoffs.language.cases.sign_conditions import (
    FALSE,
    TRUE,
    ZERO,
    Condition,
    SignVariable,
    all_of,
    any_of,
    shortened,
)
from payoffs.language.payoff_limits import CONDITION_COST, TERM_PRODUCT_COST

Case = tuple[Condition, PowerSum]
"""A condition, and what is paid where it holds."""

Partition = tuple[Case, ...]
"""Cases of which exactly one holds, at any price and any values of the parameters."""

CaseFunction = tuple[Partition, ...]
"""A function by cases: the sum of several partitions.

They are kept apart because n calls are n partitions of two cases, where one partition would need 2ⁿ cases.
"""

_MAX_CASES_TO_MERGE = 8
"""Before a product, a factor is made one partition if that can have at most this many cases: three strikes.

Merging finds the cases that cannot occur, but its work doubles with each strike. The figure is a choice that
was not tuned. It changes the form of a result, and never its value.
"""

_MAX_INTERSECTED_CASES = 16
"""Up to this many cases, partitions are always merged by intersecting their conditions.

Past it, and past twice the number of levels, the cases are multiplying with the possible orders of the
levels, and `_between_levels` needs fewer. This figure too is a choice that changes only the form.
"""


def everywhere(value: PowerSum) -> CaseFunction:
    return (((TRUE, value),),)


def levels_of(cases: Iterable[Case]) -> list[SignVariable]:
    return levels_in(*(where for where, _ in cases))


class CaseArithmetic:
    """The operations on functions by cases, with the levels and the budget of one payoff."""

    def __init__(self, levels: Levels) -> None:
        self._levels, self._budget = levels, levels.facts.budget
        self._signs: dict[PowerSum, Sign] = {}

    def add(self, functions: Iterable[CaseFunction]) -> CaseFunction:
        """The sum of the functions. What is paid unconditionally is added to the first partition."""
        partitions = [partition for function in functions for partition in function]
        unconditional = sum((partition[0][1] for partition in partitions if len(partition) == 1), ZERO_SUM)
        first, *rest = [partition for partition in partitions if len(partition) > 1] or everywhere(ZERO_SUM)
        return (tuple((where, value + unconditional) for where, value in first), *rest)

    def multiply(self, left: CaseFunction, right: CaseFunction) -> CaseFunction:
        """The product of two functions, multiplied out partition by partition."""
        pairs = product(self._merged_if_small(left), self._merged_if_small(right))
        return self.add((self._combined(a, b, self._times),) for a, b in pairs)

    def apply(self, operation: Callable[..., Partition], *functions: CaseFunction) -> CaseFunction:
        """An operation on sums, applied to each combination of the functions' cases that can occur."""
        cases = []
        for choice in product(*map(self.single_partition, functions)):
            if (where := self._intersection(*(where for where, _ in choice))) != FALSE:
                results = operation(*(value for _, value in choice))
                cases += [(self._intersection(where, inner), value) for inner, value in results]
        return (self._as_partition(cases),)

    def select(self, choices: Sequence[tuple[Condition, CaseFunction]]) -> CaseFunction:
        """The function that equals each choice where its condition holds. Exactly one must hold."""
        # The first partitions of the functions make one partition together. The others stay apart.
        firsts = [(self._intersection(outer, where), value) for outer, f in choices for where, value in f[0]]
        others = [self.multiply(self.indicator(outer), f[1:]) for outer, f in choices if f[1:]]
        return self.add([(self._as_partition(firsts),), *others])

    def indicator(self, condition: Condition) -> CaseFunction:
        return (self._as_partition([(condition, ONE), (~condition, ZERO_SUM)]),)

    def holds(self, function: CaseFunction, signs: int) -> Condition:
        """The condition that the function has one of these signs."""
        cases = self.single_partition(function)
        return shortened(any_of(*(all_of(where, self.sign(value).among(signs)) for where, value in cases)))

    def max_or_min(self, functions: Sequence[CaseFunction], direction: int) -> CaseFunction:
        """The maximum if `direction` is POSITIVE, or else the minimum. Of equal ones, the first is taken."""
        partitions = [self.single_partition(function) for function in functions]
        cases = []
        for index, partition in enumerate(partitions):
            for case in partition:
                earlier = [self._exceeds(case, other, direction) for other in partitions[:index]]
                later = [self._exceeds(case, other, direction | ZERO) for other in partitions[index + 1 :]]
                cases.append((self._intersection(case[0], *earlier, *later), case[1]))
        return (self._as_partition(cases),)

    def sign(self, value: PowerSum) -> Sign:
        """The sign of a sum. It is solved for once, together with that of its negative."""
        if value not in self._signs:
            self._signs[value] = sign_of_sum(value, self._levels)
            self._signs[-value] = -self._signs[value]
        return self._signs[value]

    def single_partition(self, function: CaseFunction) -> Partition:
        merged, level_count = function[0], sum(len(partition) - 1 for partition in function)
        for partition in function[1:]:
            merged = self._combined(merged, partition, PowerSum.__add__)
            if len(merged) > max(_MAX_INTERSECTED_CASES, 2 * level_count):
                return self._between_levels(function)
        return merged

    def _between_levels(self, function: CaseFunction) -> Partition:
        """The function as one partition, with a case from each level to the next.

        Which terms are paid there depends on the order of the levels. Indicators in the coefficients say so,
        and the number of cases stays one more than that of the levels.
        """
        cases = [case for partition in function for case in partition if case[1]]
        levels = levels_of(cases)
        pieces = []
        for level in [None, *levels]:
            value = ZERO_SUM
            for where, paid in cases:
                is_paid = indicator_by_signs(shortened(self._levels.just_above(where, level)))
                value += self._times(paid, single_term(is_paid))
            pieces.append((self._levels.is_highest_below_price(level, levels), value))
        return tuple(pieces)

    def _exceeds(self, case: Case, others: Partition, signs: int) -> Condition:
        """The condition that the value of a case, minus the other function, has one of these signs."""
        where, value = case
        overlaps = [(there, other) for there, other in others if self._intersection(where, there) != FALSE]
        return any_of(*(all_of(there, self.sign(value - other).among(signs)) for there, other in overlaps))

    def _merged_if_small(self, function: CaseFunction) -> CaseFunction:
        is_small = prod(map(len, function)) <= _MAX_CASES_TO_MERGE
        return (self.single_partition(function),) if is_small else function

    def _combined(
        self, left: Partition, right: Partition, operation: Callable[[PowerSum, PowerSum], PowerSum]
    ) -> Partition:
        """An operation on two partitions, with a case wherever two of theirs overlap."""
        overlaps = ((self._intersection(here, there), a, b) for here, a in left for there, b in right)
        return self._as_partition((where, operation(a, b)) for where, a, b in overlaps if where != FALSE)

    def _times(self, left: PowerSum, right: PowerSum) -> PowerSum:
        self._budget.spend(TERM_PRODUCT_COST * left.size * right.size)
        return left * right

    def _intersection(self, *conditions: Condition) -> Condition:
        """The And of the conditions, shortened. It is FALSE if it plainly holds at no price."""
        self._budget.spend(CONDITION_COST + sum(condition.size for condition in conditions))
        where = shortened(self._levels.without_implied(all_of(*conditions)))
        return where if self._levels.can_hold(where) else FALSE

    def _as_partition(self, cases: Iterable[Case]) -> Partition:
        """Cases that exclude one another, with those of equal value joined."""
        by_value: dict[PowerSum, list[Condition]] = {}
        for where, value in cases:
            if where != FALSE:
                by_value.setdefault(value, []).append(where)
        if len(by_value) == 1:
            return everywhere(*by_value)[0]
        return tuple((shortened(any_of(*conditions)), value) for value, conditions in by_value.items())
