"""The usable quotes of an option chain."""

import datetime
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from payoffs.chains.records import QuoteRecord, printable, tally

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
