"""mellin derive"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

import payoffs
from mellin.runtime.errors import Disagreement
from payoffs.cli import options
from payoffs.cli.output import CHECK_FAILED, activity, progress, save, show, tell

if TYPE_CHECKING:
    from payoffs.formula import Formula, JointFormula

OUT_DIGITS = 16
"""To how many digits an evaluator is verified before it is written."""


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
            tell(f"note: {option} has no effect without --out")
    shown = ["steps"] * steps + ["latex"] * latex or ["formula"]
    if plot:
        with activity("drawing"):
            figure = formula.plot()
        save(figure, plot)
    if out and not _written(formula, out, arguments):
        return CHECK_FAILED
    show(
        "\n\n".join(str(record[part]) for part in shown), record | ({"out": str(out)} if out else {}), as_json
    )
    return 0


def _written(formula: Formula | JointFormula, out: Path, arguments: dict[str, str]) -> bool:
    from mellin.codegen.safe_writing import write_atomically
    from payoffs.verification.sweep import verify_evaluator

    try:
        with activity("generating"):
            source = formula.to_python()
    except Disagreement as disagreement:
        tell(f"{disagreement}\n{out} was not written")
        return False
    with progress("verifying") as advance:
        report = verify_evaluator(
            source, formula, formula.model, arguments=arguments or None, digits=OUT_DIGITS, progress=advance
        )
    if not report.passed:
        tell(f"{report}\n{out} was not written")
        return False
    write_atomically(out, source)
    tell(f"{str(report).splitlines()[-1]}\nwrote {out}")
    return True
