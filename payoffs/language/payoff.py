"""The records of a payoff: a base plus steps for one price, and lines plus regions for two."""

from dataclasses import dataclass, field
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
    """A step: where the parameters meet `when`, the payoff gains the sum of `jump` for S > level.

    The call has the level K and the jump S - K. So the jump is a function of S, which may be 0 at the level.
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
class _AnyPayoff:
    """`name` is that of a built-in payoff, and None for any other."""

    name: str | None
    expression: sympy.Expr

    def keyword(self, letter: str) -> str:
        """The keyword under which a parameter is passed: `strike` for the K of a built-in payoff."""
        return ARGUMENTS.get(letter, letter) if self.name else letter


@dataclass(frozen=True)
class Payoff(_AnyPayoff):
    """A payoff as base + steps + log_powers + curves, which equals `expression` away from the levels.

    That holds for all real values of the parameters that meet `requirements`, whatever the order of the
    levels. The base has one term for each pair of `power` and `logs`, and its coefficients may be `Piecewise`
    in the parameters. Those of the steps are not.

    `reference` is the price from which the logarithms of the terms are measured: the K of the first log(S/K)
    in the expression, or else 1. `typed` is the text that it was read from, if there was one.
    """

    parameters: tuple[sympy.Symbol, ...]
    requirements: tuple[Boolean, ...]
    reference: sympy.Expr
    base: tuple[PowerTerm, ...]
    steps: tuple[Breakpoint, ...]
    log_powers: tuple[LogPower, ...] = ()
    curves: tuple[Curve, ...] = ()
    typed: str = field(default="", compare=False)


Powers = tuple[sympy.Expr, sympy.Expr]
"""The exponents (p, q) of a monomial in the two prices, such as S1^p·S2^q."""

# The powers of the monomials 1, S1 and S2.
NO_PRICE: Powers = sympy.S.Zero, sympy.S.Zero
FIRST_PRICE: Powers = sympy.S.One, sympy.S.Zero
SECOND_PRICE: Powers = sympy.S.Zero, sympy.S.One

Prices = tuple[sympy.Symbol, sympy.Symbol]
"""The two prices at maturity on which a payoff depends."""

S1, S2, A = (sympy.Symbol(name, positive=True) for name in ("S1", "S2", "A"))
"""The prices of two assets, and the geometric average of the price of one."""

ASSETS, LAST_AND_AVERAGE = (S1, S2), (S, A)
"""The two pairs of prices that a payoff can have."""


@dataclass(frozen=True)
class PayoffLine:
    """A part that pays N·f(U), where the numeraire N and the underlying U are monomials in the two prices.

    `tilt` has the powers of N, `direction` those of U, and `payoff` is f. For max(S1 - S2, 0), N is S2, U is
    S1/S2 and f is max(S - 1, 0). The part is called a line because the powers of all its monomials lie on
    one: tilt + t·direction. `expression` is the part in the two prices.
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
    """A term that pays one monomial, `coefficient` times `powers`, on a region of the plane.

    The region is where the sum of each boundary in `sides` has the sign, 1 or -1, that is paired with it.
    There are at most two boundaries of two monomials, or one of three. The term applies only where the
    parameters meet `when`.
    """

    coefficient: sympy.Expr
    powers: Powers
    sides: tuple[tuple[Boundary, int], ...]
    when: Boolean


@dataclass(frozen=True)
class JointPayoff(_AnyPayoff):
    """A payoff as lines + regions, which equals `expression` wherever the parameters meet `requirements`.

    `remainder` is what the regions add up to. They are priced together, as one part.
    """

    prices: Prices
    parameters: tuple[sympy.Symbol, ...]
    requirements: tuple[Boolean, ...]
    lines: tuple[PayoffLine, ...]
    regions: tuple[Region, ...] = ()
    remainder: sympy.Expr = sympy.S.Zero

    @property
    def boundaries(self) -> tuple[Boundary, ...]:
        return tuple(dict.fromkeys(boundary for region in self.regions for boundary, _ in region.sides))


def price_monomial(prices: tuple[sympy.Expr, sympy.Expr], powers: Powers) -> sympy.Expr:
    return sympy.Mul(*(price**power for price, power in zip(prices, powers, strict=True)))


def shifted_powers(start: Powers, direction: Powers, distance: sympy.Expr | int = 1) -> Powers:
    """start + distance·direction."""
    return sympy.expand(start[0] + distance * direction[0]), sympy.expand(start[1] + distance * direction[1])
