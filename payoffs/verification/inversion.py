"""A density from its cumulant, for a model that states no `pdf`."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from operator import mul
from typing import Any

from mellin.runtime.errors import AccuracyError
from mellin.runtime.precision import mp
from payoffs.verification.chebyshev import Interpolant
from payoffs.verification.trapezoid import finest_step, integral


class InvertedDensity:
    """p(x) = Im ∫ exp(cumulant(z) − zx) dz / π along a ray from near the saddle point, to a relative 2^-bits.

    `cumulant` is that of X at maturity, `strip` is where it is finite and `scale` is the width of the law.
    The rays start from the rungs of a ladder, so that nearby x share their values of the cumulant.
    """

    def __init__(self, cumulant: Callable[[Any], Any], strip: tuple[Any, Any], scale: Any, bits: int) -> None:
        self._cumulant, self._strip, self._scale, self._bits = cumulant, strip, scale, bits
        self._rung, self._node = cache(self._find_rung), cache(self._find_node)
        decay = -mp.re(cumulant(mp.mpc(0, 1000 * bits) / scale))
        # A characteristic function that dies out fast means a density that is smooth at 0. One that
        # hardly does has no Gaussian part to grow, so its rays can lean further and take longer steps.
        self._smooth, self._lean = decay > bits, 1 / 8 if decay > 40 else 1 / 4
        self._logarithms = {side: Interpolant(self._log_density(side), bits) for side in (-1, 1)}

    def __call__(self, x: Any) -> Any:
        distance = abs(x) / self._scale
        u = mp.asinh(distance) if self._smooth else mp.log(distance)
        return mp.exp(self._logarithms[-1 if x < 0 else 1](u))

    def _log_density(self, side: int) -> Callable[[Any], Any]:
        stretch = mp.sinh if self._smooth else mp.exp
        foot, _, width = self._rung(0)
        near = _NearOrigin(partial(self._node, 0, side, False), foot, width, self._bits + 20)

        def logarithm(u: Any) -> Any:
            x = side * self._scale * stretch(u)
            return mp.log(abs(near(x) if u < -3 else self._inverted(x, side)))

        return logarithm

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
        offset = width * mp.exp(t / 2 - crowding) * mp.expjpi(0.5 - side * self._lean)
        exponent = self._cumulant(foot + offset)
        if power_tail:
            # exp(−zx) alone integrates to a real number, which would swamp the tail in rounding.
            exponent = mp.log(mp.expm1(exponent))
        return foot + offset, exponent + mp.log(offset * (1 + crowding) / 2)


class _NearOrigin:
    """The same integral close to a singularity at 0, where the ray runs out to |z| = 1/|x|.

    Up to there exp(−zx) is a short Taylor series, so that stretch of the ray is summed once for every x.
    `node(t)` gives z, which is within width·exp(t/2) of the foot, and the logarithm of its weight.
    """

    def __init__(self, node: Callable[[float], tuple[Any, Any]], foot: Any, width: Any, bits: int) -> None:
        self._node, self._foot, self._width, self._bits = node, foot, width, bits
        self._start = -math.ceil(2 * math.log(bits) + 2)
        self._order = next(n for n in range(bits) if math.lgamma(n + 1) > bits * math.log(2))
        self._moments: dict[tuple[float, float], list[list[Any]]] = {}

    def __call__(self, x: Any) -> Any:
        step = 1 / 4
        value = self._rule(x, step, 0)
        while step > finest_step(self._bits):
            previous, value, step = value, (value + self._rule(x, step, step / 2)) / 2, step / 2
            if abs(value - previous) < mp.ldexp(abs(value), -int(self._bits / 1.7)):
                return value / mp.pi
        raise AccuracyError("the integral for the density does not converge")

    def _rule(self, x: Any, step: float, shift: float) -> Any:
        """The trapezoid rule on the points shift + j·step."""
        edge = max(int(-2 * mp.log(abs(x) * self._width)), self._start)
        head = mp.exp(-x * self._foot) * mp.polyval(self._moments_up_to(edge, step, shift)[::-1], -x)
        return step * (head + mp.fsum(self._terms_from(edge + shift, step, x)))

    def _terms_from(self, t: float, step: float, x: Any) -> Iterator[Any]:
        decay = 0
        while decay < self._bits * mp.ln2 + 10:
            z, exponent = self._node(t)
            decay, t = x * z.real, t + step
            yield mp.exp(exponent.real - decay) * mp.sin(exponent.imag - x * z.imag)

    def _moments_up_to(self, edge: int, step: float, shift: float) -> list[Any]:
        """Im Σ weight·(z − foot)^n / n! over t < edge, for each n."""
        known = self._moments.setdefault((step, shift), [[mp.zero] * self._order])
        while (block := self._start + len(known) - 1) < edge:
            nodes = [self._node(block + shift + j * step) for j in range(round(1 / step))]
            offsets, terms = [z - self._foot for z, _ in nodes], [mp.exp(exponent) for _, exponent in nodes]
            known.append([])
            for n, before in enumerate(known[-2]):
                known[-1].append(before + mp.fsum(terms).imag / math.factorial(n))
                terms = list(map(mul, terms, offsets))
        return known[edge - self._start]
