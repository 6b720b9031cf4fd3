"""The value of an expression at exact inputs: a fraction as long as it is one, and otherwise a ball.

Fractions settle ties, such as two equal strikes or a moneyness of exactly 0, which no ball can.
"""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import lru_cache, reduce
from operator import add, mul
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.proof.balls import Undecided, acb, arb, fmpq
from mellin.runtime.errors import InputError

Scalar = Any
"""An exact fraction (`fmpq`) or a complex ball (`acb`). The two can be mixed in one operation."""

ZERO, ONE = fmpq(0), fmpq(1)

_MAX_FRACTION_BITS = 100_000
"""A power that would be longer than this becomes a ball, and so can no longer settle a tie."""

_MAX_EXPONENT_BITS = 7
"""SymPy works out a power or a Gamma function of a rational number in full. That is cheap while the numerator
and the denominator of the exponent or argument are below 2⁷, so a longer one is replaced by a symbol."""

_MAX_FACTORED_BITS = 80
"""SymPy factors the numbers under a logarithm only if all are this short. A composite number of 80 bits has a
factor below 2⁴⁰, which Pollard's method finds in about 2²⁰ steps."""

_NAMED_CONSTANTS: dict[sympy.Expr, Callable[[], Any]] = {
    sympy.pi: arb.pi,
    sympy.E: arb.const_e,
    sympy.EulerGamma: arb.const_euler,
    sympy.I: lambda: 1j,
}

_BALL_METHODS = {
    **{getattr(sympy, name): name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "sinc", "gamma")},
    **{getattr(sympy, name): name for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh", "zeta")},
    sympy.loggamma: "lgamma",
}

_SIGNS_OF_RELATION = {"<": (-1,), "<=": (-1, 0), "==": (0,), "!=": (-1, 1), ">=": (0, 1), ">": (1,)}
"""The signs of the left side minus the right side for which each relation holds."""


def is_zero(number: Scalar) -> bool:
    """Whether it is certainly zero."""
    return bool(number == 0)


def sign_of(number: Scalar, name: object = "a number") -> int:
    """The sign of a real number. Raises `Undecided` if its ball holds numbers of different signs."""
    if is_zero(number):
        return 0
    ball = acb(number)
    if ball.imag.is_zero() and (ball.real > 0 or ball.real < 0):
        return 1 if ball.real > 0 else -1
    raise Undecided(f"cannot prove the sign of {name!s:.200}, which lies in {ball.str(5)}")


def exp(number: Scalar) -> Scalar:
    return ONE if is_zero(number) else acb(number).exp()


def log(number: Scalar) -> Scalar:
    return ZERO if number == 1 else acb(number).log()


def power(base: Scalar, exponent: Scalar) -> Scalar:
    """The principal value, which is a fraction if that is exact and of modest length."""
    if is_zero(base) and not is_zero(exponent):
        return ZERO if acb(exponent).real > 0 else acb("nan")
    if isinstance(base, fmpq) and isinstance(exponent, fmpq) and (base > 0 or exponent.q == 1):
        if base == 1 or exponent == 0:
            return ONE
        # A perfect n-th power other than 1 has more than n bits in its numerator or its denominator.
        if exponent.q <= base.height_bits() and abs(exponent) * base.height_bits() < _MAX_FRACTION_BITS:
            degree = int(exponent.q)
            root = base if degree == 1 else fmpq(base.p.root(degree), base.q.root(degree))
            if root**degree == base:
                return root ** int(exponent.p)
    return acb(base) ** acb(exponent)


class Constants:
    """Exact values for some symbols, and what follows from them at the precision in force."""

    def __init__(self, values: Mapping[sympy.Symbol, Fraction]) -> None:
        self._known = {symbol: fmpq(x.numerator, x.denominator) for symbol, x in values.items()}

    def with_value(self, symbol: sympy.Symbol, value: Scalar) -> "Constants":
        """These values and one more, for a symbol that has none yet."""
        extended = Constants({})
        extended._known = self._known | {symbol: value}
        return extended

    def value(self, expression: sympy.Expr) -> Scalar:
        if expression not in self._known:
            found = self._computed(expression)
            self._known[expression] = ZERO if is_zero(found) else found
        return self._known[expression]

    def ball(self, expression: sympy.Expr) -> acb:
        return acb(self.value(expression))

    def sign(self, expression: sympy.Expr) -> int:
        return sign_of(self.value(expression), expression)

    def holds(self, condition: Boolean) -> bool:
        if condition in (sympy.true, sympy.false):
            return bool(condition)
        if condition.is_Relational:
            return self.sign(condition.lhs - condition.rhs) in _SIGNS_OF_RELATION[condition.rel_op]
        if isinstance(condition, sympy.And | sympy.Or):
            decisive = isinstance(condition, sympy.Or)
            return self._any_is(decisive, condition.args) == decisive
        if isinstance(condition, sympy.Not):
            return not self.holds(condition.args[0])
        if isinstance(condition, sympy.ITE | sympy.Xor | sympy.Implies):
            return self.holds(condition.to_nnf(simplify=False))
        raise InputError(f"proofs do not cover the condition {condition}")

    def _any_is(self, truth: bool, conditions: Iterable[Boolean]) -> bool:
        """Whether some condition has this truth value.

        An undecided condition matters only if no other settles the question. In a > 0 and log(a) > 1, for
        instance, the second has no meaning where the first is false.
        """
        undecided = None
        for condition in conditions:
            try:
                if self.holds(condition) == truth:
                    return True
            except Undecided as error:
                undecided = error
        if undecided:
            raise undecided
        return False

    def _computed(self, e: sympy.Expr) -> Scalar:
        if e.is_Rational:
            return fmpq(int(e.p), int(e.q))
        if e in _NAMED_CONSTANTS:
            return acb(_NAMED_CONSTANTS[e]())
        if isinstance(e, sympy.Piecewise):
            return next((self.value(x) for x, where in e.args if self.holds(where)), acb("nan"))
        if isinstance(e, sympy.Max | sympy.Min):
            side = 1 if isinstance(e, sympy.Max) else -1
            return self.value(reduce(lambda a, b: a if self.sign(a - b) == side else b, e.args))
        if isinstance(e, sympy.Abs):
            size = abs(self.value(e.args[0]))
            return size if isinstance(size, fmpq) else acb(size)
        if isinstance(e, sympy.sign):
            return fmpq(self.sign(e.args[0]))
        if isinstance(e, sympy.polygamma):
            return self.ball(e.args[1]).polygamma(self.ball(e.args[0]))
        if e.is_Add:
            total = reduce(add, map(self.value, e.args))
            may_vanish = isinstance(total, acb) and total.is_finite() and total.contains(0)
            return ZERO if may_vanish and self._vanishes(e) else total
        if e.is_Mul:
            return reduce(mul, map(self.value, e.args))
        if e.is_Pow:
            return power(self.value(e.base), self.value(e.exp))
        if isinstance(e, sympy.exp | sympy.log):
            return (exp if isinstance(e, sympy.exp) else log)(self.value(e.args[0]))
        if e.func in _BALL_METHODS and len(e.args) == 1:
            return getattr(self.ball(e.args[0]), _BALL_METHODS[e.func])()
        raise InputError(f"proofs do not cover {e!s:.200}")

    def _vanishes(self, total: sympy.Expr) -> bool:
        """Whether the terms cancel by algebra, as in log(4) - 2·log(2), or K^p - H^p with K = H."""
        exact = sympy.expand(sympy.Add(*map(self._with_numbers, total.args)))
        longest = max((self.value(x).height_bits() for x in exact.atoms(sympy.Rational)), default=0)
        return bool(sympy.expand(sympy.expand_log(exact, factor=longest <= _MAX_FACTORED_BITS)) == 0)

    def _with_numbers(self, e: sympy.Expr, *, is_exponent: bool = False) -> sympy.Expr:
        """The expression with exact numbers put in, and with symbols for what SymPy must not simplify."""
        if isinstance(known := self.value(e), fmpq):
            if is_exponent and known.height_bits() > _MAX_EXPONENT_BITS:
                return sympy.Symbol(str(known), real=True)
            return sympy.Rational(int(known.p), int(known.q))
        if isinstance(e, sympy.Piecewise):
            return self._with_numbers(next(x for x, where in e.args if self.holds(where)))
        if e.is_Pow:
            rebuilt = self._with_numbers(e.base) ** self._with_numbers(e.exp, is_exponent=True)
        else:
            operands = [self._with_numbers(x, is_exponent=isinstance(e, sympy.gamma)) for x in e.args]
            rebuilt = e.func(*operands) if operands else e
        return rebuilt if sympy_sign_is_proven(rebuilt, known) else _opaque_symbol(rebuilt)


def sympy_sign_is_proven(e: sympy.Expr, ball: acb) -> bool:
    """Whether the ball of a constant proves what SymPy says of its sign, which it finds in floating point."""
    is_real, is_complex = ball.imag.is_zero(), not ball.imag.contains(0)
    return all(
        claim is None or bool(is_real and x > 0 if claim else is_complex or x <= 0)
        for claim, x in ((e.is_positive, ball.real), (e.is_negative, -ball.real))
    )


@lru_cache(maxsize=256)
def _opaque_symbol(_: sympy.Expr) -> sympy.Dummy:
    """A symbol of which nothing is known, and the same one for equal constants within one sum."""
    return sympy.Dummy()
