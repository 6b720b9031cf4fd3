"""Reads integrands and exact constants from text, and defines the functions that such text may call.

On the contour that separates the poles, a factor such as 1/(a + s) has its pole on the left and 1/(a - s) on
the right. SymPy turns 1/(-s) into -1/s, and sin(πs + π) into -sin(πs). The values are the same, but the poles
have changed sides. So `_keeping_pole_sides` writes such a factor with Gammas, which SymPy does not rewrite.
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
from mellin.syntax import bounded_arithmetic as bounded
from mellin.syntax.ambiguities import warn_of_ambiguity
from mellin.syntax.constant_signs import apply_checking_signs
from mellin.syntax.expression_builder import Function, Vocabulary, build_expression
from mellin.syntax.mathematica import as_plain_text
from mellin.syntax.tokens import Node

SINE_COSINE_POWERS = {
    sympy.sin: (1, 0),
    sympy.cos: (0, 1),
    sympy.tan: (1, -1),
    sympy.cot: (-1, 1),
    sympy.csc: (-1, 0),
    sympy.sec: (0, -1),
}
"""The powers of the sine and of the cosine in each trigonometric function."""


def _marking_denominators(node: Node, in_denominator: bool = False) -> Node:
    """The tree with a "denominator" node around each factor of a denominator, and each product of them."""
    kind = node.text.lower() if node.kind == "call" else node.kind
    if kind == "power" and len(node.operands) == 2:
        operands_in_denominator = [in_denominator != (node.operands[1].kind == "minus"), False]
    elif kind == "reciprocal":
        operands_in_denominator = [not in_denominator]
    else:
        operands_in_denominator = [in_denominator and kind in ("product", "times")] * len(node.operands)
    node = replace(node, operands=tuple(map(_marking_denominators, node.operands, operands_in_denominator)))
    return Node("denominator", node.start, (node,)) if in_denominator else node


def _keeping_pole_sides(vocabulary: Vocabulary, names: Collection[str]) -> Vocabulary:
    """The vocabulary that keeps the typed side of each pole in these variables of integration."""
    variables = [sympy.Symbol(name) for name in names]

    def side_keeping(function: type[sympy.Function], usual: Callable[..., sympy.Expr]) -> Function:
        return Function(lambda x: _trigonometric_factor(function, x) if x.has(*variables) else usual(x))

    trigonometric = {
        name: side_keeping(function, vocabulary.functions[name].build)
        for function in SINE_COSINE_POWERS
        for name in (function.__name__, function.__name__.capitalize())
    }
    return replace(
        vocabulary,
        functions={**vocabulary.functions, **trigonometric},
        operations={**vocabulary.operations, "denominator": partial(_denominator, variables)},
        prepare=_marking_denominators,
    )


def _denominator(variables: list[sympy.Symbol], factor: sympy.Expr) -> sympy.Expr:
    """A factor of a denominator, in a form that keeps its pole's side. It warns if the sides are unclear."""
    slope, rest = factor.as_independent(*variables, as_Add=False)
    # SymPy would take the minus sign out of -c·s. It leaves Γ(x + 1)/Γ(x) = x as it is.
    if rest in variables and slope.could_extract_minus_sign():
        return sympy.gamma(factor + 1) / sympy.gamma(factor)
    if factor.is_Add and factor.is_polynomial(*variables):
        for term in factor.args:
            slope, rest = term.as_independent(*variables, as_Add=False)
            if rest.is_Pow and slope.could_extract_minus_sign() and _is_leading_power(rest, factor):
                warn_of_ambiguity(
                    f"all poles of 1/({factor}) are taken to lie on the left of the contour: to choose their"
                    " sides, write it as a product of factors that are positive on the contour"
                )
    return factor


def _is_leading_power(power: sympy.Pow, polynomial: sympy.Expr) -> bool:
    """Whether no higher power of the same base occurs in the polynomial."""
    return all(other.exp <= power.exp for other in polynomial.atoms(sympy.Pow) if other.base == power.base)


def _trigonometric_factor(function: type[sympy.Function], angle: sympy.Expr) -> sympy.Expr:
    """A trigonometric function, written with Gammas if SymPy would rewrite it.

    The reflection formula gives sin(πx) = π/(Γ(x)·Γ(1 - x)), and cos(πx) is the sine at x + 1/2.
    """
    if (value := function(angle)) == function(angle, evaluate=False):
        return value
    x = sympy.expand(angle / sympy.pi)
    sine, cosine = (sympy.pi / (sympy.gamma(y) * sympy.gamma(1 - y)) for y in (x, x + sympy.S.Half))
    return sine ** SINE_COSINE_POWERS[function][0] * cosine ** SINE_COSINE_POWERS[function][1]


_MAX_POLYGAMMA_ORDER = 18
"""Such a polygamma has poles of order 19. Times one Gamma that makes 20, which is the engine's limit."""

_MAX_EXPANDED_ARGUMENT = 100
"""SymPy writes ψ(n), ζ(n), binomials and Pochhammer symbols at whole arguments as exact sums or products of
about n terms. This is an arbitrary bound on n, at which that is still quick."""

_gamma = partial(bounded.applied, sympy.gamma, limit=bounded.MAX_EXPONENT)


def _log(*arguments: sympy.Expr) -> sympy.Expr:
    """log(x), or Mathematica's Log[base, x]."""
    *base, logarithm = (bounded.checked(sympy.log(x)) for x in arguments)
    return _ratio(logarithm, *base)


def _ratio(numerator: sympy.Expr, *denominators: sympy.Expr) -> sympy.Expr:
    return bounded.product(numerator, *(bounded.power(x, sympy.S.NegativeOne) for x in denominators))


def _polygamma(*arguments: sympy.Expr) -> sympy.Expr:
    """ψ(x), or ψ⁽ⁿ⁾(x) from the arguments n and x."""
    order, x = (sympy.S.Zero, *arguments)[-2:]
    if not (order.is_Integer and 0 <= order <= _MAX_POLYGAMMA_ORDER):
        raise InputError(f"the order of a polygamma must be a whole number from 0 to {_MAX_POLYGAMMA_ORDER}")
    stays_unevaluated = x.is_Rational and abs(x) > _MAX_EXPANDED_ARGUMENT and not (x.is_Integer and x < 0)
    return bounded.checked(sympy.polygamma(order, x, evaluate=not stays_unevaluated))


def _pochhammer(a: sympy.Expr, n: sympy.Expr) -> sympy.Expr:
    return _with_small_arguments(sympy.rf)(a, n) if n.is_Integer else _ratio(_gamma(a + n), _gamma(a))


def _binomial(n: sympy.Expr, k: sympy.Expr) -> sympy.Expr:
    if n.is_number and k.is_Integer:
        return _with_small_arguments(sympy.binomial)(n, k)
    return _ratio(_gamma(n + 1), _gamma(k + 1), _gamma(n - k + 1))


def _with_small_arguments(function: Callable[..., sympy.Expr]) -> Callable[..., sympy.Expr]:
    """A function that SymPy multiplies out at whole arguments, with a limit on those."""
    return partial(bounded.applied, function, limit=_MAX_EXPANDED_ARGUMENT)


def _reciprocal_of(function: Callable[..., sympy.Expr]) -> Function:
    return Function(lambda x: _ratio(sympy.S.One, bounded.applied(function, x)))


_ELEMENTARY = (sympy.sin, sympy.cos, sympy.tan, sympy.sinh, sympy.cosh, sympy.tanh, sympy.atan)
_RESERVED_FUNCTIONS = {
    **dict.fromkeys(("log", "ln"), Function(_log)),
    **{function.__name__: Function(partial(bounded.applied, function)) for function in _ELEMENTARY},
    "factorial": Function(lambda x: _gamma(x + 1)),
    "sqrt": Function(lambda x: bounded.power(x, sympy.S.Half)),
    "exp": Function(bounded.exponential),
    "abs": Function(sympy.Abs),
    "besselk": Function(partial(bounded.applied, sympy.besselk, limit=bounded.MAX_EXPONENT), 2),
}
"""The functions whose names cannot be parameters."""

_PLAIN_FUNCTIONS = {
    **dict.fromkeys(("gamma", "Γ"), Function(_gamma)),
    **_RESERVED_FUNCTIONS,
    **dict.fromkeys(("polygamma", "psi", "ψ"), Function(_polygamma, 2, optional=True)),
    "digamma": Function(_polygamma),
    "trigamma": Function(partial(_polygamma, sympy.S.One)),
    **dict.fromkeys(("zeta", "ζ"), Function(_with_small_arguments(sympy.zeta))),
    "cot": Function(partial(bounded.applied, sympy.cot)),
    "csc": _reciprocal_of(sympy.sin),
    "sec": _reciprocal_of(sympy.cos),
    "beta": Function(lambda a, b: _ratio(_gamma(a) * _gamma(b), _gamma(a + b)), 2),
    "binomial": Function(_binomial, 2),
    "pochhammer": Function(_pochhammer, 2),
}
"""The functions of plain text. Those that are not reserved are parameters unless they are called."""

_CAPITALISED_IN_MATHEMATICA = (
    "Gamma PolyGamma BesselK Sin Cos Tan Cot Csc Sec Sinh Cosh Tanh "
    "Sqrt Exp Abs Factorial Zeta Beta Binomial Pochhammer"
)
_ALL_FUNCTIONS = {
    **_PLAIN_FUNCTIONS,
    **{name: _PLAIN_FUNCTIONS[name.lower()] for name in _CAPITALISED_IN_MATHEMATICA.split()},
    "ArcTan": _PLAIN_FUNCTIONS["atan"],
    "Log": Function(_log, 2, optional=True),
    "HarmonicNumber": Function(lambda x: _polygamma(x + 1) + sympy.EulerGamma),
    "Power": Function(bounded.power, 2),
    "Rational": Function(_ratio, 2),
    "Complex": Function(lambda x, y: x + sympy.I * y, 2),
    "Times": Function(bounded.product, None),
    "Plus": Function(bounded.total, None),
}

OVERRIDABLE_CONSTANTS = {"Pi": sympy.pi}
"""The constants whose names become parameters if the caller gives them a value."""

_CONSTANTS = {"pi": sympy.pi, "π": sympy.pi, "I": sympy.I, "E": sympy.E, "EulerGamma": sympy.EulerGamma}
_NUMBER_CONSTANTS = {**_CONSTANTS, **OVERRIDABLE_CONSTANTS, "e": sympy.E, **dict.fromkeys("ijJ", sympy.I)}
"""The names that are constants in a number, which can have no parameters."""

_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,60}(\.[0-9]{1,60}|/[1-9][0-9]{0,60})?")
"""A short decimal or fraction. A loop over parameter values passes these by the thousand, so they are read
without the parser. Up to 60 digits, no limit on arithmetic can apply."""


def parse_integrand(
    text: str, names_with_values: Collection[str] = (), separating_variables: Collection[str] = ()
) -> sympy.Expr:
    """The expression typed, with exact decimals and a plain `Symbol` for each name that is no constant.

    `names_with_values` are the names for which the caller has a value. `separating_variables` are the
    variables of integration, if the contour is the one that separates the poles.
    """
    if not isinstance(text, str):
        raise InputError(f"an integrand to parse must be text, not {type(text).__name__}")
    name = partial(_name_in_integrand, names_with_values)
    vocabulary = replace(_NUMBER_VOCABULARY, subject="an integrand", name=name)
    if separating_variables:
        vocabulary = _keeping_pole_sides(vocabulary, separating_variables)
    return build_expression(as_plain_text(text, _ALL_FUNCTIONS), vocabulary)


def parse_number(number: Any) -> sympy.Expr:
    """The exact real or complex constant that was meant: a float stands for its shortest decimal form."""
    if isinstance(number, str):
        return _number_from_text(number)
    if type(number) in (int, float, Fraction, mpmath.mpf):
        return bounded.checked(_rational(number))
    if isinstance(number, sympy.Expr) and number.is_number:
        return bounded.checked(exact_floats(number))
    if getattr(number, "shape", None) == () and not isinstance(number, numbers.Number):
        number = number[()]  # The one element of an array without dimensions.
    if isinstance(number, bool) or not isinstance(number, numbers.Complex | Decimal):
        is_printable = isinstance(number, sympy.Expr | bool | None)
        description = str(number)[:60] if is_printable else f"a {type(number).__name__}"
        raise InputError(f"expected a number, not {description}")
    return bounded.checked(_rational(number.real) + sympy.I * _rational(number.imag))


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
def _number_from_text(text: str) -> sympy.Expr:
    if _PLAIN_NUMBER.fullmatch(text):
        return _rational(Fraction(text))
    return build_expression(as_plain_text(text, _ALL_FUNCTIONS), _NUMBER_VOCABULARY)


def exact_floats(expression: sympy.Basic) -> sympy.Basic:
    """The expression with each `Float` replaced by the decimal that it stands for."""
    return expression.xreplace({x: _float_as_decimal(x) for x in expression.atoms(sympy.Float)})


def _float_as_decimal(number: sympy.Float) -> sympy.Rational:
    """The shortest decimal of a `Float` that came from a float64, and otherwise all its digits."""
    # A float64 has 53 bits. The range keeps clear of its overflow and of its subnormal numbers.
    is_double = number._prec == 53 and 1e-300 < abs(number) < 1e300
    return bounded.decimal(repr(float(number)) if is_double else str(number))


def _rational(number: Any) -> sympy.Rational:
    fraction = number if isinstance(number, Fraction) else exact("a number", number)
    return sympy.Rational.from_coprime_ints(int(fraction.numerator), int(fraction.denominator))


def _name_in_integrand(names_with_values: Collection[str], name: str) -> sympy.Expr:
    if name in _RESERVED_FUNCTIONS:
        raise InputError(f"{name} needs its argument in parentheses")
    if name in OVERRIDABLE_CONSTANTS and name not in names_with_values:
        return OVERRIDABLE_CONSTANTS[name]
    return _CONSTANTS.get(name) or sympy.Symbol(name)


def _name_in_number(name: str) -> sympy.Expr:
    if name not in _NUMBER_CONSTANTS:
        raise InputError(f"expected a finite number, not the name {name!r}")
    return _NUMBER_CONSTANTS[name]


_NUMBER_VOCABULARY = Vocabulary(
    subject="a number",
    name=_name_in_number,
    functions={
        name: replace(f, build=partial(apply_checking_signs, f.build)) for name, f in _ALL_FUNCTIONS.items()
    },
    operations={"power": partial(apply_checking_signs, bounded.power)},
)
"""That of an integrand differs only in its names. SymPy simplifies functions and powers by the signs of their
arguments, so the signs that it uses are checked."""
