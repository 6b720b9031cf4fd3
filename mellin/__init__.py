"""Closed formulas for Mellin-Barnes integrals, by residue calculus."""

from typing import TYPE_CHECKING

from mellin._lazy import lazy_exports
from mellin._pickle_aliases import register_former_modules
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.result import Result

if TYPE_CHECKING:
    from mellin.integrals import MellinBarnes

__all__ = ["AccuracyError", "InputError", "MellinBarnes", "Result"]

register_former_modules()

# Every evaluator imports this package, and must not wait for SymPy, which `MellinBarnes` needs.
__getattr__ = lazy_exports(__name__, {"MellinBarnes": "mellin.integrals"})
