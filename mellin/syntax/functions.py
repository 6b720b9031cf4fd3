"""The functions that an integrand or a number may call, under their plain names and Mathematica's."""

from collections.abc import Callable
from functools import partial

import sympy

from mellin.runtime.errors import InputError
from mellin.syntax import bounded_arithmetic
from mellin.syntax.expression_builder import Function

MAX_POLYGAMMA_ORDER = 18
_LONGEST_WORKED_OUT = 100

_gamma = partial(bounded_arithmetic.applied, sympy.gamma, limit=bounded_arithmetic.MAX_EXPONENT)


def _log(*arguments: sympy.Expr) -> sympy.Expr:
    """Mathematica's logarithm, whose base comes first."""
    *base, logarithm = (bounded_arithmetic.checked(sympy.log(x)) for x in arguments)
    return _ratio(logarithm, *base)


def _ratio(above: sympy.Expr, *below: sympy.Expr) -> sympy.Expr:
    return bounded_arithmetic.product(
        above, *(bounded_arithmetic.power(x, sympy.S.NegativeOne) for x in below)
    )


def _polygamma(*arguments: sympy.Expr) -> sympy.Expr:
    order, x = (sympy.S.Zero, *arguments)[-2:]
    if not (order.is_Integer and 0 <= order <= MAX_POLYGAMMA_ORDER):
        raise InputError(f"the order of a polygamma must be a whole number from 0 to {MAX_POLYGAMMA_ORDER}")
    is_long = x.is_Rational and abs(x) > _LONGEST_WORKED_OUT and not (x.is_Integer and x < 0)
    return bounded_arithmetic.checked(sympy.polygamma(order, x, evaluate=not is_long))


def _pochhammer(a: sympy.Expr, n: sympy.Expr) -> sympy.Expr:
    return _bounded(sympy.rf)(a, n) if n.is_Integer else _ratio(_gamma(a + n), _gamma(a))


def _binomial(n: sympy.Expr, k: sympy.Expr) -> sympy.Expr:
    if n.is_number and k.is_Integer:
        return _bounded(sympy.binomial)(n, k)
    return _ratio(_gamma(n + 1), _gamma(k + 1), _gamma(n - k + 1))


def _bounded(function: Callable[..., sympy.Expr]) -> Callable[..., sympy.Expr]:
    """A function that SymPy multiplies out at whole arguments."""
    return partial(bounded_arithmetic.applied, function, limit=_LONGEST_WORKED_OUT)


def _reciprocal_of(function: Callable[..., sympy.Expr]) -> Function:
    return Function(lambda x: _ratio(sympy.S.One, bounded_arithmetic.applied(function, x)))


_ELEMENTARY = (sympy.sin, sympy.cos, sympy.tan, sympy.sinh, sympy.cosh, sympy.tanh, sympy.atan)
RESERVED = {
    **dict.fromkeys(("log", "ln"), Function(_log)),
    **{
        function.__name__: Function(partial(bounded_arithmetic.applied, function)) for function in _ELEMENTARY
    },
    "factorial": Function(lambda x: _gamma(x + 1)),
    "sqrt": Function(lambda x: bounded_arithmetic.power(x, sympy.S.Half)),
    "exp": Function(bounded_arithmetic.exponential),
    "abs": Function(sympy.Abs),
    "besselk": Function(
        partial(bounded_arithmetic.applied, sympy.besselk, limit=bounded_arithmetic.MAX_EXPONENT), 2
    ),
}
"""The functions whose names cannot be parameters."""

_PLAIN_FUNCTIONS = {
    **dict.fromkeys(("gamma", "Γ"), Function(_gamma)),
    **RESERVED,
    **dict.fromkeys(("polygamma", "psi", "ψ"), Function(_polygamma, 2, optional=True)),
    "digamma": Function(_polygamma),
    "trigamma": Function(partial(_polygamma, sympy.S.One)),
    **dict.fromkeys(("zeta", "ζ"), Function(_bounded(sympy.zeta))),
    "cot": Function(partial(bounded_arithmetic.applied, sympy.cot)),
    "csc": _reciprocal_of(sympy.sin),
    "sec": _reciprocal_of(sympy.cos),
    "beta": Function(lambda a, b: _ratio(_gamma(a) * _gamma(b), _gamma(a + b)), 2),
    "binomial": Function(_binomial, 2),
    "pochhammer": Function(_pochhammer, 2),
}
_CAPITALISED = (
    "Gamma Sin Cos Tan Cot Csc Sec Sinh Cosh Tanh Sqrt Exp Abs Factorial Zeta Beta Binomial Pochhammer"
)
FUNCTIONS = {
    **_PLAIN_FUNCTIONS,
    **{name: _PLAIN_FUNCTIONS[name.lower()] for name in (*_CAPITALISED.split(), "PolyGamma", "BesselK")},
    "ArcTan": _PLAIN_FUNCTIONS["atan"],
    "Log": Function(_log, 2, optional=True),
    "HarmonicNumber": Function(lambda x: _polygamma(x + 1) + sympy.EulerGamma),
    "Power": Function(bounded_arithmetic.power, 2),
    "Rational": Function(_ratio, 2),
    "Complex": Function(lambda x, y: x + sympy.I * y, 2),
    "Times": Function(bounded_arithmetic.product, None),
    "Plus": Function(bounded_arithmetic.total, None),
}
