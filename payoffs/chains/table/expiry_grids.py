"""Rewrite a *grid*, with strikes down the side and a column for each expiry, with a row for each quote.

This is the change from the wide to the long format of a table. The *corner* is the cell above the strikes.
"""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mellin.runtime.errors import InputError
from payoffs.chains.cells.column_names import PRICE_ROLES, TENOR_UNITS, ColumnVocabulary, meaning_of
from payoffs.chains.cells.contract_symbols import CALL, PUT, is_call_in
from payoffs.chains.cells.dates import dates_in, readings_of
from payoffs.chains.cells.numerals import LONGEST_TEXT, is_missing, values_by_mark
from payoffs.chains.cells.titles import Title, mentions_in
from payoffs.chains.chain import DAYS_IN_A_YEAR
from payoffs.chains.files.sheets import (
    UNSAVED_FORMULA,
    Cell,
    Rows,
    Sheet,
    SheetRow,
)
from payoffs.chains.table.column_roles import with_shared_strike

EXPIRY_COLUMN = 1
"""A rewritten row has the strike, the expiry, the type, the bid, the ask, the price, and the shared cells."""

_MOST_LINES = 4
"""A header has at most a line each for the type, the expiry, the bid or ask, and the name of the strike."""

_TENOR = re.compile(r"(\d+(?:\.\d+)?) ?(d|days?|dte|w|wks?|weeks?|m|mos?|months?|y|yrs?|years?)\b", re.I)

_FILLER = re.compile(
    r"[dtwxz]|days?|dte|exp\w*|maturity|(mon|tue|wed|thu|fri|sat|sun)\w*|weekly|quarterly", re.I
)
"""Words beside an expiry that say nothing about the numbers. R writes an X before a name that is a date."""

_CORNER = re.compile(
    r"(strikes?( prices?)?|k) ?([\\/|↓]|vs|by).*|.*[\\/|→] ?(strikes?|k)\W*|row labels", re.I
)
"""A corner that names both axes, such as "Strike / Expiry", or that of a pivot table in Excel."""

_SHARED_ROLES = ("type", "date", "underlying", "spot")
"""The roles of columns that hold for all the prices in a row."""


class _Label(NamedTuple):
    """What a header says about a column of prices. It is dated by an `expiry` or a number of `days`."""

    expiry: Cell | None = None
    days: float | None = None
    is_call: bool | None = None
    role: str | None = None

    @property
    def is_dated(self) -> bool:
        return self.expiry is not None or self.days is not None


class _Grid(NamedTuple):
    """The `lines` of a header, its columns of strikes and of types, and the `labels` of those of prices.

    `shared` has the names of the columns with one of `_SHARED_ROLES`.
    """

    lines: Rows
    strike: int
    labels: dict[int, _Label]
    shared: dict[int, Cell]
    types: int | None


def count_expiries(row: SheetRow) -> int:
    """How many cells of a row could be the heading of an expiry's column."""
    return sum(map(_is_dated, row.cells.values()))


def is_under_expiries(header: SheetRow, above: Rows) -> bool:
    """Whether names such as bid and ask repeat under several expiries, and not for calls and puts."""
    prices = [cell for cell in header.cells.values() if meaning_of(cell).may_be(*PRICE_ROLES)]
    return len(set(prices)) < len(prices) and any(
        count_expiries(row) > 1 and all(map(_label, list(row.cells.values())[1:])) for row in above
    )


def resembles_a_grid(row: SheetRow, vocabulary: ColumnVocabulary) -> bool:
    """Whether a row has the name of the strike or the expiry, and then only cells with digits in them."""
    corner, *cells = row.cells.values()
    is_named = vocabulary.meaning(corner).may_be("strike", "expiry") or _is_corner(corner)
    return is_named and len(cells) > 1 and all(re.search(r"\d", str(cell)) for cell in cells)


def _is_corner(cell: Cell) -> bool:
    return _CORNER.fullmatch(str(cell)[:LONGEST_TEXT]) is not None


def with_a_row_for_each_quote(sheet: Sheet, vocabulary: ColumnVocabulary) -> Sheet:
    """The sheet with each grid rewritten as an ordinary table. All other rows stay as they are."""
    kept = [row for row in sheet.rows if not _describes_expiries(row)]
    rows = sheet.with_short_last_row_marked(kept, among=_has_prices)
    rewritten: list[SheetRow] = []
    grid, start = None, 0
    for number, row in enumerate(rows):
        if grid:
            row = with_shared_strike(row, rows[number - 1], grid.strike, grid.types)
        if not _has_prices(row, grid):
            continue
        # The lines since the last row of prices may end with the header of another grid.
        lines, start = rows[start:number], number + 1
        if lines and (found := _grid_headed_by(lines[-_MOST_LINES:], row, vocabulary)):
            grid = found
            rewritten += [*lines[: -len(grid.lines)], *_rewritten_header(grid)]
        else:
            rewritten += lines
        if grid and _is_strike(row.at(grid.strike)):
            row.check_length(max(grid.lines, key=lambda line: line.length), sheet.separator)
            rewritten += _rewritten_quotes(grid, row)
        else:
            rewritten.append(row)
    return sheet._replace(rows=[*rewritten, *rows[start:]], separator="")


def _describes_expiries(row: SheetRow) -> bool:
    """A row of days or forwards, with a number for each expiry, may stand below the header."""
    name, *cells = row.cells.values()
    is_named = meaning_of(name).may_be("days", "forward", "discount")
    return is_named and len(cells) > 1 and all(map(_is_number, cells))


def _has_prices(row: SheetRow, grid: _Grid | None = None) -> bool:
    """Whether a row has several numbers or only numbers, which are not all serial numbers of days."""
    if grid and _is_number(row.at(grid.strike)):
        return True
    numbers = [cell for cell in row.cells.values() if _is_number(cell)]
    is_bare = all(_is_number(cell) or is_missing(cell) for cell in row.cells.values())
    return (len(numbers) > 1 or is_bare) and not all(map(readings_of, numbers))


def _is_strike(cell: Cell) -> bool:
    """A mistyped strike counts, so that it is refused later, and an empty one, so that it is reported."""
    return _is_number(cell) or cell == "" or str(cell)[:1].isdigit()


def _is_number(cell: Cell) -> bool:
    return cell == UNSAVED_FORMULA or bool(values_by_mark(cell))


def _label(cell: Cell) -> _Label | None:
    """The label in a cell such as "2024-06-28", "Call 28 Jun 24", "30d ask" or "Puts"."""
    if isinstance(cell, datetime.date) or values_by_mark(cell):
        return _Label(cell) if readings_of(cell) else None
    if len(text := str(cell)) > LONGEST_TEXT:
        return None
    if len(dates := dates_in(text)) == 1:
        start, end, _ = dates[0]
        # The days to expiry stay with the date, to check the day of the quotes.
        days = "".join(f" ({mention.days})" for mention in mentions_in(Title("", text)) if mention.days)
        label, text = _Label(text[start:end] + days), f"{text[:start]} {text[end:]}"
    elif tenor := _TENOR.search(text):
        in_a_year = next(count for unit, count in TENOR_UNITS.items() if unit[0] == tenor[2][0].lower())
        label, text = _Label(days=float(tenor[1]) * (DAYS_IN_A_YEAR / in_a_year)), _TENOR.sub(" ", text)
    elif _is_part_of_date(text):
        return _Label(cell)
    else:
        label = _Label()
    words = " ".join(word for word in re.findall(r"[^\W\d_]+|%", text) if not _FILLER.fullmatch(word))
    if not words or dates[1:]:
        return label if label.is_dated else None
    if (is_call := is_call_in(words)) is not None:
        return label._replace(is_call=is_call)
    meaning = meaning_of(words)
    role = next((role for role in PRICE_ROLES if role in meaning.ranks), None)
    return label._replace(is_call=meaning.is_call, role=role) if role else None


def _is_part_of_date(text: str) -> bool:
    """Whether a text is like "Jun 28", "6/28" or "Aug-2024". `quotes.expiries` completes or refuses these."""
    return bool(re.fullmatch(r"\d+([-/.]\d+){1,2}", text)) or any(
        date.end - date.start == len(whole)
        for whole in (f"{text} 2024", f"1 {text}")
        for date in dates_in(whole)
    )


def _grid_headed_by(lines: Rows, first: SheetRow, vocabulary: ColumnVocabulary) -> _Grid | None:
    """The grid whose header ends with these lines, and whose first row of prices is `first`."""
    corners = {
        number: column
        for number, line in enumerate(lines)
        for column, cell in line.cells.items()
        if vocabulary.meaning(cell).may_be("strike") or _is_corner(cell)
    }
    # One expiry is enough on the line that names the strike. On another line it would be a title.
    dated = [n for n, line in enumerate(lines) if count_expiries(line) > (0 if n in corners else 1)]
    if not dated:
        return None
    line = lines[dated[-1]]
    first_dated = min(column for column, cell in line.cells.items() if _is_dated(cell))
    strike = corners[max(corners)] if corners else first_dated - 1
    is_unnamed = line.at(strike) == "" or is_call_in(line.at(strike)) is not None
    if not (corners or is_unnamed) or not _is_number(first.at(strike)):
        return None
    if UNSAVED_FORMULA in line.cells.values():
        raise InputError(
            f"{line.place}: an expiry is a formula whose value was never saved: open the workbook in a "
            "spreadsheet and save it again"
        )
    top = dated[-1]
    while top and _names_column_groups(lines[top - 1], strike):
        top -= 1
    shared = {
        role: (column, cell)
        for line in lines[dated[-1] :]
        for column, cell in line.cells.items()
        for role in _SHARED_ROLES
        if vocabulary.meaning(cell).may_be(role) and column != strike and not _label(cell)
    }
    labels = _labels(lines[top:], {strike, *(column for column, _ in shared.values())})
    types = shared["type"][0] if "type" in shared else None
    return _Grid(lines[top:], strike, labels, dict(shared.values()), types) if labels else None


def _is_dated(cell: Cell) -> bool:
    return (label := _label(cell)) is not None and label.is_dated


def _names_column_groups(line: SheetRow, strike: int) -> bool:
    """Whether a line names types, or bids and asks, over groups of columns. A single name is only a title."""
    labels = [_label(cell) for column, cell in line.cells.items() if column != strike or _label(cell)]
    return len(labels) > 1 and all(label and not label.is_dated for label in labels)


def _labels(lines: Rows, others: set[int]) -> dict[int, _Label]:
    """Each column's label, joined from all the lines. A merged cell also holds for the columns after it."""
    parts: list[_Label | None] = [_Label()] * len(lines)
    labels = {}
    for column in sorted({column for line in lines for column in line.cells}):
        for number, line in enumerate(lines):
            if column in line.cells:
                parts[number] = _label(line.at(column)) or (_Label() if column in others else None)
        if column not in others and None not in parts:
            fields = zip(*filter(None, parts), strict=True)
            label = _Label(*(next((x for x in field if x is not None), None) for field in fields))
            if label.is_dated:
                labels[column] = label._replace(role=label.role or "price")
    forms = {(label.is_call is None, label.days is None) for label in labels.values()}
    if len(set(labels.values())) < len(labels) or len(forms) > 1:
        raise InputError(
            f"{lines[-1].place}: the table has a column for each expiry, but its header does not say which "
            "is which: name the columns in one way, like 'call 2024-06-28' or 'put bid 2024-06-28'"
        )
    return labels


def _rewritten_header(grid: _Grid) -> Iterator[SheetRow]:
    """The corners as titles, since they may give the type or the date, and then the names of the columns."""
    for line in grid.lines:
        if grid.strike in line.cells:
            yield SheetRow.of(line.place, [line.at(grid.strike)])
    some = next(iter(grid.labels.values()))
    roles = {label.role for label in grid.labels.values()}
    names = ["strike", "expiry" if some.days is None else "days", "" if some.is_call is None else "type"]
    names += [role if role in roles else "" for role in PRICE_ROLES]
    yield _rewritten_row(grid.lines[-1], [*names, *grid.shared.values()])


def _rewritten_quotes(grid: _Grid, row: SheetRow) -> Iterator[SheetRow]:
    quotes: dict[_Label, dict[str | None, Cell]] = defaultdict(dict)
    for column, cell in row.cells.items():
        if label := grid.labels.get(column):
            quotes[label._replace(role=None)][label.role] = cell
    for (expiry, days, is_call, _), prices in quotes.items():
        word = {CALL: "call", PUT: "put", None: ""}[is_call]
        cells = [row.at(grid.strike), expiry or days or 0.0, word, *(prices.get(r, "") for r in PRICE_ROLES)]
        yield _rewritten_row(row, [*cells, *map(row.at, grid.shared)])


def _rewritten_row(original: SheetRow, cells: Sequence[Cell]) -> SheetRow:
    return SheetRow.of(original.place, cells)._replace(is_cut_short=original.is_cut_short, is_from_grid=True)
