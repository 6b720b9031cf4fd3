"""What the names of columns mean."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from payoffs.chains.chain import DAYS_IN_A_YEAR
from payoffs.chains.numerals import values_by_mark
from payoffs.chains.records import Cell

PRICE_ROLES = ("bid", "ask", "price")
TERMS_IN_A_YEAR = {"days": DAYS_IN_A_YEAR, "years": 1, "weeks": DAYS_IN_A_YEAR / 7, "months": 12}
"""The roles of a time to maturity, from the most to the least exact."""

_PRICE = "(price|pric|prc|px|pr)?"
_EXPIRY = "(expiry|expiration|expire|expires|expir|exp|xpry|maturity)"
_TERM = f"(t|tau|ttm|tte|texp|tenor|term|(timeto)?{_EXPIRY})"
_QUOTED = "(best|top|px|closing|close|lastquote)?"
_TIME = "(date|day|dt|time|datetime|timestamp|unix|unixtime)"
_UNDERLYING = "(underlying|undrlyg|underlier|und|stock|stk|index|asset|underlyingasset)"
_ROLES = {
    # Each role has its names, without spaces or case, from the most to the least preferred.
    "strike": (f"strike{_PRICE}|strikes|strk{_PRICE}|exerciseprice|basispreis", "k|exercise"),
    "bid": (f"{_QUOTED}bid{_PRICE}(eod)?|geld", "bid1545", f"buy{_PRICE}"),
    "ask": (f"{_QUOTED}(ask|offer){_PRICE}(eod)?|brief", "ask1545", f"sell{_PRICE}"),
    "price": (
        f"(px)?(mid|middle|midpoint|midquote){_PRICE}",
        f"(mark|market){_PRICE}",
        "price|prices",
        f"(daily|d|px)?(sett|settl|settle|settlem|settlement|sttlm){_PRICE}",
        f"(px)?last(sale|trade|traded)?{_PRICE}|ltp|latest",
        f"(day)?(close|closing|cls){_PRICE}",
        # Beside a price, the premium of an option on futures is that price times the size of a contract.
        "premium|value|quote",
    ),
    "kind": (
        "(callput|putcall|cp|pc|callorput)(flag|type|indicator)?|iscall",
        "(contract|instrument)?(type|typ|tp)|right|kind|side|flag|class",
    ),
    "expiry": (
        f"{_EXPIRY}(date|day|dt)?|exdate|verfall|verfallstag",
        f"{_EXPIRY}{_TIME}",
        "exercisedate|lasttradedateorcontractmonth|matdt|contract(date|month)",
    ),
    "years": (f"years?(to{_EXPIRY})?|yte|{_TERM}(in)?(years?|yrs?)", _TERM),
    "months": (f"months(to{_EXPIRY})?|{_TERM}(in)?(months?|mo|m)",),
    "weeks": (f"weeks(to{_EXPIRY})?|{_TERM}(in)?(weeks?|wks?|w)",),
    "days": (f"dte|dtm|days(to{_EXPIRY})?|{_TERM}(in)?(calendar)?(days?|d)",),
    "date": (
        "(quote|trade|trad|data|valuation|pricing|asof|business|biz|snapshot|observation)?(date|dt)|asof|datum",
        f"(quote|snapshot)(read)?{_TIME}|timestamp|datetime",
    ),
    "spot": (
        f"spot{_PRICE}|s0?|index{_PRICE}",
        f"(active)?{_UNDERLYING}(last|close|value|spot|mid|level)?{_PRICE}(eod|1545)?",
    ),
    "forward": (f"(forward|fwd){_PRICE}",),
    "discount": ("discount(factor)?|df",),
    "symbol": (
        "(contract|instrument|local|trading|occ|osi)?(symbol|name|code|ticker|id)|contract|instrument|option"
        "|financialinstrument|root|description|security|identifier|series|index",
    ),
    "underlying": (f"{_UNDERLYING}(symbol|ticker|name)?|secid", "(act|root)?symbol|ticker|root|tckrsymb"),
}
_PATTERNS = {
    role: [re.compile(f"(option|optn|opt|details)?({n})") for n in names] for role, names in _ROLES.items()
}
_KINDS = {
    **dict.fromkeys(["c", "ce", "call", "calls"], True),
    **dict.fromkeys(["p", "pe", "put", "puts"], False),
}
_LONGEST = 60
_OTHER_QUANTITY = re.compile(r"%|[(\[].*\b(iv|vol|volatility|size|qty|quantity|lots|pct|time)\b", re.I)
"""A name such as "Bid (IV)" or "Strike %" is not that of a bid or a strike."""


class ColumnName(NamedTuple):
    """The roles that a name may stand for, with their ranks, and the kind of option that it names."""

    ranks: dict[str, int]
    is_call: bool | None = None


@lru_cache(maxsize=2**12)
def meaning_of(name: Cell) -> ColumnName:
    if not isinstance(name, str) or len(name) > _LONGEST or _OTHER_QUANTITY.search(name):
        return ColumnName({})
    # These endings are a unit, a footnote, or what pandas and others add to a repeated name.
    bare = re.sub(r"(?<=\w)\s*[(\[].*[)\]]$|(?<=[^\W\d])[._ ]?[12]$|_[xy]$", "", name.strip("'"))
    for text in unicodedata.normalize("NFKC", name), bare:
        words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", text)]
        if (meaning := _meaning([word for word in words if word not in ("usd", "eur", "inr")])).ranks:
            return meaning
    return ColumnName({})


def _meaning(words: list[str]) -> ColumnName:
    joined = "".join(words)
    if ranks := _ranks(joined):
        return ColumnName(ranks)
    if alone := re.fullmatch("(call|put)s?(options?)?|[cp]e?", joined):
        # Such a column holds either the price or the symbol.
        return ColumnName({"price": len(_ROLES["price"]), "symbol": 1}, alone[0][0] == "c")
    splits = [(words[0], "".join(words[1:])), (words[-1], "".join(words[:-1]))] if words else []
    splits += [
        (k, rest) for k in _KINDS if len(k) > 2 for rest in (joined.removeprefix(k), joined.removesuffix(k))
    ]
    for kind, rest in splits:
        if kind in _KINDS and (ranks := _ranks(rest)):
            return ColumnName(ranks, _KINDS[kind])
    return ColumnName({})


def _ranks(name: str) -> dict[str, int]:
    return {
        role: rank
        for role, patterns in _PATTERNS.items()
        for rank, pattern in reversed(list(enumerate(patterns)))
        if pattern.fullmatch(name)
    }


def header_score(cells: Sequence[Cell]) -> int:
    """How many names are known, if the row can be a header: it has no number, and it names a price."""
    if any(map(values_by_mark, cells)):
        return 0
    known = [ranks for cell in cells if (ranks := meaning_of(cell).ranks)]
    return len(known) if len(known) > 1 and any(role in r for r in known for role in PRICE_ROLES) else 0


@lru_cache(maxsize=2**8)
def kind_in(cell: Cell) -> bool | None:
    """True for a cell that says call, and False for one that says put."""
    words = re.findall("[a-z]+", cell.lower()) if isinstance(cell, str) else []
    words = [word for word in words if word not in ("european", "option", "options")]
    return _KINDS.get(words[0]) if len(words) == 1 else None


def kinds_named(text: str) -> tuple[bool, ...]:
    """Whether each kind that a title names is the call, in the order in which it names them."""
    words = re.findall(r"(?<![a-z])(call|put)s?(?![a-z])", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower())
    return tuple(dict.fromkeys(word == "call" for word in words))
