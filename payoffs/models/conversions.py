"""Arithmetic for a model that is given in other parameters.

Exact numbers stay exact, but for a root, which is kept to `ROOT_DIGITS`. Floats and arrays give floats.
"""

import math
from collections.abc import Collection
from fractions import Fraction
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import anywhere
from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import InputError
from mellin.runtime.pricing.inputs import as_floats

ROOT_DIGITS = 60


def numbers(positive: Collection[str], **given: Any) -> list[Any]:
    """The parameters, all as fractions or all as floats. Those that must be positive are checked."""
    floats = {name: as_floats(name, value) for name, value in given.items()}
    for name in positive:
        if anywhere(floats[name] <= 0):
            raise InputError(f"need {name} > 0, but {name} = {np.nanmin(floats[name]):g}")
    if any(isinstance(value, float) or np.ndim(value) for value in given.values()):
        return list(floats.values())
    return [exact(name, value) for name, value in given.items()]


def square_root(number: Any) -> Any:
    if not isinstance(number, Fraction):
        return number**0.5
    scale = number.denominator * 10**ROOT_DIGITS
    return Fraction(math.isqrt(int(number * scale**2)), scale)
