"""The normal inverse Gaussian model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from payoffs.models.base import Density, Expression, Model, checked_numbers, square_root


@dataclass(frozen=True)
class NormalInverseGaussian(Model):
    """Brownian motion with drift, run on a random clock that is an inverse Gaussian process.

    `alpha` is the rate at which the tails decay, `beta` the skew and `delta` the scale. The cumulant is
    δ·(√(α² - β²) - √(α² - (β + z)²)).
    """

    alpha: Any
    beta: Any
    delta: Any

    typical: ClassVar = {"alpha": (12, 40), "beta": (-7, 4), "delta": (0.2, 2)}

    @classmethod
    def from_clock(cls, sigma: Any, nu: Any, theta: Any = 0) -> NormalInverseGaussian:
        """The model from the volatility `sigma` and the drift `theta` of the Brownian motion.

        `nu` is the variance of the clock after one unit of time.
        """
        sigma, nu, theta = checked_numbers(sigma=sigma, nu=nu, theta=theta, positive=("sigma", "nu"))
        variance = sigma * sigma
        return cls(
            square_root(theta * theta + variance / nu) / variance,
            theta / variance,
            square_root(variance / nu),
        )

    def domain(self) -> Mapping[str, Any]:
        return {
            "alpha > 0": self.alpha > 0,
            "delta > 0": self.delta > 0,
            "beta > -alpha": self.beta > -self.alpha,
            "beta + 1 < alpha": self.beta + 1 < self.alpha,
        }

    def cumulant(self, z: Expression) -> Expression:
        # δ(root(0) - root(z)), written so that nothing cancels near the Gaussian limit.
        return self.delta * z * (2 * self.beta + z) / (self._root(0) + self._root(z))

    def strip(self) -> tuple[Any, Any]:
        return -self.alpha - self.beta, self.alpha - self.beta

    def slope_bound(self, z: Expression, y: Expression) -> tuple[Any, Any]:
        from sympy import I

        return I * self.delta, self.delta * self.alpha**2 / y**2

    def density(self, x: Expression, tau: Expression) -> Density:
        from sympy import Symbol, exp, pi

        from mellin import MellinBarnes
        from mellin.engine import pairs

        s, u = Symbol("s_1"), Symbol("u")
        delta_tau, gamma = Symbol("delta_tau", positive=True), Symbol("gamma", positive=True)
        # K₁(αρ)/ρ with ρ = δτ·√(1 + (x/δτ)²): one fold for K₁, and one for the power of the root.
        bessel = pairs.bessel_k(1, self.alpha * delta_tau, u)
        root = pairs.binomial((x / delta_tau) ** 2, (u + 1) / 2, s / 2) / 2
        even = MellinBarnes(self.alpha * exp(gamma * delta_tau) / pi * bessel * root, contour={s: 1, u: 2})
        even = pairs.recognise_bessel(even, u)
        shorthand = {delta_tau: self.delta * tau, gamma: self._root(0)}
        return Density(right=even, left=even, tilt=self.beta, shorthand=shorthand)

    def _root(self, z: Any) -> Expression:
        """√(α² - (β + z)²)."""
        from sympy import sqrt

        return sqrt((self.alpha - self.beta - z) * (self.alpha + self.beta + z))
