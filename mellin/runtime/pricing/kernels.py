"""The float64 kernel of a law: compiled where Numba is installed, else by NumPy."""

import math
import os
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np

from mellin.runtime.functions import Number
from mellin.runtime.pricing import arrays
from mellin.runtime.pricing.primitives import choose, log0, log1p
from mellin.runtime.pricing.records import Law, linker

Kernel = Callable[..., int]
"""(common, own, values, errors, methods, series, contour) -> how many options remain unresolved."""

COMPILE_AFTER = 16
"""A process that prices fewer options than this of a kind never loads the compiler."""


def _on_floats(scalar: Callable[..., float], general: Callable[..., Number]) -> Callable[[Number], Number]:
    """Keep Python's floats, which are twice as fast as NumPy's scalars in the recurrences."""
    return lambda x: scalar(x) if type(x) is float else general(x)


def _extreme(scalar: Callable[..., float], general: Callable[..., Number]) -> Callable[[Number, Number], Number]:
    # A sum is NaN if either term is, which `max` would forget.
    return lambda a, b: scalar(a, b) if type(a + b) is float and a == a and b == b else general(a, b)


_FUNCTIONS = {
    "exp": _on_floats(math.exp, np.exp),
    "log": _on_floats(math.log, np.log),
    "log0": log0,
    "log1p": _on_floats(math.log1p, log1p),
    "maximum": _extreme(max, np.maximum),
    "minimum": _extreme(min, np.minimum),
    "nearest": _on_floats(lambda x: float(round(x)), np.rint),
    "sqrt": _on_floats(math.sqrt, np.sqrt),
    "where": choose,
}
_ONE_MARKET = {"powers_of": arrays.shared_powers_of, "row_sums": arrays.shared_power_sums}


class Kernels:
    """The float64 kernels of one law."""

    def __init__(self, law: Law) -> None:
        self._law = law
        self._one_market = linker(law, _FUNCTIONS | _ONE_MARKET)(arrays.price_all)
        self._many_markets = linker(law, _FUNCTIONS)(arrays.price_all)
        self._compiled: Kernel | None = None
        self._waiting = COMPILE_AFTER if _may_compile() else math.inf

    def choose(self, count: int) -> Kernel:
        """The kernel for a call that prices this many options."""
        if self._compiled is None:
            self._waiting -= count
            if self._waiting <= 0:
                self._compiled = _compile(self._law) or self.by_numpy
        return self._compiled or self.by_numpy

    def by_numpy(self, common: arrays.Row, own: arrays.Row, *rest: Any) -> int:
        kernel = self._many_markets if arrays.varies(common) else self._one_market
        with np.errstate(all="ignore"):
            return int(kernel(_plain(common), _plain(own), *rest))


def _plain(row: arrays.Row) -> list[Number]:
    return [entry if type(entry) is np.ndarray and entry.ndim else float(entry) for entry in row]


def _may_compile() -> bool:
    try:
        return os.environ.get("MELLIN_COMPILE") != "0" and find_spec("numba") is not None
    except (ImportError, ValueError):
        return False


def _compile(law: Law) -> Kernel | None:
    try:
        from mellin.runtime.pricing.compiled import compiled_kernel
    except ImportError:
        # Numba refuses to load beside a NumPy that is newer than it knows.
        return None
    return compiled_kernel(law)
