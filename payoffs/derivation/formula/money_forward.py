"""A European option that is struck at the forward price, as in the paper's Formula 3.

There the moneyness is k = ω·τ, and the price is a series that vanishes with the volatility. Its leading term
is proportional to the model's scale parameter, and so can be solved for it.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import sympy

from mellin.engine.display.arrangement import Equation
from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import InputError, unknown_name
from payoffs.derivation.formula.market_values import value_at
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.legs.blocks import arranged_term
from payoffs.models.base import tilt_on

_ESTIMATE_DIGITS = 30
"""The digits with which an implied volatility is computed: about twice those of the float that it becomes."""


@dataclass(frozen=True)
class AtTheMoneyForward:
    """The price where the forward is the strike, in the market and the parameters alone.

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
        if unknown := [name for name in given if name not in symbols]:
            raise unknown_name("argument", unknown[0], symbols)
        needed = {name: symbol for name, symbol in symbols.items() if self.volatility.has(symbol)}
        if missing := [name for name in needed if name not in given]:
            raise InputError(f"missing a value for {', '.join(missing)}")
        values = {symbol: sympy.Rational(exact(name, given[name])) for name, symbol in needed.items()}
        if outside := [name for name, symbol in needed.items() if symbol.is_positive and values[symbol] <= 0]:
            raise InputError(f"{outside[0]} must be positive, not {given[outside[0]]}")
        estimate = value_at(self.volatility, values.__getitem__, _ESTIMATE_DIGITS)
        if not estimate.is_positive:
            raise InputError("the parameters are outside the domain of the model")
        return float(estimate)


class ForwardEquations(NamedTuple):
    """The first two are exact, and the last two are approximations."""

    moneyness: Equation
    price: Equation
    leading_price: Equation
    volatility: Equation


def at_the_money_forward(part: PartFormula) -> AtTheMoneyForward:
    """The series and its approximations, from a part in the `Presentation.IN_POWERS`."""
    if not has_forward_series(part):
        raise InputError(
            "the expansion at the money forward is for a European option under a model without tilt whose"
            " martingale adjustment is negative, such as SymmetricVarianceGamma"
        )
    notation, (_, price, leading_price, volatility) = part.notation, forward_equations(part)
    assert price.series
    keywords = {
        "price": notation.price,
        "spot": notation.spot,
        "maturity": notation.maturity,
        "rate": notation.rate,
        "dividend": notation.dividend,
    }
    keywords |= {s.name: s for s in (*notation.model.parameters, *part.parameters) if s != volatility.left}
    series = notation.spelled_out(price.series.as_sympy())
    return AtTheMoneyForward(series, leading_price.closed, volatility.closed, tuple(keywords.items()))


def has_forward_series(part: PartFormula) -> bool:
    """Whether the price at the forward is one series, for exp(y) - 1, that vanishes with the volatility."""
    if not part.is_one_leg or len(part.legs[0].branches[0].block_terms) != 1:
        return False
    branch = part.legs[0].branches[0]
    (term,) = branch.block_terms
    return bool(
        term.block.weight.first_power
        and term.growth_rate == 1
        and _at_forward(branch.closed, part) == 0
        and _scale_parameter(part)
        and _first_branch_applies(part)
    )


def forward_equations(part: PartFormula) -> ForwardEquations:
    notation, (leg,) = part.notation, part.legs
    k = notation.omega * notation.maturity
    series = arranged_term(leg.branches[0].block_terms[0], notation).mapped(
        lambda expression: _at_forward(expression, part).xreplace({leg.moneyness: k})
    )
    leading, scale = _leading_term(part), _scale_parameter(part)
    return ForwardEquations(
        moneyness=Equation(leg.moneyness, k),
        price=Equation(notation.price, sympy.S.Zero, series),
        leading_price=Equation(notation.price, leading),
        volatility=Equation(scale, notation.price * scale / leading),
    )


def _at_forward(amount: sympy.Expr, part: PartFormula) -> sympy.Expr:
    """An amount with K·exp(-r·τ) replaced by S·exp(-q·τ), in each term that holds it."""
    notation, level = part.notation, part.legs[0].level
    tau, rate = notation.maturity, notation.rate
    ratio = notation.spot * sympy.exp(-notation.dividend * tau) / (level * sympy.exp(-rate * tau))
    terms = sympy.Add.make_args(amount)
    return sympy.Add(*(term * ratio if level.free_symbols and term.has(rate) else term for term in terms))


def _first_branch_applies(part: PartFormula) -> bool:
    """Whether the series for k < 0 holds at k = ωτ. Under a symmetric law ω < 0, by Jensen's inequality."""
    notation, density = part.notation, part.notation.model.density
    is_symmetric = density.left == density.right and tilt_on(density, -1) == 0
    return bool(density.left is None or is_symmetric or notation.spelled_out(notation.omega).is_negative)


def _leading_term(part: PartFormula) -> sympy.Expr:
    """The first term of the series at k = 0."""
    term = part.legs[0].branches[0].block_terms[0]
    limit = arranged_term(replace(term, distance=sympy.S.Zero), part.notation)
    first_terms = (
        s.constant * sympy.Mul(*s.factors).xreplace({n: start for n, start, _ in s.limits})
        for s in limit.summations
    )
    return part.notation.spelled_out(_at_forward(limit.front * sympy.Add(*first_terms), part))


def _scale_parameter(part: PartFormula) -> sympy.Symbol | None:
    """The parameter of the model to which the leading term is proportional."""
    leading = _leading_term(part)
    return next((s for s in part.notation.model.parameters if not (leading / s).has(s)), None)
