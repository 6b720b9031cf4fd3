"""The primitives at arbitrary precision, inside `working_precision`.

The contour runs in mpmath. The series are real, and nearly all their cost is in the four operations, which
the standard library's decimals do six times faster; mpmath still supplies their special functions.
"""

import decimal
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import accumulate
from operator import mul, truediv
from typing import Any

from mellin.runtime.arithmetic import precision
from mellin.runtime.arithmetic.linking import Linker
from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.arithmetic.special_functions import besselk_by_trapezoid, box_cox, log_besselk, log_cos
from mellin.runtime.arithmetic.work_limit import counting_calls
from mellin.runtime.functions import Number
from mellin.runtime.pricing.flat_rows import Moneyness
from mellin.runtime.pricing.payoff.curve_gammas import log_ratio
from mellin.runtime.pricing.series.density_expansion import RowSums


@contextmanager
def working_with_decimals(digits: int) -> Iterator[None]:
    """Hold this precision in mpmath and in decimals, whatever context the caller had."""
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
        return Decimal(float(x))
    return Decimal(-int(mantissa) if negative else int(mantissa)) * Decimal(2) ** int(exponent)


def to_mpf(x: Number) -> Number:
    if not isinstance(x, Decimal):
        return mp.convert(x)
    if not x.is_finite():
        return mp.mpf(float(x))
    shift = decimal.getcontext().prec - x.adjusted() if x else 0
    return mp.mpf(int(x.scaleb(shift))) / mp.mpf(10) ** shift


def _power(base: Number, exponent: Number) -> Number:
    return mp.inf if base == 0 and exponent < 0 else mp.power(base, exponent)


def _scaled_besselk(order: Number, x: Number) -> Number:
    return _besselk(mp.convert(order), x, mp.prec * math.log(2))


def _besselk_slope(order: Number, x: Number) -> Number:
    return mp.diff(lambda nu: _scaled_besselk(nu, x), order) / _scaled_besselk(order, x)


_besselk = Linker({**precision.MPMATH_FUNCTIONS, "sinh": mp.sinh})(besselk_by_trapezoid)


def _containers(zero: Number) -> dict[str, Any]:
    def zeros(size: int) -> list[Number]:
        return [zero] * size

    def matrix(rows: int, size: int) -> list[list[Number]]:
        return [zeros(size) for _ in range(rows)]

    return {"zeros": zeros, "matrix": matrix, "complex_row": zeros, "complex_matrix": matrix}


def _near_zero(k: Number, error: Number, is_lost: bool) -> Moneyness:
    """The working precision exceeds that of the inputs, so a k that is lost in its error is exactly zero."""
    return Moneyness(0 * k, 0 * error) if is_lost else Moneyness(k, error)


MPMATH: dict[str, Any] = {
    **precision.MPMATH_FUNCTIONS,
    **_containers(mp.zero),
    "TINY": mp.ldexp(1, -(10**15)),
    "anywhere": bool,
    "besselk_slope": _besselk_slope,
    "divided": truediv,
    "epsilon": lambda: mp.ldexp(1, 1 - mp.prec),
    "expm1": mp.expm1,
    "largest": float,
    "like": lambda kind, value: value if isinstance(kind, mp.mpc) else value.real,
    "log0": lambda x: mp.log(x) if x else mp.zero,
    "log1p": mp.log1p,
    "log_gamma": lambda order, w: mp.psi(int(order) - 1, w) if order else mp.loggamma(w),
    "make_complex": mp.mpc,
    "nearest": mp.nint,
    "near_zero": _near_zero,
    "power": _power,
    "scaled_besselk": _scaled_besselk,
    "split_gamma": lambda x: (mp.gamma(x), mp.zero),
    "vanishes": lambda exponent: False,
}
MPMATH |= {name: counting_calls(MPMATH[name]) for name in ("exp", "expm1", "gamma", "log", "log1p", "power")}
MPMATH |= {f.__name__: Linker(MPMATH, counting_calls)(f) for f in (box_cox, log_besselk, log_cos)}
_plain_log_ratio = Linker(MPMATH)(log_ratio)


def _log_ratio(*arguments: Number) -> Number:
    """Short of Stirling's series, the two logarithms can cancel by a ninth of the digits."""
    with mp.extraprec(mp.prec // 8 + 10):
        return _plain_log_ratio(*arguments)


MPMATH["log_ratio"] = _log_ratio


def _through_mpmath(function: Callable[..., Number]) -> Callable[..., Decimal]:
    return lambda *arguments: to_decimal(function(*map(to_mpf, arguments)))


def _decimal_power(base: Number, exponent: Number) -> Decimal:
    if base and abs(exponent) < 1000 and exponent == int(exponent):
        return Decimal(base) ** int(exponent)
    return to_decimal(_power(to_mpf(base), to_mpf(exponent)))


def _row_sums(row: Any, powers: Any, exponent: Number, tail_start: Number) -> RowSums:
    """`rows.row_sums` with its loops in the standard library."""
    terms = list(map(mul, row, powers))
    sizes = list(map(abs, terms))
    # Summing the partial sums from the end weights each term by its index plus one.
    total, weighted = sum(terms), sum(accumulate(reversed(terms)))
    rounding = (sum(sizes) + sum(accumulate(reversed(sizes)))) / 2
    tail = sum(sizes[max(math.ceil(tail_start), 0) :], Decimal(0))
    return RowSums(total, weighted + (exponent - 1) * total, rounding, tail)


_BORROWED = (
    "box_cox",
    "cos",
    "exp",
    "expm1",
    "gamma",
    "log",
    "log0",
    "log1p",
    "log_besselk",
    "log_cos",
    "log_gamma",
    "polygamma",
    "rgamma",
    "scaled_besselk",
    "sin",
    "tan",
)

DECIMAL: dict[str, Any] = {
    **MPMATH,
    **{name: _through_mpmath(MPMATH[name]) for name in _BORROWED},
    **_containers(Decimal(0)),
    **precision.selection_functions(Decimal),
    "BINARY": False,
    "TINY": Decimal("1e-100000000000000"),
    "epsilon": lambda: Decimal((0, (3,), 1 - decimal.getcontext().prec)),
    "frac": lambda numerator, denominator: Decimal(numerator) / denominator,
    "inf": Decimal("inf"),
    "nearest": lambda x: Decimal(x).to_integral_value(),
    "power": _decimal_power,
    "start_sums": _row_sums,
    "row_sums": _row_sums,
    "sign": lambda x: Decimal((x > 0) - (x < 0)),
    "split_gamma": lambda x: (to_decimal(mp.gamma(to_mpf(x))), Decimal(0)),
    "sqrt": lambda x: Decimal(x).sqrt(),
    "whole": lambda high, low: Decimal(high) * 10**15 + low,
}


def decimal_constants(digits: int) -> dict[str, Decimal]:
    """π and Euler's constant. Unlike those of mpmath, these do not follow the precision."""
    with working_with_decimals(digits):
        return {"pi": to_decimal(+mp.pi), "euler": to_decimal(+mp.euler)}
