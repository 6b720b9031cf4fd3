"""The two methods over a run of options that share a `common` row, one number at a time.

This is what Numba compiles, and what runs at arbitrary precision. `arrays` does the same by whole arrays.
Each method overwrites the values and errors of the `active` options.
"""

from typing import Any, NamedTuple

from mellin.runtime.functions import Number, exp, frac, inf
from mellin.runtime.pricing.contour import Path, finish, is_near, node, path_for, step_for
from mellin.runtime.pricing.greeks import discount_all, drift_sensitivity, multipliers, penalty_of
from mellin.runtime.pricing.market import SPOT, Leg, Market, idle_vertex, is_reachable, leg_of, market_of, moneyness
from mellin.runtime.pricing.moments import add_moment, moment_of
from mellin.runtime.pricing.policy import CONTOUR, FLOAT_BUDGET, FLOAT_NODES, SERIES, UNRESOLVED, Budget, is_accurate
from mellin.runtime.pricing.primitives import complex_matrix, complex_row, epsilon, matrix, zeros
from mellin.runtime.pricing.series import (
    at_the_money,
    converges_within,
    expand,
    fastest_rate,
    first_size,
    is_too_short,
    resonance_of,
    series_sum,
    series_vertex,
    shape_of,
    side_of,
)

RUN = 256
"""The most options that share one expansion, whose length the farthest strike decides."""

STRETCH_FROM, STRETCH_TO = 30, 1e18
"""At k = 0 the integrand decays only as a power of z, so past this the parameter itself grows exponentially."""


class Rule(NamedTuple):
    """The first `count` nodes of a path: z - vertex, each weight's kernel and each output's multiplier."""

    path: Path
    count: int
    offsets: Any
    kernels: Any
    factors: Any


def price_all(common: Any, own: Any, values: Any, errors: Any, methods: Any, series: bool, contour: bool) -> int:
    """In float64: the series, then the contour for what is left. Returns how many remain unresolved."""
    start = left = 0
    while start < len(own):
        row = common[min(start, len(common) - 1)]
        stop = _end_of_run(common, start, min(len(own), start + RUN))
        run, value, error, active = own[start:stop], values[start:stop], errors[start:stop], zeros(stop - start)
        for i in range(stop - start):
            active[i], methods[start + i] = 1, UNRESOLVED
        remaining = stop - start
        if series:
            by_series(row, run, active, value, error, FLOAT_BUDGET)
            remaining = _accept(active, value, error, methods[start:stop], SERIES)
        if contour and remaining > 0:
            by_contour(row, run, active, value, error, FLOAT_BUDGET.nats, FLOAT_NODES)
            remaining = _accept(active, value, error, methods[start:stop], CONTOUR)
        start, left = stop, left + remaining
    return left


def _end_of_run(common: Any, start: int, limit: int) -> int:
    if len(common) > 1:
        for stop in range(start + 1, limit):
            for column in range(len(common[start])):
                if common[stop][column] != common[start][column]:
                    return stop
    return limit


def _accept(active: Any, values: Any, errors: Any, methods: Any, method: int) -> int:
    remaining = 0
    for i in range(len(active)):
        if active[i] and _all_accurate(values[i], errors[i], 1):
            active[i], methods[i] = 0, method
        remaining += int(active[i])
    return remaining


def _all_accurate(values: Any, errors: Any, margin: int) -> bool:
    accurate = True
    for output in range(len(values)):
        accurate &= is_accurate(values[output], margin * errors[output], output)
    return accurate


def by_series(common: Any, own: Any, active: Any, values: Any, errors: Any, budget: Budget) -> None:
    market, vertices, legwork = _begin(common, active, values, errors)
    for index in range(market.legs):
        leg = leg_of(common, market, index)
        _prepare(market, leg, own, active, legwork, vertices, index)
        for side in (1, -1):
            _one_side(market, leg, side, own, legwork, values, errors, budget)
        for i in range(len(own)):
            if legwork[2][i]:
                vertices[i][index] = series_vertex(side_of(legwork[0][i]))
    _end(common, market, own, active, vertices, values, errors)


def _one_side(
    market: Market, leg: Leg, side: int, own: Any, legwork: Any, values: Any, errors: Any, budget: Budget
) -> None:
    ks, blurs, pending = legwork[0], legwork[1], legwork[2]
    members = [i for i in range(len(own)) if pending[i] and side_of(ks[i]) == side]
    if not members:
        return
    shape, sums = shape_of(market, side), matrix(2, len(own))
    reach = -frac(1, 1)
    for i in members:
        sums[1][i] = inf
        if converges_within(abs(ks[i]) / shape.scale / shape.radius, budget.nats, budget.density_terms):
            reach = max(reach, abs(ks[i]) / shape.scale)
    ratio = fastest_rate(shape, leg) / shape.moment_radius
    if leg.side == 0 and reach >= 0 and converges_within(ratio, budget.nats, budget.moment_terms):
        start, size = at_the_money(market, leg, shape, budget), first_size(shape, leg, reach, budget)
        again = True
        while again:
            expansion, scratch = expand(market, leg, shape, resonance_of(market), start, size), zeros(size)
            again = False
            for i in members:
                if abs(ks[i]) / shape.scale <= reach:
                    value, rounding, remainder = series_sum(expansion, leg, own[i], ks[i], blurs[i], scratch)
                    sums[0][i], sums[1][i] = value, rounding + remainder
                    again = again or is_too_short(rounding, remainder, leg, own[i], budget)
            again, size = again and size < budget.density_terms, min(2 * size, budget.density_terms)
    for i in members:
        values[i][0], errors[i][0] = values[i][0] + sums[0][i], errors[i][0] + sums[1][i]


def by_contour(common: Any, own: Any, active: Any, values: Any, errors: Any, nats: float, nodes: int) -> None:
    market, vertices, legwork = _begin(common, active, values, errors)
    ks, blurs, pending = legwork[0], legwork[1], legwork[2]
    step, outputs = step_for(nats), len(values[0])
    found, terms = matrix(2, outputs), complex_row(nodes)
    for index in range(market.legs):
        leg = leg_of(common, market, index)
        _prepare(market, leg, own, active, legwork, vertices, index)
        # The smallest |k| needs the longest path, which then serves its neighbours too.
        anchor = _nearest_to_the_money(ks, pending)
        while anchor >= 0:
            rule = _rule(market, leg, path_for(market, leg, ks[anchor]), own[anchor], step, nodes, outputs)
            for i in range(len(own)):
                if i == anchor or (pending[i] and is_near(rule.path, ks[i])):
                    _apply(rule, leg, own[i], ks[i], blurs[i], step, terms, found)
                    if i == anchor or _all_accurate(found[0], found[1], 2):
                        pending[i], vertices[i][index] = 0, rule.path.vertex
                        for output in range(outputs):
                            values[i][output] += found[0][output]
                            errors[i][output] += found[1][output]
            anchor = _nearest_to_the_money(ks, pending)
    _end(common, market, own, active, vertices, values, errors)


def _nearest_to_the_money(ks: Any, pending: Any) -> int:
    best = -1
    for i in range(len(ks)):
        if pending[i] and (best < 0 or abs(ks[i]) < abs(ks[best])):
            best = i
    return best


def _rule(market: Market, leg: Leg, path: Path, own: Any, step: float, nodes: int, outputs: int) -> Rule:
    """Add nodes until they no longer count."""
    offsets, row, at_one = complex_row(nodes), complex_row(outputs), zeros(0)
    kernels, factors = complex_matrix(len(leg.poles), nodes), complex_matrix(outputs, nodes)
    if outputs > 1:
        at_one = drift_sensitivity(market)
    bulk, count = frac(0, 1), 0
    while count < nodes:
        u = count * frac(step, 1)
        stretch = exp(u - STRETCH_FROM) - exp(-u - STRETCH_FROM) if path.k == 0 else 0
        z, psi, kernel = node(market, leg, path, u + stretch)
        if path.k == 0:
            kernel *= 1 + exp(u - STRETCH_FROM) + exp(-u - STRETCH_FROM)
        kernel = kernel / 2 if count == 0 else kernel
        size = frac(0, 1)
        for j in range(len(leg.poles)):
            kernel = kernels[j][count] = kernel / (z - leg.poles[j])
            size += abs(own[leg.weights + j]) * modulus(kernel)
        offsets[count], factors[0][count] = z - path.vertex, 1
        if outputs > 1:
            multipliers(row, market, at_one, 0, z, psi)
            for output in range(outputs):
                factors[output][count] = row[output]
            size *= (1 + modulus(z)) ** 2
        bulk, count = bulk + size, count + 1
        if not size > epsilon() * bulk / 1000 or stretch > STRETCH_TO:
            break
    return Rule(path, count, offsets, kernels, factors)


def _apply(rule: Rule, leg: Leg, own: Any, k: Number, blur: Number, step: float, terms: Any, found: Any) -> None:
    for n in range(rule.count):
        terms[n] = 0
    for j in range(len(leg.poles)):
        weight, kernels = own[leg.weights + j], rule.kernels[j]
        if weight != 0:
            for n in range(rule.count):
                terms[n] += weight * kernels[n]
    if k != rule.path.k:
        shift(terms, rule.offsets, k - rule.path.k, rule.count)
    for output in range(len(found[0])):
        sums = node_sums(terms, rule.factors[output], rule.offsets, rule.path.vertex, rule.count)
        found[0][output], found[1][output] = finish(rule.path, k, blur, step, sums)
        if k == 0 and sums[4] * rule.count > sums[3]:
            # The terms do not decay: this derivative is infinite at the cusp.
            found[0][output], found[1][output] = inf if sums[0] > 0 else -inf, 0


def shift(terms: Any, offsets: Any, distance: Number, count: int) -> None:
    """Move the terms to a moneyness at this distance."""
    for n in range(count):
        terms[n] *= exp(offsets[n] * distance)


def node_sums(terms: Any, factors: Any, offsets: Any, vertex: Number, count: int) -> Any:
    """The sums that `finish` takes."""
    total = alternating = slope = bulk = frac(0, 1)
    for n in range(count):
        term = terms[n] * factors[n]
        total += term.imag
        alternating += term.imag * (1 - 2 * (n & 1))
        slope += (term * offsets[n]).imag
        bulk += modulus(term)
    return total, alternating, slope + vertex * total, bulk, modulus(terms[count - 1] * factors[count - 1])


def modulus(z: Number) -> Number:
    """Within a factor of √2, without a root."""
    return abs(z.real) + abs(z.imag)


def _begin(common: Any, active: Any, values: Any, errors: Any) -> tuple[Market, Any, Any]:
    """The market, room for each leg's vertex, and room for `_prepare`."""
    for i in range(len(active)):
        if active[i]:
            for output in range(len(values[i])):
                values[i][output] = errors[i][output] = frac(0, 1)
    market = market_of(common)
    return market, matrix(len(active), market.legs), matrix(3, len(active))


def _prepare(market: Market, leg: Leg, own: Any, active: Any, legwork: Any, vertices: Any, index: int) -> None:
    """Fill the rows of `legwork` with k, its error, and whether the leg needs integrating."""
    for i in range(len(own)):
        level = own[i][leg.level]
        legwork[2][i] = 1 if active[i] and is_reachable(level) else 0
        if legwork[2][i]:
            legwork[0][i], legwork[1][i] = moneyness(market, own[i][SPOT], level)
        else:
            vertices[i][index] = idle_vertex(level)


def _end(common: Any, market: Market, own: Any, active: Any, vertices: Any, values: Any, errors: Any) -> None:
    """Add the moments, and discount."""
    for index in range(market.monomials):
        moment = moment_of(common, market, index, len(values[0]))
        raw = matrix(2, moment.logs + 1)
        for i in range(len(own)):
            if active[i]:
                add_moment(moment, own[i], vertices[i], values[i], errors[i], raw)
    penalty = penalty_of(market, len(values[0]))
    for i in range(len(own)):
        if active[i]:
            discount_all(market, penalty, values[i], errors[i])
