"""The inputs that all the rival methods share, checked and converted to floats."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import AccuracyError, InputError
from payoffs.models import Model
from payoffs.models.base import (
    parameter_names,
    parameters_by_name,
    stated_cumulant,
    stated_strip,
    unchecked_instance,
)

_LARGEST_INPUT = 1e300
"""A round number below the largest float, 1.8e308."""


def checked_real(name: str, value: Any) -> float:
    number = exact(name, value)
    if abs(number) > _LARGEST_INPUT:
        raise InputError(f"{name} is too large for float64")
    return float(number)


def checked_positive(name: str, value: Any) -> float:
    if (number := checked_real(name, value)) <= 0:
        raise InputError(f"{name} must be positive, not {value}")
    return number


def checked_integer(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r:.60}")
    return int(value)


@dataclass(frozen=True)
class FloatMarket:
    """A model and a market, in floats."""

    model: Model
    spot: float
    maturity: float
    rate: float
    dividend: float

    @classmethod
    def checked(cls, model: Model, spot: Any, maturity: Any, rate: Any, dividend: Any) -> "FloatMarket":
        if not isinstance(model, Model):
            raise InputError(f"model must be a model with its parameters, not {model!r:.60}")
        parameters = {name: checked_real(name, value) for name, value in parameters_by_name(model).items()}
        spot, maturity = checked_positive("spot", spot), checked_positive("maturity", maturity)
        rate, dividend = checked_real("rate", rate), checked_real("dividend", dividend)
        return cls(unchecked_instance(type(model), parameters), spot, maturity, rate, dividend)

    @property
    def discount(self) -> float:
        return math.exp(-self.rate * self.maturity)

    @property
    def forward(self) -> float:
        return self.spot * math.exp((self.rate - self.dividend) * self.maturity)

    @property
    def log_origin(self) -> float:
        """The logarithm of the price at maturity where X = 0."""
        return math.log(self.forward) - float(self.cumulant(1 + 0j).real)

    @property
    def strip(self) -> tuple[float, float]:
        _, strip = _cumulant_and_strip(type(self.model))
        lower, upper = strip(self.maturity, *parameters_by_name(self.model).values())
        return float(lower), float(upper)

    def cumulant(self, z: Any) -> Any:
        """log E[exp(zX)] at maturity, for complex z."""
        cumulant, _ = _cumulant_and_strip(type(self.model))
        with np.errstate(all="ignore"):
            found = cumulant(z, self.maturity, *parameters_by_name(self.model).values())
        if np.ndim(found) and not np.isfinite(found).all():
            raise AccuracyError("the cumulant, as the model writes it, is not finite in float64 on this grid")
        return found


@lru_cache(maxsize=64)
def _cumulant_and_strip(model: type[Model]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """The cumulant and the strip as NumPy functions."""
    z, tau = sympy.Dummy("z"), sympy.Dummy("tau", positive=True)
    symbols = {name: sympy.Dummy(name, real=True) for name in parameter_names(model)}
    instance, parameters = unchecked_instance(model, symbols), list(symbols.values())
    return (
        sympy.lambdify([z, tau, *parameters], stated_cumulant(instance, z, tau), ["scipy", "numpy"]),
        sympy.lambdify([tau, *parameters], stated_strip(instance, tau), ["scipy", "numpy"]),
    )
