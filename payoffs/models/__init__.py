"""The built-in models, by their names on the command line."""

from payoffs.models.base import Density, Model
from payoffs.models.bilateral_gamma import BilateralGamma
from payoffs.models.black_scholes import BlackScholes
from payoffs.models.inverse_gaussian import NormalInverseGaussian
from payoffs.models.joint import PAIRS, BivariateBlackScholes, BivariateVarianceGamma, GeometricAverage
from payoffs.models.jump_diffusions import Kou, Merton
from payoffs.models.log_stable import FiniteMomentLogStable
from payoffs.models.meixner import Meixner
from payoffs.models.tempered_stable import CGMY, TemperedStable
from payoffs.models.variance_gamma import SymmetricVarianceGamma, VarianceGamma

MODELS: dict[str, type[Model]] = {
    "vg": VarianceGamma,
    "symmetric_vg": SymmetricVarianceGamma,
    "black_scholes": BlackScholes,
    "nig": NormalInverseGaussian,
    "fmls": FiniteMomentLogStable,
    "bilateral_gamma": BilateralGamma,
    "tempered_stable": TemperedStable,
    "cgmy": CGMY,
    "merton": Merton,
    "kou": Kou,
    "meixner": Meixner,
}
MODEL_NAMES = {model: name for name, model in MODELS.items()}
COMMAND_NAMES: dict[type, str] = {model: name for name, model in (MODELS | PAIRS).items()}
"""Those of the models of two assets too."""

__all__ = [
    "CGMY",
    "COMMAND_NAMES",
    "MODELS",
    "MODEL_NAMES",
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
]
