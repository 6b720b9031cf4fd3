"""Fit a model to an option chain by nonlinear least squares.

`fit` makes one fit, and `expiry_fits` one for each expiry. `quote_choice` chooses the quotes, and `objective`
gives their residuals and the Jacobian. `least_squares` runs SciPy's optimiser over the `free_parameters` from
several starting points, in the coordinates of a `reparametrisation` that turns the model's domain into a box.
`fit_report` measures and prints the result, and `smiles` draws it.

The tuning constants here are not derived, unless they say so. They are round figures with which the tests
recover every built-in model from its own prices, and each says what it trades off.
"""

from payoffs.calibration.expiry_fits import ExpiryFits, calibrate_each_expiry
from payoffs.calibration.fit import Fit, calibrate

__all__ = ["ExpiryFits", "Fit", "calibrate", "calibrate_each_expiry"]
