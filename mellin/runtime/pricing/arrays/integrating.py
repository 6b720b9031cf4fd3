"""One leg of a batch along contours. Nodes run down the arrays, and options across."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mellin.runtime.pricing.arrays.batch import Batch, Part, all_accurate, leg_in, subset, varies
from mellin.runtime.pricing.contour import Path, beyond, finish, is_near, node, path_for, step_for
from mellin.runtime.pricing.greeks import drift_sensitivity, multipliers
from mellin.runtime.pricing.market import Market
from mellin.runtime.pricing.policy import FLOAT_BUDGET, FLOAT_NODES
from mellin.runtime.pricing.primitives import epsilon, zeros

BLOCK = 96
"""Nodes per pass along a path. It is even, so that signs alternate across passes."""

_STEP = step_for(FLOAT_BUDGET.nats)
_PARAMETERS = np.arange(FLOAT_NODES)[:, None] * _STEP
_SIGNS = (-1.0) ** np.arange(BLOCK)[:, None]


def by_contour(batch: Batch, index: int, live: Any) -> Iterator[Part]:
    k = batch.moneyness[index][0]
    pending = (live & np.isfinite(k)).nonzero()[0]
    if len(lost := (live & ~np.isfinite(k)).nonzero()[0]):
        yield Part(lost, 0.0, 0.0, np.inf)
    if varies(batch.common) and len(pending):
        part = subset(batch, pending)
        path = path_for(part.market, leg_in(part, index), k[pending])
        yield Part(pending, path.vertex, *_integrate(part, index, path))
    elif len(pending):
        yield from _on_shared_paths(batch, index, pending)


def _on_shared_paths(batch: Batch, index: int, pending: Any) -> Iterator[Part]:
    """The smallest |k| needs the longest path, which then serves its neighbours too."""
    while len(pending):
        k = batch.moneyness[index][0][pending]
        path = path_for(batch.market, leg_in(batch, index), k.item(abs(k).argmin()))
        anchors = k == path.k
        near = anchors | is_near(path, k)
        values, errors = _integrate(subset(batch, pending[near]), index, path)
        done = anchors[near] | all_accurate(values, 2 * errors)
        near[near] = done
        yield Part(pending[near], path.vertex, values.compress(done, 1), errors.compress(done, 1))
        pending = pending[~near]


def _integrate(batch: Batch, index: int, path: Path) -> tuple[Any, Any]:
    k, blur = batch.moneyness[index]
    sums: Any = 0
    for start in range(0, FLOAT_NODES, BLOCK):
        offset, psi, terms = _terms(batch, index, path, start)
        z = path.vertex + offset
        factors = _factors(batch.market, z, psi, batch.outputs)
        # One path is cut where its terms end, before they are moved to each strike.
        count = _nodes_that_count(terms, z, batch.outputs) if type(path.k) is float and not start else len(z)
        shifted = terms[:count] * np.exp(offset[:count] * (k - path.k)) if type(path.k) is float else terms
        found = _node_sums(shifted, factors[:, :count], z[:count])
        sums = np.concatenate([sums[:4] + found[:4], found[4:]]) if start else found
        if count < BLOCK or not (sums[4] > epsilon() / 300 * sums[3]).any():
            break
    return finish(path, k, blur, _STEP, sums)


def _terms(batch: Batch, index: int, path: Path, start: int) -> tuple[Any, Any, Any]:
    """z - vertex, ψ(z) and the integrand, at the moneyness of the path."""
    leg = leg_in(batch, index)
    offset, psi, kernel = node(batch.market, leg, path, _PARAMETERS[start : start + BLOCK])
    if start == 0:
        kernel[0] /= 2
    terms = None
    for j, pole in enumerate(leg.poles):
        kernel, weight = kernel / beyond(path, pole, offset), batch.own[leg.weights + j]
        if type(weight) is np.ndarray or weight:
            terms = weight * kernel if terms is None else terms + weight * kernel
    return offset, psi, 0 * kernel if terms is None else terms


def _nodes_that_count(terms: Any, z: Any, outputs: int) -> int:
    sizes = abs(terms[:, 0] + 1j * terms[:, -1]) * ((1 + abs(z[:, 0])) ** 2 if outputs > 1 else 1)
    counting = (sizes > epsilon() / 300 * sizes.sum()).nonzero()[0]
    return min(counting.item(-1) + 2, BLOCK) if len(counting) else BLOCK


def _factors(market: Market, z: Any, psi: Any, outputs: int) -> Any:
    if outputs == 1:
        return np.ones((1, *z.shape), complex)
    out = zeros(outputs)
    multipliers(out, market, drift_sensitivity(market), 0, z, psi)
    return np.array(np.broadcast_arrays(*out))


def _node_sums(terms: Any, factors: Any, z: Any) -> Any:
    """The sums that `finish` takes, for each output and option."""
    weighted = np.concatenate([factors, factors * _SIGNS[: len(z)], factors * z])
    signed = _over_nodes(weighted, terms).imag.reshape(3, len(factors), -1)
    sizes, weights = abs(terms.real) + abs(terms.imag), abs(factors)
    return np.array([*signed, _over_nodes(weights, sizes), weights[:, -1] * sizes[-1]])


def _over_nodes(factors: Any, terms: Any) -> Any:
    return factors[:, :, 0].dot(terms) if factors.shape[2] == 1 else (factors * terms).sum(1)
