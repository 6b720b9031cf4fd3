"""Convert the cells of the quotes to arrays, leave out unusable quotes, and refuse a mixture of markets."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from mellin.runtime.errors import InputError
from payoffs.chains.cells.column_names import TENOR_UNITS
from payoffs.chains.cells.dates import Day, readings_of
from payoffs.chains.cells.numerals import decimal_marks_in, number_in, values_by_mark
from payoffs.chains.chain import DAYS_IN_A_YEAR, Floats, QuoteRecord, by_maturity
from payoffs.chains.files.sheets import Cell
from payoffs.chains.reading_log import MOST_LISTED, ReadingLog, column_flag, flag, listed, quoted, tally
from payoffs.chains.table.listing import Listing, QuoteEntry

_NUMERIC_ROLES = ("strike", "bid", "ask", "price", "spot", "forward", "discount", *TENOR_UNITS)

_MOST_YEARS, _MOST_WHOLE_YEARS = 30, 5
"""No listed option runs for 30 years, and few for 5. So tenors beyond the first are not in years, and nor are
those beyond the second if they are all whole numbers."""

_PRICE_GAP = 0.02
"""Two quotes of a contract contradict each other if this share of the price lies between their spreads.

Quotes from two exchanges, or of morning and evening contracts, are nearer."""

_MOST_REPEATED_SHARE = 0.2
"""If a larger share of the quotes repeat a contract, a whole table comes twice. Two copies give a half."""

_LEAST_DATE = 1e7
"""A date such as 20240621 is larger. The serial number of a day is not, and cannot be told from a volume."""

_Repetition = tuple[QuoteEntry, QuoteEntry]
"""The first quote of a contract, and a later one."""


@dataclass(frozen=True, eq=False)
class QuoteArrays(QuoteRecord):
    """The quotes while they are read, with the position of each one's `entry` in the listing.

    At first `spot`, `forward` and `discount` are what the source's own columns say, and NaN without them.
    """

    spot: Floats
    entry: Any

    def by_expiry(self) -> list[Self]:
        return [self[chosen] for chosen in by_maturity(self.maturity)]


def decimal_mark_of(entries: Sequence[QuoteEntry], separator: str) -> str | None:
    """The decimal mark on which the numbers that are used agree, or else all the numbers in their rows."""
    used = (entry.cell(role) for entry in entries for role in _NUMERIC_ROLES if role in entry.columns.roles)
    every = (cell for entry in entries for cell in entry.row.cells.values())
    for cells in used, every:
        if len(marks := decimal_marks_in(cells)) == 1:
            return marks.pop()
    # If no number shows its mark, a file that has commas between its cells has points in its numbers.
    return "." if not marks and separator == "," else None


def usable_quotes(listing: Listing, wanted: Day, decimal: str | None, log: ReadingLog) -> QuoteArrays:
    """The quotes that have all that a fit needs, and are of the `wanted` expiry if there is one."""
    entries = listing.entries
    column = partial(_numbers, entries, mark=decimal)
    bid, ask = column("bid"), column("ask")
    has_spread = np.array([{"bid", "ask"} <= entry.columns.roles.keys() for entry in entries])
    # Outside trading hours, some sources have no bids and asks at all, or only zeros.
    if has_spread.any() and not np.any(bid > 0) and not np.any(ask > 0) and np.any(column("price") > 0):
        log.notes.append("No quote has a bid or an ask, so the prices are used, which may be stale.")
        has_spread[:] = False
    # The column of prices is read, and so can be refused, only if it is needed.
    price = (bid + ask) / 2 if has_spread.all() else np.where(has_spread, (bid + ask) / 2, column("price"))
    expiry = np.array([entry.expiry for entry in entries], "datetime64[D]")
    maturity = _maturities(listing, expiry, decimal)
    in_symbol = np.array([entry.contract.strike if entry.contract else math.nan for entry in entries])
    strike = np.where(np.isnan(in_column := column("strike")), in_symbol, in_column)
    faults = {
        "of another expiry": _are_of_other_expiries(expiry, wanted),
        "cut short": np.array([entry.row.is_cut_short for entry in entries]),
        "neither call nor put": np.array([entry.is_call is None for entry in entries]),
        "without a strike": ~(strike > 0),
        "without an expiry": np.isnan(maturity),
        "expired": maturity <= 0,
        "without a bid": has_spread & ~(bid > 0),
        "without an ask": has_spread & ~(ask > 0),
        "crossed": has_spread & (bid > ask),
        "without a price": ~(price > 0),
        "repeated": _are_repeated_rows(entries),
    }
    is_call = np.array([bool(entry.is_call) for entry in entries])
    bid, ask = (np.where(has_spread, side, math.nan) for side in (bid, ask))
    spot, forward, discount = map(column, ("spot", "forward", "discount"))
    index = np.arange(len(entries))
    quotes = QuoteArrays(strike, maturity, is_call, price, forward, discount, bid, ask, expiry, spot, index)
    return quotes[usable_mask(faults, log)]


def usable_mask(faults: dict[str, Any], log: ReadingLog) -> Any:
    """The mask of the quotes without a fault. Each of the others is logged under its first fault."""
    usable = np.ones_like(next(iter(faults.values())))
    for reason, is_faulty in faults.items():
        log.left_out += {reason: int(np.sum(usable & is_faulty))}
        usable &= ~is_faulty
    if not usable.any():
        hint = f": check {flag('date')}" if "expired" in log.left_out else ""
        raise InputError(f"no quote can be used ({tally(log.left_out.items())}){hint}")
    return usable


def _numbers(entries: Sequence[QuoteEntry], role: str, mark: str | None) -> Floats:
    """Each entry's number of a role, or NaN. Equal cells are parsed once."""
    known: dict[Cell, float] = {"": math.nan}
    name = "time to maturity" if role in TENOR_UNITS else role

    def number(entry: QuoteEntry) -> float:
        if (cell := "" if entry.row.is_cut_short else entry.cell(role)) not in known:
            known[cell] = number_in(cell, mark, name, entry.row.place)
        return known[cell]

    return np.array([number(e) if role in e.columns.roles else math.nan for e in entries])


def _maturities(listing: Listing, expiry: Any, decimal: str | None) -> Floats:
    """In years: from the expiries if there are any, and otherwise from the most exact column of tenors."""
    if not np.isnat(expiry).all():
        return (expiry - np.datetime64(listing.date)) / np.timedelta64(DAYS_IN_A_YEAR, "D")
    for unit, in_a_year in TENOR_UNITS.items():
        years = _numbers(listing.entries, unit, decimal) / in_a_year
        if not np.isnan(years).all():
            break
    longest = np.max(years, where=~np.isnan(years), initial=0)
    is_unlikely = longest > _MOST_YEARS or (longest > _MOST_WHOLE_YEARS and not np.any(years % 1 > 0))
    if unit == "years" and is_unlikely:
        raise InputError(
            f"the times to maturity run up to {longest:g}, which is unlikely in years: "
            f"if they are days, name their column 'days' or give {column_flag('days')}, "
            "and likewise for 'weeks' or 'months'"
        )
    return years


def _are_of_other_expiries(expiry: Any, given: Day) -> Any:
    if given is None:
        return np.zeros(len(expiry), bool)
    is_other = expiry != np.datetime64(given)
    if is_other.all():
        found = ", ".join(map(str, np.unique(expiry[~np.isnat(expiry)])[:MOST_LISTED]))
        raise InputError(f"no quote expires on {given}: the chain has {found or 'only times to maturity'}")
    return is_other


def _are_repeated_rows(entries: Sequence[QuoteEntry]) -> Any:
    """Downloads that were pasted together may overlap, and a row that comes twice would count double."""
    first = _first_positions((entry.expiry, entry.is_call, *entry.row.cells.values()) for entry in entries)
    return first != np.arange(len(first))


def _first_positions(keys: Iterable[object]) -> Any:
    """For each key, the position at which it first occurs."""
    seen: dict[object, int] = {}
    return np.array([seen.setdefault(key, number) for number, key in enumerate(keys)])


def check_one_market(quotes: QuoteArrays, listing: Listing, log: ReadingLog) -> None:
    """Refuse a source whose repeated contracts show that it mixes days, times, underlyings or expiries."""
    if len(sheets := listing.sheets) > 1:
        # Sheets without a contract in common cannot contradict each other, whatever their days.
        log.notes.append(
            f"The sheets {listed(list(map(repr, sheets)))} are taken to be of one day and one underlying. "
            f"If they are not, give {flag('sheet')}."
        )
    entries = [listing.entries[number] for number in quotes.entry]
    first, again = _repeated_contracts(quotes, entries)
    pairs = [(entries[one], entries[other]) for one, other in zip(first, again, strict=True)]
    _check_one_time(pairs)
    differs = quotes.price[first] != quotes.price[again]
    if not (pairs := [pair for pair, is_different in zip(pairs, differs, strict=True) if is_different]):
        return
    _check_one_sheet(pairs, listing)
    # The gap between two quotes is negative where their spreads overlap.
    low, high = np.fmin(quotes.bid, quotes.price), np.fmax(quotes.ask, quotes.price)
    gap = np.maximum(low[first] - high[again], low[again] - high[first])
    if len(pairs) > _MOST_REPEATED_SHARE * len(entries):
        is_contradicted = 2 * np.sum(gap > _PRICE_GAP * quotes.price[first]) > len(pairs)
        has_expiry = pairs[0][0].columns.roles.keys() & {"expiry", "symbol"} or pairs[0][0].heading
        is_dated = _have_own_dates(pairs[0], listing) or _column_that_differs(pairs[0], _are_two_dates)
        if is_contradicted or is_dated or not has_expiry:
            raise _mixture_error(pairs[0])
    log.notes.append(
        f"{len(pairs):,} of the quotes give a contract another price, as {pairs[0][1].row.place} does. "
        "All are kept."
    )


def _repeated_contracts(quotes: QuoteArrays, entries: Sequence[QuoteEntry]) -> tuple[Any, Any]:
    """For each later quote of a contract: the position of the first quote, and its own."""
    roots = ((entry.contract and entry.contract.root, entry.cell("underlying")) for entry in entries)
    keys = zip(quotes.maturity.tolist(), quotes.strike.tolist(), quotes.is_call.tolist(), roots, strict=True)
    first = _first_positions(keys)
    again = np.flatnonzero(first != np.arange(len(first)))
    return first[again], again


def _check_one_time(pairs: Sequence[_Repetition]) -> None:
    """A file with several snapshots of one day would mix markets of different spots."""
    for one, other in pairs:
        times = one.cell("date"), other.cell("date")
        if "" not in times and times[0] != times[1] and one.cell("symbol") == other.cell("symbol"):
            raise InputError(
                f"{other.row.place}: this contract is quoted at {quoted(times[0])} and again at "
                f"{quoted(times[1])}: keep the quotes of one time"
            )


def _check_one_sheet(pairs: Sequence[_Repetition], listing: Listing) -> None:
    for one, other in pairs:
        if listing.sections[one.section].sheet != listing.sections[other.section].sheet:
            raise InputError(
                f"{one.row.place} and {other.row.place} give one contract two prices, so the sheets seem to "
                f"be of different days or underlyings: choose one with {flag('sheet')}"
            )


def _have_own_dates(pair: _Repetition, listing: Listing) -> bool:
    """Whether each quote stands under a title with a date of quotes, as two snapshots of one day do."""
    one, other = (listing.sections[entry.section] for entry in pair)
    return one.titles != other.titles and all(any(m.kind == "date" for m in s.mentions) for s in (one, other))


def _column_that_differs(pair: _Repetition, differ: Callable[[Cell, Cell], bool]) -> str | None:
    """The quoted name of the first unused column whose cells tell the two rows apart."""
    one, other = pair
    names = (name for c, name in one.unused_columns().items() if differ(one.row.at(c), other.row.at(c)))
    return next(map(quoted, names), None)


def _are_two_dates(one: Cell, other: Cell) -> bool:
    may_be_counts = any(0 < x < _LEAST_DATE for cell in (one, other) for x in values_by_mark(cell).values())
    first, second = readings_of(one), readings_of(other)
    return bool(first and second) and first != second and not may_be_counts


def _are_two_words(one: Cell, other: Cell) -> bool:
    return one != other and not values_by_mark(one) and not values_by_mark(other)


def _mixture_error(pair: _Repetition) -> InputError:
    one, other = pair
    if name := _column_that_differs(pair, _are_two_dates):
        causes = "days or several expiries"
        role = next((role for role in ("date", "expiry") if not one.has_column(role)), "date")
    else:
        name = _column_that_differs(pair, _are_two_words)
        causes = "underlyings, several expiries, types, days or times"
        role = next((role for role in ("underlying", "expiry") if not one.has_column(role)), "type")
    advice = f"say what the column {name} holds" if name else "keep one of them, or name their column"
    return InputError(
        f"many contracts have two prices, as in {one.row.place} and {other.row.place}, so there seem to be "
        f"several {causes}: {advice} with {column_flag(role, name)}"
    )
