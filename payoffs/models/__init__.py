"""The built-in models, by their names on the command line."""

from payoffs.models.base import Density, Model
from payoffs.models.black_scholes import BlackScholes
from payoffs.models.inverse_gaussian import NormalInverseGaussian
from payoffs.models.log_stable import FiniteMomentLogStable
from payoffs.models.variance_gamma import SymmetricVarianceGamma, VarianceGamma

MODELS: dict[str, type[Model]] = {
    "vg": VarianceGamma,
    "symmetric_vg": SymmetricVarianceGamma,
    "black_scholes": BlackScholes,
    "nig": NormalInverseGaussian,
    "fmls": FiniteMomentLogStable,
}

__all__ = [
    "MODELS",
    "BlackScholes",
    "Density",
    "FiniteMomentLogStable",
    "Model",
    "NormalInverseGaussian",
    "SymmetricVarianceGamma",
    "VarianceGamma",
]
