"""Adaptive Gauss-Legendre quadrature of one fold, for slow decay and for poles that pinch the contour.

The path runs straight along the contour past every row of poles. Its two tails then lean towards the side
on which the integrand dies away, which by Cauchy's theorem turns oscillation into decay.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from mpmath.calculus.quadrature import GaussLegendre

from mellin.engine.numerics.problem import Problem
from mellin.engine.numerics.profile import Profile
from mellin.runtime.errors import InputError
from mellin.runtime.precision import mp, working
from mellin.runtime.sums.lattice import log_modulus, whole
from mellin.runtime.sums.plan import OutOfReach
from mellin.runtime.sums.summation import LOG_10, Estimate

MAX_WORK = 15_000_000
"""Values of the integrand, times the working digits to the power 3/2."""

_FURTHEST = 2048
_HIGHEST_CORNER = 4000
_ALONG_A_TAIL = np.geomspace(1e-2, 1e9, 300)


@dataclass(frozen=True)
class Panels:
    """The rule for one problem."""

    problem: Problem
    profile: Profile

    @cached_property
    def peak(self) -> float:
        """About the logarithm of the integral of the modulus."""
        rows, reach = np.array(self.profile.heights() or [0]), np.geomspace(1e-2, self._corner, 100)
        heights = (rows[:, None] + [*reach, *-reach]).reshape(-1, 1)
        return float(self.profile.sizes(1j * heights).max()) + math.log(self._corner)

    def attempt(self, floor: float, effort: float = 1) -> Estimate:
        """The integral, with an error of about exp(floor), within a share `effort` of the limits."""
        mirrored, corner = self.problem.is_mirrored, self._corner
        breaks = sorted({0.0, corner, -corner, *self.profile.heights()})
        with working(self.problem.goal.working_digits(max(self.peak - floor, 0) + 2 * math.log(corner))):
            rule = _Adaptive(mp.exp(floor) / 100, MAX_WORK * effort)
            for low, high in pairwise(height for height in breaks if height >= 0 or not mirrored):
                rule.add(lambda t: self._integrand(mp.mpc(0, t)), mp.mpf(low), mp.mpf(high))
            for half in (1,) if mirrored else (1, -1):
                self._add_tail(rule, half, floor)
            value = rule.total / (2 * mp.pi)
            return Estimate(2 * value.real if mirrored else value, rule.error + mp.exp(floor))

    def _integrand(self, z: Any) -> Any:
        read, shape = self.problem.reader(), self.problem.shape
        read.known[shape.integral.variables[0]] = read(shape.point[0]) + z
        return read(shape.integrand)

    def _add_tail(self, rule: "_Adaptive", half: int, floor: float) -> None:
        """Along z = corner·(±i + direction·(e^u - 1)), so that a power law decays exponentially in u."""
        direction, corner = mp.mpc(self._lean, half), self._corner

        def tail(u: Any) -> Any:
            # The phases of the factors are as large as |z|, and must cancel.
            with mp.extradps(int(u / LOG_10) + 1):
                stretch = mp.exp(u)
                z = corner * (mp.mpc(0, half) + direction * (stretch - 1))
                return self._integrand(z) * corner * stretch * direction / mp.mpc(0, half)

        matters = _ALONG_A_TAIL[self._tail_sizes(corner, half) > floor - 5].max(initial=0)
        for low, high in pairwise(_doubling()):
            rule.add(tail, mp.mpf(low), mp.mpf(high))
            if high > math.log1p(matters / corner) and log_modulus(tail(mp.mpf(high)) * high) < floor - 3:
                return
        raise OutOfReach("has a tail that decays too slowly")

    def _tail_sizes(self, corner: float, half: int) -> Any:
        z = 1j * half * corner + complex(self._lean, half) * _ALONG_A_TAIL
        return self.profile.sizes(z[:, None]) + np.log(abs(z))

    @cached_property
    def _corner(self) -> float:
        """The height at which the tails begin: past the saddle points, so that they do not climb."""
        corner = lowest = max(map(abs, self.profile.heights()), default=0) + 2.0
        while corner < lowest + _HIGHEST_CORNER:
            tails = [self._tail_sizes(corner, half) for half in (1, -1)]
            if not self._lean or all(sizes.max() < max(tails[0][0], tails[1][0]) + 15 for sizes in tails):
                return corner
            corner *= 1.5
        raise OutOfReach("oscillates too long")

    @cached_property
    def _lean(self) -> int:
        """The side on which the integrand decays: -1, 1, or 0 for neither."""
        product, read = self.problem.shape.integral.product, self.problem.reader()
        with working(self.problem.goal.guard + 30):
            gammas = [(read(gamma.form.slopes[0]), gamma.power) for gamma in product.gammas]
            for side in (-1, 1):
                orders = [(abs(read(b.order.slopes[0])), abs(read(b.argument))) for b in product.bessels]
                factorial = sum(side * a * p for a, p in gammas) + sum(a for a, _ in orders)
                geometric = sum(side * a * p * mp.log(abs(a)) for a, p in gammas)
                geometric += sum(
                    side * read(p.exponent.slopes[0]) * mp.log(abs(read(p.base))) for p in product.powers
                )
                geometric += sum(a * mp.log(2 * a / z) for a, z in orders)
                if next((rate for rate in (factorial, geometric) if whole(mp.convert(rate)) != 0), 0) < 0:
                    return side
            self._check_straight_tails(read)
        return 0

    def _check_straight_tails(self, read: Any) -> None:
        """With no oscillation to help, the modulus itself must be integrable."""
        decay = self.problem.shape.decay
        if (decay.exponents(read, self.problem.shape.point) >= -1)[decay.rates(read) < 1e-12].any():
            raise InputError("the integral diverges: the integrand decays too slowly along this contour")


def _doubling() -> Iterator[float]:
    return iter([0, *(2.0**k for k in range(-1, _FURTHEST.bit_length()))])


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
