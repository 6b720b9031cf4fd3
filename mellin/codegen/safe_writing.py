"""Writes modules, documents and pictures so that a failure never loses or damages an old file."""

import errno
import os
import stat
import uuid
from codecs import BOM_UTF8
from contextlib import suppress
from pathlib import Path

from mellin.codegen.source import MARK
from mellin.runtime.errors import InputError

DOCUMENT_MARK = "% Written by mellin. Delete this line, and it will not be replaced without --force."
"""The first line of a LaTeX document, by which it is recognised as safe to replace."""

C_MARK = "/* Written by mellin; do not edit. C format"
"""The start of the first line of a C file."""

_FILE_TYPES = {
    stat.S_IFDIR: "a folder",
    stat.S_IFIFO: "a pipe",
    stat.S_IFSOCK: "a socket",
    stat.S_IFCHR: "a device",
    stat.S_IFBLK: "a device",
}


def is_evaluator(path: Path) -> bool:
    return starts_with(path, MARK)


def starts_with(path: Path, text: str) -> bool:
    """Whether a file starts with this text, after the byte-order mark that an editor may have added."""
    mark = text.encode()
    with path.open("rb") as file:
        return file.read(len(BOM_UTF8) + len(mark)).removeprefix(BOM_UTF8).startswith(mark)


def check_replaceable(path: Path, *, force: bool) -> None:
    """Refuse a destination that cannot be written, or, without `force`, a file that mellin did not write."""
    marks = MARK, DOCUMENT_MARK, C_MARK
    if _destination(path).exists() and not force and not any(starts_with(path, mark) for mark in marks):
        raise InputError(f"{path} exists and mellin did not write it: pass --force to replace it")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace the file in one step, so that it is never seen half written. A symbolic link is followed."""
    target = _destination(path)
    temporary = target.with_name(f".mellin.{uuid.uuid4().hex}.tmp")
    try:
        old = _status(target)
        # The old file may be private, so the new one is private until it has the old permissions.
        temporary.touch(0o600 if old else 0o666, exist_ok=False)
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)
        if old:
            _copy_permissions(temporary, old)
        os.replace(temporary, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        temporary.unlink(missing_ok=True)


def _destination(path: Path) -> Path:
    """The path with its symbolic links resolved. It is refused unless a file can be written there."""
    if status := _status(path):
        if not stat.S_ISREG(status.st_mode):
            file_type = _FILE_TYPES.get(stat.S_IFMT(status.st_mode), "not a regular file")
            raise InputError(f"{path} is {file_type}")
        # The system lets root write any file, so the mode is read too.
        if not (status.st_mode & stat.S_IWUSR and os.access(path, os.W_OK)):
            raise InputError(f"{path} is read-only")
    target = Path(os.path.realpath(path))
    folder = target.parent if path.is_symlink() else path.parent
    if not folder.is_dir():
        raise InputError(f"the folder {folder} does not exist")
    if not os.access(folder, os.W_OK):
        raise InputError(f"the folder {folder} is read-only")
    return target


def _status(path: Path) -> os.stat_result | None:
    """The status of the file, or None if there is no such file."""
    try:
        return path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        if error.errno == errno.ELOOP:
            raise InputError(f"{path} leads into a loop of symbolic links") from None
        raise


def _copy_permissions(temporary: Path, old: os.stat_result) -> None:
    """Give the new file the permissions of the old one, and its group and owner where that is allowed."""
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(temporary, owner, group)
    temporary.chmod(stat.S_IMODE(old.st_mode))
