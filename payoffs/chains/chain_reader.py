"""`read_chain`: check the caller's arguments, and call the stages of the reader in turn."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from mellin.runtime.errors import InputError
from mellin.runtime.pricing.inputs import as_floats
from payoffs.chains.cells.column_names import vocabulary_of
from payoffs.chains.cells.dates import ORDERS, DateOrders, Day
from payoffs.chains.cells.numerals import DECIMAL_MARKS
from payoffs.chains.chain import OptionChain
from payoffs.chains.files.file_formats import load_sheets
from payoffs.chains.quotes.conventions import in_plain_units, with_option_types
from payoffs.chains.quotes.expiries import dated_listing
from payoffs.chains.quotes.forwards import GivenMarket, spot_in_column, spot_in_titles, with_forwards
from payoffs.chains.quotes.quote_arrays import check_one_market, decimal_mark_of, usable_quotes
from payoffs.chains.quotes.quote_date import without_ambiguous_date_columns
from payoffs.chains.quotes.underlyings import on_one_underlying
from payoffs.chains.reading_log import ReadingLog, flag
from payoffs.chains.table.table_search import advice_on_sheets, header_score, listing_of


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
    as in {"date": "Booked on", "strike": "Level"}. An error names the argument that is needed.
    """
    _check_choice("date_order", date_order, ORDERS)
    _check_choice("decimal", decimal, DECIMAL_MARKS)
    _check_name("underlying", underlying)
    _check_name("sheet", sheet)
    vocabulary = vocabulary_of(columns)
    date, expiry = _checked_date("date", date, date_order), _checked_date("expiry", expiry, date_order)
    spot = _checked_spot(spot)
    rate, dividend = _checked_rate("rate", rate), _checked_rate("dividend", dividend)

    name, sheets = load_sheets(path_or_dataframe, sheet, partial(header_score, vocabulary))
    log = ReadingLog()
    with advice_on_sheets(sheets):
        listing = on_one_underlying(listing_of(name, sheets, vocabulary, log), underlying, log)
        decimal = decimal or decimal_mark_of(listing.entries, sheets[0].separator)
        listing = without_ambiguous_date_columns(listing, vocabulary, date, log)
        listing = dated_listing(listing, date, expiry, date_order, log)
        quotes = with_option_types(usable_quotes(listing, expiry, decimal, log), listing, log)
        check_one_market(quotes, listing, log)
        spot = spot or spot_in_column(quotes)
        quotes, in_underlying = in_plain_units(quotes, listing.entries, spot, log)
        # A number in a title is the spot only if it is near the strikes, so their unit has to be known first.
        spot = spot or spot_in_titles(listing, quotes, decimal)
        quotes = with_forwards(quotes, GivenMarket(spot, rate, dividend), in_underlying, log)
    quotes = quotes[np.lexsort((quotes.price, ~quotes.is_call, quotes.strike, quotes.maturity))]
    return OptionChain(
        **{field: array for field, array in vars(quotes).items() if field not in ("spot", "entry")},
        spot=spot,
        date=listing.date,
        left_out=tuple(log.left_out.items()),
        source=name,
        notes=tuple(log.notes),
    )


def _check_choice(name: str, given: Any, choices: Sequence[str]) -> None:
    if given is not None and not (isinstance(given, str) and given in choices):
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {given!r:.60}")


def _check_name(name: str, given: Any) -> None:
    # The signs that mark an index, as in ^SPX, are no name by themselves.
    if given is not None and not (isinstance(given, str) and given.strip("^$._ ")):
        raise InputError(f"{name} must be a name, as text, not {given!r:.60}")


def _checked_date(name: str, given: Any, order: str | None) -> Day:
    if given is None:
        return None
    dates = DateOrders(frozenset([order] if order else ORDERS)).dates_of(str(given))
    if len(dates) != 1:
        fault = f"may be {' or '.join(map(str, dates))}" if dates else "is not a date"
        raise InputError(f"{flag(name)}: {given!r:.60} {fault}: write it as YYYY-MM-DD")
    return dates[0]


def _checked_spot(given: Any) -> float | None:
    spot = None if given is None else as_floats("spot", given)
    if spot is not None and (np.ndim(spot) or not 0 < spot < math.inf):
        raise InputError(f"spot must be one positive number, not {given!s:.60}")
    return spot


def _checked_rate(name: str, given: Any) -> Any:
    value = None if given is None else as_floats(name, given)
    if value is not None and not np.all(abs(value) < 1):
        raise InputError(
            f"{name} must be a fraction between -1 and 1, such as 0.05 for 5%, not {np.max(value):g}"
        )
    return value
