"""The boundaries of a payoff as curves in a plane of independent variables, and where circles meet them."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.precision import mp

_SCAN = [j / 8 for j in range(-400, 401)]


class PlaneWave(NamedTuple):
    """size·exp(slope·y), where the slope and the point y are complex numbers that stand for vectors."""

    size: Any
    slope: Any


class Straight:
    """Where two terms of opposite signs cancel: the line slope·y = offset."""

    def __init__(self, one: PlaneWave, other: PlaneWave) -> None:
        self.slope, self.offset = one.slope - other.slope, mp.log(-other.size / one.size)
        self._distance = self.offset / abs(self.slope)
        self.tangent_radii = [abs(self._distance)]

    def angles(self, radius: Any) -> list[Any]:
        if radius <= abs(self._distance):
            return []
        return [mp.arg(self.slope) + side * mp.acos(self._distance / radius) for side in (1, -1)]


class Bent:
    """Where one term cancels two of the other sign. Its parameter t is the log of the ratio of those two."""

    def __init__(self, odd: PlaneWave, one: PlaneWave, other: PlaneWave) -> None:
        self._odd, self._one, self._other = odd, one, other

        def outward(t: Any) -> Any:
            return mp.diff(lambda s: abs(self._point(s)) ** 2, t)

        with mp.workprec(60):
            slopes = [(t, outward(t)) for t in (-1e6, *_SCAN, 1e6)]
        self._turns = [_root(outward, a, b) for (a, left), (b, right) in pairwise(slopes) if left * right < 0]
        self.tangent_radii = [abs(self._point(t)) for t in self._turns]

    def angles(self, radius: Any) -> list[Any]:
        def excess(t: Any) -> Any:
            return abs(self._point(t)) - radius

        ends = [
            self._beyond(excess, self._turns[0], -1),
            *self._turns,
            self._beyond(excess, self._turns[-1], 1),
        ]
        return [
            mp.arg(self._point(_root(excess, a, b))) for a, b in pairwise(ends) if excess(a) * excess(b) < 0
        ]

    @staticmethod
    def _beyond(excess: Callable[[Any], Any], start: Any, side: int) -> Any:
        return next(t for t in (start + side * 2**j for j in range(-3, 99)) if excess(t) > 0)

    def _point(self, t: Any) -> Any:
        odd, one, other = self._odd, self._one, self._other
        offsets = mp.log1p(mp.exp(t)) + mp.log(-one.size / odd.size), t + mp.log(one.size / other.size)
        return crossing((odd.slope - one.slope, other.slope - one.slope), offsets)


def curve_of(terms: Sequence[PlaneWave]) -> Straight | Bent | None:
    """Where the sum of the terms is zero, if anywhere."""
    fewer, more = sorted(([term for term in terms if side * term.size > 0] for side in (1, -1)), key=len)
    if not fewer:
        return None
    return Straight(fewer[0], more[0]) if len(more) == 1 else Bent(fewer[0], more[0], more[1])


def crossing(slopes: Sequence[Any], offsets: Sequence[Any]) -> Any:
    """The point y at which both slope·y = offset."""
    (a, b), (p, q) = slopes, offsets
    return mp.j * (q * a - p * b) / (a.conjugate() * b).imag


def _root(function: Callable[[Any], Any], low: Any, high: Any) -> Any:
    return mp.findroot(
        function, (low, high), solver="pegasus", tol=mp.eps * 2**10, maxsteps=400, verify=False
    )
