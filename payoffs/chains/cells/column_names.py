"""What the names of columns mean.

A name may stand for several roles, each with a *rank*. Of the columns for one role, the lowest rank is used.
"""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from mellin.runtime.errors import InputError
from payoffs.chains.cells.contract_symbols import IS_CALL
from payoffs.chains.cells.numerals import LONGEST_TEXT, values_by_mark
from payoffs.chains.chain import DAYS_IN_A_YEAR
from payoffs.chains.files.sheets import Cell, SheetRow
from payoffs.chains.reading_log import column_flag

PRICE_ROLES = ("bid", "ask", "price")
"""A table of options needs the first two of these, or the third."""

TENOR_UNITS = {"days": DAYS_IN_A_YEAR, "years": 1, "weeks": DAYS_IN_A_YEAR / 7, "months": 12}
"""The roles of a tenor (a time to maturity) from the most to the least exact, with their units in a year."""

# These are the parts of the patterns in `_ROLES`. The 1545 there is the Cboe's snapshot at 15:45.
_PRICE = "(price|pric|prc|px|pr)?"
_EXPIRY = "(expiry|expiration|expire|expires|expir|exp|xpry|maturity)"
_TENOR = f"(t|tau|ttm|tte|texp|tenor|term|(timeto)?{_EXPIRY})"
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
    "type": (
        "(callput|putcall|cp|pc|callorput)(flag|type|indicator)?|iscall",
        "(contract|instrument)?(type|typ|tp)|right|kind|side|flag|class",
    ),
    "expiry": (
        f"{_EXPIRY}(date|day|dt)?|exdate|verfall|verfallstag",
        f"{_EXPIRY}{_TIME}|(dt|date|dateof){_EXPIRY}",
        "exercisedate|lasttradedateorcontractmonth|matdt|contract(date|month)",
    ),
    "years": (f"years?(to{_EXPIRY})?|yte|{_TENOR}(in)?(years?|yrs?)", _TENOR),
    "months": (f"months(to{_EXPIRY})?|{_TENOR}(in)?(months?|mo|m)",),
    "weeks": (f"weeks(to{_EXPIRY})?|{_TENOR}(in)?(weeks?|wks?|w)",),
    "days": (
        f"dte|dtm|days((to|until|till|2){_EXPIRY}|left|remaining)?|(remaining|rem|calendar)days"
        f"|{_TENOR}(in)?(calendar)?(days?|d)",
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
"""For each role, the patterns of its names without spaces or case. A pattern's position is its rank."""

_PREFIX = "(option|optn|opt|details)?"
_PATTERNS = {role: [re.compile(f"{_PREFIX}({name})") for name in names] for role, names in _ROLES.items()}

GIVEN_RANK = -1
"""The rank of a name that the caller has given, which comes before all others."""

AMBIGUOUS_RANK = 3
"""The rank in `_ROLES["date"]` of names such as "Value date", which may also mean the day of settlement."""

_REPLACES = {"price": PRICE_ROLES, **dict.fromkeys(TENOR_UNITS, ("expiry", *TENOR_UNITS))}
"""Where the caller names a column for one of these roles, no other column keeps any of the related roles."""

_OTHER_QUANTITY = re.compile(r"%|[(\[].*\b(iv|vol|volatility|size|qty|quantity|lots|pct|time)\b", re.I)
"""A name such as "Bid (IV)" or "Strike %" is not that of a bid or a strike."""


class ColumnName(NamedTuple):
    """The roles that a name may stand for, with their ranks, and the type of option if it names one."""

    ranks: dict[str, int]
    is_call: bool | None = None

    def may_be(self, *roles: str) -> bool:
        return not self.ranks.keys().isdisjoint(roles)


@lru_cache(maxsize=2**12)  # The names in a header are asked for in every row.
def meaning_of(name: Cell) -> ColumnName:
    """The usual meaning of a name. It has no ranks if the name is unknown."""
    if not isinstance(name, str) or len(name) > LONGEST_TEXT or _OTHER_QUANTITY.search(name):
        return ColumnName({})
    # These endings are a unit, a footnote, or what pandas and others add to a repeated name.
    bare = re.sub(r"(?<=\w)\s*[(\[].*[)\]]$|(?<=[^\W\d])[._ ]?[12]$|_[xy]$", "", name.strip("'"))
    for text in unicodedata.normalize("NFKC", name), bare:
        words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", text)]
        if (meaning := _meaning_of_words([w for w in words if w not in ("usd", "eur", "inr")])).ranks:
            return meaning
    return ColumnName({})


def _meaning_of_words(words: list[str]) -> ColumnName:
    """The words may be a known name, a type of option alone, or a known name after or before a type."""
    joined = "".join(words)
    if ranks := _ranks(joined):
        return ColumnName(ranks)
    if re.fullmatch("(call|put)s?(options?)?|[cp]e?", joined):
        # Such a column holds either the price or the symbol. It ranks after all other names of both.
        return ColumnName({role: len(_ROLES[role]) for role in ("price", "symbol")}, joined[0] == "c")
    splits = [(words[0], "".join(words[1:])), (words[-1], "".join(words[:-1]))] if words else []
    for word in "call", "calls", "put", "puts":
        splits += [(word, joined.removeprefix(word)), (word, joined.removesuffix(word))]
    for word, rest in splits:
        if word in IS_CALL and (ranks := _ranks(rest)):
            return ColumnName(ranks, IS_CALL[word])
    return ColumnName({})


def _ranks(name: str) -> dict[str, int]:
    """The lowest rank at which each role matches the name. It is tried last, and so replaces the others."""
    return {
        role: rank
        for role, patterns in _PATTERNS.items()
        for rank, pattern in reversed(list(enumerate(patterns)))
        if pattern.fullmatch(name)
    }


class ColumnVocabulary(NamedTuple):
    """The meanings of names in one source: those that the caller has `named`, or else the usual ones."""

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
        """The row's names if it can be a header: it has two known names, one of a price, and no number.

        A number is allowed in a note to the right of the header, beyond an empty cell.
        """
        names: dict[int, Cell] = {}
        before_gap = 0  # The number of names to the left of the last empty cell.
        for column, cell in row.cells.items():
            before_gap = before_gap if column - 1 in names else len(names)
            if values_by_mark(cell):
                names = dict(list(names.items())[:before_gap])
                if not any(self.meaning(name).may_be("strike") for name in names.values()):
                    return None
                break
            names[column] = cell
        known = [meaning for name in names.values() if (meaning := self.meaning(name)).ranks]
        is_header = len(known) > 1 and any(meaning.may_be(*PRICE_ROLES) for meaning in known)
        return row._replace(cells=names) if is_header else None

    def count_known_names(self, row: SheetRow) -> int:
        return sum(bool(self.meaning(cell).ranks) for cell in row.cells.values())


def vocabulary_of(columns: Any) -> ColumnVocabulary:
    """The vocabulary for the caller's mapping from roles, such as "date" or "call bid", to names."""
    columns = {} if columns is None else columns
    if not isinstance(columns, Mapping) or not all(isinstance(x, str) for x in (*columns, *columns.values())):
        raise InputError(
            f"columns must map roles to names, like {{'date': 'Booked on'}}, and not be {columns!r:.60}"
        )
    named: dict[str, ColumnName] = {}
    for role, name in columns.items():
        meaning = _role_named(role)
        if not plain_name(name):
            raise InputError(f"{column_flag(role)}: the name is empty")
        if plain_name(name) in named or meaning in named.values():
            raise InputError(f"{column_flag(role, repr(name))}: each role and name may come only once")
        named[plain_name(name)] = meaning
    return ColumnVocabulary(named)


def _role_named(text: str) -> ColumnName:
    """The meaning of a role as the caller writes it. "call" alone is the price of a call."""
    side, _, rest = re.sub("[-_ ]+", " ", text.strip().lower()).partition(" ")
    is_call = {"call": True, "put": False}.get(side)
    role = f"{side}{rest}" if is_call is None else rest or "price"
    role = "type" if role == "kind" else role
    if role not in (_ROLES if is_call is None else (*PRICE_ROLES, "strike", "symbol")):
        raise InputError(
            f"{column_flag()}: {text!r:.60} is no role. The roles are {', '.join(_ROLES)}, "
            "and those of one side, such as 'call bid' or 'put price'"
        )
    return ColumnName({role: GIVEN_RANK}, is_call)


def plain_name(name: Cell) -> str:
    """A name without case or extra spaces. Punctuation stays, to tell "Bid" from "Bid %"."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
