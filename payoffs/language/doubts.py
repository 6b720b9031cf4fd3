"""Warnings about a typed payoff that is well formed, but may not say what was meant."""

import inspect
import warnings
from functools import lru_cache
from types import FrameType

from mellin.syntax.commas import DecimalCommaWarning, comma_warning

_PACKAGES = ("mellin", "payoffs")
_message = lru_cache(maxsize=512)(comma_warning)


def warn_of_doubts(text: str) -> None:
    """Warn about text that has been read. Call this outside any cache, so that every reading warns."""
    if message := _message(text):
        warnings.warn(message, DecimalCommaWarning, stacklevel=_level_of_user(inspect.currentframe()))


def _level_of_user(frame: FrameType | None) -> int:
    """Python shows a warning once for each line, so the line must be the user's and not ours."""
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _PACKAGES:
        frame, level = frame.f_back, level + 1
    return level
