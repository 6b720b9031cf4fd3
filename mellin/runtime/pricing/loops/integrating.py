"""A batch along contours."""

from typing import Any, NamedTuple

from mellin.runtime.functions import Number, exp, frac, inf
from mellin.runtime.pricing.contour import (
    Hyperbola,
    beyond,
    finish,
    is_near,
    negligible_at,
    node,
    path_for,
    step_for,
)
from mellin.runtime.pricing.greeks import drift_sensitivity, multipliers
from mellin.runtime.pricing.loops.batch import Legwork, OptionRun, all_accurate, begin, end, prepare
from mellin.runtime.pricing.market import Leg, Market, leg_of, market_of
from mellin.runtime.pricing.primitives import complex_matrix, complex_row, matrix, zeros

STRETCH_FROM, STRETCH_TO = 30, 1e18
"""At k = 0 the integrand decays only as a power of z, so here the parameter itself grows exponentially."""


class Rule(NamedTuple):
    """For each node of a path: z - vertex, the kernel of each weight and the multiplier of each output.

    `terms`, `row` and `found` are scratch space.
    """

    step: float
    offsets: Any
    kernels: Any
    factors: Any
    at_one: Any
    terms: Any
    row: Any
    found: Any


def by_contour(common: Any, batch: OptionRun, nats: float, nodes: int) -> None:
    market = market_of(common)
    work, outputs = begin(market, batch), len(batch.values[0])
    at_one = drift_sensitivity(market) if outputs > 1 else zeros(0)
    for index in range(market.legs):
        leg = leg_of(common, market, index)
        prepare(market, leg, batch, work)
        tables = complex_row(nodes), complex_matrix(len(leg.poles), nodes), complex_matrix(outputs, nodes)
        rule = Rule(
            step_for(nats), *tables, at_one, complex_row(nodes), complex_row(outputs), matrix(2, outputs)
        )
        _one_leg(market, leg, batch, work, rule)
    end(common, market, batch, work)


def _one_leg(market: Market, leg: Leg, batch: OptionRun, work: Legwork, rule: Rule) -> None:
    # The smallest |k| needs the longest path, which then serves its neighbours too.
    anchor = _nearest_to_the_money(work)
    while anchor >= 0:
        path = path_for(market, leg, work.ks[anchor])
        count = _lay_nodes(market, leg, path, batch.own[anchor], rule)
        for i in range(len(work.ks)):
            if i == anchor or (work.pending[i] and is_near(path, work.ks[i])):
                _apply(rule, path, count, leg, batch.own[i], work.ks[i], work.blurs[i])
                if i == anchor or all_accurate(rule.found[0], rule.found[1], 2):
                    work.pending[i], work.vertices[i][leg.number] = 0, path.vertex
                    _add(batch.values[i], rule.found[0])
                    _add(batch.errors[i], rule.found[1])
        anchor = _nearest_to_the_money(work)


def _add(totals: Any, parts: Any) -> None:
    for output in range(len(totals)):
        totals[output] += parts[output]


def _nearest_to_the_money(work: Legwork) -> int:
    best = -1
    for i in range(len(work.ks)):
        if work.pending[i] and (best < 0 or abs(work.ks[i]) < abs(work.ks[best])):
            best = i
    return best


def _lay_nodes(market: Market, leg: Leg, path: Hyperbola, own: Any, rule: Rule) -> int:
    """Fill the rule until its nodes no longer count, and return their number."""
    bulk, negligible = frac(0, 1), negligible_at(rule.step)
    for n in range(len(rule.offsets)):
        u, speed = _parameter(n * frac(rule.step, 1), path.k == 0)
        grown = exp(u) / 2
        offset, psi, kernel = node(market, leg, path, grown + 0.25 / grown, grown - 0.25 / grown)
        kernel, size = kernel * (speed / 2 if n == 0 else speed), frac(0, 1)
        for j in range(len(leg.poles)):
            kernel = rule.kernels[j][n] = quotient(kernel, beyond(path, leg.poles[j], offset))
            size += abs(own[leg.weights + j]) * modulus(kernel)
        rule.offsets[n], rule.factors[0][n] = offset, 1
        if len(rule.row) > 1:
            multipliers(rule.row, market, rule.at_one, 0, path.vertex + offset, psi)
            for output in range(len(rule.row)):
                rule.factors[output][n] = rule.row[output]
            size *= (1 + modulus(path.vertex + offset)) ** 2
        bulk += size
        # Whole vector registers are quicker to sum than a few nodes less.
        if n % 8 == 7 and (not size > negligible * bulk or u > STRETCH_TO):
            return n + 1
    return len(rule.offsets)


def _parameter(v: Number, stretched: bool) -> tuple[Number, Number]:
    """u and du/dv."""
    if not stretched:
        return v, frac(1, 1)
    rising, falling = exp(v - STRETCH_FROM), exp(-v - STRETCH_FROM)
    return v + rising - falling, 1 + rising + falling


def _apply(rule: Rule, path: Hyperbola, count: int, leg: Leg, own: Any, k: Number, blur: Number) -> None:
    """Put one option's values and errors in `rule.found`."""
    terms = rule.terms
    for n in range(count):
        terms[n] = 0
    for j in range(len(leg.poles)):
        weight, kernels = own[leg.weights + j], rule.kernels[j]
        if weight != 0:
            for n in range(count):
                terms[n] += weight * kernels[n]
    if k != path.k:
        shift(terms, rule.offsets, k - path.k, count)
    for output in range(len(rule.row)):
        sums = node_sums(terms, rule.factors[output], rule.offsets, path.vertex, count)
        value, error = finish(path, k, blur, rule.step, sums)
        if k == 0 and sums[4] * count > sums[3]:
            # The terms do not decay: this derivative is infinite at the cusp.
            value, error = inf if sums[0] > 0 else -inf, 0
        rule.found[0][output], rule.found[1][output] = value, error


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
        alternating += -term.imag if n & 1 else term.imag
        slope += (term * offsets[n]).imag
        bulk += modulus(term)
    return total, alternating, slope + vertex * total, bulk, modulus(terms[count - 1] * factors[count - 1])


def quotient(above: Number, below: Number) -> Number:
    return above / below


def modulus(z: Number) -> Number:
    """Within a factor of √2, without a root."""
    return abs(z.real) + abs(z.imag)
