"""Three kinds of arrays of numbers with the same operations, so that one algorithm runs on all of them.

`BigFloats` have the working precision and give a sum. `Doubles` give it faster where double precision is
enough. `LogModuli` give the sum of the moduli, from which the range of a sum and its error are found.

The common operations are `length`, `joined` (concatenation), `take`, `padded`, `times` (element by element),
`convolved` and `summed`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from mpmath.libmp import MPZ, fzero

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.refinement import ZERO, Approximation

ZERO_EXPONENT = -(2**48)
"""The exponent of 0. It is far below that of any term, and 2¹⁵ of them can be added within 64 bits."""

_BAND_WIDTH = 300
"""The range of logarithms that `LogModuli` converts to floats together. The product of two such floats is at
least exp(-600), which is above the underflow threshold of exp(-708)."""

_KEPT_BITS = 100
"""The leading bits of a mantissa that are converted to a float. The 47 beyond a float's own allow for leading
zeros, since `BigFloats` are not normalised."""


class BigFloats(NamedTuple):
    """(real + i·imag) · 2^(exponent - mp.prec), element by element. `imag` is None for real numbers.

    The mantissas are Python integers in NumPy arrays, which is much faster than arrays of mpmath numbers.
    They are never renormalised. So 2^exponent bounds the operands from which a number was computed, even if
    they cancelled, and its rounding error is a few units of the mantissa.
    """

    real: Any
    imag: Any
    exponent: Any

    @staticmethod
    def of(numbers: Sequence[Any]) -> BigFloats:
        """mpmath numbers as an array."""
        precision = mp.prec
        real, imag, exponent = zip(*(_split(number, precision) for number in numbers), strict=True)
        parts = np.array(real, object), np.array(imag, object) if any(imag) else None
        return BigFloats(*parts, np.array(exponent, np.int64))

    @staticmethod
    def joined(parts: Sequence[BigFloats]) -> BigFloats:
        is_real = all(part.imag is None for part in parts)
        return BigFloats(
            np.concatenate([part.real for part in parts]),
            None if is_real else np.concatenate([_imag_or_zeros(part) for part in parts]),
            np.concatenate([part.exponent for part in parts]),
        )

    @staticmethod
    def powers(ratio: Any, length: int) -> BigFloats:
        """ratio⁰, ratio¹, …, at least `length` of them, by repeated doubling of the array."""
        table = BigFloats.of([mp.one, ratio])
        while len(table.exponent) < length:
            ratio *= ratio
            missing = table.take(slice(length - len(table.exponent)))
            table = BigFloats.joined([table, missing.times(BigFloats.of([ratio]))])
        return table

    @property
    def length(self) -> int:
        return len(self.exponent)

    def padded(self) -> BigFloats:
        """The array with a 0 after it."""
        return BigFloats.joined([self, BigFloats.of([mp.zero])])

    def take(self, places: Any) -> BigFloats:
        """The elements that a slice or an array of positions selects."""
        imag = None if self.imag is None else self.imag[places]
        return BigFloats(self.real[places], imag, self.exponent[places])

    def times(self, other: BigFloats) -> BigFloats:
        (a, b, _), (c, d, _), precision = self, other, mp.prec
        if b is None:
            real, imag = a * c, None if d is None else a * d
        elif d is None:
            real, imag = a * c, b * c
        else:
            real, imag = a * c - b * d, a * d + b * c
        imag = None if imag is None else imag >> precision
        return BigFloats(real >> precision, imag, self.exponent + other.exponent)

    def plus(self, other: BigFloats) -> BigFloats:
        exponent = np.maximum(self.exponent, other.exponent)
        left, right = exponent - self.exponent, exponent - other.exponent
        is_real = self.imag is None and other.imag is None
        imag = None if is_real else (_imag_or_zeros(self) >> left) + (_imag_or_zeros(other) >> right)
        return BigFloats((self.real >> left) + (other.real >> right), imag, exponent)

    def convolved(self, other: BigFloats) -> BigFloats:
        """The convolution, in which every element has the absolute error of the largest.

        By Kronecker's substitution it is one product of long integers, or three for complex numbers.
        """
        (a, b, top), (c, d, other_top) = self.aligned(), other.aligned()
        carry_bits = min(self.length, other.length).bit_length() + 1
        # The 16 further bytes are a margin for mantissas that additions have made longer than mp.prec.
        width, length = (2 * mp.prec + carry_bits) // 8 + 16, self.length + other.length - 1
        a, b, c, d = (MPZ(0) if part is None else _pack(part, width) for part in (a, b, c, d))
        reals, imaginaries = a * c, b * d
        products = reals - imaginaries, (a + b) * (c + d) - reals - imaginaries if b or d else None
        real, imag = (x if x is None else _unpack(x, width, length) >> mp.prec + carry_bits for x in products)
        return BigFloats(real, imag, np.full(length, max(top + other_top + carry_bits, ZERO_EXPONENT)))

    def summed(self) -> BigFloats:
        """The sum of the elements, as an array of one element."""
        (*parts, top), carry_bits = self.aligned(), self.exponent.size.bit_length()
        real, imag = (x if x is None else np.array([x.sum() >> carry_bits], object) for x in parts)
        return BigFloats(real, imag, np.array([max(top + carry_bits, ZERO_EXPONENT)]))

    def total(self, guard: int) -> Approximation:
        """The sum in mpmath, with the rounding error of elements that may each have lost `guard` digits."""
        real, imag, top = self.aligned()
        if top < ZERO_EXPONENT // 2:
            return ZERO
        sums = [mp.mpf((part.sum(), top - mp.prec)) for part in (real, imag) if part is not None]
        error = mp.mpf((self.length, top + int(guard * math.log2(10)) - mp.prec))
        return Approximation(sums[0] if imag is None else mp.mpc(*sums), error)

    def log_moduli(self) -> Any:
        """The natural logarithm of the modulus of each element, to within a factor of 2. That of 0 is -∞."""
        bits = np.array([int(x).bit_length() for x in abs(self.real) + abs(_imag_or_zeros(self))])
        return np.where(bits > 0, (bits + self.exponent - mp.prec) * math.log(2), -math.inf)

    def aligned(self) -> tuple[Any, Any, int]:
        """The mantissas, shifted so that all have the largest exponent, and that exponent."""
        top = int(self.exponent.max())
        shifts = top - self.exponent
        return self.real >> shifts, None if self.imag is None else self.imag >> shifts, top


def _pack(coefficients: Any, width: int) -> Any:
    """The value at 256^width of the polynomial with these integer coefficients."""
    half = 1 << 8 * width - 1
    digits = b"".join(int(x + half).to_bytes(width, "little") for x in coefficients)
    return MPZ(int.from_bytes(digits, "little") - _bias(width, len(coefficients)))


def _unpack(number: Any, width: int, length: int) -> Any:
    """The inverse of `_pack`."""
    digits = (int(number) + _bias(width, length)).to_bytes(width * length, "little")
    half = MPZ(1) << 8 * width - 1
    starts = range(0, len(digits), width)
    return np.array([int.from_bytes(digits[k : k + width], "little") - half for k in starts], object)


def _bias(width: int, length: int) -> int:
    """The packed polynomial whose coefficients are all 256^width/2. Adding it makes coefficients positive."""
    return int.from_bytes((bytes(width - 1) + b"\x80") * length, "little")


def _imag_or_zeros(numbers: BigFloats) -> Any:
    return np.zeros(len(numbers.real), object) if numbers.imag is None else numbers.imag


def _split(number: Any, precision: int) -> tuple[Any, Any, int]:
    """The two mantissas and the exponent. mpmath stores a part as (sign, mantissa, exponent, bit count)."""
    real, imag = number._mpc_ if hasattr(number, "_mpc_") else (number._mpf_, fzero)
    exponent = max(
        real[2] + real[3] if real[1] else ZERO_EXPONENT, imag[2] + imag[3] if imag[1] else ZERO_EXPONENT
    )
    return _mantissa(real, precision - exponent), _mantissa(imag, precision - exponent), exponent


def _mantissa(part: tuple[Any, ...], scale: int) -> Any:
    """part · 2^scale, truncated to an integer."""
    sign, mantissa, exponent, _ = part
    if not mantissa:
        return MPZ(0)
    shift = exponent + scale
    scaled = mantissa << shift if shift >= 0 else mantissa >> -shift
    return -scaled if sign else scaled


class Doubles(NamedTuple):
    """values · 2^exponent, in double precision with one exponent for the whole array."""

    values: Any
    exponent: int

    @staticmethod
    def of(numbers: BigFloats) -> Doubles:
        """Numbers of the working precision, rounded."""
        top, dropped_bits = int(numbers.exponent.max()), mp.prec - _KEPT_BITS
        # Any scale below -2000 underflows to 0, and `ldexp` may not take one as low as ZERO_EXPONENT.
        scales = np.maximum(numbers.exponent - top - _KEPT_BITS, -2000)
        real, *imag = (
            np.ldexp((part >> dropped_bits).astype(float), scales) for part in numbers[:2] if part is not None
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
        """By direct summation, since an FFT would give small elements the absolute error of the largest."""
        return Doubles(np.convolve(self.values, other.values), self.exponent + other.exponent)

    def summed(self) -> Doubles:
        return Doubles(np.array([self.values.sum()]), self.exponent)


class LogModuli(NamedTuple):
    """Nonnegative numbers of any size, stored as their logarithms."""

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
        """Both arrays are cut into runs that fit the range of a float, and each pair of runs is convolved."""
        total, other_runs = np.full(self.length + other.length - 1, -math.inf), other._runs()
        for start, top, moduli in self._runs():
            for other_start, other_top, other_moduli in other_runs:
                place = slice(start + other_start, start + other_start + len(moduli) + len(other_moduli) - 1)
                with np.errstate(divide="ignore"):
                    part = np.log(np.convolve(moduli, other_moduli)) + top + other_top
                total[place] = np.logaddexp(total[place], part)
        return LogModuli(total)

    def summed(self) -> LogModuli:
        top = self.logs.max()
        log_sum = top + math.log(np.exp(self.logs - top).sum()) if top > -math.inf else top
        return LogModuli(np.array([log_sum]))

    def _runs(self) -> list[tuple[int, float, Any]]:
        """For each run: its first position, its largest logarithm, and its numbers divided by the largest."""
        places = np.flatnonzero(self.logs > -math.inf)
        bands = (self.logs.max() - self.logs[places]) // _BAND_WIDTH
        runs = np.split(places, np.flatnonzero(np.diff(bands)) + 1) if len(places) else []
        pieces = ((int(run[0]), self.logs[run[0] : run[-1] + 1]) for run in runs)
        return [(start, logs.max(), np.exp(logs - logs.max())) for start, logs in pieces]
