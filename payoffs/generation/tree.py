"""The folder `generated/`: one routine says what it should hold, to write it and to check it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from mellin.codegen.files import is_evaluator, write_whole
from mellin.runtime.errors import InputError
from payoffs.catalogue import PAYOFFS
from payoffs.generation import modules
from payoffs.language.reading import read_payoff
from payoffs.models import MODELS

Progress = Callable[[int, int], None]
"""Called with the number of models done and their total."""


@dataclass(frozen=True)
class Differences:
    """How a folder departs from what the generator writes, as paths within it."""

    stale: tuple[str, ...]
    missing: tuple[str, ...]
    orphaned: tuple[str, ...]

    def __bool__(self) -> bool:
        return bool(self.stale or self.missing or self.orphaned)


def sources(progress: Progress = lambda done, total: None) -> dict[str, str]:
    """The source of each file, by its path within the folder."""
    payoffs = [read_payoff(name) for name in PAYOFFS]
    files = {"__init__.py": modules.package("One evaluator for each model and built-in payoff.")}
    for done, (name, model) in enumerate(MODELS.items(), start=1):
        files[f"{name}/__init__.py"] = modules.package(f"The evaluators of {model.__name__}.")
        files[f"{name}/_law.py"] = modules.shared_law(name, modules.orders_for(payoffs))
        for payoff in payoffs:
            files[f"{name}/{payoff.name}.py"] = modules.built_in(payoff, name)
        progress(done, len(MODELS))
    return files | {"py.typed": ""}


def compare(folder: Path, files: Mapping[str, str]) -> Differences:
    paths = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts[-2:])
    found = {path.relative_to(folder).as_posix() for path in paths if not path.name.startswith(".")}
    stale = [name for name in files if name in found and (folder / name).read_bytes() != files[name].encode()]
    return Differences(
        tuple(stale), tuple(name for name in files if name not in found), tuple(sorted(found - set(files)))
    )


def check_ours(folder: Path) -> None:
    """Refuse a folder that holds files, none of which mellin wrote."""
    files = [path for path in folder.glob("*") if path.is_file()]
    if files and not any(map(is_evaluator, files)):
        raise InputError(f"{folder} holds files that mellin did not write: name an empty folder")


def write(folder: Path, files: Mapping[str, str]) -> Differences:
    """Bring the folder up to date, and say what was changed.

    Every source exists before the first write, and each file is replaced in one step, so a failure leaves
    each file whole. An orphan that mellin did not write is not removed.
    """
    differences = compare(folder, files)
    for name in (*differences.stale, *differences.missing):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_whole(folder / name, files[name])
    removed = tuple(name for name in differences.orphaned if is_evaluator(folder / name))
    for name in removed:
        (folder / name).unlink()
    return replace(differences, orphaned=removed)
