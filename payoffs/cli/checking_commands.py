"""The subcommands that check the package itself: `mellin generate` and `mellin tables`."""

from dataclasses import asdict
from pathlib import Path

import click

from mellin.runtime.errors import Disagreement, InputError
from payoffs.cli import options
from payoffs.cli.output import CHECK_FAILED, activity, print_message, print_result, progress, save_figure
from payoffs.generated_folder import FOLDER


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
