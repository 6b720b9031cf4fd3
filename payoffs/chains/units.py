"""Conventions that a file does not state, but that its prices show."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from payoffs.chains.parity import ParityLine, line_through, pairs_of
from payoffs.chains.quotes.quote_arrays import QuoteArrays
from payoffs.chains.records import ReadingLog, by_maturity
from payoffs.chains.table.listing import QuoteEntry

_THOUSAND = 1000
_COIN_STRIKE = 100
"""Under a coin's symbols, calls that all cost less than 1 at strikes above this are priced in the coin."""


def in_plain_units(
    quotes: QuoteArrays, entries: Sequence[QuoteEntry], spot: float | None, log: ReadingLog
) -> tuple[QuoteArrays, bool]:
    """The quotes with their strikes set right, and whether their prices are in the underlying."""
    line = _typical_line(quotes)
    if _is_in_underlying(quotes, entries, line):
        log.notes.append("The prices were in units of the underlying, and are converted at each forward.")
        return quotes, True
    if _is_in_thousandths(quotes, line, spot):
        log.notes.append("The strikes were in thousandths, and are divided by 1,000.")
        quotes = replace(quotes, strike=quotes.strike / _THOUSAND)
    return quotes, False


def _typical_line(quotes: QuoteArrays) -> ParityLine | None:
    lines = [line_through(pairs_of(quotes[chosen])) for chosen in by_maturity(quotes.maturity)]
    return ParityLine(*np.median(found, axis=0)) if (found := list(filter(None, lines))) else None


def _is_in_underlying(quotes: QuoteArrays, entries: Sequence[QuoteEntry], line: ParityLine | None) -> bool:
    """As on Deribit. Parity then reads call - put = 1 - strike/forward."""
    if line:
        return abs(line.asset - 1) < 0.05 and 0 < line.discount < 0.2
    is_coin = all(entry.contract and entry.contract.root in ("BTC", "ETH") for entry in entries)
    is_cheap = np.all(quotes.price[quotes.is_call] < 1) and np.median(quotes.price) < 1
    return bool(is_coin and is_cheap and np.median(quotes.strike) > _COIN_STRIKE)


def _is_in_thousandths(quotes: QuoteArrays, line: ParityLine | None, spot: float | None) -> bool:
    """As OptionMetrics has them."""
    if line:
        return 0.5 < line.discount * _THOUSAND < 1.1
    return spot is not None and 1 / 3 < float(np.median(quotes.strike)) / (spot * _THOUSAND) < 3
