"""The functions that an integrand or a number may call, under their plain names and Mathematica's.

Integrands and exact constants, from text.
"""

import numbers
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

import mpmath
import sympy

from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import InputError
from mellin.syntax import bounded_arithmetic
from mellin.syntax.constant_signs import apply_checking_signs
from mellin.syntax.expression_builder import Function, Vocabulary, build
from mellin.syntax.mathematica import as_plain_text
from mellin.syntax.pole_sides import keeping_sides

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


OVERRIDABLE_CONSTANTS = {"Pi": sympy.pi}
"""Constants whose names are the caller's, if the caller gives them a value."""
_CONSTANTS = {"pi": sympy.pi, "π": sympy.pi, "I": sympy.I, "E": sympy.E, "EulerGamma": sympy.EulerGamma}
_IN_NUMBERS = {**_CONSTANTS, **OVERRIDABLE_CONSTANTS, "e": sympy.E, "i": sympy.I, "j": sympy.I, "J": sympy.I}
_FUNCTIONS = {name: replace(f, build=partial(apply_checking_signs, f.build)) for name, f in FUNCTIONS.items()}
_OPERATIONS = {"power": partial(apply_checking_signs, bounded_arithmetic.power)}
_PLAIN = re.compile(r"-?[0-9]{1,60}(\.[0-9]{1,60}|/[1-9][0-9]{0,60})?")
"""Decimals and fractions, which a sweep passes by the thousand, need no parser."""


def parse_integrand(text: str, claimed: Collection[str] = (), separated: Collection[str] = ()) -> sympy.Expr:
    """The expression typed, with exact decimals and a plain `Symbol` for each name that is no constant.

    `claimed` are names for which the caller has a value. `separated` are the variables of a contour that
    separates the poles.
    """
    if not isinstance(text, str):
        raise InputError(f"an integrand to parse must be text, not {type(text).__name__}")
    vocabulary = Vocabulary("an integrand", partial(_symbol, claimed), _FUNCTIONS, _OPERATIONS)
    return build(
        as_plain_text(text, FUNCTIONS), keeping_sides(vocabulary, separated) if separated else vocabulary
    )


def parse_number(number: Any) -> sympy.Expr:
    """The exact real or complex constant that was meant: a float stands for its shortest decimal form."""
    if isinstance(number, str):
        return _typed_number(number)
    if type(number) in (int, float, Fraction, mpmath.mpf):
        return bounded_arithmetic.checked(_rational(number))
    if isinstance(number, sympy.Expr) and number.is_number:
        return bounded_arithmetic.checked(exact_floats(number))
    if getattr(number, "shape", None) == () and not isinstance(number, numbers.Number):
        number = number[()]
    if isinstance(number, bool) or not isinstance(number, numbers.Complex | Decimal):
        raise InputError(f"expected a number, not {_shown(number)}")
    return bounded_arithmetic.checked(_rational(number.real) + sympy.I * _rational(number.imag))


def parse_expression(value: Any) -> sympy.Expr:
    """A number, or an expression in parameters. Text is a number if it can be read as one, like "1 + 2j"."""
    if isinstance(value, sympy.Expr) and (value.free_symbols or value.has(sympy.exp_polar)):
        return exact_floats(value)
    if not isinstance(value, str):
        return parse_number(value)
    typed = parse_integrand(value)
    is_number = {symbol.name for symbol in typed.free_symbols} <= {"i", "j", "J"} and not typed.is_Symbol
    return parse_number(value) if is_number else typed


@lru_cache(maxsize=1024)
def _typed_number(text: str) -> sympy.Expr:
    if _PLAIN.fullmatch(text):
        return _rational(Fraction(text))
    return build(as_plain_text(text, FUNCTIONS), Vocabulary("a number", _constant, _FUNCTIONS, _OPERATIONS))


def exact_floats(expression: sympy.Basic) -> sympy.Basic:
    """The expression with each `Float` replaced by the decimal that it stands for."""
    return expression.xreplace({number: _decimal(number) for number in expression.atoms(sympy.Float)})


def _decimal(number: sympy.Float) -> sympy.Rational:
    is_double = number._prec == 53 and 1e-300 < abs(number) < 1e300
    return bounded_arithmetic.decimal(repr(float(number)) if is_double else str(number))


def _rational(number: Any) -> sympy.Rational:
    fraction = number if isinstance(number, Fraction) else exact("a number", number)
    return sympy.Rational.from_coprime_ints(int(fraction.numerator), int(fraction.denominator))


def _shown(thing: object) -> str:
    return str(thing)[:60] if isinstance(thing, sympy.Expr | bool | None) else f"a {type(thing).__name__}"


def _symbol(claimed: Collection[str], name: str) -> sympy.Expr:
    if name in RESERVED:
        raise InputError(f"{name} needs its argument in parentheses")
    if name in OVERRIDABLE_CONSTANTS and name not in claimed:
        return OVERRIDABLE_CONSTANTS[name]
    return _CONSTANTS.get(name) or sympy.Symbol(name)


def _constant(name: str) -> sympy.Expr:
    if name not in _IN_NUMBERS:
        raise InputError(f"expected a finite number, not the name {name!r}")
    return _IN_NUMBERS[name]
