"""`loops` and one law, compiled by Numba or loaded from its cache."""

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

from mellin.runtime.arithmetic import numba_primitives
from mellin.runtime.pricing.drivers import kernel_cache, loop_driver
from mellin.runtime.pricing.drivers.array_batch import Row, varies
from mellin.runtime.pricing.law_and_contract import Law, linker_for_law

SIGNATURE = "intp(f8[:, :], f8[:, :], f8[:, ::1], f8[:, ::1], i1[::1], b1, f8, f8)"

INLINED = {
    *("moneyness", "series_sum", "_one_function", "head_of", "powers_of", "row_sums", "is_too_short"),
    *("node", "log_curve", "_fill_terms", "move_terms", "_moderate_exp"),
    *("_integrate", "_finish", "node_sums", "integral_of"),
    *("amount_of", "coefficient_of", "with_monomial", "all_accurate"),
}
"""What runs for each option or each node. Inlining all the rest too would double the time of compiling."""

REORDERED = {"row_sums", "node_sums"}
"""The sums whose terms may be added in any order, which lets them run on vector registers."""


def load_kernel(law: Law, digest: str, entry: Path) -> Callable[..., int] | None:
    """The kernel from the cache, without ever compiling. A cache that does not yield it is discarded."""
    if numba.config.DISABLE_JIT:
        return None
    try:
        with event.install_listener("numba:compile", _Refusal(digest)):
            return _on_rows(_entry_point(law, digest, entry))
    except Exception:
        # A damaged file can raise anything while it is unpickled.
        kernel_cache.discard(digest)
        return None


def compile_kernel(law: Law, digest: str) -> Callable[..., int] | None:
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
    return _on_rows(compiled)


class _Refusal(event.Listener):
    """Stops Numba from compiling a kernel that it was expected to find in its cache."""

    def __init__(self, digest: str) -> None:
        self._digest = digest

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].__qualname__.endswith(self._digest):
            raise LookupError("the kernel is not in the cache")

    def on_end(self, ended: Any) -> None:
        pass


def _entry_point(law: Law, digest: str, entry: Path | None) -> Any:
    """The linked kernel, behind the function of the entry's source file if there is one."""

    def options_for(function: FunctionType) -> dict[str, Any]:
        # Cached machine code finds a function by its module and name, and must not find that of another law.
        function.__qualname__ = f"{function.__name__}_{digest}"
        function.__module__ = function.__globals__["__name__"] = __name__
        fastmath = {"contract", "reassoc", "nsz"} if function.__name__ in REORDERED else {"contract"}
        return {"error_model": "numpy", "fastmath": fastmath}

    def jitable(function: FunctionType) -> Any:
        return register_jitable(forceinline=function.__name__ in INLINED, **options_for(function))(function)

    names = numba_primitives.FUNCTIONS | {"model_tuple": numba_primitives.model_tuple(len(law.parameters))}
    link = linker_for_law(law, names, wrap=jitable, substitutes=numba_primitives.SUBSTITUTES, float64=True)
    namespace = {"kernel": link(loop_driver.price_all)}
    exec(compile(kernel_cache.ENTRY, entry or "<kernel>", "exec"), namespace)
    price_all = namespace["price_all"]
    return numba.njit(SIGNATURE, nogil=True, cache=entry is not None, **options_for(price_all))(price_all)


def _on_rows(compiled: Any) -> Callable[..., int]:
    def price_all(common: Row, own: Row, values: Any, *rest: Any) -> Any:
        shared = _table(common, len(values)) if varies(common) else np.array(common, float, ndmin=2)
        return compiled(shared, _table(own, len(values)), values, *rest)

    return price_all


def _table(row: Row, count: int) -> Any:
    """A row of floats and arrays as a matrix with a line for each option."""
    columns = np.empty((len(row), count))
    for i, entry in enumerate(row):
        columns[i] = entry
    return columns.T
