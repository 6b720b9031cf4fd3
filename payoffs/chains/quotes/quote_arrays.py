"""From the cells of each quote to arrays, without the quotes that cannot be used."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mellin.runtime.errors import InputError
from payoffs.chains.cells.column_names import TERMS_IN_A_YEAR
from payoffs.chains.cells.numerals import decimal_mark, number_in
from payoffs.chains.chain import DAYS_IN_A_YEAR, Floats
from payoffs.chains.quotes.expiries import Schedule
from payoffs.chains.records import Cell, ChainOptions, QuoteRecord, ReadingLog, option, tally
from payoffs.chains.table.listing import QuoteEntry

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
