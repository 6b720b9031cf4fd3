"""An option at the money forward: its exact series, and approximations of its price and of the volatility."""

from dataclasses import dataclass, field, replace
from typing import Any

import sympy

from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import InputError, unknown_name
from payoffs.derivation.formula.market_values import approximate
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.statement import Equation
from payoffs.derivation.terms import arranged_term
from payoffs.models.base import tilt_on


@dataclass(frozen=True)
class AtTheMoneyForward:
    """Where the forward price is the strike, in the market and the parameters alone.

    `series` is the exact price, under the conditions of the formula. The other two are approximations for a
    small volatility: `leading` is the first term of the series, and `volatility` is the scale parameter at
    which that term equals the symbol `V`.
    """

    series: sympy.Expr
    leading: sympy.Expr
    volatility: sympy.Expr
    _keywords: tuple[tuple[str, sympy.Symbol], ...] = field(repr=False)

    def implied_volatility(self, price: Any, **market: Any) -> float:
        """An approximation of the scale parameter, from a price and the leading term alone.

        The keywords are `spot`, `maturity`, `dividend` and the model's other parameters.
        """
        symbols, given = dict(self._keywords), {"price": price, "dividend": 0} | market
        if spare := [name for name in given if name not in symbols]:
            raise unknown_name("argument", spare[0], symbols)
        needed = {name: symbol for name, symbol in symbols.items() if self.volatility.has(symbol)}
        if missing := [name for name in needed if name not in given]:
            raise InputError(f"missing a value for {', '.join(missing)}")
        values = {symbol: sympy.Rational(exact(name, given[name])) for name, symbol in needed.items()}
        if outside := [name for name, symbol in needed.items() if symbol.is_positive and values[symbol] <= 0]:
            raise InputError(f"{outside[0]} must be positive, not {given[outside[0]]}")
        estimate = approximate(self.volatility, values.__getitem__, 30)
        if not estimate.is_positive:
            raise InputError("the parameters are outside the domain of the model")
        return float(estimate)


def has_forward(layout: PartFormula) -> bool:
    """Whether the price is one series that vanishes with the volatility where the forward is the strike."""
    if not layout.is_one_leg or len(layout.legs[0].branches[0].uses) != 1:
        return False
    branch = layout.legs[0].branches[0]
    use = branch.uses[0]
    return bool(
        use.block.kernel.first_power
        and use.rate == 1
        and _at_forward(branch.closed, layout) == 0
        and _scale(layout)
        and _first_branch_applies(layout)
    )


def forward_equations(layout: PartFormula) -> tuple[Equation, Equation, Equation, Equation]:
    """The moneyness and the series, which are exact; then the approximate price and volatility."""
    notation, leg = layout.notation, layout.legs[0]
    k = notation.omega * notation.maturity
    series = arranged_term(leg.branches[0].uses[0], notation).mapped(
        lambda part: _at_forward(part, layout).xreplace({leg.moneyness: k})
    )
    leading, scale = _leading(layout), _scale(layout)
    return (
        Equation(leg.moneyness, k),
        Equation(notation.price, sympy.S.Zero, series),
        Equation(notation.price, leading),
        Equation(scale, notation.price * scale / leading),
    )


def at_the_money_forward(layout: PartFormula) -> AtTheMoneyForward:
    if not has_forward(layout):
        raise InputError(
            "the expansion at the money forward is for a European option under a model without tilt whose"
            " martingale adjustment is negative, such as SymmetricVarianceGamma"
        )
    n, (_, series, leading, volatility) = layout.notation, forward_equations(layout)
    assert series.series
    market = {
        "price": n.price,
        "spot": n.spot,
        "maturity": n.maturity,
        "rate": n.rate,
        "dividend": n.dividend,
    }
    others = {s.name: s for s in (*n.model.parameters, *layout.parameters) if s != volatility.left}
    return AtTheMoneyForward(
        n.spelled_out(series.series.as_sympy()),
        leading.closed,
        volatility.closed,
        tuple((market | others).items()),
    )


def _at_forward(amount: sympy.Expr, layout: PartFormula) -> sympy.Expr:
    """With the discounted strike, in each term that holds it, written as the spot less its dividends."""
    n, level = layout.notation, layout.legs[0].level
    ratio = n.spot * sympy.exp(-n.dividend * n.maturity) / (level * sympy.exp(-n.rate * n.maturity))
    terms = sympy.Add.make_args(amount)
    return sympy.Add(*(term * ratio if level.free_symbols and term.has(n.rate) else term for term in terms))


def _first_branch_applies(layout: PartFormula) -> bool:
    """Whether the series for k < 0 holds at k = ωτ. Under a symmetric law ω < 0, by Jensen's inequality."""
    notation, density = layout.notation, layout.notation.model.density
    is_symmetric = density.left == density.right and tilt_on(density, -1) == 0
    return bool(density.left is None or is_symmetric or notation.spelled_out(notation.omega).is_negative)


def _leading(layout: PartFormula) -> sympy.Expr:
    """The first term that holds no power of the moneyness."""
    use = layout.legs[0].branches[0].uses[0]
    limit = arranged_term(replace(use, distance=sympy.S.Zero), layout.notation)
    firsts = (
        s.constant * sympy.Mul(*s.factors).xreplace({n: start for n, start, _ in s.limits})
        for s in limit.summations
    )
    return layout.notation.spelled_out(_at_forward(limit.front * sympy.Add(*firsts), layout))


def _scale(layout: PartFormula) -> sympy.Symbol | None:
    """The parameter of the model to which the leading term is proportional."""
    leading = _leading(layout)
    return next((s for s in layout.notation.model.parameters if not (leading / s).has(s)), None)
