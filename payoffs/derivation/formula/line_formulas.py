"""The formula of one line of a payoff, put together from its legs.

A line is a payoff of one underlying asset: a base that is paid at every price, and a component at each level.
The base is priced by the cumulant, and each component becomes a leg, or one for each term of a mixture. The
legs are in closed form if the law is normal, are series if the density has one, and are otherwise integrals.
"""

from collections.abc import Mapping

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.joint.projection import has_moment
from payoffs.derivation.legs.integral_legs import IntegralLegs
from payoffs.derivation.legs.leg_context import Branch, FormulaLeg, LegContext
from payoffs.derivation.legs.normal_legs import NormalLegs, is_normal
from payoffs.derivation.legs.printed_case import Component, PrintedStep
from payoffs.derivation.legs.series_legs import SeriesLegs
from payoffs.derivation.notation import Notation
from payoffs.language.cases.power_sums import ZERO_SUM, PowerSum
from payoffs.language.payoff import LogPower, PayoffLine, shifted_powers
from payoffs.language.payoff_text import indicator
from payoffs.models.symbolic import NO_DENSITY

# Each reason completes the sentence "No series was found, since …".
_SAMPLED_REASON = (
    "the cumulant is a mean over the dates, and no Mellin-Barnes integral is known for its density"
)
_CURVE_REASON = "the transform of a curved payoff is a ratio of Gammas in z, unlike E[exp(z·X)]"

_LegPricer = NormalLegs | SeriesLegs | IntegralLegs


def line_formula(
    line: PayoffLine, notation: Notation, in_powers: bool, no_series: str = "", is_untilted: bool = False
) -> PartFormula:
    """The formula by series, or by integrals if there is a reason. It may raise `NoSeriesFound`.

    `in_powers` keeps the series of a normal law unsummed, and `is_untilted` is that of `SeriesLegs`.
    """
    context, mixture = LegContext(line.payoff, notation), notation.model.mixture
    pricers: dict[LegContext, _LegPricer]
    if no_series := _reason_for_integrals(context) or no_series:
        pricers = {context: IntegralLegs(context)}
    elif mixture and context.case.components:
        # What is defined last is printed first.
        laws = [
            context.under(law, n if len(mixture) > 1 else None) for n, law in [*enumerate(mixture)][::-1]
        ][::-1]
        pricers = {one: NormalLegs(one) if one.law and one.law.is_normal else SeriesLegs(one) for one in laws}
    elif is_normal(notation.underlying.symbolic_model) and not in_powers:
        pricers = {context: NormalLegs(context)}
    else:
        pricers = {context: SeriesLegs(context, is_untilted)}
    closed, legs = _base_and_legs(context, pricers)
    notation.define_reduction()
    moments = not_always_finite(context.moment_conditions) | not_always_finite(
        _moments_of_reduction(notation)
    )
    return PartFormula(
        pays=line.expression,
        notation=notation,
        parameters=context.case.parameters,
        assumed=context.case.assumed,
        moment_conditions=tuple(moments.items()),
        closed=closed,
        legs=tuple(legs),
        y=context.y,
        closed_sums=tuple(context.closed_sums.items()),
        no_series=no_series if legs else "",
        moneyness=dict(reversed(context.moneyness.items())),
        normal_shifts=tuple(context.normal_shifts.items()),
    )


def _reason_for_integrals(context: LegContext) -> str:
    underlying = context.notation.underlying
    if context.case.curves:
        return _CURVE_REASON
    if underlying.sampled:
        return _SAMPLED_REASON
    if underlying.symbolic_model.density is NO_DENSITY:
        return f"{underlying.model.__name__} states no Mellin-Barnes integral for its density"
    return ""


def _base_and_legs(
    context: LegContext, pricers: Mapping[LegContext, _LegPricer]
) -> tuple[sympy.Expr, list[FormulaLeg]]:
    """The price of the base, and the legs V_1, V_2, … in the order of their levels."""
    case, notation, levels = context.case, context.notation, list(context.subscripts)
    components = sorted(case.components, key=lambda component: levels.index(component.level))
    is_base_unconditional = all(when == sympy.true for when, _ in case.base)
    # A lone component takes in the base, so that a call or a put is one equation.
    is_lone = len(components) == 1 and components[0].when == sympy.true and is_base_unconditional
    base, legs = dict(case.base).get(sympy.true, ZERO_SUM) if is_lone else ZERO_SUM, []
    for number, component in enumerate(components, start=1):
        subscript = "" if is_lone else context.subscripts[component.level] or f"_{number}"
        for law, pricer in pricers.items():
            symbol = (
                notation.new_symbol(f"V{subscript}{law.label}") if subscript or law.label else notation.price
            )
            legs.append(_leg(law, pricer, symbol, component, base))
    paid = () if is_lone else case.base
    return sympy.Add(*(indicator(when) * context.price_of_sum(value) for when, value in paid)), legs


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
    return FormulaLeg(symbol, component.when, level, context.moneyness[level], pays, branches, context.mixing)


def _moments_of_reduction(notation: Notation) -> dict[sympy.Expr, Boolean]:
    """The conditions for finite means of N and N·U, which give the rate and the dividend yield of U."""
    underlying = notation.underlying
    market, tilt, direction = underlying.market, underlying.tilt, underlying.direction
    return {
        notation.numeraire: has_moment(market, tilt),
        notation.numeraire * notation.terminal: has_moment(market, shifted_powers(tilt, direction)),
    }


def not_always_finite(moments: Mapping[sympy.Expr, Boolean]) -> dict[sympy.Expr, Boolean]:
    return {quantity: finite for quantity, finite in moments.items() if finite != sympy.true}
