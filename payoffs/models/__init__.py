"""The models of the logarithm of the price, and their names on the command line.

`base` says what a model has to state. Each of the next files holds one family of built-in models:
`variance_gamma`, `black_scholes`, `inverse_gaussian`, `log_stable`, `bilateral_gamma`, `tempered_stable`,
`jump_diffusions` and `meixner`. `joint` has the models of two prices. `symbolic` evaluates the statements of
a model on SymPy's symbols and checks them, which is where every derivation starts.

Only `symbolic` imports SymPy at its top. The models import it inside the methods that a derivation calls, so
that a built-in price does without it.
"""

from typing import Any

from payoffs.models.base import Density, MixtureTerm, Model
from payoffs.models.bilateral_gamma import BilateralGamma
from payoffs.models.black_scholes import BlackScholes
from payoffs.models.inverse_gaussian import NormalInverseGaussian
from payoffs.models.joint import PAIRS, BivariateBlackScholes, BivariateVarianceGamma, GeometricAverage
from payoffs.models.jump_diffusions import Kou, Merton
from payoffs.models.log_stable import FiniteMomentLogStable
from payoffs.models.meixner import Meixner
from payoffs.models.tempered_stable import CGMY, TemperedStable
from payoffs.models.variance_gamma import SatoVarianceGamma, SymmetricVarianceGamma, VarianceGamma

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
    "sato_vg": SatoVarianceGamma,
}
"""The built-in models of one asset, by their names on the command line."""

ALL_MODELS: dict[str, Any] = MODELS | PAIRS
MODEL_NAMES = {model: name for name, model in MODELS.items()}
COMMAND_NAMES: dict[type, str] = {model: name for name, model in ALL_MODELS.items()}

__all__ = [
    "ALL_MODELS",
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
    "MixtureTerm",
    "Model",
    "NormalInverseGaussian",
    "SatoVarianceGamma",
    "SymmetricVarianceGamma",
    "TemperedStable",
    "VarianceGamma",
]
