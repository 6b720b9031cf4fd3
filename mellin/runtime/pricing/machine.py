"""The primitives for compiled code. Numba compiles these as it does the algorithms."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, overload
from numba.np.unsafe.ndarray import to_fixed_tuple

from mellin.runtime.pricing.policy import FLOAT_BUDGET
from mellin.runtime.pricing.primitives import split_one_gamma
from mellin.runtime.pricing.special import besselk_by_trapezoid, digamma, rgamma


def _log1p(w: Any) -> Any:
    return np.log1p(w)


@overload(_log1p, jit_options={"error_model": "numpy"})
def _typed_log1p(w: Any) -> Any:
    def of_complex(w: Any) -> Any:
        x, y = w.real, w.imag
        near = x * x + y * y < 0.25
        modulus = math.log1p(x * (2 + x) + y * y) if near else math.log((1 + x) * (1 + x) + y * y)
        return complex(modulus / 2, math.atan2(y, 1 + x))

    def of_real(w: Any) -> Any:
        return math.log1p(w)

    return of_complex if isinstance(w, types.Complex) else of_real


@intrinsic
def _from_bits(_: Any, bits: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), build


_INVERSE_FACTORIALS = np.array([1 / math.factorial(n) for n in range(22)])
# Each constant in two parts, of which the first has so few bits that its multiples are exact.
_LOG_TWO = 0.6931471803691238, 1.9082149292705877e-10
_PI = 3.1415926534682512, 1.2154201013012384e-10


def shift(terms: Any, offsets: Any, distance: float, count: int) -> None:
    """`loops.shift` with the exponential spelled out, since calls to the C library cannot be vectorised."""
    for n in range(count):
        x, y = min(max(offsets[n].real * distance, -700.0), 700.0), offsets[n].imag * distance
        doublings, half_turns = np.rint(x * (1 / math.log(2))), np.rint(y * (1 / math.pi))
        x = x - doublings * _LOG_TWO[0] - doublings * _LOG_TWO[1]
        y = y - half_turns * _PI[0] - half_turns * _PI[1]
        grown = cosine = sine = 0.0
        for i in range(14):
            grown = grown * x + _INVERSE_FACTORIALS[13 - i]
        for i in range(11):
            cosine = _INVERSE_FACTORIALS[20 - 2 * i] - y * y * cosine
            sine = _INVERSE_FACTORIALS[21 - 2 * i] - y * y * sine
        grown *= _from_bits((np.int64(doublings) + 1023 << 52) + (np.int64(half_turns) << 63))
        terms[n] *= complex(grown * cosine, grown * sine * y)


def divided(above: float, below: float) -> float:
    """The reciprocal does not wait for the previous term of a recurrence, as a division would."""
    return above * (1 / below)


def quotient(above: complex, below: complex) -> complex:
    """Without the branches that guard against overflow, which no node comes near."""
    reciprocal = 1 / (below.real * below.real + below.imag * below.imag)
    return above * complex(below.real * reciprocal, -below.imag * reciprocal)


def split_gamma(x: float) -> tuple[float, float]:
    return split_one_gamma(float(x))


def scaled_besselk(order: float, x: float) -> Any:
    return besselk_by_trapezoid(order, x, 40.0)


def powers_of(xi: float, out: Any) -> Any:
    """Four at a time, none of which waits for another."""
    square = xi * xi
    cube, fourth, power = square * xi, square * square, 1.0
    for n in range(0, len(out), 4):
        out[n], out[n + 1], out[n + 2], out[n + 3] = power, power * xi, power * square, power * cube
        power *= fourth
    return out


_INDICES = np.arange(float(FLOAT_BUDGET.moment_terms))


def power_sums(row: Any, powers: Any, exponent: float, cut: float) -> tuple[float, float, float, float]:
    """`starts.power_sums` with its indices read as floats, which is quicker than converting them."""
    total = moment = graded = last = 0.0
    for i in range(len(row)):
        term, n = row[i] * powers[i], _INDICES[i]
        total, moment, graded = total + term, moment + n * term, graded + (2 + n) * abs(term)
        last += abs(term) if n >= cut else 0.0
    return total, moment + exponent * total, graded / 2, last


def zeros(size: int) -> Any:
    return np.zeros(size)


def matrix(rows: int, size: int) -> Any:
    return np.zeros((rows, size))


def complex_row(size: int) -> Any:
    return np.empty(size, np.complex128)


def complex_matrix(rows: int, size: int) -> Any:
    return np.empty((rows, size), np.complex128)


FUNCTIONS: dict[str, Any] = {
    "LANES": 16,
    "anywhere": bool,
    "fixed": to_fixed_tuple,
    "gamma": math.gamma,
    "largest": float,
    "log1p": _log1p,
    "make_complex": complex,
    "nearest": np.rint,
}
"""What Numba knows already."""

SUBSTITUTES: dict[str, Any] = {
    **{f.__name__: f for f in (shift, divided, quotient, rgamma, split_gamma, scaled_besselk, powers_of)},
    **{f.__name__: f for f in (zeros, matrix, complex_row, complex_matrix)},
    "log0": lambda x: np.log(x + (x == 0)),
    "polygamma": digamma,
    "row_sums": power_sums,
    "power": lambda base, exponent: (
        1.0 if exponent == 0 else base if exponent == 1 else (1.0 * base) ** exponent
    ),
    "where": lambda condition, yes, no: yes if condition else no,
}
"""What it compiles in place of the functions of these names."""
