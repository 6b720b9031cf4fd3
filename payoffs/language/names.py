"""The names of a payoff's parameters: those that they may not take, and those by which they are passed."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import InputError, unknown_name
from payoffs import catalogue
from payoffs.language.joint.joint_payoff import JointPayoff
from payoffs.language.payoff import Payoff

_OPTIONS = ("digits", "method", "model", "payoff")


def check_names(
    payoff: Payoff | JointPayoff,
    model_parameters: Iterable[str] = (),
    market: Iterable[str] = catalogue.MARKET,
) -> None:
    """Refuse a parameter whose keyword already means something else when pricing under a model."""
    taken = {
        **dict.fromkeys(model_parameters, "a parameter of the model"),
        **dict.fromkeys(market, "a market argument"),
        **dict.fromkeys(_OPTIONS, "an option of the pricing functions"),
    }
    for parameter in payoff.parameters:
        keyword = payoff.keyword(parameter.name)
        if keyword in taken:
            raise InputError(
                f"the name {keyword!r} in the payoff collides with {taken[keyword]}: choose another"
            )


def arguments_by_letter(payoff: Payoff | JointPayoff, arguments: Mapping[str, Any]) -> dict[str, Fraction]:
    """Exact values for some of the parameters, which are given by keyword."""
    letters = {payoff.keyword(symbol.name): symbol.name for symbol in payoff.parameters}
    if unknown := sorted(arguments.keys() - letters.keys()):
        if not letters:
            raise InputError(f"unknown payoff parameter {unknown[0]!r}: the payoff has no parameters")
        raise unknown_name("payoff parameter", unknown[0], letters)
    return {letters[keyword]: exact(keyword, value) for keyword, value in arguments.items()}
