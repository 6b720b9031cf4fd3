"""The Meixner model."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import pi
from typing import Any, ClassVar

from payoffs.models.base import Expression, Model


@dataclass(frozen=True)
class Meixner(Model):
    """A pure jump process whose characteristic function is a power of a hyperbolic secant.

    `alpha` is the scale, `beta` the skew and `delta` the activity of the jumps. The cumulant is
    2δ·log(cos(β/2)/cos((αz + β)/2)).
    """

    alpha: Any
    beta: Any
    delta: Any

    typical: ClassVar = {"alpha": (0.15, 0.6), "beta": (-1.7, 0), "delta": (0.4, 1.4)}

    def domain(self) -> Mapping[str, Any]:
        return {
            "alpha > 0": self.alpha > 0,
            "delta > 0": self.delta > 0,
            "beta > -pi": self.beta > -pi,
            "alpha + beta < pi": self.alpha + self.beta < pi,
        }

    def cumulant(self, z: Expression) -> Expression:
        from sympy import cos, log

        return 2 * self.delta * log(cos(self.beta / 2) / cos((self.alpha * z + self.beta) / 2))

    def strip(self) -> tuple[Any, Any]:
        return (-pi - self.beta) / self.alpha, (pi - self.beta) / self.alpha

    def slope_bound(self, z: Expression, y: Expression) -> tuple[Any, Any]:
        from sympy import I

        return I * self.alpha * self.delta, 2 * self.delta / y
