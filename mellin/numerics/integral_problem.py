"""What the numerical methods solve: the integral of one product, at given values, to given digits.

The parameters are of two kinds. *Structural* ones, such as a in Γ(a - s), determine the poles and so the
series. The others, such as x in x^(-s), occur only in the constant factor and in the *arguments*, which are
the bases of powers and the arguments of Bessel functions. The structural ones are substituted first, and
whatever is derived from the result is cached and serves for all values of the others.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property, lru_cache
from typing import Any

import sympy

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Product
from mellin.engine.integrand.parameter_values import Values, substituted
from mellin.engine.poles.divisors import SEPARATING_HINT, meromorphic_factors
from mellin.numerics.decay import Decay, Divergent, arguments_of
from mellin.numerics.expression_values import ExpressionValues, longest_number_digits
from mellin.runtime.arithmetic.precision import checked_digits, mp, working_precision
from mellin.runtime.errors import InputError
from mellin.runtime.sums.lattice_sums import AccuracyGoal, lost_digits

MAX_INPUT_DIGITS = 1400
"""The most digits of one input. It takes twice as many guard digits, which together with 1,000 digits of the
result just fit the limit of 4,000 working digits."""

_MAX_DIGITS_LOST_IN_POLES = 60
"""The digits that may cancel within a slope or an offset, beyond those of its numbers. The engine finds the
side of a pole with 100 digits, so this leaves a margin of 40."""


class Tails(Enum):
    """How the integrand behaves far along the straight contour."""

    EXPONENTIAL = auto()
    """It decays exponentially in every direction."""
    ALGEBRAIC = auto()
    """In some direction it behaves like a power, and the integral converges, perhaps only conditionally."""
    LOOP = auto()
    """The integral along the line diverges, and the contour is a loop around the poles instead."""


@dataclass(frozen=True, eq=False)
class PlacedIntegral:
    """An integral with numbers for its structural parameters, so that its poles and contour are in place.

    If that makes its constant factor 0, then `is_zero` is set and `integral` lacks that factor.
    """

    integral: Integral
    is_zero: bool = False

    @cached_property
    def integrand(self) -> sympy.Expr:
        return self.integral.product.as_sympy()

    @cached_property
    def decay(self) -> Decay:
        return Decay(self.integral.product)

    @cached_property
    def decays_at_positive_parameters(self) -> bool:
        """Whether the decay is exponential at all positive values of the parameters."""
        positive = {symbol: sympy.Dummy(positive=True) for symbol in self.integral.parameters}
        arguments = arguments_of(self.integral.product)
        return self.decay.has_sector and all(x.xreplace(positive).is_positive for x in arguments)

    @cached_property
    def cancelling_constants(self) -> list[sympy.Expr]:
        return constants_that_may_cancel(self.integral.product)

    @cached_property
    def input_digits(self) -> int:
        """The digits of the longest number in the integrand and the contour."""
        return longest_number_digits([self.integral.integrand, *filter(None, self.integral.point)])

    @cached_property
    def digits_lost_in_poles(self) -> int:
        """The most digits that cancel within a slope or an offset. Too many would misplace the poles."""
        forms = (factor.form for factor in meromorphic_factors(self.integral.product))
        numbers = (x for form in forms for x in (*form.slopes, form.offset) if not x.has(sympy.CRootOf))
        parts = {x for number in numbers for x in number.atoms(sympy.Add, sympy.Function)}
        irrational = (x for x in parts if x.has(sympy.Function, sympy.Pow))
        losses = (_digits_lost(x, frozenset(), self.input_digits) for x in irrational)
        loss = max(filter(None, losses), default=0)
        if loss > _MAX_DIGITS_LOST_IN_POLES + self.input_digits:
            raise InputError(f"{loss} digits cancel in the argument of a factor: give its value as a decimal")
        return loss


@dataclass(frozen=True, eq=False)
class IntegralProblem:
    """A placed integral, the `values` of all the parameters, and the accuracy wanted.

    `is_real` says that all the values are real, and `is_zero` that the constant factor is 0 at them.
    """

    placed: PlacedIntegral
    values: Values
    goal: AccuracyGoal
    is_real: bool
    is_zero: bool

    @staticmethod
    def of(integral: Integral, values: Values, digits: int) -> IntegralProblem:
        integral = integral if integral.bends else integral.on_straight_contour(values)
        placed = _placed(integral, tuple(values[symbol] for symbol in structural_parameters(integral)))
        digits = checked_digits(digits)
        input_digits = max(placed.input_digits, longest_number_digits(values.values(), scaled=True))
        goal = AccuracyGoal(digits, input_digits).allowing_for([placed.digits_lost_in_poles])
        losses = _digits_lost_in_constants(placed, values, goal) if placed.cancelling_constants else []
        goal = goal.allowing_for(losses)
        if (length := goal.input_digits) > MAX_INPUT_DIGITS:
            raise InputError(f"the numbers take {length} digits to write; the limit is {MAX_INPUT_DIGITS}")
        is_real = all(value.is_Rational or value.is_real for value in values.values())
        return IntegralProblem(placed, values, goal, is_real, is_zero=placed.is_zero or None in losses)

    @property
    def integral(self) -> Integral:
        """The integral with numbers for its structural parameters."""
        return self.placed.integral

    @property
    def folds(self) -> int:
        return len(self.placed.integral.variables)

    def expression_values(self) -> ExpressionValues:
        """A function that computes expressions in the parameters, at the current working precision."""
        return ExpressionValues(self.values)

    def guarded_precision(self, digits: int) -> working_precision:
        """The guard digits plus this many. Quantities that only steer a method take 10 to 30 digits."""
        return working_precision(self.goal.guard + digits)

    @cached_property
    def is_conjugate_symmetric(self) -> bool:
        """Whether the integrand is real for real variables, so that half of the contour is enough."""
        with self.guarded_precision(self.goal.digits + 20):
            # It is tested at the point (√11, √12, …)/e, which is unlikely to be a pole or a zero.
            value_of = self.expression_values()
            for k, variable in enumerate(self.integral.variables, 11):
                value_of.known[variable] = mp.sqrt(k) / mp.e
            value = value_of(self.placed.integrand)
            # The last 40 bits are left for rounding.
            is_real = bool(value and abs(value.imag) < mp.ldexp(abs(value), 40 - mp.prec))
            return is_real and all(not mp.arg(value_of(power.base)) for power in self.integral.product.powers)

    @cached_property
    def tails(self) -> Tails:
        """Raises `InputError` if the integral diverges along its line and the contour may not bend."""
        try:
            return Tails.EXPONENTIAL if self._decays_exponentially() else Tails.ALGEBRAIC
        except Divergent as refusal:
            if not self.integral.bends:
                raise InputError(f"{refusal}; {SEPARATING_HINT}, which is then a loop") from None
            return Tails.LOOP

    def _decays_exponentially(self) -> bool:
        values = (self.values[symbol] for symbol in self.integral.parameters)
        if self.placed.decays_at_positive_parameters and all(x.is_Rational and x.p > 0 for x in values):
            return True
        with self.guarded_precision(10):
            value_of = self.expression_values()
            for argument in arguments_of(self.integral.product):
                if not value_of(argument):
                    raise InputError(f"the argument {argument} must not be 0")
            return self.placed.decay.is_exponential(value_of, self.integral.point)


def constants_that_may_cancel(product: Product) -> list[sympy.Expr]:
    """The constant factor and the arguments of an integrand, if they contain a sum or a function."""
    return [x for x in (product.constant, *arguments_of(product)) if x.has(sympy.Add, sympy.Function)]


def _digits_lost_in_constants(placed: PlacedIntegral, values: Values, goal: AccuracyGoal) -> list[int | None]:
    """The digits that cancel in each such constant. None means that the constant factor is 0."""
    lost = {
        constant: _digits_lost(constant, frozenset((s, values[s]) for s in constant.free_symbols), goal.guard)
        for constant in placed.cancelling_constants
    }
    if zeros := [x for x in arguments_of(placed.integral.product) if lost.get(x, 0) is None]:
        raise InputError(f"the argument {zeros[0]} must not be 0")
    return list(lost.values())


@lru_cache(maxsize=256)
def _digits_lost(constant: sympy.Expr, values: frozenset[Any], digits: int) -> int | None:
    return lost_digits(lambda: ExpressionValues(dict(values))(constant), constant, digits)


@lru_cache(maxsize=256)
def structural_parameters(integral: Integral) -> tuple[sympy.Symbol, ...]:
    """The parameters that move poles, and those in the polynomial factor and in the slopes of exponents."""
    product = integral.product
    # A logarithm only scales the terms of the polynomial factor, so one series serves for any value of it.
    bracket = product.bracket.xreplace({x: sympy.Dummy() for x in product.bracket.atoms(sympy.log)})
    others = [bracket, *(slope for power in product.powers for slope in power.exponent.slopes)]
    symbols = integral.geometry_parameters.union(*(part.free_symbols for part in others))
    return tuple(symbol for symbol in integral.parameters if symbol in symbols)


@lru_cache(maxsize=64)
def _placed(integral: Integral, structural_values: tuple[sympy.Expr, ...]) -> PlacedIntegral:
    values = dict(zip(structural_parameters(integral), structural_values, strict=True))
    if substituted(integral.product.constant, values) == 0:
        # The rest of the integrand still decides whether there is an integral to multiply by 0.
        rest = integral.with_product(replace(integral.product, constant=sympy.S.One))
        return PlacedIntegral(rest.subs({s: values[s] for s in rest.parameters if s in values}), is_zero=True)
    return PlacedIntegral(integral.subs(values) if values else integral)
