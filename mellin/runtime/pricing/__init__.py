"""What a generated price evaluator imports. Stored evaluators rely on these names, so they stay for good."""

from mellin.runtime.pricing.evaluator import Evaluator
from mellin.runtime.pricing.formula import NamedSeries, WrittenFormula, require
from mellin.runtime.pricing.primitives import TINY, log0, log1p, scaled_besselk
from mellin.runtime.pricing.records import Contract, Law, Monomial, Step, Terms
from mellin.runtime.pricing.starts import gamma_ratio, head

__all__ = [
    "TINY",
    "Contract",
    "Evaluator",
    "Law",
    "Monomial",
    "NamedSeries",
    "Step",
    "Terms",
    "WrittenFormula",
    "gamma_ratio",
    "head",
    "log0",
    "log1p",
    "require",
    "scaled_besselk",
]
