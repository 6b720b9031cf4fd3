"""The names that a payoff's parameters may not take."""

from collections.abc import Iterable

from mellin.runtime.errors import InputError
from payoffs import catalogue
from payoffs.language.joint.payoff import JointPayoff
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
