"""A run of options by the contour, one number at a time.

Strikes share a path where they can, since their terms differ only by exp(offset·(k - path.k)).
"""

from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import (
    complex_matrix,
    complex_quotient,
    complex_vector,
    shift_terms,
    zeros,
)
from mellin.runtime.functions import Number, exp, frac, inf
from mellin.runtime.pricing.contour.hyperbola import (
    Hyperbola,
    hyperbola_for,
    is_as_good,
    is_worth_trying,
    negligible_share,
)
from mellin.runtime.pricing.contour.hyperbola_rule import (
    NodeSums,
    from_pole,
    integrand_at,
    leg_integral,
    resolves_oscillation,
    trapezoid_step,
)
from mellin.runtime.pricing.drivers.loop_batch import (
    LegState,
    OptionRun,
    add_moments,
    begin_leg,
    begin_run,
    moneyness_of,
    outputs_are_accurate,
)
from mellin.runtime.pricing.greek_multipliers import VALUE, Compensator, compensator_of, fill_multipliers
from mellin.runtime.pricing.packs import Leg, Market, Moneyness, leg_of
from mellin.runtime.pricing.tolerances import COARSE_STEP_SIZE, SHARED_PATH_MARGIN

STRETCH_START, STRETCH_END = 30, 1e18
"""At k = 0 the terms may decay as slowly as exp(-a·u) for a tiny a, such as 2τ/ν under Variance Gamma.

So from about the first of these values of u the spacing of the nodes grows exponentially (a double
exponential rule), and at the second the rule stops. Both are round numbers. At u = 30 the path is 5e12 widths
out, where the integrand is a plain power of z. By u = 1e18, terms with any a above 1e-16 have decayed.
"""


class Nodes(NamedTuple):
    """The nodes n of one path: `offsets[n]` is z - crossing, and `multipliers[output][n]` is for the Greeks.

    `integrands[j][n]` is the term that the j-th weight of the step multiplies, at the moneyness of the path.
    """

    step_size: float
    offsets: Any
    integrands: Any
    multipliers: Any


class Workspace(NamedTuple):
    """Scratch space for one option's terms, the values and errors of its leg, and one node's multipliers."""

    terms: Any
    values: Any
    errors: Any
    multipliers: Any


def price_by_contour(
    shared_pack: Any, market: Market, moments: Any, run: OptionRun, log_accuracy: float, most_nodes: int
) -> None:
    """Fill in the outputs of the active options, by one pass of the trapezoid rule over each leg."""
    state, outputs = begin_run(market, run), len(run.values[0])
    work = Workspace(complex_vector(most_nodes), zeros(outputs), zeros(outputs), complex_vector(outputs))
    for index in range(market.leg_count):
        leg = leg_of(shared_pack, market, index)
        begin_leg(market, leg, run, state)
        offsets, integrands = complex_vector(most_nodes), complex_matrix(len(leg.poles), most_nodes)
        nodes = Nodes(trapezoid_step(log_accuracy), offsets, integrands, complex_matrix(outputs, most_nodes))
        _add_leg(market, leg, run, state, nodes, work)
    add_moments(market, moments, run, state)


def _add_leg(
    market: Market, leg: Leg, run: OptionRun, state: LegState, nodes: Nodes, work: Workspace
) -> None:
    """A path is made for the smallest |k| left, whose terms decay slowest. Nearby strikes then try it."""
    packs, is_coarse = run.option_packs, nodes.step_size > COARSE_STEP_SIZE
    first = _nearest_to_the_money(state)
    while first >= 0:
        path = hyperbola_for(market, leg, state.ks[first], nodes.step_size)
        count = _fill_nodes(market, leg, path, packs[first], nodes, work)
        _integrate_option(market, leg, path, packs[first], moneyness_of(state, first), nodes, count, work)
        is_too_coarse = is_coarse and not outputs_are_accurate(work.values, work.errors, SHARED_PATH_MARGIN)
        _accept_leg(leg, path, run, state, first, work)
        for i in range(len(state.ks)):
            if not (state.pending[i] and is_worth_trying(path, state.ks[i])):
                continue
            if is_too_coarse:
                state.pending[i], run.errors[i][VALUE] = 0, inf
                continue
            _integrate_option(market, leg, path, packs[i], moneyness_of(state, i), nodes, count, work)
            is_accurate = outputs_are_accurate(work.values, work.errors, SHARED_PATH_MARGIN)
            if is_accurate or is_as_good(path, state.ks[i]):
                _accept_leg(leg, path, run, state, i, work)
        first = _nearest_to_the_money(state)


def _nearest_to_the_money(state: LegState) -> int:
    """The pending option with the smallest |k|, or -1 if none is left."""
    best = -1
    for i in range(len(state.ks)):
        if state.pending[i] and (best < 0 or abs(state.ks[i]) < abs(state.ks[best])):
            best = i
    return best


def _accept_leg(leg: Leg, path: Hyperbola, run: OptionRun, state: LegState, i: int, work: Workspace) -> None:
    """Add the leg that is in the workspace to the outputs of option i."""
    state.pending[i], state.crossings[i][leg.number] = 0, path.crossing
    for output in range(len(work.values)):
        run.values[i][output] += work.values[output]
        run.errors[i][output] += work.errors[output]


def _fill_nodes(
    market: Market, leg: Leg, path: Hyperbola, option_pack: Any, nodes: Nodes, work: Workspace
) -> int:
    """Fill in the nodes until the terms of this option are negligible, and return their number."""
    magnitude, negligible, outputs = frac(0, 1), negligible_share(nodes.step_size), len(work.multipliers)
    compensator = (
        compensator_of(market) if outputs > 1 else Compensator(zeros(0), zeros(0), zeros(0), frac(0, 1))
    )
    # A rule that cannot resolve the integrand gets two nodes, after which its error is infinite.
    most = len(nodes.offsets) if resolves_oscillation(path, nodes.step_size) else 2
    for n in range(most):
        u, du_dv = _path_parameter(n * frac(nodes.step_size, 1), path.k == 0)
        half_exp = exp(u) / 2
        cosh, sinh = half_exp + 0.25 / half_exp, half_exp - 0.25 / half_exp
        offset, integrand = integrand_at(market, leg, path, cosh, sinh)
        integrand, size = integrand * (du_dv / 2 if n == 0 else du_dv), frac(0, 1)
        for j in range(len(leg.poles)):
            integrand = complex_quotient(integrand, from_pole(path, leg.poles[j], offset))
            nodes.integrands[j][n] = integrand
            size += abs(option_pack[leg.weights_at + j]) * _one_norm(integrand)
        nodes.offsets[n], nodes.multipliers[VALUE][n] = offset, 1
        if outputs > 1:
            fill_multipliers(work.multipliers, market, compensator, 0, path.crossing + offset)
            for output in range(outputs):
                nodes.multipliers[output][n] = work.multipliers[output]
            # In the test for the end of the path, z² stands for the multipliers.
            size *= (1 + _one_norm(path.crossing + offset)) ** 2
        magnitude += size
        # Written with `not`, the test also ends the path at a NaN.
        if n > 0 and u >= path.truncation_point and (not size > negligible * magnitude or u > STRETCH_END):
            return n + 1
    return most


def _path_parameter(v: Number, is_stretched: bool) -> tuple[Number, Number]:
    """The path's u, and du/dv, at the rule's node v. If stretched, u = v + 2·exp(-STRETCH_START)·sinh(v)."""
    if not is_stretched:
        return v, frac(1, 1)
    rising, falling = exp(v - STRETCH_START), exp(-v - STRETCH_START)
    return v + rising - falling, 1 + rising + falling


def _integrate_option(
    market: Market,
    leg: Leg,
    path: Hyperbola,
    option_pack: Any,
    moneyness: Moneyness,
    nodes: Nodes,
    count: int,
    work: Workspace,
) -> None:
    """Put the values and errors of one option's leg, from the first `count` nodes, into the workspace."""
    _fill_terms(work.terms, nodes, count, leg, option_pack, moneyness.k - path.k)
    for output in range(len(work.values)):
        sums = _node_sums(work.terms, nodes.multipliers[output], nodes.offsets, path.crossing, count)
        value, error = leg_integral(market, path, moneyness, nodes.step_size, sums)
        diverges = moneyness.k == 0 and sums.last * count > sums.magnitude
        if diverges and resolves_oscillation(path, nodes.step_size):
            # The terms do not decay. A derivative at a cusp is then truly infinite. A price is not: it jumps
            # at an atom of the law, where the integral gives no value.
            value = inf if sums.total > 0 else -inf
            error = inf if output == VALUE else 0
        work.values[output], work.errors[output] = value, error


def _fill_terms(terms: Any, nodes: Nodes, count: int, leg: Leg, option_pack: Any, distance: Number) -> None:
    """The term of one option at each node. Its moneyness is at this distance from that of the path."""
    for n in range(count):
        terms[n] = 0
    for j in range(len(leg.poles)):
        weight, integrands = option_pack[leg.weights_at + j], nodes.integrands[j]
        if weight != 0:
            for n in range(count):
                terms[n] += weight * integrands[n]
    if distance != 0:
        shift_terms(terms, nodes.offsets, count, distance)


def _node_sums(terms: Any, multipliers: Any, offsets: Any, crossing: Number, count: int) -> NodeSums:
    total = alternating = out_of_phase = slope = magnitude = frac(0, 1)
    for n in range(count):
        term = terms[n] * multipliers[n]
        total += term.imag
        sign = 1 - 2 * (n & 1)
        alternating += sign * term.imag
        out_of_phase += sign * n * term.real
        slope += (term * offsets[n]).imag
        magnitude += _one_norm(term)
    last = _one_norm(terms[count - 1] * multipliers[count - 1])
    return NodeSums(total, alternating, out_of_phase, slope + crossing * total, magnitude, last)


def _one_norm(z: Number) -> Number:
    """|z| to within a factor of √2, without the cost of a root."""
    return abs(z.real) + abs(z.imag)
