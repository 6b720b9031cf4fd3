"""The primitives of `numpy_primitives` for compiled code. Numba compiles these as it does the algorithms."""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload

from mellin.runtime.arithmetic.numpy_primitives import (
    expm1,
    log1p,
    real_if_real,
    scalar_digamma,
    scalar_rgamma,
    scalar_split_gamma,
)
from mellin.runtime.arithmetic.special_functions import besselk_by_trapezoid

_LARGEST_PHASE, _HALVINGS = 44, 9
_TAYLOR_COEFFICIENTS = tuple(1 / math.factorial(n) for n in range(9, 0, -1))
"""The range and the rule of `_exp_by_squaring`.

On a contour, an exponent whose imaginary part is below 44 has a modulus below 0.1 after nine halvings. There
nine terms of Taylor's series give exp - 1 to a relative 0.1⁹/10!, or 3e-16.
"""


@overload(log1p, jit_options={"error_model": "numpy"})
def _typed_log1p(w: Any) -> Any:
    """Numba's own complex log1p loses the digits of a small argument."""

    def of_complex(w: Any) -> Any:
        x, y = w.real, w.imag
        is_small = x * x + y * y < 0.25
        log_square = math.log1p(x * (2 + x) + y * y) if is_small else math.log((1 + x) * (1 + x) + y * y)
        return complex(log_square / 2, math.atan2(y, 1 + x))

    def of_real(w: Any) -> Any:
        return math.log1p(w)

    return of_complex if isinstance(w, types.Complex) else of_real


@overload(expm1, jit_options={"error_model": "numpy"})
def _typed_expm1(w: Any) -> Any:
    """Numba's own complex expm1 loses the digits of a small argument."""

    def of_complex(w: Any) -> Any:
        growth, sine, cosine = math.expm1(w.real), math.sin(w.imag / 2), math.cos(w.imag / 2)
        return complex(growth - 2 * (growth + 1) * sine * sine, 2 * (growth + 1) * sine * cosine)

    def of_real(w: Any) -> Any:
        return math.expm1(w)

    return of_complex if isinstance(w, types.Complex) else of_real


@overload(real_if_real)
def _typed_real_if_real(argument: Any, value: Any) -> Any:
    """Numba needs the same annotations here as on the functions returned, so those cannot be lambdas."""

    def of_complex(argument: Any, value: Any) -> Any:
        return value

    def of_real(argument: Any, value: Any) -> Any:
        return value.real

    return of_complex if isinstance(argument, types.Complex) else of_real


def model_tuple(count: int) -> Callable[[Any], Any]:
    """The function that turns an array of this length into a tuple, whose length Numba has to know."""
    if count == 0:
        return numba.njit(lambda values: ())
    shorter = model_tuple(count - 1)
    return numba.njit(lambda values: (*shorter(values), values[count - 1]), forceinline=True)


def recurrence_quotient(above: float, below: float) -> float:
    """By the reciprocal, which the processor can compute before the previous term is ready."""
    return above * (1 / below)


def complex_quotient(above: complex, below: complex) -> complex:
    """Without Numba's exception at zero, or its branches against an overflow that no node comes near."""
    reciprocal = 1 / (below.real * below.real + below.imag * below.imag)
    return above * complex(below.real * reciprocal, -below.imag * reciprocal)


def powers_of(xi: float, out: Any) -> Any:
    """Four powers at a time, so that their products do not depend on each other."""
    square = xi * xi
    cube, fourth, power = square * xi, square * square, 1.0
    for n in range(0, len(out), 4):
        out[n], out[n + 1], out[n + 2], out[n + 3] = power, power * xi, power * square, power * cube
        power *= fourth
    return out


def shift_terms(terms: Any, offsets: Any, count: int, distance: float) -> None:
    """Many strikes in one market spend most of their time here.

    The offsets grow along a contour, so only the last few are out of the range of `_exp_by_squaring`.
    """
    in_range = count
    while in_range and abs(offsets[in_range - 1].imag * distance) > _LARGEST_PHASE:
        in_range -= 1
        terms[in_range] *= _exp_by_tangent(offsets[in_range] * distance)
    for n in range(in_range):
        terms[n] *= _exp_by_squaring(offsets[n].real * distance, offsets[n].imag * distance)


def _exp_by_squaring(real: float, imaginary: float) -> complex:
    """By scaling and squaring, which calls no library and so is vectorised, at four times the speed.

    The number that is squared is stored less 1, so that a small argument keeps its digits.
    """
    scaled, less_one = complex(real / 2**_HALVINGS, imaginary / 2**_HALVINGS), 0j
    for coefficient in _TAYLOR_COEFFICIENTS:
        less_one = (less_one + coefficient) * scaled
    for _ in range(_HALVINGS):
        less_one *= less_one + 2
    return less_one + 1


def _exp_by_tangent(z: complex) -> complex:
    """By the tangent of half the angle, which costs less than a sine and a cosine."""
    modulus, tangent = math.exp(z.real), math.tan(z.imag / 2)
    doubled = 2 * modulus / (1 + tangent * tangent)
    return complex(doubled - modulus, doubled * tangent)


NUMBA: dict[str, Any] = {
    # `powers_of` needs a multiple of 4, and one of 16 fills the vector registers in the loop of `row_sums`.
    "TERM_COUNT_MULTIPLE": 16,
    "anywhere": bool,
    "expm1": expm1,
    "gamma": math.gamma,
    "largest": float,
    "log1p": log1p,
    "make_complex": complex,
    "nearest_integer": np.rint,
    "real_if_real": real_if_real,
}
"""The replacements that Numba can call as they are: it knows them, or they are overloaded above."""

NUMBA_SUBSTITUTES: dict[str, Any] = {
    **{f.__name__: f for f in (recurrence_quotient, complex_quotient, powers_of, shift_terms)},
    "zeros": lambda size: np.zeros(size),
    "matrix": lambda rows, size: np.zeros((rows, size)),
    "complex_vector": lambda size: np.empty(size, np.complex128),
    "complex_matrix": lambda rows, size: np.empty((rows, size), np.complex128),
    "log0": lambda x: np.log(x + (x == 0)),
    # Numba has no complex Gamma function, so curved payoffs are never priced by compiled code.
    "log_gamma_ratio": lambda order, z, a, b, c, d: z * math.nan,
    "polygamma": scalar_digamma,
    "power": lambda x, p: 1.0 if p == 0 else x if p == 1 else (1.0 * x) ** p,
    "rgamma": scalar_rgamma,
    # exp(-40) is a fiftieth of the epsilon of a float.
    "scaled_besselk": lambda order, x: besselk_by_trapezoid(order, x, 40.0),
    "split_gamma": scalar_split_gamma,
    "where": lambda condition, yes, no: yes if condition else no,
}
"""The replacements that are linked and compiled along with the algorithms."""
