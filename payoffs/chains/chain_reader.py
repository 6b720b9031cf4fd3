"""Read a chain: the stages in turn."""

import datetime
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mellin.runtime.errors import InputError
from mellin.runtime.pricing.inputs import as_floats
from payoffs.chains.cells.column_names import ColumnVocabulary, vocabulary_of
from payoffs.chains.cells.dates import ORDERS, DateOrders
from payoffs.chains.cells.numerals import DECIMAL_MARKS
from payoffs.chains.cells.titles import spot_in
from payoffs.chains.chain import ChainOptions, OptionChain, ReadingLog, Sheet, option
from payoffs.chains.files.file_formats import load
from payoffs.chains.quotes.conventions import in_plain_units, with_kinds
from payoffs.chains.quotes.expiries import schedule_of
from payoffs.chains.quotes.forwards import with_forwards
from payoffs.chains.quotes.quote_arrays import QuoteArrays, check_repeats, mark_of, quotes_of
from payoffs.chains.quotes.quote_date import without_doubtful_dates
from payoffs.chains.quotes.underlyings import on_one_underlying
from payoffs.chains.table.listing import Listing
from payoffs.chains.table.table_search import advice_on_sheets, listing_of

_SLACK = 0.01
"""A price that is further outside its bounds than this share of the forward is not merely stale."""


def read_chain(
    path_or_dataframe: Any,
    date: Any = None,
    expiry: Any = None,
    spot: Any = None,
    rate: Any = None,
    dividend: Any = None,
    *,
    date_order: str | None = None,
    decimal: str | None = None,
    underlying: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> OptionChain:
    """The usable quotes in a text file, an .xlsx workbook or a pandas DataFrame.

    `date`, that of the quotes, and `expiry` supply what the source lacks, or choose among several. `rate`
    sets the discount factors, and `dividend` with the spot sets the forwards: without them both come from
    put-call parity. `date_order` ("dmy", "mdy" or "ymd") and `decimal` ("." or ",") settle what the source
    leaves open. `underlying` and `sheet` choose one by its name. `columns` says which column has a role,
    as in {"date": "Booked on", "strike": "Level"}. An error names the option that is needed.
    """
    _check_choice("date_order", date_order, ORDERS)
    _check_choice("decimal", decimal, DECIMAL_MARKS)
    _check_name("underlying", underlying)
    _check_name("sheet", sheet)
    vocabulary = vocabulary_of(columns)
    days = _day("date", date, date_order), _day("expiry", expiry, date_order)
    market = _spot(spot), _yield("rate", rate), _yield("dividend", dividend)
    options = ChainOptions(*days, *market, date_order, decimal)
    name, sheets = load(path_or_dataframe, sheet, vocabulary)
    with advice_on_sheets(sheets):
        return _chain(name, sheets, vocabulary, underlying, options)


def _chain(
    name: str,
    sheets: Sequence[Sheet],
    vocabulary: ColumnVocabulary,
    underlying: str | None,
    options: ChainOptions,
) -> OptionChain:
    log = ReadingLog()
    listing = on_one_underlying(listing_of(name, sheets, vocabulary, log), underlying, log)
    options = options._replace(decimal=options.decimal or mark_of(listing.entries, sheets[0].separator))
    schedule = schedule_of(without_doubtful_dates(listing, vocabulary, options.date, log), options, log)
    listing = schedule.listing
    quotes = with_kinds(quotes_of(schedule, options, log), listing, log)
    check_repeats(quotes, listing, log)
    options = options._replace(spot=options.spot or _spot_in_column(quotes))
    quotes, in_underlying = in_plain_units(quotes, listing.entries, options.spot, log)
    options = options._replace(spot=options.spot or _spot_in_titles(listing, quotes, options))
    quotes = with_forwards(quotes, options, in_underlying, log)
    _check_bounds(quotes)
    quotes = quotes[np.lexsort((quotes.price, ~quotes.is_call, quotes.strike, quotes.maturity))]
    return OptionChain(
        **{name: array for name, array in vars(quotes).items() if name not in ("spot", "entry")},
        spot=options.spot,
        date=schedule.date,
        left_out=tuple(log.left_out.items()),
        source=name,
        notes=tuple(log.notes),
    )


def _check_choice(name: str, given: Any, choices: Sequence[str]) -> None:
    if given is not None and not (isinstance(given, str) and given in choices):
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {given!r:.60}")


def _check_name(name: str, given: Any) -> None:
    if given is not None and not (isinstance(given, str) and given.strip("^$._ ")):
        raise InputError(f"{name} must be a name, as text, not {given!r:.60}")


def _day(name: str, given: Any, order: str | None) -> datetime.date | None:
    if given is None:
        return None
    dates = DateOrders(frozenset([order] if order else ORDERS)).dates_of(str(given))
    if len(dates) != 1:
        fault = f"may be {' or '.join(map(str, dates))}" if dates else "is not a date"
        raise InputError(f"{option(name)}: {given!r:.60} {fault}: write it as YYYY-MM-DD")
    return dates[0]


def _spot(given: Any) -> float | None:
    spot = None if given is None else as_floats("spot", given)
    if spot is not None and (np.ndim(spot) or not 0 < spot < math.inf):
        raise InputError(f"spot must be one positive number, not {given!s:.60}")
    return spot


def _yield(name: str, given: Any) -> Any:
    value = None if given is None else as_floats(name, given)
    if value is not None and not np.all(abs(value) < 1):
        raise InputError(
            f"{name} must be a fraction between -1 and 1, such as 0.05 for 5%, not {np.max(value):g}"
        )
    return value


def _spot_in_column(quotes: QuoteArrays) -> float | None:
    stated = quotes.spot[quotes.spot > 0]
    return float(np.median(stated)) if stated.size else None


def _spot_in_titles(listing: Listing, quotes: QuoteArrays, options: ChainOptions) -> float | None:
    titles = [title for run in listing.runs if not run.is_foreign for title in run.titles]
    return spot_in(titles, options.decimal, quotes.strike.min() / 1.5, quotes.strike.max() * 1.5)


def _check_bounds(quotes: QuoteArrays) -> None:
    """If many prices are impossible, the forward or a unit is wrong, and a fit would mean nothing."""
    received = np.where(quotes.is_call, quotes.forward, quotes.strike)
    paid = np.where(quotes.is_call, quotes.strike, quotes.forward)
    value = quotes.price / quotes.discount
    impossible = (value < received - paid - _SLACK * quotes.forward) | (value > received)
    if 3 * impossible.sum() > len(impossible):
        raise InputError(
            f"{impossible.sum():,} of {len(impossible):,} prices are impossible at forwards near "
            f"{np.median(quotes.forward):.6g}: check {option('spot')}, the rate and the dividend, which "
            "quotes are calls, and that prices and strikes have one unit"
        )
