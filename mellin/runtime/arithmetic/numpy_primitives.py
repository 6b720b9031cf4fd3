"""What differs between arithmetics, here for floats and NumPy arrays.

`machine` and `arithmetics` put their own versions behind the same names.
"""

import math
from typing import Any

import numpy as np

from mellin.runtime.functions import Number, scipy_special

BINARY = True
"""Whether doubling a number is exact."""

LANES = 1
"""The length of a series is a multiple of this, so that compiled code sums whole vector registers."""

TINY = 1e-306
"""A number just above those that a float holds with fewer digits.

Recurrences add it to each term. A coefficient that underflowed to zero would pass for a series that has
converged; one that stays at this floor shows up in the remainder wherever it matters.
"""

LARGE_ARGUMENT = 50
"""Past this Gamma functions are kept as logarithms, so that their products cannot overflow."""


def epsilon() -> Number:
    return 2.0**-52


def resolution() -> Number:
    """The relative size below which a moneyness cannot be told from zero."""
    return epsilon()


def zeros(size: int) -> Any:
    return [0.0] * size


def matrix(rows: int, size: int) -> Any:
    return [zeros(size) for _ in range(rows)]


complex_row, complex_matrix = zeros, matrix


def model_tuple(values: Any) -> Any:
    return tuple(values)


def divided(above: Number, below: Number) -> Number:
    """A quotient in a recurrence. Compiled code has a faster way."""
    return above / below


def vanishes(exponent: Number) -> Any:
    """Whether exp(exponent) is so small that no number of the arithmetic could multiply it into sight."""
    return exponent < -1500


def choose(condition: Any, yes: Number, no: Number) -> Number:
    """`where`, without its cost on scalars."""
    if type(condition) is np.ndarray:
        return np.where(condition, yes, no)
    return yes if condition else no


def anywhere(condition: Any) -> bool:
    """Whether the condition holds for any option. This is four times as fast as `any` on a short array."""
    return 1 in condition.tobytes() if type(condition) is np.ndarray else bool(condition)


def largest(values: Number) -> float:
    """The largest over the markets of an array, as a float by which to plan."""
    return float(values.max() if isinstance(values, np.ndarray) else values)


def nearest(x: Number) -> Number:
    return np.rint(x)


def make_complex(real: Number, imaginary: Number) -> Number:
    return real + 1j * imaginary


def log0(x: Number) -> Number:
    """The logarithm, for products with a power of x: zero at zero."""
    return np.log(choose(x == 0, 1, x))


def log1p(w: Number) -> Number:
    """log(1 + w), accurate for small complex w too, where NumPy's is not."""
    return scipy_special().log1p(w) if np.asarray(w).dtype.kind == "c" else np.log1p(w)


def expm1(w: Number) -> Number:
    return np.expm1(w)


def like(kind: Number, value: Number) -> Number:
    """A complex value, or its real part if `kind` is real."""
    return value if np.iscomplexobj(kind) else value.real


def log_gamma(order: int, w: Number) -> Number:
    """The analytic logarithm of Γ(w), differentiated `order` times. Past order 1, w has to be real."""
    special = scipy_special()
    return special.polygamma(order - 1, w) if order > 1 else special.psi(w) if order else special.loggamma(w)


def split_gamma(x: Number) -> tuple[Number, Number]:
    """(factor, exponent) with Γ(x) = factor·exp(exponent), and NaN at a pole."""
    if isinstance(x, np.ndarray):
        large, special = abs(x) > LARGE_ARGUMENT, scipy_special()
        factor = np.where(large, special.gammasgn(x), special.gamma(x))
        return np.where(x == 0, np.nan, factor), np.where(large, special.gammaln(x), 0)
    return split_one_gamma(float(x))


def split_one_gamma(x: float) -> tuple[float, float]:
    if not abs(x) < math.inf or (x <= 0 and x % 1 == 0):
        return math.nan, 0.0
    if abs(x) <= LARGE_ARGUMENT:
        return math.gamma(x), 0.0
    return -1.0 if x < 0 and x % 2 > 1 else 1.0, math.lgamma(x)


def scaled_besselk(order: Number, x: Number) -> Number:
    """exp(x)·K(order, x). SciPy gives NaN for a vast x, where two terms of Hankel's expansion are exact."""
    is_vast = abs(x) > 1e9
    if not anywhere(is_vast):
        return scipy_special().kve(order, x)
    hankel = np.sqrt(np.pi / (2 * x)) * (1 + (4 * order * order - 1) / (8 * x))
    return choose(is_vast, hankel, scipy_special().kve(order, x))
