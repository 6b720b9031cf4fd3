"""The records of the NumPy driver. In its packs an entry is a float, or an array over the options.

While the shared pack holds only floats, coefficients and contours are computed once for all the options.
There are often only a hundred, so a NumPy call costs more than its arithmetic, and floats stay floats.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.functions import Number
from mellin.runtime.pricing.packs import (
    SPOT_AT,
    Leg,
    Market,
    Moneyness,
    Pack,
    leg_of,
    market_of,
    moneyness_at,
    take,
    varies,
)
from mellin.runtime.pricing.payoff.monomial_moments import Moment, moments_of
from mellin.runtime.pricing.tolerances import UNRESOLVED, Schedule, is_accurate


class Options(NamedTuple):
    """The packs of some options, and the arrays that a kernel fills in, indexed by [option, output]."""

    shared_pack: Pack
    option_pack: Pack
    values: Any
    errors: Any
    methods: Any

    def unresolved(self) -> Any:
        """The indices of the options that have not met their tolerance."""
        return np.flatnonzero(self.methods == UNRESOLVED)


PriceAll = Callable[[Options, Schedule], int]
"""The `price_all` of either driver, linked for a law. It returns how many options remain unresolved."""


class Batch(NamedTuple):
    """`size` options, with what both methods need of them. `moneyness` has that of each leg, as arrays."""

    size: int
    outputs: int
    shared_pack: Pack
    option_pack: Pack
    market: Market
    legs: Sequence[Leg]
    moments: Sequence[Moment]
    moneyness: Sequence[Moneyness]


class LegValues(NamedTuple):
    """One leg of the `chosen` options: its crossing, and its values and errors by [output, option]."""

    chosen: Any
    crossing: Number
    values: Number
    errors: Number


def batch_of(shared_pack: Pack, option_pack: Pack, size: int, outputs: int) -> Batch:
    market = market_of(shared_pack)
    legs = [leg_of(shared_pack, market, index) for index in range(market.leg_count)]
    levels = [option_pack[leg.level_at] for leg in legs]
    levels = [level if type(level) is np.ndarray else np.full(size, level) for level in levels]
    moments = moments_of(shared_pack, market)
    moneyness = [moneyness_at(market, option_pack[SPOT_AT], level) for level in levels]
    return Batch(size, outputs, shared_pack, option_pack, market, legs, moments, moneyness)


def subset(batch: Batch, chosen: Any) -> Batch:
    """The options at these indices, which are in ascending order."""
    if len(chosen) == batch.size:
        return batch
    option_pack = take(batch.option_pack, chosen)
    if varies(batch.shared_pack):
        return batch_of(take(batch.shared_pack, chosen), option_pack, len(chosen), batch.outputs)
    moneyness = [Moneyness(*take(leg, chosen)) for leg in batch.moneyness]
    return batch._replace(size=len(chosen), option_pack=option_pack, moneyness=moneyness)


def all_accurate(values: Any, errors: Any) -> Any:
    """For each option, whether all its outputs meet their tolerance. The indices are [output, option]."""
    accurate = is_accurate(values[0], errors[0], 0)
    return accurate & is_accurate(values[1:], errors[1:], 1).all(0) if len(values) > 1 else accurate
