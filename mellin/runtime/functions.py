"""The functions that generated formulas call, in their versions for floats and NumPy arrays.

`mellin.runtime.arithmetic.linking` runs the same formulas in other arithmetics by putting other functions
behind these names. Stored evaluators import from this module, so no name may ever leave `__all__`.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy import cos, exp, inf, log, maximum, minimum, pi, sign, sin, sqrt, tan
from numpy import euler_gamma as euler
from numpy import float_power as power

Number = Any
"""A float, an array or an mpmath number, according to the arithmetic."""

__all__ = [
    "Number",
    "besselk",
    "cos",
    "euler",
    "exp",
    "frac",
    "gamma",
    "inf",
    "log",
    "maximum",
    "minimum",
    "pi",
    "polygamma",
    "power",
    "rgamma",
    "sign",
    "sin",
    "sqrt",
    "tan",
    "where",
    "whole",
]

where: Any = np.where
"""Selects element by element. Its type is left open, because other arithmetics replace it."""


@cache
def scipy_special() -> Any:
    """The module `scipy.special`. It takes a fifth of a second to import, so that is done on first use."""
    from scipy import special

    return special


def frac(numerator: Number, denominator: Number) -> Number:
    """An exact fraction, rounded to the arithmetic in use."""
    return numerator / denominator


def whole(high: Number, low: Number) -> Number:
    """The integer high·10¹⁵ + low, which may not fit in 64 bits."""
    return high * np.float64(1e15) + low


def gamma(x: Number) -> Number:
    return scipy_special().gamma(x)


def rgamma(x: Number) -> Number:
    """1/Γ(x), which is zero at the poles."""
    return scipy_special().rgamma(x)


def polygamma(order: int, x: Number) -> Number:
    return scipy_special().polygamma(order, x)


def besselk(order: Number, x: Number) -> Number:
    """The modified Bessel function of the second kind."""
    return scipy_special().kv(order, x)
