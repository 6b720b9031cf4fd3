"""SymPy expressions at the working precision, without `evalf` and its use of the global one."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce
from operator import add, mul
from typing import Any

import sympy
from mpmath.libmp import from_rational, round_nearest

from mellin.runtime.arithmetic.precision import mp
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
