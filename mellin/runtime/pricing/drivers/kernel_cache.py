"""Where compiled kernels are kept between runs: in the user's cache folder, one subfolder for each law.

Numba caches a function beside the file that defines it. So each subfolder holds a small source file whose one
function calls the kernel, and a mark beside it once that has been compiled.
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

ENTRY = """# Written by mellin, so that Numba caches a kernel here. This folder can be deleted at any time.
def price_all(common, own, values, errors, methods, series, coarsest, finest):
    return kernel(common, own, values, errors, methods, series, coarsest, finest)
"""


def digest_of(law: Law) -> str:
    """A name that changes with anything that the kernel is compiled from. Laws of the same code share it."""
    codes = [function.__code__ for function in linker_for_law(law, {}, float64=True).linked]
    options = (
        len(law.parameters),
        law.rows,
        law.dyadic,
        law.direct_gammas,
        law.entire,
        law.tame,
        law.balanced,
        law.has_recurrence,
    )
    parts = [(code.co_code, code.co_names, code.co_consts) for code in codes], options, _surroundings()
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def kernel_sources() -> list[Path]:
    """The source files from which a kernel can take a function, a record or a constant."""
    runtime = Path(functions.__file__).parent
    packages = (path for name in ("arithmetic", "pricing") for path in (runtime / name).rglob("*.py"))
    return [runtime / "functions.py", *sorted(packages)]


@cache
def _surroundings() -> tuple[object, ...]:
    sources = [path.read_bytes() for path in kernel_sources()]
    return hashlib.sha256(b"".join(sources)).digest(), version("numba"), sys.version, platform.machine()


def _folder(digest: str) -> Path:
    return user_cache_path("mellin", appauthor=False) / digest


def finished_entry(digest: str) -> Path | None:
    """The source file of a kernel that has been compiled, if there is one."""
    with suppress(OSError):
        return next((mark.with_suffix(".py") for mark in sorted(_folder(digest).glob("*.done"))), None)
    return None


def new_entry(digest: str) -> Path | None:
    """A source file under a new name, so that nothing cached earlier is found; or None if it is refused."""
    path = _folder(digest) / f"kernel_{uuid.uuid4().hex}.py"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(ENTRY)
    except OSError:
        return None
    return path


def mark_finished(entry: Path) -> None:
    with suppress(OSError):
        entry.with_suffix(".done").touch()


def discard(digest: str) -> None:
    shutil.rmtree(_folder(digest), ignore_errors=True)
