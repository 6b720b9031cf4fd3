"""The functions that occur as factors of a term: bounds on their moduli, their values and recurrences.

The second half of the file computes a polygamma function at many complex points at once.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import Any, NamedTuple, Protocol

import numpy as np
from mpmath.libmp import MPZ, from_man_exp, round_nearest, to_fixed

from mellin.runtime.arithmetic.precision import log_modulus, mp
from mellin.runtime.sums.index_forms import IndexForm, as_integer, to_double

ABOVE_ZERO = 1e-300
"""Stands in for 0 in a logarithm or a denominator. It is a round number just above a float's underflow."""

_ORIGIN = 0.5
"""Where the recurrences of this file start: as near to 0 as they can, but to the right of the poles of Γ."""

_RESOLUTION = 1e-6
"""A float value of a form that is nearer than this to 0 or to a pole is not trusted. Its terms reach 10⁹, so
that its rounding error reaches 10⁻⁷."""

_LARGEST_HARMONIC_SUM = 10**4
"""Up to this integer a polygamma is a harmonic sum. It is a rule of thumb that bounds the number of terms."""

_REFLECTION_POINT = -100
"""Left of this arbitrary point ψ is computed by reflection, as mpmath would step right one unit at a time."""

_BESSEL_MARGIN = 3
"""An arbitrary margin on log |K|, for small orders and turning points, where Debye's expansion is poor."""

_FEWEST_BATCH_POINTS = 24
"""A rule of thumb: with fewer points, setting up Stirling's series costs more than calling mpmath."""

_LEFTMOST_BATCH_POINT, _LARGEST_BATCH_POINT = -50, 1e6
"""Arbitrary bounds on a batch. Its leftmost point sets the number of steps of the recurrence for all points,
and its largest sets the number of bits."""

_BATCH_GUARD_BITS = 45
"""The squared modulus of a point at `_RESOLUTION` from a pole loses 40 bits. The rest is for rounding."""


class FactorFunction(Protocol):
    """A function f of one variable. Its value at a pole is None."""

    @property
    def recurrence_start(self) -> float:
        """The recurrence is stable when it runs away from this point, which may be infinite."""

    def __hash__(self) -> int:
        """Equal functions share their tables."""

    def log_bound(self, x: Any, form: IndexForm, power: int, is_sample: bool) -> Any:
        """An upper bound on log |f(x)^power|, where the floats x are values of `form`.

        If each x `is_sample`, the bound must also stand for the values of the form around it.
        """

    def value(self, x: Any) -> Any:
        """f(x) at the working precision."""

    def next_value(self, x: Any, step: int, known: list[Any]) -> Any:
        """f(x + step) for a step of ±1 away from `recurrence_start`, where the list `known` ends in f(x)."""


def seconds_per_gamma(digits: float) -> float:
    """The rough time of one Gamma at a complex point in mpmath. It serves only to compare methods."""
    return 1.3e-4 * max(digits / 60, 1) ** 1.5


def values_by_recurrence(function: FactorFunction, start: Any, length: int) -> list[Any]:
    """f(start), f(start + 1), …, from one value and the recurrence in its stable direction."""
    if (integer := as_integer(start)) is not None:
        start = mp.mpf(integer)
    centre = math.ceil(min(max(function.recurrence_start - float(start.real), 0), length - 1))
    up = [function.value(start + centre)]
    down = up.copy()
    for k in range(centre, length - 1):
        up.append(function.next_value(start + k, 1, up))
    for k in range(centre, 0, -1):
        down.append(function.next_value(start + k, -1, down))
    return down[:0:-1] + up


def is_pole_of_gamma(x: Any) -> bool:
    return x.real < 0.5 and abs(x.imag) < 1 and as_integer(x) is not None


def distance_to_pole_of_gamma(x: Any) -> Any:
    return abs(x - np.minimum(np.rint(x.real), 0))


def log_abs_gamma(x: Any) -> Any:
    """log |Γ(x)| to within 10⁻³ for Re x ≥ 1/2, without SciPy, which is slow to import.

    It is Stirling's series (DLMF 5.11.1) for Γ(x + 1), to the term 1/(12z), divided by x.
    """
    z = x + 1
    return ((z - 0.5) * np.log(z) - z + 1 / (12 * z)).real - np.log(abs(x)) + math.log(2 * math.pi) / 2


def _log_abs_sin_pi(x: Any) -> Any:
    """log |sin πx|, from |sin(a + ib)|² = sin² a + sinh² b with exp(2|b|) taken out so as not to overflow."""
    # The least imaginary part keeps the result finite at the zeros, and exp(-2·300) does not underflow.
    b = math.pi * np.maximum(abs(x.imag), 1e-9)
    sine_part = np.sin(math.pi * x.real) ** 2 * np.exp(-2 * np.minimum(b, 300))
    return b + np.log(sine_part + np.expm1(-2 * b) ** 2 / 4) / 2


@dataclass(frozen=True)
class Identity:
    """f(x) = x, for linear factors."""

    recurrence_start = _ORIGIN

    def log_bound(self, x: Any, form: IndexForm, power: int, is_sample: bool) -> Any:
        modulus = abs(x)
        logs = np.log(np.maximum(modulus, _RESOLUTION))
        if power > 0:
            return power * logs
        return power * np.where(modulus > _RESOLUTION, logs, form.log_integer_distance)

    def value(self, x: Any) -> Any:
        return mp.zero if abs(x) < 0.5 and as_integer(x) == 0 else x

    def next_value(self, x: Any, step: int, known: list[Any]) -> Any:
        return x + step


@dataclass(frozen=True)
class Gamma:
    recurrence_start = _ORIGIN

    def log_bound(self, x: Any, form: IndexForm, power: int, is_sample: bool) -> Any:
        """Left of 1/2 this uses the reflection formula Γ(x) = π/(sin(πx)·Γ(1 - x)), DLMF 5.5.3."""
        is_left = x.real < 0.5
        logs = log_abs_gamma(np.where(is_left, 1 - x, x))
        log_sine = self._extreme_log_sine(form, power) if form.has_real_slopes else _log_abs_sin_pi(x)
        if power > 0 and not is_sample and form.has_real_slopes and not form.has_integer_slopes:
            # Such a form may come very near a pole, but at few points. Only a sample has to stand for those.
            distance = abs(x - np.rint(x.real))
            log_sine = np.where(distance > _RESOLUTION, np.log(2 * distance + ABOVE_ZERO), log_sine)
        return power * np.where(is_left, math.log(math.pi) - log_sine - logs, logs)

    def _extreme_log_sine(self, form: IndexForm, power: int) -> float:
        """log |sin πx| over the lattice: its least value for a positive power, and else its greatest."""
        if form.has_integer_slopes and as_integer(form.offset) is not None:
            return 0 if power > 0 else -math.inf
        if form.has_integer_slopes:
            return log_modulus(mp.sinpi(form.offset))
        b = mp.pi * form.offset.imag
        if power > 0:
            return max(form.log_integer_distance, log_modulus(mp.sinh(b)))
        return log_modulus(mp.cosh(b))

    def value(self, x: Any) -> Any:
        return None if is_pole_of_gamma(x) else mp.gamma(x)

    def next_value(self, x: Any, step: int, known: list[Any]) -> Any:
        if step > 0:
            return known[-1] * x
        return None if known[-1] is None or x == 1 else known[-1] / (x - 1)


@dataclass(frozen=True)
class Polygamma:
    """ψ⁽ⁿ⁾(x), where n is the `order`."""

    order: int
    recurrence_start = _ORIGIN

    def log_bound(self, x: Any, form: IndexForm, power: int, is_sample: bool) -> Any:
        """|ψ⁽ⁿ⁾| is about n!/dⁿ⁺¹ at a distance d from a pole. Far away it is (n - 1)!/dⁿ, or log |x| for ψ.

        The constants 2 and 3 are margins, which also keep the logarithms positive.
        """
        order = self.order
        if not form.has_real_slopes:
            distance = np.maximum(distance_to_pole_of_gamma(x), ABOVE_ZERO)
            far = 2 / (1 + distance) ** order if order else np.log(abs(x) + 3) + 2
            near_or_far = np.logaddexp(-(order + 1) * np.log(distance), np.log(far + ABOVE_ZERO))
            return power * (math.lgamma(order + 1) + near_or_far)
        near = np.where(x.real < 0.5, max(-form.log_integer_distance, 1), 1) * (order + 1)
        return power * (near + math.lgamma(order + 1) + np.log(np.log(abs(x) + 3)))

    def value(self, x: Any) -> Any:
        if is_pole_of_gamma(x):
            return None
        if (integer := as_integer(x)) is not None and integer < _LARGEST_HARMONIC_SUM:
            return self._at_integer(integer)
        if x.real < _REFLECTION_POINT and not self.order:
            return mp.psi(0, 1 - x) - mp.pi * mp.cospi(x) / mp.sinpi(x)
        return mp.psi(self.order, x)

    def _at_integer(self, integer: int) -> Any:
        """By a harmonic sum, which at high precision is far cheaper than mpmath's general method."""
        order = self.order
        harmonic = mp.fsum(mp.one / k ** (order + 1) for k in range(1, integer))
        constant = mp.zeta(order + 1) if order else mp.euler
        return (-1) ** order * math.factorial(order) * (harmonic - constant)

    def next_value(self, x: Any, step: int, known: list[Any]) -> Any:
        """ψ⁽ⁿ⁾(x + 1) = ψ⁽ⁿ⁾(x) + (-1)ⁿ n!/xⁿ⁺¹, DLMF 5.15.5."""
        lower = x if step > 0 else x - 1
        if known[-1] is None or not lower:
            return None
        return known[-1] + step * (-1) ** self.order * math.factorial(self.order) / lower ** (self.order + 1)


@dataclass(frozen=True)
class BesselOfOrder:
    """The Bessel function Kₓ(argument), as a function of its order x."""

    argument: Any
    recurrence_start = _ORIGIN

    def log_bound(self, x: Any, form: IndexForm, power: int, is_sample: bool) -> Any:
        """The leading term of Debye's uniform expansion, DLMF 10.41.4."""
        z, order = complex(to_double(self.argument)), np.where(x.real < 0, -x, x) + 0j
        root = np.sqrt(order**2 + z**2)
        root = np.where((root * np.conj(order + z)).real < 0, -root, root)
        exponent = (order * (np.log(order + root) - np.log(z)) - root).real
        return power * (exponent - np.log(np.maximum(abs(root), min(abs(z), 1))) / 2 + _BESSEL_MARGIN)

    def value(self, x: Any) -> Any:
        return mp.besselk(x, self.argument)

    def next_value(self, x: Any, step: int, known: list[Any]) -> Any:
        """Kₓ₊₁(z) = Kₓ₋₁(z) + (2x/z)·Kₓ(z), DLMF 10.29.1."""
        if len(known) < 2:
            return self.value(x + step)
        return known[-2] + 2 * step * x / self.argument * known[-1]


def suits_batch_polygamma(points: Sequence[Any]) -> bool:
    """Whether the points are many, and none is far to the left, very large or next to a pole."""
    doubles = np.array([complex(point) for point in points])
    distances = distance_to_pole_of_gamma(doubles)
    return (
        len(points) >= _FEWEST_BATCH_POINTS
        and doubles.real.min() > _LEFTMOST_BATCH_POINT
        and _RESOLUTION < distances.min() <= distances.max() < _LARGEST_BATCH_POINT
    )


def batch_polygamma(order: int, points: Sequence[Any]) -> list[Any]:
    """ψ⁽ᵒʳᵈᵉʳ⁾ at the nodes of a quadrature rule, about ten times as fast as mpmath.

    The recurrence moves all points to the right, to where Stirling's series (DLMF 5.11.2 and 5.15.9) reaches
    the working precision. The arithmetic is in fixed point.
    """
    leftmost, largest = float(min(x.real for x in points)), max(abs(complex(x)) for x in points)
    # The least term of the series at |x| = r is exp(-2πr), or 2^(-9r). So r = bits/9 would just do, and
    # r = bits/6 takes fewer terms.
    steps = max(math.ceil(mp.prec / 6 + order - leftmost), 0)
    bits = mp.prec + _BATCH_GUARD_BITS + (order + 2) * math.ceil(math.log2(largest + steps + 2))
    x = _FixedPoint.of(points, bits)
    inverse = (x + steps).inverse()
    series = _horner(_stirling_coefficients(order, leftmost + steps, bits), inverse * inverse)
    if order:
        leading = (series + math.factorial(order - 1)) * inverse**order
    else:
        leading = series - _FixedPoint.of([mp.log(point + steps) for point in points], bits)
    # The recurrence contributes a power of 1/(x + k) for each step, and Stirling's series half of the next.
    half_term = inverse ** (order + 1) * x.constant(0.5)
    pole_terms = sum(((x + k).inverse() ** (order + 1) for k in range(steps)), half_term)
    total = leading + pole_terms * x.constant(math.factorial(order))
    return (total * x.constant((-1) ** (order + 1))).numbers()


class _FixedPoint(NamedTuple):
    """(real + i·imag)/2^bits, element by element, where `real` and `imag` are arrays of integers."""

    real: Any
    imag: Any
    bits: int

    @staticmethod
    def of(numbers: Sequence[Any], bits: int) -> _FixedPoint:
        parts = zip(*(mp.convert(number + 0j)._mpc_ for number in numbers), strict=True)
        real, imag = (np.array([to_fixed(x, bits) for x in part], object) for part in parts)
        return _FixedPoint(real, imag, bits)

    def constant(self, number: Any) -> _FixedPoint:
        """A real number, with the same number of bits."""
        if isinstance(number, int):
            return _FixedPoint(MPZ(number) << self.bits, MPZ(0), self.bits)
        return _FixedPoint(to_fixed(mp.convert(number)._mpf_, self.bits), MPZ(0), self.bits)

    def numbers(self) -> list[Any]:
        """The elements in mpmath."""
        return [
            mp.make_mpc(tuple(from_man_exp(x, -self.bits, mp.prec, round_nearest) for x in pair))
            for pair in zip(self.real, self.imag, strict=True)
        ]

    def __add__(self, other: Any) -> _FixedPoint:
        if isinstance(other, _FixedPoint):
            return _FixedPoint(self.real + other.real, self.imag + other.imag, self.bits)
        return _FixedPoint(self.real + self.constant(other).real, self.imag, self.bits)

    def __sub__(self, other: _FixedPoint) -> _FixedPoint:
        return _FixedPoint(self.real - other.real, self.imag - other.imag, self.bits)

    def __mul__(self, other: _FixedPoint) -> _FixedPoint:  # type: ignore[override]
        (a, b, bits), (c, d, _) = self, other
        return _FixedPoint((a * c - b * d) >> bits, (a * d + b * c) >> bits, bits)

    def __pow__(self, power: int) -> _FixedPoint:
        return reduce(mul, [self] * power)

    def inverse(self) -> _FixedPoint:
        a, b, bits = self
        scale = (MPZ(1) << 3 * bits) // (a * a + b * b)
        return _FixedPoint(a * scale >> bits, -b * scale >> bits, bits)


def _horner(coefficients: Sequence[Any], x: _FixedPoint) -> _FixedPoint:
    """c₁x + c₂x² + …, for real coefficients."""
    total = x.constant(0)
    for coefficient in reversed(coefficients):
        total = total._replace(real=total.real + coefficient) * x
    return total


def _stirling_coefficients(order: int, radius: float, bits: int) -> list[Any]:
    """Bₖ (k + order - 1)!/k! for even k, until the terms at |x| = radius are below the working precision."""
    found: list[Any] = []
    while True:
        k = 2 * len(found) + 2
        numerator, denominator = mp.bernfrac(k)
        scaled = MPZ(numerator) * math.factorial(k + order - 1) << bits
        found.append(scaled // (denominator * math.factorial(k)))
        if abs(found[-1]).bit_length() - bits - (k - 1) * math.log2(radius) < -mp.prec:
            return found
