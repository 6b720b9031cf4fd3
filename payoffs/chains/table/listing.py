"""The quotes of a source as they are written, and the titles around them."""

from collections.abc import Sequence
from typing import NamedTuple

from payoffs.chains.cells.contract_symbols import ContractSymbol
from payoffs.chains.cells.dates import Day, possible_dates
from payoffs.chains.cells.titles import DateMention, Title, mentions_in
from payoffs.chains.files.sheets import UNSAVED_FORMULA, Cell, SheetRow
from payoffs.chains.reading_log import ReadingLog, column_flag, quoted
from payoffs.chains.table.column_roles import QuoteColumns

FILE_NAME = "the file's name"
"""The `place` of the title that is the name of the file."""


class QuoteEntry(NamedTuple):
    """One quote as it is written. `heading` is the last date above it that may be its expiry.

    `is_assumed` means that nothing says whether it is a call, so that its prices must confirm `is_call`.
    `section` is the position of its section in the listing. The `expiry` is found in stage 4.
    """

    row: SheetRow
    header: SheetRow
    columns: QuoteColumns
    is_call: bool | None
    is_assumed: bool
    contract: ContractSymbol | None
    heading: DateMention | None
    section: int
    expiry: Day = None

    def cell(self, role: str) -> Cell:
        # This is called many times for each quote, so it saves the call of `self.columns.cell`.
        return self.row.cells.get(self.columns.roles[role], "") if role in self.columns.roles else ""

    def has_column(self, role: str) -> bool:
        return role in self.columns.roles

    def column_name(self, role: str) -> Cell:
        return self.columns.cell(self.header, role)

    def without_role(self, role: str) -> "QuoteEntry":
        roles = {other: column for other, column in self.columns.roles.items() if other != role}
        return self._replace(columns=self.columns._replace(roles=roles))

    def unused_columns(self) -> dict[int, Cell]:
        """The names of the columns in which its row has a cell without a role."""
        used = set(self.columns.roles.values())
        return {column: self.header.at(column) for column in self.row.cells if column not in used}


class Section(NamedTuple):
    """The consecutive titles above a stretch of quotes. It `is_left_out` if all those quotes are.

    Each sheet starts with a section for its name, and ends with one for the titles after its last quote.
    """

    sheet: str
    titles: list[Title]
    is_left_out: bool = False

    @property
    def mentions(self) -> list[DateMention]:
        return [mention for title in self.titles for mention in mentions_in(title)]


class Listing(NamedTuple):
    """All the quotes of a source, and all the text that is not a quote. The `date` is found in stage 4."""

    entries: list[QuoteEntry]
    sections: list[Section]
    file_name: Title
    date: Day = None

    @property
    def sheet_titles(self) -> list[Title]:
        return [title for section in self.sections for title in section.titles]

    @property
    def titles(self) -> list[Title]:
        return [*self.sheet_titles, self.file_name]

    @property
    def mentions(self) -> list[DateMention]:
        return [mention for title in self.titles for mention in mentions_in(title)]

    @property
    def sheets(self) -> list[str]:
        """The names of the sheets that have quotes."""
        return list(dict.fromkeys(self.sections[entry.section].sheet for entry in self.entries))

    def without(self, reasons: Sequence[str | None], log: ReadingLog) -> "Listing":
        """Leave out each entry that has a reason, and the titles of the sheets that this leaves empty."""
        if not any(reasons):
            return self
        log.left_out.update(filter(None, reasons))
        entries = [entry for entry, reason in zip(self.entries, reasons, strict=True) if not reason]
        emptied = {entry.section for entry in self.entries} - {entry.section for entry in entries}
        emptied_sheets = set(self.sheets) - set(self._replace(entries=entries).sheets)
        sections = [
            Section(sheet, [] if sheet in emptied_sheets else titles, is_left_out or number in emptied)
            for number, (sheet, titles, is_left_out) in enumerate(self.sections)
        ]
        return self._replace(entries=entries, sections=sections)


def column_cells(entries: Sequence[QuoteEntry], role: str) -> list[Cell]:
    """Each entry's cell of a role, also where cells are merged or a date or a name is written only once."""
    return filled_down([entry.cell(role) for entry in entries], [e.has_column(role) for e in entries])


def filled_down(cells: list[Cell], has_column: Sequence[bool]) -> list[Cell]:
    """Fill each empty cell from the one above it, unless the column repeats its values anyway."""
    # Both sides of a row may share the cell, so only a third in succession is a repetition.
    if any(cell != "" and cells[n : n + 3] == [cell] * 3 for n, cell in enumerate(cells)):
        return cells
    for number in range(1, len(cells)):
        if cells[number] == "" and has_column[number]:
            cells[number] = cells[number - 1]
    return cells


def advice_on_column(entry: QuoteEntry, role: str) -> str:
    """How to name the column of the "date" or the "expiry". The example is the first or last unused date."""
    if entry.cell(role) == UNSAVED_FORMULA:
        return "save the workbook from a spreadsheet, since its column has formulas without values"
    unused = {name: possible_dates(entry.row.at(column)) for column, name in entry.unused_columns().items()}
    if dates := {name: min(days) for name, days in unused.items() if name != "" and days}:
        name = quoted((min if role == "date" else max)(dates, key=dates.__getitem__))
        return f"if the column {name} holds it, say so with {column_flag(role, name)}"
    return f"name its column with {column_flag(role)}"
