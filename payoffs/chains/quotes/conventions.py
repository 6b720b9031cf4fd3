"""Which quotes are calls, where nothing but their prices says so.

Conventions that a file does not state, but that its prices show.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from mellin.runtime.errors import InputError
from payoffs.chains.cells.numerals import is_missing, values_by_mark
from payoffs.chains.cells.titles import names_prices
from payoffs.chains.chain import Cell, ReadingLog, by_maturity, option, quoted
from payoffs.chains.quotes.forwards import ParityLine, line_through, pairs_of
from payoffs.chains.quotes.quote_arrays import QuoteArrays, screened
from payoffs.chains.table.listing import Listing, QuoteEntry

_CLEAR = 0.9
"""The share of all the movement from strike to strike that must be in one direction."""

_MOST_COLUMNS = 100
"""The columns that are searched for codes, each in every row. Vendors' files have fewer."""

_LEAST_GROWTH = 0.25
"""A price out of the money grows with at least about the power 1/2 of the maturity, and a volatility hardly
at all. This power lies midway."""


def with_kinds(quotes: QuoteArrays, listing: Listing, log: ReadingLog) -> QuoteArrays:
    """As the strike rises, calls get cheaper and puts dearer. That confirms or reverses what was assumed."""
    entries = [listing.entries[number] for number in quotes.entry]
    found = _by_codes(quotes, entries, log)
    if found is None:
        found = _confirmed(quotes, entries, log)
    titles = (title for run in listing.runs for title in run.titles)
    if entries[0].row.is_from_grid and not any(names_prices(title.text) for title in titles):
        _check_prices(found, entries[0].header.place)
    return found


def _confirmed(quotes: QuoteArrays, entries: Sequence[QuoteEntry], log: ReadingLog) -> QuoteArrays:
    assumed = [entry for entry in entries if entry.is_assumed]
    if not assumed and len(set(quotes.is_call)) == 1 and _agreement(quotes) <= -_CLEAR:
        kind, trend = ("calls", "rise") if quotes.is_call[0] else ("puts", "fall")
        raise InputError(f"the options are listed as {kind}, but their prices {trend} with the strike")
    has_sides = all(entry.columns.is_assumed for entry in assumed)
    is_all = len(assumed) == len(entries)
    if has_sides:
        if not is_all or _agreement(quotes) >= 0:
            return quotes
        log.notes.append("The puts are on the left: their prices rise with the strike.")
        return replace(quotes, is_call=~quotes.is_call)
    if not is_all or abs(agreement := _agreement(quotes)) < _CLEAR:
        raise InputError(
            f"{assumed[0].row.place}: nothing says whether this is a call or a put, and the prices do not "
            "show it: add a column 'type' with C or P, or name a column of types, or columns such as "
            f"'call bid' and 'put price', with {option('columns', 'type')}"
        )
    kind, trend = ("calls", "fall") if agreement > 0 else ("puts", "rise")
    log.notes.append(f"The options are {kind}: their prices {trend} with the strike.")
    return replace(quotes, is_call=quotes.is_call == (agreement > 0))


def _by_codes(quotes: QuoteArrays, entries: Sequence[QuoteEntry], log: ReadingLog) -> QuoteArrays | None:
    """A column of two codes, such as 1 and -1, under one of which prices fall, and under the other rise.

    Vendors disagree on whether 0 or 1 is the call, so no convention is trusted.
    """
    if len(set(quotes.is_call)) > 1 or any(e.columns.roles.keys() & {"kind", "symbol"} for e in entries):
        return None
    as_calls = replace(quotes, is_call=np.ones(len(entries), bool))
    for column in islice(entries[0].header.cells | entries[0].row.cells, _MOST_COLUMNS):
        if not (codes := _two_codes(entries, column)):
            continue
        cells = [_code(entry.row.at(column)) for entry in entries]
        is_first, is_second = (np.array([cell == code for cell in cells]) for code in codes)
        first, second = _agreement(as_calls[is_first]), _agreement(as_calls[is_second])
        if first * second < 0 and min(abs(first), abs(second)) >= _CLEAR:
            name = entries[0].header.at(column)
            call, put = map(quoted, codes if first > 0 else codes[::-1])
            log.notes.append(
                f"In the column {quoted(name)}, prices show that {call} is a call and {put} a put."
            )
            usable = screened({"neither call nor put": ~(is_first | is_second)}, log)
            return replace(quotes, is_call=is_first == (first > 0))[usable]
    return None


def _two_codes(entries: Sequence[QuoteEntry], column: int) -> list[Cell]:
    codes: dict[Cell, None] = {}
    for entry in entries:
        if not is_missing(cell := entry.row.at(column)):
            codes[_code(cell)] = None
        if len(codes) > 2:
            return []
    return list(codes) if len(codes) == 2 else []


def _code(cell: Cell) -> Cell:
    return next(iter(values_by_mark(cell).values()), str(cell).casefold())


def _agreement(quotes: QuoteArrays) -> float:
    """From 1 if all prices move with the strike as their kinds demand, to -1 if all move against that."""
    net = total = 0.0
    for expiry in (quotes[chosen] for chosen in by_maturity(quotes.maturity)):
        for side, sign in (expiry[expiry.is_call], -1), (expiry[~expiry.is_call], 1):
            order = np.argsort(side.strike, kind="stable")
            steps = np.diff(side.price[order])
            # Two prices at one strike speak for neither kind.
            net += sign * steps[np.diff(side.strike[order]) > 0].sum()
            total += abs(steps).sum()
    return net / total if total else 0.0


def _check_prices(quotes: QuoteArrays, place: str) -> None:
    """A table with a column for each expiry does not say what it holds, and many hold volatilities."""
    if _agreement(quotes) < _CLEAR or not _grows_with_maturity(quotes):
        raise InputError(
            f"{place}: the table has a column for each expiry, but its numbers do not move like prices, and "
            "may be volatilities: if they are prices, say so in a title such as 'call prices'"
        )


def _grows_with_maturity(quotes: QuoteArrays) -> bool:
    """Whether some option's price does, from its first expiry to its last. True if none has two."""
    order: Any = np.lexsort((quotes.maturity, quotes.strike, quotes.is_call))
    is_new = (np.diff(quotes.strike[order]) != 0) | np.diff(quotes.is_call[order])
    first, last = order[np.r_[True, is_new]], order[np.r_[is_new, True]]
    time, price = quotes.maturity[last] / quotes.maturity[first], quotes.price[last] / quotes.price[first]
    return bool(np.all(time == 1) or np.any(price > time**_LEAST_GROWTH))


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
