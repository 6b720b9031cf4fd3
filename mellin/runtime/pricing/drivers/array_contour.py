"""One leg of a batch by the contour, with NumPy. The indices are [node, option] or [output, node, option].

Strikes of one market share a path where they can, since their terms differ only by exp(offset·(k - path.k)).
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import anywhere, largest, zeros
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
from mellin.runtime.pricing.drivers.array_batch import Batch, LegValues, all_accurate, subset
from mellin.runtime.pricing.greek_multipliers import compensator_of, fill_multipliers
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.packs import Market, varies
from mellin.runtime.pricing.tolerances import COARSE_STEP_SIZE, SHARED_PATH_MARGIN, most_nodes

NODES_AT_ONCE = 96
"""The nodes are computed in segments of this many. It is even, so that the signs alternate across segments.

One segment reaches u = 9 in the first pass, 4,000 widths from the crossing, which serves most integrands.
"""

MOST_SHARED_PATHS = 12
"""The most paths that the strikes of one market share, before those that are left get one each.

Strikes that are far apart would otherwise be integrated one at a time. Twelve shared paths cost about as much
for each strike as a path of its own.
"""

PATHS_AT_ONCE = 2048
"""The most options that are integrated together on separate paths. Each array of terms then takes 3 MB."""

_INDICES = np.arange(float(NODES_AT_ONCE))[:, None]
_SIGNS = (-1.0) ** _INDICES
_PRICE_MULTIPLIER = np.ones((1, 1, 1))
"""The n and the (-1)ⁿ of the nodes of a segment, and the multiplier where the price is the only output."""


def leg_by_contour(batch: Batch, index: int, has_leg: Any, log_accuracy: float) -> Iterator[LegValues]:
    """One pass over the leg of this index, for the options of the mask. It yields them in groups."""
    is_finite = has_leg & np.isfinite(batch.moneyness[index].k)
    if anywhere(overflowed := has_leg ^ is_finite):
        yield LegValues(overflowed.nonzero()[0], 0.0, 0.0, np.inf)
    on_paths = _on_separate_paths if varies(batch.shared_pack) else _on_shared_paths
    yield from on_paths(batch, index, is_finite.nonzero()[0], log_accuracy)


def _on_separate_paths(batch: Batch, index: int, pending: Any, log_accuracy: float) -> Iterator[LegValues]:
    step_size = trapezoid_step(log_accuracy)
    for start in range(0, len(pending), PATHS_AT_ONCE):
        chosen = pending[start : start + PATHS_AT_ONCE]
        group = subset(batch, chosen)
        path = hyperbola_for(group.market, group.legs[index], group.moneyness[index].k, step_size)
        yield LegValues(chosen, path.crossing, *_integrate(group, index, path, log_accuracy))


def _on_shared_paths(batch: Batch, index: int, pending: Any, log_accuracy: float) -> Iterator[LegValues]:
    """A path is made for the smallest |k| left, whose terms decay slowest. Nearby strikes then try it."""
    step_size = trapezoid_step(log_accuracy)
    for _ in range(MOST_SHARED_PATHS):
        if not len(pending):
            return
        k = batch.moneyness[index].k[pending]
        path = hyperbola_for(batch.market, batch.legs[index], k.item(abs(k).argmin()), step_size)
        served = is_worth_trying(path, k) | (k == path.k)
        chosen = pending[served]
        group = subset(batch, chosen)
        values, errors = _integrate(group, index, path, log_accuracy)
        accurate, k = all_accurate(values, SHARED_PATH_MARGIN * errors), group.moneyness[index].k
        is_too_coarse = step_size > COARSE_STEP_SIZE and anywhere((k == path.k) & ~accurate)
        done = accurate | is_as_good(path, k) | is_too_coarse
        if anywhere(~done):
            # The others stay pending, and get a path that is nearer to them.
            served[np.flatnonzero(served)[~done]] = False
            chosen, values, errors = chosen[done], values[:, done], errors[:, done]
        yield LegValues(chosen, path.crossing, values, errors)
        pending = pending[~served]
    yield from _on_separate_paths(batch, index, pending, log_accuracy)


def _integrate(batch: Batch, index: int, path: Hyperbola, log_accuracy: float) -> tuple[Any, Any]:
    """The values and errors of a leg, a segment of nodes at a time until the terms are negligible."""
    step_size, moneyness = trapezoid_step(log_accuracy), batch.moneyness[index]
    negligible, is_shared = negligible_share(step_size), type(path.k) is float
    fewest = int(largest(np.nan_to_num(path.truncation_point)) / step_size) + 1 if law.needs_path_scan else 0
    # A rule that cannot resolve the integrand gets one segment, after which its error is infinite.
    most = most_nodes(log_accuracy) if anywhere(resolves_oscillation(path, step_size)) else 1
    signed, magnitude = np.zeros((4, batch.outputs, batch.size)), np.zeros((batch.outputs, batch.size))
    for start in range(0, most, NODES_AT_ONCE):
        offset, weighted = _weighted_integrands(batch, index, path, (start + _INDICES) * step_size)
        z, count, last = path.crossing + offset, NODES_AT_ONCE, 0
        if is_shared and not start:
            # Shifting the terms to each strike is the costly part, so negligible ones are dropped first. The
            # integrand with the fewest poles decays most slowly.
            _, slowest = weighted[0]
            count = min(max(_count_of_nodes(slowest, z, batch.outputs, negligible), fewest), NODES_AT_ONCE)
        multipliers = _multipliers(batch.market, z[:count], batch.outputs)
        shifts = _shift_factors(offset[:count], moneyness.k - path.k) if is_shared else None
        for weight, integrand in weighted:
            terms = multipliers * integrand[:count]
            its_signed, its_magnitude, its_last = _segment_sums(terms, z[:count], shifts, start)
            signed += weight * its_signed
            magnitude += abs(weight) * its_magnitude
            last = last + abs(weight) * its_last
        may_stop = start + NODES_AT_ONCE >= fewest
        if count < NODES_AT_ONCE or (may_stop and not anywhere(last > negligible * magnitude)):
            break
    total, alternating, out_of_phase, slope = signed
    sums = NodeSums(total, alternating, out_of_phase, slope, magnitude, last)
    return leg_integral(batch.market, path, moneyness, step_size, sums)


def _weighted_integrands(batch: Batch, index: int, path: Hyperbola, u: Any) -> tuple[Any, list[Any]]:
    """At the nodes u: z - crossing, and each weight of the step that is not 0, with its integrand."""
    leg, weighted = batch.legs[index], []
    offset, integrand = integrand_at(batch.market, leg, path, np.cosh(u), np.sinh(u))
    if u.item(0) == 0:
        integrand[0] /= 2
    for j, pole in enumerate(leg.poles):
        integrand, weight = integrand / from_pole(path, pole, offset), batch.option_pack[leg.weights_at + j]
        if anywhere(weight != 0):
            weighted.append((weight, integrand))
    return offset, weighted or [(0.0, integrand)]


def _count_of_nodes(integrand: Any, z: Any, outputs: int, negligible: float) -> int:
    """The nodes that matter, and one more. For Greeks, z² stands for the multipliers."""
    sizes = abs(integrand) * (1 + abs(z)) ** 2 if outputs > 1 else abs(integrand)
    significant = (sizes > negligible * sizes.sum()).nonzero()[0]
    return significant.item(-1) + 2 if len(significant) else NODES_AT_ONCE


def _multipliers(market: Market, z: Any, outputs: int) -> Any:
    if outputs == 1:
        return _PRICE_MULTIPLIER
    out = zeros(outputs)
    fill_multipliers(out, market, compensator_of(market), 0, z)
    return np.array(np.broadcast_arrays(*out))


def _shift_factors(offset: Any, distance: Any) -> tuple[Any, Any, Any]:
    """The real part, the imaginary part and the modulus of exp(offset·distance).

    They come from the tangent of half the angle, since NumPy vectorises the tangent but not the sine.
    """
    tangent, modulus = np.tan(offset.imag / 2 * distance), np.exp(offset.real * distance)
    doubled = 2 * modulus / (1 + tangent * tangent)
    return doubled - modulus, doubled * tangent, modulus


def _segment_sums(terms: Any, z: Any, shifts: Any, start: int) -> tuple[Any, Any, Any]:
    """The `NodeSums` of the segment from node `start` on: the first four stacked, and the other two."""
    alternating, n = terms * _SIGNS[: len(z)], start + _INDICES[: len(z)]
    signed, sizes = np.array([terms, alternating, alternating * (1j * n), terms * z]), abs(terms)
    if shifts is None:
        return signed.imag.sum(2), sizes.sum(1), sizes[:, -1]
    # Two real products replace a complex one. A larger product would start the threads of BLAS, which are
    # slow on a busy machine.
    (real, imaginary, modulus), signed = shifts, signed[..., 0]
    sums = signed.real.copy() @ imaginary + signed.imag.copy() @ real
    return sums, sizes[..., 0].dot(modulus), sizes[:, -1] * modulus[-1]
