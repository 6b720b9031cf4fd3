"""Decides the sign of a real constant with certainty, by interval arithmetic and exact algebra.

SymPy finds such signs in floating point, and takes log(1 + 10⁻³⁰) for 0. Here a constant is enclosed in an
interval. If that interval holds 0, algebra has to show that the constant is 0, or else it is refused.
"""

from collections.abc import Callable
from functools import lru_cache, reduce
from math import factorial, prod
from typing import Any

import mpmath
import sympy
from mpmath.ctx_iv import MPIntervalContext
from sympy.codegen.cfunctions import log1p

from mellin.runtime.errors import InputError
from mellin.syntax.bounded_arithmetic import LARGEST_TRIAL_DIVISOR

_BITS = 256
"""The precision of the intervals, about 77 digits. A constant in which more digits cancel is refused.

SymPy also looks at signs while it simplifies, and gives up at 333 bits. Staying below that keeps a constant
that it cannot evaluate out of every expression.
"""

_UNTRUSTED_BITS = 8
"""The last bits of exp, log and the like, by which an interval is widened. mpmath aims at the last bit but
does not prove its rounding, so 8 is an arbitrary and wide margin."""

_MAX_EXPANDED_TERMS = 2000
"""The most terms to which a constant is expanded to show that it is 0: about a second's work."""

_EULER_MACLAURIN_TERMS = 64
"""A zeta function takes so many terms and as many corrections. For s > 0 they give over 70 digits."""

_MIN_HURWITZ_SHIFT = -1000
"""The lowest argument of a polygamma. Each unit below 0 costs a term, and 1,000 terms take 0.1 s."""

_NEAR_ONE = sympy.Rational(1, 10**5)
"""Within this distance of 1, the logarithm of a constant is given the class `log` below.

SymPy rounds the argument of a logarithm to as few as 21 bits, and takes the logarithm for 0 if that gives 1.
The distance is about twenty times 2⁻²¹.
"""

_MPMATH_NAMES = {sympy.pi: "pi", sympy.E: "e", sympy.EulerGamma: "euler"}

_FUNCTIONS: dict[type, Callable[..., Any]] = {
    sympy.exp: lambda iv, x: iv.exp(x),
    sympy.sin: lambda iv, x: iv.sin(x),
    sympy.cos: lambda iv, x: iv.cos(x),
    sympy.tan: lambda iv, x: iv.tan(x),
    sympy.cot: lambda iv, x: iv.cot(x),
    sympy.atan: lambda iv, x: iv.atan2(x, 1),
    sympy.sinh: lambda iv, x: (_widened(iv.exp(x), iv) - _widened(iv.exp(-x), iv)) / 2,
    sympy.cosh: lambda iv, x: (iv.exp(x) + iv.exp(-x)) / 2,
    sympy.tanh: lambda iv, x: 1 - 2 / (1 + _widened(iv.exp(2 * x), iv)),
    sympy.gamma: lambda iv, x: _gamma(x, iv),
}
"""Each function on an interval x, in the interval context iv."""


class NotReal(InputError):
    """A constant is complex or infinite."""


class _NoEnclosure(ArithmeticError):
    """No interval can be given, usually because the operand's interval holds a singular point."""


class log(sympy.log):
    """The logarithm of a constant near 1, with a numerical value that SymPy can rely on.

    It has the name of its base class, because printers go by that name.
    """

    def _eval_evalf(self, prec: int) -> sympy.Float:
        # In a constant that is accepted, fewer than `_BITS` bits cancel. As many again are a margin.
        lower = _enclosure(self, _context(prec + 2 * _BITS)).a
        return sympy.Float(mpmath.mpf(lower, prec=prec), precision=prec)

    def _mpmathcode(self, printer: Any) -> str:
        return str(printer._print(log1p(self.args[0] - 1, evaluate=False)))


def logarithm(argument: sympy.Expr) -> sympy.Expr:
    """The natural logarithm, to be used wherever the argument may be a constant."""
    if not argument.is_number or certain_sign(argument) <= 0:
        return sympy.log(argument)
    if not (side := certain_sign(argument - 1)):
        return sympy.S.Zero
    is_near_one = certain_sign(side * (argument - 1) - _NEAR_ONE) < 0
    return log(argument) if is_near_one else sympy.log(argument)


def signed_logarithm(argument: sympy.Expr) -> sympy.Expr:
    """The natural logarithm, written as -log(1/c) for a constant c between 0 and 1.

    Its sign is then visible to SymPy, which never finishes simplifying log(-1/log(9/10)).
    """
    is_below_one = argument.is_number and certain_sign(argument) > 0 > certain_sign(argument - 1)
    return -logarithm(1 / argument) if is_below_one else logarithm(argument)


@lru_cache(maxsize=4096)
def certain_sign(number: sympy.Expr) -> int:
    """The sign of a constant: -1, 0 or 1. A constant whose sign cannot be proven is refused."""
    if number.is_Rational:
        return int(number.p > 0) - int(number.p < 0)
    try:
        if sign := _interval_sign(_enclosure(number, _context(_BITS))):
            return sign
    except _NoEnclosure:
        pass
    else:
        if _is_zero_by_algebra(number):
            return 0
    raise InputError(
        "cannot decide the sign of a constant in which over 70 digits cancel, and which algebra does not show"
        f" to be 0: {number!s:.120}"
    )


def apply_checking_signs(
    operation: Callable[..., sympy.Expr], *operands: sympy.Expr, needs_proof: bool = True
) -> sympy.Expr:
    """The result of an operation, unless SymPy simplified it by a sign that it may have got wrong.

    SymPy finds the sign of a constant in floating point, and so takes 10³⁰·log(1 + 10⁻³⁰) - 1/2 for negative.
    The operation is repeated with a symbol in place of each such constant, and is refused if the two results
    differ. With `needs_proof`, that is every constant whose sign cannot be confirmed. Without it, that is
    only those whose sign SymPy certainly gets wrong.
    """
    constants = (c for operand in operands for c in operand.atoms(sympy.Add, sympy.Function) if c.is_number)
    untrusted_verdicts = (False, None) if needs_proof else (False,)
    placeholders = {c: sympy.Dummy() for c in constants if _is_sympy_right(c) in untrusted_verdicts}
    result = operation(*operands)
    symbolic_operands = (operand.xreplace(placeholders) for operand in operands)
    if placeholders and result.xreplace(placeholders) != operation(*symbolic_operands):
        untrusted = min(placeholders, key=sympy.default_sort_key)
        raise InputError(f"SymPy cannot be trusted with the sign of {untrusted!s:.120}: give it as a decimal")
    return result


@lru_cache(maxsize=4096)
def _is_sympy_right(number: sympy.Expr) -> bool | None:
    """Whether what SymPy says of the sign of a real constant is true, or None if that cannot be decided."""
    claims = {1: number.is_positive, -1: number.is_negative}
    if number.is_extended_real is False or set(claims.values()) == {None}:
        return True
    try:
        sign = certain_sign(number)
    except InputError:
        return None
    return all(claim in (None, sign == side) for side, claim in claims.items())


@lru_cache(maxsize=64)
def _context(bits: int) -> MPIntervalContext:
    """An interval context whose precision never changes, so that threads can share it."""
    context = MPIntervalContext()
    context.prec = bits
    return context


def _interval_sign(interval: Any) -> int:
    """The sign of all of an interval, whose ends are `a` and `b`, or 0 if it holds zero."""
    return 1 if interval.a > 0 else -1 if interval.b < 0 else 0


def _enclosure(number: sympy.Expr, iv: MPIntervalContext) -> Any:
    """An interval that holds the constant."""
    if number.is_Rational:
        return iv.mpf(number.p) / number.q
    if number in _MPMATH_NAMES:
        return _widened(+getattr(iv, _MPMATH_NAMES[number]), iv)
    if isinstance(number, sympy.sign):
        return iv.mpf(certain_sign(number.args[0]))
    if not number.args or not all(isinstance(operand, sympy.Expr) for operand in number.args):
        raise NotReal("this is not real")
    first, *others = (_enclosure(operand, iv) for operand in number.args)
    if number.is_Add:
        return sum(others, first)
    if number.is_Mul:
        return prod(others, start=first)
    if number.is_Pow:
        return _power(first, number.exp, others[0], iv)
    if isinstance(number, sympy.Max | sympy.Min):
        pick = max if isinstance(number, sympy.Max) else min
        return reduce(lambda x, y: iv.mpf([pick(x.a, y.a), pick(x.b, y.b)]), others, first)
    if isinstance(number, sympy.Abs):
        return abs(first)
    if number.func in _FUNCTIONS:
        return _widened(_FUNCTIONS[number.func](iv, first), iv)
    if isinstance(number, sympy.log):
        return _logarithm(first, iv)
    if isinstance(number, sympy.zeta) and not others:
        return _hurwitz_zeta(first, iv.mpf(1), iv)
    # ψ⁽ⁿ⁾(x) = (-1)ⁿ⁺¹·n!·ζ(n + 1, x).
    if isinstance(number, sympy.polygamma) and (order := number.args[0]).is_Integer and order >= 0:
        return (-1) ** int(order + 1) * factorial(order) * _hurwitz_zeta(first + 1, others[0], iv)
    if isinstance(number, sympy.besselk) and _interval_sign(others[0]) > 0:
        return _bessel_k(abs(first), others[0], iv)
    raise InputError(f"cannot decide the sign of {number!s:.120}")


def _power(base: Any, exponent: sympy.Expr, exponent_interval: Any, iv: MPIntervalContext) -> Any:
    if not exponent.is_Integer:
        return _widened(iv.exp(exponent_interval * _logarithm(base, iv)), iv)
    if exponent < 0 and not _interval_sign(base):
        raise _NoEnclosure
    return _widened(base ** int(exponent), iv)


def _logarithm(argument: Any, iv: MPIntervalContext) -> Any:
    if _interval_sign(argument) < 0:
        raise NotReal("this is not real")
    if not _interval_sign(argument):
        raise _NoEnclosure
    return _widened(iv.log(argument), iv)


def _gamma(x: Any, iv: MPIntervalContext) -> Any:
    """An interval for Γ(x), by the reflection formula unless x is positive."""
    if _interval_sign(x) > 0:
        return iv.gamma(x)
    if not _interval_sign(sine := _widened(iv.sin(iv.pi * x), iv)):
        raise _NoEnclosure
    return iv.pi / (sine * _widened(iv.gamma(1 - x), iv))


def _bessel_k(order: Any, x: Any, iv: MPIntervalContext) -> Any:
    """An interval for the Bessel function K, which grows with its order and falls with x.

    The ends are mpmath's values at the corners, widened. They are not proven, but no proof covers K anyway.
    """
    mp = mpmath.MPContext()
    mp.prec = iv.prec
    ends = [mp.besselk(mp.mpf(order.a), mp.mpf(x.b)), mp.besselk(mp.mpf(order.b), mp.mpf(x.a))]
    return _widened(iv.mpf(sorted(ends)), iv)


def _hurwitz_zeta(s: Any, shift: Any, iv: MPIntervalContext) -> Any:
    """An interval for the sum of (shift + k)⁻ˢ over k ≥ 0, or for -ψ(shift) at s = 1.

    It uses the Euler-Maclaurin formula. With N corrections and s > -2N, the remainder is less than the last
    correction in size.
    """
    if not (shift.a > _MIN_HURWITZ_SHIFT and s.a > -2 * _EULER_MACLAURIN_TERMS + 2):
        raise _NoEnclosure
    count = _EULER_MACLAURIN_TERMS + int(max(-shift.a, 0))
    *powers, last = (_widened((shift + k) ** -s, iv) for k in range(count + 1))
    end = shift + count
    integral = -_logarithm(end, iv) if s == 1 else last * end / (s - 1)
    corrections, factor = [], last * s / end
    for n in range(2, 2 * _EULER_MACLAURIN_TERMS + 1, 2):
        corrections.append(factor * _enclosure(sympy.bernoulli(n), iv) / factorial(n))
        factor *= (s + n - 1) * (s + n) / end**2
    return sum(powers + corrections) + last / 2 + integral + corrections[-1] * iv.mpf([-1, 1])


def _widened(interval: Any, iv: MPIntervalContext) -> Any:
    return interval * (1 + iv.mpf([-1, 1]) / 2 ** (iv.prec - _UNTRUSTED_BITS))


def _is_zero_by_algebra(number: sympy.Expr) -> bool:
    """Whether algebra shows a constant to be zero, as it does for log(4) - 2·log(2)."""
    if number.is_Mul:
        return any(certain_sign(factor) == 0 for factor in number.args)
    if isinstance(number, sympy.Max | sympy.Min):
        return (max if isinstance(number, sympy.Max) else min)(map(certain_sign, number.args)) == 0
    if number.is_Pow or isinstance(number, sympy.Abs | sympy.sign | sympy.tanh):
        return certain_sign(number.args[0]) == 0
    if isinstance(number, sympy.log):
        return certain_sign(number.args[0] - 1) == 0
    numerator = number.replace(sympy.log, _split_logarithm).as_numer_denom()[0]
    if _expanded_term_bound(numerator) > _MAX_EXPANDED_TERMS:
        return False
    expanded = numerator.expand(log=False)
    return bool(expanded == 0 or sympy.sqrtdenest(expanded).expand(log=False) == 0)


def _split_logarithm(argument: sympy.Expr) -> sympy.Expr:
    """The logarithm of a positive constant as a sum, in which equal terms look equal."""
    if argument.is_Rational:
        factors = sympy.factorrat(argument, limit=LARGEST_TRIAL_DIVISOR)
        return sympy.Add(*(count * sympy.log(factor) for factor, count in factors.items()))
    if argument.is_Mul and all(certain_sign(factor) > 0 for factor in argument.args):
        return sympy.Add(*map(_split_logarithm, argument.args))
    base, exponent = argument.as_base_exp()
    if exponent != 1 and certain_sign(base) > 0:
        return exponent * _split_logarithm(base)
    return signed_logarithm(argument)


def _expanded_term_bound(number: sympy.Expr) -> int:
    """A bound on the terms of the constant, and of each part of it, once multiplied out."""
    counts = [_expanded_term_bound(operand) for operand in number.args]
    if number.is_Pow and number.exp.is_Rational:
        degree = min(abs(number.exp.p) // number.exp.q or 1, _MAX_EXPANDED_TERMS)
        # A power d of a sum of n terms has C(n + d - 1, d) terms.
        return min(int(sympy.binomial(counts[0] + degree - 1, degree)), _MAX_EXPANDED_TERMS + 1)
    return sum(counts) if number.is_Add else prod(counts)
