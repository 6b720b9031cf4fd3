"""Prints results to standard output, and messages and progress to standard error."""

import json
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import click
import mpmath

from mellin.runtime.errors import InputError
from mellin.runtime.result import Result

CHECK_FAILED, BAD_INPUT = 1, 2
"""The exit statuses for a check that failed, and for input that was refused."""

_FIRST_PAUSE, _LONGEST_PAUSE = 1.2, 10
"""The seconds between the reports of `activity` double from the first to the second. With the imports, the
first report comes within two seconds. The longest pause is a choice between silence and too many lines."""


def print_message(message: str) -> None:
    click.echo(message, err=True)


def print_result(text: str, record: Mapping[str, Any], as_json: bool) -> None:
    click.echo(json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False) if as_json else text)


def json_number(number: Any, digits: int | None) -> Any:
    """A float, or text for an infinity, which JSON lacks, and for `digits`, which its readers would round."""
    if digits is not None:
        return mpmath.nstr(number, digits, strip_zeros=False)
    return float(number) if math.isfinite(number) else str(number)


def result_record(result: Result, digits: int | None) -> dict[str, Any]:
    """The value, the error and the method of a result, for JSON. Two digits of the error are enough."""
    error = json_number(result.error, None if digits is None else 2)
    return {"value": json_number(result.value, digits), "error": error, "method": result.method}


def method_and_error(result: Result, digits: int | None) -> str:
    """The line that says how a result was computed, and how accurate it is."""
    if digits is not None and result.value:
        return f"by {result.method}, right to {digits} digits"
    return f"by {result.method}, with an error below {mpmath.nstr(mpmath.mpmathify(result.error), 2)}"


@contextmanager
def activity(title: str) -> Iterator[None]:
    """Report on work of unknown length: once it has taken a while, print the time every few seconds."""
    done, start = threading.Event(), time.monotonic()

    def report() -> None:
        pause = _FIRST_PAUSE
        while not done.wait(pause):
            print_message(f"{title}: {time.monotonic() - start:.0f} s so far")
            pause = min(2 * pause, _LONGEST_PAUSE)

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield
    finally:
        done.set()
        reporter.join()


@contextmanager
def progress(title: str) -> Iterator[Callable[[int, int], None]]:
    """Report on work of known length, through the function of (done, total) that this yields.

    On a terminal it draws a bar, and elsewhere it prints a line at each tenth.
    """
    if not sys.stderr.isatty():
        print_message(f"{title}: started")
        yield lambda done, total: _print_tenths(title, done, total)
        return
    from rich.console import Console
    from rich.progress import Progress

    # `auto_refresh` would start a thread, which is not safe beside a process pool that forks.
    with Progress(console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
        task = bar.add_task(title, total=None)
        bar.refresh()
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)


def _print_tenths(title: str, done: int, total: int) -> None:
    if done and 10 * done // total > 10 * (done - 1) // total:
        print_message(f"{title}: {done} of {total}")


def save_figure(draw: Callable[[], Any], path: Path) -> None:
    """Draw a figure and save it, in the format that the suffix names. A failure leaves the file as it was."""
    from mellin.codegen.safe_writing import check_replaceable, write_atomically

    with activity("drawing"):
        figure = draw()
    formats, suffix = sorted(figure.canvas.get_supported_filetypes()), path.suffix[1:].lower()
    if suffix not in formats:
        raise InputError(f"{path} does not end in a picture format: choose from {', '.join(formats)}")
    check_replaceable(path, force=True)
    picture = BytesIO()
    try:
        with activity("drawing"):
            figure.savefig(picture, format=suffix)
    except Exception as error:
        # Each format has its own backend, which fails in its own way, often with a whole log of TeX.
        reason = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise InputError(f"{path} cannot be written as {suffix}: {reason}") from error
    write_atomically(path, picture.getvalue())
    print_message(f"wrote {path}")
