"""mellin verify"""

import os
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext

import click

import payoffs
from payoffs.cli import options
from payoffs.cli.output import CHECK_FAILED, progress, show


@click.command()
@click.argument("payoff", required=False)
@click.option("--model", metavar="NAME", help=f"{options.MODEL_HELP}  [default: all]")
@click.option("--digits", type=options.DIGITS, default=30, show_default=True, help="The digits to confirm.")
@click.option("--jobs", type=click.IntRange(1, 512), help="How many processes.  [default: one for each core]")
@click.option("--seed", type=int, default=0, show_default=True, help="The seed of the grid of markets.")
@options.as_json
def verify(
    payoff: str | None, model: str | None, digits: int, jobs: int | None, seed: int, as_json: bool
) -> int:
    """Compare evaluators with independent quadrature: those of one payoff, or by default all."""
    jobs, chosen = jobs or os.cpu_count() or 1, options.model_class(model) if model else None
    with ProcessPoolExecutor(jobs) if jobs > 1 else nullcontext() as pool, progress("verifying") as advance:
        report = payoffs.verify(
            payoff and payoff.strip(), chosen, digits=digits, executor=pool, seed=seed, progress=advance
        )
    show(str(report), report.as_dict(), as_json)
    return 0 if report.passed else CHECK_FAILED
