"""The day of the quotes: from a column, a title, or the name of a sheet or the file.

The day that is stated may be that of a later export. So it is checked against the *implied* day, from which
the source's own numbers of days to expiry count.
"""

import datetime
import re
from calendar import SATURDAY
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from mellin.runtime.errors import InputError
from payoffs.chains.cells.column_names import AMBIGUOUS_RANK, ColumnVocabulary
from payoffs.chains.cells.dates import DateOrders, Day, is_before_opening, possible_dates, readings_of
from payoffs.chains.cells.numerals import is_missing, rough_value
from payoffs.chains.cells.titles import DateMention, Title, mentions_in
from payoffs.chains.files.sheets import Cell
from payoffs.chains.reading_log import ReadingLog, column_flag, flag, quoted
from payoffs.chains.table.listing import (
    FILE_NAME,
    Listing,
    QuoteEntry,
    Section,
    advice_on_column,
    column_cells,
)

_LONGEST_CLOSURE = 4
"""The days from Thursday to Easter Monday, by which an export may be later than the last day of trading."""

_TIME_LABEL = re.compile(r"((quote|snapshot|export)\W?)?time\b", re.I)
"""The name of a column, or the start of a title, that holds the time of day apart from the date."""

_LONGEST_FIRST_TENOR = datetime.timedelta(120)
"""Even an underlying with only quarterly options has an expiry within four months."""

Dates = set[datetime.date]


class _StatedDate(NamedTuple):
    """A statement of the day. It `may_be_late` if it is likely to be that of an export, after the quotes."""

    cell: Cell
    place: str
    may_be_late: bool

    @classmethod
    def of(cls, mention: DateMention) -> "_StatedDate":
        is_of_file = mention.kind == "saved" or mention.place == FILE_NAME
        return cls(mention.text, mention.place, mention.is_early or is_of_file)


class _ImpliedDate(NamedTuple):
    """The implied day, how many expiries agree on it, and whether a column has their days to expiry."""

    day: datetime.date
    expiries: int
    is_from_column: bool


_EntriesByDay = dict[datetime.date, dict[int, _StatedDate]]
"""For each day, the positions of its entries in the listing, and where each one's day is stated."""


def of_one_day(listing: Listing, orders: DateOrders, given: Day, log: ReadingLog) -> Listing:
    """The entries of one `date`. A given day chooses among several, and replaces a single one."""
    entries = listing.entries
    in_column, in_titles = _dates_in_column(entries), _dates_of_sections(listing, orders)
    stated = [
        own if entry.has_column("date") else in_titles[entry.section]
        for own, entry in zip(in_column, entries, strict=True)
    ]
    if len(by_day := _grouped_by_day(stated, orders, given)) > 1:
        return _one_of_several_days(listing, by_day, orders, given, log)
    implied = _implied_date(entries, orders)
    if given:
        day = _reconciled(given, [], implied, log.notes, may_refuse=False)
    elif cells := list(filter(None, in_column)):
        day = _reconciled(orders.date_of(cells[0].cell, "date", cells[0].place), cells, implied, log.notes)
    elif any(entry.expiry for entry in entries):
        day = _day_in_titles(listing, implied, orders, log)
    else:
        return listing  # The source gives tenors, so no day is needed.
    return listing._replace(date=day)


def _grouped_by_day(stated: Sequence[_StatedDate | None], orders: DateOrders, given: Day) -> _EntriesByDay:
    """Empty if all the statements are alike, so that an ambiguous one is no error."""
    distinct = dict.fromkeys(filter(None, stated))
    if len({tuple(readings_of(date.cell).values()) for date in distinct}) < 2:
        return {}
    days = {
        date: given if given in orders.dates_of(date.cell) else orders.date_of(date.cell, "date", date.place)
        for date in distinct
    }
    by_day: _EntriesByDay = defaultdict(dict)
    for number, date in enumerate(stated):
        if date:
            by_day[days[date]][number] = date
    return by_day


def _one_of_several_days(
    listing: Listing, by_day: _EntriesByDay, orders: DateOrders, given: Day, log: ReadingLog
) -> Listing:
    """The entries of the given day. None need be given if the days to expiry show all to be of one day."""
    members: dict[datetime.date, set[int]] = defaultdict(set)
    notes: dict[datetime.date, list[str]] = defaultdict(list)
    for stated_day, stated in by_day.items():
        implied = _implied_date([listing.entries[n] for n in stated], orders)
        remarks: list[str] = []
        day = _reconciled(stated_day, list(stated.values()), implied, remarks, may_refuse=False)
        members[day].update(stated)
        notes[day] += remarks
    days = sorted(members)
    if len(days) > 1 and given not in days:
        raise _several_days_error(listing, days)
    day = given if given in days else days[0]
    log.notes += notes[day]
    reasons = [None if n in members[day] else "of another day" for n in range(len(listing.entries))]
    return listing.without(reasons, log)._replace(date=given or day)


def _several_days_error(listing: Listing, days: Sequence[datetime.date]) -> InputError:
    advice = ""
    if any(entry.has_column("date") for entry in listing.entries):
        advice = (
            f". If these are expiries, say so with {column_flag('expiry')}; "
            "if they are the days of last trades, remove their column"
        )
    sheet = f", or one sheet with {flag('sheet')}" if len(listing.sheets) > 1 else ""
    return InputError(
        f"the quotes are of {len(days)} days, from {days[0]} to {days[-1]}: "
        f"choose one of them with {flag('date')}{sheet}{advice}"
    )


def _day_in_titles(
    listing: Listing, implied: _ImpliedDate | None, orders: DateOrders, log: ReadingLog
) -> datetime.date:
    """The date labelled as that of the quotes, or else one that is no expiry, or else that of saving."""
    mentions, expiries = listing.mentions, {entry.expiry for entry in listing.entries}
    bare = [m for m in mentions if m.kind is None and expiries.isdisjoint(orders.dates_of(m.text))]
    labelled = [mention for mention in mentions if mention.kind == "date"]
    in_titles = [mention for mention in labelled if mention.place != FILE_NAME]
    candidates = in_titles or labelled or bare or [m for m in mentions if m.kind == "saved"]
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
    if any(_TIME_LABEL.match(title.text) and is_before_opening(title.text) for title in listing.titles):
        mention = mention._replace(is_early=True)
    remarks: list[str] = []
    if (day := _reconciled(stated, [_StatedDate.of(mention)], implied, remarks)) == stated:
        log.notes.append(f"The date is from {mention.place}.")
    if mention.is_early and not implied:
        remarks.append(f"Its time is early: if the quotes are of an earlier day, give {flag('date')}.")
    if mention.place == FILE_NAME or mention.kind == "saved":
        remarks += _notes_on_earlier_columns(listing.entries, day)
    log.notes += remarks
    return day


def _notes_on_earlier_columns(entries: Sequence[QuoteEntry], day: datetime.date) -> Iterator[str]:
    """An unused column with a single date, shortly before that of the file, may be the day of the quotes."""
    for column, name in entries[0].unused_columns().items():
        cell = entries[0].row.at(column)
        lag = min(((day - other).days for other in possible_dates(cell) if other <= day), default=0)
        if 0 < lag <= _LONGEST_CLOSURE and all(entry.row.at(column) == cell for entry in entries):
            advice = column_flag("date", quoted(name))
            yield f"The column {quoted(name)} has an earlier day. If it is that of the quotes, give {advice}."


def _reconciled(
    stated: datetime.date,
    sources: Sequence[_StatedDate],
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


def _implied_date(entries: Sequence[QuoteEntry], orders: DateOrders) -> _ImpliedDate | None:
    """None unless all the days to expiry count from one day, which trading days and fractions do not.

    They may stand in a column of their own, or after the expiry in its cell or in its heading.
    """
    written = {(e.expiry, e.cell("days"), e.cell("expiry"), e.heading) for e in entries if e.expiry}
    counts: set[tuple[datetime.date, float]] = set()
    for expiry, days_cell, expiry_cell, heading in written:
        counts.add((expiry, rough_value(days_cell) or 0))
        in_cell = mentions_in(Title("", expiry_cell)) if isinstance(expiry_cell, str) else []
        for mention in filter(None, [*in_cell, heading]):
            if mention.days is not None and expiry in orders.dates_of(mention.text):
                counts.add((expiry, mention.days))
    starts = [expiry.toordinal() - days for expiry, days in counts if days > 0]
    if len(set(starts)) != 1 or starts[0] % 1 or starts[0] < 1:
        return None
    is_from_column = any(days_cell != "" for _, days_cell, _, _ in written)
    return _ImpliedDate(datetime.date.fromordinal(int(starts[0])), len(starts), is_from_column)


def without_ambiguous_date_columns(
    listing: Listing, vocabulary: ColumnVocabulary, given: Day, log: ReadingLog
) -> Listing:
    """A column such as "Value date" may hold the day of settlement, so other evidence comes before it.

    It is ignored if a title states the day, or if it lacks the given day. Without a given day, it is also
    ignored if the file's name has a date before all its days, since no file is older than its quotes.
    """
    in_titles, in_file_name = list(_dates_stated_so_far(listing)), _dates_in(listing.file_name, "saved", None)
    entries: list[QuoteEntry] = []
    for (_, name), group in groupby(listing.entries, lambda e: (e.header.place, e.column_name("date"))):
        table = list(group)
        if vocabulary.meaning(name).ranks.get("date") == AMBIGUOUS_RANK:
            in_column = {day for entry in table for day in possible_dates(entry.cell("date"))}
            is_file_older = all(one < other for one in in_file_name for other in in_column)
            elsewhere = {given} if given else in_file_name if is_file_older else set()
            if preferred := in_titles[table[0].section] or elsewhere - in_column:
                table = [entry.without_role("date") for entry in table]
                note = (
                    f"The column {quoted(name)} has another day, and is not used. "
                    f"If it is right, give {column_flag('date', quoted(name))}."
                )
                if preferred.isdisjoint(in_column) and note not in log.notes:
                    log.notes.append(note)
        entries += table
    return listing._replace(entries=entries)


def _dates_in(title: Title, *other_kinds: str | None) -> Dates:
    """The readings of the dates that a title calls the day of the quotes, or that are of these kinds."""
    return {
        day for m in mentions_in(title) if m.kind in ("date", *other_kinds) for day in possible_dates(m.text)
    }


def _dates_stated_so_far(listing: Listing) -> Iterator[Dates]:
    """For each section, the readings of the last day of quotes in its sheet's titles down to there."""
    for _, sections in groupby(listing.sections, lambda section: section.sheet):
        days: Dates = set()
        for section in sections:
            days = next(filter(None, map(_dates_in, reversed(section.titles))), days)
            yield days


def _dates_in_column(entries: Sequence[QuoteEntry]) -> list[_StatedDate | None]:
    """For each entry, what the column of dates says. Equal cells share the place of the first of them."""
    known: dict[Cell, _StatedDate | None] = {}
    cells = column_cells(entries, "date")
    for cell, entry in zip(cells, entries, strict=True):
        if cell not in known:
            times = [
                entry.row.at(c) for c, name in entry.unused_columns().items() if _TIME_LABEL.match(str(name))
            ]
            is_early = any(map(is_before_opening, [cell, *times]))
            known[cell] = None if is_missing(cell) else _StatedDate(cell, entry.row.place, is_early)
    return [known[cell] for cell in cells]


def _dates_of_sections(listing: Listing, orders: DateOrders) -> list[_StatedDate | None]:
    """For each section, the day that the titles state for its quotes."""
    expiries: list[Dates] = [set() for _ in listing.sections]
    for entry in listing.entries:
        if entry.expiry:
            expiries[entry.section].add(entry.expiry)
    found: list[DateMention | None] = []
    for _, of_sheet in groupby(zip(listing.sections, expiries, strict=True), lambda pair: pair[0].sheet):
        sections, their_expiries = zip(*of_sheet, strict=True)
        found += _dates_on_sheet(sections, their_expiries, orders)
    # A sheet without quotes may state the day for all that have none of their own.
    sheets = listing.sheets
    covers = (m for section in listing.sections if section.sheet not in sheets for m in section.mentions)
    cover = next((mention for mention in covers if mention.kind == "date"), None)
    return [_StatedDate.of(mention) if (mention := own or cover) else None for own in found]


def _dates_on_sheet(
    sections: Sequence[Section], expiries: Sequence[Dates], orders: DateOrders
) -> list[DateMention | None]:
    """The date of each section. One holds until the next, and that in the sheet's name where none does."""
    every = set[datetime.date]().union(*expiries)
    earliest = min(every, default=datetime.date.max)
    mentions = [section.mentions for section in sections]
    # The first section is the sheet's name.
    in_name, *found = (
        _quote_date_among(some, own or every, earliest, orders)
        for some, own in zip(mentions, expiries, strict=True)
    )
    if not mentions[0] and sections[0].titles and every:
        in_name = _date_without_year(sections[0].titles[0], every)
    if not in_name and not any(found):
        found = [next((m for m in some if m.kind == "saved"), None) for some in mentions[1:]]
    # If there is a date after the last quotes and none before the first, each dates the quotes above it.
    are_footers = found[0] is None and found[-1] is not None
    carried = [*_carried_forward(found[:0:-1])[::-1], None] if are_footers else _carried_forward(found)
    return [own or in_name for own in [None, *carried]]


def _carried_forward(mentions: Sequence[DateMention | None]) -> list[DateMention | None]:
    """Each gap takes the mention before it."""
    last = None
    return [last := mention or last for mention in mentions]


def _date_without_year(sheet_name: Title, expiries: Dates) -> DateMention | None:
    """A sheet named "13 Mar" is of that day if an expiry follows soon, and not all expiries are in March."""
    first = min(expiries)
    for year in first.year, first.year - 1:
        for day in readings_of(f"{sheet_name.text} {year}").values():
            if first - _LONGEST_FIRST_TENOR < day < first and any(e.month != day.month for e in expiries):
                return DateMention(sheet_name.place, str(day))
    return None


def _quote_date_among(
    mentions: Sequence[DateMention], expiries: Dates, earliest: datetime.date, orders: DateOrders
) -> DateMention | None:
    """The last date that is labelled as the day of the quotes, or else the last that cannot be an expiry."""
    if labelled := [mention for mention in mentions if mention.kind == "date"]:
        return labelled[-1]
    bare = [
        (m, day) for m in mentions if m.kind is None and m.days is None for day in orders.dates_of(m.text)
    ]
    if not expiries:
        return bare[-1][0] if bare else None
    # Until 2015 options expired on the Saturday after the Friday that a heading names.
    limit = max(expiries) - datetime.timedelta(1 if max(expiries).weekday() == SATURDAY else 0)
    if any(day in expiries for _, day in bare):
        # These titles are headings of expiries, of which some may have no quotes.
        limit = min(limit, earliest + datetime.timedelta(1))
    return next((mention for mention, day in reversed(bare) if day < limit), None)
