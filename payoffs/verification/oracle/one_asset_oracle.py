"""The range of X, cut into pieces on which the integrand is analytic, with the nodes of each.

Prices by quadrature of the payoff, as it was typed, against the density; or failing that by `fourier`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

from mellin.runtime.arithmetic.precision import exported, mp, rounded, working_precision
from mellin.runtime.errors import AccuracyError
from mellin.runtime.result import Result
from payoffs.catalogue import MARKET
from payoffs.language.payoff import Breakpoint, Curve, LogPower, Payoff, S
from payoffs.models import Model
from payoffs.verification.oracle.continued_cumulant import FollowedCumulant
from payoffs.verification.oracle.double_exponential import HalvingRule, refine_together
from payoffs.verification.oracle.fourier_inversion import FourierOracle, Quadrature
from payoffs.verification.oracle.oracle_inputs import function_of
from payoffs.verification.oracle.textbook_densities import Distribution, has_density, law_of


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


_SPARE_BITS = 20
"""What the density and the terms have beyond the digits asked for."""

_DEPTH = 12
"""The payoff is followed to within 10^(−_DEPTH·digits) of a break, which suits a power of −9/10 there."""


@dataclass(frozen=True)
class ExactMarket:
    """Everything that a price depends on besides the payoff, exactly."""

    model: type[Model]
    parameters: Mapping[str, Fraction]
    spot: Fraction
    maturity: Fraction
    rate: Fraction = Fraction(0)
    dividend: Fraction = Fraction(0)

    def keywords(self) -> dict[str, Fraction]:
        market = {"spot": self.spot, "maturity": self.maturity, "rate": self.rate, "dividend": self.dividend}
        return {**market, **self.parameters}

    def with_values(self, numbers: Mapping[str, Fraction]) -> "ExactMarket":
        """The market with other values for all its keywords."""
        parameters = {name: numbers[name] for name in self.parameters}
        return ExactMarket(self.model, parameters, *(numbers[name] for name in MARKET))


class BaseOracle(ABC):
    """Prices in one market to a relative 10^-digits."""

    def __init__(self, market: Any, digits: int) -> None:
        self._market, self._digits = market, digits
        self._bits = math.ceil(digits * math.log2(10)) + _SPARE_BITS
        # Extreme parameters make large exponents that cancel.
        magnitudes = (abs(math.log10(abs(v))) for v in (*market.parameters.values(), market.maturity) if v)
        self._working = digits + 20 + 20 * math.ceil(sum(magnitudes) / 10)

    def price(self, payoff: Any, arguments: Mapping[str, Fraction]) -> Result:
        """The price, given the payoff's parameters by their letters.

        The error is what the last halving of the step changed, so it errs far on the large side. It is
        above the tolerance if the quadrature did not converge.
        """
        value, error, size = self._integrate(payoff, arguments)
        with working_precision(self._working):
            lost = int(mp.log10(size / abs(value))) if value else 0
        if 3 < lost < self._digits:
            value, error, _ = type(self)(self._market, self._digits + lost)._integrate(payoff, arguments)
        return Result(value, error, "quadrature")

    @abstractmethod
    def _integrate(self, payoff: Any, arguments: Mapping[str, Fraction]) -> tuple[Any, Any, Any]:
        """The price, its error, and the price of the payoff's absolute value."""


class Oracle(BaseOracle):
    """For one asset. The payoffs share the values of the density."""

    def __init__(self, market: ExactMarket, digits: int) -> None:
        super().__init__(market, digits)
        self.point = cache(self._find_point)
        with working_precision(self._working):
            parameters = {name: rounded(value) for name, value in market.parameters.items()}
            tau = rounded(market.maturity)
            if has_density(market.model):
                self._law = law_of(market.model, parameters, tau, self._bits)
                growth = self._law.growth
            else:
                self._cumulant = FollowedCumulant(market.model, parameters)
                growth = tau * mp.re(self._cumulant(mp.one))
            drift = rounded((market.rate - market.dividend) * market.maturity) - growth
            self._discount = mp.exp(-rounded(market.rate * market.maturity))
            self._median = rounded(market.spot) * mp.exp(drift)

    def _integrate(self, payoff: Payoff, arguments: Mapping[str, Fraction]) -> tuple[Any, Any, Any]:
        with working_precision(_DEPTH * self._working):
            values = [rounded(arguments[symbol.name]) for symbol in payoff.parameters]
            levels = list(_levels(payoff, values))
        with working_precision(self._working):
            if has_density(self._market.model):
                value, change, size = self._against_density(payoff, values, levels)
            else:
                inversion = FourierOracle(
                    self._cumulant, rounded(self._market.maturity), self._median, self._bits
                )
                value, change, size = inversion.expectation(payoff, values)
            error = change + mp.ldexp(size, 5 - self._bits)
            return exported(self._discount * value), exported(self._discount * error), self._discount * size

    def _against_density(self, payoff: Payoff, values: Sequence[Any], levels: Sequence[Any]) -> Quadrature:
        pays = function_of((S, *payoff.parameters), payoff.expression)
        rules = [
            self._rule(piece, lambda price: pays(price, *values))
            for piece in pieces(self._law, map(self._cut, levels))
        ]
        refine_together(rules, mp.mpf(10) ** -self._digits / 2, self._bits)
        return Quadrature(*(mp.fsum(getattr(r, a) for r in rules) for a in ("value", "change", "size")))

    def _cut(self, level: Any) -> Cut:
        """A level within rounding of X = 0 is there exactly: the density may be singular at that point."""
        x = mp.log(level / self._median)
        return Cut(x if abs(x) > 1000 * mp.eps else mp.zero, level)

    def _rule(self, piece: Piece, pays: Callable[[Any], Any]) -> HalvingRule:
        def term(t: float) -> Any:
            price, precision, mass = self.point(piece, t)
            with mp.workprec(precision):
                paid = _real(pays(price))
            return paid * mass() if paid else mp.zero

        return HalvingRule(term, self._bits, piece.reach, span=3)

    def _find_point(self, piece: Piece, t: float) -> tuple[Any, int, Callable[[], Any]]:
        """The price at a node, the precision that tells it from the break nearby, and its probability."""
        node = piece.node(t)
        x = node.cut.x + node.offset
        mass = cache(lambda: node.weight * self._law.density(x))
        if node.cut.level is None:
            return self._median * mp.exp(x), mp.prec, mass
        offset = mp.sign(node.offset) * max(abs(node.offset), mp.ldexp(1, (1 - _DEPTH) * mp.prec))
        with mp.extraprec(max(-mp.mag(offset), 0)):
            return node.cut.level * mp.exp(offset), mp.prec, mass


def breaks(payoff: Payoff) -> tuple[Breakpoint | LogPower | Curve, ...]:
    """The parts of the payoff that have a level."""
    return *payoff.steps, *payoff.log_powers, *payoff.curves


def _levels(payoff: Payoff, values: Sequence[Any]) -> Iterator[Any]:
    for part in breaks(payoff):
        if function_of(payoff.parameters, part.when)(*values):
            level = _real(function_of(payoff.parameters, part.level)(*values))
            if 0 < level < mp.inf:
                yield level


def _real(number: Any) -> Any:
    """An indicator that is zero may multiply a root that is not real."""
    number = mp.convert(number)
    if number.imag:
        raise AccuracyError("the payoff is not real")
    return number.real
