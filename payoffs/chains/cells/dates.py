"""Dates as people and programs write them, and the order of day, month and year in one source.

A date in figures, such as 06/12/2024, has a reading for each order in which it is a valid date.
"""

import datetime
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from mellin.runtime.errors import InputError
from payoffs.chains.cells.numerals import rough_value, values_by_mark
from payoffs.chains.files.sheets import Cell
from payoffs.chains.reading_log import flag, quoted

ORDERS = ("dmy", "mdy", "ymd")
Readings = Mapping[str, datetime.date]  # The date under each order in which there is one.
Day = datetime.date | None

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
"""The number of each month by its name in seven languages, whole or cut to three or four letters."""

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
"""The forms are like 2024-06-21; 20240621; 2024-Jun-21; June 21, 2024; 21 Jun 24; Jun 21 '24; 21/06/24."""

_SERIALS, _SERIAL_ZERO = (25_000, 75_000), datetime.datetime(1899, 12, 30)
"""The serial numbers of spreadsheets that are read as days (1968 to 2105), and the day numbered 0."""

_UNIX_SECONDS, _UNIX_ZERO = (5e8, 4e9), datetime.datetime(1970, 1, 1)
"""The same for Unix time (1985 to 2096). It spans less than a factor of 1,000, so it fixes the unit."""

_SERIAL_OF_1904 = 1462
"""The serial number of 1 January 1904, from which workbooks of the 1904 date system count."""

_WIDEST_SPAN = datetime.timedelta(6 * 365)
"""Few options run longer. An order that spreads a chain's dates further has probably misread the year."""

_TIME_OF_DAY = re.compile(r"(?<![\d:])(\d\d?):(\d\d)(?::(\d\d))?(?:[.,]\d+)? ?(?:([ap])\.?m\b)?", re.I)
_OPENING = datetime.time(9, 30)
"""The time at which New York opens. Most other exchanges of options are open by that time of their day."""


class FoundDate(NamedTuple):
    """A date that occupies `text[start:end]`."""

    start: int
    end: int
    readings: Readings


def dates_in(text: str) -> list[FoundDate]:
    """The dates in a text from left to right. Of two that overlap, the earlier form in `_FORMS` counts."""
    found: list[FoundDate] = []
    for pattern in _PATTERNS:
        for match in pattern.finditer(text):
            is_free = all(match.end() <= other.start or other.end <= match.start() for other in found)
            if is_free and (readings := dict(_readings_of_match(match))):
                found.append(FoundDate(*match.span(), readings))
    return sorted(found, key=lambda date: date.start)


@lru_cache(maxsize=2**12)  # A chain repeats a few dates many times.
def readings_of(cell: Cell) -> Readings:
    """The date in a cell under each order in which it is one. A number counts days or Unix time."""
    if isinstance(cell, datetime.date):
        return dict.fromkeys(ORDERS, datetime.date(cell.year, cell.month, cell.day))
    # A cell's date stands near its start, and searching a long text would only cost time.
    text = f"{cell:.0f}" if isinstance(cell, float) else unicodedata.normalize("NFKC", cell[:200])
    if found := dates_in(" ".join(text.split())):
        return found[0].readings
    is_number = isinstance(cell, float) or re.fullmatch(r"\d+([.,]\d*)?", text)
    # Of the two readings of 44,058 only the larger can be a date.
    moment = is_number and _moment(max(values_by_mark(cell).values(), default=0))
    return dict.fromkeys(ORDERS, moment.date()) if moment else {}


def possible_dates(cell: Cell) -> set[datetime.date]:
    return set(readings_of(cell).values())


def _moment(number: float) -> datetime.datetime | None:
    """A spreadsheet's serial number, or Unix time in seconds, milli-, micro- or nanoseconds, as a time."""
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
    elif (number := rough_value(cell)) is not None:
        time = moment.time() if (moment := _moment(number)) else time
    elif isinstance(cell, str) and (match := _TIME_OF_DAY.search(cell)):
        hour, minute, second = (int(digits or 0) for digits in match.groups()[:3])
        if am_or_pm := match[4]:
            hour = hour % 12 + (12 if am_or_pm in "pP" else 0)
        with suppress(ValueError):
            time = datetime.time(hour, minute, second)
    return datetime.time() < time < _OPENING


def _readings_of_match(match: re.Match[str]) -> Iterator[tuple[str, datetime.date]]:
    """The date under each order. Only the last form has parts, a, b and c, that depend on it."""
    groups = match.groupdict()
    for order in ORDERS:
        parts = dict(zip(order, match.group("a", "b", "c"), strict=True)) if "a" in groups else groups
        with suppress(ValueError):
            if len(parts["y"]) > 1:
                month = _MONTHS.get(parts["m"].lower()) or int(parts["m"])
                yield order, datetime.date(full_year(parts["y"]), month, int(parts["d"]))


def full_year(digits: str) -> int:
    """Two digits are a year from 1970 to 2069."""
    year = int(digits)
    return year if year >= 100 else year + (2000 if year < 70 else 1900)


class DateOrders(NamedTuple):
    """The orders of day, month and year that the dates of a source leave possible."""

    remaining: frozenset[str]

    def dates_of(self, cell: Cell) -> list[datetime.date]:
        """The readings in these orders, or else all readings, since a title may have its own order."""
        readings = readings_of(cell)
        orders = readings.keys() & self.remaining or set(readings)
        # Where dates are written with points, the day comes first.
        if "dmy" in orders and isinstance(cell, str) and re.search(r"\d\. ?\d\d?\. ?\d\d", cell):
            orders = {"dmy"}
        return sorted({readings[order] for order in orders})

    def date_of(self, cell: Cell, role: str, place: str) -> datetime.date:
        """The only reading, or an error that says what would settle it."""
        dates = self.dates_of(cell)
        if len(dates) == 1:
            return dates[0]
        if not dates:
            raise InputError(
                f"{place}: the {role} {quoted(cell)} is not a date with a day, a month and a year: "
                f"write it out, or give {flag(role)}"
            )
        choices = " or ".join(order for order in ORDERS if readings_of(cell).get(order) in dates)
        also = f", or give {flag('date')}" if role == "date" else ""
        raise InputError(
            f"{place}: the {role} {quoted(cell)} may be {' or '.join(map(str, dates))}: "
            f"set {flag('date_order')} to {choices}{also}"
        )


def orders_of(
    stated: str | None,
    cells: Collection[Cell],
    titles: Collection[Cell],
    known: Iterable[tuple[Cell, datetime.date]],
) -> DateOrders:
    """The orders in which all the table's `cells` are dates, narrowed by hints as long as one remains.

    The hints are first the cells whose date is `known` from elsewhere, and then the dates in `titles`.
    """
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
    by_order = {order: [readings[order] for readings in dates if order in readings] for order in ORDERS}
    narrow = {order for order, days in by_order.items() if days and max(days) - min(days) < _WIDEST_SPAN}
    for hint in hints:
        remaining = remaining & hint or remaining
    if "ymd" in remaining and len(remaining) > 1:
        # The span of the dates can show whether the year is first or last, but cannot tell day from month.
        year_last = remaining - {"ymd"}
        if ("ymd" in narrow) != bool(year_last & narrow):
            remaining = remaining - year_last if "ymd" in narrow else year_last
    return DateOrders(remaining)
