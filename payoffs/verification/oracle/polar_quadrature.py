"""The boundaries of a payoff as curves in a plane of independent variables, and where circles meet them.

The expectation of a payoff of two assets, as it was typed, by quadrature against their joint density.

In independent variables y the density is exp(b·y) times a function of |y|: a Bessel function on a Gamma
clock. So the plane is swept by circles. Each is cut where it meets a boundary of the payoff, and the radii
are cut where those cuts appear or pass each other. The evaluators condition on the clock instead.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, pairwise
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import AccuracyError
from payoffs.verification.oracle.double_exponential import HalvingRule, refine_together
from payoffs.verification.oracle.fourier_inversion import RULE, Quadrature
from payoffs.verification.oracle.one_asset_oracle import Between, Beyond, Cut, Piece
from payoffs.verification.oracle.textbook_densities import BesselK

_SCAN = [j / 8 for j in range(-400, 401)]


class PlaneWave(NamedTuple):
    """size·exp(slope·y), where the slope and the point y are complex numbers that stand for vectors."""

    size: Any
    slope: Any


class Straight:
    """Where two terms of opposite signs cancel: the line slope·y = offset."""

    def __init__(self, one: PlaneWave, other: PlaneWave) -> None:
        self.slope, self.offset = one.slope - other.slope, mp.log(-other.size / one.size)
        self._distance = self.offset / abs(self.slope)
        self.tangent_radii = [abs(self._distance)]

    def angles(self, radius: Any) -> list[Any]:
        if radius <= abs(self._distance):
            return []
        return [mp.arg(self.slope) + side * mp.acos(self._distance / radius) for side in (1, -1)]


class Bent:
    """Where one term cancels two of the other sign. Its parameter t is the log of the ratio of those two."""

    def __init__(self, odd: PlaneWave, one: PlaneWave, other: PlaneWave) -> None:
        self._odd, self._one, self._other = odd, one, other

        def outward(t: Any) -> Any:
            return mp.diff(lambda s: abs(self._point(s)) ** 2, t)

        with mp.workprec(60):
            slopes = [(t, outward(t)) for t in (-1e6, *_SCAN, 1e6)]
        self._turns = [_root(outward, a, b) for (a, left), (b, right) in pairwise(slopes) if left * right < 0]
        self.tangent_radii = [abs(self._point(t)) for t in self._turns]

    def angles(self, radius: Any) -> list[Any]:
        def excess(t: Any) -> Any:
            return abs(self._point(t)) - radius

        ends = [
            self._beyond(excess, self._turns[0], -1),
            *self._turns,
            self._beyond(excess, self._turns[-1], 1),
        ]
        return [
            mp.arg(self._point(_root(excess, a, b))) for a, b in pairwise(ends) if excess(a) * excess(b) < 0
        ]

    @staticmethod
    def _beyond(excess: Callable[[Any], Any], start: Any, side: int) -> Any:
        return next(t for t in (start + side * 2**j for j in range(-3, 99)) if excess(t) > 0)

    def _point(self, t: Any) -> Any:
        odd, one, other = self._odd, self._one, self._other
        offsets = mp.log1p(mp.exp(t)) + mp.log(-one.size / odd.size), t + mp.log(one.size / other.size)
        return crossing((odd.slope - one.slope, other.slope - one.slope), offsets)


def curve_of(terms: Sequence[PlaneWave]) -> Straight | Bent | None:
    """Where the sum of the terms is zero, if anywhere."""
    fewer, more = sorted(([term for term in terms if side * term.size > 0] for side in (1, -1)), key=len)
    if not fewer:
        return None
    return Straight(fewer[0], more[0]) if len(more) == 1 else Bent(fewer[0], more[0], more[1])


def crossing(slopes: Sequence[Any], offsets: Sequence[Any]) -> Any:
    """The point y at which both slope·y = offset."""
    (a, b), (p, q) = slopes, offsets
    return mp.j * (q * a - p * b) / (a.conjugate() * b).imag


def _root(function: Callable[[Any], Any], low: Any, high: Any) -> Any:
    return mp.findroot(
        function, (low, high), solver="pegasus", tol=mp.eps * 2**10, maxsteps=400, verify=False
    )


Monomials = Sequence[tuple[Any, Any, Any]]
"""A coefficient and the powers of the two prices, for each term of a sum."""


class PlaneOracle:
    """The final prices are the `medians` times exp(Xᵢ)."""

    def __init__(self, model: Mapping[str, Any], tau: Any, medians: Sequence[Any], bits: int) -> None:
        rho, self._medians, self._bits = model["rho"], medians, bits
        # Xᵢ is the scalar product of y with these.
        self._axes = mp.mpc(model["sigma1"]), model["sigma2"] * mp.mpc(rho, mp.sqrt(1 - rho**2))
        self._tilt = crossing(self._axes, (model.get("theta1", 0), model.get("theta2", 0)))
        self._radial, self._scale = _radial_density(model.get("nu"), tau, abs(self._tilt), bits), mp.sqrt(tau)
        self._largest = mp.zero

    def expectation(
        self, pays: Callable[[Any, Any], Any], boundaries: Sequence[Monomials], tolerance: Any
    ) -> Quadrature:
        curves = [curve for terms in boundaries if (curve := curve_of(list(map(self._exponential, terms))))]
        lines = [curve for curve in curves if isinstance(curve, Straight)]
        corners = (
            abs(crossing((a.slope, b.slope), (a.offset, b.offset)))
            for a, b in combinations(lines, 2)
            if abs((a.slope.conjugate() * b.slope).imag) > mp.sqrt(mp.eps)
        )
        radii = sorted({mp.zero, *corners, *(radius for curve in curves for radius in curve.tangent_radii)})
        cuts = [
            Cut(radius) for radius, after in pairwise([*radii, mp.inf]) if after - radius > 2**20 * mp.eps
        ]
        pieces: list[Piece] = [
            Beyond(cuts[-1], self._scale, False),
            *(Between(*ends) for ends in pairwise(cuts)),
        ]

        def rule(piece: Piece) -> HalvingRule:
            def term(t: float) -> Any:
                node = piece.node(t)
                radius = node.cut.x + node.offset
                weight = node.weight * radius * self._radial(radius)
                return self._circle(
                    pays, radius, [x for curve in curves for x in curve.angles(radius)], weight
                )

            return HalvingRule(term, self._bits, piece.reach, span=2)

        self._largest = mp.zero
        rules = list(map(rule, pieces))
        refine_together(rules, tolerance, self._bits)
        return Quadrature(*(mp.fsum(getattr(r, a) for r in rules) for a in ("value", "change", "size")))

    def _exponential(self, monomial: Sequence[Any]) -> PlaneWave:
        c, p, q = monomial
        return PlaneWave(
            c * self._medians[0] ** p * self._medians[1] ** q, p * self._axes[0] + q * self._axes[1]
        )

    def _circle(self, pays: Callable[[Any, Any], Any], radius: Any, cuts: Sequence[Any], weight: Any) -> Any:
        """The integral over the angle, times the weight. One that hardly counts needs few nodes."""
        vectors = [(radius * vector.real, radius * vector.imag) for vector in (*self._axes, self._tilt)]

        def integrand(angle: Any) -> Any:
            cosine, sine = mp.cos_sin(angle)
            first, second, tilt = (mp.exp(x * cosine + y * sine) for x, y in vectors)
            return pays(self._medians[0] * first, self._medians[1] * second) * tilt

        angles = sorted(angle % (2 * mp.pi) for angle in cuts or (0, mp.pi))
        arcs = pairwise([*angles, angles[0] + 2 * mp.pi])
        return mp.fsum(self._arc(integrand, start, end, weight) for start, end in arcs)

    def _arc(self, integrand: Callable[[Any], Any], start: Any, end: Any, weight: Any) -> Any:
        previous = mp.zero
        for degree in range(2, 10):
            nodes = RULE.get_nodes(0, 1, degree, mp.prec)
            terms = [w * integrand(start + t * (end - start)) for t, w in nodes]
            value, size = (weight * (end - start) * mp.fsum(terms, absolute=x) for x in (False, True))
            # Doubling the nodes about doubles the digits. This counts on a factor of 1.5.
            change = abs(value - previous)
            if not size or change * mp.sqrt(change / size) <= mp.ldexp(max(size, self._largest), -self._bits):
                self._largest = max(self._largest, size)
                return value
            previous = value
        raise AccuracyError("the integral over an arc does not converge")


def _radial_density(nu: Any, tau: Any, tilt: Any, bits: int) -> Callable[[Any], Any]:
    if not nu:
        return lambda radius: mp.exp(-radius * radius / (2 * tau)) / (2 * mp.pi * tau)
    shape, decay = tau / nu, mp.sqrt(tilt**2 + 2 / nu)
    bessel, norm = (
        BesselK(shape - 1, bits),
        (2 / decay**2) ** (shape - 1) / (mp.pi * nu**shape * mp.gamma(shape)),
    )
    return lambda radius: norm * bessel(decay * radius)
