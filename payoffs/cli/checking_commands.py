"""The subcommands that check the package itself: `mellin generate`, `mellin verify` and `mellin tables`."""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path

import click

import payoffs
from mellin.runtime.errors import Disagreement, InputError
from payoffs.cli import options, prove_option
from payoffs.cli.output import CHECK_FAILED, activity, print_message, print_result, progress, save_figure
from payoffs.generated_folder import FOLDER

_MOST_JOBS_ON_WINDOWS = 61
"""The most workers that a `ProcessPoolExecutor` accepts on Windows."""


@click.command()
@click.option("--check", is_flag=True, help="Write nothing, and fail on a stale, missing or orphaned file.")
@click.option("--dir", "folder", type=click.Path(file_okay=False, path_type=Path), help="Use this folder.")
@options.as_json
def generate(check: bool, folder: Path | None, as_json: bool) -> int:
    """Write the evaluator of every built-in model and payoff into generated/."""
    from payoffs.generation import folder_writer

    if folder and not check:
        folder_writer.check_ours(folder)
    folder = folder or _own_folder(check)
    try:
        with progress("deriving") as advance:
            files = folder_writer.sources(advance)
    except Disagreement as disagreement:
        print_message(f"nothing was written: {disagreement}")
        return CHECK_FAILED
    differences = folder_writer.compare(folder, files) if check else folder_writer.write(folder, files)
    found = asdict(differences)
    if check:
        lines = [f"{kind}: {name}" for kind, names in found.items() for name in names]
        text = "\n".join(lines) or f"all {len(files)} files are up to date"
    else:
        written = len(differences.stale) + len(differences.missing)
        text = f"wrote {written} of {len(files)} files in {folder}, and removed {len(differences.orphaned)}"
        for name in folder_writer.compare(folder, files).orphaned:
            print_message(f"left {name}, which mellin did not write: --check fails until it is moved")
    print_result(text, {"files": len(files), **found}, as_json)
    return CHECK_FAILED if check and differences else 0


def _own_folder(check: bool) -> Path:
    """The folder of this copy's own evaluators. An installed copy may check it, but not write to it."""
    root = FOLDER.parent
    installed = root.name in ("site-packages", "dist-packages") or not (root / "pyproject.toml").is_file()
    if installed and not check:
        raise InputError(
            "this copy of mellin is installed, not a checkout: name a folder to write with --dir"
        )
    return FOLDER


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


@click.command()
@click.argument("numbers", nargs=-1, type=int)
@click.option("--seed", type=int, default=0, show_default=True, help="The seed of the simulations.")
@options.plot
@options.as_json
def tables(numbers: tuple[int, ...], seed: int, plot: Path | None, as_json: bool) -> None:
    """Recompute the paper's Tables 1 to 7, or those of these NUMBERS, and mark where the print differs."""
    from payoffs.tables import TABLES, recompute, render

    with activity("recomputing"):
        cells = recompute(numbers or TABLES, seed=seed)
    if plot:
        from payoffs.plots import paper_comparison

        save_figure(paper_comparison, plot)
    print_result(render(cells), {"cells": [asdict(cell) for cell in cells]}, as_json)
