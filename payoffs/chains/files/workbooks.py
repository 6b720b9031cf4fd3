"""The cells of an .xlsx workbook, in a time that grows with their number and not with their addresses."""

import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

import openpyxl
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from mellin.runtime.errors import InputError
from payoffs.chains.files.sheets import UNSAVED_FORMULA, Sheet, SheetRow, cell_of
from payoffs.chains.reading_log import flag, listed


class _StoredCellParser(WorkSheetParser):
    """Gives only the cells that are stored, and says which of them are formulas.

    openpyxl's public reader does neither: it pads each row up to its last cell.
    """

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        # A formula of the type "str" has a saved text, which may be empty.
        cell["is_formula"] = element.find(FORMULA_TAG) is not None and element.get("t") != "str"
        if cell["is_formula"] and cell["value"] is None:
            cell["value"] = UNSAVED_FORMULA
        return cell


def sheets_of_workbook(content: bytes, chosen: str | None) -> list[Sheet]:
    """The sheet that is chosen by name, or else all the visible ones."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    awaits_calculation = re.search(rb"fullCalcOnLoad=[\"'](1|true)", settings) is not None
    # The warnings are about styles and extensions, which hold no quotes.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        return [_sheet(book, sheet, awaits_calculation) for sheet in _chosen_sheets(book.worksheets, chosen)]


def _chosen_sheets(sheets: Sequence[Any], chosen: str | None) -> list[Any]:
    if chosen is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    exact = [sheet for sheet in sheets if sheet.title == chosen]
    alike = [sheet for sheet in sheets if sheet.title.strip().casefold() == chosen.strip().casefold()]
    if not alike:
        names = listed([repr(sheet.title) for sheet in sheets])
        raise InputError(f"{flag('sheet')}: the workbook has no sheet {chosen!r:.60}, but {names}")
    return exact or alike[:1]


def _sheet(book: Any, sheet: Any, awaits_calculation: bool) -> Sheet:
    rows: list[SheetRow] = []
    formulas: list[tuple[SheetRow, int]] = []
    with sheet._get_source() as source:
        formats = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
        parser = _StoredCellParser(source, sheet._shared_strings, data_only=True, epoch=book.epoch, **formats)
        for number, stored in parser.parse():
            pairs = ((cell["column"] - 1, cell_of(cell["value"])) for cell in stored)
            if cells := {column: cell for column, cell in pairs if cell != ""}:
                rows.append(SheetRow(f"row {number} of sheet {sheet.title!r}", cells, max(cells) + 1))
                formulas += [(rows[-1], cell["column"] - 1) for cell in stored if cell["is_formula"]]
    # XlsxWriter and others save 0 for every formula, and ask the spreadsheet to calculate on opening.
    if awaits_calculation and all(row.at(column) in (0.0, UNSAVED_FORMULA) for row, column in formulas):
        for row, column in formulas:
            row.cells[column] = UNSAVED_FORMULA
    return Sheet(sheet.title, rows, counts_from_1904=book.epoch.year == 1904)
