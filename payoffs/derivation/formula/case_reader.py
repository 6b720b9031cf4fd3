"""Reads and checks what a user asks of a formula of one asset: a market, a substitution or a Greek."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy

from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import InputError, unknown_name
from mellin.syntax.tokens import plain_name
from payoffs.catalogue import MARKET
from payoffs.claims import Claim, SpecialCase, greek_variables
from payoffs.derivation.formula.market_values import AT_THE_MONEY, read_market
from payoffs.derivation.formula.special_cases import Substitution
from payoffs.derivation.notation import with_greek_spelled
from payoffs.language.payoff_text import parse_payoff, rebuilt_expression
from payoffs.models.base import Model, parameter_names, parameters_by_name

_PRINTED_LETTERS = {"S": "spot", "tau": "maturity", "r": "rate", "q": "dividend"}
"""The letters of the market in a printed formula. They serve as names where no parameter has them."""


def with_greek(claim: Claim, name: Any) -> Claim:
    """The claim whose value is this Greek. The delta of a delta is the gamma."""
    known = ["value", *greek_variables(claim.model)]
    if not isinstance(name, str) or name not in known:
        raise unknown_name("Greek", name, known)
    if name == "value":
        return claim
    if claim.greek_name and (claim.greek_name, name) != ("delta", "delta"):
        raise InputError(
            f"this is the formula of {claim.greek_name}, and the only second derivative is gamma"
        )
    case = replace(claim.case, no_series="")
    return Claim(claim.payoff, claim.model, "gamma" if claim.greek_name else name, case)


def with_market(claim: Claim, model: Any, at: Any) -> Claim:
    """The claim whose formula is to hold for this instance of its model, at the keywords `at` of `price`."""
    if not isinstance(model, Model):
        raise InputError(
            "`at` needs a model with values for its parameters, such as VarianceGamma(0.12, 0.2)"
        )
    if not isinstance(at, Mapping):
        raise InputError(f"`at` must map keywords such as spot to numbers, not {at!r:.60}")
    parameters = parameters_by_name(model)
    for name in parameters.keys() & at.keys():
        raise InputError(f"{name} is a parameter of {claim.model.__name__}: pass it to the model")
    market = read_market(claim.payoff, claim.model, {**at, **parameters})
    if market["spot"] == AT_THE_MONEY:
        raise InputError(f"spot must be a number, not {AT_THE_MONEY!r}")
    for name, value in claim.case.substitutions:
        if Substitution(market)(value) != market[name]:
            raise InputError(f"the formula is for {name} = {value}, which does not hold at this market")
    return replace(claim, case=SpecialCase(claim.case.substitutions, tuple(sorted(market.items()))))


def with_substitutions(claim: Claim, given: Any) -> Claim:
    """The claim with further substitutions. Its market follows them, or is dropped if irrational."""
    if not isinstance(given, Mapping):
        raise InputError(f"the substitutions must map names to numbers or expressions, not {given!r:.60}")
    new: dict[str, sympy.Expr] = {}
    for name, value in given.items():
        if (keyword := _keyword(claim, str(name))) in new:
            raise InputError(f"{keyword} is given twice")
        new[keyword] = _value(claim, keyword, value)
    values = {name: Substitution(new)(value) for name, value in claim.case.substitutions}
    if again := sorted(values.keys() & new.keys()):
        raise InputError(f"{again[0]} has been substituted already")
    values |= new
    if circular := sorted(values.keys() & {s.name for value in values.values() for s in value.free_symbols}):
        raise InputError(f"{circular[0]} is substituted, so no value may hold it")
    market = dict(claim.case.market)
    market |= {name: Substitution(market)(value) for name, value in new.items() if market}
    kept = tuple(market.items()) if all(value.is_Rational for value in market.values()) else ()
    return replace(claim, case=SpecialCase(tuple(sorted(values.items())), kept))


def _keyword(claim: Claim, name: str) -> str:
    """The input that a name means, as `SpecialCase` calls it."""
    letters = [symbol.name for symbol in claim.payoff.parameters]
    own = {x: x for x in (*MARKET, *parameter_names(claim.model), *letters)}
    own |= {claim.payoff.keyword(letter): letter for letter in letters}
    for spelling in (name := plain_name(name)), with_greek_spelled(name):
        if found := (_PRINTED_LETTERS | own).get(spelling):
            return found
    raise unknown_name("name", name, own)


def _value(claim: Claim, keyword: str, given: Any) -> sympy.Expr:
    """A number, or an expression in symbols that are named by keywords."""
    if isinstance(given, sympy.Basic):
        value = rebuilt_expression(given)
    elif isinstance(given, str) and any(character.isalpha() for character in given):
        value = parse_payoff(given)
    else:
        value = sympy.Rational(exact(keyword, given))
    value = value.xreplace({s: sympy.Symbol(_keyword(claim, s.name), real=True) for s in value.free_symbols})
    if value.has(sympy.Piecewise, sympy.Max, sympy.Min, sympy.Abs):
        raise InputError(f"the value of {keyword} must be one expression, without cases")
    of_law = {"maturity", *parameter_names(claim.model)}
    if keyword in of_law and not of_law.issuperset(map(str, value.free_symbols)):
        raise InputError(f"the value of {keyword} may hold only the maturity and the parameters of the model")
    return value
