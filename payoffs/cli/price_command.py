"""`mellin price`: prints the price of a payoff, with its Greeks or a proof if asked."""

from typing import Any

import click

import payoffs
from mellin.runtime.errors import InputError
from payoffs.cli import options, prove_option
from payoffs.cli.market_options import model_and_market, number_options
from payoffs.cli.output import (
    activity,
    json_number,
    method_and_error,
    print_message,
    print_result,
    result_record,
)


@click.command()
@click.argument("payoff")
@options.model
@options.average
@number_options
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
    instance, arguments = model_and_market(options.any_model_class(model), settings, numbers)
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


def _greek_as_text(value: Any) -> str:
    is_infinite = str(value).endswith("inf")
    return f"{value}  (infinite: the price has a cusp at this spot)" if is_infinite else str(value)
