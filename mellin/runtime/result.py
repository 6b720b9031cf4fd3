"""The public result of a computation: a value, its error and the method that gave it."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Result:
    """A value, an estimate of its absolute error that is meant to be too large, and the method used.

    `method` is "series" whenever residue series gave the value. Where the inputs were arrays, all three
    fields are arrays of one shape.
    """

    value: Any
    error: Any
    method: Any
