"""Piecewise Chebyshev interpolation, so that a costly density is computed at few points."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import mul
from typing import Any

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import AccuracyError

_NARROWEST = 2.0**-10


class Interpolant:
    """An analytic function on the real line, to an absolute 2^-bits.

    The panels are [0, 1], [1, 2], [2, 4], … and their mirror images. Each is fitted when it is first
    needed, and halved if its coefficients do not die out, so an error in `function` cannot go unseen
    unless it is smooth.
    """

    def __init__(self, function: Callable[[Any], Any], bits: int) -> None:
        self._function, self._bits = function, bits
        self._precision = bits + 20
        self._panels: dict[tuple[float, float], list[int] | None] = {}

    def __call__(self, u: Any) -> Any:
        outer = 2.0 ** max(math.frexp(u)[1], 0)
        inner = outer // 2
        low, high = (inner, outer) if u >= 0 else (-outer, -inner)
        while (coefficients := self._panel(low, high)) is None:
            middle = (low + high) / 2
            low, high = (low, middle) if u < middle else (middle, high)
        return _clenshaw(coefficients, (2 * u - low - high) / (high - low), self._precision)

    def _panel(self, low: float, high: float) -> list[int] | None:
        if high - low < _NARROWEST:
            raise AccuracyError("the density is not smooth")
        if (low, high) not in self._panels:
            self._panels[low, high] = self._fit(low, high)
        return self._panels[low, high]

    def _fit(self, low: float, high: float) -> list[int] | None:
        """Double the points until the series has converged, unless its decay shows that it will not."""
        values: list[int] = []
        fewest = self._bits // 8 + 2
        for count in (fewest, 2 * fewest, 4 * fewest):
            values = self._sample(low, high, count, values)
            coefficients = _coefficients(values, self._precision)
            reached = self._precision - max(map(abs, coefficients[-3:])).bit_length()
            if reached >= self._bits:
                return coefficients
            if (reached + 12) * 4 * fewest < self._bits * count:
                break
        return None

    def _sample(self, low: float, high: float, count: int, known: Sequence[int]) -> list[int]:
        """The values at the extrema of T_count, of which every other one may be known."""

        def at(j: int) -> int:
            u = (low + high + (high - low) * mp.cospi(mp.mpf(j) / count)) / 2
            return int(self._function(u).to_fixed(self._precision))

        return [known[j // 2] if known and j % 2 == 0 else at(j) for j in range(count + 1)]


@lru_cache(maxsize=16)
def _cosines(count: int, precision: int) -> list[int]:
    with mp.workprec(precision + 10):
        return [int(mp.cospi(mp.mpf(j) / count).to_fixed(precision)) for j in range(2 * count)]


def _coefficients(values: Sequence[int], precision: int) -> list[int]:
    """The discrete cosine transform, on integers that stand for multiples of 2^-precision."""
    count = len(values) - 1
    cosines, weighted = _cosines(count, precision), _halved_ends(values)
    rows = ([cosines[j * k % (2 * count)] for j in range(count + 1)] for k in range(count + 1))
    return _halved_ends([2 * sum(map(mul, weighted, row)) // count >> precision for row in rows])


def _halved_ends(numbers: Sequence[int]) -> list[int]:
    return [numbers[0] // 2, *numbers[1:-1], numbers[-1] // 2]


def _clenshaw(coefficients: Sequence[int], t: Any, precision: int) -> Any:
    point = int(t.to_fixed(precision))
    current = previous = 0
    for coefficient in reversed(coefficients):
        current, previous = coefficient + (point * current >> precision - 1) - previous, current
    return mp.ldexp(current - (point * previous >> precision), -precision)
