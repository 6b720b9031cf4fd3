"""Prices by quadrature of the payoff, as it was typed, against the density; or failing that by `fourier`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

from mellin.runtime.arithmetic.precision import exported, mp, rounded, working_precision
from mellin.runtime.errors import AccuracyError
from mellin.runtime.result import Result
from payoffs.catalogue import MARKET
from payoffs.language.payoff import Breakpoint, Curve, LogPower, Payoff, S
from payoffs.models import Model
from payoffs.verification.fourier import FourierOracle
from payoffs.verification.oracle.continued_cumulant import FollowedCumulant
from payoffs.verification.oracle.fourier_inversion import Quadrature
from payoffs.verification.oracle.halving_rule import HalvingRule, refine_together
from payoffs.verification.oracle.oracle_inputs import function_of
from payoffs.verification.oracle.textbook_densities import has_density, law_of
from payoffs.verification.pieces import Cut, Piece, pieces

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
