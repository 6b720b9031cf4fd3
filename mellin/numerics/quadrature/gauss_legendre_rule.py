"""Adaptive Gauss-Legendre quadrature of one fold, on a path along which the integrand decays.

It serves where the trapezoid rule would need too many nodes: for algebraic decay, for poles close to the
contour, and for huge arguments. The path is vertical until it has passed all the horizontal lines on which
poles lie. Beyond those, Cauchy's theorem lets it bend towards the side on which the integrand decays. For a
huge argument it first passes through the saddle points, which removes the oscillation.

Points are measured from the real point of the problem's contour. `half` is 1 for the upper half of the path
and -1 for the lower, and `side` is 1 for the right and -1 for the left. The constants are rules of thumb.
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

from mellin.numerics.decay import NEGLIGIBLE_RATE
from mellin.numerics.integral_problem import IntegralProblem, Tails
from mellin.numerics.quadrature.integrand_modulus import IntegrandModulus
from mellin.numerics.quadrature.trapezoid_rule import OUT_OF_RANGE, TOO_MANY_NODES, cheap_attempts
from mellin.runtime.arithmetic.precision import LOG_10, log_modulus, mp, working_precision
from mellin.runtime.errors import InputError
from mellin.runtime.refinement import Approximation
from mellin.runtime.sums.factor_functions import ABOVE_ZERO
from mellin.runtime.sums.index_forms import as_integer
from mellin.runtime.sums.term_selection import MAX_LOG_MODULUS, OutOfReach

_MAX_WORK = 15_000_000
"""The most values of the integrand, times the working digits to the power 3/2. It is a quarter of
`MAX_FUNCTION_WORK`, which counts each of an integrand's factors separately."""

_MAX_CORNER = 4000
_MAX_HORIZONTAL_LENGTH = 2000
"""Bounds on the parts of a path along which the integrand oscillates, so that a hopeless one fails soon."""

_CORNER_GROWTH = 1.5
"""The factor by which a corner is raised. A larger one takes fewer trials, but a longer vertical part."""

_FAR_SADDLE = 40
"""A saddle point must be so many times as far away as the lowest corner, for Stirling's formula to hold."""

_LOG_MAX_RISE = 15
"""The integrand may rise along a tail by e¹⁵, losing 6.5 digits. Beyond that, a higher corner is cheaper."""

_DISTANCES = np.geomspace(1e-2, 1e9, 300)
"""The distances from the start of a segment at which the modulus is sampled. They differ by 9%."""

_PANEL_ENDS = (0, *(2.0**k for k in range(-1, 12)))
"""The first panels of a segment, in the logarithmic variable u. They double in length up to u = 2048."""

_SLOW_TAIL = "has a tail that decays too slowly"


def break_even_nodes(problem: IntegralProblem) -> int:
    """The number of nodes beyond which the trapezoid rule is slower than this one.

    It is a rough count of the values that this rule takes: a fixed cost, and a part that grows as the square
    of the digits, since both the panels and the nodes of each grow with them. It affects only the choice.
    """
    return 2000 + 6 * problem.goal.digits**2


@dataclass(frozen=True)
class _Segment:
    """The straight line from `start` through `towards`, where it ends unless it `is_infinite`.

    The integrand decays from the start over a distance of about `scale`. `orientation` is 1 if the path runs
    away from the start, and -1 if it runs towards it.
    """

    start: complex
    towards: complex
    scale: float
    orientation: int
    is_infinite: bool = False

    def samples(self, modulus: IntegrandModulus) -> tuple[Any, Any]:
        """Distances from the start, and the logarithm of the rough integral of the modulus around each."""
        length = abs(self.towards - self.start)
        distances = _DISTANCES[self.is_infinite | (length > _DISTANCES)]
        z = self.start + (self.towards - self.start) / length * distances
        return distances, modulus.log_at(z[:, None]) + np.log(distances + self.scale)


@dataclass(frozen=True)
class _Path:
    """A vertical part from crossing - i·corner to crossing + i·corner, and `segments` beyond either end."""

    problem: IntegralProblem
    modulus: IntegrandModulus

    @cached_property
    def crossing(self) -> float:
        """The real part of a saddle point, so that little cancels, if no pole is in the way; and else 0."""
        shift = min((saddle.real for saddle in self._saddles.values()), key=abs, default=0.0)
        if abs(shift) <= 1:
            return 0.0
        one_further = np.array([shift + math.copysign(1, shift)])
        return shift if np.isfinite(self.modulus.inverse_pole_distances(one_further)).all() else 0.0

    @cached_property
    def corner(self) -> float:
        """The imaginary part at which the path bends. It is raised until the tails no longer rise much."""
        corner = self._lowest_corner
        while corner < self._lowest_corner + _MAX_CORNER:
            if self._saddles or self._grows_vertically or not self._decaying_side:
                return corner
            upper, lower = (self._tail(corner, half).samples(self.modulus)[1] for half in (1, -1))
            highest = max(upper[0], lower[0]) + _LOG_MAX_RISE
            if upper.max() < highest and lower.max() < highest:
                return corner
            corner *= _CORNER_GROWTH
        raise OutOfReach("meets an integrand that oscillates over too long a range")

    def segments(self, half: int) -> list[_Segment]:
        """The path beyond a corner: a tail, or the way into a valley and from there over the saddle point."""
        if not self._saddles:
            return [self._tail(self.corner, half)]
        start = complex(self.crossing, half * self.corner)
        saddle, side = self._saddles[half], self._decaying_side
        # By Stirling's formula the second derivative of the logarithm is proportional to f/z. That gives the
        # direction of steepest descent and the width of the peak.
        angle = cmath.phase(complex(-side * saddle.real, abs(saddle.imag))) / 2
        descent = complex(side * math.sin(angle), half * math.cos(angle))
        width = math.sqrt(abs(saddle) / -self._horizontal_growth(side)[0])
        valley = saddle - descent * saddle.imag / descent.imag / 2
        return [
            _Segment(start, valley, scale=1, orientation=half),
            _Segment(saddle, valley, scale=width, orientation=-half),
            _Segment(saddle, saddle + descent * width, scale=width, orientation=half, is_infinite=True),
        ]

    def _tail(self, corner: float, half: int) -> _Segment:
        """A ray at 45°, but horizontal if the integrand grows vertically, and vertical if no side decays."""
        start = complex(0, half * corner)
        direction = complex(self._decaying_side, 0 if self._grows_vertically else half)
        return _Segment(start, start + direction, scale=corner, orientation=half, is_infinite=True)

    @cached_property
    def _lowest_corner(self) -> float:
        """The tails keep a distance of 2 from the poles, so that the integrand is smooth along them."""
        return max(map(abs, self.modulus.imaginary_parts_of_poles()), default=0) + 2.0

    @cached_property
    def _vertical_rates(self) -> Any:
        """The rates of exponential decay upwards and downwards."""
        with self.problem.guarded_precision(30):
            return self.problem.placed.decay.rates(self.problem.expression_values())

    @property
    def _grows_vertically(self) -> bool:
        return bool(self._vertical_rates.min() < -NEGLIGIBLE_RATE)

    @cached_property
    def _saddles(self) -> dict[int, complex]:
        """The saddle point of each half, at the radius where f·log r + g = 0, if that is far away."""
        side, problem = self._decaying_side, self.problem
        f, g = self._horizontal_growth(side)
        if not f or problem.integral.product.bessels or problem.tails is Tails.LOOP:
            return {}
        if (log_radius := -g / f) < math.log(_FAR_SADDLE * self._lowest_corner):
            return {}
        # The logarithm of the integrand is about f·r there.
        if log_radius + math.log(-f) > math.log(MAX_LOG_MODULUS / 10):
            raise OutOfReach(OUT_OF_RANGE)
        # Exponential decay turns a saddle point away from the vertical. The path follows it up to 45°.
        angles = np.clip(self._vertical_rates / -f, 0, math.pi / 4)
        return {
            half: math.exp(log_radius) * complex(-side * math.sin(angle), half * math.cos(angle))
            for half, angle in zip((1, -1), angles, strict=True)
        }

    @cached_property
    def _decaying_side(self) -> int:
        """The side on which the integrand decays, or 0 if there is none and the path has to stay vertical."""
        for side in (-1, 1):
            f, g = self._horizontal_growth(side)
            if (f or g) < 0:
                return side
        if self.problem.tails is Tails.LOOP:
            raise InputError("the integral diverges: along the line, and on this radius along either loop")
        # The integrand does not oscillate either, so its modulus has to be integrable.
        with self.problem.guarded_precision(30):
            decay, point = self.problem.placed.decay, self.problem.integral.point
            exponents = decay.exponents(self.problem.expression_values(), point)
        if (exponents >= -1)[self._vertical_rates < NEGLIGIBLE_RATE].any():
            raise InputError("the integral diverges: the integrand decays too slowly along this contour")
        return 0

    def _horizontal_growth(self, side: int) -> tuple[float, float]:
        """f and g such that the integrand is about exp(f·(r log r - r) + g·r) at a distance r to one side."""
        product, value_of = self.problem.integral.product, self.problem.expression_values()
        with self.problem.guarded_precision(30):
            gammas = [(value_of(gamma.form.slopes[0]), gamma.power) for gamma in product.gammas]
            orders = [(abs(value_of(b.order.slopes[0])), abs(value_of(b.argument))) for b in product.bessels]
            powers = [(value_of(p.exponent.slopes[0]), abs(value_of(p.base))) for p in product.powers]
            f = sum(side * a * p for a, p in gammas) + sum(a for a, _ in orders)
            g = sum(side * a * p * mp.log(abs(a)) for a, p in gammas)
            g += sum(side * a * mp.log(x) for a, x in powers)
            g += sum(a * mp.log(2 * a / z) for a, z in orders)
            return _float_keeping_sign(f), _float_keeping_sign(g)


def _float_keeping_sign(number: Any) -> float:
    """A float that is 0 if the number is 0 up to rounding, and otherwise does not underflow to 0."""
    if as_integer(mp.convert(number)) == 0:
        return 0.0
    return float(number) or math.copysign(ABOVE_ZERO, mp.sign(number))


@dataclass(frozen=True)
class GaussLegendreRule:
    """A `QuadratureRule` for any integral of one fold."""

    problem: IntegralProblem
    modulus: IntegrandModulus

    @cached_property
    def log_l1_norm(self) -> float:
        path, modulus = self._path, self.modulus
        # The vertical part is sampled most densely next to the poles.
        poles = np.array(modulus.imaginary_parts_of_poles() or [0])
        offsets = np.geomspace(1e-2, path.corner, 100)
        imaginary = (poles[:, None] + [*offsets, *-offsets]).reshape(-1, 1)
        vertical = modulus.log_at(path.crossing + 1j * imaginary).max() + math.log(path.corner)
        beyond = (segment.samples(modulus)[1].max() for half in (1, -1) for segment in path.segments(half))
        return float(max(vertical, *beyond))

    def estimated_seconds(self) -> float:
        """An adaptive rule cannot count its nodes beforehand, so this assumes a typical number."""
        values = break_even_nodes(self.problem) / 2 * len(self.modulus.factors)
        return values * self.problem.goal.gamma_seconds

    def log_first_guess(self) -> float:
        return self.log_l1_norm

    def fallback_attempts(self) -> list[tuple[float, float]]:
        """A failed attempt uses up its whole allowance of work, so only one is made, at few digits."""
        return cheap_attempts(self.problem.goal)[-2:-1]

    def attempt(self, log_tolerance: float, effort: float = 1) -> Approximation:
        is_symmetric, path = self.problem.is_conjugate_symmetric, self._path
        ends = sorted({0.0, path.corner, -path.corner, *self.modulus.imaginary_parts_of_poles()})
        segments = path.segments(1) + ([] if is_symmetric else path.segments(-1))
        # The phases of the factors are as large as |z| log |z|, which is less than |z|², and they cancel.
        log_phases = 2 * math.log(max(abs(segment.start) for segment in segments))
        log_accuracy = max(self.log_l1_norm - log_tolerance, 0) + log_phases
        with working_precision(self.problem.goal.working_digits(log_accuracy)):
            # The tolerance is shared among a hundred panels. Their actual errors are added up in any case.
            integral = _AdaptiveIntegral(mp.exp(log_tolerance) / 100, _MAX_WORK * effort)
            for low, high in pairwise(t for t in ends if t >= 0 or not is_symmetric):
                integral.add(lambda t: self._integrand(mp.mpc(path.crossing, t)), mp.mpf(low), mp.mpf(high))
            for segment in segments:
                self._add_segment(integral, segment, log_tolerance)
            value, error = integral.total / (2 * mp.pi), integral.error + mp.exp(log_tolerance)
            return Approximation(2 * value.real if is_symmetric else value, error)

    @cached_property
    def _path(self) -> _Path:
        return _Path(self.problem, self.modulus)

    def _integrand(self, z: Any) -> Any:
        value_of, integral = self.problem.expression_values(), self.problem.integral
        value_of.known[integral.variables[0]] = value_of(integral.point[0]) + z
        return value_of(self.problem.placed.integrand)

    def _add_segment(self, integral: "_AdaptiveIntegral", segment: _Segment, log_tolerance: float) -> None:
        """The distance along the segment is scale·(eᵘ - 1), so that a power law decays exponentially in u."""
        span = mp.mpc(segment.towards) - segment.start
        unit = span / abs(span) * segment.scale
        end = mp.inf if segment.is_infinite else mp.log1p(abs(span) / segment.scale)

        def integrand(u: Any) -> Any:
            # Far out, the arguments of the Gammas have u/log 10 more digits before the decimal point.
            with mp.extradps(int(u / LOG_10) + 1):
                growth = mp.exp(u)
                value = self._integrand(segment.start + unit * (growth - 1))
                return value * growth * unit * -mp.j * segment.orientation

        # The integration stops where both the samples and the integrand itself are below the tolerance, by
        # the margins e⁵ and e³.
        distances, logs = segment.samples(self.modulus)
        last_u = math.log1p(distances[logs > log_tolerance - 5].max(initial=0) / segment.scale)
        if not span.imag and segment.scale * math.expm1(last_u) > _MAX_HORIZONTAL_LENGTH:
            raise OutOfReach(_SLOW_TAIL)
        for low, high in pairwise(min(mp.mpf(u), end) for u in _PANEL_ENDS):
            integral.add(integrand, low, high)
            if high == end or (high > last_u and log_modulus(integrand(high) * high) < log_tolerance - 3):
                return
        raise OutOfReach(_SLOW_TAIL)


class _AdaptiveIntegral:
    """A sum of integrals over panels. A panel is halved until the sum over its halves agrees with it."""

    def __init__(self, tolerance: Any, work: float) -> None:
        self.total, self.error = mp.zero, mp.zero
        self._tolerance = tolerance
        # mpmath's degree m has 3·2^(m - 1) nodes. That is about half as many as digits here, and at most 192.
        self._nodes = _gauss_legendre_nodes(mp.prec, min(int(math.log2(mp.dps)) - 1, 7))
        self._panels_left = work / mp.dps**1.5 / len(self._nodes)

    def add(self, function: Callable[[Any], Any], low: Any, high: Any) -> None:
        pending = [(low, high, self._panel(function, low, high))]
        while pending:
            low, high, whole = pending.pop()
            middle = (low + high) / 2
            left, right = self._panel(function, low, middle), self._panel(function, middle, high)
            if (change := abs(left + right - whole)) <= self._tolerance:
                self.total, self.error = self.total + left + right, self.error + change
            else:
                pending += [(low, middle, left), (middle, high, right)]

    def _panel(self, function: Callable[[Any], Any], low: Any, high: Any) -> Any:
        self._panels_left -= 1
        if self._panels_left < 0:
            raise OutOfReach(TOO_MANY_NODES)
        middle, radius = (low + high) / 2, (high - low) / 2
        return radius * mp.fdot((weight, function(middle + radius * x)) for x, weight in self._nodes)


@lru_cache(maxsize=8)
def _gauss_legendre_nodes(precision: int, degree: int) -> list[tuple[Any, Any]]:
    return list(GaussLegendre(mp).calc_nodes(degree, precision))
