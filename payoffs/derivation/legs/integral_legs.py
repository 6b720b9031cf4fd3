"""The parts of a payoff as integrals along a vertical line, which need only the cumulant.

A gain exp(p·y)·y^m on y > 0 has the Laplace transform Γ(m + 1)/(z - p)^(m + 1). Its price is the integral of
that times E[exp(z·y)], on a line to the right of p.
"""

from collections.abc import Sequence

import sympy

from payoffs.derivation.formula.part_formula import Branch
from payoffs.derivation.legs import curve_transforms
from payoffs.derivation.legs.leg_context import Ledger, size_of
from payoffs.derivation.legs.printed_case import Jump, direction_of, growing_terms
from payoffs.derivation.notation import Cumulant, LineIntegral
from payoffs.language.cases.coefficient_algebra import factored
from payoffs.language.cases.power_sums import PowerSum, Shape, single_term
from payoffs.language.payoff import Curve, LogPower
from payoffs.models.symbolic import z


class LineLegs:
    """For any model."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._notation, self._z = ledger, ledger.notation, ledger.notation.own(z)
        self._abscissae: dict[sympy.Expr, sympy.Symbol] = {}

    def jump(self, jump: Jump, base: PowerSum) -> tuple[Branch, ...]:
        gains = self._ledger.about_level(jump).terms
        for shape, _ in gains:
            self._ledger.need(shape.power, shape.logs, whole_line=False)
        fractions = (c * sympy.factorial(s.logs) / (self._z - s.power) ** (s.logs + 1) for s, c in gains)
        poles = [shape.power for shape, _ in gains]
        return self._branch(jump.level, factored(sympy.Add(*fractions)), self._abscissa(poles, 1), base)

    def log_power(self, part: LogPower, base: PowerSum) -> tuple[Branch, ...]:
        self._ledger.need(part.power, 0, whole_line=part.side < 0)
        order = part.exponent + 1
        transform = size_of(part) * sympy.gamma(order) / (part.side * (self._z - part.power)) ** order
        return self._branch(part.level, transform, self._abscissa([part.power], part.side), base)

    def curve(self, curve: Curve, base: PowerSum) -> tuple[Branch, ...]:
        """The line passes as few poles as it can, and the terms of those that it passes are priced apart."""
        direction, edge = direction_of(curve), curve_transforms.taylor_factor(curve).edge
        self._need_tail(curve.power, -direction)
        if not edge.is_infinite:
            self._need_tail(curve_transforms.z_at(curve, edge), direction)
        # Where the model has no negative moments, the line has to pass a pole at z = 0.
        is_blocked = self._notation.model.strip[0] == 0 and curve.power == 0 and direction > 0
        passed = max(growing_terms(curve), int(is_blocked))
        for n in range(passed):
            base += single_term(
                curve_transforms.taylor_coefficient(curve, n), Shape(curve_transforms.z_at(curve, n))
            )
        near = edge if passed == growing_terms(curve) else sympy.S.Zero
        far = -direction * sympy.oo if near.is_infinite else curve_transforms.z_at(curve, near)
        left, right = (far, curve_transforms.z_at(curve, passed))[::direction]
        transform = (
            curve_transforms.curve_coefficient(curve)
            / (direction * curve.slope)
            * curve_transforms.transform(curve, self._z)
        )
        return self._branch(curve.level, transform, self._between(left, right), base)

    def _need_tail(self, power: sympy.Expr, side: int) -> None:
        """The payoff behaves like S^power toward high prices (1) or toward low ones (-1)."""
        if side > 0:
            self._ledger.need(power, 0, whole_line=False)
        elif not power.is_nonnegative:
            self._ledger.need(sympy.Min(power, 0), 0, whole_line=True)

    def _branch(
        self, level: sympy.Expr, transform: sympy.Expr, c: sympy.Symbol, base: PowerSum
    ) -> tuple[Branch]:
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
        return self._named(place)

    def _between(self, left: sympy.Expr, right: sympy.Expr) -> sympy.Symbol:
        """A point of the strip between two poles. The strip of any model holds 0 and 1."""
        lower, upper = self._notation.model.strip
        if not lower.is_infinite and not left.is_nonnegative:
            left = lower if left.is_infinite else sympy.Max(left, lower, evaluate=lower.is_number)
        if not upper.is_infinite and not (right - 1).is_nonpositive:
            right = upper if right.is_infinite else sympy.Min(right, upper, evaluate=upper.is_number)
        return self._named(
            left + 1 if right.is_infinite else right - 1 if left.is_infinite else (left + right) / 2
        )

    def _named(self, place: sympy.Expr) -> sympy.Symbol:
        if place not in self._abscissae:
            self._abscissae[place] = self._notation.define(place, "c", real=True)
        return self._abscissae[place]
