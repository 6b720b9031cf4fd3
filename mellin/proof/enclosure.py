"""Bounds that are proven to hold a number."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Enclosure:
    """lower <= value <= upper, as `mpmath.mpf`. Where the inputs were arrays, both are arrays of one shape.

    For a complex value they are `mpmath.mpc`, and bound the real and the imaginary part separately.
    """

    lower: Any
    upper: Any
