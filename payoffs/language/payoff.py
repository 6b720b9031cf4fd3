"""A payoff as a function near S = 0 plus a jump at each breakpoint."""

from dataclasses import dataclass
from enum import Enum

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.catalogue import ARGUMENTS

S = sympy.Symbol("S", positive=True)
"""The price at maturity."""


@dataclass(frozen=True)
class PowerTerm:
    """coefficient · S^power · log(S/reference)^logs, where the reference is the payoff's."""

    coefficient: sympy.Expr
    power: sympy.Expr
    logs: int


@dataclass(frozen=True)
class Breakpoint:
    """Where `when` holds, the payoff gains the sum of `jump` for S > level.

    A level of zero or less is below every price. Wherever `when` holds, the level is a real number.
    """

    level: sympy.Expr
    jump: tuple[PowerTerm, ...]
    when: Boolean = sympy.true


@dataclass(frozen=True)
class LogPower:
    """Where `when` holds: coefficient · S^power · max(side · log(S/level), 0)^exponent, with exponent > 0."""

    coefficient: sympy.Expr
    power: sympy.Expr
    level: sympy.Expr
    side: int
    exponent: sympy.Expr
    when: Boolean = sympy.true


class CurveProfile(Enum):
    """The functions of x > 0 that curved payoffs are made of. The transform of each is a ratio of Gammas."""

    BINOMIAL = "(1 + x)^g"
    CUT_OFF = "max(1 - x, 0)^g"
    EXPONENTIAL = "exp(-x)"
    LOGARITHM = "log(1 + x)/x"


@dataclass(frozen=True)
class Curve:
    """Where `when` holds: coefficient · S^power · profile(x), with x = (S/level)^slope and g = exponent."""

    coefficient: sympy.Expr
    power: sympy.Expr
    level: sympy.Expr
    slope: sympy.Expr
    profile: CurveProfile
    exponent: sympy.Expr
    when: Boolean = sympy.true


@dataclass(frozen=True)
class Payoff:
    """base + steps + log_powers + curves, which equals `expression` away from the breakpoints.

    That holds for all real values of the parameters that meet `requirements`, whatever the order of the
    levels. The base has one monomial for each (power, logs); its coefficients may be `Piecewise` in the
    parameters. Those of the steps are plain.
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
