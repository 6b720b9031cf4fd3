"""What the lines around a table say, and the names of its file and its sheet."""

import datetime
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Literal, NamedTuple

from payoffs.chains.dates import dates_in
from payoffs.chains.numerals import values_by_mark
from payoffs.chains.records import Cell, SheetRow
from payoffs.chains.vocabulary import meaning_of

_LONGEST = 1000
_THEN = r"[\W_]*((mon|tue|wed|thu|fri|sat|sun)[a-z]*\W*)?$"
DateRole = Literal["expiry", "other", "saved", "date"]
"""A date is "saved" if it is that of the file, and "other" if it is that of some event."""

_LABELS: dict[DateRole, str] = {
    "expiry": "exp|expir[a-z]*|matur[a-z]*",
    "other": r"dividend|div|earnings|settlement|delivery|record|payment|listing|(first|last)\W?trading",
    "saved": "(export|download|print|extract)(ed)?|generated|created|saved|retrieved|modified",
    "date": r"\w*date|as[\W_]?of|on|updated|time\w*",
}
_BEFORE = {
    role: re.compile(rf"(?<![a-z])({label})[\W_]*(date|day|on|at)?{_THEN}", re.I)
    for role, label in _LABELS.items()
}
_CLOCK = re.compile(r"(\W|at|T)*\d\d?:\d\d")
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


class Title(NamedTuple):
    place: str
    text: str


class DateMention(NamedTuple):
    """A date outside the table. Its `role` is None where no word beside it says what it is."""

    place: str
    text: str
    role: DateRole | None


def title_of(row: SheetRow, above: SheetRow | None) -> Title:
    """A row as one text. Values that stand under a row of labels each get their label."""
    texts = list(map(_text, row.cells))
    labels = list(map(_text, above.cells)) if above else []
    if sum(map(bool, texts)) > 1 and sum(bool(meaning_of(label).ranks) for label in labels) > 1:
        texts = [f"{label} {text}" for label, text in zip_longest(labels, texts, fillvalue="")]
    return Title(row.place, " ".join(unicodedata.normalize("NFKC", " ".join(texts)[:_LONGEST]).split()))


def _text(cell: Cell) -> str:
    if isinstance(cell, datetime.date):
        return f"{cell:%Y-%m-%d}"
    # Four decimals can never be taken for a group of thousands.
    return f"{cell:.4f}" if isinstance(cell, float) else cell


def mentions_in(title: Title) -> Iterator[DateMention]:
    for start, end, _ in dates_in(title.text):
        role = next((role for role, label in _BEFORE.items() if label.search(title.text[:start])), None)
        if role is None and _CLOCK.match(title.text, end):
            role = "date"
        if role != "other":
            yield DateMention(title.place, title.text[start:end], role)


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
