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
    MixtureTerm,
    Model,
    NormalInverseGaussian,
    SatoVarianceGamma,
    SymmetricVarianceGamma,
    TemperedStable,
    VarianceGamma,
)
from payoffs.pricing import evaluate, greeks, price
from payoffs.proof import enclose

if TYPE_CHECKING:
    from payoffs.calibration import calibrate, calibrate_each_expiry
    from payoffs.chains import read_chain
    from payoffs.formula import derive
    from payoffs.verification.sweep import verify
    from payoffs.volatility import implied_volatility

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
    "MixtureTerm",
    "Model",
    "NormalInverseGaussian",
    "SatoVarianceGamma",
    "SymmetricVarianceGamma",
    "TemperedStable",
    "VarianceGamma",
    "calibrate",
    "calibrate_each_expiry",
    "derive",
    "enclose",
    "evaluate",
    "greeks",
    "implied_volatility",
    "price",
    "read_chain",
    "verify",
]

# These are slow to import, mostly because they need SymPy, and a price needs none of them.
__getattr__ = lazy_exports(
    __name__,
    {
        "calibrate": "payoffs.calibration",
        "calibrate_each_expiry": "payoffs.calibration",
        "derive": "payoffs.formula",
        "implied_volatility": "payoffs.volatility",
        "read_chain": "payoffs.chains",
        "verify": "payoffs.verification.sweep",
    },
)
