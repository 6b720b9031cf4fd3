"""Numerical values of SymPy expressions: at the working precision, or on arrays with running error bounds.

SymPy's own `evalf` is avoided where possible, since it changes the precision of the global mpmath context.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import add, mul
from typing import Any

import numpy as np
import sympy
from mpmath.libmp import from_rational, round_nearest

from mellin.engine.integrand.parameter_values import Values
from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.arithmetic.running_error import (
    ErrorBounded,
    complex_log,
    complex_power,
    complex_product,
    complex_rounded,
    complex_sum,
)
from mellin.runtime.errors import InputError
from mellin.runtime.sums.term_functions import SCALAR_FUNCTIONS, TERM_FUNCTIONS

_FUNCTIONS = {
    **TERM_FUNCTIONS,
    **vars(SCALAR_FUNCTIONS),
    "Abs": abs,
    "Add": lambda *terms: reduce(add, terms),
    "EulerGamma": lambda: +mp.euler,
    "Exp1": lambda: +mp.e,
    "ImaginaryUnit": lambda: mp.j,
    "Mul": lambda *factors: reduce(mul, factors),
    "Pi": lambda: +mp.pi,
    "Pow": TERM_FUNCTIONS["power"],
    "factorial": lambda n: TERM_FUNCTIONS["gamma"](n + 1),
}
"""The implementation of each kind of expression, by the name of its SymPy class."""


class ExpressionValues:
    """A function from expressions to mpmath numbers, at given values of their symbols.

    Each subexpression is computed once and kept in `known`, so an instance serves for one precision only. If
    `known` maps some symbols to `symbolic_indices`, the results are `Term`s of `mellin.runtime.sums`.
    """

    def __init__(
        self, values: Mapping[sympy.Symbol, sympy.Expr], known: Mapping[Any, Any] | None = None
    ) -> None:
        self._values = values
        self.known = dict(known or {})

    def __call__(self, expression: sympy.Expr) -> Any:
        if expression.is_Rational:
            return mp.make_mpf(from_rational(expression.p, expression.q, mp.prec, round_nearest))
        value = self.known.get(expression)
        if value is None:
            try:
                value = self.known[expression] = self._compute(expression)
            except InputError:
                raise
            except (ZeroDivisionError, ValueError):
                raise InputError(f"{expression} is not finite at these values") from None
        return value

    def _compute(self, expression: sympy.Expr) -> Any:
        if expression.is_Symbol:
            return self(self._values[expression])
        if expression.is_Pow and expression.exp.is_Integer:
            base, power = expression.base, int(expression.exp)
            if power < 0 and isinstance(base, sympy.gamma):
                # 1/Γ is computed as one function, since it is 0 where Γ has a pole.
                reciprocal = TERM_FUNCTIONS["rgamma"](self(base.args[0]))
                return reciprocal if power == -1 else reciprocal**-power
            return self(base) ** power
        if isinstance(expression, sympy.CRootOf):
            coefficients = list(map(self, expression.poly.all_coeffs()))
            return SCALAR_FUNCTIONS.root(coefficients, approximate_root(expression))
        if function := _FUNCTIONS.get(type(expression).__name__):
            value = function(*map(self, expression.args))
            if isinstance(value, mp.mpf | mp.mpc) and not mp.isfinite(value):
                raise ValueError
            return value
        return self._by_evalf(expression)

    def _by_evalf(self, expression: sympy.Expr) -> Any:
        """A function that the table lacks, with five digits to spare."""
        parts = expression.xreplace(self._values).evalf(mp.dps + 5).as_real_imag()
        if not all(part.is_Number for part in parts):
            raise InputError(f"cannot compute {expression}")
        real, imag = (mp.mpf(sympy.Float(part, mp.dps + 5)._mpf_) for part in parts)
        return mp.mpc(real, imag) if imag else real


@lru_cache(maxsize=256)
def approximate_root(root: sympy.CRootOf) -> complex:
    """A root of a polynomial in double precision, which tells it from the other roots."""
    return complex(root.eval_approx(17))


def longest_number_digits(expressions: Iterable[sympy.Expr], *, scaled: bool = False) -> int:
    """The digits of the longest numerator or denominator in the expressions.

    If `scaled`, the shorter part of each fraction counts instead. That leaves out its order of magnitude, so
    that 3·10⁻⁵⁰⁰ has one digit.
    """
    numbers = (n for e in expressions for n in ((e,) if e.is_Rational else e.atoms(sympy.Rational)))
    part = min if scaled else max
    return math.ceil(max((part(abs(n.p), n.q).bit_length() for n in numbers), default=1) * math.log10(2))


class NotVectorizable(Exception):
    """An expression or an integral cannot be computed on whole arrays with a bound on its error."""


@dataclass(frozen=True)
class ArrayExpressionValues:
    """A function from expressions to complex arrays in double precision, with running error bounds.

    `scalars` are the parameters with one exact value. Each element of `arrays` is taken to be rounded once.
    """

    scalars: Values
    arrays: Mapping[sympy.Symbol, Any]

    def __call__(self, expression: sympy.Expr) -> ErrorBounded:
        if not expression.has(*self.arrays):
            return complex_rounded(*self._constant(expression))
        if expression.is_Symbol:
            return complex_rounded(self.arrays[expression], 0.0)
        if expression.is_Add:
            return complex_sum(list(map(self, expression.args)))
        if expression.is_Mul:
            return complex_product(list(map(self, expression.args)))
        if expression.is_Pow:
            base, exponent = map(self, expression.args)
            log_base = complex_log(base)
            if expression.exp.is_Integer:
                return complex_power(base.value ** int(expression.exp), log_base, exponent)
            return complex_power(np.exp(exponent.value * log_base.value), log_base, exponent)
        if isinstance(expression, sympy.exp):
            exponent, log_base = self(expression.args[0]), ErrorBounded(1)
            return complex_power(np.exp(exponent.value * log_base.value), log_base, exponent)
        if isinstance(expression, sympy.log):
            logarithm = complex_log(self(expression.args[0]))
            return complex_rounded(logarithm.value, logarithm.error)
        raise NotVectorizable

    def _constant(self, expression: sympy.Expr) -> tuple[Any, float]:
        """The value, and as its error the distance from the value at half the precision."""
        # These are 20 digits for the float, and the guard digits of `AccuracyGoal`.
        digits = 30 + 2 * longest_number_digits([expression, *self.scalars.values()])
        with working_precision(digits):
            rough = ExpressionValues(self.scalars)(expression)
        with working_precision(2 * digits):
            value = ExpressionValues(self.scalars)(expression)
            return np.complex128(complex(value)), float(abs(value - rough))
