"""Piecewise Chebyshev interpolation, so that a costly density is computed at few points.

The density of the stable law with E[exp(zX)] = exp(z^α), for 1 < α < 2.

Zolotarev's integral is p(x) = α / (π (α − 1) |x|) · ∫ λV exp(−λV) dφ, with λ = |x|^(α/(α − 1)) and
V = (sin φ / |sin αφ|)^(1/(α − 1)) · sin (α − 1)φ / |sin αφ|. The angle runs over (0, π/α) for the light
tail x > 0, and over (π/α, π) for the heavy one.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from operator import mul
from typing import Any

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import AccuracyError
from payoffs.verification.oracle.double_exponential import integral

_NARROWEST = 2.0**-10


class Interpolant:
    """An analytic function on the real line, to an absolute 2^-bits.

    The panels are [0, 1], [1, 2], [2, 4], … and their mirror images. Each is fitted when it is first
    needed, and halved if its coefficients do not die out, so an error in `function` cannot go unseen
    unless it is smooth.
    """

    def __init__(self, function: Callable[[Any], Any], bits: int) -> None:
        self._function, self._bits = function, bits
        self._precision = bits + 20
        self._panels: dict[tuple[float, float], list[int] | None] = {}

    def __call__(self, u: Any) -> Any:
        outer = 2.0 ** max(math.frexp(u)[1], 0)
        inner = outer // 2
        low, high = (inner, outer) if u >= 0 else (-outer, -inner)
        while (coefficients := self._panel(low, high)) is None:
            middle = (low + high) / 2
            low, high = (low, middle) if u < middle else (middle, high)
        return _clenshaw(coefficients, (2 * u - low - high) / (high - low), self._precision)

    def _panel(self, low: float, high: float) -> list[int] | None:
        if high - low < _NARROWEST:
            raise AccuracyError("the density is not smooth")
        if (low, high) not in self._panels:
            self._panels[low, high] = self._fit(low, high)
        return self._panels[low, high]

    def _fit(self, low: float, high: float) -> list[int] | None:
        """Double the points until the series has converged, unless its decay shows that it will not."""
        values: list[int] = []
        fewest = self._bits // 8 + 2
        for count in (fewest, 2 * fewest, 4 * fewest):
            values = self._sample(low, high, count, values)
            coefficients = _coefficients(values, self._precision)
            reached = self._precision - max(map(abs, coefficients[-3:])).bit_length()
            if reached >= self._bits:
                return coefficients
            if (reached + 12) * 4 * fewest < self._bits * count:
                break
        return None

    def _sample(self, low: float, high: float, count: int, known: Sequence[int]) -> list[int]:
        """The values at the extrema of T_count, of which every other one may be known."""

        def at(j: int) -> int:
            u = (low + high + (high - low) * mp.cospi(mp.mpf(j) / count)) / 2
            return int(self._function(u).to_fixed(self._precision))

        return [known[j // 2] if known and j % 2 == 0 else at(j) for j in range(count + 1)]


@lru_cache(maxsize=16)
def _cosines(count: int, precision: int) -> list[int]:
    with mp.workprec(precision + 10):
        return [int(mp.cospi(mp.mpf(j) / count).to_fixed(precision)) for j in range(2 * count)]


def _coefficients(values: Sequence[int], precision: int) -> list[int]:
    """The discrete cosine transform, on integers that stand for multiples of 2^-precision."""
    count = len(values) - 1
    cosines, weighted = _cosines(count, precision), _halved_ends(values)
    rows = ([cosines[j * k % (2 * count)] for j in range(count + 1)] for k in range(count + 1))
    return _halved_ends([2 * sum(map(mul, weighted, row)) // count >> precision for row in rows])


def _halved_ends(numbers: Sequence[int]) -> list[int]:
    return [numbers[0] // 2, *numbers[1:-1], numbers[-1] // 2]


def _clenshaw(coefficients: Sequence[int], t: Any, precision: int) -> Any:
    point = int(t.to_fixed(precision))
    current = previous = 0
    for coefficient in reversed(coefficients):
        current, previous = coefficient + (point * current >> precision - 1) - previous, current
    return mp.ldexp(current - (point * previous >> precision), -precision)


_UNDERFLOW = 2**40
"""A density below exp(−_UNDERFLOW) counts as zero."""


class StableDensity:
    """The density to a relative 2^-bits."""

    def __init__(self, alpha: Any, bits: int) -> None:
        self._alpha, self._bits = alpha, bits
        self._exponent = alpha / (alpha - 1)
        # The expansion of the heavy tail misses a part of size exp(−depth), beside a weight of 2 − α.
        depth = (bits + 20 - mp.mag(2 - alpha)) * mp.ln2
        self._far = alpha * (depth / (alpha - 1)) ** (1 / self._exponent)
        self._logarithm = Interpolant(self._log_density, bits)
        self._light, self._heavy = cache(self._light_node), cache(self._heavy_node)
        self._coefficient = cache(self._tail_coefficient)

    def __call__(self, x: Any) -> Any:
        if x < -self._far:
            return self._tail(-x)
        if x > self._far and self._depth(x) > 20 * self._bits:
            return self._zolotarev(x) if self._depth(x) < _UNDERFLOW else mp.zero
        return mp.exp(self._logarithm(mp.asinh(x)))

    def _depth(self, x: Any) -> Any:
        """The least value of λV in the light tail."""
        return (self._alpha - 1) * (x / self._alpha) ** self._exponent

    def _log_density(self, u: Any) -> Any:
        x = mp.sinh(u)
        if x == 0:
            return mp.log(mp.rgamma(1 - 1 / self._alpha) / self._alpha)
        if x > 0 and self._depth(x) > _UNDERFLOW:
            return -self._depth(x)
        return mp.log(self._tail(-x) if x < -self._far else self._zolotarev(x))

    def _zolotarev(self, x: Any) -> Any:
        rate = abs(x) ** self._exponent
        # The bump narrows as it deepens. A power of two keeps the nodes among those already known.
        zoom = 2.0 ** -max(mp.mag(self._depth(x)) // 2 - 3, 0) if x > 0 else 1
        node = self._light if x > 0 else self._heavy

        def term(t: float) -> Any:
            v, weight = node(t * zoom)
            return weight * mp.exp(-rate * v)

        area = zoom * integral(term, self._bits + 10, reach=40 * float(self._exponent) + 2 * self._bits)
        return area * rate * self._exponent / (mp.pi * abs(x))

    def _light_node(self, t: float) -> tuple[Any, Any]:
        """V and V·dφ/dt, where log V grows like 2t. The integrand is even, so half of the rule serves."""
        alpha = self._alpha
        if t <= 0:
            least = self._depth(mp.one)
            return least, least * mp.pi / alpha / self._exponent / 2 if t == 0 else mp.zero
        gap = 2 / (1 + mp.exp(2 * t / self._exponent))
        angle = mp.pi / alpha * (1 - gap)
        v = self._v(angle, mp.sin(angle), mp.sinpi(gap))
        return v, v * mp.pi / alpha * gap * (2 - gap) / self._exponent

    def _heavy_node(self, t: float) -> tuple[Any, Any]:
        """V and V·dφ/dt. Where λV is small for every x that comes here, the nodes spread out fast."""
        alpha, width = self._alpha, mp.pi / self._exponent
        spread = mp.exp(-t) * (2 - alpha) / (4 * self._far**self._exponent)
        odds = mp.exp((alpha - 1) * (t - spread))
        above, below = width * odds / (1 + odds), width / (1 + odds)
        v = self._v(mp.pi - above, mp.sin(above), mp.sin(alpha * below))
        return v, v * above * below / width * (alpha - 1) * (1 + spread)

    def _v(self, angle: Any, sine: Any, sine_of_multiple: Any) -> Any:
        excess = self._alpha - 1
        return (sine / sine_of_multiple) ** (1 / excess) * mp.sin(excess * angle) / sine_of_multiple

    def _tail(self, y: Any) -> Any:
        """Bergström's expansion of p(−y). It diverges, but beyond `_far` its terms get small enough first."""
        ratio = y**-self._alpha
        total, power, n = mp.zero, 1 / y, 0
        while True:
            n, power = n + 1, power * ratio
            size, sine = self._coefficient(n)
            total += size * power * sine
            if size * power < mp.ldexp(total, -self._bits - 8):
                return total

    def _tail_coefficient(self, n: int) -> tuple[Any, Any]:
        return mp.gamma(self._alpha * n + 1) / (mp.pi * mp.factorial(n)), -mp.sinpi(self._alpha * n)


@lru_cache(maxsize=4)
def stable_density(alpha: Any, bits: int, precision: int) -> StableDensity:
    """Markets with one α and one working precision share their density."""
    return StableDensity(alpha, bits)
