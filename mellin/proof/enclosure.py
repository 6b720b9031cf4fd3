"""Bounds that are proven to hold a number, or each number of an array. This module needs no python-flint."""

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
    `assumptions` lists the statements of a user's model that the proof relies on, and is otherwise empty.
    """

    lower: Any
    upper: Any
    assumptions: tuple[str, ...] = field(default=(), compare=False)


def enclose_elementwise(
    enclose: Callable[[dict[str, Any]], Enclosure], arrays: Mapping[str, Any]
) -> Enclosure:
    """Broadcast the arrays, and call `enclose` on each element.

    A NaN gives NaN for its own element, and an error says at which element it arose.
    """
    shape = common_shape(list(arrays), list(arrays.values()))
    broadcast = {name: np.broadcast_to(array, shape) for name, array in arrays.items()}
    lower, upper = np.full(shape, mpmath.nan, object), np.full(shape, mpmath.nan, object)
    for index in range(lower.size):
        element = {name: array.flat[index] for name, array in broadcast.items()}
        if all(x == x for x in element.values()):  # Only NaN differs from itself.
            try:
                box = enclose(element)
            except (InputError, AccuracyError) as error:
                kind = InputError if isinstance(error, InputError) else AccuracyError
                raise kind(f"{error}{index_in_words(index, shape)}") from None
            lower.flat[index], upper.flat[index] = box.lower, box.upper
    lower.flags.writeable = upper.flags.writeable = False
    return Enclosure(lower[()], upper[()])
