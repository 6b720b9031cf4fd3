"""The integral of a leg along a path that leaves the real axis at a saddle point and then runs downhill.

Every such path that passes no singularity gives the same integral, by THE DEFORMATION. The choices made here
decide only the speed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice, pairwise

from mellin.proof.ball_quadrature import GaussIntegrator
from mellin.proof.balls import acb, arb, disc
from mellin.proof.holomorphic import suspect_boxes
from mellin.proof.search import lowest_point
from payoffs.proof.tails import LegIntegrand, tail

_LEANS = (0, 0.5, -0.5, 0.125, -0.125)
"""The run of a segment for each unit of its rise. Below tan 30°, so the path ends in the model's sector."""

_STRIDE = 1.5
"""The length of a segment for each unit of the height at which it starts."""

_MOST_SUSPECTS = 200
"""How many boxes are halved to clear one segment. A singularity very near it takes a few dozen."""


@dataclass(frozen=True)
class Saddle:
    """Where a path starts, the length of its first segment, and about how large its integral is."""

    point: arb
    width: arb
    size: arb


def saddle_of(f: LegIntegrand, walls: Sequence[arb | None], ends: Sequence[arb]) -> Saddle:
    """The lowest point between any two neighbouring walls. `ends` are the finite ends of the strip."""

    def height(c: arb) -> arb:
        # The last term keeps the path clear of a branch point at which the cumulant is finite or nearly so.
        crowding = 1 + sum((1 + abs(c)) / abs(c - end) for end in ends)
        return f.exponent(acb(c)).real + (_transform_size(f, c) * crowding).log()

    points = [lowest_point(height, lower, upper) for lower, upper in pairwise(walls)]
    c = min(points, key=lambda point: height(point).mid())
    width = min(abs(c - x).mid() for x in (*ends, *(pole.place for pole in f.poles))) / 2
    peak = f.exponent(acb(c)).real
    while f.exponent(acb(c, width)).real < peak - 2:
        width /= 2
    return Saddle(c, width, (peak.exp() * _transform_size(f, c) * width).abs_upper())


def leg_integral(f: LegIntegrand, saddle: Saddle, tolerance: arb) -> arb:
    """(1/2πi) times the integral through the saddle. The lower half of the path mirrors the upper."""
    best = chernoff(f, saddle.point)
    # The way downhill may meet a singularity or a ridge of the cumulant, which the way straight up avoids.
    for leans in (_LEANS, (0,)):
        if best.rad() <= tolerance:
            break
        integrator = GaussIntegrator(f, tolerance)
        rest = partial(_rest, f, integrator, tolerance)
        path = corners(f, saddle, leans)
        path = path if f.law.is_built_in else _while_clear(f, path, integrator)
        found = integrator.to_infinity(path, rest).imag / arb.pi()
        best = found if found.is_finite() and not best.rad() < found.rad() else best
        if not (integrator.met_singularity or integrator.is_exhausted):
            break
    return best


def _while_clear(f: LegIntegrand, path: Iterator[acb], integrator: GaussIntegrator) -> Iterator[acb]:
    """The corners, for as long as the cumulant is proven analytic between the path and the vertical line."""
    yield (vertex := next(path))
    for start, end in pairwise(chain([vertex], path)):
        box = acb(vertex.real.union(start.real).union(end.real), start.imag.union(end.imag))
        if any(True for _ in islice(suspect_boxes(f.law.cumulant, [box]), _MOST_SUSPECTS, None)):
            integrator.met_singularity = True
            return
        yield end


def _rest(f: LegIntegrand, integrator: GaussIntegrator, tolerance: arb, corner: acb) -> acb:
    """The integral from a corner to infinity, along its own ray or else along the imaginary axis.

    A tiny k may not turn the path before a vast height, yet spoil the bound on every ray but that one.
    """
    if (found := tail(f, corner)).is_finite():
        f.law.check_bound(corner)
    elif (above := tail(f, foot := acb(0, corner.imag))).is_finite() and above.rad() <= tolerance / 2:
        f.law.check_bound(foot)
        return integrator.segment(corner, foot) + above
    return found


def chernoff(f: LegIntegrand, c: arb) -> arb:
    """CHERNOFF'S BOUND on the integral through c, which needs no path."""
    weight = sum(abs(w) * abs(c - p) ** (1 - n) for w, p, n, _ in f.poles)
    return disc(f.exponent(acb(c)).real.exp() * weight).real


def corners(f: LegIntegrand, saddle: Saddle, leans: Sequence[float] = _LEANS) -> Iterator[acb]:
    """Exact points without end. The segments grow, and each leads to the lowest point in reach."""
    directions = [acb(lean, 1) / abs(acb(lean, 1)) for lean in leans]
    corner, length = acb(saddle.point), saddle.width
    while True:
        yield corner
        reachable = ((corner + length * direction).mid() for direction in directions)
        corner = min(reachable, key=lambda z: f.exponent(z).real.mid())
        length = (corner.imag * _STRIDE).mid()


def _transform_size(f: LegIntegrand, c: arb) -> arb:
    """A bound on |P(c)| without zeros, whose logarithm is convex between the poles."""
    return sum(abs(w) / abs(c - p) ** n for w, p, n, _ in f.poles)
