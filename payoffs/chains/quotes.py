"""From the cells of each quote to arrays, without the quotes that cannot be used."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mellin.runtime.errors import InputError
from payoffs.chains.chain import DAYS_IN_A_YEAR, Floats
from payoffs.chains.entries import QuoteEntry
from payoffs.chains.numerals import decimal_mark, is_missing, number_in
from payoffs.chains.records import Cell, ChainOptions, QuoteRecord, ReadingLog, option, quoted, tally
from payoffs.chains.schedule import Schedule
from payoffs.chains.vocabulary import TERMS_IN_A_YEAR

_NUMERIC_ROLES = ("strike", "bid", "ask", "price", "spot", "forward", "discount", *TERMS_IN_A_YEAR)
_MOST_YEARS = 30
_VARIANT = r"(W|P|Q|AM|PM|\d)?"
"""What an exchange adds to a root for weekly, quarterly, evening and adjusted contracts."""


@dataclass(frozen=True, eq=False)
class QuoteArrays(QuoteRecord):
    """`spot`, `forward` and `discount` are what the source's own columns say, and NaN without them."""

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


def mark_of(entries: Sequence[QuoteEntry], separator: str) -> str | None:
    """The decimal mark of the numbers that are used, or else of all the numbers in their rows."""
    used = (entry.cell(role) for entry in entries for role in _NUMERIC_ROLES if role in entry.columns.roles)
    every = (cell for entry in entries for cell in entry.row.cells)
    return decimal_mark(used, "") or decimal_mark(every, separator)


def quotes_of(
    entries: Sequence[QuoteEntry], schedule: Schedule, options: ChainOptions, log: ReadingLog
) -> QuoteArrays:
    """`options.decimal` is the mark that was stated or found."""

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
        "of another day": ~np.array(schedule.is_current),
        "of another expiry": _of_other_expiries(expiry, options),
        "cut short": np.array([entry.is_cut_short for entry in entries]),
        "neither call nor put": np.array([entry.is_call is None for entry in entries]),
        "without a strike": ~(strike > 0),
        "without an expiry": np.isnan(maturity),
        "expired": maturity <= 0,
        "adjusted": _are_adjusted(entries),
        "without a bid": has_spread & ~(bid > 0),
        "without an ask": has_spread & ~(ask > 0),
        "crossed": has_spread & (bid > ask),
        "without a price": ~(price > 0),
        "repeated": _are_repeated(entries, schedule),
    }
    is_call = np.array([bool(entry.is_call) for entry in entries])
    bid, ask = (np.where(has_spread, side, math.nan) for side in (bid, ask))
    market = {role: column(role) for role in ("spot", "forward", "discount")}
    usable = screened(faults, log)
    _check_one_moment([entry for entry, is_usable in zip(entries, usable, strict=True) if is_usable])
    return QuoteArrays(strike, maturity, is_call, price, bid, ask, expiry, **market)[usable]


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
        if (cell := "" if entry.is_cut_short else entry.cell(role)) not in known:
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
            "if they are days, name their column 'days', and likewise 'weeks' or 'months'"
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
    keys = ((day, e.is_call, *e.row.cells) for e, day in zip(entries, schedule.expiries, strict=True))
    return np.array([first.setdefault(key, number) != number for number, key in enumerate(keys)])


def _are_adjusted(entries: Sequence[QuoteEntry]) -> Any:
    """A digit after the root marks a contract that delivers something else. Several roots are refused."""
    roots = [entry.contract.root if entry.contract else "" for entry in entries]
    stated = {entry.cell("underlying") for entry in entries}
    names = {quoted(cell)[1:-1].upper().lstrip("^$._") for cell in stated if not is_missing(cell)}
    for found in filter(None, (sorted(names), sorted(set(roots) - {""}))):
        shortest = min(found, key=len)
        bases = (
            re.escape(shortest[:end]) for end in (None, -1, -2) if shortest[:end] and not shortest.isdigit()
        )
        if len(found) > 1 and not any(all(re.fullmatch(b + _VARIANT, n) for n in found) for b in bases):
            raise InputError(
                f"the quotes are on several underlyings ({', '.join(found[:5])}): keep one of them"
            )
    distinct = set(roots)
    return np.array([root[-1:].isdigit() and root[:-1] in distinct for root in roots])


def _check_one_moment(entries: Sequence[QuoteEntry]) -> None:
    """A file with several snapshots of one day would mix markets of different spots."""
    times: dict[tuple[object, ...], Cell] = {}
    for entry in (entry for entry in entries if "date" in entry.columns.roles):
        key = entry.is_call, *map(entry.cell, ("symbol", "underlying", "expiry", "strike", *TERMS_IN_A_YEAR))
        if (first := times.setdefault(key, entry.cell("date"))) != entry.cell("date"):
            raise InputError(
                f"{entry.row.place}: this contract is quoted at {quoted(first)} and again at "
                f"{quoted(entry.cell('date'))}: keep the quotes of one time"
            )
