"""The float64 kernel of a law: NumPy's at first, and the compiled one once it is worth the wait."""

import math
import os
import threading
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import NUMPY
from mellin.runtime.functions import Number
from mellin.runtime.pricing.drivers import array_driver
from mellin.runtime.pricing.drivers.array_batch import Options, PriceAll
from mellin.runtime.pricing.drivers.further_passes import halve_step_size, price_with_switches
from mellin.runtime.pricing.law_and_contract import Law, linker_for_law
from mellin.runtime.pricing.packs import Pack, varies
from mellin.runtime.pricing.tolerances import LAST_ORDINARY_PASS, Schedule, ordinary_schedule

Kernel = Callable[..., int]
"""kernel(shared_pack, option_pack, values, errors, methods, use_series, use_contour) prices some options.

It reads the two packs (see `packs_of`), tries the methods that the two flags allow, and writes into the three
arrays, which are the fields of `Answers`. It returns how many options remain unresolved. All are positional.
"""

SAVING_PER_CALL, SAVING_PER_STRIKE, SAVING_PER_MARKET = 300e-6, 2e-6, 18e-6
LOADING_TIME, COMPILING_TIME = 1.0, 30.0
"""The seconds that compiled code saves over NumPy, and those that it takes to load or to compile a kernel.

They are rounded timings from one machine, and only their ratios matter. They are fixed, so that a program
makes the same choices on every run.
"""

MOST_CACHED_LAWS = 256


class Kernels:
    """The float64 kernels of one law, and the choice between them.

    A running total counts the seconds that compiled code would have saved so far, the present call included.
    A kernel is loaded or compiled only when that total exceeds the time that this takes.

    `link` copies any function for this law and NumPy's arithmetic.
    """

    def __init__(self, law: Law) -> None:
        self._law = law
        self.link = linker_for_law(law, NUMPY, float64=True)
        self._many_markets = self.link(array_driver.price_all)
        link = linker_for_law(law, NUMPY, substitutes=array_driver.ONE_MARKET_SUBSTITUTES, float64=True)
        self._one_market = link(array_driver.price_all)
        self._compiled: Kernel | None = None
        self._saving = 0.0
        self._longest_wait_tried = 0.0 if law.compilable else math.inf

    def choose(self, count: int, markets_differ: bool, outputs: int) -> Kernel:
        """The kernel for a call that prices this many options. MELLIN_COMPILE=0 or 1 overrides the choice."""
        setting = os.environ.get("MELLIN_COMPILE")
        if setting == "0":
            return self.by_numpy
        if self._compiled:
            return self._compiled
        per_option = SAVING_PER_MARKET if markets_differ else SAVING_PER_STRIKE
        # Greeks count as twice the work of a price.
        self._saving += (SAVING_PER_CALL + count * per_option) * (1 if outputs == 1 else 2)
        return self.compiled_within(math.inf if setting == "1" else self._saving)

    def compiled_within(self, seconds: float) -> Kernel:
        """The compiled kernel if it can be had within this time, and otherwise NumPy's."""
        for wait in LOADING_TIME, COMPILING_TIME:
            # While one thread waits for the compiler the others go on with NumPy, as does a forked child.
            if self._longest_wait_tried < wait <= seconds and _compiler_lock.acquire(blocking=False):
                try:
                    if not self._compiled and (driver := _compiled_driver(self._law, wait == COMPILING_TIME)):
                        self._compiled = partial(self._price, driver)
                    self._longest_wait_tried = wait
                finally:
                    _compiler_lock.release()
        return self._compiled or self.by_numpy

    def by_numpy(self, *arguments: Any) -> int:
        """The `Kernel` that needs no compiler."""
        return self._price(self._numpy_driver, *arguments)

    def with_a_fine_step(self, *arguments: Any) -> int:
        """A `Kernel` for prices whose sum will cancel: only the first fine pass, by NumPy."""
        *fields, _use_series, _use_contour = arguments
        one_pass = Schedule(use_series=False, coarsest=2 * LAST_ORDINARY_PASS, finest=2 * LAST_ORDINARY_PASS)
        return self._allowing_for_switches(self._numpy_driver)(Options(*fields), one_pass)

    def _price(self, driver: PriceAll, *arguments: Any) -> int:
        """The series and the ordinary passes, which resolve nearly every option, then the fine passes."""
        shared_pack, option_pack, values, errors, methods, use_series, use_contour = arguments
        options = Options(shared_pack, option_pack, values, errors, methods)
        price_all = self._allowing_for_switches(driver)
        unresolved = price_all(options, ordinary_schedule(use_series, use_contour))
        if not (unresolved and use_contour):
            return unresolved
        if self._law.needs_path_scan:
            halve_step_size(options, self._law, price_all)
        return len(options.unresolved())

    def _allowing_for_switches(self, driver: PriceAll) -> PriceAll:
        if not self._law.switches:
            return driver
        return partial(price_with_switches, self._law, driver, lambda law: kernels_of(law)._numpy_driver)

    def _numpy_driver(self, options: Options, schedule: Schedule) -> int:
        shared_pack, option_pack, values, errors, methods = options
        price_all = self._many_markets if varies(shared_pack) else self._one_market
        packs = _with_python_floats(shared_pack), _with_python_floats(option_pack)
        return int(price_all(Options(*packs, values, errors, methods), schedule))


kernels_of = lru_cache(maxsize=MOST_CACHED_LAWS)(Kernels)
"""The kernels of a law, which all its payoffs share."""

_compiler_lock = threading.Lock()
"""Held while a kernel is loaded or compiled. It also guards `_drivers_by_digest`."""

_drivers_by_digest: dict[str, PriceAll | None] = {}
"""The compiled code of each law, or None where compiling failed. Copies of a law have the same digest."""


def _with_python_floats(pack: Pack) -> list[Number]:
    """The pack with each scalar as Python's float, which is what the functions of `NUMPY` are fastest on."""
    return [entry if type(entry) is np.ndarray and entry.ndim else float(entry) for entry in pack]


def _compiled_driver(law: Law, may_compile: bool) -> PriceAll | None:
    """The compiled code of a law: from memory, from the cache or, if that is allowed, from the compiler."""
    # These imports are slow, and most programs never get here.
    from mellin.runtime.pricing.drivers import kernel_cache

    try:
        digest = kernel_cache.digest_of(law)
        entry = kernel_cache.finished_entry(digest)
        if digest in _drivers_by_digest or not (entry or may_compile):
            return _drivers_by_digest.get(digest)
        from mellin.runtime.pricing.drivers.compilation import compile_kernel, load_kernel
    except ImportError:
        # Numba is not installed, or refuses to load beside a NumPy that is newer than it knows.
        return None
    if len(_drivers_by_digest) >= MOST_CACHED_LAWS:
        del _drivers_by_digest[next(iter(_drivers_by_digest))]
    if entry and (driver := load_kernel(law, digest, entry)):
        _drivers_by_digest[digest] = driver
    elif may_compile:
        _drivers_by_digest[digest] = compile_kernel(law, digest)
    return _drivers_by_digest.get(digest)
