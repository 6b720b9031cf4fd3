"""The Bessel function K of one order at many points.

`mpmath.besselk` takes milliseconds, and far longer at whole or large orders. The loops here run on
integers that stand for multiples of 2^-precision.
"""

import math
from typing import Any

from mpmath.libmp.libelefun import exp_fixed, ln2_fixed

from mellin.runtime.arithmetic.precision import mp


class BesselK:
    """y ↦ (y/2)^order · K_order(y) for y > 0, to a relative 2^-bits."""

    def __init__(self, order: Any, bits: int) -> None:
        self._order, self._bits = order, bits
        self._border = bits // 5
        if abs(order) < self._border:
            self._prepare_ascending()

    def __call__(self, y: Any) -> Any:
        radius = math.hypot(self._order, y)
        return self._ascending(y) if radius < self._border else self._mixture(y, radius)

    def _prepare_ascending(self) -> None:
        """The two halves cancel by exp(2y), and by the distance of the order from a whole number."""
        whole, least = mp.nint(self._order), mp.ldexp(1, -self._bits - 30)
        offset = self._order - whole if abs(self._order - whole) > least else least
        self._precision = self._bits + 3 * self._border + 20 - 2 * min(mp.mag(offset), 0)
        with mp.workprec(self._precision):
            self._moved = whole + offset
            self._gammas = mp.gamma(self._moved) / 2, mp.gamma(-self._moved) / 2

    def _ascending(self, y: Any) -> Any:
        """From K = π (I₋ − I₊) / (2 sin π·order)."""
        with mp.workprec(self._precision):
            square = y * y / 4
            regular = self._gammas[0] * _hyp0f1(-self._moved, square)
            return regular + self._gammas[1] * square**self._moved * _hyp0f1(self._moved, square)

    def _mixture(self, y: Any, radius: float) -> Any:
        """From 2K = ∫ exp(order·t − y cosh t) dt, by the trapezoid rule about the peak."""
        order = abs(self._order)
        rising = (mp.hypot(order, y) + order) / 2
        falling = y * y / (4 * rising)
        step = _step(radius, self._bits)
        total = _flank(rising, falling, step, self._bits) + _flank(falling, rising, step, self._bits) - 1
        base = rising if self._order > 0 else falling
        return mp.exp(self._order * mp.log(base) - rising - falling) * total * step / 2


def _hyp0f1(shift: Any, argument: Any) -> Any:
    """Σ argument^n / (n! (1 + shift)ₙ)."""
    precision = mp.prec
    z, b = argument.to_fixed(precision), shift.to_fixed(precision)
    total = term = one = 1 << precision
    n = 0
    while abs(term) > 1:
        n += 1
        b += one
        term = term * z // (n * b)
        total += term
    return mp.ldexp(total, -precision)


def _step(radius: float, bits: int) -> float:
    """On the line Im t = d the integrand grows by at most (cos d)^-radius, and the rule gains 2πd/step."""
    wanted = bits * math.log(2) + 5
    d = min(1.2, math.sqrt(2 * wanted / (radius + wanted)))
    return 2 * math.pi * d / (wanted - radius * math.log1p(-2 * math.sin(d / 2) ** 2))


def _flank(rising: Any, falling: Any, step: float, bits: int) -> Any:
    """Σ exp(−rising·(eᵘ − 1 − u) − falling·(e⁻ᵘ − 1 + u)) over u = 0, step, 2·step, …"""
    precision = bits + 20 + mp.mag(rising + falling)
    a, b, h = (mp.mpf(number).to_fixed(precision) for number in (rising, falling, step))
    log2 = ln2_fixed(precision)
    up, down = exp_fixed(h, precision, log2), exp_fixed(-h, precision, log2)
    slope, line = (a - b) * h >> precision, a + b
    total = term = 1 << precision
    while term >> (precision - bits - 4):
        a, b, line = a * up >> precision, b * down >> precision, line + slope
        term = exp_fixed(line - a - b, precision, log2)
        total += term
    return mp.ldexp(total, -precision)
