"""The options that several commands share, and the functions that read their values."""

import os
import re
import runpy
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from mellin.runtime.arithmetic.precision import MAX_DIGITS
from mellin.runtime.errors import InputError, unknown_name
from mellin.runtime.pricing.inputs import nearest_float
from mellin.syntax.tokens import plain_name
from payoffs.cli.output import print_message
from payoffs.models import ALL_MODELS, MODELS, Model
from payoffs.models.joint import PAIRS, GeometricAverage

FILE = click.Path(dir_okay=False, path_type=Path)
DIGITS = click.IntRange(1, MAX_DIGITS)
MODEL_HELP = f"One of {', '.join(ALL_MODELS)}, or FILE.py:Class for your own."

DEFAULT_DIGITS = 15
"""The digits of a value or a proof if --digits is not given: those that a float64 always holds."""

_MOST_JOBS_ON_WINDOWS = 61
"""The most workers that a `ProcessPoolExecutor` accepts on Windows."""

_PYTHON_SUFFIXES = "", ".py", ".pyw"

_LONGEST_MATURITY = 20
_LEAST_PERCENTAGES = {"rate": 0.5, "dividend": 0.5, "sigma": 3, "theta": 3}
"""Beyond these, a maturity is more likely in days than in years, and a number more likely a percentage: a
rate of 50% and a volatility of 300% are rare. The figures are judgements, and give only a note."""


def _checked_suffix(allowed: Sequence[str], demand: str) -> Callable[..., Path | None]:
    """The callback of --out, which refuses the suffix of another language. `demand` words that for a path."""

    def checked(context: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
        if path and path.suffix.lower() not in allowed:
            raise InputError(f"--out writes {demand.format(path)}, not in {path.suffix}")
        return path

    return checked


# Each of these is a decorator that gives a command one option.
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
latex = click.option("--latex", is_flag=True, help="Print LaTeX instead of text.")
out = click.option(
    "--out",
    type=FILE,
    metavar="FILE.py",
    callback=_checked_suffix(_PYTHON_SUFFIXES, "a Python module, so {} must end in .py"),
    help="Write an evaluator module.",
)
formula_out = click.option(
    "--out",
    type=FILE,
    metavar="FILE",
    callback=_checked_suffix(
        (*_PYTHON_SUFFIXES, ".c", ".tex"), "Python, C or LaTeX, so {} must end in .py, .c or .tex"
    ),
    help="Write an evaluator module (.py), a C file (.c) or a document (.tex).",
)
force = click.option("--force", is_flag=True, help="Let --out replace a file that mellin did not write.")
plot = click.option("--plot", type=FILE, metavar="FILE", help="Save a picture: .png, .pdf or .svg.")
model = click.option("--model", default="vg", show_default=True, metavar="NAME", help=MODEL_HELP)
average = click.option(
    "--average", metavar="N|continuous", help="Pay on the geometric average A, of N fixings or continuous."
)
settings = click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="A parameter's value.")


def assignments(option: str, texts: Iterable[str]) -> dict[str, str]:
    """The NAME=VALUE pairs of a repeated option. One use may hold several, with commas between them."""
    values: dict[str, str] = {}
    for text in texts:
        for pair in text.split(",") if text.count("=") > 1 else [text]:
            name, equals, value = (part.strip() for part in pair.partition("="))
            if not (name and equals and value):
                raise InputError(f"{option} takes NAME=VALUE, not {pair!r}")
            name = plain_name(name)
            if name in values:
                raise InputError(f"{name} is given twice")
            values[name] = value
    return values


def any_model_class(name: str) -> Any:
    """The class of a model of one asset or of two."""
    return PAIRS.get(name) or model_class(name, ALL_MODELS)


def averaged(model: Any, fixings: str | None) -> Any:
    """The model or its class, wrapped in a `GeometricAverage` if --average gave `fixings`."""
    if fixings is None:
        return model
    if fixings.strip().lower() == "continuous":
        return GeometricAverage(model)
    if not re.fullmatch(r"\s*[-+]?[0-9]{1,30}\s*", fixings):
        raise InputError(f"--average takes a number of fixings or the word continuous, not {fixings!r:.60}")
    return GeometricAverage(model, int(fixings))


def model_class(name: str, known: Iterable[str] = MODELS) -> type[Model]:
    """A built-in model of one asset, or a class in the user's own file. `known` has the names to suggest."""
    if name in MODELS:
        return MODELS[name]
    if name in PAIRS:
        raise InputError(f"{name} is a model of two assets, and this command needs a model of one")
    file, _, attribute = name.rpartition(":")
    if not file.endswith(".py"):
        raise unknown_name("model", name, known)
    found = getattr(_imported_module(Path(file)), attribute, None)
    if not (isinstance(found, type) and issubclass(found, Model)):
        raise InputError(f"{file} has no subclass of payoffs.Model named {attribute!r}")
    return found


def pricer_function(name: str) -> Any:
    """The function of FILE.py:name, the `price` of FILE.py, or FILE.c compiled, each as it now is on disk."""
    if name.lower().endswith(".c"):
        from payoffs.verification.pricers.c_pricer import CPricer

        if not Path(name).is_file():
            raise InputError(f"there is no file {name}")
        return CPricer(Path(name).read_text("utf-8-sig", errors="replace"))
    file, _, attribute = name.rpartition(":") if not name.endswith(".py") else (name, "", "price")
    if not file.endswith(".py"):
        raise InputError(f"--pricer takes FILE.py or FILE.py:name or FILE.c, not {name!r:.60}")
    found = _loaded(Path(file), lambda: runpy.run_path(file)).get(attribute)
    if not callable(found):
        raise InputError(f"{file} has no function named {attribute!r}: name one with --pricer {file}:NAME")
    return found


def _loaded(path: Path, load: Callable[[], Any]) -> Any:
    """What `load` makes of a user's file. Its folder joins the search path, for its imports and a pool's."""
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    sys.path.append(str(path.resolve().parent))
    try:
        return load()
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {path}: {type(error).__name__}: {error}") from error


def _imported_module(path: Path) -> object:
    module = _loaded(path, lambda: import_module(path.stem))
    if Path(module.__file__ or "").resolve() != path.resolve():
        raise InputError(f"another module is called {path.stem} already: rename {path}")
    return module


def process_pool(jobs: int | None = None) -> AbstractContextManager[Executor | None]:
    """A pool of so many processes, by default one for each core. For one process there is no pool."""
    jobs = jobs or os.cpu_count() or 1
    if sys.platform == "win32":
        jobs = min(jobs, _MOST_JOBS_ON_WINDOWS)
    return ProcessPoolExecutor(jobs) if jobs > 1 else nullcontext()


def note_likely_wrong_units(given: Mapping[str, Fraction]) -> None:
    """Print a note for each number that seems to be in the wrong unit. It is still used as typed."""
    if given.get("maturity", 0) > _LONGEST_MATURITY:
        days = nearest_float(given["maturity"])
        print_message(f"note: the maturity is in years; for {days:g} days, write {days:g}/365")
    for name, number in given.items():
        # The parameters of two assets end in 1 or 2.
        least = _LEAST_PERCENTAGES.get(name.rstrip("12"))
        if least and abs(typed := nearest_float(number)) >= least:
            print_message(
                f"note: {name} is a fraction, not a percentage; for {typed:g}%, write {typed / 100:g}"
            )
