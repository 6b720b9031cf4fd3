"""The expiry of each quote: from an option, a column, a symbol, a title or a name."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress, pairwise
from typing import NamedTuple

from mellin.runtime.errors import InputError
from payoffs.chains.cells.column_names import TERMS_IN_A_YEAR
from payoffs.chains.cells.dates import DateOrders, orders_of, readings_of
from payoffs.chains.cells.numerals import is_missing, values_by_mark
from payoffs.chains.cells.titles import DateMention, mentions_in
from payoffs.chains.chain import Cell, ChainOptions, ReadingLog, option
from payoffs.chains.quotes.quote_date import Day, day_of_quotes
from payoffs.chains.table.listing import FILE_NAME, Listing, QuoteEntry, advice_on_column, filled_down

_SETTLEMENT = datetime.timedelta(4)
"""A symbol may name the Saturday after the last day of trading, and a holiday may lie between."""


class Schedule(NamedTuple):
    """The listing of the quotes of one `date`, and the expiry of each entry that has one."""

    listing: Listing
    date: Day
    expiries: list[Day]


def schedule_of(listing: Listing, options: ChainOptions, log: ReadingLog) -> Schedule:
    entries = listing.entries
    mentions = [mention for title in listing.titles for mention in mentions_in(title)]
    cells = filled_down(entries, "expiry")
    has_sections = len({entry.heading and entry.heading.text for entry in entries} - {None}) > 1
    if options.expiry and not has_sections:
        cells = _completed(cells, options.expiry)
    orders = _orders(entries, cells, mentions, options)
    if has_sections and _are_headings_days(entries, mentions, orders, options.expiry):
        has_sections, mentions = False, [m for m in mentions if m.role or m.place == FILE_NAME]
    expiries = list(_own_expiries(entries, cells, orders, has_sections))
    has_terms = any(entry.columns.roles.keys() & TERMS_IN_A_YEAR.keys() for entry in entries)
    if not any(expiries) and not has_terms:
        expiries = [options.expiry or _common_expiry(listing, mentions, orders, options.date, log)] * len(
            entries
        )
    date, is_current = day_of_quotes(listing, expiries, orders, options.date, log)
    listing = listing.without([None if is_kept else "of another day" for is_kept in is_current], log)
    return Schedule(listing, date, list(compress(expiries, is_current)))


def _are_headings_days(
    entries: Sequence[QuoteEntry], mentions: Sequence[DateMention], orders: DateOrders, given: Day
) -> bool:
    """Bare dates above tables are their expiries, unless a column of terms or a later expiry denies it."""
    terms: dict[DateMention, set[float]] = defaultdict(set)
    for entry in entries:
        if entry.heading:
            cell = next((entry.cell(unit) for unit in TERMS_IN_A_YEAR if unit in entry.columns.roles), "")
            terms[entry.heading].update(list(values_by_mark(cell).values())[:1])
    if any(heading.role or heading.days is not None for heading in terms):
        return False
    if any(mention.role == "date" and mention.place != FILE_NAME for mention in mentions):
        return False
    dated = sorted(
        (orders.dates_of(heading.text)[-1], term) for heading, some in terms.items() for term in some
    )
    if any(
        later < term or (day == other and term != later) for (day, term), (other, later) in pairwise(dated)
    ):
        return True
    stated = [m.text for m in mentions if m.role == "expiry" or (m.role is None and m.place == FILE_NAME)]
    expiries = [given] if given else [orders.dates_of(text)[0] for text in stated]
    return len(set(expiries)) == 1 and all(
        orders.dates_of(heading.text)[-1] < expiries[0] for heading in terms
    )


def _completed(cells: list[Cell], given: datetime.date) -> list[Cell]:
    """Expiries such as "Jun 21" or "Jun 2024" become the given one where they fit it, and else empty."""
    texts = {c: f"{c:.0f}" if isinstance(c, float) else c for c in set(cells) if not readings_of(c)}
    # One form serves all the cells, so that "Jun 21" and "Jun 24" cannot both be 21 June 2024.
    for form in "{0} {1:%Y}", "{1:%d} {0}", "{1:%d}/{0}", "{0}{1:%d}", "{0}-{1:%d}":
        if fits := {
            c for c, text in texts.items() if given in readings_of(form.format(text, given)).values()
        }:
            return [given if cell in fits else "" if cell in texts else cell for cell in cells]
    return cells


def _orders(
    entries: Sequence[QuoteEntry],
    expiries: list[Cell],
    mentions: Sequence[DateMention],
    options: ChainOptions,
) -> DateOrders:
    dates = dict.fromkeys(entry.cell("date") for entry in entries)
    pairs = dict.fromkeys(
        (cell, e.contract.expiry) for cell, e in zip(expiries, entries, strict=True) if e.contract
    )
    named = [mention.text for mention in mentions if mention.place == FILE_NAME]
    titled = [mention for mention in mentions if mention.place != FILE_NAME]
    stated = [*dates, *(mention.text for mention in titled if mention.role != "expiry")]
    repeated = [*pairs, *((cell, name) for cell in stated[-5:] for name in named)]
    known = [(cell, day) for cell, other in repeated for day in _if_certain(other)]
    known += [(cell, options.date) for cell in stated if options.date and len(dates) == 1]
    known += [(cell, options.expiry) for cell in set(expiries) if options.expiry and len(set(expiries)) == 1]
    cells = dict.fromkeys([*expiries, *dates, *(symbol for _, symbol in pairs)])
    return orders_of(options.date_order, cells, [mention.text for mention in titled], known)


def _if_certain(cell: Cell) -> set[datetime.date]:
    dates = set(readings_of(cell).values())
    return dates if len(dates) == 1 else set()


def _own_expiries(
    entries: Sequence[QuoteEntry], cells: list[Cell], orders: DateOrders, has_sections: bool
) -> Iterator[Day]:
    found: dict[tuple[object, ...], Day] = {}
    for entry, cell in zip(entries, cells, strict=True):
        key = cell, entry.contract and entry.contract.expiry, entry.heading, "expiry" in entry.columns.roles
        if key not in found:
            found[key] = _own_expiry(entry, cell, orders, has_sections)
        yield found[key]


def _own_expiry(entry: QuoteEntry, cell: Cell, orders: DateOrders, has_sections: bool) -> Day:
    place, heading = entry.row.place, entry.heading
    by_symbol = entry.contract and orders.date_of(entry.contract.expiry, "expiry", place)
    if readings_of(cell):
        by_column = orders.date_of(cell, "expiry", place)
        if not by_symbol or abs(by_column - by_symbol) <= _SETTLEMENT:
            return by_column
        # A spreadsheet in another country swaps the day and the month where it can.
        if (by_column.year, by_column.day, by_column.month) != by_symbol.timetuple()[:3]:
            raise InputError(
                f"{place}: the expiry is {by_column}, but the contract's symbol says {by_symbol}"
            )
    if by_symbol:
        return by_symbol
    if not is_missing(cell):
        # A cell such as "May 17" has its year in the heading above it.
        above = orders.dates_of(heading.text) if heading else []
        completed = [day for day in above if day in readings_of(f"{cell} {day.year}").values()]
        return completed[0] if completed else orders.date_of(cell, "expiry", place)
    if heading and "expiry" not in entry.columns.roles and (has_sections or heading.role == "expiry"):
        return orders.date_of(heading.text, "expiry", heading.place)
    return None


def _common_expiry(
    listing: Listing, mentions: Sequence[DateMention], orders: DateOrders, given: Day, log: ReadingLog
) -> datetime.date:
    """The one that a title or the file's name calls the expiry, or else the only date after the quotes."""
    date = given
    if any("date" in entry.columns.roles for entry in listing.entries):
        date, _ = day_of_quotes(listing, [None] * len(listing.entries), orders, given, ReadingLog())
    labelled = [mention for mention in mentions if mention.role == "expiry"]
    stated = {day for m in mentions if m.role in ("date", "saved") for day in orders.dates_of(m.text)}
    places = {
        orders.date_of(mention.text, "expiry", mention.place): mention.place
        for mention in labelled or [m for m in mentions if m.role is None]
        if labelled or not ({date, *stated} & set(orders.dates_of(mention.text)))
    }
    # Without a stated date, the earlier of two is that of the quotes.
    start = date or min(stated or (places if len(places) == 2 else ()), default=datetime.date.min)
    later = [day for day in places if labelled or day > start]
    if len(later) != 1:
        also = "" if date or stated else f", and the date of the quotes with {option('date')}"
        raise InputError(
            f"the chain does not state its expiry: give it with {option('expiry')}{also}; "
            f"or {advice_on_column(listing.entries[0], 'expiry')}"
        )
    log.notes.append(f"The expiry is from {places[later[0]]}.")
    return later[0]
