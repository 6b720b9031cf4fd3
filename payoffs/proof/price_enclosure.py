"""The arguments of `enclose` as exact numbers, which are checked, broadcast and enclosed one by one."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.locking import under_lock
from mellin.proof.balls import arb, enclose_to_digits
from mellin.proof.enclosure import Enclosure, enclose_elementwise
from mellin.proof.exact_constants import Constants
from mellin.runtime.arithmetic.precision import checked_digits
from mellin.runtime.errors import InputError, unknown_name
from mellin.runtime.pricing.inputs import as_exact, violation_message
from payoffs import catalogue
from payoffs.claims import AnyClaim, Claim, read_claim
from payoffs.models import Model
from payoffs.models.base import Parameters, parameter_names, parameters_by_name
from payoffs.models.joint import parameter_holder
from payoffs.models.symbolic import symbolic
from payoffs.proof.ball_law import assumptions_of, slope_bound_of
from payoffs.proof.ball_valuation import MARKET, SPOT, TAU, Inputs, price_ball
from payoffs.proof.exact_legs import check_payoff_is_covered

Symbols = Mapping[str, sympy.Symbol]
"""The symbol for which each keyword stands."""


def enclose_prices(payoff: Any, model: Model, digits: int, arguments: Mapping[str, Any]) -> Enclosure:
    """The work of `payoffs.enclose`."""
    digits = checked_digits(digits)
    claim, symbols = _claim_and_symbols(payoff, model)
    arrays = _exact_arrays(list(symbols), model, arguments)

    def enclose_one(given: Mapping[str, Fraction]) -> Enclosure:
        return enclose_to_digits(partial(_checked_price_ball, claim, symbols, given), digits)

    box = enclose_elementwise(enclose_one, arrays)
    return replace(box, assumptions=assumptions_of(claim.model))


@under_lock
def check_provable(claim: AnyClaim) -> Claim:
    """The claim, unless its model or its payoff is one for which there is no proof at any market."""
    if not isinstance(claim, Claim):
        raise InputError(
            "proofs cover payoffs on the last price of one asset, and no average or second asset"
        )
    slope_bound_of(claim.model)
    check_payoff_is_covered(claim.payoff)
    return claim


@under_lock
def _claim_and_symbols(payoff: Any, model: Model) -> tuple[Claim, Symbols]:
    if not isinstance(parameter_holder(model), Parameters):
        raise InputError(
            f"the model must be an instance, such as VarianceGamma(0.12, 0.2), not {model!r:.60}"
        )
    claim = check_provable(read_claim(payoff, model))
    symbols = dict(zip(catalogue.MARKET, MARKET, strict=True))
    symbols |= {symbol.name: symbol for symbol in symbolic(claim.model).parameters}
    return claim, symbols | {claim.payoff.keyword(symbol.name): symbol for symbol in claim.payoff.parameters}


def _exact_arrays(names: list[str], model: Model, arguments: Mapping[str, Any]) -> dict[str, Any]:
    parameters = parameters_by_name(model)
    for name in arguments:
        if name in parameters:
            raise InputError(f"{name} is a parameter of {type(model).__name__}: pass it to the model")
        if name not in names:
            raise unknown_name("argument", name, names)
    given = {"rate": 0, "dividend": 0, **parameters, **arguments}
    if missing := [name for name in names if name not in given]:
        raise InputError(f"missing argument: {', '.join(missing)}")
    return {name: as_exact(name, given[name]) for name in names}


def _checked_price_ball(claim: Claim, symbols: Symbols, given: Mapping[str, Fraction], goal: int) -> arb:
    if infinite := [name for name, number in given.items() if abs(number) == math.inf]:
        raise InputError(f"{infinite[0]} must be finite")
    inputs = {symbols[name]: number for name, number in given.items()}
    _check_domain(claim, symbols, given, inputs)
    return price_ball(claim, inputs, goal)


def _check_domain(claim: Claim, symbols: Symbols, given: Mapping[str, Fraction], inputs: Inputs) -> None:
    """Check all conditions in exact arithmetic. The model has checked its own, but only in floats."""
    # A model's conditions are in real symbols of their own. With a positive one, sigma > 0 would be `True`.
    real = {sympy.Symbol(name, real=True): given[name] for name in parameter_names(claim.model)}
    constants = Constants({**real, **inputs})
    stated = {"spot > 0": SPOT > 0, "maturity >= 0": TAU >= 0, **symbolic(claim.model).domain}
    for words, condition in [*stated.items(), *((None, c) for c in claim.payoff.requirements)]:
        if not constants.holds(condition):
            text = words or _condition_text(condition, symbols)
            raise InputError(violation_message(text, list(given), list(given.values())))


def _condition_text(condition: Boolean, symbols: Symbols) -> str:
    """The condition in the keywords that the user passed."""
    named = condition.xreplace({symbol: sympy.Symbol(name) for name, symbol in symbols.items()})
    return f"{named.lhs} {named.rel_op} {named.rhs}" if named.is_Relational else str(named)
