"""Cells, rows and sheets: the one form to which every kind of source is converted."""

import datetime
import numbers
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from mellin.runtime.errors import InputError
from payoffs.chains.reading_log import column_flag

Cell = str | float | datetime.date
"""An empty cell is the empty string. The cells of a text file are all strings."""

UNSAVED_FORMULA = "<formula>"
"""Stands for the cell of a formula whose value the workbook does not hold."""

LINES_TO_HEADER = 200
"""How far down a header is looked for, to find the separator or to word an error. Exports need about ten."""


class SheetRow(NamedTuple):
    """The cells of a row that are not empty, by their column. `length` counts the empty ones too.

    A row `is_cut_short` if the file broke off in it, and `is_from_grid` if `expiry_grids` has rewritten it.
    """

    place: str
    cells: dict[int, Cell]
    length: int
    is_cut_short: bool = False
    is_from_grid: bool = False

    @classmethod
    def of(cls, place: str, cells: Sequence[Cell]) -> "SheetRow":
        return cls(place, {column: cell for column, cell in enumerate(cells) if cell != ""}, len(cells))

    def at(self, column: int | None) -> Cell:
        return "" if column is None else self.cells.get(column, "")

    def check_length(self, header: "SheetRow", separator: str) -> None:
        """Refuse a line whose cells are shifted: by one too many or, between spaces, by an empty one."""
        if separator == " " and self.length != header.length:
            advice = "separate the cells by commas, semicolons or tabs"
        elif separator and self.length > header.length and max(self.cells) >= header.length:
            advice = "a number with the separator in it must be in quotation marks"
        else:
            return
        raise InputError(f"{self.place} has {self.length} cells and its header {header.length}: {advice}")

    def unsaved_formula_error(self, role: str | None = None) -> InputError:
        return InputError(
            f"{self.place}: {f'the {role}' if role else 'a cell'} is a formula whose value was never saved: "
            "open the workbook in a spreadsheet and save it again, or name a column of values with "
            f"{column_flag(role or 'ROLE')}"
        )


Rows = Sequence[SheetRow]


class Sheet(NamedTuple):
    """The rows that are not empty. Only a text file has a `separator`, and only a workbook a `name`."""

    name: str
    rows: list[SheetRow]
    separator: str = ""
    counts_from_1904: bool = False

    def with_short_last_row_marked(self, rows: Rows, among: Callable[[SheetRow], bool] = bool) -> Rows:
        """A download broke off in its last line if that is shorter than all the lines that pass `among`."""
        others = filter(among, rows[:-1])
        if self.separator and len(rows) > 2 and all(row.length > rows[-1].length for row in others):
            return [*rows[:-1], rows[-1]._replace(is_cut_short=True)]
        return rows


def cell_of(value: Any) -> Cell:
    """The cell for a value from a workbook or a DataFrame. NaN and NaT differ from themselves."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float | numbers.Real | Decimal) and not isinstance(value, bool):
        return float(value) if value == value else ""
    if isinstance(value, datetime.date):
        return value if value == value else ""
    return "" if value is None or str(value) == "<NA>" else str(value)
