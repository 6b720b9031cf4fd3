"""Why a source has no table that can be read, and what would help."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from mellin.runtime.errors import InputError
from payoffs.chains.cells.column_names import TERMS_IN_A_YEAR, ColumnVocabulary, plain_name
from payoffs.chains.cells.numerals import values_by_mark
from payoffs.chains.records import LINES_TO_HEADER, UNSAVED, Sheet, SheetRow, listed, option, quoted
from payoffs.chains.table.column_roles import QuoteColumns
from payoffs.chains.table.expiry_grids import resembles_a_grid


@contextmanager
def advice_on_sheets(sheets: Sequence[Sheet]) -> Iterator[None]:
    """A faulty row may be on a sheet that the caller does not need."""
    try:
        yield
    except InputError as error:
        is_about_a_row = any(f"of sheet {sheet.name!r}" in str(error) for sheet in sheets)
        if is_about_a_row and sum(bool(s.rows) for s in sheets) > 1 and option("sheet") not in str(error):
            raise InputError(f"{error}. To read only one sheet, give {option('sheet')}") from None
        raise


def check_named_columns(sheets: Sequence[Sheet], vocabulary: ColumnVocabulary) -> None:
    """A name with a typing error would otherwise be passed over without a word."""
    missing = dict(vocabulary.named)
    for row in (row for sheet in sheets for row in sheet.rows):
        if not missing:
            return
        for cell in row.cells.values():
            missing.pop(plain_name(cell), None)
    if missing and (header := _likeliest_header(sheets, vocabulary)):
        raise InputError(
            f"{option('columns')}: no column is named {quoted(next(iter(missing)))}. "
            f"The likeliest header, {header.place}, has {_names(header)}"
        )


def no_table(sheets: Sequence[Sheet], vocabulary: ColumnVocabulary) -> InputError:
    if (best := _likeliest_header(sheets, vocabulary)) is None:
        return InputError("the chain is empty")
    if best.is_from_grid:
        return InputError(
            f"{best.place}: the table has a column for each expiry, but its title says that it holds "
            "volatilities, Greeks or volumes, and only prices are read"
        )
    roles = {role for cell in best.cells.values() for role in vocabulary.meaning(cell).ranks}
    needs = {
        "strike": ("a strike (or a contract's symbol)", "strike" in roles),
        "price": ("a bid and an ask (or a price)", "price" in roles or {"bid", "ask"} <= roles),
    }
    lacking = {role: need for role, (need, is_met) in needs.items() if not is_met}
    for row in (row for sheet in sheets for row in sheet.rows):
        if UNSAVED in row.cells.values() and (
            not lacking or "symbol" in roles or UNSAVED in best.cells.values()
        ):
            return _unsaved(row, None)
    if lacking and (grid := next((r for r in _top_rows(sheets) if resembles_a_grid(r, vocabulary)), None)):
        return _unread_grid(grid)
    fault = f"has no column for {' or '.join(lacking.values())}" if lacking else "has no quotes below it"
    return InputError(
        f"found no table of options: the likeliest header, {best.place}, {fault}: {_names(best)}. "
        f"Say what its columns hold with {option('columns', next(iter(lacking), 'ROLE'))}"
    )


def check_formulas(row: SheetRow, side: QuoteColumns) -> None:
    """Formulas without values count as empty, except in the cells without which there is no quote."""
    if UNSAVED in row.cells.values():
        prices = ("bid", "ask") if {"bid", "ask"} <= side.roles.keys() else ("price",)
        terms = ["expiry"] if "expiry" in side.roles else TERMS_IN_A_YEAR
        symbol = [] if {"strike", "expiry"} <= side.roles.keys() else ["symbol"]
        for role in "strike", "kind", *terms, *symbol, *prices:
            if row.at(side.roles.get(role)) == UNSAVED:
                raise _unsaved(row, "type" if role == "kind" else role)


def _unsaved(row: SheetRow, role: str | None) -> InputError:
    return InputError(
        f"{row.place}: {f'the {role}' if role else 'a cell'} is a formula whose value was never saved: open "
        "the workbook in a spreadsheet and save it again, or name a column of values with "
        f"{option('columns', role or 'ROLE')}"
    )


def _unread_grid(header: SheetRow) -> InputError:
    return InputError(
        f"{header.place} seems to head a table of strikes and expiries that cannot be read: "
        f"{_names(header)}. Put the strikes down the side, head each other column with a date or a term such "
        "as '30d', and put one price in each cell; or read one column with "
        f"{option('columns', 'price')} and {option('expiry')}"
    )


def _top_rows(sheets: Sequence[Sheet]) -> Iterator[SheetRow]:
    return (row for sheet in sheets for row in sheet.rows[:LINES_TO_HEADER])


def _likeliest_header(sheets: Sequence[Sheet], vocabulary: ColumnVocabulary) -> SheetRow | None:
    def score(row: SheetRow) -> tuple[int, int]:
        words = sum(not values_by_mark(cell) for cell in row.cells.values())
        is_all_words = words == len(row.cells) > 1
        return is_all_words, vocabulary.known_in(row) + words

    return max(_top_rows(sheets), key=score, default=None)


def _names(header: SheetRow) -> str:
    return listed(list(map(quoted, header.cells.values())))
