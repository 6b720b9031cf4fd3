"""A path for one fold on which the integrand decays instead of oscillating.

It runs parallel to the contour past every row of poles. Beyond them Cauchy's theorem lets it bend: towards
the side on which the integrand dies away, and for a huge argument first through the saddle points.

Adaptive Gauss-Legendre quadrature of one fold: for slow decay, huge arguments and pinching poles.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from mpmath.calculus.quadrature import GaussLegendre

from mellin.numerics.decay import FLAT
from mellin.numerics.integral_problem import Ending, IntegralProblem
from mellin.numerics.quadrature.integrand_modulus import Profile
from mellin.runtime.arithmetic.precision import LOG_10, log_modulus, mp, working_precision
from mellin.runtime.errors import InputError
from mellin.runtime.refinement import Approximation
from mellin.runtime.sums.index_forms import whole
from mellin.runtime.sums.term_selection import LARGEST_SIZE, OutOfReach

_HIGHEST_CORNER = 4000
_FAR = 40
"""A saddle point is worth a detour when it lies this many times as high as the poles."""
_ALONG_A_LEG = np.geomspace(1e-2, 1e9, 300)


@dataclass(frozen=True)
class Segment:
    """The straight line from `start` through `towards`, where it ends unless it is `endless`.

    The integrand falls from the start over a distance of about `scale`. `sign` is -1 if the path runs the
    other way.
    """

    start: complex
    towards: complex
    scale: float
    sign: int
    endless: bool = False

    @property
    def length(self) -> float:
        """The distance to `towards`."""
        return abs(self.towards - self.start)

    def sizes(self, profile: Profile) -> tuple[Any, Any]:
        """Distances from the start, and about the logarithm of what the leg holds near each."""
        distances = _ALONG_A_LEG[self.endless | (self.length > _ALONG_A_LEG)]
        z = self.start + (self.towards - self.start) / self.length * distances
        return distances, profile.sizes(z[:, None]) + np.log(distances + self.scale)


@dataclass(frozen=True)
class Path:
    """Measured from the contour's real point: straight from origin - i·corner to origin + i·corner."""

    problem: IntegralProblem
    profile: Profile

    def legs(self, half: int) -> list[Segment]:
        """The rest of the path, above the real axis for 1 and below it for -1."""
        if not self._saddles:
            return [self._tail(self.corner, half)]
        start, saddle = complex(self.origin, half * self.corner), self._saddles[half]
        # The direction of steepest descent, by Stirling's formula.
        angle = cmath.phase(complex(-self._lean * saddle.real, abs(saddle.imag))) / 2
        descent = complex(self._lean * math.sin(angle), half * math.cos(angle))
        valley = saddle - descent * saddle.imag / descent.imag / 2
        width = math.sqrt(abs(saddle) / -self._growth(self._lean)[0])
        return [
            Segment(start, valley, 1, half),
            Segment(saddle, valley, width, -half),
            Segment(saddle, saddle + descent * width, width, half, endless=True),
        ]

    def _tail(self, corner: float, half: int) -> Segment:
        start = complex(0, half * corner)
        return Segment(
            start, start + complex(self._lean, 0 if self._grows_upward else half), corner, half, endless=True
        )

    @cached_property
    def _grows_upward(self) -> bool:
        """Whether the integrand grows exponentially along the line, so that a loop must run level."""
        with working_precision(self.problem.goal.guard + 30):
            return bool(self.problem.shape.decay.rates(self.problem.reader()).min() < -FLAT)

    @cached_property
    def origin(self) -> float:
        """Level with the higher saddle point if no pole is in the way, so that little cancels."""
        shift = min((saddle.real for saddle in self._saddles.values()), key=abs, default=0.0)
        return shift if abs(shift) > 1 and np.isfinite(self._clearances(shift)).all() else 0.0

    def _clearances(self, shift: float) -> Any:
        return self.profile.clearances(np.array([shift + math.copysign(1, shift)]))

    @cached_property
    def _lowest_corner(self) -> float:
        return max(map(abs, self.profile.heights()), default=0) + 2.0

    @cached_property
    def corner(self) -> float:
        """The height at which the path bends. Plain tails begin so high that they do not climb."""
        corner = self._lowest_corner
        while corner < self._lowest_corner + _HIGHEST_CORNER:
            tails = [self._tail(corner, half).sizes(self.profile)[1] for half in (1, -1)]
            highest = max(tails[0][0], tails[1][0]) + 15
            if (
                self._saddles
                or self._grows_upward
                or not self._lean
                or all(sizes.max() < highest for sizes in tails)
            ):
                return corner
            corner *= 1.5
        raise OutOfReach("oscillates too long")

    @cached_property
    def _saddles(self) -> dict[int, complex]:
        """The far saddle point of each half. One near the real axis, or beyond it, need not be met."""
        factorial, geometric = self._growth(self._lean)
        if not factorial or self.problem.shape.integral.product.bessels or self.problem.ending is Ending.LOOP:
            return {}
        if (log_radius := -geometric / factorial) < math.log(_FAR * self._lowest_corner):
            return {}
        if log_radius + math.log(-factorial) > math.log(LARGEST_SIZE / 10):
            raise OutOfReach("meets numbers too large or too small")
        with working_precision(self.problem.goal.guard + 30):
            rates = self.problem.shape.decay.rates(self.problem.reader())
        tilts = np.clip(rates / -factorial, 0, math.pi / 4)
        return {
            half: math.exp(log_radius) * complex(-self._lean * math.sin(tilt), half * math.cos(tilt))
            for half, tilt in zip((1, -1), tilts, strict=True)
        }

    @cached_property
    def _lean(self) -> int:
        """The side on which the integrand decays: -1, 1, or 0 for neither."""
        for side in (-1, 1):
            if next(filter(None, self._growth(side)), 0) < 0:
                return side
        self._check_straight_tails()
        return 0

    def _growth(self, side: int) -> tuple[float, float]:
        """f and g such that the integrand is about exp(f·(r log r - r) + g·r) at a distance r to one side."""
        product, read = self.problem.shape.integral.product, self.problem.reader()
        with working_precision(self.problem.goal.guard + 30):
            gammas = [(read(gamma.form.slopes[0]), gamma.power) for gamma in product.gammas]
            orders = [(abs(read(b.order.slopes[0])), abs(read(b.argument))) for b in product.bessels]
            powers = [(read(p.exponent.slopes[0]), abs(read(p.base))) for p in product.powers]
            factorial = sum(side * a * p for a, p in gammas) + sum(a for a, _ in orders)
            geometric = sum(side * a * p * mp.log(abs(a)) for a, p in gammas)
            geometric += sum(side * a * mp.log(x) for a, x in powers)
            geometric += sum(a * mp.log(2 * a / z) for a, z in orders)
            return _unless_noise(factorial), _unless_noise(geometric)

    def _check_straight_tails(self) -> None:
        """With no oscillation to help, the modulus itself must be integrable."""
        if self.problem.ending is Ending.LOOP:
            raise InputError("the integral diverges: along the line, and on this radius along either loop")
        decay, read = self.problem.shape.decay, self.problem.reader()
        with working_precision(self.problem.goal.guard + 30):
            if (decay.exponents(read, self.problem.shape.point) >= -1)[decay.rates(read) < FLAT].any():
                raise InputError("the integral diverges: the integrand decays too slowly along this contour")


def _unless_noise(rate: Any) -> float:
    """A rate as a float that is 0 only if the rate is."""
    if whole(mp.convert(rate)) == 0:
        return 0.0
    return float(rate) or math.copysign(1e-300, mp.sign(rate))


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
