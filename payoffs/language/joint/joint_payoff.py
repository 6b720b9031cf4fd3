"""A payoff of two prices. A pair of `Powers` stands for the product of those powers of the two."""

from dataclasses import dataclass

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.catalogue import ARGUMENTS
from payoffs.language.payoff import Payoff

Powers = tuple[sympy.Expr, sympy.Expr]
Prices = tuple[sympy.Symbol, sympy.Symbol]


@dataclass(frozen=True)
class PayoffLine:
    """tilt · payoff(direction): all its monomials lie on one line in the plane of the powers."""

    expression: sympy.Expr
    tilt: Powers
    direction: Powers
    payoff: Payoff


@dataclass(frozen=True)
class Boundary:
    """Where a sum of two or three monomials, each a coefficient and its powers, changes its sign."""

    monomials: tuple[tuple[sympy.Expr, Powers], ...]


@dataclass(frozen=True)
class Region:
    """Where `when` holds: coefficient·powers, if the sum of each boundary has the sign that stands beside it.

    There are at most two boundaries of two monomials, or one of three.
    """

    coefficient: sympy.Expr
    powers: Powers
    sides: tuple[tuple[Boundary, int], ...]
    when: Boolean


@dataclass(frozen=True)
class JointPayoff:
    """lines + regions, which equals `expression` wherever the parameters meet `requirements`.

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
        return tuple(dict.fromkeys(boundary for region in self.regions for boundary, _ in region.sides))


def price_monomial(prices: tuple[sympy.Expr, sympy.Expr], powers: Powers) -> sympy.Expr:
    return sympy.Mul(*(price**power for price, power in zip(prices, powers, strict=True)))


def shifted_powers(start: Powers, direction: Powers, distance: sympy.Expr | int = 1) -> Powers:
    """The powers of start · direction^distance."""
    return sympy.expand(start[0] + distance * direction[0]), sympy.expand(start[1] + distance * direction[1])
