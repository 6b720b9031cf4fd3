"""The quotes of a source as they are written, and the titles around them."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple

from payoffs.chains.cells.contract_symbols import ContractSymbol
from payoffs.chains.cells.dates import readings_of
from payoffs.chains.cells.titles import DateMention, Title
from payoffs.chains.chain import UNSAVED, Cell, ReadingLog, SheetRow, option, quoted
from payoffs.chains.table.column_roles import QuoteColumns

FILE_NAME = "the file's name"


class QuoteEntry(NamedTuple):
    """One quote as it is written. `heading` is the last date above it that may be its expiry.

    `is_assumed` means that nothing says whether it is a call, so that its prices must confirm `is_call`.
    `section` is the number of the run of titles above it.
    """

    row: SheetRow
    header: SheetRow
    columns: QuoteColumns
    is_call: bool | None
    is_assumed: bool
    contract: ContractSymbol | None
    heading: DateMention | None
    section: int

    def cell(self, role: str) -> Cell:
        return self.row.at(self.columns.roles.get(role))

    def unused_columns(self) -> dict[int, Cell]:
        """The names of the columns in which its row has a cell without a role."""
        used = set(self.columns.roles.values())
        return {column: self.header.at(column) for column in self.row.cells if column not in used}

    def unused_dates(self) -> dict[Cell, datetime.date]:
        """A reading of each date in its row that has no role, by the name of the column."""
        readings = {name: readings_of(self.row.at(c)) for c, name in self.unused_columns().items()}
        return {name: min(days.values()) for name, days in readings.items() if name != "" and days}


class TitleRun(NamedTuple):
    """Titles without a quote between them. A sheet has a run for its name, and one after its last quote.

    A run `is_foreign` if all the quotes below it were left out, for their day or their underlying.
    """

    sheet: str
    titles: list[Title]
    is_foreign: bool = False


class Listing(NamedTuple):
    """All the quotes of a source, and all the text that is not a quote."""

    entries: list[QuoteEntry]
    runs: list[TitleRun]
    file_name: Title

    @property
    def titles(self) -> list[Title]:
        return [*(title for run in self.runs for title in run.titles), self.file_name]

    @property
    def sheets(self) -> list[str]:
        """The names of those that have quotes."""
        return list(dict.fromkeys(self.runs[entry.section].sheet for entry in self.entries))

    def without(self, reasons: Sequence[str | None], log: ReadingLog) -> "Listing":
        """Without the entries that have a reason, and without the titles of sheets that have no others."""
        log.left_out.update(filter(None, reasons))
        entries = [entry for entry, reason in zip(self.entries, reasons, strict=True) if not reason]
        kept = {entry.section for entry in entries}
        foreign = {entry.section for entry in self.entries} - kept
        sheets = {self.runs[n].sheet for n in foreign} - {self.runs[n].sheet for n in kept}
        runs = [
            TitleRun(
                run.sheet, [] if run.sheet in sheets else run.titles, run.is_foreign or number in foreign
            )
            for number, run in enumerate(self.runs)
        ]
        return Listing(entries, runs, self.file_name)


def filled_down(entries: Sequence[QuoteEntry], role: str) -> list[Cell]:
    """Merged cells, and tables that write each date or name only once, leave the cells below it empty."""
    return filled([entry.cell(role) for entry in entries], [role in entry.columns.roles for entry in entries])


def filled(cells: list[Cell], has_column: Sequence[bool]) -> list[Cell]:
    """Each empty cell takes the one above it, unless the column repeats its values anyway."""
    # Both sides of a row may share the cell, so only a third in succession is a repetition.
    if any(cell != "" and cells[n : n + 3] == [cell] * 3 for n, cell in enumerate(cells)):
        return cells
    for number in range(1, len(cells)):
        if cells[number] == "" and has_column[number]:
            cells[number] = cells[number - 1]
    return cells


def advice_on_column(entry: QuoteEntry, role: str) -> str:
    """How to name a column of dates, with one that has no role as the example: the earliest for the date."""
    if entry.cell(role) == UNSAVED:
        return "save the workbook from a spreadsheet, since its column has formulas without values"
    if dates := entry.unused_dates():
        name = quoted((min if role == "date" else max)(dates, key=dates.__getitem__))
        return f"if the column {name} holds it, say so with {option('columns', role, name)}"
    return f"name its column with {option('columns', role)}"
