"""One leg of a batch along contours. Nodes run down the arrays, and options across."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import anywhere, largest, zeros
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
from mellin.runtime.pricing.drivers.array_batch import Batch, LegValues, all_accurate, leg_in, subset, varies
from mellin.runtime.pricing.flat_rows import Market
from mellin.runtime.pricing.greek_multipliers import compensator_of, multipliers
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.tolerances import COARSE_STEP, most_nodes

BLOCK = 96
"""Nodes per pass along a path. It is even, so that signs alternate across passes."""

SHARED_PATHS = 12
"""The most paths that the strikes of one market share, before those that are left get one each.

Strikes that lie many deviations apart would otherwise be integrated one at a time. Twelve paths cost about
as much for each strike as a path of its own.
"""

OWN_PATHS = 2048
"""The most options that are integrated at once on paths of their own, which bounds the working memory."""

_INDEX = np.arange(float(BLOCK))[:, None]
_SIGNS = (-1.0) ** np.arange(BLOCK)[:, None]
_ONE = np.ones((1, 1, 1))


def by_contour(batch: Batch, index: int, live: Any, nats: float) -> Iterator[LegValues]:
    usable = live & np.isfinite(batch.moneyness[index].k)
    if anywhere(overflowed := live ^ usable):
        yield LegValues(overflowed.nonzero()[0], 0.0, 0.0, np.inf)
    pending = usable.nonzero()[0]
    yield from (_on_own_paths if varies(batch.common) else _on_shared_paths)(batch, index, pending, nats)


def _on_own_paths(batch: Batch, index: int, pending: Any, nats: float) -> Iterator[LegValues]:
    for start in range(0, len(pending), OWN_PATHS):
        chosen = pending[start : start + OWN_PATHS]
        part = subset(batch, chosen)
        path = path_for(part.market, leg_in(part, index), part.moneyness[index].k, trapezoid_step(nats))
        yield LegValues(chosen, path.vertex, *_integrate(part, index, path, nats))


def _on_shared_paths(batch: Batch, index: int, pending: Any, nats: float) -> Iterator[LegValues]:
    """The smallest |k| needs the longest path, which then serves its neighbours too."""
    step = trapezoid_step(nats)
    for _ in range(SHARED_PATHS):
        if not len(pending):
            return
        k = batch.moneyness[index].k[pending]
        path = path_for(batch.market, leg_in(batch, index), k.item(abs(k).argmin()), step)
        near = is_near(path, k) | (k == path.k)
        chosen = pending[near]
        part = subset(batch, chosen)
        values, errors = _integrate(part, index, path, nats)
        accurate, k = all_accurate(values, 2 * errors), part.moneyness[index].k
        is_too_coarse = step > COARSE_STEP and anywhere((k == path.k) & ~accurate)
        done = accurate | is_equivalent(path, k) | is_too_coarse
        if anywhere(~done):
            near[near], chosen, values, errors = done, chosen[done], values[:, done], errors[:, done]
        yield LegValues(chosen, path.vertex, values, errors)
        pending = pending[~near]
    yield from _on_own_paths(batch, index, pending, nats)


def _integrate(batch: Batch, index: int, path: Hyperbola, nats: float) -> tuple[Any, Any]:
    """The values and errors of a leg, a block of nodes at a time until the terms are negligible."""
    step = trapezoid_step(nats)
    least = 0 if law.balanced else int(largest(np.nan_to_num(path.reach)) / step) + 1
    moneyness, negligible, is_shared = batch.moneyness[index], negligible_at(step), type(path.k) is float
    signed, magnitude = np.zeros((4, batch.outputs, batch.size)), np.zeros((batch.outputs, batch.size))
    for start in range(0, most_nodes(nats) if anywhere(resolves(path, step)) else 1, BLOCK):
        offset, psi, weighted = _kernels(batch, index, path, (start + _INDEX) * step)
        z, count, last = path.vertex + offset, BLOCK, 0
        if is_shared and not start:
            # A shared path is cut where its terms end, before they are moved to each strike.
            _, slowest = weighted[0]
            count = min(max(_nodes_that_count(slowest, z, batch.outputs, negligible), least), BLOCK)
        factors = _multipliers(batch.market, z[:count], psi[:count], batch.outputs)
        shifts = _shifts(offset[:count], moneyness.k - path.k) if is_shared else None
        for weight, kernel in weighted:
            more_signed, more_magnitude, its_last = _node_sums(
                factors * kernel[:count], z[:count], shifts, start
            )
            signed += weight * more_signed
            magnitude += abs(weight) * more_magnitude
            last = last + abs(weight) * its_last
        if count < BLOCK or (start + BLOCK >= least and not anywhere(last > negligible * magnitude)):
            break
    total, alternating, companion, slope = signed
    sums = NodeSums(total, alternating, companion, slope, magnitude, last)
    return integral_of(batch.market, path, moneyness, step, sums)


def _kernels(batch: Batch, index: int, path: Hyperbola, u: Any) -> tuple[Any, Any, list[tuple[Any, Any]]]:
    """z - vertex, ψ(z), and each weight that counts with its integrand at the moneyness of the path."""
    leg, weighted = leg_in(batch, index), []
    offset, psi, kernel = node(batch.market, leg, path, np.cosh(u), np.sinh(u))
    if u.item(0) == 0:
        kernel[0] /= 2
    for j, pole in enumerate(leg.poles):
        kernel, weight = kernel / from_pole(path, pole, offset), batch.own[leg.weights_at + j]
        if anywhere(weight != 0):
            weighted.append((weight, kernel))
    return offset, psi, weighted or [(0.0, kernel)]


def _shifts(offset: Any, distance: Any) -> tuple[Any, Any, Any]:
    """The real part, imaginary part and modulus of exp(offset·distance).

    They come from the tangent of the half angle, which NumPy vectorises where it does not the sine.
    """
    tangent, modulus = np.tan(offset.imag / 2 * distance), np.exp(offset.real * distance)
    doubled = 2 * modulus / (1 + tangent * tangent)
    return doubled - modulus, doubled * tangent, modulus


def _nodes_that_count(kernel: Any, z: Any, outputs: int, negligible: float) -> int:
    sizes = abs(kernel) * (1 + abs(z)) ** 2 if outputs > 1 else abs(kernel)
    counting = (sizes > negligible * sizes.sum()).nonzero()[0]
    return counting.item(-1) + 2 if len(counting) else BLOCK


def _multipliers(market: Market, z: Any, psi: Any, outputs: int) -> Any:
    if outputs == 1:
        return _ONE
    out = zeros(outputs)
    multipliers(out, market, compensator_of(market), 0, z, psi)
    return np.array(np.broadcast_arrays(*out))


def _node_sums(terms: Any, z: Any, shifts: Any, start: int) -> tuple[Any, Any, Any]:
    """For each output and option: the four signed sums of `NodeSums`, its magnitude and its last term."""
    alternating, numbers = terms * _SIGNS[: len(z)], start + _INDEX[: len(z)]
    signed, sizes = np.array([terms, alternating, alternating * (1j * numbers), terms * z]), abs(terms)
    if shifts is None:
        return signed.imag.sum(2), sizes.sum(1), sizes[:, -1]
    # The products are kept small and real: larger ones start the threads of BLAS, which stall when busy.
    (real, imaginary, modulus), signed = shifts, signed[..., 0]
    sums = signed.real.copy() @ imaginary + signed.imag.copy() @ real
    return sums, sizes[..., 0].dot(modulus), sizes[:, -1] * modulus[-1]
