"""What the symbol or the description of a contract says about it."""

import re
from typing import NamedTuple

from payoffs.chains.cells.dates import dates_in, full_year, readings_of
from payoffs.chains.chain import Cell

_STRIKE = r"(?P<strike>\d+(?:,\d{3})*(?:\.\d+)?)"
_KIND = r"(?<![a-z])(?P<kind>call|put|ce|pe|c|p)(?![a-z])"
_ROOT = r"(?:O:)?[-.^$]?(?P<root>[a-z][a-z\d._]{0,11}?)"
_DATE = r"(?P<date>\d\d[01]\d[0-3]\d)"

_CLEARING = re.compile(rf"{_ROOT}[-_ ]*{_DATE}(?P<kind>[cp]){_STRIKE}", re.I)
"""SPXW190517C02850000, as the Options Clearing Corporation has it, or with the strike written plainly."""

_DASHED = re.compile(rf"{_ROOT}(?:-[a-z]+)?-{_DATE}-{_STRIKE}-(?P<kind>[cp])", re.I)
"""BTC-USD-241227-50000-C."""

_LETTERED = re.compile(rf".*\({_ROOT}(?P<year>\d\d)(?P<day>\d\d)(?P<letter>[a-x]){_STRIKE}(?:-\w+)?\)", re.I)
"""11 Jan 1075.00 (SPXW1128A1075-E): the letters A to L are the months of calls, and M to X those of puts."""

_AFTER_DATE = [
    re.compile(rf"[\W_]*{a}[\W_]*{b}(?:\W\D*)?", re.I) for a, b in ((_STRIKE, _KIND), (_KIND, _STRIKE))
]
"""BTC-27DEC24-50000-C, SPX 05/17/2024 5000.00 P, or SPX US 05/17/24 C5000 Index."""

_LONGEST = 80
"""The characters of a symbol. Vendors' descriptions of a contract have about half as many."""


class ContractSymbol(NamedTuple):
    """`expiry` is still a cell, since day and month may have two readings."""

    root: str
    expiry: Cell
    is_call: bool
    strike: float


def contract_in(cell: Cell) -> ContractSymbol | None:
    if not isinstance(cell, str) or not 8 < len(cell) <= _LONGEST:
        return None
    if match := _CLEARING.fullmatch(cell) or _DASHED.fullmatch(cell):
        in_thousandths = len(match["strike"]) == 8 and match["strike"].isdigit()
        expiry = f"{full_year(match['date'][:2])}{match['date'][2:]}"
        return _contract(match["root"], expiry, match, 1000 if in_thousandths else 1)
    if match := _LETTERED.fullmatch(cell):
        is_put, month = divmod(ord(match["letter"].lower()) - ord("a"), 12)
        expiry = f"{full_year(match['year'])}-{month + 1}-{match['day']}"
        return _contract(match["root"], expiry, match, is_call=not is_put)
    for date in dates_in(cell)[:1]:
        for match in filter(None, (form.fullmatch(cell, date.end) for form in _AFTER_DATE)):
            root = re.search(r"\w*", cell[: date.start].lstrip("-.^$"))
            return _contract(root[0] if root else "", cell[date.start : date.end], match)
    return None


def _contract(
    root: str, expiry: str, match: re.Match[str], unit: int = 1, is_call: bool | None = None
) -> ContractSymbol | None:
    if not readings_of(expiry):
        return None
    is_call = match["kind"][0] in "cC" if is_call is None else is_call
    return ContractSymbol(root.upper(), expiry, is_call, float(match["strike"].replace(",", "")) / unit)
