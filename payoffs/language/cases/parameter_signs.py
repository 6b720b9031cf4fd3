"""The signs of expressions in the parameters, given what the payoff requires of them."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import mul

import sympy
from sympy.logic.boolalg import Boolean

from mellin.syntax.constant_signs import NotReal, certain_sign
from payoffs.language.cases.coefficient_algebra import factors
from payoffs.language.cases.sign_conditions import (
    ANY,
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
    shortened,
)
from payoffs.language.payoff_limits import Budget, Outside

_RELATIONS = {
    POSITIVE: sympy.Gt,
    NEGATIVE: sympy.Lt,
    ZERO: sympy.Eq,
    NONZERO: sympy.Ne,
    POSITIVE | ZERO: sympy.Ge,
    NEGATIVE | ZERO: sympy.Le,
}
_VALUES = {NEGATIVE: -1, ZERO: 0, POSITIVE: 1}


@dataclass(frozen=True)
class Sign:
    """Where a quantity is positive and where it is negative. Elsewhere it is zero."""

    positive: Condition
    negative: Condition

    @property
    def zero(self) -> Condition:
        return shortened(all_of(~self.positive, ~self.negative))

    def among(self, signs: int) -> Condition:
        """Where it has one of these signs."""
        if signs & ZERO:
            return ~self.among(ANY & ~signs)
        return any_of(
            self.positive if signs & POSITIVE else FALSE, self.negative if signs & NEGATIVE else FALSE
        )

    def __mul__(self, other: Sign) -> Sign:
        return either((self.positive, other), (self.negative, -other))

    def __neg__(self) -> Sign:
        return Sign(self.negative, self.positive)

    def __pow__(self, count: int) -> Sign:
        return self if count % 2 else Sign(self.among(NONZERO), FALSE)


PLUS = Sign(TRUE, FALSE)


def either(*cases: tuple[Condition, Sign]) -> Sign:
    """A sign by cases that exclude one another."""
    return Sign(
        shortened(any_of(*(all_of(where, sign.positive) for where, sign in cases))),
        shortened(any_of(*(all_of(where, sign.negative) for where, sign in cases))),
    )


class Facts:
    """What one payoff requires of its parameters, and the variables of its conditions."""

    def __init__(self) -> None:
        self.requirements: dict[sympy.Expr, Boolean] = {}
        self.budget = Budget()
        self._known: dict[sympy.Expr, int] = {}
        self._variables: dict[tuple[Hashable, int], Variable] = {}

    def variable(self, subject: Hashable, domain: int) -> Variable:
        return self._variables.setdefault((subject, domain), Variable(len(self._variables), subject, domain))

    def require(self, expression: sympy.Expr, signs: int, problem: str) -> None:
        """Confine the payoff to the parameters at which the expression has one of these signs."""
        condition = shortened(self.sign(expression).among(signs))
        if condition == FALSE:
            raise Outside(problem)
        if isinstance(condition, Literal):
            expression, signs = condition.variable.subject, condition.signs
        if condition != TRUE:
            self._known[expression] = self.possible(expression) & signs
            self.requirements[expression] = _relation(expression, self._known[expression])

    def sign(self, expression: sympy.Expr) -> Sign:
        """The sign, by conditions that can be computed even where a denominator vanishes."""
        if self.possible(expression) in _VALUES:
            return self._sign_of_factor(expression)
        self.budget.spend(20 * len(expression.args))
        return reduce(mul, (self._sign_of_factor(base) ** count for base, count in factors(expression)), PLUS)

    def _sign_of_factor(self, factor: sympy.Expr) -> Sign:
        if factor.is_Add and len(factor.args) == 2 and not factor.is_number:
            (c, left), (d, right) = sorted((term.as_coeff_Mul() for term in factor.args), key=lambda t: -t[0])
            if c == -d and all(side == 1 or isinstance(side, sympy.exp) for side in (left, right)):
                return self.sign(getattr(left, "exp", 0) - getattr(right, "exp", 0))
        variable = self.variable(self._guarded(factor), self.possible(factor))
        return Sign(literal(variable, POSITIVE), literal(variable, NEGATIVE))

    def order(self, left: sympy.Expr, right: sympy.Expr) -> Sign:
        """The sign of left - right without algebra, for quantities that may be infinite."""
        difference = left - right
        flipped = difference.could_extract_minus_sign()
        return -self._sign_of_factor(-difference) if flipped else self._sign_of_factor(difference)

    def _guarded(self, expression: sympy.Expr) -> sympy.Expr:
        """With 1 for a zero denominator: NaN would make a comparison and its opposite both false."""

        def divides_by_zero(part: sympy.Basic) -> bool:
            return bool(part.is_Pow and part.exp.is_negative and self.possible(part.base) & ZERO)

        return expression.replace(
            divides_by_zero,
            lambda part: sympy.Piecewise((1, sympy.Eq(part.base, 0)), (part.base, True)) ** part.exp,
        )

    def nonnegative_part(self, expression: sympy.Expr) -> sympy.Expr:
        signs = self.possible(expression)
        if not signs & NEGATIVE:
            return expression
        return sympy.Max(expression, 0, evaluate=False) if signs & POSITIVE else sympy.S.Zero

    def modulus(self, expression: sympy.Expr) -> sympy.Expr:
        signs = self.possible(expression)
        return (
            sympy.Abs(expression, evaluate=False)
            if signs & NONZERO == NONZERO
            else expression * (-1 if signs & NEGATIVE else 1)
        )

    def possible(self, expression: sympy.Expr) -> int:
        """The signs that the expression may have, as far as its shape tells."""
        if expression.is_number:
            return _sign_of_number(expression)
        return self._known.get(expression, ANY) & self._by_shape(expression) or ANY

    def _by_shape(self, expression: sympy.Expr) -> int:
        if isinstance(expression, sympy.exp) or (expression.is_Symbol and expression.is_positive):
            return POSITIVE
        if isinstance(expression, sympy.Abs):
            return POSITIVE | self.possible(expression.args[0]) & ZERO
        if expression.is_Pow:
            signs = self.possible(expression.base)
            if expression.exp.is_odd or (signs & NEGATIVE and not expression.exp.is_Rational):
                return signs if expression.exp.is_odd else ANY
            return POSITIVE | signs & ZERO
        rule = _RULES.get(expression.func)
        return (
            reduce(lambda a, b: _combined(rule, a, b), map(self.possible, expression.args)) if rule else ANY
        )


_RULES: dict[type, Callable[[int, int], set[int]]] = {
    sympy.Add: lambda a, b: {-1, 0, 1} if a * b < 0 else {a or b},
    sympy.Mul: lambda a, b: {a * b},
    sympy.Max: lambda a, b: {max(a, b)},
    sympy.Min: lambda a, b: {min(a, b)},
}


def _combined(rule: Callable[[int, int], set[int]], left: int, right: int) -> int:
    pairs = [(a, b) for i, a in _VALUES.items() if i & left for j, b in _VALUES.items() if j & right]
    values = set().union(*(rule(a, b) for a, b in pairs))
    return sum(sign for sign, value in _VALUES.items() if value in values)


def _sign_of_number(number: sympy.Expr) -> int:
    try:
        return (NEGATIVE, ZERO, POSITIVE)[certain_sign(number) + 1]
    except NotReal:
        raise Outside("it is not a finite real number") from None


def flag(condition: Condition) -> sympy.Expr:
    """1 where a condition on the parameters holds and 0 elsewhere, without `Piecewise`."""
    if isinstance(condition, Literal):
        sign = sympy.sign(condition.variable.subject, evaluate=False)
        above, below = (sympy.Max(side, 0, evaluate=False) for side in (sign, -sign))
        flags = {POSITIVE: above, NEGATIVE: below, ZERO: 1 - above - below}
        return sympy.Add(*(value for signs, value in flags.items() if signs & condition.signs))
    if not condition.parts:
        return sympy.Integer(int(condition.needs_all))
    return (sympy.Min if condition.needs_all else sympy.Max)(*map(flag, condition.parts), evaluate=False)


def boolean(condition: Condition) -> Boolean:
    """A condition on the parameters, as SymPy's."""
    if isinstance(condition, Literal):
        return _relation(condition.variable.subject, condition.signs)
    return (sympy.And if condition.needs_all else sympy.Or)(*map(boolean, condition.parts))


@lru_cache(maxsize=4096)
def _relation(expression: sympy.Expr, signs: int) -> Boolean:
    subtracted = [-term for term in sympy.Add.make_args(expression) if term.could_extract_minus_sign()]
    right = sympy.Add(*subtracted)
    return _RELATIONS[signs](expression + right, right, evaluate=False)
