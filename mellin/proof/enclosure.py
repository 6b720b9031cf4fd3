"""Bounds that are proven to hold a number."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Enclosure:
    """lower <= value <= upper, as `mpmath.mpf`. Where the inputs were arrays, both are arrays of one shape.

    For a complex value they are `mpmath.mpc`, and bound the real and the imaginary part separately.
    `assumptions` says what the proof took on trust from a user's model, and is otherwise empty.
    """

    lower: Any
    upper: Any
    assumptions: tuple[str, ...] = field(default=(), compare=False)
