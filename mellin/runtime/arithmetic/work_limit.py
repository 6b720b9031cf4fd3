"""A limit on the work that goes into one float64 price when it falls back on a higher precision.

Work is counted and not timed, so that a price is given or refused alike on every machine. Its unit is one
call of a function in mpmath at about the precision of a float.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import AccuracyError

FALLBACK_WORK = 240_000
"""The limit for one price. A call takes about 20 µs, and the limit is set to refuse a price after about 5 s.

A higher limit gives a few more prices in extreme tails, and makes every refusal take longer.
"""

_DOUBLING_BITS = 600
"""The precision at which a call was measured to take twice as long as at that of a float."""

_remaining: ContextVar[float | None] = ContextVar("remaining", default=None)
"""The work that this thread has left, or None outside `work_limit`."""


@contextmanager
def work_limit(work: float) -> Iterator[None]:
    """Within this block, `count_calls` raises `AccuracyError` once this much work is used up."""
    token = _remaining.set(work)
    try:
        yield
    finally:
        _remaining.reset(token)


def count_calls(calls: float) -> None:
    """Count the work of this many calls at the precision in force."""
    if (remaining := _remaining.get()) is None:
        return
    remaining -= calls * (1 + mp.prec / _DOUBLING_BITS)
    if remaining < 0:
        raise AccuracyError(
            "float64 does not reach its tolerance at this market, and a higher precision would take more "
            "than a few seconds: ask for `digits` to wait for it"
        )
    _remaining.set(remaining)


def counting_calls(function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any, **keywords: Any) -> Any:
        count_calls(1)
        return function(*arguments, **keywords)

    return call
