"""SymPy arithmetic within limits. SymPy evaluates eagerly, so each limit is checked beforehand."""

from collections import Counter
from collections.abc import Callable
from math import log10

import sympy

from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import InputError

MAX_DIGITS = 3000
MAX_EXPONENT = 1000
MAX_ARGUMENT = 10_000
MAX_RADICAND_DIGITS = 120
MAX_POWER_DIGITS = 100_000
"""Of a power that a derivation works out. Arithmetic with fractions of this length takes under a second."""


def decimal(text: str) -> sympy.Rational:
    """The exact value of a decimal literal."""
    mantissa, _, exponent = text.lower().partition("e")
    if len(exponent) > 8 or len(mantissa) + abs(int(exponent or 0)) > MAX_DIGITS:
        raise InputError(f"a number may take at most {MAX_DIGITS} digits to write out")
    return sympy.Rational(*exact("a number", text).as_integer_ratio())


def total(*terms: sympy.Expr) -> sympy.Expr:
    return _folded(sympy.Add, terms)


def product(*factors: sympy.Expr) -> sympy.Expr:
    return _folded(sympy.Mul, factors)


def _folded(operation: Callable[..., sympy.Expr], operands: tuple[sympy.Expr, ...]) -> sympy.Expr:
    if sum(_digits(operand.as_coeff_Mul()[0]) for operand in operands) > 4 * MAX_DIGITS:
        raise InputError(f"a number may take at most {MAX_DIGITS} digits to write out")
    return checked(operation(*operands))


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """base ** exponent."""
    if base is sympy.E:
        return exponential(exponent)
    size = _check_exponent(exponent)
    if base.is_zero and exponent.is_negative:
        raise InputError("division by zero")
    if size * _digits(base) > 1.01 * MAX_DIGITS:
        raise InputError(f"this power has more digits than the limit of {MAX_DIGITS}")
    if not exponent.is_Integer and _digits(base) > MAX_RADICAND_DIGITS:
        raise InputError(f"a number under a root may have at most {MAX_RADICAND_DIGITS} digits")
    return checked(product_of_powers((base, exponent)))


def product_of_powers(*pairs: tuple[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    """The product of each base to its exponent.

    Long powers are taken prime by prime. SymPy would build a huge radicand for 18**0.723456789, and would
    work out powers that then cancel.
    """
    primes: Counter[int] = Counter()
    others = []
    for base, exponent in pairs:
        coefficient, rest = base.as_coeff_Mul(rational=True)
        if exponent.is_Rational and coefficient and (exponent.q > 12 or abs(exponent) > MAX_EXPONENT):
            counts = sympy.factorrat(abs(coefficient), limit=2**15)
            primes.update({prime: count * exponent for prime, count in counts.items()})
            base = sympy.sign(coefficient) * rest
        others.append(base**exponent)
    if sum(abs(exponent) * log10(prime) for prime, exponent in primes.items()) > MAX_POWER_DIGITS:
        raise InputError(f"a power of a number has more digits than the limit of {MAX_POWER_DIGITS:,}")
    return sympy.Mul(*(sympy.Integer(prime) ** exponent for prime, exponent in primes.items()), *others)


def exponential(argument: sympy.Expr) -> sympy.Expr:
    """exp(argument), where c·log(x) gives the power x**c."""
    powers, others = [], []
    for term in sympy.Add.make_args(argument):
        logs = [factor for factor in sympy.Mul.make_args(term) if isinstance(factor, sympy.log)]
        if len(logs) == 1:
            powers.append(power(logs[0].args[0], term / logs[0]))
            continue
        # SymPy would turn the coefficients of these logarithms into powers.
        for number in term.atoms(sympy.Rational) if term.has(sympy.log) else ():
            _check_exponent(sympy.Integer(max(abs(number.p), number.q)))
        others.append(term)
    return product(*powers, applied(sympy.exp, sympy.Add(*others)))


def applied(
    function: Callable[..., sympy.Expr], *arguments: sympy.Expr, limit: int = MAX_ARGUMENT
) -> sympy.Expr:
    """A function that grows or oscillates, so that a huge constant argument is out of reach."""
    if any(argument.is_number and _size(argument) > limit for argument in arguments):
        raise InputError(f"a constant argument of this function may be at most {limit}")
    return checked(function(*arguments))


def checked(value: sympy.Expr) -> sympy.Expr:
    """The value, if it is finite and within the limits."""
    if value.is_Rational and max(abs(value.p), value.q).bit_length() < MAX_DIGITS:
        return value
    if value.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        raise InputError("this is infinite or undefined")
    if _digits(value) > MAX_DIGITS:
        raise InputError(f"a number may take at most {MAX_DIGITS} digits to write out")
    for factor in sympy.Mul.make_args(value):
        if factor.is_Pow:
            _check_exponent(factor.exp)
    return value


def _check_exponent(exponent: sympy.Expr) -> float:
    """The largest constant or coefficient of an exponent."""
    terms = sympy.Add.make_args(exponent)
    size = max(_size(term if term.is_number else term.as_coeff_Mul()[0]) for term in terms)
    if size > MAX_EXPONENT:
        raise InputError(f"an exponent may be at most {MAX_EXPONENT}")
    return float(size)


def _size(constant: sympy.Expr) -> sympy.Expr:
    size = abs(constant) if constant.is_Rational else sympy.Add(*map(abs, constant.evalf(5).as_real_imag()))
    if not size.is_Number or not size.is_finite:
        raise InputError("this is infinite or undefined")
    return size


def _digits(value: sympy.Expr) -> float:
    return max((log10(max(abs(n.p), n.q)) for n in value.atoms(sympy.Rational)), default=0)
