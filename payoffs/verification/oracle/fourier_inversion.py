"""Expectations by Fourier inversion, for a model that has no density in closed form.

Each leg of the payoff gives the integral of exp(zk)·E[exp(zX)] times its Laplace transform. The evaluators
take such an integral along a hyperbola, by the trapezoid rule. Here the path is a polyline and the rule is
Gauss-Legendre. Each panel goes in whichever of three directions makes the integrand smallest: straight up,
or at 30° to either side once it is above the cumulant's singularities on that side.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from mpmath.calculus.quadrature import GaussLegendre

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import AccuracyError
from payoffs.language.payoff import Payoff, S
from payoffs.verification.oracle.continued_cumulant import PathCumulant
from payoffs.verification.oracle.double_exponential import Quadrature
from payoffs.verification.oracle.laplace_transforms import (
    PaidPower,
    TransformedLeg,
    base_and_legs,
    check_legs_add_up,
    collect_like_terms,
)
from payoffs.verification.oracle.oracle_inputs import function_of

GAUSS_LEGENDRE = GaussLegendre(mp)
"""mpmath's nodes and weights. Its rule of degree d has 3·2^(d - 1) nodes."""

_LOG_OF_ZERO = -(10**7)
"""An integrand whose logarithm falls this low on the real axis belongs to a level beyond the support of the
law, and its integral counts as 0. Any number far below the logarithm of a price serves."""

_FARTHEST_CROSSING = 2**48
"""In an infinite strip, the path crosses the real axis at most this far from a pole."""

_MAX_PANELS = 3000
"""The panels that are tried before the integral is given up."""

_MAX_EXPONENT_CHANGE = 24
"""The most by which the exponent may change over a panel, in modulus. That is about four oscillations, which
the first rule, of 24 nodes, already resolves. A larger value would make more panels fail and be halved."""

_PROBES, _PROBE_RATIO = 60, 1.05
"""A characteristic function that oscillates may rise again above the end of a path. So it is probed at 60
points, each 5% above the last, up to 18 times the Im z of the end."""


def zero_within_rounding(log_moneyness: Any) -> Any:
    """A logarithm that is 0 but for rounding errors, as exactly 0: the density may be singular there.

    The 1000 units are a safe margin for the few operations that gave it.
    """
    return log_moneyness if abs(log_moneyness) > 1000 * mp.eps else mp.zero


def sum_of_quadratures(summands: Iterable[Quadrature]) -> Quadrature:
    return Quadrature(*(mp.fsum(column) for column in zip((0, 0, 0), *summands, strict=True)))


class FourierInversion:
    """Expectations in one market, where the final price is origin·exp(X)."""

    def __init__(self, cumulant: PathCumulant, tau: Any, origin: Any, bits: int) -> None:
        self._cumulant, self._tau, self._origin, self._bits = cumulant, tau, origin, bits

    def expectation(self, payoff: Payoff, values: Sequence[Any]) -> Quadrature:
        """The payoff's mean. Its legs come from the parser, so they are first compared with its text."""

        def value(expression: Any) -> Any:
            return function_of(payoff.parameters, expression)(*values)

        reference = mp.convert(value(payoff.reference))
        pays = function_of((S, *payoff.parameters), payoff.expression)
        monomials, legs = base_and_legs(payoff, value, reference)
        check_legs_add_up(monomials, legs, reference, self._origin, lambda price: pays(price, *values))
        integrals = []
        for leg in legs:
            integral, crossing = self._integral(leg)
            integrals.append(integral)
            monomials += [term for term in leg.missing_if_right if term.power > crossing]
            monomials += [term for term in leg.missing_if_left if term.power < crossing]
        moments = [self._moment(term, reference) for term in collect_like_terms(monomials)]
        return sum_of_quadratures(integrals + moments)

    def _integral(self, leg: TransformedLeg) -> tuple[Quadrature, Any]:
        """The integral of one leg, and where its path crosses the real axis."""
        k = zero_within_rounding(mp.log(self._origin / leg.level))
        integrand = _InversionIntegrand(self._cumulant, self._tau, k, leg.transform, leg.poles)

        def log_size(z: Any) -> Any:
            # The transform is taken off the axis, where it has no zeros. The last term is a penalty for
            # coming near a singularity, where the panels must be short.
            distance = integrand.distance_to_singularity(z)
            modulus = abs(leg.transform(mp.mpc(z, distance / 2)))
            return integrand.exponent(z).real + mp.log(modulus) - min(mp.log(distance), 0)

        candidates = list(self._candidate_crossings(leg))
        # Any crossing gives the same integral, so a third of the precision is enough to choose one.
        with mp.workprec(mp.prec // 3):
            crossing = min(candidates, key=log_size)
        if log_size(crossing) < _LOG_OF_ZERO:
            return Quadrature(0, 0, 0), crossing
        return _polyline_integral(crossing, integrand, self._bits), crossing

    def _candidate_crossings(self, leg: TransformedLeg) -> Iterator[Any]:
        """Real points between the singularities, whose distances from them fall by factors of √2.

        They run from the middle of each interval to 1/90 of that distance. In an interval that is longer than
        200 they go on for 50 more octaves, so as to get from the farthest crossing to below 1/100.
        """
        lower = max(self._cumulant.strip[0], leg.convergence_strip[0])
        upper = min(self._cumulant.strip[1], leg.convergence_strip[1])
        if not lower < upper:
            raise AccuracyError("the payoff needs a moment that is infinite")
        points = sorted({lower, upper, *(pole for pole in leg.poles if lower < pole < upper)})
        for left, right in pairwise(points):
            ends = [(end, inward) for end, inward in ((left, 1), (right, -1)) if mp.isfinite(end)]
            longest = min((right - left) / 2, mp.mpf(_FARTHEST_CROSSING))
            half_octaves = 114 if longest > 100 else 14
            for end, inward in ends:
                yield from (end + inward * longest * mp.mpf(2) ** (-j / 2) for j in range(half_octaves))

    def _moment(self, term: PaidPower, reference: Any) -> Quadrature:
        """The mean of a monomial. Each power of the logarithm is a derivative in the power of S."""

        def power_moment(z: Any) -> Any:
            return mp.exp(z * mp.log(self._origin / reference) + self._tau * self._cumulant(z).real)

        lower, upper = self._cumulant.strip
        if not (lower < term.power < upper or term.power == 0):
            raise AccuracyError("the payoff needs a moment that is infinite")
        # At the end of the strip the difference quotient is one-sided, and under FMLS it errs by the step to
        # the power α - 1. A step of 2^(-20·precision) is small enough for α down to about 1.05.
        options = {"direction": 1, "addprec": 20 * mp.prec} if term.power == lower else {}
        derivative = mp.diff(power_moment, term.power, term.logs, **options)
        value = term.coefficient * reference**term.power * derivative
        return Quadrature(value, 0, abs(value))


class _InversionIntegrand(NamedTuple):
    """exp(zk + τψ(z))·transform(z). The transform is singular only at `poles`, which are real."""

    cumulant: PathCumulant
    tau: Any
    k: Any
    transform: Callable[[Any], Any]
    poles: Sequence[Any]

    def exponent(self, z: Any, near: Any = None) -> Any:
        return z * self.k + self.tau * self.cumulant(z, near)

    def distance_to_singularity(self, z: Any) -> Any:
        return min(abs(z - point) for point in (*self.poles, *self.cumulant.strip))


def _polyline_integral(crossing: Any, integrand: _InversionIntegrand, bits: int) -> Quadrature:
    """1/2πi times the integral on a path through this real point, to about 2^-bits of its size.

    The lower half of the path mirrors the upper.
    """
    branch, log_scale = integrand.cumulant.branch_at(crossing), integrand.exponent(crossing).real
    panels: list[Quadrature] = []
    longest = integrand.distance_to_singularity(crossing)
    for _ in range(_MAX_PANELS):
        end = _next_corner(integrand, branch, longest)
        panel = _panel_integral(integrand, branch, end, log_scale, bits, mp.fsum(p.size for p in panels))
        if panel is None:
            longest = abs(end - branch.place) / 2
            continue
        panels.append(panel)
        # The panels grow geometrically, but stay in proportion to their distance from the real axis.
        longest = min(3 * abs(end - branch.place), 2 * end.imag)
        branch = integrand.cumulant.branch_at(end, branch)
        value, error, size = (total * mp.exp(log_scale) / mp.pi for total in sum_of_quadratures(panels))
        # The size of the rest is only estimated, so it must be ten bits below the tolerance.
        if _rest_is_negligible(integrand, branch, mp.ldexp(size, -bits - 10)):
            return Quadrature(value.imag, error, size)
    raise AccuracyError("the Fourier integral does not converge")


def _next_corner(integrand: _InversionIntegrand, branch: Any, longest: Any) -> Any:
    """The end of the next panel. The first is vertical, since the singularities lie on the real axis."""
    start, here = branch.place, integrand.exponent(branch.place, branch)
    sides = [side for side in (-1, 1) if mp.im(start) > integrand.cumulant.may_incline_above(side)]
    directions = [mp.j] + [mp.expjpi(0.5 - side / 6) for side in sides]
    while True:
        ends = [(integrand.exponent(end := start + longest * way, branch), end) for way in directions]
        there, end = min(ends, key=lambda pair: pair[0].real + mp.log(abs(integrand.transform(pair[1]))))
        if not abs(there - here) > _MAX_EXPONENT_CHANGE:
            return end
        longest /= 2


def _panel_integral(
    integrand: _InversionIntegrand, branch: Any, end: Any, log_scale: Any, bits: int, size_so_far: Any
) -> Quadrature | None:
    """The integral from the branch's place to `end`, over exp(log_scale), or None if the panel is too long.

    The nodes are doubled from 24 to 96, and once more for each 200 bits.
    """
    start, length = branch.place, end - branch.place

    def term(t: Any) -> Any:
        z = start + t * length
        return mp.exp(integrand.exponent(z, branch) - log_scale) * integrand.transform(z) * length

    previous = mp.inf
    for degree in range(4, 7 + bits // 200):
        terms = [weight * term(t) for t, weight in GAUSS_LEGENDRE.get_nodes(0, 1, degree, mp.prec)]
        value, size = mp.fsum(terms), mp.fsum(terms, absolute=True)
        # The whole change counts as the error: a small share of the integrand may converge last.
        if (error := abs(value - previous)) <= mp.ldexp(size + size_so_far, -bits):
            return Quadrature(value, error, size)
        previous = value
    return None


def _rest_is_negligible(integrand: _InversionIntegrand, branch: Any, negligible: Any) -> bool:
    """Whether the rest of the path, straight up from here, is negligible. It is about |integrand|·Im z."""
    for _ in range(_PROBES):
        z = branch.place
        if not abs(mp.exp(integrand.exponent(z, branch)) * integrand.transform(z) * z.imag) <= negligible:
            return False
        if not integrand.cumulant.oscillates:
            break
        branch = integrand.cumulant.branch_at(mp.mpc(z.real, z.imag * _PROBE_RATIO), branch)
    return True
