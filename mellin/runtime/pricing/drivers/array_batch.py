"""Options as rows whose entries are floats, or arrays over the options.

While the `common` row holds floats only, coefficients and contours are computed once. A batch is often a
hundred options, where each NumPy call costs more than its arithmetic, so floats stay floats where they can.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.functions import Number
from mellin.runtime.pricing.flat_rows import SPOT, Leg, Market, Moneyness, leg_of, market_of, moneyness
from mellin.runtime.pricing.payoff.monomial_moments import Moment, moment_of
from mellin.runtime.pricing.tolerances import is_accurate

Row = Sequence[Number]


class Batch(NamedTuple):
    """Some options, with what both methods need of them. `moneyness` has that of each leg, as arrays."""

    size: int
    outputs: int
    common: Row
    own: Row
    market: Market
    moments: Sequence[Moment]
    moneyness: Sequence[Moneyness]


class LegValues(NamedTuple):
    """A leg's values and errors for the `chosen` options, and the vertex of its contour."""

    chosen: Any
    vertex: Number
    values: Number
    errors: Number


def batch_of(common: Row, own: Row, size: int, outputs: int) -> Batch:
    market = market_of(common)
    levels = [own[leg_of(common, market, index).level_at] for index in range(market.leg_count)]
    levels = [level if type(level) is np.ndarray else np.full(size, level) for level in levels]
    moments = [moment_of(common, market, index) for index in range(market.monomial_count)]
    return Batch(
        size, outputs, common, own, market, moments, [moneyness(market, own[SPOT], x) for x in levels]
    )


def subset(batch: Batch, chosen: Any) -> Batch:
    """The options at these indices, which are in order."""
    if len(chosen) == batch.size:
        return batch
    if varies(batch.common):
        return batch_of(take(batch.common, chosen), take(batch.own, chosen), len(chosen), batch.outputs)
    ks = [Moneyness(*take(leg, chosen)) for leg in batch.moneyness]
    return Batch(
        len(chosen), batch.outputs, batch.common, take(batch.own, chosen), batch.market, batch.moments, ks
    )


def leg_in(batch: Batch, index: int) -> Leg:
    return leg_of(batch.common, batch.market, index)


def take(row: Row, chosen: Any) -> list[Number]:
    return [entry[chosen] if type(entry) is np.ndarray and entry.ndim else entry for entry in row]


def varies(row: Row) -> bool:
    """Whether any entry differs between the options."""
    return np.ndarray in map(type, row)


def all_accurate(values: Any, errors: Any) -> Any:
    """For each option, whether all its outputs meet their tolerance. Outputs run down the arrays."""
    accurate = is_accurate(values[0], errors[0], 0)
    return accurate & is_accurate(values[1:], errors[1:], 1).all(0) if len(values) > 1 else accurate
