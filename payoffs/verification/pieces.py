"""The range of X, cut into pieces on which the integrand is analytic, with the nodes of each."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

from mellin.runtime.arithmetic.precision import mp
from payoffs.verification.oracle.textbook_densities import Distribution


@dataclass(frozen=True)
class Cut:
    """An end of a piece: a value of X, and the price there if the payoff breaks at it."""

    x: Any
    level: Any = None


@dataclass(frozen=True)
class Abscissa:
    """A point at `offset` from a cut. They are kept apart, since the offset can be 1e-1000000."""

    cut: Cut
    offset: Any
    weight: Any


@dataclass(frozen=True)
class Between:
    """A finite piece, under the tanh-sinh map."""

    left: Cut
    right: Cut

    reach = 40

    def node(self, t: float) -> Abscissa:
        share, weight = _tanh_sinh(abs(t), mp.prec)
        length = self.right.x - self.left.x
        cut, offset = (self.left, share * length) if t < 0 else (self.right, -share * length)
        return Abscissa(cut, offset, weight * length)


@dataclass(frozen=True)
class Beyond:
    """A tail, under a map that makes its decay doubly exponential. The sign of `scale` is its direction."""

    cut: Cut
    scale: Any
    heavy: bool

    @property
    def reach(self) -> float:
        return 11 if self.heavy else 40

    def node(self, t: float) -> Abscissa:
        distance, weight = _outward(t, self.heavy, mp.prec)
        return Abscissa(self.cut, distance * self.scale, weight * abs(self.scale))


Piece = Between | Beyond


@lru_cache(maxsize=1 << 14)
def _tanh_sinh(t: float, precision: int) -> tuple[Any, Any]:
    share = 1 / (1 + mp.exp(2 * mp.sinh(t)))
    return share, 2 * mp.cosh(t) * share * (1 - share)


@lru_cache(maxsize=1 << 14)
def _outward(t: float, heavy: bool, precision: int) -> tuple[Any, Any]:
    inner, outer = mp.exp(-t), mp.exp(t) / 4 if heavy else 0
    distance = mp.exp(t - inner + outer)
    return distance, distance * (1 + inner + outer)


def pieces(law: Distribution, breaks: Iterable[Cut]) -> list[Piece]:
    """Cut at the payoff's breaks and at the landmarks of the law."""
    cuts = {x: Cut(x) for x in law.landmarks} | {cut.x: cut for cut in breaks}
    ordered = [cuts[x] for x in sorted(cuts)]
    first, last = ordered[0], ordered[-1]
    return [
        Beyond(first, -_tail_scale(law, first, law.heavy[0]), law.heavy[0]),
        *(Between(left, right) for left, right in pairwise(ordered)),
        Beyond(last, _tail_scale(law, last, law.heavy[1]), law.heavy[1]),
    ]


def _tail_scale(law: Distribution, cut: Cut, heavy: bool) -> Any:
    return max(law.scale, abs(cut.x)) if heavy else law.scale
