"""The record of a payoff: the function that it is near S = 0, plus a jump at each level.

The record of a payoff of two prices: a sum of lines and regions.
"""

from dataclasses import dataclass
from enum import Enum

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.catalogue import ARGUMENTS

S = sympy.Symbol("S", positive=True)
"""The price at maturity."""


@dataclass(frozen=True)
class PowerTerm:
    """The term coefficient · S^power · log(S/reference)^logs, with the `reference` of its payoff."""

    coefficient: sympy.Expr
    power: sympy.Expr
    logs: int


@dataclass(frozen=True)
class Breakpoint:
    """One step: where the parameters meet `when`, the payoff gains the sum of `jump` for S > level.

    A level of zero or less is below every price. Wherever `when` holds, the level is a real number.
    """

    level: sympy.Expr
    jump: tuple[PowerTerm, ...]
    when: Boolean = sympy.true


@dataclass(frozen=True)
class LogPower:
    """The term coefficient · S^power · max(side · log(S/level), 0)^exponent, paid where `when` holds.

    The exponent is positive, and need not be whole. The side is 1 above the level and -1 below it.
    """

    coefficient: sympy.Expr
    power: sympy.Expr
    level: sympy.Expr
    side: int
    exponent: sympy.Expr
    when: Boolean = sympy.true


class CurveProfile(Enum):
    """The functions of x > 0 that curved payoffs are made of.

    The Mellin transform of each is a ratio of Gamma functions.
    """

    BINOMIAL = "(1 + x)^g"
    CUT_OFF = "max(1 - x, 0)^g"
    EXPONENTIAL = "exp(-x)"
    LOGARITHM = "log(1 + x)/x"


@dataclass(frozen=True)
class Curve:
    """The term coefficient · S^power · profile(x), paid where `when` holds.

    Here x = (S/level)^slope, and `exponent` is the g of the profile.
    """

    coefficient: sympy.Expr
    power: sympy.Expr
    level: sympy.Expr
    slope: sympy.Expr
    profile: CurveProfile
    exponent: sympy.Expr
    when: Boolean = sympy.true


@dataclass(frozen=True)
class Payoff:
    """A payoff as base + steps + log_powers + curves, which equals `expression` away from the levels.

    That holds for all real values of the parameters that meet `requirements`, whatever the order of the
    levels. The base has one term for each pair of `power` and `logs`, and its coefficients may be `Piecewise`
    in the parameters. Those of the steps are not.

    `name` is that of a built-in payoff, and None for any other. `reference` is the price from which the
    logarithms of the terms are measured: the K of the first log(S/K) in the expression, or else 1.
    """

    name: str | None
    expression: sympy.Expr
    parameters: tuple[sympy.Symbol, ...]
    requirements: tuple[Boolean, ...]
    reference: sympy.Expr
    base: tuple[PowerTerm, ...]
    steps: tuple[Breakpoint, ...]
    log_powers: tuple[LogPower, ...] = ()
    curves: tuple[Curve, ...] = ()

    def keyword(self, letter: str) -> str:
        """The keyword under which a parameter is passed: `strike` for the K of a built-in payoff."""
        return ARGUMENTS.get(letter, letter) if self.name else letter


Powers = tuple[sympy.Expr, sympy.Expr]
"""The exponents (p, q) of a monomial in the two prices, such as S1^p·S2^q."""

Prices = tuple[sympy.Symbol, sympy.Symbol]
"""The two prices at maturity on which a payoff depends."""

S1, S2, A = (sympy.Symbol(name, positive=True) for name in ("S1", "S2", "A"))
"""The prices of two assets, and the geometric average of the price of one."""

ASSETS, LAST_AND_AVERAGE = (S1, S2), (S, A)
"""The two pairs of prices that a payoff can have."""


@dataclass(frozen=True)
class PayoffLine:
    """A part that reduces to one price: the monomial `tilt`, times `payoff` of the monomial `direction`.

    For max(S1 - S2, 0), the tilt is S2, the direction is S1/S2 and the payoff is max(S - 1, 0). The part is
    called a line because the exponents of all its monomials lie on one: tilt + t·direction. `expression` is
    the part in the two prices.
    """

    expression: sympy.Expr
    tilt: Powers
    direction: Powers
    payoff: Payoff


@dataclass(frozen=True)
class Boundary:
    """The curve in the plane of the two prices on which a sum of two or three monomials is zero.

    Each monomial is a coefficient and its powers.
    """

    monomials: tuple[tuple[sympy.Expr, Powers], ...]


@dataclass(frozen=True)
class Region:
    """A part that pays one monomial, `coefficient` times `powers`, on a region of the plane.

    The region is where the sum of each boundary in `sides` has the sign, 1 or -1, that is paired with it.
    There are at most two boundaries of two monomials, or one of three. The part applies only where the
    parameters meet `when`.
    """

    coefficient: sympy.Expr
    powers: Powers
    sides: tuple[tuple[Boundary, int], ...]
    when: Boolean


@dataclass(frozen=True)
class JointPayoff:
    """A payoff as lines + regions, which equals `expression` wherever the parameters meet `requirements`.

    `remainder` is the part of the expression that the regions add up to.
    """

    name: str | None
    expression: sympy.Expr
    prices: Prices
    parameters: tuple[sympy.Symbol, ...]
    requirements: tuple[Boolean, ...]
    lines: tuple[PayoffLine, ...]
    regions: tuple[Region, ...] = ()
    remainder: sympy.Expr = sympy.S.Zero

    def keyword(self, letter: str) -> str:
        """The keyword under which a parameter is passed: `strike` for the K of a built-in payoff."""
        return ARGUMENTS.get(letter, letter) if self.name else letter

    @property
    def boundaries(self) -> tuple[Boundary, ...]:
        """The distinct boundaries of all the regions."""
        return tuple(dict.fromkeys(boundary for region in self.regions for boundary, _ in region.sides))


def price_monomial(prices: tuple[sympy.Expr, sympy.Expr], powers: Powers) -> sympy.Expr:
    """The product of the two prices, each to its power."""
    return sympy.Mul(*(price**power for price, power in zip(prices, powers, strict=True)))


def shifted_powers(start: Powers, direction: Powers, distance: sympy.Expr | int = 1) -> Powers:
    """The powers of start · direction^distance."""
    return sympy.expand(start[0] + distance * direction[0]), sympy.expand(start[1] + distance * direction[1])
