"""Integrands and exact constants, from text."""

import numbers
import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

import mpmath
import sympy

from mellin.runtime.errors import InputError
from mellin.runtime.precision import exact
from mellin.syntax import arithmetic
from mellin.syntax.builder import Function, Vocabulary, build

_GAMMA = Function(partial(arithmetic.applied, sympy.gamma, limit=arithmetic.MAX_EXPONENT))
_LOG = Function(lambda x: arithmetic.checked(sympy.log(x)))
_ELEMENTARY = (sympy.sin, sympy.cos, sympy.tan, sympy.sinh, sympy.cosh, sympy.tanh, sympy.atan)
_FUNCTIONS = {
    **dict.fromkeys(("gamma", "Gamma", "Γ"), _GAMMA),
    **dict.fromkeys(("log", "ln"), _LOG),
    **{function.__name__: Function(partial(arithmetic.applied, function)) for function in _ELEMENTARY},
    "factorial": Function(lambda x: _GAMMA.build(x + 1)),
    "sqrt": Function(lambda x: arithmetic.power(x, sympy.S.Half)),
    "exp": Function(arithmetic.exponential),
    "abs": Function(sympy.Abs),
    "besselk": Function(partial(arithmetic.applied, sympy.besselk, limit=arithmetic.MAX_EXPONENT), 2),
}
_CONSTANTS = {"pi": sympy.pi, "π": sympy.pi, "I": sympy.I, "E": sympy.E, "EulerGamma": sympy.EulerGamma}
_IN_NUMBERS = {**_CONSTANTS, "e": sympy.E, "i": sympy.I, "j": sympy.I, "J": sympy.I}
_PLAIN = re.compile(r"-?[0-9]{1,60}(\.[0-9]{1,60}|/[1-9][0-9]{0,60})?")
"""Decimals and fractions, which a sweep passes by the thousand, need no parser."""


def parse_integrand(text: str) -> sympy.Expr:
    """The expression typed, with exact decimals and a plain `Symbol` for each name but pi, E and I."""
    if not isinstance(text, str):
        raise InputError(f"an integrand to parse must be text, not {type(text).__name__}")
    return build(text, Vocabulary("an integrand", _symbol, _FUNCTIONS))


def parse_number(number: Any) -> sympy.Expr:
    """The exact real or complex constant that was meant: a float stands for its shortest decimal form."""
    if isinstance(number, str):
        return _typed_number(number)
    if type(number) in (int, float, Fraction, mpmath.mpf):
        return arithmetic.checked(_rational(number))
    if isinstance(number, sympy.Expr) and number.is_number:
        return arithmetic.checked(exact_floats(number))
    if getattr(number, "shape", None) == () and not isinstance(number, numbers.Number):
        number = number[()]
    if isinstance(number, bool) or not isinstance(number, numbers.Complex | Decimal):
        raise InputError(f"expected a number, not {_shown(number)}")
    return arithmetic.checked(_rational(number.real) + sympy.I * _rational(number.imag))


@lru_cache(maxsize=1024)
def _typed_number(text: str) -> sympy.Expr:
    if _PLAIN.fullmatch(text):
        return _rational(Fraction(text))
    return build(text, Vocabulary("a number", _constant, _FUNCTIONS))


def exact_floats(expression: sympy.Basic) -> sympy.Basic:
    """The expression with each `Float` replaced by the decimal that it stands for."""
    return expression.xreplace({number: _decimal(number) for number in expression.atoms(sympy.Float)})


def _decimal(number: sympy.Float) -> sympy.Rational:
    is_double = number._prec == 53 and 1e-300 < abs(number) < 1e300
    return arithmetic.decimal(repr(float(number)) if is_double else str(number))


def _rational(number: Any) -> sympy.Rational:
    fraction = number if isinstance(number, Fraction) else exact("a number", number)
    return sympy.Rational.from_coprime_ints(int(fraction.numerator), int(fraction.denominator))


def _shown(thing: object) -> str:
    return str(thing)[:60] if isinstance(thing, sympy.Expr | bool | None) else f"a {type(thing).__name__}"


def _symbol(name: str) -> sympy.Expr:
    if name in _FUNCTIONS and _FUNCTIONS[name] is not _GAMMA:
        raise InputError(f"{name} needs its argument in parentheses")
    return _CONSTANTS.get(name) or sympy.Symbol(name)


def _constant(name: str) -> sympy.Expr:
    if name not in _IN_NUMBERS:
        raise InputError(f"expected a finite number, not the name {name!r}")
    return _IN_NUMBERS[name]
