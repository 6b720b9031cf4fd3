"""The forward and the discount factor of each expiry: from the caller, from columns, or by put-call parity.

By parity, call − put = discount·(forward − strike) at each expiry, which is a straight line in the strike.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.errors import InputError
from payoffs.chains.cells.titles import spot_in
from payoffs.chains.chain import Floats
from payoffs.chains.quotes.quote_arrays import QuoteArrays, usable_mask
from payoffs.chains.reading_log import ReadingLog, column_flag, flag
from payoffs.chains.table.listing import Listing

_OUTLIER_FACTOR = 6
"""A pair is stale if its residual is this many times the median: 6·0.674 = 4 standard deviations."""

_REFITS = 4
"""How often the outliers are chosen anew and the line refitted. The start is robust, so a few suffice."""

_ROUNDING = 1e-12
"""A residual below this share of the strike is rounding error, and is no outlier even if the median is 0."""

_POSSIBLE_RATES, _POSSIBLE_NOISE = (-0.1, 0.6), 0.02
"""A discount factor from parity is used if it is within this relative noise of a rate in this range.

The range allows for currencies with high inflation. Outside it, a unit or the date is probably wrong."""

_USUAL_RATES, _USUAL_NOISE = (0.0, 0.2), 0.003
"""A discount factor that is further from this range gets a note. Prices that are rounded to a cent move it by
about this noise where the strikes span 5."""

_FORWARD_JUMP = 0.1
"""A change in the logarithm of the forward, beyond the highest rate, that no dividend of a share explains."""

_SPOT_TO_STRIKES = 1.5
"""A number in a title can be the spot only within this factor of the strikes, which usually surround it."""

_BOUND_SLACK, _QUOTES_PER_IMPOSSIBLE = 0.01, 3
"""A price that is below its intrinsic value by more than this share of the forward is not merely stale. A
chain is refused if more than one price in three is impossible, while a few bad quotes are left to the fit."""


class GivenMarket(NamedTuple):
    """What is known without parity. `rate` and `dividend` are None, a number, or one for each expiry."""

    spot: float | None
    rate: Any
    dividend: Any


class ParityPairs(NamedTuple):
    """The strikes with both a call and a put, call − put at each, and its uncertainty from the spreads."""

    strike: Floats
    difference: Floats
    noise: Floats


class ParityLine(NamedTuple):
    """call − put = asset − discount·strike, where `asset` is the discounted forward."""

    asset: float
    discount: float


def parity_pairs(quotes: QuoteArrays) -> ParityPairs:
    """The pairs among the quotes of one expiry. Several quotes of one option are averaged."""
    strikes, index = np.unique(quotes.strike, return_inverse=True)
    sides = quotes.is_call, ~quotes.is_call
    counts = [np.bincount(index[side], minlength=len(strikes)) for side in sides]
    paired = (counts[0] > 0) & (counts[1] > 0)

    def means(values: Any) -> list[Floats]:
        sums = (np.bincount(index[side], values[side], len(strikes)) for side in sides)
        return [total[paired] / count[paired] for total, count in zip(sums, counts, strict=True)]

    call, put = means(quotes.price)
    noise = np.hypot(*means(np.nan_to_num(quotes.ask - quotes.bid)))
    # A pair whose bids equal its asks is taken to be as uncertain as the tightest of the others.
    tightest = noise[noise > 0].min() if noise.any() else 1
    return ParityPairs(strikes[paired], call - put, np.maximum(noise, tightest))


def parity_line(pairs: ParityPairs, discount: float | None = None) -> ParityLine | None:
    """The weighted least-squares line without outliers, with this `discount` if one is given."""
    strike, difference, noise = pairs
    if len(strike) < (2 if discount is None else 1):
        return None
    # `slope` is the rate at which the line falls, which is the discount factor.
    slope = _median_discount(pairs) if discount is None else discount
    asset = np.median(difference + slope * strike)
    for _ in range(_REFITS):
        residual = abs(difference + slope * strike - asset) / noise
        is_kept = residual <= _OUTLIER_FACTOR * np.median(residual) + _ROUNDING * strike / noise
        weight = np.where(is_kept, 1, 0) / noise**2
        centre, mean = np.average(strike, weights=weight), np.average(difference, weights=weight)
        if discount is None and np.count_nonzero(weight) > 1:
            offset = strike - centre
            slope = -np.sum(weight * offset * (difference - mean)) / np.sum(weight * offset**2)
        asset = mean + slope * centre
    return ParityLine(float(asset), float(slope))


def _median_discount(pairs: ParityPairs) -> float:
    """Theil's robust slope: the median of those from each strike of the lower half to one of the upper."""
    half = len(pairs.strike) // 2
    rise, run = (values[-half:] - values[:half] for values in (pairs.difference, pairs.strike))
    return float(-np.median(rise / run))


def with_forwards(
    quotes: QuoteArrays, market: GivenMarket, in_underlying: bool, log: ReadingLog
) -> QuoteArrays:
    """The quotes whose expiry has a forward. Prices in units of the underlying are converted to money."""
    expiries, maturity = quotes.by_expiry(), np.unique(quotes.maturity)
    pairs = list(map(parity_pairs, expiries))
    stated_discount = np.array([_positive_median(expiry.discount) for expiry in expiries])
    stated_forward = np.array([_positive_median(expiry.forward) for expiry in expiries])
    if in_underlying and market.rate is None:
        market = market._replace(rate=0.0)
    discount, discounted_by = _discounts(maturity, stated_discount, pairs, market, log)
    by_parity = [_parity_forward(*both, in_underlying) for both in zip(pairs, discount, strict=True)]
    forward, forward_by = _forwards(maturity, stated_forward, np.array(by_parity), discount, market)
    log.notes.append(
        f"Forwards and discount factors are from {forward_by}."
        if forward_by == discounted_by
        else f"Forwards are from {forward_by}, and discount factors from {discounted_by}."
    )
    _note_jumps(forward[forward > 0], maturity[forward > 0], log)
    if not np.all(forward > 0):
        log.notes.append(f"Expiries without a call and a put at one strike need {flag('dividend')}.")
    index = np.searchsorted(maturity, quotes.maturity)
    unit = (forward * discount)[index] if in_underlying else 1
    prices = {name: getattr(quotes, name) * unit for name in ("price", "bid", "ask")}
    quotes = replace(quotes, forward=forward[index], discount=discount[index], **prices)
    quotes = quotes[usable_mask({"without a forward": ~(quotes.forward > 0)}, log)]
    _check_bounds(quotes)
    return quotes


def _discounts(
    maturity: Floats, stated: Floats, pairs: Sequence[ParityPairs], market: GivenMarket, log: ReadingLog
) -> tuple[Floats, str]:
    """The discount factor of each expiry, and the words for its source. `stated` is from a column."""
    if market.rate is not None:
        named = f"the rate {market.rate:g}" if np.ndim(market.rate) == 0 else "the rates"
        return np.exp(-_for_each_expiry("rate", market.rate, maturity) * maturity), named
    if np.all(stated > 0):
        if stated.max() > 1 + _USUAL_NOISE:
            log.notes.append(f"The column of discount factors goes above 1, to {stated.max():.5g}.")
        return stated, "their column"
    found = np.array([line.discount if line else math.nan for line in map(parity_line, pairs)])
    least = np.exp(-_POSSIBLE_RATES[1] * maturity - _POSSIBLE_NOISE)
    most = np.exp(-_POSSIBLE_RATES[0] * maturity + _POSSIBLE_NOISE)
    is_possible = (least < found) & (found < most)
    if not is_possible.any():
        raise _no_discount_error(found, pairs, market)
    _note_unusual_discounts(found, maturity, log)
    if not is_possible.all():
        log.notes.append(f"{np.sum(~is_possible)} of the expiries take their rate from those beside them.")
    rates = np.interp(maturity, maturity[is_possible], -np.log(found[is_possible]) / maturity[is_possible])
    return np.where(is_possible, found, np.exp(-rates * maturity)), "put-call parity"


def _note_unusual_discounts(discount: Floats, maturity: Floats, log: ReadingLog) -> None:
    least, most = (np.exp(-rate * maturity) for rate in _USUAL_RATES[::-1])
    for is_unusual, extreme, fault in (
        (discount > most + _USUAL_NOISE, np.max, "above 1, up to {:.4f}, which mean a negative rate"),
        (discount < least - _USUAL_NOISE, np.min, "down to {:.4f}, which mean a rate above 20%"),
    ):
        if is_unusual.any():
            log.notes.append(
                f"At {is_unusual.sum()} of the expiries, parity gives discount factors "
                f"{fault.format(extreme(discount[is_unusual]))}. The quotes may be stale or American: "
                f"consider {flag('rate')}."
            )


def _note_jumps(forward: Floats, maturity: Floats, log: ReadingLog) -> None:
    excess = abs(np.diff(np.log(forward))) - _POSSIBLE_RATES[1] * np.diff(maturity)
    if np.any(excess > _FORWARD_JUMP):
        near, far = forward[np.argmax(excess) :][:2]
        log.notes.append(
            f"The forward jumps from {near:.6g} to {far:.6g} between two expiries. If they have different "
            f"underlyings, give {flag('underlying')} and {column_flag('underlying')}."
        )


def _forwards(
    maturity: Floats, stated: Floats, by_parity: Floats, discount: Floats, market: GivenMarket
) -> tuple[Floats, str]:
    """The forward of each expiry, and the words for its source. `stated` is from a column."""
    if (dividend := market.dividend) is None:
        if np.all(stated > 0):
            return stated, "their column"
        if np.any(by_parity > 0):
            return by_parity, "put-call parity"
        dividend = 0.0
    if market.spot is None:
        reason = "a dividend is given" if market.dividend is not None else "no strike has a call and a put"
        raise InputError(f"{reason}, so the forward needs the spot: give it with {flag('spot')}")
    forward = market.spot * np.exp(-_for_each_expiry("dividend", dividend, maturity) * maturity) / discount
    named = f"the dividend {dividend:g}" if np.ndim(dividend) == 0 else "the dividends"
    return forward, f"the spot {market.spot:.10g} and {named}"


def _parity_forward(pairs: ParityPairs, discount: float, in_underlying: bool) -> float:
    """The zero of the parity line. In units of the underlying, its slope is not the discount factor."""
    if in_underlying:
        line = parity_line(pairs)
        return line.asset / line.discount if line and line.discount > 0 else math.nan
    return line.asset / discount if (line := parity_line(pairs, discount)) else math.nan


def _positive_median(column: Floats) -> float:
    return float(np.median(column[column > 0])) if np.any(column > 0) else math.nan


def _for_each_expiry(name: str, given: Any, maturity: Floats) -> Floats:
    if np.shape(given) not in ((), (1,), maturity.shape):
        raise InputError(f"{name} must be one number, or one for each of the {len(maturity)} usable expiries")
    return np.broadcast_to(given, maturity.shape)


def _no_discount_error(found: Floats, pairs: Sequence[ParityPairs], market: GivenMarket) -> InputError:
    if not np.isnan(found).all():
        return InputError(
            f"put-call parity gives a discount factor of {np.nanmedian(found):.4g}: check that prices and "
            f"strikes have one unit and that the date is right, or give {flag('rate')}. If there are "
            f"several underlyings, name their column with {column_flag('underlying')}, or choose a "
            f"workbook's sheet with {flag('sheet')}"
        )
    needed = [flag("rate")]
    if not any(len(pair.strike) for pair in pairs):
        if market.spot is None:
            needed.insert(0, flag("spot"))
        if market.dividend is None:
            needed.append(f"{flag('dividend')} unless it is 0")
    return InputError(f"too few strikes have both a call and a put for parity: give {', '.join(needed)}")


def spot_in_column(quotes: QuoteArrays) -> float | None:
    return None if math.isnan(spot := _positive_median(quotes.spot)) else spot


def spot_in_titles(listing: Listing, quotes: QuoteArrays, decimal: str | None) -> float | None:
    titles = [title for section in listing.sections if not section.is_left_out for title in section.titles]
    least, most = quotes.strike.min() / _SPOT_TO_STRIKES, quotes.strike.max() * _SPOT_TO_STRIKES
    return spot_in(titles, decimal, least, most)


def _check_bounds(quotes: QuoteArrays) -> None:
    """If many prices break the bounds of arbitrage, the forward or a unit is wrong."""
    received = np.where(quotes.is_call, quotes.forward, quotes.strike)
    paid = np.where(quotes.is_call, quotes.strike, quotes.forward)
    value = quotes.price / quotes.discount
    impossible = (value < received - paid - _BOUND_SLACK * quotes.forward) | (value > received)
    if _QUOTES_PER_IMPOSSIBLE * impossible.sum() > len(impossible):
        raise InputError(
            f"{impossible.sum():,} of {len(impossible):,} prices are impossible at forwards near "
            f"{np.median(quotes.forward):.6g}: check {flag('spot')}, the rate and the dividend, which "
            "quotes are calls, and that prices and strikes have one unit"
        )
