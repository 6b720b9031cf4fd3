"""Joint prices: each line by Fourier inversion of its cumulant, and the rest against the joint density."""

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
from payoffs.verification.oracle.continued_cumulant import Followed, FollowedCumulant
from payoffs.verification.oracle.fourier_inversion import FourierOracle, Quadrature
from payoffs.verification.oracle.line_cumulants import AverageCumulant, Pair, PairCumulant, pair_cumulant
from payoffs.verification.oracle.one_asset_oracle import BaseOracle
from payoffs.verification.oracle.oracle_inputs import function_of
from payoffs.verification.oracle.polar_quadrature import PlaneOracle


@dataclass(frozen=True)
class JointMarket:
    """Everything that a joint price depends on besides the payoff, exactly."""

    model: JointKind
    parameters: Mapping[str, Fraction]
    market: Mapping[str, Fraction]

    @property
    def maturity(self) -> Fraction:
        return self.market["maturity"]

    def keywords(self) -> dict[str, Fraction]:
        return {**self.market, **self.parameters}

    def with_values(self, numbers: Mapping[str, Fraction]) -> "JointMarket":
        """The market with other values for all its keywords."""
        parameters, market = ({name: numbers[name] for name in old} for old in (self.parameters, self.market))
        return JointMarket(self.model, parameters, market)

    def medians(self) -> Pair:
        """The two prices if X stays at 0, at the working precision."""
        x = {name: rounded(value) for name, value in self.keywords().items()}
        if not isinstance(kind := self.model, GeometricAverage):
            first, second = (
                x[f"spot{n}"]
                * mp.exp(x["maturity"] * (x["rate"] - x[f"dividend{n}"] - pair_cumulant(x, n == 1, n == 2)))
                for n in (1, 2)
            )
            return first, second
        growth = x["maturity"] * (x["rate"] - x["dividend"] - mp.re(FollowedCumulant(kind.model, x)(mp.one)))
        dates = (
            [mp.mpf(j + 1) / kind.fixings for j in range(kind.fixings)] if kind.fixings else [mp.zero, mp.one]
        )
        return x["spot"] * mp.exp(growth), x["spot"] * mp.exp(growth * mp.fsum(dates) / len(dates))

    def cumulant(self, tilt: Pair, direction: Pair) -> Followed:
        parameters = {name: rounded(value) for name, value in self.parameters.items()}
        if isinstance(kind := self.model, GeometricAverage):
            return AverageCumulant(kind.model, parameters, kind.fixings, tilt, direction)
        return PairCumulant(parameters, tilt, direction)


def numbers_of(payoff: JointPayoff, expressions: Sequence[sympy.Expr], values: Sequence[Any]) -> Any:
    """Expressions in the payoff's parameters, at these values."""
    return tuple(map(mp.convert, function_of(payoff.parameters, sympy.Tuple(*expressions))(*values)))


def value_of(prices: Pair, powers: Pair) -> Any:
    return prices[0] ** powers[0] * prices[1] ** powers[1]


class JointOracle(BaseOracle):
    """It takes the lines of a payoff as they were read, so it first checks that they add up to the payoff."""

    def _integrate(self, payoff: JointPayoff, arguments: Mapping[str, Fraction]) -> tuple[Any, Any, Any]:
        with working_precision(self._working):
            values, medians = [rounded(arguments[s.name]) for s in payoff.parameters], self._market.medians()
            self._check_lines(payoff, values, medians)
            parts = [self._line(payoff, line, values, medians) for line in payoff.lines]
            parts += [self._remainder(payoff, values, medians)] if payoff.remainder != 0 else []
            discount = mp.exp(-rounded(self._market.market["rate"] * self._market.maturity))
            value, change, size = (discount * mp.fsum(column) for column in zip(*parts, strict=True))
            return exported(value), exported(change + mp.ldexp(size, 5 - self._bits)), size

    def _line(
        self, payoff: JointPayoff, line: PayoffLine, values: Sequence[Any], medians: Pair
    ) -> Quadrature:
        tilt, direction = (numbers_of(payoff, powers, values) for powers in (line.tilt, line.direction))
        cumulant, tau = self._market.cumulant(tilt, direction), rounded(self._market.maturity)
        found = FourierOracle(cumulant, tau, value_of(medians, direction), self._bits).expectation(
            line.payoff, values
        )
        return Quadrature(*(value_of(medians, tilt) * number for number in found))

    def _remainder(self, payoff: JointPayoff, values: Sequence[Any], medians: Pair) -> Quadrature:
        pays = function_of((*payoff.prices, *payoff.parameters), payoff.remainder)
        used = (
            b for r in payoff.regions if function_of(payoff.parameters, r.when)(*values) for b, _ in r.sides
        )
        boundaries = [
            [numbers_of(payoff, (c, *p), values) for c, p in b.monomials] for b in dict.fromkeys(used)
        ]
        model = {name: rounded(value) for name, value in self._market.parameters.items()}
        plane = PlaneOracle(model, rounded(self._market.maturity), medians, self._bits)
        return plane.expectation(
            lambda x, y: pays(x, y, *values), boundaries, mp.mpf(10) ** -self._digits / 2
        )

    def _check_lines(self, payoff: JointPayoff, values: Sequence[Any], medians: Pair) -> None:
        whole, rest = (
            function_of((*payoff.prices, *payoff.parameters), x)
            for x in (payoff.expression, payoff.remainder)
        )
        coincide = getattr(self._market.model, "fixings", None) == 1
        for first, second in product((-0.71, -0.13, 0.017, 0.53), (-0.47, -0.029, 0.11, 0.83)):
            prices = medians[0] * mp.exp(first), medians[1] * mp.exp(first if coincide else second)
            amounts = [rest(*prices, *values)]
            for line in payoff.lines:
                weight, asset = (
                    value_of(prices, numbers_of(payoff, p, values)) for p in (line.tilt, line.direction)
                )
                amounts.append(
                    weight * function_of((S, *payoff.parameters), line.payoff.expression)(asset, *values)
                )
            scale = mp.fsum([*amounts, *prices], absolute=True)
            if abs(mp.fsum(amounts) - whole(*prices, *values)) > mp.sqrt(mp.eps) * scale:
                raise AccuracyError(f"the lines of the payoff do not add up to it at {mp.nstr(prices)}")
