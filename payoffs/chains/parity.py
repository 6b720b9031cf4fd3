"""Put-call parity: at each expiry, call - put = discount·(forward - strike) is a line in the strike."""

from typing import Any, NamedTuple

import numpy as np

from payoffs.chains.chain import Floats
from payoffs.chains.quotes.quote_arrays import QuoteArrays

_OUTLIER = 6
"""A pair is stale if it misses the line by this many times the median miss: four standard deviations."""

_ROUNDS = 4
_ROUNDING = 1e-12


class ParityPairs(NamedTuple):
    """The strikes that have both a call and a put, their difference, and its uncertainty from the spreads."""

    strike: Floats
    difference: Floats
    noise: Floats


class ParityLine(NamedTuple):
    """call - put = asset - discount·strike."""

    asset: float
    discount: float


def pairs_of(quotes: QuoteArrays) -> ParityPairs:
    """For the quotes of one expiry. Several quotes of one option are averaged."""
    strikes, index = np.unique(quotes.strike, return_inverse=True)
    sides = quotes.is_call, ~quotes.is_call
    counts = [np.bincount(index[side], minlength=len(strikes)) for side in sides]
    paired = (counts[0] > 0) & (counts[1] > 0)

    def means(values: Any) -> list[Floats]:
        sums = (np.bincount(index[side], values[side], len(strikes)) for side in sides)
        return [total[paired] / count[paired] for total, count in zip(sums, counts, strict=True)]

    call, put = means(quotes.price)
    noise = np.hypot(*means(np.nan_to_num(quotes.ask - quotes.bid)))
    # A locked market is no more certain than the tightest of the others.
    tightest = noise[noise > 0].min() if noise.any() else 1
    return ParityPairs(strikes[paired], call - put, np.maximum(noise, tightest))


def line_through(pairs: ParityPairs, discount: float | None = None) -> ParityLine | None:
    """By weighted least squares without the stale pairs. None if there are too few pairs."""
    strike, difference, noise = pairs
    if len(strike) < (2 if discount is None else 1):
        return None
    slope = _median_discount(pairs) if discount is None else discount
    asset = np.median(difference + slope * strike)
    for _ in range(_ROUNDS):
        miss = abs(difference + slope * strike - asset) / noise
        weight = (miss <= _OUTLIER * np.median(miss) + _ROUNDING * strike / noise) / noise**2
        centre, level = np.average(strike, weights=weight), np.average(difference, weights=weight)
        if discount is None and np.count_nonzero(weight) > 1:
            slope = -np.sum(weight * (strike - centre) * (difference - level)) / np.sum(
                weight * (strike - centre) ** 2
            )
        asset = level + slope * centre
    return ParityLine(float(asset), float(slope))


def _median_discount(pairs: ParityPairs) -> float:
    """Theil's start, which stale pairs do not move: each strike of the lower half with one of the upper."""
    half = len(pairs.strike) // 2
    rise, run = (values[-half:] - values[:half] for values in (pairs.difference, pairs.strike))
    return float(-np.median(rise / run))
