"""Put the formula of a claim together from its parts, and each part from its legs.

A payoff is a sum of lines, and for two assets perhaps of regions too. A payoff of one asset is one line.
Each line is a payoff of one underlying asset: a base that is paid at every price, and a component at each
level. The base is priced by the cumulant, and each component becomes a leg. The legs are in closed form if
the law is normal, are series if the density has one, and are otherwise integrals.
"""

from collections.abc import Mapping
from enum import Enum
from functools import lru_cache

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.claims import AnyClaim, Claim
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.joint.projection import has_moment, underlying_of
from payoffs.derivation.joint.region_prices import region_price
from payoffs.derivation.legs.integral_legs import IntegralLegs
from payoffs.derivation.legs.leg_context import Branch, FormulaLeg, LegContext
from payoffs.derivation.legs.printed_case import Component, PrintedStep
from payoffs.derivation.legs.series_legs import NormalLegs, NoSeriesFound, SeriesLegs, is_normal
from payoffs.derivation.notation import Notation
from payoffs.derivation.underlying import ModelKind, symbolic_market
from payoffs.language.cases.power_sums import ZERO_SUM, PowerSum
from payoffs.language.payoff import (
    FIRST_PRICE,
    NO_PRICE,
    JointPayoff,
    LogPower,
    Payoff,
    PayoffLine,
    Prices,
    S,
    shifted_powers,
)
from payoffs.language.payoff_text import indicator
from payoffs.models.base import Model
from payoffs.models.symbolic import NO_DENSITY, symbolic

# Each reason completes the sentence "There is no series, since …".
_SAMPLED_REASON = (
    "the cumulant is a mean over the dates, and no Mellin-Barnes integral is known for its density"
)
_CURVE_REASON = "the transform of a curved payoff is a ratio of Gammas in z, unlike E[exp(z·X)]"
_SPREAD_REASON = "the transform of a spread joins its two variables in a ratio of Gammas, unlike E[exp(z·X)]"

_LegPricer = NormalLegs | SeriesLegs | IntegralLegs


class Presentation(Enum):
    """Under a normal law there are two forms of one price. Under any other they are the same."""

    PRINTED = "in the normal distribution function, where the law is normal"
    IN_POWERS = "in powers of the moneyness, as truncation and the expansion at the forward need it"


def parts_of(claim: AnyClaim) -> tuple[PartFormula, ...]:
    """The formulas whose sum is the price of a claim: its lines in their order, and then its regions."""
    if isinstance(claim, Claim):
        return (one_asset_formula(claim.payoff, claim.model),)
    payoff, kind = claim.payoff, claim.model
    lines = tuple(_line_formula(line, payoff.prices, kind, Presentation.PRINTED) for line in payoff.lines)
    return lines if payoff.remainder == 0 else (*lines, _region_formula(payoff, kind))


def one_asset_formula(
    payoff: Payoff, model: type[Model], form: Presentation = Presentation.PRINTED
) -> PartFormula:
    """The only part of a payoff of one asset. It is the line whose numeraire is 1 and whose asset is S."""
    line = PayoffLine(payoff.expression, tilt=NO_PRICE, direction=FIRST_PRICE, payoff=payoff)
    # Where the two forms are the same, they share one entry of the cache.
    form = form if is_normal(symbolic(model)) else Presentation.PRINTED
    return _line_formula(line, (S, S), model, form)


@lru_cache(maxsize=512)
def _line_formula(line: PayoffLine, prices: Prices, kind: ModelKind, form: Presentation) -> PartFormula:
    """The formula of one line, by series if there are any.

    For one asset, `underlying_of` returns that asset as it is, and the second of the `prices` is not used.
    """
    underlying = underlying_of(symbolic_market(kind), line.tilt, line.direction)

    def new_context() -> LegContext:
        return LegContext(line.payoff, Notation(line.payoff.parameters, underlying, prices))

    context = new_context()
    if context.case.curves:
        reason = _CURVE_REASON
    elif underlying.sampled:
        reason = _SAMPLED_REASON
    elif underlying.symbolic_model.density is NO_DENSITY:
        reason = f"{underlying.model.__name__} states no Mellin-Barnes integral for its density"
    else:
        in_closed_form = form is Presentation.PRINTED and is_normal(underlying.symbolic_model)
        try:
            return _from_legs(line, context, NormalLegs(context) if in_closed_form else SeriesLegs(context))
        except NoSeriesFound as failure:
            # The attempt has taken names and noted moments, so the integrals start afresh.
            context, reason = new_context(), str(failure)
    return _from_legs(line, context, IntegralLegs(context), reason)


def _from_legs(line: PayoffLine, context: LegContext, pricer: _LegPricer, no_series: str = "") -> PartFormula:
    """The sum of the base and of the legs V_1, V_2, …, in the order of their levels."""
    case, notation, levels = context.case, context.notation, list(context.subscripts)
    components = sorted(case.components, key=lambda component: levels.index(component.level))
    is_base_unconditional = all(when == sympy.true for when, _ in case.base)
    if len(components) == 1 and components[0].when == sympy.true and is_base_unconditional:
        # A lone leg takes in the base and is the price itself, so that a call or a put is one equation.
        base = dict(case.base).get(sympy.true, ZERO_SUM)
        legs, closed = [_leg(context, pricer, notation.price, components[0], base)], sympy.S.Zero
    else:
        subscripts = (context.subscripts[c.level] or f"_{n}" for n, c in enumerate(components, start=1))
        symbols = [notation.new_symbol(f"V{subscript}") for subscript in subscripts]
        legs = [_leg(context, pricer, s, c, ZERO_SUM) for s, c in zip(symbols, components, strict=True)]
        closed = sympy.Add(*(indicator(when) * context.price_of_sum(value) for when, value in case.base))
    notation.define_reduction()
    moments = _not_always_finite(context.moment_conditions) | _moments_of_reduction(notation)
    return PartFormula(
        pays=line.expression,
        notation=notation,
        parameters=case.parameters,
        assumed=case.assumed,
        moment_conditions=tuple(_not_always_finite(moments).items()),
        closed=closed,
        legs=tuple(legs),
        y=context.y,
        closed_sums=tuple(context.closed_sums.items()),
        no_series=no_series if legs else "",
    )


def _leg(
    context: LegContext, pricer: _LegPricer, symbol: sympy.Symbol, component: Component, base: PowerSum
) -> FormulaLeg:
    branches: tuple[Branch, ...]
    if isinstance(component, PrintedStep):
        branches = pricer.step(component, base)
    elif isinstance(component, LogPower):
        branches = pricer.log_power(component, base)
    else:
        assert isinstance(pricer, IntegralLegs)
        branches = pricer.curve(component, base)
    level, pays = component.level, context.payoff_in_y(component)
    return FormulaLeg(symbol, component.when, level, context.moneyness[level], pays, branches)


def _moments_of_reduction(notation: Notation) -> dict[sympy.Expr, Boolean]:
    """The conditions for finite means of N and N·U, which give the rate and the dividend yield of U."""
    underlying = notation.underlying
    market, tilt, direction = underlying.market, underlying.tilt, underlying.direction
    return {
        notation.numeraire: has_moment(market, tilt),
        notation.numeraire * notation.terminal: has_moment(market, shifted_powers(tilt, direction)),
    }


def _not_always_finite(moments: Mapping[sympy.Expr, Boolean]) -> dict[sympy.Expr, Boolean]:
    return {quantity: finite for quantity, finite in moments.items() if finite != sympy.true}


@lru_cache(maxsize=64)
def _region_formula(payoff: JointPayoff, kind: ModelKind) -> PartFormula:
    """The formula of all the regions. They have no one underlying asset, so the first asset stands for it."""
    underlying = underlying_of(symbolic_market(kind), NO_PRICE, FIRST_PRICE)
    notation = Notation(payoff.parameters, underlying, payoff.prices)
    regions = region_price(payoff, notation)
    return PartFormula(
        pays=payoff.remainder,
        notation=notation,
        parameters=payoff.parameters,
        assumed=regions.assumed,
        moment_conditions=tuple(_not_always_finite(regions.moments).items()),
        closed=regions.price,
        no_series=_SPREAD_REASON if regions.cumulant else "",
        regions=regions,
    )
