"""The expiry of each quote: from the caller, a column, a symbol, a title or the name of the file."""

import datetime
from collections.abc import Iterator, Sequence
from itertools import pairwise

from mellin.runtime.errors import InputError
from payoffs.chains.cells.column_names import TENOR_UNITS
from payoffs.chains.cells.dates import DateOrders, Day, orders_of, possible_dates, readings_of
from payoffs.chains.cells.numerals import is_missing, rough_value
from payoffs.chains.cells.titles import DateMention
from payoffs.chains.files.sheets import Cell
from payoffs.chains.quotes.quote_date import of_one_day
from payoffs.chains.reading_log import ReadingLog, flag
from payoffs.chains.table.listing import FILE_NAME, Listing, QuoteEntry, advice_on_column, column_cells

_SETTLEMENT_LAG = datetime.timedelta(4)
"""How far a column and a symbol may differ. A symbol may name the Saturday after the last day of trading, and
a holiday may lie between."""

_COMPARED_DATES = 5
"""Only the last few stated days are compared with the file's name. More would only cost time."""


def dated_listing(listing: Listing, date: Day, expiry: Day, order: str | None, log: ReadingLog) -> Listing:
    """The entries of one day, each with its expiry. `date`, `expiry` and `order` are the caller's."""
    entries, mentions = listing.entries, listing.mentions
    cells = column_cells(entries, "expiry")
    # A single date above the quotes is more likely their day than their expiry.
    has_headings = len({entry.heading.text for entry in entries if entry.heading}) > 1
    if expiry and not has_headings:
        cells = _completed(cells, expiry)
    orders = _date_orders(listing, cells, date, expiry, order)
    if has_headings and _are_headings_quote_dates(entries, mentions, orders, expiry):
        has_headings, mentions = False, [m for m in mentions if m.kind or m.place == FILE_NAME]
    expiries = list(_own_expiries(entries, cells, orders, has_headings))
    if not any(expiries) and not any(entry.columns.roles.keys() & TENOR_UNITS for entry in entries):
        expiries = [expiry or _common_expiry(listing, mentions, orders, date, log)] * len(entries)
    entries = [entry._replace(expiry=own) for entry, own in zip(entries, expiries, strict=True)]
    return of_one_day(listing._replace(entries=entries), orders, date, log)


def _are_headings_quote_dates(
    entries: Sequence[QuoteEntry], mentions: Sequence[DateMention], orders: DateOrders, expiry: Day
) -> bool:
    """Whether the bare dates above several tables are the days of their quotes, and not their expiries.

    They are if the tenors do not rise with them, or if a single expiry is stated and is later than them all.
    """
    headings = {h: max(orders.dates_of(h.text)) for h in {entry.heading for entry in entries} if h}
    is_day_stated = any(mention.kind == "date" and mention.place != FILE_NAME for mention in mentions)
    if is_day_stated or any(heading.kind or heading.days is not None for heading in headings):
        return False
    tenors = {(headings[e.heading], t) for e in entries if e.heading and (t := _tenor(e)) is not None}
    pairs = pairwise(sorted(tenors))
    if any(day == next_day or tenor > next_tenor for (day, tenor), (next_day, next_tenor) in pairs):
        return True
    stated = [m.text for m in mentions if m.kind == "expiry" or (m.kind is None and m.place == FILE_NAME)]
    expiries = {expiry} if expiry else {min(orders.dates_of(text)) for text in stated}
    return len(expiries) == 1 and max(headings.values()) < min(expiries)


def _tenor(entry: QuoteEntry) -> float | None:
    return rough_value(next((entry.cell(unit) for unit in TENOR_UNITS if entry.has_column(unit)), ""))


def _completed(cells: list[Cell], given: datetime.date) -> list[Cell]:
    """Expiries such as "Jun 21" or "Jun 2024" become the given one where they fit it, and else empty."""
    texts = {c: f"{c:.0f}" if isinstance(c, float) else c for c in set(cells) if not readings_of(c)}
    # One form serves all the cells, so that "Jun 21" and "Jun 24" cannot both be 21 June 2024.
    for form in "{0} {1:%Y}", "{1:%d} {0}", "{1:%d}/{0}", "{0}{1:%d}", "{0}-{1:%d}":
        if fits := {c for c, text in texts.items() if given in possible_dates(form.format(text, given))}:
            return [given if cell in fits else "" if cell in texts else cell for cell in cells]
    return cells


def _date_orders(
    listing: Listing, expiries: list[Cell], date: Day, expiry: Day, order: str | None
) -> DateOrders:
    """The possible orders of day, month and year. A date that is stated twice may show its order."""
    entries, mentions = listing.entries, listing.mentions
    dates = dict.fromkeys(entry.cell("date") for entry in entries)
    pairs = zip(expiries, entries, strict=True)
    with_symbols = dict.fromkeys((cell, entry.contract.expiry) for cell, entry in pairs if entry.contract)
    in_file_name = [mention.text for mention in mentions if mention.place == FILE_NAME]
    in_titles = [mention for mention in mentions if mention.place != FILE_NAME]
    stated = [*dates, *(mention.text for mention in in_titles if mention.kind != "expiry")]
    twice = [*with_symbols, *((cell, name) for cell in stated[-_COMPARED_DATES:] for name in in_file_name)]
    known = [(cell, min(days)) for cell, other in twice if len(days := possible_dates(other)) == 1]
    if date and len(dates) == 1:
        known += [(cell, date) for cell in stated]
    if expiry and len(set(expiries)) == 1:
        known.append((expiries[0], expiry))
    cells = dict.fromkeys([*expiries, *dates, *(symbol for _, symbol in with_symbols)])
    return orders_of(order, cells, [mention.text for mention in in_titles], known)


def _own_expiries(
    entries: Sequence[QuoteEntry], cells: list[Cell], orders: DateOrders, has_headings: bool
) -> Iterator[Day]:
    """The expiry that each entry states, found once for all the entries that state it in the same way."""
    found: dict[tuple[object, ...], Day] = {}
    for entry, cell in zip(entries, cells, strict=True):
        key = cell, entry.contract and entry.contract.expiry, entry.heading, entry.has_column("expiry")
        if key not in found:
            found[key] = _own_expiry(entry, cell, orders, has_headings)
        yield found[key]


def _own_expiry(entry: QuoteEntry, cell: Cell, orders: DateOrders, has_headings: bool) -> Day:
    """From the column if the symbol does not contradict it, or else from the symbol, or else the heading."""
    place, heading = entry.row.place, entry.heading
    by_symbol = entry.contract and orders.date_of(entry.contract.expiry, "expiry", place)
    if readings_of(cell):
        by_column = orders.date_of(cell, "expiry", place)
        if not by_symbol or abs(by_column - by_symbol) <= _SETTLEMENT_LAG:
            return by_column
        # A spreadsheet in another country may have swapped day and month. Any other difference is an error.
        if (by_column.year, by_column.day, by_column.month) != by_symbol.timetuple()[:3]:
            raise InputError(
                f"{place}: the expiry is {by_column}, but the contract's symbol says {by_symbol}"
            )
    if by_symbol:
        return by_symbol
    if not is_missing(cell):
        # A cell such as "May 17" has its year in the heading above it.
        above = orders.dates_of(heading.text) if heading else []
        completed = [day for day in above if day in possible_dates(f"{cell} {day.year}")]
        return completed[0] if completed else orders.date_of(cell, "expiry", place)
    if heading and not entry.has_column("expiry") and (has_headings or heading.kind == "expiry"):
        return orders.date_of(heading.text, "expiry", heading.place)
    return None


def _common_expiry(
    listing: Listing, mentions: Sequence[DateMention], orders: DateOrders, date: Day, log: ReadingLog
) -> datetime.date:
    """The expiry of all entries: the date that a title labels so, or else the only date after the quotes."""
    if any(entry.has_column("date") for entry in listing.entries):
        date = of_one_day(listing, orders, date, ReadingLog()).date
    labelled = [mention for mention in mentions if mention.kind == "expiry"]
    stated = {day for m in mentions if m.kind in ("date", "saved") for day in orders.dates_of(m.text)}
    places = {
        orders.date_of(mention.text, "expiry", mention.place): mention.place
        for mention in labelled or [m for m in mentions if m.kind is None]
        if labelled or not ({date, *stated} & set(orders.dates_of(mention.text)))
    }
    # Without a stated date, the earlier of two is that of the quotes.
    start = date or min(stated or (places if len(places) == 2 else ()), default=datetime.date.min)
    later = [day for day in places if labelled or day > start]
    if len(later) != 1:
        also = "" if date or stated else f", and the date of the quotes with {flag('date')}"
        raise InputError(
            f"the chain does not state its expiry: give it with {flag('expiry')}{also}; "
            f"or {advice_on_column(listing.entries[0], 'expiry')}"
        )
    log.notes.append(f"The expiry is from {places[later[0]]}.")
    return later[0]
