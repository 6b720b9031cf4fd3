"""From sheets to the cells of each quote, and the titles around them.

Why a source has no table that can be read, and what would help.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import PurePath

from mellin.runtime.errors import InputError
from payoffs.chains.cells.column_names import (
    PRICE_ROLES,
    TERMS_IN_A_YEAR,
    ColumnVocabulary,
    kind_in,
    kinds_named,
    meaning_of,
    plain_name,
)
from payoffs.chains.cells.contract_symbols import ContractSymbol, contract_in
from payoffs.chains.cells.dates import counted_from_1904, readings_of
from payoffs.chains.cells.numerals import values_by_mark
from payoffs.chains.cells.titles import DateMention, Title, mentions_in, other_quantity_in, title_of
from payoffs.chains.chain import (
    LINES_TO_HEADER,
    UNSAVED,
    ReadingLog,
    Sheet,
    SheetRow,
    check_length,
    listed,
    option,
    quoted,
    with_last_row_marked,
)
from payoffs.chains.table.column_roles import QuoteColumns, columns_of, flag_in, with_shared_strike
from payoffs.chains.table.expiry_grids import (
    EXPIRY_COLUMN,
    is_under_expiries,
    resembles_a_grid,
    with_a_row_for_each_quote,
)
from payoffs.chains.table.listing import FILE_NAME, Listing, QuoteEntry, TitleRun

_MOST_TITLES = 100
"""The lines at each end of a stretch without quotes that are read as titles. Exports have about ten."""

_SUMMARY = re.compile(r"((grand |sub)?totals?|tot|sum|average|mean|count)\b\D*", re.I)


class _Headings:
    """What the titles of one sheet so far say about the quotes that follow them. It adds them to `runs`."""

    def __init__(self, sheet: Sheet, kinds: tuple[bool, ...], runs: list[TitleRun]) -> None:
        self.kinds, self.runs = kinds, runs
        self.banner: tuple[bool, ...] = ()
        self.expiry: DateMention | None = None
        self._above: SheetRow | None = None
        self._has_quotes = self._is_labelled = False
        self._counts_from_1904 = sheet.counts_from_1904
        runs.append(TitleRun(sheet.name, []))
        self.read(SheetRow(f"the name of sheet {sheet.name!r}", {0: sheet.name}, 1))
        self.name = runs[-1].titles[0]
        runs.append(TitleRun(sheet.name, []))

    def read(self, row: SheetRow) -> None:
        self.close_section()
        title, self._above = title_of(row, self._above, self._counts_from_1904), row
        self.runs[-1].titles.append(title)
        self.kinds = kinds_named(title.text) or self.kinds
        # A title such as "put/call ratio" says nothing about the order of the sides.
        texts = map(str, row.cells.values())
        kinds = kinds_named(" ".join(text for text in texts if len(kinds_named(text)) == 1))
        if len(kinds) == 2:
            self.banner = kinds
        for mention in mentions_in(title):
            if mention.role == "expiry" or (mention.role is None and not self._is_labelled):
                self.expiry, self._is_labelled = mention, mention.role == "expiry"

    def open_section(self) -> int:
        """The number of the run above a quote."""
        self._has_quotes = True
        return len(self.runs) - 1

    def close_section(self) -> None:
        if self._has_quotes:
            self.runs.append(TitleRun(self.runs[-1].sheet, []))
            self._has_quotes = self._is_labelled = False


def listing_of(name: str, sheets: Sequence[Sheet], vocabulary: ColumnVocabulary, log: ReadingLog) -> Listing:
    """Tables with a column for each expiry count only if there is no other, which they often summarise."""
    file_name = Title(FILE_NAME, PurePath(name).stem if re.search(r"\.[a-zA-Z]\w*$", name) else name)
    check_named_columns(sheets, vocabulary)
    listing = _listing(file_name, sheets, vocabulary)
    if not listing.entries:
        grids = [with_a_row_for_each_quote(sheet, vocabulary) for sheet in sheets]
        listing = _listing(file_name, grids, vocabulary)
        if not listing.entries:
            raise no_table(grids, vocabulary)
    read = listing.sheets
    if others := [repr(sheet.name) for sheet in sheets if sheet.rows and sheet.name not in read]:
        log.notes.append(f"No quotes are from the sheet{'s' * (len(others) > 1)} {listed(others)}.")
    return listing


def _listing(file_name: Title, sheets: Sequence[Sheet], vocabulary: ColumnVocabulary) -> Listing:
    listing = Listing([], [], file_name)
    for sheet in sheets:
        headings = _Headings(sheet, kinds_named(file_name.text), listing.runs)
        for header, rows, above in _blocks(sheet.rows, vocabulary):
            sides = _sides(header, rows, above, headings, vocabulary) if header else []
            if header and sides:
                listing.entries.extend(_entries(header, rows, sides, headings, sheet))
                continue
            lines = [row for row in [header, *rows] if row and not row.is_from_grid]
            # The middle of a long stretch is some other table, and holds no title.
            del lines[_MOST_TITLES:-_MOST_TITLES]
            for row in lines:
                headings.read(row)
        headings.close_section()
    return listing


def _blocks(
    rows: Sequence[SheetRow], vocabulary: ColumnVocabulary
) -> Iterator[tuple[SheetRow | None, Sequence[SheetRow], Sequence[SheetRow]]]:
    """Each row that may be a header, with the rows down to the next one, and the two rows above it."""
    headers = {number: header for number, row in enumerate(rows) if (header := vocabulary.header_in(row))}
    for start, stop in pairwise([-1, *headers, len(rows)]):
        header = _completed(headers[start], rows[start - 1], vocabulary) if start > 0 else headers.get(start)
        yield header, rows[start + 1 : stop], rows[max(start - 2, 0) : max(start, 0)]


def _completed(header: SheetRow, above: SheetRow, vocabulary: ColumnVocabulary) -> SheetRow:
    """A name in a cell that is merged with the one below it stands a row higher than the others."""
    if header.is_from_grid or any(map(values_by_mark, above.cells.values())):
        return header
    upper = {
        column: name
        for column, name in above.cells.items()
        if vocabulary.meaning(name).ranks.keys() & {"strike", "expiry"}
    }
    return header._replace(cells=dict(sorted((upper | header.cells).items())))


def _sides(
    header: SheetRow,
    rows: Sequence[SheetRow],
    above: Sequence[SheetRow],
    headings: _Headings,
    vocabulary: ColumnVocabulary,
) -> list[QuoteColumns]:
    meanings = {column: vocabulary.meaning(name) for column, name in header.cells.items()}
    if header.is_from_grid:
        if other_quantity_in([headings.name, *headings.runs[-1].titles[-_MOST_TITLES:]]):
            return []
        _check_not_a_history(header, rows, headings.expiry)
        # The names that `grids` has written keep their meaning, whichever columns the caller has named.
        meanings = {c: own if own.ranks else meaning_of(header.at(c)) for c, own in meanings.items()}
    elif is_under_expiries(header, above):
        return []
    return columns_of(header, meanings, rows, headings.banner)


def _check_not_a_history(header: SheetRow, rows: Sequence[SheetRow], heading: DateMention | None) -> None:
    """Under a title that names another expiry, the dates of a grid are the days of its quotes."""
    if heading and heading.role == "expiry" and not _has_date(rows, EXPIRY_COLUMN, heading):
        raise InputError(
            f"{header.place}: the table has a column for each of several days, and {heading.place} gives its "
            f"expiry: say which day's column holds the prices with {option('columns', 'price')}, "
            f"and give {option('date')}"
        )


def _has_date(rows: Sequence[SheetRow], column: int, mention: DateMention) -> bool:
    days = set(readings_of(mention.text).values())
    return any(not days.isdisjoint(readings_of(row.at(column)).values()) for row in rows)


def _entries(
    header: SheetRow,
    rows: Sequence[SheetRow],
    sides: Sequence[QuoteColumns],
    headings: _Headings,
    sheet: Sheet,
) -> Iterator[QuoteEntry]:
    dates = {side.roles[role] for side in sides for role in ("date", "expiry") if role in side.roles}
    for above, own in pairwise([header, *with_last_row_marked(rows, sheet.separator)]):
        row = with_shared_strike(own, above, sides[0].roles.get("strike"), sides[0].roles.get("kind"))
        if not _is_quote(row, sides) or row.is_from_grid != header.is_from_grid:
            headings.read(row)
            continue
        check_length(row, header, sheet.separator)
        if sheet.counts_from_1904:
            cells = {c: counted_from_1904(cell) if c in dates else cell for c, cell in row.cells.items()}
            row = row._replace(cells=cells)
        section = headings.open_section()
        for side in sides:
            check_formulas(row, side)
            contract = contract_in(row.at(side.roles.get("symbol")))
            stated = _stated_kind(header, row, side, contract)
            is_call, is_assumed = _implied_kind(side, headings.kinds) if stated is None else (stated, False)
            yield QuoteEntry(row, header, side, is_call, is_assumed, contract, headings.expiry, section)


def _is_quote(row: SheetRow, sides: Sequence[QuoteColumns]) -> bool:
    """It has a strike, a symbol or a price, and is no sum of the rows above it."""
    roles = sides[0].roles
    # TOTAL and SUM are tickers too.
    ticker = roles.get("underlying") if kind_in(row.at(roles.get("kind"))) is not None else None
    if any(isinstance(x, str) and _SUMMARY.fullmatch(x) and c != ticker for c, x in row.cells.items()):
        return False
    if len(row.cells) == 2 and meaning_of(next(iter(row.cells.values()))).ranks.keys() & {"date", "expiry"}:
        # This is a title such as "As of", with the serial number of a day.
        return False
    return any(
        any(values_by_mark(row.at(side.roles.get(role))) for role in ("strike", *PRICE_ROLES))
        or contract_in(row.at(side.roles.get("symbol")))
        or row.at(side.roles.get("strike")) == UNSAVED
        for side in sides
    )


def _stated_kind(
    header: SheetRow, row: SheetRow, side: QuoteColumns, contract: ContractSymbol | None
) -> bool | None:
    """Whether the quote is a call: by its type, its side, its symbol, or a letter after its strike."""
    column = side.roles.get("kind")
    stated = None if column is None else flag_in(row.at(column), header.at(column))
    if stated is None and not side.is_assumed:
        stated = side.is_call
    if contract and stated not in (None, contract.is_call):
        symbol = quoted(row.at(side.roles["symbol"]))
        raise InputError(f"{row.place}: {symbol} is listed as a {'call' if stated else 'put'}, but is none")
    if stated is not None:
        return stated
    return contract.is_call if contract else kind_in(row.at(side.roles.get("strike")))


def _implied_kind(side: QuoteColumns, named: tuple[bool, ...]) -> tuple[bool | None, bool]:
    """Whether a quote that does not say so is a call, and whether that is only assumed."""
    has_column = bool(side.roles.keys() & {"kind", "symbol"})
    if has_column or side.is_assumed:
        return side.is_call, not has_column
    return (named[0], False) if len(named) == 1 else (True, True)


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
