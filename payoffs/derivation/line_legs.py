"""The parts of a payoff as integrals along a vertical line, which need only the cumulant.

A gain exp(p·y)·y^m on y > 0 has the Laplace transform Γ(m + 1)/(z - p)^(m + 1). Its price is the integral of
that times E[exp(z·y)], on a line to the right of p.
"""

from collections.abc import Sequence

import sympy

from payoffs.derivation.layout import Branch
from payoffs.derivation.ledger import Ledger, size_of
from payoffs.derivation.notation import Cumulant, LineIntegral
from payoffs.derivation.principal import Jump
from payoffs.language.algebra import factored
from payoffs.language.payoff import LogPower
from payoffs.language.sums import Sum
from payoffs.models.symbolic import z


class LineLegs:
    """For any model."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._notation, self._z = ledger, ledger.notation, ledger.notation.own(z)
        self._abscissae: dict[sympy.Expr, sympy.Symbol] = {}

    def jump(self, jump: Jump, base: Sum) -> tuple[Branch, ...]:
        gains = self._ledger.about_level(jump).terms
        for shape, _ in gains:
            self._ledger.need(shape.power, shape.logs, whole_line=False)
        fractions = (c * sympy.factorial(s.logs) / (self._z - s.power) ** (s.logs + 1) for s, c in gains)
        poles = [shape.power for shape, _ in gains]
        return self._branch(jump.level, factored(sympy.Add(*fractions)), self._abscissa(poles, 1), base)

    def log_power(self, part: LogPower, base: Sum) -> tuple[Branch, ...]:
        self._ledger.need(part.power, 0, whole_line=part.side < 0)
        order = part.exponent + 1
        transform = size_of(part) * sympy.gamma(order) / (part.side * (self._z - part.power)) ** order
        return self._branch(part.level, transform, self._abscissa([part.power], part.side), base)

    def _branch(self, level: sympy.Expr, transform: sympy.Expr, c: sympy.Symbol, base: Sum) -> tuple[Branch]:
        ledger = self._ledger
        amount, rest = transform.as_independent(self._z, as_Add=False)
        exponent = self._z * ledger.moneyness[level] + self._notation.maturity * Cumulant(0, self._z)
        integral = ledger.discounted(amount) * LineIntegral(sympy.exp(exponent) * rest, self._z, c)
        return (Branch(sympy.true, ledger.expected(base) + integral, ()),)

    def _abscissa(self, poles: Sequence[sympy.Expr], side: int) -> sympy.Symbol:
        """A point of the strip that lies to the right (1) or to the left (-1) of the poles."""
        end = self._notation.model.strip[side > 0]
        last = sympy.Max(0, *poles) if side > 0 else sympy.Min(0, *poles)
        place = last + side if end.is_infinite else (last + end) / 2
        if place not in self._abscissae:
            self._abscissae[place] = self._notation.define(place, "c", real=True)
        return self._abscissae[place]
