"""The dates, tickers and spot prices in *titles*: lines outside a table, and names of sheets and files."""

import datetime
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise, zip_longest
from typing import Literal, NamedTuple

from payoffs.chains.cells.column_names import meaning_of
from payoffs.chains.cells.contract_symbols import types_named
from payoffs.chains.cells.dates import counted_from_1904, dates_in, is_before_opening, readings_of
from payoffs.chains.cells.numerals import values_by_mark
from payoffs.chains.files.sheets import UNSAVED_FORMULA, Cell, SheetRow

_LONGEST_TITLE = 1000
"""So many characters of a title are searched. Exports have a few hundred, and more would only cost time."""

DateKind = Literal["expiry", "other", "saved", "date"]
"""A date in a title is that of an expiry, of some other event, of saving the file, or of the quotes."""

_LABELS: dict[DateKind, str] = {
    "expiry": "exp|expir[a-z]*|matur[a-z]*",
    "other": r"dividend|div|earnings|(?<!daily )settlement|delivery|record|payment|listing"
    r"|(first|last)\W?trading",
    "saved": "(export|download|print|extract)(ed)?|generated|created|saved|retrieved|modified",
    "date": r"\w*date|as[\W_]?of|on|updated|time\w*",
}
_WEEKDAY = r"[\W_]*((mon|tue|wed|thu|fri|sat|sun)[a-z]*\W*)?$"
_TEXT_BEFORE_DATE = {
    kind: re.compile(rf"(?<![a-z])({label})[\W_]*(date|day|on|at)?{_WEEKDAY}", re.I)
    for kind, label in _LABELS.items()
}
"""For each kind, the end of the text before such a date. The first that matches counts."""

_CLOCK = re.compile(r"(\W|at|T)*\d\d?:\d\d")
"""A time of day after a date, which marks it as that of the quotes."""

_DAYS_LEFT = re.compile(
    r"^\W{0,3}\((\d{1,4})\)|(?<![\d.])(\d{1,4}) ?(?:d|days?|dte)\b"
    r"|\b(?:dte|days(?: (?:to|until) [a-z]+| left)?)[ :=]+(\d{1,4})(?![\d:]|\.0*[1-9])",
    re.I,
)
"""The days to expiry after a date: "(49)", "49 days" or "DTE: 49"."""

_TICKER = re.compile(
    r"(?:^|\b(?i:for|on|symbol|ticker|underlying)[ :]+)[$^.]?([A-Z][A-Z\d.&]{0,11})(?![\w:/-])"
)
"""A word in capitals that starts a title or follows a word such as "for"."""

_PRICES = re.compile(
    r"(?<![a-z])(?<!strike )(?<!spot )(prices|premi(ums?|a)|(call|put|option)s?[\W_]price)", re.I
)
_OTHER_QUANTITIES = re.compile(
    r"(?<![a-z])(implied|volatilit(y|ies)|(vol|iv|delta|gamma|vega|theta|volume)s?|oi|open interest)(?![a-z])"
    r"(?![ :=]*\d+(\.\d|%))",
    re.I,
)
"""Words that say what a table holds. One that is followed by a value, as in "IV: 20%", does not."""

_NUMBER = r"[$€£¥₹]? ?(\d+(?:[.,'’]\d+| \d{3}(?=[.,]\d))*)(?![\d/:%-])"
_SPOTS = [
    re.compile(
        rf"\b(?:spot|underlying|index|stock)(?:[ _](?:price|value|level|last|close))?[\s:=,;]*{_NUMBER}", re.I
    ),
    re.compile(rf"\b(?:underlying|spot)[\w ]*:\D*?(?: \d{{2,3}})? {_NUMBER}", re.I),
    re.compile(rf"(?<!prev\. )(?<!previous )\b(?:last|price|close)(?: price| sale)?[\s:=,;]*{_NUMBER}", re.I),
    # The Cboe starts with a ticker, its name in brackets, and its price.
    re.compile(rf"^\S+ \(.*\)[\s,;]+{_NUMBER}"),
]
"""The ways in which a title states the spot, from the most to the least certain."""


class Title(NamedTuple):
    place: str
    text: str


class DateMention(NamedTuple):
    """A date in a title. Its `kind` is None where no word beside it says what it is.

    `days` are the days to expiry that follow it, and it `is_early` if a time before the opening does.
    """

    place: str
    text: str
    kind: DateKind | None = None
    days: int | None = None
    is_early: bool = False


def title_of(row: SheetRow, above: SheetRow | None, counts_from_1904: bool) -> Title:
    """A row as one text. Values that stand under a row of labels each get their label."""
    row = _with_serials_as_dates(row, counts_from_1904)
    texts = [_text(cell) for cell in row.cells.values()]
    if above and len(texts) > 1 and sum(bool(meaning_of(label).ranks) for label in above.cells.values()) > 1:
        columns = sorted({*above.cells, *row.cells})
        texts = [f"{_text(above.at(column))} {_text(row.at(column))}" for column in columns]
    return Title(row.place, " ".join(unicodedata.normalize("NFKC", " ".join(texts)[:_LONGEST_TITLE]).split()))


def _with_serials_as_dates(row: SheetRow, counts_from_1904: bool) -> SheetRow:
    """A number after a label such as "As of" is the serial number of a day."""
    cells = dict(row.cells)
    for (_, label), (column, cell) in pairwise(row.cells.items()):
        if values_by_mark(cell) and meaning_of(label).may_be("date", "expiry"):
            days = readings_of(counted_from_1904(cell) if counts_from_1904 else cell)
            cells[column] = next(iter(days.values()), cell)
    return row._replace(cells=cells)


def _text(cell: Cell) -> str:
    if isinstance(cell, datetime.date):
        # A time marks a date as that of the quotes. Only an early one is kept, which no expiry has.
        return f"{cell:%Y-%m-%d %H:%M:%S}" if is_before_opening(cell) else f"{cell:%Y-%m-%d}"
    if cell == UNSAVED_FORMULA:
        return ""
    # Four decimals can never be taken for a group of thousands.
    return f"{cell:.4f}" if isinstance(cell, float) else cell


def mentions_in(title: Title) -> Iterator[DateMention]:
    """The dates in a title, except those of other events such as a dividend."""
    dates = dates_in(title.text)
    for (start, end, _), following in zip_longest(dates, dates[1:]):
        before, after = title.text[:start], title.text[end : following.start if following else None]
        days = int(left[left.lastindex or 0]) if (left := _DAYS_LEFT.search(after)) else None
        kind = next((kind for kind, label in _TEXT_BEFORE_DATE.items() if label.search(before)), None)
        if kind is None and _CLOCK.match(title.text, end):
            kind = "date"
        if kind != "other":
            yield DateMention(title.place, title.text[start:end], kind, days, is_before_opening(after))


def ticker_in(title: Title) -> str:
    """The first possible ticker that is not a column's name, a type of option or a month."""
    for word in _TICKER.findall(_without_dates(title.text)):
        is_month = readings_of(f"1 {word} 2024") or readings_of(f"1 {word}")
        if not (meaning_of(word).ranks or types_named(word) or is_month):
            return str(word)
    return ""


def names_prices(text: str) -> bool:
    """Whether a title says that its table holds prices, and speaks of no other quantity."""
    return _PRICES.search(text) is not None and _OTHER_QUANTITIES.search(text) is None


def other_quantity_in(titles: Sequence[Title]) -> str | None:
    """The quantity in a table, according to the last title that names one. None if that is the price."""
    for title in reversed(titles):
        if _PRICES.search(title.text):
            break
        if match := _OTHER_QUANTITIES.search(title.text):
            return match[0]
    return None


def spot_in(titles: Sequence[Title], mark: str | None, least: float, most: float) -> float | None:
    """The first number between these limits that is labelled as the spot."""
    for pattern in _SPOTS:
        for title in titles:
            for text in pattern.findall(_without_dates(title.text)):
                values = values_by_mark(text)
                readings = {values[mark]} if mark in values else set(values.values())
                if len(plausible := [x for x in readings if least <= x <= most]) == 1:
                    return plausible[0]
    return None


def _without_dates(text: str) -> str:
    for start, end, _ in reversed(dates_in(text)):
        text = f"{text[:start]}(date){text[end:]}"
    return text
