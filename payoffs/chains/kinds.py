"""Which quotes are calls, where nothing but their prices says so."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mellin.runtime.errors import InputError
from payoffs.chains.entries import QuoteEntry
from payoffs.chains.quotes import QuoteArrays
from payoffs.chains.records import ReadingLog, by_maturity

_CLEAR = 0.9
"""The share of all the movement from strike to strike that must be in one direction."""


def with_kinds(quotes: QuoteArrays, entries: Sequence[QuoteEntry], log: ReadingLog) -> QuoteArrays:
    """As the strike rises, calls get cheaper and puts dearer. That confirms or reverses what was assumed."""
    assumed = [entry for entry in entries if entry.is_assumed]
    has_sides = all(entry.columns.is_assumed for entry in assumed)
    is_all = len(assumed) == len(entries)
    if has_sides:
        if not is_all or _agreement(quotes) >= 0:
            return quotes
        log.notes.append("The puts are on the left: their prices rise with the strike.")
        return replace(quotes, is_call=~quotes.is_call)
    if not is_all or abs(agreement := _agreement(quotes)) < _CLEAR:
        raise InputError(
            f"{assumed[0].row.place}: nothing says whether this is a call or a put: add a column 'type' with "
            "C or P, or name the columns like 'call bid' or 'put price'"
        )
    kind, trend = ("calls", "fall") if agreement > 0 else ("puts", "rise")
    log.notes.append(f"The options are {kind}: their prices {trend} with the strike.")
    return replace(quotes, is_call=quotes.is_call == (agreement > 0))


def _agreement(quotes: QuoteArrays) -> float:
    """From 1 if all prices move with the strike as their kinds demand, to -1 if all move against that."""
    steps = []
    for expiry in (quotes[chosen] for chosen in by_maturity(quotes.maturity)):
        for side, sign in (expiry[expiry.is_call], -1), (expiry[~expiry.is_call], 1):
            steps.append(sign * np.diff(side.price[np.argsort(side.strike, kind="stable")]))
    moves = np.concatenate(steps)
    return float(moves.sum() / abs(moves).sum()) if moves.any() else 0.0
