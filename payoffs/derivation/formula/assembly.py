"""Put the formula of a claim together from its parts.

A payoff is a sum of lines, and for two assets perhaps of regions too. A payoff of one asset is one line,
whose formula may then be differentiated and specialised.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from enum import Enum
from functools import lru_cache, reduce

import sympy

from payoffs.claims import AnyClaim, Claim, greek_variables
from payoffs.derivation.formula.greek_formulas import differentiated
from payoffs.derivation.formula.line_formulas import line_formula, not_always_finite
from payoffs.derivation.formula.market_values import decisions_at
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.special_cases import Substitution, at_market, substituted
from payoffs.derivation.joint.projection import underlying_of
from payoffs.derivation.joint.region_prices import region_price
from payoffs.derivation.legs.blocks import NoSeriesFound
from payoffs.derivation.legs.normal_legs import is_normal
from payoffs.derivation.notation import Notation
from payoffs.derivation.underlying import ModelKind, one_asset, symbolic_market
from payoffs.language.payoff import FIRST_PRICE, NO_PRICE, JointPayoff, Payoff, PayoffLine, Prices, S
from payoffs.language.payoff_reader import read_payoff
from payoffs.language.payoff_text import rebuilt_expression
from payoffs.models.base import tilt_on
from payoffs.models.symbolic import symbolic

# This completes the sentence "No series was found, since …".
_SPREAD_REASON = "the transform of a spread joins its two variables in a ratio of Gammas, unlike E[exp(z·X)]"

Values = Mapping[str, sympy.Expr]
"""Values for some inputs, by the keywords of `SpecialCase`."""


class Presentation(Enum):
    """The two forms of one price. They differ where the printed one has its series in closed form."""

    PRINTED = "in the normal distribution function, where the law is normal"
    IN_POWERS = "in powers of the moneyness, as truncation and the expansion at the forward need it"


def parts_of(claim: AnyClaim) -> tuple[PartFormula, ...]:
    """The formulas whose sum is the price of a claim: its lines in their order, and then its regions."""
    if isinstance(claim, Claim):
        return (one_asset_formula(claim),)
    payoff, kind = claim.payoff, claim.model
    lines = tuple(_line_formula(line, payoff.prices, kind, Presentation.PRINTED) for line in payoff.lines)
    return lines if payoff.remainder == 0 else (*lines, _region_formula(payoff, kind))


def one_asset_formula(claim: Claim, form: Presentation = Presentation.PRINTED) -> PartFormula:
    """The only part of a payoff of one asset, or the Greek or the special case of it that the claim names."""
    if not claim.is_general_price:
        return _derived_formula(Claim(claim.payoff, claim.model, claim.greek_name, claim.case), form)
    # Where the two forms are the same, they share one entry of the cache.
    form = form if is_normal(symbolic(claim.model)) else Presentation.PRINTED
    return _line_formula(_only_line(claim.payoff), (S, S), claim.model, form)


def _only_line(payoff: Payoff) -> PayoffLine:
    """A payoff of one asset is the line whose numeraire is 1 and whose asset is S."""
    return PayoffLine(payoff.expression, tilt=NO_PRICE, direction=FIRST_PRICE, payoff=payoff)


@lru_cache(maxsize=512)
def _line_formula(line: PayoffLine, prices: Prices, kind: ModelKind, form: Presentation) -> PartFormula:
    """The formula of one line, by series if there are any.

    For one asset, `underlying_of` returns that asset as it is, and the second of the `prices` is not used.
    """
    underlying = underlying_of(symbolic_market(kind), line.tilt, line.direction)

    def attempt(no_series: str) -> PartFormula:
        notation = Notation(line.payoff.parameters, underlying, prices)
        return line_formula(line, notation, form is Presentation.IN_POWERS, no_series)

    return _by_series_or_integrals(attempt)


def _by_series_or_integrals(attempt: Callable[[str], PartFormula], no_series: str = "") -> PartFormula:
    """An attempt takes the reason why there is no series. One that failed has used up its notation."""
    try:
        return attempt(no_series)
    except NoSeriesFound as failure:
        return attempt(str(failure))


@lru_cache(maxsize=128)
def _derived_formula(claim: Claim, form: Presentation) -> PartFormula:
    """A Greek, a special case or both. The derivative comes first, since it may lead out of the case."""
    values = _with_payoff_in_its_case(claim)
    payoff, rest = _rebuilt(claim.payoff, values)

    def attempt(no_series: str) -> PartFormula:
        notation = Notation(claim.payoff.parameters, one_asset(claim.model))
        variables = [
            notation.symbols_by_keyword(())[x] for x in greek_variables(claim.model).get(claim.greek_name, ())
        ]
        if variables:
            notation.price = notation.new_symbol(f"V_{''.join(map(str, variables))}", real=True)
        is_untilted = _is_untilted(notation, _in_symbols(rest, notation, payoff.parameters), variables)
        part = line_formula(
            _only_line(payoff), notation, form is Presentation.IN_POWERS, no_series, is_untilted
        )
        in_case = {symbol.name: symbol for symbol in part.parameters}
        parameters = tuple(in_case.get(symbol.name, symbol) for symbol in claim.payoff.parameters)
        fixed = (
            sympy.Eq(*pair, evaluate=False) for pair in _in_symbols(values, notation, parameters).items()
        )
        part = reduce(differentiated, variables, replace(part, parameters=parameters, fixed=tuple(fixed)))
        part = substituted(part, _in_symbols(rest, notation, parameters)) if rest else part
        if claim.case.market:
            return at_market(part, decisions_at(part, dict(claim.case.market)), form is Presentation.PRINTED)
        return part

    return _by_series_or_integrals(attempt, claim.case.no_series)


def _with_payoff_in_its_case(claim: Claim) -> Values:
    """The substitutions, and numbers for the payoff's parameters that fail a condition at the market."""
    values, market = dict(claim.case.substitutions), dict(claim.case.market)
    while market:
        part = one_asset_formula(Claim(_rebuilt(claim.payoff, values)[0], claim.model))
        holds, letters = decisions_at(part, market), {symbol.name for symbol in part.parameters}
        failing = (c for c in (*part.assumed, *dict(part.moment_conditions).values()) if not holds(c))
        if not (
            names := letters.intersection(s.name for c in failing for s in c.free_symbols) - values.keys()
        ):
            break
        numbers = {name: market[name] for name in sorted(names)}
        values = {name: Substitution(numbers)(value) for name, value in values.items()} | numbers
    return values


def _rebuilt(payoff: Payoff, values: Values) -> tuple[Payoff, Values]:
    """The payoff read anew with the values that hold only its own parameters, and the values that remain."""
    letters = {symbol.name for symbol in payoff.parameters}
    own = {name: x for name, x in values.items() if letters >= {name, *map(str, x.free_symbols)}}
    rest = {name: value for name, value in values.items() if name not in own}
    return read_payoff(rebuilt_expression(payoff.expression, own)) if own else payoff, rest


def _in_symbols(
    values: Values, notation: Notation, parameters: Sequence[sympy.Symbol]
) -> dict[sympy.Symbol, sympy.Expr]:
    """Values that go by keywords and hold keywords, in the symbols of a notation."""
    symbols = notation.symbols_by_keyword(parameters)
    return {symbols[name]: Substitution(symbols)(value) for name, value in values.items() if name in symbols}


def _is_untilted(
    notation: Notation, values: Mapping[sympy.Symbol, sympy.Expr], variables: Sequence[sympy.Symbol]
) -> bool:
    """Whether the tilts of the density are 0 in a special case, and stay so as these variables move."""
    density = notation.model.density
    tilts = [notation.spelled_out(notation.translate(sympy.S(tilt_on(density, side)))) for side in (1, -1)]
    moved = [tilt.diff(variable) for tilt in tilts for variable in variables]
    return not notation.model.mixture and all(x.xreplace(values) == 0 for x in (*tilts, *moved))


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
        moment_conditions=tuple(not_always_finite(regions.moments).items()),
        closed=regions.price,
        no_series=_SPREAD_REASON if regions.cumulant else "",
        regions=regions,
    )
