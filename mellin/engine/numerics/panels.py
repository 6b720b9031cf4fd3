"""Adaptive Gauss-Legendre quadrature of one fold: for slow decay, huge arguments and pinching poles."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from mpmath.calculus.quadrature import GaussLegendre

from mellin.numerics.integral_problem import IntegralProblem
from mellin.numerics.quadrature.gauss_legendre_rule import Path, Segment
from mellin.numerics.quadrature.integrand_modulus import Profile
from mellin.runtime.arithmetic.precision import LOG_10, log_modulus, mp, working_precision
from mellin.runtime.refinement import Approximation
from mellin.runtime.sums.term_selection import OutOfReach

MAX_WORK = 15_000_000
"""Values of the integrand, times the working digits to the power 3/2."""

_LONGEST_LEVEL = 2000
_BREAKS = (0, *(2.0**k for k in range(-1, 12)))


@dataclass(frozen=True)
class Panels:
    """The rule for one problem."""

    problem: IntegralProblem
    profile: Profile

    @cached_property
    def _path(self) -> Path:
        return Path(self.problem, self.profile)

    @cached_property
    def peak(self) -> float:
        """About the logarithm of the integral of the modulus."""
        path = self._path
        rows, reach = np.array(self.profile.heights() or [0]), np.geomspace(1e-2, path.corner, 100)
        heights = (rows[:, None] + [*reach, *-reach]).reshape(-1, 1)
        straight = self.profile.sizes(path.origin + 1j * heights).max() + math.log(path.corner)
        bent = (leg.sizes(self.profile)[1].max() for half in (1, -1) for leg in path.legs(half))
        return float(max(straight, *bent))

    def attempt(self, floor: float, effort: float = 1) -> Approximation:
        """The integral, with an error of about exp(floor), within a share `effort` of the limits."""
        mirrored, path = self.problem.is_mirrored, self._path
        breaks = sorted({0.0, path.corner, -path.corner, *self.profile.heights()})
        legs = [leg for half in ((1,) if mirrored else (1, -1)) for leg in path.legs(half)]
        # The phases of the factors are as large as |z| log |z|, and must cancel.
        phases = 2 * math.log(max(abs(leg.start) for leg in legs))
        with working_precision(self.problem.goal.working_digits(max(self.peak - floor, 0) + phases)):
            rule = _Adaptive(mp.exp(floor) / 100, MAX_WORK * effort)
            for low, high in pairwise(height for height in breaks if height >= 0 or not mirrored):
                rule.add(lambda t: self._integrand(mp.mpc(path.origin, t)), mp.mpf(low), mp.mpf(high))
            for leg in legs:
                self._add_leg(rule, leg, floor)
            value = rule.total / (2 * mp.pi)
            return Approximation(2 * value.real if mirrored else value, rule.error + mp.exp(floor))

    def _integrand(self, z: Any) -> Any:
        read, shape = self.problem.reader(), self.problem.shape
        read.known[shape.integral.variables[0]] = read(shape.point[0]) + z
        return read(shape.integrand)

    def _add_leg(self, rule: "_Adaptive", leg: Segment, floor: float) -> None:
        """At the distance scale·(e^u - 1), so that a power law decays exponentially in u."""
        span = mp.mpc(leg.towards) - leg.start
        step, end = span / abs(span) * leg.scale, mp.inf if leg.endless else mp.log1p(abs(span) / leg.scale)

        def along(u: Any) -> Any:
            with mp.extradps(int(u / LOG_10) + 1):
                stretch = mp.exp(u)
                return self._integrand(leg.start + step * (stretch - 1)) * stretch * step * -mp.j * leg.sign

        distances, sizes = leg.sizes(self.profile)
        matters = math.log1p(distances[sizes > floor - 5].max(initial=0) / leg.scale)
        # Along a level leg the rows of poles and zeros make the integrand oscillate all the way.
        if not span.imag and leg.scale * math.expm1(matters) > _LONGEST_LEVEL:
            raise OutOfReach("has a tail that decays too slowly")
        for low, high in pairwise(min(mp.mpf(u), end) for u in _BREAKS):
            rule.add(along, low, high)
            if high == end or (high > matters and log_modulus(along(high) * high) < floor - 3):
                return
        raise OutOfReach("has a tail that decays too slowly")


class _Adaptive:
    """A running integral, in which a panel is halved until its halves agree with it."""

    def __init__(self, tolerance: Any, work: float) -> None:
        self.total, self.error = mp.zero, mp.zero
        self._tolerance = tolerance
        self._nodes = _gauss_legendre(mp.prec, min(int(math.log2(mp.dps)) - 1, 7))
        self._panels_left = work / mp.dps**1.5 / len(self._nodes)

    def add(self, function: Callable[[Any], Any], low: Any, high: Any) -> None:
        pending = [(low, high, self._panel(function, low, high))]
        while pending:
            low, high, rough = pending.pop()
            middle = (low + high) / 2
            left, right = self._panel(function, low, middle), self._panel(function, middle, high)
            if (change := abs(left + right - rough)) <= self._tolerance:
                self.total, self.error = self.total + left + right, self.error + change
            else:
                pending += [(low, middle, left), (middle, high, right)]

    def _panel(self, function: Callable[[Any], Any], low: Any, high: Any) -> Any:
        self._panels_left -= 1
        if self._panels_left < 0:
            raise OutOfReach("needs more nodes than the limit")
        middle, radius = (low + high) / 2, (high - low) / 2
        return radius * mp.fdot((weight, function(middle + radius * x)) for x, weight in self._nodes)


@lru_cache(maxsize=8)
def _gauss_legendre(precision: int, degree: int) -> list[tuple[Any, Any]]:
    return list(GaussLegendre(mp).calc_nodes(degree, precision))
