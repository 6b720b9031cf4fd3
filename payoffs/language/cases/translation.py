"""Turns a SymPy expression into a function by cases, node by node."""

from functools import reduce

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
from payoffs.language.payoff_limits import Unsupported, unsupported_error


class Translation:
    """Translates the expression of one payoff. `reference` becomes the K of the first log(S/K) in it."""

    def __init__(self, levels: Levels) -> None:
        self._levels, self._facts, self._cases = levels, levels.facts, CaseArithmetic(levels)
        self.reference = sympy.S.One

    def function(self, node: sympy.Expr) -> CaseFunction:
        """A node of the expression as a function by cases. If it is not supported, the error names it."""
        if node == S:
            return everywhere(single_term(sympy.S.One, Shape(power=sympy.S.One)))
        if node.is_Atom:
            return everywhere(single_term(node))
        try:
            return tuple(
                tuple((where, value.with_whole_log_factors_expanded()) for where, value in partition)
                for partition in self._operation(node)
            )
        except Unsupported as fault:
            raise unsupported_error(node, fault) from None

    def _operation(self, node: sympy.Expr) -> CaseFunction:
        if isinstance(node, sympy.Pow):
            return self._power(node)
        if isinstance(node, sympy.Piecewise):
            return self._piecewise(node)
        cases, operands = self._cases, self._operands(node)
        match node:
            case sympy.Add():
                return cases.add(operands)
            case sympy.Mul():
                return reduce(cases.multiply, operands)
            case sympy.exp():
                return cases.apply(lambda x: ((TRUE, elementary.exponential(x, self._facts)),), *operands)
            case sympy.log():
                return self._log(node, *operands)
            case sympy.sign():
                return cases.apply(self._sign_of_sum, *operands)
            case sympy.Max() | sympy.Min() | sympy.Abs() | sympy.tanh() if _is_coefficient(node, operands):
                return everywhere(single_term(node))
            case sympy.Max() | sympy.Min():
                return cases.max_or_min(operands, POSITIVE if isinstance(node, sympy.Max) else NEGATIVE)
            case sympy.Abs():
                return cases.apply(self._absolute_value, *operands)
            case sympy.tanh():
                return cases.apply(lambda x: elementary.hyperbolic_tangent(x, self._levels), *operands)
        raise AssertionError(f"`payoff_text` builds no {type(node).__name__}")

    def _operands(self, node: sympy.Expr) -> list[CaseFunction]:
        """The translated operands, in a fixed order that has those with the price first."""
        return [self.function(x) for x in sorted(sympy.ordered(node.args), key=lambda x: not x.has(S))]

    def _power(self, node: sympy.Pow) -> CaseFunction:
        base = self.function(node.base)
        # A square or a cube of several partitions is multiplied out, which keeps them apart. A higher power
        # would make too many products, so for that they are merged.
        if len(base) > 1 and node.exp in (2, 3):
            return reduce(self._cases.multiply, [base] * int(node.exp))
        is_cut_off = _has_several_cases(base)
        return self._cases.apply(
            lambda a, b: elementary.power(a, b, self._levels, is_cut_off), base, self.function(node.exp)
        )

    def _log(self, node: sympy.log, argument: CaseFunction) -> CaseFunction:
        try:
            return self._cases.apply(self._logarithm, argument)
        except Unsupported:
            # A product or a power of sums has no logarithm as a whole, but each sum may have its own.
            factors = [factor.as_base_exp() for factor in sympy.Mul.make_args(node.args[0])]
            if factors == [(node.args[0], 1)] or not any(base.is_Add for base, _ in factors):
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

    def _absolute_value(self, value: PowerSum) -> Partition:
        negative = self._cases.sign(value).negative
        return (~negative, value), (negative, -value)

    def _sign_of_sum(self, value: PowerSum) -> Partition:
        sign = self._cases.sign(value)
        return (sign.positive, ONE), (sign.negative, -ONE), (sign.zero, ZERO_SUM)

    def _piecewise(self, node: sympy.Piecewise) -> CaseFunction:
        choices = []
        remaining: Condition = TRUE
        for value, test in node.args:
            condition = self._condition(test)
            choices.append((all_of(remaining, condition), self.function(value)))
            remaining = shortened(all_of(remaining, ~condition))
        if self._levels.can_hold(remaining):
            raise Unsupported("its conditions leave cases out; end it with (value, True)")
        return self._cases.select(choices)

    def _condition(self, test: Boolean) -> Condition:
        """A SymPy Boolean as a condition on signs."""
        if isinstance(test, sympy.Rel):
            return self._comparison(test)
        if isinstance(test, sympy.And | sympy.Or):
            operands = map(self._condition, sympy.ordered(test.args))
            return all_of(*operands) if isinstance(test, sympy.And) else any_of(*operands)
        if isinstance(test, sympy.Not):
            return ~self._condition(test.args[0])
        if test in (sympy.true, sympy.false):
            return TRUE if test else FALSE
        return self._condition(test.to_nnf(simplify=False))

    def _comparison(self, test: sympy.Rel) -> Condition:
        try:
            opposite = self._cases.multiply(everywhere(-ONE), self.function(test.rhs))
            difference = self._cases.add([self.function(test.lhs), opposite])
            return self._cases.holds(difference, SIGNS_BY_OPERATOR[test.rel_op])
        except Unsupported as fault:
            raise unsupported_error(test, fault) from None


def can_hold(indicator: sympy.Expr) -> bool:
    """Whether an indicator is 1 on some range of prices, for some values of the parameters."""
    partitions = Translation(Levels(ParameterFacts())).function(indicator)
    return any(value for partition in partitions for _, value in partition)


def _is_coefficient(node: sympy.Expr, operands: list[CaseFunction]) -> bool:
    """Whether the node depends on the parameters alone, and has no cases."""
    return not node.has(S, sympy.Piecewise) and not any(map(_has_several_cases, operands))


def _has_several_cases(function: CaseFunction) -> bool:
    return any(len(partition) > 1 for partition in function)
