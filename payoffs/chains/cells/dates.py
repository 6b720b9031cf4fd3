"""Dates as people and programs write them. One in figures has a reading for each order of its parts.

The order of day, month and year in one source, as far as its dates settle it.
"""

import datetime
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from mellin.runtime.errors import InputError
from payoffs.chains.cells.numerals import values_by_mark
from payoffs.chains.chain import Cell, option, quoted

ORDERS = ("dmy", "mdy", "ymd")
Readings = Mapping[str, datetime.date]

_MONTH_NAMES = (
    "january januar janvier enero janeiro gennaio januari",
    "february februar février fevrier febrero fevereiro febbraio februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august août aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dezembro dicembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    # In French these three letters start both June and July.
    if name[:length] != "jui"
}
_MONTH = rf"(?<![^\W\d_])(?P<m>{'|'.join(sorted(_MONTHS, key=len, reverse=True))})(?![^\W\d_])"
_DAY, _YEAR = r"(?P<d>\d\d?)(?:st|nd|rd|th|er)?", r"['’]?(?P<y>(?:19|20)\d\d|\d\d)(?!:\d)"
_FULL_YEAR = r"(?P<y>(?:19|20)\d\d)"
_GAP = r"(?:[-/._, ]{0,4}| de )"
_FORMS = [
    rf"{_FULL_YEAR} ?[-/._年년] ?(?P<m>\d\d?) ?[-/._月월] ?(?P<d>\d\d?)",
    rf"{_FULL_YEAR}(?P<m>[01]\d)(?P<d>[0-3]\d)(?:[0-2]\d[0-5]\d(?:[0-5]\d)?)?",
    rf"{_FULL_YEAR}[-/._ ]?{_MONTH}[-/._ ]?{_DAY}(?![-/._, ]+(?:19|20)\d\d(?!\d))",
    rf"{_MONTH}{_GAP}{_DAY}(?: \d\d:\d\d:\d\d(?: [a-z]{{3,4}})? |[-/._, ]{{1,4}}){_FULL_YEAR}",
    rf"{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}",
    rf"{_MONTH}{_GAP}{_DAY}(?:[-/._, ]{{1,4}}|(?=['’])){_YEAR}",
    r"(?P<a>\d\d?)(?P<gap>[-/_]|\. ?)(?P<b>\d\d?)(?P=gap)(?P<c>(?:19|20)\d\d|\d\d)",
]
_PATTERNS = [re.compile(rf"(?<!\d){form}(?!\d)", re.I) for form in _FORMS]
_SERIALS, _SERIAL_ZERO = (25_000, 75_000), datetime.datetime(1899, 12, 30)
_UNIX_SECONDS, _UNIX_ZERO = (5e8, 4e9), datetime.datetime(1970, 1, 1)
_SERIAL_OF_1904 = 1462
_TIME = re.compile(r"(?<![\d:])(\d\d?):(\d\d)(?::(\d\d))?(?:[.,]\d+)? ?(?:([ap])\.?m\b)?", re.I)
_OPENING = datetime.time(9, 30)
"""The time at which New York opens. Most other exchanges of options are open by that time of their day."""


class FoundDate(NamedTuple):
    """A date within a text."""

    start: int
    end: int
    readings: Readings


def dates_in(text: str) -> list[FoundDate]:
    """From left to right. Where two forms overlap, the one that is listed first in `_FORMS` counts."""
    found: list[FoundDate] = []
    for pattern in _PATTERNS:
        for match in pattern.finditer(text):
            is_free = all(match.end() <= other.start or other.end <= match.start() for other in found)
            if is_free and (readings := dict(_readings(match))):
                found.append(FoundDate(*match.span(), readings))
    return sorted(found, key=lambda date: date.start)


@lru_cache(maxsize=2**12)
def readings_of(cell: Cell) -> Readings:
    """The date in a cell under each order in which it is one. A number counts days or Unix time."""
    if isinstance(cell, datetime.date):
        return dict.fromkeys(ORDERS, datetime.date(cell.year, cell.month, cell.day))
    text = f"{cell:.0f}" if isinstance(cell, float) else unicodedata.normalize("NFKC", cell[:200])
    if found := dates_in(" ".join(text.split())):
        return found[0].readings
    if isinstance(cell, float) or re.fullmatch(r"\d+([.,]\d*)?", text):
        # Of the two readings of 44,058 only the larger can be a date.
        return _counted(max(values_by_mark(cell).values(), default=0))
    return {}


def _counted(number: float) -> Readings:
    moment = _moment(number)
    return dict.fromkeys(ORDERS, moment.date()) if moment else {}


def _moment(number: float) -> datetime.datetime | None:
    """A spreadsheet's serial number, or Unix time in seconds or in a thousandth, millionth or billionth."""
    if _SERIALS[0] < number < _SERIALS[1]:
        return _SERIAL_ZERO + datetime.timedelta(number)
    for seconds in (number / 1000**power for power in range(4)):
        if _UNIX_SECONDS[0] < seconds < _UNIX_SECONDS[1]:
            return _UNIX_ZERO + datetime.timedelta(seconds=seconds)
    return None


def counted_from_1904(cell: Cell) -> Cell:
    """A serial number of the 1904 date system as a date. Any other cell stays as it is."""
    number = max(values_by_mark(cell).values(), default=0) + _SERIAL_OF_1904
    return (_moment(number) or cell) if number < _SERIALS[1] else cell


def is_before_opening(cell: Cell) -> bool:
    """Whether a cell has a time of day between midnight and the opening. Midnight itself means no time."""
    time = datetime.time()
    if isinstance(cell, datetime.datetime):
        time = cell.time()
    elif values := values_by_mark(cell):
        time = moment.time() if (moment := _moment(next(iter(values.values())))) else time
    elif isinstance(cell, str) and (match := _TIME.search(cell)):
        hour = int(match[1]) % 12 + 12 * (match[4] in "pP") if match[4] else int(match[1])
        with suppress(ValueError):
            time = datetime.time(hour, int(match[2]), int(match[3] or 0))
    return datetime.time() < time < _OPENING


def _readings(match: re.Match[str]) -> Iterator[tuple[str, datetime.date]]:
    groups = match.groupdict()
    for order in ORDERS:
        parts = dict(zip(order, match.group("a", "b", "c"), strict=True)) if "a" in groups else groups
        with suppress(ValueError):
            if len(parts["y"]) > 1:
                month = _MONTHS.get(parts["m"].lower()) or int(parts["m"])
                yield order, datetime.date(full_year(parts["y"]), month, int(parts["d"]))


def full_year(digits: str) -> int:
    year = int(digits)
    return year if year >= 100 else year + (2000 if year < 70 else 1900)


_WIDEST_SPAN = datetime.timedelta(6 * 365)
"""An order that spreads the dates of a chain further than this, when another does not, has the year wrong."""


class DateOrders(NamedTuple):
    """The orders that remain possible."""

    remaining: frozenset[str]

    def dates_of(self, cell: Cell) -> list[datetime.date]:
        """The readings that remain. A title or a file's name may have an order of its own."""
        readings = readings_of(cell)
        orders = readings.keys() & self.remaining or set(readings)
        # Where dates are written with points, the day comes first.
        if "dmy" in orders and isinstance(cell, str) and re.search(r"\d\. ?\d\d?\. ?\d\d", cell):
            orders = {"dmy"}
        return sorted({readings[order] for order in orders})

    def date_of(self, cell: Cell, role: str, place: str) -> datetime.date:
        dates = self.dates_of(cell)
        if len(dates) == 1:
            return dates[0]
        if not dates:
            raise InputError(
                f"{place}: the {role} {quoted(cell)} is not a date with a day, a month and a year: "
                f"write it out, or give {option(role)}"
            )
        choices = " or ".join(order for order in ORDERS if readings_of(cell).get(order) in dates)
        also = f", or give {option('date')}" if role == "date" else ""
        raise InputError(
            f"{place}: the {role} {quoted(cell)} may be {' or '.join(map(str, dates))}: "
            f"set {option('date_order')} to {choices}{also}"
        )


def orders_of(
    stated: str | None,
    cells: Collection[Cell],
    titles: Collection[Cell],
    known: Iterable[tuple[Cell, datetime.date]],
) -> DateOrders:
    """From the dates in the table, then those that are `known` from elsewhere too, then those in titles."""
    remaining = frozenset([stated] if stated else ORDERS)
    for cell in filter(readings_of, cells):
        if not (remaining := remaining.intersection(readings_of(cell))):
            others = f"in the order {stated}" if stated else "in the order of those before it"
            raise InputError(f"{quoted(cell)} is not a date {others}: write all the dates in one way")
    dates = [readings for readings in map(readings_of, [*cells, *titles]) if readings]
    hints = []
    for cell, date in known:
        hints.append({order for order, reading in readings_of(cell).items() if reading == date})
        dates.append(dict.fromkeys(ORDERS, date))
    hints += [set(readings_of(title)) for title in titles]
    spread = {order: [readings[order] for readings in dates if order in readings] for order in ORDERS}
    narrow = {order for order, found in spread.items() if found and max(found) - min(found) < _WIDEST_SPAN}
    for hint in hints:
        remaining = remaining & hint or remaining
    if "ymd" in remaining and len(remaining) > 1:
        # The year is the last part or the first. The span cannot tell the day from the month.
        year_last = remaining - {"ymd"}
        if ("ymd" in narrow) != bool(year_last & narrow):
            remaining = remaining - year_last if "ymd" in narrow else year_last
    return DateOrders(remaining)
