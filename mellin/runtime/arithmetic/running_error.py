"""Running error bounds: each operation computes a value and a bound on the rounding error so far.

See Higham, Accuracy and Stability of Numerical Algorithms, section 3.3. The bounds are of first order.

The operators of `ErrorBounded` and `error_bounded_functions` run generated formulas, on floats, arrays or
mpmath numbers. The pricing kernels assume that the levels and weights of a payoff are right to a few
roundings, and the bounds show where they are not: in a root of a quadratic, in exp(a) - 1, or where a digital
option at maturity must tell 1.1² from 1.21.

The functions `complex_*` serve the arguments of an integral, which are complex arrays in double precision.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from math import nan
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import TINY, choose
from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.functions import Number, inf
from mellin.runtime.functions import __all__ as _FORMULA_FUNCTIONS

UNIT_ROUNDOFF = 2.0**-53
"""The largest relative error of one rounding in double precision."""

_CUMULANT_FUNCTIONS = (
    "box_cox",
    "log0",
    "log1p",
    "log_besselk",
    "log_cos",
    "expm1",
    "nan_near_cut",
    "log_gamma",
)
"""The functions that generated cumulants call, besides those of `mellin.runtime.functions`."""

_DIFFERENCE_STEP = 1024
"""The step of the finite difference that estimates a derivative, as a multiple of the argument's error.

With a step of one error, the difference would be as small as the function's own rounding. This step gives it
about three digits, and is still short enough that the derivative hardly changes. A power of 2 scales exactly.
"""


class Comparison(NamedTuple):
    """The result of a comparison. It is `undecided` where the two sides agree to within their errors."""

    holds: Any
    undecided: Any

    def __bool__(self) -> bool:
        return bool(self.holds)

    def __and__(self, other: "Comparison") -> "Comparison":
        return Comparison(self.holds & other.holds, self.undecided | other.undecided)

    def __or__(self, other: "Comparison") -> "Comparison":
        return Comparison(self.holds | other.holds, self.undecided | other.undecided)


def _comparison_operator(relation: Callable[[Number, int], Any]) -> Callable[..., Any]:
    def compare(left: "ErrorBounded", right: Number) -> Comparison:
        gap = left - right
        if isinstance(gap.value, mp.mpc):
            # A payoff compares a complex level only where another condition already decides the outcome.
            return Comparison(False, False)
        has_no_bound = (gap.error == inf) | (gap.error != gap.error)
        return Comparison(relation(gap.value, 0), has_no_bound | (gap.value == 0) & (gap.error > 0))

    return compare


class ErrorBounded:
    """A value with a bound on its absolute error.

    `is_input` marks an input as opposed to a computed number. Two inputs with equal values are taken to be
    exactly equal, so their difference has no error.
    """

    __slots__ = ("error", "is_input", "value")

    def __init__(self, value: Number, error: Number = 0, is_input: bool = False) -> None:
        self.value, self.error, self.is_input = value, error, is_input

    def __add__(self, other: Number) -> "ErrorBounded":
        other = as_error_bounded(other)
        total, error = self.value + other.value, self.error + other.error
        if self.is_input and other.is_input:
            error = choose(total == 0, 0, error)
        # A sum that is smaller than its error is set to zero, and its size is added to the error.
        is_noise = (abs(total) <= error) & (error < inf)
        return rounded_once(choose(is_noise, 0 * total, total), error + choose(is_noise, abs(total), 0))

    def __mul__(self, other: Number) -> "ErrorBounded":
        other = as_error_bounded(other)
        error = self.error * (abs(other.value) + other.error) + other.error * abs(self.value)
        product = rounded_once(self.value * other.value, error)
        # An exact zero, such as an indicator, gives zero even if the other factor is infinite or not real.
        zero = choose(self._is_exactly_zero(), self.value, other.value)
        return where(Comparison(self._is_exactly_zero() | other._is_exactly_zero(), False), zero, product)

    def __truediv__(self, other: Number) -> "ErrorBounded":
        other = as_error_bounded(other)
        # mpmath would raise an exception on a division by zero.
        divisor = choose(other.value == 0, nan, other.value)
        ratio = self.value / divisor
        return rounded_once(ratio, (self.error + abs(ratio) * other.error) / abs(divisor))

    def __pow__(self, exponent: int) -> "ErrorBounded":
        return rounded_once(self.value**exponent, exponent * abs(self.value) ** (exponent - 1) * self.error)

    def __neg__(self) -> "ErrorBounded":
        return ErrorBounded(-self.value, self.error, self.is_input)

    def __abs__(self) -> "ErrorBounded":
        return ErrorBounded(abs(self.value), self.error, self.is_input)

    def __sub__(self, other: Number) -> "ErrorBounded":
        return self + -other

    def __rsub__(self, other: Number) -> "ErrorBounded":
        return -self + other

    def __rtruediv__(self, other: Number) -> "ErrorBounded":
        return as_error_bounded(other) / self

    __radd__, __rmul__ = __add__, __mul__
    __lt__, __le__ = map(_comparison_operator, (operator.lt, operator.le))
    __gt__, __ge__ = map(_comparison_operator, (operator.gt, operator.ge))
    __eq__, __ne__ = map(_comparison_operator, (operator.eq, operator.ne))
    __hash__ = None  # type: ignore[assignment]

    def _is_exactly_zero(self) -> Any:
        return (self.value == 0) & (self.error == 0)


def as_error_bounded(number: Number) -> ErrorBounded:
    """The number with its bound. A plain number is an integer constant of a formula, and so is exact."""
    return number if type(number) is ErrorBounded else ErrorBounded(number, is_input=True)


def rounding_error_of(value: Number) -> Number:
    """A bound on the error of one rounding to this value, in the value's own arithmetic."""
    if type(value) is int:
        return 0
    machine_epsilon = mp.eps if isinstance(value, mp.mpf | mp.mpc) else 2 * UNIT_ROUNDOFF
    return abs(value) * machine_epsilon / 2


def rounded_once(value: Number, error: Number = 0) -> ErrorBounded:
    """The result of an operation: it has the error propagated from the operands, and one rounding."""
    return ErrorBounded(value, error + rounding_error_of(value))


def where(comparison: Comparison, yes: Number, no: Number) -> ErrorBounded:
    """`yes` where the comparison holds and `no` elsewhere. The error is infinite where it is undecided."""
    yes, no = as_error_bounded(yes), as_error_bounded(no)
    error = choose(comparison.undecided, inf, choose(comparison.holds, yes.error, no.error))
    return ErrorBounded(choose(comparison.holds, yes.value, no.value), error)


def _maximum(a: Number, b: Number) -> ErrorBounded:
    """Unlike `where`, a maximum is continuous, so an undecided comparison leaves its error finite."""
    a, b = as_error_bounded(a), as_error_bounded(b)
    is_first, is_decided = a.value > b.value, abs(a.value - b.value) > a.error + b.error
    error = choose(is_decided, choose(is_first, a.error, b.error), a.error + b.error)
    return ErrorBounded(choose(is_first, a.value, b.value), error)


def with_error_bound(function: Callable[..., Number]) -> Callable[..., ErrorBounded]:
    """The function for `ErrorBounded` arguments. Their errors are propagated by finite differences."""

    def apply(*arguments: Number) -> ErrorBounded:
        inputs = list(map(as_error_bounded, arguments))
        values = [x.value for x in inputs]
        value, error = function(*values), 0
        for i, x in enumerate(inputs):
            if type(x.error) is int and not x.error:
                continue
            moved = function(*values[:i], x.value + _DIFFERENCE_STEP * x.error, *values[i + 1 :])
            error = error + choose(moved == value, 0, abs(moved - value) / _DIFFERENCE_STEP)
        # A float result of zero may be an underflow, unless the first argument is zero too.
        underflow = (value == 0) & (values[0] != 0) & (not isinstance(value, mp.mpf))
        return rounded_once(value, error + choose(underflow, TINY, 0))

    return apply


def error_bounded_functions(functions: Mapping[str, Any]) -> dict[str, Any]:
    """The functions of an arithmetic, extended to `ErrorBounded` numbers, as a table for the linker.

    The constants π and γ in it are rounded to the current working precision.
    """
    names = {*_FORMULA_FUNCTIONS, *_CUMULANT_FUNCTIONS}.intersection(functions)
    extended = {name: with_error_bound(functions[name]) for name in names - {"Number", "euler", "inf", "pi"}}

    def power(base: Number, exponent: Number) -> ErrorBounded:
        # A root such as K^(1/p) with a small p magnifies even the rounding of an input.
        base = as_error_bounded(base)
        return extended["power"](rounded_once(base.value, base.error), exponent)

    def converted(number: ErrorBounded) -> ErrorBounded:
        # The selected value may be a Python integer, and the quotient of two of those would be a float.
        return ErrorBounded(number.value * functions["frac"](1, 1), number.error)

    return extended | {
        "euler": rounded_once(+functions["euler"]),
        "maximum": lambda a, b: converted(_maximum(a, b)),
        "minimum": lambda a, b: converted(-_maximum(-a, -b)),
        "pi": rounded_once(+functions["pi"]),
        "power": power,
        "where": lambda *arguments: converted(where(*arguments)),
    }


def complex_rounded(value: Number, error: Number) -> ErrorBounded:
    """The counterpart of `rounded_once` for a complex array."""
    # Adding 0 turns -0i into +0i, which is the side of the branch cut on which a negative base lies.
    return ErrorBounded(value + 0j, error + UNIT_ROUNDOFF * abs(value))


def complex_sum(terms: Sequence[ErrorBounded]) -> ErrorBounded:
    """The sum of n terms, whose n - 2 partial sums are each at most the sum of the moduli."""
    values = [term.value for term in terms]
    rounding = UNIT_ROUNDOFF * sum(map(abs, values)) * (len(values) - 2)
    return complex_rounded(sum(values), sum(term.error for term in terms) + rounding)


def complex_product(factors: Sequence[ErrorBounded]) -> ErrorBounded:
    """The product, in which the relative errors add up, with one rounding for each factor."""
    product = np.prod(np.broadcast_arrays(*(factor.value for factor in factors)), axis=0)
    relative_error = sum(factor.error / abs(factor.value) + UNIT_ROUNDOFF for factor in factors)
    return complex_rounded(product, abs(product) * relative_error)


def complex_log(x: ErrorBounded) -> ErrorBounded:
    """The principal logarithm. Its error is infinite where rounding may have moved x across the cut."""
    logarithm = np.log(x.value)
    may_have_crossed = (x.value.real < 0) & (x.value.imag != 0) & (abs(x.value.imag) <= x.error)
    error = x.error / abs(x.value) + UNIT_ROUNDOFF * abs(logarithm)
    return ErrorBounded(logarithm, np.where(may_have_crossed, np.inf, error))


def complex_power(value: Number, log_base: ErrorBounded, exponent: ErrorBounded) -> ErrorBounded:
    """A computed `value` of exp(exponent·log_base). Its relative error is the error of that product."""
    propagated = abs(exponent.value) * log_base.error + 2 * exponent.error * abs(log_base.value)
    return complex_rounded(value, abs(value) * (propagated + UNIT_ROUNDOFF))
