"""Spots and parameters that put the boundaries of a payoff of two prices where a scenario wants them.

A level of one asset can be solved for. Several boundaries share the same two spots, so they are fitted
together by least squares.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import Any

import sympy
from scipy.optimize import least_squares

from mellin.runtime.arithmetic.precision import mp, rounded
from payoffs.language.payoff import JointPayoff
from payoffs.verification.oracle.continued_cumulant import rough_mean_and_deviation
from payoffs.verification.oracle.joint_oracle import JointMarket, Pair, numbers_of, product_of_powers
from payoffs.verification.oracle.oracle_inputs import function_of, payoff_values, terms_with_levels
from payoffs.verification.payoff_growth import growth_of
from payoffs.verification.regimes import NEAR_THE_MONEY, JointScenario, short_decimal

_ATTEMPTS = 20
"""How often the parameters are drawn for one case. Each draw costs a fit."""

_CORNER_RATIO = 30
"""The series of a wedge converges only if its corner is much nearer to one side than to the other. Near the
money, a boundary in the second price alone is therefore placed nearer by this factor."""

_MOVE_PENALTY = 100
"""A move of 1 in a logarithm costs as much as missing a target by 1%. So of the placements that fit, the one
that moves least is taken."""

_LARGEST_MOVE = 12
"""No logarithm moves by more than this, a factor of 160,000. It keeps a fit that cannot succeed finite."""

_LINE_MOMENT, _REGION_MOMENT = 1.02, 1.1
"""A line or a region must have finite moments up to these orders. Nearer to 1 the quadratures take longer."""

Placed = tuple[JointMarket, dict[str, Fraction]]
"""A market, and the payoff's parameters by letter."""


def place_boundaries(
    payoff: JointPayoff, scenario: JointScenario, given: Mapping[str, Fraction], random: Random
) -> Placed | None:
    """The first placement that gives a finite price, if any. The parameters `given` keep their values."""
    placements = (_BoundaryPlacement(payoff, scenario, given, random).fit() for _ in range(_ATTEMPTS))
    return next((placed for placed in placements if _has_price(payoff, *placed)), None)


class _BoundaryPlacement:
    """One draw of the powers, and a fit of the spots and the other parameters to random targets.

    The unknowns, or `moves`, are the changes in their logarithms. Powers are drawn below 1, where their
    moments are finite. A capital letter is taken for a price and starts at the spot; any other starts near 1.
    """

    def __init__(
        self, payoff: JointPayoff, scenario: JointScenario, given: Mapping[str, Fraction], random: Random
    ) -> None:
        self._payoff, self._scenario, self._random = payoff, scenario, random
        inputs = scenario.market.inputs
        self._spots = {name: float(x) for name, x in inputs.items() if name.startswith("spot")}
        self._origins = scenario.market.origins()
        calls = payoff.expression.atoms(sympy.Pow, sympy.tanh)
        exponents = {symbol.name for call in calls for symbol in call.args[-1].free_symbols}
        letters = [symbol.name for symbol in payoff.parameters]
        powers = (letter for letter in letters if letter in exponents and letter.islower())
        self._fixed = {letter: short_decimal(random.uniform(0.3, 0.9), 2) for letter in powers} | dict(given)
        spot, free = next(iter(self._spots.values())), (x for x in letters if x not in self._fixed)
        self._start = {letter: spot if letter[0].isupper() else random.uniform(0.5, 1.5) for letter in free}

    def fit(self) -> Placed:
        start = [0.0] * (len(self._spots) + len(self._start))
        directions = [powers for _, powers in self._boundaries(start)]
        deviations, targets = list(map(self._deviation, directions)), list(map(self._target, directions))

        def residuals(moves: Sequence[float]) -> list[float]:
            found = zip(self._boundaries(moves), deviations, targets, strict=True)
            misses = [(k / deviation - target) / target for (k, _), deviation, target in found]
            return misses + [move / _MOVE_PENALTY for move in moves]

        fitted = least_squares(residuals, start, diff_step=1e-7, bounds=(-_LARGEST_MOVE, _LARGEST_MOVE))
        # Nine digits are ample for the smallest moneyness of the grid.
        spots, free = ({name: short_decimal(x, 9) for name, x in xs.items()} for xs in self._moved(fitted.x))
        market = self._scenario.market
        return replace(market, inputs={**market.inputs, **spots}), free | self._fixed

    def _target(self, powers: Pair) -> float:
        """How many deviations away a boundary is to lie, on a random side."""
        target = self._random.choice((-1, 1)) * self._random.uniform(*self._scenario.distances)
        return target / _CORNER_RATIO if self._scenario.regime == NEAR_THE_MONEY and not powers[0] else target

    def _moved(self, moves: Sequence[float]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The spots and the payoff's free parameters after these moves."""
        factors = map(math.exp, moves)
        spots = {name: x * next(factors) for name, x in self._spots.items()}
        return spots, {letter: x * next(factors) for letter, x in self._start.items()}

    def _boundaries(self, moves: Sequence[float]) -> list[tuple[float, Pair]]:
        """The moneyness of each level of a line and of each boundary, and the powers that it is a level of.

        The moneyness is the logarithm of the ratio of its two sides where X = 0.
        """
        payoff, (spots, free) = self._payoff, self._moved(moves)
        values = [mp.convert((free | self._fixed)[symbol.name]) for symbol in payoff.parameters]
        # The last price and an average have the same spot.
        factors = [spots[name] / x for name, x in self._spots.items()]
        origins = self._origins[0] * factors[0], self._origins[1] * factors[-1]
        found = []
        for line in payoff.lines:
            direction = numbers_of(payoff, line.direction, values)
            levels = list(dict.fromkeys(term.level for term in terms_with_levels(line.payoff)))
            for level in numbers_of(payoff, levels, values):
                found.append((_log_ratio([product_of_powers(origins, direction), -mp.re(level)]), direction))
        for boundary in payoff.boundaries:
            terms = [numbers_of(payoff, (c, *powers), values) for c, powers in boundary.monomials]
            powers = terms[0][1] - terms[1][1], terms[0][2] - terms[1][2]
            found.append((_log_ratio([c * product_of_powers(origins, (p, q)) for c, p, q in terms]), powers))
        return found

    def _deviation(self, powers: Pair) -> float:
        """Roughly the deviation of log(S₁^p·S₂^q), from p/8 and q/8, at which the moments are finite."""
        market = self._scenario.market
        cumulant = market.cumulant((0, 0), (powers[0] / 8, powers[1] / 8))
        return float(8 * rough_mean_and_deviation(lambda z: rounded(market.maturity) * cumulant(z))[1])


def _log_ratio(terms: Sequence[Any]) -> float:
    """The logarithm of the positive terms over the negative ones, or 0 if all have one sign."""
    above, below = (mp.fsum(abs(term) for term in terms if side * term > 0) for side in (1, -1))
    return float(mp.log(above / below)) if above and below else 0.0


def _has_price(payoff: JointPayoff, market: JointMarket, arguments: Mapping[str, Fraction]) -> bool:
    values = payoff_values(payoff, arguments)
    if not all(function_of(payoff.parameters, condition)(*values) for condition in payoff.requirements):
        return False
    for line in payoff.lines:
        tilt, direction = (numbers_of(payoff, powers, values) for powers in (line.tilt, line.direction))
        (lower, upper), growth = market.cumulant(tilt, direction).strip, growth_of(line.payoff, arguments)
        if not (growth and lower <= 0 and upper > _LINE_MOMENT):
            return False
        if not growth.is_within_strip(lower, upper) or growth.needs_log_moment_at_edge(lower):
            return False
    powers = [numbers_of(payoff, region.powers, values) for region in payoff.regions]
    return all(market.cumulant((0, 0), p).strip[1] > _REGION_MOMENT for p in powers)
