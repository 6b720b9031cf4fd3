"""The checked inputs that all the rival methods share."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import sympy

from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import AccuracyError, InputError
from payoffs.models import Model
from payoffs.models.base import parameter_names, parameters_by_name, unchecked_instance


def real(name: str, value: Any) -> float:
    number = exact(name, value)
    if abs(number) > 1e300:
        raise InputError(f"{name} is too large for float64")
    return float(number)


def positive(name: str, value: Any) -> float:
    if (number := real(name, value)) <= 0:
        raise InputError(f"{name} must be positive, not {value}")
    return number


def whole(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r:.60}")
    return int(value)


@dataclass(frozen=True)
class Setting:
    """A model and a market, in floats."""

    model: Model
    spot: float
    maturity: float
    rate: float
    dividend: float

    @classmethod
    def checked(cls, model: Model, spot: Any, maturity: Any, rate: Any, dividend: Any) -> "Setting":
        if not isinstance(model, Model):
            raise InputError(f"model must be a model with its parameters, not {model!r:.60}")
        floats = unchecked_instance(
            type(model), {name: real(name, value) for name, value in parameters_by_name(model).items()}
        )
        market = positive("spot", spot), positive("maturity", maturity), real("rate", rate)
        return cls(floats, *market, real("dividend", dividend))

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
        lower, upper = _statements(type(self.model))[1](*parameters_by_name(self.model).values())
        return float(lower), float(upper)

    def cumulant(self, z: Any) -> Any:
        """log E[exp(zX)] at maturity, for complex z."""
        with np.errstate(all="ignore"):
            found = self.maturity * _statements(type(self.model))[0](
                z, *parameters_by_name(self.model).values()
            )
        if np.ndim(found) and not np.isfinite(found).all():
            raise AccuracyError("the cumulant, as the model writes it, is not finite in float64 on this grid")
        return found


@cache
def _statements(model: type[Model]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    z, symbols = sympy.Dummy("z"), {name: sympy.Dummy(name, real=True) for name in parameter_names(model)}
    instance, parameters = unchecked_instance(model, symbols), list(symbols.values())
    return (
        sympy.lambdify([z, *parameters], instance.cumulant(z), ["scipy", "numpy"]),
        sympy.lambdify(parameters, instance.strip(), ["scipy", "numpy"]),
    )
