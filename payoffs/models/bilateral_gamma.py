"""The bilateral Gamma model: the difference of two Gamma processes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from payoffs.models.base import Density, Expression, Model


@dataclass(frozen=True)
class BilateralGamma(Model):
    """The difference of two independent Gamma processes.

    Upward jumps of size x arrive at the rate C_plus·exp(-M·x)/x, and downward ones at the rate
    C_minus·exp(-G·x)/x. The cumulant is -C_plus·log(1 - z/M) - C_minus·log(1 + z/G).
    """

    C_plus: Any
    C_minus: Any
    G: Any
    M: Any

    typical: ClassVar = {"C_plus": (1, 8), "C_minus": (2, 7), "G": (8, 21), "M": (13, 44)}

    def domain(self) -> Mapping[str, Any]:
        return {
            "C_plus > 0": self.C_plus > 0,
            "C_minus > 0": self.C_minus > 0,
            "G > 0": self.G > 0,
            "M > 1": self.M > 1,
        }

    def cumulant(self, z: Expression) -> Expression:
        from sympy import log

        return -self.C_plus * log(1 - z / self.M) - self.C_minus * log(1 + z / self.G)

    def strip(self) -> tuple[Any, Any]:
        return -self.G, self.M

    def slope_bound(self, z: Expression, y: Expression) -> tuple[Any, Any]:
        return -(self.C_plus + self.C_minus) / z, (self.C_plus * self.M + self.C_minus * self.G) / y**2

    def density(self, x: Expression, tau: Expression) -> Density:
        from sympy import Symbol, gamma

        from mellin import MellinBarnes

        s = Symbol("s_1")
        a, b, total = (Symbol(name, positive=True) for name in ("a", "b", "Lambda"))

        def side(own: Expression, other: Expression) -> MellinBarnes:
            """One side, from the shapes of the process that jumps towards it and of the other one.

            The integral is exp(-Λx) times Tricomi's function U(other, a + b, Λx).
            """
            tricomi = gamma(s) * gamma(s + 1 - a - b) / gamma(s + 1 - own) * (total * x) ** -s
            norm = self.M**a * self.G**b / gamma(own)
            # Both Gammas in the numerator have a positive argument on this line.
            return MellinBarnes(norm * x ** (own + other - 1) * tricomi, contour={s: a + b + 1})

        shorthand = {a: self.C_plus * tau, b: self.C_minus * tau, total: self.M + self.G}
        return Density(side(a, b), side(b, a), tilt=self.G, shorthand=shorthand, left_tilt=-self.M)
