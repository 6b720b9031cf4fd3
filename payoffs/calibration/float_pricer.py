"""Prices and Greeks without ever leaving float64.

The public pricer gives every number to a relative tolerance, and turns to arbitrary precision where floats
cannot. At the extreme parameters that a search passes through, that takes seconds for one quote. A fit needs
only errors that are small beside the forward, and would rather be refused than wait.
"""

from typing import Any

import numpy as np

from mellin.runtime.errors import AccuracyError
from mellin.runtime.pricing import Evaluator
from mellin.runtime.pricing.drivers.kernel_choice import Kernel
from mellin.runtime.pricing.greek_multipliers import VALUE
from mellin.runtime.pricing.tolerances import CONTOUR, UNRESOLVED
from payoffs.evaluators import evaluator_for
from payoffs.models import Model

_RELATIVE, _OF_FORWARD = 1e-8, 1e-12


def float_pricer(payoff: str, model: type[Model]) -> Evaluator:
    """For a forward of 1. Greeks have their usual accuracy, or are refused."""
    return evaluator_for(payoff, model).supervised(_leniently)


def _leniently(
    kernel: Kernel, common: Any, own: Any, values: Any, errors: Any, methods: Any, *flags: bool
) -> int:
    if kernel(common, own, values, errors, methods, *flags):
        left = methods == UNRESOLVED
        value, error = values[left, VALUE], errors[left, VALUE]
        will_do = (error <= _RELATIVE * abs(value) + _OF_FORWARD) & np.isfinite(error)
        if values.shape[1] > 1 or not will_do.all():
            raise AccuracyError("some quotes are out of the reach of float64")
        methods[left] = CONTOUR
    return 0
