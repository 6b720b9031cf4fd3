"""What the names of columns mean."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from mellin.runtime.errors import InputError
from payoffs.chains.cells.numerals import values_by_mark
from payoffs.chains.chain import DAYS_IN_A_YEAR, Cell, SheetRow, option

PRICE_ROLES = ("bid", "ask", "price")
TERMS_IN_A_YEAR = {"days": DAYS_IN_A_YEAR, "years": 1, "weeks": DAYS_IN_A_YEAR / 7, "months": 12}
"""The roles of a time to maturity, from the most to the least exact."""

_PRICE = "(price|pric|prc|px|pr)?"
_EXPIRY = "(expiry|expiration|expire|expires|expir|exp|xpry|maturity)"
_TERM = f"(t|tau|ttm|tte|texp|tenor|term|(timeto)?{_EXPIRY})"
_QUOTED = "(best|top|px|closing|close|lastquote)?"
_DAY = "(date|day|dt)"
_TIME = "(date|day|dt|time|datetime|timestamp|unix|unixtime)"
_UNDERLYING = "(underlying|undrlyg|underlier|und|stock|stk|index|asset|underlyingasset)"
_DAY_OF = (
    "(quotes?|quotation|trade|trading|traded|trd|valuation|val|pricing|asof|asat|business|bus|snapshot|snap"
    "|observation|obs|market|mkt|eod|cob|session|evaluation|eval)"
)
_OTHER_DAY_OF = (
    "(value|effective|eff|report|reporting|rpt|reference|ref|calc|calculation|current|data|position|mark"
    "|curve|price|px|close|closing)"
)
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
        f"{_EXPIRY}{_TIME}|(dt|date|dateof){_EXPIRY}",
        "exercisedate|lasttradedateorcontractmonth|matdt|contract(date|month)",
    ),
    "years": (f"years?(to{_EXPIRY})?|yte|{_TERM}(in)?(years?|yrs?)", _TERM),
    "months": (f"months(to{_EXPIRY})?|{_TERM}(in)?(months?|mo|m)",),
    "weeks": (f"weeks(to{_EXPIRY})?|{_TERM}(in)?(weeks?|wks?|w)",),
    "days": (
        f"dte|dtm|days((to|until|till|2){_EXPIRY}|left|remaining)?|(remaining|rem|calendar)days"
        f"|{_TERM}(in)?(calendar)?(days?|d)",
    ),
    "date": (
        "(quote|trade|trad|data|valuation|pricing|asof|business|biz|snapshot|observation)?(date|dt)|asof|datum",
        f"(quote|snapshot)(read)?{_TIME}|timestamp|datetime",
        f"{_DAY_OF}{_DAY}|{_DAY}(of)?{_DAY_OF}|asat|(quoted|priced|valued|observed)(on|at)"
        "|handelstag|handelsdatum|stichtag|bewertungstag|fecha",
        f"{_OTHER_DAY_OF}{_DAY}|{_DAY}(of)?{_OTHER_DAY_OF}|(valuation|pricing|asof|observation){_TIME}|day",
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
    "underlying": (
        f"{_UNDERLYING}(symbol|ticker|name)?|secid",
        "(act|root|base)?symbol|sym|ticker|root|tckrsymb",
        "(product|commodity)(code|symbol|name)?",
    ),
}
_PATTERNS = {
    role: [re.compile(f"(option|optn|opt|details)?({n})") for n in names] for role, names in _ROLES.items()
}
_KINDS = {
    **dict.fromkeys(["c", "ce", "ca", "call", "calls"], True),
    **dict.fromkeys(["p", "pe", "pa", "put", "puts"], False),
}
NAMED = -1
"""The rank of a name that the caller has given."""

DOUBTFUL_DATE = 3
"""The rank of the names of the date that may also be those of another day, such as that of settlement."""

_REPLACES = {"price": PRICE_ROLES, **dict.fromkeys(TERMS_IN_A_YEAR, ("expiry", *TERMS_IN_A_YEAR))}
_LONGEST = 60
"""No vendor's name of a column has more characters. Longer texts are not matched."""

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


class ColumnVocabulary(NamedTuple):
    """The usual meanings of names, and before them those that the caller has given."""

    named: Mapping[str, ColumnName]

    def meaning(self, name: Cell) -> ColumnName:
        usual = meaning_of(name)
        if not self.named:
            return usual
        ranks = {role: rank for role, rank in usual.ranks.items() if not self._is_taken(role, usual.is_call)}
        return self.named.get(plain_name(name), ColumnName(ranks, usual.is_call if ranks else None))

    def _is_taken(self, role: str, is_call: bool | None) -> bool:
        """A column that the caller names replaces all others that would say the same thing."""
        return any(
            role in _REPLACES.get(own, [own]) and meaning.is_call in (None, is_call)
            for meaning in self.named.values()
            for own in meaning.ranks
        )

    def header_in(self, row: SheetRow) -> SheetRow | None:
        """The names, if the row can be a header: it names a price, and has no number but in a side note."""
        names: dict[int, Cell] = {}
        before_gap = 0
        for column, cell in row.cells.items():
            before_gap = before_gap if column - 1 in names else len(names)
            if values_by_mark(cell):
                names = dict(list(names.items())[:before_gap])
                if not any("strike" in self.meaning(name).ranks for name in names.values()):
                    return None
                break
            names[column] = cell
        known = [ranks for name in names.values() if (ranks := self.meaning(name).ranks)]
        is_header = len(known) > 1 and any(ranks.keys() & PRICE_ROLES for ranks in known)
        return row._replace(cells=names) if is_header else None

    def known_in(self, row: SheetRow) -> int:
        return sum(bool(self.meaning(cell).ranks) for cell in row.cells.values())


def vocabulary_of(columns: Any) -> ColumnVocabulary:
    """From the caller's mapping of roles, such as "date" or "call bid", to the names of columns."""
    columns = {} if columns is None else columns
    if not isinstance(columns, Mapping) or not all(isinstance(x, str) for x in (*columns, *columns.values())):
        raise InputError(
            f"columns must map roles to names, like {{'date': 'Booked on'}}, and not be {columns!r:.60}"
        )
    named: dict[str, ColumnName] = {}
    for role, name in columns.items():
        meaning = _role_named(role)
        if not plain_name(name):
            raise InputError(f"{option('columns', role)}: the name is empty")
        if plain_name(name) in named or meaning in named.values():
            raise InputError(
                f"{option('columns', role, repr(name))}: each role and each name may come only once"
            )
        named[plain_name(name)] = meaning
    return ColumnVocabulary(named)


def _role_named(text: str) -> ColumnName:
    side, _, rest = re.sub("[-_ ]+", " ", text.strip().lower()).partition(" ")
    is_call = {"call": True, "put": False}.get(side)
    role = f"{side}{rest}" if is_call is None else rest or "price"
    role = "kind" if role == "type" else role
    if role not in (_ROLES if is_call is None else (*PRICE_ROLES, "strike", "symbol")):
        roles = ", ".join("type" if role == "kind" else role for role in _ROLES)
        raise InputError(
            f"{option('columns')}: {text!r:.60} is no role. The roles are {roles}, "
            "and those of one side, such as 'call bid' or 'put price'"
        )
    return ColumnName({role: NAMED}, is_call)


def plain_name(name: Cell) -> str:
    """Case and the width of spaces do not count. Punctuation does, to tell "Bid" from "Bid %"."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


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
