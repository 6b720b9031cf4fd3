"""Values for a payoff's parameters that put its breaks where a scene wants them, in varying orders."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from random import Random
from typing import Any

import sympy
from scipy.optimize import brentq

from mellin.runtime.arithmetic.precision import rounded, working_precision
from payoffs.language.payoff import Payoff, S
from payoffs.models.symbolic import symbolic
from payoffs.verification.oracle.continued_cumulant import FollowedCumulant
from payoffs.verification.oracle.one_asset_oracle import ExactMarket, breaks
from payoffs.verification.oracle.oracle_inputs import function_of
from payoffs.verification.payoff_growth import Tails
from payoffs.verification.regimes import Scenario, decimal

_ATTEMPTS = 60
_DEEPEST = 500
_SIZES = [10.0**exponent for exponent in (-100, -30, -10, -4, -2, -1, 0, 1, 2, 3, 4, 6, 10, 15, 30, 100)]
_BRACKETS = [*pairwise(_SIZES), *pairwise(-size for size in _SIZES), (-_SIZES[0], _SIZES[0])]


@dataclass(frozen=True)
class Case:
    """One price to check.

    A `doubtful` one may be infinite, so the evaluator is free to refuse it. A `sprawling` one has breaks
    that could not be moved, so far apart that forcing the series would take minutes. So it would in one
    `without_series`, for another reason. The payoff and the market may be joint ones.
    """

    payoff: Any
    regime: str
    market: Any
    arguments: Mapping[str, Fraction]
    doubtful: bool = False
    sprawling: bool = False
    without_series: bool = False

    def keywords(self) -> dict[str, Fraction]:
        own = {self.payoff.keyword(letter): value for letter, value in self.arguments.items()}
        return self.market.keywords() | own


def cases(payoff: Payoff, scene: Scenario, given: Mapping[str, Fraction], random: Random) -> Iterator[Case]:
    """A case for each target of the scene, unless no attempt gives a finite price. `given` is by letter."""
    for target in scene.targets:
        with working_precision(30):
            case = _case(payoff, scene, target, given, random)
        if case:
            yield case


def _case(
    payoff: Payoff, scene: Scenario, target: float, given: Mapping[str, Fraction], random: Random
) -> Case | None:
    market, found = scene.market, None
    cumulant = FollowedCumulant(market.model, {name: rounded(x) for name, x in market.parameters.items()})
    strip = cumulant.strip
    for _ in range(_ATTEMPTS):
        placement = _Placement(payoff, given, random, scene.principal)
        factor = placement.place(target, scene.deviation)
        growth = growth_of(payoff, placement.values)
        if growth and growth.is_within(*strip):
            moved = replace(market, spot=decimal(market.spot * factor, 12))
            sprawling = _depth(cumulant, market, placement.span) > _DEEPEST
            found = Case(
                payoff, scene.regime, moved, placement.values, growth.is_on_edge(strip[0]), sprawling
            )
            if scene.principal and any(value <= 0 for value in placement.values.values()):
                continue
            # An order that leaves no break, like an empty corridor, is worth a look now and then.
            if not growth.lost_its_breaks or random.random() < 0.1:
                break
    return found


def _depth(cumulant: FollowedCumulant, market: ExactMarket, distance: float) -> Any:
    """Chernoff's bound on the lighter tail is exp(−depth), and a series there cancels by about as much."""
    density, (lower, upper), tau = symbolic(market.model).density, cumulant.strip, rounded(market.maturity)
    sides = [side for side, stated in ((1, density.right), (-1, density.left)) if stated != 0]
    tilts = [side * 2**j for side in sides for j in range(30) if distance and lower < side * 2**j < upper]
    return max((abs(z) * distance - tau * cumulant(z).real for z in tilts), default=0)


def growth_of(payoff: Payoff, arguments: Mapping[str, Fraction]) -> Tails | None:
    """The tails of a payoff, or None at parameters that it forbids."""
    values = [rounded(arguments[symbol.name]) for symbol in payoff.parameters]
    try:
        allowed = all(function_of(payoff.parameters, condition)(*values) for condition in payoff.requirements)
        return Tails(payoff, values) if allowed else None
    except (ArithmeticError, TypeError):  # A pole, or the comparison of a number that is not real.
        return None


class _Placement:
    """Draws the powers, then solves each break for one of its parameters."""

    def __init__(self, payoff: Payoff, given: Mapping[str, Fraction], random: Random, positive: bool) -> None:
        self._payoff, self._random, self._signs = payoff, random, (1,) if positive else (1, 1, 1, -1)
        self.span = 0.0
        exponents = {
            s for p in payoff.expression.atoms(sympy.Pow) if p.base.has(S) for s in p.exp.free_symbols
        }
        exponents |= {s for curve in payoff.curves for s in curve.slope.free_symbols}
        self.values = {s.name: self._small(3) for s in payoff.parameters if s in exponents} | dict(given)

    def place(self, target: float, deviation: float) -> float:
        """Put one break at the target and the others about it. Returns a factor for the spot."""
        levels = list(dict.fromkeys(part.level for part in breaks(self._payoff)))
        self._random.shuffle(levels)
        rigid = [v for level in levels if not self._free(level) and 0 < (v := self._value(level)) < math.inf]
        centre = rigid[0] if rigid else target

        def nearby() -> float:
            return centre * math.exp(self._random.uniform(-1.5, 1.5) * deviation)

        wanted = nearby() if rigid else centre
        while movable := [level for level in levels if self._free(level)]:
            self._solve(min(movable, key=lambda level: len(self._free(level))), wanted)
            wanted = nearby()
        for letter in self._free(self._payoff.expression):
            self.values[letter] = decimal(nearby(), 6) if letter[0].isupper() else self._small(1.5)
        placed = [v for level in levels if 0 < (v := self._value(level)) < math.inf]
        self.span = max((abs(math.log(level / centre)) for level in placed), default=0)
        return centre / target

    def _small(self, largest: float) -> Fraction:
        return decimal(self._random.uniform(0.2, largest) * self._random.choice(self._signs), 3)

    def _free(self, expression: sympy.Expr) -> list[str]:
        """The letters still without a value, capitals first: those are usually prices."""
        return sorted({symbol.name for symbol in expression.free_symbols - {S}} - self.values.keys())

    def _solve(self, level: sympy.Expr, wanted: float) -> None:
        unknown, *others = self._free(level)
        self.values |= {letter: self._small(1.5) for letter in others}
        root = _root(lambda value: self._value(level, {unknown: value}) / wanted - 1)
        self.values[unknown] = self._small(1.5) if root is None else decimal(root, 10)

    def _value(self, level: sympy.Expr, trial: Mapping[str, float] | None = None) -> float:
        known: dict[str, Any] = self.values | dict(trial or {})
        numbers = [rounded(Fraction(known.get(symbol.name, 0))) for symbol in self._payoff.parameters]
        try:
            return float(function_of(self._payoff.parameters, level)(*numbers))
        except (ArithmeticError, TypeError):
            return math.nan


def _root(function: Callable[[float], float]) -> float | None:
    def bounded(value: float) -> float:
        return math.atan(function(value))

    for low, high in _BRACKETS:
        if bounded(low) * bounded(high) <= 0:
            return float(brentq(bounded, low, high, xtol=1e-300, rtol=1e-14, maxiter=500, disp=False))
    return None
