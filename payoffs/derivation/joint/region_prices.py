"""The formula of the regions: each term is a moment times a probability, under the measure that it tilts.

The terms that are paid beyond one spread, as a double integral of their transform.

The region is exp(y₁) > 1 + exp(y₂). Integrating exp(-z₁·y₁) over it leaves (1 + exp(y₂))^(-z₁)/z₁, which is
the binomial pair. A monomial is an exponential in y₁ and y₂, and shifts both variables.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine import mellin_pairs
from payoffs.derivation.display.formula_printers import Call
from payoffs.derivation.formula.statement import Conditions, Equation, Statement
from payoffs.derivation.joint.notation import JointNotation
from payoffs.derivation.joint.printed_regions import Ratio, RegionTerm, principal_terms
from payoffs.derivation.joint.projection import (
    DIVIDENDS,
    INTEREST_RATE,
    SPOTS,
    SymbolicMarket,
    growth_of,
    has_moment,
    joint_cumulant,
)
from payoffs.derivation.joint.quadrant_series import Quadrants
from payoffs.derivation.notation import LineIntegral, Normal
from payoffs.language.joint.joint_payoff import JointPayoff, Powers, price_monomial
from payoffs.models.joint import covariance, moment_base
from payoffs.models.symbolic import tau

NO_SERIES = "the transform of a spread joins its two variables in a ratio of Gammas, unlike E[exp(z·X)]"

_ZERO, _ONE = sympy.S.Zero, sympy.S.One
_UNITS = (_ONE, _ZERO), (_ZERO, _ONE)


@dataclass(frozen=True, eq=False)
class RegionLayout:
    """`functions` define those that the price calls, each after the ones that call it."""

    notation: JointNotation
    price: sympy.Expr
    functions: tuple[Equation, ...]
    quadrants: Quadrants | None
    conditions: Conditions
    no_series: str


@lru_cache(maxsize=64)
def region_layout(payoff: JointPayoff, setting: SymbolicMarket) -> RegionLayout:
    terms, assumed = principal_terms(payoff)
    return _Assembly(payoff, setting, terms).layout(assumed)


class _Assembly:
    def __init__(self, payoff: JointPayoff, setting: SymbolicMarket, terms: Sequence[RegionTerm]) -> None:
        self._notation = notation = JointNotation(payoff, setting, (_ZERO, _ZERO), _UNITS[0])
        self._setting, self._model, self._terms = setting, setting.model, terms
        self._prices = tuple(sympy.Symbol(f"{price.name}_T", positive=True) for price in payoff.prices)
        self._drifts = [
            notation.joint(INTEREST_RATE - dividend)
            + notation.define(-joint_cumulant(self._model, unit), f"omega_{n}", real=True)
            for n, (dividend, unit) in enumerate(zip(DIVIDENDS, _UNITS, strict=True), start=1)
        ]
        ratios = list(dict.fromkeys(ratio for term in terms for ratios, _ in term.sides for ratio in ratios))
        # Definitions are shown last first.
        self._moneyness = {
            r: self._define_moneyness(r, n) for n, r in reversed(list(enumerate(ratios, start=1)))
        }
        self._quadrants = Quadrants(notation, self._model.nu)
        self._units = {(_ZERO, _ZERO): self._model.nu}
        self._convergence: list[Boolean] = []

    def layout(self, assumed: Sequence[Boolean]) -> RegionLayout:
        straight = [term for term in self._terms if not term.is_spread]
        prices = [
            self._moment(t) * self._probability(t, n) for n, t in reversed(list(enumerate(straight, start=1)))
        ]
        spreads, cumulant = self._spreads([term for term in self._terms if term.is_spread])
        price = sympy.Add(*prices, spreads)
        functions = self._quadrants.definitions(price)
        finite = {
            price_monomial(self._prices, t.powers): has_moment(self._setting, t.powers) for t in self._terms
        }
        conditions = Conditions(
            payoff=tuple(assumed),
            model=self._notation.domain,
            moments=tuple((moment, holds) for moment, holds in finite.items() if holds != sympy.true),
            poles=self._quadrants.assumptions if functions else (),
            convergence=tuple(dict.fromkeys(c for c in self._convergence if c != sympy.true)),
            has_unknown_region=False,
        )
        quadrants, reason = self._quadrants if functions else None, NO_SERIES if cumulant else ""
        return RegionLayout(self._notation, price, (*functions, *cumulant), quadrants, conditions, reason)

    def _define_moneyness(self, ratio: Ratio, number: int) -> sympy.Symbol:
        notation = self._notation
        now = sympy.log(notation.joint(ratio.coefficient * price_monomial(SPOTS, ratio.powers)))
        return notation.define(
            now + notation.maturity * _dot(ratio.powers, self._drifts), f"k_{number}", real=True
        )

    def _moment(self, term: RegionTerm) -> sympy.Expr:
        growth = sympy.exp(tau * (growth_of(self._model, term.powers) - INTEREST_RATE))
        return term.coefficient * self._notation.joint(price_monomial(SPOTS, term.powers) * growth)

    def _probability(self, term: RegionTerm, number: int) -> sympy.Expr:
        """In units of its Brownian deviation, each variable is distance + drift·g + √g·Z."""
        if not term.sides:
            return _ONE
        model, notation = self._model, self._notation
        unit = self._unit(term.powers) if model.nu else notation.maturity
        directions = [(sign * ratio.powers[0], sign * ratio.powers[1]) for (ratio,), sign in term.sides]
        volatilities = [sympy.sqrt(self._covariance(d, d)) for d in directions]
        distances, drifts = [], []
        for ((ratio,), sign), direction, volatility in zip(term.sides, directions, volatilities, strict=True):
            drift = _dot(direction, (model.theta1, model.theta2)) + self._covariance(direction, term.powers)
            distances.append(sign * self._moneyness[ratio] / (volatility * sympy.sqrt(unit)))
            drifts.append(sympy.factor_terms(drift) * sympy.sqrt(unit) / volatility)
        correlation = (
            self._covariance(*directions) / sympy.Mul(*volatilities) if len(directions) > 1 else _ZERO
        )
        probability, conditions = self._quadrants.probability(
            distances, drifts, sympy.factor_terms(correlation), number
        )
        self._convergence += conditions
        return probability

    def _unit(self, powers: Powers) -> sympy.Expr:
        """The scale of the clock under the tilt of these powers."""
        if powers not in self._units:
            meaning = self._model.nu / sympy.expand(moment_base(self._model, *powers))
            self._units[powers] = self._notation.define(meaning, f"nu_{len(self._units)}", positive=True)
        return self._units[powers]

    def _covariance(self, one: Powers, other: Powers) -> sympy.Expr:
        return sympy.expand(covariance(self._model, one, other))

    def _spreads(self, terms: Sequence[RegionTerm]) -> tuple[sympy.Expr, list[Equation]]:
        """Their price, and the definition of the cumulant that it calls."""
        if not terms:
            return _ZERO, []
        notation, total = self._notation, _ZERO
        name, variables = notation.fresh("Psi"), (notation.fresh("z_1"), notation.fresh("z_2"))
        for ratios in dict.fromkeys(term.sides[0][0] for term in terms):
            own = [term for term in terms if term.sides[0][0] == ratios]
            # The far side of a spread is the whole plane less the near side.
            total += sympy.Add(*(self._moment(term) for term in own if term.sides[0][1] < 0))
            integral, crossing = spread_integral(
                own, [self._moneyness[r] for r in ratios], variables, name, notation
            )
            total += integral
            self._convergence.append(has_moment(self._setting, crossing))
        return total, [Equation(Call(name, *variables), joint_cumulant(self._model, variables))]


def _dot(one: Sequence[sympy.Expr], other: Sequence[sympy.Expr]) -> sympy.Expr:
    return sympy.expand_mul(one[0] * other[0] + one[1] * other[1])


def region_statement(layout: RegionLayout) -> Statement:
    notation = layout.notation
    series = [
        equation for equation in layout.functions if layout.quadrants and layout.quadrants.defines(equation)
    ]
    others = [equation for equation in layout.functions if equation not in series]
    parts = [
        layout.price,
        *layout.conditions,
        *(part for equation in layout.functions for part in equation.parts),
    ]
    shorthand = [Equation(symbol, meaning) for symbol, meaning in notation.needed(parts).items()]
    glossary = [(notation.normal, "is the standard normal distribution function")] * layout.price.has(Normal)
    return Statement(
        price=(Equation(notation.price, layout.price),),
        series=tuple(series),
        shorthand=(*shorthand, *others),
        conditions=layout.conditions,
        functions=(*glossary, *(layout.quadrants.glossary if layout.quadrants else ())),
        remarks=(f"There is no series, since {layout.no_series}.",) * bool(layout.no_series),
    )


def region_value(layout: RegionLayout) -> sympy.Expr:
    """The price as one expression, with every call written out."""
    value = layout.price
    for left in dict.fromkeys(equation.left for equation in layout.functions):
        cases = [
            (e.series.as_sympy() if e.series else e.closed, e.when)
            for e in layout.functions
            if e.left == left
        ]
        meaning = (
            sympy.Piecewise(*cases[:-1], (cases[-1][0], True), evaluate=False)
            if len(cases) > 1
            else cases[0][0]
        )
        calls = (call for call in value.atoms(Call) if call.args[0] == left.args[0])
        value = value.xreplace(
            {c: meaning.xreplace(dict(zip(left.args[1:], c.args[1:], strict=True))) for c in calls}
        )
    return value


_CLEARANCE = sympy.Rational(1, 10)
"""How far the lines stay from the nearest poles."""


def spread_integral(
    terms: Sequence[RegionTerm],
    moneyness: Sequence[sympy.Symbol],
    variables: tuple[sympy.Symbol, sympy.Symbol],
    cumulant: sympy.Symbol,
    notation: JointNotation,
) -> tuple[sympy.Expr, Powers]:
    """The price of the terms on the near side, less that of those on the far side if they were on the near.

    With it come the powers of the prices whose moment the lines need.
    """
    (first, second), (z1, z2) = terms[0].sides[0][0], variables
    directions = sympy.Matrix([first.powers, second.powers]).T
    shifts = [directions.solve(sympy.Matrix(term.powers)) for term in terms]
    transform = sympy.Add(
        *(
            term.sides[0][1]
            * term.coefficient
            / (first.coefficient**p * second.coefficient**q)
            * _of_region(z1 - p, z2 - q)
            for term, (p, q) in zip(terms, shifts, strict=True)
        )
    )
    c2 = sympy.Min(*(q for _, q in shifts)) - _CLEARANCE
    c1 = sympy.Max(*(p + q for p, q in shifts)) - c2 + _CLEARANCE
    exponent = (
        z1 * moneyness[0]
        + z2 * moneyness[1]
        + notation.maturity * Call(cumulant, *directions * sympy.Matrix(variables))
    )
    amount, rest = sympy.factor(sympy.gammasimp(transform)).as_independent(z1, z2, as_Add=False)
    integral = LineIntegral(LineIntegral(sympy.exp(exponent) * rest, z2, c2), z1, c1)
    discount = sympy.exp(-notation.joint(INTEREST_RATE) * notation.maturity)
    return amount * discount * integral, tuple(directions * sympy.Matrix([c1, c2]))


def _of_region(z1: sympy.Expr, z2: sympy.Expr) -> sympy.Expr:
    return mellin_pairs.binomial(sympy.S.One, z1, -z2) / z1
