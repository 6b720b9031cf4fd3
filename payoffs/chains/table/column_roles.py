"""Which column holds what, for one header and the rows below it."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mellin.runtime.errors import InputError
from payoffs.chains.cells.column_names import (
    DOUBTFUL_DATE,
    NAMED,
    PRICE_ROLES,
    TERMS_IN_A_YEAR,
    ColumnName,
    kind_in,
)
from payoffs.chains.cells.contract_symbols import contract_in
from payoffs.chains.cells.dates import readings_of
from payoffs.chains.cells.numerals import is_missing, values_by_mark
from payoffs.chains.chain import UNSAVED, Cell, SheetRow, option, quoted

_TRUTHS: dict[Cell, bool] = {
    **dict.fromkeys(["true", "1", "+1", 1.0], True),
    **dict.fromkeys(["false", "0", "-1", 0.0, -1.0], False),
}
_DESCRIPTION = re.compile(r"((weekly|monthly|quarterly|standard|equity|index|stock|options?)\b\W*)+", re.I)

_SAMPLE = 200
"""The first rows, and as many spread over the others, show what a column holds. More would only cost time."""

_LAST_RANK = 100
"""Any number above all the ranks of the vocabulary."""

_LONGEST_TERM = 10_000
"""No time to maturity, in years or days, is so large, and no date in figures is so small."""


class QuoteColumns(NamedTuple):
    """The column of each role for one quote in a row. A row of calls beside puts has two of these.

    `is_call` is None where the rows or a title must say. `is_assumed` marks a side without a name.
    """

    roles: dict[str, int]
    is_call: bool | None
    is_assumed: bool = False


Candidates = dict[bool | None, list[int]]
"""The columns for one role: those named for calls, for puts, and for neither."""


def columns_of(
    header: SheetRow, meanings: dict[int, ColumnName], rows: Sequence[SheetRow], banner: tuple[bool, ...]
) -> list[QuoteColumns]:
    """Nothing, if this is no table of options. `banner` has both kinds, if a line above names them."""
    found = _candidates(header, meanings, rows)
    priced = ("bid", "ask") if {"bid", "ask"} <= found.keys() else ("price",)
    if not (found.keys() & {"strike", "symbol"} and priced[0] in found):
        return []
    named = {column: meaning.is_call for column, meaning in meanings.items() if meaning.ranks}
    if _count(found.get("price", {})) != _count(found[priced[0]]):
        # Beside a bid and an ask, such columns as a last price and a last trade need not be told apart.
        found.pop("price", None)
    if _count(found[priced[0]]) == 1:
        (is_call,) = found[priced[0]]
        if is_call is None and len(kinds := set(named.values()) - {None}) == 1:
            (is_call,) = kinds
        roles = {role: _only(header, role, columns, is_call) for role, columns in found.items()}
        return [QuoteColumns(_unnamed_kind(rows) | roles, is_call)]
    for role in "kind", "symbol":
        # One type for the whole row contradicts two sides.
        if len(found.get(role, {}).get(None, [])) == 1 and None in found[priced[0]]:
            raise _repeated(header, priced[0], found[priced[0]][None])
    in_header = _order(named)
    order = in_header or banner or (True, False)
    sides = [_side(header, found, order, number) for number in range(2)]
    if not all(role in side for side in sides for role in priced):
        raise InputError(
            f"{header.place}: the header must name the {' and '.join(priced)} of calls and of puts: "
            f"name those that are not recognised with {option('columns', f'put_{priced[0]}')}"
        )
    return [QuoteColumns(side, kind, not in_header) for side, kind in zip(sides, order, strict=True)]


def flag_in(cell: Cell, name: Cell) -> bool | None:
    """Whether a cell in the column of types says call. True and 1 do so only under a name like is_call."""
    if (kind := kind_in(cell)) is not None or "".join(filter(str.isalpha, str(name).lower())) != "iscall":
        return kind
    return _TRUTHS.get(cell.lower() if isinstance(cell, str) else cell)


def with_shared_strike(row: SheetRow, above: SheetRow, strike: int | None, kind: int | None) -> SheetRow:
    """A call and the put below it, or the reverse, may have their strike in one merged cell."""
    is_empty = strike not in row.cells and strike in above.cells
    if strike is not None and is_empty and {kind_in(above.at(kind)), kind_in(row.at(kind))} == {True, False}:
        return row._replace(cells=row.cells | {strike: above.at(strike)})
    return row


def _sample(rows: Sequence[SheetRow]) -> list[SheetRow]:
    return [*rows[:_SAMPLE], *rows[_SAMPLE :: len(rows) // _SAMPLE + 1]]


def _without_futures(meanings: dict[int, ColumnName], rows: Sequence[SheetRow]) -> Sequence[SheetRow]:
    """An exchange's daily file may have more rows of futures than of options, with other cells."""
    columns = {column for column, meaning in meanings.items() if "kind" in meaning.ranks}
    options = (row for row in rows if any(kind_in(row.at(c)) is not None for c in row.cells.keys() & columns))
    return list(options) or rows if columns else rows


def _unnamed_kind(rows: Sequence[SheetRow]) -> dict[str, int]:
    """A column that says call in some rows and put in all the others needs no known name."""
    sample = [row for row in _sample(rows) if any(map(values_by_mark, row.cells.values()))]
    for column, cell in sample[0].cells.items() if sample else ():
        if kind_in(cell) is not None and {kind_in(row.at(column)) for row in sample} == {True, False}:
            return {"kind": column}
    return {}


def _candidates(
    header: SheetRow, meanings: dict[int, ColumnName], rows: Sequence[SheetRow]
) -> dict[str, Candidates]:
    """For each role, the columns of the best name among those whose cells suit it."""
    filled: dict[int, list[Cell]] = {column: [] for column, meaning in meanings.items() if meaning.ranks}
    for row in _sample(_without_futures(meanings, rows)):
        for column, cell in row.cells.items():
            if column in filled and (cell == UNSAVED or not is_missing(cell)):
                filled[column].append(cell)
    ranked: dict[tuple[str, bool | None], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for column, cells in filled.items():
        meaning = meanings[column]
        for role, rank in meaning.ranks.items():
            # Codes such as 1 and -1 are no words for calls and puts, whoever names their column.
            is_named = rank == NAMED and role != "kind"
            if is_named or _suits(role, meaning, header.at(column), cells):
                # A price that is the same in every row is the underlying's, or a filler.
                is_idle = role == "price" and len(rows) > 2 and len(set(cells)) < 2 and UNSAVED not in cells
                ranked[role, meaning.is_call][rank + _LAST_RANK * is_idle].append(column)
    found: dict[str, Candidates] = defaultdict(dict)
    for (role, is_call), columns in ranked.items():
        found[role][is_call] = columns[min(columns)]
    return dict(found)


def _suits(role: str, meaning: ColumnName, name: Cell, cells: Sequence[Cell]) -> bool:
    has_other_roles = len(meaning.ranks) > 1
    if UNSAVED in cells and role in ("strike", "kind", *TERMS_IN_A_YEAR) and not has_other_roles:
        # The column stays what its name says, so that the refusal is about the formulas.
        return True
    if role == "kind":
        return any(flag_in(cell, name) is not None for cell in cells)
    if role == "symbol":
        return any(map(contract_in, cells))
    if role == "underlying":
        return _are_underlyings(meaning, cells)
    if role == "price" and meaning.is_call is not None and has_other_roles and _are_flags(cells):
        return False
    if role in TERMS_IN_A_YEAR:
        return mostly(_is_term, cells)
    if role == "date" and meaning.ranks[role] >= DOUBTFUL_DATE:
        return mostly(readings_of, cells)
    if role in ("expiry", "date"):
        return bool(cells) and not mostly(_is_term, cells)
    # A column that is plainly named for a price stays one, so that a cell which is no number is refused.
    return mostly(values_by_mark, cells) or (role in PRICE_ROLES and not has_other_roles)


def mostly(test: Callable[[Cell], object], cells: Sequence[Cell]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def has_digits(cell: Cell) -> bool:
    return any(map(str.isdigit, str(cell)))


def _are_underlyings(meaning: ColumnName, cells: Sequence[Cell]) -> bool:
    """Such a column may also describe the contracts, or hold their symbols or the spot."""
    if not cells or mostly(lambda cell: _DESCRIPTION.fullmatch(str(cell)), cells):
        return False
    if len(meaning.ranks) == 1:
        return True
    if ("spot" in meaning.ranks and mostly(values_by_mark, cells)) or any(map(contract_in, cells)):
        return False
    # Codes of single contracts do not repeat, and have digits for the expiry or the strike.
    return 4 * len(set(cells)) <= len(cells) or not mostly(has_digits, cells)


def _are_flags(cells: Sequence[Cell]) -> bool:
    """A column named "call" may hold 1 for a call and 0 or -1 for a put, and not a price."""
    return len(cells) > 2 and {values_by_mark(cell).get(".") for cell in cells} in ({0, 1}, {-1, 1})


def _count(candidates: Candidates) -> int:
    return sum(map(len, candidates.values()))


def _is_term(cell: Cell) -> bool:
    return any(value < _LONGEST_TERM for value in values_by_mark(cell).values()) and not readings_of(cell)


def _only(header: SheetRow, role: str, candidates: Candidates, is_call: bool | None) -> int:
    columns = candidates.get(is_call) or [column for some in candidates.values() for column in some]
    if len(columns) > 1 and role in ("strike", *PRICE_ROLES):
        raise _repeated(header, role, columns)
    return columns[0]


def _order(named: dict[int, bool | None]) -> tuple[bool, ...]:
    """Whether the first and the second side are calls, if the header says so."""
    in_header = tuple(dict.fromkeys(kind for kind in named.values() if kind is not None))
    if len(in_header) == 1:
        first = next(column for column, kind in named.items() if kind is not None)
        is_on_the_left = 2 * first < min(named) + max(named)
        return (in_header[0], not in_header[0])[:: 1 if is_on_the_left else -1]
    return in_header


def _side(
    header: SheetRow, found: dict[str, Candidates], order: tuple[bool, ...], number: int
) -> dict[str, int]:
    """Of two columns of one name, the first belongs to the first side. A single one serves both."""
    roles = {}
    for role, candidates in found.items():
        own, plain = candidates.get(order[number], []), candidates.get(None, [])
        if role in ("strike", *PRICE_ROLES) and (len(own) > 1 or (not own and len(plain) > 2)):
            raise _repeated(header, role, own or plain)
        if own or len(plain) > 1:
            roles[role] = own[0] if own else plain[number]
        elif plain and (role not in PRICE_ROLES or len(candidates) > 1):
            roles[role] = plain[0]
    return roles


def _repeated(header: SheetRow, role: str, columns: Sequence[int]) -> InputError:
    names = " and ".join(f"{quoted(header.at(column))} (column {column + 1})" for column in columns[:4])
    can_choose = len(set(map(header.at, columns))) > 1
    choice = f"choose one with {option('columns', role)}, or " * can_choose
    return InputError(f"{header.place}: {names} mean the same: {choice}rename or remove all but one")
