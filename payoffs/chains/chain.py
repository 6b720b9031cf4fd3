"""What the stages of the reader share, and the base of the results that hold arrays.

The usable quotes of an option chain.
"""

import datetime
import numbers
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from decimal import Decimal
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mellin.runtime.errors import InputError

Cell = str | float | datetime.date
"""An empty cell is the empty string."""

UNSAVED = "<formula>"
"""The cell of a formula whose value the workbook does not hold."""

LINES_TO_HEADER = 200
"""How far down a header is looked for, to find the separator or to word a refusal. Exports need about ten."""


class SheetRow(NamedTuple):
    """The cells that are not empty, by their column. `length` counts the empty ones too.

    `place` names the row in a message. A row `is_from_grid` if `grids` has rewritten it.
    """

    place: str
    cells: dict[int, Cell]
    length: int
    is_cut_short: bool = False
    is_from_grid: bool = False

    def at(self, column: int | None) -> Cell:
        return "" if column is None else self.cells.get(column, "")


class Sheet(NamedTuple):
    """The rows that are not empty. `separator` is that of a text file."""

    name: str
    rows: list[SheetRow]
    separator: str = ""
    counts_from_1904: bool = False


def cell_of(value: Any) -> Cell:
    """For a value from a workbook or a DataFrame."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float | numbers.Real | Decimal) and not isinstance(value, bool):
        return float(value) if value == value else ""
    if isinstance(value, datetime.date):
        # The NaT of pandas is a datetime that differs from itself.
        return value if value == value else ""
    return "" if value is None or str(value) == "<NA>" else str(value)


def check_length(row: SheetRow, header: SheetRow, separator: str) -> None:
    """In a text file, a cell too many shifts those after it. Between spaces, so does an empty one."""
    if separator == " " and row.length != header.length:
        advice = "separate the cells by commas, semicolons or tabs"
    elif separator and row.length > header.length and max(row.cells) >= header.length:
        advice = "a number with the separator in it must be in quotation marks"
    else:
        return
    raise InputError(f"{row.place} has {row.length} cells and its header {header.length}: {advice}")


def with_last_row_marked(
    rows: Sequence[SheetRow], separator: str, among: Callable[[SheetRow], bool] = bool
) -> Sequence[SheetRow]:
    """If the last row of a text alone is short, a download broke off, and may end within a number."""
    if separator and len(rows) > 2 and all(row.length > rows[-1].length for row in filter(among, rows[:-1])):
        return [*rows[:-1], rows[-1]._replace(is_cut_short=True)]
    return rows


class ChainOptions(NamedTuple):
    """What the caller of `read_chain` has stated."""

    date: datetime.date | None
    expiry: datetime.date | None
    spot: float | None
    rate: Any
    dividend: Any
    date_order: str | None
    decimal: str | None


@dataclass
class ReadingLog:
    """What the stages tell the user: how many quotes they left out and why, and what they inferred."""

    left_out: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class ArrayRecord:
    """A record whose arrays cannot be changed, also after pickling, and which is compared by value."""

    def __post_init__(self) -> None:
        for name, array in self._arrays().items():
            frozen = array.copy()
            frozen.flags.writeable = False
            object.__setattr__(self, name, frozen)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, part.name) for part in fields(self))

    def __eq__(self, other: object) -> bool:
        names = (part.name for part in fields(self) if part.compare)
        return type(other) is type(self) and all(_same(getattr(self, n), getattr(other, n)) for n in names)

    def _arrays(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}


class QuoteRecord(ArrayRecord):
    """One in which every array has an entry for each quote."""

    def __getitem__(self, chosen: Any) -> Self:
        """The record of the quotes that a mask, a slice or an array of indices selects."""
        return replace(self, **{name: np.atleast_1d(x[chosen]) for name, x in self._arrays().items()})


def _same(one: Any, other: Any) -> bool:
    return np.array_equal(one, other, equal_nan=True) if isinstance(one, np.ndarray) else bool(one == other)


def by_maturity(maturity: Any) -> list[Any]:
    """The indices of the quotes of each expiry, from the nearest to the farthest."""
    order = np.argsort(maturity, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(maturity[order])) + 1)


def evenly(count: int, most: int) -> Any:
    """At most so many indices below `count`, spread evenly from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def printable(text: str) -> str:
    """With escapes for the characters that would steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def option(name: str, role: str = "ROLE", column: str | None = None) -> str:
    """An option as the command and as Python spell it, for a message. `column` is a quoted name."""
    if name == "columns":
        return f"--column {role}={column or 'NAME'} (columns= in Python)"
    return f"--{name.replace('_', '-')} ({name}= in Python)"


def listed(names: Sequence[str], most: int = 12) -> str:
    """Names for a message, which must stay short."""
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def quoted(cell: Cell) -> str:
    """A cell for a message: short, and without control characters."""
    return repr(f"{cell:.15g}" if isinstance(cell, float) else str(cell)[:60])


def tally(counts: Any) -> str:
    """Pairs of a reason and a count, in words."""
    return ", ".join(f"{count:,} {reason}" for reason, count in counts)


Floats = NDArray[np.float64]
DAYS_IN_A_YEAR = 365


@dataclass(frozen=True, eq=False, repr=False)
class OptionChain(QuoteRecord):
    """Each array has an entry for each quote, in order of maturity and strike. `chain[mask]` selects some.

    `price` is the middle of `bid` and `ask`, which are NaN where the source has a single price. `maturity` is
    Actual/365, and `expiry` is NaT where the source gives only a time to maturity. `left_out` pairs each
    reason with a count of quotes, and `notes` say what was inferred, and from where.
    """

    strike: Floats
    maturity: Floats
    is_call: NDArray[np.bool_]
    price: Floats
    forward: Floats
    discount: Floats
    bid: Floats
    ask: Floats
    expiry: NDArray[np.datetime64]
    date: datetime.date | None
    spot: float | None
    left_out: tuple[tuple[str, int], ...]
    source: str = field(compare=False)
    notes: tuple[str, ...] = field(compare=False)

    def __len__(self) -> int:
        return len(self.strike)

    def __repr__(self) -> str:
        return f"<OptionChain: {self._size()}>"

    def __str__(self) -> str:
        left_out = [f"Left out: {tally(self.left_out)}."] if self.left_out else []
        return "\n".join([f"{printable(self.source)}: {self._size()}", *left_out, *self.notes])

    def _size(self) -> str:
        expiries, day = len(np.unique(self.maturity)), f" on {self.date}" if self.date else ""
        return f"{len(self):,} quotes of {expiries} {'expiry' if expiries == 1 else 'expiries'}{day}"
