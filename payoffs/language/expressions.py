"""A payoff given as a SymPy object, rebuilt from the parts that a typed one may have."""

from collections.abc import Callable, Mapping
from functools import partial

import sympy
from sympy.logic import boolalg

from mellin.runtime.errors import InputError
from mellin.syntax import bounded_arithmetic, constant_signs
from mellin.syntax.integrand_text import exact_floats
from mellin.syntax.tokens import MAX_NAME, plain_name
from payoffs.language import payoff_text
from payoffs.language.payoff_limits import check_size
from payoffs.language.payoff_printer import excerpt

_CONNECTIVES = (boolalg.And, boolalg.Or, boolalg.Not, boolalg.ITE, boolalg.Xor, boolalg.Implies)
_RELATIONS = (sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge, sympy.Eq, sympy.Ne)
_BUILDERS: dict[type, Callable[..., sympy.Basic]] = {
    sympy.Add: payoff_text.total,
    sympy.Mul: bounded_arithmetic.product,
    sympy.Pow: lambda base, exponent: payoff_text.real(bounded_arithmetic.power(base, exponent)),
    sympy.exp: bounded_arithmetic.exponential,
    sympy.log: payoff_text.natural_logarithm,
    constant_signs.log: payoff_text.natural_logarithm,
    sympy.Max: partial(payoff_text.extreme, sympy.Max),
    sympy.Min: partial(payoff_text.extreme, sympy.Min),
    sympy.Abs: payoff_text.modulus,
    sympy.sign: partial(payoff_text.signum, evaluate=True),
    sympy.tanh: sympy.tanh,
    sympy.Heaviside: lambda x, middle: sympy.Piecewise(
        (1, payoff_text.relation(sympy.Gt, x, sympy.S.Zero)),
        (middle, payoff_text.relation(sympy.Ge, x, sympy.S.Zero)),
        (0, True),
    ),
    sympy.Piecewise: sympy.Piecewise,
    sympy.functions.elementary.piecewise.ExprCondPair: sympy.Tuple,
    **{kind: kind for kind in _CONNECTIVES},
    **{kind: partial(payoff_text.relation, kind) for kind in _RELATIONS},
}


def rebuilt_expression(expression: sympy.Basic, values: Mapping[str, sympy.Expr] | None = None) -> sympy.Expr:
    """The expression in `S` and real parameters, with exact numbers. A condition gives its indicator.

    `values` puts numbers for some parameters, within the limits on arithmetic.
    """
    check_size(expression)
    _check_names(expression.free_symbols)
    try:
        rebuilt = _rebuilt(expression, values or {})
    except TypeError:
        raise InputError(f"{excerpt(expression)} compares numbers that are not real") from None
    check_size(rebuilt)
    return rebuilt if isinstance(rebuilt, sympy.Expr) else payoff_text.indicator(rebuilt)


def _check_names(symbols: set[sympy.Basic]) -> None:
    names = sorted(plain_name(str(getattr(symbol, "name", ""))) for symbol in symbols)
    payoff_text.check_underlying(names)
    for name in names:
        if not name.isidentifier() or len(name) > MAX_NAME:
            raise InputError(f"{name[:60]!r} cannot name a parameter: use letters, digits and underscores")
        if names.count(name) > 1:
            raise InputError(f"two different symbols of the payoff are both named {name}")


def _rebuilt(part: sympy.Basic, values: Mapping[str, sympy.Expr]) -> sympy.Basic:
    if isinstance(part, sympy.Symbol):
        return values.get(part.name, payoff_text.symbol(plain_name(part.name)))
    if isinstance(part, sympy.Rational | sympy.Float):
        return bounded_arithmetic.checked(exact_floats(part))
    if part in (sympy.pi, sympy.E, sympy.true, sympy.false):
        return part
    if type(part) not in _BUILDERS:
        raise InputError(
            f"{excerpt(part)!r} is outside the class of payoffs, which are real and finite"
            " and are built with Max, Min, Abs, sqrt, exp, log, tanh, Heaviside and Piecewise"
        )
    return _BUILDERS[type(part)](*(_rebuilt(operand, values) for operand in part.args))
