"""Keep the quotes on one underlying.

One underlying may have several names, its *aliases*: weekly options on SPX have the root SPXW. Adjusted
contracts, which deliver something else after a split or a merger, have a root such as XYZ1, and are left out.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from statistics import median

from mellin.runtime.errors import InputError
from payoffs.chains.cells.column_names import TENOR_UNITS, plain_name
from payoffs.chains.cells.numerals import is_missing, rough_value
from payoffs.chains.cells.titles import ticker_in
from payoffs.chains.files.sheets import Cell
from payoffs.chains.reading_log import ReadingLog, column_flag, flag, listed, quoted
from payoffs.chains.table.column_roles import has_digits, mostly
from payoffs.chains.table.listing import Listing, QuoteEntry, column_cells, filled_down

_SUFFIX = r"[-_. ]?(W|P|Q|AM|PM|WK|W\d|WEEKLY)"
"""What an exchange adds to a root for weekly, quarterly and evening contracts."""

_VAGUE_NAME = re.compile(r"(contract|instrument|security|class)[ _]?(code|symbol|name)?|name|code")
"""A column with such a name may hold underlyings, or descriptions such as "Weekly"."""

_PRICE_RATIO = 1.15
"""Two names are different underlyings if their prices of the same contracts differ by this median ratio.

Morning and evening contracts of one expiry differ by less until their last days."""

_STRIKE_RATIO = 1.25
"""Without a contract in common, two parts of one chain have strikes that come within this factor."""

Groups = dict[str, list[QuoteEntry]]
"""The options that are listed under each name."""

Prices = dict[tuple[float, bool | None, object], float]
"""The price of each contract, by its strike, its type and its expiry as written."""


def on_one_underlying(listing: Listing, given: str | None, log: ReadingLog) -> Listing:
    """The entries on the given or the only underlying, as named by a column, the symbols or other words."""
    wanted = None if given is None else _name(given)
    entries = listing.entries
    in_column = list(map(_name, column_cells(entries, "underlying")))
    roots = [entry.contract.root if entry.contract else "" for entry in entries]
    is_by_root = not any(in_column) or (wanted not in in_column and wanted in roots)
    names = roots if is_by_root else [name or root for name, root in zip(in_column, roots, strict=True)]
    if is_uncertain := not any(names):
        names = _uncertain_names(listing, wanted)
    groups: Groups = defaultdict(list)
    for name, entry in zip(names, entries, strict=True):
        if name and _is_option(entry):
            groups[name].append(entry)
    if wanted and not groups:
        raise _not_named_error(entries, wanted)
    aliases = _aliases_by_title(groups, listing, wanted) or (
        _aliases_of_wanted(groups, wanted, is_uncertain) if wanted else _aliases_of_only(groups, is_uncertain)
    )
    if len(aliases) > 1:
        log.notes.append(f"The quotes on {listed(sorted(aliases))} are taken to have one underlying.")
    return listing.without(_reasons_to_leave_out(names, roots, set(groups), aliases, wanted), log)


def _reasons_to_leave_out(
    names: Sequence[str], roots: Sequence[str], of_options: set[str], aliases: set[str], wanted: str | None
) -> list[str | None]:
    """Why each entry is left out, or None if it is kept."""
    adjusted = {name for name in of_options if _is_adjusted(name, aliases)}
    all_roots = set(roots)
    adjusted_roots = {root for root in all_roots if root != wanted and _is_adjusted(root, all_roots)}

    def reason(name: str, root: str) -> str | None:
        if name in adjusted or (name in aliases and root in adjusted_roots):
            return "adjusted"
        is_kept = name in aliases or not (wanted or (name and of_options))
        return None if is_kept else "on another underlying" if name else "without an underlying"

    return list(map(reason, names, roots))


def _is_option(entry: QuoteEntry) -> bool:
    """Futures are no options. They have no type or, where types are codes such as 1 and -1, no strike."""
    return entry.is_call is not None and (entry.contract is not None or _number(entry.cell("strike")) > 0)


@lru_cache(maxsize=2**12)  # A column repeats each name many times, mostly in consecutive rows.
def _name(cell: Cell) -> str:
    """A cell as a ticker: in capitals, and without the sign that marks an index, as in ^SPX."""
    # NA is a ticker, but the other signs of an empty cell are not.
    is_empty = is_missing(cell) and not str(cell).isalpha()
    text = quoted(cell)[1:-1]  # Names are shown in messages, so they are cut and escaped as those need.
    return "" if is_empty else text.strip().upper().lstrip("^$._")


def _uncertain_names(listing: Listing, wanted: str | None) -> list[str]:
    """The words in titles, or in a column such as "Contract", that may be the names of underlyings."""
    in_titles, columns = _names_in_titles(listing, wanted), list(_names_in_vague_columns(listing.entries))
    if wanted:
        return next((names for names in columns if wanted in names), in_titles)
    # Words with digits may be the codes of single contracts.
    columns = [names for names in columns if not mostly(has_digits, names)]
    return max([in_titles, *columns], key=lambda names: len(set(names) - {""}))


def _names_in_vague_columns(entries: Sequence[QuoteEntry]) -> Iterator[list[str]]:
    for column, name in entries[0].header.cells.items():
        if _VAGUE_NAME.fullmatch(plain_name(name)) and column not in entries[0].columns.roles.values():
            has_column = [entry.header.at(column) == name for entry in entries]
            cells = [e.row.at(column) if has else "" for e, has in zip(entries, has_column, strict=True)]
            yield list(map(_name, filled_down(cells, has_column)))


def _names_in_titles(listing: Listing, wanted: str | None) -> list[str]:
    """For each entry, the last ticker above it on its sheet. If none has one, `wanted` may be anywhere."""
    word = re.compile(rf"(?<![^\W_]){re.escape(wanted or '')}(?![^\W_])", re.I)
    names: list[str] = []
    for number, section in enumerate(listing.sections):
        above = names[-1] if number and listing.sections[number - 1].sheet == section.sheet else ""
        if wanted and any(word.search(title.text) for title in section.titles):
            names.append(wanted)
        else:
            names.append(next(filter(None, map(ticker_in, section.titles)), above))
    found = [names[entry.section] for entry in listing.entries]
    is_elsewhere = wanted and not any(found) and any(word.search(title.text) for title in listing.titles)
    return [wanted or ""] * len(found) if is_elsewhere else found


def _aliases_by_title(groups: Groups, listing: Listing, wanted: str | None) -> set[str]:
    """All the roots, if the titles name only one and the others add expiries, as ODX4 does to ODAX."""
    words = {word for title in listing.sheet_titles for word in re.findall(r"\w+", title.text)}
    titled = words & groups.keys()
    if len(groups) < 2 or len(titled) != 1 or wanted not in (None, *titled):
        return set()
    aliases = {name for name in groups if not _is_adjusted(name, titled)}
    prices = {name: _prices(groups[name]) for name in aliases}
    expiries = [expiry for some in prices.values() for expiry in {expiry for _, _, expiry in some}]
    is_one = all(_is_one_market(prices[min(titled)], other) for other in prices.values())
    return aliases if is_one and len(set(expiries)) == len(expiries) else set()


def _aliases_of_only(groups: Groups, is_uncertain: bool) -> set[str]:
    """The names of the only underlying, or an error if there are several underlyings."""
    if len(groups) < 2:
        return set(groups)
    shortest = min(sorted(groups), key=len)
    # A chain may have SPXW and SPXQ without SPX, or WSX5EA and WSX5EB without SX5E.
    bases = re.sub(rf"(?<=.){_SUFFIX}$", "", shortest), re.sub(r"^W(.+)[A-E]$", r"\1", shortest)
    for base in dict.fromkeys([shortest, *bases]):
        aliases = _aliases(groups, base, shortest, is_uncertain)
        if all(name in aliases or _is_adjusted(name, aliases) for name in groups):
            return aliases
    raise InputError(
        f"the quotes are on several underlyings ({listed(sorted(groups))}): "
        f"choose one of them with {flag('underlying')}"
    )


def _aliases_of_wanted(groups: Groups, wanted: str, is_uncertain: bool) -> set[str]:
    found = sorted((name for name in groups if name == wanted or _is_variant(name, wanted)), key=len)
    if not found:
        raise InputError(f"no option is on {wanted!r:.60}: the chain has {listed(sorted(groups))}")
    return {wanted} if is_uncertain else _aliases(groups, wanted, found[0], is_uncertain=False)


def _not_named_error(entries: Sequence[QuoteEntry], wanted: str) -> InputError:
    holders = (e.header.at(c) for e in entries for c, cell in e.row.cells.items() if _name(cell) == wanted)
    column = next(map(quoted, filter(None, holders)), None)
    return InputError(
        f"the chain does not name the underlying {wanted!r:.60}: leave out {flag('underlying')}, "
        f"or name the column of underlyings with {column_flag('underlying', column)}"
    )


def _aliases(groups: Groups, base: str, first: str, is_uncertain: bool) -> set[str]:
    """`first`, and the variants of `base` whose prices agree with it. By name alone, AAP is one of AA.

    Uncertain names, such as NEAR and FAR, need not be tickers at all, so their prices alone decide.
    """
    aliases, own = {first}, _prices(groups[first])
    for name in groups.keys() - {first}:
        is_variant = is_uncertain or _is_variant(name, base)
        is_possible = is_variant and not base.isdigit() and not _is_adjusted(name, {first})
        if is_possible and _is_one_market(own, _prices(groups[name])):
            aliases.add(name)
    return aliases


def _is_variant(name: str, base: str) -> bool:
    """Bloomberg writes WSX5EA for the first week of SX5E, and tickers as "SPX Index" or "AAPL US Equity"."""
    root = re.escape(base)
    return bool(re.fullmatch(rf"{root}({_SUFFIX}|( [A-Z]{{2}})? (INDEX|EQUITY))|W{root}[A-E]", name))


def _is_adjusted(name: str, others: set[str]) -> bool:
    """Whether a name is one of the others with a digit added."""
    return name[-1:].isdigit() and not name.isdigit() and name[:-1] in others


def _number(cell: Cell) -> float:
    """A cell that is no number counts as 0 in these comparisons, and is refused later."""
    return rough_value(cell) or 0.0


def _prices(entries: Sequence[QuoteEntry]) -> Prices:
    prices: Prices = {}
    for entry in entries:
        strike = entry.contract.strike if entry.contract else _number(entry.cell("strike"))
        written = [entry.cell(role) for role in ("expiry", *TENOR_UNITS) if entry.has_column(role)]
        expiry = entry.contract.expiry if entry.contract else (*written, entry.heading)[0]
        prices[strike, entry.is_call, expiry] = _number(entry.cell("ask")) or _number(entry.cell("price"))
    return prices


def _is_one_market(one: Prices, other: Prices) -> bool:
    """Whether the common contracts have like prices or, if there are none, the strikes are near."""
    pairs = [sorted([one[key], other[key]]) for key in one.keys() & other.keys()]
    if ratios := [high / low for low, high in pairs if low > 0]:
        return median(ratios) < _PRICE_RATIO
    strikes = [[strike for strike, _, _ in prices] for prices in (one, other)]
    return max(map(min, strikes)) <= _STRIKE_RATIO * min(map(max, strikes))
