"""From sheets to the cells of each quote, and the titles around them."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise, zip_longest
from pathlib import PurePath
from typing import NamedTuple

from mellin.runtime.errors import InputError
from payoffs.chains.columns import QuoteColumns, columns_of, flag_in
from payoffs.chains.numerals import values_by_mark
from payoffs.chains.records import Cell, Sheet, SheetRow, quoted
from payoffs.chains.symbols import ContractSymbol, contract_in
from payoffs.chains.titles import DateMention, Title, mentions_in, title_of
from payoffs.chains.vocabulary import PRICE_ROLES, header_score, kind_in, kinds_named, meaning_of

FILE_NAME = "the file's name"
_MOST_TITLES = 100
_SUMMARY = re.compile(r"((grand |sub)?totals?|tot|sum|average|mean|count)\b\D*", re.I)


class QuoteEntry(NamedTuple):
    """One quote as it is written. `heading` is the last date above it that may be its expiry.

    `is_assumed` means that nothing says whether it is a call, so that its prices must confirm `is_call`.
    """

    row: SheetRow
    columns: QuoteColumns
    is_call: bool | None
    is_assumed: bool
    contract: ContractSymbol | None
    heading: DateMention | None
    is_cut_short: bool

    def cell(self, role: str) -> Cell:
        return self.row.at(self.columns.roles.get(role))


class Listing(NamedTuple):
    """All the quotes of a source, and all the text that is not a quote. The file's name is the last title."""

    entries: list[QuoteEntry]
    titles: list[Title]


class _Headings:
    """What the titles so far say about the quotes that follow them."""

    def __init__(self, kinds: tuple[bool, ...]) -> None:
        self.kinds, self.titles = kinds, list[Title]()
        self.banner: tuple[bool, ...] = ()
        self.expiry: DateMention | None = None
        self._above: SheetRow | None = None

    def read(self, row: SheetRow) -> None:
        title, self._above = title_of(row, self._above), row
        self.titles.append(title)
        self.kinds = kinds_named(title.text) or self.kinds
        # A title such as "put/call ratio" says nothing about the order of the sides.
        kinds = kinds_named(" ".join(text for text in map(str, row.cells) if len(kinds_named(text)) == 1))
        if len(kinds) == 2:
            self.banner = kinds
        dates = [mention for mention in mentions_in(title) if mention.role in ("expiry", None)]
        self.expiry = max(reversed(dates), key=lambda mention: mention.role == "expiry", default=self.expiry)


def listing_of(name: str, sheets: Sequence[Sheet]) -> Listing:
    entries: list[QuoteEntry] = []
    titles: list[Title] = []
    stem = PurePath(name).stem if re.search(r"\.[a-zA-Z]\w*$", name) else name
    for sheet in sheets:
        headings = _Headings(kinds_named(stem))
        headings.read(SheetRow(f"the name of sheet {sheet.name!r}", [sheet.name]))
        for header, rows in _blocks(sheet.rows):
            entries += _entries(header, rows, headings, sheet.separator)
        titles += headings.titles
    if not entries:
        raise _no_table(sheets)
    return Listing(entries, [*titles, Title(FILE_NAME, stem)])


def _blocks(rows: Sequence[SheetRow]) -> Iterator[tuple[SheetRow | None, Sequence[SheetRow]]]:
    """Each row that may be a header, with the rows down to the next one."""
    starts = [number for number, row in enumerate(rows) if header_score(row.cells)]
    for start, stop in pairwise([-1, *starts, len(rows)]):
        header = _completed(rows[start], rows[start - 1]) if start > 0 else rows[0] if start == 0 else None
        yield header, rows[start + 1 : stop]


def _completed(header: SheetRow, above: SheetRow) -> SheetRow:
    """A name in a cell that is merged with the one below it stands a row higher than the others."""
    if any(map(values_by_mark, above.cells)):
        return header
    pairs = zip_longest(header.cells, above.cells[: len(header.cells)], fillvalue="")
    return header._replace(cells=[own or (upper if _is_shared(upper) else "") for own, upper in pairs])


def _is_shared(name: Cell) -> bool:
    return bool(meaning_of(name).ranks.keys() & {"strike", "expiry"})


def _entries(
    header: SheetRow | None, rows: Sequence[SheetRow], headings: _Headings, separator: str
) -> Iterator[QuoteEntry]:
    sides = columns_of(header, rows, headings.banner) if header else []
    if header is None or not sides:
        lines = [header, *rows] if header else list(rows)
        # The middle of a long stretch is some other table, and holds no title.
        del lines[_MOST_TITLES:-_MOST_TITLES]
        for row in lines:
            headings.read(row)
        return
    cut = _cut_short(rows) if separator else None
    for row in _with_shared_strikes(rows, sides[0]):
        if not _is_quote(row, sides):
            headings.read(row)
            continue
        _check_length(row, header, separator)
        for side in sides:
            contract = contract_in(row.at(side.roles.get("symbol")))
            stated = _stated_kind(header, row, side, contract)
            is_call, is_assumed = _implied_kind(side, headings.kinds) if stated is None else (stated, False)
            yield QuoteEntry(row, side, is_call, is_assumed, contract, headings.expiry, row is cut)


def _with_shared_strikes(rows: Sequence[SheetRow], side: QuoteColumns) -> Iterator[SheetRow]:
    """A call and the put below it, or the reverse, may have their strike in one merged cell."""
    strike, kind = side.roles.get("strike"), side.roles.get("kind")
    for above, row in pairwise([*rows[:1], *rows]):
        is_pair = {kind_in(above.at(kind)), kind_in(row.at(kind))} == {True, False}
        if is_pair and strike is not None and row.cells[strike : strike + 1] == [""]:
            yield row._replace(cells=[*row.cells[:strike], above.at(strike), *row.cells[strike + 1 :]])
        else:
            yield row


def _is_quote(row: SheetRow, sides: Sequence[QuoteColumns]) -> bool:
    """It has a strike, a symbol or a price, and is no sum of the rows above it."""
    if any(isinstance(cell, str) and _SUMMARY.fullmatch(cell) for cell in row.cells):
        return False
    return any(
        any(values_by_mark(row.at(side.roles.get(role))) for role in ("strike", *PRICE_ROLES))
        or contract_in(row.at(side.roles.get("symbol")))
        for side in sides
    )


def _check_length(row: SheetRow, header: SheetRow, separator: str) -> None:
    """In a text file, a cell too many shifts those after it. Between spaces, so does an empty one."""
    if separator == " " and len(row.cells) != len(header.cells):
        advice = "separate the cells by commas, semicolons or tabs"
    elif separator and any(row.cells[len(header.cells) :]):
        advice = "a number with the separator in it must be in quotation marks"
    else:
        return
    raise InputError(f"{row.place} has {len(row.cells)} cells and its header {len(header.cells)}: {advice}")


def _cut_short(rows: Sequence[SheetRow]) -> SheetRow | None:
    """The last row, if it alone is short: a download that broke off may end within a number."""
    if len(rows) > 2 and all(len(row.cells) > len(rows[-1].cells) for row in rows[:-1]):
        return rows[-1]
    return None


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


def _no_table(sheets: Sequence[Sheet]) -> InputError:
    rows = [row for sheet in sheets for row in sheet.rows[:200]]
    if not rows:
        return InputError("the chain is empty")
    best = max(rows, key=lambda row: sum(bool(meaning_of(cell).ranks) for cell in row.cells))
    roles = {role for cell in best.cells for role in meaning_of(cell).ranks}
    needs = {
        "a strike (or a contract's symbol)": "strike" in roles,
        "a bid and an ask (or a price)": "price" in roles or {"bid", "ask"} <= roles,
    }
    lacking = " or ".join(need for need, is_met in needs.items() if not is_met)
    fault = f"has no column for {lacking}" if lacking else "has no quotes below it"
    names = ", ".join(quoted(cell) for cell in best.cells[:12] if cell)
    advice = ". Name the columns, or an index, like 'strike', 'bid', 'ask' or 'price'" * bool(lacking)
    return InputError(
        f"found no table of options: the likeliest header, {best.place}, {fault}: {names}{advice}"
    )
