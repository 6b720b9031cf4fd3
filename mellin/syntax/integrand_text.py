"""Integrands and exact constants, from text."""

import numbers
import re
from collections.abc import Collection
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
from mellin.syntax.expression_builder import Vocabulary, build
from mellin.syntax.functions import FUNCTIONS, RESERVED
from mellin.syntax.mathematica import as_plain_text
from mellin.syntax.pole_sides import keeping_sides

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
