"""Results to standard output, messages and progress to standard error."""

import json
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import mpmath

from mellin.runtime.errors import InputError
from mellin.runtime.result import Result

CHECK_FAILED, BAD_INPUT = 1, 2


def tell(message: str) -> None:
    click.echo(message, err=True)


def show(text: str, record: Mapping[str, Any], as_json: bool) -> None:
    click.echo(json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False) if as_json else text)


def plain(number: Any, digits: int | None) -> Any:
    """A number for JSON, which has no infinity and would round more digits than a float's: those are text."""
    if digits is not None:
        return mpmath.nstr(number, digits, strip_zeros=False)
    return float(number) if math.isfinite(number) else str(number)


def record_of(result: Result, digits: int | None) -> dict[str, Any]:
    error = plain(result.error, None if digits is None else 2)
    return {"value": plain(result.value, digits), "error": error, "method": result.method}


def origin(result: Result, digits: int | None) -> str:
    if digits is not None and result.value:
        return f"by {result.method}, right to {digits} digits"
    return f"by {result.method}, with an error below {mpmath.nstr(mpmath.mpmathify(result.error), 2)}"


@contextmanager
def activity(title: str) -> Iterator[None]:
    """For work of unknown length: once it has taken a while, say every few seconds that it goes on."""
    done, start = threading.Event(), time.monotonic()

    def report() -> None:
        # The first line comes within two seconds of the start of the command, imports included.
        pause = 1.2
        while not done.wait(pause):
            tell(f"{title}: {time.monotonic() - start:.0f} s so far")
            pause = min(2 * pause, 10)

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield
    finally:
        done.set()
        reporter.join()


@contextmanager
def progress(title: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and elsewhere a line at each tenth."""
    if not sys.stderr.isatty():
        tell(f"{title}: started")
        yield lambda done, total: _tenths(title, done, total)
        return
    from rich.console import Console
    from rich.progress import Progress

    # Without its own thread, the bar is safe beside a process pool that forks.
    with Progress(console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
        task = bar.add_task(title, total=None)
        bar.refresh()
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)


def _tenths(title: str, done: int, total: int) -> None:
    if done and 10 * done // total > 10 * (done - 1) // total:
        tell(f"{title}: {done} of {total}")


def save(figure: Any, path: Path) -> None:
    """Write a picture, in the format that the suffix names. The file is touched only once it is drawn."""
    from io import BytesIO

    from mellin.codegen.safe_writing import check_replaceable, write_atomically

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
    tell(f"wrote {path}")
