"""The price of monomials in two assets that are paid on regions of the plane.

The formula is printed for the case that each coefficient has the sign that it is written with. A boundary is
where a sum of two or three monomials changes its sign. Divided by one of them it reads ratio = 1, which is a
straight line in the logarithms of the prices, or ratio₁ = 1 + ratio₂, which is a spread.

On a quadrant or a half-plane, a monomial is worth its discounted mean times the probability of the region
under the law that the monomial tilts.

Beyond a spread the region is exp(y₁) > 1 + exp(y₂). Integrating exp(-z₁·y₁) over it leaves
(1 + exp(y₂))^(-z₁)/z₁, whose transform in y₂ is a Beta function, as in Hurd and Zhou's formula. A monomial is
an exponential in y₁ and y₂, and shifts both variables. The price is the double integral of that transform
times E[exp(z₁·y₁ + z₂·y₂)].
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine import pairs
from mellin.engine.display.arrangement import Equation
from payoffs.derivation.joint.projection import has_moment, moment_growth, pair_cumulant
from payoffs.derivation.joint.quadrant_series import QuadrantFunctions
from payoffs.derivation.legs.printed_case import distinct_conditions
from payoffs.derivation.notation import Call, LineIntegral, Notation
from payoffs.derivation.underlying import DIVIDENDS, INTEREST_RATE, SPOTS
from payoffs.language.payoff import (
    FIRST_PRICE,
    NO_PRICE,
    SECOND_PRICE,
    Boundary,
    JointPayoff,
    Powers,
    price_monomial,
    shifted_powers,
)
from payoffs.language.payoff_text import indicator
from payoffs.models.joint import covariance, moment_base
from payoffs.models.symbolic import tau

_POLE_CLEARANCE = sympy.Rational(1, 10)
"""How far the lines of a spread's integral lie from the nearest poles. It is an arbitrary small number.

Any positive distance gives the same value. A greater one needs a higher moment to be finite, and so narrows
the conditions of the formula. A smaller one makes the integrand more sharply peaked.
"""


@dataclass(frozen=True)
class MonomialRatio:
    """A positive coefficient times a product of powers. Its logarithm is a variable y of a region."""

    coefficient: sympy.Expr
    powers: Powers


class BoundarySide(NamedTuple):
    """Where sign·(ratios[0] - 1) is positive, or for a spread sign·(ratios[0] - ratios[1] - 1)."""

    ratios: tuple[MonomialRatio, ...]
    sign: int


@dataclass(frozen=True)
class RegionTerm:
    """A coefficient times a product of powers, paid on all of `sides`: at most two, or one of a spread."""

    coefficient: sympy.Expr
    powers: Powers
    sides: tuple[BoundarySide, ...]

    @property
    def is_spread(self) -> bool:
        return any(len(side.ratios) > 1 for side in self.sides)


def _printed_terms(payoff: JointPayoff) -> tuple[list[RegionTerm], tuple[Boolean, ...]]:
    """The terms that are paid in the printed case, and what that case assumes of the parameters."""
    coefficients = (coefficient for boundary in payoff.boundaries for coefficient, _ in boundary.monomials)
    deciding = sympy.Tuple(*coefficients, *(region.when for region in payoff.regions))
    positive = {s: sympy.Symbol(s.name, positive=True) for s in payoff.parameters if deciding.has(s)}
    terms, assumed = [], [*(s > 0 for s in positive), *(c.xreplace(positive) for c in payoff.requirements)]
    for region in payoff.regions:
        coefficient = (region.coefficient * indicator(region.when)).xreplace(positive)
        if coefficient == 0:
            continue
        sides = []
        for boundary, sign in region.sides:
            (ratios, orientation), signs = _positive_side(boundary, positive)
            assumed += signs
            sides.append(BoundarySide(ratios, sign * orientation))
        # A sum of positive monomials is no boundary: all prices are on its positive side.
        if all(side.ratios or side.sign > 0 for side in sides):
            powers = region.powers[0].xreplace(positive), region.powers[1].xreplace(positive)
            terms.append(RegionTerm(coefficient, powers, tuple(side for side in sides if side.ratios)))
    return terms, distinct_conditions(assumed)


def _positive_side(
    boundary: Boundary, positive: Mapping[sympy.Symbol, sympy.Symbol]
) -> tuple[BoundarySide, list[Boolean]]:
    """The side on which the sum of a boundary is positive, and the signs assumed of its coefficients."""
    by_sign: dict[int, list[MonomialRatio]] = {1: [], -1: []}
    assumed = []
    for coefficient, powers in sympy.Tuple(*boundary.monomials).xreplace(positive):
        sign = -1 if coefficient.could_extract_minus_sign() else 1
        assumed.append(sign * coefficient > 0)
        by_sign[sign].append(MonomialRatio(sign * coefficient, tuple(powers)))
    if not by_sign[-1]:
        return BoundarySide((), 1), assumed
    # One monomial is alone in its sign, and comes first. The divisor is one of the others, a constant if any.
    lone_sign = 1 if len(by_sign[1]) == 1 else -1
    divisor, *others = sorted(by_sign[-lone_sign], key=lambda monomial: monomial.powers != (0, 0))
    ratios = tuple(
        MonomialRatio(
            monomial.coefficient / divisor.coefficient, shifted_powers(monomial.powers, divisor.powers, -1)
        )
        for monomial in by_sign[lone_sign] + others
    )
    return BoundarySide(ratios, lone_sign), assumed


@dataclass(frozen=True, eq=False)
class RegionPrice:
    """The price of the regions, which holds where `assumed`, `moments` and `convergence` do.

    It calls the functions of `quadrants`, which `probabilities` define. If it has a spread, it also calls the
    joint cumulant, whose one equation is in `cumulant`.
    """

    price: sympy.Expr
    assumed: tuple[Boolean, ...]
    moments: dict[sympy.Expr, Boolean]
    convergence: tuple[Boolean, ...]
    quadrants: QuadrantFunctions
    probabilities: tuple[Equation, ...]
    cumulant: tuple[Equation, ...]


def region_price(payoff: JointPayoff, notation: Notation) -> RegionPrice:
    terms, assumed = _printed_terms(payoff)
    pricer = _RegionPricer(terms, notation)
    numbered = list(enumerate((term for term in terms if not term.is_spread), start=1))
    # The last definition is printed first.
    on_quadrants = [pricer.moment(term) * pricer.probability(term, n) for n, term in reversed(numbered)]
    on_spreads, cumulant = pricer.spreads([term for term in terms if term.is_spread])
    price = sympy.Add(*on_quadrants, on_spreads)
    first, second = (sympy.Symbol(f"{asset.name}_T", positive=True) for asset in payoff.prices)
    market = notation.underlying.market
    moments = {price_monomial((first, second), t.powers): has_moment(market, t.powers) for t in terms}
    return RegionPrice(
        price=price,
        assumed=assumed,
        moments=moments,
        convergence=distinct_conditions(pricer.convergence),
        quadrants=pricer.quadrants,
        probabilities=pricer.quadrants.definitions(price),
        cumulant=cumulant,
    )


class _RegionPricer:
    """Prices terms, defines their shorthand, and collects the conditions of `convergence`."""

    def __init__(self, terms: Sequence[RegionTerm], notation: Notation) -> None:
        self._notation, self._pair = notation, notation.underlying.market.pair
        self._drifts = [self._define_drift(1, FIRST_PRICE), self._define_drift(2, SECOND_PRICE)]
        ratios = dict.fromkeys(ratio for term in terms for side in term.sides for ratio in side.ratios)
        # The last definition is printed first.
        numbered = reversed(list(enumerate(ratios, start=1)))
        self._moneyness = {ratio: self._define_moneyness(number, ratio) for number, ratio in numbered}
        self._clock_scales = {NO_PRICE: self._pair.nu}
        self.quadrants = QuadrantFunctions(notation, self._pair.nu)
        self.convergence: list[Boolean] = []

    def _define_drift(self, number: int, asset: Powers) -> sympy.Expr:
        """r - q + ω for one of the assets."""
        omega = self._notation.define(-pair_cumulant(self._pair, asset), f"omega_{number}", real=True)
        return self._notation.translate_market(INTEREST_RATE - DIVIDENDS[number - 1]) + omega

    def _define_moneyness(self, number: int, ratio: MonomialRatio) -> sympy.Symbol:
        """The logarithm of a ratio at maturity where X₁ = X₂ = 0."""
        notation = self._notation
        now = sympy.log(notation.translate_market(ratio.coefficient * price_monomial(SPOTS, ratio.powers)))
        meaning = now + notation.maturity * _dot(ratio.powers, self._drifts)
        return notation.define(meaning, f"k_{number}", real=True)

    def moment(self, term: RegionTerm) -> sympy.Expr:
        """The price of a term if it were paid on the whole plane."""
        growth = sympy.exp(tau * (moment_growth(self._pair, term.powers) - INTEREST_RATE))
        return term.coefficient * self._notation.translate_market(price_monomial(SPOTS, term.powers) * growth)

    def probability(self, term: RegionTerm, number: int) -> sympy.Expr:
        """The probability of a term's quadrant or half-plane, under the law that the term tilts.

        Each boundary has a variable y. Divided by the deviation of its Brownian part over one scale of the
        clock, it is distance + drift·g + √g·Z, where g is the clock in units of that scale.
        """
        if not term.sides:
            return sympy.S.One
        pair = self._pair
        root_scale = sympy.sqrt(self._clock_scale(term.powers) if pair.nu else self._notation.maturity)
        directions, volatilities, distances, drifts = [], [], [], []
        for (ratio,), sign in term.sides:
            direction = sign * ratio.powers[0], sign * ratio.powers[1]
            volatility = sympy.sqrt(self._covariance(direction, direction))
            drift = _dot(direction, (pair.theta1, pair.theta2)) + self._covariance(direction, term.powers)
            directions.append(direction)
            volatilities.append(volatility)
            distances.append(sign * self._moneyness[ratio] / (volatility * root_scale))
            drifts.append(sympy.factor_terms(drift) * root_scale / volatility)
        correlation = sympy.S.Zero
        if len(directions) > 1:
            correlation = sympy.factor_terms(self._covariance(*directions) / sympy.Mul(*volatilities))
        probability, convergence = self.quadrants.probability(distances, drifts, correlation, number)
        self.convergence += convergence
        return probability

    def _clock_scale(self, powers: Powers) -> sympy.Expr:
        """The scale of the Gamma clock under the tilt by these powers. Without a tilt it is ν."""
        if powers not in self._clock_scales:
            meaning = self._pair.nu / sympy.expand(moment_base(self._pair, *powers))
            name = f"nu_{len(self._clock_scales)}"
            self._clock_scales[powers] = self._notation.define(meaning, name, positive=True)
        return self._clock_scales[powers]

    def _covariance(self, one: Powers, other: Powers) -> sympy.Expr:
        return sympy.expand(covariance(self._pair, one, other))

    def spreads(self, terms: Sequence[RegionTerm]) -> tuple[sympy.Expr, tuple[Equation, ...]]:
        """The price of the terms that are bounded by spreads, and the definition of the cumulant in it."""
        if not terms:
            return sympy.S.Zero, ()
        notation, total = self._notation, sympy.S.Zero
        cumulant = Call(*map(notation.new_symbol, ("Psi", "z_1", "z_2")))
        for ratios in dict.fromkeys(term.sides[0].ratios for term in terms):
            alike = [term for term in terms if term.sides[0].ratios == ratios]
            # The negative side of a spread is the whole plane less the positive side.
            total += sympy.Add(*(self.moment(term) for term in alike if term.sides[0].sign < 0))
            total += self._spread_integral(alike, cumulant)
        return total, (Equation(cumulant, pair_cumulant(self._pair, cumulant.args[1:])),)

    def _spread_integral(self, terms: Sequence[RegionTerm], cumulant: Call) -> sympy.Expr:
        """The price on the positive side of one spread, of each term times the sign of its own side."""
        notation, (name, z1, z2) = self._notation, cumulant.args
        first, second = terms[0].sides[0].ratios
        to_powers = sympy.Matrix([first.powers, second.powers]).T
        # Each monomial is a multiple of exp(p·y₁ + q·y₂).
        shifts = [to_powers.solve(sympy.Matrix(term.powers)) for term in terms]
        transforms = []
        for term, (p, q) in zip(terms, shifts, strict=True):
            size = term.sides[0].sign * term.coefficient / (first.coefficient**p * second.coefficient**q)
            transforms.append(size * _spread_transform(z1 - p, z2 - q))
        c2 = sympy.Min(*(q for _, q in shifts)) - _POLE_CLEARANCE
        c1 = sympy.Max(*(p + q for p, q in shifts)) - c2 + _POLE_CLEARANCE
        # The lines Re z₁ = c₁ and Re z₂ = c₂ need the moment of these powers of the prices.
        powers_on_lines = tuple(to_powers * sympy.Matrix([c1, c2]))
        self.convergence.append(has_moment(notation.underlying.market, powers_on_lines))
        exponent = z1 * self._moneyness[first] + z2 * self._moneyness[second]
        exponent += notation.maturity * Call(name, *to_powers * sympy.Matrix([z1, z2]))
        transform = sympy.factor(sympy.gammasimp(sympy.Add(*transforms)))
        amount, rest = transform.as_independent(z1, z2, as_Add=False)
        integral = LineIntegral(LineIntegral(sympy.exp(exponent) * rest, z2, c2), z1, c1)
        return amount * sympy.exp(-notation.translate_market(INTEREST_RATE) * notation.maturity) * integral


def _spread_transform(z1: sympy.Expr, z2: sympy.Expr) -> sympy.Expr:
    """Γ(-z₂)·Γ(z₁ + z₂)/Γ(z₁ + 1), the Laplace transform of the region, for Re z₂ < 0 < Re(z₁ + z₂)."""
    return pairs.binomial(sympy.S.One, z1, -z2) / z1


def _dot(one: Sequence[sympy.Expr], other: Sequence[sympy.Expr]) -> sympy.Expr:
    return sympy.expand_mul(one[0] * other[0] + one[1] * other[1])
