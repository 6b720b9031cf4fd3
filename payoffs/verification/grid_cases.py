"""The cases of a scenario: values for a payoff's parameters that put its levels where they are wanted."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from random import Random
from typing import Any

import sympy
from scipy.optimize import brentq

from mellin.runtime.arithmetic.precision import rounded, working_precision
from payoffs.derivation.legs.curve_transforms import curve_assumptions
from payoffs.language.payoff import JointPayoff, Payoff, S
from payoffs.models.symbolic import symbolic
from payoffs.verification.joint_placement import place_boundaries
from payoffs.verification.oracle.continued_cumulant import ContinuedCumulant
from payoffs.verification.oracle.oracle_inputs import (
    ExactMarket,
    all_rounded,
    function_of,
    payoff_values,
    terms_with_levels,
)
from payoffs.verification.payoff_growth import growth_of
from payoffs.verification.regimes import NEAR_THE_MONEY, JointScenario, Scenario, short_decimal

_PLACEMENT_DIGITS = 30
"""The precision at which cases are chosen. It is ample for inputs that are then rounded to 12 digits."""

_ATTEMPTS = 60
"""How often the parameters are drawn for one case. If one draw in ten serves, one case in 550 is lost."""

_SHARE_WITHOUT_LEVELS = 0.1
"""The chance that a draw is kept in which no level applies, as in an empty corridor. Such cases test little,
so they should be rare but present."""

_MAX_TAIL_EXPONENT = 500
"""The series is not tried at a level where the tail is below exp(-500). It would cancel by over 200 digits,
and take minutes."""

_LARGEST_POWER, _LARGEST_FACTOR = 3, 1.5
"""The sizes up to which a power of S, and any other parameter that is no price, are drawn."""

_SPREAD = 1.5
"""The other levels lie within this many deviations of the first, so that each matters to the price."""

_MAGNITUDES = [10.0**exponent for exponent in (-100, -30, -10, -4, -2, -1, 0, 1, 2, 3, 4, 6, 10, 15, 30, 100)]
_BRACKETS = [*pairwise(_MAGNITUDES), *pairwise(-x for x in _MAGNITUDES), (-_MAGNITUDES[0], _MAGNITUDES[0])]
"""Where a parameter is sought: positive values first, and in short intervals where parameters usually lie."""


@dataclass(frozen=True)
class Case:
    """One price to check, of one asset or of two prices. `arguments` are the payoff's parameters by letter.

    If the price `may_be_infinite`, the evaluator is free to refuse it. A series is not tried, since it
    would take minutes, if the case `has_distant_levels` that could not be moved, or `has_many_folds`.
    """

    payoff: Any
    regime: str
    market: Any
    arguments: Mapping[str, Fraction]
    may_be_infinite: bool = False
    has_distant_levels: bool = False
    has_many_folds: bool = False

    def keywords(self) -> dict[str, Fraction]:
        """All inputs, as an evaluator takes them."""
        own = {self.payoff.keyword(letter): value for letter, value in self.arguments.items()}
        return self.market.keywords() | own

    def with_market(self, changes: Mapping[str, Fraction]) -> "Case":
        """The case with other values for some inputs of its market and its model, by keyword."""
        market = self.market
        parameters = {name: changes.get(name, x) for name, x in market.parameters.items()}
        inputs = {
            name: changes.get(name, x) for name, x in market.keywords().items() if name not in parameters
        }
        fields: dict[str, Any] = inputs if isinstance(market, ExactMarket) else {"inputs": inputs}
        return replace(self, market=replace(market, parameters=parameters, **fields))

    def at_nearest_floats(self) -> "Case":
        """The case with each input rounded to a float, and then taken exactly."""
        of_market, of_payoff = (
            {name: Fraction(float(x)) for name, x in given.items()}
            for given in (self.market.keywords(), self.arguments)
        )
        return replace(self.with_market(of_market), arguments=of_payoff)


def cases(
    payoff: Any, scenario: Scenario | JointScenario, given: Mapping[str, Fraction], random: Random
) -> list[Case]:
    """The cases of a payoff in a scenario, without those for which no draw gives a finite price.

    The parameters that are `given`, by letter, keep their values.
    """
    with working_precision(_PLACEMENT_DIGITS):
        if isinstance(scenario, Scenario):
            found = (_one_asset_case(payoff, scenario, target, given, random) for target in scenario.targets)
            return [case for case in found if case]
        if scenario.is_for_spreads and not has_spread(payoff):
            return []
        if (placed := place_boundaries(payoff, scenario, given, random)) is None:
            return []
    market, arguments = placed
    # Under a Gamma clock, the series of a region can be summed only near the money.
    is_slow = bool(payoff.regions) and scenario.regime != NEAR_THE_MONEY and "nu" in market.parameters
    return [Case(payoff, scenario.regime, market, arguments, has_many_folds=is_slow)]


def has_spread(payoff: Payoff | JointPayoff) -> bool:
    """Whether some boundary compares a product of powers with a sum of two others."""
    return isinstance(payoff, JointPayoff) and any(len(x.monomials) > 2 for x in payoff.boundaries)


def _one_asset_case(
    payoff: Payoff, scenario: Scenario, target: float, given: Mapping[str, Fraction], random: Random
) -> Case | None:
    """The first draw that suits the scenario, or else the last that has a finite price."""
    market, found = scenario.market, None
    cumulant = ContinuedCumulant(market.model, all_rounded(market.parameters), rounded(market.maturity))
    for _ in range(_ATTEMPTS):
        placement = _LevelPlacement(payoff, given, random, positive=scenario.positive_parameters)
        spot_factor = placement.place(target, scenario.deviation)
        growth = growth_of(payoff, placement.values)
        if not (growth and growth.is_within_strip(*cumulant.strip)):
            continue
        found = Case(
            payoff,
            scenario.regime,
            replace(market, spot=short_decimal(market.spot * spot_factor, 12)),
            placement.values,
            may_be_infinite=growth.needs_log_moment_at_edge(cumulant.strip[0]),
            has_distant_levels=_tail_exponent(cumulant, market, placement.span) > _MAX_TAIL_EXPONENT,
            has_many_folds=scenario.has_many_folds,
        )
        if scenario.positive_parameters and not _is_in_printed_case(payoff, placement.values):
            continue
        if not growth.has_lost_its_levels or random.random() < _SHARE_WITHOUT_LEVELS:
            break
    return found


def _is_in_printed_case(payoff: Payoff, arguments: Mapping[str, Fraction]) -> bool:
    """Whether the parameters are positive, and the curves of the shapes, that the printed formula assumes."""
    shapes = sympy.And(*(condition for curve in payoff.curves for condition in curve_assumptions(curve)))
    has_shapes = function_of(payoff.parameters, shapes)(*payoff_values(payoff, arguments))
    return bool(has_shapes) and all(value > 0 for value in arguments.values())


def _tail_exponent(cumulant: ContinuedCumulant, market: ExactMarket, distance: float) -> Any:
    """The exponent of Chernoff's bound on the lighter tail at this distance, over tilts that are powers of 2.

    A series there cancels by about as much. Only the sides on which the density has a series count.
    """
    density, (lower, upper), tau = symbolic(market.model).density, cumulant.strip, rounded(market.maturity)
    sides = [side for side, stated in ((1, density.right), (-1, density.left)) if stated != 0]
    tilts = [side * 2**j for side in sides for j in range(30) if distance and lower < side * 2**j < upper]
    return max((abs(z) * distance - tau * cumulant(z).real for z in tilts), default=0)


class _LevelPlacement:
    """One draw of a payoff's parameters: first its powers, and then for each level one parameter to place it.

    `values` has the parameters by letter. `span` is the greatest distance of a level from the first, in log
    price. Unless the parameters must be positive, a drawn one is negative one time in four.
    """

    def __init__(self, payoff: Payoff, given: Mapping[str, Fraction], random: Random, positive: bool) -> None:
        self._payoff, self._random, self._signs = payoff, random, (1,) if positive else (1, 1, 1, -1)
        self.span = 0.0
        powers = (power for power in payoff.expression.atoms(sympy.Pow) if power.base.has(S))
        exponents = {s for power in powers for s in power.exp.free_symbols}
        exponents |= {s for curve in payoff.curves for s in curve.slope.free_symbols}
        self.values = {s.name: self._draw(_LARGEST_POWER) for s in payoff.parameters if s in exponents}
        self.values |= given

    def place(self, target: float, deviation: float) -> float:
        """Put one level at the target and the others near it, in a random order.

        If some level cannot move, the others go near that one instead. The result is the factor by which the
        spot must then move, so as to stand to that level as it did to the target.
        """
        levels = list(dict.fromkeys(term.level for term in terms_with_levels(self._payoff)))
        self._random.shuffle(levels)
        fixed = [v for level in levels if not self._free(level) and 0 < (v := self._value(level)) < math.inf]
        centre = fixed[0] if fixed else target

        def nearby() -> float:
            return centre * math.exp(self._random.uniform(-_SPREAD, _SPREAD) * deviation)

        wanted = nearby() if fixed else centre
        while movable := [level for level in levels if self._free(level)]:
            self._solve(min(movable, key=lambda level: len(self._free(level))), wanted)
            wanted = nearby()
        for letter in self._free(self._payoff.expression):
            is_price = letter[0].isupper()
            self.values[letter] = short_decimal(nearby(), 6) if is_price else self._draw(_LARGEST_FACTOR)
        placed = [v for level in levels if 0 < (v := self._value(level)) < math.inf]
        self.span = max((abs(math.log(level / centre)) for level in placed), default=0)
        return centre / target

    def _draw(self, largest: float) -> Fraction:
        """A number of three digits that keeps clear of 0."""
        return short_decimal(self._random.uniform(0.2, largest) * self._random.choice(self._signs), 3)

    def _free(self, expression: sympy.Expr) -> list[str]:
        """The letters still without a value, capitals first: those are usually prices."""
        return sorted({symbol.name for symbol in expression.free_symbols - {S}} - self.values.keys())

    def _solve(self, level: sympy.Expr, wanted: float) -> None:
        """Draw all free letters of the level but one, and solve for that. Ten digits keep a k of 1e-6."""
        unknown, *others = self._free(level)
        self.values |= {letter: self._draw(_LARGEST_FACTOR) for letter in others}
        root = _root(lambda value: self._value(level, {unknown: value}) / wanted - 1)
        self.values[unknown] = self._draw(_LARGEST_FACTOR) if root is None else short_decimal(root, 10)

    def _value(self, level: sympy.Expr, trial: Mapping[str, float] | None = None) -> float:
        """The level at the values so far, or NaN where it is not a real number."""
        known: dict[str, Any] = self.values | dict(trial or {})
        numbers = [rounded(Fraction(known.get(symbol.name, 0))) for symbol in self._payoff.parameters]
        try:
            return float(function_of(self._payoff.parameters, level)(*numbers))
        except (ArithmeticError, TypeError):
            return math.nan


def _root(function: Callable[[float], float]) -> float | None:
    """A root in the first bracket over which the sign changes, to nearly the precision of a float."""

    def bounded(value: float) -> float:
        # The arctangent keeps the sign, and makes an overflow finite.
        return math.atan(function(value))

    for low, high in _BRACKETS:
        if bounded(low) * bounded(high) <= 0:
            return float(brentq(bounded, low, high, xtol=1e-300, rtol=1e-14, maxiter=500, disp=False))
    return None
