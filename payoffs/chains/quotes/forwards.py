"""Put-call parity: at each expiry, call - put = discount·(forward - strike) is a line in the strike.

The forward and the discount factor of each expiry: as given, as the source states them, or by parity.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.errors import InputError
from payoffs.chains.chain import ChainOptions, Floats, ReadingLog, by_maturity, option
from payoffs.chains.quotes.quote_arrays import QuoteArrays, screened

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


_RATES, _NOISE = (-0.1, 0.6), 0.02
"""A discount factor from parity is believed if it is within this noise of a rate in this range."""

_USUAL_RATES, _USUAL_NOISE = (0.0, 0.2), 0.003
"""One that is further from this range gets a note. Prices that are rounded to a cent move it by about this
noise where the strikes span 5."""

_JUMP = 0.1
"""A change of the logarithm of the forward, beyond the highest rate, that no dividend of a share explains."""

_PARITY = "put-call parity"


def with_forwards(
    quotes: QuoteArrays, options: ChainOptions, in_underlying: bool, log: ReadingLog
) -> QuoteArrays:
    """The quotes whose expiry has a forward. `options.spot` is the spot that was stated or found."""
    groups = by_maturity(quotes.maturity)
    expiries = [quotes[chosen] for chosen in groups]
    pairs = list(map(pairs_of, expiries))
    maturity = np.array([expiry.maturity[0] for expiry in expiries])
    if in_underlying and options.rate is None:
        options = options._replace(rate=0.0)
    discount, discounted_by = _discounts(expiries, pairs, maturity, options, log)
    # In units of the underlying, the line of parity is 1 - strike/forward.
    by_parity = list(map(_inverse_forward, pairs) if in_underlying else map(_forward, pairs, discount))
    forward, forward_by = _forwards(expiries, np.array(by_parity), maturity, discount, options)
    log.notes.append(
        f"Forwards and discount factors are from {forward_by}."
        if forward_by == discounted_by
        else f"Forwards are from {forward_by}, and discount factors from {discounted_by}."
    )
    _note_jumps(forward[forward > 0], maturity[forward > 0], log)
    if not np.all(forward > 0):
        log.notes.append(f"Expiries without a call and a put at one strike need {option('dividend')}.")
    index = np.searchsorted(maturity, quotes.maturity)
    unit = (forward * discount)[index] if in_underlying else 1
    prices = {name: getattr(quotes, name) * unit for name in ("price", "bid", "ask")}
    quotes = replace(quotes, forward=forward[index], discount=discount[index], **prices)
    return quotes[screened({"without a forward": ~(quotes.forward > 0)}, log)]


def _discounts(
    expiries: Sequence[QuoteArrays],
    pairs: Sequence[ParityPairs],
    maturity: Floats,
    options: ChainOptions,
    log: ReadingLog,
) -> tuple[Floats, str]:
    if options.rate is not None:
        named = f"the rate {options.rate:g}" if np.ndim(options.rate) == 0 else "the rates"
        return np.exp(-_for_each("rate", options.rate, maturity) * maturity), named
    if np.all((stated := _stated([expiry.discount for expiry in expiries])) > 0):
        if stated.max() > 1 + _USUAL_NOISE:
            log.notes.append(f"The column of discount factors goes above 1, to {stated.max():.5g}.")
        return stated, "their column"
    found = np.array([line.discount if line else math.nan for line in map(line_through, pairs)])
    least, most = np.exp(-_RATES[1] * maturity - _NOISE), np.exp(-_RATES[0] * maturity + _NOISE)
    is_believed = (least < found) & (found < most)
    if not is_believed.any():
        raise _no_discount(found, pairs, options)
    _note_unusual(found, maturity, log)
    if not is_believed.all():
        log.notes.append(f"{np.sum(~is_believed)} of the expiries take their rate from those beside them.")
    rates = np.interp(maturity, maturity[is_believed], -np.log(found[is_believed]) / maturity[is_believed])
    return np.where(is_believed, found, np.exp(-rates * maturity)), _PARITY


def _note_unusual(discount: Floats, maturity: Floats, log: ReadingLog) -> None:
    least, most = (np.exp(-rate * maturity) for rate in _USUAL_RATES[::-1])
    for is_unusual, extreme, fault in (
        (discount > most + _USUAL_NOISE, np.max, "above 1, up to {:.4f}, which mean a negative rate"),
        (discount < least - _USUAL_NOISE, np.min, "down to {:.4f}, which mean a rate above 20%"),
    ):
        if is_unusual.any():
            log.notes.append(
                f"At {is_unusual.sum()} of the expiries, parity gives discount factors "
                f"{fault.format(extreme(discount[is_unusual]))}. The quotes may be stale or American: "
                f"consider {option('rate')}."
            )


def _note_jumps(forward: Floats, maturity: Floats, log: ReadingLog) -> None:
    excess = abs(np.diff(np.log(forward))) - _RATES[1] * np.diff(maturity)
    if np.any(excess > _JUMP):
        near, far = forward[np.argmax(excess) :][:2]
        log.notes.append(
            f"The forward jumps from {near:.6g} to {far:.6g} between two expiries. If they have different "
            f"underlyings, give {option('underlying')} and {option('columns', 'underlying')}."
        )


def _forwards(
    expiries: Sequence[QuoteArrays],
    by_parity: Floats,
    maturity: Floats,
    discount: Floats,
    options: ChainOptions,
) -> tuple[Floats, str]:
    dividend = options.dividend
    if dividend is None:
        if np.all((stated := _stated([expiry.forward for expiry in expiries])) > 0):
            return stated, "their column"
        if np.any(by_parity > 0):
            return by_parity, _PARITY
        dividend = 0.0
    if options.spot is None:
        reason = "a dividend is given" if options.dividend is not None else "no strike has a call and a put"
        raise InputError(f"{reason}, so the forward needs the spot: give it with {option('spot')}")
    forward = options.spot * np.exp(-_for_each("dividend", dividend, maturity) * maturity) / discount
    named = f"the dividend {dividend:g}" if np.ndim(dividend) == 0 else "the dividends"
    return forward, f"the spot {options.spot:.10g} and {named}"


def _forward(pairs: ParityPairs, discount: float) -> float:
    line = line_through(pairs, discount)
    return line.asset / discount if line else math.nan


def _inverse_forward(pairs: ParityPairs) -> float:
    line = line_through(pairs)
    return line.asset / line.discount if line and line.discount > 0 else math.nan


def _stated(columns: Sequence[Floats]) -> Floats:
    return np.array([np.median(column[column > 0]) if np.any(column > 0) else math.nan for column in columns])


def _for_each(name: str, given: Any, maturity: Floats) -> Floats:
    if np.shape(given) not in ((), (1,), maturity.shape):
        raise InputError(f"{name} must be one number, or one for each of the {len(maturity)} usable expiries")
    return np.broadcast_to(given, maturity.shape)


def _no_discount(found: Floats, pairs: Sequence[ParityPairs], options: ChainOptions) -> InputError:
    if not np.isnan(found).all():
        return InputError(
            f"put-call parity gives a discount factor of {np.nanmedian(found):.4g}: check that prices and "
            f"strikes have one unit and that the date is right, or give {option('rate')}. If there are "
            f"several underlyings, name their column with {option('columns', 'underlying')}, or choose a "
            f"workbook's sheet with {option('sheet')}"
        )
    needed = [option("rate")]
    if not any(len(pair.strike) for pair in pairs):
        needed = [option("spot")] * (options.spot is None) + needed
        needed += [f"{option('dividend')} unless it is 0"] * (options.dividend is None)
    return InputError(f"too few strikes have both a call and a put for parity: give {', '.join(needed)}")
