"""Find the tables of options on some sheets and list their quotes, or say why there is no such table."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import PurePath

from mellin.runtime.errors import InputError
from payoffs.chains.cells.column_names import PRICE_ROLES, ColumnVocabulary, meaning_of, plain_name
from payoffs.chains.cells.contract_symbols import ContractSymbol, contract_in, is_call_in, types_named
from payoffs.chains.cells.dates import counted_from_1904, possible_dates
from payoffs.chains.cells.numerals import has_a_number, values_by_mark
from payoffs.chains.cells.titles import DateMention, Title, mentions_in, other_quantity_in, title_of
from payoffs.chains.files.sheets import LINES_TO_HEADER, UNSAVED_FORMULA, Rows, Sheet, SheetRow
from payoffs.chains.reading_log import ReadingLog, column_flag, flag, listed, quoted
from payoffs.chains.table import expiry_grids
from payoffs.chains.table.column_roles import QuoteColumns, columns_of, is_call_in_column, with_shared_strike
from payoffs.chains.table.listing import FILE_NAME, Listing, QuoteEntry, Section

_MOST_TITLES = 100
"""So many lines at each end of a stretch without quotes are read as titles. Exports have about ten."""

_SUMMARY = re.compile(r"((grand |sub)?totals?|tot|sum|average|mean|count)\b\D*", re.I)
"""The label of a row that sums up the rows above it."""


class _TitleReader:
    """Collects the titles of one sheet in `sections`, and tracks what they say about the next quotes.

    That is their `types`, the order of their sides, and the `heading`, a date that may be their expiry.
    """

    def __init__(self, sheet: Sheet, types: tuple[bool, ...], sections: list[Section]) -> None:
        self.sheet, self.types, self.sections = sheet, types, sections
        self.side_order: tuple[bool, ...] = ()
        self.heading: DateMention | None = None
        self._above: SheetRow | None = None
        self._has_quotes = self._is_expiry_labelled = False
        sections.append(Section(sheet.name, []))
        self.read(SheetRow(f"the name of sheet {sheet.name!r}", {0: sheet.name}, 1))
        self.sheet_name = sections[-1].titles[0]
        sections.append(Section(sheet.name, []))

    def read(self, row: SheetRow) -> None:
        self.end_section()
        title, self._above = title_of(row, self._above, self.sheet.counts_from_1904), row
        self.sections[-1].titles.append(title)
        self.types = types_named(title.text) or self.types
        # A cell such as "put/call ratio" says nothing about the order of the sides.
        texts = (text for text in map(str, row.cells.values()) if len(types_named(text)) == 1)
        if len(order := types_named(" ".join(texts))) == 2:
            self.side_order = order
        for mention in mentions_in(title):
            if mention.kind == "expiry" or (mention.kind is None and not self._is_expiry_labelled):
                self.heading, self._is_expiry_labelled = mention, mention.kind == "expiry"

    def section_of_quote(self) -> int:
        """The position of the current section, which the next title will end."""
        self._has_quotes = True
        return len(self.sections) - 1

    def end_section(self) -> None:
        if self._has_quotes:
            self.sections.append(Section(self.sheet.name, []))
            self._has_quotes = self._is_expiry_labelled = False


def header_score(vocabulary: ColumnVocabulary, rows: Rows, separator: str) -> tuple[int, int]:
    """The most known names in a header among these rows, and the most expiries in a row that has several."""
    if separator == " ":
        # A title such as "XYZ call prices" is no header, since no row of numbers with its length follows.
        last_of_length = {row.length: number for number, row in enumerate(rows) if has_a_number(row)}
        rows = [row for number, row in enumerate(rows) if number < last_of_length.get(row.length, 0)]
    names = [vocabulary.count_known_names(header) for header in map(vocabulary.header_in, rows) if header]
    expiries = [expiry_grids.count_expiries(row) for row in rows if row.length > 1]
    return max(names, default=0), max((count for count in expiries if count > 1), default=0)


def listing_of(name: str, sheets: Sequence[Sheet], vocabulary: ColumnVocabulary, log: ReadingLog) -> Listing:
    """The quotes of a source. Grids are read only if there is no other table, which they often summarise."""
    file_name = Title(FILE_NAME, PurePath(name).stem if re.search(r"\.[a-zA-Z]\w*$", name) else name)
    for given in vocabulary.named:
        cells = (cell for sheet in sheets for row in sheet.rows for cell in row.cells.values())
        if given not in map(plain_name, cells) and (header := _likeliest_header(sheets, vocabulary)):
            raise InputError(
                f"{column_flag()}: no column is named {quoted(given)}. "
                f"The likeliest header, {header.place}, has {_names(header)}"
            )
    listing = _listing(file_name, sheets, vocabulary)
    if not listing.entries:
        grids = [expiry_grids.with_a_row_for_each_quote(sheet, vocabulary) for sheet in sheets]
        listing = _listing(file_name, grids, vocabulary)
        if not listing.entries:
            raise _no_table_error(grids, vocabulary)
    read = listing.sheets
    if others := [repr(sheet.name) for sheet in sheets if sheet.rows and sheet.name not in read]:
        log.notes.append(f"No quotes are from the {'sheets' if others[1:] else 'sheet'} {listed(others)}.")
    return listing


def _listing(file_name: Title, sheets: Sequence[Sheet], vocabulary: ColumnVocabulary) -> Listing:
    listing = Listing([], [], file_name)
    for sheet in sheets:
        titles = _TitleReader(sheet, types_named(file_name.text), listing.sections)
        for header, rows, above in _possible_tables(sheet.rows, vocabulary):
            sides = _sides(header, rows, above, titles, vocabulary) if header else []
            if header and sides:
                listing.entries.extend(_entries(header, rows, sides, titles))
                continue
            lines = [row for row in [header, *rows] if row and not row.is_from_grid]
            # The middle of a long stretch is some other table, and holds no title.
            del lines[_MOST_TITLES:-_MOST_TITLES]
            for row in lines:
                titles.read(row)
        titles.end_section()
    return listing


def _possible_tables(
    rows: Rows, vocabulary: ColumnVocabulary
) -> Iterator[tuple[SheetRow | None, Rows, Rows]]:
    """Each row that may be a header, with the rows down to the next one, and the two rows above it."""
    headers = {number: header for number, row in enumerate(rows) if (header := vocabulary.header_in(row))}
    for start, stop in pairwise([-1, *headers, len(rows)]):
        header = headers.get(start)
        if header and start > 0:
            header = _full_header(header, rows[start - 1], vocabulary)
        yield header, rows[start + 1 : stop], rows[max(start - 2, 0) : max(start, 0)]


def _full_header(header: SheetRow, above: SheetRow, vocabulary: ColumnVocabulary) -> SheetRow:
    """The header with the names of merged cells, which are stored in the row above it."""
    if header.is_from_grid or has_a_number(above):
        return header
    upper = {c: x for c, x in above.cells.items() if vocabulary.meaning(x).may_be("strike", "expiry")}
    return header._replace(cells=dict(sorted((upper | header.cells).items())))


def _sides(
    header: SheetRow, rows: Rows, above: Rows, titles: _TitleReader, vocabulary: ColumnVocabulary
) -> list[QuoteColumns]:
    """The columns of each quote in a row. A grid has none until it is rewritten, or if it has no prices."""
    meanings = {column: vocabulary.meaning(name) for column, name in header.cells.items()}
    if header.is_from_grid:
        if other_quantity_in([titles.sheet_name, *titles.sections[-1].titles[-_MOST_TITLES:]]):
            return []
        _check_not_a_time_series(header, rows, titles.heading)
        # The names that `expiry_grids` has written keep their meaning, whatever the caller has named.
        meanings = {c: own if own.ranks else meaning_of(header.at(c)) for c, own in meanings.items()}
    elif expiry_grids.is_under_expiries(header, above):
        return []
    return columns_of(header, meanings, rows, titles.side_order)


def _check_not_a_time_series(header: SheetRow, rows: Rows, heading: DateMention | None) -> None:
    """Under a title that names another expiry, the dates of a grid are the days of its quotes."""
    if not heading or heading.kind != "expiry":
        return
    expiry = possible_dates(heading.text)
    if all(expiry.isdisjoint(possible_dates(row.at(expiry_grids.EXPIRY_COLUMN))) for row in rows):
        raise InputError(
            f"{header.place}: the table has a column for each of several days, and {heading.place} gives its "
            f"expiry: say which day's column holds the prices with {column_flag('price')}, "
            f"and give {flag('date')}"
        )


def _entries(
    header: SheetRow, rows: Rows, sides: Sequence[QuoteColumns], titles: _TitleReader
) -> Iterator[QuoteEntry]:
    """The quotes below one header. The other rows among them are read as titles."""
    dates = {side.roles[role] for side in sides for role in ("date", "expiry") if role in side.roles}
    for above, own in pairwise([header, *titles.sheet.with_short_last_row_marked(rows)]):
        row = with_shared_strike(own, above, sides[0].roles.get("strike"), sides[0].roles.get("type"))
        if not _is_quote(row, sides) or row.is_from_grid != header.is_from_grid:
            titles.read(row)
            continue
        row.check_length(header, titles.sheet.separator)
        if titles.sheet.counts_from_1904:
            cells = {c: counted_from_1904(cell) if c in dates else cell for c, cell in row.cells.items()}
            row = row._replace(cells=cells)
        section = titles.section_of_quote()
        for side in sides:
            side.check_formulas(row)
            contract = contract_in(side.cell(row, "symbol"))
            stated = _stated_type(header, row, side, contract)
            is_call, is_assumed = _implied_type(side, titles.types) if stated is None else (stated, False)
            yield QuoteEntry(row, header, side, is_call, is_assumed, contract, titles.heading, section)


def _is_quote(row: SheetRow, sides: Sequence[QuoteColumns]) -> bool:
    """Whether a row has a strike, a symbol or a price, and is no sum of the rows above it."""
    roles = sides[0].roles
    # TOTAL and SUM are tickers too.
    ticker = roles.get("underlying") if is_call_in(row.at(roles.get("type"))) is not None else None
    if any(isinstance(x, str) and _SUMMARY.fullmatch(x) and c != ticker for c, x in row.cells.items()):
        return False
    if len(row.cells) == 2 and meaning_of(next(iter(row.cells.values()))).may_be("date", "expiry"):
        # This is a title such as "As of", with the serial number of a day.
        return False
    return any(
        any(values_by_mark(side.cell(row, role)) for role in ("strike", *PRICE_ROLES))
        or contract_in(side.cell(row, "symbol"))
        or side.cell(row, "strike") == UNSAVED_FORMULA
        for side in sides
    )


def _stated_type(
    header: SheetRow, row: SheetRow, side: QuoteColumns, contract: ContractSymbol | None
) -> bool | None:
    """Whether the quote is a call: by its type, its side, its symbol, or a letter after its strike."""
    column = side.roles.get("type")
    stated = None if column is None else is_call_in_column(row.at(column), header.at(column))
    if stated is None and not side.is_assumed:
        stated = side.is_call
    if contract and stated not in (None, contract.is_call):
        symbol = quoted(side.cell(row, "symbol"))
        raise InputError(f"{row.place}: {symbol} is listed as a {'call' if stated else 'put'}, but is none")
    if stated is not None:
        return stated
    return contract.is_call if contract else is_call_in(side.cell(row, "strike"))


def _implied_type(side: QuoteColumns, in_titles: tuple[bool, ...]) -> tuple[bool | None, bool]:
    """`is_call` and `is_assumed` of a quote without a stated type. If nothing says, it is assumed a call."""
    has_column = "type" in side.roles or "symbol" in side.roles
    if has_column or side.is_assumed:
        return side.is_call, not has_column
    return (in_titles[0], False) if len(in_titles) == 1 else (True, True)


@contextmanager
def advice_on_sheets(sheets: Sequence[Sheet]) -> Iterator[None]:
    """Add to an error about a row that the caller can avoid its sheet, if there are several."""
    try:
        yield
    except InputError as error:
        is_about_a_row = any(f"of sheet {sheet.name!r}" in str(error) for sheet in sheets)
        if is_about_a_row and sum(bool(s.rows) for s in sheets) > 1 and flag("sheet") not in str(error):
            raise InputError(f"{error}. To read only one sheet, give {flag('sheet')}") from None
        raise


def _no_table_error(sheets: Sequence[Sheet], vocabulary: ColumnVocabulary) -> InputError:
    """The error that gives the likeliest reason why no quotes were found."""
    if (best := _likeliest_header(sheets, vocabulary)) is None:
        return InputError("the chain is empty")
    if best.is_from_grid:
        return InputError(
            f"{best.place}: the table has a column for each expiry, but its title says that it holds "
            "volatilities, Greeks or volumes, and only prices are read"
        )
    roles = {role for cell in best.cells.values() for role in vocabulary.meaning(cell).ranks}
    lacking = {} if "strike" in roles else {"strike": "a strike (or a contract's symbol)"}
    if not ("price" in roles or {"bid", "ask"} <= roles):
        lacking["price"] = "a bid and an ask (or a price)"
    if not lacking or "symbol" in roles or UNSAVED_FORMULA in best.cells.values():
        unsaved = (row for sheet in sheets for row in sheet.rows if UNSAVED_FORMULA in row.cells.values())
        if row := next(unsaved, None):
            return row.unsaved_formula_error()
    grids = (row for row in _top_rows(sheets) if expiry_grids.resembles_a_grid(row, vocabulary))
    if lacking and (grid := next(grids, None)):
        return InputError(
            f"{grid.place} seems to head a table of strikes and expiries that cannot be read: "
            f"{_names(grid)}. Put the strikes down the side, head each other column with a date or a tenor "
            "such as '30d', and put one price in each cell; or read one column with "
            f"{column_flag('price')} and {flag('expiry')}"
        )
    fault = f"has no column for {' or '.join(lacking.values())}" if lacking else "has no quotes below it"
    return InputError(
        f"found no table of options: the likeliest header, {best.place}, {fault}: {_names(best)}. "
        f"Say what its columns hold with {column_flag(next(iter(lacking), 'ROLE'))}"
    )


def _top_rows(sheets: Sequence[Sheet]) -> Iterator[SheetRow]:
    return (row for sheet in sheets for row in sheet.rows[:LINES_TO_HEADER])


def _likeliest_header(sheets: Sequence[Sheet], vocabulary: ColumnVocabulary) -> SheetRow | None:
    """The row near the top with the most words, if possible without numbers. Known names count twice."""

    def score(row: SheetRow) -> tuple[int, int]:
        words = sum(not values_by_mark(cell) for cell in row.cells.values())
        is_all_words = words == len(row.cells) > 1
        return is_all_words, vocabulary.count_known_names(row) + words

    return max(_top_rows(sheets), key=score, default=None)


def _names(header: SheetRow) -> str:
    return listed(list(map(quoted, header.cells.values())))
