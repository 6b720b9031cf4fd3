"""The primitives of `numpy_primitives` at arbitrary precision, as the tables `MPMATH` and `DECIMAL`.

The contour runs in mpmath. The series are real, and nearly all their cost is in the four operations, which
the standard library's decimals do six times faster; mpmath still supplies their special functions. Both
tables compute at the precision in force.
"""

import decimal
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import accumulate
from operator import mul
from typing import Any

from mellin.runtime.arithmetic import special_functions
from mellin.runtime.arithmetic.linking import Linker
from mellin.runtime.arithmetic.numpy_primitives import RowSums
from mellin.runtime.arithmetic.precision import MPMATH_FUNCTIONS, mp, selection_functions, working_precision
from mellin.runtime.arithmetic.work_limit import counting_calls
from mellin.runtime.functions import Number

_CUMULANT_FUNCTIONS = "box_cox", "log_besselk", "log_cos", "nan_near_cut"
"""The functions of `special_functions` that a generated cumulant may call."""


@contextmanager
def working_with_decimals(digits: int) -> Iterator[None]:
    """Set this precision in mpmath and, with one more digit, in a fresh context of decimals."""
    traps = [decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow]
    context = decimal.Context(
        digits + 1, decimal.ROUND_HALF_EVEN, decimal.MIN_EMIN, decimal.MAX_EMAX, traps=traps
    )
    with working_precision(digits), decimal.localcontext(context):
        yield


def to_decimal(x: Number) -> Decimal:
    if not hasattr(x, "_mpf_"):
        return Decimal(x)
    negative, mantissa, exponent, _ = x._mpf_
    if exponent and not mantissa:
        # This is how mpmath stores an infinity or a NaN.
        return Decimal(float(x))
    return Decimal(-int(mantissa) if negative else int(mantissa)) * Decimal(2) ** int(exponent)


def to_mpf(x: Number) -> Number:
    if not isinstance(x, Decimal):
        return mp.convert(x)
    if not x.is_finite():
        return mp.mpf(float(x))
    shift = decimal.getcontext().prec - x.adjusted() if x else 0
    return mp.mpf(int(x.scaleb(shift))) / mp.mpf(10) ** shift


def _containers(zero: Number) -> dict[str, Any]:
    """The primitives that make vectors and matrices, filled with this zero."""

    def zeros(size: int) -> list[Number]:
        return [zero] * size

    def matrix(rows: int, size: int) -> list[list[Number]]:
        return [zeros(size) for _ in range(rows)]

    return {"zeros": zeros, "matrix": matrix, "complex_vector": zeros, "complex_matrix": matrix}


def _power(base: Number, exponent: Number) -> Number:
    return mp.inf if base == 0 and exponent < 0 else mp.power(base, exponent)


_besselk_by_trapezoid = Linker({**MPMATH_FUNCTIONS, "sinh": mp.sinh})(special_functions.besselk_by_trapezoid)


def _scaled_besselk(order: Number, x: Number) -> Number:
    return _besselk_by_trapezoid(mp.convert(order), x, mp.prec * math.log(2))


def _besselk_order_derivative(order: Number, x: Number) -> Number:
    return mp.diff(lambda nu: _scaled_besselk(nu, x), order) / _scaled_besselk(order, x)


def _log_gamma_ratio(*arguments: Number) -> Number:
    """With extra bits, since arguments below the threshold of Stirling's series can lose a ninth of them."""
    with mp.extraprec(mp.prec // 8 + 10):
        return _linked_log_gamma_ratio(*arguments)


MPMATH: dict[str, Any] = {
    **MPMATH_FUNCTIONS,
    **_containers(mp.zero),
    # Nothing underflows in mpmath, so TINY only has to keep a divisor from zero.
    "TINY": mp.ldexp(1, -(10**15)),
    "always_underflows": lambda exponent: False,
    "anywhere": bool,
    "besselk_order_derivative": _besselk_order_derivative,
    "epsilon": lambda: mp.ldexp(1, 1 - mp.prec),
    "expm1": mp.expm1,
    "largest": float,
    "log0": lambda x: mp.log(x) if x else mp.zero,
    "log1p": mp.log1p,
    "log_gamma": lambda order, w: mp.psi(int(order) - 1, w) if order else mp.loggamma(w),
    "log_gamma_ratio": _log_gamma_ratio,
    "make_complex": mp.mpc,
    "nearest_integer": mp.nint,
    "power": _power,
    "real_if_real": lambda argument, value: value if isinstance(argument, mp.mpc) else value.real,
    "scaled_besselk": _scaled_besselk,
    # The working precision exceeds that of the inputs, so a k that is within its error of zero is zero.
    "moneyness_near_zero": lambda k, error, is_within_error: (
        (0 * k, 0 * error) if is_within_error else (k, error)
    ),
    "split_gamma": lambda x: (mp.gamma(x), mp.zero),
}
"""The table for mpmath. The calls of its costly functions count toward the limit of `work_limit`."""

MPMATH |= {name: counting_calls(MPMATH[name]) for name in ("exp", "expm1", "gamma", "log", "log1p", "power")}
MPMATH |= {f: Linker(MPMATH, counting_calls)(getattr(special_functions, f)) for f in _CUMULANT_FUNCTIONS}
_linked_log_gamma_ratio = Linker(MPMATH)(special_functions.log_gamma_ratio)


def _through_mpmath(function: Callable[..., Number]) -> Callable[..., Decimal]:
    return lambda *arguments: to_decimal(function(*map(to_mpf, arguments)))


def _decimal_power(base: Number, exponent: Number) -> Decimal:
    """A moderate whole power stays in decimals, which spares the conversions. The limit is arbitrary."""
    if base and abs(exponent) < 1000 and exponent == int(exponent):
        return Decimal(base) ** int(exponent)
    return to_decimal(_power(to_mpf(base), to_mpf(exponent)))


def _decimal_row_sums(row: Any, powers: Any, exponent: Number, last_from: Number) -> RowSums:
    """`row_sums`, with its loops left to the standard library."""
    terms = list(map(mul, row, powers))
    sizes = list(map(abs, terms))
    # Summing the partial sums from the end weights each term by its index plus one.
    total, weighted = sum(terms), sum(accumulate(reversed(terms)))
    rounding = (sum(sizes) + sum(accumulate(reversed(sizes)))) / 2
    last_terms = sum(sizes[max(math.ceil(last_from), 0) :], Decimal(0))
    return RowSums(total, weighted + (exponent - 1) * total, rounding, last_terms)


_FROM_MPMATH = (
    *("cos", "exp", "expm1", "log", "log0", "log1p", "sin", "tan"),
    *("gamma", "log_gamma", "polygamma", "rgamma", "scaled_besselk", *_CUMULANT_FUNCTIONS),
)
"""The functions that decimals lack, or compute more slowly than mpmath does."""

DECIMAL: dict[str, Any] = {
    **MPMATH,
    **{name: _through_mpmath(MPMATH[name]) for name in _FROM_MPMATH},
    **_containers(Decimal(0)),
    **selection_functions(Decimal),
    "BINARY": False,
    "TINY": Decimal("1e-100000000000000"),
    # Three units in the last place of 1, which also covers the epsilon of the values that come from mpmath.
    "epsilon": lambda: Decimal((0, (3,), 1 - decimal.getcontext().prec)),
    "frac": lambda numerator, denominator: Decimal(numerator) / denominator,
    "inf": Decimal("inf"),
    "nearest_integer": lambda x: Decimal(x).to_integral_value(),
    "power": _decimal_power,
    "row_sums": _decimal_row_sums,
    "row_sums_at_the_money": _decimal_row_sums,
    "sign": lambda x: Decimal((x > 0) - (x < 0)),
    "split_gamma": lambda x: (to_decimal(mp.gamma(to_mpf(x))), Decimal(0)),
    "sqrt": lambda x: Decimal(x).sqrt(),
    "whole": lambda high, low: Decimal(high) * 10**15 + low,
}
"""The table for decimals, within `working_with_decimals`. `decimal_constants` completes it."""


def decimal_constants(digits: int) -> dict[str, Decimal]:
    """π and Euler's constant to this many digits. Unlike mpmath's, they do not follow the precision."""
    with working_with_decimals(digits):
        return {"pi": to_decimal(+mp.pi), "euler": to_decimal(+mp.euler)}
