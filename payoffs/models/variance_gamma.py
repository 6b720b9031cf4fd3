"""The Variance Gamma model, with and without drift, and the Sato process that has its law."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mellin.runtime.errors import InputError
from payoffs.models.base import Density, Expression, Model, checked_numbers, square_root


@dataclass(frozen=True)
class VarianceGamma(Model):
    """Brownian motion with drift, run on a random clock that is a Gamma process.

    `sigma` is the volatility and `theta` the drift of the Brownian motion. `nu` is the variance of the clock
    after one unit of time. The cumulant is -log(1 - θνz - σ²νz²/2)/ν.
    """

    sigma: Any
    nu: Any
    theta: Any = 0

    typical: ClassVar = {"sigma": (0.1, 0.45), "nu": (0.1, 0.9), "theta": (-0.35, 0.15)}

    @classmethod
    def from_cgm(cls, C: Any, G: Any, M: Any) -> VarianceGamma:
        """The model whose jumps of size x arrive at the rate C·exp(-M·x)/x upward.

        Downward they arrive at the rate C·exp(-G·x)/x.
        """
        c, g, m = checked_numbers(C=C, G=G, M=M, positive=("C", "G", "M"))
        if np.any(m <= 1):
            raise InputError(f"need M > 1, but M = {float(np.min(m)):g}")
        return cls(square_root(2 * c / (g * m)), 1 / c, c * (1 / m - 1 / g))

    def domain(self) -> Mapping[str, Any]:
        return {
            "sigma > 0": self.sigma > 0,
            "nu > 0": self.nu > 0,
            "1 - theta*nu - sigma**2*nu/2 > 0": _moment_base(self.sigma, self.nu, self.theta, 1) > 0,
        }

    def cumulant(self, z: Expression) -> Expression:
        from sympy import log

        return -log(_moment_base(self.sigma, self.nu, self.theta, z)) / self.nu

    def strip(self) -> tuple[Any, Any]:
        return _strip(self.sigma, self.nu, self.theta)

    def slope_bound(self, z: Expression, y: Expression) -> tuple[Any, Any]:
        return _slope_bound(self.nu, self.strip(), z, y)

    def density(self, x: Expression, tau: Expression) -> Density:
        return _density(x, self.sigma, self.nu, self.theta, tau)


@dataclass(frozen=True)
class SatoVarianceGamma(Model):
    """The self-similar process with independent increments whose law at the maturity 1 is Variance Gamma.

    At the maturity τ, X is τ^hurst times a variable of that law (Carr, Geman, Madan and Yor, "Self-
    decomposability and option pricing", 2007). So the smile keeps its shape as τ grows, where that of a Lévy
    process flattens. A price needs 1 - θν·τ^H - σ²ν·τ^(2H)/2 > 0, which may fail at long maturities.
    """

    sigma: Any
    nu: Any
    theta: Any
    hurst: Any

    typical: ClassVar = {**VarianceGamma.typical, "hurst": (0.35, 0.75)}

    def domain(self) -> Mapping[str, Any]:
        return {"sigma > 0": self.sigma > 0, "nu > 0": self.nu > 0, "hurst > 0": self.hurst > 0}

    def cumulant(self, z: Expression, tau: Expression) -> Expression:
        from sympy import log

        return -log(_moment_base(self.sigma, self.nu, self.theta, tau**self.hurst * z)) / self.nu

    def strip(self, tau: Expression) -> tuple[Any, Any]:
        lower, upper = _strip(self.sigma, self.nu, self.theta)
        return lower / tau**self.hurst, upper / tau**self.hurst

    def slope_bound(self, z: Expression, y: Expression, tau: Expression) -> tuple[Any, Any]:
        return _slope_bound(self.nu, self.strip(tau), z, y)

    def density(self, x: Expression, tau: Expression) -> Density:
        scale = tau**self.hurst
        return _density(x, scale * self.sigma, self.nu, scale * self.theta, 1)


@dataclass(frozen=True)
class SymmetricVarianceGamma(Model):
    """Variance Gamma without drift, with the volatility `sigma` and the clock's variance `nu`."""

    sigma: Any
    nu: Any

    typical: ClassVar = {"sigma": (0.1, 0.45), "nu": (0.1, 0.9)}

    def domain(self) -> Mapping[str, Any]:
        return {
            "sigma > 0": self.sigma > 0,
            "nu > 0": self.nu > 0,
            "1 - sigma**2*nu/2 > 0": _moment_base(self.sigma, self.nu, 0, 1) > 0,
        }

    def cumulant(self, z: Expression) -> Expression:
        from sympy import log

        return -log(_moment_base(self.sigma, self.nu, 0, z)) / self.nu

    def strip(self) -> tuple[Any, Any]:
        from sympy import sqrt

        edge = sqrt(2 / self.nu) / self.sigma
        return -edge, edge

    def slope_bound(self, z: Expression, y: Expression) -> tuple[Any, Any]:
        return _slope_bound(self.nu, self.strip(), z, y)

    def density(self, x: Expression, tau: Expression) -> Density:
        alpha, sigma_nu, shorthand = _shorthand(self.sigma, self.nu, tau)
        even = _bessel_part(x, alpha, sigma_nu, 1 / sigma_nu)
        return Density(right=even, left=even, shorthand=shorthand)


def _moment_base(sigma: Any, nu: Any, theta: Any, z: Any) -> Any:
    """1 - θνz - σ²νz²/2. At the time τ, E[exp(z·X)] is this to the power -τ/ν."""
    return 1 - theta * nu * z - sigma * sigma * nu * z * z / 2


def _strip(sigma: Any, nu: Any, theta: Any) -> tuple[Any, Any]:
    """The zeros of `_moment_base`."""
    from sympy import sqrt

    root = sqrt(theta**2 + 2 * sigma**2 / nu)
    return -(root + theta) / sigma**2, (root - theta) / sigma**2


def _density(x: Any, sigma: Any, nu: Any, theta: Any, tau: Any) -> Density:
    """The density of the Variance Gamma process at the time tau."""
    from sympy import Symbol, sqrt

    alpha, sigma_nu, shorthand = _shorthand(sigma, nu, tau)
    # q is the paper's name, and that in generated code. It is printed as ζ, since q is the dividend too.
    theta_sigma, q = Symbol("theta_sigma", real=True), Symbol("q", positive=True)
    shorthand |= {theta_sigma: theta / sigma**2, q: (1 / sigma_nu**2 + theta_sigma**2) / 4}
    even = _bessel_part(x, alpha, sigma_nu, 2 * sqrt(q))
    return Density(right=even, left=even, tilt=theta_sigma, shorthand=shorthand)


def _slope_bound(nu: Any, strip: tuple[Any, Any], z: Any, y: Any) -> tuple[Any, Any]:
    """The leading term of ψ′(z) for a large y = Im z, and a bound on the rest, for `enclose`.

    ψ′(z) = (1/(upper - z) + 1/(lower - z))/ν with the ends of the strip, and |1/(t - z) + 1/z| ≤ |t|/y².
    """
    lower, upper = strip
    return -2 / (nu * z), (upper - lower) / (nu * y**2)


def _shorthand(sigma: Any, nu: Any, tau: Any) -> tuple[Any, Any, dict[Any, Any]]:
    """The paper's symbols α = τ/ν - 1/2 and σ_ν = σ·√(ν/2), and their definitions."""
    from sympy import S, Symbol, sqrt

    alpha, sigma_nu = Symbol("alpha", real=True), Symbol("sigma_nu", positive=True)
    return alpha, sigma_nu, {alpha: tau / nu - S.Half, sigma_nu: sigma * sqrt(nu / 2)}


def _bessel_part(x: Any, alpha: Any, sigma_nu: Any, decay: Any) -> Any:
    """The even factor of the density, x^α K_α(decay·x) with its normalisation."""
    from sympy import S, Symbol, gamma, pi, sqrt

    from mellin import MellinBarnes
    from mellin.engine import pairs

    s = Symbol("s_1")
    norm = 1 / (sqrt(pi) * gamma(alpha + S.Half) * sigma_nu ** (2 * alpha + 1) * (2 * decay) ** alpha)
    # The contour needs Re s > |α|. Since α > -1/2, α + 2 is such a point for every α.
    return MellinBarnes(norm * x**alpha * pairs.bessel_k(alpha, decay * x, s), contour={s: alpha + 2})
