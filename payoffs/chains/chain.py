"""The usable quotes of an option chain, and the immutable records of arrays on which it is built."""

import datetime
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from payoffs.chains.reading_log import printable, tally

Floats = NDArray[np.float64]
DAYS_IN_A_YEAR = 365
"""The day count is Actual/365."""


@dataclass(frozen=True, eq=False)
class ArrayRecord:
    """A record that is compared by value, and whose arrays are read-only, also after unpickling."""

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


def _same(one: Any, other: Any) -> bool:
    return np.array_equal(one, other, equal_nan=True) if isinstance(one, np.ndarray) else bool(one == other)


@dataclass(frozen=True, eq=False)
class QuoteRecord(ArrayRecord):
    """Arrays with one element for each quote, which `OptionChain` describes."""

    strike: Floats
    maturity: Floats
    is_call: NDArray[np.bool_]
    price: Floats
    forward: Floats
    discount: Floats
    bid: Floats
    ask: Floats
    expiry: NDArray[np.datetime64]

    def __getitem__(self, chosen: Any) -> Self:
        """The record of the quotes that a mask, a slice or an array of indices selects."""
        return replace(self, **{name: np.atleast_1d(x[chosen]) for name, x in self._arrays().items()})


@dataclass(frozen=True, eq=False, repr=False)
class OptionChain(QuoteRecord):
    """Each array has an element for each quote, in order of maturity and strike. `chain[mask]` selects some.

    `price` is the middle of `bid` and `ask`, which are NaN where the source has a single price. `maturity` is
    Actual/365, and `expiry` is NaT where the source gives only a time to maturity. `left_out` pairs each
    reason with a count of quotes, and `notes` say what was inferred, and from where.
    """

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


def by_maturity(maturity: Any) -> list[Any]:
    """For each expiry, from the nearest to the farthest, the indices of its quotes."""
    order = np.argsort(maturity, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(maturity[order])) + 1)


def evenly_spaced(count: int, most: int) -> Any:
    """At most `most` of the indices below `count`, spaced evenly from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
