"""The cumulant of log(U) under the measure that a numeraire tilts, straight from the model's definition.

Neither is shifted to be 0 at z = 0, so each holds the expectation of the numeraire too.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.precision import mp
from payoffs.models import Model
from payoffs.verification.oracle.continued_cumulant import FollowedCumulant, Logarithms
from payoffs.verification.oracle.fourier_inversion import RULE

Pair = tuple[Any, Any]


def pair_cumulant(model: Mapping[str, Any], z1: Any, z2: Any) -> Any:
    """log E[exp(z1·X₁ + z2·X₂)] per unit of time. Outside its strip it is not real."""
    u, v, nu = z1 * model["sigma1"], z2 * model["sigma2"], model.get("nu")
    given_clock = (
        z1 * model.get("theta1", 0) + z2 * model.get("theta2", 0) + (u * u + v * v) / 2 + model["rho"] * u * v
    )
    return -mp.log(1 - nu * given_clock) / nu if nu else given_clock


class PairCumulant:
    """For two assets. Its logarithm is that of a parabola with real zeros, and needs no following."""

    oscillates = False

    def __init__(self, model: Mapping[str, Any], tilt: Pair, direction: Pair) -> None:
        self._model, self._tilt, self._direction = model, tilt, direction
        self.strip = self._end(-1), self._end(1)

    def __call__(self, at: Any, near: Any = None) -> Any:
        return pair_cumulant(
            self._model, *(p + at * d for p, d in zip(self._tilt, self._direction, strict=True))
        )

    def branch_at(self, place: Any, near: Any = None) -> Logarithms:
        return Logarithms(place, (), ())

    def clear_from(self, side: int) -> Any:
        return 0

    def _end(self, side: int) -> Any:
        """By bisection, which is close enough to choose a path by."""
        inside, outside = mp.zero, side * mp.mpf(2) ** 30
        if not mp.im(self(outside)):
            return side * mp.inf
        for _ in range(80):
            middle = (inside + outside) / 2
            inside, outside = (inside, middle) if mp.im(self(middle)) else (middle, outside)
        return inside


class _Branches(NamedTuple):
    """The model's logarithms at each weight. `known` gathers the integrals continued from here."""

    place: Any
    logarithms: Sequence[Logarithms]
    known: list[tuple[Any, Any]]


class AverageCumulant:
    """For powers of the last price and of the average, whose increments have weights w(u) linear in u.

    The continuous mean of ψ(w) is the integral of ψ between the two extreme weights, over their difference.
    Along a path that integral is continued from point to point.
    """

    def __init__(
        self,
        model: type[Model],
        parameters: Mapping[str, Any],
        fixings: int | None,
        tilt: Pair,
        direction: Pair,
    ) -> None:
        self._base, self._fixings = FollowedCumulant(model, parameters), fixings
        shares = [mp.mpf(j + 1) / fixings for j in range(fixings)] if fixings else [mp.zero, mp.one]
        self._lines = [(tilt[0] + tilt[1] * u, direction[0] + direction[1] * u) for u in shares]
        ends = [
            sorted((end - start) / slope for end in self._base.strip) for start, slope in self._lines if slope
        ]
        self.strip = max(low for low, _ in ends), min(high for _, high in ends)
        self.oscillates = self._base.oscillates

    def __call__(self, at: Any, near: _Branches | None = None) -> Any:
        weights = self._weights(at)
        if self._fixings:
            branches = near.logarithms if near else [None] * self._fixings
            return mp.fsum(map(self._base, weights, branches)) / self._fixings
        length = weights[1] - weights[0]
        return self._integral(at, near) / length if length else self._base(weights[0])

    def branch_at(self, place: Any, near: _Branches | None = None) -> _Branches:
        previous = near.logarithms if near else [None] * len(self._lines)
        logarithms = list(map(self._base.branch_at, self._weights(place), previous))
        return _Branches(place, logarithms, [] if self._fixings else [(place, self._integral(place, near))])

    def clear_from(self, side: int) -> Any:
        return mp.inf if self._base.clear_from(-1) or self._base.clear_from(1) else 0

    def _weights(self, at: Any) -> list[Any]:
        return [start + slope * at for start, slope in self._lines]

    def _integral(self, at: Any, near: _Branches | None) -> Any:
        if near is None:
            return mp.quad(self._base, self._weights(at))
        start, total = min(near.known, key=lambda known: abs(complex(known[0] - at)))
        for sign, (_, slope), old, new, branch in zip(
            (-1, 1), self._lines, self._weights(start), self._weights(at), near.logarithms, strict=True
        ):
            if slope and new != old:
                nodes = RULE.get_nodes(0, 1, self._degree(start, at), mp.prec)
                total += (
                    sign
                    * (new - old)
                    * mp.fsum(w * self._base(old + t * (new - old), branch) for t, w in nodes)
                )
        near.known.append((at, total))
        return total

    def _degree(self, start: Any, end: Any) -> int:
        """That of a Gauss rule which is exact enough, given how far the step is from the cuts."""
        middle, length = complex(start + end) / 2, abs(complex(end - start))
        inside = min(middle.real - float(self.strip[0]), float(self.strip[1]) - middle.real)
        distance = min(math.hypot(middle.imag, max(inside, 0)), 4 if self.oscillates else math.inf)
        nodes = 0.6 * mp.dps / max(math.log10(2 * min(distance / length, 1e30)), 0.2)
        return max(math.ceil(math.log2(nodes / 3)) + 1, 2)
