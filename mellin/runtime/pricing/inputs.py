"""Converts what a user passed to floats or to exact fractions, and words the refusal of an invalid input.

In both cases a number stands for its shortest decimal form, so that 0.1 is 1/10. A missing entry is NaN.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import InputError
from mellin.runtime.functions import Number

_FLOAT64 = np.dtype(np.float64)
"""An array's type is compared with this faster than with `np.float64`."""


def convert_to_floats(names: Sequence[str], values: list[Any]) -> tuple[int, ...]:
    """Convert the values in place, and return the shape to which they broadcast."""
    # Most calls have arrays of one shape at most. The impossible shape (-1,) marks that there are several.
    shape: tuple[int, ...] = ()
    for i, value in enumerate(values):
        if type(value) is not float and type(value := as_floats(names[i], value)) is not float:
            shape = value.shape if shape in ((), value.shape) else (-1,)
        values[i] = value
    return common_shape(names, values) if shape == (-1,) else shape


def as_floats(name: str, value: Any) -> Number:
    """A float, or a float64 array of at least one dimension."""
    if type(value) is float:
        return value
    if type(value) is int and abs(value) < 2**63:
        return float(value)
    if type(value) is np.ndarray and value.dtype == _FLOAT64 and value.ndim:
        return value
    array = _as_array(name, value)
    if array.dtype.kind in "fiub":  # floats, signed and unsigned integers, booleans
        array = _widened(array)
    else:
        array = np.array([nearest_float(_fraction(name, x)) for x in array.flat]).reshape(array.shape)
    return array if array.ndim else float(array)


def as_exact(name: str, value: Any) -> Any:
    """An array of fractions, and of floats where an entry is NaN or infinite."""
    array = _as_array(name, value, object)
    fractions = np.empty(array.shape, object)
    fractions.flat[:] = [_fraction(name, entry) for entry in array.flat]
    return fractions


def _as_array(name: str, value: Any, list_dtype: Any = None) -> Any:
    """An array of any type whose entries may stand for real numbers. A list gets the type `list_dtype`."""
    if isinstance(value, np.ma.MaskedArray):
        value = np.ma.filled(value.astype(value.dtype if value.dtype.kind == "f" else object), math.nan)
    try:
        if isinstance(value, list | tuple):
            value = _each_widened(value)
        # With the type `object`, a list that mixes floats and strings keeps both as they are.
        array = np.asarray(value, list_dtype if isinstance(value, list) else None)
    except ValueError:
        raise InputError(f"{name} must be a number or a rectangular array of numbers") from None
    if value is None or array.dtype.kind in "cmMV":  # complex numbers, durations, dates, records
        raise InputError(f"{name} must be a real number, not {value!r:.60}")
    return array


def _widened(numbers: Any) -> Any:
    """An array or a NumPy number in float64. A shorter float stands for its shortest decimal form too."""
    if numbers.dtype.kind != "f" or numbers.dtype.itemsize >= _FLOAT64.itemsize:
        return numbers.astype(np.float64, copy=False)
    # Going through text is slow, and most arrays repeat their values.
    distinct, positions = np.unique(numbers, return_inverse=True)
    return distinct.astype(str).astype(np.float64)[positions].reshape(numbers.shape)


def _each_widened(entry: Any) -> Any:
    """A nested list with its short floats widened, before NumPy converts them by their binary values."""
    if isinstance(entry, list | tuple):
        return [part if type(part) is float else _each_widened(part) for part in entry]
    is_short_float = getattr(entry, "dtype", None) in (np.float16, np.float32)
    return _widened(np.asarray(entry))[()] if is_short_float else entry


def _fraction(name: str, entry: Any) -> Fraction | float:
    try:
        return exact(name, entry)
    except InputError:
        if entry is None or str(entry).lower() in ("nan", "<na>"):
            return math.nan
        if str(entry).lower().lstrip("+-") in ("inf", "infinity"):
            return math.inf
        raise


def nearest_float(number: Fraction | float) -> float:
    """`float(number)`, or an infinity where that would overflow."""
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def common_shape(names: Sequence[str], values: Sequence[Number]) -> tuple[int, ...]:
    shapes = {value.shape for value in values if type(value) is not float}
    if len(shapes) <= 1:
        return shapes.pop() if shapes else ()
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = ", ".join(f"{n} {np.shape(v)}" for n, v in zip(names, values, strict=True) if np.ndim(v))
        raise InputError(f"these shapes do not broadcast: {listed}") from None


def index_in_words(index: int, shape: tuple[int, ...]) -> str:
    """The end of a message, which says where the element of this flat index is. A scalar needs none."""
    if not shape:
        return ""
    position = tuple(int(i) for i in np.unravel_index(index, shape))
    return f" at index {position[0] if len(position) == 1 else position}"


def violation_message(condition: str, names: Sequence[str], values: Sequence[Any]) -> str:
    """The message for one element that fails a condition, with the values that it names."""
    words = set("".join(c if c.isalnum() or c == "_" else " " for c in condition).split())
    found = [f"{n} = {nearest_float(v):.15g}" for n, v in zip(names, values, strict=True) if n in words]
    return f"need {condition}, but {', '.join(found)}" if found else f"need {condition}"
