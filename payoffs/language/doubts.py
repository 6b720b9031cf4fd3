"""The warning about a comma that may have been meant as part of a number."""

from functools import lru_cache

from mellin.syntax.ambiguities import comma_warning
from mellin.syntax.doubts import warn_of_doubt

_message = lru_cache(maxsize=512)(comma_warning)


def warn_of_commas(text: str) -> None:
    """Warn about text that has been read. Call this outside any cache, so that every reading warns."""
    if message := _message(text):
        warn_of_doubt(message)
