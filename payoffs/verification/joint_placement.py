"""The seeded grid for a joint model, with spots and parameters that put the boundaries within reach."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from random import Random
from typing import Any

import sympy
from scipy.optimize import least_squares

from mellin.runtime.arithmetic.precision import mp, rounded, working_precision
from payoffs.language.joint.joint_payoff import JointPayoff
from payoffs.models.joint import GeometricAverage, JointKind, parameter_holder
from payoffs.verification.grid_cases import Case, growth_of
from payoffs.verification.oracle.continued_cumulant import bulk
from payoffs.verification.oracle.joint_oracle import JointMarket, numbers_of, value_of
from payoffs.verification.oracle.one_asset_oracle import breaks
from payoffs.verification.oracle.oracle_inputs import function_of
from payoffs.verification.regimes import Draw, decimal

_ATTEMPTS = 20
_NEAR = "near the money"


@dataclass(frozen=True)
class JointScene:
    """A market, and how many deviations away the boundaries are to be: at least and at most."""

    regime: str
    market: JointMarket
    distances: tuple[float, float]


def joint_scenes(kind: JointKind, fixed: Mapping[str, Fraction] | None, seed: int) -> list[JointScene]:
    """Each price costs seconds, so there is one market of each regime."""
    draw = Draw(parameter_holder(kind), fixed, Random(f"{seed} {kind}"))

    def market(low: float, high: float, **parameters: Fraction) -> JointMarket:
        one = draw.market(low, high, **({} if fixed else parameters))
        numbers = {name: x for name, x in one.keywords().items() if name not in one.parameters} | {
            "spot": draw.about(50, 200)
        }
        if not isinstance(kind, GeometricAverage):
            spot, dividend = numbers.pop("spot"), numbers.pop("dividend")
            numbers |= {"spot1": spot, "spot2": spot * draw.between(0.9, 1.1), "dividend1": dividend}
            numbers["dividend2"] = draw.between(0, 0.04)
        return JointMarket(kind, one.parameters, numbers)

    tied = {} if isinstance(kind, GeometricAverage) else {"rho": draw.between(0.85, 0.95)}
    weak = {name: draw.between(-0.3, 0.3) for name in tied}
    return [
        JointScene("ordinary", market(0.5, 2), (0.2, 1.5)),
        JointScene("short", market(0.01, 0.05), (0.2, 1.5)),
        JointScene("tail", market(0.25, 1, **tied), (2.5, 4)),
        JointScene(_NEAR, market(0.5, 1.5, **weak), (0.002, 0.004)),
    ]


def joint_cases(
    payoff: JointPayoff, scene: JointScene, given: Mapping[str, Fraction], random: Random
) -> Iterator[Case]:
    """One case, unless no attempt gives a finite price. A wedge is summed only near the money."""
    for _ in range(_ATTEMPTS):
        with working_precision(30):
            market, arguments = _Placement(payoff, scene, given, random).placed()
            if not _has_price(payoff, market, arguments):
                continue
        is_slow = bool(payoff.regions) and scene.regime != _NEAR and "nu" in market.parameters
        yield Case(payoff, scene.regime, market, arguments, without_series=is_slow)
        return


class _Placement:
    """Draws the powers, then fits the logarithms of the spots and the other parameters to the targets."""

    def __init__(
        self, payoff: JointPayoff, scene: JointScene, given: Mapping[str, Fraction], random: Random
    ) -> None:
        self._payoff, self._scene, self._random = payoff, scene, random
        exponents = {
            s.name
            for power in payoff.expression.atoms(sympy.Pow, sympy.tanh)
            for s in power.args[-1].free_symbols
        }
        spot = float(next(x for name, x in scene.market.market.items() if name.startswith("spot")))
        self._fixed = {
            s.name: decimal(random.uniform(0.3, 0.9), 2)
            for s in payoff.parameters
            if s.name in exponents and s.name.islower()
        }
        self._fixed |= given
        free = [s.name for s in payoff.parameters if s.name not in self._fixed]
        self._start = {name: spot if name[0].isupper() else random.uniform(0.5, 1.5) for name in free}
        self._spots = {name: float(x) for name, x in scene.market.market.items() if name.startswith("spot")}
        self._medians = scene.market.medians()

    def placed(self) -> tuple[JointMarket, dict[str, Fraction]]:
        start = [0.0] * (len(self._spots) + len(self._start))
        boundaries = self._boundaries(start)
        deviations = [self._deviation(powers) for _, powers in boundaries]
        targets = [
            self._random.choice((-1, 1)) * self._random.uniform(*self._scene.distances) for _ in boundaries
        ]
        if self._scene.regime == _NEAR:
            # The series of a wedge needs its corner much nearer to one side than to the other.
            targets = [
                t / 30 if not powers[0] else t for t, (_, powers) in zip(targets, boundaries, strict=True)
            ]

        def misses(moves: Sequence[float]) -> list[float]:
            found = zip(self._boundaries(moves), deviations, targets, strict=True)
            # Of the placements that fit, the one that moves least is taken.
            return [
                *((k / deviation - target) / target for (k, _), deviation, target in found),
                *(x / 100 for x in moves),
            ]

        spots, arguments = self._moved(least_squares(misses, start, diff_step=1e-7, bounds=(-12, 12)).x)
        exact = (
            {name: x if isinstance(x, Fraction) else decimal(x, 9) for name, x in numbers.items()}
            for numbers in (spots, arguments)
        )
        return replace(self._scene.market, market={**self._scene.market.market, **next(exact)}), next(exact)

    def _moved(self, moves: Sequence[float]) -> tuple[dict[str, Any], dict[str, Any]]:
        factors = map(math.exp, moves)
        spots, free = (
            {name: x * next(factors) for name, x in old.items()} for old in (self._spots, self._start)
        )
        return spots, free | self._fixed

    def _boundaries(self, moves: Sequence[float]) -> list[tuple[float, tuple[Any, Any]]]:
        """For each, the logarithm of the ratio of its two sides at the medians, and its main powers."""
        payoff, (spots, arguments) = self._payoff, self._moved(moves)
        values, factors = (
            [mp.convert(arguments[s.name]) for s in payoff.parameters],
            [spots[n] / x for n, x in self._spots.items()],
        )
        medians = self._medians[0] * factors[0], self._medians[1] * factors[-1]
        found = []
        for line in payoff.lines:
            direction = numbers_of(payoff, line.direction, values)
            for level in numbers_of(
                payoff, list(dict.fromkeys(part.level for part in breaks(line.payoff))), values
            ):
                found.append((_log_ratio([value_of(medians, direction), -mp.re(level)]), direction))
        for boundary in payoff.boundaries:
            terms = [numbers_of(payoff, (c, *powers), values) for c, powers in boundary.monomials]
            powers = terms[0][1] - terms[1][1], terms[0][2] - terms[1][2]
            found.append((_log_ratio([c * value_of(medians, (p, q)) for c, p, q in terms]), powers))
        return found

    def _deviation(self, powers: tuple[Any, Any]) -> float:
        """From a small multiple of the powers, whose moments are finite."""
        cumulant = self._scene.market.cumulant((0, 0), (powers[0] / 8, powers[1] / 8))
        return float(8 * bulk(lambda z: rounded(self._scene.market.maturity) * cumulant(z))[1])


def _log_ratio(terms: Sequence[Any]) -> float:
    above, below = (mp.fsum(abs(term) for term in terms if side * term > 0) for side in (1, -1))
    return float(mp.log(above / below)) if above and below else 0.0


def _has_price(payoff: JointPayoff, market: JointMarket, arguments: Mapping[str, Fraction]) -> bool:
    values = [rounded(arguments[symbol.name]) for symbol in payoff.parameters]
    if not all(function_of(payoff.parameters, condition)(*values) for condition in payoff.requirements):
        return False
    for line in payoff.lines:
        cumulant = market.cumulant(
            *(numbers_of(payoff, powers, values) for powers in (line.tilt, line.direction))
        )
        (lower, upper), growth = cumulant.strip, growth_of(line.payoff, arguments)
        if not (
            growth
            and lower <= 0
            and upper > 1.02
            and growth.is_within(lower, upper)
            and not growth.is_on_edge(lower)
        ):
            return False
    powers = [numbers_of(payoff, region.powers, values) for region in payoff.regions]
    return all(market.cumulant((0, 0), p).strip[1] > 1.1 for p in powers)
