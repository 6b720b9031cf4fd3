"""The density of the stable law with E[exp(zX)] = exp(z^α), for 1 < α < 2.

Zolotarev's integral is p(x) = α / (π (α − 1) |x|) · ∫ λV exp(−λV) dφ, with λ = |x|^(α/(α − 1)) and
V = (sin φ / |sin αφ|)^(1/(α − 1)) · sin (α − 1)φ / |sin αφ|. The angle runs over (0, π/α) for the light
tail x > 0, and over (π/α, π) for the heavy one. That integral is costly, so the logarithm of the density is
interpolated by Chebyshev series. Far in the heavy tail, Bergström's asymptotic expansion takes over.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import mul
from typing import Any

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import AccuracyError
from payoffs.verification.oracle.double_exponential import unimodal_integral

_MAX_DECAY = 2**40
"""A density below exp(−2⁴⁰) counts as zero. The integral loses one bit for each doubling of that exponent,
and 40 bits are within the 20 guard digits of the working precision."""

_INTERPOLATED_DECAY_PER_BIT = 20
"""The light tail is interpolated down to a density of exp(−20·bits). Few nodes of a price lie beyond, so a
panel there would cost more than it saves. The value is not critical."""

_GUARD_BITS = 20
"""A safe margin, for the sums of an interpolant in fixed point and for where the expansion takes over."""

_NARROWEST_PANEL = 2.0**-10
"""A function that needs a narrower panel is taken not to be analytic."""


@lru_cache(maxsize=4)
def stable_density(alpha: Any, bits: int, precision: int) -> "StableDensity":
    """Markets with one α and one working precision share their density."""
    return StableDensity(alpha, bits)


class StableDensity:
    """The density to a relative 2^-bits."""

    def __init__(self, alpha: Any, bits: int) -> None:
        self._alpha, self._bits = alpha, bits
        self._exponent = alpha / (alpha - 1)
        # The expansion at −x errs by about exp(−decay(x)), and its terms carry a factor of about 2 − α.
        decay = (bits + _GUARD_BITS - mp.mag(2 - alpha)) * mp.ln2
        self._expansion_from = alpha * (decay / (alpha - 1)) ** (1 / self._exponent)
        self._interpolant = ChebyshevInterpolant(self._log_density, bits)
        cached = lru_cache(maxsize=1 << 16)  # These are the same for every x.
        self._cached_light_node, self._cached_heavy_node = cached(self._light_node), cached(self._heavy_node)
        self._cached_coefficient = cached(self._expansion_coefficient)

    def __call__(self, x: Any) -> Any:
        if x < -self._expansion_from:
            return self._bergstrom_expansion(-x)
        if x > self._expansion_from and self._decay(x) > _INTERPOLATED_DECAY_PER_BIT * self._bits:
            return self._zolotarev_integral(x) if self._decay(x) < _MAX_DECAY else mp.zero
        return mp.exp(self._interpolant(mp.asinh(x)))

    def _decay(self, x: Any) -> Any:
        """The least value of λV for x > 0. The light tail is about exp(−decay)."""
        return (self._alpha - 1) * (x / self._alpha) ** self._exponent

    def _log_density(self, u: Any) -> Any:
        """log p(sinh u)."""
        x = mp.sinh(u)
        if x == 0:
            return mp.log(mp.rgamma(1 - 1 / self._alpha) / self._alpha)
        if x > 0 and self._decay(x) > _MAX_DECAY:
            return -self._decay(x)
        is_far_left = x < -self._expansion_from
        return mp.log(self._bergstrom_expansion(-x) if is_far_left else self._zolotarev_integral(x))

    def _zolotarev_integral(self, x: Any) -> Any:
        lambda_ = abs(x) ** self._exponent
        # In the light tail the width of the peak falls like 1/√decay, so t is scaled by about 8/√decay where
        # that is below 1. A power of two keeps the nodes among those already known.
        width = 2.0 ** -max(mp.mag(self._decay(x)) // 2 - 3, 0) if x > 0 else 1
        node = self._cached_light_node if x > 0 else self._cached_heavy_node

        def term(t: float) -> Any:
            v, weight = node(t * width)
            return weight * mp.exp(-lambda_ * v)

        # log V grows about like t, so the peak is within |t| = |log λ|. The range allows for |x| down to
        # e⁻⁴⁰ and for the decay beside the peak. Ten more bits keep the values smooth for the interpolant.
        max_t = 40 * float(self._exponent) + 2 * self._bits
        area = width * unimodal_integral(term, self._bits + 10, max_t)
        return area * lambda_ * self._exponent / (mp.pi * abs(x))

    def _light_node(self, t: float) -> tuple[Any, Any]:
        """V and V·dφ/dt, where log V grows like 2t. The integrand is even, so t < 0 is left out."""
        alpha = self._alpha
        if t <= 0:
            least = self._decay(mp.one)
            return least, least * mp.pi / alpha / self._exponent / 2 if t == 0 else mp.zero
        gap = 2 / (1 + mp.exp(2 * t / self._exponent))
        angle = mp.pi / alpha * (1 - gap)
        v = self._v(angle, mp.sin(angle), mp.sinpi(gap))
        return v, v * mp.pi / alpha * gap * (2 - gap) / self._exponent

    def _heavy_node(self, t: float) -> tuple[Any, Any]:
        """V and V·dφ/dt, where log V grows like t.

        The term `stretch` makes V fall doubly exponentially for t → −∞. It sets in only where λV is small for
        every x short of the expansion.
        """
        alpha, length = self._alpha, mp.pi / self._exponent
        stretch = mp.exp(-t) * (2 - alpha) / (4 * self._expansion_from**self._exponent)
        odds = mp.exp((alpha - 1) * (t - stretch))
        to_upper_end, to_lower_end = length * odds / (1 + odds), length / (1 + odds)
        v = self._v(mp.pi - to_upper_end, mp.sin(to_upper_end), mp.sin(alpha * to_lower_end))
        return v, v * to_upper_end * to_lower_end / length * (alpha - 1) * (1 + stretch)

    def _v(self, angle: Any, sine: Any, sine_of_multiple: Any) -> Any:
        """V, given sin φ and |sin αφ|, which the caller computes without cancellation near their zeros."""
        excess = self._alpha - 1
        return (sine / sine_of_multiple) ** (1 / excess) * mp.sin(excess * angle) / sine_of_multiple

    def _bergstrom_expansion(self, y: Any) -> Any:
        """p(−y) ~ −Σ Γ(αn + 1)·sin(παn)/(π·n!·y^(αn + 1)), to 8 bits beyond the tolerance.

        The series diverges, but beyond `_expansion_from` its terms become small enough first.
        """
        ratio = y**-self._alpha
        total, power, n = mp.zero, 1 / y, 0
        while True:
            n, power = n + 1, power * ratio
            coefficient, sine = self._cached_coefficient(n)
            total += coefficient * power * sine
            if coefficient * power < mp.ldexp(total, -self._bits - 8):
                return total

    def _expansion_coefficient(self, n: int) -> tuple[Any, Any]:
        return mp.gamma(self._alpha * n + 1) / (mp.pi * mp.factorial(n)), -mp.sinpi(self._alpha * n)


class ChebyshevInterpolant:
    """An analytic function on the real line, to an absolute 2^-bits.

    The panels are [0, 1], [1, 2], [2, 4], … and their mirror images. Each is fitted when it is first needed,
    and halved if its coefficients do not decay. So an error in `function` is noticed unless it is smooth.
    Values and coefficients are in fixed point: integers that stand for multiples of 2^-precision.
    """

    def __init__(self, function: Callable[[Any], Any], bits: int) -> None:
        self._function, self._bits = function, bits
        self._precision = bits + _GUARD_BITS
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
        if high - low < _NARROWEST_PANEL:
            raise AccuracyError("the density is not smooth")
        if (low, high) not in self._panels:
            self._panels[low, high] = self._fit(low, high)
        return self._panels[low, high]

    def _fit(self, low: float, high: float) -> list[int] | None:
        """The coefficients on a panel, or None if it must be halved.

        The degree is doubled twice at most: from one that is enough if each coefficient gains 8 bits, to one
        that is enough at 2 bits. The last three coefficients tell the accuracy: one may be 0 by chance.
        """
        values: list[int] = []
        lowest = self._bits // 8 + 2
        for degree in (lowest, 2 * lowest, 4 * lowest):
            values = self._sample(low, high, degree, values)
            coefficients = _chebyshev_coefficients(values, self._precision)
            reached = self._precision - max(map(abs, coefficients[-3:])).bit_length()
            if reached >= self._bits:
                return coefficients
            # The bits grow in proportion to the degree. Stop if the highest cannot do, even with 12 more now.
            if (reached + 12) * 4 * lowest < self._bits * degree:
                break
        return None

    def _sample(self, low: float, high: float, degree: int, known: Sequence[int]) -> list[int]:
        """The values at the extrema of the Chebyshev polynomial, of which every other one may be known."""

        def at(j: int) -> int:
            u = (low + high + (high - low) * mp.cospi(mp.mpf(j) / degree)) / 2
            return int(self._function(u).to_fixed(self._precision))

        return [known[j // 2] if known and j % 2 == 0 else at(j) for j in range(degree + 1)]


@lru_cache(maxsize=16)
def _cosines(degree: int, precision: int) -> list[int]:
    """cos(πj/degree) over one period, in fixed point."""
    with mp.workprec(precision + 10):
        return [int(mp.cospi(mp.mpf(j) / degree).to_fixed(precision)) for j in range(2 * degree)]


def _chebyshev_coefficients(values: Sequence[int], precision: int) -> list[int]:
    """The discrete cosine transform, in fixed point."""
    degree = len(values) - 1
    cosines, weighted = _cosines(degree, precision), _halved_ends(values)
    matrix = ([cosines[j * k % (2 * degree)] for j in range(degree + 1)] for k in range(degree + 1))
    return _halved_ends([2 * sum(map(mul, weighted, row)) // degree >> precision for row in matrix])


def _halved_ends(numbers: Sequence[int]) -> list[int]:
    return [numbers[0] // 2, *numbers[1:-1], numbers[-1] // 2]


def _clenshaw(coefficients: Sequence[int], t: Any, precision: int) -> Any:
    """The Chebyshev series at -1 ≤ t ≤ 1, by Clenshaw's recurrence in fixed point."""
    point = int(t.to_fixed(precision))
    current = previous = 0
    for coefficient in reversed(coefficients):
        current, previous = coefficient + (point * current >> precision - 1) - previous, current
    return mp.ldexp(current - (point * previous >> precision), -precision)
