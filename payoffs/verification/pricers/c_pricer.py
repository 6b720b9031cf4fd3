"""A C file with the interface of `Formula.to_c`, compiled and called through `ctypes`."""

import ctypes
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.errors import InputError
from payoffs.generation.c.c_names import field_names

_INTERFACE = re.compile(r"^typedef struct \{\s*double ([\w\s,]+);\s*\} (\w+)_market;", re.MULTILINE)

_LINES_OF_MESSAGE = 5
"""So many lines of a compiler's message are shown, which are enough for its first error."""


class CPrices(NamedTuple):
    """What the file's function gives for an array of markets."""

    values: Any
    errors: Any
    refused: int


def c_compiler() -> list[str] | None:
    """The command in the environment variable CC, or else a usual one, if it is installed."""
    commands = (
        [shlex.split(os.environ["CC"])] if os.environ.get("CC", "").strip() else [["cc"], ["gcc"], ["clang"]]
    )
    return next((command for command in commands if shutil.which(command[0])), None)


class CPricer:
    """`fields` are those of the file's struct, in their order."""

    def __init__(self, source: str) -> None:
        if not (interface := _INTERFACE.search(source)):
            raise InputError("the C file has no `typedef struct { double spot, … } NAME_market;`")
        self.fields = interface[1].replace(",", " ").split()
        self._function: Any = getattr(_library(source), f"{interface[2]}_prices", None)
        if self._function is None:
            raise InputError(f"the C file has no function {interface[2]}_prices")
        self._function.restype = ctypes.c_size_t
        self._function.argtypes = [ctypes.c_size_t, *[ctypes.c_void_p] * 3]

    def prices(self, markets: Any) -> CPrices:
        """For a matrix with one row for each market, and one column for each field."""
        markets = np.ascontiguousarray(markets, float)
        count = markets.size // len(self.fields)
        out = np.empty((2, count))
        address = out.ctypes.data
        refused = self._function(count, markets.ctypes.data, address, address + out.strides[0])
        return CPrices(out[0], out[1], refused)

    def columns(self, keywords: Sequence[str]) -> list[str]:
        """The keyword of each field."""
        by_field = {field: keyword for keyword, field in field_names(keywords).items()}
        if set(by_field) != set(self.fields):
            raise InputError(
                f"the C file has the fields {', '.join(self.fields)}, but this payoff and model need "
                f"{', '.join(field_names(keywords).values())}"
            )
        return [by_field[field] for field in self.fields]


def _library(source: str) -> ctypes.CDLL:
    if not (compiler := c_compiler()):
        raise InputError("no C compiler was found: install one, or name it in the environment variable CC")
    # Windows cannot delete a library that is loaded.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        Path(folder, "pricer.c").write_text(source, "utf-8")
        command = [*compiler, "-std=c99", "-O2", "-shared", "-fPIC", "pricer.c", "-o", "pricer.so", "-lm"]
        done = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, errors="replace", check=False
        )
        if done.returncode:
            message = "\n".join(done.stderr.splitlines()[:_LINES_OF_MESSAGE])
            raise InputError(f"{compiler[0]} cannot compile the C file:\n{message}")
        try:
            return ctypes.CDLL(str(Path(folder, "pricer.so")))
        except OSError as error:
            raise InputError(f"the compiled C file cannot be loaded: {error}") from None
