"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from mellin.runtime.errors import InputError
from payoffs.chains.files.sheets import UNSAVED_FORMULA, Cell, SheetRow
from payoffs.chains.reading_log import flag, quoted

DECIMAL_MARKS = (".", ",")
"""A number in text has a reading for each of these with which it is well formed."""

LONGEST_TEXT = 60
"""No number and no vendor's name of a column is longer. Longer cells are not matched, which saves time."""

_MISSING = re.compile(
    r"[-–—−_.?*\s]*|#?n[./]?a\.?|nan|nat|null|none|nil|cab|<na>|<empty>|\\n|#[a-z/0]+[!?]", re.I
)
"""The ways of writing that there is no value, with the errors of spreadsheets such as #DIV/0!."""

_CURRENCY = r"(?:[$€£¥₹]|US\$|R\$|Rs\.?|USD|EUR|GBP|INR|JPY|CHF)"
_LETTER = r"(?<=\d)(?-i:[ABsCP])"
_DECORATED = re.compile(
    rf"""=?["']?(\()?([-+]?) ?{_CURRENCY}? ?(.*?) ?(?:{_CURRENCY}|{_LETTER})?(?(1)\))"?""", re.I | re.S
)
"""A number with quotation marks, brackets for a negative value, a sign, a currency or a final letter.

By that letter, futures exchanges mark an ask, a bid or a settlement, and the strike of a call or a put."""

_PLAIN = re.compile(r"[0-9]+(\.[0-9]{1,2}|\.[0-9]{4,})?")
"""Digits with at most a decimal point. Exactly three digits after it could be a group of thousands."""


def _notation(mark: str, other: str) -> re.Pattern[str]:
    """The numbers with this decimal mark. Digits may be grouped in threes, or in the Indian way: 1,03,079."""
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|[1-9]\d?(?:,\d\d)+[{other}]\d{{3}}"
    return re.compile(rf"(?=[-+]?[{mark}]?\d)([-+]?(?:{whole}))(?:[{mark}](\d*))?(e[-+]?\d{{1,3}})?", re.I)


_NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell == UNSAVED_FORMULA or _MISSING.fullmatch(cell) is not None)


def values_by_mark(cell: Cell) -> dict[str, float]:
    """The value of a cell under each decimal mark with which it is a number."""
    if isinstance(cell, float):
        return dict.fromkeys(DECIMAL_MARKS, cell)
    return _values_of_text(cell) if isinstance(cell, str) and 0 < len(cell) <= LONGEST_TEXT else {}


def rough_value(cell: Cell) -> float | None:
    """The first reading of a number, for decisions that come before the decimal mark is known."""
    return next(iter(values_by_mark(cell).values()), None)


def has_a_number(row: SheetRow) -> bool:
    return any(map(values_by_mark, row.cells.values()))


def _values_of_text(text: str) -> dict[str, float]:
    # Nearly every cell is this plain, and needs none of the work below.
    if plain := _PLAIN.fullmatch(text):
        return {".": float(text)} if plain[1] else dict.fromkeys(DECIMAL_MARKS, float(text))
    values: dict[str, float] = {}
    if decorated := _DECORATED.fullmatch(unicodedata.normalize("NFKC", text).replace("−", "-")):
        bracket, plus_or_minus, bare = decorated.groups()
        sign = -1 if bracket or plus_or_minus == "-" else 1
        for mark, notation in _NOTATIONS.items():
            if parts := notation.fullmatch(bare):
                whole = re.sub(r"[^-\d]", "", parts[1])
                values[mark] = sign * float(f"{whole}.{parts[2] or 0}{parts[3] or ''}")
    return values


def decimal_marks_in(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks of the cells that have only one reading."""
    return {next(iter(values)) for values in map(values_by_mark, set(cells)) if len(values) == 1}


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
            f"with a decimal comma: set {flag('decimal')} to '.' or ','"
        )
    if str(cell).startswith("="):
        raise InputError(f"{place}: the {role} {quoted(cell)} is a formula: save the values instead")
    raise InputError(f"{place}: the {role} {quoted(cell)} is not a number: correct the cell, or empty it")
