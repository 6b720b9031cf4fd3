"""Models of two prices at maturity: two assets, or one asset and its geometric average."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mellin.runtime.errors import InputError
from payoffs.models.base import Model, Parameters, is_levy
from payoffs.models.black_scholes import BlackScholes
from payoffs.models.variance_gamma import VarianceGamma

_MAX_FIXINGS = 10_000
"""The most fixings of an average. The work of a price grows with their number.

The figure is arbitrary: 40 years of daily fixings. Beyond it the continuous average is a close substitute.
"""


@dataclass(frozen=True)
class GeometricAverage:
    """The geometric average A of an asset under `model`, over evenly spaced dates up to maturity.

    `fixings` is the number of dates, or None for the continuous average. An array of fixings broadcasts in
    prices and Greeks. A built-in payoff pays on A. A typed one may use A and the last price S. For `derive`
    and `verify` the model may be a class.
    """

    model: Any
    fixings: Any = None

    def __post_init__(self) -> None:
        if not issubclass(kind := self.model if isinstance(self.model, type) else type(self.model), Model):
            raise InputError(f"an average needs a model of one asset, not {_name_of(self.model)}")
        if not is_levy(kind):
            raise InputError(
                f"an average needs independent, stationary increments, but {kind.__name__} is no Lévy "
                "process: it states only its law at each maturity"
            )
        object.__setattr__(self, "fixings", _checked_fixings(self.fixings))


def _name_of(model: Any) -> str:
    """What to call, in a message, something that was given as a model."""
    return type(model).__name__ if isinstance(model, Parameters | GeometricAverage) else f"{model!r:.60}"


def _checked_fixings(fixings: Any) -> Any:
    """The fixings as an int, None or NaN. An array becomes nested tuples of those, which are immutable."""
    fixings = fixings.tolist() if hasattr(fixings, "tolist") else fixings
    if isinstance(fixings, list | tuple | range):
        counts = tuple(map(_checked_fixings, fixings))
        if len({np.shape(count) for count in counts}) > 1:
            raise InputError("fixings must be a number or a rectangular array of numbers")
        return counts
    is_number = isinstance(fixings, numbers.Real) and not isinstance(fixings, bool)
    if fixings is None or (is_number and fixings != fixings):
        return fixings
    if not is_number or fixings % 1 != 0:
        raise InputError(f"fixings must be a whole number or None, not {fixings!r:.60}")
    if not 1 <= fixings <= _MAX_FIXINGS:
        raise InputError(f"fixings must be between 1 and {_MAX_FIXINGS:,}, not {fixings}")
    return int(fixings)


def has_one_schedule(model: Any) -> bool:
    """False for an average whose fixings are an array or NaN, and True for every other model."""
    return not isinstance(model, GeometricAverage) or isinstance(model.fixings, int | None)


@dataclass(frozen=True)
class TwoAssets(Parameters):
    """The base of the models of two assets, in which Xᵢ = θᵢ·G + σᵢ·Wᵢ(G).

    The Brownian motions Wᵢ have the correlation ρ. They run on one clock G, a Gamma process with the variance
    ν after one unit of time. With ν = 0 the clock is time itself.

    Any linear combination of X₁ and X₂ follows the model `marginal`. That stays true when powers of the two
    prices are taken as the numeraire.
    """

    sigma1: Any
    sigma2: Any

    marginal: ClassVar[type[Model]]

    def domain(self: Any) -> Mapping[str, Any]:
        return {
            "sigma1 > 0": self.sigma1 > 0,
            "sigma2 > 0": self.sigma2 > 0,
            "rho > -1": self.rho > -1,
            "rho < 1": self.rho < 1,
        }


@dataclass(frozen=True)
class BivariateBlackScholes(TwoAssets):
    """Two Brownian motions with the volatilities `sigma1` and `sigma2` and the correlation `rho`."""

    rho: Any

    nu: ClassVar = 0
    theta1: ClassVar = 0
    theta2: ClassVar = 0
    marginal: ClassVar = BlackScholes
    typical: ClassVar = {"sigma1": (0.1, 0.4), "sigma2": (0.1, 0.5), "rho": (-0.7, 0.9)}


@dataclass(frozen=True)
class BivariateVarianceGamma(TwoAssets):
    """Two Variance Gamma processes on one Gamma clock, whose variance is `nu`.

    The Brownian motions have the volatilities `sigma1` and `sigma2`, the correlation `rho`, and the drifts
    `theta1` and `theta2`.
    """

    nu: Any
    rho: Any
    theta1: Any = 0
    theta2: Any = 0

    marginal: ClassVar = VarianceGamma
    typical: ClassVar = {
        **BivariateBlackScholes.typical,
        "nu": (0.1, 0.7),
        "theta1": (-0.25, 0.05),
        "theta2": (-0.2, 0.1),
    }

    def domain(self) -> Mapping[str, Any]:
        return {
            **super().domain(),
            "nu > 0": self.nu > 0,
            "1 - theta1*nu - sigma1**2*nu/2 > 0": moment_base(self, 1, 0) > 0,
            "1 - theta2*nu - sigma2**2*nu/2 > 0": moment_base(self, 0, 1) > 0,
        }


def covariance(model: Any, one: tuple[Any, Any], other: tuple[Any, Any]) -> Any:
    """The covariance of two linear combinations of σ₁·W₁ and σ₂·W₂, per unit of the clock.

    It is written so that a variance is a sum of two terms that are not negative, and nothing cancels as |ρ|
    nears 1.
    """
    first, second = (a * model.sigma1 + b * model.rho * model.sigma2 for a, b in (one, other))
    return first * second + one[1] * other[1] * model.sigma2**2 * (1 - model.rho) * (1 + model.rho)


def brownian_cumulant(model: Any, z1: Any, z2: Any) -> Any:
    """The cumulant at (z1, z2) of the two Brownian motions with their drifts, per unit of the clock."""
    squares = (z1 * model.sigma1) ** 2 + (z2 * model.sigma2) ** 2
    drift = z1 * model.theta1 + z2 * model.theta2
    return drift + squares / 2 + z1 * z2 * model.rho * model.sigma1 * model.sigma2


def moment_base(model: Any, z1: Any, z2: Any) -> Any:
    """The number whose power -τ/ν is E[exp(z1·X₁ + z2·X₂)]. That moment is finite where this is positive."""
    return 1 - model.nu * brownian_cumulant(model, z1, z2)


PAIRS: dict[str, type[TwoAssets]] = {
    "bivariate_vg": BivariateVarianceGamma,
    "bivariate_black_scholes": BivariateBlackScholes,
}
"""The built-in models of two assets, by their names on the command line."""

JointKind = type[TwoAssets] | GeometricAverage
"""A model of two prices without values: a class of two assets, or an average of a class."""


def joint_kind(model: Any) -> JointKind | None:
    """The `JointKind` of a model given as an instance, a class or a name, or None if it has one price."""
    if not has_one_schedule(model):
        raise InputError(f"a formula is for one number of fixings, not for {model.fixings!r:.60}")
    if isinstance(model, GeometricAverage):
        return model if isinstance(model.model, type) else GeometricAverage(type(model.model), model.fixings)
    if isinstance(model, str):
        return PAIRS.get(model)
    kind = model if isinstance(model, type) else type(model)
    return kind if issubclass(kind, TwoAssets) else None


def parameter_holder(model: Any) -> Any:
    """The instance or class that has the parameters: the model of an average, or the model itself."""
    return model.model if isinstance(model, GeometricAverage) else model


def kind_in_words(kind: JointKind) -> str:
    """The kind in words, to follow "under" in a title."""
    if not isinstance(kind, GeometricAverage):
        return kind.__name__
    if kind.fixings is None:
        return f"{kind.model.__name__}, with A the continuous geometric average"
    return f"{kind.model.__name__}, with A the geometric average of {kind.fixings} fixings"
