"""Finds the sign of an expression in the parameters, and records what the payoff requires of them."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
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
    SIGNS_BY_OPERATOR,
    TRUE,
    ZERO,
    Condition,
    Literal,
    SignVariable,
    all_of,
    any_of,
    literal,
    shortened,
)
from payoffs.language.payoff_limits import SIGN_COST, Unsupported, WorkBudget

_OPERATOR_BY_SIGNS = {signs: operator for operator, signs in SIGNS_BY_OPERATOR.items()}
_NUMBER_BY_SIGN = {NEGATIVE: -1, ZERO: 0, POSITIVE: 1}


@dataclass(frozen=True)
class Sign:
    """The conditions under which a quantity is positive and negative. Under neither, it is zero.

    The operators give the sign of the product, the negative and the whole power of such quantities.
    """

    positive: Condition
    negative: Condition

    @property
    def zero(self) -> Condition:
        return shortened(all_of(~self.positive, ~self.negative))

    def among(self, signs: int) -> Condition:
        """The condition that the quantity has one of these signs."""
        if signs & ZERO:
            return ~self.among(ANY & ~signs)
        return any_of(
            self.positive if signs & POSITIVE else FALSE, self.negative if signs & NEGATIVE else FALSE
        )

    def __mul__(self, other: Sign) -> Sign:
        return sign_by_cases((self.positive, other), (self.negative, -other))

    def __neg__(self) -> Sign:
        return Sign(self.negative, self.positive)

    def __pow__(self, count: int) -> Sign:
        return self if count % 2 else Sign(self.among(NONZERO), FALSE)


PLUS = Sign(TRUE, FALSE)
"""The sign of a quantity that is always positive."""


def sign_by_cases(*cases: tuple[Condition, Sign]) -> Sign:
    """The sign of a quantity from its sign under each of some conditions that exclude one another."""
    return Sign(
        shortened(any_of(*(all_of(where, sign.positive) for where, sign in cases))),
        shortened(any_of(*(all_of(where, sign.negative) for where, sign in cases))),
    )


class ParameterFacts:
    """What is known of the parameters of one payoff, while it is read.

    `requirements` has the conditions under which the payoff is real and finite, such as K > 0 for log(S/K).
    They accumulate, and each one simplifies the signs that are asked for after it.
    """

    def __init__(self) -> None:
        self.requirements: dict[sympy.Expr, Boolean] = {}
        self.budget = WorkBudget()
        self._known: dict[sympy.Expr, int] = {}
        self._variables: dict[tuple[Hashable, int], SignVariable] = {}

    def variable(self, subject: Hashable, domain: int) -> SignVariable:
        """The one variable for the sign of this subject."""
        return self._variables.setdefault(
            (subject, domain), SignVariable(len(self._variables), subject, domain)
        )

    def require(self, expression: sympy.Expr, signs: int, problem: str) -> None:
        """Require of the parameters that the expression has one of these signs.

        If it never can, the payoff is refused, and `problem` is the reason.
        """
        condition = shortened(self.sign(expression).among(signs))
        if condition == FALSE:
            raise Unsupported(problem)
        if isinstance(condition, Literal):
            expression, signs = condition.variable.subject, condition.signs
        if condition != TRUE:
            self._known[expression] = self.possible_signs(expression) & signs
            self.requirements[expression] = _relation(expression, self._known[expression])

    def sign(self, expression: sympy.Expr) -> Sign:
        """The sign of an expression, as the product of the signs of its factors.

        The conditions can be evaluated even where a denominator is 0.
        """
        if self.possible_signs(expression) in _NUMBER_BY_SIGN:
            return self._sign_of_factor(expression)
        self.budget.spend(SIGN_COST * len(expression.args))
        return reduce(mul, (self._sign_of_factor(base) ** count for base, count in factors(expression)), PLUS)

    def _sign_of_factor(self, factor: sympy.Expr) -> Sign:
        # c·(exp(a) - exp(b)) with c > 0 has the sign of a - b, and 1 is exp(0).
        if factor.is_Add and len(factor.args) == 2 and not factor.is_number:
            (c, left), (d, right) = sorted((term.as_coeff_Mul() for term in factor.args), key=lambda t: -t[0])
            if c == -d and all(side == 1 or isinstance(side, sympy.exp) for side in (left, right)):
                return self.sign(getattr(left, "exp", 0) - getattr(right, "exp", 0))
        variable = self.variable(self._with_nonzero_denominators(factor), self.possible_signs(factor))
        return Sign(literal(variable, POSITIVE), literal(variable, NEGATIVE))

    def sign_of_difference(self, left: sympy.Expr, right: sympy.Expr) -> Sign:
        """The sign of left - right without factorizing, for quantities that may be infinite."""
        difference = left - right
        flipped = difference.could_extract_minus_sign()
        return -self._sign_of_factor(-difference) if flipped else self._sign_of_factor(difference)

    def _with_nonzero_denominators(self, expression: sympy.Expr) -> sympy.Expr:
        """The expression with 1 in place of each denominator where that is 0.

        A NaN would make a comparison and its opposite both false, so that no case would apply.
        """

        def divides_by_zero(node: sympy.Basic) -> bool:
            return bool(node.is_Pow and node.exp.is_negative and self.possible_signs(node.base) & ZERO)

        return expression.replace(
            divides_by_zero,
            lambda node: sympy.Piecewise((1, sympy.Eq(node.base, 0)), (node.base, True)) ** node.exp,
        )

    def nonnegative_part(self, expression: sympy.Expr) -> sympy.Expr:
        """max(expression, 0), simplified where the sign is known."""
        signs = self.possible_signs(expression)
        if not signs & NEGATIVE:
            return expression
        return sympy.Max(expression, 0, evaluate=False) if signs & POSITIVE else sympy.S.Zero

    def absolute_value(self, expression: sympy.Expr) -> sympy.Expr:
        """|expression|, simplified where the sign is known."""
        signs = self.possible_signs(expression)
        if signs & POSITIVE and signs & NEGATIVE:
            return sympy.Abs(expression, evaluate=False)
        return expression * (-1 if signs & NEGATIVE else 1)

    def possible_signs(self, expression: sympy.Expr) -> int:
        """The signs that the expression may have, by its structure and the requirements."""
        if expression.is_number:
            return _sign_of_number(expression)
        # If the two contradict each other, nothing is concluded.
        return (self._known.get(expression, ANY) & self._signs_by_structure(expression)) or ANY

    def _signs_by_structure(self, expression: sympy.Expr) -> int:
        """The signs that the outermost operation can give, from those of its operands."""
        if isinstance(expression, sympy.exp) or (expression.is_Symbol and expression.is_positive):
            return POSITIVE
        if isinstance(expression, sympy.Abs):
            return POSITIVE | (self.possible_signs(expression.args[0]) & ZERO)
        if expression.is_Pow:
            signs = self.possible_signs(expression.base)
            if expression.exp.is_odd:
                return signs
            return ANY if signs & NEGATIVE and not expression.exp.is_Rational else POSITIVE | (signs & ZERO)
        if rule := _SIGN_RULES.get(expression.func):
            return reduce(partial(_combined_signs, rule), map(self.possible_signs, expression.args))
        return ANY


_SIGN_RULES: dict[type, Callable[[int, int], set[int]]] = {
    sympy.Add: lambda a, b: {-1, 0, 1} if a * b < 0 else {a or b},
    sympy.Mul: lambda a, b: {a * b},
    sympy.Max: lambda a, b: {max(a, b)},
    sympy.Min: lambda a, b: {min(a, b)},
}
"""The signs that an operation can give, from those of two operands. Signs are -1, 0 and 1 here."""


def _combined_signs(rule: Callable[[int, int], set[int]], left: int, right: int) -> int:
    """The set of signs that a rule gives, for operands with these two sets of signs."""
    lefts, rights = ([n for sign, n in _NUMBER_BY_SIGN.items() if sign & signs] for signs in (left, right))
    values = set().union(*(rule(a, b) for a in lefts for b in rights))
    return sum(sign for sign, value in _NUMBER_BY_SIGN.items() if value in values)


def _sign_of_number(number: sympy.Expr) -> int:
    try:
        return (NEGATIVE, ZERO, POSITIVE)[certain_sign(number) + 1]
    except NotReal:
        raise Unsupported("it is not a finite real number") from None


def indicator_by_signs(condition: Condition) -> sympy.Expr:
    """The indicator of a condition on the parameters, written without `Piecewise`."""
    if isinstance(condition, Literal):
        sign = sympy.sign(condition.variable.subject, evaluate=False)
        above, below = (sympy.Max(side, 0, evaluate=False) for side in (sign, -sign))
        flags = {POSITIVE: above, NEGATIVE: below, ZERO: 1 - above - below}
        return sympy.Add(*(value for signs, value in flags.items() if signs & condition.signs))
    if not condition.operands:
        return sympy.S.One if condition == TRUE else sympy.S.Zero
    extreme = sympy.Min if condition.needs_all else sympy.Max
    return extreme(*map(indicator_by_signs, condition.operands), evaluate=False)


def as_boolean(condition: Condition) -> Boolean:
    """A condition on the parameters, as a SymPy Boolean."""
    if isinstance(condition, Literal):
        return _relation(condition.variable.subject, condition.signs)
    return (sympy.And if condition.needs_all else sympy.Or)(*map(as_boolean, condition.operands))


@lru_cache(maxsize=4096)
def _relation(expression: sympy.Expr, signs: int) -> Boolean:
    """The comparison that gives an expression these signs, with its negative terms on the right side."""
    subtracted = [-term for term in sympy.Add.make_args(expression) if term.could_extract_minus_sign()]
    right = sympy.Add(*subtracted)
    return sympy.Rel(expression + right, right, _OPERATOR_BY_SIGNS[signs], evaluate=False)
