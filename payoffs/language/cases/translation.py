"""Turns a SymPy expression into a function by cases, node by node."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.language.cases import elementary_functions as elementary
from payoffs.language.cases.case_arithmetic import CaseArithmetic, CaseFunction, Partition, everywhere
from payoffs.language.cases.coefficient_algebra import shortest_form
from payoffs.language.cases.levels import Levels
from payoffs.language.cases.parameter_signs import ParameterFacts
from payoffs.language.cases.power_sums import ONE, ZERO_SUM, PowerSum, Shape, single_term
from payoffs.language.cases.sign_conditions import (
    FALSE,
    NEGATIVE,
    POSITIVE,
    SIGNS_BY_OPERATOR,
    TRUE,
    Condition,
    all_of,
    any_of,
    shortened,
)
from payoffs.language.payoff import S
from payoffs.language.payoff_limits import OutsideClass, outside_class_error


class Translation:
    """Translates the expression of one payoff.

    Each class of SymPy has a method of its name in lower case: `_add` for Add, `_max` for Max, and so on.
    `reference` becomes the K of the first log(S/K) that is met.
    """

    def __init__(self, levels: Levels) -> None:
        self._levels, self._facts, self._cases = levels, levels.facts, CaseArithmetic(levels)
        self.reference = sympy.S.One

    def function(self, part: sympy.Expr) -> CaseFunction:
        """A part of the expression as a function by cases."""
        if part == S:
            return everywhere(single_term(sympy.S.One, Shape(power=sympy.S.One)))
        if part.is_Atom:
            return everywhere(single_term(part))
        return self._naming_faults(part, self._compound)

    def _compound(self, part: sympy.Expr) -> CaseFunction:
        """A part that has operands, by the method for its class."""
        partitions = getattr(self, f"_{type(part).__name__.lower()}")(part)
        return tuple(
            tuple((where, value.with_whole_log_factors_expanded()) for where, value in partition)
            for partition in partitions
        )

    def _naming_faults(self, part: sympy.Basic, translate: Callable[[Any], Any]) -> Any:
        """translate(part). If that leaves the class of payoffs, the error names this part."""
        try:
            return translate(part)
        except OutsideClass as fault:
            raise outside_class_error(part, fault) from None

    def _operands(self, part: sympy.Expr) -> list[CaseFunction]:
        """The translated operands, in a fixed order that has those with the price first."""
        return [self.function(x) for x in sorted(sympy.ordered(part.args), key=lambda x: not x.has(S))]

    def _add(self, part: sympy.Add) -> CaseFunction:
        return self._cases.add(self._operands(part))

    def _mul(self, part: sympy.Mul) -> CaseFunction:
        return reduce(self._cases.multiply, self._operands(part))

    def _pow(self, part: sympy.Pow) -> CaseFunction:
        base = self.function(part.base)
        # A square or a cube of several partitions is multiplied out, which keeps them apart. A higher power
        # would make too many products, so for that they are merged.
        if len(base) > 1 and part.exp in (2, 3):
            return reduce(self._cases.multiply, [base] * int(part.exp))
        is_cut_off = _has_several_cases(base)
        return self._cases.apply(
            lambda a, b: elementary.power(a, b, self._levels, is_cut_off), base, self.function(part.exp)
        )

    def _exp(self, part: sympy.exp) -> CaseFunction:
        return self._cases.apply(
            lambda x: ((TRUE, elementary.exponential(x, self._facts)),), *self._operands(part)
        )

    def _tanh(self, part: sympy.tanh) -> CaseFunction:
        operands = self._operands(part)
        return _as_constant(part, operands) or self._cases.apply(
            lambda x: elementary.hyperbolic_tangent(x, self._levels), *operands
        )

    def _log(self, part: sympy.log) -> CaseFunction:
        operands = self._operands(part)
        try:
            return self._cases.apply(self._logarithm, *operands)
        except OutsideClass:
            # A product or a power of sums has no logarithm as a whole, but each sum may have its own.
            factors = [factor.as_base_exp() for factor in sympy.Mul.make_args(part.args[0])]
            if factors == [(part.args[0], 1)] or not any(base.is_Add for base, _ in factors):
                raise
            return self._cases.add(
                self._cases.multiply(
                    self.function(exponent), self._cases.apply(self._logarithm, self.function(base))
                )
                for base, exponent in factors
            )

    def _logarithm(self, argument: PowerSum) -> Partition:
        """The logarithm of one sum. The first one of the form log(S/K) sets the reference."""
        value = elementary.logarithm(argument, self._facts)
        shape, coefficient = argument.terms[0]
        if self.reference == 1 and shape.power in (1, -1) and len(argument.terms) == 1:
            self.reference = shortest_form(coefficient) ** -shape.power
        return ((TRUE, value),)

    def _max(self, part: sympy.Max) -> CaseFunction:
        operands = self._operands(part)
        direction = POSITIVE if isinstance(part, sympy.Max) else NEGATIVE
        return _as_constant(part, operands) or self._cases.max_or_min(operands, direction)

    _min = _max

    def _abs(self, part: sympy.Abs) -> CaseFunction:
        operands = self._operands(part)
        return _as_constant(part, operands) or self._cases.apply(self._absolute_value, *operands)

    def _absolute_value(self, value: PowerSum) -> Partition:
        negative = self._cases.sign(value).negative
        return (~negative, value), (negative, -value)

    def _sign(self, part: sympy.sign) -> CaseFunction:
        return self._cases.apply(self._sign_of_sum, *self._operands(part))

    def _sign_of_sum(self, value: PowerSum) -> Partition:
        sign = self._cases.sign(value)
        return (sign.positive, ONE), (sign.negative, -ONE), (sign.zero, ZERO_SUM)

    def _piecewise(self, part: sympy.Piecewise) -> CaseFunction:
        choices = []
        remaining: Condition = TRUE
        for value, test in part.args:
            condition = self._condition(test)
            choices.append((all_of(remaining, condition), self.function(value)))
            remaining = shortened(all_of(remaining, ~condition))
        if self._levels.can_hold(remaining):
            raise OutsideClass("its conditions leave cases out; end it with (value, True)")
        return self._cases.select(choices)

    def _condition(self, test: Boolean) -> Condition:
        """A SymPy Boolean as a condition on signs."""
        if isinstance(test, sympy.Rel):
            return self._naming_faults(test, self._comparison)
        if isinstance(test, sympy.And | sympy.Or):
            parts = map(self._condition, sympy.ordered(test.args))
            return all_of(*parts) if isinstance(test, sympy.And) else any_of(*parts)
        if isinstance(test, sympy.Not):
            return ~self._condition(test.args[0])
        if test in (sympy.true, sympy.false):
            return TRUE if test else FALSE
        return self._condition(test.to_nnf(simplify=False))

    def _comparison(self, test: sympy.Rel) -> Condition:
        opposite = self._cases.multiply(everywhere(-ONE), self.function(test.rhs))
        difference = self._cases.add([self.function(test.lhs), opposite])
        return self._cases.holds(difference, SIGNS_BY_OPERATOR[test.rel_op])


def can_hold(indicator: sympy.Expr) -> bool:
    """Whether an indicator is 1 on some range of prices, for some values of the parameters."""
    partitions = Translation(Levels(ParameterFacts())).function(indicator)
    return any(value for partition in partitions for _, value in partition)


def _as_constant(part: sympy.Expr, operands: list[CaseFunction]) -> CaseFunction | None:
    """The part as a plain coefficient if it depends on the parameters alone, and otherwise None."""
    if part.has(S, sympy.Piecewise) or any(map(_has_several_cases, operands)):
        return None
    return everywhere(single_term(part))


def _has_several_cases(function: CaseFunction) -> bool:
    return any(len(partition) > 1 for partition in function)
