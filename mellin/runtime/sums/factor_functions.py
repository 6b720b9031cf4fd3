"""The functions of one affine form that a term is made of: how large each is, and its recurrence.

A polygamma at the many complex nodes of a quadrature, all at once: mpmath takes ten times as long.

Each point is moved right by the recurrence, to where Stirling's series (DLMF 5.15.8) reaches the digits.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add, mul
from typing import Any, NamedTuple, Protocol

import numpy as np
from mpmath.libmp import MPZ, from_man_exp, round_nearest, to_fixed

from mellin.runtime.arithmetic.precision import log_modulus, mp
from mellin.runtime.sums.index_forms import Line, double, whole


class Special(Protocol):
    """A function of one variable. Its value at a pole is None."""

    def __hash__(self) -> int:
        """Equal functions share their tables."""

    def size(self, x: Any, line: Line, power: int) -> Any:
        """A smooth upper bound on log |f(x)^power|, where the floats x are values of `line`."""

    def value(self, x: Any) -> Any:
        """f(x)."""

    def following(self, x: Any, step: int, known: list[Any]) -> Any:
        """f(x + step) for a step of ±1 away from the origin, where `known` ends in f(x)."""


def ladder(function: Special, start: Any, length: int) -> list[Any]:
    """f(start), f(start + 1), …, by recurrence outwards from the origin, which is the stable way."""
    if (integer := whole(start)) is not None:
        start = mp.mpf(integer)
    centre = min(max(int(mp.ceil(0.5 - start.real)), 0), length - 1)
    up = [function.value(start + centre)]
    down = up.copy()
    for rung in range(centre, length - 1):
        up.append(function.following(start + rung, 1, up))
    for rung in range(centre, 0, -1):
        down.append(function.following(start + rung, -1, down))
    return down[:0:-1] + up


def _is_pole(x: Any) -> bool:
    return x.real < 0.5 and abs(x.imag) < 1 and whole(x) is not None


def _log_gamma(x: Any) -> Any:
    """log |Γ(x)| for Re x ≥ 1/2, by Stirling's formula: good to 10⁻³, and SciPy is slow to import."""
    z = x + 1
    return ((z - 0.5) * np.log(z) - z + 1 / (12 * z)).real - np.log(abs(x)) + math.log(2 * math.pi) / 2


def _log_sine(x: Any) -> Any:
    """log |sin πx|, kept off its zeros."""
    height = math.pi * np.maximum(abs(x.imag), 1e-9)
    wave = np.sin(math.pi * x.real) ** 2 * np.exp(-2 * np.minimum(height, 300))
    return height + np.log(wave + np.expm1(-2 * height) ** 2 / 4) / 2


@dataclass(frozen=True)
class Identity:
    """x itself."""

    def size(self, x: Any, line: Line, power: int) -> Any:
        modulus, blurred = abs(x), 1e-6
        sizes = np.log(np.maximum(modulus, blurred))
        return power * (sizes if power > 0 else np.where(modulus > blurred, sizes, line.log_gap))

    def value(self, x: Any) -> Any:
        return mp.zero if abs(x) < 0.5 and whole(x) == 0 else x

    def following(self, x: Any, step: int, known: list[Any]) -> Any:
        return x + step


@dataclass(frozen=True)
class Gamma:
    """Γ(x)."""

    def size(self, x: Any, line: Line, power: int) -> Any:
        left = x.real < 0.5
        sizes = _log_gamma(np.where(left, 1 - x, x))
        sine = self._worst_log_sine(line, power) if line.is_level else _log_sine(x)
        return power * np.where(left, math.log(math.pi) - sine - sizes, sizes)

    def _worst_log_sine(self, line: Line, power: int) -> float:
        """log |sin πx| at its worst: least in a numerator and greatest in a denominator."""
        if line.is_integral and whole(line.offset) is not None:
            return 0 if power > 0 else -math.inf
        if line.is_integral:
            return log_modulus(mp.sinpi(line.offset))
        height = mp.pi * line.offset.imag
        return max(line.log_gap, log_modulus(mp.sinh(height))) if power > 0 else log_modulus(mp.cosh(height))

    def value(self, x: Any) -> Any:
        return None if _is_pole(x) else mp.gamma(x)

    def following(self, x: Any, step: int, known: list[Any]) -> Any:
        if step > 0:
            return known[-1] * x
        return None if known[-1] is None or x == 1 else known[-1] / (x - 1)


@dataclass(frozen=True)
class Polygamma:
    """ψ⁽ᵒʳᵈᵉʳ⁾(x)."""

    order: int

    def size(self, x: Any, line: Line, power: int) -> Any:
        if not line.is_level:
            distance = np.maximum(abs(x - np.minimum(np.rint(x.real), 0)), 1e-300)
            far = 2 / (1 + distance) ** self.order if self.order else np.log(abs(x) + 3) + 2
            return power * (
                math.lgamma(self.order + 1)
                + np.logaddexp(-(self.order + 1) * np.log(distance), np.log(far + 1e-300))
            )
        near = np.where(x.real < 0.5, max(-line.log_gap, 1), 1) * (self.order + 1)
        return power * (near + math.lgamma(self.order + 1) + np.log(np.log(abs(x) + 3)))

    def value(self, x: Any) -> Any:
        if _is_pole(x):
            return None
        if (integer := whole(x)) is not None and integer < 10**4:
            return self._at_integer(integer)
        # mpmath would climb from a negative argument one step at a time.
        if x.real < -100 and not self.order:
            return mp.psi(0, 1 - x) - mp.pi * mp.cospi(x) / mp.sinpi(x)
        return mp.psi(self.order, x)

    def _at_integer(self, integer: int) -> Any:
        """A harmonic number, which at high precision is far cheaper than mpmath's general method."""
        order = self.order
        harmonic = mp.fsum(mp.one / k ** (order + 1) for k in range(1, integer))
        return (
            (-1) ** order * math.factorial(order) * (harmonic - (mp.zeta(order + 1) if order else mp.euler))
        )

    def following(self, x: Any, step: int, known: list[Any]) -> Any:
        lower = x if step > 0 else x - 1
        if known[-1] is None or not lower:
            return None
        return known[-1] + step * (-1) ** self.order * math.factorial(self.order) / lower ** (self.order + 1)


@dataclass(frozen=True)
class BesselOfOrder:
    """K of order x."""

    argument: Any

    def size(self, x: Any, line: Line, power: int) -> Any:
        """The leading term of Debye's expansion, with a margin for where it is poor."""
        z, order = complex(double(self.argument)), np.where(x.real < 0, -x, x) + 0j
        root = np.sqrt(order**2 + z**2)
        root = np.where((root * np.conj(order + z)).real < 0, -root, root)
        exponent = (order * (np.log(order + root) - np.log(z)) - root).real
        return power * (exponent - np.log(np.maximum(abs(root), min(abs(z), 1))) / 2 + 3)

    def value(self, x: Any) -> Any:
        return mp.besselk(x, self.argument)

    def following(self, x: Any, step: int, known: list[Any]) -> Any:
        if len(known) < 2:
            return self.value(x + step)
        return known[-2] + 2 * step * x / self.argument * known[-1]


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
