"""The folder `generated/`: one routine says what it should hold, to write it and to check it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from mellin.codegen.files import is_evaluator, write_whole
from mellin.runtime.errors import InputError
from payoffs.catalogue import PAYOFFS
from payoffs.generation import modules
from payoffs.language.reading import read_payoff
from payoffs.models import MODELS

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Differences:
    """How a folder departs from what the generator writes, as paths within it."""

    stale: tuple[str, ...]
    missing: tuple[str, ...]
    orphaned: tuple[str, ...]

    def __bool__(self) -> bool:
        return bool(self.stale or self.missing or self.orphaned)


def sources(progress: Progress = lambda _: None) -> dict[str, str]:
    """The source of each file, by its path within the folder."""
    payoffs = [read_payoff(name) for name in PAYOFFS]
    files = {"__init__.py": modules.package("One evaluator for each model and built-in payoff.")}
    for name, model in MODELS.items():
        files[f"{name}/__init__.py"] = modules.package(f"The evaluators of {model.__name__}.")
        files[f"{name}/_law.py"] = modules.shared_law(name, modules.orders_for(payoffs))
        for payoff in payoffs:
            files[f"{name}/{payoff.name}.py"] = modules.built_in(payoff, name)
            progress(f"{name} {payoff.name}")
    return files | {"py.typed": ""}


def compare(folder: Path, files: Mapping[str, str]) -> Differences:
    paths = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts[-2:])
    found = {path.relative_to(folder).as_posix() for path in paths if not path.name.startswith(".")}
    stale = [name for name in files if name in found and (folder / name).read_bytes() != files[name].encode()]
    return Differences(tuple(stale), tuple(name for name in files if name not in found), tuple(sorted(found - set(files))))


def write(folder: Path, files: Mapping[str, str]) -> Differences:
    """Bring the folder up to date, and say what was changed.

    Every source exists before the first write, and each file is replaced in one step, so a failure leaves
    each file whole. Files that mellin did not write are never removed.
    """
    differences = compare(folder, files)
    if foreign := [name for name in differences.orphaned if not is_evaluator(folder / name)]:
        raise InputError(f"mellin did not write {folder / foreign[0]}: move it out of the folder first")
    for name in (*differences.stale, *differences.missing):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_whole(folder / name, files[name])
    for name in differences.orphaned:
        (folder / name).unlink()
    return differences
