"""The integral of exp(zk)·E[exp(zX)] times a transform, along straight panels with Gauss's rule.

The evaluators follow a hyperbola with the trapezoid rule, and rewrite the logarithms of a cumulant. This
path feels its way: each panel goes in whichever of three directions makes the integrand smallest. It
leans only above the singularities that the cumulant has off the real axis.

Prices by Fourier inversion, for a model that has no density in closed form.

This takes the payoff in pieces, and so first checks that the pieces add up to the payoff as it was typed.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from mpmath.calculus.quadrature import GaussLegendre

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import AccuracyError
from payoffs.language.payoff import Payoff, S
from payoffs.verification.oracle.continued_cumulant import Followed
from payoffs.verification.oracle.laplace_transforms import Gain, PaidPower, check_parts, gathered, parts_of
from payoffs.verification.oracle.oracle_inputs import function_of

MOST_PANELS = 3000

_STEEPEST = 24
"""The most by which the logarithm of the integrand may change over a panel, in modulus."""

RULE = GaussLegendre(mp)
"""Its degree d has 3·2^(d - 1) nodes."""

_LOOKOUTS = 60
"""The integrand may rise again above the end of a path, so it is looked at on this many higher points."""


class Integrand(NamedTuple):
    """exp(zk + τψ(z))·transform(z). The transform is singular only at `poles`, which are real."""

    cumulant: Followed
    tau: Any
    k: Any
    transform: Callable[[Any], Any]
    poles: Sequence[Any]

    def exponent(self, z: Any, near: Any = None) -> Any:
        return z * self.k + self.tau * self.cumulant(z, near)


class Quadrature(NamedTuple):
    """A value, its error, and the integral of the modulus."""

    value: Any
    error: Any
    size: Any


def upward_from(foot: Any, integrand: Integrand, bits: int) -> Quadrature:
    """The integral over 2πi on a path through this real point, to about 2^-bits of its size."""
    branch, floor = integrand.cumulant.branch_at(foot), integrand.exponent(foot).real
    parts: list[Quadrature] = []
    longest = min(abs(foot - point) for point in (*integrand.poles, *integrand.cumulant.strip))
    for _ in range(MOST_PANELS):
        end = _next_corner(integrand, branch, longest)
        part = _panel(integrand, branch, end, floor, bits, mp.fsum(p.size for p in parts))
        if part is None:
            longest = abs(end - branch.place) / 2
            continue
        parts.append(part)
        longest = min(3 * abs(end - branch.place), 2 * end.imag)
        branch = integrand.cumulant.branch_at(end, branch)
        value, error, size = (mp.fsum(column) * mp.exp(floor) / mp.pi for column in zip(*parts, strict=True))
        if _has_died_out(integrand, branch, mp.ldexp(size, -bits - 10)):
            return Quadrature(value.imag, error, size)
    raise AccuracyError("the Fourier integral does not converge")


def _next_corner(integrand: Integrand, branch: Any, longest: Any) -> Any:
    """The end of the next panel. The first is vertical, to get clear of the singularities."""
    start, here = branch.place, integrand.exponent(branch.place, branch)
    sides = [side for side in (-1, 1) if mp.im(start) > integrand.cumulant.clear_from(side)]
    directions = [mp.j] + [mp.expjpi(0.5 - side / 6) for side in sides]
    while True:
        ends = [(integrand.exponent(end := start + longest * way, branch), end) for way in directions]
        there, end = min(ends, key=lambda pair: pair[0].real + mp.log(abs(integrand.transform(pair[1]))))
        if not abs(there - here) > _STEEPEST:
            return end
        longest /= 2


def _panel(
    integrand: Integrand, branch: Any, end: Any, floor: Any, bits: int, before: Any
) -> Quadrature | None:
    """The integral to a corner, over exp(floor), or None if the panel is too long for the rule."""
    start, length = branch.place, end - branch.place

    def term(t: Any) -> Any:
        z = start + t * length
        return mp.exp(integrand.exponent(z, branch) - floor) * integrand.transform(z) * length

    previous = mp.inf
    for degree in range(4, 7 + bits // 200):
        terms = [weight * term(t) for t, weight in RULE.get_nodes(0, 1, degree, mp.prec)]
        value, size = mp.fsum(terms), mp.fsum(terms, absolute=True)
        # The whole change counts as the error: a small part of the integrand may converge last.
        if (error := abs(value - previous)) <= mp.ldexp(size + before, -bits):
            return Quadrature(value, error, size)
        previous = value
    return None


def _has_died_out(integrand: Integrand, branch: Any, negligible: Any) -> bool:
    """Whether the rest of the path, taken straight up from here, is negligible."""
    for _ in range(_LOOKOUTS):
        z = branch.place
        if not abs(mp.exp(integrand.exponent(z, branch)) * integrand.transform(z) * z.imag) <= negligible:
            return False
        if not integrand.cumulant.oscillates:
            break
        branch = integrand.cumulant.branch_at(mp.mpc(z.real, z.imag * 1.05), branch)
    return True


_NOTHING = -(10**7)
"""An integrand whose logarithm falls this low belongs to a level beyond the support of the law."""


class FourierOracle:
    """Expectations in one market, where the final price is median·exp(X)."""

    def __init__(self, cumulant: Followed, tau: Any, median: Any, bits: int) -> None:
        self._cumulant, self._tau, self._median, self._bits = cumulant, tau, median, bits

    def expectation(self, payoff: Payoff, values: Sequence[Any]) -> Quadrature:
        def value(expression: Any) -> Any:
            return function_of(payoff.parameters, expression)(*values)

        reference, pays = (
            mp.convert(value(payoff.reference)),
            function_of((S, *payoff.parameters), payoff.expression),
        )
        whole, gains = parts_of(payoff, value, reference)
        check_parts(whole, gains, reference, lambda price: pays(price, *values))
        parts = []
        for gain in gains:
            part, foot = self._integral(gain)
            parts.append(part)
            whole += [term for term in gain.to_the_right if term.power > foot]
            whole += [term for term in gain.to_the_left if term.power < foot]
        parts += [self._moment(term, reference) for term in gathered(whole)]
        return Quadrature(*(mp.fsum(column) for column in zip((0, 0, 0), *parts, strict=True)))

    def _integral(self, gain: Gain) -> tuple[Quadrature, Any]:
        """The integral of one part, and where its path crosses the real axis."""
        k, poles = mp.log(self._median / gain.level), gain.poles
        k = k if abs(k) > 1000 * mp.eps else mp.zero
        integrand = Integrand(self._cumulant, self._tau, k, gain.transform, poles)

        def height(z: Any) -> Any:
            distance = min(abs(z - point) for point in (*poles, *self._cumulant.strip))
            size = abs(gain.transform(mp.mpc(z, distance / 2)))
            return integrand.exponent(z).real + mp.log(size) - min(mp.log(distance), 0)

        feet = list(self._feet(gain))
        with mp.workprec(mp.prec // 3):
            foot = min(feet, key=height)
        if height(foot) < _NOTHING:
            return Quadrature(0, 0, 0), foot
        return upward_from(foot, integrand, self._bits), foot

    def _feet(self, gain: Gain) -> Iterator[Any]:
        """Points of the strip between the poles."""
        lower, upper = max(self._cumulant.strip[0], gain.gap[0]), min(self._cumulant.strip[1], gain.gap[1])
        if not lower < upper:
            raise AccuracyError("the payoff needs a moment that is infinite")
        points = sorted({lower, upper, *(pole for pole in gain.poles if lower < pole < upper)})
        for left, right in pairwise(points):
            ends = [(end, way) for end, way in ((left, 1), (right, -1)) if mp.isfinite(end)]
            longest = min((right - left) / 2, mp.mpf(2) ** 48)
            yield from (
                end + way * longest * mp.mpf(2) ** (-j / 2)
                for end, way in ends
                for j in range(14 + 100 * (longest > 100))
            )

    def _moment(self, term: PaidPower, reference: Any) -> Quadrature:
        """A power of the logarithm is a derivative in the power of S."""

        def power_moment(z: Any) -> Any:
            return mp.exp(z * mp.log(self._median / reference) + self._tau * self._cumulant(z).real)

        lower, upper = self._cumulant.strip
        if not (lower < term.power < upper or term.power == 0):
            raise AccuracyError("the payoff needs a moment that is infinite")
        # At the end of the strip a derivative is approached from inside, and only slowly.
        options = {"direction": 1, "addprec": 20 * mp.prec} if term.power == lower else {}
        value = (
            term.coefficient * reference**term.power * mp.diff(power_moment, term.power, term.logs, **options)
        )
        return Quadrature(value, 0, abs(value))
