"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from mellin.runtime.errors import InputError
from payoffs.chains.chain import UNSAVED, Cell, option, quoted

DECIMAL_MARKS = (".", ",")

_MISSING = re.compile(
    r"[-–—−_.?*\s]*|#?n[./]?a\.?|nan|nat|null|none|nil|cab|<na>|<empty>|\\n|#[a-z/0]+[!?]", re.I
)
_CURRENCY = r"(?:[$€£¥₹]|US\$|R\$|Rs\.?|USD|EUR|GBP|INR|JPY|CHF)"
_FLAG = r"(?<=\d)(?-i:[ABsCP])"
"""Futures exchanges mark a price as an ask, a bid or a settlement, and a strike as a call's or a put's."""

_DECORATED = re.compile(
    rf"""=?["']?(\()?([-+]?) ?{_CURRENCY}? ?(.*?) ?(?:{_CURRENCY}|{_FLAG})?(?(1)\))"?""", re.I | re.S
)
_PLAIN = re.compile(r"[0-9]+(\.[0-9]{1,2}|\.[0-9]{4,})?")
_LONGEST = 60


def _notation(mark: str, other: str) -> re.Pattern[str]:
    """Digits are grouped in threes, or in the Indian way: 1,03,079."""
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|[1-9]\d?(?:,\d\d)+[{other}]\d{{3}}"
    return re.compile(rf"(?=[-+]?[{mark}]?\d)([-+]?(?:{whole}))(?:[{mark}](\d*))?(e[-+]?\d{{1,3}})?", re.I)


_NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell == UNSAVED or _MISSING.fullmatch(cell) is not None)


def values_by_mark(cell: Cell) -> dict[str, float]:
    """The value of a cell under each decimal mark with which it is a number."""
    if isinstance(cell, float):
        return dict.fromkeys(DECIMAL_MARKS, cell)
    return _values_of_text(cell) if isinstance(cell, str) and 0 < len(cell) <= _LONGEST else {}


def _values_of_text(text: str) -> dict[str, float]:
    # Nearly every cell is this plain, and needs none of the work below.
    if plain := _PLAIN.fullmatch(text):
        return {".": float(text)} if plain[1] else dict.fromkeys(DECIMAL_MARKS, float(text))
    values: dict[str, float] = {}
    if bare := _DECORATED.fullmatch(unicodedata.normalize("NFKC", text).replace("−", "-")):
        sign = -1 if bare[1] or bare[2] == "-" else 1
        for mark, notation in _NOTATIONS.items():
            if parts := notation.fullmatch(bare[3]):
                whole = re.sub(r"[^-\d]", "", parts[1])
                values[mark] = sign * float(f"{whole}.{parts[2] or 0}{parts[3] or ''}")
    return values


def decimal_mark(cells: Iterable[Cell], separator: str) -> str | None:
    """The mark of all the cells that can be read in one way only, if they agree.

    Without such a cell, a file that has commas between its cells has points in its numbers.
    """
    marks = {next(iter(values)) for values in map(values_by_mark, set(cells)) if len(values) == 1}
    if not marks and separator == ",":
        return "."
    return marks.pop() if len(marks) == 1 else None


def number_in(cell: Cell, mark: str | None, role: str, place: str) -> float:
    """The value of a cell, or NaN for one that says there is none."""
    values = values_by_mark(cell)
    readings = {values[mark]} if mark in values else set(values.values())
    if len(readings) == 1 and math.isfinite(value := readings.pop()):
        return value
    if is_missing(cell):
        return math.nan
    if len(readings) == 2:
        raise InputError(
            f"{place}: the {role} {quoted(cell)} is {values['.']:g} with a decimal point and {values[',']:g} "
            f"with a decimal comma: set {option('decimal')} to '.' or ','"
        )
    if str(cell).startswith("="):
        raise InputError(f"{place}: the {role} {quoted(cell)} is a formula: save the values instead")
    raise InputError(f"{place}: the {role} {quoted(cell)} is not a number: correct the cell, or empty it")
