"""The legs of a formula as integrals along a vertical line, which need only the model's cumulant.

A term exp(p·y)·y^m on y > 0 has the Laplace transform Γ(m + 1)/(z - p)^(m + 1). Its mean is the integral of
that times E[exp(z·y)] = exp(z·k + τ·ψ(z)), along a line Re z = c that lies to the right of p and within the
strip where ψ is finite. Every such c gives the same value, so the formula prints a simple one. It stays near
the poles, since the integral cancels by about exp(τ·ψ(c)), which is huge far along a wide strip.
"""

from collections.abc import Sequence

import sympy

from payoffs.derivation.legs.curve_transforms import (
    curve_coefficient,
    growing_terms,
    profile_transform,
    slope_sign,
    taylor_coefficient,
    taylor_factor,
    z_at,
)
from payoffs.derivation.legs.leg_context import Branch, LegContext, log_power_coefficient
from payoffs.derivation.legs.printed_case import PrintedStep
from payoffs.derivation.notation import Cumulant, LineIntegral
from payoffs.language.cases.coefficient_algebra import factored
from payoffs.language.cases.power_sums import PowerSum, Shape, single_term
from payoffs.language.payoff import Curve, LogPower
from payoffs.models.symbolic import z


class IntegralLegs:
    """Prices a component of a payoff as an integral, together with a `base` that is paid at every price."""

    def __init__(self, context: LegContext) -> None:
        self._context, self._notation, self._z = context, context.notation, context.notation.translate(z)
        self._abscissa_symbols: dict[sympy.Expr, sympy.Symbol] = {}

    def step(self, step: PrintedStep, base: PowerSum) -> tuple[Branch, ...]:
        terms = self._context.jump_in_y(step).terms
        for shape, _ in terms:
            self._context.require_moment(shape.power, shape.logs, whole_line=False)
        fractions = (c * sympy.factorial(s.logs) / (self._z - s.power) ** (s.logs + 1) for s, c in terms)
        abscissa = self._abscissa_beyond([shape.power for shape, _ in terms], 1)
        return self._branches(step.level, factored(sympy.Add(*fractions)), abscissa, base)

    def log_power(self, log_power: LogPower, base: PowerSum) -> tuple[Branch, ...]:
        p, side, order = log_power.power, log_power.side, log_power.exponent + 1
        self._context.require_moment(p, logs=0, whole_line=side < 0)
        transform = log_power_coefficient(log_power) * sympy.gamma(order) / (side * (self._z - p)) ** order
        return self._branches(log_power.level, transform, self._abscissa_beyond([p], side), base)

    def curve(self, curve: Curve, base: PowerSum) -> tuple[Branch, ...]:
        """The line passes as few poles of Γ(-s) as it can, and their terms are priced with the base."""
        sign, edge = slope_sign(curve), taylor_factor(curve).edge
        self._require_tail(curve.power, -sign)
        if not edge.is_infinite:
            self._require_tail(z_at(curve, edge), sign)
        # If the model has no negative moments, the line cannot stay on the left of a pole at z = 0.
        is_blocked = self._notation.model.strip[0] == 0 and curve.power == 0 and sign > 0
        passed = max(growing_terms(curve), 1 if is_blocked else 0)
        for n in range(passed):
            base += single_term(taylor_coefficient(curve, n), Shape(z_at(curve, n)))
        # The line lies between the pole at s = passed and the one before it.
        previous = edge if passed == growing_terms(curve) else sympy.S.Zero
        before = -sign * sympy.oo if previous.is_infinite else z_at(curve, previous)
        left, right = (before, z_at(curve, passed)) if sign > 0 else (z_at(curve, passed), before)
        transform = curve_coefficient(curve) / (sign * curve.slope) * profile_transform(curve, self._z)
        return self._branches(curve.level, transform, self._abscissa_between(left, right), base)

    def _require_tail(self, power: sympy.Expr, side: int) -> None:
        """Require a finite mean of a payoff that is like S^power toward high prices (1) or low ones (-1)."""
        if side > 0:
            self._context.require_moment(power, logs=0, whole_line=False)
        elif not power.is_nonnegative:
            self._context.require_moment(sympy.Min(power, 0), logs=0, whole_line=True)

    def _branches(
        self, level: sympy.Expr, transform: sympy.Expr, abscissa: sympy.Expr, base: PowerSum
    ) -> tuple[Branch]:
        """The one branch of a leg with this Laplace transform, which holds for every moneyness."""
        context = self._context
        if abscissa not in self._abscissa_symbols:
            self._abscissa_symbols[abscissa] = self._notation.define(abscissa, "c", real=True)
        amount, rest = transform.as_independent(self._z, as_Add=False)
        exponent = self._z * context.moneyness[level] + self._notation.maturity * Cumulant(0, self._z)
        integral = LineIntegral(sympy.exp(exponent) * rest, self._z, self._abscissa_symbols[abscissa])
        return (Branch(sympy.true, context.price_of_sum(base) + context.discounted(amount) * integral),)

    def _abscissa_beyond(self, poles: Sequence[sympy.Expr], side: int) -> sympy.Expr:
        """A point of the strip to the right (1) or the left (-1) of 0 and the poles."""
        return self._abscissa_beside(sympy.Max(0, *poles) if side > 0 else sympy.Min(0, *poles), side)

    def _abscissa_beside(self, point: sympy.Expr, side: int) -> sympy.Expr:
        """The nearer of two points on that side: at a distance of 1, and halfway to the end of the strip."""
        lower, upper = self._notation.model.strip
        nearer, end = (sympy.Min, upper) if side > 0 else (sympy.Max, lower)
        halfway = (point + end) / 2
        return point + side if end.is_infinite else nearer(point + side, halfway, evaluate=halfway.is_number)

    def _abscissa_between(self, left: sympy.Expr, right: sympy.Expr) -> sympy.Expr:
        """A point of the strip between two poles. The strip of any model holds 0 and 1."""
        lower, upper = self._notation.model.strip
        if not (left.is_infinite or left.is_nonnegative or lower.is_infinite):
            left = sympy.Max(left, lower, evaluate=lower.is_number)
        if not (right.is_infinite or (right - 1).is_nonpositive or upper.is_infinite):
            right = sympy.Min(right, upper, evaluate=upper.is_number)
        if right.is_infinite:
            return self._abscissa_beside(left, 1)
        return self._abscissa_beside(right, -1) if left.is_infinite else (left + right) / 2
