"""An integral at given values, split into what fixes its poles and what is only an argument."""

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
from mellin.numerics.decay import Decay, Divergent
from mellin.numerics.expression_values import Reader, longest_number_digits
from mellin.runtime.arithmetic.precision import checked_digits, mp, working_precision
from mellin.runtime.errors import InputError
from mellin.runtime.sums.lattice_sums import AccuracyGoal, lost_digits

MAX_INPUT_DIGITS = 1400
"""Digits of one input, so that guard digits leave room within the working precision."""
_MOST_LOST = 60
"""Digits that may cancel where a pole lies, beyond those of the numbers. Its side is found with 100."""


class Ending(Enum):
    """How the integrand decays along the line; if it does not, the contour turns round the poles."""

    EXPONENTIAL = auto()
    SLOW = auto()
    LOOP = auto()


@dataclass(frozen=True, eq=False)
class PlacedIntegral:
    """An integral whose poles and contour are numbers. What is learnt about it serves for all arguments."""

    integral: Integral
    is_zero: bool = False

    @cached_property
    def point(self) -> tuple[sympy.Expr, ...]:
        """The real part of the contour, which is open if the contour has to bend between poles."""
        return self.integral.point

    @cached_property
    def decay(self) -> Decay:
        """The behaviour far along the contour."""
        return Decay(self.integral.product)

    @cached_property
    def suits_positive_arguments(self) -> bool:
        """Whether the decay is exponential for all positive arguments, which then need no check."""
        positive = {symbol: sympy.Dummy(positive=True) for symbol in self.integral.parameters}
        return self.decay.has_sector and all(base.xreplace(positive).is_positive for base in self.bases)

    @cached_property
    def bases(self) -> list[sympy.Expr]:
        """The bases of the powers and the arguments of the Bessel functions."""
        product = self.integral.product
        return [power.base for power in product.powers] + [bessel.argument for bessel in product.bessels]

    @cached_property
    def delicate(self) -> list[sympy.Expr]:
        """The constants that may cancel."""
        return constants_that_may_cancel(self.integral.product)

    @cached_property
    def loss(self) -> int:
        """The digits that cancel within a slope or an offset. Too many would misplace the poles."""
        forms = (part.form for part in meromorphic_factors(self.integral.product))
        numbers = (x for form in forms for x in (*form.slopes, form.offset) if not x.has(sympy.CRootOf))
        sums = {x for number in numbers for x in number.atoms(sympy.Add, sympy.Function)}
        losses = (_lost(x, frozenset(), self.height) for x in sums if x.has(sympy.Function, sympy.Pow))
        if (loss := max(filter(None, losses), default=0)) > _MOST_LOST + self.height:
            raise InputError(f"{loss} digits cancel in the argument of a factor: give its value as a decimal")
        return loss

    @cached_property
    def height(self) -> int:
        """The digits of the longest number in the integral."""
        return longest_number_digits([self.integral.integrand, *filter(None, self.point)])

    @cached_property
    def integrand(self) -> sympy.Expr:
        """The integrand, with no sum in it but a polynomial."""
        return self.integral.product.as_sympy()


@dataclass(frozen=True, eq=False)
class IntegralProblem:
    """A shape, the values of its remaining parameters, and the digits wanted."""

    shape: PlacedIntegral
    arguments: Values
    goal: AccuracyGoal
    is_real: bool
    is_zero: bool

    @staticmethod
    def of(integral: Integral, values: Values, digits: int) -> IntegralProblem:
        """The problem of finding this integral to this many digits."""
        integral = integral if integral.bends else integral.placed(values)
        shape = _shape(integral, tuple(values[symbol] for symbol in shaping(integral)))
        goal = AccuracyGoal(
            checked_digits(digits), max(shape.height, longest_number_digits(values.values(), scaled=True))
        )
        goal = goal.allowing([shape.loss])
        goal, vanishes = _allowing_for_constants(shape, values, goal) if shape.delicate else (goal, False)
        if goal.height > MAX_INPUT_DIGITS:
            raise InputError(
                f"the numbers take {goal.height} digits to write; the limit is {MAX_INPUT_DIGITS}"
            )
        is_real = all(value.is_Rational or value.is_real for value in values.values())
        return IntegralProblem(shape, values, goal, is_real, shape.is_zero or vanishes)

    def reader(self) -> Reader:
        """A reader of expressions in the arguments, for the precision in force."""
        return Reader(self.arguments)

    @cached_property
    def is_mirrored(self) -> bool:
        """Whether the integrand is real for real variables, so that half of the contour is enough."""
        with working_precision(self.goal.digits + self.goal.guard + 20):
            read = self.reader()
            for root, variable in enumerate(self.shape.integral.variables, 11):
                read.known[variable] = mp.sqrt(root) / mp.e
            value = read(self.shape.integrand)
            return bool(value and abs(value.imag) < mp.ldexp(abs(value), 40 - mp.prec)) and all(
                not mp.arg(read(power.base)) for power in self.shape.integral.product.powers
            )

    @cached_property
    def ending(self) -> Ending:
        """How the contour ends. One that may not bend is refused where the integral diverges."""
        try:
            return Ending.EXPONENTIAL if self.check() else Ending.SLOW
        except Divergent as refusal:
            if not self.shape.integral.bends:
                raise InputError(f"{refusal}; {SEPARATING_HINT}, which is then a loop") from None
            return Ending.LOOP

    def check(self) -> bool:
        """Refuse an integral that diverges along its line, and tell whether it decays exponentially."""
        values = (self.arguments[symbol] for symbol in self.shape.integral.parameters)
        if self.shape.suits_positive_arguments and all(x.is_Rational and x.p > 0 for x in values):
            return True
        with working_precision(self.goal.guard + 10):
            read = self.reader()
            for base in self.shape.bases:
                if not read(base):
                    raise InputError(f"the argument {base} must not be 0")
            return self.shape.decay.check(read, self.shape.point)


def constants_that_may_cancel(product: Product) -> list[sympy.Expr]:
    """The constant and the bases of an integrand, where they hold a sum or a function."""
    constants = [product.constant, *(p.base for p in product.powers), *(b.argument for b in product.bessels)]
    return [part for part in constants if part.has(sympy.Add, sympy.Function)]


def _allowing_for_constants(
    shape: PlacedIntegral, values: Values, goal: AccuracyGoal
) -> tuple[AccuracyGoal, bool]:
    """The goal with guard digits for the constants that cancel, and whether the constant factor is 0."""
    lost = {
        part: _lost(part, frozenset((s, values[s]) for s in part.free_symbols), goal.guard)
        for part in shape.delicate
    }
    if zeros := [base for base in shape.bases if lost.get(base, 0) is None]:
        raise InputError(f"the argument {zeros[0]} must not be 0")
    return goal.allowing(lost.values()), None in lost.values()


@lru_cache(maxsize=256)
def _lost(constant: sympy.Expr, values: frozenset[Any], digits: int) -> int | None:
    return lost_digits(lambda: Reader(dict(values))(constant), constant, digits)


@lru_cache(maxsize=256)
def shaping(integral: Integral) -> tuple[sympy.Symbol, ...]:
    """The parameters that place poles, and those in the bracket and in the slopes of exponents."""
    product = integral.product
    # A logarithm only scales terms of the bracket, so that the series serves for any value of it.
    bracket = product.bracket.xreplace({x: sympy.Dummy() for x in product.bracket.atoms(sympy.log)})
    others = [bracket, *(slope for power in product.powers for slope in power.exponent.slopes)]
    symbols = integral.placing.union(*(part.free_symbols for part in others))
    return tuple(symbol for symbol in integral.parameters if symbol in symbols)


@lru_cache(maxsize=64)
def _shape(integral: Integral, values: tuple[sympy.Expr, ...]) -> PlacedIntegral:
    moves, product = dict(zip(shaping(integral), values, strict=True)), integral.product
    if substituted(product.constant, moves) == 0:
        # The rest of the integrand still decides whether there is an integral to multiply by 0.
        rest = integral.with_product(replace(product, constant=sympy.S.One))
        return PlacedIntegral(rest.subs({s: moves[s] for s in rest.parameters if s in moves}), is_zero=True)
    return PlacedIntegral(integral.subs(moves) if moves else integral)
