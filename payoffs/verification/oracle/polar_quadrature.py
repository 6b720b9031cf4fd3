"""The expectation of a payoff of two assets, as it was typed, by quadrature against their joint density.

In uncorrelated variables y the density is exp(b·y) times a function of |y|: a Gaussian, or a Bessel function
on a Gamma clock. So the integral is taken in polar coordinates. Each circle is cut where it meets a boundary
of the payoff, and the radii are cut where those points appear or pass each other. The evaluators condition
on the clock instead. A complex number stands for a vector of the plane, and a·y is the scalar product.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, pairwise
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import AccuracyError
from payoffs.verification.oracle.double_exponential import (
    Cut,
    FinitePiece,
    Piece,
    Quadrature,
    TailPiece,
    integral_over_pieces,
)
from payoffs.verification.oracle.fourier_inversion import GAUSS_LEGENDRE
from payoffs.verification.oracle.textbook_densities import BesselK

_ROUNDING_UNITS = 2**20
"""Two radii within this many rounding errors are one cut. It is a safe margin."""

_MIN_T = 2
"""Each radial rule looks at least as far as |t| = 2, which is within 1/1000 of the ends of a finite piece."""

_ARC_DEGREES = range(2, 10)
"""The Gauss rules that are tried on an arc, from 6 to 768 nodes."""

_SCANNED_PARAMETERS = (-1e6, *(j / 8 for j in range(-400, 401)), 1e6)
"""The parameters t at which a curved boundary is searched for extrema of |y|. Beyond |t| = 50 it is straight
to within e⁻⁵⁰, so one far point on each side is enough there. It bends over a range of about 1."""

_SCAN_BITS = 60
"""That search needs only signs, so about the precision of a float serves."""

Monomials = Sequence[tuple[Any, Any, Any]]
"""A coefficient and the powers of the two prices, for each term of a sum."""


class PolarQuadrature:
    """Expectations in one market, where the final prices are the `origins` times exp(Xᵢ)."""

    def __init__(self, parameters: Mapping[str, Any], tau: Any, origins: Sequence[Any], bits: int) -> None:
        rho, self._origins, self._bits = parameters["rho"], origins, bits
        # Xᵢ is the scalar product of y with the i-th axis, and the tilt is the b of the density.
        self._axes = mp.mpc(parameters["sigma1"]), parameters["sigma2"] * mp.mpc(rho, mp.sqrt(1 - rho**2))
        self._tilt = _intersection(self._axes, (parameters.get("theta1", 0), parameters.get("theta2", 0)))
        self._radial_density = _radial_density(parameters.get("nu"), tau, abs(self._tilt), bits)
        self._scale = mp.sqrt(tau)
        self._largest_arc = mp.zero

    def expectation(
        self, pays: Callable[[Any, Any], Any], boundaries: Sequence[Monomials], tolerance: Any
    ) -> Quadrature:
        """The payoff's mean. It must be analytic except where the monomials of a boundary add up to 0."""
        curves = [curve for terms in boundaries if (curve := _zero_set(list(map(self._exponential, terms))))]

        def circle(piece: Piece, t: float) -> Any:
            node = piece.node(t)
            radius = node.cut.x + node.offset
            angles = [angle for curve in curves for angle in curve.angles(radius)]
            return self._circle(pays, radius, angles, node.weight * radius * self._radial_density(radius))

        self._largest_arc = mp.zero
        return integral_over_pieces(circle, self._radial_pieces(curves), tolerance, self._bits, _MIN_T)

    def _radial_pieces(self, curves: Sequence["_StraightBoundary | _CurvedBoundary"]) -> list[Piece]:
        """The radii, cut where a circle touches a boundary or passes through the intersection of two."""
        lines = [curve for curve in curves if isinstance(curve, _StraightBoundary)]
        corners = (
            abs(_intersection((a.slope, b.slope), (a.offset, b.offset)))
            for a, b in combinations(lines, 2)
            if abs((a.slope.conjugate() * b.slope).imag) > mp.sqrt(mp.eps)
        )
        radii = sorted({mp.zero, *corners, *(radius for curve in curves for radius in curve.tangent_radii)})
        cuts = [Cut(r) for r, after in pairwise([*radii, mp.inf]) if after - r > _ROUNDING_UNITS * mp.eps]
        return [TailPiece(cuts[-1], self._scale), *(FinitePiece(*ends) for ends in pairwise(cuts))]

    def _exponential(self, monomial: Sequence[Any]) -> "_PlaneExponential":
        c, p, q = monomial
        coefficient = c * self._origins[0] ** p * self._origins[1] ** q
        return _PlaneExponential(coefficient, p * self._axes[0] + q * self._axes[1])

    def _circle(self, pays: Callable[[Any, Any], Any], radius: Any, cuts: Sequence[Any], weight: Any) -> Any:
        """The integral over the angle, times the weight. It is cut at these angles, or else in halves."""
        vectors = [(radius * vector.real, radius * vector.imag) for vector in (*self._axes, self._tilt)]

        def integrand(angle: Any) -> Any:
            cosine, sine = mp.cos_sin(angle)
            first, second, tilt = (mp.exp(x * cosine + y * sine) for x, y in vectors)
            return pays(self._origins[0] * first, self._origins[1] * second) * tilt

        angles = sorted(angle % (2 * mp.pi) for angle in cuts or (0, mp.pi))
        arcs = pairwise([*angles, angles[0] + 2 * mp.pi])
        return mp.fsum(self._arc(integrand, start, end, weight) for start, end in arcs)

    def _arc(self, integrand: Callable[[Any], Any], start: Any, end: Any, weight: Any) -> Any:
        """The weighted integral, to 2^-bits of the largest arc so far. So a small one needs few nodes."""
        previous = mp.zero
        for degree in _ARC_DEGREES:
            nodes = GAUSS_LEGENDRE.get_nodes(0, 1, degree, mp.prec)
            terms = [w * integrand(start + t * (end - start)) for t, w in nodes]
            factor = weight * (end - start)
            value, size = factor * mp.fsum(terms), factor * mp.fsum(terms, absolute=True)
            # Doubling the nodes about doubles the digits. The estimate assumes a factor of only 1.5.
            change, largest = abs(value - previous), max(size, self._largest_arc)
            if not size or change * mp.sqrt(change / size) <= mp.ldexp(largest, -self._bits):
                self._largest_arc = largest
                return value
            previous = value
        raise AccuracyError("the integral over an arc does not converge")


def _radial_density(nu: Any, tau: Any, tilt: Any, bits: int) -> Callable[[Any], Any]:
    """The factor of the density that depends on |y| alone. Without a `nu` there is no clock."""
    if not nu:
        return lambda radius: mp.exp(-radius * radius / (2 * tau)) / (2 * mp.pi * tau)
    shape, decay = tau / nu, mp.sqrt(tilt**2 + 2 / nu)
    bessel = BesselK(shape - 1, bits)
    norm = (2 / decay**2) ** (shape - 1) / (mp.pi * nu**shape * mp.gamma(shape))
    return lambda radius: norm * bessel(decay * radius)


class _PlaneExponential(NamedTuple):
    """coefficient·exp(slope·y), which is what a monomial in the two prices becomes."""

    coefficient: Any
    slope: Any


class _StraightBoundary:
    """Where two terms of opposite signs cancel: the line slope·y = offset."""

    def __init__(self, one: _PlaneExponential, other: _PlaneExponential) -> None:
        self.slope, self.offset = one.slope - other.slope, mp.log(-other.coefficient / one.coefficient)
        self._distance = self.offset / abs(self.slope)
        self.tangent_radii = [abs(self._distance)]

    def angles(self, radius: Any) -> list[Any]:
        """The angles at which the circle of this radius meets the boundary."""
        if radius <= abs(self._distance):
            return []
        return [mp.arg(self.slope) + side * mp.acos(self._distance / radius) for side in (1, -1)]


class _CurvedBoundary:
    """Where one term cancels two of the other sign. Its parameter t is the log of the ratio of those two."""

    def __init__(self, single: _PlaneExponential, one: _PlaneExponential, other: _PlaneExponential) -> None:
        self._single, self._one, self._other = single, one, other

        def slope(t: Any) -> Any:
            return mp.diff(lambda s: abs(self._point(s)) ** 2, t)

        with mp.workprec(_SCAN_BITS):
            slopes = [(t, slope(t)) for t in _SCANNED_PARAMETERS]
        self._extrema = [_root(slope, a, b) for (a, left), (b, right) in pairwise(slopes) if left * right < 0]
        self.tangent_radii = [abs(self._point(t)) for t in self._extrema]

    def angles(self, radius: Any) -> list[Any]:
        """The angles at which the circle of this radius meets the boundary: one at most between extrema."""

        def excess(t: Any) -> Any:
            return abs(self._point(t)) - radius

        def outside_circle(start: Any, side: int) -> Any:
            # |y| grows linearly in t, so doubling steps leave the circle long before their arbitrary limit.
            return next(t for t in (start + side * 2**j for j in range(-3, 99)) if excess(t) > 0)

        ends = [outside_circle(self._extrema[0], -1), *self._extrema, outside_circle(self._extrema[-1], 1)]
        roots = (_root(excess, a, b) for a, b in pairwise(ends) if excess(a) * excess(b) < 0)
        return [mp.arg(self._point(t)) for t in roots]

    def _point(self, t: Any) -> Any:
        single, one, other = self._single, self._one, self._other
        first_offset = mp.log1p(mp.exp(t)) + mp.log(-one.coefficient / single.coefficient)
        offsets = first_offset, t + mp.log(one.coefficient / other.coefficient)
        return _intersection((single.slope - one.slope, other.slope - one.slope), offsets)


def _zero_set(terms: Sequence[_PlaneExponential]) -> _StraightBoundary | _CurvedBoundary | None:
    """Where the sum of two or three terms is zero, if anywhere."""
    by_sign = ([term for term in terms if side * term.coefficient > 0] for side in (1, -1))
    fewer, more = sorted(by_sign, key=len)
    if not fewer:
        return None
    return _StraightBoundary(fewer[0], more[0]) if len(more) == 1 else _CurvedBoundary(fewer[0], *more[:2])


def _intersection(slopes: Sequence[Any], offsets: Sequence[Any]) -> Any:
    """The point y at which slope·y = offset for both lines."""
    (a, b), (p, q) = slopes, offsets
    return mp.j * (q * a - p * b) / (a.conjugate() * b).imag


def _root(function: Callable[[Any], Any], low: Any, high: Any) -> Any:
    """A bracketed root, to within 10 bits of the working precision."""
    tolerance = mp.eps * 2**10
    return mp.findroot(function, (low, high), solver="pegasus", tol=tolerance, maxsteps=400, verify=False)
