"""`mellin derive`: prints the formula of a payoff, and can write its evaluator, a C file or a document."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import payoffs
from mellin.runtime.errors import Disagreement
from payoffs.cli import options
from payoffs.cli.market_options import model_and_market, number_options
from payoffs.cli.output import CHECK_FAILED, activity, print_message, print_result, progress, save_figure
from payoffs.cli.terms_option import truncation_record, truncation_text

if TYPE_CHECKING:
    from payoffs.formula import Formula, JointFormula
    from payoffs.verification.report import Report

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
@click.option("--greek", metavar="NAME", help="Give the formula of a Greek, such as delta or d_sigma.")
@click.option("--subs", multiple=True, metavar="NAME=VALUE", help="Derive a special case, such as theta=0.")
@click.option("--terms", type=int, metavar="N", help="Keep the first N values of every index.")
@options.formula_out
@options.force
@options.settings
@options.plot
@options.as_json
@number_options
def derive(
    payoff: str,
    model: str,
    average: str | None,
    steps: bool,
    latex: bool,
    greek: str | None,
    subs: tuple[str, ...],
    terms: int | None,
    out: Path | None,
    force: bool,
    settings: tuple[str, ...],
    plot: Path | None,
    as_json: bool,
    **numbers: str | None,
) -> int:
    """Derive the closed formula of a built-in or a typed payoff.

    With a market, given as for `price`, it is the formula that holds there. --out verifies what it writes,
    at the payoff parameters of --set if there are any.
    """
    from mellin.codegen.safe_writing import check_replaceable
    from payoffs.language.payoff_names import arguments_by_letter

    arguments = options.assignments("--set", settings)
    if out:
        check_replaceable(out, force=force)
    kind, at = options.any_model_class(model), None
    if any(value is not None for value in numbers.values()):
        (kind, at), arguments = model_and_market(kind, settings, numbers), {}
    with activity("deriving"):
        formula = _derived(payoff.strip(), options.averaged(kind, average), greek, subs, at)
        # This refuses an unknown name or a bad number, whether or not --out will use it.
        arguments_by_letter(formula.payoff, arguments)
        text, record = _printed(formula, steps, latex, terms)
    for option, is_given in ("--set", arguments), ("--force", force):
        if is_given and not out:
            print_message(f"note: {option} has no effect without --out")
    if plot:
        save_figure(formula.plot, plot)
    if out:
        if not _write(formula, out, arguments):
            return CHECK_FAILED
        record["out"] = str(out)
    print_result(text, record, as_json)
    return 0


def _derived(
    payoff: str, model: Any, greek: str | None, subs: Sequence[str], at: Mapping[str, Any] | None
) -> Formula | JointFormula:
    """The market comes last, since the formula for it depends on the other two."""
    formula = payoffs.derive(payoff, model)
    formula = formula if greek is None else formula.greek(greek)
    formula = formula.subs(options.assignments("--subs", subs)) if subs else formula
    return formula if at is None else payoffs.derive(formula, model, at=at)


def _printed(
    formula: Formula | JointFormula, steps: bool, latex: bool, terms: int | None
) -> tuple[str, dict[str, Any]]:
    """The text to print, and the record for JSON."""
    record: dict[str, Any] = {"formula": str(formula), "latex": formula.latex()}
    record["conditions"] = list(map(str, formula.conditions))
    shown = []
    if steps:
        record["steps"] = formula.steps(latex=latex)
        shown.append(record["steps"])
    if terms is not None:
        record |= truncation_record(formula, terms, latex)
        shown.append(truncation_text(record, latex))
    return "\n\n".join(shown or [record["latex" if latex else "formula"]]), record


def _write(formula: Formula | JointFormula, out: Path, arguments: dict[str, str]) -> bool:
    """Write what the suffix asks for if it passes its checks, and return whether it did."""
    from mellin.codegen.safe_writing import write_atomically

    try:
        match out.suffix.lower():
            case ".tex":
                with activity("checking values"):
                    text = formula.to_tex()
            case ".c":
                text = _verified_c_file(formula, out.stem, arguments)
            case _:
                text = _verified_module(formula, arguments)
    except Disagreement as disagreement:
        print_message(f"{disagreement}\n{out} was not written")
        return False
    write_atomically(out, text)
    print_message(f"wrote {out}")
    return True


def _verified_module(formula: Formula | JointFormula, arguments: dict[str, str]) -> str:
    from payoffs.verification.sweep import verify_evaluator

    with activity("generating"):
        source = formula.to_python()
    with _pool() as pool, progress("verifying") as advance:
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
    _require_passed(report)
    return source


def _verified_c_file(formula: Formula | JointFormula, prefix: str, arguments: dict[str, str]) -> str:
    from payoffs.verification.pricers.c_pricer import CPricer, c_compiler
    from payoffs.verification.pricers.pricer_checks import verify_pricer
    from payoffs.verification.task_runner import TaskRunner

    with activity("generating"):
        source = formula.to_c(prefix)
    if not c_compiler():
        print_message(
            "NOT VERIFIED: no C compiler was found. With one, check it by `mellin verify --pricer`."
        )
        return source
    with _pool() as pool, progress("verifying") as advance:
        run = TaskRunner(pool, advance)
        report = verify_pricer(CPricer(source), formula, formula.model, None, 0, run, arguments)
    _require_passed(report)
    return source


def _pool() -> AbstractContextManager[Executor | None]:
    return options.process_pool(min(os.cpu_count() or 1, _MOST_JOBS))


def _require_passed(report: Report) -> None:
    if not report.passed:
        raise Disagreement(str(report))
    print_message(str(report).splitlines()[-1])
