"""`mellin price`: prints the price of a payoff, with its Greeks or a proof if asked."""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from typing import Any

import click

import payoffs
from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import InputError
from payoffs.catalogue import ARGUMENTS, MARKET, PAIR_MARKET, PRICING_KEYWORDS
from payoffs.cli import options, prove_option
from payoffs.cli.output import (
    activity,
    json_number,
    method_and_error,
    print_message,
    print_result,
    result_record,
)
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


def _number_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command those options. An underscore in a name may be typed as a hyphen."""
    for name, meaning in reversed(_NUMBER_OPTIONS.items()):
        command = click.option(
            *dict.fromkeys([f"--{name}", f"--{name.replace('_', '-')}", name]), metavar="NUMBER", help=meaning
        )(command)
    return command


@click.command()
@click.argument("payoff")
@options.model
@options.average
@_number_options
@options.settings
@click.option("--digits", type=options.DIGITS, help="Compute this many digits instead of a float64.")
@click.option("--method", type=click.Choice(["series", "contour", "formula"]), help="Force one method.")
@click.option("--greeks", is_flag=True, help="Print the derivatives too.")
@prove_option.prove
@options.as_json
def price(
    payoff: str,
    model: str,
    average: str | None,
    settings: tuple[str, ...],
    digits: int | None,
    method: str | None,
    greeks: bool,
    prove: bool,
    as_json: bool,
    **numbers: str | None,
) -> None:
    """Price a built-in or a typed payoff."""
    payoff = payoff.strip()
    texts = [*settings, *(f"{name}={value}" for name, value in numbers.items() if value is not None)]
    given = {name: exact(name, value) for name, value in options.assignments("--set", texts).items()}
    model_class = options.any_model_class(model)
    with_units = (*MARKET, *PAIR_MARKET, *parameter_names(model_class))
    options.note_likely_wrong_units({name: x for name, x in given.items() if name in with_units})
    instance, arguments = _model_and_arguments(model_class, given)
    instance = options.averaged(instance, average)
    if prove:
        if greeks or method:
            raise InputError(
                "--prove encloses the price by a method of its own: leave out --greeks and --method"
            )
        proof = prove_option.proven_record(
            lambda n: payoffs.enclose(payoff, instance, digits=n, **arguments), digits
        )
        print_result(proof["value"], proof, as_json)
        if not as_json:
            print_message(prove_option.proof_summary(proof))
        return
    if greeks and method not in (None, "contour"):
        print_message(f"note: --method {method} does not apply to the Greeks, which come from the contour")
    with activity("pricing"):
        result = payoffs.evaluate(payoff, instance, digits=digits, method=method, **arguments)
        derivatives = payoffs.greeks(payoff, instance, digits=digits, **arguments) if greeks else {}
    record = result_record(result, digits)
    text = str(record["value"])
    if greeks:
        record["greeks"] = {name: json_number(value, digits) for name, value in derivatives.items()}
        text = "\n".join(f"{name:<11} {_greek_as_text(value)}" for name, value in record["greeks"].items())
    print_result(text, record, as_json)
    if not as_json:
        print_message(method_and_error(result, digits))


def _model_and_arguments(model: type[Model], given: Mapping[str, Any]) -> tuple[Model, dict[str, Any]]:
    """The model made from its parameters, and the values that are not its parameters."""
    if missing := [f.name for f in fields(model) if f.default is MISSING and f.name not in given]:
        raise InputError(f"{model.__name__} needs a value for {', '.join(missing)}")
    if reserved := given.keys() & set(PRICING_KEYWORDS):
        raise InputError(f"{reserved.pop()} is not a parameter")
    own = {name: value for name, value in given.items() if name in parameter_names(model)}
    return model(**own), {name: value for name, value in given.items() if name not in own}


def _greek_as_text(value: Any) -> str:
    is_infinite = str(value).endswith("inf")
    return f"{value}  (infinite: the price has a cusp at this spot)" if is_infinite else str(value)
