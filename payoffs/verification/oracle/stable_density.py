"""The density of the stable law with E[exp(zX)] = exp(z^α), for 1 < α < 2.

Zolotarev's integral is p(x) = α / (π (α − 1) |x|) · ∫ λV exp(−λV) dφ, with λ = |x|^(α/(α − 1)) and
V = (sin φ / |sin αφ|)^(1/(α − 1)) · sin (α − 1)φ / |sin αφ|. The angle runs over (0, π/α) for the light
tail x > 0, and over (π/α, π) for the heavy one.
"""

from functools import cache, lru_cache
from typing import Any

from mellin.runtime.arithmetic.precision import mp
from payoffs.verification.chebyshev import Interpolant
from payoffs.verification.oracle.halving_rule import integral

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
