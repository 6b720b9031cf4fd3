"""What a cell says about a contract: its type, call or put, or the whole of its symbol or description."""

import re
from functools import lru_cache
from typing import NamedTuple

from payoffs.chains.cells.dates import dates_in, full_year, readings_of
from payoffs.chains.files.sheets import Cell

CALL, PUT = True, False
"""The type of an option is the value of `is_call`, and None where it is not known."""

IS_CALL = {
    **dict.fromkeys(["c", "ce", "ca", "call", "calls"], CALL),
    **dict.fromkeys(["p", "pe", "pa", "put", "puts"], PUT),
}
"""The words for an option's type. The E and the A of Indian exchanges mean European and American."""

_STRIKE = r"(?P<strike>\d+(?:,\d{3})*(?:\.\d+)?)"
_TYPE = r"(?<![a-z])(?P<type>call|put|ce|pe|c|p)(?![a-z])"
_ROOT = r"(?:O:)?[-.^$]?(?P<root>[a-z][a-z\d._]{0,11}?)"
_DATE = r"(?P<date>\d\d[01]\d[0-3]\d)"

_CLEARING = re.compile(rf"{_ROOT}[-_ ]*{_DATE}(?P<type>[cp]){_STRIKE}", re.I)
"""SPXW190517C02850000, as the Options Clearing Corporation has it, or with the strike written plainly."""

_DASHED = re.compile(rf"{_ROOT}(?:-[a-z]+)?-{_DATE}-{_STRIKE}-(?P<type>[cp])", re.I)
"""BTC-USD-241227-50000-C."""

_LETTERED = re.compile(rf".*\({_ROOT}(?P<year>\d\d)(?P<day>\d\d)(?P<letter>[a-x]){_STRIKE}(?:-\w+)?\)", re.I)
"""11 Jan 1075.00 (SPXW1128A1075-E): the letters A to L are the months of calls, and M to X those of puts."""

_STRIKE_THEN_TYPE = re.compile(rf"[\W_]*{_STRIKE}[\W_]*{_TYPE}(?:\W\D*)?", re.I)
_TYPE_THEN_STRIKE = re.compile(rf"[\W_]*{_TYPE}[\W_]*{_STRIKE}(?:\W\D*)?", re.I)
"""What follows the date in BTC-27DEC24-50000-C, SPX 05/17/2024 5000.00 P, or SPX US 05/17/24 C5000 Index."""

_SHORTEST, _LONGEST = 9, 80
"""The shortest symbol is like F240621C5. Vendors' descriptions of a contract have about 40 characters."""


class ContractSymbol(NamedTuple):
    """`root` is the ticker with which the symbol starts. `expiry` is a cell, since it may be ambiguous."""

    root: str
    expiry: Cell
    is_call: bool
    strike: float


@lru_cache(maxsize=2**8)  # A column of types has only a few different cells.
def is_call_in(cell: Cell) -> bool | None:
    """The type that a cell such as "C" or "European put" names, if it says nothing else."""
    words = re.findall("[a-z]+", cell.lower()) if isinstance(cell, str) else []
    words = [word for word in words if word not in ("european", "option", "options")]
    return IS_CALL.get(words[0]) if len(words) == 1 else None


def types_named(text: str) -> tuple[bool, ...]:
    """The types that a title names, each once and in its order."""
    words = re.findall(r"(?<![a-z])(call|put)s?(?![a-z])", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower())
    return tuple(dict.fromkeys(word == "call" for word in words))


def contract_in(cell: Cell) -> ContractSymbol | None:
    """The contract that a cell names, if it has one of the forms above and its expiry is a valid date."""
    if not isinstance(cell, str) or not _SHORTEST <= len(cell) <= _LONGEST:
        return None
    if match := _CLEARING.fullmatch(cell) or _DASHED.fullmatch(cell):
        # The Options Clearing Corporation writes the strike in thousandths, with eight digits.
        in_thousandths = len(match["strike"]) == 8 and match["strike"].isdigit()
        expiry = f"{full_year(match['date'][:2])}{match['date'][2:]}"
        return _contract(match["root"], expiry, match["type"], match["strike"], 1000 if in_thousandths else 1)
    if match := _LETTERED.fullmatch(cell):
        is_put, month = divmod(ord(match["letter"].lower()) - ord("a"), 12)
        expiry = f"{full_year(match['year'])}-{month + 1}-{match['day']}"
        return _contract(match["root"], expiry, "put" if is_put else "call", match["strike"])
    for start, end, _ in dates_in(cell)[:1]:
        if match := _STRIKE_THEN_TYPE.fullmatch(cell, end) or _TYPE_THEN_STRIKE.fullmatch(cell, end):
            root = re.split(r"\W", cell[:start].lstrip("-.^$"))[0]
            return _contract(root, cell[start:end], match["type"], match["strike"])
    return None


def _contract(root: str, expiry: str, word: str, strike: str, divisor: int = 1) -> ContractSymbol | None:
    if not readings_of(expiry):
        return None
    return ContractSymbol(root.upper(), expiry, word[0] in "cC", float(strike.replace(",", "")) / divisor)
