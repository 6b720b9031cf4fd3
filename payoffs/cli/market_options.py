"""The options that give a market and the parameters of a model, as `price` and `derive` take them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, fields
from typing import Any

import click

from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import InputError
from payoffs.catalogue import ARGUMENTS, MARKET, PAIR_MARKET, PRICING_KEYWORDS
from payoffs.cli import options
from payoffs.models import ALL_MODELS, Model
from payoffs.models.base import parameter_names

_NUMBER_OPTIONS = {
    "spot": "The price of the asset now.",
    "maturity": "The time to maturity in years, such as 0.25 or 1/12.",
    "rate": "The interest rate.  [default: 0]",
    "dividend": "The dividend yield.  [default: 0]",
    **dict.fromkeys(sorted(set(PAIR_MARKET) - set(MARKET)), "For a model of two assets."),
    **dict.fromkeys(ARGUMENTS.values(), "For the built-in payoffs that have one."),
    **{
        parameter: f"For {', '.join(n for n, m in ALL_MODELS.items() if parameter in parameter_names(m))}."
        for model in ALL_MODELS.values()
        for parameter in parameter_names(model)
    },
}
"""The help of each option that takes a number, such as --spot and --sigma."""


def number_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command those options. An underscore in a name may be typed as a hyphen."""
    for name, meaning in reversed(_NUMBER_OPTIONS.items()):
        command = click.option(
            *dict.fromkeys([f"--{name}", f"--{name.replace('_', '-')}", name]), metavar="NUMBER", help=meaning
        )(command)
    return command


def model_and_market(
    model: type[Model], settings: Iterable[str], numbers: Mapping[str, str | None]
) -> tuple[Model, dict[str, Any]]:
    """The model made from its parameters, and the other values, from --set and the options for numbers."""
    texts = [*settings, *(f"{name}={value}" for name, value in numbers.items() if value is not None)]
    given = {name: exact(name, value) for name, value in options.assignments("--set", texts).items()}
    with_units = (*MARKET, *PAIR_MARKET, *parameter_names(model))
    options.note_likely_wrong_units({name: x for name, x in given.items() if name in with_units})
    if missing := [f.name for f in fields(model) if f.default is MISSING and f.name not in given]:
        raise InputError(f"{model.__name__} needs a value for {', '.join(missing)}")
    if reserved := given.keys() & set(PRICING_KEYWORDS):
        raise InputError(f"{reserved.pop()} is not a parameter")
    own = {name: value for name, value in given.items() if name in parameter_names(model)}
    return model(**own), {name: value for name, value in given.items() if name not in own}
