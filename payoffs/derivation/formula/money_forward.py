"""A European option that is struck at the forward price, as in the paper's Formula 3.

There the moneyness is k = ω·τ, and the price is a series that vanishes with the volatility. Under a symmetric
law its leading term is proportional to the model's scale parameter, and so can be solved for it.

Under a skewed law no one term leads, since the mean of X offsets k. The price is then near that of the law
without its tilt, or else of a normal law, once that is scaled to the same variance.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import sympy

from mellin.engine.display.arrangement import Equation
from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import InputError, unknown_name
from payoffs.catalogue import MARKET
from payoffs.claims import Claim, SpecialCase, require_price
from payoffs.derivation.formula.assembly import Presentation, one_asset_formula
from payoffs.derivation.formula.case_reader import with_substitutions
from payoffs.derivation.formula.market_values import value_at
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.special_cases import Substitution
from payoffs.derivation.formula.statement import price_as_sympy
from payoffs.derivation.legs.blocks import arranged_term
from payoffs.language.payoff import S
from payoffs.models.base import tilt_on
from payoffs.models.symbolic import z

_ESTIMATE_DIGITS = 30
"""The digits with which an implied volatility is computed: about twice those of the float that it becomes."""


@dataclass(frozen=True)
class AtTheMoneyForward:
    """The price where the forward is the strike, in the market and the parameters alone.

    `series` is the exact price, under the conditions of the formula. The other two are approximations for a
    small volatility: `leading` is the first term of the series, or under a skewed law that of a symmetric one
    with the same variance. `volatility` is the scale parameter at which that term equals the symbol `V`, or
    None if no parameter can be solved for.
    """

    series: sympy.Expr
    leading: sympy.Expr
    volatility: sympy.Expr | None
    _keywords: tuple[tuple[str, sympy.Symbol], ...] = field(repr=False)

    def implied_volatility(self, price: Any, **market: Any) -> float:
        """An approximation of the scale parameter, from a price and the leading term alone.

        The keywords are `spot`, `maturity`, `dividend` and the model's other parameters.
        """
        if self.volatility is None:
            raise InputError("the leading term cannot be solved for a scale parameter of this model")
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


def at_the_money_forward(claim: Claim) -> AtTheMoneyForward:
    """The series and its approximations."""
    require_price(claim, "the expansion at the money forward")
    general = _general_forward(Claim(claim.payoff, claim.model))
    if not claim.case.substitutions:
        return general
    special = replace(claim, case=SpecialCase(claim.case.substitutions))
    return _with_substitutions(general, special)


def _with_substitutions(general: AtTheMoneyForward, claim: Claim) -> AtTheMoneyForward:
    """The series is derived anew. The scale parameter is still solved for if no substitution involves it."""
    part, values = one_asset_formula(claim), dict(claim.case.substitutions)
    symbols = part.notation.symbols_by_keyword(part.parameters)
    in_symbols = Substitution(symbols)
    change = Substitution(
        {symbols[name].name: in_symbols(x) for name, x in values.items() if name in symbols}
    )
    involved = {*values, *(symbol.name for value in values.values() for symbol in value.free_symbols)}
    can_solve = general.volatility is not None and involved <= dict(general._keywords).keys()
    volatility = change(general.volatility) if can_solve else None
    return replace(
        general,
        series=_series_at_forward(claim, part),
        leading=change(general.leading),
        volatility=volatility,
    )


def _general_forward(claim: Claim) -> AtTheMoneyForward:
    part = one_asset_formula(claim, Presentation.IN_POWERS)
    notation = part.notation
    if has_forward_series(part):
        _, price, leading_price, solved = forward_equations(part)
        assert price.series
        series, leading = notation.spelled_out(price.series.as_sympy()), leading_price.closed
        scale, volatility = solved.left, solved.closed
    else:
        series, (leading, scale, volatility) = _series_at_forward(claim, part), _approximations(claim, part)
    keywords = {"price": notation.price} | notation.symbols_by_keyword(part.parameters)
    return AtTheMoneyForward(series, leading, volatility, tuple(x for x in keywords.items() if x[1] != scale))


def _series_at_forward(claim: Claim, part: PartFormula) -> sympy.Expr:
    """The formula of a call or a put with the forward for its strike. Its branch depends on the sign of ω."""
    strikes = [
        K
        for K in claim.payoff.parameters
        if claim.payoff.expression in (sympy.Max(S - K, 0), sympy.Max(K - S, 0))
    ]
    if not strikes:
        raise InputError("the expansion at the money forward is for a European option, such as max(S - K, 0)")
    if part.no_series:
        raise InputError(
            f"there is no expansion at the money forward: no series was found, since {part.no_series}"
        )
    values = dict(claim.case.substitutions)
    if any(strikes[0].name in map(str, [name, *x.free_symbols]) for name, x in values.items()):
        raise InputError("at the money forward the strike is the forward, so no substitution may involve it")
    spot, maturity, rate, dividend = (values.get(name, sympy.Symbol(name, real=True)) for name in MARKET)
    forward = {strikes[0].name: spot * sympy.exp((rate - dividend) * maturity)}
    return price_as_sympy(one_asset_formula(with_substitutions(claim, forward)))


def _approximations(
    claim: Claim, part: PartFormula
) -> tuple[sympy.Expr, sympy.Symbol | None, sympy.Expr | None]:
    """The leading term for a skewed law, the scale parameter, and its value at which that term is the price.

    A law that no one parameter makes symmetric gets Brenner and Subrahmanyam's term. That is too rough to be
    solved for a parameter.
    """
    notation, density = part.notation, part.notation.model.density
    tilt = notation.spelled_out(notation.translate(sympy.S(density.tilt)))
    skews = [p for p in notation.model.parameters if tilt.has(p) and tilt.xreplace({p: 0}) == 0]
    if not (
        density.right and density.right == density.left and density.left_tilt is None and (skews or tilt == 0)
    ):
        discounted = notation.spot * sympy.exp(-notation.dividend * notation.maturity)
        return discounted * sympy.sqrt(notation.maturity * _variance_rate(part) / (2 * sympy.pi)), None, None
    general = Claim(claim.payoff, claim.model)
    untilted = one_asset_formula(with_substitutions(general, {p.name: 0 for p in skews[:1]}))
    ratio = sympy.factor(_variance_rate(one_asset_formula(general)) / _variance_rate(untilted))
    leading = (_leading_term(untilted) * sympy.sqrt(ratio)).xreplace({x.lhs: x.rhs for x in part.fixed})
    for scale in (p for p in notation.model.parameters if p.is_positive):
        factor, rest = (leading**2).as_independent(scale, as_Add=False)
        if (
            (polynomial := sympy.expand(rest).as_poly(scale))
            and polynomial.degree() == 2
            and not polynomial.nth(1)
        ):
            return (
                leading,
                scale,
                sympy.sqrt((notation.price**2 / factor - polynomial.nth(0)) / polynomial.nth(2)),
            )
    return leading, None, None


def _variance_rate(part: PartFormula) -> sympy.Expr:
    return part.notation.model.psi.diff(z, 2).xreplace({z: sympy.S.Zero})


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
