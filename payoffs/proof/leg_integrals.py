"""The integrand exp(kz + τψ(z))·P(z) of a leg, and its integral from a point z₀ outward along the ray t·z₀.

All of it rests on the model's bound, which makes t·d/dt of the exponent a sum of powers of t ≥ 1.

The integral of a leg along a path that leaves the real axis at a saddle point and then runs downhill.

Every such path that passes no singularity gives the same integral, by THE DEFORMATION. The choices made here
decide only the speed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, chain, islice, pairwise
from typing import Any, NamedTuple

from mellin.proof.ball_quadrature import GaussIntegrator, lowest_point
from mellin.proof.balls import acb, arb, disc, fmpq
from mellin.proof.holomorphic import centred, suspect_boxes
from payoffs.proof.ball_law import BallLaw, is_in_sector

_UNBOUNDED = arb("inf")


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
    """P is the sum of `poles`. `heads` is that sum with every pole moved to 0, which P approaches far out.

    The weights of `heads` are added up exactly, so a payoff without a jump has no head of order 1.
    """

    law: BallLaw
    tau: arb
    k: arb
    poles: tuple[Pole, ...]
    heads: tuple[Pole, ...]

    def exponent(self, z: Any) -> Any:
        return self.law.cumulant(z) * self.tau + z * self.k

    def __call__(self, z: acb) -> acb:
        return centred(self.exponent, z).exp() * sum(pole.at(z) for pole in self.poles)


def tail(f: LegIntegrand, start: acb) -> acb:
    """A ball that holds the integral from `start` to infinity. It is infinite where no bound applies yet."""
    height = start.imag
    if not is_in_sector(start):
        return disc(_UNBOUNDED)
    leading, remainder = _rates(f.law, f.tau, f.k, start)
    growth = _greatest([(a.real, p) for a, p in leading] + remainder)
    if not growth.is_finite():
        return disc(_UNBOUNDED)
    # Moving a pole from p to 0 changes 1/(z - p)^n by at most n·|p|/(Im z)^(n + 1).
    moved = (
        abs(n * w * p) / height ** (n + 1) * _power_integral(growth - n - 1)
        for w, p, n, _ in f.poles
        if not p.is_zero()
    )
    heads = (head.at(start) * _head_integral(leading, remainder, growth, head.order) for head in f.heads)
    return f.exponent(start).exp() * start * (sum(heads) + disc(sum(moved, arb(0))))


def has_no_atom(law: BallLaw) -> bool:
    """Whether the bound proves that the characteristic function decays, so that the law has no atom."""
    leading, remainder = _rates(law, arb(1), arb(0), acb(0, arb(2) ** 2**20))
    return bool(_greatest([(a.real, p) for a, p in leading] + remainder) < 0)


Rates = list[tuple[Any, fmpq]]


def _rates(law: BallLaw, tau: arb, k: arb, start: acb) -> tuple[Rates, Rates]:
    """At z = t·start, z·(k + τψ′(z)) is within Σ b·t^q of Σ a·t^p. These are the (a, p) and the (b, q)."""
    leading = [(tau * a * start ** acb(p + 1), p + 1) for a, p in law.leading]
    leading += [] if k.is_zero() else [(k * start, fmpq(1))]
    return leading, [(tau * b * abs(start) * start.imag ** arb(q), q + 1) for b, q in law.remainder]


def _greatest(terms: Sequence[tuple[arb, fmpq]]) -> arb:
    """THE GROWTH BOUND: a number that Σ c·t^p never exceeds for t ≥ 1, by Abel's summation."""
    rising = sorted({p for _, p in terms if p > 0}, reverse=True)
    if not all(total <= 0 for total in accumulate(sum(c for c, q in terms if q == p) for p in rising)):
        return _UNBOUNDED
    return sum((c if p >= 0 else c.max(0) for c, p in terms), arb(0)).upper()


def _power_integral(exponent: arb) -> arb:
    """The integral of t^exponent over t ≥ 1."""
    return -1 / (exponent + 1) if exponent < -1 else _UNBOUNDED


def _head_integral(leading: Rates, remainder: Rates, growth: arb, order: arb) -> acb:
    """The integral of exp(E(t) - E(1))/t^order over t ≥ 1, where E is the exponent along the ray.

    At k = 0 under Variance Gamma the integrand may fall like t^-1.001, and no path is long enough for THE RAY
    BOUND. There t·E′(t) is nearly constant, and THE POWER-LAW TAIL gives the integral itself.
    """
    if all(p <= 0 for _, p in leading + remainder):
        rate = sum((a for a, p in leading if p == 0), acb(1 - order))
        doubt = sum((abs(a) for a, p in leading if p < 0), arb(0)) + sum(b for b, _ in remainder)
        if rate.real + doubt < 0:
            return -1 / rate + disc(doubt / (rate.real * (rate.real + doubt)))
    return disc(_power_integral(growth - order))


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
