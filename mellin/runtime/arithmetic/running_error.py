"""Numbers that carry a bound on their rounding, for the arithmetic that a payoff does on its parameters.

The kernels take the levels and weights of a payoff to be right to a few roundings. A root of a quadratic or
exp(a) - 1 need not be, and a digital at maturity must tell 1.1² from 1.21. The values are floats, arrays or
mpmath numbers.
"""

import operator
from collections.abc import Callable, Mapping
from math import nan
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import TINY, choose
from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.functions import Number, inf
from mellin.runtime.functions import __all__ as _EXPORTED

_IN_CUMULANTS = ("box_cox", "log0", "log1p", "log_besselk", "log_cos", "log_gamma")

_PROBE = 1024
"""A function's slope is measured over this many times its argument's error, clear of its own rounding."""


class Comparison(NamedTuple):
    """A comparison. Where it is `doubtful` the two sides are within rounding, and were taken to be equal."""

    holds: Any
    doubtful: Any

    def __bool__(self) -> bool:
        return bool(self.holds)

    def __and__(self, other: "Comparison") -> "Comparison":
        return Comparison(self.holds & other.holds, self.doubtful | other.doubtful)

    def __or__(self, other: "Comparison") -> "Comparison":
        return Comparison(self.holds | other.holds, self.doubtful | other.doubtful)


def _comparison(relation: Callable[[Number, int], Any]) -> Callable[..., Any]:
    def compare(left: "ErrorBounded", right: Number) -> Comparison:
        gap = left - right
        if isinstance(gap.value, mp.mpc):
            # A payoff compares a level that is not real only where another condition makes the answer moot.
            return Comparison(False, False)
        unknown = (gap.error == inf) | (gap.error != gap.error)
        return Comparison(relation(gap.value, 0), unknown | (gap.value == 0) & (gap.error > 0))

    return compare


class ErrorBounded:
    """`given` marks an input: two of those that are equal are so exactly, however they were rounded."""

    __slots__ = ("error", "given", "value")

    def __init__(self, value: Number, error: Number = 0, given: bool = False) -> None:
        self.value, self.error, self.given = value, error, given

    def __add__(self, other: Number) -> "ErrorBounded":
        other = as_error_bounded(other)
        total, error = self.value + other.value, self.error + other.error
        if self.given and other.given:
            error = choose(total == 0, 0, error)
        # What is lost in its own rounding counts as zero, and keeps that error.
        lost = (abs(total) <= error) & (error < inf)
        return rounded_once(choose(lost, 0 * total, total), error + choose(lost, abs(total), 0))

    def __mul__(self, other: Number) -> "ErrorBounded":
        other = as_error_bounded(other)
        error = self.error * (abs(other.value) + other.error) + other.error * abs(self.value)
        product = rounded_once(self.value * other.value, error)
        # An indicator that is zero may multiply what has overflowed, or is not real.
        zero = choose(self._is_exactly_zero(), self.value, other.value)
        return where(Comparison(self._is_exactly_zero() | other._is_exactly_zero(), False), zero, product)

    def __truediv__(self, other: Number) -> "ErrorBounded":
        other = as_error_bounded(other)
        # mpmath would raise where floats give infinity.
        divisor = choose(other.value == 0, nan, other.value)
        ratio = self.value / divisor
        return rounded_once(ratio, (self.error + abs(ratio) * other.error) / abs(divisor))

    def __pow__(self, exponent: int) -> "ErrorBounded":
        return rounded_once(self.value**exponent, exponent * abs(self.value) ** (exponent - 1) * self.error)

    def __neg__(self) -> "ErrorBounded":
        return ErrorBounded(-self.value, self.error, self.given)

    def __abs__(self) -> "ErrorBounded":
        return ErrorBounded(abs(self.value), self.error, self.given)

    def __sub__(self, other: Number) -> "ErrorBounded":
        return self + -other

    def __rsub__(self, other: Number) -> "ErrorBounded":
        return -self + other

    def __rtruediv__(self, other: Number) -> "ErrorBounded":
        return as_error_bounded(other) / self

    __radd__, __rmul__ = __add__, __mul__
    __lt__, __le__, __gt__, __ge__ = map(_comparison, (operator.lt, operator.le, operator.gt, operator.ge))
    __eq__, __ne__ = map(_comparison, (operator.eq, operator.ne))
    __hash__ = None  # type: ignore[assignment]

    def _is_exactly_zero(self) -> Any:
        return (self.value == 0) & (self.error == 0)


def as_error_bounded(number: Number) -> ErrorBounded:
    """A plain number is a whole constant of the formula, and exact."""
    return number if type(number) is ErrorBounded else ErrorBounded(number, given=True)


def rounding_error_of(value: Number) -> Number:
    if type(value) is int:
        return 0
    return abs(value) * (mp.eps if isinstance(value, mp.mpf | mp.mpc) else 2.0**-52) / 2


def rounded_once(value: Number, error: Number = 0) -> ErrorBounded:
    return ErrorBounded(value, error + rounding_error_of(value))


def where(comparison: Comparison, yes: Number, no: Number) -> ErrorBounded:
    yes, no = as_error_bounded(yes), as_error_bounded(no)
    error = choose(comparison.doubtful, inf, choose(comparison.holds, yes.error, no.error))
    return ErrorBounded(choose(comparison.holds, yes.value, no.value), error)


def _maximum(a: Number, b: Number) -> ErrorBounded:
    a, b = as_error_bounded(a), as_error_bounded(b)
    larger, clear = a.value > b.value, abs(a.value - b.value) > a.error + b.error
    error = choose(clear, choose(larger, a.error, b.error), a.error + b.error)
    return ErrorBounded(choose(larger, a.value, b.value), error)


def with_error_bound(function: Callable[..., Number]) -> Callable[..., ErrorBounded]:
    """The function for `ErrorBounded` arguments. It is evaluated a little aside to see what their errors
    do."""

    def apply(*arguments: Number) -> ErrorBounded:
        inputs = list(map(as_error_bounded, arguments))
        values = [x.value for x in inputs]
        value, error = function(*values), 0
        for i, x in enumerate(inputs):
            if type(x.error) is int and not x.error:
                continue
            moved = function(*values[:i], x.value + _PROBE * x.error, *values[i + 1 :])
            error = error + choose(moved == value, 0, abs(moved - value) / _PROBE)
        # A zero may be an underflow, unless an argument is zero too.
        underflow = (value == 0) & (values[0] != 0) & (not isinstance(value, mp.mpf))
        return rounded_once(value, error + choose(underflow, TINY, 0))

    return apply


def error_bounded_functions(functions: Mapping[str, Any]) -> dict[str, Any]:
    """The functions of an arithmetic, for `ErrorBounded` numbers in it, at the precision of the moment."""
    names = {*_EXPORTED, *_IN_CUMULANTS}.intersection(functions) - {"Number", "euler", "inf", "pi"}
    lifted = {name: with_error_bound(functions[name]) for name in names}

    def power(base: Number, exponent: Number) -> ErrorBounded:
        # A root such as K^(1/p) magnifies even the rounding of an input.
        return lifted["power"](
            rounded_once(as_error_bounded(base).value, as_error_bounded(base).error), exponent
        )

    def in_arithmetic(number: ErrorBounded) -> ErrorBounded:
        # What is chosen may be a whole constant, which Python would divide by another into a float.
        return ErrorBounded(number.value * functions["frac"](1, 1), number.error)

    return lifted | {
        "euler": rounded_once(+functions["euler"]),
        "maximum": lambda a, b: in_arithmetic(_maximum(a, b)),
        "minimum": lambda a, b: in_arithmetic(-_maximum(-a, -b)),
        "pi": rounded_once(+functions["pi"]),
        "power": power,
        "where": lambda *arguments: in_arithmetic(where(*arguments)),
    }
