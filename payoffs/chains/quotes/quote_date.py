"""Choose the day of the quotes, and check it against the numbers of days to expiry that the source gives."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mellin.runtime.errors import InputError
from payoffs.chains.cells.dates import DateOrders, Day, is_before_opening, possible_dates, readings_of
from payoffs.chains.cells.numerals import rough_value
from payoffs.chains.cells.titles import DateMention, Title, mentions_in
from payoffs.chains.files.sheets import Cell
from payoffs.chains.quotes.stated_dates import (
    SATURDAY,
    TIME_LABEL,
    StatedDate,
    dates_in_column,
    dates_of_sections,
)
from payoffs.chains.reading_log import ReadingLog, flag, quoted
from payoffs.chains.table.listing import FILE_NAME, Listing, QuoteEntry, advice_on_column

_LONGEST_CLOSURE = 4
"""The days from Thursday to Easter Monday, by which an export may be later than the last day of trading."""


class _ImpliedDate(NamedTuple):
    """The day from which all the stated days to expiry count, and how many expiries agree on it."""

    day: datetime.date
    expiries: int
    is_from_column: bool


def day_of_quotes(
    listing: Listing, expiries: Sequence[Day], orders: DateOrders, given: Day, log: ReadingLog
) -> tuple[Day, list[bool]]:
    """The day, and which entries are of it. A given day chooses among several, and replaces a single one."""
    entries, in_column = listing.entries, dates_in_column(listing.entries)
    in_titles = dates_of_sections(listing, expiries, orders)
    stated = [
        own if entry.has_column("date") else in_titles[entry.section]
        for own, entry in zip(in_column, entries, strict=True)
    ]
    if len(by_day := _grouped_by_day(stated, orders, given)) > 1:
        day, kept = _one_of_several_days(listing, expiries, by_day, orders, given, log)
        return day, [number in kept for number in range(len(entries))]
    implied = _implied_date(entries, expiries, orders)
    if given:
        day = _reconciled(given, [], implied, log.notes, may_refuse=False)
    elif cells := list(filter(None, in_column)):
        day = _reconciled(orders.date_of(cells[0].cell, "date", cells[0].place), cells, implied, log.notes)
    elif any(expiries):
        day = _day_in_titles(listing, set(expiries), implied, orders, log)
    else:
        # The source gives tenors, so no day is needed.
        return None, [True] * len(entries)
    return day, [True] * len(entries)


def _grouped_by_day(
    stated: Sequence[StatedDate | None], orders: DateOrders, given: Day
) -> dict[datetime.date, dict[int, StatedDate]]:
    """The statements of each day, by entry. Empty if all are alike, so that an ambiguous one is no error."""
    distinct = dict.fromkeys(filter(None, stated))
    if len({tuple(readings_of(date.cell).values()) for date in distinct}) < 2:
        return {}
    days = {
        date: given if given in orders.dates_of(date.cell) else orders.date_of(date.cell, "date", date.place)
        for date in distinct
    }
    by_day: dict[datetime.date, dict[int, StatedDate]] = defaultdict(dict)
    for number, date in enumerate(stated):
        if date:
            by_day[days[date]][number] = date
    return by_day


def _one_of_several_days(
    listing: Listing,
    expiries: Sequence[Day],
    by_day: dict[datetime.date, dict[int, StatedDate]],
    orders: DateOrders,
    given: Day,
    log: ReadingLog,
) -> tuple[datetime.date, set[int]]:
    """The given day and its entries. None need be given if the days to expiry show all to be of one day."""
    members: dict[datetime.date, set[int]] = defaultdict(set)
    notes: dict[datetime.date, list[str]] = defaultdict(list)
    for stated_day, stated in by_day.items():
        implied = _implied_date([listing.entries[n] for n in stated], [expiries[n] for n in stated], orders)
        remarks: list[str] = []
        day = _reconciled(stated_day, list(stated.values()), implied, remarks, may_refuse=False)
        members[day].update(stated)
        notes[day] += remarks
    days = sorted(members)
    if len(days) > 1 and given not in days:
        raise _several_days_error(listing, days)
    day = given if given in days else days[0]
    log.notes += notes[day]
    return given or day, members[day]


def _several_days_error(listing: Listing, days: Sequence[datetime.date]) -> InputError:
    advice = ""
    if any(entry.has_column("date") for entry in listing.entries):
        advice = (
            f". If these are expiries, say so with {flag('columns', 'expiry')}; "
            "if they are the days of last trades, remove their column"
        )
    sheet = f", or one sheet with {flag('sheet')}" * (len(listing.sheets) > 1)
    return InputError(
        f"the quotes are of {len(days)} days, from {days[0]} to {days[-1]}: "
        f"choose one of them with {flag('date')}{sheet}{advice}"
    )


def _day_in_titles(
    listing: Listing, expiries: set[Day], implied: _ImpliedDate | None, orders: DateOrders, log: ReadingLog
) -> datetime.date:
    """The date labelled as that of the quotes, or else one that is no expiry, or else that of saving."""
    mentions = listing.mentions
    bare = [m for m in mentions if m.role is None and expiries.isdisjoint(orders.dates_of(m.text))]
    labelled = [mention for mention in mentions if mention.role == "date"]
    in_titles = [mention for mention in labelled if mention.place != FILE_NAME]
    candidates = in_titles or labelled or bare or [m for m in mentions if m.role == "saved"]
    days = {orders.date_of(m.text, "date", m.place): m for m in reversed(candidates)}
    if not days and implied and implied.expiries > 1:
        log.notes.append("The date is from the days to expiry.")
        return implied.day
    if len(days) != 1:
        fault = f"names {' and '.join(map(str, sorted(days)[:3]))}" if days else "does not state it"
        raise InputError(
            f"the date of the quotes is needed, and the chain {fault}: give it with {flag('date')}, "
            f"or {advice_on_column(listing.entries[0], 'date')}"
        )
    ((stated, mention),) = days.items()
    if any(TIME_LABEL.match(title.text) and is_before_opening(title.text) for title in listing.titles):
        mention = mention._replace(is_early=True)
    remarks: list[str] = []
    if (day := _reconciled(stated, [StatedDate.of(mention)], implied, remarks)) == stated:
        log.notes.append(f"The date is from {mention.place}.")
    if mention.is_early and not implied:
        remarks.append(f"Its time is early: if the quotes are of an earlier day, give {flag('date')}.")
    if mention.place == FILE_NAME or mention.role == "saved":
        remarks += _notes_on_earlier_columns(listing.entries, day)
    log.notes += remarks
    return day


def _notes_on_earlier_columns(entries: Sequence[QuoteEntry], day: datetime.date) -> Iterator[str]:
    """An unused column with a single date, shortly before that of the file, may be the day of the quotes."""
    for column, name in entries[0].unused_columns().items():
        cell = entries[0].row.at(column)
        lag = min(((day - other).days for other in possible_dates(cell) if other <= day), default=0)
        if 0 < lag <= _LONGEST_CLOSURE and all(entry.row.at(column) == cell for entry in entries):
            advice = flag("columns", "date", quoted(name))
            yield f"The column {quoted(name)} has an earlier day. If it is that of the quotes, give {advice}."


def _reconciled(
    stated: datetime.date,
    sources: Sequence[StatedDate],
    implied: _ImpliedDate | None,
    notes: list[str],
    may_refuse: bool = True,
) -> datetime.date:
    """The stated day, unless the days to expiry show that it is that of an export after the close.

    Any other day that they imply is an error if it is earlier, and otherwise gets a note. A column may be
    one day early, since some vendors count both ends.
    """
    if implied is None or implied.day == stated:
        return stated
    lag = (stated - implied.day).days
    may_be_late = stated.weekday() >= SATURDAY or all(source.may_be_late for source in sources)
    if sources and may_be_late and 0 < lag <= _LONGEST_CLOSURE:
        notes.append(f"The date is from the days to expiry: {sources[0].place} has the later day {stated}.")
        return implied.day
    if implied.expiries < 2 and abs(lag) > _LONGEST_CLOSURE:
        # A single number may be something else, such as trading days or the size of a contract.
        return stated
    if lag > (1 if implied.is_from_column else 0) and may_refuse:
        raise InputError(
            f"{sources[0].place} dates the quotes {stated}, but their days to expiry count from "
            f"{implied.day}: give the right day with {flag('date')}"
        )
    notes.append(f"The days to expiry count from {implied.day}: if that is the day, give {flag('date')}.")
    return stated


def _implied_date(
    entries: Sequence[QuoteEntry], expiries: Sequence[Day], orders: DateOrders
) -> _ImpliedDate | None:
    """None unless all the days to expiry count from one day, which trading days and fractions do not."""
    written = {
        (expiry, entry.cell("days"), entry.cell("expiry"), entry.heading)
        for entry, expiry in zip(entries, expiries, strict=True)
        if expiry
    }
    counts = {(cells[0], days) for cells in written for days in _stated_days_to(*cells, orders) if days > 0}
    starts = {expiry.toordinal() - days for expiry, days in counts}
    if len(starts) != 1 or (start := starts.pop()) % 1 or start < 1:
        return None
    is_from_column = any(days != "" for _, days, _, _ in written)
    return _ImpliedDate(datetime.date.fromordinal(int(start)), len(counts), is_from_column)


def _stated_days_to(
    expiry: datetime.date, days: Cell, written: Cell, heading: DateMention | None, orders: DateOrders
) -> Iterator[float]:
    """The days to an expiry as stated in their own cell, or after the expiry in its cell or its heading."""
    yield rough_value(days) or 0
    in_cell = mentions_in(Title("", written)) if isinstance(written, str) else []
    for mention in filter(None, [*in_cell, heading]):
        if mention.days is not None and expiry in orders.dates_of(mention.text):
            yield mention.days
