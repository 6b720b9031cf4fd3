"""The folder `generated/`, loaded by its location.

A user's project may have a package called `generated` of its own, which would shadow ours. So this module
stands in for the folder: `payoffs.generated_folder.vg` is the code in `generated/vg`, whatever `generated`
means.
"""

from importlib import import_module
from pathlib import Path
from types import ModuleType

from mellin.runtime.arithmetic.precision import mpmath_lock
from mellin.runtime.errors import InputError
from payoffs.models import MODEL_NAMES, Model

FOLDER = Path(__file__).resolve().parents[1] / "generated"

__path__ = [str(FOLDER)]
"""With this attribute Python treats the module as a package, whose submodules are in the folder."""


def generated_module(model: type[Model], name: str) -> ModuleType:
    """A module of a built-in model: that of a payoff by its name, or `_law`."""
    within = f"{MODEL_NAMES[model]}.{name}"
    try:
        with mpmath_lock:
            return import_module(f"{__name__}.{within}")
    except ModuleNotFoundError as error:
        if not str(error.name).startswith(f"{__name__}."):
            raise
        raise InputError(f"the evaluator generated.{within} is missing: run `mellin generate`") from None
