"""Where a source states the day of each quote: in a column, in a title, or in the name of a sheet."""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from payoffs.chains.cells.column_names import AMBIGUOUS_RANK, ColumnVocabulary
from payoffs.chains.cells.dates import DateOrders, Day, is_before_opening, possible_dates, readings_of
from payoffs.chains.cells.numerals import is_missing
from payoffs.chains.cells.titles import DateMention, Title, mentions_in
from payoffs.chains.files.sheets import Cell
from payoffs.chains.reading_log import ReadingLog, flag, quoted
from payoffs.chains.table.listing import FILE_NAME, Listing, QuoteEntry, Section, column_cells

SATURDAY = 5
"""As `datetime.date.weekday` counts."""

TIME_LABEL = re.compile(r"((quote|snapshot|export)\W?)?time\b", re.I)
"""The name of a column, or the start of a title, that holds the time of day apart from the date."""

_LONGEST_FIRST_TENOR = datetime.timedelta(120)
"""Even an underlying with only quarterly options has an expiry within four months."""

Dates = set[datetime.date]


class StatedDate(NamedTuple):
    """A statement of the day. It `may_be_late` if it is likely to be that of an export, after the quotes."""

    cell: Cell
    place: str
    may_be_late: bool

    @classmethod
    def of(cls, mention: DateMention) -> "StatedDate":
        is_of_file = mention.role == "saved" or mention.place == FILE_NAME
        return cls(mention.text, mention.place, mention.is_early or is_of_file)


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
                    f"If it is right, give {flag('columns', 'date', quoted(name))}."
                )
                if preferred.isdisjoint(in_column) and note not in log.notes:
                    log.notes.append(note)
        entries += table
    return listing._replace(entries=entries)


def _dates_in(title: Title, *other_roles: str | None) -> Dates:
    """The readings of the dates that a title calls the day of the quotes, or that have one of these roles."""
    return {
        day for m in mentions_in(title) if m.role in ("date", *other_roles) for day in possible_dates(m.text)
    }


def _dates_stated_so_far(listing: Listing) -> Iterator[Dates]:
    """For each section, the readings of the last day of quotes in its sheet's titles down to there."""
    for _, sections in groupby(listing.sections, lambda section: section.sheet):
        days: Dates = set()
        for section in sections:
            days = next(filter(None, map(_dates_in, reversed(section.titles))), days)
            yield days


def dates_in_column(entries: Sequence[QuoteEntry]) -> list[StatedDate | None]:
    """For each entry, what the column of dates says. Equal cells share the place of the first of them."""
    known: dict[Cell, StatedDate | None] = {}
    cells = column_cells(entries, "date")
    for cell, entry in zip(cells, entries, strict=True):
        if cell not in known:
            times = [
                entry.row.at(c) for c, name in entry.unused_columns().items() if TIME_LABEL.match(str(name))
            ]
            is_early = any(map(is_before_opening, [cell, *times]))
            known[cell] = None if is_missing(cell) else StatedDate(cell, entry.row.place, is_early)
    return [known[cell] for cell in cells]


def dates_of_sections(
    listing: Listing, expiries: Sequence[Day], orders: DateOrders
) -> list[StatedDate | None]:
    """For each section, the day that the titles state for its quotes."""
    below: dict[int, Dates] = defaultdict(set)
    for entry, expiry in zip(listing.entries, expiries, strict=True):
        below[entry.section].update([expiry] if expiry else [])
    found: list[DateMention | None] = []
    for _, numbered in groupby(enumerate(listing.sections), lambda pair: pair[1].sheet):
        numbers, sections = zip(*numbered, strict=True)
        found += _dates_on_sheet(sections, [below[number] for number in numbers], orders)
    # A sheet without quotes may state the day for all that have none of their own.
    sheets = listing.sheets
    covers = (m for section in listing.sections if section.sheet not in sheets for m in section.mentions)
    cover = next((mention for mention in covers if mention.role == "date"), None)
    return [StatedDate.of(mention) if (mention := own or cover) else None for own in found]


def _dates_on_sheet(
    sections: Sequence[Section], expiries: Sequence[Dates], orders: DateOrders
) -> list[DateMention | None]:
    """A date holds until the next one. That in the sheet's name, the first section, holds where none does."""
    every = set[datetime.date]().union(*expiries)
    earliest = min(every, default=datetime.date.max)
    mentions = [section.mentions for section in sections]
    in_name, *found = (
        _quote_date_among(some, own or every, earliest, orders)
        for some, own in zip(mentions, expiries, strict=True)
    )
    if not mentions[0] and sections[0].titles and every:
        in_name = _date_without_year(sections[0].titles[0], every)
    if not in_name and not any(found):
        found = [next((m for m in some if m.role == "saved"), None) for some in mentions[1:]]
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
                return DateMention(sheet_name.place, str(day), None, None, False)
    return None


def _quote_date_among(
    mentions: Sequence[DateMention], expiries: Dates, earliest: datetime.date, orders: DateOrders
) -> DateMention | None:
    """The last date that is labelled as the day of the quotes, or else the last that cannot be an expiry."""
    if labelled := [mention for mention in mentions if mention.role == "date"]:
        return labelled[-1]
    bare = [
        (m, day) for m in mentions if m.role is None and m.days is None for day in orders.dates_of(m.text)
    ]
    if not expiries:
        return bare[-1][0] if bare else None
    # Until 2015 options expired on the Saturday after the Friday that a heading names.
    limit = max(expiries) - datetime.timedelta(max(expiries).weekday() == SATURDAY)
    if any(day in expiries for _, day in bare):
        # These titles are headings of expiries, of which some may have no quotes.
        limit = min(limit, earliest + datetime.timedelta(1))
    return next((mention for mention, day in reversed(bare) if day < limit), None)
