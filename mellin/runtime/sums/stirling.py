"""A polygamma at the many complex nodes of a quadrature, all at once: mpmath takes ten times as long.

Each point is moved right by the recurrence, to where Stirling's series (DLMF 5.15.8) reaches the digits.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from operator import add, mul
from typing import Any, NamedTuple

import numpy as np
from mpmath.libmp import MPZ, from_man_exp, round_nearest, to_fixed

from mellin.runtime.arithmetic.precision import mp

_FEWEST_POINTS = 24
_LEFTMOST, _LARGEST_POLE_DISTANCE = -50, 1e6


def suits(points: Sequence[Any]) -> bool:
    """Whether the points are many, and none is far to the left, huge or next to a pole."""
    rough = np.array([complex(point) for point in points])
    gaps = abs(rough - np.minimum(np.rint(rough.real), 0))
    return (
        len(points) >= _FEWEST_POINTS
        and rough.real.min() > _LEFTMOST
        and 1e-6 < gaps.min() <= gaps.max() < _LARGEST_POLE_DISTANCE
    )


def polygammas(order: int, points: Sequence[Any]) -> list[Any]:
    """ψ⁽ᵒʳᵈᵉʳ⁾ at the working precision."""
    x, steps, radius = _start(points, order)
    far, scale = x + steps, math.factorial(order)
    inverse = far.inverse()
    series = _polynomial(_coefficients(order, radius, x.bits), inverse * inverse)
    leading = (
        (series + math.factorial(order - 1)) * inverse**order
        if order
        else series - _Fixed.of([mp.log(point + steps) for point in points], x.bits)
    )
    poles = reduce(
        add,
        ((x + k).inverse() ** (order + 1) for k in range(steps)),
        inverse ** (order + 1) * x.constant(0.5),
    )
    return ((leading + poles * x.constant(scale)) * x.constant((-1) ** (order + 1))).numbers()


class _Fixed(NamedTuple):
    """(real + i·imag)/2^bits, element by element."""

    real: Any
    imag: Any
    bits: int

    @staticmethod
    def of(numbers: Sequence[Any], bits: int) -> _Fixed:
        parts = zip(*(mp.convert(number + 0j)._mpc_ for number in numbers), strict=True)
        real, imag = (np.array([to_fixed(x, bits) for x in part], object) for part in parts)
        return _Fixed(real, imag, bits)

    def constant(self, number: Any) -> _Fixed:
        whole = (
            MPZ(number) << self.bits
            if isinstance(number, int)
            else to_fixed(mp.convert(number)._mpf_, self.bits)
        )
        return _Fixed(whole, MPZ(0), self.bits)

    def numbers(self) -> list[Any]:
        """The elements in mpmath."""
        pairs = zip(self.real, self.imag, strict=True)
        return [
            mp.make_mpc(tuple(from_man_exp(x, -self.bits, mp.prec, round_nearest) for x in pair))
            for pair in pairs
        ]

    def __add__(self, other: Any) -> _Fixed:
        if isinstance(other, _Fixed):
            return _Fixed(self.real + other.real, self.imag + other.imag, self.bits)
        return _Fixed(self.real + self.constant(other).real, self.imag, self.bits)

    def __sub__(self, other: _Fixed) -> _Fixed:
        return _Fixed(self.real - other.real, self.imag - other.imag, self.bits)

    def __mul__(self, other: _Fixed) -> _Fixed:  # type: ignore[override]
        (a, b, bits), (c, d, _) = self, other
        return _Fixed((a * c - b * d) >> bits, (a * d + b * c) >> bits, bits)

    def __pow__(self, power: int) -> _Fixed:
        return reduce(mul, [self] * power)

    def inverse(self) -> _Fixed:
        a, b, bits = self
        scale = (MPZ(1) << 3 * bits) // (a * a + b * b)
        return _Fixed(a * scale >> bits, -b * scale >> bits, bits)


def _polynomial(coefficients: Sequence[Any], x: _Fixed) -> _Fixed:
    """c₁x + c₂x² + …, for real coefficients."""
    total = x.constant(0)
    for coefficient in reversed(coefficients):
        total = total._replace(real=total.real + coefficient) * x
    return total


def _start(points: Sequence[Any], order: int) -> tuple[_Fixed, int, float]:
    """The points, a number of steps to the right, and the least modulus after those."""
    least, largest = float(min(point.real for point in points)), max(abs(complex(point)) for point in points)
    steps = max(math.ceil(mp.prec / 6 + order - least), 0)
    bits = mp.prec + 45 + (order + 2) * math.ceil(math.log2(largest + steps + 2))
    return _Fixed.of(points, bits), steps, least + steps


def _coefficients(order: int, radius: float, bits: int) -> list[Any]:
    """Bₖ (k + order - 1)!/k! for even k, until the terms at this radius are below the working precision."""
    found: list[Any] = []
    while True:
        k = 2 * len(found) + 2
        above, below = mp.bernfrac(k)
        found.append((MPZ(above) * math.factorial(k + order - 1) << bits) // (below * math.factorial(k)))
        if abs(found[-1]).bit_length() - bits - (k - 1) * math.log2(radius) < -mp.prec:
            return found
