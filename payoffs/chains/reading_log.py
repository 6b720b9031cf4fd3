"""What the reader tells the user: a log of its decisions, and the common parts of its messages."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

MOST_LISTED = 12
"""The most names that a message lists, which keeps it to a few lines."""


@dataclass
class ReadingLog:
    """The number of quotes that were left out for each reason, and notes on what was inferred."""

    left_out: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)


def flag(name: str) -> str:
    """An argument of `read_chain` as the command and as Python spell it."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"


def column_flag(role: str = "ROLE", quoted_name: str | None = None) -> str:
    return f"--column {role}={quoted_name or 'NAME'} (columns= in Python)"


def listed(names: Sequence[str]) -> str:
    """The first names, and a count of the others."""
    others = len(names) - MOST_LISTED
    return ", ".join(names[:MOST_LISTED]) + (f" and {others:,} more" if others > 0 else "")


def quoted(cell: object) -> str:
    """A cell in quotation marks, cut to about half a line and without control characters."""
    return repr(f"{cell:.15g}" if isinstance(cell, float) else str(cell)[:60])


def printable(text: str) -> str:
    """The text with its control characters escaped, so that a terminal does not act on them."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def tally(counts: Iterable[tuple[str, int]]) -> str:
    """Pairs of a reason and a count as a phrase, such as "3 expired, 1 crossed"."""
    return ", ".join(f"{count:,} {reason}" for reason, count in counts)
