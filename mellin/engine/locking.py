"""One thread at a time in the engine.

SymPy sets and restores the global `mpmath.mp` whenever it compares or sorts constants. Two threads that do so
at once restore each other's precision, and leave it changed.
"""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from mellin.runtime.arithmetic.precision import mpmath_lock

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def under_lock(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """The function under the lock of the private context. A second lock could deadlock with that one."""

    @wraps(function)
    def locked(*arguments: Arguments.args, **named: Arguments.kwargs) -> Answer:
        with mpmath_lock:
            return function(*arguments, **named)

    return locked
