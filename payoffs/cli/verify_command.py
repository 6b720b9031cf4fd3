"""`mellin verify`: compares evaluators with independent quadrature."""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext

import click

import payoffs
from mellin.runtime.errors import InputError
from payoffs.cli import options, prove_option
from payoffs.cli.output import CHECK_FAILED, print_result, progress

_MOST_JOBS_ON_WINDOWS = 61
"""The most workers that a `ProcessPoolExecutor` accepts on Windows."""


@click.command()
@click.argument("payoff", required=False)
@click.option("--model", metavar="NAME", help=f"{options.MODEL_HELP}  [default: all]")
@options.average
@click.option("--digits", type=options.DIGITS, default=30, show_default=True, help="The digits to confirm.")
@click.option("--jobs", type=click.IntRange(1, 512), help="How many processes.  [default: one for each core]")
@click.option("--seed", type=int, default=0, show_default=True, help="The seed of the grid of markets.")
@click.option("--prove", is_flag=True, help="Check each value and its error against an enclosure too.")
@options.as_json
def verify(
    payoff: str | None,
    model: str | None,
    average: str | None,
    digits: int,
    jobs: int | None,
    seed: int,
    prove: bool,
    as_json: bool,
) -> int:
    """Compare evaluators with independent quadrature: those of one payoff, or by default all."""
    if average is not None and model is None:
        raise InputError("--average needs --model")
    jobs = jobs or os.cpu_count() or 1
    if sys.platform == "win32":
        jobs = min(jobs, _MOST_JOBS_ON_WINDOWS)
    chosen = options.averaged(options.any_model_class(model), average) if model is not None else None
    payoff = payoff and payoff.strip()
    claims = prove_option.provable_claims(payoff, chosen) if prove else {}
    with ProcessPoolExecutor(jobs) if jobs > 1 else nullcontext() as pool:
        with progress("verifying") as advance:
            report = payoffs.verify(payoff, chosen, digits=digits, executor=pool, seed=seed, progress=advance)
        if prove:
            with progress("proving") as advance:
                report = prove_option.proven_report(report, claims, pool, advance)
    print_result(str(report), report.as_dict(), as_json)
    return 0 if report.passed else CHECK_FAILED
