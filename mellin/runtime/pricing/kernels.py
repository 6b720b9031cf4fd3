"""The float64 kernel of a law: compiled where Numba is installed, else by NumPy."""

import math
import operator
import os
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np

from mellin.runtime import functions
from mellin.runtime.functions import Number
from mellin.runtime.pricing import special
from mellin.runtime.pricing.arrays import summing
from mellin.runtime.pricing.arrays.batch import Row, varies
from mellin.runtime.pricing.arrays.kernel import price_all
from mellin.runtime.pricing.primitives import choose, log0, log1p
from mellin.runtime.pricing.records import Law, linker

Kernel = Callable[..., int]
"""(common, own, values, errors, methods, series, contour) -> how many options remain unresolved."""

COMPILE_AFTER = 16
"""An evaluator that prices fewer options than this never loads the compiler."""


def _unary(scalar: Callable[..., float], general: Callable[..., Number]) -> Callable[[Number], Number]:
    """Keep Python's floats, which are twice as fast as NumPy's scalars in the recurrences."""
    return lambda x: general(x) if type(x) in _ARRAYS else scalar(x)


def _binary(
    scalar: Callable[..., float], general: Callable[..., Number]
) -> Callable[[Number, Number], Number]:
    return lambda a, b: general(a, b) if type(a) in _ARRAYS or type(b) in _ARRAYS else scalar(a, b)


def _real_power(base: float, exponent: float) -> float:
    return math.inf if base == 0 and exponent < 0 else math.pow(base, exponent)


_ARRAYS = {np.ndarray, complex, np.complex128}
_FUNCTIONS = {
    **{name: _unary(getattr(math, name), getattr(np, name)) for name in ("cos", "exp", "log", "sin", "sqrt")},
    "frac": operator.truediv,
    "log0": log0,
    "log1p": _unary(math.log1p, log1p),
    # These pass a NaN on, as NumPy's do.
    "maximum": _binary(lambda a, b: a if a > b or a != a else b, np.maximum),
    "minimum": _binary(lambda a, b: a if a < b or a != a else b, np.minimum),
    "nearest": _unary(lambda x: float(round(x)), np.rint),
    "polygamma": _binary(special.digamma, functions.polygamma),
    "power": _binary(_real_power, np.power),
    "rgamma": _unary(special.rgamma, functions.rgamma),
    "where": choose,
}
_ONE_MARKET = {
    "powers_of": summing.powers_of,
    "row_sums": summing.row_sums,
    "power_sums": summing.moment_sums,
}


class Kernels:
    """The float64 kernels of one law."""

    def __init__(self, law: Law) -> None:
        self._law = law
        self._one_market = linker(law, _FUNCTIONS, substitutes=_ONE_MARKET)(price_all)
        self._many_markets = linker(law, _FUNCTIONS)(price_all)
        self._compiled: Kernel | None = None
        self._waiting = COMPILE_AFTER if _may_compile() else math.inf

    def choose(self, count: int) -> Kernel:
        """The kernel for a call that prices this many options."""
        if self._compiled is None:
            self._waiting -= count
            if self._waiting <= 0:
                self._compiled = _compile(self._law) or self.by_numpy
        return self._compiled or self.by_numpy

    def by_numpy(self, common: Row, own: Row, *rest: Any) -> int:
        kernel = self._many_markets if varies(common) else self._one_market
        return int(kernel(_plain(common), _plain(own), *rest))


def _plain(row: Row) -> list[Number]:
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
