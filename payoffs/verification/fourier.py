"""Prices by Fourier inversion, for a model that has no density in closed form.

This takes the payoff in pieces, and so first checks that the pieces add up to the payoff as it was typed.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import AccuracyError
from payoffs.language.payoff import Payoff, S
from payoffs.verification.oracle.continued_cumulant import Followed
from payoffs.verification.oracle.fourier_inversion import Integrand, Quadrature, upward_from
from payoffs.verification.oracle.laplace_transforms import Gain, PaidPower, check_parts, gathered, parts_of
from payoffs.verification.oracle.oracle_inputs import function_of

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
