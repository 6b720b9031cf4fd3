"""The entry point of compiled code."""

from typing import Any

from mellin.runtime.pricing.loops.batch import OptionRun, all_accurate
from mellin.runtime.pricing.loops.integrating import by_contour
from mellin.runtime.pricing.loops.summing import by_series
from mellin.runtime.pricing.policy import CONTOUR, FLOAT_BUDGET, FLOAT_NODES, FLOAT_PASSES, SERIES, UNRESOLVED
from mellin.runtime.pricing.primitives import zeros

RUN = 256
"""The most options that share one expansion, whose length the farthest strike decides."""


def price_all(
    common: Any, own: Any, values: Any, errors: Any, methods: Any, series: bool, contour: bool
) -> int:
    """In float64: the series, then the contour for what is left. Returns how many remain unresolved."""
    start = unresolved = 0
    while start < len(own):
        row = common[min(start, len(common) - 1)]
        stop = _end_of_run(common, start, min(len(own), start + RUN))
        batch = OptionRun(own[start:stop], zeros(stop - start), values[start:stop], errors[start:stop])
        left = _activate(batch, methods[start:stop])
        if series:
            by_series(row, batch, FLOAT_BUDGET)
            left = _accept(batch, methods[start:stop], SERIES)
        for nats in FLOAT_PASSES:
            if contour and left > 0:
                by_contour(row, batch, nats, FLOAT_NODES)
                left = _accept(batch, methods[start:stop], CONTOUR)
        start, unresolved = stop, unresolved + left
    return unresolved


def _end_of_run(common: Any, start: int, limit: int) -> int:
    if len(common) > 1:
        for stop in range(start + 1, limit):
            for column in range(len(common[start])):
                if common[stop][column] != common[start][column]:
                    return stop
    return limit


def _activate(batch: OptionRun, methods: Any) -> int:
    for i in range(len(methods)):
        batch.active[i], methods[i] = 1, UNRESOLVED
    return len(methods)


def _accept(batch: OptionRun, methods: Any, method: int) -> int:
    """Retire the options whose answer will do, and count the others."""
    left = 0
    for i in range(len(methods)):
        if batch.active[i] and all_accurate(batch.values[i], batch.errors[i], 1):
            batch.active[i], methods[i] = 0, method
        left += int(batch.active[i])
    return left
