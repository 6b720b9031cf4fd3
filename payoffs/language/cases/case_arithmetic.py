"""Functions of the price given by cases, and their arithmetic."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product
from math import prod

from payoffs.language.cases.levels import Levels, levels_in, sign_of
from payoffs.language.cases.parameter_signs import Sign, flag
from payoffs.language.cases.power_sums import ONE, ZERO_SUM, PowerSum, single_term
from payoffs.language.cases.sign_conditions import FALSE, TRUE, ZERO, Condition, all_of, any_of, shortened

Case = tuple[Condition, PowerSum]
Partition = tuple[Case, ...]
"""Cases of which exactly one holds."""
Layers = tuple[Partition, ...]
"""A sum of partitions. Keeping them apart is what stops n strikes from making 2ⁿ cases."""

_FEW, _MANY = 8, 16


def everywhere(value: PowerSum) -> Layers:
    return (((TRUE, value),),)


class Cases:
    """The operations on `Layers`, for one payoff."""

    def __init__(self, levels: Levels) -> None:
        self._levels, self._budget = levels, levels.facts.budget
        self._signs: dict[PowerSum, Sign] = {}

    def add(self, functions: Iterable[Layers]) -> Layers:
        layers = [layer for function in functions for layer in function]
        plain = sum((layer[0][1] for layer in layers if len(layer) == 1), ZERO_SUM)
        first, *rest = [layer for layer in layers if len(layer) > 1] or everywhere(ZERO_SUM)
        return (tuple((where, value + plain) for where, value in first), *rest)

    def multiply(self, left: Layers, right: Layers) -> Layers:
        pairs = product(self._gathered(left), self._gathered(right))
        return self.add((self._combined(a, b, self._times),) for a, b in pairs)

    def apply(self, operation: Callable[..., Partition], *functions: Layers) -> Layers:
        """An operation on sums, case by case."""
        cases = []
        for choice in product(*map(self.partition, functions)):
            if (where := self._meet(*(where for where, _ in choice))) != FALSE:
                results = operation(*(value for _, value in choice))
                cases += [(self._meet(where, inner), value) for inner, value in results]
        return (self._merged(cases),)

    def select(self, choices: Iterable[tuple[Condition, Layers]]) -> Layers:
        """Each function where its condition holds. Exactly one does."""
        choices = list(choices)
        firsts = [
            (self._meet(outer, where), value) for outer, layers in choices for where, value in layers[0]
        ]
        others = [self.multiply(self.indicator(outer), layers[1:]) for outer, layers in choices if layers[1:]]
        return self.add([(self._merged(firsts),), *others])

    def indicator(self, condition: Condition) -> Layers:
        return (self._merged([(condition, ONE), (~condition, ZERO_SUM)]),)

    def holds(self, function: Layers, signs: int) -> Condition:
        """Where the function has one of these signs."""
        cases = self.partition(function)
        return shortened(any_of(*(all_of(where, self.sign(value).among(signs)) for where, value in cases)))

    def extreme(self, functions: Sequence[Layers], winning: int) -> Layers:
        """The largest function if `winning` is POSITIVE, or else the smallest. The first wins a tie."""
        partitions = [self.partition(function) for function in functions]
        cases = []
        for index, partition in enumerate(partitions):
            for case in partition:
                earlier = [self._beats(case, rival, winning) for rival in partitions[:index]]
                later = [self._beats(case, rival, winning | ZERO) for rival in partitions[index + 1 :]]
                cases.append((self._meet(case[0], *earlier, *later), case[1]))
        return (self._merged(cases),)

    def sign(self, value: PowerSum) -> Sign:
        if value not in self._signs:
            self._signs[value] = sign_of(value, self._levels)
            self._signs[-value] = -self._signs[value]
        return self._signs[value]

    def partition(self, function: Layers) -> Partition:
        """The function as one partition."""
        merged = function[0]
        for layer in function[1:]:
            merged = self._combined(merged, layer, PowerSum.__add__)
            if len(merged) > max(_MANY, 2 * sum(len(layer) - 1 for layer in function)):
                return self._between_levels(function)
        return merged

    def _between_levels(self, function: Layers) -> Partition:
        """One case above each level, whose coefficients say which terms are on there."""
        cases = [case for layer in function for case in layer if case[1]]
        levels = levels_in(*(where for where, _ in cases))
        pieces = []
        for level in [None, *levels]:
            value = ZERO_SUM
            for where, part in cases:
                value += self._times(part, single_term(flag(shortened(self._levels.beside(where, level)))))
            pieces.append((self._levels.is_last_passed(level, levels), value))
        return tuple(pieces)

    def _beats(self, case: Case, rivals: Partition, signs: int) -> Condition:
        where, value = case
        met = [(there, rival) for there, rival in rivals if self._meet(where, there) != FALSE]
        return any_of(*(all_of(there, self.sign(value - rival).among(signs)) for there, rival in met))

    def _gathered(self, function: Layers) -> Layers:
        return (self.partition(function),) if prod(map(len, function)) <= _FEW else function

    def _combined(
        self, left: Partition, right: Partition, operation: Callable[[PowerSum, PowerSum], PowerSum]
    ) -> Partition:
        met = ((self._meet(here, there), a, b) for here, a in left for there, b in right)
        return self._merged((where, operation(a, b)) for where, a, b in met if where != FALSE)

    def _times(self, left: PowerSum, right: PowerSum) -> PowerSum:
        self._budget.spend(5 * left.size * right.size)
        return left * right

    def _meet(self, *conditions: Condition) -> Condition:
        self._budget.spend(5 + sum(condition.size for condition in conditions))
        where = shortened(self._levels.without_implied(all_of(*conditions)))
        return where if self._levels.can_hold(where) else FALSE

    def _merged(self, cases: Iterable[Case]) -> Partition:
        places: dict[PowerSum, list[Condition]] = {}
        for where, value in cases:
            if where != FALSE:
                places.setdefault(value, []).append(where)
        if len(places) == 1:
            return everywhere(*places)[0]
        return tuple((shortened(any_of(*conditions)), value) for value, conditions in places.items())
