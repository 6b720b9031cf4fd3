"""Writing evaluators without ever losing a file."""

import os
import uuid
from pathlib import Path

from mellin.codegen.source import MARK
from mellin.runtime.errors import InputError


def is_evaluator(path: Path) -> bool:
    """Whether mellin wrote this file. An editor may since have added a byte-order mark."""
    with path.open("rb") as file:
        return file.read(len(MARK) + 3).removeprefix(b"\xef\xbb\xbf").startswith(MARK.encode())


def check_replaceable(path: Path, *, force: bool) -> None:
    """Refuse a destination that cannot be written, or that holds somebody else's work."""
    if path.is_dir():
        raise InputError(f"{path} is a folder")
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist")
    if path.exists() and not force and not is_evaluator(path):
        raise InputError(f"{path} exists and mellin did not write it: pass --force to replace it")


def write_whole(path: Path, source: str) -> None:
    """Replace the file in one step, so that it is never seen half written."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(source.encode())
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
