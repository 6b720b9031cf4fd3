"""The former modules of classes that have moved, so that pickles of earlier releases still load.

A pickle stores each class by its module and its name. A class that a public object can hold therefore needs a
line here when it moves. The names are only text, and nothing is imported until a pickle asks for it.
"""

import sys
from types import ModuleType

from mellin._lazy import lazy_exports

MOVED = {
    "mellin.engine.collisions": ("mellin.engine.poles.collisions", "Regular"),
    "mellin.engine.hypergeometric": ("mellin.engine.residues.hypergeometric", "appellf2 appellf3 appellf4"),
    "mellin.engine.product": ("mellin.engine.integrand.gamma_product", "Affine Factor Power Product"),
    "mellin.engine.records": ("mellin.engine.poles.pole_records", "Cone Divisor Family Geometry Index"),
    "mellin.engine.straightening": ("mellin.engine.residues.straightening", "Combination"),
    "mellin.runtime.pricing.results": ("mellin.runtime.pricing.evaluator", "Greeks"),
    "mellin.syntax.signs": ("mellin.syntax.constant_signs", "log"),
    "payoffs.calibration.record": ("payoffs.calibration.fit_report", "ExpiryErrors"),
    "payoffs.derivation.forward": ("payoffs.derivation.formula.money_forward", "AtTheMoneyForward"),
    "payoffs.language.joint.payoff": ("payoffs.language.payoff", "Boundary JointPayoff PayoffLine Region"),
    "payoffs.rivals._simulation": ("payoffs.rivals.simulation", "Estimate"),
    "payoffs.tables.cells": ("payoffs.tables.paper_tables", "TableCell"),
}
"""For each former module, the present one and the names of the classes."""


def register_former_modules() -> None:
    """Make each former module importable, with nothing in it but those classes."""
    for former, (present, classes) in MOVED.items():
        module = sys.modules[former] = ModuleType(former)
        vars(module)["__getattr__"] = lazy_exports(former, dict.fromkeys(classes.split(), present))
