"""Whether a payoff has a finite price at given parameters. This only chooses cases, and never judges one."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import sympy

from mellin.runtime.arithmetic.precision import mp
from payoffs.language.payoff import CurveProfile, Payoff, PowerTerm
from payoffs.verification.oracle.oracle_inputs import function_of, payoff_values, terms_with_levels

_STRIP_SHARE = 0.98
"""A power of S may go this far toward an end of the strip. Nearer to it the quadrature takes longer."""

_CANCELLED = 1e-20
"""Coefficients whose sum is this small beside their moduli cancel. Cases are chosen at 30 digits, and their
parameters have about 10, so this lies well between a rounding error and a true difference."""


class PayoffGrowth:
    """How a payoff behaves toward S = 0 and S = ∞, as pairs (power of S, power of its logarithm).

    `has_lost_its_levels` says that the payoff has levels, but that none applies at these parameters.
    """

    def __init__(self, payoff: Payoff, values: Sequence[Any]) -> None:
        self._payoff, self._values = payoff, values
        steps = [step for step in payoff.steps if self._value(step.when)]
        near_zero = [*payoff.base, *(m for step in steps if self._value(step.level) <= 0 for m in step.jump)]
        near_infinity = [*payoff.base, *(m for step in steps for m in step.jump)]
        self._toward_zero, self._toward_infinity = self._powers(near_zero, -1), self._powers(near_infinity, 1)
        terms = terms_with_levels(payoff)
        applying = [term for term in terms if self._value(term.when) and self._value(term.level) > 0]
        self.has_lost_its_levels = bool(terms) and not applying

    def is_within_strip(self, lower: Any, upper: Any) -> bool:
        """Whether every power has a finite moment. Those from 0 to 1 always have."""
        at_zero = all(power >= min(0, _STRIP_SHARE * lower) for power, _ in self._toward_zero)
        return at_zero and all(power <= max(1, _STRIP_SHARE * upper) for power, _ in self._toward_infinity)

    def needs_log_moment_at_edge(self, lower: Any) -> bool:
        """Whether it needs a moment of log S in a power-law tail, of which the strip says nothing."""
        return lower == 0 and any(power == 0 and logs > 1 for power, logs in self._toward_zero)

    def _value(self, expression: sympy.Basic) -> Any:
        return function_of(self._payoff.parameters, expression)(*self._values)

    def _powers(self, monomials: Sequence[PowerTerm], side: int) -> list[tuple[float, float]]:
        """Those of the monomials that do not cancel, and of the other terms toward 0 (-1) or infinity (1)."""
        like: dict[tuple[float, float], list[Any]] = defaultdict(list)
        for monomial in monomials:
            like[float(self._value(monomial.power)), monomial.logs].append(self._value(monomial.coefficient))
        found = [key for key, c in like.items() if abs(mp.fsum(c)) > _CANCELLED * mp.fsum(c, absolute=True)]
        for term in self._payoff.log_powers:
            if term.side == side and self._value(term.when):
                found.append((float(self._value(term.power)), float(self._value(term.exponent))))
        return [*found, *self._curves(side)]

    def _curves(self, side: int) -> Iterator[tuple[float, float]]:
        """Each profile tends to 1 on one side. On the other, only two of them are not negligible."""
        for curve in (curve for curve in self._payoff.curves if self._value(curve.when)):
            power, slope, exponent = (
                float(self._value(x)) for x in (curve.power, curve.slope, curve.exponent)
            )
            if side * slope < 0:
                yield power, 0
            elif curve.profile is CurveProfile.BINOMIAL:
                yield power + slope * exponent, 0
            elif curve.profile is CurveProfile.LOGARITHM:
                yield power - slope, 1


def growth_of(payoff: Payoff, arguments: Mapping[str, Fraction]) -> PayoffGrowth | None:
    """The growth of a payoff, or None at parameters that it forbids."""
    values = payoff_values(payoff, arguments)
    try:
        allowed = all(function_of(payoff.parameters, condition)(*values) for condition in payoff.requirements)
        return PayoffGrowth(payoff, values) if allowed else None
    except (ArithmeticError, TypeError):  # A pole, or the comparison of a number that is not real.
        return None
