"""The NumPy driver: the order of the methods, the sum of a price from its legs, and a leg by its series."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from operator import mul
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import RowSums, anywhere, zeros
from mellin.runtime.pricing.drivers.array_batch import (
    Batch,
    LegValues,
    Options,
    all_accurate,
    batch_of,
    subset,
)
from mellin.runtime.pricing.drivers.array_contour import leg_by_contour
from mellin.runtime.pricing.greek_multipliers import VALUE, error_factors, scale_errors
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.packs import is_reachable, unreachable_crossing, varies
from mellin.runtime.pricing.payoff.monomial_moments import (
    add_with_factors,
    is_impossible,
    moment_factors,
    power_price,
)
from mellin.runtime.pricing.series.density_expansion import (
    collision_index_of,
    density_side,
    initial_term_count,
    moneyness_limit,
    uses_right_side,
)
from mellin.runtime.pricing.series.leg_series import (
    needs_more_terms,
    series_coefficients,
    series_crossing,
    series_sum,
    total_error,
    values_at_the_money,
)
from mellin.runtime.pricing.tolerances import (
    CONTOUR,
    FLOAT_BUDGET,
    FLOAT_PASSES,
    SERIES,
    UNRESOLVED,
    Schedule,
    makes_pass,
)

LegMethod = Callable[[Batch, int, Any], Iterator[LegValues]]
"""(batch, the index of a leg, a mask of the options that have it) -> the leg, for groups of those options."""


def price_all(options: Options, schedule: Schedule) -> int:
    """Try the methods in turn, each on all legs of the options that are left. Returns how many remain."""
    shared_pack, option_pack, values, errors, methods = options
    methods.fill(UNRESOLVED)
    errors.fill(np.inf)
    attempts: list[tuple[int, LegMethod]] = []
    if schedule.use_series and law.has_recurrence:
        attempts.append((SERIES, leg_by_series))
    for log_accuracy in FLOAT_PASSES:
        if makes_pass(schedule, log_accuracy, values.shape[1], law.has_polynomial_growth):
            attempts.append((CONTOUR, partial(leg_by_contour, log_accuracy=log_accuracy)))
    pending, batch = np.arange(len(methods)), None
    for code, method in attempts:
        if not len(pending):
            break
        try:
            batch = batch or batch_of(shared_pack, option_pack, *values.shape)
            value, error = _price(method, subset(batch, pending))
        except (ArithmeticError, ValueError):
            # Python's floats raise where NumPy's would give infinity or NaN. Either way the attempt fails.
            continue
        chosen = slice(None) if len(pending) == len(methods) else pending
        values[chosen], errors[chosen], methods[chosen] = value.T, error.T, code
        pending = pending[~all_accurate(value, error)]
        methods[pending] = UNRESOLVED
    return len(pending) + (_reject_out_of_bounds(batch, values, errors, methods) if batch else 0)


def _price(method: LegMethod, batch: Batch) -> tuple[Any, Any]:
    """The values and errors of the options: the sum of their legs, and of the moments that complete those."""
    market, (values, errors) = batch.market, np.zeros((2, batch.outputs, batch.size))
    crossings = [_add_leg(method, batch, index, values, errors) for index in range(market.leg_count)]
    if batch.outputs > 1 and crossings:
        scale_errors(errors, error_factors(market))
    for moment in batch.moments:
        price = power_price(moment, batch.option_pack, crossings)
        factors = moment_factors(market, moment, batch.outputs)
        add_with_factors(price, factors, batch.option_pack, values, errors)
    return values, errors


def _add_leg(method: LegMethod, batch: Batch, index: int, values: Any, errors: Any) -> Any:
    """Add one leg to the outputs, and return its crossing for each option, or one float if it is the same."""
    level = batch.option_pack[batch.legs[index].level_at]
    groups = list(method(batch, index, is_reachable(level)))
    if len(groups) == 1 and len(groups[0].chosen) == batch.size:
        values += groups[0].values
        errors += groups[0].errors
        return groups[0].crossing
    crossings = unreachable_crossing(level) + np.zeros(batch.size)
    for group in groups:
        crossings[group.chosen] = group.crossing
        values[:, group.chosen] += group.values
        errors[:, group.chosen] += group.errors
    return crossings


def _reject_out_of_bounds(batch: Batch, values: Any, errors: Any, methods: Any) -> int:
    """Give an infinite error to each price that its payoff rules out, and count those accepted before."""
    price, error = values[:, VALUE], errors[:, VALUE]
    try:
        impossible = is_impossible(batch.market, batch.moments, batch.option_pack, price, error)
    except (ArithmeticError, ValueError):
        # The same moment has made every attempt fail, so no price was accepted.
        return 0
    if not anywhere(impossible):
        return 0
    accepted = int(np.count_nonzero(methods[impossible] != UNRESOLVED))
    methods[impossible], errors[impossible] = UNRESOLVED, np.inf
    return accepted


def leg_by_series(batch: Batch, index: int, has_leg: Any) -> Iterator[LegValues]:
    """A `LegMethod`. The options are grouped by their side of the density and by their collision index.

    The series fails, and leaves the option to the contour, in four ways. The error is infinite if |k| is
    beyond `moneyness_limit`, if the terms have not begun to fall (`LEAST_DECAY`), or if the budget cuts them
    off too early (`total_error`). Or the terms cancel, and the error is too large for `price_all` to accept.
    """
    k, collisions = batch.moneyness[index].k, collision_index_of(batch.market)
    on_the_right = has_leg & uses_right_side(k)
    for side, on_this_side in (1, on_the_right), (-1, has_leg ^ on_the_right):
        if not anywhere(on_this_side):
            continue
        limit = moneyness_limit(density_side(batch.market, side), batch.legs[index], FLOAT_BUDGET)
        converges = on_this_side & (abs(k) < limit)
        if anywhere(too_far := on_this_side ^ converges):
            yield LegValues(too_far.nonzero()[0], series_crossing(side), 0.0, np.inf)
        for collision, chosen in _group_by_value(collisions, converges):
            if len(chosen):
                values, errors = _sum_leg(subset(batch, chosen), index, side, collision)
                yield LegValues(chosen, series_crossing(side), values, errors)


def _group_by_value(values: Any, mask: Any) -> list[tuple[float, Any]]:
    """Each value among the options of the mask, with the indices of those that have it."""
    if type(values) is not np.ndarray:
        return [(values, mask.nonzero()[0])]
    return [(x, (mask & (values == x)).nonzero()[0]) for x in np.unique(values[mask]).tolist()]


def _sum_leg(batch: Batch, index: int, side: int, collision: float) -> tuple[Any, Any]:
    """The values and errors of a leg, with the number of terms doubled until more would not help."""
    market, leg, moneyness, budget = batch.market, batch.legs[index], batch.moneyness[index], FLOAT_BUDGET
    density, option_pack = density_side(market, side), batch.option_pack
    largest_k = abs(moneyness.k) if varies(batch.shared_pack) else abs(moneyness.k).max().item()
    at_the_money = values_at_the_money(market, leg, density, budget)
    term_count = initial_term_count(density, leg, largest_k, budget)
    while True:
        coefficients = series_coefficients(market, leg, density, collision, at_the_money, term_count)
        found = series_sum(coefficients, leg, option_pack, moneyness, zeros(term_count))
        is_last = term_count == budget.most_terms
        if is_last or not anywhere(needs_more_terms(found, leg, option_pack, market, budget)):
            return found.value, total_error(found.rounding_error, found.remainder)
        term_count = min(2 * term_count, budget.most_terms)


_INDICES = np.arange(float(FLOAT_BUDGET.most_terms))
_ROUNDINGS = 1 + _INDICES / 2
"""The n and the 1 + n/2 of `RowSums`."""


def _power_matrix(xi: Any, out: Any) -> Any:
    """The matrix of ξⁿ, indexed by [n, option] and filled by doubling, and its absolute values."""
    powers = np.empty((len(out), len(xi)))
    powers[0], powers[1], filled = 1, xi, 2
    while filled < len(out):
        more = min(filled - 1, len(out) - filled)
        np.multiply(powers[1 : more + 1], powers[filled - 1], out=powers[filled : filled + more])
        filled += more
    return powers, abs(powers) if law.entire else powers


def _row_sums_by_matrix(row: Any, powers: Any, exponent: float, last_from: float) -> RowSums:
    (signed, unsigned), length, first = powers, len(row), max(math.ceil(last_from), 0)
    coefficients = np.fromiter(row, float, length)
    sizes, slopes = abs(coefficients), coefficients * (_INDICES[:length] + exponent)
    rounding, last_terms = (sizes * _ROUNDINGS[:length]).dot(unsigned), sizes[first:].dot(unsigned[first:])
    return RowSums(coefficients.dot(signed), slopes.dot(signed), rounding, last_terms)


def _row_sums_of_floats(moments: Any, derivatives: Any, _exponent: float, last_from: int) -> RowSums:
    terms = list(map(mul, moments, derivatives))
    sizes = list(map(abs, terms))
    return RowSums(sum(terms), 0.0, sum(map(mul, sizes, count(1.0, 0.5))), sum(sizes[last_from:]))


ONE_MARKET_SUBSTITUTES = {
    "powers_of": _power_matrix,
    "row_sums": _row_sums_by_matrix,
    "row_sums_at_the_money": _row_sums_of_floats,
}
"""Faster primitives for options that share one market, where the coefficients are floats.

The sums for all strikes are then products of a vector with a matrix. The sums at the money need no slope.
"""
