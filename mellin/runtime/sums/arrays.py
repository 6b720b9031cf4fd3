"""Two cheaper arithmetics with the operations of `Floats`: logarithms of moduli, and double precision."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.sums.number_arrays import Floats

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
