"""Jump diffusions: Brownian motion, with jumps at the times of a Poisson process."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any, ClassVar

from payoffs.models.base import Expression, Model


@dataclass(frozen=True)
class Merton(Model):
    """Merton's jump diffusion: Brownian motion with the volatility `sigma`, plus normal jumps.

    There are `intensity` jumps a year on average. Each adds to the logarithm of the price a normal variable
    with the mean `jump_mean` and the standard deviation `jump_std`.
    """

    sigma: Any
    intensity: Any
    jump_mean: Any
    jump_std: Any

    typical: ClassVar = {
        "sigma": (0.1, 0.3),
        "intensity": (0.2, 2),
        "jump_mean": (-0.25, 0.05),
        "jump_std": (0.1, 0.3),
    }

    def domain(self) -> Mapping[str, Any]:
        return {
            "sigma > 0": self.sigma > 0,
            "intensity >= 0": self.intensity >= 0,
            "jump_std >= 0": self.jump_std >= 0,
        }

    def cumulant(self, z: Expression) -> Expression:
        from sympy import exp

        jumps = exp(self.jump_mean * z + self.jump_std**2 * z**2 / 2) - 1
        return self.sigma**2 * z**2 / 2 + self.intensity * jumps

    def strip(self) -> tuple[Any, Any]:
        return -inf, inf

    def slope_bound(self, z: Expression, y: Expression) -> tuple[Any, Any]:
        from sympy import exp

        mean, std = self.jump_mean, self.jump_std
        return self.sigma**2 * z, self.intensity * (abs(mean) + 2 * std) * exp(mean**2 / (2 * std**2))


@dataclass(frozen=True)
class Kou(Model):
    """Kou's jump diffusion: Brownian motion with the volatility `sigma`, plus exponential jumps.

    There are `intensity` jumps a year on average, and each is upward with the probability `p_up`. The size of
    a jump in the logarithm of the price is exponential, with the mean 1/`eta_up` upward and 1/`eta_down`
    downward.
    """

    sigma: Any
    intensity: Any
    p_up: Any
    eta_up: Any
    eta_down: Any

    typical: ClassVar = {
        "sigma": (0.1, 0.25),
        "intensity": (0.3, 3.5),
        "p_up": (0.25, 0.6),
        "eta_up": (9, 40),
        "eta_down": (4, 20),
    }

    def domain(self) -> Mapping[str, Any]:
        return {
            "sigma > 0": self.sigma > 0,
            "intensity >= 0": self.intensity >= 0,
            "p_up >= 0": self.p_up >= 0,
            "p_up <= 1": self.p_up <= 1,
            "eta_up > 1": self.eta_up > 1,
            "eta_down > 0": self.eta_down > 0,
        }

    def cumulant(self, z: Expression) -> Expression:
        # The usual p·η₊/(η₊ - z) + (1 - p)·η₋/(η₋ + z) - 1, with the 1 taken off each fraction.
        jumps = self.p_up / (self.eta_up - z) - (1 - self.p_up) / (self.eta_down + z)
        return self.sigma**2 * z**2 / 2 + self.intensity * z * jumps

    def strip(self) -> tuple[Any, Any]:
        return -self.eta_down, self.eta_up

    def slope_bound(self, z: Expression, y: Expression) -> tuple[Any, Any]:
        rates = self.p_up * self.eta_up + (1 - self.p_up) * self.eta_down
        return self.sigma**2 * z, self.intensity * rates / y**2
