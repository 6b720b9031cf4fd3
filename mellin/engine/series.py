"""The residue series of an integral in one cone, as the record that a derivation hands on."""

from dataclasses import dataclass, field

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integral import Integral
from mellin.engine.poles.pole_records import Cone, Family


@dataclass(frozen=True)
class ResidueSeries:
    """The sum of the residues of `integral` in one cone, symbolic in every parameter.

    `assumptions` are the conditions under which these are the residues: the sides of poles, the signs of
    slopes, and that no expression in `resonances` is an integer.

    `vanished` are families whose residues are 0 only because arguments are tied or fixed, like log(x)·xⁿ at
    x = 1. They add nothing where they would converge, and elsewhere the series is not the integral.

    If the integrand is a sum of products, `parts` has the series of each.
    """

    integral: Integral = field(repr=False)
    cone: Cone
    families: tuple[Family, ...]
    assumptions: tuple[Boolean, ...]
    resonances: tuple[sympy.Expr, ...]
    vanished: tuple[Family, ...] = field(default=(), repr=False)
    parts: tuple["ResidueSeries", ...] = field(default=(), repr=False)

    @property
    def asymptotic(self) -> bool:
        """Whether the series diverges everywhere, and is only an asymptotic expansion."""
        return self.cone.asymptotic
