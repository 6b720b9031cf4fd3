"""The integral of one leg, exp(kz + Ψ(z))·P(z), along a polygon and then along a ray to infinity.

The polygon leaves the real axis at a saddle point and approximates the path of steepest descent. By THE
DEFORMATION, every such path that passes no singularity gives the same integral, so its choice decides only
the speed. Beyond its last corner z₀ the path is the ray t·z₀ for t ≥ 1. The integral over that ray is
bounded by means of THE MODEL'S BOUND, which makes t·d/dt of the exponent a sum of powers of t.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, chain, islice, pairwise
from typing import Any, NamedTuple

from mellin.proof.ball_quadrature import GaussIntegrator, golden_section_minimum
from mellin.proof.balls import acb, arb, disc, fmpq
from mellin.proof.holomorphic import possibly_singular_boxes, taylor_form
from payoffs.proof.ball_law import BallLaw, is_in_sector

_TANGENTS = (0, 0.5, -0.5, 0.125, -0.125)
"""The tangents of the angles from the vertical that a segment may have. All are below tan 30° = 0.577, so
that the path ends in the model's sector."""

_SEGMENT_RATIO = 1.5
"""The length of a segment over the Im z at which it starts. The singularities are on the real axis, so at a
fixed ratio every segment needs about as many nodes. The value is not critical: a larger one gives fewer
segments with more nodes each."""

_MAX_HALVED_BOXES = 200
"""How many boxes are halved to prove one segment clear of singularities. One very near it takes a few dozen,
and one that is in the way would take infinitely many."""

_MAX_FIRST_DECAY = 2
"""The first segment is shortened until the exponent falls by at most this along it, which for a Gaussian peak
is two standard deviations. Its length then measures the width of the peak."""

_LOG2_FAR_POINT = 2**20
"""Atoms are ruled out at Im z = 2^(2²⁰). Any point would be valid. At one so far out, the leading power of
the model's bound outweighs the others even if their exponents differ by only 10⁻⁴."""

_UNBOUNDED = arb("inf")

PowersOfT = list[tuple[Any, fmpq]]
"""A sum Σ c·t^p, as its pairs (c, p)."""


class Pole(NamedTuple):
    """weight/(side·(z - place))^order. Where the order is not whole, the place is a branch point."""

    weight: acb
    place: arb
    order: arb
    side: int

    def at(self, z: acb) -> acb:
        if self.order == 1:
            return self.side * self.weight / (z - self.place)
        inverse = self.side / (z - self.place)
        return self.weight * inverse.pow(self.order, analytic=not self.order.is_integer())


@dataclass(frozen=True)
class LegIntegrand:
    """exp(kz + Ψ(z))·P(z), where k is the moneyness and P, the leg's transform, is the sum of `poles`.

    For large z, P approaches the sum of `leading_terms`, in which every pole is moved to 0. Their weights are
    added up exactly, so a continuous payoff has no leading term of order 1.
    """

    law: BallLaw
    k: arb
    poles: tuple[Pole, ...]
    leading_terms: tuple[Pole, ...]

    def exponent(self, z: Any) -> Any:
        return self.law.cumulant(z) + z * self.k

    def __call__(self, z: acb) -> acb:
        return taylor_form(self.exponent, z).exp() * sum(pole.at(z) for pole in self.poles)


@dataclass(frozen=True)
class Saddle:
    """Where a path starts, the length of its first segment, and about how large its integral is."""

    point: arb
    width: arb
    size: arb


def saddle_of(f: LegIntegrand, interval_ends: Sequence[arb | None], strip_ends: Sequence[arb]) -> Saddle:
    """The real point at which the integrand is about least, in any interval between `interval_ends`.

    `strip_ends` are the finite ends of the strip.
    """

    def log_size(c: arb) -> arb:
        # This factor keeps the path clear of a branch point at which the cumulant is finite or nearly so.
        penalty = 1 + sum((1 + abs(c)) / abs(c - end) for end in strip_ends)
        return f.exponent(acb(c)).real + (_transform_size(f, c) * penalty).log()

    points = [golden_section_minimum(log_size, lower, upper) for lower, upper in pairwise(interval_ends)]
    c = min(points, key=lambda point: log_size(point).mid())
    width = min(abs(c - x).mid() for x in (*strip_ends, *(pole.place for pole in f.poles))) / 2
    peak = f.exponent(acb(c)).real
    while f.exponent(acb(c, width)).real < peak - _MAX_FIRST_DECAY:
        width /= 2
    return Saddle(c, width, (peak.exp() * _transform_size(f, c) * width).abs_upper())


def _transform_size(f: LegIntegrand, c: arb) -> arb:
    """A bound on |P(c)| that has no zeros, and whose logarithm is convex between the poles."""
    return sum(abs(w) / abs(c - p) ** n for w, p, n, _ in f.poles)


def leg_integral(f: LegIntegrand, saddle: Saddle, tolerance: arb) -> arb:
    """(1/2πi) times the integral through the saddle. The lower half of the path mirrors the upper."""
    best = chernoff_bound(f, saddle.point)
    # An inclined path may meet a singularity, or a region where the cumulant grows. A vertical one cannot.
    for tangents in (_TANGENTS, (0,)):
        if best.rad() <= tolerance:
            break
        integrator = GaussIntegrator(f, tolerance)
        path = descent_corners(f, saddle, tangents)
        if not f.law.is_built_in:
            path = _while_analytic(f, path, integrator)
        tail = partial(_beyond_corner, f, integrator, tolerance)
        found = integrator.to_infinity(path, tail).imag / arb.pi()
        if found.is_finite() and not best.rad() < found.rad():
            best = found
        if not (integrator.met_singularity or integrator.is_exhausted):
            break
    return best


def chernoff_bound(f: LegIntegrand, c: arb) -> arb:
    """CHERNOFF'S BOUND on the integral through c, which needs no path."""
    weight = sum(abs(w) * abs(c - p) ** (1 - n) for w, p, n, _ in f.poles)
    return disc(f.exponent(acb(c)).real.exp() * weight).real


def descent_corners(f: LegIntegrand, saddle: Saddle, tangents: Sequence[float] = _TANGENTS) -> Iterator[acb]:
    """The corners of an endless polygon. Each segment takes the direction in which the exponent is least."""
    directions = [acb(tangent, 1) / abs(acb(tangent, 1)) for tangent in tangents]
    corner, length = acb(saddle.point), saddle.width
    while True:
        yield corner
        candidates = ((corner + length * direction).mid() for direction in directions)
        corner = min(candidates, key=lambda z: f.exponent(z).real.mid())
        length = (corner.imag * _SEGMENT_RATIO).mid()


def _while_analytic(f: LegIntegrand, path: Iterator[acb], integrator: GaussIntegrator) -> Iterator[acb]:
    """The corners, for as long as the cumulant is proven analytic between the path and the vertical line."""
    yield (crossing := next(path))
    for start, end in pairwise(chain([crossing], path)):
        box = acb(crossing.real.union(start.real).union(end.real), start.imag.union(end.imag))
        past_the_limit = islice(possibly_singular_boxes(f.law.cumulant, [box]), _MAX_HALVED_BOXES, None)
        if next(past_the_limit, None) is not None:
            integrator.met_singularity = True
            return
        yield end


def _beyond_corner(f: LegIntegrand, integrator: GaussIntegrator, tolerance: arb, corner: acb) -> acb:
    """The integral from a corner to infinity, along its own ray or else along the imaginary axis.

    A tiny k may matter only at a vast Im z. Until then the path may incline to the side on which exp(kz)
    grows, and its rays have no bound. On the imaginary axis k has no effect on the modulus.
    """
    if (found := ray_integral(f, corner)).is_finite():
        f.law.check_bound(corner)
        return found
    on_axis = acb(0, corner.imag)
    if (above := ray_integral(f, on_axis)).is_finite() and above.rad() <= tolerance / 2:
        f.law.check_bound(on_axis)
        return integrator.segment(corner, on_axis) + above
    return found


def ray_integral(f: LegIntegrand, start: acb) -> acb:
    """THE RAY BOUND: a ball that holds the integral from `start` to infinity, or an infinite ball."""
    if not is_in_sector(start):
        return disc(_UNBOUNDED)
    leading, remainder = _exponent_rates(f.law, f.k, start)
    growth = _growth_bound(leading, remainder)
    if not growth.is_finite():
        return disc(_UNBOUNDED)
    # Moving a pole from p to 0 changes 1/(z - p)^n by at most n·|p|/(Im z)^(n + 1).
    errors = (
        abs(n * w * p) / start.imag ** (n + 1) * _power_integral(growth - n - 1)
        for w, p, n, _ in f.poles
        if not p.is_zero()
    )
    terms = (
        term.at(start) * _leading_term_integral(leading, remainder, growth, term.order)
        for term in f.leading_terms
    )
    return f.exponent(start).exp() * start * (sum(terms) + disc(sum(errors, arb(0))))


def has_no_atom(law: BallLaw) -> bool:
    """Whether the bound proves that the characteristic function decays, so that the law has no atom."""
    far_point = acb(0, arb(2) ** _LOG2_FAR_POINT)
    return bool(_growth_bound(*_exponent_rates(law, arb(0), far_point)) < 0)


def _exponent_rates(law: BallLaw, k: arb, start: acb) -> tuple[PowersOfT, PowersOfT]:
    """Sums Σ a·t^p and Σ b·t^q such that z·(k + Ψ′(z)) is within the second of the first at z = t·start."""
    leading = [(a * start ** acb(p + 1), p + 1) for a, p in law.leading]
    if not k.is_zero():
        leading.append((k * start, fmpq(1)))
    return leading, [(b * abs(start) * start.imag ** arb(q), q + 1) for b, q in law.remainder]


def _growth_bound(leading: PowersOfT, remainder: PowersOfT) -> arb:
    """THE GROWTH BOUND: a number that Σ Re(a)·t^p + Σ b·t^q never exceeds for t ≥ 1, by Abel's summation."""
    terms = [(a.real, p) for a, p in leading] + remainder
    rising = sorted({p for _, p in terms if p > 0}, reverse=True)
    if not all(total <= 0 for total in accumulate(sum(c for c, q in terms if q == p) for p in rising)):
        return _UNBOUNDED
    return sum((c if p >= 0 else c.max(0) for c, p in terms), arb(0)).upper()


def _power_integral(exponent: arb) -> arb:
    """The integral of t^exponent over t ≥ 1."""
    return -1 / (exponent + 1) if exponent < -1 else _UNBOUNDED


def _leading_term_integral(leading: PowersOfT, remainder: PowersOfT, growth: arb, order: arb) -> acb:
    """The integral of exp(E(t) - E(1))/t^order over t ≥ 1, where E is the exponent along the ray.

    At k = 0 under Variance Gamma the integrand may fall like t^-1.001, and no path is long enough for a bound
    on its modulus. There t·E′(t) is nearly constant, and THE POWER-LAW TAIL gives the integral itself.
    """
    if all(p <= 0 for _, p in leading + remainder):
        mu = sum((a for a, p in leading if p == 0), acb(1 - order))
        epsilon = sum((abs(a) for a, p in leading if p < 0), arb(0)) + sum(b for b, _ in remainder)
        if mu.real + epsilon < 0:
            return -1 / mu + disc(epsilon / (mu.real * (mu.real + epsilon)))
    return disc(_power_integral(growth - order))
