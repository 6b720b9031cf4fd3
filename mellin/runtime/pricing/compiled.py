"""`loops` and one law, compiled by Numba and cached on disk."""

import hashlib
import threading
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np

from mellin.runtime.pricing import machine
from mellin.runtime.pricing.arrays.batch import Row, varies
from mellin.runtime.pricing.loops import kernel
from mellin.runtime.pricing.records import Law, linker

SIGNATURE = "intp(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], i1[::1], b1, b1)"

ALLOCATING = {
    *("price_all", "by_series", "by_contour", "_one_side", "begin", "end", "leg_of"),
    *("at_the_money", "_moment_series", "expand", "_plus"),
    *("moment_of", "_fill_factors", "drift_sensitivity", "penalties_of"),
    *("zeros", "matrix", "complex_row", "complex_matrix"),
}
"""The functions that make arrays, and their callers. The others are spared the counting of references.

One of the others that took an array from one of these would never free it.
"""

VECTORISED = {"power_sums", "node_sums"}
"""The sums whose order is free, so that they run on vector registers."""

_lock = threading.Lock()
_kernels: dict[str, Callable[..., int] | None] = {}


def compiled_kernel(law: Law) -> Callable[..., int] | None:
    """The kernel of this law, unless it calls a function that Numba lacks. Laws with one code share one."""
    if numba.config.DISABLE_JIT:
        return None
    digest = _digest(law)
    with _lock:
        if digest not in _kernels:
            try:
                _kernels[digest] = _on_rows(_compile(law, digest))
            except numba.TypingError:
                _kernels[digest] = None
        return _kernels[digest]


def _digest(law: Law) -> str:
    """Numba checks one file for staleness, so the name under which it caches stands for all the code."""
    link = linker(law, {})
    codes = [(f.__code__.co_code, f.__code__.co_names, f.__code__.co_consts) for f in link.linked]
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]
    return hashlib.sha256(
        repr((codes, sources, law.rows, law.dyadic, law.afresh, law.entire)).encode()
    ).hexdigest()[:16]


def _compile(law: Law, digest: str) -> Any:
    def jit(function: FunctionType) -> Any:
        name = function.__name__
        # Cached machine code finds functions by name, and must not find those of another law.
        function.__qualname__, function.__module__ = f"{name}_{digest}", __name__
        function.__globals__["__name__"] = __name__
        fastmath = {"contract", "reassoc", "nsz"} if name in VECTORISED else {"contract"}
        options: dict[str, Any] = {"error_model": "numpy", "fastmath": fastmath, "_nrt": name in ALLOCATING}
        if name != "price_all":
            inline = name not in ALLOCATING
            return numba.njit(
                function, forceinline=inline, no_cpython_wrapper=True, no_cfunc_wrapper=True, **options
            )
        try:
            return numba.njit(SIGNATURE, cache=True, nogil=True, **options)(function)
        except (RuntimeError, OSError):
            # There is no folder in which to keep the cache.
            return numba.njit(SIGNATURE, nogil=True, **options)(function)

    return linker(law, machine.FUNCTIONS, wrap=jit, substitutes=machine.SUBSTITUTES)(kernel.price_all)


def _on_rows(compiled: Any) -> Callable[..., int]:
    def price_all(common: Row, own: Row, values: Any, *rest: Any) -> Any:
        shared = _table(common, len(values)) if varies(common) else np.array(common, float, ndmin=2)
        return compiled(shared, _table(own, len(values)), values, *rest)

    return price_all


def _table(row: Row, count: int) -> Any:
    """A row of floats and arrays as a matrix with a line for each option."""
    table = np.empty((count, len(row)))
    table[:] = [0.0 if type(entry) is np.ndarray else entry for entry in row]
    for i, entry in enumerate(row):
        if type(entry) is np.ndarray:
            table[:, i] = entry
    return table
