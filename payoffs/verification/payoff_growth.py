"""Whether a payoff has a price at given parameters. This only chooses the cases; it never judges one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import sympy

from mellin.runtime.arithmetic.precision import mp
from payoffs.language.payoff import CurveProfile, Payoff, PowerTerm
from payoffs.verification.oracle.one_asset_oracle import breaks
from payoffs.verification.oracle.oracle_inputs import function_of

_MARGIN = 0.98
"""How close to the edge of the strip a power may come."""


class Tails:
    """How a payoff behaves toward S = 0 and S = ∞, as pairs (power of S, power of its logarithm)."""

    def __init__(self, payoff: Payoff, values: Sequence[Any]) -> None:
        self._payoff, self._values = payoff, values
        steps = [step for step in payoff.steps if self._value(step.when)]
        passed = [m for step in steps if self._value(step.level) <= 0 for m in step.jump]
        self._left = [*self._surviving([*payoff.base, *passed]), *self._log_powers(-1), *self._curves(-1)]
        self._right = [
            *self._surviving([*payoff.base, *(m for s in steps for m in s.jump)]),
            *self._log_powers(1),
            *self._curves(1),
        ]
        live = [part for part in breaks(payoff) if self._value(part.when) and self._value(part.level) > 0]
        self.lost_its_breaks = bool(breaks(payoff)) and not live

    def is_within(self, lower: Any, upper: Any) -> bool:
        """Whether the strip of the cumulant holds every power."""
        left = all(power >= min(0, _MARGIN * lower) for power, _ in self._left)
        return left and all(power <= max(1, _MARGIN * upper) for power, _ in self._right)

    def is_on_edge(self, lower: Any) -> bool:
        """Whether it needs a moment of log S in a power-law tail, of which the strip says nothing."""
        return lower == 0 and any(power == 0 and logs > 1 for power, logs in self._left)

    def _value(self, expression: sympy.Basic) -> Any:
        return function_of(self._payoff.parameters, expression)(*self._values)

    def _surviving(self, monomials: Sequence[PowerTerm]) -> list[tuple[float, int]]:
        like: dict[tuple[float, int], list[Any]] = defaultdict(list)
        for monomial in monomials:
            like[float(self._value(monomial.power)), monomial.logs].append(self._value(monomial.coefficient))
        return [key for key, c in like.items() if abs(mp.fsum(c)) > 1e-20 * mp.fsum(c, absolute=True)]

    def _log_powers(self, side: int) -> Iterator[tuple[float, float]]:
        for part in self._payoff.log_powers:
            if part.side == side and self._value(part.when):
                yield float(self._value(part.power)), float(self._value(part.exponent))

    def _curves(self, side: int) -> Iterator[tuple[float, float]]:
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
