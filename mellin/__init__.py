"""Closed formulas for Mellin-Barnes integrals, by residue calculus."""

from typing import TYPE_CHECKING

from mellin._lazy import lazy_exports
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.result import Result

if TYPE_CHECKING:
    from mellin.integrals import MellinBarnes

__all__ = ["AccuracyError", "InputError", "MellinBarnes", "Result"]

# Evaluators import this package on their way to the runtime, and must not pay for SymPy.
__getattr__ = lazy_exports(__name__, {"MellinBarnes": "mellin.integrals"})
