"""Reference prices of a payoff of two prices: two assets, or the last price and a geometric average.

Each line of the payoff is a payoff of one asset, and goes to the same Fourier inversion. Its regions are
integrated, as they were typed, against the joint density.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any

import sympy

from mellin.runtime.arithmetic.precision import exported, mp, rounded, working_precision
from mellin.runtime.errors import AccuracyError
from payoffs.language.joint.joint_payoff import JointPayoff, PayoffLine
from payoffs.language.payoff import S
from payoffs.models.joint import GeometricAverage, JointKind
from payoffs.verification.oracle.continued_cumulant import ContinuedCumulant, PathCumulant
from payoffs.verification.oracle.double_exponential import Quadrature
from payoffs.verification.oracle.fourier_inversion import FourierInversion, sum_of_quadratures
from payoffs.verification.oracle.line_cumulants import (
    AverageCumulant,
    Pair,
    PairCumulant,
    fixing_shares,
    pair_cumulant,
)
from payoffs.verification.oracle.one_asset_oracle import BaseOracle
from payoffs.verification.oracle.oracle_inputs import function_of
from payoffs.verification.oracle.polar_quadrature import PolarQuadrature

_TESTED_POINTS = tuple(product((-0.71, -0.13, 0.017, 0.53), (-0.47, -0.029, 0.11, 0.83)))
"""The (X₁, X₂) at which the lines are compared with the payoff. They are arbitrary: near and far on both
sides of 0, and irregular so that none lies on a boundary."""


@dataclass(frozen=True)
class JointMarket:
    """Everything that a joint price depends on besides the payoff, exactly.

    It has the methods of an `ExactMarket`. `market` holds the spots, dividends, rate and maturity by keyword.
    """

    model: JointKind
    parameters: Mapping[str, Fraction]
    market: Mapping[str, Fraction]

    @property
    def maturity(self) -> Fraction:
        return self.market["maturity"]

    def keywords(self) -> dict[str, Fraction]:
        return {**self.market, **self.parameters}

    def with_values(self, numbers: Mapping[str, Fraction]) -> "JointMarket":
        parameters, market = ({name: numbers[name] for name in old} for old in (self.parameters, self.market))
        return JointMarket(self.model, parameters, market)

    def origins(self) -> Pair:
        """The two prices if X stays at 0, at the working precision."""
        x = {name: rounded(value) for name, value in self.keywords().items()}
        tau, kind = x["maturity"], self.model
        if not isinstance(kind, GeometricAverage):
            first = tau * (x["rate"] - x["dividend1"] - pair_cumulant(x, 1, 0))
            second = tau * (x["rate"] - x["dividend2"] - pair_cumulant(x, 0, 1))
            return x["spot1"] * mp.exp(first), x["spot2"] * mp.exp(second)
        drift = tau * (x["rate"] - x["dividend"] - mp.re(ContinuedCumulant(kind.model, x)(mp.one)))
        dates = fixing_shares(kind.fixings)
        return x["spot"] * mp.exp(drift), x["spot"] * mp.exp(drift * mp.fsum(dates) / len(dates))

    def cumulant(self, tilt: Pair, direction: Pair) -> PathCumulant:
        """The joint cumulant at tilt + z·direction, as a function of z."""
        parameters = {name: rounded(value) for name, value in self.parameters.items()}
        if isinstance(kind := self.model, GeometricAverage):
            return AverageCumulant(kind.model, parameters, kind.fixings, tilt, direction)
        return PairCumulant(parameters, tilt, direction)


def numbers_of(payoff: JointPayoff, expressions: Sequence[sympy.Expr], values: Sequence[Any]) -> Any:
    """Expressions in the payoff's parameters, at these values."""
    return tuple(map(mp.convert, function_of(payoff.parameters, sympy.Tuple(*expressions))(*values)))


def product_of_powers(prices: Pair, powers: Pair) -> Any:
    return prices[0] ** powers[0] * prices[1] ** powers[1]


class JointOracle(BaseOracle):
    """Prices in a `JointMarket`."""

    def _integrate(self, payoff: JointPayoff, arguments: Mapping[str, Fraction]) -> Quadrature:
        with working_precision(self._working_digits):
            values, origins = [rounded(arguments[s.name]) for s in payoff.parameters], self._market.origins()
            self._check_lines_add_up(payoff, values, origins)
            parts = [self._line(payoff, line, values, origins) for line in payoff.lines]
            parts += [self._regions(payoff, values, origins)] if payoff.remainder != 0 else []
            discount = mp.exp(-rounded(self._market.market["rate"] * self._market.maturity))
            value, change, size = (discount * total for total in sum_of_quadratures(parts))
            return Quadrature(exported(value), exported(change + self._error_of_terms(size)), size)

    def _line(
        self, payoff: JointPayoff, line: PayoffLine, values: Sequence[Any], origins: Pair
    ) -> Quadrature:
        tilt, direction = (numbers_of(payoff, powers, values) for powers in (line.tilt, line.direction))
        cumulant, tau = self._market.cumulant(tilt, direction), rounded(self._market.maturity)
        inversion = FourierInversion(cumulant, tau, product_of_powers(origins, direction), self._bits)
        numeraire = product_of_powers(origins, tilt)
        return Quadrature(*(numeraire * number for number in inversion.expectation(line.payoff, values)))

    def _regions(self, payoff: JointPayoff, values: Sequence[Any], origins: Pair) -> Quadrature:
        pays = function_of((*payoff.prices, *payoff.parameters), payoff.remainder)
        regions = (r for r in payoff.regions if function_of(payoff.parameters, r.when)(*values))
        boundaries = [
            [numbers_of(payoff, (c, *powers), values) for c, powers in boundary.monomials]
            for boundary in dict.fromkeys(boundary for region in regions for boundary, _ in region.sides)
        ]
        parameters = {name: rounded(value) for name, value in self._market.parameters.items()}
        quadrature = PolarQuadrature(parameters, rounded(self._market.maturity), origins, self._bits)
        return quadrature.expectation(lambda x, y: pays(x, y, *values), boundaries, self._tolerance())

    def _check_lines_add_up(self, payoff: JointPayoff, values: Sequence[Any], origins: Pair) -> None:
        """The lines come from the parser, so check that with the regions they add up to what was typed."""
        symbols = (*payoff.prices, *payoff.parameters)
        whole, regions = function_of(symbols, payoff.expression), function_of(symbols, payoff.remainder)
        # An average of one fixing is the last price.
        coincide = getattr(self._market.model, "fixings", None) == 1
        for first, second in _TESTED_POINTS:
            prices = origins[0] * mp.exp(first), origins[1] * mp.exp(first if coincide else second)
            amounts = [regions(*prices, *values)]
            for line in payoff.lines:
                numeraire = product_of_powers(prices, numbers_of(payoff, line.tilt, values))
                asset = product_of_powers(prices, numbers_of(payoff, line.direction, values))
                pays = function_of((S, *payoff.parameters), line.payoff.expression)
                amounts.append(numeraire * pays(asset, *values))
            scale = mp.fsum([*amounts, *prices], absolute=True)
            if abs(mp.fsum(amounts) - whole(*prices, *values)) > mp.sqrt(mp.eps) * scale:
                raise AccuracyError(f"the lines of the payoff do not add up to it at {mp.nstr(prices)}")
