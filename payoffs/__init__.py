"""Option prices from residue series: derive a formula, evaluate it, verify it."""

from payoffs.models import (
    BlackScholes,
    Density,
    FiniteMomentLogStable,
    Model,
    NormalInverseGaussian,
    SymmetricVarianceGamma,
    VarianceGamma,
)

__all__ = [
    "BlackScholes",
    "Density",
    "FiniteMomentLogStable",
    "Model",
    "NormalInverseGaussian",
    "SymmetricVarianceGamma",
    "VarianceGamma",
]
