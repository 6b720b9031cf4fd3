"""The primitives for compiled code. Numba compiles these as it does the algorithms."""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload

from mellin.runtime.arithmetic.numpy_primitives import like, split_one_gamma
from mellin.runtime.arithmetic.special_functions import besselk_by_trapezoid, digamma, rgamma

_MODERATE, _HALVINGS = 44, 9
_TAYLOR = tuple(1 / math.factorial(n) for n in range(9, 0, -1))
"""An exponent of a moderate imaginary part is below 0.1 once halved, and there these terms give exp - 1."""


def _log1p(w: Any) -> Any:
    return np.log1p(w)


@overload(_log1p, jit_options={"error_model": "numpy"})
def _typed_log1p(w: Any) -> Any:
    """Numba's own complex log1p loses the digits of a small argument."""

    def of_complex(w: Any) -> Any:
        x, y = w.real, w.imag
        near = x * x + y * y < 0.25
        modulus = math.log1p(x * (2 + x) + y * y) if near else math.log((1 + x) * (1 + x) + y * y)
        return complex(modulus / 2, math.atan2(y, 1 + x))

    def of_real(w: Any) -> Any:
        return math.log1p(w)

    return of_complex if isinstance(w, types.Complex) else of_real


def _expm1(w: Any) -> Any:
    return np.expm1(w)


@overload(_expm1, jit_options={"error_model": "numpy"})
def _typed_expm1(w: Any) -> Any:
    """Numba's own complex expm1 loses them too."""

    def of_complex(w: Any) -> Any:
        rise, sine, cosine = math.expm1(w.real), math.sin(w.imag / 2), math.cos(w.imag / 2)
        return complex(rise - 2 * (rise + 1) * sine * sine, 2 * (rise + 1) * sine * cosine)

    def of_real(w: Any) -> Any:
        return math.expm1(w)

    return of_complex if isinstance(w, types.Complex) else of_real


@overload(like)
def _typed_like(kind: Any, value: Any) -> Any:
    def whole(kind: Any, value: Any) -> Any:
        return value

    def real_part(kind: Any, value: Any) -> Any:
        return value.real

    return whole if isinstance(kind, types.Complex) else real_part


def model_tuple(count: int) -> Callable[[Any], Any]:
    """The function that turns an array of this length into a tuple, whose length Numba has to know."""
    if count == 0:
        return numba.njit(lambda values: ())
    shorter = model_tuple(count - 1)
    return numba.njit(lambda values: (*shorter(values), values[count - 1]), forceinline=True)


def divided(above: float, below: float) -> float:
    """The reciprocal does not wait for the previous term of a recurrence, as a division would."""
    return above * (1 / below)


def move_terms(terms: Any, offsets: Any, count: int, distance: float) -> None:
    """Most of the time of a strip goes here. Offsets grow along a path, so moderate ones come first."""
    moderate = count
    while moderate and abs(offsets[moderate - 1].imag * distance) > _MODERATE:
        moderate -= 1
        terms[moderate] *= _complex_exp(offsets[moderate] * distance)
    for n in range(moderate):
        terms[n] *= _moderate_exp(offsets[n].real * distance, offsets[n].imag * distance)


def _moderate_exp(real: float, imaginary: float) -> complex:
    """By scaling and squaring, which calls no library and so runs on vector registers, four times as fast.

    What is squared is kept less 1, so that a small argument keeps its digits.
    """
    small, rise = complex(real / 2**_HALVINGS, imaginary / 2**_HALVINGS), 0j
    for coefficient in _TAYLOR:
        rise = (rise + coefficient) * small
    for _ in range(_HALVINGS):
        rise *= rise + 2
    return rise + 1


def _complex_exp(z: complex) -> complex:
    """By the tangent of the half angle, which costs less than a sine and a cosine."""
    size, tangent = math.exp(z.real), math.tan(z.imag / 2)
    doubled = 2 * size / (1 + tangent * tangent)
    return complex(doubled - size, doubled * tangent)


def quotient(above: complex, below: complex) -> complex:
    """A complex quotient without the branches that guard against overflow, which no node comes near."""
    reciprocal = 1 / (below.real * below.real + below.imag * below.imag)
    return above * complex(below.real * reciprocal, -below.imag * reciprocal)


def split_gamma(x: float) -> tuple[float, float]:
    return split_one_gamma(float(x))


def scaled_besselk(order: float, x: Any) -> Any:
    return besselk_by_trapezoid(order, x, 40.0)


def powers_of(xi: float, out: Any) -> Any:
    """`series.powers_of` four at a time, so that no product waits for another."""
    square = xi * xi
    cube, fourth, power = square * xi, square * square, 1.0
    for n in range(0, len(out), 4):
        out[n], out[n + 1], out[n + 2], out[n + 3] = power, power * xi, power * square, power * cube
        power *= fourth
    return out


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
    "gamma": math.gamma,
    "expm1": _expm1,
    "largest": float,
    "like": like,
    "log1p": _log1p,
    "make_complex": complex,
    "nearest": np.rint,
}
"""What Numba knows already."""

SUBSTITUTES: dict[str, Any] = {
    **{
        f.__name__: f for f in (move_terms, divided, quotient, rgamma, split_gamma, scaled_besselk, powers_of)
    },
    **{f.__name__: f for f in (zeros, matrix, complex_row, complex_matrix)},
    "log_ratio": lambda order, z, a, b, c, d: z * math.nan,
    "log0": lambda x: np.log(x + (x == 0)),
    "polygamma": digamma,
    "power": lambda base, exponent: (
        1.0 if exponent == 0 else base if exponent == 1 else (1.0 * base) ** exponent
    ),
    "where": lambda condition, yes, no: yes if condition else no,
}
"""What it compiles in place of the functions of these names. Curved payoffs never reach compiled code."""
