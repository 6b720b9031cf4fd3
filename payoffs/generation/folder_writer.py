"""Writes the folder `generated/`, or checks that it holds what the generator would write now."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from mellin.codegen.safe_writing import is_evaluator, write_atomically
from mellin.runtime.errors import InputError
from payoffs.catalogue import PAYOFFS
from payoffs.claims import Claim
from payoffs.generated_folder import FOLDER
from payoffs.generation import module_writer
from payoffs.generation.in_memory import check_claim
from payoffs.language.payoff_reader import read_payoff
from payoffs.models import MODEL_NAMES, MODELS, Model


@dataclass(frozen=True)
class Differences:
    """The files of a folder that differ from the generator's, that it lacks, and that it has in excess."""

    stale: tuple[str, ...]
    missing: tuple[str, ...]
    orphaned: tuple[str, ...]

    def __bool__(self) -> bool:
        return bool(self.stale or self.missing or self.orphaned)


def sources(progress: Callable[[int, int], None] = lambda done, total: None) -> dict[str, str]:
    """The source of each file, by its path within the folder. `progress` counts the models.

    The folder has no `__init__.py`. As a namespace package it can share its name with a user's own folder.
    """
    payoffs = [read_payoff(name) for name in PAYOFFS]
    files = {"py.typed": ""}
    for done, (name, model) in enumerate(MODELS.items(), start=1):
        for payoff in payoffs:
            check_claim(Claim(payoff, model))
        package = module_writer.model_package(model, payoffs)
        files |= {f"{name}/{file}": text for file, text in package.items()}
        progress(done, len(MODELS))
    return files


def is_fresh(model: type[Model]) -> bool:
    """Whether the evaluators that the product uses for a built-in model are what the generator writes now."""
    files = module_writer.model_package(model, [read_payoff(name) for name in PAYOFFS])
    differences = compare(FOLDER / MODEL_NAMES[model], files)
    return not (differences.stale or differences.missing)


def compare(folder: Path, files: Mapping[str, str]) -> Differences:
    """How the folder differs from these sources. Hidden files and Python's caches are ignored."""
    paths = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts[-2:])
    found = {path.relative_to(folder).as_posix() for path in paths if not path.name.startswith(".")}
    stale = [name for name in files if name in found and (folder / name).read_bytes() != files[name].encode()]
    return Differences(
        tuple(stale), tuple(name for name in files if name not in found), tuple(sorted(found - set(files)))
    )


def check_ours(folder: Path) -> None:
    """Refuse a folder that holds files, none of which mellin wrote."""
    files = [path for path in folder.glob("*") if path.is_file()]
    if files and not any(map(is_evaluator, [*files, *folder.glob("*/_law.py")])):
        raise InputError(f"{folder} holds files that mellin did not write: name an empty folder")


def write(folder: Path, files: Mapping[str, str]) -> Differences:
    """Bring the folder up to date, and say what was changed.

    Every source exists before the first write, and each file is replaced in one step, so a failure leaves
    each file whole. An orphan that mellin did not write is not removed.
    """
    differences = compare(folder, files)
    for name in (*differences.stale, *differences.missing):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_atomically(folder / name, files[name])
    removed = tuple(name for name in differences.orphaned if is_evaluator(folder / name))
    for name in removed:
        (folder / name).unlink()
    return replace(differences, orphaned=removed)
