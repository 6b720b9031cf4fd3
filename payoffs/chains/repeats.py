"""A contract that has several prices shows that a source mixes days, times, underlyings or expiries."""

from collections.abc import Sequence

import numpy as np

from mellin.runtime.errors import InputError
from payoffs.chains.cells.dates import readings_of
from payoffs.chains.cells.numerals import values_by_mark
from payoffs.chains.cells.titles import mentions_in
from payoffs.chains.quotes.quote_arrays import QuoteArrays
from payoffs.chains.records import Cell, ReadingLog, listed, option, quoted
from payoffs.chains.table.listing import Listing, QuoteEntry

_GAP = 0.02
"""Quotes from two exchanges, or of morning and evening contracts, miss each other by less of their price."""

_MANY = 0.2
"""The share of repeated quotes above which a whole table comes twice. Two full copies give a half."""

_LEAST_DATE = 1e7
"""A date such as 20240621 is larger. The serial number of a day is not, and cannot be told from a volume."""

Pair = tuple[QuoteEntry, QuoteEntry]


def check_repeats(quotes: QuoteArrays, listing: Listing, log: ReadingLog) -> None:
    if len(sheets := listing.sheets) > 1:
        # Sheets without a contract in common cannot contradict each other, whatever their days.
        log.notes.append(
            f"The sheets {listed(list(map(repr, sheets)))} are taken to be of one day and one underlying. "
            f"If they are not, give {option('sheet')}."
        )
    entries = [listing.entries[number] for number in quotes.entry]
    first, again = _repeats(quotes, entries)
    pairs = [(entries[one], entries[other]) for one, other in zip(first, again, strict=True)]
    _check_one_moment(pairs)
    differs = quotes.price[first] != quotes.price[again]
    if not (pairs := [pair for pair, is_different in zip(pairs, differs, strict=True) if is_different]):
        return
    _check_one_sheet(pairs, listing)
    low, high = np.fmin(quotes.bid, quotes.price), np.fmax(quotes.ask, quotes.price)
    gap = np.maximum(low[first] - high[again], low[again] - high[first])
    if len(pairs) > _MANY * len(entries):
        is_contradicted = 2 * np.sum(gap > _GAP * quotes.price[first]) > len(pairs)
        has_expiry = pairs[0][0].columns.roles.keys() & {"expiry", "symbol"} or pairs[0][0].heading
        is_dated = _have_own_dates(pairs[0], listing) or _dates_between(pairs[0])
        if is_contradicted or is_dated or not has_expiry:
            raise _mixed(pairs[0])
    log.notes.append(
        f"{len(pairs):,} of the quotes give a contract another price, as {pairs[0][1].row.place} does. "
        "All are kept."
    )


def _repeats(quotes: QuoteArrays, entries: Sequence[QuoteEntry]) -> tuple[list[int], list[int]]:
    """For each quote of a contract that came before: the position of the first one, and its own."""
    seen: dict[tuple[object, ...], int] = {}
    roots = ((entry.contract and entry.contract.root, entry.cell("underlying")) for entry in entries)
    keys = zip(quotes.maturity.tolist(), quotes.strike.tolist(), quotes.is_call.tolist(), roots, strict=True)
    first = [seen.setdefault(key, number) for number, key in enumerate(keys)]
    again = [number for number, earlier in enumerate(first) if earlier != number]
    return [first[number] for number in again], again


def _check_one_moment(pairs: Sequence[Pair]) -> None:
    """A file with several snapshots of one day would mix markets of different spots."""
    for one, other in pairs:
        times = one.cell("date"), other.cell("date")
        if "" not in times and times[0] != times[1] and one.cell("symbol") == other.cell("symbol"):
            raise InputError(
                f"{other.row.place}: this contract is quoted at {quoted(times[0])} and again at "
                f"{quoted(times[1])}: keep the quotes of one time"
            )


def _check_one_sheet(pairs: Sequence[Pair], listing: Listing) -> None:
    for one, other in pairs:
        if listing.runs[one.section].sheet != listing.runs[other.section].sheet:
            raise InputError(
                f"{one.row.place} and {other.row.place} give one contract two prices, so the sheets seem to "
                f"be of different days or underlyings: choose one with {option('sheet')}"
            )


def _have_own_dates(pair: Pair, listing: Listing) -> bool:
    """Whether each stands under a title with a date of quotes, as two snapshots of one day do."""
    runs = [listing.runs[entry.section].titles for entry in pair]
    return runs[0] != runs[1] and all(
        any(mention.role == "date" for title in titles for mention in mentions_in(title)) for titles in runs
    )


def _dates_between(pair: Pair) -> str | None:
    """The name of a column that is not used, and whose dates tell the two rows apart."""
    for name, cells in _unused_cells(pair):
        values = [value for cell in cells for value in values_by_mark(cell).values()]
        days = list(map(readings_of, cells))
        if all(days) and days[0] != days[1] and not any(0 < value < _LEAST_DATE for value in values):
            return name
    return None


def _words_between(pair: Pair) -> str | None:
    """The name of a column that is not used, and whose words tell the two rows apart."""
    for name, cells in _unused_cells(pair):
        if cells[0] != cells[1] and not any(map(values_by_mark, cells)):
            return name
    return None


def _unused_cells(pair: Pair) -> list[tuple[str, list[Cell]]]:
    return [(quoted(name), [e.row.at(c) for e in pair]) for c, name in pair[0].unused_columns().items()]


def _mixed(pair: Pair) -> InputError:
    one, other = pair
    if name := _dates_between(pair):
        roles, causes = ["date", "expiry"], "days or several expiries"
    else:
        roles, causes = (
            ["underlying", "expiry", "type", "date"],
            "underlyings, several expiries, types, days or times",
        )
    name = name or _words_between(pair)
    role = next((role for role in roles if role not in one.columns.roles), roles[0])
    advice = f"say what the column {name} holds" if name else "keep one of them, or name their column"
    return InputError(
        f"many contracts have two prices, as in {one.row.place} and {other.row.place}, so there seem to be "
        f"several {causes}: {advice} with {option('columns', role, name)}"
    )
