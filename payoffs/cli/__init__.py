"""The command `mellin`.

`main` parses the arguments, runs one subcommand, and turns a refusal into one line and an exit status. The
subcommands are in the files named `…_command` and in `checking_commands`. They read their arguments with
`options` and `market_options`, and print with `output`. `prove_option` has what --prove adds to three of
them, and `terms_option` what --terms adds to `derive`.

A subcommand imports the heavy packages only when it runs, so that the others start quickly.
"""

import io
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from mellin.runtime.errors import AccuracyError, AmbiguousInputWarning, InputError
from payoffs.cli.calibrate_command import calibrate
from payoffs.cli.checking_commands import generate, tables
from payoffs.cli.derive_command import derive
from payoffs.cli.output import BAD_INPUT, print_message
from payoffs.cli.price_command import price
from payoffs.cli.series_command import series
from payoffs.cli.verify_command import verify

_INTERRUPTED = 130
"""The exit status after Ctrl-C. By the shells' convention it is 128 plus the number of SIGINT."""


@click.group(
    commands=[derive, price, calibrate, series, generate, verify, tables],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="mellin")
def mellin() -> None:
    """Closed formulas by residue calculus.

    Results go to standard output and messages to standard error. The exit status is 0 when done, 1 when a
    check failed and 2 for bad input.
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            # Formulas have Greek letters, which a pipe in a legacy code page would refuse.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    words = _with_formulas_protected(sys.argv[1:] if arguments is None else arguments)
    try:
        with _one_line_warnings():
            return mellin.main(words or ["--help"], "mellin", standalone_mode=False) or 0
    except click.ClickException as error:
        return _refuse(error.format_message())
    except (InputError, AccuracyError, OSError) as error:
        return _refuse(str(error))
    except click.Abort:
        return _INTERRUPTED


@contextmanager
def _one_line_warnings() -> Iterator[None]:
    """Print each warning about the typed text as one line, once, however often the text is read."""
    printed: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, AmbiguousInputWarning):
            show_other(message, category, *place, **more)
        elif str(message) not in printed:
            printed.add(str(message))
            print_message(f"mellin: warning: {message}")

    with warnings.catch_warnings(action="always", category=AmbiguousInputWarning):
        warnings.showwarning = show
        yield


def _with_formulas_protected(words: Sequence[str]) -> list[str]:
    """The arguments, with a space before each formula that starts with a minus sign.

    Click would otherwise take -log(S/K) for an option. The commands strip the space again.
    """
    return [f" {word}" if re.match(r"-[^-\d.].*[(*/^+ ]|-[\d.].*S|-S$", word) else word for word in words]


def _refuse(message: str) -> int:
    print_message(f"mellin: {' '.join(message.split())}")
    return BAD_INPUT
