"""The finite-moment log-stable model."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any, ClassVar

from payoffs.models.base import Density, Expression, Model


@dataclass(frozen=True)
class FiniteMomentLogStable(Model):
    """A stable process that jumps only downward, with the scale `sigma` and the index `alpha`.

    The cumulant is -(σz)^α/cos(πα/2). The left tail is a power law, so the price has all its positive moments
    and no negative one.
    """

    sigma: Any
    alpha: Any

    typical: ClassVar = {"sigma": (0.08, 0.3), "alpha": (1.45, 1.95)}

    def domain(self) -> Mapping[str, Any]:
        return {"sigma > 0": self.sigma > 0, "alpha > 1": self.alpha > 1, "alpha <= 2": self.alpha <= 2}

    def cumulant(self, z: Expression) -> Expression:
        from sympy import cos, pi

        return -((self.sigma * z) ** self.alpha) / cos(pi * self.alpha / 2)

    def strip(self) -> tuple[Any, Any]:
        return 0, inf

    def slope_bound(self, z: Expression, y: Expression) -> tuple[Any, Any]:
        from sympy import cos, pi

        return -self.alpha * self.sigma**self.alpha * z ** (self.alpha - 1) / cos(pi * self.alpha / 2), 0

    def density(self, x: Expression, tau: Expression) -> Density:
        from sympy import Symbol, cos, gamma, pi

        from mellin import MellinBarnes

        s, scale = Symbol("s_1"), Symbol("sigma_alpha", positive=True)
        # On the right the density is a Wright function. That is entire, so its series holds on the left too.
        wright = gamma(s) / gamma(1 + (s - 1) / self.alpha) * (x / scale) ** -s
        right = MellinBarnes(wright / (self.alpha * scale), contour={s: 1})
        meaning = self.sigma * (tau / cos(pi * (1 - self.alpha / 2))) ** (1 / self.alpha)
        return Density(right, shorthand={scale: meaning})
