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
MODEL_NAMES = {model: name for name, model in MODELS.items()}

__all__ = [
    "MODELS",
    "MODEL_NAMES",
    "BlackScholes",
    "Density",
    "FiniteMomentLogStable",
    "Model",
    "NormalInverseGaussian",
    "SymmetricVarianceGamma",
    "VarianceGamma",
]
