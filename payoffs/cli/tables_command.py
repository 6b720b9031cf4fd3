"""`mellin tables`: recomputes the tables of the paper."""

from dataclasses import asdict
from pathlib import Path

import click

from payoffs.cli import options
from payoffs.cli.output import activity, print_result, save_figure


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
