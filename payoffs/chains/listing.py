"""The quotes of a source as they are written, and the titles around them."""

from collections.abc import Sequence
from typing import NamedTuple

from payoffs.chains.columns import QuoteColumns
from payoffs.chains.dates import readings_of
from payoffs.chains.records import (
    UNSAVED,
    Cell,
    ReadingLog,
    SheetRow,
    option,
    quoted,
)
from payoffs.chains.symbols import ContractSymbol
from payoffs.chains.titles import DateMention, Title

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
    def has_several_sheets(self) -> bool:
        return len({self.runs[entry.section].sheet for entry in self.entries}) > 1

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
    cells = [entry.cell(role) for entry in entries]
    # Both sides of a row may share the cell, so only a third in succession is a repetition.
    if any(cell != "" and cells[n : n + 3] == [cell] * 3 for n, cell in enumerate(cells)):
        return cells
    for number, entry in enumerate(entries):
        if number and cells[number] == "" and role in entry.columns.roles:
            cells[number] = cells[number - 1]
    return cells


def advice_on_column(entry: QuoteEntry, role: str) -> str:
    """How to name a column of dates, with the first one that has no role as the example."""
    if entry.cell(role) == UNSAVED:
        return "save the workbook from a spreadsheet, since its column has formulas without values"
    for column, name in entry.unused_columns().items():
        if name != "" and readings_of(entry.row.at(column)):
            return (
                f"if the column {quoted(name)} holds it, say so with {option('columns', role, quoted(name))}"
            )
    return f"name its column with {option('columns', role)}"
