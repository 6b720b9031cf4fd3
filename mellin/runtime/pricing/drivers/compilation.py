"""The loop driver for one law, compiled by Numba or loaded from `kernel_cache`."""

import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.core.errors import NumbaError
from numba.extending import register_jitable

from mellin.runtime.arithmetic.numba_primitives import NUMBA, NUMBA_SUBSTITUTES, model_tuple
from mellin.runtime.pricing.drivers import kernel_cache, loop_driver
from mellin.runtime.pricing.drivers.array_batch import Options, PriceAll
from mellin.runtime.pricing.law_and_contract import Law, linker_for_law
from mellin.runtime.pricing.packs import Pack, varies
from mellin.runtime.pricing.tolerances import Schedule

SIGNATURE = "intp(f8[:, :], f8[:, :], f8[:, ::1], f8[:, ::1], i1[::1], b1, f8, f8)"
"""The types of the function in `kernel_cache.ENTRY_SOURCE`."""

INLINED = {
    *("moneyness_at", "series_sum", "_tail_integral", "prefactor_of", "powers_of", "row_sums"),
    *("needs_more_terms", "integrand_at", "log_curve", "_fill_terms", "shift_terms", "_exp_by_squaring"),
    *("_integrate_option", "_accept_leg", "_node_sums", "leg_integral"),
    *("power_price", "coefficient_of", "is_impossible", "outputs_are_accurate", "makes_pass", "moments_of"),
}
"""The functions that run for each market, option or node. Inlining all would double the compile time."""

REORDERED = {"row_sums", "_node_sums"}
"""The sums whose terms may be added in any order, so that they can be vectorised.

tests/pricing/test_compiling.py checks that each name in these two sets is that of one function of a kernel.
"""


def load_kernel(law: Law, digest: str, entry: Path) -> PriceAll | None:
    """The kernel from the cache, without ever compiling. If that fails, the cache is discarded."""
    if numba.config.DISABLE_JIT:
        return None
    try:
        with event.install_listener("numba:compile", _ForbidCompiling(digest)):
            return _adapted(_entry_point(law, digest, entry))
    except Exception:
        # A damaged file can raise anything while it is unpickled.
        kernel_cache.discard(digest)
        return None


def compile_kernel(law: Law, digest: str) -> PriceAll | None:
    """The kernel, compiled now and cached if possible. None if the law calls a function that Numba lacks."""
    if numba.config.DISABLE_JIT:
        return None
    if sys.stderr and sys.stderr.isatty():
        print("mellin: compiling this model, which takes about half a minute", file=sys.stderr, flush=True)
    entry = kernel_cache.new_entry(digest)
    try:
        compiled = _entry_point(law, digest, entry)
    except (NumbaError, OSError):
        # The second means that the disk is full. Either way NumPy still gives the prices.
        kernel_cache.discard(digest)
        return None
    if entry:
        kernel_cache.mark_finished(entry)
    return _adapted(compiled)


class _ForbidCompiling(event.Listener):
    """Stops Numba from compiling a kernel that it was expected to find in its cache."""

    def __init__(self, digest: str) -> None:
        self._digest = digest

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].__qualname__.endswith(self._digest):
            raise LookupError("the kernel is not in the cache")

    def on_end(self, ended: Any) -> None:
        pass


def link_for_numba(law: Law, wrap: Callable[[FunctionType], Any]) -> Any:
    """The loop driver, linked for the law. `wrap` is applied to it and to every function that it calls."""
    names = NUMBA | {"model_tuple": model_tuple(len(law.parameters))}
    link = linker_for_law(law, names, wrap=wrap, substitutes=NUMBA_SUBSTITUTES, float64=True)
    return link(loop_driver.price_all)


def _entry_point(law: Law, digest: str, entry: Path | None) -> Any:
    """The compiled function of the entry file, which calls the kernel. Without a file nothing is cached."""

    def options_for(function: FunctionType) -> dict[str, Any]:
        # Cached machine code finds a function by its module and name, and must not find that of another law.
        function.__qualname__ = f"{function.__name__}_{digest}"
        function.__module__ = function.__globals__["__name__"] = __name__
        # LLVM's "contract" allows fused multiply-adds. The other two let it reorder sums.
        fastmath = {"contract", "reassoc", "nsz"} if function.__name__ in REORDERED else {"contract"}
        return {"error_model": "numpy", "fastmath": fastmath}

    def jitable(function: FunctionType) -> Any:
        return register_jitable(forceinline=function.__name__ in INLINED, **options_for(function))(function)

    namespace = {"kernel": link_for_numba(law, jitable), "Schedule": Schedule}
    exec(compile(kernel_cache.ENTRY_SOURCE, entry or "<kernel>", "exec"), namespace)
    price_all = namespace["price_all"]
    return numba.njit(SIGNATURE, nogil=True, cache=entry is not None, **options_for(price_all))(price_all)


def _adapted(compiled: Any) -> PriceAll:
    """Adapt the compiled function, which takes matrices, to packs of floats and arrays."""

    def price_all(options: Options, schedule: Schedule) -> Any:
        shared_pack, option_pack, values, errors, methods = options
        count = len(values)
        shared = _matrix(shared_pack, count) if varies(shared_pack) else _one_line(shared_pack)
        is_one_option = count == 1 and not varies(option_pack)
        by_option = _one_line(option_pack) if is_one_option else _matrix(option_pack, count)
        return compiled(shared, by_option, values, errors, methods, *schedule)

    return price_all


def _one_line(pack: Pack) -> Any:
    """A pack without arrays, as a matrix of one line. This is about four times as fast as `_matrix`."""
    return np.array(pack, float, ndmin=2)


def _matrix(pack: Pack, count: int) -> Any:
    """The pack of `count` options as a matrix that is indexed by [option, entry]."""
    columns = np.empty((len(pack), count))
    for i, entry in enumerate(pack):
        columns[i] = entry
    return columns.T
