"""The integral of exp(zk)·E[exp(zX)] times a transform, along straight panels with Gauss's rule.

The evaluators follow a hyperbola with the trapezoid rule, and rewrite the logarithms of a cumulant. This
path feels its way: each panel goes in whichever of three directions makes the integrand smallest. It
leans only above the singularities that the cumulant has off the real axis.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mpmath.calculus.quadrature import GaussLegendre

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import AccuracyError
from payoffs.verification.oracle.continued_cumulant import Followed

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
