"""`mellin verify`: compares the evaluators or a user's pricer with quadrature, or writes test vectors."""

from __future__ import annotations

import sys
from concurrent.futures import Executor
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

import payoffs
from mellin.runtime.errors import InputError
from payoffs.cli import options, prove_option
from payoffs.cli.output import CHECK_FAILED, print_message, print_result, progress

if TYPE_CHECKING:
    from payoffs.verification.report import Report


@click.command()
@click.argument("payoff", required=False)
@click.option(
    "--model", metavar="NAME", help=f"{options.MODEL_HELP}  [default: all, or vg with --pricer or --vectors]"
)
@options.average
@click.option(
    "--digits", type=options.DIGITS, default=30, show_default=True, help="The digits to confirm or to write."
)
@click.option("--jobs", type=click.IntRange(1, 512), help="How many processes.  [default: one for each core]")
@click.option("--seed", type=int, default=0, show_default=True, help="The seed of the grid of markets.")
@click.option("--prove", is_flag=True, help="Check each value and its error against an enclosure too.")
@click.option("--greek", metavar="NAME", help="Check this Greek of the payoff in place of its price.")
@click.option(
    "--pricer",
    metavar="FILE",
    help="Check FILE.c, or the function FILE.py[:name], instead.  [default name: price]",
)
@click.option("--tolerance", type=float, help="The relative error that --pricer may have.  [default: 1e-10]")
@click.option(
    "--vectors", type=options.FILE, metavar="FILE.csv", help="Write the grid with its prices instead."
)
@click.option("--force", is_flag=True, help="Let --vectors replace a file with other columns.")
@options.as_json
def verify(
    payoff: str | None,
    model: str | None,
    average: str | None,
    digits: int,
    jobs: int | None,
    seed: int,
    prove: bool,
    greek: str | None,
    pricer: str | None,
    tolerance: float | None,
    vectors: Path | None,
    force: bool,
    as_json: bool,
) -> int:
    """Compare evaluators with independent quadrature: those of one payoff, or by default all.

    --pricer compares a function of your own in their place, and --vectors writes the reference prices.
    """
    has_digits = click.get_current_context().get_parameter_source("digits") is not ParameterSource.DEFAULT
    if sum((prove, pricer is not None, vectors is not None)) > 1:
        raise InputError("give only one of --prove, --pricer and --vectors")
    if tolerance is not None and pricer is None:
        raise InputError("--tolerance needs --pricer")
    if force and vectors is None:
        raise InputError("--force needs --vectors")
    if pricer is not None and has_digits:
        raise InputError("--pricer is checked to --tolerance, not to --digits")
    if pricer is not None or vectors is not None:
        if not payoff:
            raise InputError("--pricer and --vectors need a PAYOFF")
        model = "vg" if model is None else model
    if average is not None and model is None:
        raise InputError("--average needs --model")
    chosen = options.averaged(options.any_model_class(model), average) if model is not None else None
    subject: Any = payoff and payoff.strip()
    if greek is not None:
        if not payoff or prove or vectors is not None:
            raise InputError("--greek needs a PAYOFF, and goes with neither --prove nor --vectors")
        subject = payoffs.derive(subject, chosen or "vg").greek(greek)
    with options.process_pool(jobs) as pool:
        if vectors is not None:
            return _write_vectors(subject, chosen, vectors, force, digits, seed, pool, as_json)
        if pricer is not None:
            report = _pricer_report(subject, chosen, pricer, tolerance, seed, pool)
        else:
            report = _evaluator_report(subject, chosen, prove, digits, seed, pool)
    print_result(str(report), report.as_dict(), as_json)
    return 0 if report.passed else CHECK_FAILED


def _evaluator_report(
    payoff: str | None, model: Any, prove: bool, digits: int, seed: int, pool: Executor | None
) -> Report:
    claims = prove_option.provable_claims(payoff, model) if prove else {}
    with progress("verifying") as advance:
        report = payoffs.verify(payoff, model, digits=digits, executor=pool, seed=seed, progress=advance)
    if prove:
        with progress("proving") as advance:
            report = prove_option.proven_report(report, claims, pool, advance)
    return report


def _pricer_report(
    payoff: str | None, model: Any, pricer: str, tolerance: float | None, seed: int, pool: Executor | None
) -> Report:
    # What the user's code prints must not get into the report.
    with redirect_stdout(sys.stderr):
        function = options.pricer_function(pricer)
        with progress("verifying") as advance:
            return payoffs.verify(
                payoff,
                model,
                pricer=function,
                tolerance=tolerance,
                executor=pool,
                seed=seed,
                progress=advance,
            )


def _write_vectors(
    payoff: str | None,
    model: Any,
    path: Path,
    force: bool,
    digits: int,
    seed: int,
    pool: Executor | None,
    as_json: bool,
) -> int:
    """Write the grid with its reference prices, unless the oracle fails at some case."""
    from mellin.codegen.safe_writing import check_replaceable, starts_with, write_atomically
    from payoffs.verification.pricers import reference_grid
    from payoffs.verification.task_runner import TaskRunner

    grid = reference_grid.float_grid(reference_grid.one_subject(payoff, model), seed)
    columns = reference_grid.columns_of(grid[0][0])
    # This only refuses a path that cannot be written. A file of vectors is known by its header.
    check_replaceable(path, force=True)
    if not force and path.exists() and not starts_with(path, ",".join(columns) + "\n"):
        raise InputError(f"{path} exists and has other columns: pass --force to replace it")
    with progress("integrating") as advance:
        references = reference_grid.references_of(grid, digits, TaskRunner(pool, advance))
    failures = [
        f"a case of the regime {case.regime!r} has no price: {x}"
        for case, x, _ in references
        if isinstance(x, str)
    ]
    if failures:
        print_message("\n".join([*failures, f"{path} was not written"]))
        return CHECK_FAILED
    write_atomically(path, reference_grid.vectors_as_csv(references, digits))
    record = {"vectors": str(path), "cases": len(references), "digits": digits, "columns": columns}
    print_result(f"wrote {len(references)} prices of {digits} digits to {path}", record, as_json)
    return 0
