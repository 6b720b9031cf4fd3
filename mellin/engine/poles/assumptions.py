"""Decides signs and floors of symbolic expressions at sample values, and records what was assumed.

Which poles are summed depends on the parameters. The engine takes each such decision at one *sample* of them,
and keeps the series symbolic. The recorded conditions then say for which other values the series holds.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache, partial
from math import floor, lcm

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integrand.parameter_values import Values
from mellin.runtime.arithmetic.precision import digits_to_write
from mellin.runtime.errors import InputError

HashableValues = tuple[tuple[sympy.Symbol, sympy.Expr], ...]
"""Values of parameters as pairs, so that they can be part of the key of a cache."""

_CONSTANT_DIGITS = 100
_GUARD_DIGITS = 20
"""An irrational constant is computed to 100 digits beyond those that its own numbers can cancel. The last 20
may be wrong, so 80 are trusted. Both are generous round numbers. `chambers._ZERO_RATIO` relies on them."""
_NEGLIGIBLE_IMAGINARY_PART = 1e-80
"""An imaginary part that shows only in the guard digits is a rounding error."""
_LARGEST_RECOGNISED_DENOMINATOR = 10**12
"""A constant such as log(4)/log(2) is taken to be a fraction with at most this denominator if they agree in
all 80 trusted digits. A unit interval has fewer than 10²⁴ such fractions, so an irrational number does so by
accident with a probability below 10⁻⁵⁵."""


class Sample:
    """Values for some parameters, with the conditions that have been assumed in deciding questions at them.

    A question that the declarations of the symbols settle, such as `positive=True`, needs no value and adds
    no condition. One that needs a missing value raises `NeedsSample`.
    """

    def __init__(self, values: Values | HashableValues = ()) -> None:
        self.values = dict(values)
        self._assumed: dict[Boolean, None] = {}

    @property
    def assumptions(self) -> tuple[Boolean, ...]:
        """The conditions that have been assumed so far, in order."""
        return tuple(self._assumed)

    def assume(self, condition: Boolean) -> None:
        """Record a condition, unless it always holds."""
        if condition is not sympy.true:
            self._assumed[condition] = None

    def value(self, real: sympy.Expr) -> Fraction:
        """A real expression at the sample, as `as_fraction` gives it. No condition is recorded."""
        number = real.xreplace(self.values)
        if number.free_symbols:
            raise _needs_sample(number.free_symbols)
        return as_fraction(number)

    def unrecorded_sign(self, real: sympy.Expr) -> int:
        """The sign -1, 0 or 1 of a real expression, for a question that other conditions already settle."""
        number = real.xreplace(self.values)
        if number.is_number:
            value = as_fraction(number)
            return 1 if value > 0 else -1 if value < 0 else 0
        if not (number.is_positive or number.is_negative):
            raise _needs_sample(number.free_symbols)
        return 1 if number.is_positive else -1

    def sign(self, real: sympy.Expr) -> int:
        """The sign of a real expression, with the condition that it has this sign."""
        sign = self.unrecorded_sign(real)
        if real.free_symbols:
            self.assume(compared_with_zero(real, ("<", "==", ">")[sign + 1]))
        return sign

    def record_sign(self, real: sympy.Expr) -> None:
        """Record the condition that a real expression keeps the sign that it has at the sample."""
        self.sign(real)

    def nonnegative(self, integer: sympy.Expr) -> bool:
        """Whether an expression in integer parameters is at least 0."""
        if integer.is_nonnegative is not None:
            return bool(integer.is_nonnegative)
        holds = self.value(integer) >= 0
        self.assume(compared_with_zero(integer, ">=" if holds else "<"))
        return holds

    def weakly_positive(self, integer: sympy.Expr) -> bool:
        """Whether an expression in integer parameters is taken as ≥ 0 (True) or as ≤ 0 (False).

        This serves a caller for whom both cases give the same result at 0, and so assumes less than
        `nonnegative`.
        """
        if integer.is_nonnegative or integer.is_nonpositive:
            return bool(integer.is_nonnegative)
        # At 0, choose the inequality that still holds for larger values of the parameters.
        value = self.value(integer)
        is_positive = value > 0 if value else not integer.as_coeff_Add()[1].could_extract_minus_sign()
        self.assume(compared_with_zero(integer, ">=" if is_positive else "<="))
        return is_positive

    def floor(self, rational: sympy.Expr) -> sympy.Expr:
        """The floor of a rational combination of integer parameters, as an expression in them.

        For example, the floor of m/2 is (m - 1)/2 at an odd sample, with the condition that m is odd.
        """
        constant, terms = rational.as_coeff_add()
        fractional = sympy.Add(*(term for term in terms if not term.is_integer))
        fraction = self.value(fractional) % 1
        if fractional:
            period = lcm(*(term.as_coeff_Mul()[0].q for term in sympy.Add.make_args(fractional)))
            self.assume(sympy.Eq(sympy.Mod(period * fractional, period), int(period * fraction)))
        return rational - (constant + sympy.Rational(fraction)) % 1

    def fixed_integer(self, integer: sympy.Expr) -> int:
        """The value of an expression in integer parameters, with the condition that it has this value."""
        number = floor(self.value(integer))
        self.assume(sympy.Eq(integer, number))
        return number


def compared_with_zero(real: sympy.Expr, operator: str) -> Boolean:
    """The relation `real operator 0`, rearranged to have its constant on the right."""
    if real.is_number:
        return sympy.Rel(numerical_value(real) if real.has(sympy.CRootOf) else real, 0, operator)
    constant, rest = real.as_coeff_Add()
    scale, rest = rest.as_content_primitive()
    # SymPy would spend seconds on locating the root, and still could not decide a comparison with symbols.
    relation = partial(sympy.Rel, evaluate=False) if real.has(sympy.CRootOf) else sympy.Rel
    if rest.could_extract_minus_sign():
        return relation(-rest, constant / scale, operator.translate(str.maketrans("<>", "><")))
    return relation(rest, -constant / scale, operator)


def tightest_conditions(conditions: Iterable[Boolean]) -> tuple[Boolean, ...]:
    """The conditions without repeats. Of several upper or lower bounds on one expression, one is kept."""
    kept: dict[object, Boolean] = {}
    for condition in conditions:
        if getattr(condition, "rel_op", "") not in ("<", "<=", ">", ">=") or not condition.rhs.is_Rational:
            kept[condition] = condition
            continue
        known = kept.setdefault((condition.lhs, condition.rel_op[0]), condition)
        if not condition.func(known.rhs, condition.rhs):
            closed = known.rhs == condition.rhs and "=" in condition.rel_op
            kept[condition.lhs, condition.rel_op[0]] = known if closed else condition
    return tuple(kept.values())


def as_fraction(number: sympy.Expr) -> Fraction:
    """A real constant as a fraction: exact if it is rational, and otherwise right to 80 digits."""
    if number.is_Rational:
        return Fraction(number.p, number.q)
    real, imaginary = numerical_value(number).as_real_imag()
    if not (real.is_finite and real.is_Number and abs(imaginary) < _NEGLIGIBLE_IMAGINARY_PART):
        raise InputError(f"expected a finite real number in a slope or on the contour, not {number}")
    close = as_fraction(sympy.Rational(real))
    simple = close.limit_denominator(_LARGEST_RECOGNISED_DENOMINATOR)
    return simple if abs(close - simple) < Fraction(1, 10 ** (_digits_for(number) - _GUARD_DIGITS)) else close


def recognise_rational(number: sympy.Expr) -> sympy.Expr:
    """A constant such as log(4)/log(2) as the fraction that it equals. Anything else is returned as it is."""
    if number.is_Rational or not number.is_number:
        return number
    if abs(sympy.im(numerical_value(number))) > _NEGLIGIBLE_IMAGINARY_PART:
        return number
    value = as_fraction(number)
    return sympy.Rational(value) if value.denominator <= _LARGEST_RECOGNISED_DENOMINATOR else number


@lru_cache(maxsize=1024)
def numerical_value(number: sympy.Expr) -> sympy.Expr:
    """A constant as a SymPy float of at least `_CONSTANT_DIGITS` digits."""
    digits = _digits_for(number)
    roots = {root: _root_value(root, digits) for root in number.atoms(sympy.CRootOf)}
    return number.xreplace(roots).evalf(digits)


def _digits_for(number: sympy.Expr) -> int:
    """The digits to ask of `evalf`, which takes log(1 + 10⁻¹⁵⁰) for 0 unless it is asked for over 150.

    Twice the length of the numbers in the expression allows for cancellation to second order.
    """
    return _CONSTANT_DIGITS + 2 * digits_to_write(Fraction(x.p, x.q) for x in number.atoms(sympy.Rational))


@lru_cache(maxsize=256)
def _root_value(root: sympy.CRootOf, digits: int) -> sympy.Expr:
    """A root by the secant method, with ten guard digits. `evalf` would use bisection, and take seconds."""
    return root.eval_approx(digits + 10)


class NeedsSample(InputError):
    """A decision depends on parameters that have no sample value."""


def _needs_sample(symbols: Iterable[sympy.Symbol]) -> NeedsSample:
    names = ", ".join(sorted(symbol.name for symbol in symbols))
    return NeedsSample(f"which poles are summed depends on {names}: give a sample value in `at`")
