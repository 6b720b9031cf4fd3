"""The symbols of one part of a joint formula."""

from collections.abc import Sequence

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.derivation.display.formula_printers import Call
from payoffs.derivation.joint.projection import (
    DIVIDENDS,
    INTEREST_RATE,
    SPOTS,
    SymbolicMarket,
    at_share,
    mean_over_dates,
    underlying_of,
)
from payoffs.derivation.notation import Definition, Notation
from payoffs.language.joint.joint_payoff import JointPayoff, Powers, price_monomial
from payoffs.language.payoff import S
from payoffs.models.joint import GeometricAverage
from payoffs.models.symbolic import symbolic, tau, z


class JointNotation(Notation):
    """That of the one asset U of a line, whose market is shorthand for expressions in the joint one.

    `reduction` has that shorthand. It joins the definitions once the line has been laid out in it.
    """

    def __init__(self, payoff: JointPayoff, setting: SymbolicMarket, tilt: Powers, direction: Powers) -> None:
        self.projection = projection = underlying_of(setting, tilt, direction)
        asset, self._setting = price_monomial(payoff.prices, direction), setting
        letter = "A" if asset == payoff.prices[1] and not setting.model else "U"
        moved = {s: x if x.is_Symbol else f"{s.name}_{letter}" for s, x in projection.parameters.items()}
        super().__init__(
            payoff.parameters, projection.sampled or symbolic(projection.model), setting.parameters, moved
        )
        self._line, self.symbols = (tilt, direction), self._name_market()
        prices = self._name_prices(payoff)
        self.numeraire, self.terminal = price_monomial(prices, tilt), price_monomial(prices, direction)
        self.weight, self.spot = (
            self.joint(price_monomial(setting.spots, powers)) for powers in (tilt, direction)
        )
        self.reduction = {
            self.own(s): self.joint(_multiplied_out(x))
            for s, x in projection.parameters.items()
            if not x.is_Symbol
        }
        self.rate = self._shorthand(projection.rate, f"r_{letter}")
        self.dividend = self._shorthand(projection.dividend, f"q_{letter}")

    def joint(self, expression: sympy.Basic) -> sympy.Basic:
        """An expression in the symbols of `setting`, in this notation."""
        return expression.xreplace(self.symbols)

    def abbreviated(self, definitions: Sequence[Definition]) -> Sequence[Definition]:
        """The definitions, with the model's cumulant by a name wherever it is averaged over the dates."""
        if not (self.projection.sampled and isinstance(kind := self._setting.kind, GeometricAverage)):
            return definitions
        name, stated = sympy.Symbol(self.free("phi", "chi")), symbolic(kind.model).cumulant
        moves: dict[sympy.Expr, sympy.Expr] = {}
        alpha, beta = map(at_share, self._line)
        for weight in (alpha, sympy.expand(alpha + beta), alpha + beta * z):
            means = (
                mean_over_dates(kind, term) for term in (stated.xreplace({z: weight}), Call(name, weight))
            )
            whole, short = (
                mean.xreplace({z: self.own(z)}).atoms(sympy.Sum, sympy.Integral) for mean in means
            )
            moves |= dict(zip(whole, short, strict=False))
        shorter = [(left, meaning.xreplace(moves)) for left, meaning in definitions]
        return shorter + [(Call(name, self.own(z)), self.own(stated))] * (shorter != list(definitions))

    def close(self) -> None:
        """Definitions come before those that need them."""
        self.definitions = self.reduction | self.definitions

    @property
    def market(self) -> tuple[sympy.Symbol, ...]:
        return tuple(self.symbols[symbol] for symbol in self._setting.market)

    @property
    def inputs(self) -> tuple[sympy.Symbol, ...]:
        return *self.market, *self._setting.parameters

    @property
    def domain(self) -> tuple[Boolean, ...]:
        return tuple(self._setting.domain.values())

    @property
    def drift(self) -> sympy.Expr:
        return super().drift if self.projection.drift is None else self.joint(self.projection.drift)

    @property
    def legend(self) -> dict[sympy.Symbol, str]:
        spot, maturity, rate, dividend, *second = self.market
        if not second:
            words = {spot: "is the spot", rate: "the rate", dividend: "the dividend yield"}
        else:
            words = {
                spot: "and",
                second[0]: "are the spots",
                rate: "the rate",
                dividend: "and",
                second[1]: "the dividend yields",
            }
        return words | {maturity: "the time to maturity"}

    def _name_market(self) -> dict[sympy.Symbol, sympy.Symbol]:
        """The symbols that have been named for one asset are those of the market of an average."""
        symbols = {
            SPOTS[0]: self.spot,
            tau: self.maturity,
            INTEREST_RATE: self.rate,
            DIVIDENDS[0]: self.dividend,
        }
        for number, (spot, dividend) in enumerate(
            zip(SPOTS, DIVIDENDS, strict=True) if self._setting.model else (), start=1
        ):
            symbols[spot] = self.fresh(f"S{number}", positive=True)
            symbols[dividend] = self.fresh(f"q{number}", real=True)
        return symbols

    def _name_prices(self, payoff: JointPayoff) -> tuple[sympy.Symbol, sympy.Symbol]:
        """The prices at maturity. The letter of an average is then taken, and names no series."""
        first, second = (
            self.terminal
            if price == S
            else self.fresh(price.name + "_T" * bool(self._setting.model), positive=True)
            for price in payoff.prices
        )
        return first, second

    def _shorthand(self, meaning: sympy.Expr, name: str) -> sympy.Expr:
        if (meaning := self.joint(meaning)).is_Atom:
            return meaning
        symbol = self.fresh(name, real=True)
        self.reduction[symbol] = meaning
        return symbol


def _multiplied_out(meaning: sympy.Expr) -> sympy.Expr:
    """A variance as the textbooks have it. The evaluators keep the form in which it cannot cancel."""
    return meaning.replace(lambda part: part.is_Add and part.is_polynomial(), sympy.expand)
