"""The record of a payoff: the function that it is near S = 0, plus a jump at each level."""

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
