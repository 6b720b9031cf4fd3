"""The day on which each quote was taken: from an option, a column, a title, a name or the days to expiry.

A column such as "Value date" may hold the day of the quotes, or that of settlement or of listing.
"""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, product
from typing import NamedTuple

from mellin.runtime.errors import InputError
from payoffs.chains.cells.column_names import DOUBTFUL_DATE, ColumnVocabulary
from payoffs.chains.cells.dates import DateOrders, is_before_opening, readings_of
from payoffs.chains.cells.numerals import is_missing, values_by_mark
from payoffs.chains.cells.titles import DateMention, Title, mentions_in
from payoffs.chains.chain import Cell, ReadingLog, option, quoted
from payoffs.chains.table.listing import (
    FILE_NAME,
    Listing,
    QuoteEntry,
    TitleRun,
    advice_on_column,
    filled_down,
)

Day = datetime.date | None

_LONGEST_CLOSURE = 4
"""The days from a last day of trading to the next, over Easter."""

_LONGEST_TERM = datetime.timedelta(120)
"""A sheet's name without a year is a day of quotes only if its first expiry follows this soon.

Even an underlying with quarterly options has an expiry within four months."""

_SATURDAY = 5
_TIME = re.compile(r"((quote|snapshot|export)\W?)?time\b", re.I)


class Stamp(NamedTuple):
    """A statement of the day. It `may_be_late` if it is likely to be that of an export, after the quotes."""

    cell: Cell
    place: str
    may_be_late: bool


class _Counted(NamedTuple):
    """The day from which all the stated days to expiry count, and how many expiries agree on it."""

    day: datetime.date
    expiries: int
    is_in_column: bool


def day_of_quotes(
    listing: Listing, expiries: Sequence[Day], orders: DateOrders, given: Day, log: ReadingLog
) -> tuple[Day, list[bool]]:
    """The day, and which entries are of it. Among several days the given one chooses, and it replaces one."""
    entries, in_column = listing.entries, stamps_in_column(listing.entries)
    above = _stamps_of_sections(listing, expiries, orders)
    stamps = [
        stamp if "date" in entry.columns.roles else above[entry.section]
        for stamp, entry in zip(in_column, entries, strict=True)
    ]
    by_day = _grouped(stamps, orders, given)
    if len(by_day) > 1:
        return _chosen_day(listing, expiries, stamps, by_day, orders, given, log)
    counted = _counted_from(entries, expiries, orders)
    if given:
        day = _checked(given, [], counted, log.notes, is_given=True)
    elif stated := list(filter(None, in_column)):
        day = _checked(orders.date_of(stated[0].cell, "date", stated[0].place), stated, counted, log.notes)
    elif any(expiries):
        day = _day_in_titles(listing, set(expiries), counted, orders, log)
    else:
        return None, [True] * len(entries)
    return day, [True] * len(entries)


def stamps_in_column(entries: Sequence[QuoteEntry]) -> list[Stamp | None]:
    known: dict[Cell, Stamp | None] = {}
    cells = filled_down(entries, "date")
    for cell, entry in zip(cells, entries, strict=True):
        if cell not in known:
            times = [entry.row.at(c) for c, name in entry.unused_columns().items() if _TIME.match(str(name))]
            is_early = any(map(is_before_opening, [cell, *times]))
            known[cell] = None if is_missing(cell) else Stamp(cell, entry.row.place, is_early)
    return [known[cell] for cell in cells]


def _stamp(mention: DateMention) -> Stamp:
    is_of_file = mention.role == "saved" or mention.place == FILE_NAME
    return Stamp(mention.text, mention.place, mention.is_early or is_of_file)


def _grouped(
    stamps: Sequence[Stamp | None], orders: DateOrders, given: Day
) -> dict[datetime.date, list[int]]:
    """The entries of each day. Nothing, if all are written alike, so that a doubtful date is not read."""
    distinct = dict.fromkeys(filter(None, stamps))
    if len({tuple(readings_of(stamp.cell).values()) for stamp in distinct}) < 2:
        return {}
    days = {
        stamp: given
        if given in orders.dates_of(stamp.cell)
        else orders.date_of(stamp.cell, "date", stamp.place)
        for stamp in distinct
    }
    by_day = defaultdict(list)
    for number, stamp in enumerate(stamps):
        if stamp and (day := days[stamp]):
            by_day[day].append(number)
    return by_day


def _chosen_day(
    listing: Listing,
    expiries: Sequence[Day],
    stamps: Sequence[Stamp | None],
    by_day: dict[datetime.date, list[int]],
    orders: DateOrders,
    given: Day,
    log: ReadingLog,
) -> tuple[Day, list[bool]]:
    members: dict[datetime.date, set[int]] = defaultdict(set)
    notes: dict[datetime.date, list[str]] = defaultdict(list)
    for stated, numbers in by_day.items():
        counted = _counted_from([listing.entries[n] for n in numbers], [expiries[n] for n in numbers], orders)
        remarks: list[str] = []
        day = _checked(stated, [s for n in numbers if (s := stamps[n])], counted, remarks, is_given=True)
        members[day].update(numbers)
        notes[day] += remarks
    days = sorted(members)
    if len(days) > 1 and given not in days:
        raise _several_days(listing, days)
    day = given if given in days else days[0]
    log.notes += notes[day]
    return given or day, [number in members[day] for number in range(len(stamps))]


def _several_days(listing: Listing, days: Sequence[datetime.date]) -> InputError:
    advice = ""
    if any("date" in entry.columns.roles for entry in listing.entries):
        advice = (
            f". If these are expiries, say so with {option('columns', 'expiry')}; "
            "if they are the days of last trades, remove their column"
        )
    sheet = f", or one sheet with {option('sheet')}" * (len(listing.sheets) > 1)
    return InputError(
        f"the quotes are of {len(days)} days, from {days[0]} to {days[-1]}: "
        f"choose one of them with {option('date')}{sheet}{advice}"
    )


def _stamps_of_sections(listing: Listing, expiries: Sequence[Day], orders: DateOrders) -> list[Stamp | None]:
    """For each run of titles, the day of the quotes below it."""
    below: dict[int, set[datetime.date]] = defaultdict(set)
    for entry, expiry in zip(listing.entries, expiries, strict=True):
        below[entry.section].update([expiry] if expiry else [])
    stamps: list[Stamp | None] = []
    for _, numbered in groupby(enumerate(listing.runs), key=lambda pair: pair[1].sheet):
        numbers, runs = zip(*numbered, strict=True)
        stamps += _stamps_on_sheet(runs, [below[number] for number in numbers], orders)
    # A sheet without quotes may state the day for all that have none of their own.
    sheets = listing.sheets
    covers = (
        m for run in listing.runs if run.sheet not in sheets for t in run.titles for m in mentions_in(t)
    )
    cover = next((_stamp(mention) for mention in covers if mention.role == "date"), None)
    return [stamp or cover for stamp in stamps]


def _stamps_on_sheet(
    runs: Sequence[TitleRun], below: Sequence[set[datetime.date]], orders: DateOrders
) -> list[Stamp | None]:
    """A title holds until the next one. The first run is the sheet's name, which holds where none does."""
    every = set[datetime.date]().union(*below)
    earliest = min(every, default=datetime.date.max)
    mentions = [[mention for title in run.titles for mention in mentions_in(title)] for run in runs]
    name, *found = (
        _day_among(some, own or every, earliest, orders) for some, own in zip(mentions, below, strict=True)
    )
    if not mentions[0]:
        name = next(_days_without_year(runs[0], every), None)
    if not name and not any(found):
        found = [next((m for m in some if m.role == "saved"), None) for some in mentions[1:]]
    are_footers = found[0] is None and found[-1] is not None
    held = [*_held(found[:0:-1])[::-1], None] if are_footers else _held(found)
    return [_stamp(mention) if (mention := own or name) else None for own in [None, *held]]


def _days_without_year(run: TitleRun, expiries: set[datetime.date]) -> Iterator[DateMention]:
    """A sheet named "13 Mar" is of that day, unless all its quotes expire in March."""
    for title, first in product(run.titles, sorted(expiries)[:1]):
        for year in first.year, first.year - 1:
            for day in readings_of(f"{title.text} {year}").values():
                is_in_month = all(expiry.month == day.month for expiry in expiries)
                if first - _LONGEST_TERM < day < first and not is_in_month:
                    yield DateMention(title.place, str(day), None, None, False)


def _held(mentions: Sequence[DateMention | None]) -> list[DateMention | None]:
    """Each gap takes the mention before it."""
    last = None
    return [last := mention or last for mention in mentions]


def _day_among(
    mentions: Sequence[DateMention], expiries: set[datetime.date], earliest: datetime.date, orders: DateOrders
) -> DateMention | None:
    """The last date that is called the day of the quotes, or else the last that cannot be an expiry."""
    if labelled := [mention for mention in mentions if mention.role == "date"]:
        return labelled[-1]
    loose = [
        (m, day) for m in mentions if m.role is None and m.days is None for day in orders.dates_of(m.text)
    ]
    if not expiries:
        return loose[-1][0] if loose else None
    # Until 2015 options expired on the Saturday after the Friday that a heading names.
    last = max(expiries) - datetime.timedelta(max(expiries).weekday() == _SATURDAY)
    if any(day in expiries for _, day in loose):
        # Among headings of expiries there may be some without quotes.
        last = min(last, earliest + datetime.timedelta(1))
    return next((mention for mention, day in reversed(loose) if day < last), None)


def _day_in_titles(
    listing: Listing, expiries: set[Day], counted: _Counted | None, orders: DateOrders, log: ReadingLog
) -> datetime.date:
    """One that a title calls so, or else one that is no expiry, or else the day on which it was saved."""
    mentions = [mention for title in listing.titles for mention in mentions_in(title)]
    loose = [m for m in mentions if m.role is None and expiries.isdisjoint(orders.dates_of(m.text))]
    labelled = [mention for mention in mentions if mention.role == "date"]
    in_titles = [mention for mention in labelled if mention.place != FILE_NAME]
    candidates = in_titles or labelled or loose or [m for m in mentions if m.role == "saved"]
    days = {orders.date_of(m.text, "date", m.place): m for m in reversed(candidates)}
    if not days and counted and counted.expiries > 1:
        log.notes.append("The date is from the days to expiry.")
        return counted.day
    if len(days) != 1:
        fault = f"names {' and '.join(map(str, sorted(days)[:3]))}" if days else "does not state it"
        raise InputError(
            f"the date of the quotes is needed, and the chain {fault}: give it with {option('date')}, "
            f"or {advice_on_column(listing.entries[0], 'date')}"
        )
    ((stated, mention),) = days.items()
    if any(_TIME.match(title.text) and is_before_opening(title.text) for title in listing.titles):
        mention = mention._replace(is_early=True)
    remarks: list[str] = []
    if (day := _checked(stated, [_stamp(mention)], counted, remarks)) == stated:
        log.notes.append(f"The date is from {mention.place}.")
    if mention.is_early and not counted:
        remarks.append(f"Its time is early: if the quotes are of an earlier day, give {option('date')}.")
    if mention.place == FILE_NAME or mention.role == "saved":
        remarks += _earlier_columns(listing.entries, day)
    log.notes += remarks
    return day


def _earlier_columns(entries: Sequence[QuoteEntry], day: datetime.date) -> Iterator[str]:
    """A note on each column without a role that has one day, shortly before that of the file."""
    for column, name in entries[0].unused_columns().items():
        cell = entries[0].row.at(column)
        lags = [(day - other).days for other in readings_of(cell).values()]
        is_earlier = 0 not in lags and any(0 < lag <= _LONGEST_CLOSURE for lag in lags)
        if is_earlier and all(entry.row.at(column) == cell for entry in entries):
            advice = option("columns", "date", quoted(name))
            yield f"The column {quoted(name)} has an earlier day. If it is that of the quotes, give {advice}."


def _checked(
    stated: datetime.date,
    stamps: Sequence[Stamp],
    counted: _Counted | None,
    notes: list[str],
    is_given: bool = False,
) -> datetime.date:
    """The stated day, unless the days to expiry show that it is that of an export after the close.

    Otherwise a small difference may be a convention: some vendors' columns count both ends, and some only
    whole days.
    """
    if counted is None or counted.day == stated:
        return stated
    lag = (stated - counted.day).days
    is_late = bool(stamps) and (stated.weekday() >= _SATURDAY or all(stamp.may_be_late for stamp in stamps))
    if is_late and 0 < lag <= _LONGEST_CLOSURE:
        notes.append(f"The date is from the days to expiry: {stamps[0].place} has the later day {stated}.")
        return counted.day
    if counted.expiries < 2 and abs(lag) > _LONGEST_CLOSURE:
        # A single number may be something else, such as trading days or the size of a contract.
        return stated
    if lag > (1 if counted.is_in_column else 0) and not is_given:
        raise InputError(
            f"{stamps[0].place} dates the quotes {stated}, but their days to expiry count from "
            f"{counted.day}: give the right day with {option('date')}"
        )
    notes.append(f"The days to expiry count from {counted.day}: if that is the day, give {option('date')}.")
    return stated


def _counted_from(
    entries: Sequence[QuoteEntry], expiries: Sequence[Day], orders: DateOrders
) -> _Counted | None:
    """None unless all agree. Trading days and fractions of days do not."""
    written = {
        (expiry, entry.cell("days"), entry.cell("expiry"), entry.heading)
        for entry, expiry in zip(entries, expiries, strict=True)
        if expiry
    }
    counts = {(cells[0], days) for cells in written for days in _days_to(*cells, orders) if days > 0}
    starts = {expiry.toordinal() - days for expiry, days in counts}
    if len(starts) != 1 or (start := starts.pop()) % 1 or start < 1:
        return None
    return _Counted(
        datetime.date.fromordinal(int(start)), len(counts), any(cells[1] != "" for cells in written)
    )


def _days_to(
    expiry: datetime.date, days: Cell, written: Cell, heading: DateMention | None, orders: DateOrders
) -> Iterator[float]:
    """In a column of their own, or after the expiry in its cell or its heading."""
    yield from list(values_by_mark(days).values())[:1]
    in_cell = mentions_in(Title("", written)) if isinstance(written, str) else []
    for mention in filter(None, [*in_cell, heading]):
        if mention.days is not None and expiry in orders.dates_of(mention.text):
            yield mention.days


def without_doubtful_dates(
    listing: Listing, vocabulary: ColumnVocabulary, given: datetime.date | None, log: ReadingLog
) -> Listing:
    """Such a column is not used if a title states the day, or if it lacks the given day.

    Nor is it used if the file's name has a date before all its days, since no file is older than its
    quotes.
    """
    titled, in_file_name = _days_in_titles(listing), _days_in(listing.file_name)
    entries: list[QuoteEntry] = []
    for (_, name), group in groupby(listing.entries, key=_header_and_name_of_dates):
        table = list(group)
        if vocabulary.meaning(name).ranks.get("date") != DOUBTFUL_DATE:
            entries += table
            continue
        days = {day for entry in table for day in readings_of(entry.cell("date")).values()}
        is_file_older = all(one < other for one in in_file_name for other in days)
        outside = {given} if given else in_file_name if is_file_older else set()
        stated = titled[table[0].section] or outside - days
        if stated and stated.isdisjoint(days):
            _note(name, log)
        entries += map(_without_date, table) if stated else table
    return listing._replace(entries=entries)


def _header_and_name_of_dates(entry: QuoteEntry) -> tuple[str, Cell]:
    return entry.header.place, entry.header.at(entry.columns.roles.get("date"))


def _days_in(title: Title, roles: tuple[str | None, ...] = ("date", "saved", None)) -> set[datetime.date]:
    return {day for m in mentions_in(title) if m.role in roles for day in readings_of(m.text).values()}


def _days_in_titles(listing: Listing) -> list[set[datetime.date]]:
    """For each run of titles, the readings of the last day of quotes that is stated so far on its sheet."""
    found = []
    for _, runs in groupby(listing.runs, key=lambda run: run.sheet):
        days: set[datetime.date] = set()
        for run in runs:
            for title in run.titles:
                days = _days_in(title, ("date",)) or days
            found.append(days)
    return found


def _note(name: Cell, log: ReadingLog) -> None:
    advice = option("columns", "date", quoted(name))
    note = f"The column {quoted(name)} has another day, and is not used. If it is right, give {advice}."
    if note not in log.notes:
        log.notes.append(note)


def _without_date(entry: QuoteEntry) -> QuoteEntry:
    roles = {role: column for role, column in entry.columns.roles.items() if role != "date"}
    return entry._replace(columns=entry.columns._replace(roles=roles))
