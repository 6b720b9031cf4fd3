"""One leg of a batch along contours. Nodes run down the arrays, and options across."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mellin.runtime.pricing.arrays.batch import Batch, Part, all_accurate, leg_in, subset, varies
from mellin.runtime.pricing.contour import (
    Path,
    beyond,
    finish,
    is_near,
    negligible_at,
    node,
    path_for,
    step_for,
)
from mellin.runtime.pricing.greeks import drift_sensitivity, multipliers
from mellin.runtime.pricing.market import Market
from mellin.runtime.pricing.policy import FLOAT_NODES
from mellin.runtime.pricing.primitives import anywhere, zeros

BLOCK = 96
"""Nodes per pass along a path. It is even, so that signs alternate across passes."""

_INDEX = np.arange(float(BLOCK))[:, None]
_SIGNS = (-1.0) ** np.arange(BLOCK)[:, None]


def by_contour(batch: Batch, index: int, live: Any, nats: float) -> Iterator[Part]:
    k, step = batch.moneyness[index][0], step_for(nats)
    usable = live & np.isfinite(k)
    if anywhere(overflowed := live ^ usable):
        yield Part(overflowed.nonzero()[0], 0.0, 0.0, np.inf)
    pending = usable.nonzero()[0]
    if varies(batch.common) and len(pending):
        part = subset(batch, pending)
        path = path_for(part.market, leg_in(part, index), k[pending])
        yield Part(pending, path.vertex, *_integrate(part, index, path, step))
    elif len(pending):
        yield from _on_shared_paths(batch, index, pending, step)


def _on_shared_paths(batch: Batch, index: int, pending: Any, step: float) -> Iterator[Part]:
    """The smallest |k| needs the longest path, which then serves its neighbours too."""
    while len(pending):
        k = batch.moneyness[index][0][pending]
        path = path_for(batch.market, leg_in(batch, index), k.item(abs(k).argmin()))
        anchors = k == path.k
        near = anchors | is_near(path, k)
        values, errors = _integrate(subset(batch, pending[near]), index, path, step)
        done = anchors[near] | all_accurate(values, 2 * errors)
        near[near] = done
        yield Part(pending[near], path.vertex, values.compress(done, 1), errors.compress(done, 1))
        pending = pending[~near]


def _integrate(batch: Batch, index: int, path: Path, step: float) -> tuple[Any, Any]:
    (k, blur), negligible = batch.moneyness[index], negligible_at(step)
    sums: Any = 0
    for start in range(0, FLOAT_NODES, BLOCK):
        offset, psi, terms = _terms(batch, index, path, (start + _INDEX) * step)
        z = path.vertex + offset
        factors = _factors(batch.market, z, psi, batch.outputs)
        # One path is cut where its terms end, before they are moved to each strike.
        count = (
            _nodes_that_count(terms, z, batch.outputs, negligible)
            if type(path.k) is float and not start
            else len(z)
        )
        shifted = terms[:count] * _shifts(offset[:count], k - path.k) if type(path.k) is float else terms
        found = _node_sums(shifted, factors[:, :count], z[:count])
        sums = np.concatenate([sums[:4] + found[:4], found[4:]]) if start else found
        if count < BLOCK or not anywhere(sums[4] > negligible * sums[3]):
            break
    return finish(path, k, blur, step, sums)


def _terms(batch: Batch, index: int, path: Path, u: Any) -> tuple[Any, Any, Any]:
    """z - vertex, ψ(z) and the integrand, at the moneyness of the path."""
    leg = leg_in(batch, index)
    offset, psi, kernel = node(batch.market, leg, path, np.cosh(u), np.sinh(u))
    if u.item(0) == 0:
        kernel[0] /= 2
    terms = None
    for j, pole in enumerate(leg.poles):
        kernel, weight = kernel / beyond(path, pole, offset), batch.own[leg.weights + j]
        if type(weight) is np.ndarray or weight:
            terms = weight * kernel if terms is None else terms + weight * kernel
    return offset, psi, 0 * kernel if terms is None else terms


def _shifts(offset: Any, distance: Any) -> Any:
    """exp(offset·distance), through the tangent of the half angle: NumPy vectorises only real functions."""
    tangent = np.tan(offset.imag / 2 * distance)
    square = tangent * tangent
    size, shifts = np.exp(offset.real * distance) / (1 + square), np.empty(tangent.shape, complex)
    np.multiply(size, 1 - square, out=shifts.real)
    np.multiply(size, tangent + tangent, out=shifts.imag)
    return shifts


def _nodes_that_count(terms: Any, z: Any, outputs: int, negligible: float) -> int:
    sizes = abs(terms[:, 0] + 1j * terms[:, -1]) * ((1 + abs(z[:, 0])) ** 2 if outputs > 1 else 1)
    counting = (sizes > negligible * sizes.sum()).nonzero()[0]
    return min(counting.item(-1) + 2, BLOCK) if len(counting) else BLOCK


def _factors(market: Market, z: Any, psi: Any, outputs: int) -> Any:
    if outputs == 1:
        return np.ones((1, *z.shape), complex)
    out = zeros(outputs)
    multipliers(out, market, drift_sensitivity(market), 0, z, psi)
    return np.array(np.broadcast_arrays(*out))


def _node_sums(terms: Any, factors: Any, z: Any) -> Any:
    """The sums that `finish` takes, for each output and option."""
    real, imaginary = terms.real.copy(), terms.imag.copy()
    weighted = np.array([factors, factors * _SIGNS[: len(z)], factors * z])
    sizes, weights = abs(real) + abs(imaginary), abs(factors)
    sums = np.empty((5, len(factors), terms.shape[1]))
    sums[:3] = _over_nodes(weighted.real, imaginary) + _over_nodes(weighted.imag, real)
    sums[3], sums[4] = _over_nodes(weights, sizes), weights[:, -1] * sizes[-1]
    return sums


def _over_nodes(factors: Any, terms: Any) -> Any:
    """In small real products: a larger one wakes the threads of BLAS, which stall on a busy machine."""
    return factors[..., 0].copy() @ terms if factors.shape[-1] == 1 else (factors * terms).sum(-2)
