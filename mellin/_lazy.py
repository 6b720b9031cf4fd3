"""Package attributes that are imported on first use."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def lazy_exports(package: str, homes: Mapping[str, str]) -> Callable[[str], Any]:
    """A module-level `__getattr__` that finds each name in the module that `homes` gives for it."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        from mellin.runtime.arithmetic.precision import mpmath_lock

        # A fork waits for this lock, so that no child process inherits a module that is half imported.
        with mpmath_lock:
            value = getattr(import_module(homes[name]), name)
        setattr(import_module(package), name, value)
        return value

    return find
