"""A run of options along contours. Strikes that are near each other share a path and its nodes."""

from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import complex_matrix, complex_row, zeros
from mellin.runtime.functions import Number, exp, frac, inf
from mellin.runtime.pricing.contour.hyperbola_rule import (
    Hyperbola,
    NodeSums,
    from_pole,
    integral_of,
    is_equivalent,
    is_near,
    negligible_at,
    node,
    path_for,
    resolves,
    trapezoid_step,
)
from mellin.runtime.pricing.drivers.loop_batch import (
    LegState,
    OptionRun,
    add_moments,
    all_accurate,
    begin,
    begin_leg,
    moneyness_of,
)
from mellin.runtime.pricing.flat_rows import Leg, Market, Moneyness, leg_of
from mellin.runtime.pricing.greek_multipliers import VALUE, Compensator, compensator_of, multipliers
from mellin.runtime.pricing.tolerances import COARSE_STEP

STRETCH_FROM, STRETCH_TO = 30, 1e18
"""At k = 0 the integrand decays only as a power of z, so between these the parameter grows exponentially."""


class Nodes(NamedTuple):
    """For each node of a path: z - vertex, the integrand of each weight and the multiplier of each output."""

    step: float
    offsets: Any
    kernels: Any
    multipliers: Any


class Workspace(NamedTuple):
    """The terms of one option at each node, the values and errors of its leg, and one node's multipliers."""

    terms: Any
    values: Any
    errors: Any
    multipliers: Any


def price_by_contour(common: Any, market: Market, run: OptionRun, nats: float, most_nodes: int) -> None:
    state, outputs = begin(market, run), len(run.values[0])
    work = Workspace(complex_row(most_nodes), zeros(outputs), zeros(outputs), complex_row(outputs))
    for index in range(market.leg_count):
        leg = leg_of(common, market, index)
        begin_leg(market, leg, run, state)
        kernels, factors = complex_matrix(len(leg.poles), most_nodes), complex_matrix(outputs, most_nodes)
        nodes = Nodes(trapezoid_step(nats), complex_row(most_nodes), kernels, factors)
        _one_leg(market, leg, run, state, nodes, work)
    add_moments(common, market, run, state)


def _one_leg(
    market: Market, leg: Leg, run: OptionRun, state: LegState, nodes: Nodes, work: Workspace
) -> None:
    # The smallest |k| needs the longest path, which then serves its neighbours too.
    anchor = _nearest_to_the_money(state)
    while anchor >= 0:
        path = path_for(market, leg, state.ks[anchor], nodes.step)
        count = _lay_nodes(market, leg, path, run.own[anchor], nodes, work)
        _integrate(market, leg, path, run.own[anchor], moneyness_of(state, anchor), nodes, count, work)
        is_too_coarse = nodes.step > COARSE_STEP and not all_accurate(work.values, work.errors, 2)
        _finish(leg, path, run, state, anchor, work)
        for i in range(len(state.ks)):
            if not (state.pending[i] and is_near(path, state.ks[i])):
                continue
            if is_too_coarse:
                state.pending[i], run.errors[i][VALUE] = 0, inf
                continue
            _integrate(market, leg, path, run.own[i], moneyness_of(state, i), nodes, count, work)
            if all_accurate(work.values, work.errors, 2) or is_equivalent(path, state.ks[i]):
                _finish(leg, path, run, state, i, work)
        anchor = _nearest_to_the_money(state)


def _finish(leg: Leg, path: Hyperbola, run: OptionRun, state: LegState, i: int, work: Workspace) -> None:
    """Add the leg that is in the workspace to the outputs of one option."""
    state.pending[i], state.vertices[i][leg.number] = 0, path.vertex
    for output in range(len(work.values)):
        run.values[i][output] += work.values[output]
        run.errors[i][output] += work.errors[output]


def _nearest_to_the_money(state: LegState) -> int:
    """The pending option with the smallest |k|, or -1 if none is left."""
    best = -1
    for i in range(len(state.ks)):
        if state.pending[i] and (best < 0 or abs(state.ks[i]) < abs(state.ks[best])):
            best = i
    return best


def _lay_nodes(market: Market, leg: Leg, path: Hyperbola, own: Any, nodes: Nodes, work: Workspace) -> int:
    """Fill in the nodes until their terms are negligible, and return their number."""
    magnitude, negligible, outputs = frac(0, 1), negligible_at(nodes.step), len(work.multipliers)
    compensator = compensator_of(market) if outputs > 1 else Compensator(zeros(0), zeros(0), zeros(0))
    # A rule that cannot succeed gets just enough nodes to say so.
    most = len(nodes.offsets) if resolves(path, nodes.step) else 2
    for n in range(most):
        u, speed = _parameter(n * frac(nodes.step, 1), path.k == 0)
        half_exp = exp(u) / 2
        offset, psi, kernel = node(market, leg, path, half_exp + 0.25 / half_exp, half_exp - 0.25 / half_exp)
        kernel, size = kernel * (speed / 2 if n == 0 else speed), frac(0, 1)
        for j in range(len(leg.poles)):
            kernel = nodes.kernels[j][n] = quotient(kernel, from_pole(path, leg.poles[j], offset))
            size += abs(own[leg.weights_at + j]) * modulus(kernel)
        nodes.offsets[n], nodes.multipliers[VALUE][n] = offset, 1
        if outputs > 1:
            multipliers(work.multipliers, market, compensator, 0, path.vertex + offset, psi)
            for output in range(outputs):
                nodes.multipliers[output][n] = work.multipliers[output]
            size *= (1 + modulus(path.vertex + offset)) ** 2
        magnitude += size
        if n > 0 and u >= path.reach and (not size > negligible * magnitude or u > STRETCH_TO):
            return n + 1
    return most


def _parameter(v: Number, stretched: bool) -> tuple[Number, Number]:
    """The parameter u of the hyperbola at the node v of the rule, and du/dv."""
    if not stretched:
        return v, frac(1, 1)
    rising, falling = exp(v - STRETCH_FROM), exp(-v - STRETCH_FROM)
    return v + rising - falling, 1 + rising + falling


def _fill_terms(terms: Any, nodes: Nodes, count: int, leg: Leg, own: Any, distance: Number) -> None:
    """The integrand of one option at each node. Its moneyness is at this distance from that of the path."""
    for n in range(count):
        terms[n] = 0
    for j in range(len(leg.poles)):
        weight, kernels = own[leg.weights_at + j], nodes.kernels[j]
        if weight != 0:
            for n in range(count):
                terms[n] += weight * kernels[n]
    if distance != 0:
        move_terms(terms, nodes.offsets, count, distance)


def _integrate(
    market: Market,
    leg: Leg,
    path: Hyperbola,
    own: Any,
    moneyness: Moneyness,
    nodes: Nodes,
    count: int,
    work: Workspace,
) -> None:
    """Put the values and errors of one option's leg into the workspace."""
    _fill_terms(work.terms, nodes, count, leg, own, moneyness.k - path.k)
    for output in range(len(work.values)):
        sums = node_sums(work.terms, nodes.multipliers[output], nodes.offsets, path.vertex, count)
        value, error = integral_of(market, path, moneyness, nodes.step, sums)
        if moneyness.k == 0 and sums.last * count > sums.magnitude and resolves(path, nodes.step):
            # The terms do not decay, so the integral is infinite. That is the value of a derivative at the
            # cusp. A price jumps at an atom, and has no value that the integral could give.
            value = inf if sums.total > 0 else -inf
            error = inf if output == VALUE else 0
        work.values[output], work.errors[output] = value, error


def node_sums(terms: Any, factors: Any, offsets: Any, vertex: Number, count: int) -> NodeSums:
    total = alternating = companion = slope = magnitude = frac(0, 1)
    for n in range(count):
        term = terms[n] * factors[n]
        total += term.imag
        sign = 1 - 2 * (n & 1)
        alternating += sign * term.imag
        companion += sign * n * term.real
        slope += (term * offsets[n]).imag
        magnitude += modulus(term)
    last = modulus(terms[count - 1] * factors[count - 1])
    return NodeSums(total, alternating, companion, slope + vertex * total, magnitude, last)


def move_terms(terms: Any, offsets: Any, count: int, distance: Number) -> None:
    """Move the terms of a path to another strike. Compiled code has a faster way."""
    for n in range(count):
        terms[n] *= exp(offsets[n] * distance)


def quotient(above: Number, below: Number) -> Number:
    """A quotient of complex numbers. Compiled code has a way that does not raise at zero."""
    return above / below


def modulus(z: Number) -> Number:
    """|z| to within a factor of √2, without the cost of a root."""
    return abs(z.real) + abs(z.imag)
