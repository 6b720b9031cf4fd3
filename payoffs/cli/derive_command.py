"""`mellin derive`: prints the formula of a payoff, and can write its evaluator."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

import payoffs
from mellin.runtime.errors import Disagreement
from payoffs.cli import options
from payoffs.cli.output import CHECK_FAILED, activity, print_message, print_result, progress, save_figure

if TYPE_CHECKING:
    from payoffs.formula import Formula, JointFormula

_VERIFIED_DIGITS = 16
"""The digits to which an evaluator is verified before it is written: all those of a float64."""

_MOST_JOBS = 8
"""The most processes for that. A grid has at most 18 markets, so more would mostly stay idle."""


@click.command()
@click.argument("payoff")
@options.model
@options.average
@click.option(
    "--steps", is_flag=True, help="Show the work: integrand, polyhedron, Δ, cone, families, series."
)
@options.latex
@options.out
@options.force
@options.settings
@options.plot
@options.as_json
def derive(
    payoff: str,
    model: str,
    average: str | None,
    steps: bool,
    latex: bool,
    out: Path | None,
    force: bool,
    settings: tuple[str, ...],
    plot: Path | None,
    as_json: bool,
) -> int:
    """Derive the closed formula of a built-in or a typed payoff.

    --out verifies the evaluator before it writes it, at the payoff parameters of --set if there are any.
    """
    from mellin.codegen.safe_writing import check_replaceable
    from payoffs.language.payoff_names import arguments_by_letter

    arguments = options.assignments("--set", settings)
    if out:
        check_replaceable(out, force=force)
    with activity("deriving"):
        formula = payoffs.derive(payoff.strip(), options.averaged(options.any_model_class(model), average))
        # This refuses an unknown name or a bad number, whether or not --out will use it.
        arguments_by_letter(formula.payoff, arguments)
        record = {
            "formula": str(formula),
            "latex": formula.latex(),
            "conditions": list(map(str, formula.conditions)),
        }
        if steps:
            record["steps"] = formula.steps()
    for option, is_given in ("--set", arguments), ("--force", force):
        if is_given and not out:
            print_message(f"note: {option} has no effect without --out")
    shown = [part for part, is_asked in (("steps", steps), ("latex", latex)) if is_asked] or ["formula"]
    if plot:
        save_figure(formula.plot, plot)
    if out:
        if not _verify_and_write(formula, out, arguments):
            return CHECK_FAILED
        record["out"] = str(out)
    print_result("\n\n".join(str(record[part]) for part in shown), record, as_json)
    return 0


def _verify_and_write(formula: Formula | JointFormula, out: Path, arguments: dict[str, str]) -> bool:
    """Write the evaluator of a formula if it passes verification, and return whether it did."""
    from mellin.codegen.safe_writing import write_atomically
    from payoffs.verification.sweep import verify_evaluator

    try:
        with activity("generating"):
            source = formula.to_python()
    except Disagreement as disagreement:
        print_message(f"{disagreement}\n{out} was not written")
        return False
    with options.process_pool(min(os.cpu_count() or 1, _MOST_JOBS)) as pool, progress("verifying") as advance:
        report = verify_evaluator(
            source,
            formula,
            formula.model,
            arguments=arguments or None,
            digits=_VERIFIED_DIGITS,
            executor=pool,
            progress=advance,
            is_brief=True,
        )
    if not report.passed:
        print_message(f"{report}\n{out} was not written")
        return False
    write_atomically(out, source)
    print_message(f"{str(report).splitlines()[-1]}\nwrote {out}")
    return True
