"""The integrand exp(kz + τψ(z))·P(z) of a leg, and its integral from a point z₀ outward along the ray t·z₀.

All of it rests on the model's bound, which makes t·d/dt of the exponent a sum of powers of t ≥ 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

from mellin.proof.balls import acb, arb, disc, fmpq
from mellin.proof.constants import Scalar, is_zero
from mellin.proof.holomorphic import centred
from payoffs.proof.laws import BallLaw

_UNBOUNDED = arb("inf")


class Pole(NamedTuple):
    """weight/(side·(z - place))^order. Where the order is not whole, the place is a branch point."""

    weight: acb
    place: arb
    order: Scalar
    side: int


@dataclass(frozen=True)
class LegIntegrand:
    """P is the sum of `poles`. `gap`, the sum of the weights of the simple ones, is the payoff's jump."""

    law: BallLaw
    tau: arb
    k: arb
    poles: tuple[Pole, ...]
    gap: Scalar

    def exponent(self, z: Any) -> Any:
        return self.law.cumulant(z) * self.tau + z * self.k

    def __call__(self, z: acb) -> acb:
        transform = acb(0)
        for weight, place, order, side in self.poles:
            if order == 1:
                transform += weight / (z - place)
            else:
                is_whole = isinstance(order, fmpq) and order.q == 1
                transform += weight * (1 / (side * (z - place))).pow(acb(order), analytic=not is_whole)
        return centred(self.exponent, z).exp() * transform


def tail(f: LegIntegrand, start: acb) -> acb:
    """A ball that holds the integral from `start` to infinity. It is infinite where no bound applies yet."""
    height = start.imag
    if not (height > 0 and height**2 >= 3 * start.real**2):
        return disc(_UNBOUNDED)
    leading, remainder = _rates(f.law, f.tau, f.k, start)
    growth = _greatest([(a.real, p) for a, p in leading] + remainder)
    if not growth.is_finite():
        return disc(_UNBOUNDED)
    # P is gap/z plus terms of which each is at most size/(Im z)^order, since 1/(z - p) - 1/z = p/(z(z - p)).
    sizes = [(abs(w * p), arb(2)) if n == 1 else (abs(w), acb(n).real) for w, p, n, _ in f.poles]
    rest = sum(size / height**n * _power_integral(growth - n) for size, n in sizes if not size.is_zero())
    jump = 0 if is_zero(f.gap) else f.gap * _simple_pole(leading, remainder, growth)
    return f.exponent(start).exp() * (jump + disc(abs(start) * rest))


def has_density(law: BallLaw) -> bool:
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


def _simple_pole(leading: Rates, remainder: Rates, growth: arb) -> acb:
    """The integral of exp(E(t) - E(1))/t over t ≥ 1, where E is the exponent along the ray.

    At k = 0 under Variance Gamma the integrand may fall like t^-1.001, and no path is long enough for THE RAY
    BOUND. There t·E′(t) is nearly constant, and THE POWER-LAW TAIL gives the integral itself.
    """
    if any(p > 0 for _, p in leading + remainder):
        return disc(_power_integral(growth - 1))
    rate = sum((a for a, p in leading if p == 0), acb(0))
    doubt = sum((abs(a) for a, p in leading if p < 0), arb(0)) + sum(b for b, _ in remainder)
    if not rate.real + doubt < 0:
        return disc(_power_integral(growth - 1))
    return -1 / rate + disc(doubt / (rate.real * (rate.real + doubt)))
