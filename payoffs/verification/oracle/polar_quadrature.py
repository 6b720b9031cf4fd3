"""The expectation of a payoff of two assets, as it was typed, by quadrature against their joint density.

In independent variables y the density is exp(b·y) times a function of |y|: a Bessel function on a Gamma
clock. So the plane is swept by circles. Each is cut where it meets a boundary of the payoff, and the radii
are cut where those cuts appear or pass each other. The evaluators condition on the clock instead.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, pairwise
from typing import Any

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import AccuracyError
from payoffs.verification.bessel import BesselK
from payoffs.verification.joint.boundaries import PlaneWave, Straight, crossing, curve_of
from payoffs.verification.oracle.fourier_inversion import RULE, Quadrature
from payoffs.verification.oracle.halving_rule import HalvingRule, refine_together
from payoffs.verification.pieces import Between, Beyond, Cut, Piece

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
