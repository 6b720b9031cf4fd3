"""Bounds that are proven to hold a number.

Enclosures for arrays of inputs, one element at a time.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import mpmath
import numpy as np

from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.pricing.inputs import common_shape, index_in_words


@dataclass(frozen=True)
class Enclosure:
    """lower <= value <= upper, as `mpmath.mpf`. Where the inputs were arrays, both are arrays of one shape.

    For a complex value they are `mpmath.mpc`, and bound the real and the imaginary part separately.
    `assumptions` says what the proof took on trust from a user's model, and is otherwise empty.
    """

    lower: Any
    upper: Any
    assumptions: tuple[str, ...] = field(default=(), compare=False)


def elementwise(enclose: Callable[[dict[str, Any]], Enclosure], arrays: Mapping[str, Any]) -> Enclosure:
    """The arrays broadcast. A NaN gives NaN for its own element, and an error says which element it is."""
    shape = common_shape(list(arrays), list(arrays.values()))
    spread = {name: np.broadcast_to(array, shape) for name, array in arrays.items()}
    lower, upper = np.full(shape, mpmath.nan, object), np.full(shape, mpmath.nan, object)
    for index in range(lower.size):
        element = {name: array.flat[index] for name, array in spread.items()}
        if all(x == x for x in element.values()):
            try:
                box = enclose(element)
            except (InputError, AccuracyError) as error:
                kind = InputError if isinstance(error, InputError) else AccuracyError
                raise kind(f"{error}{index_in_words(index, shape)}") from None
            lower.flat[index], upper.flat[index] = box.lower, box.upper
    lower.flags.writeable = upper.flags.writeable = False
    return Enclosure(lower[()], upper[()])
