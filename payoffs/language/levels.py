"""Breakpoints as variables of conditions, and the order in which a rising price passes them."""

from dataclasses import dataclass
from itertools import permutations

import sympy

from mellin.syntax import bounded_arithmetic
from payoffs.language.cases.coefficient_algebra import expanded, shortest_form
from payoffs.language.cases.parameter_signs import PLUS, Facts, Sign, either
from payoffs.language.cases.sign_conditions import (
    FALSE,
    NEGATIVE,
    NONZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Condition,
    Literal,
    Variable,
    all_of,
    any_of,
    literal,
    replaced,
    shortened,
)


@dataclass(frozen=True)
class Level:
    """The price at which S^power = root. If root ≤ 0 it is zero, or infinite for a negative power."""

    power: sympy.Expr
    root: sympy.Expr


def levels_in(*conditions: Condition) -> list[Variable]:
    """The variables that stand for the sign of S - level, oldest first."""
    return sorted(
        {v for condition in conditions for v in condition.variables if isinstance(v.subject, Level)}
    )


class Levels:
    """The breakpoints of one payoff. Ties are broken once and for all, so that their order is strict."""

    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self._powers: list[sympy.Expr] = []
        self._precedence: dict[tuple[Variable, Variable], Condition] = {}

    def crossing(self, power: sympy.Expr, root: sympy.Expr) -> Sign:
        """The sign of S^power - root, for a power that is not zero."""
        if not self.facts.possible(root) & POSITIVE:
            return Sign(TRUE, FALSE)
        level = Level(power, shortest_form(root))
        if power.is_number and root.is_number:
            level = Level(sympy.S.One, self.price(level))
        if level.power not in self._powers:
            self._powers.append(level.power)
        above = literal(self.facts.variable(level, NONZERO), POSITIVE)
        return Sign(above, ~above) * self.facts.sign(level.power)

    def log_crossing(self, root: sympy.Expr) -> Sign:
        """The sign of log(S) - root."""
        return self.crossing(sympy.S.One, bounded_arithmetic.exponential(expanded(root)))

    def price(self, level: Level) -> sympy.Expr:
        if level.power == 1:
            return level.root
        base, exponent = level.root.as_base_exp()
        if self.facts.possible(base) == POSITIVE:
            return bounded_arithmetic.power(base, exponent / level.power)
        return bounded_arithmetic.power(self.facts.nonnegative_part(level.root), 1 / level.power)

    def is_finite(self, level: Level) -> Condition:
        return any_of(
            self.facts.sign(level.power).among(POSITIVE | ZERO), self.facts.sign(level.root).positive
        )

    def beside(self, condition: Condition, level: Variable | None, above: bool = True) -> Condition:
        """The condition on the parameters alone that holds just beside a level, or else below them all."""

        def decided(part: Literal) -> Condition:
            if not isinstance(part.variable.subject, Level):
                return part
            if level is None or part.variable == level:
                passed: Condition = TRUE if level and above else FALSE
            else:
                passed = self.precedes(part.variable, level)
            return passed if part.signs == POSITIVE else ~passed

        self.facts.budget.spend(condition.size)
        return replaced(condition, decided)

    def can_hold(self, condition: Condition) -> bool:
        """False if the condition plainly holds at no price."""
        return any(self.beside(condition, level) != FALSE for level in [None, *levels_in(condition)])

    def without_implied(self, condition: Condition) -> Condition:
        """A conjunction without the bounds on the price that a tighter one makes redundant."""
        if isinstance(condition, Literal) or not condition.needs_all:
            return condition
        bounds = [part for part in condition.parts if isinstance(part, Literal) and levels_in(part)]
        implied = [loose for loose, tight in permutations(bounds, 2) if self._implies(tight, loose)]
        return all_of(*(part for part in condition.parts if part not in implied))

    def _implies(self, tight: Literal, loose: Literal) -> bool:
        wanted = TRUE if tight.signs == POSITIVE else FALSE
        return tight.signs == loose.signs and self.precedes(loose.variable, tight.variable) == wanted

    def precedes(self, first: Variable, second: Variable) -> Condition:
        """Where the first level is passed before the second."""
        if self._rank(second) < self._rank(first):
            return ~self.precedes(second, first)
        if (first, second) not in self._precedence:
            self.facts.budget.spend(40)
            order = self._order(first.subject, second.subject)
            self._precedence[first, second] = shortened(order.among(NEGATIVE | ZERO))
        return self._precedence[first, second]

    def _rank(self, level: Variable) -> tuple[int, int]:
        # Levels of one power are compared by their roots, even where both are 0: no other may come between.
        return self._powers.index(level.subject.power), level.index

    def _order(self, first: Level, second: Level) -> Sign:
        if first.power == second.power:
            return self.facts.sign(expanded(first.root - second.root)) * self.facts.sign(first.power)
        # An infinite level is not left to arithmetic, in which a root of -0.0 would make it -inf.
        left, right = self.is_finite(first), self.is_finite(second)
        finite = self.facts.order(self.price(first), self.price(second))
        return either(
            (all_of(left, right), finite), (all_of(~left, right), PLUS), (all_of(left, ~right), -PLUS)
        )

    def is_last_passed(self, level: Variable | None, among: list[Variable]) -> Condition:
        """Where the price is between this level and the next, or else below them all."""
        if level is None:
            return all_of(*(literal(other, NEGATIVE) for other in among))
        others = (any_of(literal(o, NEGATIVE), self.precedes(o, level)) for o in among if o != level)
        return all_of(literal(level, POSITIVE), *others)
