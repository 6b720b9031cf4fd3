"""Expressions in the arguments at whole arrays of them, in double precision with a running error."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from mellin.engine.integrand.parameter_values import Values
from mellin.numerics.expression_values import Reader, longest_number_digits
from mellin.runtime.arithmetic.precision import working_precision

ROUNDING = 2.0**-53


class NotElementary(Exception):
    """An array enters a function for which there is no bound on the error in double precision."""


@dataclass(frozen=True)
class ArrayReader:
    """`exact` are the parameters with one value. Each element of `arrays` is good to half its last place."""

    exact: Values
    arrays: Mapping[sympy.Symbol, Any]

    def __call__(self, expression: sympy.Expr) -> tuple[Any, Any]:
        """The complex values, and a bound on their absolute errors."""
        value, error = self._unrounded(expression)
        # Adding 0 turns -0i into +0i, which is the side of the cut that a negative base lies on.
        return value + 0j, error + ROUNDING * abs(value)

    def logarithm(self, expression: sympy.Expr) -> tuple[Any, Any]:
        """The principal logarithm. An element that rounding may have carried across the cut has no digits."""
        value, error = self(expression)
        logarithm, is_doubtful = (
            np.log(value),
            (value.real < 0) & (value.imag != 0) & (abs(value.imag) <= error),
        )
        return logarithm, np.where(is_doubtful, np.inf, error / abs(value) + ROUNDING * abs(logarithm))

    def _unrounded(self, expression: sympy.Expr) -> tuple[Any, Any]:
        if not expression.has(*self.arrays):
            return self._constant(expression)
        if expression.is_Symbol:
            return self.arrays[expression], 0.0
        if isinstance(expression, sympy.log):
            return self.logarithm(expression.args[0])
        if not (
            expression.is_Add or expression.is_Mul or expression.is_Pow or isinstance(expression, sympy.exp)
        ):
            raise NotElementary
        values, errors = zip(*map(self, expression.args), strict=True)
        if expression.is_Add:
            return sum(values), sum(errors) + ROUNDING * sum(map(abs, values)) * (len(values) - 2)
        if expression.is_Mul:
            product = np.prod(np.broadcast_arrays(*values), axis=0)
            return product, abs(product) * sum(
                e / abs(v) + ROUNDING for v, e in zip(values, errors, strict=True)
            )
        logarithm, log_error = self.logarithm(expression.base) if expression.is_Pow else (1, 0)
        is_whole = expression.is_Pow and expression.exp.is_Integer
        power = values[0] ** int(expression.exp) if is_whole else np.exp(values[-1] * logarithm)
        return power, abs(power) * (abs(values[-1]) * log_error + 2 * errors[-1] * abs(logarithm) + ROUNDING)

    def _constant(self, expression: sympy.Expr) -> tuple[Any, Any]:
        digits = 30 + 2 * longest_number_digits([expression, *self.exact.values()])
        with working_precision(digits):
            rough = Reader(self.exact)(expression)
        with working_precision(2 * digits):
            value = Reader(self.exact)(expression)
            return np.complex128(complex(value)), float(abs(value - rough))
