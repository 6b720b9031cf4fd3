"""From the cells of each quote to arrays, without the quotes that cannot be used.

A contract that has several prices shows that a source mixes days, times, underlyings or expiries.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mellin.runtime.errors import InputError
from payoffs.chains.cells.column_names import TERMS_IN_A_YEAR
from payoffs.chains.cells.dates import readings_of
from payoffs.chains.cells.numerals import decimal_mark, number_in, values_by_mark
from payoffs.chains.cells.titles import mentions_in
from payoffs.chains.chain import (
    DAYS_IN_A_YEAR,
    Cell,
    ChainOptions,
    Floats,
    QuoteRecord,
    ReadingLog,
    listed,
    option,
    quoted,
    tally,
)
from payoffs.chains.quotes.expiries import Schedule
from payoffs.chains.table.listing import Listing, QuoteEntry

_NUMERIC_ROLES = ("strike", "bid", "ask", "price", "spot", "forward", "discount", *TERMS_IN_A_YEAR)
_MOST_YEARS = 30
"""No listed option runs longer, so a column with larger times to maturity is not in years."""


@dataclass(frozen=True, eq=False)
class QuoteArrays(QuoteRecord):
    """`spot`, `forward` and `discount` are what the source's own columns say, and NaN without them.

    `entry` is the position of each quote in its listing.
    """

    strike: Floats
    maturity: Floats
    is_call: Any
    price: Floats
    bid: Floats
    ask: Floats
    expiry: Any
    spot: Floats
    forward: Floats
    discount: Floats
    entry: Any


def mark_of(entries: Sequence[QuoteEntry], separator: str) -> str | None:
    """The decimal mark of the numbers that are used, or else of all the numbers in their rows."""
    used = (entry.cell(role) for entry in entries for role in _NUMERIC_ROLES if role in entry.columns.roles)
    every = (cell for entry in entries for cell in entry.row.cells.values())
    return decimal_mark(used, "") or decimal_mark(every, separator)


def quotes_of(schedule: Schedule, options: ChainOptions, log: ReadingLog) -> QuoteArrays:
    """`options.decimal` is the mark that was stated or found."""
    entries = schedule.listing.entries

    def column(role: str) -> Floats:
        return _numbers(entries, role, options.decimal)

    bid, ask = column("bid"), column("ask")
    has_spread = np.array([{"bid", "ask"} <= entry.columns.roles.keys() for entry in entries])
    # Outside trading hours, some sources have no bids and asks at all, or only zeros.
    if has_spread.any() and not np.any(bid > 0) and not np.any(ask > 0) and np.any(column("price") > 0):
        log.notes.append("No quote has a bid or an ask, so the prices are used, which may be stale.")
        has_spread[:] = False
    price = (bid + ask) / 2 if has_spread.all() else np.where(has_spread, (bid + ask) / 2, column("price"))
    expiry = np.array(schedule.expiries, "datetime64[D]")
    maturity = _maturities(entries, expiry, schedule, options)
    strike = _strikes(entries, column("strike"))
    faults = {
        "of another expiry": _of_other_expiries(expiry, options),
        "cut short": np.array([entry.row.is_cut_short for entry in entries]),
        "neither call nor put": np.array([entry.is_call is None for entry in entries]),
        "without a strike": ~(strike > 0),
        "without an expiry": np.isnan(maturity),
        "expired": maturity <= 0,
        "without a bid": has_spread & ~(bid > 0),
        "without an ask": has_spread & ~(ask > 0),
        "crossed": has_spread & (bid > ask),
        "without a price": ~(price > 0),
        "repeated": _are_repeated(entries, schedule),
    }
    is_call = np.array([bool(entry.is_call) for entry in entries])
    bid, ask = (np.where(has_spread, side, math.nan) for side in (bid, ask))
    market = {role: column(role) for role in ("spot", "forward", "discount")}
    quotes = QuoteArrays(
        strike, maturity, is_call, price, bid, ask, expiry, **market, entry=np.arange(len(entries))
    )
    return quotes[screened(faults, log)]


def screened(faults: dict[str, Any], log: ReadingLog) -> Any:
    """Which quotes have no fault. Each of the others is counted under its first."""
    usable = np.ones_like(next(iter(faults.values())))
    for reason, is_faulty in faults.items():
        log.left_out += {reason: int(np.sum(usable & is_faulty))}
        usable &= ~is_faulty
    if not usable.any():
        hint = f": check {option('date')}" if "expired" in log.left_out else ""
        raise InputError(f"no quote can be used ({tally(log.left_out.items())}){hint}")
    return usable


def _numbers(entries: Sequence[QuoteEntry], role: str, mark: str | None) -> Floats:
    known: dict[Cell, float] = {"": math.nan}
    name = "time to maturity" if role in TERMS_IN_A_YEAR else role

    def number(entry: QuoteEntry) -> float:
        if (cell := "" if entry.row.is_cut_short else entry.cell(role)) not in known:
            known[cell] = number_in(cell, mark, name, entry.row.place)
        return known[cell]

    return np.array([number(e) if role in e.columns.roles else math.nan for e in entries])


def _strikes(entries: Sequence[QuoteEntry], in_column: Floats) -> Floats:
    by_symbol = np.array([entry.contract.strike if entry.contract else math.nan for entry in entries])
    return np.where(np.isnan(in_column), by_symbol, in_column)


def _maturities(
    entries: Sequence[QuoteEntry], expiry: Any, schedule: Schedule, options: ChainOptions
) -> Floats:
    if any(schedule.expiries):
        return (expiry - np.datetime64(schedule.date)) / np.timedelta64(DAYS_IN_A_YEAR, "D")
    for unit, in_a_year in TERMS_IN_A_YEAR.items():
        years = _numbers(entries, unit, options.decimal) / in_a_year
        if not np.isnan(years).all():
            break
    longest = np.max(years, where=~np.isnan(years), initial=0)
    is_unlikely = longest > _MOST_YEARS or (longest > _MOST_YEARS / 6 and not np.any(years % 1 > 0))
    if unit == "years" and is_unlikely:
        raise InputError(
            f"the times to maturity run up to {longest:g}, which is unlikely in years: "
            f"if they are days, name their column 'days' or give {option('columns', 'days')}, "
            "and likewise for 'weeks' or 'months'"
        )
    return years


def _of_other_expiries(expiry: Any, options: ChainOptions) -> Any:
    if options.expiry is None:
        return np.zeros(len(expiry), bool)
    is_other = expiry != np.datetime64(options.expiry)
    if is_other.all():
        listed = ", ".join(map(str, np.unique(expiry[~np.isnat(expiry)])[:12])) or "only times to maturity"
        raise InputError(f"no quote expires on {options.expiry}: the chain has {listed}")
    return is_other


def _are_repeated(entries: Sequence[QuoteEntry], schedule: Schedule) -> Any:
    """Downloads that were pasted together may overlap, and a row that comes twice would count double."""
    first: dict[tuple[object, ...], int] = {}
    keys = (
        (day, e.is_call, *e.row.cells.values()) for e, day in zip(entries, schedule.expiries, strict=True)
    )
    return np.array([first.setdefault(key, number) != number for number, key in enumerate(keys)])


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
