"""A decorator that admits one thread at a time to the engine.

SymPy sets and restores the precision of the global `mpmath.mp` whenever it compares or sorts constants. Two
threads that do so at once restore each other's precision, and leave it changed.
"""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from mellin.runtime.arithmetic.precision import mpmath_lock

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def under_lock(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """The function, run under the lock that guards mpmath. A second lock could deadlock with that one."""

    @wraps(function)
    def locked(*arguments: Arguments.args, **named: Arguments.kwargs) -> Returned:
        with mpmath_lock:
            return function(*arguments, **named)

    return locked
