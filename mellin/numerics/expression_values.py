"""SymPy expressions at the working precision, without `evalf` and its use of the global one.

Expressions in the arguments at whole arrays of them, in double precision with a running error.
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


class Reader:
    """Evaluates expressions, each once. `known` may bind symbols to indices, and then terms come out."""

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
            return self._whole_power(expression.base, int(expression.exp))
        if isinstance(expression, sympy.CRootOf):
            return SCALAR_FUNCTIONS.root(
                list(map(self, expression.poly.all_coeffs())), approximate_root(expression)
            )
        if function := _FUNCTIONS.get(type(expression).__name__):
            return _finite(function(*map(self, expression.args)))
        return self._by_sympy(expression)

    def _whole_power(self, base: sympy.Expr, power: int) -> Any:
        if power < 0 and isinstance(base, sympy.gamma):
            reciprocal = TERM_FUNCTIONS["rgamma"](self(base.args[0]))
            return reciprocal if power == -1 else reciprocal**-power
        return self(base) ** power

    def _by_sympy(self, expression: sympy.Expr) -> Any:
        parts = expression.xreplace(self._values).evalf(mp.dps + 5).as_real_imag()
        if not all(part.is_Number for part in parts):
            raise InputError(f"cannot compute {expression}")
        real, imag = (mp.mpf(sympy.Float(part, mp.dps + 5)._mpf_) for part in parts)
        return mp.mpc(real, imag) if imag else real


def _finite(value: Any) -> Any:
    if isinstance(value, mp.mpf | mp.mpc) and not mp.isfinite(value):
        raise ValueError
    return value


@lru_cache(maxsize=256)
def approximate_root(root: sympy.CRootOf) -> complex:
    """A root of a polynomial, well enough to tell it from the others."""
    return complex(root.eval_approx(17))


def longest_number_digits(expressions: Iterable[sympy.Expr], *, scaled: bool = False) -> int:
    """The digits of the longest numerator or denominator; if `scaled`, apart from the order of magnitude."""
    numbers = (n for e in expressions for n in ((e,) if e.is_Rational else e.atoms(sympy.Rational)))
    part = min if scaled else max
    return math.ceil(max((part(abs(n.p), n.q).bit_length() for n in numbers), default=1) * math.log10(2))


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
