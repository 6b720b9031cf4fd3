"""What the prices show where a source does not state it: which quotes are calls, and the units."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from mellin.runtime.errors import InputError
from payoffs.chains.cells.numerals import is_missing, rough_value
from payoffs.chains.cells.titles import names_prices
from payoffs.chains.files.sheets import Cell
from payoffs.chains.quotes.forwards import ParityLine, parity_line, parity_pairs
from payoffs.chains.quotes.quote_arrays import QuoteArrays, usable_mask
from payoffs.chains.reading_log import ReadingLog, column_flag, quoted
from payoffs.chains.table.listing import Listing, QuoteEntry

_CLEAR_TREND = 0.9
"""A `_trend` of this size decides the type. It lets 5% of the movement go the wrong way, for stale quotes."""

_MOST_COLUMNS = 100
"""So many columns are searched for codes of types, each in every row. Vendors' files have fewer."""

_LEAST_GROWTH = 0.25
"""A price out of the money grows with at least about the power 1/2 of the maturity, and a volatility hardly
at all. This power lies midway."""

_UNIT_ASSET_TOLERANCE, _MOST_INVERSE_FORWARD = 0.05, 0.2
"""In units of the underlying, the parity line is 1 − strike/forward. Its intercept is within the first of 1,
and its slope is below the second for any forward above 5. In money, the slope is a discount factor near 1."""

_LEAST_COIN_STRIKE = 100
"""Under a coin's symbols, calls that all cost less than 1 at strikes above this are priced in the coin."""

_DISCOUNT_RANGE, _STRIKE_TO_SPOT = (0.5, 1.1), 3
"""Strikes are in thousandths if dividing them by 1,000 gives a discount factor in this range or, without
parity, a median strike within this factor of the spot. Both are wide, as the other unit is far off."""


def with_option_types(quotes: QuoteArrays, listing: Listing, log: ReadingLog) -> QuoteArrays:
    """As the strike rises, calls get cheaper and puts dearer. That confirms or reverses an assumed type."""
    entries = [listing.entries[number] for number in quotes.entry]
    found = _from_codes(quotes, entries, log) or _from_trend(quotes, entries, log)
    if entries[0].row.is_from_grid and not any(names_prices(title.text) for title in listing.sheet_titles):
        _check_grid_of_prices(found, entries[0].header.place)
    return found


def _from_trend(quotes: QuoteArrays, entries: Sequence[QuoteEntry], log: ReadingLog) -> QuoteArrays:
    """Assumed types follow the trend of the prices. A single stated type must not contradict it."""
    assumed = [entry for entry in entries if entry.is_assumed]
    if not assumed and len(set(quotes.is_call)) == 1 and _trend(quotes) <= -_CLEAR_TREND:
        name, direction = ("calls", "rise") if quotes.is_call[0] else ("puts", "fall")
        raise InputError(f"the options are listed as {name}, but their prices {direction} with the strike")
    only_sides_are_assumed = all(entry.columns.is_assumed for entry in assumed)
    all_are_assumed = len(assumed) == len(entries)
    if only_sides_are_assumed:
        if not all_are_assumed or _trend(quotes) >= 0:
            return quotes
        log.notes.append("The puts are on the left: their prices rise with the strike.")
        return replace(quotes, is_call=~quotes.is_call)
    if not all_are_assumed or abs(trend := _trend(quotes)) < _CLEAR_TREND:
        raise InputError(
            f"{assumed[0].row.place}: nothing says whether this is a call or a put, and the prices do not "
            "show it: add a column 'type' with C or P, or name a column of types, or columns such as "
            f"'call bid' and 'put price', with {column_flag('type')}"
        )
    name, direction = ("calls", "fall") if trend > 0 else ("puts", "rise")
    log.notes.append(f"The options are {name}: their prices {direction} with the strike.")
    return replace(quotes, is_call=quotes.is_call == (trend > 0))


def _from_codes(quotes: QuoteArrays, entries: Sequence[QuoteEntry], log: ReadingLog) -> QuoteArrays | None:
    """The types from a column of two codes, such as 1 and -1, whose prices have opposite trends.

    Vendors disagree on whether 0 or 1 is the call, so no convention is trusted.
    """
    if len(set(quotes.is_call)) > 1 or any(e.columns.roles.keys() & {"type", "symbol"} for e in entries):
        return None
    as_calls = replace(quotes, is_call=np.ones(len(entries), bool))
    for column in islice(entries[0].header.cells | entries[0].row.cells, _MOST_COLUMNS):
        if not (codes := _two_codes(entries, column)):
            continue
        cells = [_code(entry.row.at(column)) for entry in entries]
        is_first, is_second = (np.array([cell == code for cell in cells]) for code in codes)
        first, second = _trend(as_calls[is_first]), _trend(as_calls[is_second])
        if first * second < 0 and min(abs(first), abs(second)) >= _CLEAR_TREND:
            name = quoted(entries[0].header.at(column))
            call, put = map(quoted, codes if first > 0 else codes[::-1])
            log.notes.append(f"In the column {name}, prices show that {call} is a call and {put} a put.")
            usable = usable_mask({"neither call nor put": ~(is_first | is_second)}, log)
            return replace(quotes, is_call=is_first == (first > 0))[usable]
    return None


def _two_codes(entries: Sequence[QuoteEntry], column: int) -> list[Cell]:
    """The different cells of a column, if there are exactly two."""
    codes: dict[Cell, None] = {}
    for entry in entries:
        if not is_missing(cell := entry.row.at(column)):
            codes[_code(cell)] = None
        if len(codes) > 2:
            return []
    return list(codes) if len(codes) == 2 else []


def _code(cell: Cell) -> Cell:
    return str(cell).casefold() if (value := rough_value(cell)) is None else value


def _trend(quotes: QuoteArrays) -> float:
    """From 1 if all prices move with the strike as their types demand, to -1 if all move the other way."""
    net = total = 0.0
    for expiry in quotes.by_expiry():
        for side, sign in (expiry[expiry.is_call], -1), (expiry[~expiry.is_call], 1):
            order = np.argsort(side.strike, kind="stable")
            changes = np.diff(side.price[order])
            # Two prices at one strike count for neither type.
            net += sign * changes[np.diff(side.strike[order]) > 0].sum()
            total += abs(changes).sum()
    return net / total if total else 0.0


def _check_grid_of_prices(quotes: QuoteArrays, place: str) -> None:
    """Refuse a grid whose numbers do not behave like prices. Many grids hold volatilities."""
    if _trend(quotes) < _CLEAR_TREND or not _grows_with_maturity(quotes):
        raise InputError(
            f"{place}: the table has a column for each expiry, but its numbers do not move like prices, and "
            "may be volatilities: if they are prices, say so in a title such as 'call prices'"
        )


def _grows_with_maturity(quotes: QuoteArrays) -> bool:
    """Whether some option's price grows enough from its first expiry to its last. True if none has two."""
    order: Any = np.lexsort((quotes.maturity, quotes.strike, quotes.is_call))
    is_new = (np.diff(quotes.strike[order]) != 0) | np.diff(quotes.is_call[order])
    first, last = order[np.r_[True, is_new]], order[np.r_[is_new, True]]
    time, price = quotes.maturity[last] / quotes.maturity[first], quotes.price[last] / quotes.price[first]
    return bool(np.all(time == 1) or np.any(price > time**_LEAST_GROWTH))


def in_plain_units(
    quotes: QuoteArrays, entries: Sequence[QuoteEntry], spot: float | None, log: ReadingLog
) -> tuple[QuoteArrays, bool]:
    """The quotes with their strikes in money, and whether their prices are in units of the underlying."""
    lines = [own for expiry in quotes.by_expiry() if (own := parity_line(parity_pairs(expiry)))]
    line = ParityLine(*np.median(lines, axis=0)) if lines else None
    if _is_in_underlying(quotes, entries, line):
        log.notes.append("The prices were in units of the underlying, and are converted at each forward.")
        return quotes, True
    if _is_in_thousandths(quotes, line, spot):
        log.notes.append("The strikes were in thousandths, and are divided by 1,000.")
        quotes = replace(quotes, strike=quotes.strike / 1000)
    return quotes, False


def _is_in_underlying(quotes: QuoteArrays, entries: Sequence[QuoteEntry], line: ParityLine | None) -> bool:
    """Whether the prices are in units of the underlying, as on Deribit."""
    if line:
        return abs(line.asset - 1) < _UNIT_ASSET_TOLERANCE and 0 < line.discount < _MOST_INVERSE_FORWARD
    is_coin = all(entry.contract and entry.contract.root in ("BTC", "ETH") for entry in entries)
    is_cheap = np.all(quotes.price[quotes.is_call] < 1) and np.median(quotes.price) < 1
    return bool(is_coin and is_cheap and np.median(quotes.strike) > _LEAST_COIN_STRIKE)


def _is_in_thousandths(quotes: QuoteArrays, line: ParityLine | None, spot: float | None) -> bool:
    """Whether the strikes are in thousandths, as OptionMetrics has them."""
    if line:
        return _DISCOUNT_RANGE[0] < line.discount * 1000 < _DISCOUNT_RANGE[1]
    median = float(np.median(quotes.strike))
    return spot is not None and 1 / _STRIKE_TO_SPOT < median / (spot * 1000) < _STRIKE_TO_SPOT
