"""Heston's model, as an example of a model of your own whose law depends on the maturity.

    mellin price european_call --model examples/heston.py:Heston --spot 100 --strike 100 --maturity 1 \
        --set v0=0.04,kappa=4,theta=0.25,xi=1,rho=-0.5
"""

from dataclasses import dataclass
from typing import ClassVar

from sympy import Expr, exp, log, sqrt

import payoffs


@dataclass(frozen=True)
class Heston(payoffs.Model):
    """The variance starts at `v0`, and reverts to `theta` at the rate `kappa`.

    `xi` is its own volatility, and `rho` its correlation with the price.
    """

    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float

    typical: ClassVar = {
        "v0": (0.01, 0.09),
        "kappa": (0.5, 4),
        "theta": (0.02, 0.1),
        "xi": (0.2, 1.2),
        "rho": (-0.9, -0.1),
    }

    def domain(self) -> dict[str, bool]:
        return {
            "v0 > 0": self.v0 > 0,
            "kappa > 0": self.kappa > 0,
            "theta > 0": self.theta > 0,
            "xi > 0": self.xi > 0,
            "-1 < rho < 1": (self.rho > -1) & (self.rho < 1),
            "kappa > rho*xi": self.kappa > self.rho * self.xi,
        }

    def cumulant(self, z: Expr, tau: Expr) -> Expr:
        # With exp(-d*tau) the logarithm cannot jump (Albrecher, Mayer, Schoutens and Tistaert, 2007).
        b = self.kappa - self.rho * self.xi * z
        d = sqrt(b**2 - self.xi**2 * z * (z - 1))
        # `limit` is (b - d)/xi**2, in a form that does not cancel where xi is small.
        limit = z * (z - 1) / (b + d)
        growth = limit * (1 - exp(-d * tau)) / (2 * d)
        of_mean = self.kappa * self.theta * (limit * tau - 2 * log(1 + self.xi**2 * growth) / self.xi**2)
        return of_mean + self.v0 * (b + d) * growth / (1 + self.xi**2 * growth)

    def strip(self) -> tuple[Expr, Expr]:
        # Here d is real. The true strip is wider, and narrows to this one as the maturity grows.
        middle, scale = self.xi - 2 * self.kappa * self.rho, 2 * self.xi * (1 - self.rho**2)
        radius = sqrt(middle**2 + 4 * self.kappa**2 * (1 - self.rho**2))
        return (middle - radius) / scale, (middle + radius) / scale
