"""The order of day, month and year in one source, as far as its dates settle it."""

import datetime
import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from mellin.runtime.errors import InputError
from payoffs.chains.cells.dates import ORDERS, readings_of
from payoffs.chains.records import Cell, option, quoted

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
