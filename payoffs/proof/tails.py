"""The integrand exp(kz + τψ(z))·P(z) of a leg, and its integral from a point z₀ outward along the ray t·z₀.

All of it rests on the model's bound, which makes t·d/dt of the exponent a sum of powers of t ≥ 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

from mellin.proof.balls import acb, arb, disc, fmpq
from mellin.proof.holomorphic import centred
from payoffs.proof.ball_law import BallLaw, is_in_sector

_UNBOUNDED = arb("inf")


class Pole(NamedTuple):
    """weight/(side·(z - place))^order. Where the order is not whole, the place is a branch point."""

    weight: acb
    place: arb
    order: arb
    side: int

    def at(self, z: acb) -> acb:
        if self.order == 1:
            return self.side * self.weight / (z - self.place)
        inverse = self.side / (z - self.place)
        return self.weight * inverse.pow(self.order, analytic=not self.order.is_integer())


@dataclass(frozen=True)
class LegIntegrand:
    """P is the sum of `poles`. `heads` is that sum with every pole moved to 0, which P approaches far out.

    The weights of `heads` are added up exactly, so a payoff without a jump has no head of order 1.
    """

    law: BallLaw
    tau: arb
    k: arb
    poles: tuple[Pole, ...]
    heads: tuple[Pole, ...]

    def exponent(self, z: Any) -> Any:
        return self.law.cumulant(z) * self.tau + z * self.k

    def __call__(self, z: acb) -> acb:
        return centred(self.exponent, z).exp() * sum(pole.at(z) for pole in self.poles)


def tail(f: LegIntegrand, start: acb) -> acb:
    """A ball that holds the integral from `start` to infinity. It is infinite where no bound applies yet."""
    height = start.imag
    if not is_in_sector(start):
        return disc(_UNBOUNDED)
    leading, remainder = _rates(f.law, f.tau, f.k, start)
    growth = _greatest([(a.real, p) for a, p in leading] + remainder)
    if not growth.is_finite():
        return disc(_UNBOUNDED)
    # Moving a pole from p to 0 changes 1/(z - p)^n by at most n·|p|/(Im z)^(n + 1).
    moved = (
        abs(n * w * p) / height ** (n + 1) * _power_integral(growth - n - 1)
        for w, p, n, _ in f.poles
        if not p.is_zero()
    )
    heads = (head.at(start) * _head_integral(leading, remainder, growth, head.order) for head in f.heads)
    return f.exponent(start).exp() * start * (sum(heads) + disc(sum(moved, arb(0))))


def has_no_atom(law: BallLaw) -> bool:
    """Whether the bound proves that the characteristic function decays, so that the law has no atom."""
    leading, remainder = _rates(law, arb(1), arb(0), acb(0, arb(2) ** 2**20))
    return bool(_greatest([(a.real, p) for a, p in leading] + remainder) < 0)


Rates = list[tuple[Any, fmpq]]


def _rates(law: BallLaw, tau: arb, k: arb, start: acb) -> tuple[Rates, Rates]:
    """At z = t·start, z·(k + τψ′(z)) is within Σ b·t^q of Σ a·t^p. These are the (a, p) and the (b, q)."""
    leading = [(tau * a * start ** acb(p + 1), p + 1) for a, p in law.leading]
    leading += [] if k.is_zero() else [(k * start, fmpq(1))]
    return leading, [(tau * b * abs(start) * start.imag ** arb(q), q + 1) for b, q in law.remainder]


def _greatest(terms: Sequence[tuple[arb, fmpq]]) -> arb:
    """THE GROWTH BOUND: a number that Σ c·t^p never exceeds for t ≥ 1, by Abel's summation."""
    rising = sorted({p for _, p in terms if p > 0}, reverse=True)
    if not all(total <= 0 for total in accumulate(sum(c for c, q in terms if q == p) for p in rising)):
        return _UNBOUNDED
    return sum((c if p >= 0 else c.max(0) for c, p in terms), arb(0)).upper()


def _power_integral(exponent: arb) -> arb:
    """The integral of t^exponent over t ≥ 1."""
    return -1 / (exponent + 1) if exponent < -1 else _UNBOUNDED


def _head_integral(leading: Rates, remainder: Rates, growth: arb, order: arb) -> acb:
    """The integral of exp(E(t) - E(1))/t^order over t ≥ 1, where E is the exponent along the ray.

    At k = 0 under Variance Gamma the integrand may fall like t^-1.001, and no path is long enough for THE RAY
    BOUND. There t·E′(t) is nearly constant, and THE POWER-LAW TAIL gives the integral itself.
    """
    if all(p <= 0 for _, p in leading + remainder):
        rate = sum((a for a, p in leading if p == 0), acb(1 - order))
        doubt = sum((abs(a) for a, p in leading if p < 0), arb(0)) + sum(b for b, _ in remainder)
        if rate.real + doubt < 0:
            return -1 / rate + disc(doubt / (rate.real * (rate.real + doubt)))
    return disc(_power_integral(growth - order))
