"""From a SymPy expression to a function by cases."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.runtime.errors import InputError
from payoffs.language.cases import elementary_functions
from payoffs.language.cases.case_arithmetic import Cases, Layers, Partition, everywhere
from payoffs.language.cases.coefficient_algebra import shortest_form
from payoffs.language.cases.levels import Levels
from payoffs.language.cases.parameter_signs import Facts
from payoffs.language.cases.power_sums import ONE, ZERO_SUM, PowerSum, Shape, single_term
from payoffs.language.cases.sign_conditions import (
    FALSE,
    NEGATIVE,
    NONZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Condition,
    all_of,
    any_of,
    shortened,
)
from payoffs.language.payoff import S
from payoffs.language.payoff_limits import Outside
from payoffs.language.payoff_printer import excerpt

_SIGNS = {
    ">": POSITIVE,
    ">=": POSITIVE | ZERO,
    "<": NEGATIVE,
    "<=": NEGATIVE | ZERO,
    "==": ZERO,
    "!=": NONZERO,
}


class Translation:
    """Walks one payoff. `reference` becomes the K of its first log(S/K)."""

    def __init__(self, levels: Levels) -> None:
        self._levels, self._facts, self._cases = levels, levels.facts, Cases(levels)
        self.reference = sympy.S.One

    def function(self, part: sympy.Expr) -> Layers:
        if part.is_Atom:
            return everywhere(
                single_term(sympy.S.One, Shape(sympy.S.One)) if part == S else single_term(part)
            )
        return self._naming(part, self._compound)

    def _compound(self, part: sympy.Expr) -> Layers:
        layers = getattr(self, f"_{type(part).__name__.lower()}")(part)
        return tuple(
            tuple((where, value.without_whole_radicals()) for where, value in layer) for layer in layers
        )

    def _naming(self, part: sympy.Basic, translate: Callable[[Any], Any]) -> Any:
        try:
            return translate(part)
        except Outside as fault:
            raise InputError(f"{excerpt(part)} is outside the class of payoffs: {fault}") from None

    def _operands(self, part: sympy.Expr) -> list[Layers]:
        return [self.function(x) for x in sorted(sympy.ordered(part.args), key=lambda x: not x.has(S))]

    def _add(self, part: sympy.Add) -> Layers:
        return self._cases.add(self._operands(part))

    def _mul(self, part: sympy.Mul) -> Layers:
        return reduce(self._cases.multiply, self._operands(part))

    def _pow(self, part: sympy.Pow) -> Layers:
        base = self.function(part.base)
        if len(base) > 1 and part.exp in (2, 3):
            return reduce(self._cases.multiply, [base] * int(part.exp))
        is_cut = any(len(layer) > 1 for layer in base)
        return self._cases.apply(
            lambda a, b: elementary_functions.power(a, b, self._levels, is_cut), base, self.function(part.exp)
        )

    def _exp(self, part: sympy.exp) -> Layers:
        return self._cases.apply(
            lambda x: ((TRUE, elementary_functions.exponential(x, self._facts)),), *self._operands(part)
        )

    def _tanh(self, part: sympy.tanh) -> Layers:
        operands = self._operands(part)
        return _as_constant(part, operands) or self._cases.apply(
            lambda x: elementary_functions.hyperbolic_tangent(x, self._levels), *operands
        )

    def _log(self, part: sympy.log) -> Layers:
        operands = self._operands(part)
        try:
            return self._cases.apply(self._logarithm, *operands)
        except Outside:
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
        value = elementary_functions.logarithm(argument, self._facts)
        shape, coefficient = argument.terms[0]
        if self.reference == 1 and shape.power in (1, -1) and len(argument.terms) == 1:
            self.reference = shortest_form(coefficient) ** -shape.power
        return ((TRUE, value),)

    def _max(self, part: sympy.Max) -> Layers:
        operands = self._operands(part)
        winning = POSITIVE if isinstance(part, sympy.Max) else NEGATIVE
        return _as_constant(part, operands) or self._cases.extreme(operands, winning)

    _min = _max

    def _abs(self, part: sympy.Abs) -> Layers:
        operands = self._operands(part)
        return _as_constant(part, operands) or self._cases.apply(self._modulus, *operands)

    def _modulus(self, value: PowerSum) -> Partition:
        negative = self._cases.sign(value).negative
        return (~negative, value), (negative, -value)

    def _sign(self, part: sympy.sign) -> Layers:
        return self._cases.apply(self._signum, *self._operands(part))

    def _signum(self, value: PowerSum) -> Partition:
        sign = self._cases.sign(value)
        return (sign.positive, ONE), (sign.negative, -ONE), (sign.zero, ZERO_SUM)

    def _piecewise(self, part: sympy.Piecewise) -> Layers:
        choices, left = [], all_of()
        for value, test in part.args:
            condition = self._condition(test)
            choices.append((all_of(left, condition), self.function(value)))
            left = shortened(all_of(left, ~condition))
        if self._levels.can_hold(left):
            raise Outside("its conditions leave cases out; end it with (value, True)")
        return self._cases.select(choices)

    def _condition(self, test: Boolean) -> Condition:
        if isinstance(test, sympy.Rel):
            return self._naming(test, self._comparison)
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
        return self._cases.holds(self._cases.add([self.function(test.lhs), opposite]), _SIGNS[test.rel_op])


def can_hold(indicator: sympy.Expr) -> bool:
    """Whether an indicator is 1 on some range of prices, for some values of the parameters."""
    layers = Translation(Levels(Facts())).function(indicator)
    return any(value for layer in layers for _, value in layer)


def _as_constant(part: sympy.Expr, operands: list[Layers]) -> Layers | None:
    """A function of the parameters alone needs no cases."""
    if part.has(S, sympy.Piecewise) or any(len(layer) > 1 for operand in operands for layer in operand):
        return None
    return everywhere(single_term(part))
