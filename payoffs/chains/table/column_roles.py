"""Which column holds what, judged by the names in one header and the cells below them.

A row holds one quote, or a call and a put in two groups of columns, which are called its *sides*.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mellin.runtime.errors import InputError
from payoffs.chains.cells.column_names import AMBIGUOUS_RANK, GIVEN_RANK, PRICE_ROLES, TENOR_UNITS, ColumnName
from payoffs.chains.cells.contract_symbols import CALL, PUT, contract_in, is_call_in
from payoffs.chains.cells.dates import readings_of
from payoffs.chains.cells.numerals import has_a_number, is_missing, values_by_mark
from payoffs.chains.files.sheets import UNSAVED_FORMULA, Cell, Rows, SheetRow
from payoffs.chains.reading_log import column_flag, quoted

_TRUTHS: dict[Cell, bool] = {
    **dict.fromkeys(["true", "1", "+1", 1.0], CALL),
    **dict.fromkeys(["false", "0", "-1", 0.0, -1.0], PUT),
}
"""The cells of a column named like "is_call"."""

_DESCRIPTION = re.compile(r"((weekly|monthly|quarterly|standard|equity|index|stock|options?)\b\W*)+", re.I)
"""Words that describe a contract, in a column whose name suggests underlyings."""

_SAMPLED_ROWS = 200
"""So many first rows, and as many spread over the others, show what a column holds. More only cost time."""

_LAST_RANK = 100
"""This puts a column after all others of its role. Any number above the ranks of the names would do."""

_LONGEST_TENOR = 10_000
"""No tenor, in years or days, is so large, and no date that is written as a number is so small."""


class QuoteColumns(NamedTuple):
    """The column of each role, for the only quote of a row or for one of its sides.

    `is_call` is None where the rows or a title must say. A side `is_assumed` if the header does not name it.
    """

    roles: dict[str, int]
    is_call: bool | None
    is_assumed: bool = False

    def cell(self, row: SheetRow, role: str) -> Cell:
        return row.cells.get(self.roles[role], "") if role in self.roles else ""

    def check_formulas(self, row: SheetRow) -> None:
        """Refuse a formula without a value in a cell that the quote needs. Elsewhere it counts as empty."""
        if UNSAVED_FORMULA in row.cells.values():
            prices = ("bid", "ask") if {"bid", "ask"} <= self.roles.keys() else ("price",)
            tenors = ["expiry"] if "expiry" in self.roles else TENOR_UNITS
            symbol = [] if {"strike", "expiry"} <= self.roles.keys() else ["symbol"]
            for role in "strike", "type", *tenors, *symbol, *prices:
                if self.cell(row, role) == UNSAVED_FORMULA:
                    raise row.unsaved_formula_error(role)


Candidates = dict[bool | None, list[int]]
"""The columns for one role: those named for calls, for puts, and for neither."""


def columns_of(
    header: SheetRow, meanings: dict[int, ColumnName], rows: Rows, side_order: tuple[bool, ...]
) -> list[QuoteColumns]:
    """The columns of each quote in a row: none if this is no table of options, and two if it has sides.

    `side_order` is the order in which a line above the header names calls and puts, if one does.
    """
    found = _candidates(header, meanings, rows)
    priced = ("bid", "ask") if {"bid", "ask"} <= found.keys() else ("price",)
    if not (found.keys() & {"strike", "symbol"} and priced[0] in found):
        return []
    type_by_column = {column: meaning.is_call for column, meaning in meanings.items() if meaning.ranks}
    if _count(found.get("price", {})) != _count(found[priced[0]]):
        # Beside a bid and an ask, such columns as a last price and a last trade need not be told apart.
        found.pop("price", None)
    if _count(found[priced[0]]) == 1:  # A row holds a single quote.
        (is_call,) = found[priced[0]]
        if is_call is None and len(types := set(type_by_column.values()) - {None}) == 1:
            (is_call,) = types
        roles = {role: _only_column(header, role, columns, is_call) for role, columns in found.items()}
        return [QuoteColumns(_unnamed_type_column(rows) | roles, is_call)]
    # A single type or symbol for the whole row contradicts two sides.
    if None in found[priced[0]] and any(len(found.get(r, {}).get(None, [])) == 1 for r in ("type", "symbol")):
        raise _repeated_name(header, priced[0], found[priced[0]][None])
    in_header = _side_order_in(type_by_column)
    order = in_header or side_order or (CALL, PUT)
    sides = [_side(header, found, is_call, number) for number, is_call in enumerate(order)]
    if not all(role in side for side in sides for role in priced):
        raise InputError(
            f"{header.place}: the header must name the {' and '.join(priced)} of calls and of puts: "
            f"name those that are not recognised with {column_flag(f'put_{priced[0]}')}"
        )
    return [QuoteColumns(side, is_call, not in_header) for side, is_call in zip(sides, order, strict=True)]


def is_call_in_column(cell: Cell, name: Cell) -> bool | None:
    """Whether a cell in the column of types says call. True and 1 do so only under a name like is_call."""
    is_call = is_call_in(cell)
    if is_call is None and "".join(filter(str.isalpha, str(name).lower())) == "iscall":
        return _TRUTHS.get(cell.lower() if isinstance(cell, str) else cell)
    return is_call


def with_shared_strike(row: SheetRow, above: SheetRow, strike: int | None, types: int | None) -> SheetRow:
    """A call and a put may share a merged cell for the strike, which is stored in the upper row."""
    if strike is None or strike in row.cells or strike not in above.cells:
        return row
    is_pair = {is_call_in(above.at(types)), is_call_in(row.at(types))} == {CALL, PUT}
    return row._replace(cells=row.cells | {strike: above.at(strike)}) if is_pair else row


def _sample(rows: Rows) -> list[SheetRow]:
    return [*rows[:_SAMPLED_ROWS], *rows[_SAMPLED_ROWS :: len(rows) // _SAMPLED_ROWS + 1]]


def _without_futures(meanings: dict[int, ColumnName], rows: Rows) -> Rows:
    """The rows of options. An exchange's daily file may have more rows of futures, whose cells differ."""
    columns = {column for column, meaning in meanings.items() if meaning.may_be("type")}
    options = (r for r in rows if any(is_call_in(r.at(c)) is not None for c in r.cells.keys() & columns))
    return (list(options) or rows) if columns else rows


def _unnamed_type_column(rows: Rows) -> dict[str, int]:
    """A column that says call in some rows and put in all the others holds types, whatever its name."""
    sample = [row for row in _sample(rows) if has_a_number(row)]
    for column, cell in sample[0].cells.items() if sample else ():
        if is_call_in(cell) is not None and {is_call_in(row.at(column)) for row in sample} == {CALL, PUT}:
            return {"type": column}
    return {}


def _candidates(header: SheetRow, meanings: dict[int, ColumnName], rows: Rows) -> dict[str, Candidates]:
    """For each role, the columns of the lowest rank among those whose cells suit it."""
    filled: dict[int, list[Cell]] = {column: [] for column, meaning in meanings.items() if meaning.ranks}
    for row in _sample(_without_futures(meanings, rows)):
        for column, cell in row.cells.items():
            if column in filled and (cell == UNSAVED_FORMULA or not is_missing(cell)):
                filled[column].append(cell)
    ranked: dict[tuple[str, bool | None], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for column, cells in filled.items():
        meaning = meanings[column]
        for role, rank in meaning.ranks.items():
            # Codes such as 1 and -1 are no words for calls and puts, whoever names their column.
            is_named = rank == GIVEN_RANK and role != "type"
            if is_named or _suits(role, meaning, header.at(column), cells):
                # A price that is the same in every row is the underlying's, or a filler.
                is_constant = len(rows) > 2 and len(set(cells)) < 2 and UNSAVED_FORMULA not in cells
                penalty = _LAST_RANK if role == "price" and is_constant else 0
                ranked[role, meaning.is_call][rank + penalty].append(column)
    found: dict[str, Candidates] = defaultdict(dict)
    for (role, is_call), columns in ranked.items():
        found[role][is_call] = columns[min(columns)]
    return dict(found)


def _suits(role: str, meaning: ColumnName, name: Cell, cells: Sequence[Cell]) -> bool:
    """Whether a column's cells are of the sort that the role needs."""
    has_other_roles = len(meaning.ranks) > 1
    if UNSAVED_FORMULA in cells and role in ("strike", "type", *TENOR_UNITS) and not has_other_roles:
        # The column keeps its role, so that the error is about the formulas.
        return True
    if role == "type":
        return any(is_call_in_column(cell, name) is not None for cell in cells)
    if role == "symbol":
        return any(map(contract_in, cells))
    if role == "underlying":
        return _are_underlyings(meaning, cells)
    if role == "price" and meaning.is_call is not None and has_other_roles and _are_type_codes(cells):
        return False
    if role in TENOR_UNITS:
        return mostly(_is_tenor, cells)
    if role == "date" and meaning.ranks[role] >= AMBIGUOUS_RANK:
        return mostly(readings_of, cells)
    if role in ("expiry", "date"):
        return bool(cells) and not mostly(_is_tenor, cells)
    # A column that is plainly named for a price stays one, so that a cell which is no number is refused.
    return mostly(values_by_mark, cells) or (role in PRICE_ROLES and not has_other_roles)


def mostly(test: Callable[[Cell], object], cells: Sequence[Cell]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def has_digits(cell: Cell) -> bool:
    return any(map(str.isdigit, str(cell)))


def _are_underlyings(meaning: ColumnName, cells: Sequence[Cell]) -> bool:
    """A column with such a name may instead describe the contracts, or hold their symbols or the spot."""
    if not cells or mostly(lambda cell: _DESCRIPTION.fullmatch(str(cell)), cells):
        return False
    if len(meaning.ranks) == 1:
        return True
    if ("spot" in meaning.ranks and mostly(values_by_mark, cells)) or any(map(contract_in, cells)):
        return False
    # Codes of single contracts have digits and hardly repeat. Names with four rows each are not such codes.
    return 4 * len(set(cells)) <= len(cells) or not mostly(has_digits, cells)


def _are_type_codes(cells: Sequence[Cell]) -> bool:
    """A column named "call" may hold 1 for a call and 0 or -1 for a put, and not a price."""
    return len(cells) > 2 and {values_by_mark(cell).get(".") for cell in cells} in ({0, 1}, {-1, 1})


def _count(candidates: Candidates) -> int:
    return sum(map(len, candidates.values()))


def _is_tenor(cell: Cell) -> bool:
    return any(value < _LONGEST_TENOR for value in values_by_mark(cell).values()) and not readings_of(cell)


def _only_column(header: SheetRow, role: str, candidates: Candidates, is_call: bool | None) -> int:
    """The column of a role in a row without sides. Several are an error only for a strike or a price."""
    columns = candidates.get(is_call) or [column for some in candidates.values() for column in some]
    if len(columns) > 1 and role in ("strike", *PRICE_ROLES):
        raise _repeated_name(header, role, columns)
    return columns[0]


def _side_order_in(type_by_column: dict[int, bool | None]) -> tuple[bool, ...]:
    """The types of the left and the right side, if the header names the type of at least one."""
    in_header = tuple(dict.fromkeys(is_call for is_call in type_by_column.values() if is_call is not None))
    if len(in_header) == 1:
        first = next(column for column, is_call in type_by_column.items() if is_call is not None)
        is_on_the_left = 2 * first < min(type_by_column) + max(type_by_column)
        return (in_header[0], not in_header[0]) if is_on_the_left else (not in_header[0], in_header[0])
    return in_header


def _side(header: SheetRow, found: dict[str, Candidates], is_call: bool, number: int) -> dict[str, int]:
    """The columns of side 0 or 1. Of two with one name each side has one, and a single one serves both."""
    roles = {}
    for role, candidates in found.items():
        own, plain = candidates.get(is_call, []), candidates.get(None, [])
        if role in ("strike", *PRICE_ROLES) and (len(own) > 1 or (not own and len(plain) > 2)):
            raise _repeated_name(header, role, own or plain)
        if own or len(plain) > 1:
            roles[role] = own[0] if own else plain[number]
        elif plain and (role not in PRICE_ROLES or len(candidates) > 1):
            roles[role] = plain[0]
    return roles


def _repeated_name(header: SheetRow, role: str, columns: Sequence[int]) -> InputError:
    names = " and ".join(f"{quoted(header.at(column))} (column {column + 1})" for column in columns[:4])
    can_choose = len(set(map(header.at, columns))) > 1
    choice = f"choose one with {column_flag(role)}, or " if can_choose else ""
    return InputError(f"{header.place}: {names} mean the same: {choice}rename or remove all but one")
