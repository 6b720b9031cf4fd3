"""The date of the quotes and the expiry of each: from an option, a column, a symbol, a title or a name."""

import datetime
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from mellin.runtime.errors import InputError
from payoffs.chains.dates import readings_of
from payoffs.chains.entries import FILE_NAME, Listing, QuoteEntry
from payoffs.chains.numerals import is_missing
from payoffs.chains.orders import DateOrders, orders_of
from payoffs.chains.records import Cell, ChainOptions, ReadingLog, option, quoted
from payoffs.chains.titles import DateMention, mentions_in
from payoffs.chains.vocabulary import TERMS_IN_A_YEAR

Day = datetime.date | None

_SETTLEMENT = datetime.timedelta(4)
"""A symbol may name the Saturday after the last day of trading, and a holiday may lie between."""


class Schedule(NamedTuple):
    """For each entry: its expiry, if it has one, and whether it was quoted on `date`."""

    date: Day
    expiries: list[Day]
    is_current: list[bool]


def schedule_of(listing: Listing, options: ChainOptions, log: ReadingLog) -> Schedule:
    entries = listing.entries
    mentions = [mention for title in listing.titles for mention in mentions_in(title)]
    cells = _filled_down([entry.cell("expiry") for entry in entries])
    has_sections = len({entry.heading and entry.heading.text for entry in entries} - {None}) > 1
    if options.expiry and not has_sections:
        cells = _completed(cells, options.expiry)
    orders = _orders(entries, cells, mentions, options)
    expiries = list(_own_expiries(entries, cells, orders, has_sections))
    has_terms = any(entry.columns.roles.keys() & TERMS_IN_A_YEAR.keys() for entry in entries)
    date, is_current = _date_in_column(entries, orders, options.date)
    if not any(expiries):
        if has_terms:
            return Schedule(date, expiries, is_current)
        expiries = [options.expiry or _common_expiry(mentions, orders, date, log)] * len(entries)
    _check_repeats(entries, expiries, is_current)
    return Schedule(date or _date_in_titles(mentions, orders, set(expiries), log), expiries, is_current)


def _filled_down(cells: list[Cell]) -> list[Cell]:
    """Merged cells, and tables that write each expiry only once, leave the cells below it empty."""
    # Both sides of a row may share the cell, so only a third in succession is a repetition.
    if any(cell != "" and cells[n : n + 3] == [cell] * 3 for n, cell in enumerate(cells)):
        return cells
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(filled[-1] if cell == "" else cell)
    return filled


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


def _date_in_column(entries: Sequence[QuoteEntry], orders: DateOrders, given: Day) -> tuple[Day, list[bool]]:
    """Among several days the given one chooses. A single day gives way to it."""
    cells = [entry.cell("date") for entry in entries]
    places = {
        cell: e.row.place for cell, e in zip(cells[::-1], entries[::-1], strict=True) if not is_missing(cell)
    }
    if given and len({tuple(readings_of(cell).values()) for cell in places}) <= 1:
        return given, [True] * len(entries)
    days = {cell: orders.date_of(cell, "date", place) for cell, place in places.items()}
    distinct = sorted(set(days.values()))
    if len(distinct) > 1 and given not in distinct:
        raise InputError(
            f"the quotes are of {len(distinct)} days, from {distinct[0]} to {distinct[-1]}: "
            f"choose one of them with {option('date')}. If these are expiries, name their column 'expiry'; "
            "if they are the days of last trades, remove it"
        )
    date = given or next(iter(distinct), None)
    return date, [len(distinct) < 2 or days.get(cell) == date for cell in cells]


def _common_expiry(
    mentions: Sequence[DateMention], orders: DateOrders, date: Day, log: ReadingLog
) -> datetime.date:
    """The one that a title or the file's name calls the expiry, or else the only date after the quotes."""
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
        raise InputError(f"the chain does not state its expiry: give it with {option('expiry')}{also}")
    log.notes.append(f"The expiry is from {places[later[0]]}.")
    return later[0]


def _check_repeats(entries: Sequence[QuoteEntry], expiries: list[Day], is_current: Sequence[bool]) -> None:
    """Strikes that come again and again belong to expiries in a column whose name is not known."""
    quotes = {
        (str(entry.cell("strike")), str((expiry, entry.is_call, entry.heading)), str(entry.row.cells))
        for entry, expiry, is_kept in zip(entries, expiries, is_current, strict=True)
        if is_kept and not entry.contract and "expiry" not in entry.columns.roles
    }
    repeats = [one[0] for one, other in pairwise(sorted(quotes)) if one[:2] == other[:2]]
    if 4 * len(repeats) > len(quotes):
        raise InputError(
            f"strikes such as {quoted(repeats[0])} come several times, so there seem to be several expiries "
            "or types: name their column 'expiry' or 'type'"
        )


def _date_in_titles(
    mentions: Sequence[DateMention], orders: DateOrders, expiries: set[Day], log: ReadingLog
) -> datetime.date:
    """One that a title calls so, or else one that is no expiry, or else the day on which it was saved."""
    loose = [m for m in mentions if m.role is None and expiries.isdisjoint(orders.dates_of(m.text))]
    labelled = [mention for mention in mentions if mention.role == "date"]
    in_titles = [mention for mention in labelled if mention.place != FILE_NAME]
    candidates = in_titles or labelled or loose or [m for m in mentions if m.role == "saved"]
    places = {orders.date_of(m.text, "date", m.place): m.place for m in reversed(candidates)}
    if len(places) != 1:
        fault = f"names {' and '.join(map(str, sorted(places)[:3]))}" if places else "does not state it"
        raise InputError(
            f"the date of the quotes is needed, and the chain {fault}: give it with {option('date')}"
        )
    ((date, place),) = places.items()
    log.notes.append(f"The date is from {place}.")
    return date
