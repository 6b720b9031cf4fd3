"""Which quotes of a chain are fitted, and the count of the others for each reason."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.errors import InputError
from mellin.runtime.pricing.inputs import as_floats
from payoffs.calibration.objective import intrinsic_value, market_volatility
from payoffs.chains.chain import DAYS_IN_A_YEAR, OptionChain, by_maturity

_ROUNDING = 1e-9
"""A number that misses an end of a range or a bound by this share of it is taken to be on it."""

_PLAIN_ARBITRAGE = 1e-3
"""A quote is stale only if a spread with it would earn this share of the forward without risk. Less could
come from the rounding of prices, or from the error of the forward."""

_NEIGHBOURS = 2
"""A quote is stale only if so many neighbours on one side contradict it. One alone may be the stale one."""

Tally = tuple[tuple[str, int], ...]


class Range(NamedTuple):
    """The numbers from `low` to `high`, both included."""

    low: float = 0
    high: float = math.inf

    def excludes(self, values: Any) -> Any:
        return (values < self.low * (1 - _ROUNDING)) | (values > self.high * (1 + _ROUNDING))


def checked_range(name: str, given: Any) -> Range:
    """The range of a pair, in which None leaves an end open."""
    if given is None:
        return Range()
    if not (isinstance(given, tuple | list | np.ndarray) and len(given) == len(Range())):
        raise InputError(f"{name} must be a pair of numbers, the least and the most, not {given!r:.60}")
    ends = (
        default if end is None else as_floats(name, end) for end, default in zip(given, Range(), strict=True)
    )
    found = Range(*ends)
    if np.ndim(found.low) or np.ndim(found.high) or not 0 <= found.low <= found.high:
        raise InputError(
            f"{name} must run from a number that is not negative to one as large, not {given!r:.60}"
        )
    return found


def fitted_quotes(
    chain: OptionChain, objective: str, days: Range, moneyness: Range
) -> tuple[OptionChain, Tally]:
    """The quotes to fit, and how many others there are. Each of those counts under its first reason."""
    is_paired, is_lone, has_both_types = _in_the_money(chain)
    is_unbounded = is_lone & _breaks_bounds(chain)
    # Where the bid has no time value, the middle of the spread says nothing about the volatility.
    lacks_time_value = is_lone & has_both_types & (np.fmin(chain.bid, chain.price) <= intrinsic_value(chain))
    faults = {
        "of other maturities": days.excludes(chain.maturity * DAYS_IN_A_YEAR),
        "of other moneyness": moneyness.excludes(chain.strike / chain.forward),
        "beyond the bounds of arbitrage": is_unbounded,
        "in the money": is_paired | lacks_time_value,
        "stale": is_lone & _is_contradicted(chain, ~(is_paired | is_unbounded | lacks_time_value)),
        "without an implied volatility": (objective == "volatility") & np.isnan(market_volatility(chain)),
    }
    is_kept, counts = np.ones(len(chain), bool), {}
    for reason, is_faulty in faults.items():
        counts[reason] = int(np.sum(is_kept & is_faulty))
        is_kept &= ~is_faulty
    return chain[is_kept], tuple((reason, count) for reason, count in counts.items() if count)


def _in_the_money(chain: OptionChain) -> tuple[Any, Any, Any]:
    """Masks of the paired and the lone quotes in the money, and of those whose expiry has both types."""
    is_in_money = np.where(chain.is_call, chain.strike < chain.forward, chain.strike >= chain.forward)
    is_paired, has_both_types = np.zeros((2, len(chain)), bool)
    for quotes in by_maturity(chain.maturity):
        in_money, out_of_money = quotes[is_in_money[quotes]], quotes[~is_in_money[quotes]]
        is_paired[in_money] = np.isin(chain.strike[in_money], chain.strike[out_of_money])
        has_both_types[quotes] = 0 < chain.is_call[quotes].sum() < len(quotes)
    return is_paired, is_in_money & ~is_paired, has_both_types


def _breaks_bounds(chain: OptionChain) -> Any:
    """Whether the whole spread is below the intrinsic value, or above the most that the option can pay."""
    most = chain.discount * np.where(chain.is_call, chain.forward, chain.strike)
    is_cheap = np.fmax(chain.ask, chain.price) < intrinsic_value(chain) * (1 - _ROUNDING)
    return is_cheap | (np.fmin(chain.bid, chain.price) > most * (1 + _ROUNDING))


def _is_contradicted(chain: OptionChain, is_usable: Any) -> Any:
    """Whether a quote in the money is out of order with the usable quotes at the next strikes.

    By parity, a call in the money gives the price of a put, which has to rise with the strike. A put in the
    money gives that of a call, which has to fall.
    """
    found, intrinsic = np.zeros(len(chain), bool), intrinsic_value(chain)
    bid, ask = np.fmin(chain.bid, chain.price) - intrinsic, np.fmax(chain.ask, chain.price) - intrinsic
    margin = _PLAIN_ARBITRAGE * chain.discount * chain.forward
    for quotes in by_maturity(chain.maturity):
        for is_call, sign in (True, 1), (False, -1):
            rising = (usable := quotes[is_usable[quotes]])[np.argsort(sign * chain.strike[usable])]
            parity = chain.discount[rising] * np.maximum(sign * (chain.strike - chain.forward)[rising], 0)
            is_out = _is_out_of_order(bid[rising] + parity - margin[rising], ask[rising] + parity)
            found[rising] |= is_out & (chain.is_call[rising] == is_call)
    return found


def _is_out_of_order(low: Any, high: Any) -> Any:
    """For intervals that should rise: whether each is above the next few, or below the few before it.

    The later ones are nearer to the money, and more trusted. So those that are too high are found first, from
    the last down, and condemn no others.
    """
    is_above = _exceeds_its_neighbours(low[::-1], high[::-1])[::-1]
    is_out, kept = is_above.copy(), ~is_above
    is_out[kept] = _exceeds_its_neighbours(-high[kept], -low[kept])
    return is_out


def _exceeds_its_neighbours(low: Any, high: Any) -> Any:
    """Whether each interval lies above the last few before it that do not do so themselves."""
    exceeds, neighbours = np.zeros(len(low), bool), deque[float](maxlen=_NEIGHBOURS)
    for i, (least, most) in enumerate(zip(low.tolist(), high.tolist(), strict=True)):
        exceeds[i] = len(neighbours) == _NEIGHBOURS and least > max(neighbours)
        if not exceeds[i]:
            neighbours.append(most)
    return exceeds
