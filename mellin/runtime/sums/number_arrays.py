"""Arrays of floating-point numbers at the working precision, held as integers.

Two cheaper arithmetics with the operations of `Floats`: logarithms of moduli, and double precision.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from mpmath.libmp import MPZ, fzero

from mellin.runtime.arithmetic.precision import mp

ZERO = -(2**48)
"""The exponent of 0: far below any other, and far from overflow in a product."""


class Floats(NamedTuple):
    """(real + i·imag) · 2^(exponent - precision), element by element; `imag` is None for real numbers.

    Nothing is renormalised, so 2^exponent bounds what a number was made from, cancellation or not, and its
    rounding error is a few units of the mantissa.
    """

    real: Any
    imag: Any
    exponent: Any

    @staticmethod
    def of(numbers: Sequence[Any]) -> Floats:
        """mpmath numbers as an array."""
        precision = mp.prec
        real, imag, exponent = zip(*(_split(number, precision) for number in numbers), strict=True)
        parts = np.array(real, object), np.array(imag, object) if any(imag) else None
        return Floats(*parts, np.array(exponent, np.int64))

    @staticmethod
    def joined(parts: Sequence[Floats]) -> Floats:
        """The arrays end to end."""
        is_real = all(part.imag is None for part in parts)
        return Floats(
            np.concatenate([part.real for part in parts]),
            None if is_real else np.concatenate([_imag(part) for part in parts]),
            np.concatenate([part.exponent for part in parts]),
        )

    @staticmethod
    def powers(ratio: Any, length: int) -> Floats:
        """ratio^0, ratio^1, …, at least `length` of them."""
        table = Floats.of([mp.one, ratio])
        while len(table.exponent) < length:
            ratio *= ratio
            missing = table.take(slice(length - len(table.exponent)))
            table = Floats.joined([table, missing.times(Floats.of([ratio]))])
        return table

    @property
    def length(self) -> int:
        """The number of elements."""
        return len(self.exponent)

    def padded(self) -> Floats:
        """The array with a 0 after it."""
        return Floats.joined([self, Floats.of([mp.zero])])

    def take(self, places: Any) -> Floats:
        """The elements at these places."""
        return Floats(
            self.real[places], None if self.imag is None else self.imag[places], self.exponent[places]
        )

    def times(self, other: Floats) -> Floats:
        """The product, element by element."""
        (a, b, _), (c, d, _), precision = self, other, mp.prec
        if b is None:
            real, imag = a * c, None if d is None else a * d
        elif d is None:
            real, imag = a * c, b * c
        else:
            real, imag = a * c - b * d, a * d + b * c
        return Floats(
            real >> precision, None if imag is None else imag >> precision, self.exponent + other.exponent
        )

    def plus(self, other: Floats) -> Floats:
        """The sum, element by element."""
        exponent = np.maximum(self.exponent, other.exponent)
        left, right = exponent - self.exponent, exponent - other.exponent
        is_real = self.imag is None and other.imag is None
        imag = None if is_real else (_imag(self) >> left) + (_imag(other) >> right)
        return Floats((self.real >> left) + (other.real >> right), imag, exponent)

    def convolved(self, other: Floats) -> Floats:
        """The coefficients of the product of two polynomials. Each has the error of the largest."""
        (a, b, top), (c, d, other_top) = self._aligned(), other._aligned()
        spare = min(self.length, other.length).bit_length() + 1
        width, length = (2 * mp.prec + spare) // 8 + 16, self.length + other.length - 1
        a, b, c, d = (MPZ(0) if part is None else _packed(part, width) for part in (a, b, c, d))
        reals, imaginaries = a * c, b * d
        products = reals - imaginaries, (a + b) * (c + d) - reals - imaginaries if b or d else None
        real, imag = (x if x is None else _unpacked(x, width, length) >> mp.prec + spare for x in products)
        return Floats(real, imag, np.full(length, max(top + other_top + spare, ZERO)))

    def summed(self) -> Floats:
        """The sum, as an array of one element."""
        (*parts, top), spare = self._aligned(), self.exponent.size.bit_length()
        real, imag = (part if part is None else np.array([part.sum() >> spare], object) for part in parts)
        return Floats(real, imag, np.array([max(top + spare, ZERO)]))

    def _aligned(self) -> tuple[Any, Any, int]:
        top = int(self.exponent.max())
        shifts = top - self.exponent
        return self.real >> shifts, None if self.imag is None else self.imag >> shifts, top

    def total(self) -> tuple[Any, Any]:
        """The sum of the elements, and a bound on the sum of the moduli that went into it."""
        top = int(self.exponent.max())
        if top < ZERO // 2:
            return mp.zero, mp.zero
        shifts = top - self.exponent
        parts = [mp.mpf(((part >> shifts).sum(), top - mp.prec)) for part in self[:2] if part is not None]
        return mp.mpc(*parts) if parts[1:] else parts[0], mp.mpf((len(shifts), top))


def _packed(coefficients: Any, width: int) -> Any:
    """Kronecker's substitution: the polynomial at 256^width, so that one product is a convolution."""
    half = 1 << 8 * width - 1
    digits = b"".join(int(x + half).to_bytes(width, "little") for x in coefficients)
    return MPZ(int.from_bytes(digits, "little") - _halves(width, len(coefficients)))


def _unpacked(number: Any, width: int, length: int) -> Any:
    digits, half = (
        (int(number) + _halves(width, length)).to_bytes(width * length, "little"),
        MPZ(1) << 8 * width - 1,
    )
    return np.array(
        [int.from_bytes(digits[k : k + width], "little") - half for k in range(0, len(digits), width)], object
    )


def _halves(width: int, length: int) -> int:
    """What makes every coefficient positive."""
    return int.from_bytes((bytes(width - 1) + b"\x80") * length, "little")


def _imag(numbers: Floats) -> Any:
    return np.zeros(len(numbers.real), object) if numbers.imag is None else numbers.imag


def _split(number: Any, precision: int) -> tuple[Any, Any, int]:
    real, imag = number._mpc_ if hasattr(number, "_mpc_") else (number._mpf_, fzero)
    exponent = max(real[2] + real[3] if real[1] else ZERO, imag[2] + imag[3] if imag[1] else ZERO)
    return _mantissa(real, precision - exponent), _mantissa(imag, precision - exponent), exponent


def _mantissa(part: tuple[Any, ...], scale: int) -> Any:
    sign, mantissa, exponent, _ = part
    if not mantissa:
        return MPZ(0)
    shift = exponent + scale
    scaled = mantissa << shift if shift >= 0 else mantissa >> -shift
    return -scaled if sign else scaled


_SAFE_RANGE = 300
"""Numbers whose logarithms differ by less than this can be multiplied in pairs without underflow."""


class LogModuli(NamedTuple):
    """Positive numbers of any size, as their logarithms."""

    logs: Any

    @property
    def length(self) -> int:
        return len(self.logs)

    @staticmethod
    def joined(parts: Sequence[LogModuli]) -> LogModuli:
        return LogModuli(np.concatenate([part.logs for part in parts]))

    def take(self, places: Any) -> LogModuli:
        return LogModuli(self.logs[places])

    def padded(self) -> LogModuli:
        return LogModuli(np.append(self.logs, -math.inf))

    def times(self, other: LogModuli) -> LogModuli:
        return LogModuli(self.logs + other.logs)

    def convolved(self, other: LogModuli) -> LogModuli:
        """Stretch by stretch, each of which fits in double precision."""
        total, theirs = np.full(self.length + other.length - 1, -math.inf), other._stretches()
        for start, top, moduli in self._stretches():
            for other_start, other_top, other_moduli in theirs:
                place = slice(start + other_start, start + other_start + len(moduli) + len(other_moduli) - 1)
                with np.errstate(divide="ignore"):
                    part = np.log(np.convolve(moduli, other_moduli)) + top + other_top
                total[place] = np.logaddexp(total[place], part)
        return LogModuli(total)

    def _stretches(self) -> list[tuple[int, float, Any]]:
        places = np.flatnonzero(self.logs > -math.inf)
        bands = (self.logs.max() - self.logs[places]) // _SAFE_RANGE
        runs = np.split(places, np.flatnonzero(np.diff(bands)) + 1) if len(places) else []
        pieces = ((int(run[0]), self.logs[run[0] : run[-1] + 1]) for run in runs)
        return [(start, logs.max(), np.exp(logs - logs.max())) for start, logs in pieces]

    def summed(self) -> LogModuli:
        top = self.logs.max()
        return LogModuli(
            np.array([top + math.log(np.exp(self.logs - top).sum()) if top > -math.inf else top])
        )


class Doubles(NamedTuple):
    """values · 2^exponent, in double precision."""

    values: Any
    exponent: int

    @staticmethod
    def of(numbers: Floats) -> Doubles:
        """Numbers of the working precision, rounded."""
        top, excess = int(numbers.exponent.max()), mp.prec - 100
        scales = np.maximum(numbers.exponent - top - 100, -2000)
        real, *imag = (
            np.ldexp((part >> excess).astype(float), scales) for part in numbers[:2] if part is not None
        )
        return Doubles(real + 1j * imag[0] if imag else real, top)

    def number(self) -> Any:
        """The first element, in mpmath."""
        return mp.convert(self.values[0].item()) * mp.ldexp(1, self.exponent)

    @property
    def length(self) -> int:
        return len(self.values)

    @staticmethod
    def joined(parts: Sequence[Doubles]) -> Doubles:
        top = max(part.exponent for part in parts)
        return Doubles(np.concatenate([part.values * 2.0 ** (part.exponent - top) for part in parts]), top)

    def take(self, places: Any) -> Doubles:
        return Doubles(self.values[places], self.exponent)

    def padded(self) -> Doubles:
        return Doubles(np.append(self.values, 0), self.exponent)

    def times(self, other: Doubles) -> Doubles:
        return Doubles(self.values * other.values, self.exponent + other.exponent)

    def convolved(self, other: Doubles) -> Doubles:
        """Directly: the Fourier transform would give small coefficients the error of the largest."""
        return Doubles(np.convolve(self.values, other.values), self.exponent + other.exponent)

    def summed(self) -> Doubles:
        return Doubles(np.array([self.values.sum()]), self.exponent)
