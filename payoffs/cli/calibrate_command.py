"""`mellin calibrate`: fits models to the option chain in a file."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import InputError, unknown_name
from mellin.runtime.pricing.inputs import nearest_float
from payoffs.cli import options
from payoffs.cli.output import CHECK_FAILED, activity, print_message, print_result, save_figure
from payoffs.models import MODELS
from payoffs.models.base import parameter_names

_RANGE_EXAMPLES = {"days": "7:365", "moneyness": "0.8:1.2"}


class _CommandWithModelList(click.Command):
    """A command whose --model may be followed by several names, which Click cannot parse itself."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words: list[str] = []
        for word in args:
            is_another = words[-2:-1] == ["--model"] and _is_model_name(word)
            words += ["--model", word] if is_another else [word]
        return super().parse_args(ctx, words)


def _is_model_name(word: str) -> bool:
    """Whether a word is one more model, and not the file. A misspelt one counts, to get a suggestion."""
    return word in MODELS or ".py:" in word or (word.isidentifier() and not os.path.exists(word))


@click.command(cls=_CommandWithModelList)
@click.argument("file", type=options.FILE)
@click.option(
    "--model",
    "models",
    multiple=True,
    default=["vg"],
    metavar="NAME ...",
    help=f"{options.MODEL_HELP} Several are compared.  [default: vg]",
)
@click.option("--date", metavar="DATE", help="The day of the quotes, such as 2024-05-03.")
@click.option("--expiry", metavar="DATE", help="The expiry, if the file has none; or the one to fit.")
@click.option("--spot", metavar="NUMBER", help="The price of the asset, for forwards without parity.")
@click.option("--rate", metavar="NUMBER", help="The interest rate.  [default: by put-call parity]")
@click.option("--dividend", metavar="NUMBER", help="The dividend yield.  [default: by put-call parity]")
@click.option(
    "--date-order",
    type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False),
    help="The order of day, month and year, if the file leaves it open.",
)
@click.option(
    "--decimal", type=click.Choice([".", ","]), help="The decimal mark, if the file leaves it open."
)
@click.option("--underlying", metavar="NAME", help="The underlying to read, if the file has several.")
@click.option("--sheet", metavar="NAME", help="The one sheet of a workbook to read.")
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="ROLE=NAME",
    help='The column that has a role, such as date="Booked on" or strike=Level.',
)
@click.option(
    "--objective",
    type=click.Choice(["price", "volatility"]),
    default="price",
    show_default=True,
    help="The errors whose squares are minimised.",
)
@click.option(
    "--fix", multiple=True, metavar="NAME=VALUE", help="Hold a parameter fixed, in each model that has it."
)
@click.option("--each-expiry", is_flag=True, help="Fit each expiry apart.")
@click.option("--days", metavar="FROM:TO", help="Fit only quotes with so many days to expiry, such as 7:365.")
@click.option(
    "--moneyness", metavar="FROM:TO", help="Fit only these strikes over the forward, such as 0.8:1.2."
)
@options.plot
@options.as_json
def calibrate(
    file: Path,
    models: tuple[str, ...],
    objective: str,
    plot: Path | None,
    as_json: bool,
    **others: Any,
) -> int:
    """Fit models to the option chain in a text file or an .xlsx workbook. Options are taken as European."""
    classes = {options.model_class(name): name for name in _model_names(models)}
    fixed, each_expiry = _fixed_by_model(others.pop("fix"), list(classes)), others.pop("each_expiry")
    ranges = {name: _range(name, others.pop(name)) for name in ("days", "moneyness")}
    numbers = {name: exact(name, text) for name in ("spot", "rate", "dividend") if (text := others[name])}
    reading_options: dict[str, Any] = others | numbers | {"columns": _columns(others["columns"])}
    options.note_likely_wrong_units(numbers)
    if plot and plot.exists() and file.exists() and plot.samefile(file):
        raise InputError(f"--plot would replace the chain {file}")
    with activity("reading"):
        from payoffs import calibration
        from payoffs.calibration import fit_report, smiles
        from payoffs.chains import read_chain

        chain = read_chain(file, **reading_options)
    fits: list[Any] = []
    fit_to: Any = calibration.calibrate_each_expiry if each_expiry else calibration.calibrate
    for number, (model, name) in enumerate(classes.items(), 1):
        count = f" ({number} of {len(classes)})" if len(classes) > 1 else ""
        print_message(f"fitting {name}{count}")
        with activity(f"fitting {name}"):
            fits.append(fit_to(model, chain, objective, fixed=fixed[model], **ranges))
    parts = [chain, *fits, *([fit_report.comparison(fits)] if len(fits) > 1 else [])]
    record = {"chain": fit_report.chain_as_dict(chain), "fits": [fit.as_dict() for fit in fits]}
    # The report is printed first, so that the fits are not lost if the picture cannot be saved.
    print_result("\n\n".join(map(str, parts)), record, as_json)
    if plot:
        save_figure(lambda: smiles.draw_smiles(fits), plot)
    return 0 if all(fit.converged for fit in fits) else CHECK_FAILED


def _fixed_by_model(texts: Sequence[str], models: Sequence[Any]) -> dict[Any, dict[str, Any]]:
    """The values of --fix that each model has a parameter for. Each name must belong to one at least."""
    values = options.assignments("--fix", texts)
    known = dict.fromkeys(name for model in models for name in parameter_names(model))
    for name in sorted(values.keys() - known):
        raise unknown_name("parameter", name, known)
    return {model: {x: values[x] for x in parameter_names(model) if x in values} for model in models}


def _range(name: str, text: str | None) -> tuple[float | None, ...] | None:
    """The two ends of FROM:TO, of which either may be left out."""
    if text is None:
        return None
    if text.count(":") != 1:
        raise InputError(f"--{name} takes FROM:TO, such as {_RANGE_EXAMPLES[name]}, not {text!r:.60}")
    return tuple(nearest_float(exact(f"--{name}", end)) if end.strip() else None for end in text.split(":"))


def _columns(texts: Sequence[str]) -> dict[str, str]:
    """The name for each role. Each use of --column is one pair, since a name may have "," and "=" in it."""
    columns: dict[str, str] = {}
    for text in texts:
        role, _, name = (part.strip() for part in text.partition("="))
        if not (role and name):
            raise InputError(f"--column takes ROLE=NAME, such as strike=Level, not {text!r:.60}")
        if role in columns:
            raise InputError(f"--column {role} is given twice")
        columns[role] = name
    return columns


def _model_names(models: Sequence[str]) -> list[str]:
    """The names that --model was given, split at commas. A path is not split."""
    return [name.strip() for text in models for name in ([text] if ".py:" in text else text.split(","))]
