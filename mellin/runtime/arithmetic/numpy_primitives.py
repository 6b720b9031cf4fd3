"""The primitives of the pricing algorithms: the operations that an arithmetic may do in its own way.

The algorithms import them from here, where they are written for floats and NumPy arrays. To run in another
arithmetic, an algorithm is linked against a table that puts other functions behind the same names. `NUMPY`,
at the end of this file, is the table for float64 without a compiler; `numba_primitives` and
`multiprecision_primitives` have the others.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime import functions
from mellin.runtime.functions import Number, exp, frac, scipy_special, where

BINARY = True
"""Whether the arithmetic has base 2, so that doubling a number is exact."""

TERM_COUNT_MULTIPLE = 1
"""The length of a series is rounded up to a multiple of this. Only compiled code needs more than 1."""

TINY = 1e-306
"""A number a little above the smallest normal float, 2.2e-308. It stands for whatever has underflowed.

It keeps divisors from zero. Recurrences also add it to each term: coefficients that underflowed to zero would
make a series look converged, whereas those that stay at TINY enter the estimate of its remainder.
"""

LARGEST_DIRECT_GAMMA = 50
"""Beyond this argument Γ is kept as a logarithm. Γ(50) is 6e62, so a product of four cannot overflow."""


def epsilon() -> Number:
    """The spacing of the arithmetic's numbers at 1."""
    return 2.0**-52


def resolution() -> Number:
    """The epsilon by which a drift or a moneyness is judged to be zero: it is, if below rounding·resolution.

    `mpmath_linker` keeps this at the epsilon of a float for Greeks (see `Request.has_float_resolution`).
    """
    return epsilon()


def always_underflows(exponent: Number) -> Any:
    """Whether exp(exponent) times any number underflows. Positive floats span a factor of exp(1455)."""
    return exponent < -1500


def zeros(size: int) -> Any:
    """A mutable vector. It is a list, so that an entry can be a float or an array over the options."""
    return [0.0] * size


def matrix(rows: int, size: int) -> Any:
    return [zeros(size) for _ in range(rows)]


complex_vector, complex_matrix = zeros, matrix
"""The same for complex entries, which only compiled code has to tell apart."""

recurrence_quotient = operator.truediv
"""Division in a recurrence. Compiled code has a faster form of it, and of the next function."""


def complex_quotient(above: Number, below: Number) -> Number:
    return above / below


model_tuple = tuple
"""Makes the `model` that the functions of a law take, from a slice of a list or an array."""


def choose(condition: Any, yes: Number, no: Number) -> Number:
    """`np.where`, without its overhead where the condition is a scalar."""
    if type(condition) is np.ndarray:
        return np.where(condition, yes, no)
    return yes if condition else no


def anywhere(condition: Any) -> bool:
    """Whether the condition holds for any option. This is four times as fast as `any` on a short array."""
    return 1 in condition.tobytes() if type(condition) is np.ndarray else bool(condition)


def largest(values: Number) -> float:
    """The largest over the options of an array, as a float from which to choose a number of terms."""
    return float(values.max() if isinstance(values, np.ndarray) else values)


nearest_integer = np.rint


def make_complex(real: Number, imaginary: Number) -> Number:
    return real + 1j * imaginary


def as_complex(x: Number) -> Number:
    """The same number in a complex type, whose square root exists if it is negative."""
    return x + 0j


def real_if_real(argument: Number, value: Number) -> Number:
    """The complex value of a function, or only its real part if the function's argument was real."""
    return value if np.iscomplexobj(argument) else value.real


def log0(x: Number) -> Number:
    """log(x), but 0 at x = 0, so that a product with a positive power of x has its limit there."""
    return np.log(choose(x == 0, 1, x))


def log1p(w: Number) -> Number:
    """log(1 + w), accurate for small complex w too, where NumPy's is not."""
    return scipy_special().log1p(w) if np.asarray(w).dtype.kind == "c" else np.log1p(w)


def expm1(w: Number) -> Number:
    return np.expm1(w)


def log_gamma(order: int, w: Number) -> Number:
    """The analytic logarithm of Γ(w), differentiated `order` times. Past order 1, w has to be real."""
    special = scipy_special()
    return special.polygamma(order - 1, w) if order > 1 else special.psi(w) if order else special.loggamma(w)


def split_gamma(x: Number) -> tuple[Number, Number]:
    """(factor, exponent) with Γ(x) = factor·exp(exponent), so that nothing overflows. NaN at a pole."""
    if isinstance(x, np.ndarray):
        large, special = abs(x) > LARGEST_DIRECT_GAMMA, scipy_special()
        factor = np.where(large, special.gammasgn(x), special.gamma(x))
        return np.where(x == 0, np.nan, factor), np.where(large, special.gammaln(x), 0)
    return scalar_split_gamma(x)


def scalar_split_gamma(argument: float) -> tuple[float, float]:
    """`split_gamma` of one number, without SciPy."""
    x = float(argument)
    if not abs(x) < math.inf or (x <= 0 and x % 1 == 0):
        return math.nan, 0.0
    if abs(x) <= LARGEST_DIRECT_GAMMA:
        return math.gamma(x), 0.0
    return -1.0 if x < 0 and x % 2 > 1 else 1.0, math.lgamma(x)


def scalar_digamma(_order: int, x: float) -> float:
    """`polygamma` of one number, without SciPy. The residues at double poles need only order 0.

    Reflection and the recurrence (DLMF 5.5.4, 5.5.2) move x to 16 or beyond. There the first term that is
    left out of the asymptotic series (DLMF 5.11.2) is 1/(12·x¹⁴), or 1e-18 at most.
    """
    total = 0.0
    if x <= 0:
        total, x = -math.pi / math.tan(math.pi * (x % 1)), 1 - x
    while x < 16:
        total, x = total - 1 / x, x + 1
    y = 1 / (x * x)
    bernoulli = y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y * (1 / 240 - y * (1 / 132 - y * 691 / 32760)))))
    return total + math.log(x) - 0.5 / x - bernoulli


def scalar_rgamma(x: float) -> float:
    """1/Γ(x) of one number, without SciPy."""
    return 0.0 if x <= 0 and x % 1 == 0 else 1 / math.gamma(x)


def scaled_besselk(order: Number, x: Number) -> Number:
    """exp(x)·K(order, x)."""
    # SciPy gives NaN from about here on. The third term of Hankel's expansion (DLMF 10.40.2) is then
    # order⁴/8e18, so two terms serve.
    is_large = abs(x) > 1e9
    if not anywhere(is_large):
        return scipy_special().kve(order, x)
    hankel = np.sqrt(np.pi / (2 * x)) * (1 + (4 * order * order - 1) / (8 * x))
    return choose(is_large, hankel, scipy_special().kve(order, x))


class RowSums(NamedTuple):
    """Sums over the terms tₙ = row[n]·ξⁿ of a power series that is multiplied by ξ^exponent.

    `total` is Σ tₙ, and `slope` is Σ (exponent + n)·tₙ, which gives ξ times the derivative in ξ. `rounding`
    is Σ (1 + n/2)·|tₙ|, since each step of the recurrence for the coefficients adds about half an epsilon to
    their relative error. `last_terms` is Σ |tₙ| over the last few terms, and estimates the remainder.
    """

    total: Number
    slope: Number
    rounding: Number
    last_terms: Number


def powers_of(xi: Number, out: Any) -> Any:
    """Fill `out` with 1, ξ, ξ², …, and return the powers in the form that `row_sums` takes."""
    out[0] = frac(1, 1)
    for n in range(1, len(out)):
        out[n] = out[n - 1] * xi
    return out


def row_sums(row: Any, powers: Any, exponent: Number, last_from: Number) -> RowSums:
    """The `RowSums` of a row of coefficients. Its last terms are those from the index `last_from` on."""
    total = slope = rounding = last_terms = frac(0, 1)
    for n in range(len(row)):
        term = row[n] * powers[n]
        size = abs(term)
        total, slope, rounding = total + term, slope + n * term, rounding + (2 + n) * size
        # A product in place of `if` lets the compiler vectorise the loop.
        last_terms = last_terms + size * (n >= last_from)
    return RowSums(total, slope + exponent * total, rounding / 2, last_terms)


def shift_terms(terms: Any, offsets: Any, count: int, distance: Number) -> None:
    """Multiply each of the first terms of a contour by exp(offset·distance), for another moneyness."""
    for n in range(count):
        terms[n] *= exp(offsets[n] * distance)


def moneyness_near_zero(k: Number, error: Number, is_within_error: Any) -> tuple[Number, Number]:
    """A moneyness k and its error, where k may be within its error of zero. In mpmath such a k becomes 0.

    In float64 it is moved out to the size of its error. A price can have a cusp at k = 0, and the slope just
    beside it shows whether that matters. If it does, the error comes out large, and mpmath takes over.
    """
    if not anywhere(is_within_error):
        return k, error
    return where(is_within_error, error, k), where(is_within_error, 2 * error, error)


_NEEDS_NUMPY = {np.ndarray, complex, np.complex128}
"""The types that `math` cannot take. Others stay Python's floats, which are twice as fast as NumPy's."""


def _unary(on_floats: Callable[..., float], general: Callable[..., Number]) -> Callable[..., Number]:
    return lambda x: general(x) if type(x) in _NEEDS_NUMPY else on_floats(x)


def _binary(on_floats: Callable[..., float], general: Callable[..., Number]) -> Callable[..., Number]:
    return lambda a, b: (
        general(a, b) if type(a) in _NEEDS_NUMPY or type(b) in _NEEDS_NUMPY else on_floats(a, b)
    )


NUMPY: dict[str, Any] = {
    **{
        name: _unary(getattr(math, name), getattr(np, name))
        for name in ("cos", "expm1", "log", "sin", "sqrt")
    },
    # Where `math` would raise, these two give infinity. The search for a saddle point relies on that.
    "exp": _unary(lambda x: math.inf if x > 709 else math.exp(x), np.exp),
    "power": _binary(lambda x, p: math.inf if x == 0 and p < 0 else math.pow(x, p), np.power),
    # These two pass a NaN on, as NumPy's do.
    "maximum": _binary(lambda a, b: a if a > b or a != a else b, np.maximum),
    "minimum": _binary(lambda a, b: a if a < b or a != a else b, np.minimum),
    "frac": operator.truediv,
    "log0": log0,
    "log1p": _unary(math.log1p, log1p),
    "nearest_integer": _unary(lambda x: float(round(x)), np.rint),
    "polygamma": _binary(scalar_digamma, functions.polygamma),
    "rgamma": _unary(scalar_rgamma, functions.rgamma),
    "where": choose,
}
"""The table for float64 without a compiler: `math` for one real number, and NumPy for the rest."""
