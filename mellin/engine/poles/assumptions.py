"""Decisions taken at sample values of the parameters, and the record of what they assume."""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache, partial
from math import floor, lcm

import sympy
from sympy.logic.boolalg import Boolean

from mellin.runtime.arithmetic.precision import digits_to_write
from mellin.runtime.errors import InputError

Point = tuple[tuple[sympy.Symbol, sympy.Expr], ...]
"""Values of parameters, in a form that can be hashed."""

_DIGITS = 100
"""The precision of an irrational constant, beyond the digits that its own numbers can cancel."""
_UNTRUSTED = 20
"""The last of those digits, in which a constant may differ from a fraction that it equals."""


class Sample:
    """Answers a question from what the symbols declare, or else at the sample, noting the assumption."""

    def __init__(self, point: Point = ()) -> None:
        self.values = dict(point)
        self._assumed: dict[Boolean, None] = {}

    @property
    def assumptions(self) -> tuple[Boolean, ...]:
        """What has been assumed so far, in order."""
        return tuple(self._assumed)

    def unrecorded(self) -> "Sample":
        """The same sample, for questions whose answers follow from what is noted elsewhere."""
        return Sample(tuple(self.values.items()))

    def assume(self, condition: Boolean) -> None:
        """Note a condition, unless it always holds."""
        if condition is not sympy.true:
            self._assumed[condition] = None

    def value(self, real: sympy.Expr) -> Fraction:
        """A real expression at the sample: exact if it is rational, and otherwise very close."""
        number = real.xreplace(self.values)
        if number.free_symbols:
            raise _needs_sample(number.free_symbols)
        return approximate(number)

    def sign(self, real: sympy.Expr) -> int:
        """The sign of a real expression."""
        number = real.xreplace(self.values)
        sign = _declared_sign(number)
        if sign is None:
            raise _needs_sample(number.free_symbols)
        if real.free_symbols:
            self.assume(compared(real, ("<", "==", ">")[sign + 1]))
        return sign

    def nonnegative(self, whole: sympy.Expr) -> bool:
        """Whether an expression in whole parameters is at least 0."""
        if whole.is_nonnegative is not None:
            return bool(whole.is_nonnegative)
        holds = self.value(whole) >= 0
        self.assume(compared(whole, ">=" if holds else "<"))
        return holds

    def leans_up(self, whole: sympy.Expr) -> bool:
        """Whether an expression in whole parameters is at least 0 or at most 0, where 0 may go either way."""
        if whole.is_nonnegative or whole.is_nonpositive:
            return bool(whole.is_nonnegative)
        # At 0, take the side that also serves larger values.
        value = self.value(whole)
        up = value > 0 if value else not whole.as_coeff_Add()[1].could_extract_minus_sign()
        self.assume(compared(whole, ">=" if up else "<="))
        return up

    def floor(self, rational: sympy.Expr) -> sympy.Expr:
        """The floor of an expression in whole parameters, which keeps them as symbols."""
        constant, terms = rational.as_coeff_add()
        parts = sympy.Add(*(term for term in terms if not term.is_integer))
        fraction = self.value(parts) % 1
        if parts:
            period = lcm(*(term.as_coeff_Mul()[0].q for term in sympy.Add.make_args(parts)))
            self.assume(sympy.Eq(sympy.Mod(period * parts, period), int(period * fraction)))
        return rational - (constant + sympy.Rational(fraction)) % 1

    def pinned(self, whole: sympy.Expr) -> int:
        """An expression in whole parameters as a number, where no formula serves for all their values."""
        number = floor(self.value(whole))
        self.assume(sympy.Eq(whole, number))
        return number


def compared(real: sympy.Expr, operator: str) -> Boolean:
    """The comparison of an expression with 0, written with its constant on the right."""
    if real.is_number:
        return sympy.Rel(numerical_value(real) if real.has(sympy.CRootOf) else real, 0, operator)
    constant, rest = real.as_coeff_Add()
    scale, rest = rest.as_content_primitive()
    # SymPy would spend seconds on locating a root, in the vain hope of deciding the comparison.
    relation = partial(sympy.Rel, evaluate=False) if real.has(sympy.CRootOf) else sympy.Rel
    if rest.could_extract_minus_sign():
        return relation(-rest, constant / scale, operator.translate(str.maketrans("<>", "><")))
    return relation(rest, -constant / scale, operator)


def tightest_conditions(conditions: Iterable[Boolean]) -> tuple[Boolean, ...]:
    """The conditions without repeats, and with only the tightest of the bounds on one expression."""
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


def approximate(number: sympy.Expr) -> Fraction:
    """A real constant as a fraction: itself if it is rational, in disguise too, and otherwise very close."""
    if number.is_Rational:
        return Fraction(number.p, number.q)
    real, imaginary = numerical_value(number).as_real_imag()
    if not (real.is_finite and real.is_Number and abs(imaginary) < 1e-80):
        raise InputError(f"expected a finite real number in a slope or on the contour, not {number}")
    close = approximate(sympy.Rational(real))
    simple = close.limit_denominator(10**12)
    return simple if abs(close - simple) < Fraction(1, 10 ** (_digits_for(number) - _UNTRUSTED)) else close


@lru_cache(maxsize=1024)
def numerical_value(number: sympy.Expr) -> sympy.Expr:
    """A constant to many digits. `evalf` alone would find a complex root by bisection, in seconds."""
    digits = _digits_for(number)
    return number.xreplace({root: _located(root, digits) for root in number.atoms(sympy.CRootOf)}).evalf(
        digits
    )


def _digits_for(number: sympy.Expr) -> int:
    """`evalf` takes log(1 + 10⁻¹⁵⁰) for 0 unless it is asked for more digits than the argument has."""
    return _DIGITS + 2 * digits_to_write(Fraction(x.p, x.q) for x in number.atoms(sympy.Rational))


@lru_cache(maxsize=256)
def _located(root: sympy.CRootOf, digits: int) -> sympy.Expr:
    return root.eval_approx(digits + 10)


class NeedsSample(InputError):
    """A decision depends on parameters that have no sample value."""


def _needs_sample(symbols: Iterable[sympy.Symbol]) -> NeedsSample:
    names = ", ".join(sorted(symbol.name for symbol in symbols))
    return NeedsSample(f"which poles are summed depends on {names}: give a sample value in `at`")


def _declared_sign(real: sympy.Expr) -> int | None:
    if real.is_number:
        value = approximate(real)
        return (value > 0) - (value < 0)
    return 1 if real.is_positive else -1 if real.is_negative else None
