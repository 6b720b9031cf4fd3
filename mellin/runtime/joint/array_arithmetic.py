"""The functions in which the quadrature of regions is written, for arrays of floats or mpmath numbers."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import exp, expm1, log, log1p, pi, sqrt

from mellin.runtime.arithmetic.numpy_primitives import epsilon
from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.arithmetic.work_limit import counting_calls
from mellin.runtime.functions import scipy_special

__all__ = ["IS_FLOAT", "as_numbers", "epsilon", "exp", "expm1", "log", "log1p", "normal_cdf", "pi", "sqrt"]

IS_FLOAT = True
"""Whether the arithmetic is float64, whose numbers can underflow."""

MOST_TAIL_DEPTH = 760
"""A tail is followed until it has fallen by exp(-760) times the tolerance, at most. The smallest float is
exp(-745), so this serves every price that a float can hold."""

_SMALL_ARGUMENT_BITS = 10
"""Above 2⁻¹⁰, exp(x) - 1 and log(1 + x) lose three of the guard digits at most, and are faster in mpmath."""

as_numbers: Any = np.float64
"""Converts a number or an array to the arithmetic."""


def normal_cdf(x: Any) -> Any:
    return scipy_special().ndtr(x)


def _precise_normal_cdf(x: Any) -> Any:
    """Most nodes are so far in a tail, whose size is about exp(-x²/2), that they need no error function."""
    if x * x > 2 * (mp.prec + MOST_TAIL_DEPTH if x < 0 else mp.prec):
        return mp.one if x > 0 else mp.zero
    return mp.erfc(-x / mp.sqrt(2)) / 2


def _elementwise(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return np.frompyfunc(counting_calls(function), 1, 1)


MPMATH_ARRAYS: dict[str, Any] = {
    "IS_FLOAT": False,
    "as_numbers": _elementwise(mp.convert),
    "epsilon": lambda: +mp.eps,
    "exp": _elementwise(mp.exp),
    "expm1": _elementwise(lambda x: mp.exp(x) - 1 if mp.mag(x) > -_SMALL_ARGUMENT_BITS else mp.expm1(x)),
    "log": _elementwise(mp.log),
    "log1p": _elementwise(lambda x: mp.log(1 + x) if mp.mag(x) > -_SMALL_ARGUMENT_BITS else mp.log1p(x)),
    "normal_cdf": _elementwise(_precise_normal_cdf),
    "pi": mp.pi,
    "sqrt": _elementwise(mp.sqrt),
    # The quadrature uses NumPy only to arrange and combine arrays, and `math` only to choose its steps.
    "math": math,
    "np": np,
}
"""The same names for NumPy arrays of mpmath numbers, to link the quadrature against."""
