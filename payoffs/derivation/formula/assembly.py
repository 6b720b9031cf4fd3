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
from payoffs.derivation.legs.printed_case import Component, Jump
from payoffs.derivation.legs.series_legs import NormalLegs, NoSeriesFound, SeriesLegs, is_normal
from payoffs.derivation.notation import Notation
from payoffs.derivation.underlying import FIRST_PRICE, NO_PRICE, ModelKind, symbolic_market
from payoffs.language.cases.power_sums import ZERO_SUM, PowerSum
from payoffs.language.payoff import JointPayoff, LogPower, Payoff, PayoffLine, S, shifted_powers
from payoffs.language.payoff_text import indicator
from payoffs.models.base import Model
from payoffs.models.symbolic import NO_DENSITY, symbolic

SAMPLED_REASON = (
    "the cumulant is a mean over the dates, and no Mellin-Barnes integral is known for its density"
)
"""Why a line on a sampled average has no series."""

_CURVE_REASON = "the transform of a curved payoff is a ratio of Gammas in z, unlike E[exp(z·X)]"
"""Why a curved payoff has no series."""

_SPREAD_REASON = "the transform of a spread joins its two variables in a ratio of Gammas, unlike E[exp(z·X)]"
"""Why a spread has no series."""

_LegPricer = NormalLegs | SeriesLegs | IntegralLegs


class Presentation(Enum):
    """Under a normal law there are two forms of one price. Under any other they are the same."""

    PRINTED = "in the normal distribution function, where the law is normal"
    IN_POWERS = "in powers of the moneyness, as truncation and the expansion at the forward need it"


def parts_of(claim: AnyClaim) -> tuple[PartFormula, ...]:
    """The formulas whose sum is the price of a claim: its lines in their order, and then its regions."""
    payoff = _as_one_line(claim.payoff) if isinstance(claim, Claim) else claim.payoff
    lines = tuple(_line_formula(payoff, claim.model, line, Presentation.PRINTED) for line in payoff.lines)
    return lines if payoff.remainder == 0 else (*lines, _region_formula(payoff, claim.model))


def one_asset_formula(
    payoff: Payoff, model: type[Model], form: Presentation = Presentation.PRINTED
) -> PartFormula:
    """The only part of a payoff of one asset."""
    whole = _as_one_line(payoff)
    # Where the two forms are the same, they share one entry of the cache.
    form = form if is_normal(symbolic(model)) else Presentation.PRINTED
    return _line_formula(whole, model, whole.lines[0], form)


def _as_one_line(payoff: Payoff) -> JointPayoff:
    """A payoff of one asset as one of two prices, of which the second is never used."""
    lines = (PayoffLine(payoff.expression, NO_PRICE, FIRST_PRICE, payoff),)
    return JointPayoff(payoff.name, payoff.expression, (S, S), payoff.parameters, payoff.requirements, lines)


# The bound is an arbitrary margin: the built-in payoffs under all built-in models take about a third of it.
@lru_cache(maxsize=512)
def _line_formula(payoff: JointPayoff, kind: ModelKind, line: PayoffLine, form: Presentation) -> PartFormula:
    """The formula of one line, by series if there are any."""
    underlying = underlying_of(symbolic_market(kind), line.tilt, line.direction)

    def new_context() -> LegContext:
        return LegContext(line.payoff, Notation(payoff.parameters, underlying, payoff.prices))

    context = new_context()
    if context.case.curves:
        reason = _CURVE_REASON
    elif underlying.sampled:
        reason = SAMPLED_REASON
    elif underlying.law.density is NO_DENSITY:
        reason = f"{underlying.model.__name__} states no Mellin-Barnes integral for its density"
    else:
        in_closed_form = form is Presentation.PRINTED and is_normal(underlying.law)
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
    if len(components) == 1 and all(when == sympy.true for when in (components[0].when, *dict(case.base))):
        # A lone leg takes in the base and is the price itself, so that a call or a put is one equation.
        base = dict(case.base).get(sympy.true, ZERO_SUM)
        legs, closed = [_leg(context, pricer, notation.price, components[0], base)], sympy.S.Zero
    else:
        subscripts = (context.subscripts[c.level] or f"_{n}" for n, c in enumerate(components, start=1))
        symbols = [notation.new_symbol(f"V{subscript}") for subscript in subscripts]
        legs = [_leg(context, pricer, s, c, ZERO_SUM) for s, c in zip(symbols, components, strict=True)]
        closed = sympy.Add(*(indicator(when) * context.price_of_sum(value) for when, value in case.base))
    notation.define_reduction()
    moments = _not_always_finite(context.moments) | _moments_of_reduction(notation)
    return PartFormula(
        pays=line.expression,
        notation=notation,
        parameters=case.parameters,
        assumed=case.assumed,
        moments=tuple(_not_always_finite(moments).items()),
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
    if isinstance(component, Jump):
        branches = pricer.jump(component, base)
    elif isinstance(component, LogPower):
        branches = pricer.log_power(component, base)
    else:
        assert isinstance(pricer, IntegralLegs)
        branches = pricer.curve(component, base)
    level, pays = component.level, context.payoff_in_y(component)
    return FormulaLeg(symbol, component.when, level, context.moneyness[level], pays, branches)


def _moments_of_reduction(notation: Notation) -> dict[sympy.Expr, Boolean]:
    """The numeraire N and N·U need finite means, which give the rate and the dividend yield of U."""
    underlying = notation.underlying
    market, tilt, direction = underlying.market, underlying.tilt, underlying.direction
    return {
        notation.numeraire: has_moment(market, tilt),
        notation.numeraire * notation.terminal: has_moment(market, shifted_powers(tilt, direction)),
    }


def _not_always_finite(moments: Mapping[sympy.Expr, Boolean]) -> dict[sympy.Expr, Boolean]:
    return {quantity: finite for quantity, finite in moments.items() if finite != sympy.true}


# The bound is arbitrary. An entry that is dropped is derived again, from a series that stays cached.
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
        moments=tuple(_not_always_finite(regions.moments).items()),
        closed=regions.price,
        no_series=_SPREAD_REASON if regions.cumulant else "",
        regions=regions,
    )
