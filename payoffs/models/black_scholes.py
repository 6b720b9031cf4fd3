"""The Black-Scholes model: Brownian motion."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any, ClassVar

from payoffs.models.base import Density, Expression, Model


@dataclass(frozen=True)
class BlackScholes(Model):
    """Brownian motion with the volatility `sigma`. Its cumulant is σ²z²/2."""

    sigma: Any

    typical: ClassVar = {"sigma": (0.05, 0.7)}

    def domain(self) -> Mapping[str, Any]:
        return {"sigma > 0": self.sigma > 0}

    def cumulant(self, z: Expression) -> Expression:
        return self.sigma**2 * z**2 / 2

    def strip(self) -> tuple[Any, Any]:
        return -inf, inf

    def slope_bound(self, z: Expression, y: Expression) -> tuple[Any, Any]:
        return self.sigma**2 * z, 0

    def density(self, x: Expression, tau: Expression) -> Density:
        from sympy import Symbol, sqrt

        return normal_density(x, Symbol("sigma_tau", positive=True), self.sigma * sqrt(tau))


def normal_density(x: Expression, deviation: Expression, meaning: Expression) -> Density:
    """The normal density with the mean 0. The symbol `deviation` is shorthand for `meaning`."""
    from sympy import Symbol, pi, sqrt

    from mellin import MellinBarnes
    from mellin.engine import pairs

    s = Symbol("s_1")
    gaussian = pairs.exponential(x**2 / (2 * deviation**2), s / 2) / 2
    even = MellinBarnes(gaussian / (sqrt(2 * pi) * deviation), contour={s: 1})
    return Density(right=even, left=even, shorthand={deviation: meaning})
