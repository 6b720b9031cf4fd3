"""The methods that the paper compares its series with, in float64, one market at a time.

They are here for comparison. Each has the error of its own truncation, which `payoffs.price` does not.

    float_market      checks the inputs, and gives the model's cumulant in floats
    fourier_methods   Lewis's digital integrals, and Carr and Madan's call by quadrature or by FFT
    laguerre_mixture  the Gauss-Laguerre approximation under Variance Gamma
    simulation        plain Monte Carlo
"""

from payoffs.rivals.fourier_methods import (
    carr_madan,
    carr_madan_fft,
    lewis_asset_or_nothing,
    lewis_cash_or_nothing,
)
from payoffs.rivals.laguerre_mixture import gauss_laguerre
from payoffs.rivals.simulation import Estimate, monte_carlo

__all__ = [
    "Estimate",
    "carr_madan",
    "carr_madan_fft",
    "gauss_laguerre",
    "lewis_asset_or_nothing",
    "lewis_cash_or_nothing",
    "monte_carlo",
]
