"""A column such as "Value date" may hold the day of the quotes, or that of settlement or of listing."""

import datetime
from itertools import groupby

from payoffs.chains.cells.column_names import DOUBTFUL_DATE, ColumnVocabulary
from payoffs.chains.cells.dates import readings_of
from payoffs.chains.cells.titles import Title, mentions_in
from payoffs.chains.records import Cell, ReadingLog, option, quoted
from payoffs.chains.table.listing import Listing, QuoteEntry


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
