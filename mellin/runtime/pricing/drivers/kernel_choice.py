"""The float64 kernel of a law: by NumPy, or compiled once that has become the quicker way."""

import math
import operator
import os
import threading
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from mellin.runtime import functions
from mellin.runtime.arithmetic import special_functions
from mellin.runtime.arithmetic.numpy_primitives import choose, log0, log1p
from mellin.runtime.functions import Number
from mellin.runtime.pricing.drivers import array_driver
from mellin.runtime.pricing.drivers.array_batch import Row, varies
from mellin.runtime.pricing.drivers.array_driver import price_all
from mellin.runtime.pricing.drivers.further_passes import Options, Passes, halve_the_step, with_switches
from mellin.runtime.pricing.law_and_contract import Law, linker_for_law
from mellin.runtime.pricing.tolerances import TAME_NATS

Kernel = Callable[..., int]
"""(common, own, values, errors, methods, series, contour) -> how many options remain unresolved."""

NUMPY_CALL, NUMPY_STRIKE, NUMPY_MARKET = 300e-6, 2e-6, 18e-6
"""The seconds that compiled code saves on a call, on each option, and on each that has its own market."""

LOADING, COMPILING = 1.0, 30.0
"""The seconds that it takes to load a kernel from the cache, and to compile one, on the same machine."""


def _unary(scalar: Callable[..., float], general: Callable[..., Number]) -> Callable[[Number], Number]:
    """Keep Python's floats, which are twice as fast as NumPy's scalars in the recurrences."""
    return lambda x: general(x) if type(x) in _ARRAYS else scalar(x)


def _binary(
    scalar: Callable[..., float], general: Callable[..., Number]
) -> Callable[[Number, Number], Number]:
    return lambda a, b: general(a, b) if type(a) in _ARRAYS or type(b) in _ARRAYS else scalar(a, b)


def _real_exp(x: float) -> float:
    """The search for a saddle point may look far out, and needs infinity there instead of an exception."""
    return math.inf if x > 709 else math.exp(x)


def _real_power(base: float, exponent: float) -> float:
    return math.inf if base == 0 and exponent < 0 else math.pow(base, exponent)


_ARRAYS = {np.ndarray, complex, np.complex128}
_FUNCTIONS = {
    **{name: _unary(getattr(math, name), getattr(np, name)) for name in ("cos", "log", "sin", "sqrt")},
    "divided": operator.truediv,
    "exp": _unary(_real_exp, np.exp),
    "expm1": _unary(math.expm1, np.expm1),
    "frac": operator.truediv,
    "log0": log0,
    "log1p": _unary(math.log1p, log1p),
    # These pass a NaN on, as NumPy's do.
    "maximum": _binary(lambda a, b: a if a > b or a != a else b, np.maximum),
    "minimum": _binary(lambda a, b: a if a < b or a != a else b, np.minimum),
    "nearest": _unary(lambda x: float(round(x)), np.rint),
    "polygamma": _binary(special_functions.digamma, functions.polygamma),
    "power": _binary(_real_power, np.power),
    "rgamma": _unary(special_functions.rgamma, functions.rgamma),
    "where": choose,
}
_ONE_MARKET = {
    "powers_of": array_driver.powers_of,
    "row_sums": array_driver.row_sums,
    "start_sums": array_driver.start_sums,
}


class Kernels:
    """The float64 kernels of one law, and the choice between them.

    A running total counts the seconds that compiled code would have saved so far, the call in hand included.
    A kernel is loaded or compiled only when that total exceeds the wait. The times are fixed estimates, so
    that a program makes the same choices on every run.

    `link` gives any function of the law in NumPy's arithmetic.
    """

    def __init__(self, law: Law) -> None:
        self._law = law
        self._one_market = linker_for_law(law, _FUNCTIONS, substitutes=_ONE_MARKET, float64=True)(price_all)
        self.link = linker_for_law(law, _FUNCTIONS, float64=True)
        self._many_markets = self.link(price_all)
        self._compiled: Kernel | None = None
        self._saving = 0.0
        self._longest_wait_tried = 0.0 if law.compilable else math.inf

    def choose(self, count: int, own_markets: bool, outputs: int) -> Kernel:
        """The kernel for a call that prices this many options."""
        wish = os.environ.get("MELLIN_COMPILE")
        if wish == "0":
            return self.by_numpy
        if self._compiled:
            return self._compiled
        each = NUMPY_MARKET if own_markets else NUMPY_STRIKE
        self._saving += (NUMPY_CALL + count * each) * (1 if outputs == 1 else 2)
        return self.within(math.inf if wish == "1" else self._saving)

    def within(self, seconds: float) -> Kernel:
        """The compiled kernel if it can be had for a wait of this long, and otherwise NumPy's."""
        for wait in LOADING, COMPILING:
            # While one thread waits for the compiler the others go on with NumPy, as does a forked child.
            if self._longest_wait_tried < wait <= seconds and _compiler.acquire(blocking=False):
                try:
                    if not self._compiled and (passes := _obtained(self._law, may_compile=wait == COMPILING)):
                        self._compiled = partial(self._price, passes)
                    self._longest_wait_tried = wait
                finally:
                    _compiler.release()
        return self._compiled or self.by_numpy

    def by_numpy(self, *arguments: Any) -> int:
        return self._price(self._numpy_passes, *arguments)

    def with_a_fine_step(self, *arguments: Any) -> int:
        """One contour by NumPy, with half the step of the usual passes, for outputs that are to cancel."""
        passes = self._allowing_for_switches(self._numpy_passes)
        return passes(*arguments[:-2], False, 2 * TAME_NATS, 2 * TAME_NATS)

    def _allowing_for_switches(self, passes: Passes) -> Passes:
        if not self._law.switches:
            return passes
        return partial(with_switches, self._law, passes, lambda law: kernels_of(law)._numpy_passes)

    def _price(self, passes: Passes, *arguments: Any) -> int:
        """Nearly every option is done after the first call of `passes`."""
        *rows_and_outputs, series, contour = arguments
        passes = self._allowing_for_switches(passes)
        left = passes(*rows_and_outputs, series, 0.0, TAME_NATS if contour else 0.0)
        if not (left and contour):
            return left
        options = Options(*rows_and_outputs)
        if not self._law.balanced:
            halve_the_step(options, self._law, passes)
        return len(options.unresolved())

    def _numpy_passes(self, common: Row, own: Row, *rest: Any) -> int:
        kernel = self._many_markets if varies(common) else self._one_market
        return int(kernel(_plain(common), _plain(own), *rest))


kernels_of = lru_cache(maxsize=256)(Kernels)
"""The kernels of a law, which all its payoffs share."""

_compiler = threading.Lock()
_by_digest: dict[str, Passes | None] = {}


def _plain(row: Row) -> list[Number]:
    return [entry if type(entry) is np.ndarray and entry.ndim else float(entry) for entry in row]


def _obtained(law: Law, may_compile: bool) -> Passes | None:
    """The compiled kernel of a law: from memory, from the cache or, if that is allowed, from the compiler."""
    from mellin.runtime.pricing.drivers import kernel_cache

    try:
        digest = kernel_cache.digest_of(law)
        entry = kernel_cache.finished_entry(digest)
        if digest in _by_digest or not (entry or may_compile):
            return _by_digest.get(digest)
        from mellin.runtime.pricing.drivers.compilation import compile_kernel, load_kernel
    except ImportError:
        # Numba is not installed, or refuses to load beside a NumPy that is newer than it knows.
        return None
    if entry and (kernel := load_kernel(law, digest, entry)):
        _by_digest[digest] = kernel
    elif may_compile:
        _by_digest[digest] = compile_kernel(law, digest)
    return _by_digest.get(digest)
