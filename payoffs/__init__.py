"""Option prices from residue series: derive a formula, evaluate it, verify it."""

from typing import TYPE_CHECKING

from mellin._lazy import lazy_exports
from payoffs.models import (
    CGMY,
    BilateralGamma,
    BivariateBlackScholes,
    BivariateVarianceGamma,
    BlackScholes,
    Density,
    FiniteMomentLogStable,
    GeometricAverage,
    Kou,
    Meixner,
    Merton,
    Model,
    NormalInverseGaussian,
    SymmetricVarianceGamma,
    TemperedStable,
    VarianceGamma,
)
from payoffs.pricing import evaluate, greeks, price
from payoffs.proof import enclose

if TYPE_CHECKING:
    from payoffs.formula import derive
    from payoffs.verification.sweep import verify

__all__ = [
    "CGMY",
    "BilateralGamma",
    "BivariateBlackScholes",
    "BivariateVarianceGamma",
    "BlackScholes",
    "Density",
    "FiniteMomentLogStable",
    "GeometricAverage",
    "Kou",
    "Meixner",
    "Merton",
    "Model",
    "NormalInverseGaussian",
    "SymmetricVarianceGamma",
    "TemperedStable",
    "VarianceGamma",
    "derive",
    "enclose",
    "evaluate",
    "greeks",
    "price",
    "verify",
]

# These two need SymPy, which pricing does without.
__getattr__ = lazy_exports(__name__, {"derive": "payoffs.formula", "verify": "payoffs.verification.sweep"})
