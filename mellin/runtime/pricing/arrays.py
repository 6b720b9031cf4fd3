"""The two methods in float64 by whole NumPy arrays: what `loops` does one number at a time.

Each entry of the two rows is a float or an array over the options. While the `common` row holds floats
only, coefficients and contours are computed once.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mellin.runtime.functions import Number
from mellin.runtime.pricing.contour import Path, beyond, finish, is_near, node, path_for, step_for
from mellin.runtime.pricing.greeks import discount_all, drift_sensitivity, multipliers, penalty_of
from mellin.runtime.pricing.market import (
    SPOT,
    Leg,
    Market,
    idle_vertex,
    is_reachable,
    leg_of,
    market_of,
    moneyness,
)
from mellin.runtime.pricing.moments import add_moment, moment_of
from mellin.runtime.pricing.policy import CONTOUR, FLOAT_BUDGET, FLOAT_NODES, SERIES, UNRESOLVED, is_accurate
from mellin.runtime.pricing.primitives import epsilon, matrix, zeros
from mellin.runtime.pricing.series import expand, is_too_short, series_sum, series_vertex
from mellin.runtime.pricing.sides import first_size, reach_of, resonance_of, shape_of, side_of
from mellin.runtime.pricing.starts import at_the_money, total_error

Row = Sequence[Number]

BLOCK = 128
"""Nodes per pass along a contour. It is even, so that signs alternate across passes."""


def price_all(
    common: Row, own: Row, values: Any, errors: Any, methods: Any, series: bool, contour: bool
) -> int:
    """The series, then the contour for what is left. Returns how many remain unresolved."""
    methods[:] = UNRESOLVED
    left = np.arange(len(methods))
    for method, wanted, leg_by in (SERIES, series, _leg_by_series), (CONTOUR, contour, _leg_by_contour):
        if not wanted or not len(left):
            continue
        try:
            value, error = _price(leg_by, common, own, values.shape[1], len(left))
        except (ArithmeticError, ValueError):
            # Python's floats raise where NumPy's would give infinity.
            continue
        values[left], errors[left] = value.T, error.T
        accepted = _all_accurate(value, error)
        methods[left[accepted]] = method
        rest = np.flatnonzero(~accepted)
        left, common, own = left[rest], take(common, rest), take(own, rest)
    return len(left)


def take(row: Row, chosen: Any) -> list[Number]:
    return [entry[chosen] if isinstance(entry, np.ndarray) else entry for entry in row]


def varies(row: Row) -> bool:
    return np.ndarray in map(type, row)


def _all_accurate(values: Any, errors: Any) -> Any:
    accurate = is_accurate(values[0], errors[0], 0)
    return accurate & is_accurate(values[1:], errors[1:], 1).all(0) if len(values) > 1 else accurate


def _price(leg_by: Any, common: Row, own: Row, outputs: int, count: int) -> tuple[Any, Any]:
    market = market_of(common)
    values, errors, blank = np.zeros((outputs, count)), np.zeros((outputs, count)), np.zeros(count)
    vertices = []
    for index in range(market.legs):
        level = own[leg_of(common, market, index).level] + blank
        k, blur = moneyness(market, own[SPOT], level)
        vertices.append(idle_vertex(level))
        for chosen, vertex, value, error in leg_by(
            common, market, index, own, k, blur, is_reachable(level), outputs
        ):
            vertices[-1][chosen] = vertex
            values[:, chosen] += value
            errors[:, chosen] += error
    for index in range(market.monomials):
        moment = moment_of(common, market, index, outputs)
        add_moment(moment, own, vertices, values, errors, matrix(2, moment.logs + 1))
    discount_all(market, penalty_of(market, outputs), values, errors)
    return values, errors


def _part(common: Row, market: Market, index: int, chosen: Any) -> tuple[Market, Leg]:
    if varies(common):
        common = take(common, chosen)
        market = market_of(common)
    return market, leg_of(common, market, index)


def _leg_by_series(
    common: Row, market: Market, index: int, own: Row, k: Any, blur: Any, live: Any, _: int
) -> Iterator[tuple[Any, Number, Number, Number]]:
    leg, resonance, sides = leg_of(common, market, index), resonance_of(market), side_of(k)
    for side in (1, -1):
        here = live & (sides == side)
        if not here.any():
            continue
        usable = abs(k) < reach_of(shape_of(market, side), leg, FLOAT_BUDGET)
        if (here & ~usable).any():
            yield here & ~usable, series_vertex(side), 0.0, np.inf
        here &= usable
        for m in np.unique(resonance[here]) if isinstance(resonance, np.ndarray) else [resonance]:
            chosen = np.flatnonzero(here & (resonance == m))
            if len(chosen):
                part = _part(common, market, index, chosen)
                sums = _sum_series(*part, side, float(m), take(own, chosen), k[chosen], blur[chosen])
                yield chosen, series_vertex(side), *sums


def _sum_series(
    market: Market, leg: Leg, side: int, m: float, own: Row, k: Any, blur: Any
) -> tuple[Any, Any]:
    shape, budget = shape_of(market, side), FLOAT_BUDGET
    start, size = at_the_money(market, leg, shape, budget), first_size(shape, leg, abs(k), budget)
    while True:
        expansion = expand(market, leg, shape, m, start, size)
        value, rounding, remainder = series_sum(expansion, leg, own, k, blur, zeros(size))
        if size == budget.density_terms or not is_too_short(rounding, remainder, leg, own, budget).any():
            return value, total_error(rounding, remainder)
        size = min(2 * size, budget.density_terms)


def shared_powers_of(xi: Any, out: Any) -> Any:
    """`powers_of` for one market: a matrix, filled by doubling."""
    powers = np.empty((len(out), len(xi)))
    powers[0], powers[1], filled = 1, xi, 2
    while filled < len(out):
        more = min(filled, len(out) - filled)
        np.multiply(powers[:more], powers[filled - 1] * xi, out=powers[filled : filled + more])
        filled += more
    return powers, abs(powers), np.arange(float(len(out)))


def shared_power_sums(row: Any, powers: Any, cut: float) -> tuple[Any, ...]:
    """`power_sums` for one market: two matrix products."""
    signed, unsigned, n = powers
    weights = np.empty((5, len(row)))
    weights[0] = row
    weights[1] = n * weights[0]
    np.abs(weights[:2], out=weights[2:4])
    weights[4] = weights[2] * (n >= cut)
    return *np.dot(weights[:2], signed), *np.dot(weights[2:], unsigned)


def _leg_by_contour(
    common: Row, market: Market, index: int, own: Row, k: Any, blur: Any, live: Any, outputs: int
) -> Iterator[tuple[Any, Number, Any, Any]]:
    pending = np.flatnonzero(live)
    while len(pending):
        part, leg = _part(common, market, index, pending)
        # In one market the smallest |k| needs the longest path, which then serves its neighbours too.
        path = path_for(
            part, leg, k[pending] if varies(common) else float(k[pending[abs(k[pending]).argmin()]])
        )
        own_path = k[pending] == path.k
        near = own_path | is_near(path, k[pending])
        chosen = pending[near]
        value, error = _integrate(part, leg, path, take(own, chosen), k[chosen], blur[chosen], outputs)
        done = own_path[near] | _all_accurate(value, 2 * error)
        yield chosen[done], path.vertex, value[:, done], error[:, done]
        near[near] = done
        pending = pending[~near]
        if np.isnan(path.k).all():
            raise FloatingPointError


def _integrate(
    market: Market, leg: Leg, path: Path, own: Row, k: Any, blur: Any, outputs: int
) -> tuple[Any, Any]:
    step, sums = step_for(FLOAT_BUDGET.nats), np.zeros((5, outputs, len(k)))
    for start in range(0, FLOAT_NODES, BLOCK):
        offset, psi, kernel = node(market, leg, path, np.arange(start, start + BLOCK)[:, None] * step)
        if start == 0:
            kernel[0] /= 2
        kernels = np.array([kernel := kernel / beyond(path, pole, offset) for pole in leg.poles])
        z = path.vertex + offset
        count = _nodes_that_count(kernels, leg, own, z, outputs, start)
        z, psi = z[:count], psi[:count]
        terms = sum(own[leg.weights + j] * kernels[j, :count] for j in _paid(leg, own))
        if not isinstance(path.k, np.ndarray):
            terms = terms * np.exp(offset[:count] * (k - path.k))
        sums[4] = 0
        sums += _node_sums(terms, _factors(market, z, psi, outputs), z)
        if (~(sums[4] > epsilon() / 1000 * sums[3])).all() or count < BLOCK:
            break
    return finish(path, k, blur, step, sums)


def _paid(leg: Leg, own: Row) -> list[int]:
    """The weights that are not plainly zero, and at least the last."""
    last = len(leg.poles) - 1
    return [
        j for j in range(last) if isinstance(own[leg.weights + j], np.ndarray) or own[leg.weights + j]
    ] + [last]


def _nodes_that_count(kernels: Any, leg: Leg, own: Row, z: Any, outputs: int, start: int) -> int:
    if start > 0:
        return BLOCK
    sizes = abs(kernels[_paid(leg, own)[0]])
    if outputs > 1:
        sizes *= (1 + abs(z)) ** 2
    counting = np.flatnonzero((sizes > epsilon() / 1000 * sizes.sum(0)).any(1))
    return min(int(counting[-1]) + 2, BLOCK) if len(counting) else BLOCK


def _factors(market: Market, z: Any, psi: Any, outputs: int) -> Any:
    if outputs == 1:
        return np.ones((1, *z.shape), complex)
    out = zeros(outputs)
    multipliers(out, market, drift_sensitivity(market), 0, z, psi)
    return np.array(np.broadcast_arrays(*out))


def _node_sums(terms: Any, factors: Any, z: Any) -> Any:
    """The sums that `finish` takes, for each output and option."""
    alternating = factors.copy()
    alternating[:, 1::2] *= -1
    total, flipped, slope = (_over_nodes(f, terms).imag for f in (factors, alternating, factors * z))
    sizes, weights = abs(terms.real) + abs(terms.imag), abs(factors)
    return total, flipped, slope, _over_nodes(weights, sizes), weights[:, -1] * sizes[-1]


def _over_nodes(factors: Any, terms: Any) -> Any:
    return np.dot(factors[:, :, 0], terms) if factors.shape[2] == 1 else (factors * terms).sum(1)
