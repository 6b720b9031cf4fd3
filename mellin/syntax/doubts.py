"""Warnings about text that has been read, and may have been meant otherwise."""

import inspect
import warnings

from mellin.runtime.errors import AmbiguousInputWarning

_PACKAGES = ("mellin", "payoffs")


def warn_of_doubt(message: str) -> None:
    """Python shows a warning once for each line, so the line must be the user's and not ours."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AmbiguousInputWarning, stacklevel=level)
