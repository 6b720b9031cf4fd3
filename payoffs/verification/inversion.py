"""A density from its cumulant, for a model that states no `pdf`."""

from collections.abc import Callable
from functools import cache
from typing import Any

from mellin.runtime.precision import mp
from payoffs.verification.chebyshev import Interpolant
from payoffs.verification.trapezoid import integral


class InvertedDensity:
    """p(x) = Im ∫ exp(cumulant(z) − zx) dz / π along a ray from near the saddle point, to a relative 2^-bits.

    `cumulant` is that of X at maturity, `strip` is where it is finite and `scale` is the width of the law.
    The rays start from the rungs of a ladder, so that nearby x share their values of the cumulant.
    """

    def __init__(self, cumulant: Callable[[Any], Any], strip: tuple[Any, Any], scale: Any, bits: int) -> None:
        self._cumulant, self._strip, self._scale, self._bits = cumulant, strip, scale, bits
        self._rung, self._node = cache(self._find_rung), cache(self._find_node)
        # A characteristic function that dies out fast means a density that is smooth at 0.
        self._smooth = mp.re(cumulant(mp.mpc(0, 1000 * bits) / scale)) < -bits
        self._logarithms = {side: Interpolant(self._log_density(side), bits) for side in (-1, 1)}

    def __call__(self, x: Any) -> Any:
        distance = abs(x) / self._scale
        u = mp.asinh(distance) if self._smooth else mp.log(distance)
        return mp.exp(self._logarithms[-1 if x < 0 else 1](u))

    def _log_density(self, side: int) -> Callable[[Any], Any]:
        stretch = mp.sinh if self._smooth else mp.exp
        return lambda u: mp.log(abs(self._inverted(side * self._scale * stretch(u), side)))

    def _inverted(self, x: Any, side: int) -> Any:
        rung = self._best_rung(x)
        foot = self._rung(rung)[0]
        power_tail = abs(foot) * self._scale < 1e-3 and abs(x) > 100 * self._scale

        def term(t: float) -> Any:
            z, exponent = self._node(rung, side, power_tail, t)
            return mp.exp(exponent.real - x * z.real) * mp.sin(exponent.imag - x * z.imag)

        return integral(term, self._bits + 20, reach=20 * self._bits) / mp.pi

    def _best_rung(self, x: Any) -> int:
        """Climb until the integrand at the foot of the ray stops falling by much."""

        def height(rung: int) -> Any:
            foot, value, _ = self._rung(rung)
            return value - foot * x

        rung = 0
        for step in (1, -1):
            while abs(rung) < 10 * self._bits and height(rung + step) < height(rung) - 1:
                rung += step
        return rung

    def _find_rung(self, rung: int) -> tuple[Any, Any, Any]:
        """The foot of a ray, the cumulant there, and the width of the integrand about it."""
        lower, upper = self._strip
        if rung == 0:
            foot = (max(lower, -1 / self._scale) + min(upper, 1 / self._scale)) / 2
        else:
            last, _, width = self._rung(rung - 1 if rung > 0 else rung + 1)
            ends = min(3 * width, (upper - last) * 3 / 4), min(3 * width, (last - lower) * 3 / 4)
            foot = last + ends[0] if rung > 0 else last - ends[1]
        room = min(foot - lower, upper - foot)
        nudge = min(room, 1 / self._scale) / 100
        before, value, after = (mp.re(self._cumulant(foot + j * nudge)) for j in (-1, 0, 1))
        return foot, value, min(nudge / mp.sqrt(before - 2 * value + after), room)

    def _find_node(self, rung: int, side: int, power_tail: bool, t: float) -> tuple[Any, Any]:
        """z and log(exp(cumulant(z))·dz/dt), on a ray that leans toward where exp(−zx) decays."""
        foot, _, width = self._rung(rung)
        crowding = mp.exp(-t / 2 - 1)
        offset = width * mp.exp(t / 2 - crowding) * mp.expjpi(mp.mpf(4 - side) / 8)
        exponent = self._cumulant(foot + offset)
        if power_tail:
            # exp(−zx) alone integrates to a real number, which would swamp the tail in rounding.
            exponent = mp.log(mp.expm1(exponent))
        return foot + offset, exponent + mp.log(offset * (1 + crowding) / 2)
