"""SymPy's arithmetic, with limits on the size of the numbers that it builds.

SymPy evaluates at once, and would never finish 9**9**9**9. So each limit is checked before the operation.

The limits are round numbers far beyond what a formula needs. Larger ones would make a refusal slower.
"""

from collections import Counter
from collections.abc import Callable
from math import log10

import sympy

from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import InputError

MAX_DIGITS = 3000
"""The most digits in a numerator or a denominator. It is three times the 1,000 digits to which a result can
be asked for, and below the 4,300 digits past which Python refuses to print an integer."""

MAX_EXPONENT = 1000
"""The largest constant or coefficient in an exponent, and argument of Γ. Γ(1000) has 2,565 digits."""

MAX_ARGUMENT = 10_000
"""The largest constant argument of exp, sin and the like. To find the sign of such a value SymPy has to
evaluate it, so this stops towers such as exp(exp(exp(100)))."""

MAX_RADICAND_DIGITS = 120
"""The most digits of a number under a root, which SymPy tries to factorize."""

MAX_POWER_DIGITS = 100_000
"""The most digits of a power that a derivation builds. Arithmetic at this length takes under a second."""

LARGEST_TRIAL_DIVISOR = 2**15
"""A number is split over the primes up to this, which takes milliseconds. A larger cofactor stays whole.

SymPy uses the same limit when it simplifies a root.
"""

_MAX_DIRECT_ROOT = 12
"""The largest denominator q of an exponent that is left to SymPy, which may build a radicand with q - 1 times
the digits of the base. It is chosen so that the usual roots keep the form that SymPy gives them."""


def decimal(text: str) -> sympy.Rational:
    """The exact value of a decimal literal."""
    mantissa, _, exponent = text.lower().partition("e")
    # The length of the exponent is tested first, so that `int` is never given thousands of digits.
    if len(exponent) > 8 or len(mantissa) + abs(int(exponent or 0)) > MAX_DIGITS:
        raise _too_many_digits()
    return sympy.Rational(*exact("a number", text).as_integer_ratio())


def total(*terms: sympy.Expr) -> sympy.Expr:
    return _combined(sympy.Add, terms)


def product(*factors: sympy.Expr) -> sympy.Expr:
    return _combined(sympy.Mul, factors)


def _combined(operation: Callable[..., sympy.Expr], operands: tuple[sympy.Expr, ...]) -> sympy.Expr:
    # A sum or a product of fractions has up to as many digits as they have together. Some may cancel, so this
    # test has an arbitrary margin of 4. It only keeps the work small, and `checked` applies the limit itself.
    if sum(_longest_number_digits(operand.as_coeff_Mul()[0]) for operand in operands) > 4 * MAX_DIGITS:
        raise _too_many_digits()
    return checked(operation(*operands))


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if base is sympy.E:
        return exponential(exponent)
    size = _checked_exponent_size(exponent)
    if base.is_zero and exponent.is_negative:
        raise InputError("division by zero")
    # The margin of 1% leaves a power that is just at the limit to `checked`, which counts its digits.
    if size * _longest_number_digits(base) > 1.01 * MAX_DIGITS:
        raise InputError(f"this power has more digits than the limit of {MAX_DIGITS}")
    if not exponent.is_Integer and _longest_number_digits(base) > MAX_RADICAND_DIGITS:
        raise InputError(f"a number under a root may have at most {MAX_RADICAND_DIGITS} digits")
    return checked(product_of_powers((base, exponent)))


def product_of_powers(*pairs: tuple[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    """The product of each base to its exponent.

    Where an exponent is large or has a large denominator, the rational factor of its base is split into
    primes, and the exponents of each prime are added up first. SymPy would build a huge radicand for
    18**0.723456789, and would work out powers that then cancel.
    """
    primes: Counter[int] = Counter()
    others = []
    for base, exponent in pairs:
        coefficient, rest = base.as_coeff_Mul(rational=True)
        is_long = exponent.is_Rational and (exponent.q > _MAX_DIRECT_ROOT or abs(exponent) > MAX_EXPONENT)
        if is_long and coefficient:
            counts = sympy.factorrat(abs(coefficient), limit=LARGEST_TRIAL_DIVISOR)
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
            _checked_exponent_size(sympy.Integer(max(abs(number.p), number.q)))
        others.append(term)
    return product(*powers, applied(sympy.exp, sympy.Add(*others)))


def applied(
    function: Callable[..., sympy.Expr], *arguments: sympy.Expr, limit: int = MAX_ARGUMENT
) -> sympy.Expr:
    """The value of a function that grows or oscillates. A constant argument past `limit` is refused."""
    if any(argument.is_number and _magnitude(argument) > limit for argument in arguments):
        raise InputError(f"a constant argument of this function may be at most {limit}")
    return checked(function(*arguments))


def checked(value: sympy.Expr) -> sympy.Expr:
    """The value, if it is finite and within the limits."""
    # This is a shortcut for the usual case: a number has fewer digits than bits.
    if value.is_Rational and max(abs(value.p), value.q).bit_length() < MAX_DIGITS:
        return value
    if value.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        raise InputError("this is infinite or undefined")
    if _longest_number_digits(value) > MAX_DIGITS:
        raise _too_many_digits()
    for factor in sympy.Mul.make_args(value):
        if factor.is_Pow:
            _checked_exponent_size(factor.exp)
    return value


def _too_many_digits() -> InputError:
    return InputError(f"a number may take at most {MAX_DIGITS} digits to write out")


def _checked_exponent_size(exponent: sympy.Expr) -> float:
    """The largest constant or coefficient of an exponent, if it is within the limit."""
    terms = sympy.Add.make_args(exponent)
    size = max(_magnitude(term if term.is_number else term.as_coeff_Mul()[0]) for term in terms)
    if size > MAX_EXPONENT:
        raise InputError(f"an exponent may be at most {MAX_EXPONENT}")
    return float(size)


def _magnitude(constant: sympy.Expr) -> sympy.Expr:
    """|Re c| + |Im c| for a constant c. Five digits are enough to compare it with a limit."""
    size = abs(constant) if constant.is_Rational else sympy.Add(*map(abs, constant.evalf(5).as_real_imag()))
    if not size.is_Number or not size.is_finite:
        raise InputError("this is infinite or undefined")
    return size


def _longest_number_digits(value: sympy.Expr) -> float:
    """log₁₀ of the largest numerator or denominator in an expression."""
    return max((log10(max(abs(n.p), n.q)) for n in value.atoms(sympy.Rational)), default=0)
