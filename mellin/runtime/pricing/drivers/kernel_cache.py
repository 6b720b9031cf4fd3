"""Where compiled kernels are kept between runs: in the user's cache folder, one subfolder for each law.

Numba caches a function beside the file that defines it, and a linked kernel has no file. So each subfolder
holds an *entry*: a small source file whose one function calls the kernel. An empty file NAME.done beside it
says that compiling has finished.
"""

import hashlib
import platform
import shutil
import sys
import uuid
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from mellin.runtime import functions
from mellin.runtime.pricing.law_and_contract import Law, linker_for_law

ENTRY_SOURCE = """# Written by mellin, so that Numba caches a kernel here. The folder can be deleted.
def price_all(shared_packs, option_packs, values, errors, methods, use_series, coarsest, finest):
    return kernel(shared_packs, option_packs, values, errors, methods, Schedule(use_series, coarsest, finest))
"""
"""The text of an entry. `compilation` runs it with `Schedule`, and the linked driver as `kernel`."""


def digest_of(law: Law) -> str:
    """A hash of all that the kernel is compiled from. Laws with the same code have the same one."""
    codes = [function.__code__ for function in linker_for_law(law, {}, float64=True).linked]
    # Numba compiles the law's flags and counts in as constants.
    constants = len(law.parameters), [value for value in vars(law).values() if isinstance(value, int)]
    parts = [(code.co_code, code.co_names, code.co_consts) for code in codes], constants, _environment()
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def kernel_sources() -> list[Path]:
    """The source files from which a kernel can take a function, a record or a constant."""
    runtime = Path(functions.__file__).parent
    packages = (path for name in ("arithmetic", "pricing") for path in (runtime / name).rglob("*.py"))
    return [runtime / "functions.py", *sorted(packages)]


@cache
def _environment() -> tuple[object, ...]:
    """What a kernel depends on besides its law: our sources, the compiler, Python and the machine."""
    sources = [path.read_bytes() for path in kernel_sources()]
    return hashlib.sha256(b"".join(sources)).digest(), version("numba"), sys.version, platform.machine()


def _folder(digest: str) -> Path:
    return user_cache_path("mellin", appauthor=False) / digest


def finished_entry(digest: str) -> Path | None:
    """The entry of a kernel that has been compiled, if there is one."""
    with suppress(OSError):
        return next((mark.with_suffix(".py") for mark in sorted(_folder(digest).glob("*.done"))), None)
    return None


def new_entry(digest: str) -> Path | None:
    """An entry under a new name, for which Numba has nothing cached; or None if it cannot be written."""
    path = _folder(digest) / f"kernel_{uuid.uuid4().hex}.py"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(ENTRY_SOURCE)
    except OSError:
        return None
    return path


def mark_finished(entry: Path) -> None:
    with suppress(OSError):
        entry.with_suffix(".done").touch()


def discard(digest: str) -> None:
    shutil.rmtree(_folder(digest), ignore_errors=True)
