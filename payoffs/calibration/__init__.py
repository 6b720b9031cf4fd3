"""Fitting a model to an option chain.

`calibrating` chooses the quotes, and `objective` gives their residuals with analytic derivatives. `search`
tries several starts, and from each `descent` runs SciPy's least squares. It does so in the coordinates of a
`chart`, in which the nearest edges of the model's `domain` are plain bounds. The result is a `fit`, which
`report` prints and `smiles` draws.
"""

from payoffs.calibration.fit import Fit, calibrate

__all__ = ["Fit", "calibrate"]
